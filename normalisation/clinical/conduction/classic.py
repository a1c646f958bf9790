"""The older estimators of delay, and the spectrum's own figures. Runs are single differentials."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks, resample_poly, welch

from normalisation.clinical.conduction.settings import PLAUSIBLE_M_S
from normalisation.signal.filters import butterworth
from normalisation.signal.gaps import nearest

_LANDMARKS_BELOW_HZ = 400
_LANDMARK_RATE_HZ = 8000
_FEWEST_LANDMARKS = 10
_DIP_SPAN_M = 0.024  # puts the first dip at 170 Hz for 4 m/s, where EMG has power
_PIECES_AT_ONCE = 1024
_DIP_CONTRAST = 1.5  # in power, on both sides


def zero_crossing_delay(runs: Sequence[np.ndarray], rate_hz: float) -> float:
    """The median time from a steep zero crossing to the nearest like one in the next signal."""
    return _landmark_delay(runs, rate_hz, peaks=False)


def peak_delay(runs: Sequence[np.ndarray], rate_hz: float) -> float:
    """The median time from a large peak to the nearest like one in the next signal."""
    return _landmark_delay(runs, rate_hz, peaks=True)


def spectral_dip_delay(runs: Sequence[np.ndarray], rate_hz: float, spacing_m: float) -> float:
    """The size of the delay from the first dip of a bipolar spectrum; NaN if there is no clear dip.

    Two electrodes cancel a wave as long as their distance. For neighbours that is far above the
    EMG's band, so the dip is sought between electrodes several places apart. Dividing by the
    neighbours' spectrum takes out the shape of the potentials.
    """
    places = min(max(2, round(_DIP_SPAN_M / spacing_m)), max(len(run) for run in runs))
    runs = [run for run in runs if len(run) >= places]
    wide = [
        run[at : at + places].sum(axis=0) for run in runs for at in range(len(run) - places + 1)
    ]
    hz, wide_power = _spectrum(np.array(wide), rate_hz, 0.06)
    ratio = wide_power / (_spectrum(np.concatenate(runs), rate_hz, 0.06)[1] + 1e-300)
    dip_m_s = hz * places * spacing_m
    within = (dip_m_s >= PLAUSIBLE_M_S[0]) & (dip_m_s <= PLAUSIBLE_M_S[1])
    depth = -np.log(ratio + 1e-12)
    dips = find_peaks(depth, height=-np.log(places), prominence=np.log(_DIP_CONTRAST))[0]
    dips = dips[within[dips]]
    return float(1 / (places * hz[dips[0]])) if dips.size else np.nan


def amplitude_and_frequencies(runs: Sequence[np.ndarray], rate_hz: float) -> tuple[float, ...]:
    """The RMS of the signals, and the mean and median frequency of their power."""
    signals = np.concatenate(runs)
    hz, power = _spectrum(signals, rate_hz, 0.25)
    if not power.any():
        return 0.0, np.nan, np.nan
    median_hz = np.interp(power.sum() / 2, power.cumsum() - power / 2, hz)
    return float(np.sqrt(np.mean(signals**2))), float(hz @ power / power.sum()), float(median_hz)


def _spectrum(signals: np.ndarray, rate_hz: float, piece_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The signals' mean spectrum. Padded pieces take 70 times their samples, so few go at once."""
    piece = min(round(piece_s * rate_hz), signals.shape[1])
    step = piece - 3 * piece // 4
    pieces = (signals.shape[1] - piece) // step + 1
    at_once, parts, weights = max(_PIECES_AT_ONCE // len(signals), 1), [], []
    for first in range(0, pieces, at_once):
        weights.append(min(at_once, pieces - first))
        few = signals[:, first * step : (first + weights[-1] - 1) * step + piece]
        hz, power = welch(few, rate_hz, nperseg=piece, noverlap=piece - step, nfft=round(rate_hz))
        parts.append(power.mean(axis=0))
    return hz, np.average(parts, axis=0, weights=weights)


def _landmark_delay(runs: Sequence[np.ndarray], rate_hz: float, peaks: bool) -> float:
    factor = -(-_LANDMARK_RATE_HZ // round(rate_hz))
    lags = []
    for run in runs:
        smooth = butterworth(run, rate_hz, 4, below_hz=_LANDMARKS_BELOW_HZ)
        for sign in (1, -1):
            marks = [_landmarks(sign * resample_poly(row, factor, 1), peaks) for row in smooth]
            lags += [_lags(first, second) for first, second in pairwise(marks)]
    pooled = np.concatenate(lags)
    if pooled.size < _FEWEST_LANDMARKS:
        return np.nan
    return float(np.median(pooled) / (factor * rate_hz))


def _landmarks(row: np.ndarray, peaks: bool) -> tuple[np.ndarray, np.ndarray]:
    """The times, in samples, of peaks or of downward crossings, and which of them stand out."""
    crossing = np.diff(row) if peaks else row
    at = np.flatnonzero((crossing[:-1] > 0) & (crossing[1:] <= 0))
    fall = crossing[at] - crossing[at + 1]
    clear = row[at + 1] > row.std() if peaks else fall > np.diff(row).std()
    return at + crossing[at] / fall, clear


def _lags(
    first: tuple[np.ndarray, np.ndarray], second: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    (times, clear), (later, later_clear) = first, second
    if not later.size:
        return np.empty(0)
    match = nearest(later, times[clear])
    return (later[match] - times[clear])[later_clear[match]]
