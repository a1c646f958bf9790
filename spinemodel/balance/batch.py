"""Many least-squares balances at once, many times faster than a solver takes them one by one."""

import numpy as np

_NEWTON_STEPS, _HALVINGS, _TOLERANCE = 40, 25, 1e-9
_STRIDES = (9, 3, 1)  # frames are solved this far apart, and then between those


class _Own:
    """Products with each case's own unit moments."""

    def __init__(self, unit: np.ndarray) -> None:
        self.unit = np.ascontiguousarray(unit)
        self._cases, self._own = np.arange(len(unit)), self.unit

    def _of(self, cases: np.ndarray) -> np.ndarray:
        """Picking the cases costs more than a product, so the last pick is kept."""
        if not np.array_equal(cases, self._cases):
            self._cases, self._own = cases, self.unit[cases]
        return self._own

    def moments(self, cases: np.ndarray, values: np.ndarray) -> np.ndarray:
        return (self._of(cases) @ values[..., None])[..., 0]

    def hessian(self, cases: np.ndarray, inside: np.ndarray) -> np.ndarray:
        own = self._of(cases)
        return (own * inside[:, None]) @ own.transpose(0, 2, 1)

    def change(self, cases: np.ndarray, step: np.ndarray) -> np.ndarray:
        return (step[:, None] @ self._of(cases))[:, 0]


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
    terms = _Shared(unit[0]) if len(unit) == 1 else _Own(unit)
    floor = np.broadcast_to(floor, start.shape)
    free, _, settled = _newton(terms, moments, start, floor, ceiling)
    return np.clip(free, floor, ceiling), settled


def balance_over_time(
    unit: np.ndarray, moments: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`nearest_balance` above zero, for frames in their order.

    Most frames begin from the multipliers of their neighbours. That halves the steps, and leads
    to the same answer, as there is only one.
    """
    shared = _Shared(unit[0]) if len(unit) == 1 else None
    frames, multipliers = np.arange(len(start)), np.zeros(moments.shape)
    free, (tried, settled) = start.copy(), np.zeros((2, len(start)), bool)
    for stride in _STRIDES:
        own = frames[~tried & ((frames % stride == 0) | (frames == len(start) - 1))]
        terms = shared or _Own(unit[own])
        if settled.any():
            multipliers[own] = _between(frames[settled], multipliers[settled], own)
        guess = start[own] + terms.change(np.arange(own.size), multipliers[own])
        floor = np.zeros((own.size, 1))
        free[own], further, settled[own] = _newton(terms, moments[own], guess, floor, np.inf)
        multipliers[own] += further
        tried[own] = True
    return np.maximum(free, 0), settled


def _between(known: np.ndarray, rows: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.transpose([np.interp(wanted, known, column) for column in rows.T])


def _newton(
    terms: _Own | _Shared, moments: np.ndarray, start: np.ndarray, floor: np.ndarray, ceiling: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values before they are clipped, the multipliers, and which cases were settled."""
    found, multipliers = start.copy(), np.zeros(moments.shape)
    size = np.maximum(abs(moments).max(1, initial=0), 1e-3)
    todo, ridge = np.arange(len(start)), 1e-10 * np.eye(moments.shape[1])
    free = start
    for _ in range(_NEWTON_STEPS):
        now = _clipped(free, floor[todo], ceiling)
        error = moments[todo] - terms.moments(todo, now)
        unsolved = abs(error).max(1, initial=0) > _TOLERANCE * size[todo]
        todo, error, free, now = todo[unsolved], error[unsolved], free[unsolved], now[unsolved]
        if not todo.size:
            break
        hessian = terms.hessian(todo, free == now)
        hessian += ridge
        step = np.linalg.solve(hessian, error[..., None])[..., 0]
        change, descent = terms.change(todo, step), (step * error).sum(1)
        length = _step_length(free, now, change, descent, floor[todo], ceiling)[:, None]
        free += change * length
        multipliers[todo] += step * length
        if np.isfinite(ceiling):
            # If no values within bounds reach the moments along the step, none balance them.
            reach = np.maximum(change * floor[todo], change * ceiling).sum(1)
            beyond = (step * moments[todo]).sum(1) > reach + 1e-6 * abs(reach)
            found[todo[beyond]], todo, free = np.nan, todo[~beyond], free[~beyond]
        found[todo] = free
    settled = np.ones(len(start), bool)
    settled[todo] = False
    return found, multipliers, settled


def _clipped(values: np.ndarray, floor: np.ndarray, ceiling: float) -> np.ndarray:
    above = np.maximum(values, floor)
    return above if ceiling == np.inf else np.minimum(above, ceiling)


def _step_length(
    free: np.ndarray,
    now: np.ndarray,
    change: np.ndarray,
    descent: np.ndarray,
    floor: np.ndarray,
    ceiling: float,
) -> np.ndarray:
    """Halve each case's step until it no longer runs far past the dual's minimum."""
    length, rows = np.ones(len(free)), np.arange(len(free))
    for halvings in range(_HALVINGS):
        moved = _clipped(free + 0.5**halvings * change, floor, ceiling) - now
        far = np.vecdot(moved, change) > 1.5 * descent[rows]
        if not far.any():
            break
        rows, free, now, change, floor = (each[far] for each in (rows, free, now, change, floor))
        length[rows] /= 2
    return length
