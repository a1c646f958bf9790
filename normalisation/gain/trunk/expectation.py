"""What to expect of somebody with a given pattern of EMG, learnt from the rehearsal's people.

A gain multiplies all of a channel's EMG alike, so only each channel's *pattern* over the loads
tells people apart. Within each kind of person, patterns and values are taken as jointly normal.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from normalisation.gain.trunk.assumptions import assumed
from normalisation.gain.trunk.habits import KIND_PRIOR

_POOLED = 0.75  # the share of each kind's covariance that is that of all kinds
_NEAR = 1.6  # SDs; a narrower circle of like people would leave too few to learn from
_LEAST_WEIGHT = 0.01


def pattern_of(relative: np.ndarray) -> np.ndarray:
    """EMG (..., channel, load) over its mean, as one row."""
    return np.log(relative.clip(0) + assumed("quiet")).reshape(*relative.shape[:-2], -1)


def likeness(seen: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """A weight for each rehearsed pattern, by its nearness in the way that they differ most.

    That way runs from relaxed to braced people, for whom no one straight line would do.
    """
    mean, spread = mean_and_covariance(patterns)
    variances, ways = np.linalg.eigh(spread)
    scores = (patterns - mean) @ ways[:, -1]
    own = np.clip((seen - mean) @ ways[:, -1], *np.quantile(scores, [0.02, 0.98]))
    apart = np.square(scores - own) / max(_NEAR**2 * variances[-1], 1e-9)
    return np.exp(-apart / 2) + _LEAST_WEIGHT


class Expectation:
    """A regression of `values` on `patterns` for each kind. Rows are people, with a `weight`."""

    def __init__(
        self, patterns: np.ndarray, values: np.ndarray, kind: np.ndarray, weight: np.ndarray
    ) -> None:
        self._kinds = [np.flatnonzero(kind == each) for each in range(len(KIND_PRIOR))]
        self._patterns, self.weight, size = patterns, weight, patterns.shape[1]
        joined = np.hstack([patterns, values], dtype="f4")
        moments = [mean_and_covariance(joined[own], weight[own]) for own in self._kinds]
        means, spreads = map(np.array, zip(*moments, strict=True))
        counts = np.array([weight[at].sum() ** 2 / (weight[at] ** 2).sum() for at in self._kinds])
        pooled = np.tensordot(counts / counts.sum(), spreads, 1)
        self.pattern_means, self._value_means = means[:, :size], means[:, size:]
        self.pattern_spread, self.value_spread = pooled[:size, :size], pooled[size:, size:]

        spreads = _POOLED * pooled[:size] + (1 - _POOLED) * spreads[:, :size]
        self._whiten = np.array([whitening(with_mismatch(own[:, :size])) for own in spreads])
        self._slopes = self._whiten.mT @ (self._whiten @ spreads[..., size:])
        self._usual = size - assumed("mismatch_sd") ** 2 * np.square(self._whiten).sum(axis=(1, 2))
        # Slopes found on a finite rehearsal fit it better than the true slopes would, and anybody
        # else worse by as much again.
        self._overfit = (1 + self._usual * (_POOLED / counts.sum() + (1 - _POOLED) / counts)) ** 2

    def of(self, seen: np.ndarray) -> np.ndarray:
        """The values (..., kind, value) of whoever has this pattern, were they of each kind."""
        return self._value_means + np.einsum("...kp,kpv->...kv", self._apart(seen), self._slopes)

    def misfit(self, seen: np.ndarray) -> np.ndarray:
        """The pattern's squared distance from its nearest kind; about 1 if it is usual."""
        white = np.einsum("kij,...kj->...ki", self._whiten, self._apart(seen))
        return (np.square(white).sum(axis=-1) / np.maximum(self._usual, 1)).min(axis=-1)

    def of_rehearsed(self) -> np.ndarray:
        """The values expected of the rehearsal's own people, each of their true kind."""
        values = np.empty((len(self._patterns), self._value_means.shape[1]))
        for at, own in enumerate(self._kinds):
            apart = self._patterns[own] - self.pattern_means[at]
            values[own] = self._value_means[at] + apart @ self._slopes[at]
        return values

    def errors(self, missed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance (kind, value) to expect of what was `missed` in those people."""
        means, squares = (
            np.array([np.average(rows[own], 0, self.weight[own]) for own in self._kinds])
            for rows in (missed, missed**2)
        )
        return means, (squares - means**2).clip(1e-12) * self._overfit[:, None]

    def _apart(self, seen: np.ndarray) -> np.ndarray:
        return seen[..., None, :] - self.pattern_means


def with_mismatch(spread: np.ndarray) -> np.ndarray:
    """Real people are not rehearsal people, so no answer may lean on a pattern's fine detail."""
    return spread + assumed("mismatch_sd") ** 2 * np.eye(len(spread))


def whitening(spread: np.ndarray) -> np.ndarray:
    """The matrix that turns variables with this covariance into independent ones of variance 1."""
    return solve_triangular(cholesky(spread, lower=True), np.eye(len(spread)), lower=True)


def mean_and_covariance(
    rows: np.ndarray, weight: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Those of the columns."""
    spread = np.cov(rows.T, aweights=weight, dtype=rows.dtype)
    return np.average(rows, 0, weight).astype(float), np.atleast_2d(spread).astype(float)
