"""Sharing the joint moments among the fascicles: convex problems, compiled once and reused.

`capacity` (moment, fascicle) holds each fascicle's moments at activation 1, so the activations
must satisfy `capacity @ activation == moments`. A person's discs add rows and columns to these.
"""

import threading
import warnings
from functools import cache
from typing import Any

import numpy as np

from spinemodel.balance.batch import nearest_balance
from spinemodel.errors import ModelError, require_choice

CRITERIA = ("squared", "cubed", "minmax")
# Min-max leaves most fascicles undecided; this small weight on their squares decides them.
_TIE_BREAK = 1e-4
# The smallest eigenvalue that counts as stable, and the size of a typical one, in N·m/rad.
_STABLE_MARGIN, _STIFFNESS_SCALE = 0.01, 100.0
# Solver options: the quick ones, then the careful defaults for a problem that defeats them.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"direct_solve_method": "qdldl", "iterative_refinement_enable": False},
    {},
)
# A compiled problem holds its inputs, so two threads must not use it at once.
_LOCK = threading.Lock()


def recruit(
    capacity: np.ndarray, moments: np.ndarray, criterion: str, floor: np.ndarray
) -> np.ndarray | None:
    """Activations between `floor` and 1 that supply the moments; None if there are none."""
    require_choice("recruitment", criterion, CRITERIA)
    size = _size(capacity, moments, floor.max())
    scaled = _solve(criterion, capacity, moments / size, floor=floor / size, ceiling=1 / size)
    return None if scaled is None else np.clip(scaled * size, floor, 1)


def recruit_all(
    capacities: np.ndarray, moments: np.ndarray, criterion: str, floors: np.ndarray
) -> np.ndarray:
    """`recruit` for many cases, which come first in each array; NaN where there is no answer.

    One capacity or floor may serve all. Least squares are solved together, and cvxpy takes only
    the cases that this leaves unsettled.
    """
    floors = np.broadcast_to(floors, (len(moments), floors.shape[1]))
    found, settled = np.zeros(floors.shape), np.zeros(len(moments), bool)
    if criterion == "squared":
        found, settled = nearest_balance(capacities, moments, found, floors, 1.0)
    for at in np.flatnonzero(~settled):
        exact = recruit(capacities[at % len(capacities)], moments[at], criterion, floors[at])
        found[at] = np.nan if exact is None else exact
    return found


def least_peak(capacity: np.ndarray, moments: np.ndarray, floor: np.ndarray) -> float:
    """The least that the highest activation can be; infinite if no activations balance."""
    size = _size(capacity, moments, floor.max())
    scaled = _solve("peak", capacity, moments / size, floor=floor / size)
    return np.inf if scaled is None else float(scaled.max() * size)


def least_stable(
    capacity: np.ndarray, moments: np.ndarray, floor: np.ndarray, stiffness: np.ndarray
) -> np.ndarray | None:
    """As `recruit` by least squares, keeping the stiffness matrix positive definite.

    `stiffness` (1 + fascicle, 18, 18) holds the matrix at rest, then what each fascicle adds.
    """
    import cvxpy as cp

    x, size = cp.Variable(capacity.shape[1]), stiffness.shape[-1]
    added = cp.reshape(stiffness[1:].reshape(x.size, -1).T @ x, (size, size), order="C")
    spare = (stiffness[0] + added - _STABLE_MARGIN * np.eye(size)) / _STIFFNESS_SCALE
    constraints = [capacity @ x == moments, x >= floor, x <= 1, spare >> 0]
    found = _run(cp.Problem(cp.Minimize(cp.sum_squares(x)), constraints), x, capacity, moments)
    return None if found is None else np.clip(found, floor, 1)


def least_change(capacity: np.ndarray, moments: np.ndarray, start: np.ndarray) -> np.ndarray | None:
    """The non-negative activations nearest to `start` that supply the moments, or None."""
    size = _size(capacity, moments, start.max())
    scaled = _solve("change", capacity, moments / size, start=start / size)
    return None if scaled is None else np.maximum(scaled * size, 0)


def strongest(
    capacity: np.ndarray, moments: np.ndarray, per_unit: np.ndarray
) -> tuple[float, np.ndarray] | None:
    """The most of a load with moments `per_unit` to hold beside `moments`, and the activations."""
    # The load is one more unknown, scaled so that it is near 1 at the limit.
    unit = np.linalg.norm(abs(capacity).sum(axis=1)) / np.linalg.norm(per_unit)
    solution = _solve("strength", np.column_stack([capacity, -unit * per_unit]), moments)
    return None if solution is None else (solution[-1] * unit, np.clip(solution[:-1], 0, 1))


def _size(capacity: np.ndarray, moments: np.ndarray, least: float) -> float:
    # The solver's tolerances are absolute, so light loads are scaled up to its range.
    reach = abs(capacity).sum(axis=1).max()
    return float(max(4 * abs(moments).max() / reach, least, 1e-3))


def _solve(
    kind: str, capacity: np.ndarray, moments: np.ndarray, **values: Any
) -> np.ndarray | None:
    with _LOCK:
        problem, unknown = _problem(kind, *capacity.shape)
        for name, value in {"capacity": capacity, "moments": moments, **values}.items():
            problem.param_dict[name].value = value
        return _run(problem, unknown, capacity, moments)


def _run(
    problem: Any, unknown: Any, capacity: np.ndarray, moments: np.ndarray
) -> np.ndarray | None:
    import cvxpy as cp

    for options in _ATTEMPTS:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # checked below
                # Without a warm start, no answer depends on the solve before it.
                problem.solve(solver=cp.CLARABEL, warm_start=False, **options)
            status = problem.status
        except cp.SolverError:
            status = "failed"
        if status == cp.INFEASIBLE:
            return None
        if status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            error = abs(capacity @ unknown.value - moments).max()
            if error <= 1e-7 * max(abs(moments).max(), abs(capacity).max()):
                return np.array(unknown.value)
    if status == cp.INFEASIBLE_INACCURATE:
        return None
    raise ModelError(
        f"The muscle forces could not be found (solver status: {status}).",
        "The load may be at the very limit of strength; change it or the posture slightly.",
    )


@cache
def _problem(kind: str, equations: int, unknowns: int) -> tuple[Any, Any]:
    import cvxpy as cp

    x = cp.Variable(unknowns)
    capacity = cp.Parameter((equations, unknowns), name="capacity")
    balance = capacity @ x == cp.Parameter(equations, name="moments")
    floor, ceiling = cp.Parameter(unknowns, name="floor"), cp.Parameter(name="ceiling")
    cost, bounds = {
        "squared": (cp.sum_squares(x), [x >= floor, x <= ceiling]),
        "cubed": (cp.sum(cp.power(x, 3)), [x >= floor, x <= ceiling]),
        "minmax": (cp.max(x) + _TIE_BREAK * cp.sum_squares(x), [x >= floor, x <= ceiling]),
        "peak": (cp.max(x), [x >= floor]),
        "change": (cp.sum_squares(x) - 2 * cp.Parameter(unknowns, name="start") @ x, [x >= 0]),
        "strength": (-x[-1], [x >= 0, x[:-1] <= 1]),
    }[kind]
    return cp.Problem(cp.Minimize(cost), [balance, *bounds]), x
