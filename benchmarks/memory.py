"""The memory and processor time of three jobs, at their usual size and at ten times that.

Run: python benchmarks/memory.py [conduction] [minque] [gait]
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import spinegain as sg


def conduction(times, _):
    """A grid of 80 channels, for 10 s: 13 MB of samples."""
    columns = [[f"{column}{row}" for row in range(16)] for column in "abcde"]
    parts = (
        sg.simulate_array_emg(4.5, electrodes=16, rate_hz=2048, duration_s=10, seed=seed)
        for seed in range(len(columns))
    )
    rows = np.tile(np.vstack(list(parts)), times)
    emg = sg.make_signal(rows, np.ravel(columns).tolist(), rate_hz=2048, unit="mV")
    return lambda: sg.conduction_velocity(emg, 5, channels=columns)


def minque(times, _):
    """300 people at six levels, for ten muscles."""
    values = np.random.default_rng(0).normal(size=(10, 300 * times, 6))
    return lambda: sg.minque(
        xr.DataArray(values, dims=("muscle", "subject", "level")), fixed="level"
    )


def gait(times, folder):
    """Ten controls and their patients. Further people walk with the same recordings."""
    study = sg.simulate_gait_study(folder / "study")
    for name in ("subjects.csv", "trials.csv"):
        table = pd.read_csv(study / name, dtype=str)
        copies = (table.assign(subject=table["subject"] + f"-{at}") for at in range(times))
        pd.concat(copies).to_csv(study / name, index=False)
    return lambda: sg.gait_study(study, folder / "out")


def measured(job, times):
    """The seconds, the process's highest memory in MB, and how much of that the job added."""
    warnings.simplefilter("ignore", sg.DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        run = job(times, Path(folder))
        before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
        run()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return time.process_time() - start, peak / 1024, (peak - before) / 1024


def main():
    for job in (conduction, minque, gait):
        for times in (1, 10) if job.__name__ in sys.argv or len(sys.argv) < 2 else ():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                seconds, peak, added = fresh.submit(measured, job, times).result()
            print(
                f"{job.__name__} × {times}: {seconds:.1f} s, {peak:.0f} MB ({added:+.0f} MB)",
                flush=True,
            )


if __name__ == "__main__":
    main()
