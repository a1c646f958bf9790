"""Curves over a stride say so, share their scales, and are drawn over each other."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from normalisation import simulate_gait_study
from normalisation.clinical.gait.figures import profile_figure, walks_figure
from normalisation.clinical.gait.study import analyse_gait
from normalisation.report.outcome_figures import curve_figures
from normalisation.study.files import read_study
from normalisation.study.trials.outcome_inputs import walked_tasks
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import Execution

PEAKS = {("slow", "SOL"): 20, ("slow", "TA"): 5, ("fast", "SOL"): 80, ("fast", "TA"): 10}


def drawn_peaks(unit, walks):
    """Each figure's caption and label, and how high above its floor each curve reaches."""
    rows = [
        {"subject": "a", "task": task, "channel": name, "muscle": name, "side": "", "unit": unit}
        | {"percent": at, "mean": peak * at / 100, "sd": 0.0, "severity": "ok"}
        for ((task, name), peak), at in product(PEAKS.items(), range(101))
    ]
    found = []
    for figure, caption in curve_figures(pd.DataFrame(rows), None, False, walks):
        (ax,) = figure.axes
        curves = [line for line in ax.lines if len(line.get_xdata()) == 101]
        placed = [(c.get_transform() - ax.transData).transform(c.get_xydata()) for c in curves]
        found.append((caption, ax.get_xlabel(), np.array([np.ptp(xy[:, 1]) for xy in placed])))
    return found


def test_normalised_walks_share_one_scale_and_are_overlaid():
    slow, fast, both = drawn_peaks("%MVC", {"slow", "fast"})
    assert all("gait cycle" in label for _, label, _ in (slow, fast, both))
    assert np.append(slow[2], fast[2]) / fast[2][0] * 80 == pytest.approx([20, 5, 80, 10])
    assert "together" in both[0] and both[2] / fast[2][0] * 80 == pytest.approx([20, 5, 80, 10])


def test_millivolts_share_a_scale_only_within_a_muscle_and_other_tasks_none():
    slow, fast, _ = drawn_peaks("mV", {"slow", "fast"})
    assert slow[2] / fast[2] == pytest.approx([0.25, 0.5]) and np.ptp(fast[2]) < 1e-9
    slow, fast = drawn_peaks("%MVC", ())
    assert slow[2] == pytest.approx(fast[2]) and slow[1] == "% of the repetition"


def test_the_gait_report_gives_a_muscle_one_scale_and_overlays_its_walks(tmp_path):
    study = read_study(simulate_gait_study(tmp_path / "walks", controls=0))
    assert walked_tasks(study) == {"slow", "fast"}
    (scores,) = analyse_gait(study, VisitCache(tmp_path), Execution()).scores.values()
    figure, together = profile_figure(scores, True), walks_figure(scores, True)
    tops = np.reshape([ax.get_ylim()[1] for ax in figure.axes], (2, 4))
    assert tops[0] == pytest.approx(tops[1]) and "gait cycle" in figure.get_supxlabel()
    assert (tops[0] > 1000 * scores["profile"].max(["task", "percent"]).values).all()
    for ax, channel in zip(together.axes, scores["channel"].values, strict=True):
        assert [line.get_label() for line in ax.lines] == ["slow", "fast"]
        expected = 1000 * scores["profile"].sel(channel=channel).transpose("task", ...).values
        assert np.array([line.get_ydata() for line in ax.lines]) == pytest.approx(expected)
