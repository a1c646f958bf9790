"""Curves over 0–100 % of a repetition: a figure for each task, and a lane for each muscle."""

from collections.abc import Collection
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError
from normalisation.data.findings import FAULT
from normalisation.data.trials import is_simulated
from normalisation.data.wording import capital
from normalisation.gain.names import Names, spoken
from normalisation.outcomes.cycles import PERCENT, mean_and_sd
from normalisation.report.figures import drawn, page_figure
from normalisation.report.lanes import add_lanes
from normalisation.report.style import PALETTE
from normalisation.report.text import emg_words

GAIT_CYCLE = "% of the gait cycle, from heel strike"

_DASHES = {"left": "--"}
_SIZES = {"row_in": 1.1, "width_in": 5}


def curve_figures(
    curves: pd.DataFrame, by_group: pd.DataFrame | None, simulated: bool, walks: Collection[str]
) -> list[tuple[Figure, str]]:
    """Each task's figure and caption: over people, or over the repetitions of a lone person.

    The tasks among `walks` share their scales, and are then drawn over each other as well.
    """
    tables, captions = {}, {}
    for task, own in curves.groupby("task", sort=False):
        spread = "strides" if task in walks else "repetitions"
        faulty = own.loc[own["severity"] == FAULT, "channel"].unique()
        if by_group is not None and own["subject"].nunique() > 1:
            has_lone = (own.groupby("group")["subject"].nunique() == 1).any()
            own = by_group[by_group["task"] == task]
            spread = "people" + " (none for a group of one)" * bool(has_lone)
        tables[task] = _checked(own).assign(is_faulty=own["channel"].isin(faulty))
        captions[task] = f"Curves of {task or 'the task'}: the mean, with one SD between {spread}."
    walked = [table for task, table in tables.items() if task in walks]
    every = pd.concat(walked) if walked else None

    def figure(table: pd.DataFrame, caption: str, is_walk: bool) -> tuple[Figure, str]:
        faulty = set(table["channel"][table["is_faulty"]])
        plot = partial(_draw_curves, table, faulty, walks=every if is_walk else None)
        caption += " A star marks a muscle with a doubtful factor." * bool(faulty)
        return page_figure(plot, simulated=simulated, **_SIZES), caption

    figures = [figure(table, captions[task], task in walks) for task, table in tables.items()]
    if every is not None and len(walked) > 1:
        keys = [key for key in ("group", "session") if key in every and every[key].nunique() > 1]
        for names, own in every.groupby(keys, sort=False) if keys else [((), every)]:
            whose = "".join(f", {name or 'no group'}" for name in names)
            caption = f"The walks together{whose}: the means of each, on the same scales."
            figures += [figure(own.assign(sd=np.nan), caption, True)] * (own["task"].nunique() > 1)
    return figures


def plot_curves(curves: xr.DataArray | pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw each muscle's mean curve over 0–100 % of a repetition, with one SD around it.

    Parameters
    ----------
    curves
        The result of `repetition_curves`, which is averaged over its cycles and any other
        dimension; or one task's rows of `group_curves.csv`, or one person's of `curves.csv`.
    ax
        The matplotlib axes to draw on. The default is a new figure.

    Examples
    --------
    >>> from normalisation import find_repetitions, repetition_curves
    >>> time = np.arange(601) / 100
    >>> wave = xr.DataArray([20 - 20 * np.cos(np.pi * time)], {"channel": ["VL"], "time": time})
    >>> plot_curves(repetition_curves(wave, find_repetitions(wave, "envelope"))).get_xlabel()
    '% of the repetition'
    """
    table = _checked(curves) if isinstance(curves, pd.DataFrame) else _as_table(curves)
    faulty = set(table["channel"][table["severity"] == FAULT]) if "severity" in table else ()
    return drawn(partial(_draw_curves, table, faulty), ax, is_simulated(curves), **_SIZES)


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    if table.empty or not {"channel", "muscle", "side", "unit", "percent", "mean", "sd"} <= {
        *table
    }:
        raise InputError("These are not curves.", "Pass rows of curves.csv or group_curves.csv.")
    series = [key for key in ("group", "session", "channel") if key in table]
    if table.duplicated([*series, "percent"]).any():
        raise InputError("These are the curves of several tasks or people.", "Select one.")
    words = {key: table[key].astype("string").fillna("") for key in [*series, "side", "muscle"]}
    words["muscle"] = words["muscle"].mask(words["muscle"] == "", words["channel"])
    table = table.assign(**words)
    order = table.groupby(series, sort=False).ngroup()
    table = table.assign(order=order)
    if (table.groupby("order").size() != PERCENT.size).any():
        raise InputError("Some of these curves are not whole.", "Keep all rows from 0 to 100 %.")
    return table.sort_values(["order", "percent"])


def _as_table(curves: xr.DataArray) -> pd.DataFrame:
    require_dims(curves, "channel", "percent")
    curves = curves.transpose(..., "channel", "percent")
    mean, sd, _ = mean_and_sd(curves.values.reshape(-1, *curves.shape[-2:]))
    names = Names(curves["channel"].coords.to_dataset())
    heads = [
        (c, muscle, side) for c, (side, muscle) in zip(names.channels, names.sites, strict=True)
    ]
    table = pd.DataFrame(np.repeat(heads, mean.shape[1], 0), columns=["channel", "muscle", "side"])
    percent, unit = np.tile(curves["percent"], len(heads)), curves.attrs.get("units") or "1"
    return _checked(table.assign(unit=unit, percent=percent, mean=mean.ravel(), sd=sd.ravel()))


def _draw_curves(
    table: pd.DataFrame, faulty: Collection[str], walks: pd.DataFrame | None = None, *, ax: Axes
) -> None:
    """`walks` are all the curves over a stride, if these are among them."""
    heads = table.iloc[:: PERCENT.size]
    mean, sd = (table[name].to_numpy().reshape(-1, PERCENT.size) for name in ("mean", "sd"))
    # Several electrodes on one muscle each get their own lane.
    shared = heads.groupby(["muscle", "side"])["channel"].transform("nunique") > 1
    side = heads["side"].iloc[0] if heads["side"].nunique() == 1 else ""  # or the legend names it
    titles = [
        channel if is_shared else capital(f"{side} {spoken(muscle)}".strip())
        for channel, muscle, is_shared in zip(
            heads["channel"], heads["muscle"], shared, strict=True
        )
    ]
    series = [k for k in ("group", "session", "task") if k in heads and heads[k].nunique() > 1]
    hues = [", ".join(filter(None, row)) or "no group" for row in heads[series].to_numpy().tolist()]
    sides = heads["side"].tolist()
    if not series:
        hues = sides
    colours = dict(zip(dict.fromkeys(hues), cycle(PALETTE), strict=False))

    muscles = list(dict.fromkeys(titles))
    doubtful = {t for t, channel in zip(titles, heads["channel"], strict=True) if channel in faulty}
    scaled = table if walks is None else walks
    highest = (scaled["mean"] + scaled["sd"].fillna(0)).groupby(scaled["channel"]).max()
    tops = [highest[heads["channel"][np.array(titles) == name]].to_numpy() for name in muscles]
    if walks is not None and heads["unit"].iloc[0].startswith(("%", "N/cm")):
        tops = [highest.to_numpy()] * len(muscles)  # normalised, so the muscles can be compared
    lanes = add_lanes(ax, [name + "*" * (name in doubtful) for name in muscles], tops)
    labels = [
        ", ".join(dict.fromkeys(filter(None, [hue, side * (len(set(sides)) > 1)])))
        for hue, side in zip(hues, sides, strict=True)
    ]
    for title, hue, side, label, middle, spread in zip(
        titles, hues, sides, labels, mean, sd, strict=True
    ):
        named = label * (len(set(labels)) > 1)
        style: dict[str, Any] = {"color": colours[hue], "transform": lanes[muscles.index(title)]}
        ax.fill_between(
            PERCENT, (middle - spread).clip(0), middle + spread, alpha=0.15, lw=0, **style
        )
        ax.plot(PERCENT, middle, _DASHES.get(side, "-"), label=named, **style)
    across = "% of the repetition" if walks is None else GAIT_CYCLE
    ax.set(xlim=(0, 100), xlabel=across, ylabel=emg_words(heads["unit"].iloc[0]))
