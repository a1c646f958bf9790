"""From a trial's EMG to the force of every muscle, once the fit has said how."""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from normalisation.gain.limb.floor import floor_of
from normalisation.gain.trials import values_of
from normalisation.signal.clock import interpolate
from spinemodel.limb.geometry import MUSCLE

LIMB = "limb_model"  # the attribute of `unit_moment` that names the model's file
LAGS_S = (0.0, -0.08, -0.04, 0.04, 0.08)  # beside the common delay
GUESSED = (
    "The force of a muscle with no electrode is inferred. It is only a guess, and can be several "
    "times too large or too small."
)


def is_limb(trial: xr.Dataset) -> bool:
    """Whether the trial was read with an OpenSim model or a typed table of muscles."""
    return "unit_moment" in trial and LIMB in trial.variables["unit_moment"].attrs


def shared(driven: np.ndarray) -> np.ndarray:
    """Weights (channel, muscle): a muscle with two channels takes the mean of their stresses."""
    return np.asarray(driven / driven.sum(axis=0).clip(1))


def drives_of(trial: xr.Dataset) -> np.ndarray:
    """The trial's `shared` weights."""
    return shared(values_of(trial, "driven", "channel", MUSCLE))


def sources_of(trial: xr.Dataset) -> np.ndarray:
    """Whether each muscle is "recorded" or "inferred"."""
    return np.where(trial["driven"].any("channel"), "recorded", "inferred")


def r2_and_rmse(measured: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each row, over the samples that both have. A moment that is still has no R²."""
    known = np.ma.masked_invalid(measured + 0 * predicted)
    squares = ((known - predicted) ** 2).mean(axis=1)
    r2 = 1 - squares / np.ma.masked_less(known.var(axis=1), 1e-12)
    return r2.filled(np.nan), np.ma.sqrt(squares).filled(np.nan)


class Movement(NamedTuple):
    """One trial as plain arrays. Only the EMG keeps its own clock, so that it can be delayed."""

    emg: np.ndarray  # (channel, sample)
    emg_time: np.ndarray
    area_cm2: np.ndarray  # (muscle)
    time: np.ndarray
    arm_m: np.ndarray  # (muscle, joint, time)
    passive_n: np.ndarray  # (muscle, time), as the model has it
    moment: np.ndarray  # (joint, time); NaN where it is not known

    @classmethod
    def of(cls, trial: xr.Dataset) -> Self:
        time = trial["time"].values
        arms = values_of(trial, "moment_arm", MUSCLE, "joint", "time")
        moment = np.full(arms.shape[1:], np.nan)
        if "moment" in trial:
            moment = values_of(trial, "moment", "joint", "axis", "time")[:, 0]
        return cls(
            values_of(trial, "envelope", "channel", "time"),
            time,
            trial["area"].values,
            time,
            arms,
            values_of(trial, "model_passive_force", MUSCLE, "time"),
            moment,
        )

    def levers(self, muscles: np.ndarray) -> np.ndarray:
        """The moments (row, joint, time) that each row of weights on the muscles gives a N/cm²."""
        return np.tensordot(muscles * self.area_cm2, self.arm_m, 1)

    def at(self, frames: slice | np.ndarray) -> "Movement":
        """Some of its frames."""
        return Movement(*self[:3], *(each[..., frames] for each in self[3:]))

    def activity(self, floor: np.ndarray, delay_s: float) -> np.ndarray:
        """The EMG above its `floor` that acts in each frame (channel, time)."""
        return (interpolate(self.emg, self.emg_time, self.time - delay_s) - floor[:, None]).clip(0)

    def floor(self, usual: np.ndarray | float = np.nan) -> np.ndarray:
        """The level at which each channel rests in these frames, or else the `usual` one."""
        return floor_of(self.activity(np.zeros(len(self.emg)), 0), usual)


class Drive(NamedTuple):
    """All that the fit found, as it bears on each muscle."""

    delay_s: float
    emg_floor: np.ndarray  # (channel)
    muscle_gain: np.ndarray  # (muscle, lag, channel): its stress for a unit of that EMG
    resting_stress: np.ndarray  # (muscle)
    passive_scale: np.ndarray  # (muscle)

    @classmethod
    def of(cls, gains: xr.Dataset) -> Self:
        return cls(
            float(gains["delay_s"]),
            gains["emg_floor"].values,
            values_of(gains, "muscle_gain", MUSCLE, "lag_s", "channel"),
            gains["resting_stress"].values,
            gains["passive_scale"].values,
        )

    def stress(self, movement: Movement, floor: np.ndarray | None = None) -> np.ndarray:
        """Each muscle's active stress (muscle, time), in N/cm²; NaN where its EMG is missing."""
        floor = movement.floor(self.emg_floor) if floor is None else floor
        lagged = np.array([movement.activity(floor, self.delay_s + lag_s) for lag_s in LAGS_S])
        stress = (
            np.tensordot(self.muscle_gain, np.nan_to_num(lagged)) + self.resting_stress[:, None]
        )
        return np.where(np.tensordot(self.muscle_gain, np.isnan(lagged)) > 0, np.nan, stress)

    def passive_n(self, movement: Movement) -> np.ndarray:
        return np.asarray(self.passive_scale[:, None] * movement.passive_n)

    def force_n(self, movement: Movement, floor: np.ndarray | None = None) -> np.ndarray:
        """Each muscle's pull along its tendon (muscle, time), active and passive together."""
        return np.asarray(
            movement.area_cm2[:, None] * self.stress(movement, floor) + self.passive_n(movement)
        )

    def moment(self, movement: Movement, floor: np.ndarray | None = None) -> np.ndarray:
        """What those forces give at each joint (joint, time)."""
        return np.asarray(np.einsum("mjt,mt->jt", movement.arm_m, self.force_n(movement, floor)))
