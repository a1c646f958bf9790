"""A recording: every channel of one file, each on its own clock and in its own unit.

A recording is an `xarray.DataTree`:

- `clock_0`, `clock_1`, ...: `signal(channel, time)` with the coordinates `time` (s), `unit` and
  `column` (the channel's position in the file), and the attribute `rate_hz`. Where the file states
  an amplifier's gain, the coordinate `stated_gain` has it (NaN for other channels), unapplied;
- `angles`: modelled joint angles, laid out like a clock;
- `markers`: `position(marker, axis, time)` in metres, NaN where hidden;
- `force_plates`: `force(plate, axis, time)` in newtons and `centre_of_pressure` in metres;
- `events`: `time_s(event)` with the coordinates `label` and `side`.

All times count on the same clock. A unit that the file does not state is "".
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from normalisation.data.errors import InputError, Place, raise_all, suggest
from normalisation.data.history import record_step
from normalisation.data.kinds import RECORDING
from normalisation.data.settings import fold_key
from normalisation.data.steps import takes
from normalisation.data.units import standard_unit

# A time that is rounded, or read from a longer file beside it, may overshoot by this much.
_SLACK_S, _SLACK_SHARE = 1.0, 0.05


def make_clock(
    values: ArrayLike,
    names: Sequence[str],
    units: Sequence[str],
    rate_hz: float,
    time_s: ArrayLike | None = None,
    columns: Sequence[int] | None = None,
    stated_gains: Sequence[float] = (),
) -> xr.Dataset:
    """Channels that share their sample times, from values of shape (channel, time)."""
    samples = np.asarray(values, dtype=float)
    time = np.arange(samples.shape[1]) / rate_hz if time_s is None else np.asarray(time_s, float)
    coords = {
        "channel": np.array(names, str),
        "time": ("time", time, {"units": "s"}),
        "unit": ("channel", np.array([standard_unit(unit) for unit in units], str)),
        "column": ("channel", np.arange(len(names)) if columns is None else np.array(columns)),
    }
    if np.isfinite(stated_gains).any():
        coords["stated_gain"] = ("channel", np.array(stated_gains, float))
    return xr.Dataset({"signal": (("channel", "time"), samples)}, coords, {"rate_hz": rate_hz})


def make_recording(
    clocks: Sequence[xr.Dataset],
    source: str | PathLike[str],
    file_format: str,
    others: Mapping[str, xr.Dataset] | None = None,
) -> xr.DataTree:
    """Gather clocks, and any angles, markers, force plates and events, into a recording."""
    nodes = {f"clock_{index}": clock for index, clock in enumerate(clocks)} | dict(others or {})
    recording = xr.DataTree()
    recording.children = {name: xr.DataTree(node) for name, node in nodes.items()}
    # The step is recorded apart, since a copy of the tree would hold on to the samples.
    facts = xr.Dataset(attrs={"source": str(source), "format": file_format})
    recording.attrs = record_step(facts, facts, "read", format=file_format).attrs
    return recording


def release(recording: xr.DataTree) -> None:
    """Empty a recording that is done with, so that its samples are freed at once.

    A tree and its nodes refer to each other, and would otherwise linger long after their last use.
    """
    recording.children = {}


def clocks_of(recording: xr.DataTree, angles: bool = False) -> list[xr.Dataset]:
    """The recording's clocks; with `angles`, also its modelled joint angles."""
    return [node.to_dataset() for node in _clock_nodes(recording, angles)]


def _clock_nodes(recording: xr.DataTree, angles: bool) -> list[xr.DataTree]:
    return [
        node
        for name, node in recording.children.items()
        if name.startswith("clock_") or (angles and name == "angles")
    ]


def channel_table(recording: xr.DataTree) -> pd.DataFrame:
    """A row per channel, in the file's order: `name, unit, rate_hz, samples, sd`."""
    rows = [
        (column, str(name), str(unit), clock.attrs["rate_hz"], values.size, _sd(values))
        for clock in clocks_of(recording)
        for column, name, unit, values in zip(
            *(clock[key].values for key in ("column", "channel", "unit", "signal")), strict=True
        )
    ]
    rows.sort(key=lambda row: row[0])
    return pd.DataFrame(
        [row[1:] for row in rows], columns=["name", "unit", "rate_hz", "samples", "sd"]
    )


def find_channel(recording: xr.DataTree, name: str) -> str | None:
    """The channel that `name` means, whatever its letter case and spacing; None if none does.

    A name may carry the unit as the file's header does: "Force (N)" finds "Force". An OpenSim
    coordinate is found by its short name or its full label.
    """
    return _found_among(channel_names(recording), name, recording.attrs.get("source"))


def find_channels(recording: xr.DataTree, names: Iterable[str]) -> dict[str, str | None]:
    """What `find_channel` gives for each of the names."""
    known, source = channel_names(recording), recording.attrs.get("source")
    return {name: _found_among(known, name, source) for name in names}


def coordinate_of(label: str) -> str:
    """The short name in OpenSim's full label of a coordinate's value; any other label as it is.

    >>> coordinate_of("/jointset/hip_r/hip_flexion_r/value")
    'hip_flexion_r'
    """
    return re.sub(r"^(?:.*/)?([^/]+)/value$", r"\1", label)


def _found_among(units: Mapping[str, str], name: str, source: str | None) -> str | None:
    if name in units:
        return name
    found = (
        [each for each in units if fold_key(each) == fold_key(name)]
        or [each for each, unit in units.items() if _is_name_with_unit(name, each, unit)]
        or [
            each for each in units if fold_key(coordinate_of(each)) == fold_key(coordinate_of(name))
        ]
    )
    if len(found) > 1:
        raise InputError(
            f'"{name}" could be any of {", ".join(found)}.',
            "Spell it exactly as one of these.",
            source,
        )
    return found[0] if found else None


def select_clocks(recording: xr.DataTree, names: Sequence[str]) -> list[xr.DataArray]:
    """The named channels as one array per clock, each labelled as it was asked for."""
    source = recording.attrs.get("source")
    known = channel_names(recording)
    found = {name: _found_among(known, name, source) for name in names}
    raise_all(
        [
            InputError(f'There is no channel "{name}".', suggest(name, known), source)
            for name, match in found.items()
            if match is None
        ]
    )
    arrays = []
    for clock in _clock_nodes(recording, angles=True):
        held = {name: at for at, name in enumerate(clock.variables["channel"].values.tolist())}
        if here := {name: held[match] for name, match in found.items() if match in held}:
            own, at = clock.variables, list(here.values())
            coords = {"channel": list(here), "time": own["time"], "unit": own["unit"][at]}
            if "stated_gain" in own and np.isfinite(own["stated_gain"].values[at]).any():
                coords["stated_gain"] = own["stated_gain"][at]
            attrs = recording.attrs | clock.attrs
            arrays.append(xr.DataArray(own["signal"][at], coords, name="signal", attrs=attrs))
    return arrays


@takes(recording=RECORDING)
def select(recording: xr.DataTree, names: str | Sequence[str]) -> xr.DataArray:
    """The named channels of a recording as one array with the dimensions `channel` and `time`.

    Parameters
    ----------
    recording
        The result of `read`.
    names
        One channel or several, in the order wanted. Letter case and spacing do not matter. They
        must share one clock.

    Examples
    --------
    >>> clock = make_clock([[1, 2, 3], [4, 5, 6]], ["RLE", "Force"], ["mV", "N"], rate_hz=1000)
    >>> select(make_recording([clock], "trial.csv", "table"), "force").values
    array([[4., 5., 6.]])
    """
    names = [names] if isinstance(names, str) else list(names)
    arrays = select_clocks(recording, names)
    if len(arrays) != 1:
        groups = "; ".join(
            f"{', '.join(array['channel'].values)} at {array.attrs['rate_hz']:g} Hz"
            for array in arrays
        )
        raise InputError(
            f"These channels do not share one clock: {groups or 'none was named'}.",
            "Select the channels of one clock at a time.",
            recording.attrs.get("source"),
        )
    units = set(arrays[0]["unit"].values.tolist())
    return (
        arrays[0].assign_attrs(units=units.pop()) if len(units) == 1 and all(units) else arrays[0]
    )


def crop(recording: xr.DataTree, start_s: float | None, end_s: float | None) -> xr.DataTree:
    """The part of a recording between two times on its own clock; None leaves that end."""
    if start_s is None and end_s is None:
        return recording
    low, high = -np.inf if start_s is None else start_s, np.inf if end_s is None else end_s
    root = recording.to_dataset()
    nodes = {"/": record_step(root, root, "crop", start_s=start_s, end_s=end_s)}
    for name, child in recording.children.items():
        node = child.to_dataset()
        times = node["time_s" if name == "events" else "time"]
        inside = ((times >= low) & (times <= high)).to_numpy()
        if name != "events" and inside.sum() < 2:
            raise InputError(
                f"The record runs from {times.values[0]:.2f} to {times.values[-1]:.2f} s, so "
                f"nothing lies between {low:g} and {high:g} s.",
                "Correct start_s and end_s.",
                recording.attrs.get("source"),
            )
        nodes[name] = node.isel({times.dims[0]: inside})
    return xr.DataTree.from_dict(nodes)


def span_of(recording: xr.DataTree) -> tuple[float, float]:
    """The times of the first and last sample on any clock."""
    times = [
        node.variables["time"].values for node in recording.children.values() if "time" in node.dims
    ]
    return min(float(each[0]) for each in times), max(float(each[-1]) for each in times)


def times_beyond(
    recording: xr.DataTree,
    starts: Mapping[str, Sequence[float]],
    ends: Mapping[str, Sequence[float]],
) -> list[InputError]:
    """A fault for each named time that lies clearly outside. 0 may stand for the start."""
    faults, (first, last) = [], span_of(recording)
    slack = max(_SLACK_S, _SLACK_SHARE * (last - first))
    for name, time in ((name, time) for name, own in {**starts, **ends}.items() for time in own):
        if time and not first - slack <= time <= last + slack * (name in ends):
            cause = f"The recording starts at {first:.2f} s and ends at {last:.2f} s, "
            cause += f"so it has no {time:g} s."
            remedy = "Give seconds on the recording's own clock, or leave this empty."
            source = recording.attrs.get("source")
            faults.append(InputError(cause, remedy, source, Place(key=(name,))))
    return faults


def channel_names(recording: xr.DataTree) -> dict[str, str]:
    """Each channel's name with its unit."""
    return {
        str(name): str(unit)
        for node in recording.children.values()
        if "signal" in (held := node.variables)
        for name, unit in zip(held["channel"].values, held["unit"].values, strict=True)
    }


def _is_name_with_unit(asked: str, name: str, unit: str) -> bool:
    asked = asked.strip()
    head, tail = asked[: len(name)], asked[len(name) :]
    stated = standard_unit(tail.strip(" ,_()[]"))
    return bool(unit) and fold_key(head) == fold_key(name) and stated == unit


def _sd(values: np.ndarray) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.std()) if finite.size else float("nan")
