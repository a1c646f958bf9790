"""The terms that only a limb's fit has."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from normalisation.gain.terms import Term, Unknowns


@dataclass
class Pull(Term):
    """Each channel's stress should lie near a `typical` one. Half of it costs as much as double.

    The cost is close to (log(ratio) / `sd`)², and unlike that it is convex. No gain can be zero.
    """

    typical: np.ndarray
    sd: float
    name = "pull towards a common level of effort"

    def cost(self, unknowns: Unknowns) -> cp.Expression:
        ratio = cp.multiply(1 / self.typical, unknowns.every[: self.typical.size])
        return cp.sum(ratio + cp.inv_pos(ratio) - 2) / self.sd**2


@dataclass
class AtMost(Term):
    """Each of the `rows` of weights on the unknowns may come to its `most`."""

    rows: np.ndarray
    most: np.ndarray
    name = "the limits of passive force and timing"

    def constraints(self, unknowns: Unknowns) -> list[cp.Constraint]:
        return [self.rows @ unknowns.every <= self.most]
