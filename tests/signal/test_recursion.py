import numpy as np
import pytest
from scipy import signal

from normalisation.signal.beats import _peaks
from normalisation.signal.filters import butterworth

BANDS = [
    *((0, 0.5, 100), (0, 0.5, 399), (0, 0.05, 100), (0, 25, 100), (0, 40, 5000), (0, 49.9, 100)),
    *((20, 0, 1000), (250, 0, 1000), (5, 0, 25_000), (20, 450, 1000), (7, 35, 1600)),
    *((10, 1000, 5000), (20, 499, 1000), (49, 51, 2000), (20, 111.85, 1000)),
]


@pytest.mark.parametrize("order", [1, 2, 3, 4, 10])
@pytest.mark.parametrize(("above_hz", "below_hz", "rate_hz"), BANDS)
def test_the_filter_is_scipys(order, above_hz, below_hz, rate_hz):
    rows = np.random.default_rng(order).normal(size=(2, 3001)) + np.array([[0], [3]])
    corners = [hz for hz in (above_hz, below_hz) if hz]
    kind = "bandpass" if len(corners) == 2 else "highpass" if above_hz else "lowpass"
    sections = signal.butter(order, np.squeeze(corners), kind, fs=rate_hz, output="sos")
    pad = round(3 * max(1, order / 4) * rate_hz / corners[0])
    padded = np.pad(rows, ((0, 0), (pad, pad)), "reflect")
    expected = signal.sosfiltfilt(sections, padded, padtype=None)[:, pad:-pad]
    found = butterworth(rows, rate_hz, order, above_hz, below_hz)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


def test_a_missing_sample_spoils_its_whole_row_and_no_other():
    rows = np.ones((2, 5000))
    rows[0, 2500] = np.nan
    found = butterworth(rows, 1000, 4, below_hz=200)
    assert np.isnan(found[0]).all() and (found[1] == 1).all()


@pytest.mark.parametrize("corners", [(0, 50), (60, 0), (30, 20), (20, 50)])
def test_an_impossible_band_is_refused(corners):
    with pytest.raises(ValueError, match="No filter"):
        butterworth(np.ones((1, 100)), 100, 2, *corners)


@pytest.mark.parametrize("seed", range(20))
def test_the_peaks_are_scipys(seed):
    values = np.random.default_rng(seed).normal(size=100 * seed + 2).round(seed % 4).clip(min=0)
    expected = signal.find_peaks(values, seed % 3, distance=9)[0]
    np.testing.assert_array_equal(_peaks(values, 30, seed % 3), expected)
