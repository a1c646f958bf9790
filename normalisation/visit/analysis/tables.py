"""Results as the tables that users open."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.csv_output import series_bytes
from normalisation.data.factors import severities
from normalisation.data.findings import FAULT, OK, findings_of, status_of
from normalisation.data.units import plain_unit
from normalisation.gain.limb.forces import is_limb
from normalisation.gain.sides import pair_faults, verdicts
from normalisation.gain.status import FROM_POPULATION, LEAST_DATA_SHARE
from normalisation.visit.analysis.limb import held_out_table, muscle_table
from normalisation.visit.analysis.scores import further_scores
from normalisation.visit.analysis.visit import Analysis

_BY_CHANNEL = (
    *("factor_low", "factor_high", "precision", "max_stress"),
    *("force_gain", "force_gain_low", "force_gain_high"),
    *("data_share", "paper_gain", "whole_trunk_gain", "task_over_calibration"),
    *("emg_floor", "emg_tone"),
)
_SIDES = {
    "pair": "muscles",
    "side_ratio": "left_over_right",
    "side_ratio_low": "left_over_right_low",
    "side_ratio_high": "left_over_right_high",
    "side_data_share": "data_share",
    "side_verdict": "verdict",
}
_SYNERGISTS = {
    "contrast": "muscles",
    "contrast_ratio": "ratio",
    "contrast_ratio_low": "ratio_low",
    "contrast_ratio_high": "ratio_high",
    "contrast_data_share": "data_share",
}


def factor_name(method: str) -> str:
    """What a method's factor is called in tables and files."""
    return "gain" if method == "gain" else "factor"


def factor_table(factors: xr.Dataset) -> pd.DataFrame:
    """A row per channel, or per task and channel where each task has its own factor."""
    name = factor_name(factors.attrs["method"])
    known = [key for key in _BY_CHANNEL if key in factors]
    table = factors[["factor", "status", *known]].to_dataframe(dim_order=factors["factor"].dims)
    table = table.reset_index().assign(unit=plain_unit(factors["factor"].attrs["units"]))
    columns = [*{"task"} & set(factors.dims), "channel", "factor", "unit", "status", *known]
    table = table[columns].assign(
        severity=severities(factors).values.ravel(), **_reference(factors)
    )
    return table.rename(columns=lambda column: column.replace("factor", name))


def _reference(factors: xr.Dataset) -> dict[str, Any]:
    """The columns that say what 100 % is and where it comes from, for a method that divides."""
    factor, columns = factors["factor"], dict[str, Any]()
    if "reference" in factors and (unit := factors["reference"].attrs.get("units")):
        columns = {
            "reference": factors["reference"],
            "reference_unit": xr.DataArray(plain_unit(unit)),
        }
        columns |= {name: factors[name] for name in ["reference_trial"] if name in factors}
    return {
        name: each.variable.set_dims(dict(factor.sizes)).values.ravel()
        for name, each in columns.items()
        if set(each.dims) <= set(factor.dims)
    }


def method_tables(analysis: Analysis, scores: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The visit's rows of each table that only its method writes, by the file's name."""
    if analysis.method == "reference-task" and "angle_deg" in analysis.factors:
        return {"poses": pose_table(analysis.factors)}
    if analysis.method != "gain":
        return {}
    tables = {"fit": scores.join(further_scores(analysis.trials))}
    if is_limb(analysis.trials[0]):
        tables["fit"] = tables["fit"].join(held_out_table(analysis.trials, analysis.factors))
        tables["muscles"] = muscle_table(analysis.trials, analysis.factors)
    if "pair" in analysis.factors.dims:
        tables["sides"] = side_table(analysis.factors)
    if "contrast" in analysis.factors.dims:
        tables["synergists"] = synergist_table(analysis.factors)
    return tables


def pose_table(factors: xr.Dataset) -> pd.DataFrame:
    """A row for each joint of each hold that a reference rests on, with its mean angle."""
    used = factors.isel(effort=factors["used"].any("channel").values)
    table = used[["effort_task", "angle_deg", "grade"]].to_dataframe(["effort", "angle_name"])
    table = table.reset_index().rename(columns={"effort_task": "task", "angle_name": "angle"})
    table["hold"] = table.groupby(["task", "angle"]).cumcount() + 1
    return table[["task", "hold", "angle", "angle_deg", "grade"]].dropna(subset="angle_deg")


def synergist_table(factors: xr.Dataset) -> pd.DataFrame:
    """A row for each pair of muscles that do one job, with the ratio of their mean stresses."""
    table = pd.DataFrame({column: factors[name].values for name, column in _SYNERGISTS.items()})
    faults = status_of(each for each in findings_of(factors) if each.severity == FAULT)
    revealed = np.where(table["data_share"] >= LEAST_DATA_SHARE, OK, FROM_POPULATION)
    return table.assign(status=revealed if faults == OK else faults)


def side_table(factors: xr.Dataset) -> pd.DataFrame:
    """A row for each pair of muscles, with its left/right ratio of mean stress."""
    table = pd.DataFrame({column: factors[name].values for name, column in _SIDES.items()})
    faults = pair_faults(factors)
    return table.assign(verdict=verdicts(factors), status=list(map(status_of, faults)))


def series_csv(trial: xr.Dataset, suffixes: dict[str, str]) -> bytes:
    """A row per sample, and a column for each label of the variables that `suffixes` names."""
    columns = {}
    for name, suffix in suffixes.items():
        if name in trial:
            data = trial.variables[name].transpose(..., "time")
            unit, labels = plain_unit(data.attrs["units"]), trial[data.dims[0]].values
            for label, values in zip(labels, data.values, strict=True):
                columns[f"{label}{suffix} ({unit})"] = values
    return series_bytes(trial["time"].values, columns)
