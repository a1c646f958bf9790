"""The curves of healthy people, as tables and figures."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from normalisation.clinical.panels import cycle_panels, spoken
from normalisation.data.errors import InputError
from normalisation.data.kinds import GAIT_STANDARD
from normalisation.data.steps import takes
from normalisation.methods.profile.standard import CURVES, curves_at, muscles_of
from normalisation.report.figures import new_figure
from normalisation.report.style import PALETTE, styled

_COLUMNS = 4
_LINES = ("-", "--", ":", "-.")


@takes(standard=GAIT_STANDARD)
def standard_curves(
    standard: xr.Dataset, relative_speeds: Sequence[float] | None = None
) -> pd.DataFrame:
    """A gait standard as a table: each muscle's `mean` with its limits `low` and `high`.

    Parameters
    ----------
    standard
        The result of `gait_standard`.
    relative_speeds
        Speeds over √(9.81 · leg length). The default is the slowest and the fastest condition of
        the controls. One that they did not cover is replaced by the nearest, as the table shows.

    Examples
    --------
    >>> from normalisation import gait_standard
    >>> control = xr.Dataset(
    ...     {"profile": (("task", "channel", "percent"), np.full((1, 1, 100), 0.1)),
    ...      "relative_speed": ("task", [0.42])},
    ...     {"task": ["walk"], "channel": ["R_soleus"], "muscle": ("channel", ["soleus"])},
    ...     {"units": "mV"})
    >>> standard_curves(gait_standard([control] * 6)).loc[0, "mean"].round(3).item()
    0.1
    """
    if "coefficient" not in standard:
        raise InputError("This is not a gait standard.", "Pass the result of gait_standard.")
    tables, unit = [], standard.attrs["units"]
    for muscle, part in muscles_of(standard).items():
        asked = part.limit_speeds if relative_speeds is None else relative_speeds
        for speed in np.unique(np.clip(asked, *part.speeds)):
            about = {
                "muscle": muscle,
                "relative_speed": speed,
                "percent": standard["percent"].values,
            }
            curves = dict(zip(CURVES, curves_at(part, speed, unit), strict=True))
            tables.append(
                pd.DataFrame(about | curves | {"unit": unit, "subjects": part.controls or np.nan})
            )
    return pd.concat(tables, ignore_index=True)


def healthy_legs(curves: Sequence[xr.DataArray]) -> pd.DataFrame:
    """The mean and SD over controls of each one's `curves(leg, movement, muscle, percent)`."""
    keys = ["movement", "muscle", "percent"]
    people = pd.concat(each.to_series().groupby(keys, sort=False).mean() for each in curves)
    table = people.dropna().groupby(keys, sort=False).agg(mean="mean", sd="std", subjects="count")
    return table.reset_index()


@styled
def plot_healthy_curves(curves: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """One muscle's healthy mean over the cycle, with its limits or else one SD either side.

    Parameters
    ----------
    curves
        One muscle's rows of `standard_curves`, or one muscle's and movement's rows of
        `healthy_curves.csv`. Each relative speed gets a line.
    ax
        Where to draw. The default is a new figure.

    Examples
    --------
    >>> curves = pd.DataFrame({"percent": [0, 50, 99], "mean": [0.1, 0.8, 0.1], "sd": 0.05})
    >>> len(plot_healthy_curves(curves).lines)
    1
    """
    speeds = curves.get("relative_speed", pd.Series(0, curves.index))
    if curves.assign(speed=speeds).duplicated(["speed", "percent"]).any():
        raise InputError("These are the curves of several muscles or movements.", "Select one.")
    ax = ax or new_figure(4, 3).subplots(subplot_kw={"xlabel": "Percent of the cycle"})
    for at, (speed, own) in enumerate(curves.groupby(speeds)):
        mean, colour = own["mean"], PALETTE[at % len(PALETTE)]
        band = (own["low"], own["high"]) if "low" in own else (mean - own["sd"], mean + own["sd"])
        ax.fill_between(own["percent"], *band, color=colour, alpha=0.2, lw=0)
        label = f"relative speed {speed:.2f}" if speed else ""
        ax.plot(own["percent"], mean, _LINES[at % len(_LINES)], color=colour, label=label)
    ax.set_ylim(bottom=0)
    return ax


@styled
def healthy_figure(curves: pd.DataFrame, labels: Mapping[str, str], simulated: bool) -> Figure:
    """A panel for each muscle and movement. `labels` name the axes `x` and `y`."""
    cells = curves.groupby([key for key in ("muscle", "movement") if key in curves], sort=False)
    figure, panels = cycle_panels(len(cells), min(len(cells), _COLUMNS), simulated)
    for ax, (names, own) in zip(panels, cells, strict=True):
        plot_healthy_curves(own, ax=ax)
        ax.set_title("\n".join(map(spoken, names)).capitalize(), size=8.5, y=1)
    # A muscle that fewer controls have can stand at other speeds, and must then name its own.
    keys = [ax.get_legend_handles_labels() for ax in panels]
    if any(names != keys[0][1] for _, names in keys):
        for ax in panels:
            ax.legend(fontsize=6.5)
    elif keys[0][1]:
        figure.legend(*keys[0], loc="upper center", ncols=len(keys[0][1]))
    figure.supxlabel(labels["x"], size=9)
    figure.supylabel(labels["y"], size=9, x=0.008)
    return figure
