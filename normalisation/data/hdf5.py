"""Datasets as the groups of a netCDF-4 file, written straight to HDF5.

The layout is that of h5netcdf, which reads them back. Its own writer looks every dimension up in
the file again for each variable, and takes longer over a visit than the gain fit does.
"""

from collections.abc import Mapping
from functools import cache, lru_cache
from itertools import count
from typing import Any, NamedTuple

import h5py
import numpy as np
import xarray as xr
from h5py import h5a, h5d, h5ds, h5p, h5s, h5t

from normalisation.data.plain import PlainDataset, PlainVariable

_TEXT = h5py.string_dtype()
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable.{:10}"
_IN_ORDER = h5p.CRT_ORDER_TRACKED | h5p.CRT_ORDER_INDEXED


class _Dimension(NamedTuple):
    scale: Any
    number: int
    size: int


class GroupWriter:
    """Adds groups to an open file, each after those above it, whose dimensions it shares."""

    def __init__(self, file: h5py.File) -> None:
        self._file, self._numbers = file, count()
        self._above: dict[str, dict[str, _Dimension]] = {}
        made_by = f"version=2,h5py={h5py.__version__},hdf5={h5py.version.hdf5_version}"
        file.attrs["_NCProperties"] = np.bytes_(made_by)

    def write(self, path: str, data: PlainDataset) -> None:
        """Store `data` as the group `path`."""
        group, path = self._file, f"/{path.strip('/')}/".replace("//", "/")
        for name in filter(None, path.split("/")):
            group = group[name] if name in group else group.create_group(name, track_order=True)
        # Only the groups above stay open, so memory does not grow with the file.
        self._above = {name: own for name, own in self._above.items() if path.startswith(name)}
        known = {dim: each for own in self._above.values() for dim, each in own.items()}
        variables, attrs = _with_coordinates_named(data)
        _add_attributes(group.id, attrs)
        stored = {name: _variable(group, name, each) for name, each in variables.items()}
        own = self._above[path] = {
            dim: self._dimension(group, dim, size, stored.get(dim))
            for dim, size in data.sizes.items()
            if dim not in known or known[dim].size != size
        }
        known |= own
        for name, variable in variables.items():
            if variable.dims:
                numbers = np.array([known[dim].number for dim in variable.dims], "int32")
                _add_attribute(stored[name], "_Netcdf4Coordinates", numbers)
            for axis, dim in enumerate(() if name in own else variable.dims):
                h5ds.attach_scale(stored[name], known[dim].scale, axis)

    def _dimension(self, group: h5py.Group, name: str, size: int, labels: Any) -> _Dimension:
        scale = group.create_dataset(name, (size,), ">f4").id if labels is None else labels
        h5ds.set_scale(scale, (_NO_VARIABLE.format(size) if labels is None else name).encode())
        number = next(self._numbers)
        _add_attribute(scale, "_Netcdf4Dimid", np.array(number, "int32"))
        return _Dimension(scale, number, size)


def _with_coordinates_named(data: PlainDataset) -> tuple[dict[str, PlainVariable], dict[Any, Any]]:
    """As xarray does it: a variable lists its coordinates, and the group lists any left over."""
    sizes, variables = data.sizes, dict(data.variables)
    # Spaces part the names in these lists, so a name with one is stored as a plain variable.
    listed = sorted(name for name in data.coords if name not in sizes and " " not in name)
    others = {name: set(variables[name].dims) for name in listed}
    left = list(others)
    for name, each in data.variables.items():
        own = [other for other, dims in others.items() if dims.issubset(each.dims)]
        if own and name not in others and name not in each.dims:
            variables[name] = each._replace(attrs=each.attrs | {"coordinates": " ".join(own)})
            left = [other for other in left if other not in own]
    return variables, data.attrs | ({"coordinates": " ".join(left)} if left else {})


def _variable(group: h5py.Group, name: str, variable: PlainVariable) -> Any:
    if "/" in name:
        raise ValueError(f'"{name}" cannot name a variable of a netCDF file.')
    values, attrs = variable.values, dict(variable.attrs)
    if values.dtype.kind in "Mm":  # dates and durations, which a user's method may return
        counted = xr.conventions.encode_cf_variable(xr.Variable(*variable))
        values, attrs = counted.values, counted.attrs
    if values.dtype.kind == "f":
        attrs["_FillValue"] = np.array([np.nan], values.dtype)
    elif values.dtype.kind == "b":
        values, attrs["dtype"] = values.astype("int8"), "bool"
    values = _storable(values)
    in_file, in_memory = _types(values.dtype)
    space, layout = _space(values.shape), _layout(values.dtype)
    stored = h5d.create(group.id, name.encode(), in_file, space, layout)
    stored.write(h5s.ALL, h5s.ALL, values, in_memory)
    _add_attributes(stored, attrs)
    return stored


def _add_attributes(owner: Any, attrs: Mapping[Any, Any]) -> None:
    for name, value in attrs.items():
        values = np.asarray(value, object) if isinstance(value, str) else np.atleast_1d(value)
        _add_attribute(owner, name, _storable(values))


def _add_attribute(owner: Any, name: str, values: np.ndarray) -> None:
    in_file, in_memory = _types(values.dtype)
    h5a.create(owner, name.encode(), in_file, _space(values.shape)).write(values, in_memory)


def _storable(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind in "fiuS":
        return np.asarray(values, order="C")
    items = values.ravel().tolist()
    if not all(isinstance(item, str) for item in items):
        raise TypeError(f"Only numbers and text can be stored, not {values!r}.")
    return np.array([*map(str, items)], _TEXT).reshape(values.shape)


@lru_cache(maxsize=64)
def _space(shape: tuple[int, ...]) -> Any:
    return h5s.create_simple(shape)


@cache
def _layout(dtype: np.dtype) -> Any:
    layout = h5p.create(h5p.DATASET_CREATE)
    layout.set_attr_creation_order(_IN_ORDER)
    layout.set_obj_track_times(False)
    if dtype.kind == "f":
        layout.set_fill_value(np.array([np.nan], dtype))
    return layout


@cache
def _types(dtype: np.dtype) -> tuple[Any, Any]:
    return h5t.py_create(dtype, logical=True), h5t.py_create(dtype)
