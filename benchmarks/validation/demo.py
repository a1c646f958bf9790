"""How often the demo's study gives its answer, on cohorts that it was not planned on.

Run: python benchmarks/validation/demo.py [COHORTS]

The people and efforts are the demo's, without the files. Every figure is simulated.
"""

import sys
import warnings

import numpy as np
import pandas as pd

from normalisation import DataWarning, fit_factors
from normalisation.methods.comparison.sides import group_ratios, person_ratios
from normalisation.report.demo import TRUTH, shows_sparing
from normalisation.simulate.spared_side import EFFORTS, GROUPS, OTHER, PAINFUL, demo_people
from normalisation.simulate.trials import simulate_trials

FIRST_SEED = 101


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


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    count, people, shown = int(sys.argv[1]) if sys.argv[1:] else 20, [], []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        people.append(cohort(seed))
        shown.append(shows_sparing(group_ratios(people[-1])))
        print(seed, shown[-1], flush=True)
    shown = pd.DataFrame(shown)
    print(f"\nOf {count} cohorts, sparing shows in:\n{shown.sum().to_string()}")
    print(f"The gains show it and MVC hides it in {(shown['gain'] & ~shown['mvc']).sum()}.\n")
    ratios = pd.concat(people).groupby(["group", "method"])["ratio"]
    print(ratios.agg(lambda own: np.exp(np.log(own).mean())).round(2).to_string())
