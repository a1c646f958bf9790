"""Many least-squares balances at once, many times faster than a solver takes them one by one."""

import numpy as np

_NEWTON_STEPS, _HALVINGS, _TOLERANCE = 40, 25, 1e-9


class _Own:
    """Products with each case's own unit moments."""

    def __init__(self, unit: np.ndarray) -> None:
        self.unit = unit

    def moments(self, cases: np.ndarray, values: np.ndarray) -> np.ndarray:
        return (self.unit[cases] @ values[..., None])[..., 0]

    def hessian(self, cases: np.ndarray, inside: np.ndarray) -> np.ndarray:
        own = self.unit[cases]
        return (own * inside[:, None]) @ own.transpose(0, 2, 1)

    def change(self, cases: np.ndarray, step: np.ndarray) -> np.ndarray:
        return (step[:, None] @ self.unit[cases])[:, 0]


class _Shared:
    """The same where all cases have one posture, which makes each a single matrix product."""

    def __init__(self, unit: np.ndarray) -> None:
        rows, columns = np.triu_indices(len(unit))
        self.unit, self.products = unit, (unit[rows] * unit[columns]).T
        self.places = np.empty((len(unit), len(unit)), int)
        self.places[rows, columns] = self.places[columns, rows] = np.arange(rows.size)

    def moments(self, _: np.ndarray, values: np.ndarray) -> np.ndarray:
        return values @ self.unit.T

    def hessian(self, _: np.ndarray, inside: np.ndarray) -> np.ndarray:
        return (inside.astype(float) @ self.products).take(self.places, axis=1)

    def change(self, _: np.ndarray, step: np.ndarray) -> np.ndarray:
        return step @ self.unit


def nearest_balance(
    unit: np.ndarray,
    moments: np.ndarray,
    start: np.ndarray,
    floor: np.ndarray | float = 0.0,
    ceiling: float = np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """The values within bounds, nearest to `start`, for which `unit @ values == moments`.

    The case comes first in each array, and one `unit` may serve all. The second result says which
    cases were settled; one that is shown to have no answer is NaN. The answer is
    clip(start + unitᵀ λ) for the multipliers λ that minimise the convex dual.
    """
    free, floor = start.copy(), np.broadcast_to(floor, start.shape)
    size = np.maximum(abs(moments).max(1, initial=0), 1e-3)
    todo, ridge = np.arange(len(start)), 1e-10 * np.eye(moments.shape[1])
    terms = _Shared(unit[0]) if len(unit) == 1 else _Own(unit)
    for _ in range(_NEWTON_STEPS):
        now = np.clip(free[todo], floor[todo], ceiling)
        error = moments[todo] - terms.moments(todo, now)
        unsolved = abs(error).max(1, initial=0) > _TOLERANCE * size[todo]
        todo, error, now = todo[unsolved], error[unsolved], now[unsolved]
        if not todo.size:
            break
        hessian = terms.hessian(todo, free[todo] == now) + ridge
        step = np.linalg.solve(hessian, error[..., None])[..., 0]
        change, descent = terms.change(todo, step), (step * error).sum(1)
        length = _step_length(free[todo], change, descent, floor[todo], ceiling)
        free[todo] += change * length[:, None]
        if np.isfinite(ceiling):
            # If no values within bounds reach the moments along the step, none balance them.
            reach = np.maximum(change * floor[todo], change * ceiling).sum(1)
            beyond = (step * moments[todo]).sum(1) > reach + 1e-6 * abs(reach)
            free[todo[beyond]], todo = np.nan, todo[~beyond]
    return np.clip(free, floor, ceiling), ~np.isin(np.arange(len(start)), todo)


def _step_length(
    free: np.ndarray, change: np.ndarray, descent: np.ndarray, floor: np.ndarray, ceiling: float
) -> np.ndarray:
    """Halve each case's step until it no longer runs far past the dual's minimum."""
    length, now = np.ones(len(free)), np.clip(free, floor, ceiling)
    rows = np.arange(len(free))
    for _ in range(_HALVINGS):
        moved = np.clip(free[rows] + length[rows, None] * change[rows], floor[rows], ceiling)
        rows = rows[((moved - now[rows]) * change[rows]).sum(1) > 1.5 * descent[rows]]
        if not rows.size:
            break
        length[rows] /= 2
    return length
