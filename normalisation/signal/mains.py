"""Mains hum: found as a sharp line at 50 or 60 Hz, and removed by a notch that follows it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from normalisation.signal.filters import in_blocks, quiet_weights

_MAINS_HZ = (50, 60)
_BLOCK_S = 0.1  # whole cycles of both
_DRIFT_HZ = 0.3  # of the grid and of the recorder's clock
_NEIGHBOURS_HZ = 10
_HIGHEST_HZ = 500
_SHORTEST_S = 1.0
# A bin of EMG exceeds its neighbours' mean power this many times with a chance of e^-18.
_LINE_RATIO = 18
_LEAST_SHARE = 0.02  # of the power in the quiet parts; less moves no envelope by over 1 %
_FOLLOW_S = 0.25
_ROWS_AT_ONCE = 4  # the processor transforms so many in the time of one


class Hum(NamedTuple):
    """The hum in one row."""

    mains_hz: int
    lines_hz: tuple[float, ...]


def find_hum(rows: np.ndarray, rate_hz: float) -> dict[int, Hum]:
    """The hum of each row that has any, by row."""
    from scipy.fft import next_fast_len

    if rows.shape[1] < _SHORTEST_S * rate_hz:
        return {}
    size = next_fast_len(2 * rows.shape[1], real=True)
    found = {}
    for index, power in enumerate(_spectra(rows, rate_hz, size)):
        lines = {mains: _line(power, rate_hz / size, mains, _DRIFT_HZ) for mains in _MAINS_HZ}
        mains = max(lines, key=lambda each: lines[each][1])
        if lines[mains][1] > _LEAST_SHARE:
            found[index] = Hum(mains, _harmonics(power, rate_hz / size, lines[mains][0]))
    return found


def _spectra(rows: np.ndarray, rate_hz: float, size: int) -> Iterator[np.ndarray]:
    from scipy.fft import rfft

    for first in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[first : first + _ROWS_AT_ONCE]
        padded = np.zeros((len(some), size), np.float32)
        for row, target in zip(some, padded, strict=True):
            # Levelling the effort lets the quiet parts speak, where hum does its harm.
            blocks = _centred_blocks(row, rate_hz)
            blocks *= np.sqrt(quiet_weights(np.einsum("ij,ij->i", blocks, blocks)))[:, None]
            target[: blocks.size] = blocks.ravel() / (max(blocks.max(), -blocks.min()) or 1)
        for spectrum in rfft(padded):
            yield spectrum.real**2 + spectrum.imag**2


def hum_in(row: np.ndarray, rate_hz: float, hum: Hum) -> np.ndarray:
    """The hum's waveform: a sine for each line, whose size and phase may change slowly."""
    from scipy.ndimage import gaussian_filter1d

    blocks = _centred_blocks(row, rate_hz)
    samples = np.arange(blocks.size)
    # Trust a block by the power of its muscle, so that a swell of hum is followed.
    first = blocks @ np.exp(2j * np.pi * hum.mains_hz / rate_hz * np.arange(blocks.shape[1]))
    total = np.einsum("ij,ij->i", blocks, blocks)
    weights = quiet_weights(
        np.maximum(total - 2 * np.abs(first) ** 2 / blocks.shape[1], total / 100)
    )
    centres = samples.reshape(blocks.shape).mean(axis=1)
    counts = np.minimum(row.size - samples[:: blocks.shape[1]], blocks.shape[1])
    spread = _FOLLOW_S / _BLOCK_S
    support = gaussian_filter1d(weights * counts, spread, mode="constant")
    waveform = np.zeros(blocks.size)
    for line_hz in hum.lines_hz:
        wave = np.exp(2j * np.pi * line_hz / rate_hz * samples)
        sums = 2 * weights * (blocks * wave.conj().reshape(blocks.shape)).sum(axis=1)
        size = gaussian_filter1d(sums, spread, mode="constant") / np.where(support, support, 1)
        waveform += (np.interp(samples, centres, size) * wave).real
    # A stretch that was filled with a constant holds no hum.
    return (waveform * np.repeat(weights > 0, blocks.shape[1]))[: row.size]


def _centred_blocks(row: np.ndarray, rate_hz: float) -> np.ndarray:
    blocks = in_blocks(row, round(_BLOCK_S * rate_hz))
    blocks -= blocks.mean(axis=1, keepdims=True)
    blocks.ravel()[row.size :] = 0
    return blocks


def _line(power: np.ndarray, bin_hz: float, at_hz: float, within_hz: float) -> tuple[float, float]:
    """The frequency of a line near `at_hz` and its share of all power; a share of 0 if none."""
    centre, near, far = (round(hz / bin_hz) for hz in (at_hz, within_hz, _NEIGHBOURS_HZ))
    if centre + far >= power.size:
        return at_hz, 0.0
    peak = centre - near + int(power[centre - near : centre + near + 1].argmax())
    # The median of the neighbours, which for noise is ln 2 of their mean.
    background = np.sort(power[centre - far : centre + far])[far - 1 : far + 1].mean() / np.log(2)
    if power[peak] <= _LINE_RATIO * background:
        return at_hz, 0.0
    before, top, after = power[peak - 1 : peak + 2]
    if top <= max(before, after):  # the flank of something else
        return at_hz, 0.0
    shift = (before - after) / (2 * (before - 2 * top + after))
    return float((peak + shift) * bin_hz), float(power[peak - 2 : peak + 3].sum() / power.sum())


def _harmonics(power: np.ndarray, bin_hz: float, first_hz: float) -> tuple[float, ...]:
    multiples = first_hz * np.arange(2, _HIGHEST_HZ // first_hz + 1)
    lines = [_line(power, bin_hz, hz, _DRIFT_HZ) for hz in multiples]
    return (first_hz, *(hz for hz, share in lines if share))
