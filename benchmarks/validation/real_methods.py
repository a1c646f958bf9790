"""MVC, sub-maximal and hold detection on four real isometric efforts (Silva et al. 2024).

Usage: python benchmarks/validation/real_methods.py PATH/TO/elderly_isometric_ID13.xlsx

Each result is computed again with SciPy and pandas alone, and tests/methods/test_real_efforts.py
holds the two together. That checks the arithmetic, not the physiology. The efforts are one older
adult's (doi:10.1016/j.bspc.2023.105635, CC0). Gastrocnemius seems to hold only noise, and vastus
lateralis is far higher in another muscle's test than in its own; that check was written after
seeing this file.

The file states no units. EMG is taken as µV and force as kgf; no ratio below depends on either.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import butter, filtfilt

from normalisation import DataWarning, envelope, find_holds, fit_factors

RATE_HZ = 2000
CHANNELS = ["VL", "BF", "TA", "GL"]
SHEETS = ["EMG_VL", "EMG_BF", "EMG_TA", "EMG_LG"]  # each is the test of one of the channels
NEWTONS_PER_KGF = 9.80665


def read_sheets(path):
    return pd.read_excel(path, sheet_name=None, header=None, engine="calamine")


def trials_of(sheets, role):
    """The four efforts as trials, through spinegain's envelope."""
    trials = []
    for column, name in enumerate(SHEETS):
        time = sheets[name].index.to_numpy() / RATE_HZ
        emg = xr.DataArray(sheets[name].to_numpy().T, {"channel": CHANNELS, "time": time})
        force = xr.DataArray([sheets["DNM"][column]], {"channel": ["force"], "time": time})
        smooth = envelope(force, "envelope", low_pass_hz=6, low_pass_order=2)[0].drop_vars(
            "channel"
        )
        activity = envelope(emg, "reference-task", unit="µV")
        signals = {"envelope": activity, "force": NEWTONS_PER_KGF * smooth.interp_like(activity)}
        trials.append(xr.Dataset(signals, attrs={"role": role, "task": CHANNELS[column]}))
    return trials


def plain_envelope(sheet):
    """The same envelope in mV without spinegain, at the full rate: (time, channel)."""
    high = filtfilt(*butter(2, 20, "high", fs=RATE_HZ), sheet.to_numpy(), axis=0, padtype="even")
    low_pass = butter(2, 6, fs=RATE_HZ)
    return filtfilt(*low_pass, np.abs(high), axis=0, padtype="even", padlen=RATE_HZ) / 1000


def plain_mvc(sheets):
    means = [pd.DataFrame(plain_envelope(sheets[n])).rolling(RATE_HZ // 2).mean() for n in SHEETS]
    return pd.concat(means).max().to_numpy()


def plain_hold(sheets, name):
    """The start of the 2 s with the least force CV, its force in N and its mean envelopes."""
    force = filtfilt(*butter(2, 6, fs=RATE_HZ), sheets["DNM"][SHEETS.index(name)])
    windows = pd.Series(force).rolling(2 * RATE_HZ)
    last = int((windows.std() / windows.mean()).idxmin())
    held = slice(last + 1 - 2 * RATE_HZ, last + 1)
    activity = plain_envelope(sheets[name])[held].mean(axis=0)
    return held.start / RATE_HZ, NEWTONS_PER_KGF * force[held].mean(), activity


def main(path):
    warnings.simplefilter("ignore", DataWarning)
    sheets = read_sheets(path)
    mvc = fit_factors(trials_of(sheets, "mvc"), "mvc")
    table = mvc[["reference", "status"]].to_pandas()
    table["highest in"] = mvc["effort_task"].values[mvc["activity"].argmax("effort")]
    table["in its own test"] = np.diag(mvc["activity"])
    table["difference %"] = 100 * (mvc["reference"].values / plain_mvc(sheets) - 1)
    print("MVC (mV)", table.round(4).to_string(), sep="\n")

    references = trials_of(sheets, "reference")
    for name, trial in zip(SHEETS, references, strict=True):
        task = trial.attrs["task"]
        start_s, force_n, activity = plain_hold(sheets, name)
        print(f"\n{name}: by plain search, stillest from {start_s:.2f} s at {force_n:.1f} N")
        print(find_holds(trial["force"]).to_pandas().round(2))
        held = fit_factors(references, "submaximal", {"task": task})
        stillest = held["unsteadiness"].where(held["effort_task"] == task.lower()).argmin("effort")
        table = held[["reference", "status"]].to_pandas()
        table["stillest: difference %"] = 100 * (held["activity"][stillest].values / activity - 1)
        print(table.round(4).to_string())


if __name__ == "__main__":
    main(sys.argv[1])
