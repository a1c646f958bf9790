"""A spine load as the outcome that `compare` tests."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from normalisation.data.findings import judgement
from normalisation.gain.trials import is_plain
from normalisation.study.model import Study
from normalisation.study.trials.anatomy import anatomy_of
from normalisation.visit.analysis.spine.checks import NO_RANGE, load_findings
from normalisation.visit.analysis.spine.series import spine_loads
from normalisation.visit.analysis.spine.table import MEASURES, REPORTED_JOINTS, trial_rows

_NO_LOADS = (
    "[outcomes] asks for a spine load, which needs gains fitted on the spine model, and this visit "
    "has none."
)


def load_outcome(
    study: Study, trials: Sequence[xr.Dataset], factors: xr.Dataset | None, name: str
) -> tuple[list[tuple[Any, ...]], list[str]]:
    """One visit's rows of `outcome.csv`, with a joint for each channel, and why there are none."""
    if not trials:
        return [], []
    anatomy = anatomy_of(study, study.trials[0].subject)
    if factors is None or anatomy is None or is_plain(trials[0]["unit_moment"]):
        return [], [_NO_LOADS]
    # Stability is one number for the whole spine, and must not be tested twice.
    places = (
        {REPORTED_JOINTS[0]: "lumbar spine"}
        if name == "least_model_stiffness_nm_rad"
        else {joint: joint for joint in REPORTED_JOINTS}
    )
    rows, notes = [], []
    for at, (series, note) in sorted(spine_loads(trials, factors, anatomy, study.signal).items()):
        trial = trials[at].assign(series)
        # A comparison needs no range.
        judged = judgement(each for each in load_findings(trial, factors) if each != NO_RANGE)
        rows += [
            (
                "gain",
                row["task"],
                row["repetition"],
                places[row["joint"]],
                row[name],
                MEASURES[name],
                *judged,
            )
            for row in trial_rows(trial, factors)
            if row["joint"] in places
        ]
        notes += [note] * bool(note)
    return rows, notes
