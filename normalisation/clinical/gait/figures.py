"""Each muscle's EMG over the stride, at its true size beside the standard."""

import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from normalisation.clinical.gait.words import findings
from normalisation.clinical.panels import DARK_RED, cycle_panels
from normalisation.report.outcome_figures import GAIT_CYCLE
from normalisation.report.style import BLUE, GREY, INK, PALETTE, styled

USUAL_TOE_OFF_PERCENT = 60

_LINES = ("-", "--", ":", "-.")
_BAND = "#cfe2f1"
_STANDARD: dict[str, Any] = {"color": INK, "ls": "--", "lw": 1}
_OUTSIDE: dict[str, Any] = {"color": DARK_RED, "marker": "o", "ms": 2.2, "ls": ""}
_TOE_OFF: dict[bool, dict[str, Any]] = {
    True: {"color": GREY, "lw": 1.2},
    False: {"color": GREY, "lw": 1, "ls": ":"},
}


@styled
def profile_figure(scores: xr.Dataset, simulated: bool) -> Figure:
    """Each profile as it was measured, with the standard, its limits and toe-off."""
    table = findings(scores)
    channels = scores.sizes["channel"]
    figure, panels = cycle_panels(len(table), min(channels, 4), simulated, title_lines=3)
    micro = scores.attrs["units"] == "mV"
    # As D² does, the limits take one size for all speeds: that of the fastest walk.
    sizes = (
        table.dropna(subset="relative_size")
        .sort_values("relative_speed")
        .groupby("channel")["relative_size"]
    )
    band_sizes = sizes.last()
    for axes, row in zip(panels, table.itertuples(), strict=True):
        cell = scores.sel(task=row.task, channel=row.channel)
        _draw(axes, cell, row, 1000 if micro else 1, band_sizes.get(row.channel, np.nan))
    keys: dict[str, Any] = {"this person": Line2D([], [], color=BLUE)}
    if table["relative_size"].notnull().any():
        keys["standard"] = Line2D([], [], **_STANDARD)
        keys["healthy shapes at this size"] = Patch(color=_BAND)
    if table["verdict"].isin(["doubtful", "non-standard"]).any():
        keys["outside them"] = Line2D([], [], **_OUTSIDE)
    for measured in sorted(set(table["toe_off_percent"].notnull())):
        label = "toe-off" if measured else "usual toe-off (not measured)"
        keys[label] = Line2D([], [], **_TOE_OFF[measured])
    figure.legend(keys.values(), keys, loc="upper center", ncols=len(keys), columnspacing=1.2)
    _finish(figure, panels, table["channel"].tolist(), scores)
    return figure


@styled
def walks_figure(scores: xr.Dataset, simulated: bool) -> Figure:
    """Each muscle's profiles in all the walks, over each other."""
    names = findings(scores).groupby("channel", sort=False)["name"].first()
    figure, panels = cycle_panels(len(names), min(len(names), 4), simulated)
    scale = 1000 if scores.attrs["units"] == "mV" else 1
    for axes, (channel, name) in zip(panels, names.items(), strict=True):
        for task, colour, line in zip(scores["task"].values, cycle(PALETTE), cycle(_LINES)):
            profile = scale * scores["profile"].sel(task=task, channel=channel).values
            axes.plot(scores["percent"].values, profile, line, color=colour, label=task or "walk")
        axes.set_title(textwrap.fill(name[:1].upper() + name[1:], 30), size=8, y=1)
    figure.legend(handles=panels[0].lines, loc="upper center", ncols=min(scores.sizes["task"], 5))
    _finish(figure, panels, names.index.tolist(), scores)
    return figure


def _finish(
    figure: Figure, panels: np.ndarray, channels: Sequence[str], scores: xr.Dataset
) -> None:
    """Name the axes, and give each muscle one scale, on both sides and in every walk."""
    muscle_of = dict(zip(scores["channel"].values, scores["muscle"].values, strict=True))
    muscles = np.array([muscle_of[channel] for channel in channels])
    tops = np.array([axes.dataLim.ymax for axes in panels])
    tops = np.where(np.isfinite(tops), tops, 0)
    for axes, muscle in zip(panels, muscles, strict=True):
        axes.set_ylim(0, 1.05 * tops[muscles == muscle].max() or 1)
    figure.supxlabel(GAIT_CYCLE, size=9)
    figure.supylabel(f"EMG{' (µV)' if scores.attrs['units'] == 'mV' else ''}", size=9, x=0.008)


def _draw(axes: Axes, cell: xr.Dataset, row: Any, scale: float, band_size: float) -> None:
    percent = cell["percent"].values
    own, low, mean, high = (scale * cell[key].values for key in ("profile", "low", "mean", "high"))
    low, high = band_size * low, band_size * high
    axes.fill_between(percent, low, high, color=_BAND, lw=0)
    measured = bool(np.isfinite(row.toe_off_percent))
    toe_off = row.toe_off_percent if measured else USUAL_TOE_OFF_PERCENT
    axes.axvline(toe_off, label="toe-off", **_TOE_OFF[measured])
    axes.plot(percent, mean, label="standard", **_STANDARD)
    axes.plot(percent, own, color=BLUE, lw=1.6, label="this person")
    # Every healthy curve strays here and there, and dots on those would only cry wolf.
    if row.verdict in ("doubtful", "non-standard"):
        outside = (own < low) | (own > high)
        axes.plot(percent[outside], own[outside], **_OUTSIDE)
    name = textwrap.shorten(row.name[:1].upper() + row.name[1:], 40, placeholder="…")
    label = f"{row.task}: {row.label}" if row.task else row.label
    finding = textwrap.wrap(label, 30, break_on_hyphens=False, max_lines=2, placeholder="…")
    odd = row.level in ("caution", "bad")
    colour, weight = DARK_RED if row.level == "bad" else INK, "bold" if odd else "normal"
    axes.set_title("\n".join([name, *finding]), size=8, y=1, color=colour, weight=weight)
