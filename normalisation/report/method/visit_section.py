"""One visit's part of the report of `fit` or `normalise`."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.analysis.scores import REPORTED_JOINT, calibration_residual, load_unit
from normalisation.analysis.tables import side_table
from normalisation.analysis.visit import Analysis
from normalisation.methods.gain.names import Names
from normalisation.methods.gain.sites import sites_of
from normalisation.report.method import timeline
from normalisation.report.method.gains import gains_chart
from normalisation.report.method.methods_text import methods_paragraph
from normalisation.report.method.references import method_figures, method_tables
from normalisation.report.method.tables import for_reading, further_for_reading, sides_for_reading
from normalisation.report.method.verdict import Verdict
from normalisation.report.page import render
from normalisation.report.spine.sketch import SpineSketch
from normalisation.study.model import Study
from spinemodel.anatomy.reference import site_fascicles

_SCORES = {
    "rms_nm": "Residual ({})",
    "held_out_rms_nm": "When left out ({})",
    "r_sagittal": "r, L4/L5 sagittal",
    "r_lateral": "r, L4/L5 lateral",
}


def visit_section(
    study: Study, analysis: Analysis, verdict: Verdict, table: pd.DataFrame, scores: pd.DataFrame
) -> str:
    """The verdict, then the evidence for it, as HTML. `table` is the table of factors."""
    numbered = list(enumerate(analysis.trials, start=1))
    scaled = [(number, trial) for number, trial in numbered if "normalised" in trial]
    context: dict[str, Any] = {
        "visit": analysis.visit,
        "verdict": verdict,
        "gain": None,
        "figures": method_figures(
            analysis.method, analysis.trials, analysis.factors, study.simulated
        ),
        "tables": method_tables(analysis.method, analysis.factors),
        "unit": analysis.factors["factor"].attrs["units"],
        "factors": for_reading(table),
        "trials": _trial_table(analysis, scores),
        "envelopes": timeline.emg_chart(scaled, "normalised", study.simulated),
        "quality": _quality_table(analysis),
        "notes": analysis.notes(),
        "methods": methods_paragraph(study, analysis),
    }
    if analysis.method == "gain":
        context["gain"] = _gain_parts(analysis, numbered, table, study.simulated)
    return render("visit_section.html", **context)


def _gain_parts(
    analysis: Analysis, numbered: timeline.Numbered, table: pd.DataFrame, simulated: bool
) -> dict[str, Any]:
    truth = table["true_gain"].to_numpy() if "true_gain" in table else None
    spread = calibration_residual(analysis.trials)
    residual = pd.DataFrame(spread["residual"].transpose("joint", "axis").to_pandas())
    residual = residual.dropna(how="all").dropna(how="all", axis=1)
    loaded = [(number, trial) for number, trial in numbered if "predicted_moment" in trial]
    bearing = [(number, trial) for number, trial in numbered if "compression" in trial]
    return {
        "figure": gains_chart(
            analysis.factors, [*Names(analysis.trials[0]).labels().values()], truth, simulated
        ),
        "load_unit": load_unit(analysis.trials),
        "further": further_for_reading(table),
        "force_unit": analysis.factors["force_gain"].attrs["units"],
        "sides": sides_for_reading(side_table(analysis.factors))
        if "pair" in analysis.factors.dims
        else None,
        "moments": timeline.moments_chart(loaded, _places(residual), simulated),
        "residual": residual.rename_axis(index="Joint", columns=None).reset_index(),
        "spine": _spine_figure(analysis, simulated),
        "loads": timeline.spine_loads_chart(bearing, REPORTED_JOINT, simulated)
        if bearing
        else None,
        "load_limits": _load_limits([trial for _, trial in bearing]),
    }


def _load_limits(trials: list[xr.Dataset]) -> list[str]:
    """What the spine loads of these trials leave out."""
    limits = {
        "Trials without a measured load rest on the EMG and the gains alone, so a doubtful gain "
        "makes them doubtful.": any("moment" not in trial for trial in trials),
        "Where only moments are known, the joint force leaves out inertia, and any load that "
        "load_kg does not state.": any(
            "moment" in trial and "external_force" not in trial for trial in trials
        ),
        "Without a posture file, the spine counts as upright.": any(
            "posture" not in trial for trial in trials
        ),
        "Without pelvis_tilt, the pelvis counts as upright, which overstates compression and "
        "understates shear in a stoop.": any(
            "posture" in trial and "pelvis_tilt" not in trial for trial in trials
        ),
    }
    return _adjustment(trials) + [sentence for sentence, applies in limits.items() if applies]


def _adjustment(trials: list[xr.Dataset]) -> list[str]:
    """How much of the loads comes from the balancing, and not from the EMG."""
    if not (balanced := [trial for trial in trials if "moment" in trial]):
        return []
    change, stress = (
        np.sqrt(np.nanmean(np.concatenate([trial[name].values.ravel() for trial in balanced]) ** 2))
        for name in ("adjustment", "normalised")
    )
    return [
        "Muscle stresses from the EMG got the least change that balances the measured moments: "
        f"{change:.1f} N/cm², against stresses of {stress:.1f} (both root mean square). The nearer "
        "these two, the more the loads owe to the model."
    ]


def _spine_figure(analysis: Analysis, simulated: bool) -> SpineSketch | None:
    if analysis.anatomy is None:
        return None
    sites = sites_of(analysis.trials[0])
    fitted = [trial for trial in analysis.trials if trial.attrs["role"] == "calibration"]
    envelopes = (trial.variables["normalised"].transpose("channel", "time") for trial in fitted)
    peak = np.fmax.reduce([np.fmax.reduce(each.values, axis=1) for each in envelopes])
    driven = site_fascicles(analysis.anatomy, sites)
    stress = driven[0].copy(data=pd.DataFrame(np.where(driven, peak[:, None], np.nan)).mean())
    return SpineSketch(analysis.anatomy, stress, "Highest stress (N/cm²)", simulated)


def _places(residual: pd.DataFrame) -> list[tuple[str, str]]:
    """The joints and axes to draw: L4/L5 if it was fitted, or else the first few that were."""
    fitted = list(residual.stack().dropna().index)
    return [place for place in fitted if place[0] == REPORTED_JOINT][::-1] or fitted[:4]


def _trial_table(analysis: Analysis, scores: pd.DataFrame) -> pd.DataFrame:
    about = {"Role": "role", "Task": "task", "File": "file"}
    table = pd.DataFrame(
        [{name: trial.attrs[key] for name, key in about.items()} for trial in analysis.trials],
        pd.RangeIndex(1, len(analysis.trials) + 1, name="Trial"),
    )
    unit = load_unit(analysis.trials)
    known = scores[[name for name in _SCORES if name in scores]].dropna(how="all", axis=1)
    return table.join(known.rename(columns=lambda name: _SCORES[name].format(unit))).reset_index()


def _quality_table(analysis: Analysis) -> pd.DataFrame:
    files: dict[tuple[str, ...], list[str]] = {}
    for file, (channel, issue, severity, message, *_) in analysis.findings:
        files.setdefault((channel or "all", issue, severity, message), []).append(file)
    rows = [(", ".join(own) or "all trials", *finding) for finding, own in files.items()]
    rows.sort(key=lambda row: row[3] != "warning")
    return pd.DataFrame(rows, columns=["File", "Channel", "Issue", "Weight", "What to do"])
