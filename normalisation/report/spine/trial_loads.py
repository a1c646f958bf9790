"""The spine loads in one visit's part of a report: verdicts, tables and the figure."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.report.figures import page_figure
from normalisation.report.outcomes import DOUBTFUL, has_doubts
from normalisation.report.page import render
from normalisation.report.spine import trial_text
from normalisation.report.spine.load_plots import plot_spine_loads
from normalisation.report.timeline import Timeline
from normalisation.study.model import Study
from normalisation.study.unused_cells import with_rows
from normalisation.visit.analysis.cohort_outcomes import Columns
from normalisation.visit.analysis.spine.checks import load_limits
from normalisation.visit.analysis.spine.table import REPORTED_JOINTS

_MOST_TRIALS = 4


def loads_section(study: Study, trials: Sequence[xr.Dataset], columns: Columns | None) -> str:
    """As HTML, from the visit's trials and its `columns` of `spine_loads.csv`."""
    if not columns:
        return ""
    table, by_row = pd.DataFrame(columns), dict(with_rows(study, trials))
    numbers = {row: number for number, row in enumerate(by_row, 1)}
    top = trial_text.heaviest(table).sort_values("peak_compression_n", ascending=False)
    shown = sorted(top["trial"].unique()[:_MOST_TRIALS])
    timeline = Timeline((numbers[row], by_row[row]) for row in shown)
    loaded = [trial for trial in trials if "compression" in trial]
    title, summary = trial_text.load_summary(table)
    return render(
        "spine_loads.html",
        title=title,
        verdicts=trial_text.verdicts(table),
        meaning=trial_text.MEANING,
        stiffness=trial_text.STIFFNESS,
        summary=summary,
        doubtful=DOUBTFUL * has_doubts(summary),
        figure=page_figure(
            partial(plot_spine_loads, timeline), simulated=study.simulated, row_in=1.25
        ),
        is_selection=top["trial"].nunique() > len(shown),
        trials=trial_text.every_trial(table[table["joint"].isin(REPORTED_JOINTS)], numbers),
        assumed=[
            *_adjustment(loaded),
            *dict.fromkeys(each.text for trial in loaded for each in load_limits(trial)),
        ],
    )


def _adjustment(trials: list[xr.Dataset]) -> list[str]:
    """How much of the loads comes from the balancing, and not from the EMG."""
    if not (balanced := [trial for trial in trials if "moment" in trial]):
        return []
    change, stress = (
        np.sqrt(np.nanmean(np.concatenate([trial[name].values.ravel() for trial in balanced]) ** 2))
        for name in ("adjustment", "normalised")
    )
    return [
        "To balance the measured load, the model changed the muscle stresses from the EMG by "
        f"typically {change:.1f} N/cm², against stresses of {stress:.1f} (both root mean square). "
        "The larger that change, the more these loads owe to the model."
    ]
