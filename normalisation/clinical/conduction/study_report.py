"""The page for a study's conduction velocities and their reliability."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
import xarray as xr

from normalisation.clinical.cohort import Summary, cohort_of
from normalisation.clinical.conduction.figures import subjects_figure
from normalisation.clinical.conduction.study import VisitConduction
from normalisation.data.errors import InputError
from normalisation.data.findings import Finding
from normalisation.data.history import notes_of
from normalisation.reliability.scales import verbal_rating
from normalisation.reliability.summary import further_statistics, main_statistics
from normalisation.report.page import render
from normalisation.report.reliability import Block, describe
from normalisation.report.text import join_words
from normalisation.study.model import Study, Visit
from normalisation.visit.run.cohort import Failure

_SHOWN = {
    "task": "Task",
    "trial": "Trial",
    "velocity_m_s": "Velocity (m/s)",
    "r": "Likeness (r)",
    "rms": "Amplitude (RMS)",
    "mean_power_frequency_hz": "Mean frequency (Hz)",
    "status": "Status",
}


class Repeatability(NamedTuple):
    """How well a task's velocity repeats: what that means, with any doubts, and the statistics."""

    meaning: list[str]
    statistics: list[Block]

    def in_brief(self) -> list[Block]:
        """The meaning, and the nested ANOVA if there is one."""
        nested = [each for each in self.statistics if each[1] is not None and "between" in each[1]]
        return [*((text, None) for text in self.meaning), *nested]


def task_repeatability(table: pd.DataFrame) -> dict[str, Repeatability]:
    """For each task, the reliability of its velocity in words and tables, or why there is none."""
    return {str(task): _reliability(rows) for task, rows in table.groupby("task", sort=False)}


def study_summary(table: pd.DataFrame) -> list[str]:
    """Each task's mean velocity, and how many efforts are flagged."""
    lines = []
    for task, rows in table.groupby("task", sort=False):
        means = rows.groupby("subject")["velocity_m_s"].mean().dropna()
        spread = f" (SD {means.std():.2f}, {means.size} subjects)" if means.size > 1 else ""
        found = f"{means.mean():.2f} m/s{spread}" if means.size else "no velocity"
        lines.append(f"{task}: {found}.")
    flagged = (table["status"] != "ok").sum()
    if not flagged:
        return [*lines, f"All {len(table)} efforts passed the checks."]
    return [
        *lines,
        f"{flagged} of {len(table)} efforts are flagged, and still count in all figures.",
    ]


def study_page(
    study: Study,
    table: pd.DataFrame,
    reliability: Mapping[str, Repeatability],
    visits: Mapping[Visit, VisitConduction],
    failures: Mapping[Visit, Failure],
) -> str:
    """The whole page as HTML."""
    tasks = table.groupby("task", sort=False)
    own_notes = [note for note in study.notes if note not in study.preset_notes]
    cohort = cohort_of(visit_summary(visit, each) for visit, each in visits.items())
    return render(
        "clinical/conduction/conduction_study.html",
        title="Conduction velocity",
        simulated=study.simulated,
        ok=not failures and not any(each.findings for each in visits.values()),
        summary=study_summary(table),
        cohort=cohort,
        sections=[each.table[list(_SHOWN)].rename(columns=_SHOWN) for each in visits.values()],
        failures=failures,
        figures={str(task): subjects_figure(rows, study.simulated) for task, rows in tasks},
        reliability=reliability,
        notes=own_notes,
        recording=study.recording.describe(),
        descriptions=list(dict.fromkeys(each.description for each in visits.values())),
    )


def visit_summary(visit: Visit, measured: VisitConduction) -> Summary:
    """What shows of a visit while it is folded."""
    table = measured.table
    means = table.groupby("task", sort=False)["velocity_m_s"].mean().dropna()
    found = join_words(f"{mean:.2f} m/s in {task}" for task, mean in means.items())
    headline = f"The fibres conduct at {found}." if found else "No velocity was found."
    findings = map(Finding.from_json, measured.findings)  # they come from the cache
    warnings = [f"{each.kind.capitalize()}. {each.text}" for each in findings]
    if flagged := (table["status"] != "ok").sum():
        doubt = f"Do not rely on {found}" if found else "No velocity was found"
        headline = f"{doubt}. Flagged efforts: {flagged} of {len(table)}."
    level = "bad" if flagged == len(table) else "caution" if flagged else "good"
    return Summary(visit, False, level, headline, {}, [*warnings, *measured.notes])


def _reliability(rows: pd.DataFrame) -> Repeatability:
    if rows["subject"].nunique() < 2 or rows["session"].nunique() < 2:
        return Repeatability(["Reliability needs at least two subjects and two sessions."], [])
    values = rows.set_index(["subject", "session", "trial"])["velocity_m_s"].to_xarray()
    if rows.groupby(["subject", "session"]).size().max() == 1:
        values = values.mean("trial")
    try:
        results = main_statistics(values, "usual") | further_statistics(values)
    except InputError as error:
        return Repeatability([f"No reliability: {error}"], [])
    notes = dict.fromkeys(note for result in results.values() for note in notes_of(result))
    return Repeatability([*_meaning(results["icc"]), *notes], list(describe(results)))


def _meaning(correlations: xr.Dataset) -> list[str]:
    agreement = correlations.sel(form="2,1")
    icc, low, high, change = (float(agreement[name]) for name in ("icc", "low", "high", "mdc"))
    if pd.isna(icc) or pd.isna(change):
        return ["These data cannot tell how well the velocity repeats."]
    word, least = verbal_rating(icc, "koo-li"), verbal_rating(low, "koo-li")
    doubt = "" if least in (word, "undefined") else f", though it could be only {least}"
    return [
        f"From one session to another, the agreement of the velocity is {word}{doubt} (ICC "
        f"{icc:.2f}, 95 % interval {low:.2f} to {high:.2f}). In one person, a change of under "
        f"{change:.2f} m/s between sessions may be measurement error."
    ]
