"""What a paper takes from a whole study: its first tables and its methods paragraph."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from normalisation.data.wording import capital, joint_words
from normalisation.report.muscles import channel_labels
from normalisation.report.outcomes import has_doubts
from normalisation.report.page import render
from normalisation.report.text import format_value
from normalisation.study.model import Study
from normalisation.visit.analysis.cohort_tables import ALL_TASKS

_QUANTITIES = {
    "people": "People",
    "age_years": "Age",
    "height_m": "Height",
    "mass_kg": "Mass",
    "gain": "Gain",
    "factor": "Factor",
    "reference": "Reference amplitude, which is 100 %",
    "max_stress": "Maximal muscle stress",
    "rms_nm": "Residual, RMS",
    "held_out_rms_nm": "Residual when left out of the fit, RMS",
    "r_sagittal": "r of flexion and extension at L4/L5",
    "r_lateral": "r of side bending at L4/L5",
}
_TITLES = {"people": "The people", "fit": "How well the gains fit", "poses": "Held angles"}


def paper_section(
    study: Study, cohort: pd.DataFrame | None, paragraph: str, owed: Mapping[str, str]
) -> str:
    """As HTML. One visit has no `cohort`, and its own section already holds the `paragraph`."""
    tables = [] if cohort is None else list(_tables(study, cohort))
    return render(
        "paper.html",
        tables=tables,
        doubtful=any(has_doubts(table) for _, table in tables),
        paragraph=paragraph,
        owed=owed,
    )


def _tables(study: Study, cohort: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, rows in cohort.groupby("table", sort=False):
        if name == "fit":  # the other trials are in the file
            rows = rows[rows["name"].isin(["calibration", "task"])]
        if name != "factors":
            labels = [_label(row) for row in rows.itertuples()]
            yield _TITLES[str(name)], _by_group(rows, "", labels)
            continue
        for (quantity, unit), own in rows.groupby(["quantity", "unit"], sort=False):
            muscles = own["name"].map(channel_labels(study.channels, own["name"]))
            labels = [
                ", ".join(filter(None, pair)) for pair in zip(muscles, own["task"], strict=True)
            ]
            yield (
                _with_unit(_QUANTITIES[str(quantity)], str(unit)),
                _by_group(own, "Muscle", labels),
            )


def _with_unit(words: str, unit: str) -> str:
    return words if unit in ("", "1") else f"{words} ({unit.replace('^2', '²')})"


def _label(row: Any) -> str:
    if row.table == "poses":
        return _with_unit(capital(", ".join(filter(None, [row.task, row.name]))), row.unit)
    quantity = _QUANTITIES.get(row.quantity, capital(row.quantity.replace("_", " ")))
    if row.table == "fit":
        if row.quantity not in _QUANTITIES:
            quantity = f"r of {joint_words(row.quantity.removeprefix('r_'))}"
        trials = f"{row.name} trials" if row.task in (ALL_TASKS, "") else f"{row.name}, {row.task}"
        return f"{_with_unit(quantity, row.unit)}: {trials.replace('_', ' ')}"
    return _with_unit(quantity, row.unit) + f": {row.name}" * bool(row.name)


def _by_group(rows: pd.DataFrame, heading: str, labels: list[str]) -> pd.DataFrame:
    """A column for each group and session, with the mean (SD) or a count in each cell."""
    columns: dict[str, list[str]] = {}
    order = list(dict.fromkeys(labels))
    for (group, session), own in rows.assign(label=labels).groupby(
        ["group", "session"], sort=False
    ):
        most = int(own["subjects"].max())
        cells = {row.label: _cell(row, most) for row in own.itertuples()}
        visit = f"session {session}" if str(session).isdecimal() else str(session)
        title = ", ".join(filter(None, [str(group), visit])) or "all"
        columns[f"{title} (n = {most})"] = [cells.get(label, "-") for label in order]
    return pd.DataFrame({heading: order} | columns)


def _cell(row: Any, most: int) -> str:
    if pd.isna(row.mean):
        return str(row.subjects)
    form = "{:.3f}".format if row.table == "fit" and not row.unit else format_value
    text = form(row.mean) + f" ({form(row.sd)})" * pd.notna(row.sd)
    return text + f", n = {row.subjects}" * bool(row.subjects < most) + "*" * bool(row.flagged > 0)
