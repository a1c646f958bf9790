"""Knocks and bursts: brief swings far above anything that the muscle keeps up."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from normalisation.data.findings import FAULT, Finding
from normalisation.data.history import record_step
from normalisation.signal.activity import BLOCK_S, Activity, window_means
from normalisation.signal.clock import time_of
from normalisation.signal.gaps import bridge, runs_of
from normalisation.signal.rows import from_rows, row_names, rows_of

KNOCK, BURST, NOT_SUSTAINED = "knock", "burst", "peak not sustained"

_STEP_S = 0.01
# A median over 25 steps ignores whatever lasts under 120 ms, and follows any longer burst.
_SUSTAINED_STEPS = 25
# How many times the highest sustained RMS a stretch of so many steps must reach.
_TIMES_SUSTAINED = {1: 8.0, 5: 4.0}
# The bursts of a brisk movement are brief too, so there a knock must be this much larger again.
_IN_MOVEMENT = 2.0
_EDGE_TIMES_SUSTAINED = 2.0
_MARGIN_STEPS = 2
_LEAST_MV = 0.2  # single motor units of a resting muscle stay below this
_SHORTEST_TRIAL_S = 1.0
# Outside a held effort, what comes back more often than this belongs to the task or the heart.
_MOST_KNOCKS, _MOST_PER_S = 3, 0.1

# A maximal effort is held for 15 blocks or more, and a median over those ignores a burst of 7.
_HELD_BLOCKS, _BURST_BLOCKS = round(0.75 / BLOCK_S), 3
# Times the held RMS. The random swell of steady EMG stays under 1.4, and far above the last of
# these the burst may as well be the effort itself.
_BURST_EDGE, _BURST_TIMES, _MOST_BURST_TIMES = 1.4, 1.75, 10.0
_PEAK_BLOCKS, _PEAK_TIMES = round(0.5 / BLOCK_S), 1.6


def find_knocks(activity: Activity, *, held: bool = False) -> list[Finding]:
    """Each knock in raw EMG, with its start and end.

    `held` says that the trial is a held effort or rest, in which a smaller knock stands out.
    """
    if (duration_s := activity.power.shape[1] * activity.block_s) < _SHORTEST_TRIAL_S:
        return []
    rows, size = activity.blocks.reshape(len(activity.names), -1), round(_STEP_S * activity.rate_hz)
    size = max(2, size)
    steps = rows[:, : rows.shape[1] // size * size].reshape(len(rows), -1, size)
    findings, least = [], _LEAST_MV**2 * activity.in_mv
    for row, power in enumerate(np.vecdot(steps, steps) / size):
        spans = _spans(power, least, 1.0 if held else _IN_MOVEMENT)
        if len(spans) > max(_MOST_KNOCKS, _MOST_PER_S * duration_s) and not (
            held and _held_s(activity, row) >= _HELD_BLOCKS * BLOCK_S
        ):
            continue
        for first, after, times in spans:
            start, end = (activity.start_s + at * size / activity.rate_hz for at in (first, after))
            findings.append(
                _swing(KNOCK, "A spike or knock", activity.names[row], start, end, times)
            )
    return findings


def find_bursts(activity: Activity) -> Iterator[Finding]:
    """In a maximal effort: each `BURST` beside a held effort, and peaks that are `NOT_SUSTAINED`.

    A burst can be cut out, since the effort is still there. Without it, the other leaves nothing
    that is sure to be the maximum.
    """
    if activity.power.shape[1] * activity.block_s < _SHORTEST_TRIAL_S:
        return
    for row in np.flatnonzero(activity.loud > activity.noise_limit()).tolist():
        power, name = activity.power[row], activity.names[row]
        kept_up = max(_kept_up(power, _HELD_BLOCKS), 1e-12 * power.max())
        times = np.sqrt(uniform_filter1d(power, _BURST_BLOCKS).clip(min=0) / kept_up)
        firsts, afters = runs_of(maximum_filter1d(power > _BURST_EDGE**2 * kept_up, 3))
        spans = [
            (first, after, peak)
            for first, after in zip(firsts, afters, strict=True)
            if (peak := times[first:after].max()) > _BURST_TIMES
        ]
        cut_s = BLOCK_S * sum(after - first - 2 for first, after, _ in spans)
        needed_s = max(_HELD_BLOCKS * BLOCK_S, 2 * cut_s)
        if spans and times.max() < _MOST_BURST_TIMES and _held_s(activity, row) - cut_s >= needed_s:
            for first, after, peak in spans:
                start, end = activity.seconds(first), activity.seconds(after)
                yield _swing(BURST, "A burst", name, start, end, peak)
        elif spans or _outshines_a_hold(power, activity.noise_limit()[row]):
            first = int(window_means(power, _PEAK_BLOCKS).argmax())
            start, end = activity.seconds(first), activity.seconds(first + _PEAK_BLOCKS)
            yield Finding(
                NOT_SUSTAINED,
                FAULT,
                f"Its highest activity, between {start:.1f} and {end:.1f} s, is brief and far "
                "above anything that the muscle keeps up, so it may be an artefact or a jerk.",
                "Look at the raw trace. Cut that part off with start_s and end_s in trials.csv, or "
                "set remove_knocks = false under [signal] if the effort was meant to be brief.",
                (name,),
                start_s=start,
                end_s=end,
                setting="signal.remove_knocks",
            )


def without_knocks(emg: xr.DataArray, knocks: list[Finding]) -> xr.DataArray:
    """The EMG with each knock replaced by the mirrored signal on either side of it."""
    names, time = row_names(emg), time_of(emg)
    spans = [(c, each.start_s, each.end_s) for each in knocks for c in each.channels if c in names]
    if not spans:
        return emg
    rows = rows_of(emg).copy()
    for name, start_s, end_s in spans:
        rows[names.index(name), (time >= start_s) & (time <= end_s)] = np.nan
    for index in {names.index(name) for name, *_ in spans}:
        rows[index] = bridge(rows[index], raw=True)
    return record_step(from_rows(emg, rows, None), emg, "remove_knocks", knocks=spans)


def _swing(kind: str, what: str, name: str, start: float, end: float, times: float) -> Finding:
    sentence = (
        f"{what} from {start:.2f} to {end:.2f} s is {times:.{int(times < 4)}f} times as large as "
        "anything that the muscle keeps up."
    )
    remedy = "Check the electrode and its cable."
    return Finding(kind, FAULT, sentence, remedy, (name,), start_s=start, end_s=end)


def _kept_up(power: np.ndarray, count: int) -> float:
    """The highest power that is reached for half of any `count` values in a row."""
    return float(median_filter(power, count, mode="mirror").max())


def _held_s(activity: Activity, row: int) -> float:
    """How long the muscle works at over half of the level that it keeps up."""
    power = activity.power[row]
    if (kept_up := _kept_up(power, _HELD_BLOCKS)) <= activity.noise_limit()[row] ** 2:
        return 0.0
    return BLOCK_S * np.count_nonzero(power > kept_up / 4)


def _outshines_a_hold(power: np.ndarray, noise_limit: float) -> bool:
    """Whether the highest half second is far above a longer effort, and not merely a short one."""
    means = window_means(np.sqrt(power), _PEAK_BLOCKS)
    first, peak = int(means.argmax()), means.max()
    apart = np.abs(np.arange(power.size) - first - _PEAK_BLOCKS / 2) > _PEAK_BLOCKS
    working = apart & (power > max(noise_limit, peak / 10) ** 2)
    kept_up = _kept_up(power, 2 * _HELD_BLOCKS + 1)
    return bool(peak**2 > _PEAK_TIMES**2 * kept_up and working.sum() >= _HELD_BLOCKS)


def _spans(power: np.ndarray, least: float, stricter: float) -> list[tuple[int, int, float]]:
    """Each knock's first step, the step after it, and its RMS over the sustained RMS."""
    if not (top := power.max()) > least:
        return []
    sustained = _kept_up(power, _SUSTAINED_STEPS)
    if not sustained > 1e-12 * top:  # a dead channel has its own finding
        return []
    loud = np.zeros(power.size, bool)
    for count, times in _TIMES_SUSTAINED.items():
        loud |= uniform_filter1d(power, count) > max((stricter * times) ** 2 * sustained, least)
    raised = maximum_filter1d(power > _EDGE_TIMES_SUSTAINED**2 * sustained, 2 * _MARGIN_STEPS + 1)
    return [
        (int(first), int(after), float(np.sqrt(power[first:after].max() / sustained)))
        for first, after in zip(*runs_of(raised), strict=True)
        if loud[first:after].any()
    ]
