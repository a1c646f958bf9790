"""In words and as a figure: does one side work less, and does that depend on the normalisation?"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from normalisation.data.wording import capital, counted, join_words
from normalisation.methods.comparison.advice import FEWEST_PEOPLE
from normalisation.methods.comparison.sides import CELL
from normalisation.methods.comparison.visit import BASELINE
from normalisation.report.figures import page_figure
from normalisation.report.findings import Conclusion
from normalisation.report.lanes import add_rows
from normalisation.report.outcomes import session_words
from normalisation.report.style import BLUE, GREY, INK, RED

QUESTION = "Do left and right differ, and does that depend on the normalisation?"
_MOST = 6  # sentences, or figures
_TICKS = (0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 4, 10, 30, 100)


def side_conclusion(groups: pd.DataFrame) -> Conclusion | None:
    """From the table of `group_ratios`; None if no group is large enough for a test."""
    tested = groups[groups["method"] != BASELINE].dropna(subset="p")
    if tested.empty:
        return None
    cells = [rows for _, rows in tested.groupby(CELL, sort=False)]
    found = [rows for rows in cells if rows["differs"].any()]
    lines = [_sentence(rows) for rows in (found or cells)[:_MOST]]
    lines += ["left_right.csv has more."] * (len(found or cells) > _MOST)
    cautions = []
    if flagged := tested["method"][tested["flagged"] > 0].unique().tolist():
        cautions.append(f"Some values under {join_words(flagged)} are doubtful, and count here.")
    if (fewest := pd.concat(found or cells)["n"].min()) < FEWEST_PEOPLE:
        cautions.append(f"This rests on only {fewest} people; another sample may differ.")
    if not found:
        headline = "These data cannot tell. No method shows a difference between the sides."
        return Conclusion(headline, lines + cautions, "caution" * bool(flagged))
    signs = [np.sign(np.log(rows["ratio"])) * rows["differs"] for rows in found]
    if any(each.nunique() > 1 for each in signs):
        headline = "Yes: the sides differ, but the conclusion changes with the method."
    elif any(len(each) == 1 for each in signs):
        headline = "The sides differ, but there is no second method to check that by."
    else:
        headline = f"The sides differ by every method{', but take care' * bool(cautions)}."
        return Conclusion(headline, lines + cautions, "caution" if cautions else "good")
    return Conclusion(headline, lines + cautions, "caution")


def _sentence(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    parts = [
        f"{row.ratio:.2f} under {row.method} (95 % interval {row.ratio_low:.2f} to "
        f"{row.ratio_high:.2f}{', beyond chance' * bool(row.differs)})"
        for row in rows.itertuples()
    ]
    who = f', group "{first["group"]}"' * bool(first["group"])
    return f"{capital(first['measure'])}{_where(first)}{who}: {join_words(parts)}."


def _where(row: pd.Series) -> str:
    parts = list(filter(None, [row["task"], session_words(row["session"])]))
    return f", in {', '.join(parts)}" * bool(parts)


def side_figures(
    people: pd.DataFrame,
    groups: pd.DataFrame,
    simulated: bool,
    names: Mapping[str, str] | None = None,
) -> list[tuple[Figure, str]]:
    """A figure and caption for each ratio, task and session, the clearest first.

    `names` are what to call the methods.
    """
    keys = CELL[:-1]
    parts = [rows for _, rows in groups.groupby(keys, sort=False)]
    figures = []
    for rows in sorted(parts, key=lambda rows: rows["p"].fillna(1).min())[:_MOST]:
        first = rows.iloc[0]
        own = people[(people[keys] == first[keys]).all(axis=1)]
        plot = partial(_draw, own, rows, names or {})
        caption = (
            f"{capital(first['measure'])}{_where(first)}. At 1 the two sides work alike. A group "
            "of three or more has a 95 % interval."
        )
        figures.append((page_figure(plot, simulated=simulated, row_in=0.42), caption))
    return figures


def _draw(
    people: pd.DataFrame, groups: pd.DataFrame, names: Mapping[str, str], *, ax: Axes
) -> None:
    parts = [own for _, own in groups.groupby("group", sort=False)]
    parts.sort(key=lambda own: own["p"].fillna(1).min())
    groups, labels = pd.concat(parts), []
    for at, row in enumerate(groups.itertuples()):
        who = f"{capital(row.group)}, {counted(row.n, 'person').replace('persons', 'people')}"
        labels.append(f"{who.removeprefix(', ')}: {names.get(row.method, row.method)}")
        own = people[(people["group"] == row.group) & (people["method"] == row.method)]
        for faulty, dots in own.groupby("faulty"):
            style: dict[str, Any] = {"color": BLUE, "marker": "o", "label": "a person"}
            if faulty:
                style = {"color": RED, "marker": "x", "label": "doubtful"}
            ax.plot(dots["ratio"], [at - 0.17] * len(dots), ls="", ms=6, alpha=0.75, **style)
        colour = RED if row.flagged else INK
        ax.plot([row.ratio_low, row.ratio_high], [at + 0.15] * 2, color=colour, lw=2)
        label = "their mean" + ", with doubtful values" * bool(row.flagged)
        ax.plot(row.ratio, at + 0.15, "D", color=colour, ms=6, label=label)
    add_rows(ax, labels)
    for edge in np.cumsum([len(own) for own in parts[:-1]]):
        ax.axhline(edge - 0.5, color=GREY, lw=0.8)
    ax.axvline(1, color=GREY, lw=1, ls="--", zorder=1)
    shown = np.append(people["ratio"], groups[["ratio_low", "ratio_high"]].to_numpy(float))
    reach = 1.1 * np.exp(np.nanmax(np.abs(np.log([*shown, 2]))))
    ax.set(xscale="log", xlabel=capital(groups["measure"].iloc[0]))
    ax.set_xticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlim(1 / reach, reach)
