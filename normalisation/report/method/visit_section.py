"""One visit's part of the report of `fit` or `normalise`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from normalisation.data.findings import SEVERITIES
from normalisation.data.wording import capital
from normalisation.gain.names import Names
from normalisation.gain.settings import STRESS_RANGE
from normalisation.gain.sites import sites_of
from normalisation.report.figure_choice import chosen_format
from normalisation.report.figures import page_figure
from normalisation.report.method.fit import plot_moments
from normalisation.report.method.limb import limb_section
from normalisation.report.method.methods_text import methods_paragraph
from normalisation.report.method.opening import Opening, gain_opening, outcome_opening
from normalisation.report.method.references import method_figures, method_tables
from normalisation.report.method.tables import (
    for_reading,
    further_for_reading,
    synergists_for_reading,
    terms_for_reading,
)
from normalisation.report.method.timed import visit_timed_section
from normalisation.report.method.verdict import Verdict
from normalisation.report.muscles import by_muscle
from normalisation.report.outcomes import visit_outcome_section
from normalisation.report.page import render
from normalisation.report.spine.drawing import values_figure
from normalisation.report.spine.trial_loads import loads_section
from normalisation.report.text import axis_words, joint_words
from normalisation.report.timeline import Timeline, plot_envelopes
from normalisation.study.model import Study
from normalisation.visit.analysis.cohort_outcomes import Columns
from normalisation.visit.analysis.scores import calibration_residual, load_unit
from normalisation.visit.analysis.tables import side_table, synergist_table
from normalisation.visit.analysis.visit import Analysis
from spinemodel.anatomy.reference import site_fascicles

_BALANCE = ("explained", "predicted_over_measured", "residual_rms_nm")
_SCORES = {
    "rms_nm": "Error ({})",
    "held_out_rms_nm": "When left out ({})",
    "r_sagittal": "r, flexion and extension",
    "r_lateral": "r, side bending",
}


def visit_section(
    study: Study,
    analysis: Analysis,
    verdict: Verdict,
    table: pd.DataFrame,
    scores: pd.DataFrame,
    outcomes: Mapping[str, Columns],
    points: pd.DataFrame | None,
) -> str:
    """The verdict with its figures, the `outcomes`, then the evidence, as HTML.

    `table` is the table of factors, and `points` are a gain fit's `fit_points`.
    """
    method, factors, simulated = analysis.method, analysis.factors, study.simulated
    numbered, labels = list(enumerate(analysis.trials, start=1)), Names(analysis.trials[0]).labels()
    scaled = Timeline((number, trial) for number, trial in numbered if "normalised" in trial)
    sides = side_table(factors) if "pair" in factors.dims else None
    opening = Opening([], [])
    if points is not None:
        truth = {name: ("channel", table[name]) for name in ["true_gain"] if name in table}
        own = {analysis.visit: verdict}
        opening = gain_opening(study, own, factors.assign(truth), points, labels)
    elif "chosen" in outcomes:
        opening = outcome_opening(study, method, pd.DataFrame(outcomes["chosen"]))
    return render(
        "visit_section.html",
        verdict=verdict,
        opening=opening,
        results=visit_outcome_section(
            study, method, outcomes, verdict.messages, sides, "whole_trunk_gain" in factors
        )
        + visit_timed_section(study, analysis.trials, outcomes),
        loads=loads_section(study, analysis.trials, outcomes.get("spine_loads"))
        + limb_section(analysis, simulated),
        gain=_gain_parts(analysis, numbered, table, labels, simulated)
        if method == "gain"
        else None,
        figures=method_figures(method, analysis.trials, factors, simulated),
        tables=[(title, by_muscle(own, labels)) for title, own in method_tables(method, factors)],
        unit=factors["factor"].attrs["units"],
        factors=by_muscle(for_reading(table), labels),
        trials=_trial_table(analysis, scores),
        envelopes=page_figure(partial(plot_envelopes, scaled, "normalised"), simulated=simulated),
        quality=_quality_table(analysis, labels),
        notes=verdict.notes,
        methods=methods_paragraph(study, analysis),
    )


def _gain_parts(
    analysis: Analysis,
    numbered: list[tuple[int, xr.Dataset]],
    table: pd.DataFrame,
    labels: Mapping[str, str],
    simulated: bool,
) -> dict[str, Any]:
    spread = calibration_residual(analysis.trials)["residual"].transpose("joint", "axis")
    joints, axes = (spread[dim].values.tolist() for dim in ("joint", "axis"))
    errors = {
        (joints[joint], axes[axis]): spread.values[joint, axis]
        for joint, axis in np.argwhere(np.isfinite(spread.values))
    }
    loaded = [(number, trial) for number, trial in numbered if "predicted_moment" in trial]
    fitted = [each for each in loaded if each[1].attrs["role"] == "calibration"]
    others = [each for each in loaded if each[1].attrs["role"] != "calibration"]
    unit = analysis.factors["factor"].attrs["normalised_units"]
    figure = partial(page_figure, simulated=simulated)
    return {
        "scaled": "EMG above its resting level" if "emg_floor" in analysis.factors else "EMG",
        "gives": "the muscle's stress: the force in each square centimetre of its cross-section"
        if unit == "N/cm²"
        else "the muscle's part of the measured load",
        "stress_range": STRESS_RANGE,
        "load_unit": load_unit(analysis.trials),
        "further": by_muscle(further_for_reading(table), labels),
        "synergists": synergists_for_reading(synergist_table(analysis.factors))
        if "contrast" in analysis.factors.dims
        else None,
        "terms": terms_for_reading(analysis.factors),
        "balance": {name: analysis.factors[name].item() for name in _BALANCE},
        "force_unit": analysis.factors["force_gain"].attrs["units"],
        "moments": figure(partial(plot_moments, Timeline(fitted)), row_in=1.2),
        "predictions": others and figure(partial(plot_moments, Timeline(others)), row_in=1.2),
        "residual": _residual_table(errors),
        "spine": _spine_figure(analysis, simulated),
    }


def _residual_table(errors: Mapping[tuple[str, str], float]) -> pd.DataFrame:
    rows: dict[str, dict[str, Any]] = {}
    for (joint, axis), error in errors.items():
        row = rows.setdefault(joint, {"Joint": capital(joint_words(joint))})
        row[capital(axis_words(joint, axis))] = error
    return pd.DataFrame(rows.values())


def _spine_figure(analysis: Analysis, simulated: bool) -> Figure | None:
    """Only if figures are being saved: the bones take longer to draw than all the rest."""
    if analysis.anatomy is None or not chosen_format():
        return None
    sites = sites_of(analysis.trials[0])
    fitted = [trial for trial in analysis.trials if trial.attrs["role"] == "calibration"]
    envelopes = (trial.variables["normalised"].transpose("channel", "time") for trial in fitted)
    peak = np.fmax.reduce([np.fmax.reduce(each.values, axis=1) for each in envelopes])
    driven = site_fascicles(analysis.anatomy, sites)
    stress = driven[0].copy(data=pd.DataFrame(np.where(driven, peak[:, None], np.nan)).mean())
    return values_figure(analysis.anatomy, stress, "Highest stress (N/cm²)", simulated)


def _trial_table(analysis: Analysis, scores: pd.DataFrame) -> pd.DataFrame:
    unit, numbers = load_unit(analysis.trials), range(1, len(analysis.trials) + 1)
    columns: dict[str, Any] = {"Trial": numbers}
    for key in ("role", "task", "file"):
        columns[capital(key)] = [trial.attrs[key] for trial in analysis.trials]
    for name, heading in _SCORES.items():
        if name in scores and (known := scores[name].dropna().to_dict()):
            columns[heading.format(unit)] = [known.get(number, np.nan) for number in numbers]
    return pd.DataFrame(columns)


def _quality_table(analysis: Analysis, labels: Mapping[str, str]) -> pd.DataFrame:
    files: dict[tuple[str, ...], list[str]] = {}
    for each in sorted(analysis.findings, key=lambda each: SEVERITIES.index(each.severity)):
        names = ", ".join(labels.get(name, name) for name in each.channels) or "all"
        files.setdefault((names, each.kind, each.severity, each.text), []).extend(each.files)
    rows = [(*finding, ", ".join(own) or "all trials") for finding, own in files.items()]
    return pd.DataFrame(rows, columns=["Channel", "Finding", "How serious", "What to do", "File"])
