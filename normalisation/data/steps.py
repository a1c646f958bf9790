"""What all public steps share: checked arguments, extra dimensions, and labelled results."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import wraps
from inspect import signature
from typing import Any, TypeVar

import xarray as xr

from normalisation.data.errors import InputError
from spinemodel.slices import Arguments, Kind, Result, over_slices
from spinemodel.stacks import Layout, restored, stacked

Stackable = TypeVar("Stackable", xr.DataArray, xr.Dataset)

# A name that ends in its unit, as all ours do, has that unit. The first that fits counts.
_ENDINGS = {
    "_m_s": "m/s",
    "_s": "s",
    "_ms": "ms",
    "_hz": "Hz",
    "_deg": "deg",
    "_nm": "Nm",
    "_n": "N",
    "_percent": "%",
    "_cv": "%",
}
_NAMED = {"time": "s", "percent": "%", "unrecorded_moment": "Nm per N/cm²"}


def takes(
    name: str | None = None, returns: Sequence[str] = (), /, **kinds: Kind
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function for one slice a public step, given the `kinds` of its arguments.

    An array that it returns gets the `name`, and plain values that are stacked the dimensions
    `returns`.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        carrying = over_slices(InputError, returns, **kinds)(function)

        @wraps(function)
        def step(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            return _labelled(carrying(*args, **kwargs), name)

        return step

    return decorate


def unit_of_input(
    *names: str,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Give these variables of a Dataset the unit that it or else the first argument has.

    Variances and mean squares get that unit's square. A name may hold the wildcard `*`.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        first = next(iter(signature(function).parameters))

        @wraps(function)
        def labelling(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
            result: Any = function(*args, **kwargs)
            given = getattr(args[0] if args else kwargs[first], "attrs", {})
            if not (unit := result.attrs.get("units") or given.get("units")):
                return result
            result = result.copy(deep=False)
            for key, variable in result.data_vars.variables.items():
                if key.startswith(("var_", "ms_")):
                    variable.attrs["units"] = f"{unit}²" if unit.isalpha() else f"({unit})²"
                elif any(fnmatchcase(key, name) for name in names):
                    variable.attrs["units"] = unit
            return result

        return labelling

    return decorate


def _labelled(result: Any, name: str | None) -> Any:
    """With the names and units from which xarray's own plots label their axes."""
    if not isinstance(result, xr.DataArray | xr.Dataset):
        return result
    result = result.copy(deep=False)
    variables: dict[Hashable, xr.Variable] = dict(result.coords.variables)
    if isinstance(result, xr.DataArray):
        result.name = name or result.name
        variables[result.name] = result.variable
    else:
        variables |= result.data_vars.variables
    for key, variable in variables.items():
        if variable.dtype.kind in "fi" and "units" not in variable.attrs:
            ends = (unit for ending, unit in _ENDINGS.items() if str(key).endswith(ending))
            if unit := next(ends, _NAMED.get(str(key))):
                variable.attrs["units"] = unit
    return result


def stack(parts: Mapping[Any, Stackable], dim: str) -> Stackable:
    """Several people's or trials' arrays as one, along a new dimension that every step carries.

    Unlike `xarray.concat`, it keeps what belongs to each part: its findings, history, unit and
    spine model become coordinates, and shorter parts are padded with NaN. Each step then sees a
    part as it was.

    Parameters
    ----------
    parts
        Arrays, trials, factors or anatomies, each under its label.
    dim
        The name of the new dimension, such as "subject".

    Examples
    --------
    >>> from normalisation import amplitude_summary, make_signal
    >>> short, long = (make_signal([[0.2] * n], ["VL"], rate_hz=1, unit="mV") for n in (3, 6))
    >>> both = stack({"short": short, "long": long}, "trial")
    >>> amplitude_summary(both)["integral"].values.round(3).tolist()
    [[0.4], [1.0]]
    """
    values = list(parts.values()) if isinstance(parts, Mapping) else []
    alike = (all(isinstance(each, kind) for each in values) for kind in (xr.DataArray, xr.Dataset))
    if not (values and any(alike)):
        raise InputError(
            "Only arrays of one kind can be stacked, each under a label.",
            'Give a dictionary, as in stack({"ann": first, "bob": second}, "subject").',
        )
    layout = Layout({dim: len(values)}, {dim: xr.Variable(dim, list(parts))})
    whole: Any = stacked([restored(each) for each in values], layout, InputError)
    return whole
