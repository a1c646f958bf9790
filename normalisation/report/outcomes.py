"""Outcomes as people read them: short tables for the page and the terminal."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from normalisation.data.findings import FAULT
from normalisation.data.wording import capital
from normalisation.gain.names import spoken
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.report.figure_choice import chosen_format
from normalisation.report.muscles import by_muscle, channel_labels
from normalisation.report.page import render
from normalisation.report.sides import left_against_right
from normalisation.report.text import format_value
from normalisation.study.model import Study
from normalisation.study.trials.outcome_inputs import walked_tasks
from normalisation.visit.analysis.cohort_outcomes import Columns, person_means
from normalisation.visit.analysis.outcomes import unit_of

PART_WORDS = {
    "trial": "the whole trial",
    "active": "the active part",
    "repetition": "each repetition",
}
MEASURE_WORDS = {
    "mean": "Mean",
    "peak": "Peak",
    "rms": "RMS",
    "integral": "Integrated",
    "p10": "10th percentile of",
    "p50": "Median",
    "p90": "90th percentile of",
}
_MOST_COLUMNS = 4
DOUBTFUL = (
    '* At least one value behind this is doubtful. The column "status" of the CSV file says why.'
)


def outcome_words(settings: OutcomeSettings) -> str:
    """The chosen outcome, as in "Mean EMG over the whole trial"."""
    return f"{MEASURE_WORDS[settings.measure]} EMG over {PART_WORDS[settings.over]}"


def outcome_title(settings: OutcomeSettings, unit: str) -> str:
    """The chosen outcome with its unit."""
    return f"{outcome_words(settings)}, in {unit_of(settings.measure, unit)}"


def visit_outcome_section(
    study: Study,
    method: str,
    tables: Mapping[str, Columns],
    messages: Sequence[str],
    sides: pd.DataFrame | None,
    by_paper: bool,
) -> str:
    """One visit's outcomes as HTML: each number is the mean over the trials of a task.

    `sides` and `by_paper` are what a gain fit gives to `left_against_right`.
    """

    def named(channels: Sequence[str]) -> list[str]:
        labels = channel_labels(study.channels, channels)
        return [labels[channel] for channel in channels]

    settings, shown = study.section("outcomes", OutcomeSettings), []
    if chosen := tables.get("chosen"):
        title = outcome_title(settings, chosen["unit"][0])
        shown.append(
            (
                title,
                _by_task(chosen, "Muscle", named(chosen["channel"]), settings.measure),
                _about(chosen["unit"][0]),
            )
        )
    by_task = None
    if ratios := tables.get("ratios"):
        muscles = [capital(spoken(muscle)) for muscle in ratios["muscle"]]
        by_task = _by_task(ratios, "Muscle", muscles, "ratio", "{:.2f}".format)
    if sides is not None or by_task is not None:
        shown.append(("Left against right", *left_against_right(method, sides, by_task, by_paper)))
    if pairs := tables.get("co_contraction"):
        names = [
            f"{a} + {b}" for a, b in zip(named(pairs["first"]), named(pairs["second"]), strict=True)
        ]
        table = _by_task(pairs, "Pair", names, "falconer_winter_percent")
        about = "The share of the two muscles' activity that they have in common (Falconer and "
        shown.append(("Co-contraction, in %", table, about + "Winter 1985)."))
    if spectra := tables.get("median_frequency"):
        for title, name, about in (
            ("at the start, in Hz", "initial_hz", ""),
            (
                "slope, in Hz/s",
                "slope_hz_per_s",
                "A fall during a steady hold is a sign of fatigue.",
            ),
        ):
            table = _by_task(spectra, "Muscle", named(spectra["channel"]), name)
            shown.append((f"Median frequency: {title}", table, about))
    curves = tables.get("curves")
    return render(
        "outcomes.html",
        tables=[(*each, has_doubts(each[1])) for each in shown],
        doubtful=DOUBTFUL,
        figures=_curve_figures(pd.DataFrame(curves), None, study) if curves else [],
        repetitions=_repetition_lines(tables.get("repetitions")),
        messages=messages,
    )


def cohort_outcome_section(
    settings: OutcomeSettings,
    tables: Mapping[str, pd.DataFrame],
    messages: Sequence[str],
    study: Study,
) -> str:
    """The outcome by group, if there are several people, and the curves, as HTML."""
    shown = []
    if "chosen" in tables and tables["chosen"]["subject"].nunique() > 1:
        title, table = short_table(settings, tables["chosen"])
        table = by_muscle(table, channel_labels(study.channels, table["Channel"]))
        parts = in_parts(title, table, _about(tables["chosen"]["unit"].iloc[0]))
        shown += [(*each, has_doubts(each[1])) for each in parts]
    figures, curves = [], tables.get("curves")
    # A lone visit's own section has its curves, but their files have one name in every study.
    if curves is not None and (
        chosen_format() or curves[["subject", "session"]].nunique().max() > 1
    ):
        figures = _curve_figures(curves, tables["group_curves"], study)
    if not (shown or figures or messages):
        return ""
    context = {"tables": shown, "figures": figures, "messages": messages, "repetitions": []}
    return render("outcomes.html", doubtful=DOUBTFUL, **context)


def short_table(settings: OutcomeSettings, chosen: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """A title, and a row per channel with the mean (SD) over people in each task and group."""
    keys = ["task", "session", "group"]
    marked = chosen.assign(faulty=chosen["severity"] == FAULT)
    people = person_means(marked, ["subject", "channel", *keys], [settings.measure, "faulty"])
    cells: dict[tuple[str, ...], dict[str, list[tuple[float, bool]]]] = {}
    shown = people[["channel", *keys, settings.measure, "faulty"]]
    for channel, *key, value, faulty in shown.to_numpy(dtype=object).tolist():
        cells.setdefault(tuple(key), defaultdict(list))[channel].append((value, faulty > 0))
    several = people["subject"].nunique() > 1
    channels = list(dict.fromkeys(people["channel"]))
    columns = {"Channel": channels}
    for own_key in sorted(cells, key=lambda key: list(people["task"]).index(key[0])):
        task, session, group = own_key
        heading = ", ".join(filter(None, [task, session_words(session), group])) or "task"
        count = max(map(len, cells[own_key].values()))
        columns[heading + f" (n\xa0=\xa0{count})" * several] = [
            cell_words(cells[own_key][channel], count) for channel in channels
        ]
    title = outcome_title(settings, chosen["unit"].iloc[0])
    return title + ": mean (SD) over people" * several, pd.DataFrame(columns)


def session_words(session: str) -> str:
    """A session in a heading, where a bare number would say nothing.

    >>> session_words("2"), session_words("post")
    ('session 2', 'post')
    """
    return f"session {session}" if session.isdecimal() else session


def in_parts(title: str, table: pd.DataFrame, about: str) -> list[tuple[str, pd.DataFrame, str]]:
    """A cohort's table in parts that fit the page, where a whole group could otherwise be cut off.

    Each part has the first column, and only the first part has the title and the remark.
    """
    first, *rest = table.columns
    return [
        (title * (not at), table[[first, *rest[at : at + _MOST_COLUMNS]]], about * (not at))
        for at in range(0, len(rest), _MOST_COLUMNS)
    ]


def has_doubts(table: pd.DataFrame) -> bool:
    """Whether a table for reading has a cell that `DOUBTFUL` must explain."""
    return any(cell.endswith("*") for cell in table.to_numpy()[:, 1:].ravel())


def _curve_figures(curves: pd.DataFrame, by_group: pd.DataFrame | None, study: Study) -> list:
    # Late, since the process that gathers a cohort otherwise draws nothing.
    from normalisation.report.outcome_figures import curve_figures

    return curve_figures(curves, by_group, study.simulated, walked_tasks(study))


def _about(unit: str) -> str:
    stress = "N/cm² is muscle stress: the force in each square centimetre of the muscle."
    return stress * unit.startswith("N/cm")


def cell_words(
    entries: Sequence[tuple[float, bool]],
    people: int = 0,
    form: Callable[[float], str] = format_value,
) -> str:
    """The mean; over `people`, with their SD, and their number if some have no value."""
    values = np.array([value for value, _ in entries if np.isfinite(value)])
    text = form(values.mean()) if values.size else "-"
    if people and values.size > 1:
        text += f" ({format_value(values.std(ddof=1))})"
    if 0 < values.size < people:
        text += f", n = {values.size}"
    return text + "*" * any(is_faulty for _, is_faulty in entries)


def _by_task(
    table: Columns,
    heading: str,
    labels: Sequence[str],
    name: str,
    form: Callable[[float], str] = format_value,
) -> pd.DataFrame:
    cells: dict[tuple[str, str], list[tuple[float, bool]]] = defaultdict(list)
    for label, task, *entry in zip(
        labels, table["task"], table[name], table["severity"], strict=True
    ):
        cells[label, task].append((entry[0], entry[1] == FAULT))
    tasks = list(dict.fromkeys(table["task"]))
    rows = [
        [row, *(cell_words(cells[row, task], form=form) for task in tasks)]
        for row in dict.fromkeys(labels)
    ]
    return pd.DataFrame(rows, columns=[heading, *(task or "task" for task in tasks)], dtype=object)


def _repetition_lines(table: Columns | None) -> list[str]:
    """For each trial, how many repetitions were found and when, to check against the notebook."""
    spans: dict[tuple[Any, ...], dict[int, str]] = defaultdict(dict)
    keys = ("trial", "task", "repetition", "cycle", "start_s", "end_s")
    for *trial, cycle, start, end in (
        zip(*(table[key] for key in keys), strict=True) if table else ()
    ):
        spans[tuple(trial)][cycle] = f"{start:.1f}–{end:.1f}"
    return [
        f"{task} {number}: {len(own)} found, at {', '.join(own.values())} s."
        for (_, task, number), own in spans.items()
    ]
