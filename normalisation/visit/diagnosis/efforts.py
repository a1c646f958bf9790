"""A visit as the checks see it: each trial as a few plain arrays, and what the lab wrote down."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from normalisation.data.settings import fold_key
from normalisation.gain.names import Names
from normalisation.gain.trials import is_plain, values_of
from normalisation.signal.offset import coarse, main_course
from normalisation.signal.settings import SignalSettings
from normalisation.study.schema import Subject
from spinemodel.anatomy.osim_outline import Outline

_OFF, _LEAST_QUIET = 0.05, 8  # a share of the peak load, and samples


class Effort(NamedTuple):
    """One trial in steps of `offset.STEP_S`. A channel that it lacks is NaN."""

    position: int
    file: str
    role: str
    task: str
    repetition: int
    emg: np.ndarray  # (channel, time)
    load: np.ndarray | None  # the force or torque, or else the main course of the moments
    unit: str  # "N" or "Nm" where a sensor gave the load
    moment: np.ndarray | None  # (joint, axis, time); NaN where not fitted
    moves: bool = False
    smoothing_hz: float = 0.0
    one_clock: bool = False  # whether the load came in the EMG's own file
    offset_s: float = 0.0  # what was added to the load's times already

    def part(self, emg: slice, load: slice) -> "Effort":
        """These samples of the EMG against those of the load."""
        return self._replace(
            emg=self.emg[:, emg],
            load=None if self.load is None else self.load[load],
            moment=None if self.moment is None else self.moment[..., load],
        )

    def without_load(self) -> "Effort":
        """The trial with nothing to be read from its load."""
        return self._replace(load=None, unit="", moment=None)

    def quiet(self) -> np.ndarray | None:
        """Each channel's level while the load is off, if it ever is."""
        if self.load is None or (off := self.load < _OFF * self.load.max()).sum() < _LEAST_QUIET:
            return None
        return np.median(self.emg[:, off], axis=1)

    def per_unit_load(self) -> np.ndarray:
        """The moment (joint, axis) that each unit of the load adds."""
        assert self.load is not None and self.moment is not None
        centred = self.load - self.load.mean()
        return self.moment @ centred / (centred @ centred or np.nan)


class Setup(NamedTuple):
    """What was stated about a visit. `anatomy` is None outside the spine."""

    subject: Subject
    signal: SignalSettings
    anatomy: xr.Dataset | None
    harness_m: dict[int, float | None]  # of each trial on a cable, by position; None if not stated
    load_column: str = ""
    model: Outline | None = None  # the person's OpenSim model


class Layout(NamedTuple):
    """The channels of a visit, and the moments (channel, joint, axis) of their muscles."""

    names: Names
    unit_moment: np.ndarray | None
    axes: list[str]
    emg_unit: str


def layout_of(trial: xr.Dataset) -> Layout:
    """The layout that a visit's trials share."""
    unit = str(trial["envelope"].attrs.get("units", ""))
    if "unit_moment" not in trial:
        return Layout(Names(trial), None, [], unit)
    axes = [] if is_plain(trial["unit_moment"]) else list(map(str, trial["axis"].values))
    return Layout(
        Names(trial), values_of(trial, "unit_moment", "channel", "joint", "axis"), axes, unit
    )


def efforts_of(trials: Sequence[xr.Dataset], setup: Setup) -> list[Effort]:
    """Every trial but those of stimulation."""
    return [
        _effort(position, trial)._replace(
            smoothing_hz=trial.attrs.get("smoothing_hz", setup.signal.smoothing_hz),
            one_clock=bool(trial.attrs.get("one_clock")),
            offset_s=trial.attrs.get("load_offset_s", 0.0),
        )
        for position, trial in enumerate(trials)
        if trial.attrs["role"] != "m-wave" and trial.sizes["time"] > 1
    ]


def _effort(position: int, trial: xr.Dataset) -> Effort:
    time, about = trial.variables["time"].values, trial.attrs
    name = "envelope_without_knocks" if "envelope_without_knocks" in trial else "envelope"
    emg = coarse(values_of(trial, name, "channel", "time"), time)
    load, unit, moment = None, "", None
    if "moment" in trial:
        whole = values_of(trial, "moment", "joint", "axis", "time")
        rows = coarse(whole.reshape(-1, time.size), time)
        moment, load = rows.reshape(*whole.shape[:2], -1), main_course(rows)
    for sensor, own in (("torque", "Nm"), ("force", "N")):
        if sensor in trial:
            load, unit = coarse(values_of(trial, sensor, "time")[None], time)[0], own
    if load is not None and unit != "N":  # dynamometers differ in the sign that they give
        load = load * np.sign(load.max() + load.min())
    if load is None or about["role"] == "rest" or not load.std() > 1e-6 * np.abs(load).max():
        load, unit, moment = None, "", None
    file, task = str(about.get("file", f"trial {position + 1}")), fold_key(about.get("task", ""))
    repetition = int(about.get("repetition", 1))
    return Effort(
        position, file, about["role"], task, repetition, emg, load, unit, moment, "posture" in trial
    )
