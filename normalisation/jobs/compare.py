"""Every normalisation that a study allows, side by side, saved and reported."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from normalisation.data.csv_output import write_csv
from normalisation.data.errors import DataWarning
from normalisation.data.output import output_folder
from normalisation.data.settings import fold_key
from normalisation.data.units import plain_unit
from normalisation.methods.comparison.advice import OWN_TASK_METHODS
from normalisation.methods.comparison.cohort import Comparison, compare_visits
from normalisation.methods.comparison.settings import CompareSettings
from normalisation.methods.comparison.sides import group_ratios, person_ratios
from normalisation.methods.registry import method_name
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.report.answers import Answer, study_answers
from normalisation.report.compare import write_compare_page
from normalisation.report.muscles import channel_sites
from normalisation.study.files import method_settings, read_study
from normalisation.study.model import Study, Visit
from normalisation.study.unused import with_unused
from normalisation.visit.analysis.cohort_outcomes import (
    checked_settings,
    session_labels,
    with_session_labels,
)
from normalisation.visit.analysis.compare import VisitResult, compare_visit, compared_methods
from normalisation.visit.analysis.findings import Findings, study_findings
from normalisation.visit.analysis.further import further_findings
from normalisation.visit.analysis.planning import sample_sizes
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import Execution, Failure, Work
from normalisation.visit.run.outcome import stacked, warn_of_failures, write_failures
from normalisation.visit.run.refresh import visit_results

_OTHER_SIDE = {"left": "right", "right": "left"}


class Compared(NamedTuple):
    """What a run gave. `tables` are the CSV files, by name."""

    comparison: Comparison
    tables: dict[str, pd.DataFrame]
    results: dict[Visit, VisitResult]
    failures: dict[Visit, Failure]
    findings: Findings
    answers: list[Answer]


def compare_study(
    study: str | PathLike[str],
    output: str | PathLike[str],
    *,
    methods: Sequence[str] = (),
    workers: int = 1,
) -> dict[str, pd.DataFrame]:
    """Compare normalisations, and write what `spinegain compare` writes into `output`.

    Returns each CSV file as a table, under its name: "variance", "advice" and so on. A subject that
    fails gives a warning.

    Parameters
    ----------
    study
        The study's folder, or its `study.toml`.
    output
        The folder for the report and the tables. It is made if need be, and what it holds from an
        earlier run is reused for the visits that have not changed.
    methods
        Which of `method_names()` to compare, beside "none". The default is those under
        `[compare]`, or else all.
    workers
        How many visits are worked on at once. Above 1, a script must make this call under `if
        __name__ == "__main__":`.
    """
    compared = run_comparison(
        with_methods(read_study(study), methods), Path(output), Execution(workers)
    )
    warn_of_failures(compared.failures)
    return compared.tables


def with_methods(study: Study, methods: Sequence[str]) -> Study:
    """The study with these `methods` in place of those under `[compare]`, if there are any."""
    if not methods:
        return study
    names = [*map(method_name, [methods] if isinstance(methods, str) else methods)]
    stated = study.document.get("compare", {})
    table = {key: value for key, value in stated.items() if fold_key(key) != "methods"}
    return replace(study, document={**study.document, "compare": table | {"methods": names}})


def run_comparison(
    study: Study, output: Path, execution: Execution, work: Work[VisitResult] = compare_visit
) -> Compared:
    """Summarise the visits that have no summary in `output`, then write the whole output."""
    study, methods = with_unused(study, "compare"), compared_methods(study)
    # A slip in the settings is the same for everyone, and must not pass for a method left out.
    settings = study.section("compare", CompareSettings)
    checked_settings(study)
    for method in methods:
        method_settings(study, method)
    with output_folder(output, study.inputs(), "advice.csv") as staging:
        results, failures = visit_results(
            study, work, VisitResult, VisitCache(output), execution, methods=methods
        )
        with warnings.catch_warnings():
            # The tables show a negative variance, and the page says what was missing.
            warnings.simplefilter("ignore", DataWarning)
            comparison = compare_visits({visit: each.summary for visit, each in results.items()})
        findings = study_findings(study, {visit: each.outcome for visit, each in results.items()})
        tables = _tables(comparison, results)
        tables |= {"outcome": findings.values, "differences": findings.differences}
        outcomes = with_session_labels(findings.values, session_labels(study, results))
        tables["sample_size"] = sizes = sample_sizes(outcomes, settings)
        if further := further_findings(study, {v: each.further for v, each in results.items()}):
            tables |= {
                "further_outcomes": further.values,
                "further_differences": further.differences,
            }
        sides = None
        if further and len(ratios := _side_values(study, further, results)):
            sides = (people := person_ratios(ratios)), group_ratios(people)
            tables["left_right"] = sides[1]
        mistaken = [str(visit) for visit, each in results.items() if each.mistakes]
        answers = study_answers(
            study, findings, further, tables.get("left_right"), comparison.advice, mistaken
        )
        for name, table in tables.items():
            write_csv(table, staging / f"{name}.csv")
        if study.simulated:  # most of these tables name no subject, and so cannot say it
            (staging / "SIMULATED.txt").write_text("These results are simulated.\n", "utf-8")
        write_failures(failures, staging)
        write_compare_page(
            staging / "report.html",
            study,
            comparison,
            results,
            failures,
            findings,
            sizes,
            further,
            sides,
            answers,
        )
    return Compared(comparison, tables, results, failures, findings, answers)


def _side_values(
    study: Study, further: Findings, results: Mapping[Visit, VisitResult]
) -> pd.DataFrame:
    """The values of the study's ratios that put muscles over the same ones of the other side."""
    rules = study.section("outcomes", OutcomeSettings).combined
    mirrored = []
    for name, rule in rules.items():
        upper, lower = (
            channel_sites(study.channels, own).values() for own in (rule.sum, rule.over)
        )
        other = [(_OTHER_SIDE.get(side), muscle) for side, muscle in upper]
        if len({side for side, _ in upper}) == 1 and Counter(other) == Counter(lower):
            mirrored.append(name)
    values = further.values
    values = values[values["measure"].isin(mirrored) & ~values["method"].isin(OWN_TASK_METHODS)]
    return with_session_labels(values, session_labels(study, results)).query("value > 0")


def _tables(
    comparison: Comparison, results: Mapping[Visit, VisitResult]
) -> dict[str, pd.DataFrame]:
    advice = [(each.question, " or ".join(each.methods), each.reason) for each in comparison.advice]
    by_visit = {
        "factors": lambda result: result.factors,
        "activity": lambda result: _activity_table(result.summary),
        "left_out": lambda result: pd.DataFrame(
            result.left_out.items(), None, ["method", "reason"]
        ),
    }
    return {
        **comparison.tables,
        "advice": pd.DataFrame(advice, columns=["question", "method", "reason"]),
        **{
            name: stacked({visit: table_of(result) for visit, result in results.items()})
            for name, table_of in by_visit.items()
        },
    }


def _activity_table(summary: xr.Dataset) -> pd.DataFrame:
    table = summary["activity"].to_dataframe().reset_index().dropna(subset="activity")
    table = table.rename(columns={"direction": "task"}).assign(unit=table["unit"].map(plain_unit))
    return table[["method", "level_kind", "level", "task", "channel", "activity", "unit"]]
