"""People whose EMG is exactly proportional to force, so that every answer is known."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from normalisation import fit_factors
from normalisation.methods.comparison.cohort import compare_visits
from normalisation.methods.comparison.levels import read_levels
from normalisation.methods.comparison.refits import repetition_factors
from normalisation.methods.comparison.settings import CompareSettings
from normalisation.methods.comparison.spread import f_test_table
from normalisation.methods.comparison.visit import summarise_visit

CHANNELS = ["VL", "RF"]
STRENGTHS_N = np.array([300.0, 380, 450, 520, 640, 800])
ELECTRODES = np.random.default_rng(0).lognormal(0, 0.8, (6, 2)) / 1000  # mV per N


def trial(role, force, electrodes=(1, 1), task="push", repetition=1):
    time = np.arange(len(force)) / 50
    envelope = xr.DataArray(np.outer(electrodes, force), {"channel": CHANNELS, "time": time})
    variables = {"envelope": envelope.assign_attrs(units="mV"), "force": ("time", force)}
    return xr.Dataset(variables, attrs={"role": role, "task": task, "repetition": repetition})


def ramp(top):
    return np.linspace(0, top, 300)


def hold(level):
    return np.full(100, float(level))


def summary(strength, electrodes, top=260, habit=1.0):
    """By MVC, by nothing, and by a "gain" that knows the electrodes to within a few per cent."""
    trials = [
        trial("task", ramp(top), habit * electrodes),
        trial("mvc", hold(strength), electrodes),
    ]
    fitted = {method: fit_factors(trials, method) for method in ("mvc", "none")}
    gain = fitted["none"]["factor"].copy(data=(1 + strength % 7 / 100) / electrodes)
    fitted["gain"] = fitted["none"].assign(factor=gain).assign_attrs(method="gain")
    return summarise_visit(trials, fitted, lambda method, _: fitted[method], CompareSettings())


@pytest.fixture(scope="module")
def cohort():
    people = enumerate(zip(STRENGTHS_N, ELECTRODES, strict=True))
    return {(f"s{index}", ""): summary(*person) for index, person in people}


def test_levels_are_read_from_ramps_holds_and_pulls_of_either_sign():
    settings = CompareSettings(absolute_levels=[100, 145, 500], relative_levels_percent=20)
    for force in (ramp(145), -ramp(145), np.repeat([0, 80, 102, 141], 50) * 1.0):
        test = trial("task", force).assign(envelope=lambda t: abs(t["envelope"]))
        read = read_levels([test, trial("maximum", hold(400))], settings)["envelope"]
        expected = [100, 145, np.nan, 80, abs(force).mean()]
        np.testing.assert_allclose(read.sel(direction="push", channel="VL"), expected)


def test_a_maximum_below_the_test_effort_is_not_believed():
    read = read_levels([trial("task", ramp(200)), trial("mvc", hold(60))], CompareSettings())
    assert read["envelope"][read["level_kind"] == "relative"].isnull().all()
    assert "exceed its maximum" in read.attrs["notes"]


def test_agonists_come_from_the_model_or_else_from_the_activity():
    push, pull = trial("task", ramp(99), (1, 0.1)), trial("task", ramp(99), (0.2, 1), "pull")
    assert read_levels([push, pull], CompareSettings())["agonist"].values.tolist() == [
        [True, False],
        [False, True],
    ]
    # The weight of the body, here 500 N·m the other way, says nothing of the effort.
    modelled = push.assign(
        moment=(push["force"] - 500).expand_dims({"joint": ["knee"], "axis": ["x"]}),
        unit_moment=(("channel", "joint", "axis"), [[[-1.0]], [[2.0]]]),
    )
    assert read_levels([modelled], CompareSettings())["agonist"].values.tolist() == [[False, True]]


def test_variance_and_cv_have_their_analytic_values(cohort):
    tables = compare_visits(cohort).tables
    variance = tables["variance"].set_index(["method", "level_kind"])["variance"]
    # %MVC is level / strength. The ANOVA estimate is the mean covariance between two readings.
    levels = np.repeat([50, 100, 145], 2) / np.mean([50, 100, 145])
    products = np.outer(levels, levels)[~np.eye(6, dtype=bool)].mean()
    spread = stats.variation(1 / STRENGTHS_N, ddof=1)
    assert variance["mvc", "absolute"] == pytest.approx(products * spread**2)
    assert variance["mvc", "relative"] == pytest.approx(0, abs=1e-12)
    cv = tables["cv"].query("method == 'mvc' and level_kind == 'absolute'")
    np.testing.assert_allclose(cv["cv_percent"], [100 * spread] * 2)
    test = tables["f_tests"].query("smaller == 'gain' and larger == 'mvc'").squeeze()
    assert pytest.approx(variance["mvc", "absolute"] / variance["gain", "absolute"]) == test.F
    assert test.p == pytest.approx(stats.f.sf(test.F, 5, 5))


def activity_of(**methods):
    values = xr.DataArray(list(methods.values()), dims=["method", "subject", "reading"])
    kinds = ["absolute"] * values.sizes["reading"]
    return values.assign_coords(method=list(methods), level_kind=("reading", kinds))


def test_ten_people_have_the_papers_critical_f_and_a_unit_changes_nothing():
    values = np.random.default_rng(1).lognormal(0, 0.3, (10, 1)) * [1, 2, 3]
    test = f_test_table(activity_of(a=values, b=1000 * values)).squeeze()
    assert (round(test.F_critical, 2), round(test.F, 9), test.differ) == (3.18, 1, False)


def test_two_methods_are_tested_on_the_same_people():
    values = np.random.default_rng(2).lognormal(0, 0.1, (6, 1)) * [1, 2, 3]
    values[0] *= 9
    fewer = np.where(np.arange(6)[:, None] > 0, values, np.nan)
    test = f_test_table(activity_of(a=values, b=fewer)).squeeze()
    assert (test.subjects, round(test.F, 9)) == (5, 1)


def test_variances_that_are_only_noise_rarely_differ():
    noise = np.random.default_rng(3).normal(10, 1, (20, 10, 12))
    tests = f_test_table(activity_of(**{f"m{index}": each for index, each in enumerate(noise)}))
    assert tests["F"].isna().any()
    assert tests["differ"].mean() < 0.05


def test_advice_follows_the_numbers_and_not_the_names(cohort):
    assert [each.methods for each in compare_visits(cohort).advice[:2]] == [("gain",), ("mvc",)]
    swapped = {
        key: each.assign_coords(method=["gain", "none", "mvc"]) for key, each in cohort.items()
    }
    assert [each.methods for each in compare_visits(swapped).advice[:2]] == [("mvc",), ("gain",)]
    alike = {key: each.isel(method=[0, 1, 0]) for key, each in cohort.items()}
    alike = {key: each.assign_coords(method=["gain", "none", "mvc"]) for key, each in alike.items()}
    advice = compare_visits(alike).advice[0]
    assert advice.methods == ()
    assert "cannot tell" in advice.reason


def test_a_method_that_equalises_by_construction_is_never_advised_between_people(cohort):
    renamed = {
        key: each.assign_coords(method=["mvc", "none", "peak"]) for key, each in cohort.items()
    }
    assert compare_visits(renamed).advice[0].methods == ("mvc",)


def with_copy(cohort, position, name):
    """The cohort with one of its methods a second time, under another name."""
    return {
        key: each.isel(method=[0, 1, 2, position]).assign_coords(
            method=["mvc", "none", "gain", name]
        )
        for key, each in cohort.items()
    }


def test_an_extrapolated_mvc_only_stands_in_at_relative_force(cohort):
    both = with_copy(cohort, 0, "extrapolated-mvc")
    assert compare_visits(both).advice[1].methods == ("mvc",)
    alone = compare_visits({key: each.drop_sel(method="mvc") for key, each in both.items()})
    assert alone.advice[1].methods == ("extrapolated-mvc",)
    assert "by construction" in alone.advice[1].reason


def test_a_flagged_method_gives_way_to_a_sound_one_that_does_as_well(cohort):
    flagged = {
        key: each.assign(doubtful=each["doubtful"] + (each["method"] == "gain"))
        for key, each in with_copy(cohort, 2, "m-wave").items()
    }
    advice = compare_visits(flagged).advice[0]
    assert (advice.methods, advice.with_care) == (("m-wave",), False)


def test_flags_count_against_their_own_method_only(cohort):
    flagged = {
        key: each.assign(doubtful=each["doubtful"] + (each["method"] == "gain"))
        for key, each in cohort.items()
    }
    absolute, relative, *_ = compare_visits(flagged).advice
    assert "100 % of the factors of gain" in absolute.reason
    assert (absolute.with_care, relative.with_care) == (True, False)


@pytest.mark.parametrize(("second", "advised"), [(1.1, ("gain",)), (2.0, ()), (np.nan, ())])
def test_gain_is_advised_for_patients_only_if_it_is_seen_to_repeat(cohort, second, advised):
    pair = xr.DataArray([1, second], dims="repetition")
    repeated = {
        key: each.assign(repetition_factor=each["factor"] * pair) for key, each in cohort.items()
    }
    assert compare_visits(repeated).advice[3].methods == advised


def test_a_level_that_someone_misses_is_reported_and_the_rest_used(cohort):
    comparison = compare_visits(cohort | {("weak", ""): summary(300, ELECTRODES[0], top=110)})
    assert "1 of 21 levels" in comparison.unjudged[0]
    assert set(comparison.tables["f_tests"]["subjects"]) == {7}


@pytest.mark.parametrize("names", [lambda i: ("pre", "post"), lambda i: (f"{i} May", f"{i} June")])
def test_days_are_judged_on_activity_and_people_on_their_first_visit(cohort, names):
    visits = {}
    for index, (strength, electrodes) in enumerate(zip(STRENGTHS_N, ELECTRODES, strict=True)):
        first, second = names(index)
        visits[f"s{index}", first] = cohort[f"s{index}", ""]
        visits[f"s{index}", second] = summary(strength - 70, 2 * electrodes, habit=1.1)
    comparison = compare_visits(visits)
    cv = comparison.tables["repeatability"].groupby(["quantity", "method"])["cv_percent"].mean()
    assert cv["factor", "gain"] == pytest.approx(100 * stats.variation([1, 2], ddof=1))
    assert cv["activity", "gain"] == pytest.approx(100 * stats.variation([1, 1.1], ddof=1))
    assert comparison.advice[2].methods == ("gain",)
    assert comparison.tables["variance"].equals(compare_visits(cohort).tables["variance"])


def test_one_subject_leaves_every_question_open(cohort):
    comparison = compare_visits({("s0", ""): cohort["s0", ""]})
    assert comparison.tables["variance"].empty
    assert not any(each.methods for each in comparison.advice)
    assert "only one subject" in comparison.unjudged[0]


def refits(trials, method):
    return repetition_factors(
        trials, fit_factors(trials, method), lambda chosen: fit_factors(chosen, method)
    )


def test_a_trial_recorded_once_does_not_make_repetitions_agree():
    twice = [trial("mvc", hold(level), repetition=n) for n, level in ((3, 250), (2, 200))]
    trials = [trial("maximum", hold(400)), *twice, trial("task", ramp(100))]
    np.testing.assert_allclose(refits(trials, "mvc"), [[0.5, 0.5], [0.4, 0.4]])
    assert np.isnan(refits(trials, "peak")).all()


def test_holds_in_one_recording_are_repetitions():
    force = np.repeat([0.0, 100, 0, 125, 0], 200)
    pair = refits([trial("reference", force).drop_vars("force")], "reference-task")
    np.testing.assert_allclose(pair, [[1, 1], [0.8, 0.8]])
