"""What the report of `fit` or `normalise` opens with, for one visit or all: a finding, figures."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from normalisation.data.findings import FAULT
from normalisation.data.wording import capital, join_words
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.report.figures import page_figure
from normalisation.report.lanes import add_rows
from normalisation.report.method.everybody import spared_lines
from normalisation.report.method.fit import FIT_IN, draw_fit
from normalisation.report.method.gains import gain_row_in, plot_gains
from normalisation.report.method.verdict import Verdict
from normalisation.report.muscles import channel_labels, in_sentence
from normalisation.report.outcomes import outcome_title, outcome_words, session_words
from normalisation.report.style import RED, ROW_IN, SOUND
from normalisation.report.text import format_value
from normalisation.study.model import Study, Visit
from normalisation.visit.analysis.outcomes import unit_of

_MOST_LINES = 3
_NO_PROOF = " That does not prove the gains, since wrong ones can fit nearly as well."
# Under these, one muscle's value is not larger than another's in any sense that matters.
_UNRANKED = ("none", "peak", "mean", "profile")


class Opening(NamedTuple):
    """Sentences that hold only what no fault spoils, and figures that mark whatever one does."""

    lines: list[str]
    figures: list[tuple[Figure, str]]


def gain_opening(
    study: Study,
    verdicts: Mapping[Visit, Verdict],
    gains: xr.Dataset,
    points: pd.DataFrame,
    labels: Mapping[str, str] | None = None,
) -> Opening:
    """`gains` is what `plot_gains` takes, with any `true_gain`; `points` are `fit_points`."""
    labels = labels or channel_labels(study.channels, gains["channel"].values)
    figure = partial(page_figure, simulated=study.simulated)
    plot = partial(plot_gains, gains, gains.get("true_gain"), labels)
    whose = ", a line for each person" * (len(verdicts) > 1)
    lines = spared_lines(verdicts) if len(verdicts) > 1 else [*next(iter(verdicts.values())).found]
    return Opening(
        lines + [each + _NO_PROOF * study.has_limb_model for each in _explained(verdicts)],
        [
            (
                figure(plot, row_in=gain_row_in(gains), width_in=6.2),
                f"Each gain with its 95 % interval{whose}. A gain depends on skin, fat and "
                "electrodes, so a high or low one says nothing about the muscle's health.",
            ),
            (
                figure(partial(draw_fit, points), width_in=FIT_IN + 0.9, height_in=FIT_IN),
                "Predicted against measured load in the calibration. Points on the line fit "
                "perfectly.",
            ),
        ],
    )


def _explained(verdicts: Mapping[Visit, Verdict]) -> list[str]:
    shares = [each.explained for each in verdicts.values() if each.explained is not None]
    if not shares:
        return []
    span = _span(max(0, round(100 * share)) for share in shares)
    who = "With these gains" if len(shares) == len(verdicts) else "Where no gain has a fault"
    return [f"{who}, the EMG explains {span} % of the load in the calibration."]


def outcome_opening(study: Study, method: str, chosen: pd.DataFrame) -> Opening:
    """From the rows of the chosen outcome, of one visit or of all."""
    settings = study.section("outcomes", OutcomeSettings)
    keys = [key for key in ("task", "session", "group") if key in chosen]
    labels = channel_labels(study.channels, chosen["channel"])
    table = chosen.assign(value=chosen[settings.measure], faulty=chosen["severity"] == FAULT)
    table = table.dropna(subset="value")
    is_cohort = "subject" in table and table["subject"].nunique() > 1
    if is_cohort:
        people = table.groupby([*keys, "subject", "channel"], sort=False)
        table = people.agg({"value": "mean", "faulty": "any"}).reset_index()
    series = {_series_words(keys, key): own for key, own in table.groupby(keys, sort=False)}
    if not series:
        return Opening([], [])
    unit = unit_of(settings.measure, chosen["unit"].iloc[0]).replace("^2", "²")
    lines = [
        f"{capital(name)}: {outcome_words(settings).replace('Mean', 'mean')} {told}."
        for name, own in series.items()
        if (told := _range_words(own, unit, None if method in _UNRANKED else labels))
    ]
    shown = dict(list(series.items())[: len(SOUND)])
    title = outcome_title(settings, chosen["unit"].iloc[0]).replace("^2", "²")
    plot = partial(_draw_outcome, shown, labels, title)
    row_in = max(ROW_IN, 0.1 * len(shown), min(0.5, 2 / len(labels)))
    caption = f"{outcome_words(settings)}: a dot for each {'person' if is_cohort else 'trial'}."
    caption += f" These are the first {len(shown)} of {len(series)} conditions." * (
        len(shown) < len(series)
    )
    figure = page_figure(plot, simulated=study.simulated, row_in=row_in)
    return Opening(lines[:_MOST_LINES], [(figure, caption)])


def _series_words(keys: Sequence[str], values: Any) -> str:
    named = dict(zip(keys, values, strict=True))
    parts = [
        named["task"] or "the task",
        session_words(named.get("session", "")),
        named.get("group"),
    ]
    return ", ".join(filter(None, parts))


def _range_words(rows: pd.DataFrame, unit: str, labels: Mapping[str, str] | None) -> str:
    """The lowest and the highest muscle's mean, of the values that have no fault."""
    means = rows[~rows["faulty"]].groupby("channel", sort=False)["value"].mean()
    if means.empty:
        return ""
    ends = dict.fromkeys([means.idxmin(), means.idxmax()])
    unit = "" if unit == "1" else f" {unit}"
    if labels:
        parts = [f"{format_value(means[c])}{unit} in {in_sentence(labels[c])}" for c in ends]
        words = f"runs from {' to '.join(parts)}" if len(parts) > 1 else f"is {join_words(parts)}"
    else:
        words = f"is {_span(means)}{unit}"
    return words + ", without the doubtful values" * bool(rows["faulty"].any())


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format_value(ordered[at]) for at in (0, -1)))


def _draw_outcome(
    series: Mapping[str, pd.DataFrame], labels: Mapping[str, str], title: str, *, ax: Axes
) -> None:
    add_rows(ax, list(labels.values()))
    rows = dict(zip(labels, range(len(labels)), strict=True))
    doubtful: list[tuple[float, float]] = []
    for at, ((name, own), colour) in enumerate(zip(series.items(), cycle(SOUND), strict=False)):
        y = own["channel"].map(rows).to_numpy(float) + 0.7 * ((at + 0.5) / len(series) - 0.5)
        x, faulty = own["value"].to_numpy(float), own["faulty"].to_numpy(bool)
        ax.plot(x[~faulty], y[~faulty], "o", color=colour, ms=5, alpha=0.75, label=name)
        doubtful += zip(x[faulty], y[faulty], strict=True)
    if doubtful:
        ax.plot(*np.transpose(doubtful), "x", color=RED, ms=6, mew=1.5, label="doubtful")
    ax.set(xlim=(np.minimum(ax.get_xlim()[0], 0), None), xlabel=title)
