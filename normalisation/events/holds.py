"""Windows of a recording: the highest, the stillest, and the stretches where an effort is held."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError
from normalisation.data.kinds import ENVELOPE
from normalisation.data.steps import takes, unit_of_input
from normalisation.signal.clock import time_of
from normalisation.signal.gaps import runs_of

# Changes quicker than this are tremor or noise: they neither start an effort nor end one.
BRIEF_S = 0.25
# A record whose high level is less than this many times its low level shows no rest.
_REST_RATIO = 1.5


class Hold(NamedTuple):
    """A stretch of held effort or pose, and the stillest window in it."""

    start_s: float
    end_s: float
    window_start_s: float
    unsteadiness: float


def step_s(data: xr.DataArray | xr.Dataset) -> float:
    """The time between two samples of a uniform clock."""
    time = time_of(data)
    step = float(time[-1] - time[0]) / (time.size - 1)
    if not np.abs(np.diff(time) - step).max() < step / 2:
        raise InputError(
            "The samples are not evenly spaced in time.",
            "Interpolate them to a uniform clock, with NaN where they are missing.",
        )
    return step


def window_samples(data: xr.DataArray | xr.Dataset, window_s: float) -> int:
    """The number of samples in a window; at least one."""
    return max(1, round(window_s / step_s(data)))


def window_at(data: xr.DataArray, start_s: float, window_s: float) -> xr.DataArray:
    """The samples of the window that starts at `start_s`."""
    first = int(np.searchsorted(data["time"].values, start_s))
    return data.isel(time=slice(first, first + window_samples(data, window_s)))


def moving(data: xr.DataArray, window_s: float, statistic: str = "mean") -> xr.DataArray:
    """The "mean", "std", "min" or "max" of the window that starts at each time.

    A window that holds a gap or runs over the end is NaN: part of a window would read higher, or
    stiller, than a whole one.
    """
    axis, size = data.get_axis_num("time"), window_samples(data, window_s)
    values = np.moveaxis(data.values, axis, 0)
    backwards = pd.DataFrame(values.reshape(len(values), -1)[::-1])
    windows = getattr(backwards.rolling(size), statistic)().to_numpy()[::-1]
    return data.copy(deep=False, data=np.moveaxis(windows.reshape(values.shape), 0, axis))


def highest_window(data: xr.DataArray, window_s: float) -> tuple[xr.DataArray, xr.DataArray]:
    """The highest mean over `window_s`, and the time it starts. NaN where no whole window fits.

    >>> effort = xr.DataArray([0.0, 1, 5, 3, 0], {"time": [0.0, 1, 2, 3, 4]})
    >>> [float(each) for each in highest_window(effort, window_s=2)]
    [4.0, 2.0]
    """
    means = moving(data, window_s)
    highest = means.reduce(np.fmax.reduce, "time")
    first = np.nan_to_num(means.values, nan=-np.inf).argmax(axis=means.get_axis_num("time"))
    start_s = np.where(np.isnan(highest.values), np.nan, data["time"].values[first])
    return highest, xr.DataArray(start_s, highest.coords, highest.dims)


def stretches(inside: xr.DataArray) -> list[slice]:
    """The runs of samples where `inside` holds, with brief exits bridged.

    A run may begin at the first sample or end at the last.
    """
    starts, stops = runs_of(inside.values)
    bridged = np.flatnonzero((starts[1:] - stops[:-1]) * step_s(inside) < BRIEF_S)
    kept = zip(np.delete(starts, bridged + 1), np.delete(stops, bridged), strict=True)
    return [slice(start, stop) for start, stop in kept]


def holds_within(inside: xr.DataArray, unsteadiness: xr.DataArray, window_s: float) -> list[Hold]:
    """Each stretch of `inside` with its stillest window, which is NaN if no whole one fits.

    `unsteadiness` scores the window that starts at each time.
    """
    time, size = inside["time"].values, window_samples(inside, window_s)
    holds = []
    for run in stretches(inside):
        scores = unsteadiness.values[run.start : max(run.start, run.stop - size + 1)]
        stillest = (np.nan, np.nan)
        if np.isfinite(scores).any():
            best = int(np.nanargmin(scores))
            stillest = (time[run.start + best], scores[best])
        holds.append(Hold(*map(float, (time[run.start], time[run.stop - 1], *stillest))))
    return holds


def variation(effort: xr.DataArray, window_s: float) -> xr.DataArray:
    """The coefficient of variation of each window. The SD alone would favour weak efforts."""
    mean = moving(effort, window_s)
    return moving(effort, window_s, "std") / mean.where(mean > 0)


def effort_threshold(effort: xr.DataArray, window_s: float) -> float | None:
    """Half-way from rest to the highest level kept up for a window; None if there is no rest.

    A level that is kept up cannot be set by the burst of getting into a pose or out of it.
    """
    smooth = _smooth(effort)
    kept_up = moving(smooth, min(window_s, step_s(effort) * effort.size), "min")
    if kept_up.isnull().all():
        return None
    rest, high = max(float(np.nanpercentile(smooth, 5)), 0), float(kept_up.max())
    if high <= _REST_RATIO * rest:
        # Efforts shorter than the window must be found as such, not blended with the rests.
        high = float(np.nanpercentile(smooth, 90)) if smooth.max() > 3 * rest else high
    return (rest + high) / 2 if high > _REST_RATIO * rest else None


def effort_holds(effort: xr.DataArray, window_s: float) -> list[Hold]:
    """The efforts in a force or a summed envelope. A record with no rest in it is one effort."""
    threshold = effort_threshold(effort, window_s)
    smooth = _smooth(effort)
    inside = smooth > (0 if threshold is None else threshold)
    return holds_within(inside, variation(effort, window_s), window_s)


@takes(effort=ENVELOPE)
@unit_of_input("mean")
def find_holds(effort: xr.DataArray, *, window_s: float = 2.0) -> xr.Dataset:
    """Find the held efforts in a force or an envelope, and the stillest window of each.

    Channels are summed. For each `hold` that lasts `window_s` or longer, the result has `start_s`
    and `end_s`, and the `window_start_s`, `mean` and `cv_percent` of its stillest window.

    Parameters
    ----------
    effort
        A force or an envelope over `time`, evenly sampled, with or without `channel`. Its sign does
        not matter.
    window_s
        The length in seconds of the stillest window, and so of the shortest hold that counts.

    Examples
    --------
    >>> time = np.arange(1200) / 100
    >>> force = xr.DataArray(np.where(time % 6 >= 2, 80.0, 0.0), {"time": time})
    >>> holds = find_holds(force)
    >>> holds["start_s"].values.round(1), holds["mean"].values
    (array([2., 8.]), array([80., 80.]))
    """
    require_dims(effort, "time")
    if others := sorted(set(map(str, effort.dims)) - {"channel", "time"}):
        raise InputError(
            f"Holds are found in one recording, but these data also have {', '.join(others)}.",
            "Select one with .sel().",
        )
    if not window_s >= 2 * step_s(effort):
        raise InputError(f"A window of {window_s} s holds under two samples.", "Lengthen it.")
    total = effort.sum("channel", skipna=False) if "channel" in effort.dims else effort
    # A dynamometer reads an effort in one direction as negative.
    holds = [hold for hold in effort_holds(abs(total), window_s) if hold.unsteadiness >= 0]
    columns = {
        "start_s": [hold.start_s for hold in holds],
        "end_s": [hold.end_s for hold in holds],
        "window_start_s": [hold.window_start_s for hold in holds],
        "mean": [float(window_at(total, hold.window_start_s, window_s).mean()) for hold in holds],
        "cv_percent": [100 * hold.unsteadiness for hold in holds],
    }
    variables = {name: ("hold", values) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"window_s": window_s})


def _smooth(effort: xr.DataArray) -> xr.DataArray:
    size = window_samples(effort, BRIEF_S) | 1
    means = pd.Series(effort.values).rolling(size, center=True, min_periods=1).mean()
    return effort.copy(data=means.to_numpy())
