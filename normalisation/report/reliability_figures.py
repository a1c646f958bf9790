"""Figures of how well measures repeat, and of the people that a study needs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from normalisation.data.findings import OK
from normalisation.data.wording import counted
from normalisation.reliability.agreement import bland_altman
from normalisation.reliability.logarithms import as_percent, logarithms
from normalisation.report.figures import new_figure
from normalisation.report.lanes import add_rows
from normalisation.report.style import BLUE, GREY, INK, PALETTE, RED, ROW_IN, styled

_RATINGS = {"poor": 0.25, "moderate": 0.625, "good": 0.825, "excellent": 0.95}
_RATING_LIMITS = (0.5, 0.75, 0.9)
_DESIGNS = {"groups": "People in each of two groups", "change": "People, to find a change"}


@styled
def plot_reliability(
    table: pd.DataFrame, labels: Sequence[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each row's ICC with its 95 % interval, on Koo and Li's scale. One below 0 is drawn at 0.

    Parameters
    ----------
    table
        The result of `reliability_table`.
    labels
        A name for each row. The default is its columns before `subjects`.
    ax
        Where to draw. The default is a new figure.

    Examples
    --------
    >>> row = {"channel": "VL", "subjects": 12, "icc": 0.8, "icc_low": 0.5, "icc_high": 0.9}
    >>> plot_reliability(pd.DataFrame([row])).get_yticklabels()[0].get_text()
    'VL'
    """
    ax = ax or new_figure(7, 1 + ROW_IN * len(table)).subplots()
    add_rows(ax, _labels(table, "subjects") if labels is None else labels)
    rows, (icc, low, high) = np.arange(len(table)), table[["icc", "icc_low", "icc_high"]].values.T
    ax.vlines(_RATING_LIMITS, -1.1, len(table) - 0.4, color=GREY, lw=0.6, ls=":")
    sound = (table["status"] == OK).to_numpy() if "status" in table else np.ones(len(table), bool)
    ax.hlines(rows, low.clip(0), high.clip(0), np.where(sound, BLUE, RED).tolist())
    ax.plot(icc.clip(0)[sound], rows[sound], "o", color=BLUE, ms=5, clip_on=False)
    if not sound.all():
        doubtful = icc.clip(0)[~sound], rows[~sound]
        ax.plot(*doubtful, "s", color=RED, ms=5, clip_on=False, label="with doubtful values")
    for word, middle in _RATINGS.items():
        ax.text(middle, -0.75, word, size=8, ha="center", va="center")
    ax.set(xlim=(0, 1), ylim=(len(table) - 0.4, -1.1), xlabel="Agreement, ICC(2,1)")
    return ax


@styled
def plot_agreement(
    first: xr.DataArray, second: xr.DataArray, *, log: bool = False, ax: Axes | None = None
) -> Axes:
    """A Bland–Altman plot: each person's change against their mean, with the bias and its limits.

    Parameters
    ----------
    first
        The first measurement of each `subject`; NaN where it is missing.
    second
        The second measurement, in the same unit.
    log
        Show changes in per cent, with limits from the logarithms, against the geometric mean.
    ax
        Where to draw. The default is a new figure.

    Examples
    --------
    >>> first = xr.DataArray([10, 20, 30], dims="subject")
    >>> plot_agreement(first, 1.1 * first, log=True).get_ylabel()
    'Change (%)'
    """
    ax = ax or new_figure(4, 3).subplots()
    first, second = xr.align(*(map(logarithms, (first, second)) if log else (first, second)))
    limits = bland_altman(first, second)[["bias", "limit_low", "limit_high"]].to_dataarray().values
    mean, change = (first.values + second.values) / 2, second.values - first.values
    if log:
        mean, change, limits = np.exp(mean), as_percent(change), as_percent(limits)
    ax.axhline(0, color=GREY, lw=0.6)
    for level, style in zip(limits, ("-", "--", "--"), strict=True):
        ax.axhline(level, color=INK, lw=0.9, ls=style)
    ax.plot(mean, change, "o", color=BLUE, ms=4)
    ax.set(xlabel="Mean of the two", ylabel="Change" + " (%)" * log)
    return ax


@styled
def plot_sample_size(
    table: pd.DataFrame, design: str = "groups", *, ax: Axes | None = None
) -> Axes:
    """The people needed, a row for each measure and a mark for each plan of days and trials.

    Parameters
    ----------
    table
        Rows as in `sample_size.csv`. The columns before `design` name the figure's rows.
    design
        "groups" or "change".
    ax
        Where to draw. The default is a new figure.

    Examples
    --------
    >>> row = {"method": "mvc", "design": "groups", "days": 1, "trials": 3, "people": 24}
    >>> plot_sample_size(pd.DataFrame([row])).get_xlabel()
    'People in each of two groups'
    """
    table = table[table["design"] == design].dropna(subset="people")
    rows, names = pd.factorize(pd.Series(_labels(table, "design")))
    ax = ax or new_figure(7, 1 + ROW_IN * len(names)).subplots()
    add_rows(ax, list(names))
    days, trials = (sorted(set(table[name])) for name in ("days", "trials"))
    for (a, n), own in table.assign(row=rows).groupby(["days", "trials"]):
        offset = 0.5 * ((days.index(a) + 0.5) / len(days) - 0.5)
        shape, colour = "os^D"[trials.index(n) % 4], PALETTE[days.index(a) % len(PALETTE)]
        ax.plot(
            own["people"], own["row"] + offset, shape, color=colour, ms=4.5, label=plan_words(a, n)
        )
    ax.set(xlim=(0, None), xlabel=_DESIGNS[design])
    ax.locator_params("x", integer=True)
    return ax


def plan_words(days: int, trials: int) -> str:
    """A plan, as in "2 days × 3 trials"."""
    return f"{counted(days, 'day')} × {counted(trials, 'trial')}"


def _labels(table: pd.DataFrame, end: str) -> list[str]:
    names = table.iloc[:, : list(table).index(end)].drop(columns="unit", errors="ignore")
    return [", ".join(filter(None, map(str, row))) for row in names.to_numpy()]
