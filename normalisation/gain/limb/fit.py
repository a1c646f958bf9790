"""A limb's terms for the gain problem, on any part of the calibration."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from normalisation.gain.calibration import Calibration, Fit, called_on
from normalisation.gain.delay import LONGEST_DELAY_S
from normalisation.gain.equations import (
    NormalEquations,
    Observations,
    add_equations,
    normal_equations,
)
from normalisation.gain.least_squares import INDEPENDENT_SAMPLES, balance
from normalisation.gain.limb.forces import Drive, Movement
from normalisation.gain.limb.terms import AtMost, CommonLevel
from normalisation.gain.limb.unknowns import Layout
from normalisation.gain.problem import solve
from normalisation.gain.refits import quick_solve
from normalisation.gain.terms import Prior, Scales, SideBand

LEVEL_SD = 0.7  # of the logarithm of a muscle's working stress, about the level that all share
_IDLE_LEVEL, _IDLE_SD = 0.25, 1.2  # for a muscle that the load never calls on
_LEAST_ERROR = 0.01  # of a joint's moments


class Solved(NamedTuple):
    """One answer, and what its intervals are made from."""

    fit: Fit
    drive: Drive
    floors: list[np.ndarray]  # of each movement
    mean_emg: np.ndarray  # above those floors
    information: np.ndarray  # one over the covariance of the stresses, but for their common level
    level_sd: np.ndarray


class _Balance:
    """The moments of some movements, with each channel's level in them."""

    def __init__(self, layout: Layout, movements: Sequence[Movement]) -> None:
        self.layout, self.movements = layout, movements
        self.usual = np.nan_to_num(np.fmin.reduce([each.own_floor() for each in movements]))
        self.floors = [each.floor(self.usual) for each in movements]
        trials = self.observed(0.0)
        emg = np.hstack([each.activity[layout.own] for each in trials])
        self.mean = emg.mean(axis=1).clip(np.finfo(float).eps * emg.max())
        self.per_factor = layout.per_factor(self.mean)
        self.working = called_on(trials)[layout.own]
        self.sd = np.where(self.working, LEVEL_SD, _IDLE_SD)
        # What is alike among muscles is the stress while they work, however briefly that is.
        duty = self.mean**2 / np.mean(emg**2, axis=1).clip(self.mean**2)
        self.shape = duty * np.where(self.working, 1, _IDLE_LEVEL)
        self.duration_s = sum(each.step_s * each.unit_moment.any(axis=0).sum(1) for each in trials)
        self.squares = sum(each.step_s * np.sum(each.moment**2, axis=1) for each in trials)

    def observed(self, delay_s: float) -> list[Observations]:
        pairs = zip(self.movements, self.floors, strict=True)
        return [self.layout.observed(movement, floor, delay_s) for movement, floor in pairs]

    def equations(self, trials: Sequence[Observations], errors: np.ndarray) -> NormalEquations:
        """In mean stresses, and with each joint's summed squares divided by its `errors`."""
        weights = np.diag(np.sqrt(INDEPENDENT_SAMPLES / errors))
        gram, rhs, total = add_equations(normal_equations(each.mixed(weights)) for each in trials)
        return NormalEquations(
            gram / np.outer(self.per_factor, self.per_factor), rhs / self.per_factor, total
        )

    def errors(self, trials: Sequence[Observations], stress: np.ndarray) -> np.ndarray:
        """Each joint's summed squared residual."""
        left = [t.step_s * (t.moment - t.predict(stress / self.per_factor)) ** 2 for t in trials]
        least = _LEAST_ERROR**2 * np.maximum(self.squares, _LEAST_ERROR * self.squares.max())
        return np.asarray(np.hstack(left).sum(axis=1) + (least if least.any() else 1))

    def first_level(self, trials: Sequence[Observations]) -> float:
        """The level at which muscles that all worked alike would make moments of the right size."""
        alike = self.layout.expected(self.shape) - self.layout.expected(0 * self.shape)
        made = sum(t.step_s * np.sum(t.predict(alike / self.per_factor) ** 2) for t in trials)
        return float(np.sqrt(self.squares.sum() / made)) or 1.0

    def level(self, stress: np.ndarray, before: float) -> float:
        logs = np.log((stress[self.layout.own] / self.shape).clip(before / 5))
        return float(np.exp(np.average(logs, weights=self.sd**-2)))

    def rough(self, equations: NormalEquations, level: float) -> tuple[np.ndarray, float]:
        """Stresses and their cost without the upper limits, by non-negative least squares."""
        layout, typical = self.layout, level * self.shape
        pull = np.eye(layout.size)[layout.own] / (self.sd * typical)[:, None]
        priors = [*layout.priors(typical), Prior(pull, layout.expected(typical))]
        every = add_equations([equations, *map(_as_equations, priors)])
        # Only the centre of each channel's timing, or the delay would not be determined.
        rays = np.eye(layout.size)
        rays[:, layout.lagged] = rays[:, layout.tone] = 0
        stress = quick_solve(every, rays)
        return stress, every.cost(stress)


def solve_limb(calibration: Calibration, layout: Layout, movements: Sequence[Movement]) -> Solved:
    """The gains of these movements, which alone set the floors, levels, weights and delay."""
    moments, settings = _Balance(layout, movements), calibration.settings
    delay_s = 0.0 if isinstance(settings.delay_s, str) else settings.delay_s
    trials = moments.observed(LONGEST_DELAY_S / 4 if calibration.fits_delay else delay_s)
    level, errors = moments.first_level(trials), 0.1 * moments.errors(trials, np.zeros(layout.size))
    if calibration.fits_delay:
        trials = moments.observed(delay_s := _best_delay(moments, errors, level))
    for _ in range(2):
        stress, _ = moments.rough(moments.equations(trials, errors), level)
        level, errors = moments.level(stress, level), moments.errors(trials, stress)

    equations, typical = moments.equations(trials, errors), level * moments.shape
    priors = layout.priors(typical)
    terms = [
        balance(equations, np.ones(layout.size), 1.0, 1.0),
        CommonLevel(typical, moments.sd),
        *priors,
        AtMost(*layout.limits(moments.usual / moments.mean)),
        SideBand(calibration.band),
    ]
    size = np.full(layout.size, typical.mean())
    size[layout.passive] = 1
    scales = Scales(calibration.labels.channel, moments.per_factor, size, INDEPENDENT_SAMPLES)
    factors, costs = solve([*terms, *settings.terms], scales)
    return Solved(
        Fit(factors, delay_s, trials, equations, costs),
        layout.drive(factors, delay_s, moments.usual),
        moments.floors,
        moments.mean,
        add_equations([equations, *map(_as_equations, priors)]).gram,
        moments.sd,
    )


def _best_delay(moments: _Balance, errors: np.ndarray, level: float) -> float:
    """To 10 ms, from coarse steps to fine ones."""

    @cache
    def cost(ms: int) -> float:
        return moments.rough(moments.equations(moments.observed(ms / 1000), errors), level)[1]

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
