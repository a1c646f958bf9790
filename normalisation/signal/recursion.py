"""Butterworth filters as sums of one-pole filters, run a block of samples at a time.

They give what SciPy's `butter` and `sosfiltfilt` give, and are tested against them. Importing
`scipy.signal` takes longer than reading and filtering all of a person's recordings.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

# The work on a block grows with the samples that it gives, so with a stride it may be longer.
_BLOCK, LONGEST_BLOCK = 32, 96
_MOST_DOUBLINGS = 40  # more blocks than any record has


class Filter(NamedTuple):
    """What a run forward and back makes of a block.

    A state has a real and an imaginary part for each pole. The forward one enters a block at its
    start, and the backward one at its end.
    """

    response: np.ndarray  # (sample in, sample out), with both states at rest
    to_states: np.ndarray  # (sample in, forward and backward state that leave)
    from_states: np.ndarray  # (forward and backward state that enter, sample out)
    turned: np.ndarray  # (forward state that enters, backward state that leaves)
    at_end: np.ndarray  # (last block's sample and forward state, backward state that enters it)
    decays: list[np.ndarray]  # (state, later state) over 1, 2, 4, ... blocks, until none is left
    keeps_offset: bool


@lru_cache(maxsize=32)
def design(
    order: int, above_hz: float, below_hz: float, rate_hz: float, stride: int, dtype: type
) -> Filter:
    """A high-, low- or band-pass. A corner of 0 is no corner. A block is whole strides long."""
    poles, residues, direct = _one_pole_parts(order, above_hz, below_hz, rate_hz)
    steps = np.arange(min(_BLOCK, LONGEST_BLOCK // stride) * stride)
    powers = poles ** steps[:, None]
    impulse = np.r_[direct, (powers[:-1] @ residues).real]
    decays = [poles**steps.size]
    forgotten = np.finfo(dtype).eps / 200  # a share of a state that is lost in rounding
    while np.abs(decays[-1]).max() > forgotten and len(decays) < _MOST_DOUBLINGS:
        decays.append(decays[-1] ** 2)
    # These three are the run forward. The run back is the same with the samples reversed.
    response = np.triu(impulse[steps - steps[:, None]])
    to_state = powers[::-1].copy().view(float)
    from_state = (powers * residues).conj().view(float).T
    at_end = np.outer(np.r_[response[:, -1], from_state[:, -1]], (1 / (1 - poles)).view(float))
    unit = np.eye(2 * poles.size).view(complex)
    return Filter(
        (response @ response.T).astype(dtype),
        np.hstack([to_state, response @ to_state[::-1]]).astype(dtype),
        np.vstack([from_state @ response.T, from_state[:, ::-1]]).astype(dtype),
        (from_state @ to_state[::-1]).astype(dtype),
        at_end.astype(dtype),
        [(unit * each).view(float).astype(dtype) for each in decays[:-1]],
        not above_hz,
    )


def _one_pole_parts(
    order: int, above_hz: float, below_hz: float, rate_hz: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The poles, their residues and the direct gain, by the bilinear transform."""
    if not 0 <= above_hz < (below_hz or rate_hz / 2) or below_hz >= rate_hz / 2:
        raise ValueError(f"No filter passes {above_hz:g} to {below_hz:g} Hz at {rate_hz:g} Hz.")
    low, high = np.tan(np.pi * np.array([above_hz, below_hz]) / rate_hz)
    unit = -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))
    if above_hz and below_hz:
        middle = unit * (high - low) / 2
        apart = np.sqrt(middle**2 - low * high)
        analogue, scale = np.r_[middle + apart, middle - apart], (high - low) ** order
    else:
        analogue, scale = (unit * low, 1.0) if above_hz else (unit * high, high**order)
    zeros = np.array([1.0] * order * bool(above_hz) + [-1.0] * order * bool(below_hz))
    poles, direct = (1 + analogue) / (1 - analogue), (scale / np.prod(1 - analogue)).real
    between = poles[:, None] - poles + np.eye(poles.size)
    residues = direct * np.prod((poles[:, None] - zeros) / between, axis=1)
    # A complex pole stands for its conjugate too.
    is_real = np.abs(poles.imag) < 1e-14
    kept = is_real | (poles.imag > 0)
    return poles[kept], (np.where(is_real, 1, 2) * residues)[kept], direct


def run_both_ways(chosen: Filter, parts: Sequence[np.ndarray], kept: slice) -> np.ndarray:
    """The `kept` samples of the rows that `parts` make end to end, filtered forward and back.

    Each run starts as if its input had always stood at its first value. A row with a missing or
    infinite sample comes out all NaN.
    """
    size, first = len(chosen.response), parts[0][:, :1].astype(chosen.response.dtype)
    # The rows are lengthened at the start, where they are at rest, to end with a whole block.
    lead = -sum(part.shape[1] for part in parts) % size
    rows = np.concatenate([first.repeat(lead, axis=1), *parts], axis=1, dtype=first.dtype)
    rows -= first
    blocks = rows.reshape(len(rows), -1, size)

    # States are (row, state, block): with so few of them, the long axis must be the inner one.
    states = chosen.to_states.T @ blocks.mT
    is_broken = ~np.isfinite(states[:, 0].sum(axis=1))
    forward, backward = states[:, : len(chosen.turned)], states[:, len(chosen.turned) :]
    forward[:] = _entering(forward, 0, chosen.decays)
    last = np.hstack([blocks[:, -1], forward[..., -1]]) @ chosen.at_end
    backward += chosen.turned.T @ forward
    backward[..., ::-1] = _entering(backward[..., ::-1], last, chosen.decays)

    start, phase = divmod(lead + kept.start, kept.step)
    filtered = blocks @ chosen.response[:, phase :: kept.step].copy()
    filtered += states.mT @ chosen.from_states[:, phase :: kept.step].copy()
    filtered[is_broken] = np.nan
    count = len(range(kept.start, kept.stop, kept.step))
    filtered = filtered.reshape(len(rows), -1)[:, start : start + count]
    return filtered + first if chosen.keeps_offset else filtered


def _entering(leaving: np.ndarray, first: np.ndarray | int, decays: list[np.ndarray]) -> np.ndarray:
    """The state (row, state, block) that enters each block, from what each alone would leave."""
    states = np.empty(leaving.shape, leaving.dtype)
    states[..., 0], states[..., 1:] = first, leaving[..., :-1]
    # Each round doubles the number of earlier blocks that a state remembers.
    for doubling, decay in enumerate(decays[: leaving.shape[2].bit_length()]):
        states[..., 2**doubling :] += decay.T @ states[..., : -(2**doubling)]
    return states
