"""The whole `spinegain fit` on ten minutes of real lifting, with motion capture.

Run: python benchmarks/lifting.py RECORDINGS

Every trial calibrates, which is the slowest case. `features.py` has a simulated recording as long.
"""

import math
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
from page import write_target
from processes import fit

TRIALS, MOST_S = 23, 30


def real_lifting(source, folder):
    """Trials of 27 s, which take the three real lifts in turn."""
    for name in ("study.toml", "subjects.csv"):
        shutil.copyfile(source / name, folder / name)
    trials, rows = pd.read_csv(source / "trials.csv"), []
    files = trials.filter(like="file")
    for number in range(1, math.ceil(TRIALS / len(trials)) + 1):
        shutil.copytree(source, folder / f"{number}", copy_function=shutil.copyfile)
        rows.append(trials.assign(repetition=number, **(f"{number}/" + files)))
    whole = pd.concat(rows).head(TRIALS).assign(role="calibration")
    whole.to_csv(folder / "trials.csv", index=False)
    return folder


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        cost = fit(real_lifting(Path(sys.argv[1], "lifting"), Path(scratch)))
    sys.exit(not write_target("Ten minutes' real lifting", cost.cpu_s, " s", most=MOST_S))
