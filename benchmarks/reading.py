"""Reading the simulated recordings (plain CSV): spinegain against pandas, in CPU time.

Run: python benchmarks/reading.py

Ours also finds the dialect, checks every row and labels the arrays.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from page import write_target

from normalisation import read, simulate_study

RUNS, TARGET = 15, 1.5


def seconds(reader, files):
    start = time.process_time()
    for file in files:
        reader(file)
    return time.process_time() - start


with tempfile.TemporaryDirectory() as folder:
    study = simulate_study(Path(folder), people=1, efforts="calibration")
    files = sorted(study.glob("recordings/*/*.csv"))
    table, signal = pd.read_csv(files[0]), read(files[0])["clock_0"]["signal"]
    np.testing.assert_allclose(signal.T, table.iloc[:, 1:], rtol=1e-12)
    print(f"{len(files)} files of {table.shape[0]} rows and {table.shape[1]} columns")
    windows = [Path(folder, f"windows_{file.name}") for file in files]
    for file, copy in zip(files, windows, strict=True):
        copy.write_bytes(file.read_bytes().replace(b"\r", b"").replace(b"\n", b"\r\n"))
    ratios = []
    for name, each in (("Unix line ends", files), ("Windows line ends", windows)):
        runs = np.array([[seconds(pd.read_csv, each), seconds(read, each)] for _ in range(RUNS)])
        theirs_ms, ours_ms = 1000 * np.median(runs, axis=0)
        ratios.append(np.median(runs[:, 1] / runs[:, 0]))
        print(
            f"{name}: pandas {theirs_ms:.0f} ms, spinegain {ours_ms:.0f} ms, {ratios[-1]:.2f} times"
        )
sys.exit(not write_target("Reading CSV over pandas", max(ratios), "×", most=TARGET))
