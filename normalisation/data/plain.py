"""A dataset's bare arrays, for data that only passes from one file to another.

Building an `xarray.Dataset` and taking it apart again costs half as much as writing it.
"""

from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr


class PlainVariable(NamedTuple):
    """The parts of an `xarray.Variable`."""

    dims: tuple[str, ...]
    values: np.ndarray
    attrs: dict[Any, Any]


class PlainDataset(NamedTuple):
    """The parts of an `xarray.Dataset`. `coords` names those `variables` that are coordinates."""

    variables: dict[str, PlainVariable]
    coords: list[str]
    attrs: dict[Any, Any]

    @classmethod
    def of(cls, data: xr.Dataset) -> Self:
        variables = {
            str(name): PlainVariable(tuple(map(str, each.dims)), each.values, each.attrs)
            for name, each in data.variables.items()
        }
        return cls(variables, [*map(str, data.coords)], data.attrs)

    @property
    def sizes(self) -> dict[str, int]:
        return {
            dim: size
            for each in self.variables.values()
            for dim, size in zip(each.dims, each.values.shape, strict=True)
        }

    def dataset(self) -> xr.Dataset:
        variables = {name: xr.Variable(*each) for name, each in self.variables.items()}
        coords = {name: variables.pop(name) for name in self.coords}
        return xr.Dataset(variables, coords, self.attrs)
