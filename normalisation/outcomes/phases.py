"""The phases of a movement, from an angle or from events, and the EMG in each."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from normalisation.data.errors import InputError, suggest
from normalisation.data.findings import OK
from normalisation.data.history import record_step
from normalisation.data.kinds import ENVELOPE, EVENT_TIMES, PHASES_FOUND, SIGNAL
from normalisation.data.steps import takes
from normalisation.data.units import channel_units, conversion, quantity_of
from normalisation.outcomes.amplitude import MEASURES, amplitudes, rows_and_time
from normalisation.outcomes.cycles import Repetition
from normalisation.outcomes.repetitions import bridged
from normalisation.outcomes.rules import PHASES
from normalisation.signal.rows import rate_of, rows_of

CUT_SHORT, EVENTS_AMISS = "the movement is cut short", "an event is missing or out of order"

_SMOOTHING_S = 0.1
_LEAST_DEG, _LEAST_SHARE = 8.0, 0.15  # of the whole range: anything less is a wobble
_EDGE = 0.05  # of a movement, at each of its ends
_AT_REST = 0.3  # of the range


@takes(angle=SIGNAL)
def find_phases(angle: xr.DataArray, *, start: str | None = None) -> xr.Dataset:
    """Divide each movement into going "out", the "hold" at its far end, and coming "back".

    The result has `start_s` and `end_s` (cycle, phase), each cycle's `depth_deg` and `status`, and
    `angle_deg`, the angle from the resting position over `time`. Going out runs from 5 to 95 % of
    the movement.

    Parameters
    ----------
    angle
        One angle over `time`, with its unit.
    start
        "low" or "high": where the angle stands at rest. Left out, it is where the trial begins.

    Examples
    --------
    >>> time = np.arange(1000) / 100
    >>> trunk = np.interp(time, [1, 3, 6, 8], [0, 80, 80, 0])
    >>> phases = find_phases(xr.DataArray(trunk, {"time": time}, attrs={"units": "deg"}))
    >>> phases["start_s"].values.round(1)
    array([[1.1, 2.9, 6.1]])
    """
    away, time = _from_rest(angle, start)
    # A trial that stops in mid-movement has that movement too, so that it can be named.
    least = max(_LEAST_DEG, _LEAST_SHARE * np.ptp(away))
    peaks = (find_peaks(np.pad(away, 1), prominence=least)[0] - 1).tolist()
    # Of two equal peaks, each counts as prominent however shallow the dip between them.
    peaks = peaks[:1] + [b for a, b in pairwise(peaks) if np.ptp(away[a : b + 1]) > least]
    if not peaks:
        cause = f"The angle never moves by more than {_LEAST_DEG:g}°."
        raise InputError(cause, "Check its column and its unit.")
    dips = [a + int(away[a : b + 1].argmin()) for a, b in pairwise([0, *peaks, away.size - 1])]
    edges, statuses = [], []
    for peak, (before, after) in zip(peaks, pairwise(dips), strict=True):
        is_cut = any(
            away[dip] > _AT_REST * away[peak] for dip in {before, after} & {dips[0], dips[-1]}
        )
        out, back = _flank(away[before : peak + 1]), _flank(away[peak : after + 1][::-1])
        own = time[[*(before + out), *(after - back[::-1])]]
        edges.append(np.nan * own if is_cut else own)
        statuses.append(CUT_SHORT if is_cut else OK)
    return _labelled(np.array(edges), PHASES, statuses).assign(
        depth_deg=("cycle", away[peaks], {"units": "deg"}),
        angle_deg=xr.DataArray(away, {"time": time}, attrs={"units": "deg"}),
    )


@takes(times_s=EVENT_TIMES)
def phases_between(times_s: Sequence[ArrayLike], names: Sequence[str]) -> xr.Dataset:
    """Phases that each run from one kind of event to the next, laid out as by `find_phases`.

    Parameters
    ----------
    times_s
        For each kind of event in its order, all its times. The first kind starts a cycle.
    names
        A name for each phase, and so one fewer than the kinds of event.

    Examples
    --------
    >>> phases_between([[1, 5], [2, 6], [4, 9]], ["lift", "carry"])["end_s"].values
    array([[2., 4.],
           [6., 9.]])
    """
    if len(names) != len(times_s) - 1 or not names:
        raise InputError("Each phase needs an event before and after it.", "Give one name fewer.")
    starts, *others = (np.unique(np.asarray(each, float)) for each in times_s)
    edges = np.full((starts.size, len(times_s)), np.nan)
    for row, (first, following) in zip(edges, pairwise([*starts, np.inf]), strict=True):
        own = [each[(each > first) & (each <= following)] for each in others]
        if all(each.size == 1 for each in own) and (np.diff(np.concatenate(own)) > 0).all():
            row[:] = first, *np.concatenate(own)
    return _labelled(edges, names, np.where(np.isnan(edges[:, 0]), EVENTS_AMISS, OK).tolist())


@takes(envelope=ENVELOPE, phases=PHASES_FOUND)
def phase_summary(envelope: xr.DataArray, phases: xr.Dataset) -> xr.Dataset:
    """The measures of `amplitude_summary` in each phase, as (cycle, phase, channel).

    Parameters
    ----------
    envelope
        An envelope (channel, time), normalised or not.
    phases
        From `find_phases` or `phases_between`. One that the envelope does not cover is NaN.

    Examples
    --------
    >>> time = np.arange(501) / 100
    >>> ramp = xr.DataArray([10 * time], {"channel": ["RLE"], "time": time})
    >>> phase_summary(ramp, phases_between([1, 2, 4], ["lift", "carry"]))["mean"].values.ravel()
    array([15., 30.])
    """
    values = in_phases(*rows_and_time(envelope), edges_of(phases))
    unit, dims = envelope.attrs.get("units", ""), ("cycle", "phase", "channel")
    variables = {
        name: (dims, values[..., index], {"units": f"{unit} s" if name == "integral" else unit})
        for index, name in enumerate(MEASURES)
    }
    coords = {**envelope["channel"].coords, **phases["start_s"].coords}
    return record_step(xr.Dataset(variables, coords), envelope, "phase_summary")


def edges_of(phases: xr.Dataset) -> np.ndarray:
    """The times (cycle, edge) at which the phases start, and at which the last one ends."""
    if not {"cycle", "phase"} <= set(phases.dims):
        raise InputError("These are not phases.", "Give those of find_phases or phases_between.")
    starts, ends = (phases.variables[n].transpose("cycle", "phase") for n in ("start_s", "end_s"))
    return np.column_stack([starts.values, ends.values[:, -1]])


def in_phases(rows: np.ndarray, time: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """`MEASURES` as (cycle, phase, channel, measure)."""
    values = np.full((len(edges), edges.shape[1] - 1, len(rows), len(MEASURES)), np.nan)
    for at in np.ndindex(values.shape[:2]):
        span = Repetition(*edges[at[0], at[1] : at[1] + 2])
        if span.lies_in(time):
            values[at] = amplitudes(rows[:, span.samples(time)], span.end_s - span.start_s)
    return values


def _labelled(edges: np.ndarray, names: Sequence[str], statuses: list[str]) -> xr.Dataset:
    dims, seconds = ("cycle", "phase"), {"units": "s"}
    return xr.Dataset(
        {
            "start_s": (dims, edges[:, :-1], seconds),
            "end_s": (dims, edges[:, 1:], seconds),
            "status": ("cycle", statuses),
        },
        {"cycle": np.arange(1, len(edges) + 1), "phase": list(names)},
    )


def _flank(rising: np.ndarray) -> np.ndarray:
    """The samples at which a rise leaves its foot for good, and first reaches its top."""
    foot, top = rising[0] + np.array([_EDGE, 1 - _EDGE]) * (rising[-1] - rising[0])
    reached = int(np.argmax(rising >= top))
    return np.array([np.flatnonzero(rising[: reached + 1] <= foot)[-1], reached])


def _from_rest(angle: xr.DataArray, start: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Degrees from the resting position, which grow with the movement; and their clock."""
    if start not in (None, "low", "high"):
        raise InputError(f'"{start}" is not known.', suggest(start, ("low", "high")))
    if len(rows := rows_of(angle)) > 1:
        raise InputError(f"This holds {len(rows)} signals.", "Select the one angle.")
    time, unit, values = angle["time"].values, channel_units(angle)[0], rows[0].copy()
    known = np.isfinite(values)
    if quantity_of(unit) == "angle":
        values *= conversion(unit, "deg")
    elif unit or (known.any() and 0 < np.ptp(values[known]) <= 2 * np.pi):  # it may be in radians
        cause = f"The angle is in {unit}." if unit else "The angle has no unit."
        raise InputError(
            cause, 'Give it in degrees or radians, and say which, as in "Trunk (deg)".'
        )
    values[known] = np.unwrap(values[known], period=360)
    size = 2 * round(_SMOOTHING_S / 2 * rate_of(time)) + 1
    smooth = uniform_filter1d(bridged(values, time, "angle"), size)
    away = smooth if (start or _rests_at(smooth)) == "low" else -smooth
    resting = away[away <= away.min() + _EDGE * 2 * np.ptp(away)]
    return away - np.median(resting), time


def _rests_at(angle: np.ndarray) -> str:
    """A wrong guess would take standing for full flexion, so a doubt is an error."""
    ends = angle[[0, -1]]
    is_low, is_high = (
        np.abs(ends - end) <= _AT_REST * np.ptp(angle) for end in (min(angle), max(angle))
    )
    # Where the trial ends elsewhere, its start must be the nearer to a straight joint's 0 or 180°.
    first, last = np.abs((ends + 90) % 180 - 90)
    for name, is_there in (("low", is_low), ("high", is_high)):
        if is_there[0] and (is_there[1] or first < last):
            return name
    raise InputError(
        "The angle does not show which end of its range is rest.",
        'Add start = "low" or "high" to say where it stands between movements.',
    )
