"""Gait profiles over a whole study, saved and reported."""

from os import PathLike
from pathlib import Path

import pandas as pd

from normalisation.clinical.gait.report import write_gait_page
from normalisation.clinical.gait.study import (
    GaitResults,
    analyse_gait,
    deviation_table,
    gait_inputs,
    profile_table,
)
from normalisation.clinical.healthy import standard_curves
from normalisation.data.csv_output import write_csv
from normalisation.data.output import output_folder
from normalisation.methods.profile.standard import save_gait_standard
from normalisation.study.files import read_study
from normalisation.study.model import Study
from normalisation.study.trials.strides import GaitSettings
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import Execution
from normalisation.visit.run.outcome import stacked, warn_of_failures, write_failures


def gait_study(
    study: str | PathLike[str],
    output: str | PathLike[str],
    *,
    standard: str | PathLike[str] | None = None,
    workers: int = 1,
) -> pd.DataFrame:
    """Write what `spinegain gait` writes into `output`, and return the table of `deviation.csv`.

    A subject that fails gives a warning.

    Parameters
    ----------
    study
        The study's folder, or its `study.toml`.
    output
        The folder for the report and the tables. It is made if need be.
    standard
        The path of a saved standard. The default is the one under `[gait]`, or else a new one from
        the study's controls.
    workers
        How many visits are worked on at once. Above 1, a script must make this call under `if
        __name__ == "__main__":`.
    """
    saved = Path(standard) if standard else None
    results = run_gait(read_study(study), Path(output), Execution(workers), saved)
    warn_of_failures(results.failures)
    return _deviations(results)


def run_gait(study: Study, output: Path, execution: Execution, saved: Path | None) -> GaitResults:
    """Analyse the study, and write its tables, its report and any new standard."""
    with output_folder(output, gait_inputs(study, saved), "deviation.csv") as staging:
        results = analyse_gait(study, VisitCache(output), execution, saved)
        write_csv(_deviations(results), staging / "deviation.csv")
        profiles = {visit: profile_table(scores) for visit, scores in results.scores.items()}
        write_csv(stacked(profiles), staging / "profiles.csv")
        write_csv(stacked(results.strides), staging / "strides.csv")
        if results.standard.data_vars:
            write_csv(standard_curves(results.standard), staging / "healthy_curves.csv")
        write_failures(results.failures, staging)
        is_new = not (saved or study.section("gait", GaitSettings).standard)
        if is_new and results.standard.data_vars:
            save_gait_standard(results.standard, staging / "standard.nc")
        write_gait_page(staging / "report.html", results)
    return results


def _deviations(results: GaitResults) -> pd.DataFrame:
    tables = {visit: deviation_table(scores) for visit, scores in results.scores.items()}
    return stacked(tables)
