"""The page of `spinegain gait`."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from normalisation.clinical.cohort import cohort_of
from normalisation.clinical.gait.figures import profile_figure, walks_figure
from normalisation.clinical.gait.study import GaitResults
from normalisation.clinical.gait.words import MOST_SENTENCES, findings, sentences, summary
from normalisation.clinical.gait.words import headline as headline
from normalisation.clinical.healthy import healthy_figure, standard_curves
from normalisation.events.cycles import OK
from normalisation.methods.profile.standard import CURVES
from normalisation.report.outcome_figures import GAIT_CYCLE
from normalisation.report.page import write_page
from normalisation.report.text import emg_words, join_words
from normalisation.study.model import Visit
from normalisation.study.trials.cycles import is_control

_HEADINGS = {
    "name": "Muscle",
    "channel": "Channel",
    "task": "Walk",
    "verdict": "Pattern",
    "relative_size": "Size",
    "shift_percent": "Shift (%)",
    "d2": "D²",
    "variance_ratio": "Variance ratio",
    "gain": "Gain",
    "strides": "Strides",
    "status": "Remarks",
}


def write_gait_page(path: Path, results: GaitResults) -> None:
    """The whole page: one view of everybody, then each person folded away."""
    cohort = cohort_of(
        summary(visit, is_control(results.study, visit), scores)
        for visit, scores in results.scores.items()
    )
    write_page(
        path,
        "clinical/gait/gait.html",
        title="Is this gait pattern standard?",
        simulated=results.simulated,
        cohort=cohort,
        first_figure=profile_figure(results.scores[cohort.latest[0].visit], results.simulated),
        # One visit at a time, so that only one figure is ever in memory.
        sections=(_section(results, each.visit) for each in cohort.summaries),
        failures=results.failures,
        source=results.standard.attrs["source"],
        cut_offs=cut_off_table(results.standard),
        healthy=_healthy(results),
        recording=results.study.recording.describe(),
        notes=results.notes,
        filters=results.study.signal.describe(),
    )


def _healthy(results: GaitResults) -> Figure | None:
    if not results.standard.data_vars:
        return None
    curves, unit = standard_curves(results.standard), results.standard.attrs["units"]
    if unit == "mV":  # as in each person's figure
        curves[list(CURVES)], unit = 1000 * curves[list(CURVES)], "µV"
    labels = {"x": GAIT_CYCLE, "y": emg_words(unit or "1")}
    return healthy_figure(curves, labels, results.simulated)


def cut_off_table(standard: xr.Dataset) -> pd.DataFrame:
    """The controls' own 95th percentile of D² at each speed; empty if the standard has none."""
    if "d2_95" not in standard:
        return pd.DataFrame()
    return pd.DataFrame(
        {
            "Task": standard["condition"],
            "Mean speed (m/s)": standard["speed_m_s"],
            "Profiles of controls": standard["profiles"].astype(int),
            "Their 95th percentile of D²": standard["d2_95"],
        }
    )


def _section(results: GaitResults, visit: Visit) -> dict[str, Any]:
    scores = results.scores[visit]
    table = findings(scores)
    found = sentences(table)
    table = table.round(2).replace({"status": {OK: ""}})
    return {
        "findings": found if len(found) > MOST_SENTENCES else [],  # else the headline has them
        "name": str(visit),
        "figure": profile_figure(scores, results.simulated) if len(results.scores) > 1 else None,
        "walks": walks_figure(scores, results.simulated) if scores.sizes["task"] > 1 else None,
        "table": table[list(_HEADINGS)].rename(columns=_HEADINGS),
        "lines": _stride_lines(scores, results.strides[visit]),
    }


def _stride_lines(scores: xr.Dataset, strides: pd.DataFrame) -> list[str]:
    lines = []
    for task, rows in strides.groupby("task", sort=False):
        speed = scores["speed_m_s"].sel(task=task).item()
        bad = rows.loc[rows["status"] != OK, "status"].value_counts()
        reasons = join_words(f"{count} ({reason})" for reason, count in bad.items()) or "none"
        walk = f'The walk "{task}"' if task else "The walk"
        lines.append(
            f"{walk}{f' at {speed:.2f} m/s' if speed > 0 else ''} has {len(rows)} "
            f"stride{'s' * (len(rows) != 1)}, found from the "
            f"{join_words(rows['found_from'].unique())}. Left out: {reasons}."
        )
    return lines
