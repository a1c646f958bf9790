"""What every method returns: a factor for each channel, with its unit, findings and status."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.findings import OK as OK
from normalisation.data.findings import (
    Finding,
    about,
    findings_of,
    read_status,
    severity_of,
    status_of,
    with_findings,
)
from normalisation.data.history import add_note
from normalisation.data.trials import envelope_unit, is_simulated
from normalisation.data.units import UNITLESS
from spinemodel.slices import Kind, beyond_those_of, over_slices

Flags = Mapping[Finding, xr.DataArray | xr.Variable]  # each finding, and where it applies
beyond_one_fit = beyond_those_of(factor=("channel", "task"))


class Factors(xr.Dataset):
    """A fit. Its diagnostics have dimensions of their own, which a table would multiply out."""

    __slots__ = ()

    def to_dataframe(self, dim_order: Sequence[Hashable] | None = None) -> pd.DataFrame:
        """A row for each factor, with all that is known by channel or of the whole fit.

        Any other diagnostic gives its own table, as in `fit["held_out_r2"].to_dataframe()`.
        """
        if "factor" not in self or dim_order is not None:
            return super().to_dataframe(dim_order)
        own = self["factor"].dims
        return self.drop_dims([dim for dim in self.dims if dim not in own]).to_dataframe(own)


def as_fit(factors: xr.Dataset) -> Factors:
    """The same Dataset, whose table has a row for each factor."""
    return Factors(factors.data_vars.variables, factors.coords, factors.attrs)


def make_factors(
    factor: xr.DataArray,
    trials: Sequence[xr.Dataset],
    normalised_units: str,
    description: str,
    findings: Iterable[Finding] = (),
) -> xr.Dataset:
    """Label factors with their units, their findings, and the `status` that those give."""
    own = envelope_unit(trials)
    per = "unit" if own in ("", UNITLESS) else own
    units = UNITLESS if normalised_units == own else f"{normalised_units} per {per}"
    factor = factor.drop_attrs().assign_attrs(units=units, normalised_units=normalised_units)
    attrs: dict[str, str | int] = {"description": description, "envelope_units": own}
    if is_simulated(trials[0]):
        attrs["simulated"] = 1
    return judged(xr.Dataset({"factor": factor}, attrs=attrs), findings)


def judged(factors: xr.Dataset, findings: Iterable[Finding]) -> xr.Dataset:
    """`factors` with these findings, and with the `status` and sentences that are views of them."""
    findings, factor = list(findings), factors["factor"]
    status = np.reshape([status_of(about(findings, *at)) for at in _places(factor)], factor.shape)
    sentences = "\n".join(dict.fromkeys(each.text for each in findings if each.text))
    factors = factors.assign(status=(factor.dims, status)).assign_attrs(findings=sentences)
    return with_findings(factors, findings)


@over_slices(factors=Kind(beyond_one_fit))
def severities(factors: xr.Dataset) -> xr.DataArray:
    """The severity of each factor's status. A status with no record behind it is a fault."""
    findings, factor = findings_of(factors), factors["factor"]
    statuses = factors["status"].variable.set_dims(dict(factor.sizes)).values.flat
    found = [
        severity_of(about(findings, *at) or read_status(status))
        for at, status in zip(_places(factor), statuses, strict=True)
    ]
    return xr.DataArray(np.reshape(found, factor.shape), factor.coords, factor.dims)


def located(flags: Flags, factor: xr.DataArray) -> Iterator[Finding]:
    """Each finding that applies to some of `factor`, naming its channels and any task."""
    places = _places(factor)
    for finding, where in flags.items():
        marks = xr.as_variable(where).set_dims(dict(factor.sizes)).values.flat
        marked = [place for place, mark in zip(places, marks, strict=True) if mark]
        for task in dict.fromkeys(task for _, task in marked):
            yield finding._replace(channels=tuple(c for c, t in marked if t == task), task=task)


def with_remarks(
    factors: xr.Dataset, notes: Iterable[str] = (), findings: Sequence[Finding] = ()
) -> xr.Dataset:
    """Add notes of what was left out or assumed, and further findings."""
    factors = reduce(add_note, notes, factors)
    return judged(factors, [*findings_of(factors), *findings]) if findings else factors


def _places(factor: xr.DataArray) -> list[tuple[str, str | None]]:
    """The channel and any task of each factor, in the order of its flattened values."""
    labels = product(*(map(str, factor[dim].values) for dim in factor.dims))
    places = (dict(zip(factor.dims, each, strict=True)) for each in labels)
    return [(place["channel"], place.get("task")) for place in places]
