"""What a run wrote, as the arrays that the steps take."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.findings import OK
from normalisation.data.history import add_note
from normalisation.data.trials import is_simulated
from normalisation.data.units import STRESS, UNITLESS, plain_unit, standard_unit
from spinemodel.stacks import Layout, as_coordinate, stacked

ABOUT_TRIAL = ("role", "task", "repetition", "file", "history", "notes", "findings")
_LABELS, _EMG = ("side", "muscle", "drives"), {"envelope", "normalised"}
_BESIDE_GAINS = ("emg_floor", "emg_tone")  # which a limb's gains are applied with
_KEYS = ("subject", "session", "task", "channel")


def own_data(group: xr.DataTree) -> xr.Dataset:
    """A group of `results.nc`, without the root's dimensions that it does not use."""
    data = group.to_dataset()
    used = {dim for each in data.data_vars.values() for dim in each.dims}
    return data.drop_dims([dim for dim in group.root.dims if dim not in used]).drop_encoding()


def label_series(visit: xr.DataTree) -> None:
    """Give a stored visit's series their channels' sides and muscles, and any common history."""
    if "series" not in visit.children:
        return
    series, factors = visit.children["series"], visit.children["factors"].variables
    series.coords.update({key: factors[key] for key in _LABELS if key in factors})
    kinds = set(map(_envelope_steps, visit.children["trials"].variables["history"].values))
    for name in _EMG & series.variables.keys() if len(kinds) == 1 else ():
        series.variables[name].attrs["history"] = min(kinds)


def _envelope_steps(history: str) -> str:
    return "\n".join(line for line in history.splitlines() if line.startswith("envelope "))


def stored_trials(visit: xr.DataTree) -> Iterator[xr.Dataset]:
    """A stored visit's trials, each on its own clock and with only the series that it has."""
    if "series" not in visit.children:
        raise InputError("This is not one visit.", 'Choose one, as in results["visits/NAME"].')
    groups = ("series", "trials", "factors", "model")
    series, about, factors, model = (own_data(visit.children[name]) for name in groups)
    labels = {key: factors.variables[key] for key in _LABELS if key in factors}
    simulated = {"simulated": 1} if is_simulated(visit.root) else {}
    for number in about["trial"].values:
        trial = series.isel(sample=(series["trial"] == number).values).swap_dims(sample="time")
        attrs = {key: about[key].sel(trial=number).item() for key in ABOUT_TRIAL}
        trial = trial[[name for name, own in trial.items() if own.notnull().any()]]
        trial = trial.drop_vars("trial", errors="ignore").astype(float).assign_coords(labels)
        for name in _EMG & trial.variables.keys():
            trial[name] = trial[name].assign_attrs(simulated, history=attrs["history"])
        trial = trial.assign(model.data_vars)
        yield trial.assign_attrs(
            model.attrs | attrs | simulated | {"findings": attrs["findings"] or "[]"}
        )


def as_signal(value: Any) -> Any:
    """A stored series over `time`. Several trials end to end get the dimension `trial`."""
    if not isinstance(value, xr.DataArray) or "sample" not in value.dims:
        return value
    if not {"time", "trial"} <= set(value.coords):
        return value
    numbers = np.unique(value["trial"])
    parts = [
        value.isel(sample=value["trial"].values == number).drop_vars("trial") for number in numbers
    ]
    parts = [each.swap_dims(sample="time") for each in parts]
    if len(parts) < 2:
        return parts[0] if parts else value
    layout = Layout({"trial": numbers.size}, {"trial": xr.Variable("trial", numbers)})
    return stacked(parts, layout, InputError)


def as_factors(value: Any) -> Any:
    """Factors from `results.nc` or any part of it, `fit_study`, or the table of `gains.csv`."""
    if isinstance(value, xr.DataTree):
        value = own_data(value.children.get("factors", value))
    if isinstance(value, pd.DataFrame) and {"channel", "unit"} <= set(value):
        return _of_table(value)
    if isinstance(value, xr.DataArray) and value.name in ("gain", "factor"):
        return _of_array(value)
    if isinstance(value, xr.Dataset) and {"unit", "status"} <= set(value):
        return _of_columns(value)
    return value


def _of_table(table: pd.DataFrame) -> Any:
    keys = [key for key in _KEYS if key in table]
    if table.duplicated(keys).any():
        raise InputError("This table has several rows for one channel.", "Keep one of each.")
    factors = _of_columns(table.set_index(keys).to_xarray())
    return add_note(
        factors,
        "A table does not say how the fit's EMG was smoothed. Make this envelope the same way.",
    )


def _of_array(factor: xr.DataArray) -> Any:
    if not {"units", "history", "method"} <= factor.attrs.keys():
        raise InputError(
            "These factors cannot be applied without the rest of their fit.",
            f'Give the whole Dataset, and not only its "{factor.name}".',
        )
    columns = {"factor": factor, "unit": factor.attrs["units"], "status": OK}
    return add_note(
        _of_columns(xr.Dataset(columns, attrs=factor.attrs)),
        "These factors came without their status, so no doubt about them is passed on.",
    )


def standing_alone(summary: xr.Dataset) -> dict[str, str]:
    """The attributes with which a run's factors can be applied by themselves, if they can."""
    if set(_BESIDE_GAINS) & set(summary) or "settings" not in summary.attrs:
        return {}
    return {"history": _history(summary.attrs), "method": summary.attrs["method"]}


def _history(attrs: Mapping[Any, Any]) -> str:
    signal = json.loads(attrs.get("settings", "{}")).get("signal")
    return f"envelope {json.dumps(signal)}" if signal else str(attrs.get("history", ""))


def _of_columns(columns: xr.Dataset) -> Any:
    """The columns of `gains.csv` or `factors.csv`, over their keys."""
    if (name := "gain" if "gain" in columns else "factor") not in columns:
        return columns
    if "matched_task" in columns.coords:
        columns = columns.rename(matched_task="task")
    factor, attrs = columns[name].drop_attrs(deep=False), columns.attrs
    status = columns["status"].fillna("").broadcast_like(factor).astype(str)
    status = status.where(status != "", "no factor")
    about = {"method": attrs.get("method", "gain" * (name == "gain")), "history": _history(attrs)}
    about |= {key: attrs[key] for key in ("simulated", "notes") if attrs.get(key)}
    factors = xr.Dataset({"factor": factor, "status": status}, attrs=about)
    factors = factors.assign({key: columns[key] for key in _BESIDE_GAINS if key in columns})
    # People's units may differ, as when one laboratory's EMG has none.
    own = [dim for dim in columns["unit"].dims if dim in ("channel", "task")]
    units = xr.apply_ufunc(
        _units,
        columns["unit"],
        input_core_dims=[own],
        output_core_dims=[[], []],
        vectorize=True,
        output_dtypes=[object, object],
    )
    owners = {"normalised_units": {"attribute_of": "factor"}, "envelope_units": {}}
    return factors.assign_coords(
        {
            key: as_coordinate(key, each.variable.astype(str), **owners[key])
            for key, each in zip(owners, units, strict=True)
        }
    )


def _units(written: Any) -> tuple[str, str]:
    """The units of normalised EMG and of the envelope, from one visit's column of units."""
    unit = next((each for each in np.ravel(written) if isinstance(each, str) and each), UNITLESS)
    result, _, per = unit.rpartition(" per ")
    if not result:  # the factors leave the unit as it is
        return "", ""
    return result.replace(plain_unit(STRESS), STRESS), UNITLESS if per == "unit" else standard_unit(
        per
    )
