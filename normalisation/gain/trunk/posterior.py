"""What is known of positive quantities: a mixture of kinds of people, each log-normal."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

_STEPS = 24
_MOST_BELOW_MEDIAN = 0.07
ENDS = (0.01, 0.96)


class Posterior(NamedTuple):
    """A mixture of normals for the logarithm of each quantity; leading axes are persons."""

    weight: np.ndarray  # (..., kind)
    centre: np.ndarray  # (..., kind, quantity)
    sd: np.ndarray  # (..., kind, quantity)
    misfit: np.ndarray  # the pattern's squared distance from its nearest kind; about 1 if usual

    def mean(self) -> np.ndarray:
        return (self.weight[..., None] * self.centre).sum(axis=-2)

    def estimate(self) -> np.ndarray:
        """Each quantity a few per cent below its median, since too high a value can be further off.

        Within a kind that has the least expected relative error. The step is limited, so that a
        doubtful quantity is not made a low one.
        """
        below = np.minimum(self.sd**2, _MOST_BELOW_MEDIAN)
        return np.exp((self.weight[..., None] * (self.centre - below)).sum(axis=-2))

    def variance(self) -> np.ndarray:
        apart = self.centre - self.mean()[..., None, :]
        return (self.weight[..., None] * (self.sd**2 + apart**2)).sum(axis=-2)

    def below(self, value: np.ndarray) -> np.ndarray:
        """The chance that each logarithm is under `value`."""
        chance = ndtr((value[..., None, :] - self.centre) / self.sd)
        return (self.weight[..., None] * chance).sum(axis=-2)

    def quantile(self, chance: float | np.ndarray) -> np.ndarray:
        """The logarithm of each quantity at a chance; an array's axes come first."""
        chance = np.reshape(chance, np.shape(chance) + (1,) * (self.centre.ndim - 1))
        low, high = (
            (self.centre - 6 * self.sd).min(axis=-2),
            (self.centre + 6 * self.sd).max(axis=-2),
        )
        for _ in range(_STEPS):
            under = self.below(middle := (low + high) / 2) < chance
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return middle

    def limits(self) -> np.ndarray:
        """The limits (2, ..., quantity) that hold each quantity with 95 % chance.

        They leave 1 % below and 4 % above. For one kind of person those are about the narrowest,
        and for a mixture they reach down to a muscle that may be spared.
        """
        return np.exp(self.quantile(np.array(ENDS)))

    def margin(self, estimate: np.ndarray) -> np.ndarray:
        """The share by which `estimate` is off the true quantity at most, with 95 % chance."""
        low, high = np.full(estimate.shape, -10.0), np.full(estimate.shape, 10.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            for _ in range(_STEPS):
                share = np.exp(middle := (low + high) / 2)
                top = np.where(share < 1, np.log(estimate / (1 - share)), np.inf)
                held = self.below(top) - self.below(np.log(estimate / (1 + share)))
                low, high = np.where(held < 0.95, middle, low), np.where(held < 0.95, high, middle)
        return np.where(estimate > 0, share, np.inf)

    def part(self, quantities: slice) -> "Posterior":
        return self._replace(centre=self.centre[..., quantities], sd=self.sd[..., quantities])
