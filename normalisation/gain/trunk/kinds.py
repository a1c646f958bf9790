"""Which kind of person a pattern belongs to.

People recruit their muscles in many ways that no rehearsal covers, but a healthy person does much
the same on both sides. So a spared side is judged only by how the two sides differ.
"""

import numpy as np
from scipy.special import softmax

from normalisation.gain.trunk.assumptions import assumed, span
from normalisation.gain.trunk.expectation import (
    Expectation,
    mean_and_covariance,
    whitening,
    with_mismatch,
)
from normalisation.gain.trunk.habits import EVEN, KIND_PRIOR, SPARES_LUMBAR, SPARES_THORACIC
from normalisation.gain.trunk.rehearsal import Rehearsal

_UNEVENNESS = np.geomspace(*span("unevenness"), 6)
_STRENGTH = np.linspace(*span("shows"), 3)
_SYMMETRIC = [EVEN, SPARES_THORACIC, SPARES_LUMBAR]


def kind_weights(
    seen: np.ndarray, patterns: np.ndarray, rehearsal: Rehearsal, expectation: Expectation
) -> np.ndarray:
    """The chance (..., kind) of each kind, given the pattern `seen`."""
    kind = np.where(np.isin(rehearsal.kind, _SYMMETRIC), EVEN, rehearsal.kind)
    fits = _by_sides(seen, patterns, kind, expectation.weight, rehearsal.opposite())
    whiten = whitening(with_mismatch(expectation.pattern_spread))
    apart = (seen[..., None, :] - expectation.pattern_means[_SYMMETRIC]) @ whiten.T
    # Sparing on both sides shows only in details of a pattern, which differ between habits too.
    evidence = -assumed("shift_shows") * np.square(apart).sum(axis=-1) / 2
    among = softmax(np.log(KIND_PRIOR[_SYMMETRIC]) + evidence, axis=-1)
    prior = KIND_PRIOR[: fits.shape[-1]].copy()
    prior[EVEN] = KIND_PRIOR[_SYMMETRIC].sum()
    weights = np.zeros((*seen.shape[:-1], len(KIND_PRIOR)))
    weights[..., : prior.size] = softmax(fits + np.log(prior), axis=-1)
    weights[..., _SYMMETRIC] = weights[..., [EVEN]] * among
    return weights


def _by_sides(
    seen: np.ndarray,
    patterns: np.ndarray,
    kind: np.ndarray,
    weight: np.ndarray,
    opposite: np.ndarray,
) -> np.ndarray:
    """The log likelihood (..., kind) of the differences between the sides.

    `opposite` is, for each entry of a pattern, the other side's in the mirrored effort, or -1.
    """
    seen, patterns = (_differences(each, opposite) for each in (seen, patterns))
    groups = [kind == each for each in range(kind.max() + 1)]
    means, spreads = zip(
        *(mean_and_covariance(patterns[at], weight[at]) for at in groups), strict=True
    )
    usual, fits = means[EVEN], []
    whiten = whitening(with_mismatch(spreads[EVEN]))
    for at, (mean, spread) in enumerate(zip(means, spreads, strict=True)):
        # Along these axes, even people have unit variance and this kind has `variance`.
        variance, axes = np.ones(len(whiten)), whiten.T
        if at != EVEN:
            variance, turned = np.linalg.eigh(whiten @ with_mismatch(spread) @ axes)
            axes = axes @ turned
        added = np.maximum(variance - 1, 0)
        shift, apart = (mean - usual) @ axes, (seen - usual) @ axes
        total = _UNEVENNESS[:, None, None] + _STRENGTH[:, None] ** 2 * added
        left = apart[..., None, None, :] - _STRENGTH[:, None] * shift
        each = -(left**2 / total + np.log(total)).sum(axis=-1) / 2
        fits.append(np.logaddexp.reduce(each.reshape(*each.shape[:-2], -1), axis=-1))
    return np.stack(fits, axis=-1)


def _differences(patterns: np.ndarray, opposite: np.ndarray) -> np.ndarray:
    """Each pair of opposite entries as its difference, and the entries that have no opposite."""
    first = np.flatnonzero(opposite > np.arange(opposite.size))
    paired = (patterns.take(first, -1) - patterns.take(opposite[first], -1)) / 2**0.5
    return np.concatenate([paired, patterns.compress(opposite < 0, -1)], axis=-1)
