"""Conduction velocity of a file or of a whole study, saved and reported."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from normalisation.clinical.conduction.report import effort_page
from normalisation.clinical.conduction.settings import ConductionSettings
from normalisation.clinical.conduction.study import VisitConduction, measure_visit
from normalisation.clinical.conduction.study_report import study_page, task_repeatability
from normalisation.clinical.conduction.table import result_row
from normalisation.data.csv_output import write_csv
from normalisation.data.errors import InputError
from normalisation.data.kinds import result_of
from normalisation.data.output import output_folder
from normalisation.report.reliability import Block
from normalisation.study.files import read_study
from normalisation.study.model import Study, Visit
from normalisation.study.unused import with_unused
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import (
    Execution,
    Failure,
)
from normalisation.visit.run.outcome import warn_of_failures, write_failures
from normalisation.visit.run.refresh import visit_results
from spinemodel.slices import one_slice

_DIGITS = "%.13g"  # times that count from 1970 need them


class Outcome(NamedTuple):
    """A row for each effort, what it says about reliability, and the visits that failed."""

    table: pd.DataFrame
    reliability: dict[str, list[Block]]
    failures: dict[Visit, Failure]
    visits: dict[Visit, VisitConduction]


@one_slice(InputError, result=result_of("conduction_velocity()", velocity_m_s=()))
def conduction_report(result: xr.Dataset, output: str | PathLike[str]) -> Path:
    """Write `report.html`, `conduction.csv` and `epochs.csv` for a result of `conduction_velocity`.

    Returns the path of the page.

    Parameters
    ----------
    result
        The result of `conduction_velocity`.
    output
        The folder for the report and the tables. It is made if need be.
    """
    folder, source = Path(output), result.attrs.get("source")
    label = {"simulated": "yes"} if result.attrs["simulated"] else {}
    epochs = result["course"].to_series().unstack("quantity").reset_index()
    epochs = epochs.assign(accepted=result["accepted"].values, **label)
    with output_folder(folder, [Path(source)] if source else [], "conduction.csv") as staging:
        write_csv(pd.DataFrame([result_row(result) | label]), staging / "conduction.csv", _DIGITS)
        write_csv(epochs, staging / "epochs.csv", _DIGITS)
        (staging / "report.html").write_text(effort_page(result), encoding="utf-8")
    return folder / "report.html"


def conduction_study(
    study: str | PathLike[str], output: str | PathLike[str], *, workers: int = 1
) -> pd.DataFrame:
    """Write what `spinegain conduction STUDY` writes, and return the table of `conduction.csv`.

    Parameters
    ----------
    study
        The study's folder, or its `study.toml`. It names the electrodes under `[conduction]`.
    output
        The folder for the report and the tables. It is made if need be.
    workers
        How many visits are worked on at once. Above 1, a script must make this call under `if
        __name__ == "__main__":`.
    """
    parsed = with_unused(read_study(study), "conduction")
    settings = parsed.section("conduction", ConductionSettings)
    outcome = run_conduction(parsed, settings, Path(output), Execution(workers))
    warn_of_failures(outcome.failures)
    return outcome.table


def run_conduction(
    study: Study, settings: ConductionSettings, output: Path, execution: Execution
) -> Outcome:
    """Measure every visit, then write the table and the page."""
    with output_folder(output, study.inputs(), "conduction.csv") as staging:
        work = partial(measure_visit, settings=settings)
        measured, failures = visit_results(
            study, work, VisitConduction, VisitCache(output), execution, depends_on=settings
        )
        table = pd.concat([each.table for each in measured.values()], ignore_index=True)
        reliability = task_repeatability(table)
        write_csv(table, staging / "conduction.csv", _DIGITS)
        write_failures(failures, staging)
        page = study_page(study, table, reliability, measured, failures)
        (staging / "report.html").write_text(page, encoding="utf-8")
    briefs = {task: each.in_brief() for task, each in reliability.items()}
    return Outcome(table, briefs, failures, measured)
