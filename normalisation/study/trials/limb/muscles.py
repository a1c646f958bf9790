"""A person's muscles at the fitted coordinates, with the channels that drive them."""

import difflib
from collections.abc import Mapping

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError, Place, raise_all, suggest
from normalisation.data.history import add_note
from normalisation.data.recording import select
from normalisation.data.settings import fold_key
from normalisation.data.units import with_unit
from normalisation.data.wording import join_words
from normalisation.gain.limb.forces import LIMB, shared
from normalisation.signal.clock import interpolate, note_on, without_gaps
from normalisation.signal.rows import rate_of, rows_of
from normalisation.study.model import Study
from normalisation.study.schema import Channel, Trial, is_limb_file
from normalisation.study.trials.columns import (
    column_words,
    has_column,
    match_labels,
    read_angles,
)
from normalisation.study.trials.limb.angle_checks import refuse_impossible
from normalisation.study.trials.limb.sources import OpenSimModel, TypedModel
from spinemodel import MUSCLES
from spinemodel.anatomy.osim_outline import Outline, read_outline
from spinemodel.limb.geometry import MUSCLE, ONE_AXIS

_FRAMES_HZ = 100


class LimbMuscles:
    """The muscles that cross the fitted `joints` or have a channel, in the model that is `file`."""

    def __init__(self, study: Study, subject: str, channels: Mapping[str, Channel]) -> None:
        self._study, self.file = study, _file_of(study, subject)
        path, stress = study.path(self.file), study.anatomy.max_stress_n_cm2
        self._source: OpenSimModel | TypedModel
        if path.suffix.lower() == ".osim":
            self._source = OpenSimModel(path, study.folder)
        else:
            self._source = TypedModel(path, study.encoding, stress)
        self._outline, whole = outline_of(study, subject), self._source.described
        driven = _driven(study, self.file, channels, whole[MUSCLE].values.tolist())
        self.joints = _fitted_joints(study, whole, driven.max(axis=0))
        kept = driven.any(axis=0) | whole["spans"].sel(coordinate=self.joints).values.any(axis=1)
        spanned = whole["spans"].values[kept].any(axis=0)
        self.described = whole.isel({MUSCLE: kept, "coordinate": spanned})
        force, driven = self.described["max_force_n"].values, driven[:, kept]
        self._constants = {
            "max_force": xr.Variable(MUSCLE, force, {"units": "N"}),
            "area": xr.Variable(MUSCLE, force / stress, {"units": "cm²"}),
            "driven": xr.Variable(("channel", MUSCLE), driven.astype("int8")),
        }
        self._at_default = self._sample(self.described["default"].expand_dims(time=[0.0], axis=1))
        levers = self._at_default["moment_arm"].values[..., 0]
        self.unit_moment = xr.DataArray(
            (shared(driven) * force / stress @ levers)[..., None],
            {"channel": list(channels), "joint": self.joints, "axis": [ONE_AXIS]},
            attrs={"units": "Nm per N/cm²", LIMB: self.file},
        )

    def angles(self, recording: xr.DataTree) -> xr.DataArray:
        """Every coordinate that the muscles span (coordinate, time), in radians or metres."""
        study, model = self._study, self.described
        names = model["coordinate"].values.tolist()
        words = column_words(study, "joint", self.joints)
        columns = {name: name if has_column(recording, name) else words.get(name) for name in names}
        turning = model["coordinate"].values[model["turns"].values]
        given = {
            name: column
            for name, column in columns.items()
            if name in self.joints or (column and name in turning)
        }
        degrees = read_angles(study, recording, [given[name] or name for name in given], "rad")
        read = without_gaps(degrees, study.signal.max_gap_s)
        values = np.repeat(model["default"].values[:, None], read.sizes["time"], axis=1)
        values[[names.index(name) for name in given]] = rows_of(read)
        coords = {"coordinate": names, "time": read["time"].variable}
        angles = xr.DataArray(values, coords, attrs=read.attrs | {"units": "rad"})
        refuse_impossible(angles, model, self.file, is_table=self._outline is None)
        if absent := [name for name in names if name not in given]:
            note = f"No angle was read for {join_words(absent)}, so the model's default was used."
            angles = note_on(angles, note)
        if isinstance(self._source, TypedModel):
            outside = ((angles < model["lowest"]) | (angles > model["highest"])).any("time")
            if beyond := angles["coordinate"].values[outside.values].tolist():
                angles = note_on(
                    angles,
                    f"The angle of {join_words(beyond)} goes beyond those of {self.file}, where "
                    "the nearest row's moment arms were used.",
                )
        return angles

    def residual_lift(self, moments: xr.DataTree) -> dict[str, xr.DataArray]:
        """The upward force in N that inverse dynamics had to add, where its file has that."""
        known = self._outline.coordinates if self._outline else {}
        columns = [name + end for name in known if known[name].upward for end in ("_force", "")]
        if not (found := [name for name in columns if has_column(moments, name)]):
            return {}
        lift = select(moments, found[:1]).isel(channel=0, drop=True)
        # It serves only a check, so a gap in it must not stop the run.
        return {"residual_lift": with_unit(lift.fillna(0), "N")}

    def added_to(
        self, dataset: xr.Dataset, trial: Trial, angles: xr.DataArray | None
    ) -> xr.Dataset:
        """The trial with its muscles' geometry, which follows `angles` on their own clock."""
        clock = dataset["time"].values
        if angles is not None:
            count, step = angles.sizes["time"], rate_of(angles["time"].values) // _FRAMES_HZ
            frames = angles.isel(time=np.unique([*range(0, count, int(step) or 1), count - 1]))
            geometry, time = self._sample(frames), frames["time"].values
        elif "moment" in dataset or not self._follows_angles():
            geometry, time = self._at_default, clock[:1]
        else:
            note = f"{trial.file} has no posture_file, and so gets no muscle forces."
            return add_note(dataset, note) if trial.role == "task" else dataset
        series = {
            name: xr.Variable(
                each.dims,
                interpolate(rows_of(each), time, clock).reshape(*each.shape[:-1], -1),
                each.attrs,
            )
            for name, each in geometry.data_vars.items()
        }
        dataset = dataset.assign(series | self._constants)
        dataset = dataset.assign_coords({MUSCLE: self.described[MUSCLE].values.astype(str)})
        if angles is None and self._follows_angles():
            note = f"{trial.file} has no posture_file, so the joints were taken to be still, at "
            pose = np.degrees(self.described["default"].sel(coordinate=self.joints).values)
            said = (f"{angle:.0f}° ({name})" for name, angle in zip(self.joints, pose, strict=True))
            dataset = add_note(dataset, f"{note}{join_words(said)}.")
        return dataset

    def _follows_angles(self) -> bool:
        return bool(np.isfinite(self.described["lowest"]).any())

    def _sample(self, angles: xr.DataArray) -> xr.Dataset:
        return self._source.sample(self.described["spans"], angles, self.joints)


def limb_of(study: Study, subject: str, channels: Mapping[str, Channel]) -> LimbMuscles | None:
    """None unless the study has such a model, and a trial to calibrate it."""
    if study.has_limb_model and any(trial.role == "calibration" for trial in study.trials):
        return LimbMuscles(study, subject, channels)
    return None


def outline_of(study: Study, subject: str) -> Outline | None:
    """The outline of the subject's OpenSim model; None if they have a table of muscles."""
    path = study.path(_file_of(study, subject))
    return read_outline(path) if path.suffix.lower() == ".osim" else None


def _file_of(study: Study, subject: str) -> str:
    file = study.subjects[subject].anatomy_file or study.anatomy.model_file
    if not (file and is_limb_file(file)):
        raise InputError(
            f"{subject} has no OpenSim model or table of muscles, as others in this study do.",
            "Name it in the column anatomy_file.",
            "subjects.csv",
        )
    if study.anatomy.unit_moments:
        raise InputError(
            f"Both unit_moments and {file} describe the muscles.",
            "Keep one.",
            study.settings_file,
            "[anatomy]",
        )
    return file


def _driven(
    study: Study, file: str, channels: Mapping[str, Channel], muscles: list[str]
) -> np.ndarray:
    """Whether each channel drives each muscle."""
    places = {fold_key(name): at for at, name in enumerate(muscles)}
    named = {each for channel in channels.values() for each in channel.drives}
    if file.lower().endswith(".osim") and named and named <= set(MUSCLES) - set(places):
        raise InputError(
            f"The channels drive muscles of the spine model, and {file} is not one yet.",
            'Convert it with "spinegain anatomy import MODEL.osim -o MODEL.nc", and name that '
            "file. Or give the names that its own muscles have.",
            study.settings_file,
        )
    driven, faults = np.zeros((len(channels), len(muscles)), bool), []
    for row, (name, channel) in zip(driven, channels.items(), strict=True):
        where = study.settings_file, Place(table="channels", key=(channel.column or name,))
        unknown = [each for each in channel.drives if fold_key(each) not in places]
        if not channel.drives:
            remedy = f'Name its muscles in {file}, as in drives = ["{muscles[0]}"].'
            faults.append(InputError(f'The channel "{name}" drives no muscle.', remedy, *where))
        for each in unknown:
            faults.append(
                InputError(f'{file} has no muscle "{each}".', _nearest(each, muscles), *where)
            )
        row[[places[fold_key(each)] for each in channel.drives if each not in unknown]] = True
    raise_all(faults)
    return driven


def _fitted_joints(study: Study, model: xr.Dataset, driven: np.ndarray) -> list[str]:
    names, spans = model["coordinate"].values, model["spans"].values & model["turns"].values
    crossed = names[spans[driven].any(axis=0)].tolist()
    where = study.settings_file, "[load], joints"
    stated = study.load.joints or tuple(study.joint_columns.joints)
    stated = stated or tuple(filter(None, [study.load.torque_joint]))
    if not stated and len(crossed) > 1:
        raise InputError(
            "The study does not say which of the model's coordinates to fit.",
            f"Under [load], list them as joints. The recorded muscles cross {join_words(crossed)}.",
            *where,
        )
    known = names[model["turns"].values].tolist()
    raise_all(
        [
            InputError(
                f'The model has no coordinate "{name}" to fit.', _nearest(name, known), *where
            )
            for name in stated
            if fold_key(name) not in map(fold_key, known)
        ]
    )
    joints = list(dict.fromkeys(match_labels(study, stated, known, where[1]))) or crossed
    raise_all(
        [
            InputError(
                f'No recorded muscle crosses "{name}".',
                f"Leave it out. The recorded muscles cross {join_words(crossed)}.",
                *where,
            )
            for name in joints
            if name not in crossed
        ]
    )
    return joints


def _nearest(wrong: str, names: list[str]) -> str:
    """A model has too many names to list, so those most like the wrong one come first."""
    ranked = difflib.get_close_matches(wrong, names, n=len(names), cutoff=0)
    return suggest(wrong, ranked, most=8)
