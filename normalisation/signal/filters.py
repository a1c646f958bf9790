"""Zero-phase filters on rows of evenly spaced samples, with sound edges."""

from functools import lru_cache

import numpy as np

from normalisation.signal.recursion import design, run_forward


def butterworth(
    rows: np.ndarray, rate_hz: float, order: int, above_hz: float = 0, below_hz: float = 0
) -> np.ndarray:
    """Keep what lies above and below the given frequencies, filtering forward and back.

    The record is mirrored at both ends for three periods of the lowest corner. SciPy's own padding
    is short and turns the signal upside down, which pins an envelope to its first and last sample.
    """
    chosen, filtered = design(order, above_hz, below_hz, rate_hz), np.empty(rows.shape)
    pad = round(3 * max(1, order / 4) * rate_hz / (above_hz or below_hz))
    # A row at a time stays in the processor's cache.
    for row, result in zip(rows, filtered, strict=True):
        forward = run_forward(chosen, _mirrored(row, pad, pad))
        result[:] = run_forward(chosen, forward[: pad - 1 : -1])[: pad - 1 : -1]
    filtered[~np.isfinite(rows.sum(axis=1))] = np.nan
    return filtered


def _mirrored(values: np.ndarray, before: int, after: int) -> np.ndarray:
    """A copy whose last axis goes on past its ends; `np.pad` does it, but is slow to start."""
    if max(before, after) >= values.shape[-1]:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(before, after)], mode="reflect")
    return np.concatenate([values[..., before:0:-1], values, values[..., -2 : -2 - after : -1]], -1)


def moving_median(rows: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    """The median of a centred window, with the record mirrored at both ends."""
    from scipy.ndimage import median_filter

    size = 2 * round((window_s * rate_hz - 1) / 2) + 1
    return np.array([median_filter(row, max(size, 1), mode="mirror") for row in rows])


def moving_mean(rows: np.ndarray, rate_hz: float, window_s: float) -> np.ndarray:
    """The mean of a centred window of exactly this length, with the record mirrored at both ends.

    An even window has no middle sample, so the two at its edges each count in part.
    """
    from scipy.ndimage import uniform_filter1d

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


def in_blocks(values: np.ndarray, size: int) -> np.ndarray:
    """A copy with the last axis cut into blocks; the last block is filled up by mirroring."""
    return _mirrored(values, 0, -values.shape[-1] % size).reshape(*values.shape[:-1], -1, size)


def quiet_weights(power: np.ndarray) -> np.ndarray:
    """One over a signal's local power, so that quiet stretches count most and dead ones not."""
    alive = power > 1e-12 * power.max()
    if not alive.any():
        return np.zeros_like(power)
    quiet = np.sort(power[alive])[alive.sum() // 10]
    return alive * quiet / np.maximum(power, quiet)
