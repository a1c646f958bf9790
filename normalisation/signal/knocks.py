"""Spikes and knocks: brief swings far above anything that the muscle keeps up."""

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from normalisation.data.history import record_step
from normalisation.signal.blocks import block_powers, few_at_a_time, mirror_parts
from normalisation.signal.clock import time_of
from normalisation.signal.envelope import band_pass, emg_scale
from normalisation.signal.filters import running_mean
from normalisation.signal.findings import Finding
from normalisation.signal.gaps import bridge, runs_of
from normalisation.signal.rows import from_rows, rate_of, row_names, rows_of
from normalisation.signal.settings import SignalSettings

KNOCK = "knock"

_BLOCK_S = 0.01
# A median over 25 blocks ignores whatever lasts under 120 ms, and follows any longer burst.
_SUSTAINED_BLOCKS = 25
# How many times the highest sustained RMS a stretch of so many blocks must reach.
_TIMES_SUSTAINED = {1: 8.0, 5: 4.0}
# The bursts of a brisk movement are brief too, so there a knock must be this much larger again.
_IN_MOVEMENT = 2.0
_EDGE_TIMES_SUSTAINED = 2.0
_MARGIN_BLOCKS = 2
_LEAST_MV = 0.2  # single motor units of a resting muscle stay below this
_SHORTEST_TRIAL_S = 1.0
# What comes back more often than this belongs to the task or the heart.
_MOST_KNOCKS, _MOST_PER_S = 3, 0.1


def find_knocks(
    emg: xr.DataArray, settings: SignalSettings, *, held: bool = False
) -> list[Finding]:
    """Each knock in raw EMG that has an even clock and no gaps, with its start and end.

    `held` says that the trial is a held effort or rest, in which a smaller knock stands out.
    """
    time = time_of(emg)
    if not settings.raw or time[-1] - time[0] < _SHORTEST_TRIAL_S:
        return []
    rate_hz, (unit, scale) = rate_of(time), emg_scale(emg, settings)
    rows, size = rows_of(emg), max(2, round(_BLOCK_S * rate_hz))
    passed = (band_pass(rows[few], rate_hz, settings) for few in few_at_a_time(rows))
    powers = np.concatenate([block_powers(each, size) for each in passed])
    findings = []
    for name, power, to_mv in zip(row_names(emg), powers, scale, strict=True):
        least = (_LEAST_MV / to_mv) ** 2 if unit == "mV" else 0.0
        spans = _spans(power, least, 1.0 if held else _IN_MOVEMENT)
        if len(spans) > max(_MOST_KNOCKS, _MOST_PER_S * (time[-1] - time[0])):
            continue
        for first, after, times in spans:
            start, end = float(time[first * size]), float(time[min(after * size, time.size) - 1])
            message = (
                f"A spike or knock from {start:.2f} to {end:.2f} s is {times:.0f} times as large "
                "as anything that the muscle keeps up. Check the electrode and its cable."
            )
            findings.append(Finding(name, KNOCK, "warning", message, start, end))
    return findings


def without_knocks(emg: xr.DataArray, knocks: list[Finding]) -> xr.DataArray:
    """The EMG with each knock replaced by the mirrored signal on either side of it."""
    names, time = row_names(emg), time_of(emg)
    if not (own := [knock for knock in knocks if knock.channel in names]):
        return emg
    rows = rows_of(emg).copy()
    for knock in own:
        rows[names.index(knock.channel), (time >= knock.start_s) & (time <= knock.end_s)] = np.nan
    for index in {names.index(knock.channel) for knock in own}:
        rows[index] = bridge(rows[index], raw=True)
    spans = [[knock.channel, knock.start_s, knock.end_s] for knock in own]
    return record_step(from_rows(emg, rows, None), emg, "remove_knocks", knocks=spans)


def _spans(power: np.ndarray, least: float, stricter: float) -> list[tuple[int, int, float]]:
    """Each knock's first block, the block after it, and its RMS over the sustained RMS."""
    if not (top := power.max()) > least:
        return []
    # Windows that do not overlap give a floor to the sustained power, which clears most channels.
    floor = _highest_median(power[power.size % _SUSTAINED_BLOCKS :].reshape(-1, _SUSTAINED_BLOCKS))
    if top < (stricter * min(_TIMES_SUSTAINED.values())) ** 2 * floor:
        return []
    if not (sustained := _sustained(power)) > 1e-12 * top:  # a dead channel has its own finding
        return []
    loud = np.zeros(power.size, bool)
    for count, times in _TIMES_SUSTAINED.items():
        loud |= running_mean(power, count) > max((stricter * times) ** 2 * sustained, least)
    raised = running_mean(power > _EDGE_TIMES_SUSTAINED**2 * sustained, 2 * _MARGIN_BLOCKS + 1) > 0
    return [
        (int(first), int(after), float(np.sqrt(power[first:after].max() / sustained)))
        for first, after in zip(*runs_of(raised), strict=True)
        if loud[first:after].any()
    ]


def _sustained(power: np.ndarray) -> float:
    """The highest median of the window around any block."""
    half = _SUSTAINED_BLOCKS // 2
    mirrored = np.concatenate(mirror_parts(power, half, half))
    return _highest_median(sliding_window_view(mirrored, _SUSTAINED_BLOCKS))


def _highest_median(windows: np.ndarray) -> float:
    return float(np.sort(windows)[:, _SUSTAINED_BLOCKS // 2].max(initial=0))
