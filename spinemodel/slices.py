"""Extra dimensions for functions that are written for one case.

`over_slices` calls such a function on each slice and stacks the results. Two things that stacking
would lose are kept in coordinates, and put back when a stack is sliced for the next function: an
attribute that differs between the slices, and which rows of a shorter slice are only padding.
"""

import inspect
import json
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from spinemodel.errors import ModelError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Labelled = xr.DataArray | xr.Dataset
Refusal = Callable[[str, str], Exception]
Own = Collection[str] | Callable[[Any], Collection[str]]
Amount = float | Sequence[float] | np.ndarray | xr.DataArray

_SLICE, _ONLY = "_slice", "_values"


def swept(name: str, value: Any) -> xr.DataArray:
    """A number or several as an array. A plain list gets a dimension with the argument's name.

    >>> swept("load_kg", [0, 10]).sizes["load_kg"]
    2
    """
    if isinstance(value, xr.DataArray) or np.ndim(value) == 0:
        return xr.DataArray(value)
    if np.ndim(value) > 1:
        raise ModelError(
            f"{name} has {np.ndim(value)} dimensions without names.",
            "Give one value, a list, or an xarray.DataArray.",
        )
    return xr.DataArray(np.asarray(value), {name: np.asarray(value)})


def over_slices(
    refusal: Refusal = ModelError, returns: Sequence[str] = (), /, **dims: Own
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Let a function take extra dimensions, given the own `dims` of its array arguments.

    An argument may be an array, a Dataset or a list of them. With no dimension of its own it is a
    number or word that may be `swept`. A function may find them from the argument.
    `returns` names the dimensions of a plain NumPy result.

    >>> @over_slices(values=["time"])
    ... def longest(values):
    ...     return xr.DataArray(max(values.values))
    >>> longest(xr.DataArray([[1, 2], [4, 3]], dims=("subject", "time"))).values
    array([2, 4])
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        signature = inspect.signature(function)

        @wraps(function)
        def carrying(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
            bound = signature.bind(*args, **kwargs)
            # What `**settings` took is in a dictionary of its own.
            homes = {name: bound.arguments for name in dims if name in bound.arguments}
            for name, parameter in signature.parameters.items():
                if parameter.kind is parameter.VAR_KEYWORD and name in bound.arguments:
                    homes |= {key: bound.arguments[name] for key in dims if key in kwargs} | homes
            own = {name: _own(dims[name], home[name]) for name, home in homes.items()}
            given = {name: _labelled(name, home[name], own[name]) for name, home in homes.items()}
            sizes, coords = _extra(given, own, refusal)

            def call(at: Mapping[Hashable, int]) -> Any:
                for name, home in homes.items():
                    home[name] = _slice(given[name], at, own[name])
                return function(*bound.args, **bound.kwargs)

            if not sizes:
                return call({})
            places = [dict(zip(sizes, at, strict=True)) for at in np.ndindex(*sizes.values())]
            labels = [_words(at, coords) for at in places]
            parts = list(_results(call, places, labels))
            if isinstance(parts[0], pd.DataFrame):
                return _stacked_tables(parts, places, coords)
            if not isinstance(parts[0], Labelled):
                parts = [xr.DataArray(each, dims=returns) for each in parts]
            return _stacked(parts, sizes, coords, labels, refusal)

        return carrying

    return decorate


def as_coordinate(name: str, values: xr.Variable, encoded: bool = False) -> xr.Variable:
    """An attribute that differs between slices, as the coordinate that stands for it."""
    marks = {"attribute": name} | ({"attribute_format": "json"} if encoded else {})
    return xr.Variable(values.dims, values.values, marks)


def restored(data: Any) -> Any:
    """One slice of a stack as the function gave it: with its attributes, and without padding."""
    for name, coord in list(data.coords.variables.items()):
        if "attribute" in coord.attrs and not coord.ndim:
            value = coord.item()
            value = json.loads(value) if "attribute_format" in coord.attrs else value
            data = data.drop_vars(name)
            if value is not None:
                data = data.assign_attrs({coord.attrs["attribute"]: value})
        elif "whole_numbers" in coord.attrs and coord.ndim == 1:
            data = data.drop_vars(name).isel({coord.dims[0]: coord.values.astype(bool)})
            names = data.variables if isinstance(data, xr.Dataset) else data.coords
            for each in json.loads(coord.attrs["whole_numbers"]):
                if each in names and data[each].notnull().all():
                    data[each] = data[each].astype(int)
    return data


def _own(dims: Own, value: Any) -> Collection[str]:
    if not callable(dims):
        return dims
    return dims(value) if isinstance(value, Labelled) else [_ONLY]  # the function will refuse it


def _labelled(name: str, value: Any, own: Collection[str]) -> Any:
    return swept(name, value) if not own and isinstance(value, list | tuple | np.ndarray) else value


def _arrays(value: Any) -> list[Labelled]:
    several = value if isinstance(value, list | tuple) else [value]
    return [each for each in several if isinstance(each, Labelled)]


def _extra(
    given: Mapping[str, Any], own: Mapping[str, Collection[str]], refusal: Refusal
) -> tuple[dict[Hashable, int], dict[Hashable, xr.Variable]]:
    """The extra dimensions' sizes, and the coordinates along them."""
    sizes: dict[Hashable, int] = {}
    coords: dict[Hashable, xr.Variable] = {}
    for name, value in given.items():
        for data in _arrays(value):
            extra = [dim for dim in data.dims if dim not in own[name]]
            for dim in extra:
                same = sizes.setdefault(dim, data.sizes[dim]) == data.sizes[dim]
                if same and dim in data.coords:
                    same = coords.setdefault(dim, data[dim].variable).equals(data[dim].variable)
                if not same:
                    raise refusal(
                        f'The inputs differ along "{dim}".',
                        "Put them on the same labels first, for example with xarray.align().",
                    )
                if not sizes[dim]:
                    raise refusal(f'There is nothing along "{dim}".', "Check what was selected.")
            for key, coord in data.coords.variables.items() if extra else ():
                if coord.dims and set(coord.dims) <= set(extra) and "attribute" not in coord.attrs:
                    coords.setdefault(key, coord)
    return sizes, coords


def _slice(value: Any, at: Mapping[Hashable, int], own: Collection[str]) -> Any:
    if isinstance(value, list | tuple) and _arrays(value):
        return [_slice(each, at, own) for each in value]
    if not isinstance(value, Labelled):
        return value
    if here := {dim: index for dim, index in at.items() if dim in value.dims and dim not in own}:
        value = value.isel(here)
        # A swept setting may be its own dimension, and must outlive that.
        value = restored(value).drop_vars(list(here), errors="ignore")
    return restored(value) if own or isinstance(value, xr.Dataset) else value.item()


def _words(at: Mapping[Hashable, int], coords: Mapping[Hashable, xr.Variable]) -> str:
    return ", ".join(
        f"{dim} {coords[dim].values[i] if dim in coords else i}" for dim, i in at.items()
    )


def _results(
    call: Callable[[Mapping[Hashable, int]], Any],
    places: Sequence[Mapping[Hashable, int]],
    labels: Sequence[str],
) -> Iterator[Any]:
    for at, label in zip(places, labels, strict=True):
        try:
            yield call(at)
        except ValueError as error:
            if hasattr(error, "cause"):
                error.cause = f"For {label}: {error.cause}"
            raise


def _stacked_tables(
    tables: Sequence[pd.DataFrame],
    places: Sequence[Mapping[Hashable, int]],
    coords: Mapping[Hashable, xr.Variable],
) -> pd.DataFrame:
    """One table, whose first columns are the extra dimensions, or its first levels if indexed."""
    keys = [
        tuple(coords[dim].values[index] if dim in coords else index for dim, index in at.items())
        for at in places
    ]
    table = pd.concat(tables, keys=keys, names=list(places[0]))
    if isinstance(tables[0].index, pd.RangeIndex):
        return table.reset_index(list(places[0])).reset_index(drop=True)
    return table


def _stacked(
    parts: Sequence[Any],
    sizes: Mapping[Hashable, int],
    coords: Mapping[Hashable, xr.Variable],
    labels: Sequence[str],
    refusal: Refusal,
) -> Labelled:
    single = isinstance(parts[0], xr.DataArray)
    sets = [each.to_dataset(name=_ONLY) if single else each for each in parts]
    if taken := [dim for dim in sizes if any(dim in each.dims or dim in each for each in sets)]:
        raise refusal(
            f'The result has a "{taken[0]}" of its own, so no extra dimension can have that name.',
            "Give yours another with .rename().",
        )
    for dim in dict.fromkeys(dim for each in sets for dim in each.dims):
        sets = _padded(sets, dim)
    flat = xr.concat(
        sets,
        _SLICE,
        data_vars="all",
        coords="different",
        compat="equals",
        join="exact",
        combine_attrs="drop_conflicts",
    )
    attrs, differing = _attributes([each.attrs for each in parts], labels)
    coords = dict(coords)
    for key, coord in differing.items():
        if key in coords and coord.unstack({_SLICE: sizes}).broadcast_equals(coords[key]):
            coords[key] = as_coordinate(key, coords[key])  # the setting that was swept
            continue
        flat.coords[f"{key}_attribute" if key in flat.variables or key in sizes else key] = coord

    def unstacked(variables: Mapping[Hashable, xr.Variable]) -> dict[Hashable, xr.Variable]:
        return {
            name: each.unstack({_SLICE: sizes}).transpose(*sizes, ...)
            if _SLICE in each.dims
            else each
            for name, each in variables.items()
        }

    along = unstacked(flat.coords.variables) | coords
    whole = xr.Dataset(unstacked(flat.data_vars.variables), along, attrs)
    return (
        whole[_ONLY].rename(parts[0].name).drop_attrs(deep=False).assign_attrs(attrs)
        if single
        else whole
    )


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
        blanks = {"b": False, "U": "", "O": ""}
        fill = {name: blanks.get(each.dtype.kind, np.nan) for name, each in along.items()}
        marks = {"whole_numbers": json.dumps(whole)}
        present = xr.Variable([dim], every.isin(data.get_index(dim)), marks)
        padded = data.assign_coords({dim: data.get_index(dim)}).reindex(
            {dim: every}, fill_value=fill
        )
        padded = padded.assign_coords({f"has_{dim}": present})
        return padded if dim in data.coords else padded.drop_vars([dim])

    return [pad(each) if dim in each.dims else each for each in sets]


def _attributes(
    attrs: Sequence[Mapping[str, Any]], labels: Sequence[str]
) -> tuple[dict[str, Any], dict[str, xr.Variable]]:
    """The attributes that all slices share, and the others as coordinates."""
    shared, differing = {}, {}
    for key in dict.fromkeys(key for each in attrs for key in each):
        values = [each.get(key) for each in attrs]
        texts = [json.dumps(np.asarray(each).tolist(), default=str) for each in values]
        if len(set(texts)) == 1:
            shared[key] = values[0]
        elif key == "notes":
            shared[key] = _notes([(each or "").splitlines() for each in values], labels)
        else:
            plain = any(
                all(isinstance(each, kind) for each in values) for kind in (str, int | float)
            )
            found = xr.Variable([_SLICE], np.array(values if plain else texts))
            differing[key] = as_coordinate(key, found, not plain)
    return shared, differing


def _notes(notes: Sequence[Sequence[str]], labels: Sequence[str]) -> str:
    """Every slice's notes. One that only some have says which."""
    lines = (
        note if all(note in each for each in notes) else f"For {label}: {note}"
        for own, label in zip(notes, labels, strict=True)
        for note in own
    )
    return "\n".join(dict.fromkeys(lines))
