"""Butterworth filters as sums of one-pole filters, run a block of samples at a time.

They give what SciPy's `butter` and `sosfilt` give, and are tested against them. Importing
`scipy.signal` takes longer than reading and filtering all of a person's recordings.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

_BLOCK = 24
_MOST_DOUBLINGS = 40  # more blocks than any record has
_FORGOTTEN = 1e-18  # a share of a state that is lost in rounding


class Filter(NamedTuple):
    """What a filter makes of a block. A state has a real and an imaginary part for each pole."""

    response: np.ndarray  # (sample in, sample out), starting at rest
    to_state: np.ndarray  # (sample in, state at the block's end)
    from_state: np.ndarray  # (state at the block's start, sample out)
    decays: list[np.ndarray]  # of each pole's state over 1, 2, 4, ... blocks, until none is left
    keeps_offset: bool


@lru_cache(maxsize=32)
def design(order: int, above_hz: float, below_hz: float, rate_hz: float) -> Filter:
    """A high-, low- or band-pass by the bilinear transform. A corner of 0 is no corner."""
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
    poles, residues = poles[kept], (np.where(is_real, 1, 2) * residues)[kept]

    steps = np.arange(_BLOCK)
    powers = poles ** steps[:, None]
    impulse = np.r_[direct, (powers[:-1] @ residues).real]
    decays = [poles[:, None] ** _BLOCK]
    while np.abs(decays[-1]).max() > _FORGOTTEN and len(decays) < _MOST_DOUBLINGS:
        decays.append(decays[-1] ** 2)
    return Filter(
        np.triu(impulse[steps - steps[:, None]]),
        powers[::-1].copy().view(float),
        (powers * residues).conj().view(float).T.copy(),
        decays[:-1],
        not above_hz,
    )


def run_forward(chosen: Filter, row: np.ndarray) -> np.ndarray:
    """One filtered row, as if it had always stood at its first value."""
    blocks = np.zeros((-(-row.size // _BLOCK), _BLOCK))
    np.subtract(row, row[0], out=blocks.ravel()[: row.size])
    ends = (blocks @ chosen.to_state).view(complex)
    states = ends.T.copy()
    # Each round doubles the number of earlier blocks that a state remembers.
    for doubling, decay in enumerate(chosen.decays[: len(blocks).bit_length()]):
        states[:, 2**doubling :] += decay * states[:, : -(2**doubling)]
    ends[:] = states.T
    filtered = blocks @ chosen.response
    filtered[1:] += ends[:-1].view(float) @ chosen.from_state
    if chosen.keeps_offset:
        filtered += row[0]
    return filtered.ravel()[: row.size]
