"""The whole-trunk estimator on simulated people; benchmarks/validation has the exact figures."""

import numpy as np
import pytest
import xarray as xr

import spinemodel
from normalisation import fit_factors, simulate_person
from normalisation.data.factors import with_remarks
from normalisation.data.findings import FAULT, LIMIT, Finding, findings_of
from normalisation.gain.bounds import normalised_limits
from normalisation.gain.sides import side_findings
from normalisation.gain.status import SHIFT_HIDDEN
from normalisation.simulate.people import Traits
from normalisation.simulate.trials import simulate_trials
from normalisation.simulate.whole_trunk import any_person
from normalisation.visit.analysis.tables import side_table
from spinemodel.anatomy.reference import site_fascicles
from spinemodel.external import cable_force

SPARED = {"LTE": 0.55, "LLE": 0.55}


def visit(number, **traits):
    person = any_person(number, 2026, Traits(**traits))
    return person, simulate_trials(person, raw=False)


def with_emg_times(trial, factor):
    return trial.assign(envelope=trial["envelope"].copy(data=factor * trial["envelope"].values))


def fitted(trials, anatomy, **settings):
    return fit_factors(trials, "gain", settings, anatomy)


def beside_truth(person, trials):
    both = [fitted(trials, person.anatomy, estimator=e) for e in ("whole-trunk", "paper")]
    return [each.assign(true=person.truth()["gain"]) for each in both]


@pytest.fixture(scope="module")
def one():
    return visit(1)


def test_healthy_people_get_close_gains_and_every_estimator_is_honest():
    # A person's ten errors go together, so it takes many people to count the intervals that hold.
    fits = zip(*(beside_truth(*visit(number)) for number in range(1, 25)), strict=True)
    best, paper = (xr.concat(each, "person") for each in fits)
    errors = [abs(each["factor"] / each["true"] - 1) for each in (best, paper)]
    assert errors[0].median() < 0.25 < errors[1].median()
    for found, error in zip((best, paper), errors, strict=True):
        held = (found["factor_low"] <= found["true"]) & (found["true"] <= found["factor_high"])
        assert held.mean() >= 0.9
        assert ((found["status"] == "ok") & (error > 0.5)).mean() <= 0.025
    assert (best["status"] == "ok").mean() > 0.25
    assert (best["side_verdict"].sel(pair="back muscles") == "differs").mean() <= 0.1
    xr.testing.assert_allclose(best["paper_gain"], paper["factor"])
    xr.testing.assert_allclose(best["factor"], paper["whole_trunk_gain"])


def test_a_spared_side_shows():
    people = [visit(number, deficit=SPARED) for number in range(1, 6)]
    fits = [fitted(trials, person.anatomy, intervals=False) for person, trials in people]
    ratios = [found["side_ratio"].sel(pair="back muscles") for found in fits]
    assert np.median(ratios) < 0.75
    assert next(side_findings(fits[np.argmin(ratios)])).sentence.startswith(
        "The left back muscles work less than the right: at about"
    )


def test_no_amplifier_matters_and_a_mirror_image_gets_mirrored_gains(one):
    person, trials = one
    found, louder = fitted(trials, person.anatomy), 10.0 ** np.arange(-5, 5)[:, None]
    mirrored = [
        trial.assign(
            envelope=trial["envelope"].copy(data=np.roll(trial["envelope"], 5, axis=0) * louder),
            moment=trial["moment"].copy(data=trial["moment"].values * [[-1], [-1], [1]]),
        )
        for trial in trials
    ]
    other = fitted(mirrored, person.anatomy)
    gains = np.roll(other["factor"].values * louder[:, 0], 5)
    np.testing.assert_allclose(gains, found["factor"], rtol=0.05)
    np.testing.assert_allclose(other["side_ratio"] * found["side_ratio"], 1, rtol=0.05)


def test_the_order_of_the_trials_changes_no_gain(one):
    person, trials = one
    found = fitted(trials, person.anatomy, intervals=False)
    shuffled = [trials[at] for at in np.random.default_rng(0).permutation(len(trials))]
    other = fitted(shuffled, person.anatomy, intervals=False)
    np.testing.assert_allclose(other["factor"], found["factor"], rtol=1e-4)


def test_a_held_out_trial_has_no_say_in_its_own_gains(one):
    person, trials = one
    loud = with_emg_times(trials[0], 3)
    folds = []
    for each in (trials, [loud, *trials[1:]]):
        found = fitted(each, person.anatomy)
        folds.append(found["factor"] * (1 + found["influence"][0]))
    np.testing.assert_allclose(*folds, rtol=1e-4)


@pytest.mark.parametrize(
    ("tasks", "channels", "words"),
    [
        (["extension"], slice(None), "All the efforts go one way"),
        ([], slice(5), "There is no electrode opposite the right rectus abdominis"),
        (["extension", "left_bending"], slice(None), "No calibration effort calls on"),
    ],
)
def test_a_thin_calibration_says_why_and_claims_no_difference(one, tasks, channels, words):
    person, trials = one
    kept = [t.isel(channel=channels) for t in trials if not tasks or t.attrs["task"] in tasks]
    found = fitted(kept, person.anatomy, intervals=False)
    assert words in found.attrs["findings"]
    assert (found["data_share"][found["status"] == "ok"] >= 0.5).all()
    if len(tasks) < 2:
        assert "ok" not in found["status"]
    else:
        assert set(found["side_verdict"].values) == {"cannot tell"}


def test_a_task_far_beyond_the_calibration_is_flagged_and_less_certain(one):
    person, trials = one
    task = with_emg_times(trials[0], 5).assign_attrs(role="task")
    found = fitted([*trials, task], person.anatomy)
    assert "times as high as in the calibration" in found.attrs["findings"]
    emg = found["calibrated_emg"].variable * xr.Variable("time", [0.5, 1, 5])
    _, high = normalised_limits(emg, found)
    above = np.log(high / (emg * found["factor"].variable).values)
    assert above[:, 0] == pytest.approx(np.log(found["factor_high"] / found["factor"]).values)
    assert above[:, 2] == pytest.approx(np.hypot(above[:, 1], 1.96 * 0.11 * np.log(5)))


def test_trials_in_memory_say_who_the_person_is():
    trials, truth = simulate_person(2, efforts="calibration")
    found = fit_factors(trials, "gain")
    assert not found.attrs["notes"] and found["force_gain"].units == "N per mV"
    assert abs(found["force_gain"] / truth["force_gain"] - 1).median() < 0.3


def test_a_users_own_muscle_sizes_count(one):
    person, trials = one
    before = fitted(trials, person.anatomy, intervals=False)["factor"]
    halved = [trial.assign(unit_moment=trial["unit_moment"] / 2) for trial in trials]
    found = fitted(halved, None, intervals=False)
    assert (found["factor"] / before).median() == pytest.approx(2, rel=0.1)
    assert "The given unit moments set the strength" in found.attrs["notes"]


def test_rest_noise_and_the_size_of_the_load_hardly_matter(one):
    person, trials = one
    before = fitted(trials, person.anatomy, intervals=False)["factor"]
    no_rest = [t.isel(time=(t["force"] > 0.05 * t["force"].max()).values) for t in trials]
    noisy = [with_emg_times(t, np.hypot(1, 0.004 / t["envelope"].values)) for t in trials]
    halved = [t.assign(moment=t["moment"] / 2) for t in trials]
    for each, times in ((no_rest, 1), (noisy, 1), (halved, 0.5)):
        after = fitted(each, person.anatomy, intervals=False)["factor"]
        np.testing.assert_allclose(after, times * before, rtol=0.03)


def test_an_assumed_harness_height_widens_the_intervals_and_nothing_else(one):
    person, trials = one
    guessed = [trial.assign_attrs(assumed_height=1) for trial in trials]
    before, after = (fitted(each, person.anatomy) for each in (trials, guessed))
    assert (
        after["factor_high"] / after["factor_low"]
        > 1.05 * before["factor_high"] / before["factor_low"]
    ).all()
    assert "ok" not in after["status"] and "Nobody measured the height" in after.attrs["findings"]
    for name in ("factor", "side_ratio_low", "data_share"):
        xr.testing.assert_allclose(after[name], before[name])


def test_someone_who_recruits_as_load_does_lies_within_the_intervals(one):
    anatomy, trials = one[0].anatomy, []
    areas = site_fascicles(anatomy, spinemodel.STANDARD_SITES).values * anatomy["pcsa_cm2"].values
    force, clock = np.linspace(0, 200, 6), {"time": np.arange(6.0)}
    for task in ("extension", "flexion", "left_bending", "right_bending"):
        per_newton, point = cable_force(anatomy, task)
        loads = [
            spinemodel.spine_loads(
                anatomy, force_n=n * per_newton, point_m=point, max_stress_n_cm2=100
            )
            for n in force
        ]
        stress = areas @ np.transpose([e["stress_n_cm2"] for e in loads]) / areas.sum(1)[:, None]
        moment = spinemodel.cable_moments(anatomy, task) * xr.DataArray(force, clock)
        variables = {
            "envelope": (("channel", "time"), stress / 50, {"units": "mV"}),
            "moment": moment + spinemodel.body_weight_moments(anatomy),
            "unit_moment": spinemodel.unit_moments(anatomy),
        }
        ramp = xr.Dataset(variables, attrs={"role": "calibration"})
        fine = ramp.drop_vars("unit_moment").interp(time=np.linspace(0, 5, 100))
        trials.append(fine.assign(unit_moment=ramp["unit_moment"]))
    found = fitted(trials, anatomy, delay_s=0)
    assert ((found["factor_low"] < 50) & (found["factor_high"] > 50)).all()
    assert (abs(found["factor"] / 50 - 1)[found["status"] == "ok"] < 0.5).all()
    assert FAULT not in {each.severity for each in findings_of(found)}


def test_a_shift_between_synergists_has_its_interval_and_says_who_decided(one):
    found = fitted(one[1], one[0].anatomy, intervals=False)
    assert found["contrast"][0] == "lumbar erector spinae over thoracic erector spinae"
    assert (found["contrast_ratio_low"] < found["contrast_ratio"]).all()
    hidden = [each for each in findings_of(found) if each.kind == SHIFT_HIDDEN]
    assert len(hidden) == (found["contrast_data_share"] < 0.5).sum() > 0
    assert all(each.severity == LIMIT and "cannot tell" in each.sentence for each in hidden)


def test_joints_that_only_some_trials_lack_do_not_count_as_unloaded(one):
    person, trials = one
    few = [t.assign(moment=t["moment"].where(t["joint"] == "L4L5")) for t in trials]
    gains = [fitted(each, person.anatomy, intervals=False) for each in (few, trials[:1] + few[1:])]
    np.testing.assert_allclose(gains[1]["factor"], gains[0]["factor"], rtol=0.1)


def test_a_channel_that_ignores_the_efforts_is_never_alike(one):
    person, trials = one
    flat = [t.assign(envelope=t["envelope"].where(t["channel"] != "LLE", 0.05)) for t in trials]
    found = fitted(flat, person.anatomy, intervals=False)
    assert "unusual pattern" in found["status"].sel(channel="LLE").item()
    assert found["side_verdict"].sel(pair="back muscles") == "cannot tell"


def test_a_fault_of_a_signal_takes_the_verdict_away(one):
    found = fitted(one[1], one[0].anatomy, intervals=False)
    found["side_verdict"][:] = "alike"
    clipped = with_remarks(found, findings=[Finding("clipped", FAULT, channels=("RRA",))])
    table = side_table(clipped).set_index("muscles")
    assert table.loc["rectus abdominis", ["verdict", "status"]].tolist() == [
        "cannot tell",
        "clipped",
    ]
    assert table.loc["back muscles", ["verdict", "status"]].tolist() == ["alike", "ok"]
