"""Checks on dimensions, which are always addressed by name."""

import pandas as pd
import xarray as xr

from normalisation.data.errors import InputError


def require_dims(data: xr.DataArray | xr.Dataset, *dims: str) -> None:
    """Refuse data that lack any of the named dimensions."""
    if not isinstance(data, xr.DataArray | xr.Dataset):
        remedy = f"Wrap the numbers in xarray.DataArray(values, dims={list(dims)}, coords=...)."
        if isinstance(data, pd.DataFrame):
            remedy = f'Label its numbers, as in table.set_index({list(dims)})["value"].to_xarray().'
        elif isinstance(data, xr.DataTree):
            remedy = "Pick a recording's channels with select(), or one variable of stored results."
        raise InputError(
            f"This step needs labelled xarray data, but got a {type(data).__name__}.", remedy
        )
    if missing := [dim for dim in dims if dim not in data.dims]:
        present = ", ".join(map(str, data.dims)) or "none"
        raise InputError(
            f"The data lack the dimension {', '.join(missing)}; they have {present}.",
            "Rename a dimension with .rename(), or add one with .expand_dims().",
        )
