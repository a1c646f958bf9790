"""The batched balance against SciPy's general solver."""

import numpy as np
import pytest
from scipy.optimize import minimize

from spinemodel.balance.batch import balance_over_time


@pytest.mark.parametrize("count", [1, 2, 23])
@pytest.mark.parametrize("held", [True, False])
@pytest.mark.parametrize("jump", [0.05, 5])
def test_frames_begun_from_their_neighbours_get_their_own_least_change(count, held, jump):
    rng = np.random.default_rng(0)
    unit = rng.normal(size=(3, 12)) + 0.2 * rng.normal(size=(1 if held else count, 3, 12))
    moments = 8 + rng.normal(0, jump, (count, 3)).cumsum(axis=0)
    start = rng.uniform(0, 2, (count, 12))
    found, settled = balance_over_time(unit, moments, start)
    assert settled.all()
    assert (found == 0).any()
    for frame in range(count):
        own = unit[frame % len(unit)]
        exact = minimize(
            lambda x, begin: np.sum((x - begin) ** 2),
            start[frame],
            (start[frame],),
            jac=lambda x, begin: 2 * (x - begin),
            bounds=[(0, None)] * 12,
            constraints={
                "type": "eq",
                "fun": lambda x, a, b: a @ x - b,
                "args": (own, moments[frame]),
            },
            tol=1e-12,
        )
        assert found[frame] == pytest.approx(exact.x, abs=1e-4)


def test_a_frame_without_a_balance_does_not_spoil_its_neighbours():
    moments = np.full((12, 1), 4.0)
    moments[[0, 9]] = -1
    found, settled = balance_over_time(np.ones((1, 1, 2)), moments, np.tile([1.0, 2], (12, 1)))
    assert np.flatnonzero(~settled).tolist() == [0, 9]
    assert found[settled] == pytest.approx(np.tile([1.5, 2.5], (10, 1)))
