"""Gain errors, intervals, statuses and spared muscles, on simulated people.

python benchmarks/validation/simulated_gain.py [PART ...] [--people N] [--estimators NAME ...]

The fit was developed on every part but `unseen`, with other seeds. That one was written apart from
it. `apart`, `blind` and `fresh` were once held out too, and were then learnt from. But for `first`
and `load`, the bodies are CT trunks of ../shared/population, and the fit's anatomy is derived
afresh from the other half of them. Each part's own script gives its assumptions.

An error is the median absolute gain error over the ten sites, and like `ok` it counts the healthy
people. Coverage and `ok` but off also count those who spare a side. A full run writes the manual's
tables.
"""

import argparse
import sys
import warnings
from functools import partial
from importlib import import_module
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from tables import write_table

import spinemodel
from normalisation import DataWarning, fit_factors
from normalisation.data.findings import FAULT, findings_of
from normalisation.gain.calibration import Calibration
from normalisation.gain.evidence import Evidence
from normalisation.gain.models import model_of
from normalisation.gain.settings import GainSettings
from normalisation.simulate.people import Traits
from normalisation.simulate.trials import simulate_trials
from normalisation.simulate.whole_trunk import any_person, standard_stress
from spinemodel.anatomy.population import using_population

SEED = 2100
HABITS = ("relaxed", "toned", "braced", "load")
RULES = {"silent": "Silent", "squared": "SquaredStress", "synergies": "Synergies"}
DEVELOPED = (*HABITS, *RULES, "ceiling", "habit", "reflex", "first", "apart", "blind", "fresh")
HELD_OUT = "unseen"
# The healthy people in each part. A third as many spare a side, and as many both thoracic erectors.
PARTS = dict.fromkeys(DEVELOPED, 18) | {HELD_OUT: 60}
NEVER_THORACIC = ("load", "habit", "reflex")
SPARED_SHARE = 0.55  # gives a true left/right ratio near 0.47
THORACIC = [3, 8]
CHANGES = ("no rest", "4 µV", "half")
WHOLE, TENTHS, RATIO = "{:.0f}", "{:.1f}", "{:.2f}"
TABLES = {
    "gains": {
        "error": ("Error", WHOLE),
        "population": ("Population alone", WHOLE),
        "coverage": ("Coverage", WHOLE),
        "half-width": ("Half-width", WHOLE),
        "ok": ("`ok`", WHOLE),
        "ok but off": ("`ok` but off", TENTHS),
    },
    "spared-side": {
        "true ratio": ("True ratio", RATIO),
        "ratio": ("Estimated", RATIO),
        "told": ("Told `differs`", WHOLE),
        "told alike": ("Told `alike`", WHOLE),
        "healthy told": ("Healthy told `differs`", WHOLE),
    },
    "spared-thoracic": {
        "thoracic times": ("Gain over truth", TENTHS),
        "thoracic held": ("Coverage", WHOLE),
        "thoracic ok but off": ("`ok` but off", WHOLE),
    },
    "changes": {
        "no rest": ("Rest cut away", TENTHS),
        "4 µV": ("Noise of 4 µV", TENTHS),
        "half": ("Half the load", TENTHS),
    },
}


class Case(NamedTuple):
    trials: list
    anatomy: object
    gain: np.ndarray
    ratio: float  # left over right
    spared: str | None


def spared_in(part, count):
    sides = [*islice(cycle(["left", "left", "right", "right"]), count // 3)]
    thoracic = ["thoracic"] * (count // 3) * (part not in NEVER_THORACIC)
    return [None] * count + sides * (part != "load") + thoracic


def first_people(count):
    for number, spared in enumerate(spared_in("first", count), 1):
        sites = {None: [], "thoracic": ["RTE", "LTE"], "left": ["LTE", "LLE"]}.get(
            spared, ["RTE", "RLE"]
        )
        person = any_person(number, SEED, Traits(deficit=dict.fromkeys(sites, SPARED_SHARE)))
        truth = person.truth()
        area = (truth["force_gain"] / truth["gain"]).values
        stress = (person.electrodes.site @ standard_stress(person)).mean(axis=1)
        left, right = (np.average(stress[at], weights=area[at]) for at in ([8, 9], [3, 4]))
        trials = simulate_trials(person, raw=False)
        yield Case(trials, person.anatomy, truth["gain"].values, left / right, spared)


def simulator_of(part):
    if part in HABITS:
        return partial(simulator_of("plain"), habit=part)
    if part in RULES:
        return partial(
            simulator_of("ceiling"), rule=getattr(import_module("other_rules"), RULES[part])
        )
    return import_module(f"{part}_simulator").simulate


def ct_people(part, count):
    import ct_trunks

    unseen, first = ct_trunks.people().index[1::2], 7 * list(PARTS).index(part)
    for number, spared in enumerate(spared_in(part, count)):
        person = simulator_of(part)(
            unseen[(first + 37 * number) % len(unseen)], SEED + number, spared
        )
        anatomy = spinemodel.person_anatomy(**person.about)
        yield Case(person.trials, anatomy, person.gain, person.back_ratio, spared)


def fitted(case, **settings):
    found = fit_factors(case.trials, "gain", settings, case.anatomy)
    back = found.sel(pair="back muscles")
    return {name: found[name].values for name in ("factor", "factor_low", "factor_high")} | {
        "ok": found["status"].values == "ok",
        "ratio": back["side_ratio"].item(),
        "verdict": back["side_verdict"].item(),
        "fault": any(each.severity == FAULT for each in findings_of(found)),
    }


def population_alone(case):
    """What the loads, the size of the EMG and the population say, without the EMG's pattern."""
    settings = GainSettings()
    model = model_of(case.trials[0], settings, case.anatomy)
    trunk = Evidence(Calibration(case.trials, settings, model)).trunk
    stress = trunk.population.stress
    low, high = trunk.per_emg(stress.limits())
    gains = {"factor": trunk.per_emg(stress.estimate()), "factor_low": low, "factor_high": high}
    return gains | {"ok": low < 0, "ratio": 1.0, "verdict": "", "fault": False}


ESTIMATORS = {
    "default": fitted,
    "population": population_alone,
    "paper": partial(fitted, estimator="paper"),
}


def changes(case, gains):
    """How far the gains move under three changes that should not matter."""

    def working(trial):
        return trial.isel(time=(trial["force"] > 0.02 * trial["force"].max()).values)

    def noisy(trial):
        return trial.assign(
            envelope=trial["envelope"].copy(data=np.hypot(trial["envelope"], 0.004))
        )

    def halved(trial):
        return trial.assign(moment=trial["moment"] / 2)

    found = {}
    for name, change, times in zip(CHANGES, (working, noisy, halved), (1, 1, 0.5), strict=True):
        trials = [*map(change, case.trials)]
        other = fit_factors(trials, "gain", {"intervals": False}, case.anatomy)["factor"].values
        found[name] = np.abs(other / (times * gains) - 1)
    return found


def figures(rows):
    """In per cent, but for ratios. Those who spare both thoracic erectors count apart."""
    found = {key: np.array(rows[key].tolist()) for key in rows}
    gain, true, ok, spared = (found[key] for key in ("factor", "true", "ok", "spared"))
    healthy, thoracic = spared == "None", spared == "thoracic"
    sided, power = ~healthy & ~thoracic, np.where(spared == "left", 1, -1)
    off, both = np.abs(gain / true - 1), np.ix_(thoracic, THORACIC)
    held = (found["factor_low"] <= true) & (true <= found["factor_high"])
    by_site = np.median(off[healthy].reshape(-1, 5), axis=0)
    shares = {
        "error": np.median(off[healthy]),
        "coverage": held[~thoracic].mean(),
        "half-width": np.median((found["factor_high"] - found["factor_low"]) / 2 / gain),
        "ok": ok[healthy].mean(),
        "ok but off": (off > 0.5)[ok & ~thoracic[:, None]].mean(),
        "thoracic held": held[both].mean(),
        "thoracic ok but off": (ok & (off > 0.5))[both].mean(),
        "told": (found["verdict"] == "differs")[sided].mean(),
        "told alike": (found["verdict"] == "alike")[sided].mean(),
        "healthy told": (found["verdict"] == "differs")[healthy].mean(),
        "fault": found["fault"].mean(),
    }
    return {name: 100 * share for name, share in shares.items()} | {
        "RA EO IO TE LE": " ".join(f"{100 * each:.0f}" for each in by_site),
        "thoracic times": np.median((gain / true)[both]),
        "ratio": np.median((found["ratio"] ** power)[sided]),
        "true ratio": np.median((found["true_ratio"] ** power)[sided]),
    }


def results(part, count, estimators):
    cases = first_people(count) if part == "first" else ct_people(part, count)
    for number, case in enumerate(cases):
        truth = {"true": case.gain, "true_ratio": case.ratio, "spared": str(case.spared)}
        tried = number < (12 if part == HELD_OUT else 3)
        for name in estimators:
            row = ESTIMATORS[name](case)
            changed = changes(case, row["factor"]) if name == "default" and tried else {}
            habit = {"habit": (SEED + number) % 3}  # the held-out one chooses it so
            yield {"part": part, "estimator": name, "changes": changed} | truth | row | habit


def moved(rows):
    """The median change of a gain in per cent, under each change that should not matter."""
    tried = [each for each in rows["changes"] if each]
    return {name: 100 * np.median([each[name] for each in tried]) for name in CHANGES if tried}


def summary(groups):
    rows = {name: figures(own.drop(columns="changes")) | moved(own) for name, own in groups}
    return pd.DataFrame(rows).T.infer_objects()


def write_tables(table):
    def groups(estimator):
        rows = table[table["estimator"] == estimator]
        developed, unseen = (rows[(rows["part"] == HELD_OUT) == each] for each in (False, True))
        yield from ((part.title(), rows[rows["part"] == part]) for part in (*HABITS, "silent"))
        yield "The first three", rows[rows["part"].isin(HABITS[:3])]
        yield f"**All {len(DEVELOPED)}**", developed
        yield "**Unseen**", unseen
        for habit, name in enumerate(("relaxed", "usual", "guarded")):
            yield f"Unseen, {name}", unseen[unseen["habit"] == habit]

    found = summary(groups("default"))
    found["population"] = summary(groups("population"))["error"]
    pooled = found.index.str.match(r"\*|The")
    for name, columns in TABLES.items():
        rows = found if name == "gains" else found[pooled]
        cells = {title: rows[key].map(form.format) for key, (title, form) in columns.items()}
        write_table(name, pd.DataFrame(cells).reset_index(names="Simulated"))


def main():
    import ct_trunks
    import population

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS)
    parser.add_argument("--people", type=int)
    parser.add_argument(
        "--estimators", nargs="+", default=["default", "population"], choices=ESTIMATORS
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    warnings.simplefilter("ignore", RuntimeWarning)  # the mean of a group with nobody in it
    with using_population(population.derive(ct_trunks.people().index[::2])):
        rows = [
            row
            for part in args.parts
            for row in results(part, args.people or PARTS[part], args.estimators)
        ]
    table = pd.DataFrame(rows)
    print(summary(table.groupby(["estimator", "part"], sort=False)).round(2).to_string())
    if not sys.argv[1:]:
        write_tables(table)


if __name__ == "__main__":
    main()
