"""Limb symmetry over a whole study, saved and reported."""

from os import PathLike, fspath
from pathlib import Path

import pandas as pd

from normalisation.clinical.healthy import healthy_legs
from normalisation.clinical.symmetry.norms import save_norms
from normalisation.clinical.symmetry.report import write_symmetry_page
from normalisation.clinical.symmetry.study import (
    SymmetryResults,
    analyse_symmetry,
    change_table,
    control_curves,
    curve_table,
    leg_table,
    norm_table,
    norms_choice,
    symmetry_table,
)
from normalisation.data.csv_output import write_csv
from normalisation.data.output import output_folder
from normalisation.study.files import read_study
from normalisation.study.model import Study
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import Execution
from normalisation.visit.run.outcome import stacked, warn_of_failures, write_failures

_TABLES = {"symmetry": symmetry_table, "legs": leg_table, "curves": curve_table}


def symmetry_study(
    study: str | PathLike[str],
    output: str | PathLike[str],
    *,
    norms: str | PathLike[str] | None = None,
    workers: int = 1,
) -> pd.DataFrame:
    """Write what `spinegain symmetry` writes into `output`; return the table of `symmetry.csv`.

    A subject that fails gives a warning.

    Parameters
    ----------
    study
        The study's folder, or its `study.toml`.
    output
        The folder for the report and the tables. It is made if need be.
    norms
        "published", "controls" or the path of saved norms. The default is the choice under
        `[symmetry]`, or else the controls if there are six, or else the published norms.
    workers
        How many visits are worked on at once. Above 1, a script must make this call under `if
        __name__ == "__main__":`.
    """
    asked = fspath(norms) if norms else None
    results = run_symmetry(read_study(study), Path(output), Execution(workers), asked)
    warn_of_failures(results.failures)
    tables = {visit: symmetry_table(legs.comparison) for visit, legs in results.visits.items()}
    return stacked(tables)


def run_symmetry(
    study: Study, output: Path, execution: Execution, norms: str | None
) -> SymmetryResults:
    """Analyse the study, and write its tables, its report and any new norms."""
    choice = norms_choice(study, norms)
    saved = [choice] if isinstance(choice, Path) else []
    with output_folder(output, study.inputs() + saved, "symmetry.csv") as staging:
        results = analyse_symmetry(study, VisitCache(output), execution, choice)
        for name, table_of in _TABLES.items():
            tables = {visit: table_of(legs.comparison) for visit, legs in results.visits.items()}
            write_csv(stacked(tables), staging / f"{name}.csv")
        repetitions = {visit: legs.repetitions for visit, legs in results.visits.items()}
        write_csv(stacked(repetitions), staging / "repetitions.csv")
        if not (changes := change_table(results.visits)).empty:
            write_csv(changes, staging / "change.csv")
        write_failures(results.failures, staging)
        healthy = None
        if results.own_norms:
            healthy = healthy_legs(control_curves(results))
            write_csv(healthy, staging / "healthy_curves.csv")
            write_csv(norm_table(results.norms), staging / "norms.csv")
            save_norms(results.norms, staging / "norms.nc")
        write_symmetry_page(staging / "report.html", results, changes, healthy)
    return results
