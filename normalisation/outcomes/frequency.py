"""The median frequency of raw EMG, and how fast it falls in a sustained effort."""

import numpy as np
import xarray as xr
from scipy.signal import periodogram
from scipy.stats import linregress

from normalisation.data.errors import InputError
from normalisation.data.history import record_step
from normalisation.data.kinds import RAW
from normalisation.data.steps import takes
from normalisation.outcomes.amplitude import rows_and_time

BAND_HZ = (20.0, 450.0)
WINDOW_S = 1.0
# What `frequency_trend` gives for each channel.
TREND = ("median_hz", "initial_hz", "slope_hz_per_s", "slope_percent_per_s", "r_squared")

_FEWEST_WINDOWS = 3
# Slower than this, part of the EMG's band is missing and the median comes out too low.
_SLOWEST_HZ = 900
_UNITS = ("Hz", "Hz", "Hz/s", "%/s", "1")


@takes(emg=RAW)
def median_frequency(emg: xr.DataArray, *, window_s: float = WINDOW_S) -> xr.Dataset:
    """The frequency that halves the EMG's power between 20 and 450 Hz, window by window.

    The result has `frequency` (channel, time), its mean `median_hz`, and of the straight line
    through it `initial_hz`, `slope_hz_per_s`, `slope_percent_per_s` and `r_squared`.

    Parameters
    ----------
    emg
        Raw EMG (channel, time), cut to the steady effort; best after `clean_emg`.
    window_s
        The length of each window in seconds. Three at least must fit.

    Examples
    --------
    >>> time = np.arange(20000) / 2000
    >>> falling = np.sin(2 * np.pi * (100 * time - time**2))  # from 100 Hz, by 2 Hz a second
    >>> result = median_frequency(xr.DataArray([falling], {"channel": ["VL"], "time": time}))
    >>> round(result["initial_hz"].item()), round(result["slope_hz_per_s"].item(), 1)
    (100, -2.0)
    """
    rows, time = rows_and_time(emg)
    centres, frequency = window_medians(rows, time, window_s)
    trend = frequency_trend(centres - time[0], frequency)
    variables = {
        name: ("channel", values, {"units": unit})
        for name, values, unit in zip(TREND, trend.T, _UNITS, strict=True)
    }
    result = xr.Dataset(variables, {"channel": emg["channel"].values, "time": centres})
    result["frequency"] = (("channel", "time"), frequency, {"units": "Hz"})
    return record_step(result, emg, "median_frequency", window_s=window_s)


def window_medians(
    rows: np.ndarray, time: np.ndarray, window_s: float = WINDOW_S
) -> tuple[np.ndarray, np.ndarray]:
    """The middle of each window, and the median frequency (channel, window); NaN at a gap."""
    rate_hz = (time.size - 1) / (time[-1] - time[0])
    if round(rate_hz) < _SLOWEST_HZ:
        raise InputError(
            f"At {rate_hz:.4g} Hz, the record lacks part of the band of a median frequency.",
            f"Export raw EMG at {_SLOWEST_HZ} Hz or more.",
        )
    if not window_s >= 0.1:
        raise InputError(f"A window of {window_s} s is too short.", "Use 0.1 s or more.")
    size = round(window_s * rate_hz)
    if (count := time.size // size) < _FEWEST_WINDOWS:
        raise InputError(
            f"The effort lasts {time[-1] - time[0]:.2g} s, too short to give a slope.",
            f"It needs a steady effort of {_FEWEST_WINDOWS * window_s:g} s or more.",
        )
    windows = rows[:, : count * size].reshape(len(rows), count, size)
    hertz, power = periodogram(windows, rate_hz, "hann")
    band = (hertz >= BAND_HZ[0] - 1e-6) & (hertz <= BAND_HZ[1] + 1e-6)
    power, step = power[..., band], rate_hz / size
    summed = power.cumsum(axis=-1)
    half = summed[..., -1:] / 2
    middle = (summed >= half).argmax(axis=-1, keepdims=True)
    # Each bin's power is spread evenly over its width.
    own, through = (np.take_along_axis(each, middle, -1) for each in (power, summed))
    frequency = hertz[band][middle] + step * (
        0.5 - (through - half) / np.where(own > 0, own, np.nan)
    )
    return time[: count * size].reshape(count, size).mean(axis=1), frequency[..., 0]


def frequency_trend(elapsed_s: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """`TREND` as (channel, value), by least squares over the windows that have a median."""
    trend = np.full((len(frequency), len(TREND)), np.nan)
    for row, values in zip(trend, frequency, strict=True):
        if (known := np.isfinite(values)).sum() < _FEWEST_WINDOWS:
            continue
        slope, initial, r, *_ = linregress(elapsed_s[known], values[known])
        row[:] = values[known].mean(), initial, slope, 100 * slope / initial, r**2
    return trend
