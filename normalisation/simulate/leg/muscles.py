"""How a simulated leg's muscles turn excitation into force: Hill's model with an elastic tendon."""

from dataclasses import dataclass

import numpy as np

_SLOPE = 5.0  # of force against speed at rest, each as a share of its greatest
_SHORTENING, _LENGTHENING = 0.25, 0.1  # the speeds at which that curve has bent halfway
_DAMPING = 0.05


@dataclass(frozen=True)
class Muscles:
    """The true muscles of one person; each field has a value for each muscle."""

    force_n: np.ndarray
    fibre_m: np.ndarray
    tendon_m: np.ndarray
    tendon_strain: np.ndarray  # at the greatest force
    width: np.ndarray  # of the bell of force against length, in fibre lengths
    fibres_per_s: np.ndarray  # the greatest speed of shortening
    passive: np.ndarray  # the passive force at 1.7 fibre lengths, over the greatest force
    rise_s: np.ndarray
    fall_s: np.ndarray

    def at_length(self, fibres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The active and the passive force at a length in fibres, over the greatest force."""
        passive = self.passive * np.expm1(4 * np.maximum(fibres - 1, 0) / 0.7) / np.expm1(4)
        return np.exp(-(((fibres - 1) / self.width) ** 2)), passive

    def contract(
        self, excitation: np.ndarray, length_m: np.ndarray, step_s: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Activation, and the whole and the passive force in N; all are (time, ..., muscle)."""
        activation, fibre_m = excitation[0], length_m[0] - self.tendon_m
        stiffness = 1 / (self.tendon_strain * self.tendon_m)
        stride_m = self.fibres_per_s * self.fibre_m * step_s
        drag = stiffness * stride_m + _DAMPING
        rising, falling = -np.expm1(-step_s / self.rise_s), -np.expm1(-step_s / self.fall_s)
        steps = []
        for drive, whole_m in zip(excitation, length_m, strict=True):
            activation = activation + (drive - activation) * np.where(
                drive > activation, rising, falling
            )
            active, passive = self.at_length(fibre_m / self.fibre_m)
            tendon = stiffness * (whole_m - fibre_m - self.tendon_m)
            speed = _speed(tendon - activation * active - passive, activation * active, drag)
            fibre_m = fibre_m + speed * stride_m
            force = np.maximum(tendon - stiffness * speed * stride_m, 0)
            steps.append((activation, force, np.minimum(passive, force)))
        activations, forces, passives = map(np.array, zip(*steps, strict=True))
        return activations, self.force_n * forces, self.force_n * passives


def _speed(excess: np.ndarray, isometric: np.ndarray, drag: np.ndarray) -> np.ndarray:
    """The fibres' speed at which they balance the tendon at the end of the step.

    It solves `isometric·slope·v / (1 + v/bend) + drag·v = excess`. A step that looked only at the
    tendon's present pull would swing ever wider, so stiff is the tendon.
    """
    bend = np.where(excess > 0, _LENGTHENING, _SHORTENING)
    linear = isometric * _SLOPE + drag - abs(excess) / bend
    return 2 * excess / (linear + np.sqrt(linear**2 + 4 * drag * abs(excess) / bend))
