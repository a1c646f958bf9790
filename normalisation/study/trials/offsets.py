"""The offset of a trial's load, where `trials.csv` states it or asks for it to be fitted."""

import xarray as xr

from normalisation.data.errors import InputError
from normalisation.signal.clock import align
from normalisation.signal.offset import (
    LONGEST_OFFSET_S,
    coarse,
    find_offset,
    main_course,
)
from normalisation.signal.rows import rows_of
from normalisation.study.schema import Trial
from normalisation.study.trials.recordings import shifts_sensors


def fitted_offset_s(
    envelope: xr.DataArray, load: xr.DataArray | None, smoothing_hz: float
) -> float:
    """The seconds to add to the times of `load`, a force, a torque or moments."""
    remedy = "State load_offset_s in seconds in trials.csv, or leave it empty."
    if load is None:
        raise InputError('load_offset_s is "fit", but this trial has no load to shift.', remedy)
    envelope, load = align([envelope, load])
    time = envelope["time"].values
    course = main_course(coarse(rows_of(load), time))
    found = find_offset(coarse(rows_of(envelope), time), course, smoothing_hz)
    if found is None or found.at_limit or not found.is_sure():
        raise InputError(
            "The offset between EMG and load cannot be fitted: the trial is too short for its "
            "smoothing, or they do not rise and fall together "
            f"at any shift of up to {LONGEST_OFFSET_S:g} s, or a third of the trial.",
            remedy,
        )
    return round(found.seconds, 2)


def applied_offset(trial: Trial) -> dict[str, float]:
    """The attribute that tells the checks how far the load was shifted, if it was."""
    if isinstance(trial.load_offset_s, float) and (trial.moments_file or shifts_sensors(trial)):
        return {"load_offset_s": trial.load_offset_s}
    return {}


def offset_note(trial: Trial, is_fitted: bool) -> str:
    """What was shifted, in words."""
    source = "as fitted to the EMG" if is_fitted else "as trials.csv states"
    return f"{trial.file}: {trial.load_offset_s:+g} s was added to the load's times, {source}."
