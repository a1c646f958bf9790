"""Several results as one, and back.

Two things that plain stacking would lose are kept in coordinates, and `restored` to a slice: an
attribute that differs between the slices, and which rows of a shorter slice are only padding.
"""

import json
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

Labelled = xr.DataArray | xr.Dataset
Refusal = Callable[[str, str], Exception]

_SLICE, _ONLY = "_slice", "_values"
_BLANKS = {"b": False, "U": "", "O": ""}


class Layout(NamedTuple):
    """The extra dimensions' sizes, and the coordinates along them."""

    sizes: dict[Hashable, int]
    coords: dict[Hashable, xr.Variable]

    def places(self) -> list[dict[Hashable, int]]:
        """The indices of every slice."""
        return [dict(zip(self.sizes, at, strict=True)) for at in np.ndindex(*self.sizes.values())]

    def labels(self, at: Mapping[Hashable, int]) -> dict[Hashable, Any]:
        """A slice's labels, or its index along a dimension that has none."""
        return {
            dim: self.coords[dim].values[i] if dim in self.coords else i for dim, i in at.items()
        }

    def words(self, at: Mapping[Hashable, int]) -> str:
        """What to call a slice in a message."""
        return ", ".join(f"{dim} {label}" for dim, label in self.labels(at).items())


def as_coordinate(name: str, values: xr.Variable, **marks: str) -> xr.Variable:
    """An attribute that differs between slices, as the coordinate that stands for it."""
    return xr.Variable(values.dims, values.values, {"attribute": name, **marks})


def restored(data: Any) -> Any:
    """One slice of a stack as it went in: with its attributes, and without padding."""
    for name, coord in list(data.coords.variables.items()):
        if "attribute" in coord.attrs and not coord.ndim:
            data = _with_attribute(data.drop_vars(name), coord)
        elif "whole_numbers" in coord.attrs and coord.ndim == 1:
            data = data.drop_vars(name).isel({coord.dims[0]: coord.values.astype(bool)})
            names = data.variables if isinstance(data, xr.Dataset) else data.coords
            for each in json.loads(coord.attrs["whole_numbers"]):
                if each in names and data[each].notnull().all():
                    data[each] = data[each].astype(int)
    return data


def _with_attribute(data: Any, coord: xr.Variable) -> Any:
    value = coord.values.item()
    value = json.loads(value) if "attribute_format" in coord.attrs else value
    attrs, owner = {coord.attrs["attribute"]: value}, coord.attrs.get("attribute_of")
    if value is None:
        return data
    if isinstance(data, xr.DataArray):
        return data.assign_attrs(attrs) if owner in (None, data.name) else data
    if owner is None:
        return data.assign_attrs(attrs)
    return data.assign({owner: data[owner].assign_attrs(attrs)}) if owner in data else data


def stacked_tables(tables: Sequence[pd.DataFrame], layout: Layout) -> pd.DataFrame:
    """One table, whose first columns are the extra dimensions, or its first levels if indexed."""
    keys = [tuple(layout.labels(at).values()) for at in layout.places()]
    table = pd.concat(tables, keys=keys, names=list(layout.sizes))
    if tables[0].index.names == [None]:
        return table.reset_index(list(layout.sizes)).reset_index(drop=True)
    return table


def stacked(parts: Sequence[Any], layout: Layout, refusal: Refusal) -> Labelled:
    """The arrays or Datasets of all the `layout`'s places as one."""
    single, (sizes, coords) = isinstance(parts[0], xr.DataArray), layout
    sets = [
        each.drop_attrs(deep=False).to_dataset(name=_ONLY) if single else each for each in parts
    ]
    sets = [each.drop_vars([dim for dim in sizes if _is_label(each, dim)]) for each in sets]
    if taken := [dim for dim in sizes if any(dim in each.dims or dim in each for each in sets)]:
        raise refusal(
            f'The result has a "{taken[0]}" of its own, so no extra dimension can have that name.',
            "Give yours another with .rename().",
        )
    for dim in dict.fromkeys(dim for each in sets for dim in each.dims):
        sets = _padded(sets, dim)
    rules: dict[str, Any] = {"data_vars": "all", "coords": "different", "compat": "equals"}
    flat = xr.concat(_filled(sets), _SLICE, join="exact", combine_attrs="override", **rules)
    words, coords = [layout.words(at) for at in layout.places()], dict(coords)
    attrs, differing = _attributes([each.attrs for each in parts], words)
    for key, coord in differing.items():
        if key in coords and coord.unstack({_SLICE: sizes}).broadcast_equals(coords[key]):
            coords[key] = as_coordinate(key, coords[key])  # the setting that was swept
        else:
            taken_name = key in flat.variables or key in sizes or key in coords
            flat.coords[f"{key}_attribute" if taken_name else key] = coord
    for name in list(flat.data_vars):
        own = [each.variables[name].attrs if name in each else {} for each in sets]
        flat.variables[name].attrs, differing = _attributes(own, words, attribute_of=str(name))
        flat.coords.update({f"{name}_{key}_attribute": each for key, each in differing.items()})

    variables = {name: _unstacked(each, sizes) for name, each in flat.data_vars.variables.items()}
    coords = {
        name: _unstacked(each, sizes) for name, each in flat.coords.variables.items()
    } | coords
    if single:
        return xr.DataArray(variables[_ONLY], coords, name=parts[0].name, attrs=attrs)
    return type(sets[0])(variables, {k: v for k, v in coords.items() if k not in variables}, attrs)


def _is_label(data: xr.Dataset, name: Hashable) -> bool:
    return name in data.coords and not data[name].ndim


def _unstacked(values: xr.Variable, sizes: Mapping[Hashable, int]) -> xr.Variable:
    if _SLICE not in values.dims:
        return values
    return values.unstack({_SLICE: sizes}).transpose(*sizes, ...)


def _padded(sets: list[xr.Dataset], dim: Hashable) -> list[xr.Dataset]:
    """The slices on the same labels of `dim`, with `has_DIM` to tell their own rows."""
    indexes = [each.get_index(dim) for each in sets if dim in each.dims]
    if all(index.equals(indexes[0]) for index in indexes):
        return sets
    every = indexes[0].append(indexes[1:]).unique()
    every = every.sort_values() if all(each.is_monotonic_increasing for each in indexes) else every

    def pad(data: xr.Dataset) -> xr.Dataset:
        along = {name: each for name, each in data.variables.items() if dim in each.dims}
        whole = [name for name, each in along.items() if each.dtype.kind in "iu" and name != dim]
        fill = {name: _BLANKS.get(each.dtype.kind, np.nan) for name, each in along.items()}
        marks = {"whole_numbers": json.dumps(whole)}
        present = xr.Variable([dim], every.isin(data.get_index(dim)), marks)
        labelled = data if dim in data.coords else data.assign_coords({dim: data.get_index(dim)})
        padded = labelled.reindex({dim: every}, fill_value=fill)
        padded = padded.assign_coords({f"has_{dim}": present})
        return padded if dim in data.coords else padded.drop_vars([dim])

    return [pad(each) if dim in each.dims else each for each in sets]


def _filled(sets: list[xr.Dataset]) -> list[xr.Dataset]:
    """The slices with the same coordinates, since `concat` fills in only missing variables."""
    every = {name: each for data in sets for name, each in data.coords.variables.items()}

    def blank(like: xr.Variable) -> xr.Variable:
        if isinstance(like, xr.IndexVariable):
            return like
        return like.copy(data=np.full(like.shape, _BLANKS.get(like.dtype.kind, np.nan)))

    return [
        data.assign_coords({name: blank(each) for name, each in every.items() if name not in data})
        for data in sets
    ]


def _attributes(
    attrs: Sequence[Mapping[str, Any]], words: Sequence[str], **marks: str
) -> tuple[dict[str, Any], dict[str, xr.Variable]]:
    """The attributes that all slices share, and the others as coordinates."""
    shared, differing = {}, {}
    for key in dict.fromkeys(key for each in attrs for key in each):
        values = [each.get(key) for each in attrs]
        texts = [json.dumps(np.asarray(each).tolist(), default=str) for each in values]
        if len(set(texts)) == 1:
            shared[key] = values[0]
        elif key == "notes":
            shared[key] = _notes([(each or "").splitlines() for each in values], words)
        elif any(all(isinstance(each, kind) for each in values) for kind in (str, int, float)):
            differing[key] = as_coordinate(key, xr.Variable([_SLICE], values), **marks)
        else:
            found = xr.Variable([_SLICE], texts)
            differing[key] = as_coordinate(key, found, attribute_format="json", **marks)
    return shared, differing


def _notes(notes: Sequence[Sequence[str]], words: Sequence[str]) -> str:
    """Every slice's notes. One that only some have says which."""
    lines = (
        note if all(note in each for each in notes) else f"For {place}: {note}"
        for own, place in zip(notes, words, strict=True)
        for note in own
    )
    return "\n".join(dict.fromkeys(lines))
