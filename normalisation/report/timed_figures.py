"""Onsets and flexion–relaxation marked on the raw EMG; phases; and sums with their intervals."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from normalisation.data.findings import OK
from normalisation.data.trials import is_simulated
from normalisation.outcomes.phases import edges_of
from normalisation.report.figures import drawn
from normalisation.report.lanes import add_rows
from normalisation.report.style import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, RED, ROW_IN

Labels = Mapping[str, str] | None
Marks = Mapping[tuple[str, str], np.ndarray]  # times (panel, channel), by legend entry and colour

_AROUND_S = (-0.15, 0.6)
_TRACE_IN = 0.4
_POINTS, _GAP, _HALF = 400, 0.06, 0.42  # across all panels; of a panel's width; of a row's height


def plot_onsets(
    emg: xr.DataArray, onsets: xr.Dataset, labels: Labels = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each muscle's raw EMG around each trigger, with its onset and offset.

    Parameters
    ----------
    emg
        The raw EMG (channel, time).
    onsets
        What `muscle_onsets` found in it.
    labels
        What to call each channel, if not by its name.
    ax
        The matplotlib axes to draw on. The default is a new figure.
    """
    found = onsets.sel(channel=emg["channel"].values).transpose("trigger", "channel")
    trigger, on, off = (found[name].values for name in ("trigger_s", "onset_s", "offset_s"))
    plot = partial(draw_onsets, [emg] * found.sizes["trigger"], trigger, on, off, labels)
    return drawn(plot, ax, is_simulated(emg), row_in=_TRACE_IN)


def plot_flexion_relaxation(
    emg: xr.DataArray,
    phases: xr.Dataset,
    found: xr.Dataset,
    labels: Labels = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw each muscle's raw EMG in each bend, with where it falls silent and wakes.

    Parameters
    ----------
    emg
        The raw EMG (channel, time).
    phases
        The bends, as `find_phases` gives them. Those that were cut short are not drawn.
    found
        What `flexion_relaxation` found in them.
    labels
        What to call each channel, if not by its name.
    ax
        The matplotlib axes to draw on. The default is a new figure.
    """
    edges, found = edges_of(phases), found.sel(channel=emg["channel"].values)
    whole = np.isfinite(edges).all(axis=1)
    silent, wakes = (
        found[name].transpose("cycle", "channel").values[whole] for name in ("silent_s", "wakes_s")
    )
    plot = partial(draw_bends, [emg] * whole.sum(), edges[whole], silent, wakes, labels)
    return drawn(plot, ax, is_simulated(emg), row_in=_TRACE_IN)


def draw_onsets(
    traces: Sequence[xr.DataArray],
    trigger_s: np.ndarray,
    onset_s: np.ndarray,
    offset_s: np.ndarray,
    labels: Labels,
    *,
    ax: Axes,
) -> None:
    """A panel for each trigger, which may each have another trace."""
    latency = onset_s - trigger_s[:, None]
    span = (
        np.fmin.reduce(latency.ravel() - 0.1, initial=_AROUND_S[0]),
        np.fmax.reduce(latency.ravel() + 0.2, initial=_AROUND_S[1]),
    )
    marks = {("Onset", RED): onset_s, ("Offset", BLUE): offset_s}
    places = _panels(ax, traces, trigger_s, span, marks, labels, 1000)
    _lines(ax, places, INK, "Trigger")
    ax.set_xlabel("Time from the trigger (ms)")


def draw_bends(
    traces: Sequence[xr.DataArray],
    edges: np.ndarray,
    silent_s: np.ndarray,
    wakes_s: np.ndarray,
    labels: Labels,
    *,
    ax: Axes,
) -> None:
    """A panel for each bend, which may each have another trace."""
    since = edges - edges[:, :1]
    marks = {("Falls silent", BLUE): silent_s, ("Wakes", RED): wakes_s}
    places = _panels(ax, traces, edges[:, 0], (-1, since.max() + 1), marks, labels, 1)
    held = [(at + own[1], own[2] - own[1]) for at, own in zip(places, since, strict=True)]
    across = ax.get_xaxis_transform()
    ax.broken_barh(
        held, (0, 1), color=GREEN, alpha=0.15, lw=0, transform=across, label="Full flexion"
    )
    ax.set_xlabel("Time from the start of bending (s)")


def plot_phases(
    table: pd.DataFrame, measure: str = "mean", labels: Labels = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each muscle's EMG in each phase, as the mean of the table's rows.

    Parameters
    ----------
    table
        Rows of `phases.csv`, of one task.
    measure
        The column to draw.
    labels
        What to call each channel, if not by its name.
    ax
        The matplotlib axes to draw on. The default is a new figure.
    """
    return drawn(
        partial(_draw_phases, table, measure, labels), ax, is_simulated(table), row_in=ROW_IN
    )


def _draw_phases(table: pd.DataFrame, measure: str, labels: Labels, *, ax: Axes) -> None:
    means = table.groupby(["phase", "channel"], sort=False)[measure].mean()
    channels, phases = (list(dict.fromkeys(table[key])) for key in ("channel", "phase"))
    add_rows(ax, [(labels or {}).get(name, name) for name in channels])
    for phase, colour, shape in zip(phases, cycle(PALETTE), cycle("osD^v")):
        own = means[phase].reindex(channels)
        ax.plot(own.values, range(len(channels)), shape, color=colour, mfc="none", label=phase)
    unit = table["unit"].iloc[0] + " s" * (measure == "integral")
    ax.set(xlim=(0, None), xlabel=f"EMG, {measure} ({unit.replace('^2', '²')})")


def plot_combined(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw each trial's sum or ratio with its 95 % interval; hollow where it has a status.

    Parameters
    ----------
    table
        Rows of `combined.csv`, of one person.
    ax
        The matplotlib axes to draw on. The default is a new figure.
    """
    return drawn(partial(_draw_combined, table), ax, is_simulated(table), row_in=ROW_IN)


def _draw_combined(table: pd.DataFrame, *, ax: Axes) -> None:
    rows = table.groupby(["name", "task"], sort=False)
    add_rows(
        ax,
        [
            f"{name}, {task}"
            for name, task in dict.fromkeys(zip(table["name"], table["task"], strict=True))
        ],
    )
    count = rows["value"].transform("size")
    y = (rows.ngroup() + 0.6 * ((rows.cumcount() + 0.5) / count - 0.5)).to_numpy()
    value, low, high = (table[name].to_numpy(float) for name in ("value", "low", "high"))
    shown = np.concatenate([value, high, [0]])
    right = 1.05 * shown[np.isfinite(shown)].max() or 1
    if np.isfinite(low).any():
        ax.plot(*_segments(low, np.minimum(high, right), y, y), color=GREY, label="95 % interval")
    sound = (table["status"] == OK).to_numpy()
    ax.plot(value[sound], y[sound], "o", color=BLUE, ms=4)
    if not sound.all():
        ax.plot(
            value[~sound], y[~sound], "o", color=ORANGE, mfc="white", ms=4, label="See its status"
        )
    ax.set(xlim=(0, right), xlabel=", ".join(dict.fromkeys(table["unit"])).replace("^2", "²"))


def _panels(
    ax: Axes,
    traces: Sequence[xr.DataArray],
    zeros_s: np.ndarray,
    span_s: tuple[float, float],
    marks: Marks,
    labels: Labels,
    per_second: float,
) -> np.ndarray:
    """Draw the traces side by side, a row for each muscle, and give the place of each one's zero.

    All the traces are one artist, and so is each kind of mark: these are drawn for everybody.
    """
    names, width = traces[0]["channel"].values.tolist(), span_s[1] - span_s[0]
    places = np.arange(len(traces)) * width * (1 + _GAP)
    grid = np.linspace(*span_s, max(_POINTS // len(traces), 100))
    bounds = np.hstack(
        [_bounds(each, zero + grid) for each, zero in zip(traces, zeros_s, strict=True)]
    )
    size = np.fmax.reduce(np.abs(bounds).reshape(len(names), -1), axis=1)[:, None, None]
    rows = np.arange(len(names))
    y = rows[:, None, None] - _HALF * bounds / np.where(size > 0, size, 1)
    x = np.broadcast_to((places[:, None] + grid).reshape(-1, 1), y.shape)
    add_rows(ax, [(labels or {}).get(name, name) for name in names])
    ax.plot(x.ravel(), y.ravel(), color=GREY, lw=0.8)
    for (label, colour), times in marks.items():
        since = times - zeros_s[:, None]
        at = np.where((since > span_s[0]) & (since < span_s[1]), since + places[:, None], np.nan)
        row = np.broadcast_to(rows, at.shape)
        ax.plot(*_segments(at, at, row - _HALF, row + _HALF), color=colour, lw=1.5, label=label)
    ticks = np.array(
        MaxNLocator(max(8 // len(traces), 2), steps=[1, 2, 5, 10]).tick_values(*span_s)
    )
    ticks = ticks[(ticks >= 0) & (ticks <= span_s[1] - 0.1 * width)]
    words = [f"{per_second * tick + 0:g}" for tick in ticks] * len(traces)
    ax.set_xticks((places[:, None] + ticks).ravel(), words)
    ax.set_xlim(span_s[0], places[-1] + span_s[1])
    return places


def _bounds(trace: xr.DataArray, grid_s: np.ndarray) -> np.ndarray:
    """The lowest and highest value (channel, step, 2) from each time on; NaN after the last."""
    time, rows = trace["time"].values, trace.variable.transpose("channel", "time").values
    firsts = np.searchsorted(time, grid_s).clip(max=time.size - 1)
    own = rows[:, : firsts[-1] + 1]
    bounds = np.stack([end.reduceat(own, firsts, axis=1) for end in (np.minimum, np.maximum)], -1)
    bounds = bounds - np.mean(rows, axis=1)[:, None, None]
    bounds[:, (grid_s < time[0]) | (grid_s >= min(time[-1], grid_s[-1]))] = np.nan
    return bounds


def _lines(ax: Axes, places: np.ndarray, colour: str, label: str) -> None:
    ends = _segments(places, places, 0 * places, 0 * places + 1)
    ax.plot(*ends, color=colour, lw=0.8, transform=ax.get_xaxis_transform(), label=label)


def _segments(x0: Any, x1: Any, y0: Any, y1: Any) -> tuple[np.ndarray, np.ndarray]:
    """Many straight lines as the x and y of one broken line."""
    x, y = (np.stack([a, b, np.nan * a], axis=-1).ravel() for a, b in ((x0, x1), (y0, y1)))
    return x, y
