"""A subject's spine model, and the moment that each channel's muscles make per unit stress."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

import spinemodel
from normalisation.data.errors import InputError, raise_all, suggest
from normalisation.data.settings import fold_key
from normalisation.data.units import with_unit
from normalisation.gain.recipe import anatomy_from, recipe_of
from normalisation.gain.trials import PLAIN_LOAD
from normalisation.readers.records import numbers, read_records
from normalisation.study.model import Study
from normalisation.study.schema import Channel

_SIZES = {"height_m", "mass_kg", "trunk_width_m", "trunk_depth_m", "muscle_areas_cm2"}


def anatomy_of(study: Study, subject: str) -> xr.Dataset | None:
    """The subject's own model, the study's scaled to their size, or the trunk expected of them.

    None where the study brings its own muscles, and so is not about a spine.
    """
    return None if study.has_own_muscles else anatomy_from(anatomy_recipe(study, subject))


def anatomy_recipe(study: Study, subject: str) -> str:
    """What the subject's trials carry in place of their spine model."""
    if study.has_limb_model:
        return ""
    person, file = study.subjects[subject], study.anatomy.model_file
    if person.anatomy_file:
        return recipe_of(study.path(person.anatomy_file), person.anatomy_file)
    size = person.model_dump(include=_SIZES, exclude_defaults=True)
    if study.anatomy.model:
        return recipe_of(study.path(file), file, **size) if file else recipe_of("reference", **size)
    return recipe_of(**person.model_dump(include={"sex", "age_years"}, exclude_none=True), **size)


def unit_moments_of(
    study: Study, channels: Mapping[str, Channel], anatomy: xr.Dataset | None
) -> xr.DataArray | None:
    """Upright unit moments (channel, joint, axis); None if no channel drives a muscle."""
    if study.anatomy.unit_moments:
        return _read_unit_moments(study, study.anatomy.unit_moments, list(channels))
    sites = {
        name: spinemodel.Site(channel.side, channel.drives)
        for name, channel in channels.items()
        if channel.drives and channel.side
    }
    if anatomy is None or not sites:
        return None
    return spinemodel.unit_moments(anatomy, sites).reindex(channel=list(channels), fill_value=0.0)


def plain_load(study: Study, channels: Mapping[str, Channel]) -> xr.DataArray | None:
    """Unit moments under which a gain is the measured force or torque itself, for each mV.

    They serve a calibration that has neither a table of unit moments nor a muscle of the spine.
    """
    fitted = [trial for trial in study.trials if trial.role == "calibration"]
    if not fitted or study.anatomy.unit_moments or any(each.drives for each in channels.values()):
        return None
    if study.load.cell or any(trial.moments_file for trial in fitted):
        return None
    # Efforts in several directions are a trunk's, or need antagonists: never one plain load.
    directions = {fold_key(trial.task) for trial in fitted} & set(spinemodel.EFFORTS)
    aimed = any(trial.cable_azimuth_deg is not None for trial in fitted)
    if len(directions) > 1 or aimed or study.load.torque_joint in spinemodel.JOINTS:
        return None
    axis = "torque" if study.load.torque else "force"
    labels = {"channel": list(channels), "joint": ["sensor"], "axis": [axis]}
    return xr.DataArray(np.ones((len(channels), 1, 1)), labels, attrs={"units": PLAIN_LOAD})


def _read_unit_moments(study: Study, file: str, channels: list[str]) -> xr.DataArray:
    path, keys = study.path(file), ["channel", "joint", "axis"]
    table = read_records(path, [*keys, "unit_moment"])
    values = numbers(table, "unit_moment")
    names = {fold_key(name): name for name in channels}
    rows = table[keys].assign(channel=table["channel"].map(fold_key).map(names))
    faults = [
        InputError(f'"{name}" is not a channel.', suggest(name, channels), path, f"line {line}")
        for line, name in table["channel"][rows["channel"].isna()].items()
    ]
    faults += [
        InputError("This row has an empty cell.", "Fill it in.", path, f"line {line}")
        for line in table.index[values.isna() | (table[keys] == "").any(axis=1)]
    ]
    raise_all(faults)
    raise_all(
        [
            InputError("This row repeats an earlier one.", "Keep one.", path, f"line {line}")
            for line in table.index[rows.duplicated()]
        ]
    )
    series = pd.Series(values.to_numpy(), pd.MultiIndex.from_frame(rows))
    labels = {key: list(dict.fromkeys(rows[key])) for key in keys} | {"channel": channels}
    unit_moment = xr.DataArray.from_series(series).reindex(labels).fillna(0.0)
    return with_unit(unit_moment.assign_coords(labels), "Nm per N/cm²")
