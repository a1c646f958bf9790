"""Ordinary actions in a real browser, after which a run reads what the page shows."""

import re

import numpy as np
import pytest

from normalisation import InputError, read_visit
from normalisation.simulate.files import write_recording
from normalisation.study.files import read_study
from tests.app.browser import choose, click, enter, run_and_download, saved, sees

PEOPLE = "subject,note,Age,Gender\nAnn,,31,f\nBo,,42,m\nCy,,53,m\n"
TRIALS = (
    "subject,role,task,file,start_s,end_s\n"
    "Ann,task,squat,a.csv,,2.789\nBo,task,squat,b.csv,,\nCy,task,squat,c.csv,1.125,\n"
)


@pytest.fixture
def three(study, effort):
    effort(study / "c.csv", [0.4, 0.1], 3)
    (study / "subjects.csv").write_text(PEOPLE)
    (study / "trials.csv").write_text(TRIALS)
    return study


def visit(page, folder, *links):
    enter(page, folder, "Open this study")
    for name in links:
        click(page, re.compile(f"^{name}"), "link")


def field(page, label):
    return page.get_by_label(label, exact=True)


def put(page, label, text):
    field(page, label).fill(text)
    page.keyboard.press("Enter")
    saved(page)


def paste(page, label, text):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    field(page, label).focus()
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    with page.expect_response("**/api/table"):
        page.keyboard.press("ControlOrMeta+v")
    saved(page)


def people(folder, name):
    return {code: getattr(own, name) for code, own in read_study(folder).subjects.items()}


def crops(folder):
    return {trial.file: (trial.start_s, trial.end_s) for trial in read_study(folder).trials}


def test_people_pasted_in_another_order_keep_their_recordings(page, three):
    visit(page, three, "Trials", "People")
    paste(page, "Person of Ann", "Cy\t\tm\t54\r\nann\t\tf\t32\r\nBo\t\tm\t43\r\nDi\t\tf\t20\r\n")
    assert (three / "trials.csv").read_text() == TRIALS
    assert people(three, "age_years") == {"Ann": 32, "Bo": 43, "Cy": 54, "Di": 20}
    sees(page.get_by_text("Di was added")).to_be_visible()


@pytest.mark.parametrize("end", ["\r\n", "\n"], ids=["Excel", "LibreOffice"])
def test_a_pasted_cell_with_a_line_break_or_quotes_stays_one_cell(page, three, end):
    visit(page, three, "Trials", "People")
    paste(page, "Group of Ann", f'"tired,\n""very"""\tf\t21{end}"Big" Bo, 6\'2"\tm\t22{end}')
    assert people(three, "group") == {"Ann": 'tired, "very"', "Bo": '"Big" Bo, 6\'2"', "Cy": None}
    assert people(three, "age_years") == {"Ann": 21, "Bo": 22, "Cy": 53}


def test_a_time_with_the_other_decimal_mark_leaves_the_other_crops(page, three):
    visit(page, three, "Trials")
    put(page, "End (s) of b.csv", "2,5")
    assert crops(three) == {"a.csv": (None, 2.789), "b.csv": (None, 2.5), "c.csv": (1.125, None)}
    assert (three / "trials.csv").read_text() == TRIALS.replace("b.csv,,", "b.csv,,2.5")
    sees(field(page, "End (s) of b.csv")).to_have_value("2.5")


def test_a_time_beyond_the_recording_is_marked_and_refused(page, three):
    visit(page, three, "Trials")
    put(page, "End (s) of b.csv", "25")
    with pytest.raises(InputError, match=r"ends at 4\.00 s"):
        read_visit(three, "Bo")
    sees(field(page, "End (s) of b.csv")).to_have_accessible_description(re.compile("4.00 s"))
    put(page, "End (s) of b.csv", "4")
    sees(page.locator(".count")).to_have_count(0)


def test_a_typo_under_age_is_marked_and_costs_nobody_else_theirs(page, three):
    visit(page, three, "Trials", "People")
    put(page, "Age of Bo", "4e")
    assert people(three, "age_years") == {"Ann": 31, "Bo": None, "Cy": 53}
    sees(field(page, "Age of Bo")).to_have_accessible_description(re.compile("not a number"))


def test_adding_sex_beside_gender_blanks_nobody(page, three):
    visit(page, three, "Trials", "People")
    page.evaluate("() => { window.prompt = () => 'Sex'; }")
    page.get_by_label("Choose a further column to add").select_option(label="Type another…")
    click(page, "Add the further column")
    choose(page, "Sex of Cy", "female")
    assert people(three, "sex") == {"Ann": "female", "Bo": "male", "Cy": "female"}
    sees(field(page, "Sex of Bo").locator("option:checked")).to_have_text("As under Gender")


def test_going_back_saves_what_was_typed_where_it_was_typed(page, three):
    visit(page, three, "Look")
    click(page, "Next ›")
    sees(field(page, "To (s)")).to_have_value("")
    field(page, "From (s)").fill("0.5")
    page.go_back()
    sees(field(page, "To (s)")).to_have_value("2.789")
    saved(page)
    assert crops(three) == {"a.csv": (None, 2.789), "b.csv": (0.5, None), "c.csv": (1.125, None)}
    trials = (three / "trials.csv").read_text()
    click(page, "Trials", "link")
    click(page, re.compile("^People"), "link")
    field(page, "note of Bo").fill("tall")
    page.go_back()
    sees(field(page, "End (s) of b.csv")).to_be_visible()
    saved(page)
    assert people(three, "own_columns")["Bo"]["note"] == "tall"
    assert (three / "trials.csv").read_text() == trials


def test_text_is_saved_on_leaving_and_never_over_an_edit_made_elsewhere(page, three):
    path = three / "subjects.csv"
    visit(page, three, "Trials", "People", "Edit subjects.csv as text")
    field(page, "subjects.csv").fill(mine := PEOPLE.replace("31", "13"))
    header = page.locator("#saved").inner_text()
    click(page, "Look", "link")
    saved(page)
    assert path.read_text() == mine
    assert "Not saved" in header

    page.go_back()
    field(page, "subjects.csv").fill(mine := PEOPLE.replace("31", "14"))
    path.write_text(theirs := PEOPLE.replace("42", "24"))
    click(page, "Look", "link")
    click(page, "subjects.csv is not saved", "link")
    sees(field(page, "subjects.csv")).to_have_value(mine)
    assert path.read_text() == theirs
    click(page, "Save mine in its place")
    sees(field(page, "Age of Ann")).to_have_value("14")

    click(page, "Edit subjects.csv as text", "link")
    field(page, "subjects.csv").fill("nonsense")
    click(page, "Cancel")
    sees(field(page, "Age of Ann")).to_have_value("14")
    saved(page)
    assert path.read_text() == mine


def test_a_channel_that_is_not_used_leaves_its_neighbours_comment(page, three):
    second = '# The blue lead came loose once.\n[channels."EMG 2"]\nmuscle = "soleus"\n'
    first = '# The red lead\n[channels."EMG 1"]\nmuscle = "biceps"  # long head\n\n'
    (three / "study.toml").write_text(f"format = 2\n\n{first}{second}")
    visit(page, three)
    choose(page, "Muscle of EMG 1", "Not used")
    assert list(read_study(three).channels) == ["EMG 2"]
    text = (three / "study.toml").read_text()
    assert text.endswith(second) and "# The red lead" in text and "long head" in text


def test_reopening_a_study_keeps_its_undo(page, three):
    visit(page, three, "Trials")
    put(page, "Task of a.csv", "lunge")
    click(page, "Folder", "link")
    click(page, "Open this study")
    sees(field(page, "Muscle of EMG 1")).to_be_visible()
    assert page.get_by_role("button", name="Undo").is_enabled()
    click(page, "Undo")
    saved(page)
    assert (three / "trials.csv").read_text() == TRIALS


def test_a_run_deletes_no_figure(page, study, spinegain):
    output = study / "results/mvc"
    assert (
        spinegain("normalise", study, "--method", "mvc", "-o", output, "--figures", "svg")[0] == 0
    )
    figures = {path.name for path in output.glob("figures/*.svg")}
    visit(page, study)
    run_and_download(page, "Maximal contraction", "summary.csv")
    assert figures and figures <= {path.name for path in output.rglob("*.svg")}


def write_pull(path, force="Force (N)", late_s=0.0):
    """Twelve seconds with two pulls, the first at its peak at 3 s, and a force that may be late."""
    time = np.arange(12_000) / 1000
    knots = [1.5, 3, 4.5, 6, 7, 9], [0, 1, 0, 0, 0.6, 0]
    emg = np.random.default_rng(0).normal(size=(2, time.size)) * (0.02 + np.interp(time, *knots))
    pull = 200 * np.interp(time - late_s, *knots)
    write_recording(path, {"EMG 1 (mV)": emg[0], "EMG 2 (mV)": emg[1], force: pull}, 1000)


PEAK_OF_THE_FORCE = """canvas => {
  const { width, height } = canvas, { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  for (let at = 0; at < data.length; at += 4) if (data[at] < 9 && data[at + 1] > 95 && data[at + 3] > 99) return at / 4 % width / width;
}"""  # noqa: E501


@pytest.mark.parametrize("offset", ["-1", "fit"])
def test_look_draws_the_force_where_its_offset_puts_it(page, study, offset):
    write_pull(study / "a.csv", late_s=1)
    (study / "trials.csv").write_text(f"subject,role,file,load_offset_s\n007,task,a.csv,{offset}\n")
    visit(page, study, "Look")
    sees(page.locator("#plot")).to_have_attribute("data-span", re.compile("."))
    start, end = map(float, page.locator("#plot").get_attribute("data-span").split())
    share = page.locator(".plot canvas").evaluate(PEAK_OF_THE_FORCE)
    assert start + share * (end - start) == pytest.approx(3, abs=0.15)
    sees(page.get_by_text(re.compile(r"drawn [\d.]+ s earlier"))).to_be_visible()


def test_a_force_with_no_unit_is_marked_before_the_run(page, study):
    write_pull(study / "b.csv", force="Force")
    visit(page, study)
    sees(field(page, "Unit of the force")).to_have_accessible_description(re.compile("No unit"))
    click(page, re.compile("^Run$"), "link")
    sees(page.get_by_text("No unit")).to_be_visible()
    click(page, "Channels", "link")
    choose(page, "Unit of the force", "N")
    sees(page.locator(".count")).to_have_count(0)
    assert read_visit(study, "007")[1]["force"].max() == pytest.approx(200, rel=0.05)


def test_a_knock_that_is_cropped_away_is_no_longer_marked(page, study, effort):
    def knock(emg):
        emg[0, 400:460] += 6 * np.sin(0.6 * np.arange(60))

    effort(study / "b.csv", [0.4, 0.1], 2, knock)
    visit(page, study)
    run_and_download(page, "Maximal contraction", "summary.csv")
    click(page, re.compile(r"Look at .*b\.csv"), "link")
    sees(page.locator("#plot")).to_contain_text("▲1")
    put(page, "From (s)", "0.7")
    for _ in range(2):  # the old results still link to it
        sees(page.get_by_text("None was found")).to_be_visible()
        sees(page.locator("#plot")).to_contain_text("cut off")
        sees(page.locator("#plot")).not_to_contain_text("▲")
        click(page, "Results", "link")
        click(page, re.compile(r"Look at .*b\.csv"), "link")
