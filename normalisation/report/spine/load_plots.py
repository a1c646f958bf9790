"""The plots of spine loads: through trials, and by joint in one posture."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from normalisation.data.errors import InputError
from normalisation.data.wording import capital
from normalisation.report.figures import drawn
from normalisation.report.lanes import add_lanes
from normalisation.report.style import BLUE, GREY, INK, ORANGE, RED
from normalisation.report.text import joint_words
from normalisation.report.timeline import Timeline, Trials
from normalisation.visit.analysis.spine.table import REPORTED_JOINTS
from spinemodel import NIOSH_LIMIT_N
from spinemodel.balance.limits import LIMITS

_BAND_POINTS = 450  # across the figure, each about as wide as the line
_TICKS = 14


def plot_spine_loads(
    loads: Trials, ranges: xr.Dataset | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the spine's compression and shear, with their likely ranges and the limits for lifting.

    Parameters
    ----------
    loads
        One posture's result of `spine_loads`, which is drawn by joint. Or loads over time, which
        are drawn at the two lowest joints: a result of `driven_loads`, or one of the `visits` of
        `load_results`, of which the task trials are drawn if it has any.
    ranges
        What `load_ranges` gave for one posture. A stored visit has its own.
    ax
        The matplotlib axes to draw on. The default is a new figure.

    Examples
    --------
    >>> from spinemodel import reference_anatomy, spine_loads
    >>> plot_spine_loads(spine_loads(reference_anatomy(), hand_load_kg=10)).get_xlabel()
    'Force (N)'
    """
    if isinstance(loads, xr.Dataset) and "compression_n" in loads:
        if "time" not in loads["compression_n"].dims:
            return drawn(partial(_draw_joints, loads, ranges), ax, False, row_in=0.4, width_in=7)
        loads = loads.rename(compression_n="compression", shear_n="shear")
    remedy = "Pass a result of spine_loads() or driven_loads(), or a stored visit of a gain fit."
    timeline = Timeline.of(loads, "compression", remedy)
    if isinstance(loads, xr.DataTree):
        numbered = list(zip(timeline.numbers, timeline.trials, strict=True))
        timeline = Timeline([n for n in numbered if n[1].attrs["role"] == "task"] or numbered)
    return drawn(partial(_draw_series, timeline), ax, timeline.simulated, row_in=1.25)


def _draw_joints(loads: xr.Dataset, ranges: xr.Dataset | None, *, ax: Axes) -> None:
    if extra := [str(dim) for dim in loads["compression_n"].dims if dim != "joint"]:
        raise InputError(
            f"These loads also have the dimension {', '.join(extra)}.",
            'Choose one with .sel(), or draw them with loads["compression_n"].plot().',
        )
    rows, reach = (
        np.arange(loads.sizes["joint"]),
        (loads if ranges is None else ranges)["compression_n"],
    )
    most = np.fmax(reach.max().item(), NIOSH_LIMIT_N)
    ax.axvline(NIOSH_LIMIT_N, color=RED, linestyle="--", label="NIOSH limit of compression")
    for label, shift, colour in (("Compression", 0.2, BLUE), ("Shear", -0.2, ORANGE)):
        key = f"{label.lower()}_n"
        ax.barh(rows + shift, loads[key].values, 0.4, color=colour, label=label)
        if ranges is not None:
            ends = ranges[key].transpose("bound", "joint").values
            ax.hlines(rows + shift, *ends, color=INK, linewidth=1, label="Likely range")
        # The numbers stand in a column of their own, clear of the ranges and the limit.
        for row, value in zip(rows + shift, loads[key].values, strict=True):
            words = "not held" if np.isnan(value) else f"{value:.0f}"
            ax.text(1.14 * most, row, words, size=8, ha="right", va="center")
    ax.set_yticks(rows, [joint_words(joint) for joint in loads["joint"].values])
    ax.set(xlabel="Force (N)", xlim=(np.fmin(reach.min().item(), 0), 1.15 * most))


def _draw_series(timeline: Timeline, *, ax: Axes) -> None:
    """Compression and shear at L5/S1 and L4/L5, with their likely ranges and their limits."""
    places = [(load, joint) for load in ("compression", "shear") for joint in REPORTED_JOINTS]
    lines = [timeline.lines(load, joint=[joint])[0] for load, joint in places]
    bands = [_band(timeline, *place) for place in places]
    scales = {}
    for load in ("compression", "shear"):
        own = [at for at, place in enumerate(places) if place[0] == load]
        lowest = min(each.newtons for each in LIMITS.values() if each.load == load)
        shown = [part for at in own for part in (lines[at][1], bands[at][2])]
        scales[load] = np.hstack([*shown, 1.05 * lowest])
    titles = [f"{capital(load)} at {joint_words(joint)}" for load, joint in places]
    lanes = add_lanes(ax, titles, [scales[load] for load, _ in places])
    for lane, (load, _), line, band in zip(lanes, places, lines, bands, strict=True):
        ax.plot(*line, color=BLUE, lw=1.1, label="estimate", transform=lane)
        if band.size:
            ax.fill_between(
                *band, color=BLUE, alpha=0.18, lw=0, label="likely range", transform=lane
            )
        limits = [each for each in LIMITS.values() if each.load == load]
        for limit, style in zip(limits, ("--", ":"), strict=True):
            if limit.newtons <= np.nanmax(scales[load]):
                colour = RED if load == "compression" else INK
                label = f"{limit.name}, {limit.newtons:.0f} N"
                ends = timeline.edges[[0, -1]], [limit.newtons] * 2
                ax.plot(*ends, style, color=colour, lw=1, label=label, transform=lane)
    ax.set_ylabel("N")
    _own_clocks(timeline, ax)


def _band(timeline: Timeline, load: str, joint: str) -> np.ndarray:
    """The x, low and high of a thinned band that keeps every extreme, broken between trials."""
    parts = [np.empty((3, 0))]
    for trial, time, shift in zip(timeline.trials, timeline.times, timeline.shifts, strict=True):
        if f"{load}_low" in trial:
            points = _BAND_POINTS * np.ptp(time) / np.ptp(timeline.edges)
            starts = np.arange(0, time.size, max(1, int(time.size / points)))
            low, high = (trial[f"{load}_{end}"].sel(joint=joint).values for end in ("low", "high"))
            middles = np.add.reduceat(time + shift, starts) / np.diff([*starts, time.size])
            own = [middles, np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)]
            parts += [np.array(own), np.full((3, 1), np.nan)]
    return np.hstack(parts)


def _own_clocks(timeline: Timeline, ax: Axes) -> None:
    """Let time start from zero in each trial, and name the trial below."""
    edges, ticks = timeline.edges, dict[float, str]()
    step = np.diff(MaxNLocator(_TICKS, steps=[1, 2, 5, 10]).tick_values(0, np.ptp(edges)))[0]
    across = ax.get_xaxis_transform()
    for number, trial, start, end in zip(
        timeline.numbers, timeline.trials, edges[:-1], edges[1:], strict=True
    ):
        room = end - start - step / 2 * (end < edges[-1])  # the next trial's zero needs some
        ticks |= {start + each: f"{each:g}" for each in np.arange(0, max(room, step / 2), step)}
        name = f"Trial {number}: {trial.attrs.get('task', '')}".removesuffix(": ")
        ax.annotate(
            name,
            ((start + end) / 2, 0),
            (0, -19),
            across,
            "offset points",
            ha="center",
            va="top",
            size=8,
        )
    ax.vlines(edges[1:-1], 0, 1, GREY, lw=0.7, transform=across)
    ax.set_xticks(list(ticks), list(ticks.values()))
    ax.set_xlim(edges[0], edges[-1])
    ax.set_xlabel("Time from the trial's start (s)", labelpad=14)
