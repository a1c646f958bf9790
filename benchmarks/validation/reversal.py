"""How often the paper's reversal appears in simulated cohorts of ten.

Run: python benchmarks/validation/reversal.py [COHORTS]

Without an argument it writes its table in docs/validation/gains.md.

Cholewicki et al. (2011) found that MVC-normalised EMG varies less between people at relative force,
and GAIN-normalised EMG less at absolute force. The simulated people have the default traits, and
are analysed with the default settings of `spinegain compare`.

Only the order should agree. The sizes differ, because simulated people give a true maximum and
repeat themselves more closely than the paper's, whose gains had an ICC of 0.91.
"""

import sys
import warnings

import pandas as pd
from tables import publish

from normalisation import DataWarning, fit_factors
from normalisation.methods.comparison.cohort import compare_visits
from normalisation.methods.comparison.settings import CompareSettings
from normalisation.methods.comparison.visit import summarise_visit
from normalisation.simulate.efforts import STANDARD_RAMPS, efforts_of
from normalisation.simulate.people import draw_person
from normalisation.simulate.trials import simulate_trials

FIRST_SEED, PEOPLE = 1000, 10
EFFORTS = [*STANDARD_RAMPS, *efforts_of("task"), *efforts_of("maximum"), *efforts_of("mvc")]
SETTINGS = {"gain": {"intervals": False}, "mvc": {}, "none": {}}
EXPECTED = {"absolute": "gain", "relative": "mvc"}
PAPER = {"absolute": {"gain": 0.011, "mvc": 0.053}, "relative": {"gain": 0.081, "mvc": 0.017}}
LEVELS = {"absolute": "Equal force", "relative": "Equal share"}


def summary_of(person):
    def fit(method, trials):
        return fit_factors(trials, method, SETTINGS[method], person.anatomy)

    trials = simulate_trials(person, EFFORTS, raw=False)
    fitted = {method: fit(method, trials) for method in SETTINGS}
    return summarise_visit(trials, fitted, fit, CompareSettings())


def figures_of(seed):
    people = (draw_person(number, seed) for number in range(1, PEOPLE + 1))
    comparison = compare_visits({(person.name, ""): summary_of(person) for person in people})
    tables, figures = comparison.tables, {}
    variance = tables["variance"].set_index(["level_kind", "method"])["variance"]
    cv = tables["cv"].groupby(["level_kind", "method"])["cv_percent"].mean()
    tests = tables["f_tests"].query("smaller != 'none' and larger != 'none'")
    for test, advice in zip(tests.itertuples(), comparison.advice, strict=False):
        kind, as_published = test.level_kind, test.smaller == EXPECTED[test.level_kind]
        figures |= {f"{kind}: variance, {method}": variance[kind, method] for method in SETTINGS}
        figures |= {f"{kind}: CV %, {method}": cv[kind, method] for method in SETTINGS}
        figures |= {
            f"{kind}: F": test.F,
            f"{kind}: order as published": as_published,
            f"{kind}: and shown to differ": as_published and test.differ,
            f"{kind}: advised as published": advice.methods == (EXPECTED[kind],),
            f"{kind}: the other advised": advice.methods not in ((), (EXPECTED[kind],)),
            f"{kind}: a variance not above zero": test.variance_smaller <= 0,
        }
    for name in ("order as published", "and shown to differ"):
        figures[f"both: {name}"] = all(figures[f"{kind}: {name}"] for kind in EXPECTED)
    figures["ICC of gains, median"] = tables["repeatability"].query("method == 'gain'").icc.median()
    return figures


def main(count=10):
    warnings.simplefilter("ignore", DataWarning)
    results = pd.DataFrame(figures_of(FIRST_SEED + cohort) for cohort in range(count))
    print(f"Simulated: {count} cohorts of {PEOPLE}. The paper's variances: {PAPER}\n")
    print(results.select_dtypes(float).agg(["median", "min", "max"]).T.round(4), end="\n\n")
    print(f"Cohorts of {count}:\n{results.select_dtypes(bool).sum().to_string()}")
    return pd.DataFrame(
        {
            "Cohorts": label,
            "Same order": f"{results[f'{kind}: order as published'].sum()}/{count}",
            "Advised accordingly": f"{results[f'{kind}: advised as published'].sum()}/{count}",
        }
        for kind, label in LEVELS.items()
    )


if __name__ == "__main__":
    publish("reversal", main(*map(int, sys.argv[1:])))
