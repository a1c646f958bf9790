"""The page on the gain fit, against the fit itself. No test knows a gain in advance."""

import re
from functools import cache

import numpy as np
import pytest

import normalisation as sg
from normalisation.cli import main
from normalisation.jobs.explore_gains import WEAK_SIDES, simulated
from tests.teaching.reading import (
    SCREENS,
    answer,
    assert_fits_the_screen,
    numbers,
    rounded,
    rows,
    tab_to,
)

CHANNELS = [side + site for site in ("RA", "EO", "IO", "TE", "LE") for side in "LR"]
BACK = CHANNELS[-4:]
MATCH, SIDES, TRUTH = "1. Match the moments", "2. Compare the sides", "3. See the truth"
SOLVER = "GAIN, the solver's gains"


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    path = tmp_path_factory.mktemp("gains") / "page.html"
    assert main(["explore", "--only", "gains", "-o", str(path)]) == 0
    assert path.stat().st_size < 10e6
    return path.as_uri()


@cache
def person(number):
    trials, truth = simulated(number)
    return trials, sg.fit_factors(trials, "gain"), truth


def choose(page, *labels):
    for label in labels:
        page.get_by_label(label).check()


def gains_shown(page):
    return [float(text) for text in page.locator("#gains output").all_inner_texts()]


def cost_shown(page):
    return float(page.inner_text("#cost"))


def move_at_random(page, seed):
    places = np.random.default_rng(seed).integers(50, 115, len(CHANNELS)) / 50
    for slider, place in zip(page.locator("#gains input").all(), places, strict=True):
        slider.fill(f"{place:g}")
    assert gains_shown(page) == rounded(10**places, 1)
    return dict(zip(CHANNELS, gains_shown(page), strict=True))


@pytest.mark.parametrize("number", WEAK_SIDES)
def test_the_cost_of_gains_set_by_hand_is_the_real_problems(page, number):
    choose(page, f"Person {number}")
    by_hand = move_at_random(page, number)
    held = [sg.GainBound(channel, gain, gain) for channel, gain in by_hand.items()]
    fit = sg.fit_factors(person(number)[0], "gain", {"terms": held, "intervals": False})
    assert cost_shown(page) == pytest.approx(fit["cost"].sum().item(), abs=0.051)
    assert np.ravel(list(rows(page, "costs").values())) == rounded(fit["cost"], 1)


@pytest.mark.parametrize("number", WEAK_SIDES)
def test_the_solver_gives_the_fits_gains_and_the_truth_is_the_simulators(page, number):
    trials, fit, truth = person(number)
    fit, true = fit.sel(channel=CHANNELS), truth["gain"].sel(channel=CHANNELS)
    choose(page, f"Person {number}")
    by_hand = list(move_at_random(page, number).values())
    page.click("#solve")
    assert gains_shown(page) == rounded(fit["factor"], 1)
    assert [cost_shown(page)] == rounded(fit["cost"].sum(), 1)
    places = page.eval_on_selector_all("#gains input", "(all) => all.map((e) => e.valueAsNumber)")
    assert places == pytest.approx(np.log10(fit["factor"].values), abs=0.011)

    choose(page, SIDES)
    recorded, by_mvc, own, solved = (np.array(row) for row in rows(page, "sides").values())
    millivolts = recorded[[0, 1, 3, 4]]
    mvc = sg.fit_factors(trials, "mvc")["factor"].sel(channel=BACK).values
    for shown, factors in [
        (by_mvc[[0, 1, 3, 4]], mvc),
        (own[[0, 1, 3, 4]], by_hand[-4:]),
        (solved[[0, 1, 6, 7]], fit["factor"].values[-4:]),
    ]:
        assert (abs(shown - millivolts * factors) <= 0.051 + 0.0005 * np.array(factors)).all()
    lumbar = fit.sel(pair="lumbar erector spinae")
    assert solved[-2:] == rounded([lumbar["side_ratio_low"], lumbar["side_ratio_high"]], 2)

    choose(page, TRUTH)
    table = np.array(list(rows(page, "true-gains").values()))
    columns = [by_hand, fit["factor"], fit["factor_low"], fit["factor_high"], true]
    assert table[:, :5].ravel() == rounded(np.column_stack(columns), 1)
    holds = (fit["factor_low"] <= true) & (true <= fit["factor_high"])
    assert f"hold {holds.sum().item()} of the 10" in page.inner_text("#score")
    assert (WEAK_SIDES[number] or "no weak side") in page.inner_text("#weakness")
    assert "Simulated data" in page.inner_text("body") and "simulated" in page.title()


def test_the_lines_are_the_measured_and_the_predicted_moments(page):
    (trials, fit, _), by_hand = person(1), move_at_random(page, 0)
    fit = fit.assign(factor=("channel", [by_hand[name] for name in fit["channel"].values]))
    lines = page.evaluate("moments.data.map(({ x, y }) => [x, y])")
    ramps = [t for t in trials if t.attrs["role"] == "calibration" and t.attrs["repetition"] == 1]
    for ramp, panel in zip(ramps, np.reshape(lines, (4, 2, 3, 2, -1)), strict=True):
        at = {"joint": "L4L5", "axis": ["sagittal", "lateral"], "time": panel[0, 0, 0]}
        for line, moments in enumerate([ramp["moment"], sg.predict_moments(ramp, fit)]):
            assert panel[:, line, 1].ravel() == rounded(moments.sel(at), 2)


def test_a_student_with_only_a_keyboard_can_follow_the_hints_to_the_end(page):
    costs = [cost_shown(page)]
    tab_to(page, "#hint")
    for _ in range(3):
        page.keyboard.press("Enter")
        page.keyboard.press("ArrowRight" if "Raise" in page.inner_text("#advice") else "ArrowLeft")
        costs.append(cost_shown(page))
        tab_to(page, "#hint")
    tab_to(page, "#solve")
    page.keyboard.press("Enter")
    costs.append(cost_shown(page))
    assert (np.diff(costs) < 0).all()
    assert page.evaluate("document.getElementById('history').data[0].y") == rounded(costs, 1)
    page.click("#hint")
    assert "No single slider" in page.inner_text("#advice")
    tab_to(page, "[name=step]")
    page.keyboard.press("ArrowRight")
    assert page.is_visible("#sides")


def test_the_truth_of_somebody_new_is_not_given_away_and_work_is_kept(page):
    first = gains_shown(page)
    by_hand = list(move_at_random(page, 0).values())
    choose(page, TRUTH, "Person 2")
    assert not page.is_visible("#weakness") and gains_shown(page) == first
    choose(page, "Person 1")
    assert gains_shown(page) == by_hand
    page.click("#reset")
    assert gains_shown(page) == first


def test_every_step_fits_the_screen(page):
    page.click("#solve")
    for screen in SCREENS:
        page.set_viewport_size(screen)
        for step in (SIDES, TRUTH, MATCH):
            choose(page, step)
            assert_fits_the_screen(page)


def test_the_worksheets_answers(page):
    start = cost_shown(page)
    page.click("#solve")
    least = cost_shown(page)
    assert "less than a tenth" in answer(8) and least < start / 10
    assert "rises either way" in answer(9)
    for key in ("PageUp", "PageDown"):
        page.get_by_label("Left lumbar erector spinae").press(key)
        assert cost_shown(page) > least
        page.click("#solve")

    choose(page, TRUTH)
    sides = {name: np.array(ratios) for name, ratios in rows(page, "true-sides").items()}
    assert numbers(answer(10)) == [*sides["MVC"], 0.75, *sides["True gains"]]
    assert (sides[SOLVER] < 0.75).all()
    true_cost, solvers = numbers(page.inner_text("#true-cost"))
    assert answer(11).startswith("No") and true_cost > solvers == least
    assert "over a tenth" in answer(11) and numbers(page.inner_text("#score"))[1] > 10

    # Neither method is always right.
    choose(page, "Person 2", TRUTH)
    sides = {name: np.array(ratios) for name, ratios in rows(page, "true-sides").items()}
    assert "MVC shows it too" in answer(12) and (sides["MVC"] > 1.5).all()
    assert (sides[SOLVER] > 1).all()
    choose(page, "Person 3", TRUTH)
    sides = rows(page, "true-sides")
    assert re.findall(r"\d\.\d+", answer(12)) == [f"{sides['MVC'][0]:.2f}"]
    assert sides[SOLVER] == pytest.approx([1, 1], abs=0.25)
