"""Labels for an array's channels, without the checks and copies that cost more than a filter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex


def with_channel_labels(data: xr.DataArray, **labels: Sequence[str]) -> xr.DataArray:
    """What `assign_coords` gives for texts along `channel`, which may be its own names.

    >>> data = xr.DataArray([1.0, 2.0], dims="channel")
    >>> named = with_channel_labels(data, channel=["RLE", "LLE"], side=["right", "left"])
    >>> named.sel(channel="LLE").side.item()
    'left'
    """
    coords = {name: each.copy(deep=False) for name, each in data.coords.variables.items()}
    indexes = dict(data.xindexes)
    for name, texts in labels.items():
        values = np.array(texts, str).reshape(data.sizes["channel"])
        if name == "channel":
            indexes[name] = PandasIndex(pd.Index(values), name, values.dtype)
            coords |= indexes[name].create_variables()
        else:
            coords[name] = xr.Variable("channel", values)
    variable = data.variable.copy(deep=False)
    return xr.DataArray(variable, coords, name=data.name, indexes=indexes, fastpath=True)
