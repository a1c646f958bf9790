"""Zero-phase filters on rows of evenly spaced samples, with sound edges."""

from functools import lru_cache

import numpy as np

from normalisation.signal.blocks import few_at_a_time, mirror_parts
from normalisation.signal.recursion import LONGEST_BLOCK, design, run_both_ways


def butterworth(
    rows: np.ndarray,
    rate_hz: float,
    order: int,
    above_hz: float = 0,
    below_hz: float = 0,
    *,
    stride: int = 1,
    dtype: type = np.float64,
) -> np.ndarray:
    """Keep what lies above and below the given frequencies, filtering forward and back.

    The record is mirrored at both ends for three periods of the lowest corner. SciPy's own padding
    is short and turns the signal upside down, which pins an envelope to its first and last sample.
    With a `stride`, only every so many samples are worked out, from the first on.
    """
    if stride > LONGEST_BLOCK:
        return butterworth(rows, rate_hz, order, above_hz, below_hz, dtype=dtype)[:, ::stride]
    chosen = design(order, above_hz, below_hz, rate_hz, stride, dtype)
    pad = round(3 * max(1, order / 4) * rate_hz / (above_hz or below_hz))
    kept = slice(pad, pad + rows.shape[1], stride)
    filtered: np.ndarray = np.empty(rows[:, ::stride].shape, dtype)
    for few in few_at_a_time(rows):
        filtered[few] = run_both_ways(chosen, mirror_parts(rows[few], pad, pad), kept)
    return filtered


def running_mean(rows: np.ndarray, size: int) -> np.ndarray:
    """The mean of a few samples around each along the last axis, as SciPy's `uniform_filter1d`."""
    before, after, count = size // 2, (size - 1) // 2, rows.shape[-1]
    if size <= count:
        parts = [rows[..., :before][..., ::-1], rows, rows[..., ::-1][..., :after]]
    else:
        parts = [np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(before, after)], mode="symmetric")]
    # A window is made of sums over 1, 2, 4, ... samples. A cumulative sum would lose quiet parts.
    sums, total = np.concatenate(parts, axis=-1, dtype=float), np.zeros(rows.shape)
    for width in (2**bit for bit in range(size.bit_length())):
        if width > 1:
            sums = sums[..., : -width // 2] + sums[..., width // 2 :]
        if size & width:
            total += sums[..., size % width :][..., :count]
    return total / size


@lru_cache
def fast_length(least: int) -> int:
    """The first length from `least` on that has no prime factor above 5, for a quick transform.

    >>> fast_length(48_002)
    48600
    """
    powers = range(least.bit_length())
    odd = (3**threes * 5**fives for threes in powers for fives in powers)
    return min(each << ((least - 1) // each).bit_length() for each in odd)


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
