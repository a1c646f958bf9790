"""The plots of a gain fit: measured against predicted moments, and both over time."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from normalisation.data.factors import severities
from normalisation.data.findings import FAULT
from normalisation.gain.predict import predict_moments
from normalisation.report.figures import drawn
from normalisation.report.lanes import add_lanes
from normalisation.report.style import GREY, INK, ORANGE, RED, SOUND
from normalisation.report.text import place_words
from normalisation.report.timeline import Timeline, Trials
from normalisation.visit.analysis.scores import REPORTED_JOINT, load_unit

Places = Sequence[tuple[str, str]]

FIT_IN = 3.0  # the side of the square
_MOMENTS = ("moment", "predicted_moment")
_VISIT_POINTS, _MOST_POINTS = 360, 2400


def plot_fit(
    trials: Trials,
    gains: xr.Dataset | None = None,
    anatomy: xr.Dataset | None = None,
    *,
    places: Places | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the moments that the EMG predicts against the measured ones, at evenly spaced instants.

    A perfect fit lies on the diagonal. If the gains have a fault, the points are red crosses.

    Parameters
    ----------
    trials
        A trial, a list of them, or one of the `visits` of `load_results`. Of a mixture of roles,
        the calibration is drawn.
    gains
        The result of `fit_factors(trials, "gain")`. A stored visit needs none.
    anatomy
        The spine model, if the gains were fitted with one that the trials do not carry.
    places
        Each (joint, axis) to draw. The default is all that were measured; of a spine, L4/L5.
    ax
        The matplotlib axes to draw on. The default is a new figure.

    Examples
    --------
    >>> from normalisation import fit_factors, simulate_person
    >>> trials, _ = simulate_person(1, efforts="calibration")
    >>> plot_fit(trials, fit_factors(trials, "gain", {"intervals": False})).get_xlabel()
    'Measured at L4/L5 (N·m)'
    """
    timeline = _predicted(trials, gains, anatomy, "calibration")
    if gains is None and isinstance(trials, xr.DataTree) and "factors" in trials.children:
        gains = trials["factors"].to_dataset()
    plot = partial(draw_fit, fit_points(timeline.trials, gains, places))
    return drawn(plot, ax, timeline.simulated, width_in=FIT_IN + 1, height_in=FIT_IN)


def plot_moments(
    trials: Trials,
    gains: xr.Dataset | None = None,
    anatomy: xr.Dataset | None = None,
    *,
    places: Places | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw measured and predicted moments over time, with the trials end to end.

    Parameters
    ----------
    trials
        A trial, a list of them, or one of the `visits` of `load_results`. Those with a measured
        load are drawn.
    gains
        The result of `fit_factors(trials, "gain")`. A stored visit needs none.
    anatomy
        The spine model, if the gains were fitted with one that the trials do not carry.
    places
        Each (joint, axis) to draw. The default is all that were measured; of a spine, L4/L5.
    ax
        The matplotlib axes to draw on. The default is a new figure.

    Examples
    --------
    >>> from normalisation import fit_factors, simulate_person
    >>> trials, _ = simulate_person(1, efforts="calibration")
    >>> plot_moments(trials[0], fit_factors(trials, "gain", {"intervals": False})).get_ylabel()
    'N·m'
    """
    timeline = _predicted(trials, gains, anatomy)
    plot = partial(_draw_moments, timeline, places or measured_places(timeline.trials))
    return drawn(plot, ax, timeline.simulated, row_in=1.2)


def measured_places(trials: Sequence[xr.Dataset]) -> Places:
    """Each (joint, axis) that has a measured moment. One joint stands for a spine."""
    found: dict[tuple[str, str], None] = {}
    for trial in trials:
        known = np.isfinite(trial.variables["moment"].transpose("joint", "axis", "time").values)
        joints, axes = (trial[dim].values.tolist() for dim in ("joint", "axis"))
        found |= {(joints[j], axes[a]): None for j, a in np.argwhere(known.any(axis=-1))}
    return [place for place in found if place[0] == REPORTED_JOINT][::-1] or list(found)


def fit_points(
    trials: Sequence[xr.Dataset], gains: xr.Dataset | None, places: Places | None = None
) -> pd.DataFrame:
    """Enough instants of trials with a `predicted_moment` for `draw_fit`, as a small table."""
    places, parts = places or measured_places(trials), []
    step = max(1, len(places) * sum(trial.sizes["time"] for trial in trials) // _VISIT_POINTS)
    for trial in trials:
        both = trial[list(_MOMENTS)].isel(time=slice(step // 2, None, step))
        for joint, axis in places:
            own = both.sel(joint=joint, axis=axis)
            columns = {name: own[name].values for name in _MOMENTS}
            parts.append(pd.DataFrame(columns | {"place": place_words(joint, axis)}))
    faulty = gains is not None and bool((severities(gains) == FAULT).any())
    return pd.concat(parts, ignore_index=True).assign(unit=load_unit(trials), faulty=faulty)


def draw_fit(points: pd.DataFrame, *, ax: Axes) -> None:
    """The `fit_points` of any number of visits, about the line of a perfect fit."""
    points = points.dropna(subset=list(_MOMENTS))
    if len(points) > _MOST_POINTS:
        points = points.sample(_MOST_POINTS, random_state=0).sort_index()
    values = np.append(points[list(_MOMENTS)].to_numpy(), 0)
    margin = 0.06 * np.ptp(values) or 1
    ends = values.min() - margin, values.max() + margin
    ax.plot(ends, ends, color=GREY, lw=0.8, zorder=1)
    faulty = points["faulty"].to_numpy(bool)
    joints = {place.partition(", ")[0] for place in points["place"]}
    # One joint is named on the axis, which keeps the legend short.
    joint = joints.pop() if len(joints) == 1 and points["place"].nunique() > 1 else ""
    sound = points[~faulty].groupby(points["place"].str.removeprefix(f"{joint}, "), sort=False)
    marks = [(own, "o", c, place) for (place, own), c in zip(sound, cycle(SOUND), strict=False)]
    marks += [(points[faulty], "x", RED, "from doubtful gains")] * bool(faulty.any())
    for own, mark, colour, label in marks:
        style: dict[str, Any] = {"color": colour, "ms": 3, "mew": 0.8 * (mark == "x")}
        ax.plot(*own[list(_MOMENTS)].to_numpy().T, mark, alpha=0.7, label=label, **style)
    unit = " or ".join(points["unit"].unique())
    at = f" at {joint}" * bool(joint)
    ax.set(
        xlim=ends, ylim=ends, xlabel=f"Measured{at} ({unit})", ylabel=f"Predicted from EMG ({unit})"
    )


def _predicted(
    trials: Trials, gains: xr.Dataset | None, anatomy: xr.Dataset | None, role: str = ""
) -> Timeline:
    """The trials with a load and its prediction; only those of `role`, if there are any."""
    timeline = Timeline.of(trials, "moment", "Pass trials with a measured load.")
    numbered = list(zip(timeline.numbers, timeline.trials, strict=True))
    numbered = [each for each in numbered if each[1].attrs.get("role") == role] or numbered
    if gains is not None:
        numbered = [
            (number, trial.assign(predicted_moment=predict_moments(trial, gains, anatomy)))
            for number, trial in numbered
        ]
    return Timeline.of(Timeline(numbered), "predicted_moment", "Pass the gains as well.")


def _draw_moments(timeline: Timeline, places: Places, *, ax: Axes) -> None:
    """Measured and predicted moments, a lane for each (joint, axis)."""
    joints, axes = zip(*places, strict=True)
    measured, predicted = (
        timeline.lines(name, joint=joints, axis=axes) for name in ("moment", "predicted_moment")
    )
    # One scale, so that a small error about an unloaded axis looks small.
    values = np.hstack(measured + predicted)[1]
    lanes = add_lanes(ax, [place_words(*place) for place in places], [values] * len(places))
    for lane, truth, model in zip(lanes, measured, predicted, strict=True):
        ax.plot(*truth, color=INK, lw=1.1, label="measured", transform=lane)
        ax.plot(*model, color=ORANGE, lw=1.1, label="predicted from EMG", transform=lane)
    ax.set_ylabel(load_unit(timeline.trials))
    timeline.mark(ax)
