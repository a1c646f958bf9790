"""Our envelope and least squares beside pyomeca and cvxpy, on one simulated person's eight ramps.

Run: python benchmarks/envelope.py

The gains agree if the signals are mirrored at their ends, as ours are. With pyomeca's own padding
they differ more, since a 0.5 Hz filter misreads the ends of a record.
"""

import sys
import tempfile
import time
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import xarray as xr
from page import write_target
from pyomeca import Analogs

import spinemodel
from normalisation import envelope, fit_gains, read, select, simulate_study

RATE_HZ, STEP, RUNS = 1600, 16, 7
SITES = list(spinemodel.STANDARD_SITES)
ANATOMY = spinemodel.reference_anatomy()
UNIT_MOMENT = spinemodel.unit_moments(ANATOMY).transpose("channel", "joint", "axis")


def moments_at_100_hz(task, force_n):
    """Both sides get the same moments: the simulated force is smooth, so it needs no filter."""
    force = xr.DataArray(force_n[::STEP], {"time": np.arange(force_n.size)[::STEP] / RATE_HZ})
    moment = spinemodel.cable_moments(ANATOMY, task) * force + spinemodel.body_weight_moments(
        ANATOMY
    )
    return moment.transpose("joint", "axis", "time").assign_attrs(units="Nm")


def their_envelopes(arrays, mirrored=0):
    envelopes = []
    for values in arrays:
        padded = np.pad(values, ((0, 0), (mirrored, mirrored)), "reflect") if mirrored else values
        analogs = Analogs(padded, channels=SITES, time=np.arange(padded.shape[1]) / RATE_HZ)
        smooth = analogs.meca.center().meca.abs().meca.low_pass(order=4, cutoff=0.5, freq=RATE_HZ)
        envelopes.append(smooth.values[:, mirrored : mirrored + values.shape[1] : STEP])
    return envelopes


def their_fit(envelopes, moments):
    emg = np.hstack(envelopes)
    stacked = np.einsum("ct,ck->tkc", emg, UNIT_MOMENT.values.reshape(10, 18)).reshape(-1, 10)
    wanted = np.hstack([moment.values.reshape(18, -1) for moment in moments]).T.ravel()
    gain = cp.Variable(10, nonneg=True)
    stress = cp.multiply(gain, emg.mean(axis=1))
    band = [stress[5:] >= 0.75 * stress[:5], stress[5:] <= 1.25 * stress[:5]]
    cp.Problem(cp.Minimize(cp.sum_squares(stacked @ gain - wanted)), band).solve(cp.CLARABEL)
    return gain.value


def timed(jobs):
    """Each job's median time, with the jobs taking turns after one run to warm up."""
    seconds = {name: [] for name in jobs}
    for _ in range(RUNS + 1):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            seconds[name].append(time.process_time() - start)
    return {name: np.median(each[1:]) for name, each in seconds.items()}


def main(study):
    trials = pd.read_csv(study / "trials.csv")
    files = [study / file for file in trials["file"]]
    raw = [select(read(file), SITES) for file in files]
    arrays = [emg.values for emg in raw]
    forces = [select(read(file), "Force").values[0] for file in files]
    moments = [moments_at_100_hz(*pair) for pair in zip(trials["task"], forces, strict=True)]

    seconds = timed(
        {
            "their envelope": lambda: their_envelopes(arrays),
            "our envelope": lambda: [envelope(emg, "trunk-ramp") for emg in raw],
        }
    )
    envelopes = [envelope(emg, "trunk-ramp") for emg in raw]
    gains = fit_gains(envelopes, moments, UNIT_MOMENT, estimator="paper", intervals=False)[
        "factor"
    ].values
    apart = {
        edges: np.abs(their_fit(their_envelopes(arrays, mirrored), moments) / gains - 1).max()
        for edges, mirrored in (("pyomeca's own edges", 0), ("mirrored edges", 6 * RATE_HZ))
    }
    for edges, difference in apart.items():
        print(f"Largest difference in a gain, baseline with {edges}: {difference:.2%}")
    alone = seconds["their envelope"] / seconds["our envelope"]
    is_quick = write_target("pyomeca's envelopes over ours", alone, "×", least=1.5)
    return is_quick and apart["mirrored edges"] <= 0.01


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(not main(simulate_study(Path(folder), people=1, efforts="calibration")))
