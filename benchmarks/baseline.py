"""The whole `spinegain fit` beside release 1.1.0's, on the same simulated people, taking turns.

Run, in a clone with its history: python benchmarks/baseline.py [RUNS]

What it has more than 1.1.0 is mostly SciPy's, pandas' and matplotlib's imports, and for each person
the whole-trunk fit, the ranges of the spine loads, the netCDF file and the figures.
"""

import io
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import inputs
import numpy as np
from page import write_target
from processes import fit

ROOT, RELEASE = Path(__file__).resolve().parents[1], "093f797"
MOST_RATIO = 1.6


def unpacked_release(folder):
    archive = subprocess.check_output(["git", "archive", "--format=zip", RELEASE], cwd=ROOT)
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        files.extractall(folder)
    return folder


def program(source):
    """The `spinegain` command of the code in this folder, whichever one is installed."""
    script = (
        f"import sys; sys.path.insert(0, {str(source)!r}); import normalisation.cli as cli\n"
        "assert cli.__file__.startswith(sys.path[0])\n"
        "sys.exit(cli.main())"
    )
    return sys.executable, "-c", script


def main(folder, runs):
    programs, met = (program(unpacked_release(folder / "release")), program(ROOT)), []
    for people, name in ((1, "1 person"), (10, "10 people")):
        inputs.ramps(study := folder / f"{people}", people)
        for each in programs if people == 1 else ():
            fit(study, each)  # compiles its code
        then, now = np.median([[fit(study, p).cpu_s for p in programs] for _ in range(runs)], 0)
        met.append(write_target(f"`fit` over 1.1.0's, {name}", now / then, "×", most=MOST_RATIO))
    return all(met)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 1))
