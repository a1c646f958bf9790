"""Gains and nothing else, as a researcher would script them: the baseline of `baseline.py`.

It checks and cleans nothing. Each person's moments for a unit of stress, for a newton on the cable
and from body weight come from a table, since it has no spine model.

Run: python benchmarks/bare_fit.py STUDY OUTPUT.csv
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.signal import butter, sosfiltfilt

RATE_HZ, STEP = 1600, 16
SITES = ["RRA", "REO", "RIO", "RTE", "RLE", "LRA", "LEO", "LIO", "LTE", "LLE"]
LOW_PASS = butter(4, 0.5, fs=RATE_HZ, output="sos")


def smooth(values):
    return sosfiltfilt(LOW_PASS, values, axis=0, padtype="even", padlen=6 * RATE_HZ)[::STEP]


study, gains = Path(sys.argv[1]), {}
for subject, trials in pd.read_csv(study / "trials.csv").groupby("subject"):
    model = pd.read_csv(study / "models" / f"{subject}.csv")
    unit_moment, terms, moments = model[SITES].to_numpy(), [], []
    for trial in trials.itertuples():
        table = pd.read_csv(study / trial.file)
        emg = table[[f"{site} (mV)" for site in SITES]].to_numpy()
        envelope, force = smooth(np.abs(emg - emg.mean(axis=0))), smooth(table["Force (N)"])
        terms.append((envelope[:, None] * unit_moment).reshape(-1, len(SITES)))
        moments.append((np.outer(force, model[trial.task]) + model["weight"].to_numpy()).ravel())
    gains[subject] = nnls(np.vstack(terms), np.concatenate(moments))[0]
pd.DataFrame(gains, SITES).T.to_csv(sys.argv[2])
