"""The one optimisation that finds gains. Every fit is a choice of its terms."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from normalisation.data.errors import InputError
from normalisation.data.wording import join_words
from normalisation.gain.terms import Scales, Term, Unknowns

# Tight, since a pair of nearly dependent muscles multiplies the error a thousandfold.
_TOLERANCES = {"tol_gap_abs": 1e-16, "tol_gap_rel": 1e-16, "tol_feas": 1e-9}
_TOLERANCES |= {f"reduced_{name}": 1e-8 for name in _TOLERANCES}  # for an "inaccurate" solution
_SOLVED = (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
_ZERO = 1e-6  # an interior-point solver stops just short of a bound


class Solution(NamedTuple):
    """The channels' gains and then any tissues' factors, and what each term costs there."""

    factors: np.ndarray
    costs: dict[str, float]


def solve(terms: Sequence[Term], scales: Scales) -> Solution:
    """The non-negative stresses at which the terms cost least, within their constraints."""
    scaled = cp.Variable(scales.stress.size, nonneg=True)  # of order one, whatever the amplifier
    unknowns = Unknowns(cp.multiply(scales.stress, scaled), scales, terms)
    costs = [term.cost(unknowns) for term in terms]
    limits = [term.constraints(unknowns) for term in terms]
    _require_convex(terms, costs, limits)

    cost = (sum(costs) + 0 * cp.sum(scaled)) / scales.cost
    problem = cp.Problem(cp.Minimize(cost), [limit for own in limits for limit in own])
    if (status := _status(problem)) not in _SOLVED:
        raise _failure(status, terms, limits)

    shares: dict[str, float] = {}
    for term, own in zip(terms, costs, strict=True):
        if isinstance(own, cp.Expression):
            shares[term.name] = shares.get(term.name, 0.0) + np.asarray(own.value).item()
    found = np.asarray(scaled.value)
    stress = scales.stress * np.where(found > _ZERO, found, 0)
    return Solution(stress / scales.mean_activity, shares)


def _status(problem: cp.Problem) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # beside these tolerances
        try:
            # Beyond a quadratic problem, the solver breaks down before it gets that close.
            problem.solve(solver=cp.CLARABEL, **(_TOLERANCES if problem.is_qp() else {}))
        except cp.SolverError:
            return "solver error"
    return str(problem.status)


def _require_convex(
    terms: Sequence[Term],
    costs: Sequence[cp.Expression | float],
    limits: Sequence[Sequence[cp.Constraint]],
) -> None:
    for term, cost, own in zip(terms, costs, limits, strict=True):
        is_convex = not isinstance(cost, cp.Expression) or (cost.is_scalar() and cost.is_convex())
        if not is_convex or not all(limit.is_dcp() for limit in own):
            raise InputError(
                f'The term "{term.name}" is not convex, so the fit could not be sure of its best.',
                "Give one convex cvxpy expression as its cost, such as a sum of squares, and "
                "write a ratio's limits as products.",
            )


def _failure(
    status: str, terms: Sequence[Term], limits: Sequence[Sequence[cp.Constraint]]
) -> InputError:
    """Why there is no answer. For constraints, the fewest that cannot hold together."""

    def can_hold(chosen: Sequence[int]) -> bool:
        constraints = [limit for at in chosen for limit in limits[at]]
        return not constraints or _status(cp.Problem(cp.Minimize(0), constraints)) in _SOLVED

    clashing = [at for at, own in enumerate(limits) if own]
    if not can_hold(clashing):
        for at in list(clashing):
            if not can_hold(others := [each for each in clashing if each != at]):
                clashing = others
        names = join_words(f'"{terms[at].name}"' for at in clashing)
        return InputError(
            f"No gains at or above zero meet {names}{' together' * (len(clashing) > 1)}.",
            "Widen a limit, or leave one out.",
        )
    if status in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE):
        return InputError(
            "The cost falls without end as a gain grows, so no gains are best.",
            "Check the sign of each term that you added.",
        )
    return InputError(
        f"The solver found no gains for these calibration trials ({status}).",
        "Check them for huge spikes or a wrong unit, and leave out any channel that repeats "
        "another.",
    )
