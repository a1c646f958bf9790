"""Datasets as bytes, for the cache: many times quicker than netCDF, and safer than a pickle."""

import json
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.plain import PlainDataset, PlainVariable

_ALIGNMENT = 16  # bytes


def pack(data: xr.Dataset) -> bytes:
    """A line of JSON with the dataset's names and attributes, and then each array's own bytes."""
    arrays = {name: _plain(each.values) for name, each in data.variables.items()}
    layout = {
        "variables": [
            (name, each.dims, each.attrs, arrays[name].dtype.str, each.shape)
            for name, each in data.variables.items()
        ],
        "coords": list(data.coords),
        "attrs": data.attrs,
    }
    parts: list[Any] = [json.dumps(layout, default=lambda value: value.tolist()).encode(), b"\n"]
    for values in arrays.values():
        parts += [values.view(np.uint8), bytes(-values.nbytes % _ALIGNMENT)]
    return b"".join(parts)


def _plain(values: np.ndarray) -> np.ndarray:
    return (values.astype(str) if values.dtype.kind == "O" else values).ravel()


def unpack(content: bytes) -> xr.Dataset:
    """The dataset that `pack` was given."""
    return unpack_plain(content).dataset()


def unpack_plain(content: bytes) -> PlainDataset:
    """The bare arrays of the dataset that `pack` was given."""
    end = content.index(b"\n")
    layout, left = json.loads(content[:end]), np.frombuffer(content, np.uint8)[end + 1 :].copy()
    variables = {}
    for name, dims, attrs, dtype, shape in layout["variables"]:
        values = np.frombuffer(left, dtype, math.prod(shape))
        variables[name] = PlainVariable(tuple(dims), values.reshape(shape), attrs)
        left = left[values.nbytes + -values.nbytes % _ALIGNMENT :]
    coords = {name: variables.pop(name) for name in layout["coords"]}
    return PlainDataset(variables | coords, list(coords), layout["attrs"])


def pack_parts(parts: Sequence[Any]) -> dict[str, bytes]:
    """Datasets, tables, plain values and lists of these, as named bytes."""
    files: dict[str, bytes] = {}

    def described(part: Any) -> list[Any]:
        if isinstance(part, xr.Dataset):
            files[name := f"{len(files)}.arrays"] = pack(part)
            return ["dataset", name]
        if isinstance(part, pd.DataFrame):
            return ["table", part.to_dict("list")]
        return ["list", [*map(described, part)]] if isinstance(part, list) else ["value", part]

    layout = json.dumps(described(list(parts)), default=lambda value: value.tolist())
    return files | {"parts.json": layout.encode()}


def unpack_parts(read: Callable[[str], bytes]) -> list[Any]:
    """What `pack_parts` was given. `read` gives the bytes of each name."""

    def restored(kind: str, content: Any) -> Any:
        if kind == "list":
            return [restored(*each) for each in content]
        if kind == "dataset":
            return unpack(read(content))
        return pd.DataFrame(content) if kind == "table" else content

    return restored(*json.loads(read("parts.json")))
