"""The table of spine loads: its sums by hand, its ranges against the truth, and its files."""

import html
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import normalisation as sg
import spinemodel as sm
from normalisation.data.findings import FAULT, Finding, with_findings
from normalisation.outcomes.settings import SpineLoad
from normalisation.report.spine.trial_text import STIFFNESS, load_words
from normalisation.signal.settings import SignalSettings
from normalisation.visit.analysis import predicted
from normalisation.visit.analysis.spine import doubt, series
from normalisation.visit.analysis.spine.table import MEASURES, trial_rows
from normalisation.visit.analysis.spine.unknowns import ASSUMED_REACH
from spinemodel.anatomy.reference import site_fascicles

TIME = 1e9 + np.arange(1001) / 100
TRIANGLE = 1 - abs(np.linspace(-1, 1, TIME.size))
PERSON = sm.person_anatomy(sex="male", age_years=40, height_m=1.78, mass_kg=80)
NO_FINDINGS = xr.Dataset({"factor": ("channel", [1.0])})


def row_of(
    shape=TRIANGLE,
    factors=NO_FINDINGS,
    ends=(0.8, 1.2),
    known=("moment", "external_force"),
    **about,
):
    """Compression from 1000 to 5000 N and back in 10 s; shear mostly backwards and to the left."""
    forces = {"compression": 1000 + 4000 * shape, "shear": 1400 * shape}
    forces |= {
        f"{name}_{end}": share * values
        for name, values in forces.items()
        for end, share in zip(("low", "high"), ends, strict=False)
    }
    forces |= {"shear_forward": 100 - 900 * shape, "shear_right": -300 * shape}
    variables = {name: (("joint", "time"), np.tile(each, (6, 1))) for name, each in forces.items()}
    others = dict.fromkeys(known, 0) | {"stability": ("time", 9 - 20 * shape)}
    attrs = {"role": "task", "task": "lift", "repetition": 1} | about
    return next(trial_rows(xr.Dataset(variables | others, {"time": TIME}, attrs), factors))


def test_a_triangle_gives_its_peaks_area_and_times_over_the_limits():
    expected = {
        "peak_compression_n": 5000,
        "peak_compression_low_n": 4000,
        "peak_shear_forward_n": -800,
        "peak_shear_right_n": -300,
        "cumulative_compression_kn_s": 30,
        "cumulative_compression_high_kn_s": 36,
        "duration_s": 10,
        "over_niosh_s": 4,
        "over_niosh_upper_s": 0,
        "over_frequent_shear_s": 5,
        "over_occasional_shear_s": 10 * 400 / 1400,
        "least_model_stiffness_nm_rad": -11,
    }
    row = row_of()
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=0.015)
    assert (row["niosh_verdict"], row["niosh_upper_verdict"], row["status"]) == (
        "above",
        "below",
        "ok",
    )


def test_there_is_no_verdict_inside_the_range_without_one_or_after_a_fault():
    assert row_of(ends=(0.6, 1.2))["niosh_verdict"] == "undecided"
    bare = row_of(ends=())
    assert (bare["niosh_verdict"], bare["status"]) == ("undecided", "no likely range")
    clipped = with_findings(NO_FINDINGS, [Finding("clipped", FAULT, channels=("RLE",))])
    faulty = row_of(factors=clipped)
    assert (faulty["niosh_verdict"], faulty["status"]) == ("undecided", "clipped")


def test_a_trial_without_a_posture_clears_nobody_and_a_known_bend_is_a_fault():
    row = row_of(known=())
    assert (row["niosh_verdict"], row["niosh_upper_verdict"]) == ("above", "undecided")
    bend = row_of(known=(), timed_inputs='{"flexion_relaxation": {}}')
    assert (row["severity"], bend["severity"]) == ("limit", "fault")


def test_a_gap_that_may_hide_the_peak_clears_nobody():
    row = row_of(np.where(TRIANGLE > 0.4, np.nan, TRIANGLE))
    assert row["peak_compression_high_n"] < 3400 and row["duration_s"] == pytest.approx(4, abs=0.03)
    assert (row["niosh_verdict"], row["severity"]) == ("undecided", "fault")
    empty = row_of(TRIANGLE * np.nan)
    assert np.isnan([empty[name] for name in MEASURES]).all()


def test_compare_offers_every_measure_of_the_table():
    assert set(SpineLoad.__args__) == set(MEASURES)


@pytest.fixture(scope="module")
def visit():
    efforts = [{"task": task} for task in ("extension", "flexion", "left_bending", "right_bending")]
    trials, _ = sg.simulate_person(1, efforts=efforts)
    return trials, sg.fit_factors(trials, "gain", None, PERSON)


def loads_of(trial, factors):
    return xr.Dataset(series.spine_loads([trial], factors, PERSON, SignalSettings())[0].series)


def width(loads):
    return float(np.log(loads["compression_high"][0].max() / loads["compression_low"][0].max()))


def with_limits(factors, times):
    """Gains that are all known to within a factor of `times`."""
    errors = xr.DataArray(np.random.default_rng(0).normal(size=factors.sizes["draw"]), dims="draw")
    return factors.assign(force_gain_draws=times ** (errors / 1.96) * factors["force_gain"])


def test_doubtful_gains_widen_the_range_most_where_no_load_was_measured(visit):
    (trial, *_), factors = visit
    sure, unsure = (with_limits(factors, times) for times in (1.01, 2))
    alone = trial.drop_vars("moment")
    free, balanced = (
        width(loads_of(each, unsure)) - width(loads_of(each, sure)) for each in (alone, trial)
    )
    assert free > 0.3 and free > balanced > 0


def test_drawn_bodies_keep_the_fitted_force_and_muscle_bounds_an_unknown_gain(visit):
    (trial, *_), factors = visit
    factors = with_limits(factors, 1)
    factors["force_gain_draws"][:, 0] = np.nan
    draws = doubt.draws_of(trial, factors, PERSON, np.full((10, 1), 0.5))
    driven = site_fascicles(PERSON, sm.STANDARD_SITES).values
    forces = np.array([gains * (driven @ body["pcsa_cm2"].values) for body, gains, _ in draws])
    np.testing.assert_allclose(forces[:, 1:] / factors["force_gain"].values[1:], 1)
    stress = 0.5 * forces[:, 0] / (driven[0] @ PERSON["pcsa_cm2"].values)
    assert 0 < stress.min() < 5 and 95 < stress.max() < 100


@pytest.fixture(scope="module")
def lift(visit):
    trial = visit[0][0].assign(envelope=0 * visit[0][0]["envelope"])
    lean = 50 * np.sin(np.pi * trial["time"] / trial["time"].max())
    return sg.with_held_weight(trial, PERSON, load_kg=15, flexion_deg=lean)


def test_the_range_of_a_lift_without_a_reach_holds_a_box_well_in_front(visit, lift):
    stated = loads_of(lift, visit[1])
    assumed = loads_of(lift.assign_attrs({ASSUMED_REACH: 1}), visit[1])
    posture = sm.trunk_posture(flexion_deg=50)
    near, far = (
        sm.spine_loads(PERSON, posture, hand_load_kg=15, reach_m=reach)["compression_n"][0].item()
        for reach in (None, 0.7)
    )
    assert stated["compression"][0].max() == pytest.approx(near, rel=0.12)
    assert stated["compression_high"][0].max() + 500 < assumed["compression_high"][0].max()
    assert assumed["compression_low"][0].max() < near < far < assumed["compression_high"][0].max()


def test_a_long_trial_s_moments_are_predicted_in_spans(visit, lift, monkeypatch):
    trial, factors = lift.assign(envelope=visit[0][0]["envelope"]), visit[1].assign(delay_s=0.1)
    monkeypatch.setattr(predicted, "_SAMPLES", 400)
    whole = sg.predict_moments(trial, factors, PERSON).variable
    xr.testing.assert_allclose(predicted.in_spans(trial, factors, PERSON), whole, atol=0.01)


def test_blocks_of_frames_change_nothing(visit, lift, monkeypatch):
    factors = visit[1].drop_vars("factor_low")
    whole = loads_of(lift, factors)
    monkeypatch.setattr(series, "_BLOCK", 17)
    xr.testing.assert_allclose(loads_of(lift, factors), whole, atol=0.01)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    efforts = [{"task": task} for task in ("extension", "flexion", "left_bending", "right_bending")]
    efforts += [{"role": "task", "task": "extension"}]
    return sg.simulate_study(tmp_path_factory.mktemp("loads") / "study", people=2, efforts=efforts)


@pytest.fixture(scope="module")
def fitted(study):
    sg.fit_study(study, study.parent / "out")
    return study.parent / "out"


def test_every_output_has_the_same_loads(fitted):
    table = pd.read_csv(fitted / "spine_loads.csv")
    assert len(table) == 2 * 5 * 6
    assert (table["peak_compression_low_n"] < table["peak_compression_n"]).all()
    assert (table["peak_compression_n"] < table["peak_compression_high_n"]).all()
    row = table.query("role == 'task' and joint == 'L4L5'").iloc[0]
    peak = pytest.approx(row["peak_compression_n"], rel=1e-5)
    over_time = pd.read_csv(fitted / "loads" / "simulated-01.task_extension_1.csv")
    assert over_time["L4L5 compression (N)"].max() == peak
    stored = sg.load_results(fitted)["visits/simulated-01/spine_loads"].sel(trial=5, joint="L4L5")
    assert stored["peak_compression_n"].item() == peak
    assert stored["niosh_verdict"].item() == row["niosh_verdict"]
    sheets = pd.read_excel(fitted / "summary.xlsx", None, engine="calamine")
    assert len(sheets["Spine loads"]) == len(table)
    assert sheets["Wide"]["extension_L4L5_peak_compression_n"][0] == peak
    page = (fitted / "report.html").read_text(encoding="utf-8")
    assert "Spine loads: mean (SD) over people" in page
    assert f"{round(row['peak_compression_n'], -1):.0f} (" in page


def test_the_stiffness_of_a_healthy_rest_is_not_passed_off_as_instability(fitted):
    (trial, *_), _ = sg.load_visit(sg.load_results(fitted), "simulated-01")
    effort = trial["compression"].sel(joint="L4L5")
    resting, working = (
        trial["stability"].sel(time=at).item() for at in (effort.idxmin(), effort.idxmax())
    )
    assert resting < 0 < working
    sheets = pd.read_excel(fitted / "summary.xlsx", None, engine="calamine")
    assert sheets["Spine loads"]["least_model_stiffness_nm_rad"][0] == pytest.approx(resting, 0.05)
    assert not [name for sheet in sheets.values() for name in sheet if "stabil" in name]
    page = html.unescape((fitted / "report.html").read_text(encoding="utf-8"))
    assert STIFFNESS in page and STIFFNESS in sheets["About"]["About"].tolist()
    assert "no sign of instability" in load_words("least_model_stiffness_nm_rad")


def test_a_standard_site_goes_by_its_plain_name(fitted):
    wide = pd.read_csv(fitted / "summary_wide.csv")
    ratios = pd.read_csv(fitted / "ratios.csv").query("muscle.str.contains('thoracis')")
    plain = wide["extension_thoracic_erector_spinae_ratio"]
    assert plain.tolist() == pytest.approx(ratios["ratio"].tolist())
    assert [name for name in wide if "iliocostalis" in name] == []


def test_compare_takes_a_spine_load_as_its_outcome(study, fitted, tmp_path):
    own = shutil.copytree(study, tmp_path / "study")
    with (own / "study.toml").open("a", encoding="utf-8") as file:
        file.write('\n[outcomes]\nspine_load = "cumulative_compression_kn_s"\n')
    # Each person twice, so that both groups have two.
    for name in ("subjects.csv", "trials.csv"):
        rows = pd.read_csv(own / name)
        rows = pd.concat([rows, rows.assign(subject=rows["subject"] + "b")])
        if name == "subjects.csv":
            rows["group"] = ["control", "control", "patient", "patient"]
        rows.to_csv(own / name, index=False)
    tables = sg.compare_study(own, tmp_path / "out")
    expected = pd.read_csv(fitted / "spine_loads.csv").query("role == 'task' and joint == 'L5S1'")
    found = tables["differences"].set_index("channel")
    assert list(found.index) == ["L5S1", "L4L5"] and set(found["unit"]) == {"kN s"}
    mean = expected["cumulative_compression_kn_s"].mean()
    assert found.loc["L5S1", ["mean", "mean_reference"]].tolist() == pytest.approx([mean] * 2, 0.01)
    assert "The outcome: Cumulative compression" in (tmp_path / "out/report.html").read_text(
        "utf-8"
    )
