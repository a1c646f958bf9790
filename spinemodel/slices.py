"""Extra dimensions for functions that are written for one case.

`over_slices` calls such a function on each slice of its arguments, and stacks the results.
"""

import inspect
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from spinemodel.errors import ModelError
from spinemodel.stacks import Labelled, Layout, Refusal, restored, stacked, stacked_tables

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Named = list[tuple[str, Any]]
Amount = float | Sequence[float] | np.ndarray | xr.DataArray
Words = str | Sequence[str] | np.ndarray | xr.DataArray


class Kind(NamedTuple):
    """What an argument is: how to find its extra dimensions, and how to check and adapt it."""

    extra: Callable[[Any], Collection[Hashable]]
    checked: Callable[[Any, str], Any] = lambda value, name: value


def beyond(*own: str) -> Callable[[Labelled], list[Hashable]]:
    """What finds the dimensions of an array other than its `own`."""
    return lambda data: [dim for dim in data.dims if dim not in own]


def beyond_those_of(**own: Collection[str]) -> Callable[[Labelled], list[Hashable]]:
    """The same for a Dataset, going by those of the named variables that it has."""

    def extra(data: Labelled) -> list[Hashable]:
        variables = data.variables if isinstance(data, xr.Dataset) else {}
        known = [name for name in own if name in variables]
        return [dim for name in known for dim in variables[name].dims if dim not in own[name]]

    return extra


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


def single(setting: Amount | Words | None) -> Any:
    """A `SETTING` as its function gets it: callers may give several, but a slice has only one."""
    return setting


def _several(value: Any, name: str) -> Any:
    return swept(name, value) if isinstance(value, list | tuple | np.ndarray) else value


def _an_anatomy(value: Any, name: str) -> Any:
    if value is None or (isinstance(value, xr.Dataset) and "joint_centre" in value.variables):
        return value
    raise ModelError(
        f"`{name}` must be a model of the trunk, and this {type(value).__name__} is none.",
        "Make one with person_anatomy(), or open a saved one with load_anatomy().",
    )


# One number or word for each slice.
SETTING = Kind(beyond(), _several)
ANATOMY = Kind(beyond_those_of(joint_centre=("joint", "xyz"), pcsa_cm2=["fascicle"]), _an_anatomy)


def over_slices(
    refusal: Refusal = ModelError, returns: Sequence[str] = (), /, **kinds: Kind
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Let a function take extra dimensions, given the `kinds` of the arguments that bring them.

    An argument may also be a list of its kind. Any other array is sliced along the dimensions that
    it shares with these. Slices are matched by their labels, and the first argument that has
    a dimension chooses them. `returns` names the dimensions of a plain NumPy result.

    >>> @over_slices(values=Kind(beyond("time")))
    ... def highest(values):
    ...     return max(values.values)
    >>> highest(xr.DataArray([[1, 2], [4, 3]], dims=("subject", "time"))).values
    array([2, 4])
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        positions = list(inspect.signature(function).parameters)

        @wraps(function)
        def carrying(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
            if len(args) > len(positions):
                return function(*args, **kwargs)  # Python's own error says it best
            named = [*zip(positions, args, strict=False), *kwargs.items()]
            named = [(n, kinds[n].checked(each, n) if n in kinds else each) for n, each in named]

            layout, named = _layout(named, kinds, refusal)

            def call(at: Mapping[Hashable, int]) -> Any:
                values = [_slice(each, at, kinds.get(name)) for name, each in named]
                by_name = dict(zip(kwargs, values[len(args) :], strict=True))
                return function(*values[: len(args)], **by_name)  # type: ignore[arg-type]

            if not layout.sizes:
                return call({})
            parts = list(_results(call, layout))
            if isinstance(parts[0], pd.DataFrame):
                return stacked_tables(parts, layout)
            if not isinstance(parts[0], Labelled):
                parts = [xr.DataArray(each, dims=returns) for each in parts]
            return _ordered_like(stacked(parts, layout, refusal), named[0][1])

        return carrying

    return decorate


def one_slice(
    refusal: Refusal = ModelError, /, **kinds: Kind
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Refuse extra dimensions, for a function that makes one file or picture. A slice will do."""

    def alone(kind: Kind) -> Kind:
        def checked(value: Any, name: str) -> Any:
            value = kind.checked(value, name)
            if extra := [dim for data in _arrays(value) for dim in kind.extra(data)]:
                raise refusal(
                    f'This step takes one `{name}`, and this has several along "{extra[0]}".',
                    "Choose one with .sel().",
                )
            return value

        return Kind(kind.extra, checked)

    return over_slices(refusal, **{name: alone(kind) for name, kind in kinds.items()})


def _arrays(value: Any) -> list[Labelled]:
    if isinstance(value, xr.DataTree):
        return [node.dataset for node in value.subtree]
    several = value if isinstance(value, list | tuple) else [value]
    return [each for each in several if isinstance(each, Labelled)]


def _layout(named: Named, kinds: Mapping[str, Kind], refusal: Refusal) -> tuple[Layout, Named]:
    """The extra dimensions, and the arguments on the labels of the first one that has each."""
    found = (
        (kinds[name], data) for name, value in named if name in kinds for data in _arrays(value)
    )
    extra = dict.fromkeys(dim for kind, data in found for dim in kind.extra(data))
    asked = {name for name, kind in kinds.items() if kind.checked is _several}  # all of these count
    for dim in extra:
        labels = (data[dim] for _, value in named for data in _arrays(value) if dim in data.coords)
        if (first := next(labels, None)) is not None:
            named = [
                (name, value if name in asked else _selected(value, dim, first.values))
                for name, value in named
            ]
    sizes: dict[Hashable, int] = {}
    coords: dict[Hashable, xr.Variable] = {}
    for data in (data for _, value in named if extra for data in _arrays(value)):
        own = data.coords.variables
        for dim in (dim for dim in extra if dim in data.dims):
            same = dim not in own or coords.setdefault(dim, own[dim]).equals(own[dim])
            if not same or sizes.setdefault(dim, data.sizes[dim]) != data.sizes[dim]:
                raise refusal(
                    f'The inputs differ along "{dim}".',
                    "Put them on the same labels first, for example with xarray.align().",
                )
            if not sizes[dim]:
                raise refusal(f'There is nothing along "{dim}".', "Check what was selected.")
        for name, coord in own.items():
            if coord.dims and set(coord.dims) <= set(extra) and "attribute" not in coord.attrs:
                coords.setdefault(name, coord)
    return Layout({dim: sizes[dim] for dim in extra if dim in sizes}, coords), named


def _selected(value: Any, dim: Hashable, labels: np.ndarray) -> Any:
    """The part of an argument with these labels, in their order, if it has them all."""
    if isinstance(value, list | tuple) and _arrays(value):
        return [_selected(each, dim, labels) for each in value]
    if not isinstance(value, Labelled) or dim not in value.indexes:
        return value
    index = value.indexes[dim]
    if index.is_unique and pd.Index(labels.ravel()).isin(index).all():
        return value if np.array_equal(index, labels) else value.sel({dim: labels})
    return value


def _slice(value: Any, at: Mapping[Hashable, int], kind: Kind | None) -> Any:
    if isinstance(value, xr.DataTree):
        dims = {dim for data in _arrays(value) for dim in data.dims}
        here = {dim: index for dim, index in at.items() if dim in dims}
        return value.isel(here, drop=True) if here else value
    if isinstance(value, list | tuple) and _arrays(value):
        return [_slice(each, at, kind) for each in value]
    if not isinstance(value, Labelled):
        return value
    if here := {dim: index for dim, index in at.items() if dim in value.dims}:
        # A swept setting may be its own dimension, so it is restored before that goes.
        value = restored(value.isel(here)).drop_vars(list(here), errors="ignore")
    return value.item() if kind is SETTING else restored(value)


def _results(call: Callable[[Mapping[Hashable, int]], Any], layout: Layout) -> Iterator[Any]:
    for at in layout.places():
        try:
            yield call(at)
        except ValueError as error:
            if hasattr(error, "cause"):
                error.cause = f"For {layout.words(at)}: {error.cause}"
            raise


def _ordered_like(result: Labelled, first: Any) -> Labelled:
    """An array that has the dimensions of its input has them in that order."""
    if isinstance(result, xr.DataArray) and isinstance(first, xr.DataArray):
        return result.transpose(*first.dims) if set(result.dims) == set(first.dims) else result
    return result
