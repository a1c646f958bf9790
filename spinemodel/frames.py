"""Array functions run over every frame of labelled inputs, a block of frames at a time."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spinemodel.errors import ModelError, require_range
from spinemodel.names import AXES, JOINTS, XYZ

Labels = Mapping[str, Sequence[str] | np.ndarray]
JOINT_AXIS: Labels = {"joint": JOINTS, "axis": AXES}
VECTOR: Labels = {"xyz": XYZ}

# A block's intermediate arrays stay within a few megabytes, however long the record is.
BLOCK = 128


def over_frames(
    compute: Callable[..., np.ndarray],
    inputs: Sequence[tuple[xr.DataArray, Labels]],
    result: Labels,
    units: str,
    name: str = "moment",
) -> xr.DataArray:
    """Apply `compute`, whose arguments and result have their own dimensions and then `frame`.

    Each input comes with the labels of its own dimensions. All its other dimensions, such as
    time, are broadcast against those of the other inputs and end up last in the result.
    """
    (found,) = several_over_frames(lambda *block: [compute(*block)], inputs, [(result, units)])
    return found.rename(name)


def several_over_frames(
    compute: Callable[..., Sequence[np.ndarray]],
    inputs: Sequence[tuple[xr.DataArray, Labels]],
    results: Sequence[tuple[Labels, str]],
    block_frames: int = BLOCK,
) -> list[xr.DataArray]:
    """As `over_frames`, for a `compute` with several results, each with its labels and unit."""
    arrays = [in_order(array, own) for array, own in inputs]
    extra, coords = _extra_dimensions(arrays, [own for _, own in inputs])
    if taken := [dim for own, _ in results for dim in own if dim in extra]:
        raise ModelError(
            f'The model has a "{taken[0]}" of its own, so no extra dimension can have that name.',
            "Give yours another with .rename().",
        )
    frames = math.prod(extra.values())
    flat = []
    for array, (_, own) in zip(arrays, inputs, strict=True):
        sizes: dict[Any, int] = {dim: len(labels) for dim, labels in own.items()}
        values = array.variable.set_dims(sizes | extra).values
        flat.append(values.reshape(*sizes.values(), frames))
    outputs = [np.empty((*map(len, own.values()), frames)) for own, _ in results]
    for start in range(0, frames, block_frames):
        block = np.s_[..., start : start + block_frames]
        parts = compute(*(np.asarray(values[block], float) for values in flat))
        for output, part in zip(outputs, parts, strict=True):
            output[block] = part
    return [
        xr.DataArray(
            output.reshape([*output.shape[:-1], *extra.values()]),
            coords | {dim: np.asarray(labels) for dim, labels in own.items()},
            (*own, *extra),
            attrs={"units": units},
        )
        for output, (own, units) in zip(outputs, results, strict=True)
    ]


def in_order(array: xr.DataArray, own: Labels) -> xr.DataArray:
    """`array` with its own dimensions in the model's order, refusing other labels."""
    for dim, labels in own.items():
        if not isinstance(array, xr.DataArray) or dim not in array.dims:
            raise ModelError(
                f'An input lacks the dimension "{dim}".',
                f"Give an xarray.DataArray with the dimensions {', '.join(own)}.",
            )
        given = list(array[dim].values) if dim in array.coords else None
        if array.sizes[dim] != len(labels) or (given and set(given) != set(labels)):
            shown = ", ".join(labels[:6]) + (", ..." if len(labels) > 6 else "")
            raise ModelError(
                f'An input\'s "{dim}" dimension is not that of the model.',
                f"It needs exactly these {len(labels)} labels: {shown}.",
            )
        if given and given != list(labels):
            array = array.sel({dim: list(labels)})
    return array


def as_vector(value: ArrayLike, name: str) -> xr.DataArray:
    """Three numbers, or a labelled array with the dimension `xyz`, as a labelled array."""
    if isinstance(value, xr.DataArray):
        return value
    values = np.asarray(value, float)
    if values.shape != (3,) or not np.isfinite(values).all():
        raise ModelError(
            f"{name} is not three finite numbers.",
            'Give (forward, up, right), or an xarray.DataArray with the dimension "xyz".',
        )
    return xr.DataArray(values, dims="xyz")


def _extra_dimensions(
    arrays: Sequence[xr.DataArray], owns: Sequence[Labels]
) -> tuple[dict[Hashable, int], dict[Hashable, Any]]:
    sizes: dict[Hashable, int] = {}
    coords: dict[Hashable, Any] = {}
    for array, own in zip(arrays, owns, strict=True):
        for dim in (dim for dim in array.dims if dim not in own):
            same = sizes.setdefault(dim, array.sizes[dim]) == array.sizes[dim]
            if same and dim in array.coords:
                same = coords.setdefault(dim, array[dim].variable).equals(array[dim].variable)
            if not same:
                raise ModelError(
                    f'The inputs differ along "{dim}".',
                    "Put them on the same labels first, for example with .interp_like().",
                )
        for name, coord in array.coords.variables.items():
            # Labels such as each subject's group go along; the pelvis's tilt is an input itself.
            if coord.dims and own.keys().isdisjoint(coord.dims) and name != "pelvis_tilt":
                coords.setdefault(name, coord)
    return sizes, coords


def require_amounts(name: str, amounts: xr.DataArray, low: float, high: float) -> None:
    """`require_range` for a series, which may have gaps."""
    require_range(name, [amounts.min().item(), amounts.max().item()], low, high)
