"""How far the fitted factors could be from the truth.

Errors of anatomy and of measurement are expressed as *disturbances*: rows that, each times its
own standard normal number, add to the right-hand side of the normal equations. The error of the
model itself has no such form, and is judged by a second fit that makes other assumptions.

- Anatomy: `area_error` and `moment_arm_error`, independent between channels. Half of the moment
  arms' variance is shared by the joints. The defaults are assumptions, for a scaled model.
- Scatter: a jackknife over at least 16 long blocks, since neighbouring samples of an envelope are
  far from independent.
- The model: a second fit without the band, in which differences between joints have 0.03 times
  the weight of their mean. Where the two fits disagree, the interval spans both.

Each of the 2000 seeded draws around a fit is solved exactly within its constraints, and the limits
are percentiles of the pooled draws. A gain at zero still gets an upper limit above zero, and one
that other channels can replace gets 0 to infinity.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from normalisation.gain.calibration import Calibration, Fit
from normalisation.gain.equations import (
    RANK_TOLERANCE,
    NormalEquations,
    Observations,
    add_equations,
    normal_equations,
)
from normalisation.gain.models import Spine
from normalisation.gain.refits import quick_solve, refit

DRAWS = 2000
Z_95 = 1.96
_LEAST_BLOCKS = 16
# A few channels cannot balance each joint of a chain, but they do hold the chain as a whole. So
# the second fit gives differences between joints this share of the weight of their mean.
_BETWEEN_JOINTS = 0.03
# What sets a channel apart from the others may be only its noise, if it is under this share of its
# moments' squares and not far above what the fit leaves unexplained.
_OWN_SHARE, _TIMES_UNEXPLAINED = 0.1, 20


class Spread(NamedTuple):
    """One fit and how it would scatter."""

    factors: np.ndarray
    equations: NormalEquations
    rays: np.ndarray
    disturbances: np.ndarray
    covariance: np.ndarray  # if no constraint held it
    free: np.ndarray  # factors that others can make up for

    def refits(self) -> np.ndarray:
        """Factors (draw, term) from disturbed equations, each within the constraints."""
        gram = self.equations.gram
        size = np.sqrt(np.diag(gram)) + np.finfo(float).tiny
        rows = self.disturbances / size
        values, vectors = np.linalg.eigh(rows.T @ rows)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * size
        draws = np.random.default_rng(0).standard_normal((DRAWS, len(size)))
        # Around the fit, not the data: data far beyond a constraint would put every draw on it.
        return refit(self.equations, self.rays, gram @ self.factors + draws @ root)


class Uncertainty(NamedTuple):
    """The fit as it was asked for, and one that weights the mean over joints and has no band."""

    own: Spread
    check: Spread

    def limits(self) -> np.ndarray:
        """95 % limits (2, term) over the refits of both fits, pooled."""
        low, high = np.quantile(np.vstack([each.refits() for each in self]), [0.025, 0.975], axis=0)
        factors = self.own.factors
        limits = [np.minimum(low, factors), np.maximum(high, factors)]
        return np.where(self.own.free, [[0.0], [np.inf]], limits)

    def margin(self, sums: np.ndarray) -> np.ndarray:
        """How far each row of `sums @ factors` may be off at 95 %, by the data alone."""
        centre = self.own.factors
        reach = [
            np.abs(sums @ (spread.factors - centre))
            + Z_95 * np.sqrt(np.abs(np.einsum("si,ij,sj->s", sums, spread.covariance, sums)))
            for spread in self
        ]
        return np.max(reach, axis=0)


def uncertainty_of(calibration: Calibration, fit: Fit) -> Uncertainty:
    """Everything that the intervals and statuses of a plain moment balance are made from."""
    axes, size = len(calibration.labels.axis), len(fit.factors)
    spreads = []
    for between_joints in (1, _BETWEEN_JOINTS):
        weights = [_weighting(trial, axes, between_joints) for trial in fit.trials]
        blocks = _blocks([t.mixed(own) for t, own in zip(fit.trials, weights, strict=True)])
        equations, rays, factors = add_equations(blocks), calibration.rays, fit.factors
        if between_joints < 1:
            factors = quick_solve(equations, rays := np.eye(size))
        shifts = sum(map(_shifts, fit.trials, weights)) * factors[:, None, None]
        rows = np.vstack([_anatomy(shifts, calibration), _jackknife(blocks, equations, factors)])
        inverse, free = _inverse(equations.gram, equations.gram)
        if not isinstance(calibration.model, Spine):  # whose rehearsal knows the EMG's noise
            free |= _told_apart_by_noise(equations, factors, inverse)
        errors = rows @ inverse
        spreads.append(Spread(factors, equations, rays, rows, errors.T @ errors, free))
    return Uncertainty(*spreads)


def _told_apart_by_noise(
    equations: NormalEquations, factors: np.ndarray, inverse: np.ndarray
) -> np.ndarray:
    """Least squares shares a load evenly among such channels, and seems sure of it."""
    inflation = np.diag(equations.gram) * np.diag(inverse)
    unexplained = equations.cost(factors) / (equations.total or 1)
    return inflation * min(_OWN_SHARE, _TIMES_UNEXPLAINED * unexplained) > 1


def _weighting(trial: Observations, axes: int, between_joints: float) -> np.ndarray:
    """The symmetric matrix that multiplies a residual before it is squared."""
    same, fitted = np.eye(len(trial.moment)), trial.fitted()
    axis = np.arange(len(same)) % axes
    together = (axis[:, None] == axis) & fitted[:, None] & fitted
    mean = together / np.maximum(together.sum(axis=0), 1)
    return mean + np.sqrt(between_joints) * (same - mean)


def _blocks(trials: Sequence[Observations]) -> list[NormalEquations]:
    """Equations of long stretches: neighbouring samples of an envelope are far from independent."""
    blocks, count = [], -(-_LEAST_BLOCKS // len(trials))
    for trial in trials:
        edges = np.unique(np.linspace(0, trial.activity.shape[1], count + 1).astype(int))
        blocks += [normal_equations(trial.part(slice(*span))) for span in pairwise(edges)]
    return blocks


def _jackknife(
    blocks: Sequence[NormalEquations], whole: NormalEquations, factors: np.ndarray
) -> np.ndarray:
    """A row for each block: how the factors move when it is left out."""
    gram = whole.gram
    grams = np.array([block.gram for block in blocks])
    pulls = np.array([block.rhs for block in blocks]) - grams @ factors
    # What all blocks pull for alike is held back by a constraint or the prior, and is no scatter.
    pulls -= grams @ _inverse(gram, gram)[0] @ pulls.sum(axis=0)
    moves = np.einsum("bij,bj->bi", _inverse(gram - grams, gram)[0], pulls)
    return moves @ gram * np.sqrt(1 - 1 / len(blocks))


def _anatomy(shifts: np.ndarray, calibration: Calibration) -> np.ndarray:
    """Rows for each channel's area, and for its moment arms.

    A muscle that lies far from one joint tends to lie far from the next, so half the variance of
    the moment arms about an axis is shared by the joints.
    """
    labels, settings, terms = calibration.labels, calibration.settings, len(shifts)
    channels = len(labels.channel)
    shifts = shifts[:channels].reshape(channels, -1, len(labels.axis), terms)
    arms = [each.reshape(-1, terms) for each in (shifts, shifts.sum(axis=1))]
    areas = shifts.sum(axis=(1, 2)) * settings.area_error
    return np.vstack([areas, np.vstack(arms) * settings.moment_arm_error / np.sqrt(2)])


def _shifts(trial: Observations, weights: np.ndarray) -> np.ndarray:
    """(term, component, term): what one term's moment there adds to each right-hand side."""
    if not trial.moves:
        products = trial.activity @ trial.activity.T * trial.step_s
        levers = trial.unit_moment @ weights @ weights
        return np.einsum("jk,ik,ji->jki", trial.unit_moment, levers, products)
    columns = trial.unit_moment * trial.activity[:, None]
    products = columns.transpose(1, 0, 2) @ (weights @ weights @ columns).transpose(1, 2, 0)
    return products.transpose(1, 0, 2) * trial.step_s


def _inverse(gram: np.ndarray, whole: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pseudo-inverses on the scale of `whole`, and the terms that lie in the null space."""
    lengths = np.sqrt(np.diag(whole))
    lengths = np.where(lengths > 0, lengths, 1)
    values, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
    kept = (values > 10 * RANK_TOLERANCE)[..., None, :]
    free = np.sum(vectors**2 * ~kept, axis=-1) > 1e-6
    vectors = vectors / lengths[:, None]
    inverse = (vectors * kept / np.where(kept, values[..., None, :], 1)) @ vectors.swapaxes(-1, -2)
    return inverse, free
