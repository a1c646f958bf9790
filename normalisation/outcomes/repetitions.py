"""The repetitions of any repeated task, from an angle, a force or the EMG, and their curves."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from normalisation.data.errors import InputError, suggest
from normalisation.data.history import record_step
from normalisation.data.kinds import ENVELOPE, REPETITIONS
from normalisation.data.steps import takes
from normalisation.data.trials import is_simulated
from normalisation.data.units import channel_units, conversion, quantity_of
from normalisation.events.cycles import OK
from normalisation.outcomes.amplitude import joint_activity, rows_and_time, sides_of
from normalisation.outcomes.cycles import PERCENT, Repetition, cut_curves, repetitions_of

ODD = "much longer or shorter than the others"

_KINDS = ("angle", "force", "envelope")
_SMOOTHING_S = {"angle": 0.05, "force": 0.05, "envelope": 0.2}
# As shares of the signal's range: how far a repetition goes, and how far it must come back.
# An envelope must come back to where it no longer counts as active.
_LEAST_RISE, _LEAST_RETURN = 0.35, {"angle": 0.6, "force": 0.5, "envelope": 0.2}
_FOOT, _FLAT = 0.1, 0.03  # of a flank's height, and of its steepest slope
_AT_REST = 0.3
_LEAST_TIMES_NOISE = 6
_LEAST_ANGLE_DEG = 5.0
_LONGEST_GAP_S = 0.25
_ODD_RATIO = 1.75


@takes(signal=ENVELOPE)
def find_repetitions(signal: xr.DataArray, kind: str, *, start: str | None = None) -> xr.Dataset:
    """Find each time that a signal leaves its resting level and comes back.

    The result has `start_s`, `end_s`, `leg` and `status` along `cycle`, as that of `find_strides`
    has. A movement that the record cuts short is no repetition.

    Parameters
    ----------
    signal
        One angle or force over `time`, or an envelope (channel, time) of any number of muscles.
    kind
        "angle", "force" or "envelope".
    start
        "low" or "high": where an angle or force stands between repetitions. Left out, it is where
        the trial begins and ends.

    Examples
    --------
    >>> time = np.arange(601) / 100
    >>> knee = xr.DataArray(45 - 45 * np.cos(np.pi * time), {"time": time}, attrs={"units": "deg"})
    >>> find_repetitions(knee, "angle")["end_s"].values.round(1)
    array([2., 4., 6.])
    """
    for value, allowed in ((kind, _KINDS), (start or "low", ("low", "high"))):
        if value not in allowed:
            raise InputError(f'"{value}" is not known.', suggest(value, allowed))
    signal = signal if "channel" in signal.dims else signal.expand_dims("channel")
    rows, time = rows_and_time(signal)
    if kind != "envelope" and len(rows) > 1:
        raise InputError(f"This holds {len(rows)} signals.", f"Select the one {kind}.")
    found = repetitions_in(rows, time, kind, start, channel_units(signal)[0])
    columns = zip(Repetition._fields, zip(*found, strict=True), strict=True)
    return xr.Dataset(
        {name: ("cycle", list(values)) for name, values in columns},
        {"cycle": np.arange(1, len(found) + 1)},
        {"found_from": kind},
    )


@takes("curve", envelope=ENVELOPE, repetitions=REPETITIONS)
def repetition_curves(envelope: xr.DataArray, repetitions: xr.Dataset) -> xr.DataArray:
    """The envelope over 0–100 % of each repetition, as (cycle, channel, percent).

    A repetition whose status is not "ok" is NaN, and so is a stride of a channel's other leg.

    Parameters
    ----------
    envelope
        An envelope (channel, time), normalised or not. For strides, give it the coordinate `side`.
    repetitions
        From `find_repetitions`, `find_strides` or `find_jumps`.

    Examples
    --------
    >>> time = np.arange(601) / 100
    >>> wave = xr.DataArray([20 - 20 * np.cos(np.pi * time)], {"channel": ["VL"], "time": time})
    >>> curves = repetition_curves(wave, find_repetitions(wave, "envelope"))
    >>> round(curves.mean("cycle").sel(percent=50).item())
    40
    """
    rows, time = rows_and_time(envelope)
    values = cut_curves(rows, time, repetitions_of(repetitions), sides_of(envelope))
    coords = {"cycle": repetitions["cycle"].values, "percent": PERCENT}
    curves = xr.DataArray(values, coords, ("cycle", "channel", "percent"))
    curves = curves.assign_coords(envelope["channel"].coords)
    curves.attrs["units"] = envelope.attrs.get("units", "")
    if is_simulated(envelope):
        curves.attrs["simulated"] = 1
    return record_step(curves, envelope, "repetition_curves")


def repetitions_in(
    rows: np.ndarray, time: np.ndarray, kind: str, start: str | None = None, unit: str = ""
) -> list[Repetition]:
    """At least one repetition, from the rows of an envelope or the one row of an angle or force."""
    values = joint_activity(rows, time) if kind == "envelope" else bridged(rows[0], time, kind)
    if values is None:
        raise InputError(
            "No muscle both rests and works, so the EMG shows no repetition.",
            "Find them from an angle, a force or events.",
        )
    least = _LEAST_ANGLE_DEG * conversion("deg", unit) if quantity_of(unit) == "angle" else 0
    if np.ptp(values) <= least or not len(spans := repetition_spans(values, time, kind, start)):
        raise InputError(
            f"The {kind} never leaves its resting level and comes back, so it shows no repetition.",
            "Check the signal, or find them from another.",
        )
    return screened([Repetition(float(first), float(last)) for first, last in spans])


def screened(repetitions: Sequence[Repetition]) -> list[Repetition]:
    """With those marked that are so long or short that they may be two, or half of one."""
    durations = np.array([each.end_s - each.start_s for each in repetitions])
    if len(durations) < 3:
        return list(repetitions)
    odd = np.abs(np.log(durations / np.median(durations))) > np.log(_ODD_RATIO)
    return [
        each._replace(status=ODD) if is_odd and each.status == OK else each
        for each, is_odd in zip(repetitions, odd, strict=True)
    ]


def repetition_spans(
    values: np.ndarray, time_s: np.ndarray, kind: str = "angle", start: str | None = None
) -> np.ndarray:
    """The start and end in seconds of each whole excursion of one signal, as (repetition, 2)."""
    size = 2 * round(_SMOOTHING_S[kind] / 2 / np.mean(np.diff(time_s))) + 1
    smooth = uniform_filter1d(np.asarray(values, float), max(size, 3))
    low, high = np.quantile(smooth, [0.01, 0.99])
    noise = 0 if kind == "envelope" else np.std(values - smooth)
    if not high - low > _LEAST_TIMES_NOISE * noise + 1e-9 * abs(high):
        return np.empty((0, 2))
    level = (smooth - low) / (high - low)
    if kind != "envelope" and (start or _resting_end(level, kind)) == "high":
        level = 1 - level
    peaks = find_peaks(level, prominence=_LEAST_RISE)[0].tolist()
    bursts: list[list[int]] = []
    for peak in peaks:
        if bursts and level[bursts[-1][-1] : peak].min() > _LEAST_RETURN[kind]:
            bursts[-1].append(peak)
        else:
            bursts.append([peak])
    spans = []
    limits = [[0], *bursts, [level.size - 1]]
    dips = [a[-1] + int(level[a[-1] : b[0] + 1].argmin()) for a, b in pairwise(limits)]
    for burst, (before, after) in zip(bursts, pairwise(dips), strict=False):
        first = burst[0] - _flank(level[before : burst[0] + 1][::-1])
        last = burst[-1] + _flank(level[burst[-1] : after + 1])
        cut_short = any(
            min(end, level.size - 1 - end) < size and level[end] > 1.5 * _FOOT
            for end in (first, last)
        )
        if not cut_short and max(level[first], level[last]) <= _LEAST_RETURN[kind]:
            spans.append((time_s[first], time_s[last]))
    return np.array(spans).reshape(-1, 2)


def _flank(falling: np.ndarray) -> int:
    """How many samples a flank takes from its peak to where it levels out, near its lowest."""
    near = int(np.argmax(falling <= falling[-1] + _FOOT * (falling[0] - falling[-1])))
    drops = -np.diff(falling)
    flat = np.flatnonzero(drops[near:] < _FLAT * drops.max())
    return near + int(flat[0]) if flat.size else falling.size - 1


def _resting_end(level: np.ndarray, kind: str) -> str:
    """A wrong guess would shift every curve by half a repetition, so a doubt is an error."""
    count = max(level.size // 200, 1)
    ends = np.array([level[:count].mean(), level[-count:].mean()])
    is_low, is_high = ends < _AT_REST, ends > 1 - _AT_REST
    if is_low.all() or is_high.all():
        return "low" if is_low.all() else "high"
    remedy = 'Add start = "low" or "high" to say where it stands between repetitions.'
    if kind == "force":
        remedy += (
            " A force plate's swings about body weight cannot tell squats apart; use an angle."
        )
    raise InputError(f"The {kind} does not begin and end at one end of its range.", remedy)


def bridged(values: np.ndarray, time: np.ndarray, kind: str) -> np.ndarray:
    """An angle or force without its short gaps."""
    known = np.isfinite(values)
    if known.sum() < 2 or np.diff(time[known]).max() > max(_LONGEST_GAP_S, 2 * (time[1] - time[0])):
        raise InputError(
            f"The {kind} is missing for more than {_LONGEST_GAP_S} s.",
            "Fill the gap, or cut it off with start_s or end_s.",
        )
    return np.interp(time, time[known], values[known])
