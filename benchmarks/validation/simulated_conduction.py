"""Known conduction velocities at 20 dB, beside a plain cross-correlation. All is simulated.

python benchmarks/validation/simulated_conduction.py

It writes a table of docs/validation/measures.md, of the larger error of the two models, and prints
every estimator's. Each model gives 100 records of four electrodes 5 mm apart, at 3 to 7 m/s, 2048
and 5000 Hz, in both directions.

Double differentials scatter in 500 ms because little signal is left above the noise, especially in
EMG with little power above 150 Hz. With little power at the spectral dip, that estimator is rough.
"""

import itertools

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import butter, correlate, resample_poly, sosfiltfilt
from tables import write_table

from normalisation import conduction_velocity, simulate_array_emg

SPACING_MM, SNR_DB, SEEDS = 5, 20, range(1000, 1005)
SHOWN = {
    "single": "Single differentials",
    "double": "Double differentials",
    "spectral dip": "Spectral dip",
}


def motor_units(velocity, rate_hz, seed):
    return simulate_array_emg(velocity, rate_hz=rate_hz, snr_db=SNR_DB, seed=seed)


def delayed_noise(velocity, rate_hz, seed):
    """A second model that shares no code with ours: one spectrum at every velocity, delayed."""
    rng, samples = np.random.default_rng(seed), 3 * rate_hz
    hz = np.fft.rfftfreq(samples, 1 / rate_hz)
    shape = hz / np.sqrt(hz**2 + 60**2) / (hz**2 + 120**2)
    delays = np.arange(4)[:, None] * SPACING_MM / 1000 / velocity
    source = np.fft.rfft(rng.normal(size=samples)) * shape
    emg = np.fft.irfft(source * np.exp(-2j * np.pi * hz * delays), samples)
    emg = 0.3 * (emg / emg.std() + 10 ** (-SNR_DB / 20) * rng.normal(size=emg.shape))
    coords = {"channel": list("ABCD"), "time": np.arange(samples) / rate_hz}
    return xr.DataArray(emg, coords, attrs={"units": "mV"})


def plain(emg, rate_hz, window_s, order):
    """Band-pass, z-score, upsample to 25 kHz and take the highest correlation."""
    band = butter(2, (10, 1000), "bandpass", fs=rate_hz, output="sos")
    rows = emg.copy(data=sosfiltfilt(band, emg)).sel(time=slice(*window_s)).values
    rows = resample_poly(np.diff(rows, order, axis=0), 25_000, rate_hz, axis=1)
    rows /= rows.std(axis=1, keepdims=True)
    curve = sum(correlate(b, a) for a, b in itertools.pairwise(rows))
    return 25 * SPACING_MM / abs(curve.argmax() - rows.shape[1] + 1)


def errors(model, window_s):
    cases = itertools.product((3, 4, 5, 6, 7), (2048, 5000), (1, -1), SEEDS)
    for number, (velocity, rate_hz, way, seed) in enumerate(cases):
        emg = model(velocity, rate_hz, 1000 * seed + number).isel(channel=slice(None, None, way))
        result = conduction_velocity(emg, SPACING_MM, window_s=window_s)
        found = result["estimate_m_s"].to_series()
        for name, order in (("plain single", 1), ("plain double", 2)):
            found[name] = plain(emg, rate_hz, result.attrs["window_s"], order)
        yield (100 * abs(found / velocity - 1)).to_dict() | {"ok": result["status"].item() == "ok"}


largest = {}
for model, window_s in itertools.product((motor_units, delayed_noise), (None, 0.5)):
    table = pd.DataFrame(errors(model, window_s))
    passed = table.pop("ok")
    print(
        f"\nSimulated {model.__name__}, window {window_s or 3} s: {passed.sum()} of 100 unflagged"
    )
    summary = {
        "median error %": table.median(),
        "largest": table.max(),
        "within 2 %": (table <= 2).sum(),
    }
    print(pd.DataFrame(summary).round(2))
    largest[f"{window_s or 3} s", model.__name__] = table.max()

worst = pd.DataFrame(largest).T.groupby(level=0).max().T.loc[list(SHOWN)].rename(SHOWN)
write_table("simulated-conduction", worst.round(1).rename_axis("Worst error, %").reset_index())
