"""The figures of a comparison of methods. Each is None where the data cannot fill it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from normalisation.gain.settings import STRESS_RANGE
from normalisation.methods.comparison.advice import ALIKE_BY_CONSTRUCTION
from normalisation.methods.comparison.levels import FORCE_KINDS, WHOLE_TASK
from normalisation.methods.comparison.visit import BASELINE
from normalisation.report.figures import new_figure
from normalisation.report.lanes import add_rows
from normalisation.report.style import BLUE, GREEN, GREY, INK, PALETTE, RED, styled

_TITLES = {
    "absolute": "At the same load",
    "relative": "At the same share of their strength",
    WHOLE_TASK: "Over the whole task",
}
_MOST_LABELS = 60


@styled
def variance_figure(
    variance: pd.DataFrame, doubts: Mapping[str, float], simulated: bool
) -> Figure | None:
    """Each method's variance between people, with those that are low by construction in grey.

    `doubts` is the share of each method's factors that have a fault.
    """
    if variance.empty:
        return None
    table = variance.pivot(index="method", columns="level_kind", values="variance")
    table = table.reindex(variance["method"].unique())
    names = [
        m + f" ({np.ceil(100 * doubts[m]):.0f} % doubtful)" * bool(doubts[m]) for m in table.index
    ]
    figure = new_figure(9, 1.1 + 0.26 * len(table), simulated)
    panels = figure.subplots(1, table.shape[1], sharex=True, sharey=True, squeeze=False)[0]
    for axes, kind in zip(panels, table, strict=True):
        colours = [
            GREY if m in ALIKE_BY_CONSTRUCTION[kind] else RED if doubts[m] else BLUE
            for m in table.index
        ]
        axes.barh(names, table[kind], color=colours)
        for row, value in enumerate(table[kind]):
            text = (
                f" {value:.2g}{' (about zero)' * bool(value < 0)}"
                if np.isfinite(value)
                else " not measured"
            )
            axes.text(np.fmax(value, 0), row, text, va="center")
        axes.set(title=_TITLES[kind], xlabel="Variance between people")
        axes.margins(x=0.12)
    panels[0].invert_yaxis()
    return figure


@styled
def cv_figure(cv: pd.DataFrame, names: Mapping[str, str], simulated: bool) -> Figure | None:
    """The CV between people by muscle, at each kind of force or else over the whole task."""
    kinds = [kind for kind in FORCE_KINDS if kind in set(cv["level_kind"])] or [WHOLE_TASK]
    if cv.empty:
        return None
    methods, muscles = cv["method"].unique(), cv["muscle"].unique()
    figure = new_figure(9, 3.6, simulated)
    panels = figure.subplots(1, len(kinds), sharey=True, squeeze=False)[0]
    width = 0.8 / len(methods)
    for axes, kind in zip(panels, kinds, strict=True):
        table = cv[cv["level_kind"] == kind].pivot(index="muscle", columns="method")["cv_percent"]
        for index, (method, values) in enumerate(table.reindex(muscles, columns=methods).items()):
            places = np.arange(len(muscles)) - 0.4 + (index + 0.5) * width
            hatch = "///" if index >= len(PALETTE) else None
            axes.bar(places, values, width, label=method, hatch=hatch)
        _name_places(axes, np.arange(len(muscles)), [names[each] for each in muscles], rotation=30)
        axes.set_title(_TITLES[kind])
    panels[0].set_ylabel("CV between people (%)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


@styled
def pattern_figure(data: xr.Dataset, labels: Mapping[str, str], simulated: bool) -> Figure | None:
    """Every person's pattern of activity at a middle level, under two methods."""
    activity = data["first_activity"]
    read = activity.notnull().any(["subject", "method", "direction", "channel"]).values
    places = {kind: np.flatnonzero(read & (data["level_kind"].values == kind)) for kind in _TITLES}
    kinds = [kind for kind in FORCE_KINDS if places[kind].size] or [WHOLE_TASK]
    if not read.any():
        return None
    methods = sorted(data["method"].values, key=lambda method: method == BASELINE)[:2]
    rows = [(places[kind][places[kind].size // 2], method) for kind in kinds for method in methods]
    names = [labels[channel] for channel in data["channel"].values]
    names_in = 0.06 * max(map(len, names))
    figure = new_figure(9, 0.9 + names_in + 1.5 * len(rows), simulated)
    panels = figure.subplots(len(rows), sharex=True, squeeze=False)[:, 0]
    for axes, (reading, method) in zip(panels, rows, strict=True):
        shown = activity.sel({"method": method}).isel(reading=reading)
        _draw_patterns(axes, shown)
        kind, level = shown["level_kind"].item(), shown["level"].item()
        unit = data.attrs["load_unit"] if kind == "absolute" else "% of maximal force"
        where = "over the whole task" if kind == WHOLE_TASK else f"at {level:g} {unit}"
        axes.set_title(f"{method}, {where}", loc="left", y=1)
        axes.set_ylabel(shown["unit"].item())
    _name_patterns(panels[0], panels[-1], activity, names)
    return figure


def _draw_patterns(axes: Axes, activity: xr.DataArray) -> None:
    # An empty place after each direction breaks the lines there.
    padded = activity.reset_coords(drop=True).drop_vars("channel").pad(channel=(0, 1))
    lines = padded.transpose("direction", "channel", "subject").values
    people = pd.DataFrame(lines.reshape(-1, activity.sizes["subject"]))
    axes.plot(people.to_numpy(), color=BLUE, alpha=0.45, linewidth=0.8, marker=".", markersize=2)
    axes.plot(people.mean(axis=1).to_numpy(), color=INK, marker="o", markersize=2.5)


def _name_patterns(top: Axes, bottom: Axes, activity: xr.DataArray, labels: list[str]) -> None:
    channels, directions = activity["channel"].values, activity["direction"].values
    starts = np.arange(directions.size) * (channels.size + 1)
    places = (starts[:, None] + np.arange(channels.size)).ravel()
    _name_places(bottom, places, labels * directions.size, rotation=90)
    above = top.secondary_xaxis("top")
    names = [name.replace("_", " ") for name in directions]
    above.set_xticks(starts + (channels.size - 1) / 2, names, weight="bold")
    above.tick_params(length=0, pad=16)
    above.spines["top"].set_visible(False)


@styled
def stress_figure(data: xr.Dataset, labels: Mapping[str, str], simulated: bool) -> Figure | None:
    """Every person's maximal muscle stress beside the physiological range."""
    stress = data["first_max_stress"].transpose("channel", "subject")
    if not stress.count():
        return None
    names = [labels[channel] for channel in stress["channel"].values]
    spread = np.linspace(-0.25, 0.25, stress.sizes["subject"] + 2)[1:-1]
    rows = (np.arange(len(names))[:, None] + spread).ravel()
    figure = new_figure(9, 0.8 + 0.24 * len(names), simulated)
    axes = figure.subplots()
    add_rows(axes, names)
    axes.axvspan(*STRESS_RANGE, color=GREEN, alpha=0.15, lw=0)
    axes.plot(stress.values.ravel(), rows, "o", color=BLUE, ms=4, clip_on=False)
    most = 1.05 * max(float(stress.max()), STRESS_RANGE[1])
    axes.set(xlabel="Maximal stress (N/cm²)", xlim=(0, most))
    return figure


def _name_places(axes: Axes, places: np.ndarray, names: list[str], rotation: int) -> None:
    align = "right" if 0 < rotation < 90 else "center"
    step = -(-len(places) // _MOST_LABELS)
    axes.set_xticks(places[::step], names[::step], rotation=rotation, size=8, ha=align)
