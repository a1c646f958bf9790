"""The terms of the paper's fit and of any other joint's, which need no rehearsal."""

import numpy as np

from normalisation.gain.calibration import Calibration, Fit
from normalisation.gain.equations import NormalEquations, mean_activity, square_root
from normalisation.gain.problem import solve
from normalisation.gain.terms import MomentBalance, Prior, Scales, SideBand, Term

COMMON_LEVEL = "pull towards a common level"
COMMON_LEVEL_SD = 1.0  # of a working muscle's mean stress, as a share of the typical one
# Envelopes are smooth, so a calibration counts as this many measurements of each moment.
INDEPENDENT_SAMPLES = 30
_EXACT = 1e-14  # of the moments' squares: no residual is surely smaller


def least_squares(calibration: Calibration, without: int | None = None) -> Fit:
    """The moment balance of all the trials, or of all but one, with the estimator's other terms."""
    rough, settings = calibration.rough_fit(without), calibration.settings
    equations, mean = rough.equations, mean_activity(rough.trials)
    samples = INDEPENDENT_SAMPLES * max(trial.fitted().sum() for trial in rough.trials)
    size = np.sqrt(equations.total) or 1.0
    weight = samples / max(equations.cost(rough.factors) / size**2, _EXACT)

    terms: list[Term] = [balance(equations, mean, size, weight), SideBand(calibration.band)]
    if settings.estimator != "paper":
        terms += _common_level(rough.factors * mean, calibration.called_on)
    lengths = np.sqrt(np.diag(equations.gram))
    typical = mean * size / np.where(lengths > 0, lengths, np.inf)
    scales = Scales(calibration.labels.channel, mean, typical, weight)
    factors, costs = solve([*terms, *settings.terms], scales)
    return rough._replace(factors=factors, costs=costs)


def balance(
    equations: NormalEquations, mean: np.ndarray, size: float, weight: float
) -> MomentBalance:
    """Every sample's squared residual, as a row for each unknown and one for what none explains."""
    root, to_target = square_root(equations.gram)
    target = to_target @ equations.rhs
    beyond = np.sqrt(max(equations.total - target @ target, 0))
    moments = np.vstack([root / mean, np.zeros(mean.size)])
    return MomentBalance(moments / size, np.append(target, beyond) / size, weight)


def _common_level(stress: np.ndarray, called_on: np.ndarray) -> list[Term]:
    """A weak pull of the working muscles' stresses together. Their level is left to the data."""
    working = np.eye(stress.size)[np.flatnonzero(called_on)]
    if len(working) < 2 or not (typical := np.mean(working @ stress)):
        return []
    weights = (working - working.mean(axis=0)) / (COMMON_LEVEL_SD * typical)
    return [Prior(weights, np.zeros(stress.size), COMMON_LEVEL)]
