"""How often `compare` reports a difference in simulated studies that have none, or have one.

Run: python benchmarks/validation/false_findings.py [STUDIES]

Without an argument it writes its table in docs/validation/gains.md: the median and the worst of the
designs with equal means, and two with a deficit. It prints every design, with how often the 95 %
interval of Hedges' g holds the truth. A design with a deficit gets a fifth of the studies.

A simulated person has a log-normal level, shared by ten muscles, and each muscle its own. Each of
four methods adds its own log-normal error, to the person and to each muscle. Making a group or a
session more varied leaves its mean as it is. Two designs draw values of other shapes.
"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
from tables import publish

from normalisation.outcomes.differences import ALPHA, differences
from normalisation.outcomes.statistics import contrast

ERRORS = np.array([0.25, 0.2, 0.15, 0.6])  # of gain, mvc, submaximal and none
MOST_FALSE_PERCENT, LEAST_HELD_PERCENT = 7, 93


class Design(NamedTuple):
    controls: int
    patients: int
    sessions: int = 1
    spread: float = 1  # the patients' over the controls'
    later_spread: float = 1  # the second session's over the first's
    deficit: float = 1  # what is left of the patients' first muscle
    muscles: int = 10
    methods: int = 4
    varied_muscles: int = 10  # those to which `spread` applies
    shape: str = "log-normal"


DESIGNS = {
    "4 and 4, alike": Design(4, 4),
    "12 and 12, alike": Design(12, 12),
    "20 and 6, alike": Design(20, 6),
    "12 people twice, no change": Design(12, 0, 2),
    "12 people twice, 1.5 times as varied the second time": Design(12, 0, 2, later_spread=1.5),
    "10 and 10 twice, alike": Design(10, 10, 2),
    "20 and 6 twice, patients 1.5 times as varied": Design(20, 6, 2, 1.5),
    "12 and 12, patients 1.5 times as varied": Design(12, 12, spread=1.5),
    "20 and 6, likewise": Design(20, 6, spread=1.5),
    "6 and 20, likewise": Design(6, 20, spread=1.5),
    "24 and 8, patients twice as varied": Design(24, 8, spread=2),
    "24 and 8, likewise, in three muscles only": Design(24, 8, spread=2, varied_muscles=3),
    "24 and 8, likewise, one method": Design(24, 8, spread=2, methods=1),
    "24 and 8, likewise, one muscle and method": Design(24, 8, spread=2, muscles=1, methods=1),
    "24 and 8, likewise, gamma values": Design(24, 8, spread=2, shape="gamma"),
    "24 and 8, three times as varied, normal values": Design(24, 8, spread=3, shape="normal"),
    "20 and 20, one muscle halved": Design(20, 20, deficit=0.5),
    "10 and 10, likewise": Design(10, 10, deficit=0.5),
    "10 and 10, likewise, one muscle and method": Design(10, 10, deficit=0.5, muscles=1, methods=1),
    "20 and 6, one muscle at a quarter": Design(20, 6, deficit=0.25),
}


def draw(rng, design, studies):
    """Values by person, session, study, method and muscle."""
    people, sessions, muscles = design.controls + design.patients, design.sessions, design.muscles
    scale = np.where(np.arange(people) < design.controls, 1, design.spread).reshape(-1, 1, 1, 1, 1)
    later = np.array([1, design.later_spread])[:sessions].reshape(-1, 1, 1, 1)
    errors = ERRORS[: design.methods, None] * later

    def varied(sd, sessions, methods, muscles):
        sd, size = sd * scale, (people, sessions, studies, methods, muscles)
        if design.shape == "gamma":
            return rng.gamma(1 / np.expm1(sd**2), np.expm1(sd**2), size)
        return rng.lognormal(-(sd**2) / 2, sd, size)

    values = 20 * varied(0.25, 1, 1, 1) * varied(0.25, 1, 1, muscles)
    values = values * varied(0.15 * later, sessions, 1, muscles)
    values = values * varied(errors / 2, sessions, design.methods, 1)
    values = values * varied(errors, sessions, design.methods, muscles)
    if design.shape == "normal":
        values = rng.normal(20, 2 * scale, values.shape)
    if design.varied_muscles < muscles:
        plain = draw(rng, design._replace(spread=1, varied_muscles=muscles), studies)
        values[..., design.varied_muscles :] = plain[..., design.varied_muscles :]
    values[design.controls :, ..., 0] *= design.deficit
    return values


def contrasts(values, design):
    """The two sides of each comparison that `compare` makes, and whether they are paired."""
    for each in (values[:, 0], *np.diff(values, axis=1).swapaxes(0, 1)) * bool(design.patients):
        yield each[design.controls :], each[: design.controls], False
    if design.sessions > 1:
        yield values[:, 1], values[:, 0], True


def true_g(design):
    """The population's g by method and muscle, where the patients have a deficit."""
    cv = np.sqrt(np.expm1(2 * 0.25**2 + 0.15**2 + 1.25 * ERRORS[: design.methods, None] ** 2))
    left = np.where(np.arange(design.muscles) == 0, design.deficit, 1)
    weights = design.controls - 1, design.patients - 1
    return (left - 1) / cv / np.sqrt((weights[0] + weights[1] * left**2) / sum(weights))


def reports(values, design):
    """Whether `compare` says that anything differs in one study."""
    names = ["subject", "session", "method", "channel"]
    index = pd.MultiIndex.from_product([*map(range, values.shape)], names=names)
    table = pd.DataFrame({"value": values.ravel()}, index).reset_index()
    table["group"] = np.where(table["subject"] < design.controls, "control", "patient")
    return differences(table, "value", None, None)[0]["differs"].any()


def shares(design, studies, seed):
    """Per cent of studies that report a difference, with any p under 0.05, and of g's held."""
    values = draw(np.random.default_rng(seed), design, studies)
    families = np.arange(values[0, 0].size) // design.muscles
    tests = [
        contrast(*(each.reshape(len(each), -1) for each in sides), paired, families)
        for *sides, paired in contrasts(values, design)
    ]
    p, p_skew, low, high = (
        np.stack([each[name].reshape(values.shape[2:]) for each in tests], axis=1)
        for name in ("p", "p_skew", "g_low", "g_high")
    )
    # No other study can report anything, and shuffling its people would take most of the time.
    possible = np.flatnonzero(p_skew.min(axis=(1, 2, 3)) * p_skew[0].size <= ALPHA)
    found = sum(reports(values[:, :, study], design) for study in possible)
    held = (low <= true_g(design)) & (true_g(design) <= high)
    held = held if design.deficit == 1 else held[..., 0]
    return 100 * np.array([found / studies, (p <= ALPHA).any(axis=(1, 2, 3)).mean(), held.mean()])


def main(count=1000):
    rows = {
        name: shares(design, count if design.deficit == 1 else count // 5, seed)
        for seed, (name, design) in enumerate(DESIGNS.items())
    }
    found = pd.DataFrame(rows, ["`compare`", "Any p<0.05", "g held"]).T
    print(f"Simulated, in per cent:\n{found.round(1).to_string()}")
    alike = found[[design.deficit == 1 for design in DESIGNS.values()]]
    shown = {
        "No difference, typical design": alike.median(),
        "No difference, worst design": alike.max(),
        "One muscle halved, groups of 20": found.loc["20 and 20, one muscle halved"],
        "Groups of 10": found.loc["10 and 10, likewise"],
    }
    table = pd.DataFrame(shown).T.drop(columns="g held")
    table = table.map(lambda percent: f"{percent:.{int(percent < 10)}f}")
    publish("false-findings", table.reset_index(names="Per cent"))
    return (
        alike["`compare`"].max() <= MOST_FALSE_PERCENT
        and found["g held"].min() >= LEAST_HELD_PERCENT
    )


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
