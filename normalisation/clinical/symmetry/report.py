"""The page of `spinegain symmetry`."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.clinical.cohort import cohort_of
from normalisation.clinical.healthy import healthy_figure
from normalisation.clinical.panels import spoken
from normalisation.clinical.symmetry.figures import legs_figure, repetitions_figure
from normalisation.clinical.symmetry.norms import SETTLED_CONTROLS
from normalisation.clinical.symmetry.study import NOT_COMPARABLE, WITHIN_ERROR, SymmetryResults
from normalisation.clinical.symmetry.words import LEVELS, movement_words, summary, timing_words
from normalisation.clinical.symmetry.words import headline as headline
from normalisation.events.body import SIDES
from normalisation.events.cycles import OK
from normalisation.report.page import write_page
from normalisation.study.model import Visit
from normalisation.study.trials.cycles import is_control

DISCLAIMER = (
    "This supports a clinician's decision and does not make it. Alike EMG does not show that a "
    "leg is ready for sport."
)

_AXES = {"x": "Percent of the repetition", "y": "Share of the leg's maximum"}
_CHANGE_HEADINGS = {
    "muscle": "Muscle",
    "movement": "Movement",
    "from_session": "Since",
    "rmse_before": "Gap before",
    "rmse_after": "Gap after",
    "lights": "Light",
    "reading": "Reading",
}


def write_symmetry_page(
    path: Path, results: SymmetryResults, changes: pd.DataFrame, healthy: pd.DataFrame | None
) -> None:
    """The whole page: one view of everybody, then each person folded away."""
    cohort = cohort_of(
        summary(visit, is_control(results.study, visit), legs)
        for visit, legs in results.visits.items()
    )
    write_page(
        path,
        "clinical/symmetry/symmetry.html",
        title="Is the injured leg back?",
        simulated=results.simulated,
        disclaimer=DISCLAIMER,
        norms=norms_words(results.norms),
        cohort=cohort,
        first_figure=legs_figure(results.visits[cohort.latest[0].visit][0], results.simulated),
        # One visit at a time, so that few figures are ever in memory.
        sections=(_section(results, each.visit, changes) for each in cohort.summaries),
        failures=results.failures,
        healthy=None if healthy is None else healthy_figure(healthy, _AXES, results.simulated),
        recording=results.study.recording.describe(),
        notes=results.notes,
        filters=results.study.signal.describe(),
    )


def norms_words(norms: xr.Dataset) -> str:
    """Where the lights come from, and how far to trust that."""
    people = int(norms.attrs["people"])
    caveat = " So few make the norms provisional." if people < SETTLED_CONTROLS else ""
    return (
        f"The lights use the norms of {norms.attrs['source']}: n = {people} healthy people.{caveat}"
    )


def _section(results: SymmetryResults, visit: Visit, changes: pd.DataFrame) -> dict[str, Any]:
    rated, repetitions, trials, _ = results.visits[visit]
    left_out = repetitions[repetitions["status"] != OK]
    return {
        "name": str(visit),
        "injured": rated.attrs["injured_side"],
        "rows": [
            _row(rated.sel(movement=movement, muscle=muscle))
            for muscle, movement in product(rated["muscle"].values, rated["movement"].values)
        ],
        "change": _change_since(changes, *visit),
        "legs": legs_figure(rated, results.simulated) if len(results.visits) > 1 else None,
        "repetitions": repetitions_figure(trials, results.simulated),
        "found": len(repetitions),
        "left_out": [
            f"{row.file}, number {row.repetition}: {row.status}." for row in left_out.itertuples()
        ],
    }


def _row(cell: xr.Dataset) -> dict[str, Any]:
    light, verdict, later = (cell[name].item() for name in ("light", "verdict", "later_leg"))
    return {
        "muscle": spoken(cell["muscle"].item()).capitalize(),
        "movement": movement_words(cell["movement"].item()),
        "level": LEVELS[light],
        "light": "" if light == "none" else f"{light.capitalize()}:",
        "verdict": verdict,
        "timing": timing_words(later, cell["delay_ms"].item()),
        "is_later": later in SIDES,
        "remarks": "" if cell["status"] == OK else cell["status"].item(),
        # Three decimals, or a green and an amber gap could both read the same as the norm.
        "gap": _with_norm(cell, "rmse", 3),
        "cells": [
            *(_with_norm(cell, name, 2) for name in ("r_squared", "r_squared_aligned")),
            _onset(cell, "onset_difference_percent", "threshold"),
            _onset(cell, "tk_onset_difference_percent", "teager_kaiser"),
        ],
    }


def _with_norm(cell: xr.Dataset, metric: str, decimals: int) -> tuple[str, str]:
    value = cell[metric].item()
    mean, sd = (cell[name].sel(metric=metric).item() for name in ("norm_mean", "norm_sd"))
    # The published norms have two decimals, and a zero after them would claim a third.
    norm = (f"{each:z.{decimals}f}".removesuffix("0" * (decimals > 2)) for each in (mean, sd))
    return (
        "-" if np.isnan(value) else f"{value:z.{decimals}f}",
        "" if np.isnan(mean) else " ± ".join(norm),
    )


def _onset(cell: xr.Dataset, metric: str, detector: str) -> tuple[str, str]:
    if cell[metric].notnull() or cell["rmse"].isnull():
        return _with_norm(cell, metric, 0)
    reasons = cell["onset_status"].sel(detector=detector).to_series()
    lacking = reasons[reasons != OK]
    if len(lacking) == 2 and lacking.nunique() == 1:
        return "none", lacking.iloc[0]
    return "none", "; ".join(f"{leg}: {reason}" for leg, reason in lacking.items())


def _change_since(changes: pd.DataFrame, subject: str, session: str) -> pd.DataFrame:
    if changes.empty:
        return changes
    own = changes[(changes["subject"] == subject) & (changes["to_session"] == session)]
    if own.empty:
        return own
    own = own.sort_values("muscle", kind="stable").round(2)
    lights = zip(own["light_before"], own["light_after"], strict=True)
    same = own["rmse_before"] == own["rmse_after"]
    own = own.assign(
        movement=own["movement"].map(movement_words),
        muscle=own["muscle"].map(spoken).str.capitalize(),
        lights=[f"still {a}" if a == b else f"{a} to {b}" for a, b in lights],
        reading=own["reading"].mask(
            same & ~own["reading"].isin([WITHIN_ERROR, NOT_COMPARABLE]), "unchanged"
        ),
    )
    return own[list(_CHANGE_HEADINGS)].rename(columns=_CHANGE_HEADINGS)
