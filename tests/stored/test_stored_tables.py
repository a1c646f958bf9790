"""A `results.nc` of format 2 opens in every later release. Never write it again.

It holds two simulated people's short extensions, normalised by their MVC.
"""

from pathlib import Path

import pytest

import normalisation as sg

FOLDER = Path(__file__).parent


def test_format_2_has_its_tables_and_its_trials():
    stored = sg.load_results(FOLDER / "results_2.nc")
    assert (stored.attrs["format_version"], stored.attrs["simulated"]) == (2, 1)
    rows = sg.load_table(stored, "summary").query("subject == 'simulated-02' and role == 'task'")
    (task, _), factors = sg.load_visit(stored, "simulated-02")
    means = sg.amplitude_summary(sg.normalise(task["envelope"], factors))["mean"]
    assert means.to_series().to_dict() == pytest.approx(
        dict(zip(rows["channel"], rows["mean"], strict=True)), rel=1e-5
    )


@pytest.mark.parametrize("name", ["results_1.nc", "results_1_whole_trunk.nc"])
def test_format_1_gives_its_trials_and_says_that_it_has_no_tables(name):
    stored = sg.load_results(FOLDER / name)
    (trial, *_), factors = sg.load_visit(stored, "simulated-01")
    assert "unit_moment" in trial
    for gains in (factors, stored):
        found = sg.normalise(trial["envelope"], gains).squeeze()
        assert found.values == pytest.approx(trial["normalised"].values, rel=1e-5)
    with pytest.raises(sg.InputError, match="Read its CSV file"):
        sg.load_table(stored, "summary")
