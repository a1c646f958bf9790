"""From what the instruments read to the moment that the trunk supplies at each joint."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import xarray as xr

import spinemodel
from normalisation.data.errors import InputError, suggest
from normalisation.data.settings import fold_key
from normalisation.data.units import with_unit
from normalisation.gain.trials import is_plain
from normalisation.study.model import Study
from normalisation.study.schema import Trial
from normalisation.study.trials.columns import column_words, match_labels
from spinemodel.external import HARNESS_HEIGHT_M, cable_force, couple_moments, ribcage_point
from spinemodel.limb.geometry import ONE_AXIS

_SLACK_CABLE_N = 10.0  # a slack cable may read this far below zero

# The axis and sign of the moment that each single-plane effort makes on a dynamometer.
_TORQUES = {
    "extension": ("sagittal", 1),
    "flexion": ("sagittal", -1),
    "right_bending": ("lateral", 1),
    "left_bending": ("lateral", -1),
    "left_twist": ("axial", 1),
    "right_twist": ("axial", -1),
}


def fitted_labels(study: Study, unit_moment: xr.DataArray) -> dict[str, list[str]]:
    """The joints and axes at which moments count."""
    labels = {}
    for dim, key in (("joint", "joints"), ("axis", "axes")):
        allowed = [str(label) for label in unit_moment[dim].values.tolist()]
        chosen = match_labels(study, getattr(study.load, key), allowed, f"[load], {key}")
        labels[dim] = chosen or list(column_words(study, dim, allowed))
    return labels


def on_all_axes(study: Study, moment: xr.DataArray, unit_moment: xr.DataArray) -> xr.Variable:
    """`moment` over the joints and axes of `unit_moment`; NaN where unmeasured or not fitted."""
    fitted = fitted_labels(study, unit_moment)
    every = {dim: unit_moment[dim].values.tolist() for dim in fitted}
    joints, axes = (
        match_labels(study, moment[dim].values.tolist(), every[dim], "[load]") for dim in every
    )
    given = moment.variable.transpose("joint", "axis", "time").values
    values = np.full((len(every["joint"]), len(every["axis"]), given.shape[-1]), np.nan)
    for (row, joint), (column, axis) in product(enumerate(joints), enumerate(axes)):
        if joint in fitted["joint"] and axis in fitted["axis"]:
            values[every["joint"].index(joint), every["axis"].index(axis)] = given[row, column]
    return xr.Variable(("joint", "axis", "time"), values)


def effort_load(
    study: Study,
    trial: Trial,
    signals: Mapping[str, xr.DataArray],
    anatomy: xr.Dataset | None,
    posture: xr.DataArray | None,
) -> dict[str, xr.DataArray]:
    """The `moment` (joint, axis, time) of the measured effort, less body weight.

    Where the force on the ribcage is known, that is `external_force` (xyz, time). The result is
    empty if the trial does not say which way the effort went.
    """
    if "torque" in signals:
        return _dynamometer(study, trial, signals["torque"].isel(channel=0, drop=True), anatomy)
    if anatomy is not None and "cell_force" in signals:
        return _load_cell(study, trial, signals, anatomy, posture)
    if anatomy is not None and "force" in signals:
        return _cable(study, trial, signals["force"].isel(channel=0, drop=True), anatomy, posture)
    return {}


def load_at_one_joint(
    study: Study, signals: Mapping[str, xr.DataArray], unit_moment: xr.DataArray
) -> xr.Variable | None:
    """The load (joint, axis, time) of a plain force or torque, outside the spine."""
    if is_plain(unit_moment):
        kind, lever_m = unit_moment["axis"].item(), 1.0
    elif study.has_own_muscles and study.load.force_lever_m:
        kind, lever_m = "force", study.load.force_lever_m
    else:
        return None
    if kind not in signals:
        return None
    if unit_moment.sizes["joint"] * unit_moment.sizes["axis"] > 1:
        raise InputError(
            "force_lever_m gives the moment about one axis of one joint, and the table has more.",
            "Keep only those rows in the table of unit moments, or give a moments_file.",
            study.settings_file,
            "[load]",
        )
    unit = "N" if is_plain(unit_moment) and kind == "force" else "Nm"
    values = lever_m * signals[kind].values.reshape(1, 1, -1)
    return xr.Variable(("joint", "axis", "time"), values, {"units": unit})


def _cable(
    study: Study,
    trial: Trial,
    tension: xr.DataArray,
    anatomy: xr.Dataset,
    posture: xr.DataArray | None,
) -> dict[str, xr.DataArray]:
    azimuth = trial.cable_azimuth_deg
    direction = _direction(trial, spinemodel.EFFORTS) if azimuth is None else azimuth
    if direction is None:
        return {}
    lowest, highest = np.fmin.reduce(tension.values), np.fmax.reduce(tension.values)
    if -lowest > max(highest, _SLACK_CABLE_N):
        raise InputError(
            f"The cable tension falls to {lowest:.0f} N, but a cable cannot push.",
            "If the sensor reads a pull as negative, put a minus before its name, as in force = "
            '"-Force" under [load].',
            tension.attrs.get("source"),
        )
    per_newton, point = cable_force(
        anatomy,
        direction,
        height_m=harness_height_m(study, trial),
        elevation_deg=trial.cable_elevation_deg,
        lever_m=trial.cable_lever_m or 0.0,
    )
    point = point if posture is None else ribcage_point(anatomy, point, posture)
    moment = spinemodel.point_force_moments(anatomy, per_newton, point, posture)
    force = with_unit(per_newton * tension, "N")
    return {"moment": with_unit(moment * tension, "Nm"), "external_force": force}


def _load_cell(
    study: Study,
    trial: Trial,
    signals: Mapping[str, xr.DataArray],
    anatomy: xr.Dataset,
    posture: xr.DataArray | None,
) -> dict[str, xr.DataArray]:
    # The cell reads what the person applies to it, and pushes back with the opposite.
    force, couple = (
        -signals[kind].drop_vars("channel").rename(channel="xyz")
        for kind in ("cell_force", "cell_moment")
    )
    stated = study.load.cell and study.load.cell.position_m
    offset = np.array(stated or (0, harness_height_m(study, trial), 0))
    point = anatomy["joint_centre"].sel(joint="L4L5").to_numpy() + offset
    moment = spinemodel.point_force_moments(anatomy, force, point, posture)
    moment = moment + couple_moments(anatomy, couple, posture)
    return {"moment": moment, "external_force": with_unit(force, "N")}


def harness_height_m(study: Study, trial: Trial) -> float:
    """The trial's own height, or else the subject's, or else the paper's."""
    subject = study.subjects[trial.subject]
    return trial.harness_height_m or subject.harness_height_m or HARNESS_HEIGHT_M


def is_height_assumed(study: Study, trial: Trial) -> bool:
    """Whether nobody measured the height at which the load acts."""
    measured = trial.harness_height_m or study.subjects[trial.subject].harness_height_m
    return not (measured or (study.load.cell and study.load.cell.position_m))


def _direction(trial: Trial, known: Mapping[str, object]) -> str | None:
    if fold_key(trial.task) in known:
        return fold_key(trial.task)
    if trial.role != "calibration":
        return None
    raise InputError(
        f'The task "{trial.task}" of {trial.file} is not a direction of effort.',
        suggest(trial.task, known),
        "trials.csv",
    )


def _dynamometer(
    study: Study, trial: Trial, torque: xr.DataArray, anatomy: xr.Dataset | None
) -> dict[str, xr.DataArray]:
    joint, axis = (
        study.load.torque_joint,
        ONE_AXIS if study.has_limb_model else study.load.torque_axis,
    )
    if joint is None or (anatomy is None and axis is None):
        raise InputError(
            "A dynamometer's torque needs the joint that it is aligned with.",
            'Add torque_joint, such as "L5S1", and with your own unit moments torque_axis.',
            study.settings_file,
            "[load]",
        )
    if axis is None:
        if (direction := _direction(trial, _TORQUES)) is None:
            return {}
        # The task says which way the effort went; dynamometers differ in the sign they give it.
        axis, sign = _TORQUES[direction]
        torque = torque * sign * np.sign(float(torque.max() + torque.min()))
    return {"moment": torque.expand_dims({"joint": [joint], "axis": [axis]})}
