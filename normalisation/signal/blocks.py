"""Long rows of samples cut into blocks, and the mean and power of each block."""

from collections.abc import Iterator

import numpy as np

_CACHED_SAMPLES = 125_000


def few_at_a_time(rows: np.ndarray) -> Iterator[slice]:
    """Slices of so few rows that the work on them stays in the processor's cache."""
    count = max(1, _CACHED_SAMPLES // rows.shape[1])
    return (slice(first, first + count) for first in range(0, len(rows), count))


def mirror_parts(values: np.ndarray, before: int, after: int) -> list[np.ndarray]:
    """Parts that, end to end, go on past both ends of the last axis. `np.pad` is slow to start."""
    if max(before, after) >= values.shape[-1]:
        return [np.pad(values, [(0, 0)] * (values.ndim - 1) + [(before, after)], mode="reflect")]
    parts = [values[..., before:0:-1], values, values[..., -2 : -2 - after : -1]]
    return parts if before else parts[1:]


def in_blocks(values: np.ndarray, size: int) -> np.ndarray:
    """A copy with the last axis cut into blocks; the last block is filled up by mirroring."""
    filled = np.concatenate(mirror_parts(values, 0, -values.shape[-1] % size), axis=-1)
    return np.ascontiguousarray(filled).reshape(*values.shape[:-1], -1, size)


def _block_parts(values: np.ndarray, size: int) -> list[np.ndarray]:
    """The blocks of `in_blocks` in one or two parts, which spare a copy of the whole ones."""
    whole, rest = divmod(values.shape[-1], size)
    if not whole:
        return [in_blocks(values, size)]
    blocks = values[..., : whole * size].reshape(*values.shape[:-1], whole, size)
    if not rest:
        return [blocks]
    last = np.concatenate([values[..., -rest:], mirror_parts(values, 0, size - rest)[-1]], axis=-1)
    return [blocks, last[..., None, :]]


def centred_blocks(values: np.ndarray, size: int) -> np.ndarray:
    """The blocks of `in_blocks`, each less its own mean."""
    blocks = in_blocks(values, size)
    return np.subtract(blocks, _means_of(blocks)[..., None], out=blocks)


def _means_of(blocks: np.ndarray) -> np.ndarray:
    """The mean of each block. `mean` takes several times as long over short ones."""
    return blocks @ np.ones(blocks.shape[-1], blocks.dtype) / blocks.shape[-1]


def block_means(rows: np.ndarray, size: int) -> np.ndarray:
    """The mean of each block of `in_blocks`."""
    return np.concatenate([_means_of(part) for part in _block_parts(rows, size)], axis=-1)


def block_powers(rows: np.ndarray, size: int) -> np.ndarray:
    """The mean square of each block of `in_blocks`."""
    parts = _block_parts(rows, size)
    return np.concatenate([_means_of(np.square(part)) for part in parts], axis=-1)
