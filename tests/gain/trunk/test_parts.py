"""The parts of the whole-trunk estimator, each against an answer found another way."""

import numpy as np
import pytest
from scipy import special, stats
from scipy.optimize import nnls

import spinemodel
from normalisation.gain.problem import solve
from normalisation.gain.terms import MomentBalance, Prior, Scales
from normalisation.gain.trunk import command as module
from normalisation.gain.trunk import kinds
from normalisation.gain.trunk.assumptions import assumed
from normalisation.gain.trunk.bodies import draw_bodies, modes_of
from normalisation.gain.trunk.conditions import Conditions, Samples, conditions_of, efforts_in
from normalisation.gain.trunk.estimator import Estimator, Questions
from normalisation.gain.trunk.expectation import Expectation
from normalisation.gain.trunk.habits import EVEN, KIND_PRIOR, SPARES_THORACIC, TEAMS, draw_habits
from normalisation.gain.trunk.posterior import Posterior
from normalisation.gain.trunk.rehearsal import rehearse
from normalisation.gain.trunk.sharing import stresses

MISMATCH_SD = assumed("mismatch_sd")
ANATOMY = spinemodel.person_anatomy(sex="male", age_years=50, height_m=1.78, mass_kg=80)
TASKS = ("extension", "flexion", "left_bending", "right_bending")
CABLES = np.array([spinemodel.cable_moments(ANATOMY, task).values for task in TASKS])


def people(count):
    rng = np.random.default_rng(0)
    bodies = draw_bodies(ANATOMY, count, rng)
    loads = np.repeat(200 * CABLES[None], count, axis=0)
    return bodies, draw_habits(count, bodies.muscle.size, rng), loads, np.ones((count, 4, 22))


def test_nearly_everybody_holds_the_trunk_as_a_whole():
    bodies, habits, loads, whim = people(200)
    habits = habits._replace(off_centre_m=0 * habits.off_centre_m)
    stress, balanced = stresses(bodies, habits, loads, whim)
    left = modes_of(loads) - stress @ (bodies.arm_m * bodies.area_cm2[..., None])
    assert balanced.mean() > 0.95 and stress.min() > 0
    assert np.quantile(np.abs(left[balanced, :, :3]), 0.99) < 0.05 * np.abs(modes_of(loads)).max()


def test_people_who_finish_early_have_the_stresses_of_all_rounds(monkeypatch):
    given, found = people(200), {}
    for limit in (0, module._BALANCED, np.inf):  # nobody, some and everybody finish early
        monkeypatch.setattr(module, "_BALANCED", limit)
        found[limit] = stresses(*given)[0]
    every, usual, fewest = found.values()
    off, unfinished = (np.abs(each - every).mean() / every.mean() for each in (usual, fewest))
    assert 0 < off < 1e-4 and unfinished > 10 * off


def test_recruitment_is_the_least_weighted_squared_stress(monkeypatch):
    monkeypatch.setattr(module, "_SHAPING_ROUNDS", 0)
    monkeypatch.setattr(module, "_LAST_ROUNDS", 38)
    bodies, habits, loads, whim = people(3)
    off = (
        "tone",
        "co_contraction",
        "common_drive",
        "by_habit",
        "synergy",
        "off_centre_m",
        "by_size",
    )
    idle = {key: 0 * getattr(habits, key) for key in off}
    stress, _ = stresses(bodies, habits._replace(**idle), loads, whim)
    for at in range(3):
        cost = (
            bodies.area_cm2[at] / habits.readiness[at, bodies.muscle] / habits.bundle_readiness[at]
        )
        slack = np.sqrt(habits.tolerance[at] * np.where(np.arange(9) < 3, 0.03, 1))
        pull = (bodies.arm_m[at] * bodies.area_cm2[at, :, None] / slack).T
        wanted = np.append(modes_of(loads[at, 2]) / slack, 0 * cost)
        best = nnls(np.vstack([pull, np.diag(np.sqrt(cost))]), wanted)[0]
        np.testing.assert_allclose(stress[at, 2], best, atol=0.05)


def ramp_conditions(rest, joined=False):
    level = np.append(np.zeros(rest), np.linspace(0, 200, 100))
    trials = [
        Samples(level[None] * n, np.multiply.outer(level, c), 0.1) for n, c in enumerate(CABLES, 1)
    ]
    if joined:
        trials = [
            Samples(
                np.hstack([t.activity for t in trials]), np.vstack([t.load for t in trials]), 0.1
            )
        ]
    efforts = efforts_in(trials)
    return conditions_of([efforts.sums(trial) for trial in trials])


def test_ramps_become_two_levels_each_way_whatever_the_rest():
    found = ramp_conditions(rest=40)
    assert len(found.load) == 8 and found.time_share.sum() == pytest.approx(1)
    sizes = np.linalg.norm(CABLES, axis=(1, 2))
    cable = (np.einsum("lja,cja->lc", found.load, CABLES) / sizes).argmax(axis=1)
    assert np.bincount(cable).tolist() == [2, 2, 2, 2]
    force = np.linalg.norm(found.load, axis=(1, 2)) / sizes[cable]
    np.testing.assert_allclose(found.activity[0], force * (cable + 1))
    for ours, theirs in zip(found, ramp_conditions(rest=0), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_ramps_in_one_file_keep_their_directions_apart():
    load = ramp_conditions(rest=40, joined=True).load
    ways, cables = (each.reshape(len(each), -1) for each in (load, CABLES))
    cosines = ways @ cables.T / np.outer(*(np.linalg.norm(e, axis=1) for e in (ways, cables)))
    assert cosines.max(axis=1).min() > 0.99 and set(cosines.argmax(axis=1)) == {0, 1, 2, 3}


def test_one_kind_of_normal_people_gives_the_textbook_answer():
    rng = np.random.default_rng(1)
    quantity = rng.normal(1, 0.5, (60_000, 1))
    patterns = quantity + rng.normal(0, 0.3, quantity.shape)
    kind = rng.integers(KIND_PRIOR.size, size=len(quantity))
    found = Expectation(patterns, quantity, kind, np.ones(kind.size))
    slope = 0.25 / (0.25 + 0.09 + MISMATCH_SD**2)
    np.testing.assert_allclose(found.of(np.array([1.4])), 1 + 0.4 * slope, atol=0.01)
    _, variance = found.errors(quantity - found.of_rehearsed())
    np.testing.assert_allclose(variance, 0.25 * (1 - slope) ** 2 + 0.09 * slope**2, rtol=0.05)


def test_the_batched_solver_gives_what_cvxpy_does():
    loads = np.concatenate([100 * CABLES, 170 * CABLES])
    sites = spinemodel.STANDARD_SITES
    people = rehearse(ANATOMY, [*sites.values()], loads, np.ones((6, 3), bool), people=300)
    estimator = Estimator(people, Conditions(people.emg[0], loads, np.full(8, 1 / 8)), Questions())
    stated = estimator.forecast(people.emg[:5]).stated
    for at, stress in enumerate(stated.solved()):
        expected = stated.expected[at]
        terms = [
            MomentBalance(stated.moments[at], stated.target[at]),
            Prior(stated.prior / expected, expected),
        ]
        found = solve(terms, Scales([*sites], np.ones(10), expected))
        np.testing.assert_allclose(found.factors, stress, rtol=1e-6)
        assert np.abs(stress / expected - 1).max() > 1e-3


def test_limits_margin_and_estimate_match_draws_from_the_mixture():
    rng = np.random.default_rng(2)
    centre, sd = np.array([[1.0], [0.3]]), np.array([[0.2], [0.4]])
    mixture, kind = Posterior(np.array([0.8, 0.2]), centre, sd, 1), rng.uniform(size=200_000) > 0.8
    true = np.exp(stats.norm(centre[kind * 1, 0], sd[kind * 1, 0]).rvs(random_state=rng))
    errors = mixture.estimate() / true - 1
    each = np.linspace(2, 3, 101)
    best = each[np.abs(each[:, None] / true[kind == 0] - 1).mean(axis=1).argmin()]
    one_kind = mixture._replace(weight=np.array([1.0, 0]))
    assert one_kind.estimate() == pytest.approx(best, rel=0.005)
    # The wide kind stays 7 % below its median, and the kinds count by their chances.
    between = best**0.8 * (np.median(true[kind == 1]) * np.exp(-0.07)) ** 0.2
    assert mixture.estimate() == pytest.approx(between, rel=0.005)
    assert np.exp(mixture.quantile(0.025)) == pytest.approx(np.quantile(true, 0.025), rel=0.02)
    low, high = mixture.limits()
    assert np.mean((low < true) & (true < high)) == pytest.approx(0.95, abs=0.003)
    margin = mixture.margin(mixture.estimate())
    assert margin == pytest.approx(np.quantile(np.abs(errors), 0.95), rel=0.02)


def test_a_disc_bears_no_more_than_its_compression_can_off_centre():
    bodies, habits, loads, whim = people(100)
    habits = habits._replace(off_centre_m=0 * habits.off_centre_m + 0.004)
    stress, balanced = stresses(bodies, habits, loads, whim)
    left = modes_of(loads) - stress @ (bodies.arm_m * bodies.area_cm2[..., None])
    # Extension asks for some 60 N·m, and presses the discs with under 2000 N.
    assert 2 < np.median(left[balanced, 0, 2]) / 6**0.5 < 0.004 * 2000


def test_a_team_in_full_synergy_has_one_stress():
    bodies, habits, loads, whim = people(5)
    idle = {key: 0 * getattr(habits, key) for key in ("tone", "co_contraction", "by_habit")}
    stress, _ = stresses(bodies, habits._replace(synergy=np.ones((5, 4)), **idle), loads, whim)
    for team in TEAMS[:, bodies.muscle] > 0:
        assert np.ptp(stress[..., team], axis=-1).max() < 1e-3 < stress[..., team].max()


def test_kinds_follow_bayes_rule_and_ignore_what_both_sides_share(monkeypatch):
    monkeypatch.setattr(kinds, "_UNEVENNESS", np.ones(1))
    monkeypatch.setattr(kinds, "_STRENGTH", np.ones(1))
    rng = np.random.default_rng(3)
    kind, shifts = rng.integers(4, size=80_000), np.array([0, -1, 1, 0])
    patterns = rng.normal(0, 0.3, (kind.size, 2)) + np.c_[shifts[kind], 0 * kind]
    seen = np.array([[0.6, 0], [5.6, 5]])
    found = special.softmax(
        kinds._by_sides(seen, patterns, kind, np.ones(kind.size), np.array([1, 0])), axis=-1
    )
    odds = stats.norm(shifts, 2**0.5 * np.hypot(0.3, MISMATCH_SD)).pdf(0.6)
    np.testing.assert_allclose(found, [odds / odds.sum()] * 2, atol=0.015)


def test_each_channel_and_effort_finds_its_mirror_image_or_none():
    sites = [spinemodel.STANDARD_SITES[name] for name in ("RTE", "RRA", "LTE", "RTE")]
    loads = np.array([*(100 * CABLES[[0, 2, 3]]), 250 * CABLES[2]])
    found = rehearse(ANATOMY, sites, loads, np.ones((6, 3), bool), people=8)
    assert found.other_side.tolist() == [2, -1, 0, -1]
    assert found.other_way.tolist() == [0, 2, 1, -1]
    assert found.part(channels=[2, 0], loads=[1, 0]).opposite().tolist() == [-1, 3, -1, 1]


def rehearsed(seed):
    loads = np.concatenate([90 * CABLES, 170 * CABLES])
    sites = [*spinemodel.STANDARD_SITES.values()]
    rehearsal = rehearse(ANATOMY, sites, loads, np.ones((6, 3), bool), seed=seed)
    return rehearsal, Conditions(rehearsal.emg[0], loads, np.full(8, 1 / 8))


def test_intervals_hold_for_people_whom_the_slopes_never_saw():
    rehearsal, conditions = rehearsed(0)
    others, estimator = rehearsed(1)[0], Estimator(rehearsal, conditions, Questions())
    forecast = estimator.forecast(others.emg)
    low, high = estimator.answers(forecast, forecast.stated.solved()).stress.limits()
    true = others.stress.mean(axis=-1)
    held = (low < true) & (true < high)
    assert 0.94 < held[others.kind == EVEN].mean() < 0.97
    assert held[others.kind == SPARES_THORACIC][:, [3, 8]].mean() > 0.75


def test_one_person_who_never_uses_a_muscle_does_not_set_its_interval():
    rehearsal, conditions = rehearsed(0)
    stress = rehearsal.stress.copy()
    stress[np.argmax(rehearsal.kind == EVEN), 0] *= 1e-6
    usual, odd = (
        Estimator(each, conditions, Questions()).forecast(conditions.activity).logs.sd[EVEN, 0]
        for each in (rehearsal, rehearsal._replace(stress=stress))
    )
    assert odd == pytest.approx(usual, rel=0.03)
