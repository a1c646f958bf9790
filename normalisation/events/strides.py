"""Strides, from heel strike to heel strike, and the speed at which they were walked."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from normalisation.data.errors import InputError
from normalisation.data.history import record_step
from normalisation.data.kinds import RECORDING
from normalisation.data.settings import fold_key
from normalisation.data.steps import takes
from normalisation.events import body
from normalisation.events.body import SIDES, CycleSettings
from normalisation.events.contacts import find_contacts, runs
from normalisation.events.cycles import OK, make_cycles

_STRIKE = re.compile(r"strike|(heel|initial|foot)_?contact|^([rl]|right|left)?_?(hs|ic|fs|on)\d*$")
_STRIDE_S = (0.4, 4.0)
_SAME_STRIKE_S = 0.15
_LEAST_HEEL_LIFT_M = 0.03
_LEAST_STEP_G = 0.05


class Strikes(NamedTuple):
    """Heel strikes in seconds by side, what they were found from, and that signal."""

    times: Mapping[str, np.ndarray]
    found_from: str = ""
    traces: Mapping[str, xr.DataArray] = {}


@takes(recording=RECORDING)
def find_strides(
    recording: xr.DataTree,
    *,
    heel_strikes_s: Mapping[str, Sequence[float]] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Find the strides in a recording, and the speed of each if it has markers.

    The result has `start_s`, `end_s`, `leg`, `speed_m_s` and `status` along `cycle`.

    A foot is down once its force passes 10 N over the unloaded level, or 5 SD of the noise if that
    is more. A heel marker strikes at its lowest point early in stance, corrected by any contacts on
    the plates. A stride must last 0.4 to 4 s, and is rejected if it holds two strikes of the other
    foot or spans a jump of the markers.

    Parameters
    ----------
    recording
        A whole recording, as `read` gives it.
    heel_strikes_s
        The times of the heel strikes in seconds, by "right" and "left". Without them they come from
        the first of these that gives a stride: named force channels, the file's events, heel
        markers, a named sacrum accelerometer.
    **settings
        The keys that `[gait]` and `[symmetry]` share in study.toml. `source` is "auto",
        "force-plate", "events", "markers" or "accelerometer". `right_heel`, `left_heel`, `sacrum`,
        `force`, `right_force`, `left_force`, `acceleration` and `rightward_acceleration` name
        markers and channels; usual marker names need not be given.

    Examples
    --------
    >>> strides = find_strides(xr.DataTree(), heel_strikes_s={"right": [0.2, 1.3, 2.4, 9.0]})
    >>> strides["status"].values.tolist()
    ['ok', 'ok', 'too long or short for a stride']
    """
    given = CycleSettings.parse(settings)
    strikes = _listed(heel_strikes_s) if heel_strikes_s else _search(recording, given)
    rows = _stride_rows(strikes.times)
    if not rows:
        raise InputError(
            f"No whole stride was found in the {strikes.found_from}.",
            "A stride needs two heel strikes of one foot. Name the signal that shows them "
            "(right_heel, right_force, acceleration, ...) or list their times in an events_file.",
            recording.attrs.get("source"),
        )
    pelvis = body.pelvis_position(recording, given)
    heels = {side: body.heel_position(recording, side, given) for side in SIDES}
    for row in rows:
        row["speed_m_s"] = _speed(pelvis, heels[row["leg"]], row["start_s"], row["end_s"])
    strides = make_cycles(rows, strikes.found_from, strikes.traces, body.cut_times(recording))
    return record_step(strides, recording, "find_strides", found_from=strikes.found_from)


def _listed(times: Mapping[str, Sequence[float]]) -> Strikes:
    if unknown := set(times) - set(SIDES):
        raise InputError(f'"{unknown.pop()}" is not a side.', 'Use "right" and "left".')
    return Strikes({side: np.array(each, float) for side, each in times.items()}, "listed times")


def _search(recording: xr.DataTree, given: CycleSettings) -> Strikes:
    finders: dict[str, Callable[[xr.DataTree, CycleSettings], Strikes]] = {
        "force-plate": _from_force,
        "events": _from_events,
        "markers": _from_heels,
        "accelerometer": _from_accelerometer,
    }
    if given.source != "auto":
        return finders[given.source](recording, given)
    for finder in finders.values():
        strikes = finder(recording, given)
        if _stride_rows(strikes.times):
            return strikes
    return Strikes({}, "events, force, heel markers or acceleration")


def _stride_rows(times: Mapping[str, np.ndarray]) -> list[dict[str, Any]]:
    strikes = {side: _distinct(times.get(side, np.array([]))) for side in SIDES}
    rows = []
    for side, other in (SIDES, SIDES[::-1]):
        for start, end in pairwise(strikes[side]):
            status = OK
            if not _STRIDE_S[0] <= end - start <= _STRIDE_S[1]:
                status = "too long or short for a stride"
            elif ((strikes[other] > start) & (strikes[other] < end)).sum() > 1:
                status = "a heel strike is missing"
            rows.append(
                {"start_s": start, "event_s": start, "end_s": end, "leg": side, "status": status}
            )
    return rows


def _distinct(times: np.ndarray) -> np.ndarray:
    """Times in order, without a second mark of the same strike."""
    times = np.sort(times[np.isfinite(times)])
    return times[np.diff(times, prepend=-np.inf) > _SAME_STRIKE_S]


def _from_events(recording: xr.DataTree, given: CycleSettings) -> Strikes:
    times: dict[str, list[float]] = {side: [] for side in SIDES}
    if "events" in recording.children:
        events = recording["events"]
        for time, label, stated in zip(
            *(events[key].values for key in ("time_s", "label", "side")), strict=True
        ):
            name = fold_key(label)
            named = re.search(r"right|left|^[rl](?=_|hs|ic|fs|on)", name)
            initial = fold_key(stated)[:1] if fold_key(stated) in SIDES else named and named[0][0]
            if _STRIKE.search(name) and initial:
                times["right" if initial == "r" else "left"].append(time)
    return Strikes({side: np.array(each) for side, each in times.items()}, "file's events")


def _from_force(recording: xr.DataTree, given: CycleSettings) -> Strikes:
    times = {}
    traces: dict[str, xr.DataArray] = {}
    for side in SIDES:
        names = getattr(given, f"{side}_force")
        if plates := [find_contacts(each) for each in body.plate_forces(recording, names) if names]:
            times[side] = np.concatenate([plate.starts_s() for plate in plates])
            traces |= {f"{side} force {n} (N)": plate.force for n, plate in enumerate(plates, 1)}
    return Strikes(times, "force channels", traces)


def _from_heels(recording: xr.DataTree, given: CycleSettings) -> Strikes:
    heights = {side: body.height(recording, side, given) for side in SIDES}
    seen = {side: each for side, each in heights.items() if each is not None}
    times = {side: _heel_minima(each) for side, each in seen.items()}
    traces = {f"{side} heel (m)": each for side, each in seen.items()}
    plates = [find_contacts(force) for force in body.plate_forces(recording, given.force)]
    contacts = np.concatenate([[np.inf], *(plate.starts_s() for plate in plates)])
    lags = {side: _lags(minima, contacts) for side, minima in times.items()}
    known = [lag for each in lags.values() for lag in each if np.isfinite(lag)]
    if not known:
        return Strikes(times, "heel markers", traces)
    usual = np.median(known)
    anchored = {side: times[side] - np.nan_to_num(lags[side], nan=usual) for side in times}
    return Strikes(anchored, "heel markers, anchored to the force plate", traces)


def _lags(minima: np.ndarray, contacts: np.ndarray) -> np.ndarray:
    """How long after a plate's contact each heel minimum came; NaN for those off the plates."""
    lags = minima - contacts[np.abs(minima[:, None] - contacts).argmin(axis=1)]
    return np.where(np.abs(lags) < _SAME_STRIKE_S, lags, np.nan)


def _heel_minima(height: xr.DataArray) -> np.ndarray:
    """The heel's lowest point early in each stance whose approach was seen."""
    values, time = body.smooth(height, 0.05).values, height["time"].values
    if not np.isfinite(values).any():
        return np.array([])
    floor, top = np.nanpercentile(values, [5, 98])
    if top - floor < _LEAST_HEEL_LIFT_M:
        return np.array([])
    lifted = np.flatnonzero(values > floor + 0.5 * (top - floor))
    minima, previous = [], -1
    for first, last in runs(values < floor + 0.25 * (top - floor)):
        swung = ((lifted > previous) & (lifted < first)).any() or previous < 0
        previous = last
        if not (first and swung and np.isfinite(values[first - 1])):
            continue
        whole = last + 1 < values.size and np.isfinite(values[last + 1])
        if whole or time[last] - time[first] >= 0.2:
            early_s = 0.6 * (time[last] - time[first]) if whole else 0.35
            stop = min(last, np.searchsorted(time, time[first] + early_s))
            minima.append(time[first + values[first : stop + 1].argmin()])
    return np.array(minima)


def _from_accelerometer(recording: xr.DataTree, given: CycleSettings) -> Strikes:
    found_from = "sacrum's acceleration"
    load = body.sacrum_load(recording, given)
    if load is None:
        return Strikes({}, found_from)
    sideways = body.rightward_acceleration(recording, given)
    if sideways is None:
        raise InputError(
            "Vertical acceleration shows the steps, but not which foot took them.",
            "Name the sensor's sideways axis in `rightward_acceleration`.",
            recording.attrs.get("source"),
        )
    step = body.step_of(load)
    wave = gaussian_filter1d(load.fillna(1).values, 0.06 / step)
    least = max(_LEAST_STEP_G, 0.25 * np.ptp(np.percentile(wave, [2, 98])))
    steps = load["time"].values[find_peaks(wave, prominence=least, distance=0.25 / step)[0]]
    if steps.size < 3:
        return Strikes({}, found_from)
    right = _right_steps(steps, sideways)
    return Strikes({"right": steps[right], "left": steps[~right]}, found_from, {"load (g)": load})


def _right_steps(steps: np.ndarray, sideways: xr.DataArray) -> np.ndarray:
    """Which steps are the right foot's. On one leg, the body accelerates away from that leg."""
    usual = np.median(np.diff(steps))
    # Half a sine over the step picks out the sway, and ignores the faster jolts of each impact.
    phase = np.linspace(0, 1, 40)
    stance = np.interp(steps[:, None] + usual * (phase + 0.1), sideways["time"], sideways.fillna(0))
    leftward = -stance @ np.sin(np.pi * phase)
    # Feet alternate while the rhythm holds, so each bout of steps is decided as a whole.
    breaks = np.flatnonzero(np.abs(np.diff(steps) / usual - 1) > 0.4) + 1
    right = []
    for bout in np.split(leftward, breaks):
        alternating = (-1) ** np.arange(bout.size)
        right.append(alternating * ((bout - bout.mean()) @ alternating) > 0)
    return np.concatenate(right)


def _speed(
    pelvis: xr.DataArray | None, heel: xr.DataArray | None, start: float, end: float
) -> float:
    """Mean speed over the ground, or over the belt of a treadmill; NaN if it cannot be seen."""
    travel = _velocity(pelvis, start, end)
    if np.isnan(travel).any():
        travel = _velocity(heel, start, end)
    # While the foot is flat it moves with whatever it stands on.
    ground = _velocity(heel, start + 0.1 * (end - start), start + 0.25 * (end - start))
    if np.linalg.norm(ground) > np.linalg.norm(travel):
        travel = travel - ground
    speed = float(np.linalg.norm(travel))
    # A body that stays in place, with no heel to show the belt, has no speed that we can see.
    return speed if speed > 0.1 else np.nan


def _velocity(position: xr.DataArray | None, start: float, end: float) -> np.ndarray:
    if position is None:
        return np.full(3, np.nan)
    time = position["time"].values
    ends = [np.interp([start, end], time, axis, np.nan, np.nan) for axis in position.values]
    return np.diff(ends)[:, 0] / (end - start)
