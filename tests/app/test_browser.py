"""Whole studies by clicks alone, in a real browser."""

import re
import shlex

import pandas as pd
import pytest

from normalisation import simulate_study
from normalisation.simulate.efforts import DIRECTIONS
from tests.app.browser import choose, click, enter, run_and_download, saved, sees

MARKUP = "<img src=x onerror=alert(1)>"
PRYING_REPORT = """<body><script>
let said = "no page";
try { said = parent.document.title; } catch {}
fetch("../../api/state", { mode: "no-cors" })
  .then(() => "server", () => "no server")
  .then((more) => { document.body.textContent = `${said}, ${more}`; });
</script>"""


def test_from_ramps_with_unhelpful_names_to_gains(page, tmp_path, spinegain):
    efforts = [{"task": task, "duration_s": 4} for task in DIRECTIONS]
    known = simulate_study(tmp_path / "known", people=1, efforts=efforts)
    (folder := tmp_path / "ramps").mkdir()
    for number, file in enumerate(pd.read_csv(known / "trials.csv")["file"], 1):
        header, samples = (known / file).read_text().split("\n", 1)
        sites = re.findall(r"(\w+) \(mV\)", header)
        names = ["Time (s)", *(f"AI{at} (mV)" for at in range(10)), "AI10 (N)"]
        (folder / f"{number:04d}.csv").write_text(f"{','.join(names)}\n{samples}")
    enter(page, folder)
    for at, site in enumerate(sites):
        page.get_by_label(f"Muscle of AI{at}", exact=True).select_option(f"site:{site[1:]}")
        page.get_by_label(f"Side of AI{at}", exact=True).select_option(
            "right" if site[0] == "R" else "left"
        )
    click(page, "Next: Trials", "link")
    click(page, "Select all rows", "checkbox")
    for column, value in (("Person", "A new person, P01"), ("Role", "calibration")):
        choose(page, "Column to set", column)
        choose(page, "Value for the selected rows", value)
        click(page, "Apply")
    for number, task in enumerate(DIRECTIONS, 1):
        page.locator(f'select[aria-label="Task of {number:04d}.csv"]').select_option(task)
    click(page, re.compile("^Run$"), "link")
    click(page, "Use the filters for slow efforts")
    gains = run_and_download(page, "Gains", "gains.csv")
    sees(page.frame_locator("iframe").locator("h1")).to_be_visible()

    # The same recordings under their true names, in a study that the app never saw.
    (known / "subjects.csv").write_text("subject\nsimulated-01\n")
    (known / "study.toml").write_text('format = 2\n[signal]\npreset = "trunk-ramp"\n')
    assert spinegain("fit", known, "-o", tmp_path / "out")[0] == 0
    expected = pd.read_csv(tmp_path / "out/gains.csv")
    pd.testing.assert_frame_equal(gains.drop(columns="subject"), expected.drop(columns="subject"))


def test_from_dumbbells_to_spine_loads(page, tmp_path):
    efforts = [
        {"task": "front", "load_kg": 5, "reach_m": 0.4},
        {"task": "side", "load_kg": 8, "reach_m": "hanging", "hand": "left"},
        "lift",
    ]
    folder = simulate_study(tmp_path / "lifting", people=1, efforts=efforts)
    typed = pd.read_csv(folder / "trials.csv", dtype=str).set_index("file")
    typed[["subject", "role", "task"]].to_csv(folder / "trials.csv")
    enter(page, folder, "Open this study")
    click(page, "Trials", "link")
    click(page, "Add columns for held weights")
    choose(page, f"Hand of {typed.index[1]}", "left")
    for column, label in (("load_kg", "Held load (kg)"), ("reach_m", "Reach forward (m)")):
        for file, value in typed[column].items():
            page.get_by_label(f"{label} of {file}").fill(value)
            page.keyboard.press("Enter")
            saved(page)
    page.get_by_label(f"Lean forward (° or column) of {typed.index[2]}").fill("Trunk")
    page.keyboard.press("Enter")
    sees(page.get_by_text("to mend", exact=False).filter(has_text=re.compile(r"\d"))).to_have_count(
        0
    )
    loads = run_and_download(page, "Gains", "spine_loads.csv").set_index(["task", "joint"])
    peak = loads["peak_compression_n"].xs("L5S1", level="joint")
    assert 500 < peak["front"] < peak["lift"] / 2 < 2500


def test_from_a_limb_folder_to_a_summary(page, tmp_path, spinegain, effort):
    def drop_out(emg):
        emg[1, 200:600] = 0

    folder = tmp_path / "limb"
    effort(folder / "P01/mvc.csv", [0.8, 0.5], 1)
    effort(folder / "P01/squat.csv", [0.4, 0.1], 2, drop_out)
    recordings = {path: path.read_bytes() for path in folder.rglob("*.csv")}
    enter(page, folder)
    for column, muscle in (("EMG 1", "Vastus lateralis"), ("EMG 2", "Biceps femoris")):
        choose(page, f"Muscle of {column}", muscle)
        choose(page, f"Side of {column}", "Right")
    choose(page, "Kind of task, which sets the filters", "Most other tasks")
    click(page, "Next: Trials", "link")
    choose(page, "Role of P01/squat.csv", "task")
    run_and_download(page, "Maximal contraction", "summary.csv")

    click(page, "Look at squat.csv", "link")
    sees(page.locator(".lane[aria-current]")).to_contain_text("Right biceps femoris")
    sees(page.locator("#plot")).to_contain_text("▲1")
    click(page, "crop", "radio")
    area = page.locator("#plot .nsewdrag").bounding_box()
    page.mouse.move(area["x"] + 0.3 * area["width"], area["y"] + 50)
    page.mouse.down()
    page.mouse.move(area["x"] + 0.7 * area["width"], area["y"] + 50, steps=3)
    page.mouse.up()
    sees(page.get_by_label("From (s)")).not_to_have_value("")
    assert float(page.get_by_label("From (s)").input_value()) == pytest.approx(1.2, abs=0.02)
    summary = run_and_download(page, "Maximal contraction", "summary.csv")

    # The bursts are a half and a fifth of the maximal ones.
    assert summary.query("role == 'task'")["mean"].tolist() == pytest.approx([50, 20], rel=0.1)
    command = shlex.split(page.locator("code").inner_text())
    assert spinegain(*command[1:-1], tmp_path / "out")[0] == 0
    pd.testing.assert_frame_equal(summary, pd.read_csv(tmp_path / "out/summary.csv"))
    assert all(path.read_bytes() == before for path, before in recordings.items())


def test_names_stay_text_a_report_stays_in_its_frame_and_keys_are_enough(page, study, effort):
    effort(study / "a.csv", [0.8, 0.5], 1, names=[MARKUP, "<b>EMG"])
    (study / "study.toml").write_text("")
    (study / "subjects.csv").write_text(f"subject,{MARKUP}\n{MARKUP},{MARKUP}\n")
    (study / "trials.csv").write_text(
        f"subject,role,file\n{MARKUP},task,a.csv\n{MARKUP},{MARKUP},{MARKUP}\n"
    )
    enter(page, study, "Open this study")
    for step, shown in (("Channels", "th"), ("Trials", ".fault"), ("Look", ".lane"), ("Run", "li")):
        page.get_by_role("link", name=step).first.press("Enter")
        sees(page.locator(shown, has_text=MARKUP).first).to_be_visible()
        assert page.locator("img[src=x], main b").count() == 0
    click(page, "Look", "link")
    sees(page.locator("#plot")).to_have_attribute("data-span", "0 3.999")
    page.locator(".plot").press("+")
    sees(page.locator("#plot")).to_have_attribute("data-span", re.compile(r"0\.999\d* 2\.999"))
    page.get_by_label("From (s)").press_sequentially("soon")
    page.keyboard.press("Tab")
    page.keyboard.type("3")
    sees(page.get_by_label("From (s)")).to_have_accessible_description(re.compile("soon"))
    sees(page.get_by_label("To (s)")).to_be_focused()
    sees(page.get_by_label("To (s)")).to_have_value("3")
    (study / "results/none").mkdir(parents=True)
    (study / "results/none/report.html").write_text(PRYING_REPORT)
    click(page, "Results", "link")
    sees(page.frame_locator("iframe").locator("body")).to_have_text("no page, no server")
    (study / "study.toml").write_text("# edited by hand\n")
    sees(page.get_by_text("changed elsewhere")).to_be_visible()
