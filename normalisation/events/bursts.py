"""When a burst of raw EMG starts and stops, to within a few milliseconds.

A threshold only raises the alarm. The time is then the likeliest start of a step or ramp in the
signal's variance, as in the likelihood-ratio detectors of Staude et al. (2001), here without their
whitening filter. No filter looks ahead, so no burst can leak into the time before it.
Only the abstract of that paper was read.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d
from scipy.signal import butter, sosfilt

from normalisation.data.findings import OK
from normalisation.events.onset import ALREADY_ON, HOLD_S, NO_BASELINE
from normalisation.signal.gaps import bridge, runs_of

NO_BURST, STILL_ON, NO_SIGNAL = "no burst", "still on at the end", "no signal"
ENDS_EARLY = "the recording ends too soon"

_HIGH_PASS_HZ = 30  # a push shakes the leads
_STEP_S = 0.001
_REST_S, _LEAST_REST_S = 0.5, 0.15
_ALARM_S, _QUIET_S, _SEARCH_S = 0.05, 0.1, 0.2
_SLACK_S = 0.01  # an onset may be found this much too early
# Power as a multiple of that at rest. The RMS is twice that to be on, and 1.5 times to be off.
_ON, _OFF = 4.0, 2.25
_WORKING = 9.0  # before the trigger, over the trial's quietest quarter of a second
# A spike is this many steps wide each way, and this much steeper (squared) than its surroundings.
_SPIKE, _AROUND, _STEEPER = 4, 20, 60
_HEIGHTS, _RISES_S = np.geomspace(1.5, 300, 14), (0.001, 0.01, 0.025, 0.05, 0.1, 0.2)


class Burst(NamedTuple):
    """A time is NaN where its status is not "ok"."""

    onset_s: float
    offset_s: float
    status: str
    offset_status: str


class Power(NamedTuple):
    """One channel's power in steps of about a millisecond, and the lowest level that it keeps."""

    values: np.ndarray
    time_s: np.ndarray
    quietest: float

    def steps(self, seconds: float) -> int:
        return max(round(seconds / (self.time_s[1] - self.time_s[0])), 1)


def powers_of(rows: np.ndarray, time_s: np.ndarray) -> list[Power]:
    """That of each row of raw EMG."""
    rate_hz = (time_s.size - 1) / (time_s[-1] - time_s[0])
    sections = butter(2, _HIGH_PASS_HZ, "highpass", output="sos", fs=rate_hz)
    size = max(round(_STEP_S * rate_hz), 1)
    rows = np.array([_without_spikes(row, size) for row in rows])
    power = _block_means(np.square(sosfilt(sections, rows - rows[:, :1])), size)
    levels = _block_means(power, min(round(_REST_S / 2 * rate_hz / size), power.shape[1]))
    # A stretch of padding or of lost signal is no rest.
    alive = levels > 1e-8 * levels.max(axis=1, keepdims=True)
    quietest = np.where(alive, levels, np.inf).min(axis=1)
    clock = time_s[::size][: power.shape[1]]
    return [Power(own, clock, least) for own, least in zip(power, quietest, strict=True)]


def find_burst(power: Power, from_s: float, to_s: float, until_s: float = np.inf) -> Burst:
    """The first burst that starts between `from_s` and `to_s`, and its end before `until_s`."""
    first, last, end = np.searchsorted(power.time_s, [from_s, to_s, until_s]).tolist()
    values, window = power.values[:end], power.steps(_ALARM_S)
    if first < power.steps(_LEAST_REST_S):
        return _none(NO_BASELINE)
    if first + window > values.size:
        return _none(ENDS_EARLY)
    # The median passes over a heartbeat, and over the start of a burst that came early.
    before = values[max(first - power.steps(_REST_S), 0) : first][::-1]
    rest = float(np.median(_block_means(before, window)))
    if not rest > 1e-8 * values.max():
        return _none(NO_SIGNAL)
    if rest > _WORKING * power.quietest:
        offset = _offset(power, values, first, np.sqrt(rest * power.quietest), power.quietest)
        return _burst(power, None, offset, ALREADY_ON)
    level = _means(values[first - window + 1 : last + window], window)
    for alarm in (first + runs_of(level > _ON * rest)[0]).tolist():
        start = max(alarm - power.steps(_SEARCH_S), 0)
        onset = start + _likeliest_start(power, values[start : alarm + window // 2] / rest)
        offset = _offset(power, values, max(onset, alarm - window), _OFF * rest, rest)
        is_spike = offset is not None and offset - onset < power.steps(HOLD_S)
        if is_spike or onset > last or (offset is not None and offset <= first):
            continue
        if onset < first - power.steps(_SLACK_S):
            return _burst(power, None, offset, ALREADY_ON)
        return _burst(power, onset, offset, OK)
    return _none(ENDS_EARLY if last >= power.values.size else NO_BURST)


def _without_spikes(row: np.ndarray, size: int) -> np.ndarray:
    """A switch or a stimulus can leave a spike, which the filter would draw out into a burst."""
    steep = _block_means(np.square(np.diff(row)), size)
    reach = _SPIKE + _AROUND
    around = _means(np.pad(steep, reach, "reflect"), _AROUND)
    is_spike = steep > _STEEPER * np.maximum(around[: steep.size], around[-steep.size :])
    if not is_spike.any():
        return row
    spoilt = np.flatnonzero(np.repeat(maximum_filter1d(is_spike, 2 * _SPIKE + 1), size))
    gapped = row.copy()
    gapped[spoilt] = np.nan
    return bridge(gapped, raw=True)


def _none(reason: str) -> Burst:
    return Burst(np.nan, np.nan, reason, reason)


def _burst(power: Power, onset: int | None, offset: int | None, status: str) -> Burst:
    on, off = (np.nan if at is None else float(power.time_s[at]) for at in (onset, offset))
    return Burst(on, off, status, STILL_ON if offset is None else OK)


def _offset(power: Power, values: np.ndarray, after: int, off: float, rest: float) -> int | None:
    """The start of the first quiet stretch: an onset, with time running backwards."""
    window = power.steps(_QUIET_S)
    if not (quiet := np.flatnonzero(_means(values[after:], window) < off)).size:
        return None
    end = after + int(quiet[0]) + window
    start = max(end - window - power.steps(_ALARM_S), after)
    rest = max(rest, float(np.median(_block_means(values[end - window : end], window // 4))))
    return end - 1 - _likeliest_start(power, values[start:end][::-1] / rest)


def _likeliest_start(power: Power, relative: np.ndarray) -> int:
    """Where power, as a multiple of the resting one, most likely leaves its rest."""
    weights, costs = _shapes(power.steps(2 * _SEARCH_S), power.steps(1))
    size = relative.size
    following = sliding_window_view(np.pad(relative, (0, size - 1)), size).copy()
    return int((following @ weights[:size] - costs[:size][::-1]).max(axis=1).argmax())


@lru_cache(maxsize=4)
def _shapes(size: int, rate_hz: int) -> tuple[np.ndarray, np.ndarray]:
    """Twice the log likelihood ratio of each shape is power @ weights - costs; (step, shape)."""
    risen = np.minimum(np.arange(1, size + 1)[:, None] / rate_hz / _RISES_S, 1)
    variance = 1 + np.square(risen[..., None] * _HEIGHTS).reshape(size, -1)
    return 1 - 1 / variance, np.log(variance).cumsum(axis=0)


def _means(values: np.ndarray, size: int) -> np.ndarray:
    """The mean of the `size` values from each one on."""
    sums = np.append(0, values.cumsum())
    return (sums[size:] - sums[:-size]) / size


def _block_means(values: np.ndarray, size: int) -> np.ndarray:
    count = values.shape[-1] // size
    return values[..., : count * size].reshape(*values.shape[:-1], count, size) @ np.full(
        size, 1 / size
    )
