"""The figure of the held repetitions of a reference task, and the windows chosen in them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from normalisation.data.errors import InputError
from normalisation.data.kinds import FACTORS, TRIALS
from normalisation.data.wording import capital
from normalisation.methods.reference import load_of
from normalisation.methods.repetitions import summed_envelope
from normalisation.methods.zones import angles_of
from normalisation.report.figures import page_figure
from normalisation.report.lanes import add_lanes
from normalisation.report.style import GREEN, GREY, INK
from normalisation.report.timeline import Timeline, plot_envelopes
from spinemodel.slices import one_slice

_USED: dict[str, Any] = {"color": GREEN, "label": "window used", "alpha": 0.25}
_UNUSED: dict[str, Any] = {"color": GREY, "label": "window not used", "alpha": 0.35}
_HELD: dict[str, Any] = {"color": GREY, "label": "repetition", "alpha": 0.13}


@one_slice(InputError, trials=TRIALS, factors=FACTORS)
def reference_figure(
    trials: Sequence[xr.Dataset], factors: xr.Dataset, *, simulated: bool = False
) -> Figure:
    """Draw the repetitions and windows that `reference-task` or `submaximal` took from `trials`.

    Parameters
    ----------
    trials
        The trials that `fit_factors` was given, in the same order.
    factors
        What `fit_factors` gave for them, by one of those two methods.
    simulated
        Whether to stamp the figure "Simulated data".

    Examples
    --------
    >>> from normalisation import fit_factors
    >>> time = np.arange(600) / 100
    >>> envelope = xr.DataArray([np.where(time > 2, 0.2, 0.01)], {"channel": ["VL"], "time": time})
    >>> trials = [xr.Dataset({"envelope": envelope}, attrs={"role": "reference"})]
    >>> figure = reference_figure(trials, fit_factors(trials, "reference-task"), simulated=True)
    >>> len(figure.axes)
    2
    """
    if "found_by" not in factors:
        raise InputError(
            "These factors were not taken from held repetitions.",
            'Give the factors of "reference-task" or "submaximal".',
        )
    positions = dict.fromkeys(factors["effort_trial"].values.tolist())
    timeline = Timeline((at + 1, trials[at]) for at in positions)
    plots = partial(_plot_guides, timeline, factors), partial(_plot_emg, timeline, factors)
    return page_figure(*plots, simulated=simulated)


def _plot_guides(timeline: Timeline, factors: xr.Dataset, *, ax: Axes) -> None:
    """The signals that the repetitions were found in, a lane for each kind."""
    found_by = dict(
        zip(factors["effort_trial"].values + 1, factors["found_by"].values, strict=True)
    )
    guides = [
        _guides(trial, found_by[number])
        for number, trial in zip(timeline.numbers, timeline.trials, strict=True)
    ]
    titles = list(dict.fromkeys(title for own in guides for title in own))
    lines = [timeline.line(own.get(title) for own in guides) for title in titles]
    for lane, line in zip(add_lanes(ax, titles, [y for _, y in lines]), lines, strict=True):
        ax.plot(*line, color=INK, lw=0.9, transform=lane)
    _shade(timeline, factors, ax)
    timeline.mark(ax)
    ax.xaxis.set_visible(False)
    ax.spines["bottom"].set_visible(False)


def _plot_emg(timeline: Timeline, factors: xr.Dataset, *, ax: Axes) -> None:
    plot_envelopes(timeline, "envelope", ax=ax)
    _shade(timeline, factors, ax)


def _shade(timeline: Timeline, factors: xr.Dataset, ax: Axes) -> None:
    shifts = dict(zip(timeline.numbers, timeline.shifts, strict=True))
    names = ("effort_trial", "start_s", "end_s", "window_start_s", "window_end_s")
    efforts = zip(
        factors["used"].any("channel").values, *(factors[n].values for n in names), strict=True
    )
    for used, at, *ends in efforts:
        whole, window = np.reshape(ends, (2, 2)) + shifts[at + 1]
        ax.axvspan(*whole, lw=0, **_HELD)
        ax.axvspan(*window, lw=0, **(_USED if used else _UNUSED))


def _guides(trial: xr.Dataset, found_by: str) -> dict[str, np.ndarray]:
    if found_by == "angles":
        angles = angles_of(trial).transpose("angle_name", ...)
        return {f"{capital(each['angle_name'].item())} angle (°)": each.values for each in angles}
    if found_by == "envelope" or (load := load_of(trial)) is None:
        return {"Summed EMG": np.asarray(summed_envelope(trial))}
    return {f"Load ({load.attrs['units']})": load.values}
