"""`results.nc`: every number of a run, with the settings and inputs that made it.

The root holds the table of factors by subject and channel. Each visit has a group with its
`factors` and their diagnostics, its `trials` and their `model`, the `series` of all its trials end
to end, and any `spine_loads` by trial and joint. `tables` has every CSV table of the run.
"""

import io
import json
from collections.abc import Hashable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from normalisation.data.errors import InputError, suggest
from normalisation.data.factors import as_fit
from normalisation.data.netcdf import load_netcdf, save_netcdf
from normalisation.data.output import safe_names
from normalisation.data.stored import opened_results
from normalisation.data.stored_arrays import (
    ABOUT_TRIAL,
    label_series,
    own_data,
    standing_alone,
    stored_trials,
)
from normalisation.data.stored_tables import group_table, table_group
from normalisation.gain.recipe import RECIPE, portable
from normalisation.study.model import Visit
from normalisation.visit.analysis.spine.table import load_columns, load_dataset
from normalisation.visit.analysis.visit import Analysis
from spinemodel.limb.geometry import MUSCLE
from spinemodel.netcdf import netcdf_bytes

Results = xr.DataTree | str | PathLike[str]

_KIND = "results"


def load_results(path: str | PathLike[str]) -> xr.DataTree:
    """Open a `results.nc`, or the one in an output folder, whichever release wrote it.

    Parameters
    ----------
    path
        The file, or the output folder that holds it.
    """
    path = Path(path)
    stored = opened_results(load_netcdf(path / "results.nc" if path.is_dir() else path, _KIND))
    for visit in stored["visits"].children.values():
        label_series(visit)
    return stored


def load_visit(
    results: Results, subject: str, session: str = ""
) -> tuple[list[xr.Dataset], xr.Dataset]:
    """One stored visit: its trials as `read_visit` gives them, and its fit as `fit_factors` does.

    Each trial also has `normalised`, and any predicted moments and spine loads.

    Parameters
    ----------
    results
        The result of `load_results`, or the path that it takes.
    subject
        The subject's code.
    session
        The session, if the study has them.

    Examples
    --------
    >>> from normalisation import amplitude_summary
    >>> def peaks(folder, subject):
    ...     trials, _ = load_visit(folder, subject)
    ...     return [amplitude_summary(trial["normalised"])["peak"] for trial in trials]
    """
    stored, visit = _opened(results), Visit(str(subject), str(session))
    rows = json.loads(stored.attrs["trials"])
    visits = list(dict.fromkeys(Visit(row["subject"], row.get("session", "")) for row in rows))
    if cause := json.loads(stored.attrs["failures"]).get(str(visit)):
        raise InputError(f"There is no result for {visit}: {cause}", "")
    if visit not in visits:
        raise InputError(f"These results have no visit of {visit}.", suggest(visit, visits))
    group = stored["visits"].children[visit_names(visits)[visit]]
    own = [row for row in rows if (row["subject"], row.get("session", "")) == visit]
    carried = {"subject": visit.subject, "session": visit.session}
    loads = {(row["file"], row.get("task", "")): row.get("load_kg") for row in own}
    factors, trials = own_data(group.children["factors"]), []
    # A group lists the whole cohort's channels.
    status = factors["status"].transpose("channel", ...).values
    had = {"channel": (status != "").reshape(len(status), -1).any(axis=1)}
    for trial in (each.isel(had) for each in stored_trials(group)):
        kg = loads.get((trial.attrs["file"], trial.attrs["task"]))
        trials.append(trial.assign_attrs(carried | ({} if kg is None else {"load_kg": kg})))
    return trials, as_fit(factors.isel(had))


def load_table(results: Results, name: str) -> pd.DataFrame:
    """One of a run's CSV tables from `results.nc`, at full precision and with its text as text.

    Parameters
    ----------
    results
        The result of `load_results`, or the path that it takes.
    name
        The table's name, such as "summary" for `summary.csv`.

    Examples
    --------
    >>> def task_means(folder):
    ...     return load_table(folder, "summary").groupby(["task", "channel"])["mean"].mean()
    """
    tables, name = _opened(results)["tables"].children, name.removesuffix(".csv")
    if name not in tables:
        remedy = suggest(name, tables) if tables else "Read its CSV file, or run the study again."
        raise InputError(f'These results have no table "{name}".', remedy)
    return group_table(tables[name].to_dataset())


def visit_names(visits: Sequence[Visit]) -> dict[Visit, str]:
    """The name of each visit's group, and the start of its files' names."""
    return dict(zip(visits, safe_names(["_".join(visit) for visit in visits]), strict=True))


def _opened(results: Results) -> xr.DataTree:
    if isinstance(results, str | PathLike):
        return load_results(results)
    if not isinstance(results, xr.DataTree) or "visits" not in results.children:
        raise InputError("These are not a run's results.", "Open them with load_results().")
    return results


def visit_netcdf(analysis: Analysis, scores: pd.DataFrame) -> bytes:
    """One visit's groups as a netCDF file of their own, which `save_results` copies in."""
    first = analysis.trials[0]
    labels = {key: first.variables[key] for key in ("side", "muscle", "drives")}
    factors = analysis.factors.assign_coords(labels)
    if "unit_moment" in first:
        factors = factors.assign(unit_moment=first["unit_moment"].drop_attrs(deep=False))
    numbers = pd.RangeIndex(1, len(analysis.trials) + 1, name="trial")
    about = [{key: trial.attrs.get(key, "") for key in ABOUT_TRIAL} for trial in analysis.trials]
    table = pd.DataFrame(about, numbers).join(scores.select_dtypes("number"))
    series = _end_to_end(analysis.trials)
    groups = {"factors": factors.drop_encoding(), "trials": _as_dataset(table), "series": series}
    groups["model"] = _model_of(first)
    if loads := load_columns(enumerate(analysis.trials, 1), analysis.factors):
        groups["spine_loads"] = load_dataset(loads)
    return netcdf_bytes(xr.DataTree.from_dict(groups))


def _model_of(trial: xr.Dataset) -> xr.Dataset:
    """What all of a visit's trials carry for a fit, so that stored ones give the same again."""
    fixed = {
        name: each.astype(float)
        for name, each in trial.data_vars.variables.items()
        if each.dims and set(each.dims) <= {"channel", "joint", "axis", MUSCLE}
    }
    if "unit_moment" in fixed and (recipe := fixed["unit_moment"].attrs.get(RECIPE)):
        fixed["unit_moment"].attrs = fixed["unit_moment"].attrs | {RECIPE: portable(recipe)}
    labels = {dim: trial[dim].values for each in fixed.values() for dim in each.dims}
    return xr.Dataset(fixed, labels, {"settings": trial.attrs.get("settings", "{}")})


def summary_of(table: pd.DataFrame, attrs: Mapping[str, Any]) -> xr.Dataset:
    """The table of factors as arrays over subject, any session and task, and channel."""
    table = table.rename(columns={"task": "matched_task"})
    keys = [key for key in ("subject", "session", "matched_task", "channel") if key in table]
    order = {key: list(dict.fromkeys(table[key])) for key in keys}
    whole = pd.MultiIndex.from_product(list(order.values()), names=keys)
    full = table.set_index(keys).reindex(whole)
    shape = [len(labels) for labels in order.values()]
    variables = {name: (keys, _values(full[name]).reshape(shape)) for name in full.columns}
    summary = xr.Dataset(variables, order, dict(attrs))
    if len(units := set(table["unit"])) == 1:
        for name in summary.data_vars:
            if str(name).startswith(("gain", "factor")):
                summary[name].attrs["units"] = next(iter(units))
    for name in {"gain", "factor"} & set(summary):
        summary[name].attrs |= standing_alone(summary)
    return summary


def save_results(
    path: Path,
    summary: xr.Dataset,
    visits: Iterable[tuple[str, bytes]],
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> None:
    """Write the file from each visit's name and `visit_netcdf`; only one is ever in memory."""
    channels = list(summary["channel"].values)
    groups = ((f"visits/{name}", _with_channels(content, channels)) for name, content in visits)
    nodes = {f"tables/{name}": table_group(table) for name, table in (tables or {}).items()}
    tree = xr.DataTree.from_dict({"/": summary, "tables": xr.Dataset(), **nodes})
    save_netcdf(tree, path, _KIND, groups)


def _with_channels(content: bytes, channels: list[str]) -> bytes:
    """A group must list the root's channels, also those that its visit lacks."""
    with h5py.File(io.BytesIO(content)) as file:
        own = [list(group["channel"].asstr()[:]) for group in file.values() if "channel" in group]
    if all(each == channels for each in own):
        return content
    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf", decode_timedelta=False) as visit:
        groups = {
            name: group.to_dataset().load().drop_encoding()
            for name, group in visit.children.items()
        }
    for name, data in groups.items():
        if "channel" in data.dims:
            blanks = {key: "" for key, each in data.variables.items() if each.dtype.kind in "OU"}
            groups[name] = data.reindex(channel=channels, fill_value=blanks)
    return netcdf_bytes(xr.DataTree.from_dict(groups))


def _end_to_end(trials: list[xr.Dataset]) -> xr.Dataset:
    """Trials differ in length, so they share a `sample` dimension and not a padded `time`."""
    times = [trial.variables["time"].values for trial in trials]
    lengths = [time.size for time in times]
    edges = np.cumsum([0, *lengths])
    variables: dict[Hashable, xr.Variable] = {}
    coords: dict[Hashable, Any] = {
        "trial": ("sample", np.repeat(np.arange(1, len(trials) + 1, dtype="int32"), lengths)),
        "time": ("sample", np.concatenate(times), {"units": "s"}),
    }
    for trial, start, end in zip(trials, edges[:-1], edges[1:], strict=True):
        for name in trial.data_vars:
            if "time" not in (data := trial.variables[name]).dims:
                continue
            if data.dims[-1] != "time":
                data = data.transpose(..., "time")
            if name not in variables:
                empty = np.full((*data.shape[:-1], edges[-1]), np.nan, "float32")
                units = {"units": data.attrs.get("units", "")}
                variables[name] = xr.Variable((*data.dims[:-1], "sample"), empty, units)
                coords |= {
                    dim: trial.variables[dim].values
                    for dim in data.dims[:-1]
                    if dim in trial.coords
                }
            variables[name].data[..., start:end] = data.values
    return xr.Dataset(variables, coords)


def _as_dataset(table: pd.DataFrame) -> xr.Dataset:
    dim = table.index.name
    columns = {name: (dim, _values(column)) for name, column in table.items()}
    return xr.Dataset(columns, {dim: table.index.to_numpy()})


def _values(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    return column.to_numpy(dtype=object, na_value="").astype(str)
