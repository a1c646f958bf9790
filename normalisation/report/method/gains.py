"""The plot of gains with their intervals, for one visit or a whole cohort."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from normalisation.data.errors import InputError
from normalisation.data.factors import severities
from normalisation.data.findings import FAULT, OK
from normalisation.data.trials import is_simulated
from normalisation.report.figures import drawn
from normalisation.report.lanes import add_rows
from normalisation.report.muscles import labels_of
from normalisation.report.style import BLUE, GREY, INK, RED, ROW_IN

_OTHERS = {"paper_gain": "by the paper's fit", "whole_trunk_gain": "by the whole-trunk estimator"}
_BESIDE, _FILLED = 0.26, 0.8  # of a row
_PERSON_IN, _TALLEST_ROW_IN = 0.06, 0.42


def plot_gains(
    gains: xr.Dataset | xr.DataTree,
    truth: xr.DataArray | xr.Dataset | None = None,
    labels: Mapping[str, str] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw each channel's gain with its 95 % interval. One with a fault is a red square.

    People, sessions or any other dimension share a channel's row, in their order from the top.

    Parameters
    ----------
    gains
        The result of `fit_gains`, `fit_factors` or `fit_study`, or what `load_results` opens. The
        factors of any other method are drawn too.
    truth
        The true gains of simulated people, as `simulate_person` gives them, to draw beside these.
    labels
        What to call each channel, if not by its muscle.
    ax
        The matplotlib axes to draw on. The default is a new figure.

    Examples
    --------
    >>> from normalisation import fit_factors, simulate_person
    >>> trials, truth = simulate_person(1, efforts="calibration")
    >>> plot_gains(fit_factors(trials, "gain"), truth).get_xlabel()
    'Gain (N/cm² per mV)'
    """
    gains = gains.to_dataset() if isinstance(gains, xr.DataTree) else gains
    if not isinstance(gains, xr.Dataset) or not {"gain", "factor"} & set(gains):
        raise InputError(
            "These are not gains or factors.",
            "Pass the whole result of fit_gains(), fit_factors() or fit_study().",
        )
    truth = truth["gain"] if isinstance(truth, xr.Dataset) else truth
    names = labels_of(gains) | dict(labels or {})
    simulated = truth is not None or is_simulated(gains)
    plot = partial(_draw, gains, truth, names)
    return drawn(plot, ax, simulated, row_in=gain_row_in(gains), width_in=7)


def gain_row_in(gains: xr.Dataset) -> float:
    """The height of a row that holds everybody's gain."""
    values = gains["gain" if "gain" in gains else "factor"]
    return float(
        np.clip(_PERSON_IN * values.size / values.sizes["channel"], ROW_IN, _TALLEST_ROW_IN)
    )


def _draw(
    gains: xr.Dataset, truth: xr.DataArray | None, names: Mapping[str, str], *, ax: Axes
) -> None:
    name = "gain" if "gain" in gains else "factor"
    shape, channels = gains[name].transpose("channel", ...), gains["channel"].values.tolist()

    def by_row(values: xr.DataArray) -> np.ndarray:
        own = values.reindex_like(shape).variable.set_dims(dict(shape.sizes))
        return own.values.reshape(len(channels), -1)

    gain, faulty = by_row(shape), by_row(_has_fault(gains, name))
    count = gain.shape[1]
    is_lone = count == 1
    y = np.arange(len(channels))[:, None] + _FILLED * ((np.arange(count) + 0.5) / count - 0.5)
    marks = [
        (np.where(faulty, np.nan, gain), y, "o", BLUE, "no fault found"),
        (np.where(faulty, gain, np.nan), y, "s", RED, "doubtful"),
    ]
    marks += [
        (by_row(gains[other]), y - _BESIDE, "x", GREY, label)
        for other, label in _OTHERS.items()
        if is_lone and other in gains
    ]
    if truth is not None:
        beside = (y + _BESIDE, "^") if is_lone else (y, "|")
        marks.append((by_row(truth), *beside, INK, "simulated truth"))
    known = np.concatenate([x[x > 0] for x, *_ in marks])
    least, most = (known.min() / 2.5, known.max() * 2.5) if known.size else (1.0, 100.0)
    noun = "Gain" if gains.attrs.get("method", "gain") == "gain" else "Factor"
    unit = shape.attrs.get("units", "1").replace("^2", "²")
    ax.set(xscale="log", xlim=(least, most), xlabel=f"{noun} ({unit})".removesuffix(" (1)"))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if most / least < 1e3 else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(NullLocator())
    zeros = [(own <= 0).any() for own in gain]
    word = ": zero" if is_lone else ": some are zero"
    add_rows(ax, [names[c] + word * bool(zero) for c, zero in zip(channels, zeros, strict=True)])
    for row in range(0, len(channels) * (not is_lone), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=GREY, alpha=0.13, lw=0, zorder=0)
    size = 1.0 if is_lone else max(0.3, min(0.7, 4 / count))
    if f"{name}_low" in gains:
        ends = [by_row(gains[f"{name}_{end}"]) for end in ("low", "high")]
        low, high = (each.clip(least, most) for each in ends)
        colours = np.where(faulty, RED, BLUE).ravel().tolist()
        ax.hlines(y.ravel(), low.ravel(), high.ravel(), colours, lw=3 * size, alpha=0.45)
        # Without its arrowhead, an interval that leaves the plot would look narrower than it is.
        for edge, cut, head in ((low, ends[0] < least, "<"), (high, ends[1] > most, ">")):
            if cut.any():
                own = np.compress(cut.ravel(), colours).tolist()
                ax.scatter(edge[cut], y[cut], 36 * size**2, own, marker=head, clip_on=False)
    for x, at, mark, colour, label in marks:
        if (there := ~np.isnan(x)).any():
            style: dict[str, Any] = {"color": colour, "ms": 5.5 * size, "clip_on": False}
            ax.plot(x[there].clip(least, most), at[there], mark, label=label, **style)


def _has_fault(gains: xr.Dataset, name: str) -> xr.DataArray:
    """A stored table gives its severities, and a fit carries the findings behind them."""
    if "severity" in gains:
        return gains["severity"] == FAULT
    if "status" not in gains:
        return xr.zeros_like(gains[name], bool)
    return gains["status"] != OK if name == "gain" else severities(gains) == FAULT
