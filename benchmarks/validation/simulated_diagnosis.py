"""How often a lab's mistake is named, and how often a clean simulated person gets an alarm.

python benchmarks/validation/simulated_diagnosis.py [PEOPLE [CLEAN_PEOPLE [SEED]]]

Two of three people come from the whole-trunk simulator and one from the habit simulator. One in
four spares a side of the back. It exits with 1 if a target is missed. Without arguments it writes a
table of docs/validation/recordings.md. It needs ../shared/population.

`lab_mistakes.py` has the mistakes and their sizes, and each is printed. A case *moves* a result if
a channel's mean stress changes by over 15 %, and is *left ok* if such a channel has no finding.
The checks' limits were set on other seeds. Each case holds one mistake, of a form that the checks
were written for. Simulated fatigue leaves the spectrum alone, and simulated efforts repeat more
closely than real ones. A very heavy person's mass can be taken for pounds, which will be commoner
in a clinic.
"""

import sys
import warnings

import ct_trunks
import habit_simulator
import numpy as np
import pandas as pd
from lab_mistakes import MAY_BE_BEYOND, MISTAKES, SWAPS, Lab
from tables import publish

import spinemodel
from normalisation import DataWarning, fit_factors
from normalisation.data.findings import (
    kinds_of,
)
from normalisation.simulate.efforts import parse_efforts
from normalisation.simulate.people import Traits, person_columns
from normalisation.simulate.trials import simulate_trials
from normalisation.simulate.whole_trunk import any_person
from normalisation.visit.analysis.measured import factors_for, judged_trials
from normalisation.visit.diagnosis.diagnose import diagnose
from normalisation.visit.diagnosis.reach import reach_factors, reach_trials

MOVED, LEAST_CAUGHT, MOST_FALSE = 0.15, 0.9, 0.05
SETTINGS = {"estimator": "whole-trunk", "intervals": False}


def person(number, seed, efforts=("calibration", "task")):
    """A lab's trials of this person, and the side that they spare."""
    spared = {1: "left", 5: "right"}.get(number % 8)
    if number % 3 == 0:
        name = np.random.default_rng([seed, number]).choice(ct_trunks.people().index)
        made = habit_simulator.simulate(name, seed + number, spared)
        anatomy = spinemodel.person_anatomy(**made.about)
        about = {key: anatomy.attrs[key] for key in ("sex", "age_years", "height_m", "mass_kg")}
        return Lab(made.trials, about, anatomy), spared
    deficit = {spared[0].upper() + site: 0.55 for site in ("TE", "LE")} if spared else {}
    made = any_person(number, seed, Traits.parse({"whole_trunk": True, "deficit": deficit}))
    trials = simulate_trials(made, parse_efforts(efforts), raw=False)
    trials = [t.drop_attrs(deep=False).assign_attrs(_labels(t.attrs)) for t in trials]
    return Lab(trials, person_columns(made), made.anatomy), spared


def _labels(attrs):
    return {key: attrs[key] for key in ("role", "task", "repetition", "file")}


def results(lab):
    """The first mistake named; and each channel's mean stress in the tasks, and if it is ok."""
    diagnosis = diagnose(lab.trials, lab.setup())
    factors = fit_factors(lab.trials, "gain", SETTINGS, lab.anatomy)
    factors = reach_factors(factors, diagnosis.findings, lab.trials)
    judged = judged_trials(reach_trials(lab.trials, diagnosis.findings, factors))
    stress = factors["factor"].values * np.mean([t["envelope"].values.mean(1) for t in judged], 0)
    is_ok = np.any(
        [[not kinds_of(own) for own in factors_for(trial, factors)[1]] for trial in judged], axis=0
    )
    return next((each.kind for each in diagnosis.mistakes), "nothing"), stress, is_ok


def cases(number, seed):
    lab, _ = person(number, seed)
    _, clean, _ = results(lab)
    rng = np.random.default_rng([seed, number])
    spoilt = [
        (name, size, phrases, mistake(lab, size, rng))
        for name, (mistake, sizes, phrases) in (MISTAKES | MAY_BE_BEYOND).items()
        for size in sizes
        if lab.tasks() or "tasks" not in name
    ]
    # Fits to unchanged loads share one rehearsal, so they go first.
    spoilt.sort(key=lambda case: not case[0].startswith(("Amp", "Ele", "Fat", "Dis", "Nei")))
    for name, size, phrases, wrong in spoilt:
        if wrong is None:
            continue
        first, stress, is_ok = results(wrong)
        moved = np.abs(stress / clean - 1) > MOVED
        yield {
            "mistake": name,
            "size": f"{size:.3g}" if isinstance(size, float) else str(size),
            "cases": 1,
            "named": first in phrases,
            "moved": moved.any(),
            "caught": moved.any() and first in phrases and not (moved & is_ok).any(),
            "left ok": (moved & is_ok).any(),
            "named instead": f"{first}; " * (first not in {*phrases, "nothing"}),
        }


def false_alarms(count, seed):
    """Every fifth person also makes held and maximal efforts."""
    alarms, sparing, swapped = 0, 0, 0
    for number in range(1001, 1001 + count):
        lab, spared = person(number, seed, "all" if number % 5 == 0 else ("calibration", "task"))
        found = diagnose(lab.trials, lab.setup()).mistakes
        alarms, sparing = alarms + bool(found), sparing + bool(spared)
        swapped += bool(spared) and any(each.kind in SWAPS for each in found)
        for each in found:
            print(f"  person {number}, sparing {spared}: {each.sentence}", flush=True)
    print(f"Clean people with an alarm: {alarms} of {count}")
    print(f"People who spare a side and are told of a swap: {swapped} of {sparing}", flush=True)
    return alarms, swapped


def summary(table, alarms, clean):
    """The mistakes that the data should show together, and each of the others alone."""
    kinds = table["mistake"].where(~table["mistake"].isin(list(MISTAKES)), "Common mistakes")
    sums = table.groupby(kinds)[["cases", "named", "left ok"]].sum()
    rows = [(kind, f"{named}/{cases}", left) for kind, cases, named, left in sums.itertuples()]
    rows.append(("None (false alarms)", f"{alarms}/{clean}", ""))
    return pd.DataFrame(rows, columns=["Simulated", "Named", "Spoilt, yet `ok`"])


def main(people=12, clean=120, seed=2027):
    warnings.simplefilter("ignore", DataWarning)
    print("Simulated people.")
    alarms, swapped = false_alarms(clean, seed)
    met = alarms <= MOST_FALSE * clean and not swapped
    if people:
        table = pd.DataFrame(row for number in range(1, people + 1) for row in cases(number, seed))
        print(table.groupby(["mistake", "size"], sort=False).sum().to_string())
        total = table[table["mistake"].isin(list(MISTAKES))][["moved", "caught"]].sum()
        print(f"Caught {total['caught']} of the {total['moved']} that moved a result by over 15 %")
        met &= total["caught"] >= LEAST_CAUGHT * total["moved"]
        publish("simulated-mistakes", summary(table, alarms, clean))
    return met


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
