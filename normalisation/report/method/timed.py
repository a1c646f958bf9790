"""One visit's figures of onsets, bends, phases, and sums and ratios, under their tables."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.outcomes.settings import OutcomeSettings
from normalisation.report.figures import page_figure
from normalisation.report.muscles import channel_labels
from normalisation.report.style import ROW_IN
from normalisation.report.timed_figures import draw_bends, draw_onsets, plot_combined, plot_phases
from normalisation.report.timed_outcomes import timed_section
from normalisation.study.model import Study
from normalisation.study.trials.timed_inputs import timed_inputs
from normalisation.visit.analysis.cohort_outcomes import Columns

Plots = Iterator[tuple[str, Callable[..., object], str]]  # each one's table, drawing and caption

_MOST_PANELS = 5
_TRACED: dict[str, tuple[Callable[..., object], str, str, str]] = {
    "onsets": (draw_onsets, "trigger_s", "onset_s", "offset_s"),
    "flexion_relaxation": (draw_bends, "edges", "silent_s", "wakes_s"),
}


def visit_timed_section(
    study: Study, trials: Sequence[xr.Dataset], tables: Mapping[str, Columns]
) -> str:
    """As HTML; empty if the study asks for none of these outcomes."""
    labels = channel_labels(study.channels, trials[0]["channel"].values)
    figures = defaultdict(list)
    for name, plot, caption in (*_traces(trials, labels), *_summaries(study, tables, labels)):
        figure = page_figure(plot, simulated=study.simulated, row_in=1.3 * ROW_IN)
        figures[name].append((figure, caption))
    return timed_section(study, tables, figures)


def _traces(trials: Sequence[xr.Dataset], labels: Mapping[str, str]) -> Plots:
    panels: dict[tuple[str, str], list[tuple]] = {}
    for trial in trials:
        for name, (values, reason, _) in timed_inputs(trial).items():
            if name not in _TRACED or reason or "raw_outline" not in trial:
                continue
            trace, (_, anchor, *marks) = _outline(trial), _TRACED[name]
            # A channel that the trial lacks has no place among its values.
            own = pd.Index(values["channel"]).get_indexer(pd.Index(labels))
            times = (np.where(own < 0, np.nan, np.array(values[mark])[:, own]) for mark in marks)
            panels.setdefault((name, trial.attrs["task"]), []).extend(
                (trace, *each)
                for each in zip(values[anchor], *times, strict=True)
                if np.isfinite(each[0]).all()
            )
    for (name, task), found in panels.items():
        for first in range(0, len(found), _MOST_PANELS):
            traces, *columns = zip(*found[first : first + _MOST_PANELS], strict=True)
            what = "trigger" if name == "onsets" else "bend"
            yield (
                name,
                partial(_TRACED[name][0], traces, *map(np.array, columns), labels),
                f'The raw EMG of "{task}" at each {what}, in the order of trials.csv. '
                "Each muscle has its own scale. Check that the marks are where you would put them.",
            )


def _summaries(study: Study, tables: Mapping[str, Columns], labels: Mapping[str, str]) -> Plots:
    measure = study.section("outcomes", OutcomeSettings).measure
    if "phases" in tables:
        for task, own in pd.DataFrame(tables["phases"]).groupby("task", sort=False):
            if own[measure].notna().any():
                yield (
                    "phases",
                    partial(plot_phases, own, measure, labels),
                    f'The phases of "{task}".',
                )
    if "combined" in tables:
        for unit, own in pd.DataFrame(tables["combined"]).groupby("unit", sort=False):
            caption = f"{'Ratios' if unit == 'ratio' else 'Sums'} of muscles in each trial."
            if own["value"].notna().any():
                yield "combined", partial(plot_combined, own), caption


def _outline(trial: xr.Dataset) -> xr.DataArray:
    """The trial's `raw_outline` as a trace that swings between its bounds."""
    outline = trial.variables["raw_outline"]
    rows = outline.transpose("channel", "outline_step", "bound").values.reshape(
        outline.sizes["channel"], -1
    )
    time = outline.attrs["start_s"] + outline.attrs["step_s"] * (np.arange(rows.shape[1]) + 0.5) / 2
    return xr.DataArray(rows, {"channel": trial["channel"].values, "time": time})
