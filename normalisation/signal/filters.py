"""Zero-phase filters on rows of evenly spaced samples, with sound edges."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import butter, sosfilt, sosfiltfilt

from normalisation.signal.blocks import few_at_a_time


def butterworth(
    rows: np.ndarray, rate_hz: float, order: int, above_hz: float = 0, below_hz: float = 0
) -> np.ndarray:
    """Keep what lies above and below the given frequencies, filtering forward and back.

    The two passes double the order, and the corner is not corrected for that.

    The record is mirrored at both ends for three periods of the lowest corner. SciPy's own padding
    is short and turns the signal upside down, which pins an envelope to its first and last sample.
    """
    sections = _sections(order, above_hz, below_hz, rate_hz)
    pad = round(3 * max(1, order / 4) * rate_hz / (above_hz or below_hz))
    # Without its first value a flat row is all zeros, so rounding cannot make it look alive.
    first, filtered = rows[:, :1], np.empty(rows.shape)
    for few in few_at_a_time(rows):
        mirrored = np.pad(rows[few] - first[few], [(0, 0), (pad, pad)], "reflect")
        filtered[few] = sosfiltfilt(sections, mirrored, padtype=None)[:, pad:-pad]
    return filtered if above_hz else filtered + first


def backwards_high_pass(row: np.ndarray, rate_hz: float, order: int, above_hz: float) -> np.ndarray:
    """One pass from the end to the start, which undoes the lag of that filter in an amplifier."""
    return np.asarray(sosfilt(_sections(order, above_hz, 0, rate_hz), row[::-1])[::-1])


@lru_cache(maxsize=32)
def _sections(order: int, above_hz: float, below_hz: float, rate_hz: float) -> np.ndarray:
    if above_hz and below_hz:
        return butter(order, (above_hz, below_hz), "bandpass", output="sos", fs=rate_hz)
    kind = "highpass" if above_hz else "lowpass"
    return butter(order, above_hz or below_hz, kind, output="sos", fs=rate_hz)


def moving_median(rows: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    """The median of a centred window, with the record mirrored at both ends."""
    size = 2 * round((window_s * rate_hz - 1) / 2) + 1
    return np.array([median_filter(row, max(size, 1), mode="mirror") for row in rows])


def moving_mean(rows: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    """The mean of a centred window of exactly this length, with the record mirrored at both ends.

    An even window has no middle sample, so the two at its edges each count in part.
    """
    width = max(window_s * rate_hz, 1.0)
    inner = 2 * int((width - 1) / 2) + 1
    narrow, wide = (
        size * uniform_filter1d(rows, size, mode="mirror") for size in (inner, inner + 2)
    )
    return (narrow + (wide - narrow) * (width - inner) / 2) / width


def decimate(rows: np.ndarray, count: int) -> np.ndarray:
    """`count` samples from the first to the last, each a triangular mean of its neighbourhood.

    The triangle has a double zero at every frequency that would fold onto 0 Hz, so nothing aliases
    into the pass band of a slow filter that follows. At an end, half a triangle is a mirrored one.
    """
    starts, past, weights = _shares(rows.shape[1], count)
    return _triangle_sums(rows, starts, past) / weights


@lru_cache(maxsize=1)  # a trial's EMG and force, and often its neighbours, have one length
def _shares(samples: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first old sample after each new one, how far each old one is past it, and the weights."""
    position = np.linspace(0, count - 1, samples)
    whole = np.floor(position)
    starts, past = np.searchsorted(whole, np.arange(count)), position - whole
    return starts, past, _triangle_sums(np.ones((1, samples)), starts, past)


def _triangle_sums(rows: np.ndarray, starts: np.ndarray, past: np.ndarray) -> np.ndarray:
    # Each sample is shared between the new samples before and after it, by its nearness.
    later = np.array([np.add.reduceat(row * past, starts) for row in rows])
    sums = np.add.reduceat(rows, starts, axis=1) - later
    sums[:, 1:] += later[:, :-1]
    sums[:, [0, -1]] -= rows[:, [0, -1]] / 2  # a sample on the mirror has no image
    return sums


def quiet_weights(power: np.ndarray) -> np.ndarray:
    """One over each row's local power, so that quiet stretches count most and dead ones not."""
    rows = np.atleast_2d(power)
    alive = rows > 1e-12 * rows.max(axis=1, keepdims=True)
    counts = alive.sum(axis=1)
    # The dead values sort first, so this is a tenth of the way up the others.
    ranks = rows.shape[1] - np.maximum(counts - counts // 10, 1)
    quiet = np.array([[np.partition(row, at)[at]] for row, at in zip(rows, ranks, strict=True)])
    weights = np.divide(quiet, np.maximum(rows, quiet), out=np.zeros(rows.shape), where=alive)
    return weights.reshape(power.shape)
