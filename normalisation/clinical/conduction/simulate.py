"""Simulated EMG under a row of electrodes: motor-unit potentials that travel along the fibres."""

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.history import record_step

_MOTOR_UNITS = 40
_FIRING_HZ, _FIRING_JITTER = (8, 25), 0.15
_WIDTH_MM = (7, 18)  # of a potential on the skin, from shallow to deep units
_VELOCITY_SCATTER = 0.04
_TO_FIRST_ELECTRODE_MM = 15.0
_BEYOND_LAST_MM = 30.0
_END_OF_FIBRE = 0.1  # of a potential's height
_RMS_MV = 0.3


def simulate_array_emg(
    velocity_m_s: float,
    *,
    electrodes: int = 4,
    spacing_mm: float = 5.0,
    rate_hz: float = 5000.0,
    duration_s: float = 3.0,
    snr_db: float = 30.0,
    slope_m_s2: float = 0.0,
    zone_mm: float = -_TO_FIRST_ELECTRODE_MM,
    seed: int = 0,
) -> xr.DataArray:
    """Simulated monopolar EMG (channel, time) in mV, with a known mean conduction velocity.

    Parameters
    ----------
    velocity_m_s
        The mean conduction velocity at the start, in m/s.
    electrodes
        How many electrodes lie in the row. They are named E1, E2 and so on.
    spacing_mm
        The distance from one electrode to the next, in mm.
    rate_hz
        The sampling rate, in Hz.
    duration_s
        The length of the record, in seconds.
    snr_db
        How far each electrode's own white noise lies below its signal, in dB.
    slope_m_s2
        The change of velocity each second, in m/s; below 0 in a tiring muscle.
    zone_mm
        Where the innervation zone lies, in mm along the row from the first electrode. The default
        is clear of the row.
    seed
        The same seed gives the same data.

    Examples
    --------
    >>> simulate_array_emg(4.0, duration_s=1).sizes
    Frozen({'channel': 4, 'time': 5000})
    """
    slowest = min(velocity_m_s, velocity_m_s + slope_m_s2 * duration_s)
    if min(slowest - 0.5, electrodes, spacing_mm, duration_s * rate_hz - 1, rate_hz) <= 0:
        raise InputError(
            "This cannot be simulated.",
            "Keep the velocity above 0.5 m/s throughout, and the counts and sizes above zero.",
        )
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    distance_mm = np.abs(np.arange(electrodes) * spacing_mm - zone_mm)
    emg = np.zeros((electrodes, time_s.size))
    for _ in range(_MOTOR_UNITS):
        firings_s = _firings(duration_s, rng)
        speeds = velocity_m_s + slope_m_s2 * firings_s.clip(0, duration_s)
        speeds *= 1 + _VELOCITY_SCATTER * rng.standard_normal(speeds.size)
        width_mm = np.exp(rng.uniform(*np.log(_WIDTH_MM)))
        height = rng.lognormal(0, 0.3) / width_mm
        emg += height * _train(firings_s, speeds, width_mm, distance_mm, rate_hz, time_s.size)
    emg *= _RMS_MV / emg.std()
    emg += _RMS_MV * 10 ** (-snr_db / 20) * rng.standard_normal(emg.shape)
    coords = {"channel": [f"E{number + 1}" for number in range(electrodes)], "time": time_s}
    data = xr.DataArray(emg, coords, ("channel", "time"), attrs={"units": "mV", "simulated": 1})
    return record_step(data, data, "simulate_array_emg", velocity_m_s=velocity_m_s, seed=seed)


def _firings(duration_s: float, rng: np.random.Generator) -> np.ndarray:
    interval_s = 1 / rng.uniform(*_FIRING_HZ)
    count = round((duration_s + 0.5) / interval_s * 1.1) + 2
    return np.cumsum(interval_s * (1 + _FIRING_JITTER * rng.standard_normal(count))) - 0.4


def _train(
    firings_s: np.ndarray,
    speeds_m_s: np.ndarray,
    width_mm: float,
    distance_mm: np.ndarray,
    rate_hz: float,
    samples: int,
) -> np.ndarray:
    """One unit's potentials, each worked out at its exact time and not shifted by samples."""
    tendon_mm = distance_mm.max() + _BEYOND_LAST_MM
    samples_per_mm = rate_hz / (1000 * speeds_m_s.min())
    around = np.arange(
        -round(5 * width_mm * samples_per_mm), round((tendon_mm + 5 * width_mm) * samples_per_mm)
    )
    at = np.round(firings_s * rate_hz).astype(int)[:, None] + around
    inside = (at >= 0) & (at < samples)
    travelled_mm = (1000 * speeds_m_s[:, None] * (at / rate_hz - firings_s[:, None]))[inside]
    # Dying out at the tendon shows in all electrodes at once, fading only slowly with distance.
    ending = _END_OF_FIBRE * np.exp(-(((travelled_mm - tendon_mm) / width_mm) ** 2))
    rows = []
    for distance in distance_mm:
        past = ((travelled_mm - distance) / width_mm) ** 2
        wave = (past - 1) * np.exp(-past / 2)  # three phases, as a current tripole gives
        fading = _BEYOND_LAST_MM / (tendon_mm - distance)
        rows.append(np.bincount(at[inside], wave + fading * ending, samples))
    return np.array(rows)
