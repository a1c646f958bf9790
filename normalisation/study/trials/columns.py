"""Forces, moments and angles from a recording's columns, in our units, smoothed like the EMG."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError, raise_all, suggest
from normalisation.data.history import add_note
from normalisation.data.recording import (
    channel_names,
    coordinate_of,
    find_channel,
    find_channels,
    select,
)
from normalisation.data.settings import fold_key
from normalisation.data.units import channel_units, conversion, quantity_of, to_unit
from normalisation.signal.clock import note_on
from normalisation.study.model import Study
from normalisation.study.schema import force_unit
from spinemodel import AXES, JOINTS
from spinemodel.limb.geometry import ONE_AXIS

# Above any human joint's strength, and far below the same moment in N·mm.
_LARGEST_MOMENT_NM = 1500
# Above any one lumbar joint's range, and far below a movement in degrees read as radians.
_LARGEST_ANGLE_DEG = 45
_LARGEST_TILT_DEG = 135


def has_column(recording: xr.DataTree, name: str) -> bool:
    """Whether the recording holds the column, which may carry a minus sign."""
    return find_channel(recording, name.removeprefix("-")) is not None


def read_columns(
    recording: xr.DataTree,
    names: Sequence[str],
    unit: str,
    stated: str | None,
    key: str,
    true_unit: str | None = None,
) -> xr.DataArray:
    """Columns in `unit`. A leading minus flips one's sign; `stated` is the study's `key`.

    `true_unit` overrules both that and the file.
    """
    bare = [name.removeprefix("-") for name in names]
    data, found = select(recording, bare), find_channels(recording, bare)
    columns = [found[name] for name in bare]
    if twice := [column for column in columns if columns.count(column) > 1]:
        raise InputError(
            "This column is named twice, for different things.",
            "Give each its own column in study.toml or trials.csv.",
            recording.attrs.get("source"),
            f'column "{twice[0]}"',
        )
    own, stated = list(map(force_unit, channel_units(data))), stated and force_unit(stated)
    if true_unit:
        if wrong := sorted(set(own) - {true_unit, ""}):
            note = (
                f"The load was read as {true_unit}, as the study states; its file says {wrong[0]}."
            )
            data = add_note(data, note)
        own, stated = [true_unit] * len(own), None
    units = [each or stated for each in own]
    source, setting = recording.attrs.get("source"), key.replace("] ", ".").removeprefix("[")
    for name, unit_found in zip(names, units, strict=True):
        place = f'column "{name}"'
        if not unit_found:
            remedy = f'Put it in the header, as in "{name} ({unit})", or set {key} in study.toml.'
            raise InputError("No unit is stated.", remedy, source, place, setting=setting)
        if stated and quantity_of(stated) == quantity_of(unit_found) and stated != unit_found:
            cause = f"The file says {unit_found}, but {key} says {stated}."
            remedy = "Correct whichever is wrong."
            if quantity_of(stated) == "force":
                remedy += f' If it is the file, set true_unit = "{stated}" under [load].'
            raise InputError(cause, remedy, source, place, setting=setting)
    data = to_unit(data.assign_coords(unit=("channel", list(map(str, units)))), unit)
    signs = np.array([[-1 if name.startswith("-") else 1] for name in names])
    return data.copy(deep=False, data=data.values * signs)


def read_angles(
    study: Study, recording: xr.DataTree, names: Sequence[str], unit: str, usual: str | None = None
) -> xr.DataArray:
    """Angle columns in `unit`, by their header, the file's `inDegrees` or the study's key."""
    in_file = {"yes": "deg", "no": "rad"}.get(str(recording.attrs.get("in_degrees")))
    in_study, key = study.joint_columns.angle_unit, "[joint_columns] angle_unit"
    if "degrees_by_default" in recording.attrs:
        # What OpenSim assumes of an old .mot file counts for less than what anyone states.
        in_file, usual = None, "deg"
    return _read_usual(recording, names, unit, in_file or in_study, usual, key)


def read_moments(
    study: Study, recording: xr.DataTree, labels: Mapping[str, list[str]]
) -> xr.DataArray:
    """Joint moments (joint, axis, time) in N·m from inverse dynamics."""
    columns = _joint_columns(study, recording, labels, suffix="_moment")
    stated = study.load.moment_unit or ("Nm" if recording.attrs["format"] == "OpenSim" else None)
    moments = _read_usual(recording, columns, "Nm", stated, "Nm", "[load] moment_unit")
    if (largest := float(abs(moments).max())) > _LARGEST_MOMENT_NM:
        remedy = 'If they are in N·mm, set moment_unit = "Nmm" under [load] in study.toml.'
        if study.has_limb_model and largest < 10 * _LARGEST_MOMENT_NM:
            remedy = (
                "They probably count the ground's force twice. Run inverse dynamics again with all "
                f"of the model's own forces left out, contact spheres included. {remedy}"
            )
        raise InputError(
            f"The moments reach {largest:.0f} N·m, more than any joint can make.",
            remedy,
            recording.attrs.get("source"),
        )
    return _by_joint_and_axis(moments, labels)


def read_posture(study: Study, recording: xr.DataTree) -> dict[str, xr.DataArray]:
    """The spine's `posture` (joint, axis, time) and any `pelvis_tilt`, in radians."""
    every = {"joint": list(JOINTS), "axis": list(AXES)}
    labels = {dim: list(column_words(study, dim, every[dim])) for dim in every}
    columns = _joint_columns(study, recording, labels)
    angles = read_angles(study, recording, columns, "rad", "rad")
    _check_range(angles, "A lumbar joint's angle", _LARGEST_ANGLE_DEG)
    posture = _by_joint_and_axis(angles, labels).reindex(every, fill_value=0.0)
    if unnamed := [label for dim in every for label in every[dim] if label not in labels[dim]]:
        note = f"[joint_columns] names no column for {', '.join(unnamed)}: those angles count as 0."
        posture = add_note(posture, note)
    if column := study.joint_columns.pelvis_tilt:
        # Beside joints that state their unit, a bare tilt is no more likely to be in radians.
        usual = "rad" if _are_bare(recording, columns) else None
        tilt = read_angles(study, recording, [column], "rad", usual).isel(channel=0, drop=True)
        _check_range(tilt, "The pelvis's tilt", _LARGEST_TILT_DEG)
        return {"posture": posture, "pelvis_tilt": tilt}
    return {"posture": posture}


def _check_range(radians: xr.DataArray, what: str, limit_deg: float) -> None:
    if (largest := float(abs(radians).max()) * conversion("rad", "deg")) > limit_deg:
        raise InputError(
            f"{what} reaches {largest:.0f}°, which no body can do.",
            'If the angles are in degrees, set angle_unit = "deg" under [joint_columns], or '
            "correct the unit or inDegrees that the file states.",
            radians.attrs.get("source"),
        )


def match_labels(
    study: Study, given: Sequence[str], allowed: Sequence[str], place: str
) -> list[str]:
    """Our spelling of joints or axes that the study names."""
    known = {_squeeze(label): label for label in allowed}
    raise_all(
        [
            InputError(
                f'"{name}" is not known.', suggest(name, allowed), study.settings_file, place
            )
            for name in given
            if _squeeze(name) not in known
        ]
    )
    return [known[_squeeze(name)] for name in given]


def column_words(study: Study, dim: str, allowed: Sequence[str]) -> dict[str, str]:
    """How the study's files spell each joint or axis that they hold."""
    key = {"joint": "joints", "axis": "axes"}[dim]
    words = getattr(study.joint_columns, key)
    labels = match_labels(study, list(words), allowed, f"[joint_columns], {key}")
    return dict(zip(labels, words.values(), strict=True)) or {label: label for label in allowed}


def _read_usual(
    recording: xr.DataTree,
    names: Sequence[str],
    unit: str,
    stated: str | None,
    usual: str | None,
    key: str,
) -> xr.DataArray:
    """Columns that may go without a unit: their format has a default, or a range is checked."""
    if stated or not (usual and _are_bare(recording, names)):
        return read_columns(recording, names, unit, stated, key)
    data = read_columns(recording, names, unit, usual, key)
    return note_on(data, f"No unit is stated, so {usual} was taken. To state it, set {key}.")


def _are_bare(recording: xr.DataTree, names: Sequence[str]) -> bool:
    return not any(select(recording, [name.removeprefix("-") for name in names])["unit"].values)


def _joint_columns(
    study: Study, recording: xr.DataTree, labels: Mapping[str, list[str]], suffix: str = ""
) -> list[str]:
    """The column of each joint and axis. OpenSim ends a moment's name with `suffix`."""
    words = study.joint_columns
    joints, axes = (
        {_squeeze(label): word for label, word in given.items()}
        for given in (words.joints, words.axes)
    )
    columns = []
    for joint in labels["joint"]:
        for axis in labels["axis"]:
            joint_word, axis_word = (
                joints.get(_squeeze(joint), joint),
                axes.get(_squeeze(axis), axis),
            )
            pattern = (
                words.pattern.replace("_{axis}", "")
                if axis == ONE_AXIS and study.has_limb_model
                else words.pattern
            )
            name = pattern.replace("{joint}", joint_word)
            name = name.replace("{axis}", axis_word.removeprefix("-"))
            sign = "-" * (axis_word.startswith("-") != name.startswith("-"))
            name = name.removeprefix("-")
            ended = coordinate_of(name) + suffix
            columns.append(sign + (ended if suffix and has_column(recording, ended) else name))
    source = recording.attrs.get("source")
    if len(set(columns)) < len(columns):
        cause = "Two joints or axes get the same column."
        raise InputError(
            cause, "Check the pattern and the names.", study.settings_file, "[joint_columns]"
        )
    if missing := [name for name in columns if not has_column(recording, name)]:
        raise InputError(
            f"There is no column {', '.join(missing[:3])}{' and more' * (len(missing) > 3)}.",
            "Say how the columns are named under [joint_columns] in study.toml. "
            + suggest(missing[0], channel_names(recording), most=12),
            source,
        )
    return columns


def _by_joint_and_axis(data: xr.DataArray, labels: Mapping[str, list[str]]) -> xr.DataArray:
    values = data.transpose("channel", "time").to_numpy()
    shaped = np.reshape(values, (len(labels["joint"]), len(labels["axis"]), -1))
    coords = {**labels, "time": data["time"]}
    return xr.DataArray(shaped, coords, ("joint", "axis", "time"), attrs=data.attrs)


def _squeeze(label: str) -> str:
    return fold_key(label).replace("_", "").replace("/", "")
