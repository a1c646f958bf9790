"""What `fit` and `normalise` stored goes back into the steps, and holds all their tables."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spinegain as sg

SUBJECT = "simulated-02"
EFFORTS = [{"role": "calibration", "task": task, "duration_s": 4} for task in list(sg.EFFORTS)[:4]]
EFFORTS += [
    {"role": role, "task": task, "duration_s": 3}
    for role in ("task", "mvc")
    for task in ("extension", "flexion")
]
SETTINGS = """
[gain]
intervals = false

[mvc]
kind = "task-matched"

[outcomes]
co_contraction = [["RLE", "RRA"]]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = sg.simulate_study(tmp_path_factory.mktemp("in") / "study", people=2, efforts=EFFORTS)
    with (folder / "study.toml").open("a", encoding="utf-8") as file:
        file.write(SETTINGS)
    return folder


@pytest.fixture(scope="module", params=["gain", "mvc", "none"])
def run(request, study, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    return folder, sg.normalise_study(study, folder, method=request.param), sg.load_results(folder)


def csv(path):
    return pd.read_csv(path, encoding="utf-8-sig", keep_default_na=False, dtype=str)


def test_results_hold_every_cell_of_every_table(run):
    folder, _, stored = run
    files = sorted(folder.glob("*.csv"))
    assert {"summary", "summary_wide", "cohort", "co_contraction"} <= {each.stem for each in files}
    assert set(stored["tables"].children) == {each.stem for each in files}
    for path in files:
        written, kept = csv(path), sg.load_table(stored, path.name)
        assert (list(kept), len(kept)) == (list(written), len(written)), path.name
        for name, cells in written.items():
            numbers = pd.to_numeric(cells, errors="coerce")
            if numbers.notna().any() and kept[name].dtype.kind in "fi":
                np.testing.assert_allclose(kept[name], numbers, rtol=1e-7, err_msg=name)
            else:
                assert kept[name].fillna("").tolist() == cells.tolist(), (path.name, name)


def test_results_hold_every_series(run):
    folder, _, stored = run
    for trial in sg.load_visit(stored, SUBJECT)[0]:
        stem = "{role}_{task}_{repetition}".format(**trial.attrs)
        for path in folder.glob(f"*/{SUBJECT}.{stem}.csv"):
            rows = [
                each.values.reshape(-1, trial.sizes["time"])
                for each in trial.values()
                if "time" in each.dims
            ]
            rows = np.vstack([trial["time"].values, *rows])
            for name, column in pd.read_csv(path).dropna(axis=1, how="all").items():
                same = np.isclose(rows, column.values, rtol=2e-6, atol=1e-6, equal_nan=True)
                assert same.all(axis=1).any(), (path.name, name)
            stem = None
        assert stem is None or "normalised" not in trial


def test_every_form_of_stored_factors_gives_the_stored_emg(run):
    folder, returned, stored = run
    trials, factors = sg.load_visit(folder, SUBJECT)
    name = "gain" if "gain" in returned else "factor"
    forms = [factors, stored[f"visits/{SUBJECT}"], stored[f"visits/{SUBJECT}/factors"], stored]
    forms += [stored[f"visits/{SUBJECT}/factors"].to_dataset(), returned, returned[name]]
    forms += [returned.sel(subject=SUBJECT), pd.read_csv(folder / f"{name}s.csv")]
    trial = trials[5]
    for at, form in enumerate(forms):
        found = sg.normalise(trial["envelope"], form, task=trial.attrs["task"])
        found = found.sel(subject=SUBJECT) if "subject" in found.dims else found
        assert found.values == pytest.approx(trial["normalised"].values, rel=1e-5), at
        assert found.attrs["units"] == trial["normalised"].attrs["units"], at
    assert len(factors.to_dataframe()) == factors["factor"].size


def test_stored_factors_keep_their_unit_kind_and_doubts(run):
    _, returned, stored = run
    other = sg.make_signal(
        np.random.default_rng(0).normal(0, 50, (10, 4000)),
        list(sg.STANDARD_SITES),
        rate_hz=1000,
        unit="µV",
    )
    rms = sg.envelope(other)
    in_volts = (rms / 1000).assign_attrs(rms.attrs, units="V")
    fit, summary = sg.load_visit(stored, SUBJECT)[1], returned.sel(subject=SUBJECT)
    expected, found = (
        sg.normalise(each, form, task="flexion") for each, form in ((rms, fit), (in_volts, summary))
    )
    scale = 1000 if found.attrs["units"] == "V" else 1  # no normalisation leaves the unit alone
    assert scale * found.values == pytest.approx(expected.values)
    for words in ("multiplied by 0.798", "Doubtful factors"):
        assert (words in found.attrs["notes"]) == (words in expected.attrs["notes"])
    bare = returned["gain" if "gain" in returned else "factor"].sel(subject=SUBJECT)
    found = sg.normalise(rms, bare, task="flexion")
    assert found.values == pytest.approx(expected.values)
    assert "without their status" in found.attrs["notes"]
    with pytest.raises(sg.InputError, match="whole Dataset"):
        sg.normalise(rms, fit["factor"], task="flexion")


def test_a_stored_trial_gives_the_outcomes_of_the_tables(run):
    folder, _, stored = run
    rows = pd.read_csv(folder / "summary.csv").query("subject == @SUBJECT")
    rows = rows.query("role == 'task' and task == 'flexion'")
    series = stored[f"visits/{SUBJECT}/series"]["normalised"]
    summaries = [
        sg.amplitude_summary(sg.load_visit(stored, SUBJECT)[0][5]["normalised"]),
        sg.amplitude_summary(series.isel(sample=series["trial"] == 6)),
        sg.amplitude_summary(series).sel(trial=6),
    ]
    for summary in summaries:
        for name in ("mean", "peak", "integral"):
            assert summary[name].values == pytest.approx(rows[name].values, rel=1e-5)
        assert sg.side_ratios(summary["mean"]).size == 5


def test_a_stored_trial_and_its_gains_give_its_stored_moments(run):
    trials, factors = sg.load_visit(run[2], SUBJECT)
    if factors.attrs["method"] != "gain":
        with pytest.raises(sg.InputError, match="Only gains"):
            sg.predict_moments(trials[4].assign(unit_moment=0), factors)
        return
    found = sg.predict_moments(trials[4], factors)
    xr.testing.assert_allclose(found, trials[4]["predicted_moment"], rtol=1e-4, atol=1e-3)
    again = sg.fit_factors(trials, "gain")
    assert again["factor"].values == pytest.approx(factors["factor"].values, rel=1e-3)
    assert again.attrs["anatomy"] == factors.attrs["anatomy"]


def test_what_is_not_stored_is_refused_by_name(run):
    with pytest.raises(sg.InputError, match='Did you mean "simulated-02"'):
        sg.load_visit(run[2], "simulated_02")
    with pytest.raises(sg.InputError, match='Did you mean "summary"'):
        sg.load_table(run[2], "sumary")
    with pytest.raises(sg.InputError, match="load_visit"):
        sg.amplitude_summary(run[2])
