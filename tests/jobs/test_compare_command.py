import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.power import TTestIndPower

from normalisation import compare_study, register_method
from normalisation.methods.comparison.settings import CompareSettings
from normalisation.methods.registry import method_names
from normalisation.visit.analysis.planning import (
    SHARED_WITH_REFERENCE,
    sample_sizes,
    shrinks_differences,
)

SETTINGS = '[signal]\npreset = "envelope"\n'


def write_study(folder, strengths, force=True, settings=""):
    """Ready envelopes of a knee test: EMG is proportional to force, and sized by the electrode."""
    folder.mkdir()
    rows = []
    for number, (subject, strength) in enumerate(strengths.items(), 1):
        for role, top in {"task": 200, "mvc": strength}.items():
            load = np.minimum(np.linspace(0.01, 1.5, 300), 1) * top
            columns = {"Time (s)": np.arange(300) / 50, "VL (mV)": load * number / 2000}
            columns |= {"RF (mV)": load / number / 1000} | ({"Force (N)": load} if force else {})
            pd.DataFrame(columns).to_csv(folder / f"{number}{role}.csv", index=False)
            rows.append((subject, role, "push", f"{number}{role}.csv"))
    trials = pd.DataFrame(rows, columns=["subject", "role", "task", "file"])
    trials.to_csv(folder / "trials.csv", index=False)
    trials[["subject"]].drop_duplicates().to_csv(folder / "subjects.csv", index=False)
    (folder / "study.toml").write_text(SETTINGS + settings, encoding="utf-8")
    return folder


def test_a_bad_subject_loses_no_other(spinegain, tmp_path):
    study = write_study(tmp_path / "study", {"<b>": 400, "b": 500, "c": 600})
    (study / "3task.csv").write_text("Time (s),VL (mV)\n")
    out = tmp_path / "out"
    status, printed, errors = spinegain("compare", study, "-o", out, "--workers", 1)
    assert status == 2
    assert "no result for c" in errors
    assert "Left out, as these trials do not allow them: gain," in printed
    assert "day to day" not in printed and "Does my finding" not in printed
    assert list(pd.read_csv(out / "failed.csv")["subject"]) == ["c"]
    variance = pd.read_csv(out / "variance.csv")
    assert list(variance) == ["method", "level_kind", "variance"]
    assert set(variance["level_kind"]) == {"absolute", "relative"}
    left_out = set(pd.read_csv(out / "left_out.csv")["method"])
    assert set(variance["method"]) == set(method_names()) - left_out
    activity = pd.read_csv(out / "activity.csv").query("method == 'mvc' and level == 100")
    np.testing.assert_allclose(activity["activity"], [25, 25, 20, 20], rtol=0.02)
    page = (out / "report.html").read_text(encoding="utf-8")
    top, _, unasked = page.partition("What this study cannot ask")
    assert "day to day" not in top and "day to day" in unasked and "two groups" in unasked
    assert top.index("Without a result") < top.index("<figure") < top.index("<h3>Faults")
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_a_study_without_force_and_a_method_of_ones_own(tmp_path):
    study = write_study(tmp_path / "study", {"a": 400, "b": 600}, force=False)

    def fit_mean_mvc(trials, settings, anatomy):
        return (1 / trials[1]["envelope"].mean("time")).assign_attrs(normalised_units="1")

    register_method("mean-mvc", fit_mean_mvc)
    try:
        tables = compare_study(study, tmp_path / "out")
    finally:
        register_method("mean-mvc", None)
    assert tables["variance"].empty
    cv = tables["cv"].query("method == 'mean-mvc' and level_kind == 'task'")
    np.testing.assert_allclose(cv["cv_percent"], [100 * np.sqrt(2) / 5] * 2, rtol=1e-6)
    assert "no force or torque" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_one_subject_without_a_test_trial(spinegain, tmp_path):
    study = write_study(tmp_path / "study", {"a": 400})
    trials = pd.read_csv(study / "trials.csv")
    trials[trials["role"] == "mvc"].to_csv(study / "trials.csv", index=False)
    status, printed, _ = spinegain("compare", study, "-o", tmp_path / "out")
    assert status == 0
    assert "only one subject" in printed
    assert set(pd.read_csv(tmp_path / "out/factors.csv")["method"]) == {"mvc", "none"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [("[compare]\nabsolute_level = 5", "absolute_levels"), ("[mvc]\nwindow_s = -1", "window_s")],
)
def test_a_slip_in_the_settings_stops_the_run(spinegain, tmp_path, settings, words):
    study = write_study(tmp_path / "study", {"a": 400}, settings=settings)
    status, _, errors = spinegain("compare", study, "-o", tmp_path / "out")
    assert status == 2
    assert words in errors
    assert not (tmp_path / "out").exists()


def test_chosen_methods_and_the_people_that_each_needs(spinegain, tmp_path):
    strengths = {"a": 400, "b": 500, "c": 600, "d": 900}
    settings = '[compare]\nmethods = "mean"\ndifference_percent = 30\n'
    study, out = write_study(tmp_path / "study", strengths, settings=settings), tmp_path / "out"
    status, printed, _ = spinegain(
        "compare", study, "-o", out, "--methods", "MVC,peak", "--workers", 1
    )
    assert status == 0 and "Left out" not in printed
    assert set(pd.read_csv(out / "factors.csv")["method"]) == {"mvc", "peak", "none"}
    sizes = pd.read_csv(out / "sample_size.csv").query("channel == 'VL'").set_index("method")
    assert list(sizes.index) == ["mvc", "none"]  # one day of one trial, and nothing for peak
    # The same load is a share of each one's strength, and each electrode has its own size.
    for method, spread in {"mvc": list(strengths.values()), "none": [1, 2, 3, 4]}.items():
        effect = np.log(1.3) / np.log(spread).std(ddof=1)
        people = np.ceil(TTestIndPower().solve_power(effect, alpha=0.05, power=0.8))
        assert sizes.loc[method, "people"] == people
    status, _, errors = spinegain("compare", study, "-o", out, "--methods", "mcv")
    assert status == 2 and "mvc" in errors


def test_a_sample_size_carries_faults_and_what_makes_people_alike():
    doubts = {
        "gain": ("mostly from the population; wide interval", "limit"),
        "mvc": ("clipped", "fault"),
        "submaximal": ("ok", "ok"),
    }
    rows = [(method, size, size, *doubts[method]) for method in doubts for size in (1, 2, 3)]
    table = pd.DataFrame(rows, columns=["method", "subject", "value", "status", "severity"])
    sizes = sample_sizes(
        table.assign(task="a", channel="b", session="", group=""), CompareSettings()
    )
    assert sizes["status"].tolist() == [
        "mostly from the population",
        "clipped",
        SHARED_WITH_REFERENCE,
    ]
    assert list(map(shrinks_differences, sizes["status"])) == [True, False, True]
