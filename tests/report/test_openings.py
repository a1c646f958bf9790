"""A report opens with its finding and a figure; faults come next, and spoil how that looks."""

import base64
import html
import re

import pandas as pd
import pytest

import spinegain as sg
from normalisation.clinical.cohort import Summary, cohort_of
from normalisation.report.method.everybody import shared_limits
from normalisation.report.method.verdict import Verdict
from normalisation.study.model import Visit

DIRECTIONS = ("extension", "flexion", "left_bending", "right_bending")
EFFORTS = [
    *({"task": task, "duration_s": 4} for task in DIRECTIONS),
    *({"role": "task", "task": task, "duration_s": 2, "peak_n": 120} for task in DIRECTIONS[:2]),
]


def opening(page):
    """The words before the first figure, that row's figures as SVG text, and the rest."""
    words, _, rest = page.partition('<div class="beside">')
    row, _, rest = rest.partition("</div>")
    figures = [base64.b64decode(each).decode() for each in re.findall(r"base64,([^\"]+)", row)]
    return html.unescape(re.sub(r"<.*?>", "", words.rpartition("</style>")[2])), figures, rest


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The first person's force is in kgf, under a header that says N."""
    folder = sg.simulate_study(tmp_path_factory.mktemp("study"), people=2, efforts=EFFORTS)
    for file in folder.glob("recordings/simulated-01/*.csv"):
        table = pd.read_csv(file)
        table.assign(**{"Force (N)": table["Force (N)"] / 9.81}).to_csv(file, index=False)
    return folder


@pytest.fixture(scope="module")
def page(study, tmp_path_factory):
    sg.fit_study(study, output := tmp_path_factory.mktemp("fit"))
    return (output / "report.html").read_text(encoding="utf-8")


def test_a_cohort_opens_with_its_gains_and_its_fit_and_then_its_faults(page):
    words, (gains, fit), rest = opening(page)
    assert "simulated-01: The load peaks at only" in words and "Do not use" in words
    assert re.search(r"Where no gain has a fault, the EMG explains \d+ % of the load", words)
    assert all(label in gains for label in ("no fault found", "doubtful", "simulated truth"))
    assert "Predicted from EMG" in fit and "from doubtful gains" in fit and "side bending" in fit
    assert re.findall(r"<h2.*?>(.*?)<", rest)[0] == "Faults and warnings"
    assert re.search(r"The load peaks at only[^<]*kgf", rest.partition("Everybody at")[0])


def test_nothing_in_a_spoilt_persons_opening_looks_sound(page):
    spoilt, sound = map(opening, page.split('<details class="visit"')[1:])
    assert "explains" not in spoilt[0] and "the EMG explains" in sound[0]
    assert "no fault found" not in spoilt[1][0] and "side bending" not in spoilt[1][1]
    assert "doubtful" not in "".join(sound[1])
    assert spoilt[2].lstrip().startswith("<h3>Faults") and "<h3>Faults" not in sound[2]


def test_limits_are_intervals_and_only_faults_get_letters(page):
    cells = re.findall(r'<td class="mark ?(\w*)"[^>]*>(.*?)</td>', page)
    assert all(kind == "doubt" and re.fullmatch("[A-Z ]+", text) for kind, text in cells[:10])
    assert len(cells) == 20 and all(re.fullmatch(r"[\d.]+–[\d.]+", text) for _, text in cells[10:])


def test_a_limit_is_told_once_whatever_its_numbers():
    def verdict(text):
        return Verdict("good", "", [text], 1, "", False, [], [], [], [], [], [("shift", text)])

    (limit,) = shared_limits({"a": verdict("It is 0.7."), "b": verdict("It is 0.9.")})
    assert limit == (("a", "b"), "For example, in a: It is 0.7.")
    assert verdict("It is 0.7.").faults() == []


def test_another_method_opens_with_its_outcome_and_peak_says_that_tasks_share_one(study, tmp_path):
    sg.normalise_study(study, tmp_path, method="peak")
    words, (figure,), _ = opening((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "one peak that all tasks share" in words
    table = pd.read_csv(tmp_path / "summary.csv").query("role == 'task'")
    assert table.groupby(["subject", "channel"])["peak"].max().round().eq(100).all()
    means = table.query("task == 'flexion'").groupby("channel")["mean"].mean()
    assert (
        f"Flexion: mean EMG over the whole trial is {means.min():.3g} to {means.max():.3g}" in words
    )
    assert "Left lumbar erector spinae" in figure and "flexion" in figure


def test_a_clinical_page_leads_with_the_patient_who_most_needs_attention_now():
    def summary(name, session, level, control=False):
        return Summary(Visit(name, session), control, level, "", {}, [])

    visits = [("a", "1", "bad"), ("a", "2", "good"), ("b", "1", "caution"), ("c", "1", "bad", True)]
    latest = cohort_of(summary(*each) for each in visits).latest
    assert [each.visit for each in latest] == [("b", "1"), ("a", "2")]


def test_a_reliability_that_rests_on_flagged_values_is_marked():
    row = {"subjects": 9, "icc": 0.9, "icc_low": 0.8, "icc_high": 0.95}
    table = pd.DataFrame(
        [{"channel": "a", **row, "status": "ok"}, {"channel": "b", **row, "status": "clipped"}]
    )
    marked = sg.plot_reliability(table).lines[-1]
    assert "doubtful" in marked.get_label() and marked.get_ydata().tolist() == [1]
