"""The spine page that a lecturer gets, in a real browser, against the command that it shows."""

import json
import shlex

import numpy as np
import pytest
import xarray as xr
from scipy.spatial import KDTree

import spinemodel as sm
from normalisation.cli import main
from normalisation.jobs import explore as job
from normalisation.jobs.explore import LESSONS
from normalisation.report.text import joint_words
from spinemodel.measured import WILKE
from spinemodel.scene import TUBE_SIDES, posed_bones, posed_paths
from tests.teaching.reading import (
    NO_WEBGL,
    SCREENS,
    TUTORIALS,
    answer,
    assert_fits_the_screen,
    numbers,
    rounded,
    rows,
    settled,
    tab_to,
)

TITLES = {
    "back": "Flat or round back",
    "hand": "One hand or two",
    "brace": "Bracing",
    "measured": "Against a real disc",
}
WOMAN = sm.person_anatomy(sex="female")
COLUMNS = ["sagittal", "lateral", "axial"]
COMPRESSION, PRESSURE, PASSIVE = "Compression (N)", "Disc pressure (MPa)", "… not from muscles"
MOMENTS = {
    "Extension moment (N·m)": "moment_sagittal_nm",
    "Right bend moment (N·m)": "moment_lateral_nm",
    "Left twist moment (N·m)": "moment_axial_nm",
    PASSIVE: "passive_moment_sagittal_nm",
}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    path = tmp_path_factory.mktemp("explore") / "page.html"
    assert main(["explore", "-o", str(path)]) == 0
    assert path.stat().st_size < 10e6
    return path.as_uri()


def choose(page, lesson, *labels, **values):
    """Set a lesson's controls all at once, so that the scene is drawn only once."""
    places = {f"{lesson}-{key}": LESSONS[lesson][key].index(own) for key, own in values.items()}
    page.evaluate(
        """([labels, places]) => {
            const every = [...document.querySelectorAll("label")];
            for (const text of labels) every.find((e) => e.textContent.trim() === text).click();
            for (const [id, value] of Object.entries(places)) {
                const slider = Object.assign(document.getElementById(id), { value });
                slider.dispatchEvent(new Event("input", { bubbles: true }));
            }
        }""",
        [[TITLES[lesson], *labels], places],
    )
    return {name: row[0] for name, row in rows(page, "l4l5").items() if row}


def run(spinegain, command):
    status, printed, _ = spinegain(*shlex.split(command)[1:], "--json")
    assert status == 0
    return json.loads(printed)


def assert_is_the_commands(page, spinegain, column=0):
    """Every number of the setting, or with column 1 of the pinned one."""
    load = run(spinegain, page.inner_text(["#command", "#pinned-command"][column]))
    at, forces, joint = rows(page, "l4l5"), rows(page, "forces"), load["joints"]["L4L5"]
    assert load["held"]
    assert [at.pop(COMPRESSION)[column]] == rounded(joint["compression_n"])
    assert [at.pop(PRESSURE)[column]] == rounded(load["disc_pressure_mpa"], 2)
    assert [row[column] for row in at.values()] == rounded([joint[MOMENTS[name]] for name in at], 1)
    for name, own in load["joints"].items():
        shown = np.reshape(forces[joint_words(name)], (2, -1))[:, column]
        assert shown == rounded([own["compression_n"], own["shear_n"]])
    if not column:
        assert page.inner_text("#stability").startswith("Stable") == load["stable"]
        over = sum(own["compression_n"] > sm.NIOSH_LIMIT_N for own in load["joints"].values())
        assert page.locator("#forces .over").count() == over
        assert ("above" if over else "below") in page.inner_text("#verdict")
    return load


@pytest.mark.parametrize("lesson", LESSONS)
def test_the_numbers_are_those_of_the_command_shown(page, spinegain, lesson):
    choose(page, lesson)
    assert_is_the_commands(page, spinegain)
    rng = np.random.default_rng(0)
    for body in [("Woman", "Small"), ("Man", "Average"), ("Woman", "Large"), ("Man", "Large")]:
        values = {key: steps[rng.integers(len(steps))] for key, steps in LESSONS[lesson].items()}
        choose(page, lesson, *body, **values)
        settings = assert_is_the_commands(page, spinegain)["settings"]
        if (rounding := values.pop("rounding", None)) is not None:
            lumbar = settings["flexion_deg"] - settings["pelvis_flexion_deg"]
            assert lumbar == rounding * min(values["flexion_deg"], 60)
        assert {key: settings[key] for key in values} == values
        assert f"person: {body[0].lower()}" in settings["anatomy"]


def test_a_slider_cannot_rest_between_two_solved_settings(page):
    before = page.inner_text("#command"), rows(page, "l4l5")
    for slider in page.locator("#back input").all():
        slider.evaluate(
            """(slider) => {
                slider.value = slider.valueAsNumber + 0.3;
                slider.dispatchEvent(new Event("input", { bubbles: true }));
            }"""
        )
    assert (page.inner_text("#command"), rows(page, "l4l5")) == before


def test_students_are_sent_to_brace_only_where_that_can_succeed(page):
    most = max(LESSONS["brace"]["cocontraction"])
    for mass in (5, 25):
        choose(page, "brace", hand_load_kg=mass, cocontraction=0)
        advised = "Try more bracing" in page.inner_text("#stability")
        choose(page, "brace", cocontraction=most)
        assert advised == page.inner_text("#stability").startswith("Stable") == (mass == 5)


def test_the_real_pressures_stand_beside_the_commands(page, spinegain):
    for task, real in zip(WILKE, [0.5, 1.1, 1.0, 1.8, 2.3], strict=True):
        choose(page, "measured", task.capitalize())
        load = assert_is_the_commands(page, spinegain)
        model = [load[f"disc_pressure{end}_mpa"] for end in ("", "_low", "_high")]
        assert rows(page, "wilke")[task.capitalize()] == rounded([real, *model], 2)
    assert page.inner_text("#who") == "a 1.68 m, 70 kg man" and not page.is_visible("#bodies")
    text = page.inner_text("body")
    assert "755–762" in text and "Beaucage-Gauvreau" in text
    assert "Redistribution and use" in page.text_content("details")


def test_a_pinned_setting_stays_through_other_lessons_and_bodies(page, spinegain):
    before = choose(page, "back", "Man", "Small", rounding=0.75)
    page.click("#pin")
    after = choose(page, "hand", "Woman", hand="left", flexion_deg=30)
    for column in (0, 1):
        assert_is_the_commands(page, spinegain, column)
    change = 100 * (after[COMPRESSION] / before[COMPRESSION] - 1)
    assert rows(page, "l4l5")[COMPRESSION][2:] == rounded(change)
    assert "1.65 m, 62 kg man" in page.inner_text("#pinned-words")
    page.click("#unpin")
    assert rows(page, "l4l5")[COMPRESSION] == [after[COMPRESSION]]


def test_a_lecturers_own_body_is_in_the_command_and_may_be_too_weak(
    browser, spinegain, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(job, "LESSONS", {"brace": {"flexion_deg": (45,), "hand_load_kg": (5, 200)}})
    monkeypatch.setattr(job, "WILKE", {"bent forward": WILKE["bent forward"]})
    sm.save_anatomy(WOMAN, tmp_path / "my model.nc")
    own = ["--anatomy", tmp_path / "my model.nc", "--mass-kg", "80", "--area-cm2", "psoas=9"]
    assert spinegain("explore", "-o", "own.html", *own)[0] == 0
    assert tmp_path.name not in (tmp_path / "own.html").read_text(encoding="utf-8")
    with browser.new_page() as page:
        page.set_default_timeout(120_000)
        page.add_init_script(NO_WEBGL)
        page.goto((tmp_path / "own.html").as_uri())
        settled(page)
        assert_is_the_commands(page, spinegain)
        page.click("#pin")
        page.get_by_label("Mass held").press("End")
        load, at = run(spinegain, page.inner_text("#command")), rows(page, "l4l5")
        assert not load["held"] and "cannot hold" in page.inner_text("#verdict")
        assert "No balance" in page.inner_text("#stability")
        assert len(at[COMPRESSION]) == len(at[PRESSURE]) == 1  # only the pinned setting's
        assert all(len(row) == 2 for row in rows(page, "forces").values())
        moment = load["joints"]["L4L5"]["moment_sagittal_nm"]
        assert at["Extension moment (N·m)"][:1] == rounded(moment, 1)


def test_the_scene_has_the_models_bones_paths_and_stresses(page, webgl):
    angles = {"flexion_deg": 30, "bending_deg": 10, "twist_deg": 10}
    choose(page, "hand", **angles, hand="right", hand_load_kg=15)
    loads = sm.spine_loads(WOMAN, sm.trunk_posture(**angles), hand="right", hand_load_kg=15)
    settled(page)
    meshes = page.evaluate(
        """JSON.stringify(document.getElementById("view").data.map(
            ({ x, y, z, intensity }) => [x, z, y.map((left) => -left), intensity ?? x]))"""
    )
    bones, tubes, _, box = map(np.array, json.loads(meshes))
    corners = np.vstack(list(posed_bones(WOMAN, loads["posture"]).values())).reshape(-1, 3)
    assert KDTree(bones[:3].T).query(corners)[0].max() < 1e-6
    paths = posed_paths(WOMAN, loads["posture"])
    rings = tubes.T.reshape(-1, TUBE_SIDES, 4).mean(axis=1)
    assert rings[:, :3] == pytest.approx(np.vstack(paths), abs=1e-6)
    stress = loads["stress_n_cm2"].values.repeat([len(path) for path in paths])
    assert loads.max_stress_n_cm2 * rings[:, 3] ** 2 == rounded(stress, 1)
    acts_at = loads["load_point_m"].sel(load="hands", xyz=["x", "z"])
    assert box[[0, 2]].mean(axis=1) == pytest.approx(acts_at.values, abs=1e-6)


def assert_describes_a_fascicle(page, loads):
    title, details, _, *table = filter(None, page.inner_text("#tip").splitlines())
    fascicle = WOMAN.sel(fascicle=(name := details.split(":")[0]))
    muscle = fascicle["muscle"].item().replace("_", " ").capitalize()
    assert title == f"{muscle}, {fascicle['side'].item()}"
    area, stress = numbers(details)
    assert [area] == rounded(fascicle["pcsa_cm2"], 2)
    assert [stress] == rounded(loads["stress_n_cm2"].sel(fascicle=name), 1)
    arms = sm.moment_arms(WOMAN, loads["posture"]).sel(fascicle=name, axis=COLUMNS)[::-1]
    assert numbers(" ".join(table)) == rounded(1000 * arms[arms.any("axis")], 1)
    return muscle, stress


def test_pointing_at_a_fascicle_describes_it_and_a_zoom_outlasts_a_new_posture(page, webgl):
    choose(page, "hand", bending_deg=10, hand_load_kg=15)
    page.select_option("#shown", "Longissimus pars thoracis")
    settled(page)
    stage = page.locator("#view").bounding_box()
    # Plotly picks on its next frame, and misses a move that comes while the camera still turns.
    for wiggle in range(100):
        x, y = stage["x"] + stage["width"] / 2, stage["y"] + stage["height"] / 2
        page.mouse.move(x + 3 * (wiggle % 15), y, steps=2)
        page.wait_for_timeout(200)
        if page.is_visible("#tip"):
            break
    loads = sm.spine_loads(WOMAN, sm.trunk_posture(bending_deg=10), hand_load_kg=15)
    assert assert_describes_a_fascicle(page, loads)[0] == "Longissimus pars thoracis"

    distance = "Math.hypot(...Object.values(view._fullLayout.scene._scene.getCamera().eye))"
    before = page.evaluate(distance)
    page.mouse.wheel(0, -200)
    page.wait_for_function(f"{distance} < {0.9 * before}")
    page.mouse.move(0, 0)
    page.wait_for_selector("#tip", state="hidden")
    choose(page, "hand", flexion_deg=60)
    settled(page)
    assert page.evaluate(distance) < 0.9 * before


def test_a_student_needs_only_a_keyboard(page):
    for control in ("[name=lesson]", "[name=lesson]", "#brace-hand_load_kg"):
        if not page.evaluate("(control) => document.activeElement.matches(control)", control):
            tab_to(page, control)
        page.keyboard.press("ArrowRight")
    assert page.inner_text("output[for=brace-hand_load_kg]") == "5 kg"
    loads = sm.spine_loads(WOMAN, hand_load_kg=5)
    tab_to(page, "#view")
    page.keyboard.press("ArrowDown")
    assert [assert_describes_a_fascicle(page, loads)[1]] == rounded(loads["peak_stress_n_cm2"], 1)
    tab_to(page, "#pin")
    page.keyboard.press("Enter")
    assert rows(page, "l4l5")[COMPRESSION][:2] == rounded([loads["compression_n"][1]] * 2)


def test_every_lesson_fits_the_screen_beside_a_pinned_one(page):
    choose(page, "back", "Man", "Large", rounding=0.25, flexion_deg=45, hand_load_kg=25)
    page.click("#pin")
    for screen in SCREENS:
        page.set_viewport_size(screen)
        for lesson in TITLES:
            choose(page, lesson)
            assert_fits_the_screen(page)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_what_the_page_says_of_flat_and_round_backs_is_true(sex):
    lean = xr.DataArray([60, 75, 90], dims="lean")
    lumbar = xr.DataArray([0, 15, 30, 60], dims="rounding")
    posture = sm.trunk_posture(flexion_deg=lean, pelvis_flexion_deg=lean - lumbar)
    anatomy = sm.person_anatomy(sex=sex)
    loads = sm.spine_loads(anatomy, posture, hand_load_kg=[5, 15, 25], reach_m=[0.2, 0.5])
    loads = loads.sel(axis="sagittal")
    ratio = loads / loads.isel(rounding=0)
    l4l5, rounder = ratio.sel(joint="L4L5"), ratio["shear_n"].isel(rounding=slice(1, None))
    assert abs(l4l5["moment_nm"] - 1).max() < 0.12
    assert abs(l4l5["compression_n"].isel(rounding=[1, 2]) - 1).max() < 0.1
    assert (l4l5["compression_n"].isel(rounding=-1) < 1).all()
    assert (loads["passive_moment_nm"].sel(joint="L4L5").diff("rounding") > 0).all()
    assert (l4l5["disc_pressure_mpa"].isel(rounding=1) > 1).all()
    assert (rounder.sel(joint="L5S1") < 1).all() and (rounder.sel(joint="L4L5") > 1).mean() > 0.5


def test_the_worksheets_answers(page, spinegain):
    def both(name, *settings):
        return [each[name] for each in settings]

    tutorial = (TUTORIALS / "class.md").read_text(encoding="utf-8")
    flat = choose(page, "back")
    assert f"\n{page.inner_text('#command')}\n" in tutorial
    assert f"{flat[COMPRESSION]:.0f} N" in tutorial.split("| 1 |")[0]

    near, far = (choose(page, "back", reach_m=reach) for reach in (0.2, 0.5))
    assert numbers(answer(1)) == both(COMPRESSION, near, far)

    choose(page, "back", reach_m=0.4)
    page.click("#pin")
    half, round_back = (choose(page, "back", rounding=share) for share in (0.5, 1))
    assert numbers(answer(2)) == both(COMPRESSION, flat, half, round_back) + both(
        PASSIVE, flat, round_back
    )
    shear = rows(page, "forces")["L4/L5"][:1:-1]
    assert numbers(answer(3)) == both(PRESSURE, flat, half) + shear
    page.click("#unpin")

    small = choose(page, "back", "Small", rounding=0, reach_m=0.5, hand_load_kg=25)
    assert "above" in page.inner_text("#verdict")
    large = choose(page, "back", "Man", "Large")
    assert "above" in page.inner_text("#verdict") and "Both are above" in answer(4)
    assert numbers(answer(4)) == both(COMPRESSION, large, small) + both(PRESSURE, small, large)

    two, one = (choose(page, "hand", "Woman", "Average", hand=hand) for hand in ("both", "right"))
    assert numbers(answer(5)) == both(COMPRESSION, two, one)

    relaxed = choose(page, "brace")
    for share in LESSONS["brace"]["cocontraction"]:
        braced = choose(page, "brace", cocontraction=share)
        if page.inner_text("#stability").startswith("Stable"):
            break
    assert_is_the_commands(page, spinegain)
    assert numbers(answer(6)) == [round(100 * share), *both(COMPRESSION, relaxed, braced)]

    choose(page, "measured")
    task, (real, model, low, high) = max(
        rows(page, "wilke").items(), key=lambda row: abs(row[1][1] - row[1][0])
    )
    assert task in answer(7) and numbers(answer(7))[1:] == [model, real, low, high]
    assert low < real < high
