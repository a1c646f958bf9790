"""Sweeps of postures and loads, against cvxpy and against one case at a time."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spinemodel as sm
from normalisation.jobs.load_sweep import sweep_table
from spinemodel.balance.recruitment import least_peak, recruit
from spinemodel.balance.statics import case_of
from spinemodel.balance.stiffness import stiffness_at_rest, stiffness_per_newton
from spinemodel.balance.sweep_ranges import TOLERANCE

PERSON = sm.person_anatomy(sex="female", age_years=60)


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr("spinemodel.balance.ranges._DRAWS", 6)


@pytest.mark.parametrize("anatomy", [PERSON, sm.reference_anatomy()], ids=["person", "reference"])
def test_a_sweep_solves_the_cvxpy_statement(anatomy, monkeypatch):
    monkeypatch.setattr("spinemodel.balance.statics.BLOCK", 7)
    rng = np.random.default_rng(0)

    def between(low, high):
        return xr.DataArray(rng.uniform(low, high, 24), dims="case")

    posture = sm.trunk_posture(
        flexion_deg=between(-10, 110), bending_deg=between(-25, 25), twist_deg=between(-15, 15)
    )
    bracing, strength = between(-0.2, 0.3).clip(0), between(30, 100)
    sweep = sm.spine_loads(
        anatomy,
        posture,
        hand_load_kg=between(0, 50),
        reach_m=between(0.1, 0.7),
        cocontraction=bracing,
        max_stress_n_cm2=strength,
    )
    assert 0 < sweep["held"].sum() < 24
    stable = sm.stability(anatomy, sweep)
    for at in range(24):
        one = sweep.isel(case=at).assign_attrs(max_stress_n_cm2=strength[at].item())
        case = case_of(anatomy, one)
        problem, floor = (case.capacity(), case.muscle_moments()), case.floor(bracing[at].item())
        exact = recruit(*problem, "squared", floor)
        assert one["held"] == (exact is not None)
        if exact is None:
            needed = least_peak(*problem, floor) * strength[at].item()
            assert one["peak_stress_n_cm2"] == pytest.approx(needed, rel=1e-5)
            assert one["compression_n"].isnull().all() and not stable["stable"][at]
            continue
        stress = case.stress(exact[None])
        assert one["stress_n_cm2"].values == pytest.approx(stress[:, 0], abs=0.05)
        compression = case.disc_loads(stress)[0][:, 0]
        assert one["compression_n"].values == pytest.approx(compression, rel=2e-4)
        # The stiffness that the stable recruitment's cvxpy problem is built from.
        active = np.tensordot(one["tension_n"].values, stiffness_per_newton(case, 10), (0, 1))
        stiffness = np.concatenate([active, stiffness_at_rest(case)])
        assert stable["stiffness"].isel(case=at).values == pytest.approx(stiffness, abs=1e-6)


def test_lists_are_crossed_and_shared_dimensions_go_together():
    lifts = xr.Dataset({"kg": ("load", [5, 15]), "m": ("load", [0.5, 0.3])}, {"load": ["a", "b"]})
    sweep = sm.spine_loads(
        PERSON,
        sm.trunk_posture(flexion_deg=[0, 20, 40]),
        hand_load_kg=lifts["kg"],
        reach_m=lifts["m"],
        cocontraction=[0, 0.1],
    )
    assert sweep["held"].dims == ("flexion_deg", "load", "cocontraction")
    posture = sm.trunk_posture(flexion_deg=20)
    alone = sm.spine_loads(PERSON, posture, hand_load_kg=15, reach_m=0.3, cocontraction=0.1)
    picked = sweep.sel(flexion_deg=20, load="b", cocontraction=0.1)
    xr.testing.assert_allclose(
        picked.reset_coords(drop=True), alone.reset_coords(drop=True).rename(load="applied_load")
    )
    # A case picked from a sweep still knows its bracing.
    braced = [sm.least_cocontraction(PERSON, each)["compression_n"] for each in (picked, alone)]
    assert braced[0].values == pytest.approx(braced[1].values, rel=1e-5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"hand_load_kg": [5, 2000]}, "is 2000, outside the range"),
        ({"hand_load_kg": [5, np.nan]}, "is missing"),
        ({"hand_load_kg": [[5], [6]]}, "dimensions without names"),
        ({"hand_load_kg": xr.DataArray([5, 6], dims="joint")}, '"joint" of its own'),
        ({"cocontraction": xr.DataArray([0, 0.1], {"cocontraction": [1, 2]})}, "another name"),
    ],
)
def test_a_bad_sweep_is_refused(given, message):
    with pytest.raises(sm.ModelError, match=message):
        sm.spine_loads(PERSON, **given)


def test_each_case_of_the_command_is_that_of_its_own_run(spinegain):
    """Standing needs bracing, 50 kg a stronger person, and 200 kg is beyond anybody."""
    words = ["load", "--json", "--reach-m", 0.5, "--sex", "female"]
    _, out, _ = spinegain(*words, "--flexion-deg", 0, 40, "--hand-load-kg", 0, 50, 200)
    rows, kinds = json.loads(out)["rows"], set()
    assert len(rows) == 2 * 3 * 6
    for row in rows[1::6]:
        case = ["--flexion-deg", row["flexion_deg"], "--hand-load-kg", row["hand_load_kg"]]
        alone = json.loads(spinegain(*words, *case)[1])
        expected = alone | alone["joints"][row["joint"]] | alone["settings"]
        for key in row.keys() - {"joint"}:
            value = expected[key]
            near = pytest.approx(value, rel=1e-4, abs=1e-2) if isinstance(value, float) else value
            assert row[key] == near, (key, case)
        kinds.add((row["held"], row["compression_n"] is None))
    assert kinds == {(True, False), (False, False), (False, True)}


def test_the_command_writes_a_sweep(spinegain, tmp_path, monkeypatch):
    monkeypatch.setattr("normalisation.jobs.load_sweep._AT_ONCE", 5)
    words = ["load", "--flexion-deg", "30:60:15", "--reach-m", "0.3:0.6:0.1", "--no-ranges"]
    assert spinegain(*words, "--hand-load-kg", 10, "-o", tmp_path)[0] == 0
    table = pd.read_csv(tmp_path / "sweep.csv").query("joint == 'L5S1'")
    moment = table.pivot(index="flexion_deg", columns="reach_m", values="moment_sagittal_nm")
    assert (list(moment.index), list(moment)) == ([30, 45, 60], [0.3, 0.4, 0.5, 0.6])
    # Each 0.1 m moves the load, and half as far the arms, which weigh a tenth of the body.
    assert np.diff(moment) == pytest.approx(9.81 * 0.1 * (10 + 7.4 / 2), rel=0.05)
    assert (tmp_path / "load.png").read_bytes().startswith(b"\x89PNG")
    assert "Over these 12 cases" in spinegain(*words)[1]


@pytest.mark.parametrize("steps", ["0:90", "0:90:0", "90:0:10", "0,5", "0:inf:1"])
def test_steps_that_mean_nothing_are_refused(spinegain, steps):
    status, _, error = spinegain("load", "--flexion-deg", steps)
    assert status == 2 and "0:90:15" in error


def swept(settings, ranges, **steps):
    return sweep_table(PERSON, settings | {"recruitment": "stable"}, steps, ranges, lambda *_: None)


@pytest.mark.parametrize(
    ("settings", "steps"),
    [
        (
            {"hand": "left", "bending_deg": 8},
            {
                "flexion_deg": np.arange(5, 70, 8),
                "reach_m": [0.5, 0.2, 0.3, 0.6],
                "hand_load_kg": [1, 4, 7, 10, 13, 16, 300],
            },
        ),
        (
            {"flexion_deg": 35, "reach_m": 0.4},
            {
                "twist_deg": [-9, -3, 2, 7],
                "cocontraction": [0, 0.02, 0.05, 0.1],
                "hand_load_kg": np.arange(0, 30, 2),
            },
        ),
    ],
)
def test_interpolated_ranges_are_near_the_full_ones_and_decide_no_more(settings, steps):
    """The interpolation was chosen on other sweeps than these."""
    quick, full = (swept(settings, ranges, **steps) for ranges in ("quick", "full"))
    guessed = quick.pop("range_interpolated")
    assert guessed.mean() > 0.25 and not guessed[full["compression_n"].isna()].any()
    pd.testing.assert_frame_equal(quick[~guessed], full[~guessed], rtol=1e-6)
    ends = full.filter(regex="(low|high)_n$").columns
    assert quick[ends].isna().equals(full[ends].isna())
    off = (quick[ends] - full[ends])[guessed].abs().max(axis=1) / full["compression_n"][guessed]
    assert off.max() < TOLERANCE and off.median() < 0.005
    decided = quick["niosh_verdict"] != "undecided"
    assert quick["niosh_verdict"][decided].equals(full["niosh_verdict"][decided])
    assert (quick["niosh_verdict"] == full["niosh_verdict"]).mean() > 0.95


def test_ranges_that_cannot_be_interpolated_are_worked_out(monkeypatch):
    for name, value in {"_FEW": 4, "_FIRST": 2, "_BATCH": 2, "_MOST_KNOWN": 4}.items():
        monkeypatch.setattr(f"spinemodel.balance.sweep_ranges.{name}", value)
    monkeypatch.setattr("spinemodel.balance.sweep_ranges.TOLERANCE", 1e-9)
    table = swept({"flexion_deg": 30}, "quick", hand_load_kg=np.arange(9.0))
    loads = sm.spine_loads(PERSON, sm.trunk_posture(flexion_deg=30), hand_load_kg=np.arange(9.0))
    expected = sm.load_ranges(PERSON, loads)["compression_n"].sel(bound="high").T
    assert "range_interpolated" not in table
    np.testing.assert_allclose(table["compression_high_n"], expected.values.ravel(), rtol=1e-6)


def test_the_command_says_which_ranges_it_interpolated(spinegain, tmp_path, monkeypatch):
    for name, value in {"_FEW": 4, "_FIRST": 3, "_BATCH": 2}.items():
        monkeypatch.setattr(f"spinemodel.balance.sweep_ranges.{name}", value)
    monkeypatch.setattr("normalisation.jobs.load_sweep._AT_ONCE", 7)
    words = ["load", "--flexion-deg", 30, "--hand-load-kg", "1:4:1", "--max-stress-n-cm2", 50, 60]
    assert "of 3 cases are interpolated" in spinegain(*words, "-o", tmp_path)[1]
    said = pd.read_csv(tmp_path / "sweep.csv")["range_interpolated"].value_counts()
    assert said.to_dict() == {"no": 5 * 6, "yes": 3 * 6}
    assert "interpolated" not in spinegain(*words, "--full-ranges")[1]
