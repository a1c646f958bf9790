"""One visit by every method that its trials allow."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.findings import NOTE, Finding
from normalisation.data.history import notes_of
from normalisation.data.settings import Settings
from normalisation.gain.trials import is_plain
from normalisation.methods.comparison.settings import CompareSettings
from normalisation.methods.comparison.visit import BASELINE, summarise_visit
from normalisation.methods.registry import fit_factors, method_names
from normalisation.study.files import method_settings
from normalisation.study.model import Study, Visit
from normalisation.study.trials.anatomy import anatomy_of
from normalisation.study.trials.loading import load_trials
from normalisation.study.unused_cells import unused_by_methods
from normalisation.visit.analysis.findings import outcome_by_method
from normalisation.visit.analysis.further import further_by_method
from normalisation.visit.analysis.placed import by_row
from normalisation.visit.analysis.tables import factor_table
from normalisation.visit.diagnosis.diagnose import diagnose, setup_of
from normalisation.visit.diagnosis.reach import reach_factors, reach_trials

_FACTOR_COLUMNS = [
    *("method", "task", "channel", "factor", "unit", "max_stress", "status", "severity"),
    *("reference", "reference_unit", "reference_trial"),
]


class VisitResult(NamedTuple):
    """All that is kept of a visit. `descriptions` and `left_out` are by method."""

    summary: xr.Dataset
    factors: pd.DataFrame
    descriptions: dict[str, str]
    left_out: dict[str, str]
    notes: list[str]
    outcome: pd.DataFrame
    further: pd.DataFrame  # latencies and the other measures beside the chosen outcome
    mistakes: Sequence[str] = ()  # a sentence for each
    findings: Sequence[Finding] = ()  # about the recordings, by row; lists, out of the cache


def compared_methods(study: Study) -> list[str]:
    """Those of `[compare]`, or else all. Unnormalised EMG is what each is judged against."""
    chosen = study.section("compare", CompareSettings).methods
    return [name for name in method_names() if not chosen or name in (*chosen, BASELINE)]


def compare_visit(
    study: Study, visit: Visit, trials: list[xr.Dataset] | None = None
) -> VisitResult:
    """Fit each method to the visit's trials, which may be loaded already, and keep a summary."""
    trials, anatomy = trials or load_trials(study, *visit), anatomy_of(study, visit.subject)
    if "unit_moment" in trials[0] and is_plain(trials[0]["unit_moment"]):
        anatomy = None

    def fit(method: str, chosen: Sequence[xr.Dataset]) -> xr.Dataset:
        return fit_factors(chosen, method, _settings(study, method), anatomy)

    diagnosis = diagnose(trials, setup_of(study, visit, trials, anatomy))
    fitted, left_out = {}, {}
    for method in compared_methods(study):
        try:
            fitted[method] = reach_factors(fit(method, trials), diagnosis.findings, trials)
        except InputError as error:
            if method == BASELINE:  # it needs nothing, so the fault is in the trials themselves
                raise
            left_out[method] = str(error)
    summary = summarise_visit(trials, fitted, fit, study.section("compare", CompareSettings))
    notes = [each.text for each in diagnosis.mistakes]
    notes += [note for data in (*trials, summary) for note in notes_of(data)]
    notes += [
        f"{', '.join([*each.files, *each.channels])}: {each.text}"
        for each in diagnosis.others
        if each.severity != NOTE
    ]
    notes += [
        f"{method}: {note}"
        for method, factors in fitted.items()
        for note in notes_of(factors)
        if note not in notes
    ]
    notes += unused_by_methods(study, trials, "compare", list(fitted))
    judged = reach_trials(trials, diagnosis.findings)
    outcome, messages = outcome_by_method(study, judged, fitted)
    further, missing = further_by_method(study, judged, fitted)
    return VisitResult(
        summary,
        _factor_table(fitted),
        {method: factors.attrs["description"] for method, factors in fitted.items()},
        left_out,
        list(dict.fromkeys(notes + messages + missing)),
        outcome,
        further,
        [each.sentence for each in diagnosis.mistakes],
        by_row(diagnosis.findings, study, trials),
    )


def _settings(study: Study, method: str) -> Settings:
    settings = method_settings(study, method)
    # A comparison uses no interval, and they are most of the cost of a fit.
    return settings.model_copy(update={"intervals": False}) if method == "gain" else settings


def _factor_table(fitted: dict[str, xr.Dataset]) -> pd.DataFrame:
    table = pd.concat(
        factor_table(factors).rename(columns={"gain": "factor"}).assign(method=method)
        for method, factors in fitted.items()
    )
    return table[[column for column in _FACTOR_COLUMNS if column in table]]
