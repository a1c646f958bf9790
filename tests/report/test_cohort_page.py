"""The report of a cohort: everybody first, each person folded away, and no warning with them."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from playwright.sync_api import sync_playwright

from normalisation.gain.names import Names, channel_label
from normalisation.report.method.everybody import glance, shared_remarks
from normalisation.report.method.verdict import Verdict
from normalisation.report.sides import left_against_right

TIME = np.arange(601) / 100
SETTINGS = """
[signal]
preset = "envelope"
[channels]
RVL = { side = "right", muscle = "vastus_lateralis" }
LVL = { side = "left", muscle = "vastus_lateralis" }
"""
RUN = """
import sys, normalisation
normalisation.normalise_study(sys.argv[1], sys.argv[1] + "/out", method="mvc")
print(*{"matplotlib.pyplot", "trimesh"} & set(sys.modules))
"""


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """The page and what the run printed. Bea's left squat exceeds her maximum; Cy has no files."""
    folder, rows = tmp_path_factory.mktemp("cohort"), ["subject,role,task,file"]
    shape = 0.01 + np.interp(TIME, [1, 2, 4, 5], [0, 1, 1, 0])
    sizes = {"ann": {"mvc": (1, 1.1), "task": (0.4, 0.3)}, "bea": {"mvc": (2, 1), "task": (1, 2)}}
    for name in ("ann", "bea", "cy"):
        rows += [f"{name},{role},squat,{name}_{role}.csv" for role in ("mvc", "task")]
        for role, (right, left) in sizes.get(name, {}).items():
            columns = {"Time (s)": TIME, "RVL (mV)": right * shape, "LVL (mV)": left * shape}
            pd.DataFrame(columns).to_csv(folder / f"{name}_{role}.csv", index=False)
    (folder / "trials.csv").write_text("\n".join(rows))
    (folder / "subjects.csv").write_text("subject\nann\nbea\ncy")
    (folder / "study.toml").write_text(SETTINGS)
    done = subprocess.run([sys.executable, "-c", RUN, folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder / "out/report.html", done.stdout.strip()


def test_the_report_needs_neither_pyplot_nor_bones(cohort):
    assert not cohort[1] and "image/svg+xml" in cohort[0].read_text(encoding="utf-8")


def test_every_warning_stands_before_the_first_fold(cohort):
    top, _, folded = cohort[0].read_text(encoding="utf-8").partition("<details")
    assert "<strong>cy</strong> has no result" in top and "Exceeded by a task." in top
    marks = re.findall(r'<td class="mark[^>]*>(.*?)</td>', top)
    assert marks == ["✓", "✓", "A", "✓"]  # left before right
    boxes = "".join(re.findall(r'<div class="box (?:caution|bad)">.*?</div>', folded, re.S))
    assert "the left vastus lateralis" in boxes
    (reason,) = re.findall(r"<li.*?</li>", boxes.rpartition('<div class="box')[2])  # the faults
    assert "exceeds the maximum" in reason and top.count(reason) == 1


def test_a_fold_opens_for_its_link_and_for_printing(cohort):
    if (chromium := shutil.which("chromium")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(cohort[0].as_uri())
        opened = "[...document.querySelectorAll('.visit')].map((each) => each.open)"
        assert page.evaluate(opened) == [False, False]
        page.get_by_role("link", name="bea").first.click()
        assert page.evaluate(opened) == [False, True]
        assert page.evaluate("[...document.images].every((each) => each.naturalWidth > 0)")
        page.evaluate(f"addEventListener('beforeprint', () => {{ window.printed = {opened}; }})")
        page.pdf()
        assert page.evaluate("printed") == [True, True] and page.evaluate(opened) == [False, True]


def test_a_channel_that_a_visit_lacks_is_not_shown_as_passed():
    def verdict(*channels):
        return Verdict("caution", "", [], 0, "", False, channels, [], [], [])

    upper = ("U", "left", "trapezius", ["side band active"], "limit")
    lower = ("L", "left", "trapezius", [], "ok")
    view = glance({"a": verdict(upper, lower), "b": verdict(lower)})
    assert view.muscles == {"Trapezius": ["U", "L"]}
    assert [cell and cell.letters for cell in view.rows["b"]] == [None, ""]
    assert "more unequal than this method allows" in view.key["A"]


def test_a_remark_is_said_once_for_all_whom_it_concerns():
    shared = shared_remarks({"a": ["own", "common"], "b": ["common"], "c": []})
    assert list(shared.items()) == [(("a", "b"), ["common"]), (("a",), ["own"])]


def test_one_table_holds_the_verdicts_and_the_tasks_ratios():
    ends = {"left_over_right": 0.5, "left_over_right_low": 0.3, "left_over_right_high": 0.9}
    sides = pd.DataFrame([{"muscles": "psoas", **ends, "verdict": "differs", "status": "ok"}])
    by_task = pd.DataFrame({"Muscle": ["Multifidus", "Psoas"], "lift": ["1.10", "0.60*"]})
    table, words = left_against_right("gain", sides, by_task, by_paper=True)
    assert table.to_numpy().tolist() == [
        ["Psoas", "differs: the left works less", "0.50", "0.30 to 0.90", "0.60*"],
        ["Multifidus", "-", "-", "-", "1.10"],
    ]
    assert "paper's fit" in words


def test_a_list_of_muscles_names_each_side_once():
    sides, muscles = ["left", "right"] * 3 + [""], np.repeat(["psoas", "soleus", "vastus", "x"], 2)
    coords = {"side": ("channel", sides), "muscle": ("channel", muscles[:7])}
    names = Names(xr.Dataset(coords={"channel": list("abcdefg"), **coords}))
    assert names.listed([0, 1, 2, 3]) == "the left and right psoas and soleus"
    assert names.listed([0, 1, 4, 6]) == "the left and right psoas, the left vastus, and g"


@pytest.mark.parametrize(
    ("site", "label"),
    [
        (("EMG 1", "", "EMG 1"), "EMG 1"),
        (("EMG 1", "left", "EMG 1"), "Left EMG 1"),
        (("Biceps femoris R", "right", "biceps femoris"), "Right biceps femoris"),
        (("Soleus R", "left", "soleus"), "Left soleus (Soleus R)"),
        (("Soleus 2", "left", "soleus"), "Left soleus (Soleus 2)"),
    ],
)
def test_a_label_keeps_the_channels_name_only_if_that_says_more(site, label):
    assert channel_label(*site) == label
