"""What the simulated people set out to do: invented curves of angles and moments.

They have the look of each movement, but the moments are not the inverse dynamics of the angles.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from normalisation.simulate.interference import slow_noise


class Movement(NamedTuple):
    """One cycle at even steps, for hip flexion, knee flexion and dorsiflexion in turn."""

    cycle_s: float
    angles_deg: tuple[tuple[float, ...], ...]
    moments_nm_kg: tuple[tuple[float, ...], ...]


MOVEMENTS = {
    "walk": Movement(
        1.1,
        (
            (25, 22, 12, 2, -7, -13, -8, 10, 24, 27),
            (3, 16, 16, 9, 5, 12, 38, 60, 48, 14),
            (0, -3, 4, 8, 11, 9, -13, -10, -1, 1),
        ),
        (
            (-0.5, -0.6, -0.2, 0.1, 0.4, 0.7, 0.5, 0.2, 0.0, -0.3),
            (0.3, -0.5, -0.4, 0.1, 0.3, 0.1, -0.1, -0.1, 0.1, 0.3),
            (0.1, 0.1, -0.4, -0.7, -1.2, -1.4, -0.2, 0.05, 0.05, 0.05),
        ),
    ),
    "squat": Movement(
        2.6,
        (
            (5, 15, 45, 70, 80, 70, 45, 15),
            (5, 18, 52, 80, 90, 80, 52, 18),
            (0, 4, 14, 22, 25, 22, 14, 4),
        ),
        (
            (0.0, -0.1, -0.4, -0.7, -0.9, -0.8, -0.5, -0.1),
            (0.0, -0.1, -0.5, -0.9, -1.1, -1.0, -0.6, -0.2),
            (-0.2, -0.15, -0.2, -0.3, -0.4, -0.4, -0.3, -0.2),
        ),
    ),
    "heel_raise": Movement(
        2.0,
        ((3, 2, 0, 0, 2, 3), (6, 5, 3, 3, 5, 6), (5, -2, -22, -25, -10, 4)),
        (
            (0.0, -0.1, -0.1, 0.0, 0.1, 0.1),
            (0.0, 0.1, 0.2, 0.2, 0.1, 0.0),
            (-0.2, -1.1, -1.0, -0.9, -0.9, -0.5),
        ),
    ),
    "step_up": Movement(
        1.6,
        (
            (60, 52, 32, 14, 6, 10, 40, 62),
            (62, 56, 36, 18, 10, 30, 80, 80),
            (12, 16, 12, 6, 2, -15, -2, 8),
        ),
        (
            (-0.2, -0.8, -0.6, -0.2, 0.0, 0.3, 0.3, 0.1),
            (-0.1, -1.0, -0.8, -0.1, 0.3, 0.1, 0.15, 0.05),
            (0.0, -0.5, -0.6, -0.6, -1.1, -0.3, 0.1, 0.1),
        ),
    ),
}  # fmt: skip


def plan_movement(
    name: str, time_s: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Angles in degrees and moments in N·m/kg, as (time, coordinate); no two cycles are alike."""
    movement, rate_hz = MOVEMENTS[name], 1 / (time_s[1] - time_s[0])
    wander = slow_noise((7, time_s.size), rate_hz, rng, 0.5).T
    pace = rng.lognormal(0, 0.06) * np.exp(0.04 * wander[:, 0]) / movement.cycle_s
    phase = rng.uniform() + np.cumsum(pace) / rate_hz
    angles, moments = (_cycle(steps)(phase) for steps in movement[1:])
    return angles * np.exp(0.04 * wander[:, 1:4]), moments * np.exp(0.08 * wander[:, 4:])


def _cycle(steps: tuple[tuple[float, ...], ...]) -> CubicSpline:
    closed = np.array([(*row, row[0]) for row in steps]).T
    return CubicSpline(np.linspace(0, 1, len(closed)), closed, bc_type="periodic")
