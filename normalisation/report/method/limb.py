"""A limb's part of a visit's report: the muscles' forces, and the test on moments left out."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from normalisation.data.wording import capital
from normalisation.gain.limb.forces import GUESSED, sources_of
from normalisation.gain.limb.words import NO_PROOF
from normalisation.report.figures import page_figure
from normalisation.report.lanes import add_lanes
from normalisation.report.page import render
from normalisation.report.style import BLUE, GREY, ORANGE
from normalisation.report.text import joint_words
from normalisation.report.timeline import Timeline
from normalisation.study.model_names import muscles_label
from normalisation.visit.analysis.limb import held_out_table
from normalisation.visit.analysis.visit import Analysis
from spinemodel.limb.geometry import MUSCLE

_MOST_LANES = 12
_GUESS = "inferred: only a guess"
_LINES = {"recorded": (BLUE, "-"), _GUESS: (ORANGE, "--")}


def limb_section(analysis: Analysis, simulated: bool) -> str:
    """As HTML; empty unless the visit has muscle forces."""
    numbered = [each for each in enumerate(analysis.trials, start=1) if "muscle_force" in each[1]]
    if not numbered:
        return ""
    timeline = Timeline(numbered)
    peaks = _peaks(timeline.trials)
    plot = partial(_plot_forces, timeline, peaks[:_MOST_LANES])
    return render(
        "limb.html",
        figure=page_figure(plot, simulated=simulated, row_in=0.7),
        shown=min(len(peaks), _MOST_LANES),
        peaks=peaks,
        held_out=_held_out(analysis),
        is_single=sum(each.attrs["role"] == "calibration" for each in analysis.trials) == 1,
        no_proof=NO_PROOF,
        guessed=GUESSED if _GUESS in set(peaks["Source"]) else "",
        too_strong=_too_strong(timeline.trials),
    )


def _peaks(trials: Sequence[xr.Dataset]) -> pd.DataFrame:
    """A row for each muscle, the strongest pull first."""
    muscles = trials[0][MUSCLE].values.tolist()
    columns = {
        "Muscle": [muscles_label([name]) for name in muscles],
        "Source": np.where(sources_of(trials[0]) == "inferred", _GUESS, "recorded"),
    }
    for heading, name in (
        ("Peak force", "muscle_force"),
        ("Peak passive force", "passive_muscle_force"),
    ):
        # No force is known to more than two digits.
        highest = np.nan_to_num(_highest(trials, name))
        columns[f"{heading} (N)"] = np.array([round(float(f"{each:.2g}")) for each in highest])
    return pd.DataFrame(columns, muscles).sort_values("Peak force (N)", ascending=False)


def _highest(trials: Sequence[xr.Dataset], name: str) -> np.ndarray:
    return np.asarray(np.fmax.reduce([trial[name].max("time").values for trial in trials]))


def _too_strong(trials: Sequence[xr.Dataset]) -> str:
    muscles = trials[0][MUSCLE].values[_highest(trials, "activation") > 1].tolist()
    return ", ".join(muscles_label([name]) for name in muscles)


def _plot_forces(timeline: Timeline, peaks: pd.DataFrame, *, ax: Axes) -> None:
    whole, passive = (
        timeline.lines(name, **{MUSCLE: list(peaks.index)})
        for name in ("muscle_force", "passive_muscle_force")
    )
    lanes = add_lanes(ax, list(peaks["Muscle"]), [line[1] for line in whole])
    for lane, source, force, part in zip(lanes, peaks["Source"], whole, passive, strict=True):
        ax.plot(*part, color=GREY, lw=0.8, label="passive part", transform=lane)
        colour, dashes = _LINES[source]
        ax.plot(*force, color=colour, ls=dashes, lw=1.1, label=source, transform=lane)
    ax.set_ylabel("Force (N)")
    timeline.mark(ax)


def _held_out(analysis: Analysis) -> pd.DataFrame:
    rows = []
    for number, scores in (
        held_out_table(analysis.trials, analysis.factors).to_dict("index").items()
    ):
        trial = analysis.trials[int(str(number)) - 1]
        row = {"Trial": f"{number} {trial.attrs['task']}".strip()}
        for joint in trial["joint"].values:
            r2, rmse = (scores[f"held_out_{key}_{joint}"] for key in ("r2", "rmse"))
            said = f"{r2:.2f} ({rmse:.0f} N·m)" if np.isfinite(r2) else f"({rmse:.0f} N·m)"
            row[capital(joint_words(joint))] = said if np.isfinite(rmse) else ""
        rows.append(row)
    return pd.DataFrame(rows)
