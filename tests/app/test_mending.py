"""Every finding can be mended on the page, and a failure is told wherever the user is."""

import re

import numpy as np
import pandas as pd
import pytest

from normalisation import simulate_study
from normalisation.simulate.efforts import DIRECTIONS
from tests.app.browser import click, enter, run_and_download, saved, sees

RUN = re.compile("^Run$")


def ramps(folder, people=1, repetitions=(1,)):
    efforts = [
        {"task": task, "duration_s": 4, "repetition": number}
        for number in repetitions
        for task in DIRECTIONS
    ]
    return simulate_study(folder, people=people, efforts=efforts)


def rewrite(folder, change):
    for path in (folder / "recordings").rglob("*.csv"):
        change(pd.read_csv(path)).to_csv(path, index=False)


def gains_after_running_again(page):
    made = page.locator(".columns").get_attribute("data-key")
    click(page, "Run again")
    sees(page.locator(".columns")).not_to_have_attribute("data-key", made)
    with page.expect_download() as download:
        click(page, re.compile("^gains.csv$"), "link")
    return pd.read_csv(download.value.path())


def test_pounds_and_swapped_leads_are_mended_by_their_buttons(page, tmp_path, spinegain):
    folder = ramps(tmp_path / "ramps")
    assert spinegain("fit", folder, "-o", tmp_path / "sound")[0] == 0
    sound = pd.read_csv(tmp_path / "sound/gains.csv").set_index("channel")["gain"]
    swapped = {"RRA (mV)": "RLE (mV)", "RLE (mV)": "RRA (mV)"}
    rewrite(folder, lambda table: table.rename(columns=swapped))
    rewrite(folder, lambda table: table.assign(**{"Force (N)": table["Force (N)"] / 4.448222}))
    before = (folder / "trials.csv").read_bytes()
    enter(page, folder, "Open this study")
    run_and_download(page, "Gains", "gains.csv")
    assert not re.search(r"\[\w+\]|\w_unit|trials\.csv", page.locator(".verdicts").inner_text())

    click(page, "Read this visit's load as lbf")
    sees(page.get_by_text("Done: Read this visit's load as lbf")).to_be_visible()
    click(page, "Undo")
    sees(page.get_by_role("button", name="Read this visit's load as lbf")).to_be_enabled()
    assert (folder / "trials.csv").read_bytes() == before
    click(page, "Set it for everybody", "link")
    sees(page.get_by_label("True unit of the load")).to_be_focused()
    page.go_back()
    click(page, "Read this visit's load as lbf")
    click(page, "Swap the columns of")
    sees(page.get_by_text("Done: Swap the columns of")).to_be_visible()
    mended = gains_after_running_again(page).set_index("channel")["gain"]
    assert mended[sound.index].tolist() == pytest.approx(sound.tolist(), rel=0.01)
    sees(page.locator(".verdicts")).not_to_contain_text("probably")


def test_a_comparison_names_mistakes_which_can_be_mended_or_dismissed(page, tmp_path):
    folder = ramps(tmp_path / "ramps", repetitions=(1, 2))
    trials, people = (pd.read_csv(folder / f"{name}.csv") for name in ("trials", "subjects"))
    trials.loc[0, ["task", "repetition"]] = "left_bending", 3
    trials.to_csv(folder / "trials.csv", index=False)
    people = people.assign(mass_kg=162).rename(columns={"mass_kg": "Weight (kg)"})
    people.to_csv(folder / "subjects.csv", index=False)
    enter(page, folder, "Open this study")
    run_and_download(page, "Compare the methods", "advice.csv")
    mass, label = (
        page.locator(".mendable > li", has_text=t) for t in ("pounds", "Wrong direction")
    )
    sees(label).to_contain_text("looks like extension")

    mass.get_by_role("link", name="Go to “Mass (kg)”").click()
    sees(page.get_by_label("(kg) of simulated-01")).to_be_focused()
    click(page, re.compile("^Trials \\("), "link")
    # A row above it goes, so the button must find its trial again.
    pd.concat([trials[1:-1], trials[:1]]).to_csv(folder / "trials.csv", index=False)
    sees(page.get_by_text("changed elsewhere")).to_be_visible()
    click(page, "Results", "link")
    label.get_by_role("button", name="Change the task to extension").click()
    mass.get_by_role("button", name="dismiss").click()
    sees(mass).to_contain_text("Done")
    tasks = pd.read_csv(folder / "trials.csv")["task"].tolist()
    assert tasks == [*trials["task"][1:-1], "extension"]
    click(page, "Run again")
    sees(page.get_by_text("A mistake is suspected")).to_have_count(0)
    page.locator("summary", has_text="note").click()
    click(page, "Take the dismissal back")
    sees(mass).to_contain_text("Done")
    assert pd.read_csv(folder / "subjects.csv")["dismissed_findings"].isna().all()


def test_a_fault_is_cropped_or_filtered_away_before_any_run(page, study, effort):
    def spoil(emg):
        emg[1, 200:600] = 0
        emg[0] += 0.3 * np.sin(2 * np.pi * 50 * np.arange(4000) / 1000)

    effort(study / "b.csv", [0.4, 0.1], 2, spoil)
    settings = study / "study.toml"
    settings.write_text(settings.read_text().replace("[Signal]", "[Signal]\nremove_mains = false"))
    enter(page, study, "Open this study")
    click(page, "Look", "link")
    click(page, "Next ›")
    faults = page.locator(".findings")
    sees(faults).to_contain_text("Set “Remove mains hum” to Yes under Channels.")
    sees(faults).to_contain_text("with “Start (s)” and “End (s)” under Trials")
    click(page, "Keep only what is after")
    sees(faults).not_to_contain_text("flat stretch")
    assert 0.6 <= float(page.get_by_label("From (s)").input_value().replace(",", ".")) < 0.7
    click(page, "Remove mains hum")
    sees(faults).not_to_contain_text("Set “Remove mains hum”")
    saved(page)
    assert "remove_mains = true" in settings.read_text()


def test_a_failure_is_told_on_every_step_of_its_own_study_only(page, study, effort, tmp_path):
    def go_dead(emg):
        emg[0] = 0

    other = ramps(tmp_path / "other")
    effort(study / "c.csv", [0.8, 0.5], 3, go_dead)
    with (study / "trials.csv").open("a") as trials:
        trials.write("7;mvc;pull;c.csv;\n")
    enter(page, study, "Open this study")
    click(page, RUN, "link")
    click(page, "Maximal contraction", "radio")
    click(page, RUN)
    click(page, "Channels", "link")
    sees(page.get_by_role("alert")).to_contain_text("Maximal contraction (MVC) gave no result")
    for folder, alerts in ((other, 0), (study, 1)):
        click(page, "Folder", "link")
        enter_beside(page, folder)
        for step in ("Results", RUN):
            click(page, step, "link")
            sees(page.get_by_text("gave no result")).to_have_count(alerts)
    sees(page.get_by_role("link", name="Look at 007's c.csv")).to_be_visible()
    click(page, "Leave this trial out")
    sees(page.get_by_text("The study has changed since, so try it again")).to_be_visible()
    assert len(run_and_download(page, "Maximal contraction", "summary.csv")) == 4
    sees(page.get_by_text("gave no result")).to_have_count(0)


def enter_beside(page, folder):
    field = page.get_by_label("Folder", exact=True)
    sees(field).not_to_have_value("")
    field.fill(str(folder))
    field.press("Enter")
    sees(page.get_by_role("button", name="Up")).to_be_enabled()
    page.wait_for_load_state("networkidle")
    click(page, "Open this study")
    sees(page.locator("header .name")).to_have_text(folder.name)
    sees(field).to_have_count(0)


def test_the_advised_offset_allows_for_the_one_already_given(page, tmp_path):
    folder = simulate_study(tmp_path / "ramps", people=1, efforts=[{"task": t} for t in DIRECTIONS])
    trials = pd.read_csv(folder / "trials.csv")
    late = pd.read_csv(path := folder / trials["file"][0])
    one_second = int((late["Time (s)"] < 1).sum())
    late["Force (N)"] = late["Force (N)"].shift(one_second, fill_value=0)
    late.to_csv(path, index=False)
    trials.loc[0, "load_offset_s"] = 0.5  # the wrong way, which leaves 1.5 s between the two
    trials.to_csv(folder / "trials.csv", index=False)
    enter(page, folder, "Open this study")
    run_and_download(page, "Gains", "gains.csv")
    advice = re.search(r"about ([-−+][\d.]+)", page.locator(".verdicts").inner_text())
    assert float(advice[1].replace("−", "-")) == pytest.approx(-1, abs=0.2)

    click(page, "Shift the load to fit the EMG")
    sees(page.get_by_text("Done: Shift the load")).to_be_visible()
    gains_after_running_again(page)
    sees(page.locator(".verdicts")).not_to_contain_text("Shift the load to fit")
