"""Labels for arrays, without the checks and copies that cost more than a filter."""

from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex


def labelled_like(
    like: xr.DataArray,
    variable: xr.Variable,
    coords: Mapping[Hashable, xr.Variable] | None = None,
    indexes: Mapping[Hashable, xr.Index] | None = None,
    *,
    without: Sequence[Hashable] = (),
) -> xr.DataArray:
    """`variable` with the name and coordinates of `like`, less some and with others replaced.

    Nothing is checked: the coordinates must fit, and each new index must come with its own.
    """
    own = like.coords.variables
    kept = {name: each.copy(deep=False) for name, each in own.items() if name not in without}
    held = {name: each for name, each in like.xindexes.items() if name not in without}
    kept, held = {**kept, **(coords or {})}, {**held, **(indexes or {})}
    return xr.DataArray(variable, kept, name=like.name, indexes=held, fastpath=True)


def with_attrs(data: xr.DataArray, **attrs: Any) -> xr.DataArray:
    """What `assign_attrs` gives."""
    variable = data.variable.copy(deep=False)
    variable.attrs |= attrs
    return labelled_like(data, variable)


def dataset_of(
    arrays: Mapping[str, xr.DataArray | xr.Variable], attrs: Mapping[str, Any]
) -> xr.Dataset:
    """What `xr.Dataset` gives, which is left to align the arrays only if their labels differ."""
    coords: dict[Hashable, xr.Variable] = {}
    indexes: dict[Hashable, xr.Index] = {}
    for array in arrays.values():
        if isinstance(array, xr.DataArray):
            indexes = dict(array.xindexes) | indexes
            for name, each in array.coords.variables.items():
                if (first := coords.setdefault(name, each)) is not each and not first.equals(each):
                    return xr.Dataset(arrays, attrs=attrs)
    plain = {name: getattr(each, "variable", each) for name, each in arrays.items()}
    return xr.Dataset(plain, xr.Coordinates(coords, indexes), attrs)


def with_channel_labels(data: xr.DataArray, **labels: Sequence[str]) -> xr.DataArray:
    """What `assign_coords` gives for texts along `channel`, which may be its own names.

    >>> data = xr.DataArray([1.0, 2.0], dims="channel")
    >>> named = with_channel_labels(data, channel=["RLE", "LLE"], side=["right", "left"])
    >>> named.sel(channel="LLE").side.item()
    'left'
    """
    coords: dict[Hashable, xr.Variable] = {}
    indexes: dict[Hashable, xr.Index] = {}
    for name, texts in labels.items():
        values = np.array(texts, str).reshape(data.sizes["channel"])
        if name == "channel":
            indexes[name] = channel_index(tuple(values.tolist()))
            coords |= indexes[name].create_variables()
        else:
            coords[name] = xr.Variable("channel", values)
    return labelled_like(data, data.variable.copy(deep=False), coords, indexes)


@lru_cache(maxsize=64)
def channel_index(names: tuple[str, ...]) -> PandasIndex:
    """The index of these channels. It cannot change, so all of a study's trials share one."""
    labels = np.array(names, str)
    return PandasIndex(pd.Index(labels), "channel", labels.dtype)


def labels_of(coordinate: xr.Variable) -> list[Any]:
    """A coordinate's labels. Its `values` would convert an index of texts anew each time."""
    is_index = isinstance(coordinate, xr.IndexVariable)
    return list((coordinate.to_index() if is_index else coordinate.values.ravel()).tolist())
