"""The outcomes' part of `fit` and `normalise`: `summary.csv`, its kin and the workbook."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from normalisation.data.csv_output import write_csv
from normalisation.data.workbook import MOST_COLUMNS, MOST_ROWS, write_workbook
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.report.outcomes import PART_WORDS
from normalisation.report.spine.trial_text import STIFFNESS
from normalisation.study.model import Study, Visit
from normalisation.visit.analysis.cohort_outcomes import (
    Columns,
    group_curves,
    long_tables,
    numbered_sessions,
    session_labels,
    with_session_labels,
)
from normalisation.visit.analysis.sheets import (
    columns_left_behind,
    mixed_conditions,
    wide_table,
    with_own_columns,
)

_SHEETS = {
    "summary": "Trials",
    "active": "Active parts",
    "repetitions": "Repetitions",
    "co_contraction": "Co-contraction",
    "median_frequency": "Median frequency",
    "onsets": "Onsets",
    "flexion_relaxation": "Flexion-relaxation",
    "phases": "Phases",
    "combined": "Sums and ratios",
    "spine_loads": "Spine loads",
}
_PARTS = {"active": "active", "repetitions": "repetition"}  # sheets for the chosen part only


class CohortOutcomes(NamedTuple):
    """The long tables by name, with sessions as people share them, and what readers must know."""

    tables: dict[str, pd.DataFrame]
    messages: list[str]


def write_outcomes(
    folder: Path, study: Study, method: str, visits: Mapping[Visit, Mapping[str, Columns]]
) -> CohortOutcomes:
    """Write the tables of all the visits that have a result."""
    settings = study.section("outcomes", OutcomeSettings)
    tables, labels = long_tables(study, visits), session_labels(study, visits)
    for name, table in tables.items():
        if name != "chosen":
            write_csv(table.drop(columns="trial", errors="ignore"), folder / f"{name}.csv")
    wide, variables = wide_table(study, tables, labels)
    write_csv(wide, folder / "summary_wide.csv")
    messages = mixed_conditions(study, tables, labels) + numbered_sessions(labels)
    messages += columns_left_behind(study)
    sheets = {"Wide": wide, "Variables": variables} | {
        sheet: with_own_columns(study, tables[name])
        for name, sheet in _SHEETS.items()
        if name in tables and _PARTS.get(name, settings.over) == settings.over
    }
    for name, sheet in list(sheets.items()):
        if len(sheet) > MOST_ROWS or sheet.shape[1] > MOST_COLUMNS:
            messages.append(f'The sheet "{name}" is too large for Excel. Use its CSV file.')
            del sheets[name]
    about = [
        *["Simulated data: no real person was measured."] * study.simulated,
        f"The EMG was normalised by the method {method}. {study.signal.describe()}",
        f"Wide has a row per person: the mean over a task's trials, each taken over "
        f"{PART_WORDS[settings.over]}. Variables says what its columns mean.",
        'A status other than "ok" says why the numbers before it are doubtful.',
        *[STIFFNESS] * ("spine_loads" in tables),
        *messages,
    ]
    write_workbook(sheets | {"About": pd.DataFrame({"About": about})}, folder / "summary.xlsx")

    shared = {name: with_session_labels(table, labels) for name, table in tables.items()}
    if "curves" in shared:
        shared["group_curves"] = by_group = group_curves(shared["curves"])
        unused = [] if "session" in tables["curves"] else ["session"]
        write_csv(by_group.drop(columns=unused), folder / "group_curves.csv")
    if study.simulated:  # a CSV file has no place to say it
        (folder / "SIMULATED.txt").write_text("These results are simulated.\n", "utf-8")
    return CohortOutcomes(shared, messages)
