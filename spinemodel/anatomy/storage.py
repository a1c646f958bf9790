"""Anatomies saved as versioned netCDF files."""

from importlib.metadata import version
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from spinemodel.anatomy.reference import is_person, reference_anatomy
from spinemodel.errors import ModelError
from spinemodel.names import SEGMENTS
from spinemodel.netcdf import netcdf_bytes
from spinemodel.slices import ANATOMY, one_slice

# Version 2 is a person's anatomy, whose tissue and discs a reader of version 1 would leave out.
FORMAT_VERSION = 2
_KIND = "anatomy"
_MARKS = ("spinegain_kind", "format_version", "spinegain_version")
_REMEDY = 'Make the file with "spinegain anatomy export" or "spinegain anatomy import".'


@one_slice(anatomy=ANATOMY)
def save_anatomy(anatomy: xr.Dataset, path: str | PathLike[str]) -> None:
    """Store an anatomy as a netCDF file, which appears whole or not at all.

    Parameters
    ----------
    anatomy
        Any anatomy, such as that of `person_anatomy` or `import_opensim`.
    path
        The file to write, usually ending in `.nc`. An existing one is replaced.
    """
    path = Path(path)
    needed = FORMAT_VERSION if is_person(anatomy) else 1
    marks = dict(zip(_MARKS, (_KIND, needed, version("spinegain")), strict=True))
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.write_bytes(netcdf_bytes(anatomy.assign_attrs(marks)))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def load_anatomy(path: str | PathLike[str]) -> xr.Dataset:
    """Read an anatomy that `save_anatomy` stored, refusing a newer format.

    Parameters
    ----------
    path
        The netCDF file.
    """
    path = Path(path)
    if not path.is_file():
        raise ModelError(f"{path}: There is no such file.", "Check the path.")
    try:
        stored = xr.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError, KeyError, RuntimeError):
        raise ModelError(f"{path}: This is not a whole netCDF file.", _REMEDY) from None
    kind, format_version, writer = (stored.attrs.pop(key, None) for key in _MARKS)
    if kind != _KIND or format_version is None:
        raise ModelError(f"{path}: This file holds no spinegain anatomy.", _REMEDY)
    if format_version > FORMAT_VERSION:
        raise ModelError(
            f"{path}: This anatomy has format version {format_version}, written by spinegain "
            f"{writer}; this spinegain reads up to version {FORMAT_VERSION}.",
            "Upgrade spinegain to open it.",
        )
    if damaged := _damaged(stored):
        raise ModelError(f"{path}: This anatomy has no usable {', '.join(damaged)}.", _REMEDY)
    return stored.drop_encoding()


def _damaged(anatomy: xr.Dataset) -> list[str]:
    reference = reference_anatomy()
    attributes = [*reference.attrs, *(["given"] if is_person(anatomy) else [])]
    missing = [key for key in attributes if key not in anatomy.attrs] + [
        key
        for key, variable in reference.variables.items()
        if key not in anatomy.variables or anatomy[key].dims != variable.dims
    ]
    if missing:
        return [str(key) for key in missing]
    segment = anatomy["path_segment"].values
    numbers = {str(key): anatomy[key].values for key in reference.data_vars}
    numbers["path"] = numbers["path"][segment >= 0]
    sound = {key: np.isfinite(values).all() for key, values in numbers.items()}
    sound["path_segment"] &= (segment < len(SEGMENTS)).all()
    for key in ("pcsa_cm2", "optimal_fibre_length_m"):
        sound[key] &= (numbers[key] > 0).all()
    for key in ("joint", "segment", "xyz"):
        sound[key] = list(anatomy[key].values) == list(reference[key].values)
    return [key for key, is_sound in sound.items() if not is_sound]
