"""A limb's terms for the gain problem, on any part of the calibration."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from normalisation.gain.calibration import Calibration, Fit
from normalisation.gain.delay import LONGEST_DELAY_S
from normalisation.gain.equations import (
    NormalEquations,
    Observations,
    add_equations,
    normal_equations,
)
from normalisation.gain.least_squares import INDEPENDENT_SAMPLES, balance
from normalisation.gain.limb.expectation import expected_stress
from normalisation.gain.limb.forces import Drive, Movement
from normalisation.gain.limb.terms import AtMost, Pull
from normalisation.gain.limb.unknowns import Layout
from normalisation.gain.problem import solve
from normalisation.gain.refits import quick_solve
from normalisation.gain.terms import Prior, Scales, SideBand

LEVEL_SD = 0.7  # of the logarithm of a muscle's mean stress, about what the load asks of it
# The gains weigh each moment as this many measurements, about what five seconds hold. The intervals
# count fewer, and no more in a longer trial, since much of the misfit returns with every stride.
_WEIGHT = 100
_LEAST_ERROR = 0.01  # of a joint's moments


class Solved(NamedTuple):
    """One answer, and what its intervals are made from."""

    fit: Fit
    drive: Drive
    floors: list[np.ndarray]  # of each movement
    mean_emg: np.ndarray  # above those floors
    information: (
        np.ndarray
    )  # one over the covariance of the stresses, without the pull on the gains


class _Balance:
    """The moments of some movements, with each channel's level in them."""

    def __init__(self, layout: Layout, movements: Sequence[Movement]) -> None:
        self.layout, self.movements = layout, movements
        self.usual = np.nan_to_num(np.fmin.reduce([each.floor() for each in movements]))
        self.floors = [each.floor(self.usual) for each in movements]
        trials = self.observed(0.0)
        emg = np.hstack([each.activity[layout.own] for each in trials])
        self.mean = emg.mean(axis=1).clip(np.finfo(float).eps * emg.max())
        self.per_factor = layout.per_factor(self.mean)
        expected = expected_stress(movements, layout.driven)
        self.typical, self.priors = layout.of_channels(expected), layout.priors(expected)
        self.beliefs = add_equations(map(_as_equations, self.priors))
        self.squares = np.hstack([each.step_s * each.moment**2 for each in trials]).sum(axis=1)
        largest = self.squares.max() or 1.0
        self.least = _LEAST_ERROR**2 * np.maximum(self.squares, _LEAST_ERROR * largest)

    def observed(self, delay_s: float) -> list[Observations]:
        pairs = zip(self.movements, self.floors, strict=True)
        return [self.layout.observed(movement, floor, delay_s) for movement, floor in pairs]

    def equations(self, trials: Sequence[Observations], errors: np.ndarray) -> NormalEquations:
        """In mean stresses, and with each joint's summed squares divided by its `errors`."""
        weights = np.diag(np.sqrt(_WEIGHT / errors))
        gram, rhs, total = add_equations(normal_equations(each.mixed(weights)) for each in trials)
        return NormalEquations(
            gram / np.outer(self.per_factor, self.per_factor), rhs / self.per_factor, total
        )

    def errors(self, trials: Sequence[Observations], stress: np.ndarray) -> np.ndarray:
        """Each joint's summed squared residual."""
        left = [t.step_s * (t.moment - t.predict(stress / self.per_factor)) ** 2 for t in trials]
        return np.asarray(np.hstack(left).sum(axis=1) + self.least)

    def rough(self, equations: NormalEquations) -> tuple[np.ndarray, float]:
        """Stresses and their cost without the upper limits, by non-negative least squares."""
        layout, same = self.layout, np.eye(self.layout.size)
        pull = Prior(
            same[layout.own] / (LEVEL_SD * self.typical)[:, None], self.typical @ same[layout.own]
        )
        gram, rhs, total = add_equations([equations, self.beliefs, _as_equations(pull)])
        # Only the centre of each channel's timing, or the delay would not be determined.
        kept = ~same[layout.lagged].any(axis=0)
        every = NormalEquations(gram[np.ix_(kept, kept)], rhs[kept], total)
        stress = quick_solve(every, np.eye(kept.sum()))
        return stress @ same[kept], every.cost(stress)


def solve_limb(calibration: Calibration, layout: Layout, movements: Sequence[Movement]) -> Solved:
    """The gains of these movements, which alone set the floors, levels, weights and delay."""
    moments, settings = _Balance(layout, movements), calibration.settings
    delay_s = 0.0 if isinstance(settings.delay_s, str) else settings.delay_s
    errors = 0.1 * moments.squares.clip(moments.least)
    if calibration.fits_delay:
        delay_s = _best_delay(moments, errors)
    trials = moments.observed(delay_s)
    for _ in range(2):
        errors = moments.errors(trials, moments.rough(moments.equations(trials, errors))[0])

    equations = moments.equations(trials, errors)
    terms = [
        balance(equations, np.ones(layout.size), 1.0, 1.0),
        Pull(moments.typical, LEVEL_SD),
        *moments.priors,
        AtMost(*layout.limits()),
        SideBand(calibration.band),
    ]
    size = np.full(layout.size, moments.typical.mean())
    size[layout.passive] = 1
    scales = Scales(calibration.labels.channel, moments.per_factor, size, _WEIGHT)
    factors, costs = solve([*terms, *settings.terms], scales)
    return Solved(
        Fit(factors, delay_s, trials, equations, costs),
        layout.drive(factors, delay_s, moments.usual),
        moments.floors,
        moments.mean,
        equations.gram * INDEPENDENT_SAMPLES / _WEIGHT + moments.beliefs.gram,
    )


def _best_delay(moments: _Balance, errors: np.ndarray) -> float:
    """To 10 ms, from coarse steps to fine ones."""

    @cache
    def cost(ms: int) -> float:
        return moments.rough(moments.equations(moments.observed(ms / 1000), errors))[1]

    every = range(0, round(1000 * LONGEST_DELAY_S) + 1, 10)
    best = min(every[::4], key=cost)
    for step in (20, 10):
        best = min((ms for ms in (best, best - step, best + step) if ms in every), key=cost)
    return best / 1000


def _as_equations(prior: Prior) -> NormalEquations:
    target = prior.weights @ prior.expected
    return NormalEquations(
        prior.weights.T @ prior.weights, prior.weights.T @ target, target @ target
    )
