"""Everything that one visit adds to the output of `fit` or `normalise`, as named bytes.

Bytes travel from any worker, on this machine or another, and are cached as they are.
"""

from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from normalisation.data.findings import Finding
from normalisation.data.output import safe_names
from normalisation.data.trials import with_role
from normalisation.report.figure_choice import FigureFormat, figures_in_memory
from normalisation.report.method.methods_text import methods_paragraph
from normalisation.report.method.verdict import Verdict, verdict_of
from normalisation.study.model import Study, Visit
from normalisation.study.unused_cells import with_rows
from normalisation.visit.analysis.limb import muscle_files
from normalisation.visit.analysis.outcomes import visit_outcomes
from normalisation.visit.analysis.placed import all_findings
from normalisation.visit.analysis.results import visit_netcdf
from normalisation.visit.analysis.scores import score_table
from normalisation.visit.analysis.spine.table import load_columns
from normalisation.visit.analysis.tables import factor_table, method_tables, series_csv
from normalisation.visit.analysis.truth import with_truth
from normalisation.visit.analysis.visit import analyse
from normalisation.visit.run.cache import VisitCache, as_files

_SERIES = {
    "normalised": {"normalised": "", "normalised_low": " low", "normalised_high": " high"},
    "loads": {
        "compression": " compression",
        "shear": " shear",
        "shear_forward": " forward shear",
        "shear_right": " rightward shear",
    },
}


class Summary(NamedTuple):
    """The few numbers of a visit that go into the cohort's tables."""

    verdict: Verdict
    factors: pd.DataFrame
    tables: dict[str, pd.DataFrame]  # its rows of each further CSV file, by that file's name
    notes: list[str]
    outcomes: dict[str, dict[str, list[Any]]]  # the columns of each table of outcomes
    messages: list[str]  # about outcomes that could not be found
    findings: list[Finding]  # with their trials counted among the visit's rows
    methods: str  # its paragraph
    points: pd.DataFrame | None  # of a gain fit, for the cohort's figure


def visit_files(
    study: Study,
    visit: Visit,
    method: str,
    names: dict[Visit, str],
    figures: FigureFormat | None = None,
    trials: list[xr.Dataset] | None = None,
) -> dict[str, bytes]:
    """Analyse a visit. `names` holds the start of each visit's file names."""
    # Only the process that draws needs to import the plotting library.
    from normalisation.report.method.fit import fit_points
    from normalisation.report.method.visit_section import visit_section

    analysis = analyse(study, visit, method, trials)
    outcomes, messages = visit_outcomes(study, analysis.trials, analysis.factors)
    if loads := load_columns(with_rows(study, analysis.trials), analysis.factors):
        outcomes["spine_loads"] = loads
    verdict, scores = verdict_of(analysis, messages), score_table(analysis.trials, analysis.factors)
    table = with_truth(factor_table(analysis.factors), study, visit)
    tables, notes = method_tables(analysis, scores), analysis.notes()
    summary = Summary(
        verdict,
        table,
        tables,
        notes,
        outcomes,
        messages,
        all_findings(study, analysis),
        methods_paragraph(study, analysis),
        fit_points(with_role(analysis.trials, "calibration"), analysis.factors)
        if method == "gain"
        else None,
    )
    with figures_in_memory(figures, names[visit]) as files:
        section = visit_section(study, analysis, verdict, table, scores, outcomes, summary.points)
    files["section.html"] = section.encode()
    files["visit.nc"] = visit_netcdf(analysis, scores)
    files |= as_files(summary)
    stems = safe_names([_stem(trial.attrs) for trial in analysis.trials])
    for stem, trial in zip(stems, analysis.trials, strict=True):
        for folder, suffixes in _SERIES.items():
            if any(name in trial for name in suffixes):
                files[f"{folder}/{names[visit]}.{stem}.csv"] = series_csv(trial, suffixes)
        for ending, content in muscle_files(trial, study.simulated).items():
            files[f"forces/{names[visit]}.{stem}.{ending}"] = content
    return files


def read_summary(cache: VisitCache, key: str) -> Summary:
    stored = Summary(*cache.read_parts(key))
    findings = [Finding.from_json(each) for each in stored.findings]
    return stored._replace(verdict=Verdict(*stored.verdict), findings=findings)


def read_section(cache: VisitCache, key: str) -> str:
    return cache.read(key, "section.html").decode()


def read_netcdf(cache: VisitCache, key: str) -> bytes:
    return cache.read(key, "visit.nc")


def _stem(attrs: dict[Any, Any]) -> str:
    return "_".join(str(attrs[key]) for key in ("role", "task", "repetition") if attrs[key] != "")
