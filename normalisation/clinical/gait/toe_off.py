"""When the foot leaves the ground in each stride."""

import re

import numpy as np
import xarray as xr

from normalisation.data.recording import find_channel
from normalisation.data.settings import fold_key
from normalisation.events.body import SIDES, CycleSettings, plate_forces
from normalisation.events.contacts import find_contacts

_OFF = re.compile(r"(toe|foot)_?off|^([rl]|right|left)?_?(to|fo|off)\d*$")
_SAME_STRIKE_S = 0.1
# A walking foot is down for over half the stride. A shorter contact is a heel switch's, or that
# of a foot partly on the plate, and a longer one is both feet's.
_STANCE = (0.5, 0.9)


def with_toe_off(strides: xr.Dataset, recording: xr.DataTree, given: CycleSettings) -> xr.Dataset:
    """`strides` with `toe_off_s`, from the file's events or a foot's force; NaN without either."""
    toe_off = np.full(strides.sizes["cycle"], np.nan)
    start, end = strides["start_s"].values, strides["end_s"].values
    for side in SIDES:
        own = np.flatnonzero(strides["leg"].values == side)
        marked = _marked(recording, side)
        names = getattr(given, f"{side}_force") or given.force
        contacts = _contacts(recording, names) if own.size else np.empty((0, 2))
        for row in own:
            earliest, latest = start[row] + np.multiply(_STANCE, end[row] - start[row])
            lifted = contacts[np.abs(contacts[:, 0] - start[row]) < _SAME_STRIKE_S, 1]
            times = [*marked[marked > start[row]], *lifted]
            toe_off[row] = next((time for time in times if earliest < time < latest), np.nan)
    return strides.assign(toe_off_s=("cycle", toe_off))


def _marked(recording: xr.DataTree, side: str) -> np.ndarray:
    if "events" not in recording.children:
        return np.array([])
    events = recording["events"].dataset
    own = re.compile(rf"{side}|^{side[0]}(?=_|to|fo|off)")
    labels, sides = (map(fold_key, events[key].values) for key in ("label", "side"))
    chosen = [
        bool(_OFF.search(label) and own.search(stated if stated in SIDES else label))
        for label, stated in zip(labels, sides, strict=True)
    ]
    return events["time_s"].values[np.array(chosen, bool)]


def _contacts(recording: xr.DataTree, names: tuple[str, ...]) -> np.ndarray:
    """The start and end of each contact whose end was recorded."""
    rows = []
    for force in plate_forces(recording, [name for name in names if find_channel(recording, name)]):
        plate = find_contacts(force)
        time, seen = plate.force["time"].values, np.append(np.isfinite(plate.force.values), False)
        rows += [(time[first], time[last]) for first, last in plate.spans if seen[last + 1]]
    return np.reshape(rows, (-1, 2))
