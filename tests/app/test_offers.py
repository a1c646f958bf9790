"""Whatever the commands can do with a study is offered, and gives the command's own numbers."""

import re
import shlex
from itertools import product

import numpy as np
import pandas as pd
import pytest

from normalisation import (
    simulate_array_emg,
    simulate_gait_study,
    simulate_leg,
    simulate_symmetry_study,
)
from normalisation.app.runs import Options, analyse, draft
from normalisation.simulate.files import write_recording
from tests.app.browser import choose, click, enter, run_and_download, saved, sees

RUN = re.compile("^Run$")


def type_in(page, label, text):
    page.get_by_label(label).fill(text)
    page.keyboard.press("Enter")
    saved(page)


def assert_as_the_command(page, spinegain, folder, file, table):
    command = shlex.split(page.locator("code").inner_text())
    assert spinegain(*command[1:-1], folder / "by command")[0] == 0
    pd.testing.assert_frame_equal(table, pd.read_csv(folder / "by command" / file))
    page.locator("aside details").evaluate_all(
        "(all) => all.forEach((each) => { each.open = true; })"
    )
    listed = page.locator(".files:not(.scroll, .figures) li").all_inner_texts()
    assert listed[0].startswith("report.html") and all(len(line.split()) > 2 for line in listed)


def write_study(folder, settings, trials):
    (folder / "study.toml").write_text(f"format = 2\nsimulated = true\n{settings}")
    pd.DataFrame(trials).to_csv(folder / "trials.csv", index=False)
    pd.DataFrame(trials)[["subject"]].drop_duplicates().to_csv(folder / "subjects.csv", index=False)
    return folder


def test_gains_for_a_grip_their_reliability_and_their_figures(page, tmp_path, spinegain):
    folder, trials, time = tmp_path / "grip", [], np.arange(800) / 100
    for person, day, role in product(range(3), (1, 2), ("calibration", "task")):
        newtons = (100 + 40 * person + 3 * day * person) * np.sin(np.pi * time / 8) ** 2
        emg = newtons / 500 + np.random.default_rng(len(trials)).uniform(0, 0.004, time.size)
        file = f"{person}_{day}_{role}.csv"
        write_recording(folder / file, {"forearm (mV)": emg, "Grip (N)": newtons}, 100)
        trials.append({"subject": f"P{person}", "session": day, "role": role, "file": file})
    write_study(folder, '[signal]\npreset = "envelope"\n[load]\nforce = "Grip"\n', trials)
    enter(page, folder, "Open this study")
    click(page, RUN, "link")
    sees(page.locator(".offer", has_text="Reliability")).to_contain_text("results of another run")
    # Nothing that only a trunk needs is asked for: no direction, body size or slow filter.
    sees(page.locator(".count, main > .slot .box")).to_have_count(0)
    gains = run_and_download(page, "Gains", "gains.csv")
    assert gains["gain"].tolist() == pytest.approx([500] * 6, rel=0.03)

    click(page, RUN, "link")
    click(page, "Reliability", "radio")
    page.get_by_label("Measure", exact=True).select_option(label="Peak")
    table = run_and_download(page, "Reliability", "reliability.csv")
    assert table["measure"].tolist() == ["peak"] and table["icc"].item() > 0.95
    assert_as_the_command(page, spinegain, tmp_path, "reliability.csv", table)
    choose(page, "Width of the figures", "One column, 85 mm")
    click(page, "Make PDF and SVG")
    for kind, start in (("PDF", b"%PDF"), ("SVG", b"<?xml")):
        with page.expect_download() as download:
            click(page, f", as {kind}", "link")
        content = download.value.path().read_bytes()
        assert content.startswith(start)
    width_pt = float(re.search(rb'<svg [^>]*width="([\d.]+)pt"', content)[1])
    assert width_pt / 72 * 25.4 == pytest.approx(85, abs=0.1)
    click(page, RUN, "link")
    sees(page.get_by_label("Also save the figures")).to_be_checked()


def test_a_run_saves_each_figure_as_both_kinds_and_takes_no_table_from_elsewhere(app, study):
    analyse(study, "mvc", Options(figures_mm=85), lambda *_: None)
    results = app.ask("results")
    assert results["figures"] and all(set(own) == {"pdf", "svg"} for _, own in results["figures"])
    assert "--figures pdf --figures svg --figure-width 85" in results["command"]
    asked = {"name": "reliability", "options": {"table": "../trials.csv", "value": "task"}}
    assert "no such table" in app.send("api/run", asked).json["error"]


def test_gains_are_offered_for_an_opensim_model(app, tmp_path):
    draft(simulate_leg(tmp_path / "leg", people=1), lambda *_: None)
    assert app.ask("open", {"name": str(tmp_path / "leg")})["study"]["problems"] == []
    assert app.ask("offers")["offers"][0]["allowed"]


def test_gait_asks_for_what_it_lacks(page, tmp_path, spinegain):
    folder = simulate_gait_study(tmp_path / "walks", controls=0)
    people = pd.read_csv(folder / "subjects.csv")
    people.drop(columns="leg_length_m").to_csv(folder / "subjects.csv", index=False)
    enter(page, folder, "Open this study")
    click(page, RUN, "link")
    sees(page.locator(".offer", has_text="Leg symmetry")).to_contain_text("left side")
    sees(page.locator(".chosen")).to_contain_text("The leg length is not known")
    sees(page.get_by_role("button", name=RUN)).to_be_disabled()
    click(page, "Go to “Leg length (m)”", "link")
    sees(page.get_by_label("Leg length (m) of")).to_be_focused()
    type_in(page, "Leg length (m) of", "0.9")
    profiles = run_and_download(page, "Gait against a standard", "profiles.csv")
    assert_as_the_command(page, spinegain, tmp_path, "profiles.csv", profiles)
    report = page.frame_locator("iframe").locator("body")
    sees(report).to_contain_text("over the gait cycle")
    sees(report).to_contain_text("the walks together")


def test_symmetry_finds_the_late_muscle(page, tmp_path, spinegain):
    folder = simulate_symmetry_study(tmp_path / "legs")
    trials = pd.read_csv(folder / "trials.csv")
    trials[trials["session"] == trials["session"][0]].to_csv(folder / "trials.csv", index=False)
    enter(page, folder, "Open this study")
    click(page, RUN, "link")
    choose(page, "Healthy norms", "The published norms")
    table = run_and_download(page, "Leg symmetry", "symmetry.csv")
    sees(page.locator(".verdicts")).to_contain_text("peroneus longus")
    assert_as_the_command(page, spinegain, tmp_path, "symmetry.csv", table)


def test_conduction_takes_its_electrodes_from_the_page(page, tmp_path, spinegain):
    emg = simulate_array_emg(4.5).values
    folder = tmp_path / "row"
    write_recording(folder / "a.csv", {f"E{at} (mV)": row for at, row in enumerate(emg)}, 5000)
    write_study(folder, "", [{"subject": "P1", "role": "task", "file": "a.csv"}])
    enter(page, folder, "Open this study")
    click(page, RUN, "link")
    click(page, "Conduction velocity", "radio")
    sees(page.locator(".chosen")).to_contain_text("The row of electrodes is not named.")
    type_in(page, "Electrodes, in order", "E0, E1, E2, E3")
    type_in(page, "Distance between", "500")
    sees(page.locator(".chosen")).to_contain_text("500 mm apart cannot")
    type_in(page, "Distance between", "5")
    table = run_and_download(page, "Conduction velocity", "conduction.csv")
    assert table["velocity_m_s"].item() == pytest.approx(4.5, rel=0.03)
    assert_as_the_command(page, spinegain, tmp_path, "conduction.csv", table)
