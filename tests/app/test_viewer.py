"""What the page is given to draw."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from normalisation import read_visit
from normalisation.app.outline import outline
from normalisation.simulate.files import write_recording

TIME_S = np.arange(50_000) / 2000


@given(st.integers(0, TIME_S.size - 1), st.floats(0, 25), st.floats(0, 25), st.integers(10, 2000))
def test_a_single_sample_shows_at_every_zoom_and_in_its_place(at, before_s, after_s, bins):
    rows = np.zeros((2, TIME_S.size))
    rows[:, at] = 5, -5
    start_s, end_s = TIME_S[at] - before_s, TIME_S[at] + after_s
    time_s, low, high = outline(TIME_S, rows, start_s, end_s, bins)
    assert (np.nanmax(high[0]), np.nanmin(low[1])) == (5, -5)
    assert abs(time_s[np.nanargmax(high[0])] - TIME_S[at]) <= (end_s - start_s) / bins
    assert time_s.size <= 2 * bins + 2


def test_missing_values_and_missing_rows_are_gaps():
    rows = np.where((TIME_S > 4.9) & (TIME_S < 10.1), np.nan, 1)[None]
    kept = (TIME_S < 14.9) | (TIME_S > 20.1)
    _, low, _ = outline(TIME_S[kept], rows[:, kept], 0, 25, 5)
    np.testing.assert_array_equal(low, [[1, np.nan, 1, np.nan, 1]])


def test_the_envelope_is_the_one_that_a_run_uses(app, study):
    app.edit(cells=[(1, "start_s", 0.5)])
    shown = app.ask("trial/1/processed?start=0&end=4")["envelopes"]["EMG 2"]
    used = read_visit(study, "007")[1]["envelope"].sel(channel="EMG 2")
    assert shown["time"] == pytest.approx(used["time"].values)
    assert shown["low"] == pytest.approx(used.values, abs=1e-4)


def test_a_dead_channel_does_not_hide_the_faults_of_another(app, study, effort):
    def spoil(emg):
        emg[0], emg[1, 1500:1900] = 0, 0.01

    assert app.ask("trial/1/processed?start=0&end=4")["findings"] == []
    effort(study / "b.csv", [0.4, 0.1], 2, spoil)
    shown = app.ask("trial/1/processed?start=0&end=4")
    found = {(each["channel"], each["issue"]): each for each in shown["findings"]}
    assert found["EMG 1", "flat"]["severity"] == "error"
    stretch = found["EMG 2", "flat stretch"]
    assert (stretch["start_s"], stretch["end_s"]) == pytest.approx((1.5, 1.9), abs=0.01)
    assert list(shown["envelopes"]) == ["EMG 2"]
    app.edit(cells=[(1, "start_s", 2.0)])
    issues = [each["issue"] for each in app.ask("trial/1/processed?start=0&end=4")["findings"]]
    assert issues == ["flat"]


def test_a_force_has_the_sign_and_unit_that_the_study_gives_it(app, study):
    write_recording(study / "b.csv", {"EMG 1 (mV)": np.ones(9), "Pull (N)": np.arange(9.0)}, 1000)
    app.ask("setting", {"path": ["load", "force"], "value": "-Pull"})
    app.ask("setting", {"path": ["load", "true_unit"], "value": "lbf"})
    lane = app.ask("trial/1/raw")["lanes"][-1]
    assert (lane["unit"], lane["low"]) == ("lbf", list(range(0, -9, -1)))
