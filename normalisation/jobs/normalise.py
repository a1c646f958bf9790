"""The main job: one normalisation over a whole study, saved and reported."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
import xarray as xr

from normalisation.clinical.gait.study import with_standard
from normalisation.data.csv_output import write_csv, written_tables
from normalisation.data.output import output_folder
from normalisation.jobs.outcome_files import CohortOutcomes, write_outcomes
from normalisation.jobs.paper_files import write_paper_files
from normalisation.jobs.visit_files import (
    Summary,
    read_netcdf,
    read_section,
    read_summary,
    visit_files,
)
from normalisation.methods.registry import method_name
from normalisation.report.figure_choice import chosen_format
from normalisation.report.method.page import Preface, write_method_page
from normalisation.report.outcomes import cohort_outcome_section
from normalisation.report.spine.trial_text import cohort_loads_section
from normalisation.report.timed_outcomes import cohort_timed_section
from normalisation.study.files import method_settings, read_study
from normalisation.study.model import Study, Visit
from normalisation.study.unused import with_unused
from normalisation.visit.analysis.cohort_outcomes import checked_settings
from normalisation.visit.analysis.results import save_results, summary_of, visit_names
from normalisation.visit.analysis.tables import factor_name
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import Execution, Failure
from normalisation.visit.run.outcome import stacked, warn_of_failures, write_failures
from normalisation.visit.run.provenance import fingerprint, input_hashes
from normalisation.visit.run.refresh import refresh

if TYPE_CHECKING:
    from normalisation.report.method.opening import Opening

_TRUTH_COLUMNS = ["true_gain", "error_percent"]  # shown, but no part of the stored tables


class Outcome(NamedTuple):
    """What a run gave: the root of `results.nc`, and each visit's summary or failure."""

    results: xr.Dataset
    summaries: dict[Visit, Summary]
    failures: dict[Visit, Failure]
    reused: int
    outcomes: CohortOutcomes


def normalise_study(
    study: str | PathLike[str], output: str | PathLike[str], *, method: str, workers: int = 1
) -> xr.Dataset:
    """Normalise a study by any of `method_names()`; otherwise as `fit_study`.

    Parameters
    ----------
    study
        The study's folder, or its `study.toml`.
    output
        The folder for the report and the tables. It is made if need be, and what it holds from an
        earlier run is reused for the visits that have not changed.
    method
        The name of the normalisation, such as "mvc".
    workers
        How many visits are worked on at once. Above 1, a script must make this call under `if
        __name__ == "__main__":`.
    """
    outcome = run_method(read_study(study), method, Path(output), Execution(workers))
    warn_of_failures(outcome.failures)
    return outcome.results


def run_method(
    study: Study, method: str, output: Path, execution: Execution, preface: Preface | None = None
) -> Outcome:
    """Analyse the visits that have no finished result in `output`, then write the whole output."""
    method, visits, cache = method_name(method), study.visits(), VisitCache(output)
    names = visit_names(visits)
    study = with_unused(study, method)
    settings = checked_settings(study)
    with output_folder(output, study.inputs(), "results.nc") as staging, written_tables() as tables:
        if method == "profile":
            study = with_standard(study, output, staging, execution)
        hashes = input_hashes(study)
        keys, work = visit_work(study, method, hashes)
        failures, reused = refresh(cache, keys, study, work, [method], execution)

        done = {visit: keys[visit] for visit in visits if visit not in failures}
        for key in done.values():
            cache.extract_folders(key, staging)
        summaries = {visit: read_summary(cache, key) for visit, key in done.items()}
        table = _write_tables(staging, method, summaries, failures)
        results = summary_of(table, _provenance(study, method, hashes, failures))
        found = {visit: summary.outcomes for visit, summary in summaries.items()}
        outcomes = write_outcomes(staging, study, method, found)
        verdicts = {visit: summary.verdict for visit, summary in summaries.items()}
        write_method_page(
            staging / "report.html",
            study,
            method,
            {**verdicts, **failures},
            lambda visit: read_section(cache, done[visit]),
            cohort_outcome_section(settings, *outcomes, study)
            + cohort_timed_section(study, outcomes.tables)
            + cohort_loads_section(outcomes.tables.get("spine_loads")),
            write_paper_files(staging, study, method, summaries),
            opening=_opening(study, method, summaries, outcomes) if len(summaries) > 1 else None,
            factors=table,
            preface=preface,
        )
        groups = ((names[visit], read_netcdf(cache, key)) for visit, key in done.items())
        by_name = {path.stem: each for path, each in tables.items()}
        save_results(staging / "results.nc", results, groups, by_name)
        cache.keep_only(done.values())
    return Outcome(results, summaries, failures, reused, outcomes)


def visit_work(
    study: Study, method: str, hashes: Mapping[str, str]
) -> tuple[dict[Visit, str], Callable[..., dict[str, bytes]]]:
    """The key under which each visit's files are kept, and the function that makes them."""
    names, figures = visit_names(study.visits()), chosen_format()
    keys = {
        visit: fingerprint(study.only(visit), hashes, method, name, figures)
        for visit, name in names.items()
    }
    return keys, partial(visit_files, method=method, names=names, figures=figures)


def _opening(
    study: Study, method: str, summaries: Mapping[Visit, Summary], outcomes: CohortOutcomes
) -> "Opening | None":
    # Late, so that the plotting library is not in memory while the workers are.
    from normalisation.report.method.opening import gain_opening, outcome_opening

    if method != "gain":
        chosen = outcomes.tables.get("chosen")
        return None if chosen is None else outcome_opening(study, method, chosen)
    gains = summary_of(stacked({visit: each.factors for visit, each in summaries.items()}), {})
    verdicts = {visit: each.verdict for visit, each in summaries.items()}
    points = pd.concat([each.points for each in summaries.values()], ignore_index=True)
    return gain_opening(study, verdicts, gains, points)


def _write_tables(
    folder: Path, method: str, summaries: Mapping[Visit, Summary], failures: Mapping[Visit, Failure]
) -> pd.DataFrame:
    """Write the cohort's CSV files, and return the table of factors."""
    factors = stacked({visit: summary.factors for visit, summary in summaries.items()})
    factors = factors.drop(columns=_TRUTH_COLUMNS, errors="ignore")
    write_csv(factors, folder / f"{factor_name(method)}s.csv")
    for name in dict.fromkeys(name for summary in summaries.values() for name in summary.tables):
        own = {visit: each.tables[name] for visit, each in summaries.items() if name in each.tables}
        write_csv(stacked(own), folder / f"{name}.csv")
    write_failures(failures, folder)
    return factors


def _provenance(
    study: Study, method: str, hashes: Mapping[str, str], failures: Mapping[Visit, Failure]
) -> dict[str, str | int]:
    parts = ("signal", "load", "joint_columns", "anatomy")
    settings = {name: getattr(study, name).model_dump() for name in parts} | {
        "channels": {name: channel.model_dump() for name, channel in study.channels.items()},
        "angles": dict(study.angles),
        method: method_settings(study, method).model_dump(),
    }
    if study.has_section("outcomes"):
        settings["outcomes"] = checked_settings(study).model_dump()
    tested = dict.fromkeys(visit.subject for visit in study.visits())  # not those who withdrew
    stored = {
        "settings": settings,
        "subjects": [study.subjects[code].model_dump(exclude_defaults=True) for code in tested],
        "trials": [row.model_dump(exclude_defaults=True) for row in study.trials],
        "input_sha256": hashes,
        "failures": {str(visit): failure.message for visit, failure in failures.items()},
    }
    attrs = {name: json.dumps(value, default=str) for name, value in stored.items()}
    return {
        "method": method,
        "simulated": int(study.simulated),
        "notes": "\n".join(study.notes),
        **attrs,
    }
