"""How often the demo's study gives its answer, on cohorts that it was not planned on.

Run: python benchmarks/validation/demo.py [COHORTS]

Without an argument it writes its table in docs/validation/gains.md. The ratio is the geometric mean
of the patients' painful over their other side of the back.

The people and efforts are the demo's, without the files. Every figure is simulated.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from tables import publish

from normalisation import DataWarning, fit_factors
from normalisation.methods.comparison.sides import group_ratios, person_ratios
from normalisation.report.demo import TRUTH, shows_sparing
from normalisation.simulate.spared_side import EFFORTS, GROUPS, OTHER, PAINFUL, PATIENT, demo_people
from normalisation.simulate.trials import simulate_trials

FIRST_SEED = 101
LABELS = {TRUTH: "Truth", "gain": "GAIN", "mvc": "MVC"}


def cohort(seed):
    rows = []
    for person, group in zip(demo_people(seed), GROUPS, strict=True):
        trials = simulate_trials(person, EFFORTS)
        (task,) = (trial for trial in trials if trial.attrs["role"] == "task")
        factors = {
            TRUTH: person.truth()["gain"],
            "gain": fit_factors(trials, "gain", {"intervals": False})["factor"],
            "mvc": fit_factors(trials, "mvc")["factor"],
        }
        for method, factor in factors.items():
            emg = task["envelope"].mean("time") * factor
            ratio = emg.sel(channel=PAINFUL).sum() / emg.sel(channel=OTHER).sum()
            rows.append((person.name, group, method, ratio.item()))
    return person_ratios(pd.DataFrame(rows, columns=["subject", "group", "method", "value"]))


def main(count=20):
    warnings.simplefilter("ignore", DataWarning)
    people = [cohort(FIRST_SEED + number) for number in range(count)]
    shown = pd.DataFrame(shows_sparing(group_ratios(each)) for each in people).sum()
    ratios = pd.concat(people).groupby(["group", "method"])["ratio"]
    means = ratios.agg(lambda own: np.exp(np.log(own).mean()))
    print(means.round(2).to_string())
    rows = [
        ["Spared over sound", *(f"{means[PATIENT, method]:.2f}" for method in LABELS)],
        ["Cohorts showing it", *(f"{shown[method]}/{count}" for method in LABELS)],
    ]
    return pd.DataFrame(rows, columns=["Demo", *LABELS.values()])


if __name__ == "__main__":
    publish("demo", main(*map(int, sys.argv[1:])))
