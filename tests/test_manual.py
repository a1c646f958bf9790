"""Every command, snippet and example that the manual shows is run here."""

import argparse
import io
import re
import runpy
import shlex
import shutil
import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path
from textwrap import dedent

import pandas as pd
import pytest

import normalisation
import spinemodel
from normalisation.cli import COMMANDS, _parser, main
from normalisation.jobs import explore
from normalisation.study.document import read_document
from normalisation.study.files import make_study
from normalisation.study.rows import Roster, read_subjects, read_trials
from normalisation.study.schema import Channel, Trial
from normalisation.study.trials.anatomy import unit_moments_of
from normalisation.study.trials.limb.sources import TypedModel
from spinemodel.limb.geometry import MUSCLE
from tests.release.surface import LATE_TABLES, commands, study_keys

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
TUTORIALS = GAIN_TUTORIAL, LIFT_TUTORIAL, MVC_TUTORIAL, CLASS_TUTORIAL, LEG_TUTORIAL = [
    *(ROOT / f"docs/tutorials/{x}.md" for x in ("first-gain-fit", "lifting", "mvc-study", "class")),
    ROOT / "docs/opensim.md",
]
# tests/examples runs the back-pain study with fewer people.
EXAMPLES = sorted({*(ROOT / "examples").rglob("*.py")} - {ROOT / "examples/back_pain_study.py"})
# The README's commands: tests/app runs the first, the `demo` fixture the second, and this the last.
README_COMMANDS = [
    f"pip install uv && uv run {words}"
    for words in ("spinegain app", "spinegain demo", "--group dev pytest")
]
# A server does not return, and the demo is slow enough to be run only once.
RUN_ELSEWHERE = [*README_COMMANDS, "spinegain app", "spinegain demo"]
# A block is a file to write if the sentence before it ends in the file's path.
BLOCK = re.compile(r"(?:`(\S+/\S+)`:\n\n)?^ *```(\w*)\n(.*?)^ *```$", re.M | re.S)
DIRECTIVE = re.compile(r"^```\{.*?^```$", re.M | re.S)


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def text_of(page):
    return DIRECTIVE.sub("", page.read_text(encoding="utf-8"))


def blocks_of(page):
    return [(path, language, dedent(text)) for path, language, text in BLOCK.findall(text_of(page))]


def code_in_prose(page):
    return [" ".join(code.split()) for code in re.findall(r"`([^`]+)`", prose_of(page))]


def prose_of(page):
    return BLOCK.sub("", text_of(page))


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "spinegain-demo"
    with redirect_stdout(io.StringIO()) as printed:
        assert main(["demo", "-o", str(folder)]) == 0
    folder.with_name("printed.txt").write_text(printed.getvalue(), encoding="utf-8")
    return folder


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    yield tmp_path
    for name in normalisation.method_names():
        if normalisation.methods.registry.registered_fit(name):
            normalisation.register_method(name, None)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def demo_gains(demo):
    gains, truth = (
        pd.read_csv(demo / name, index_col=["subject", "channel"])
        for name in ("gains.csv", "study/truth.csv")
    )
    return gains.assign(truth=truth["gain"], error=(gains["gain"] / truth["gain"] - 1).abs())


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="The demo's gains are about a fifth off."
)
def test_the_demo_is_near_its_truth(demo_gains):
    assert demo_gains["error"].median() < 0.15


def test_the_demo_is_labelled_and_its_intervals_hold_the_truth(demo, demo_gains):
    for page in (demo / "report.html", demo / "compare/report.html"):
        assert "Simulated data" in page.read_text(encoding="utf-8")
    assert "True gain (simulated)" in (demo / "report.html").read_text(encoding="utf-8")
    assert demo_gains["error"].median() < 0.3  # the most that any habit's people may be off
    held = demo_gains["truth"].between(demo_gains["gain_low"], demo_gains["gain_high"])
    assert held.mean() >= 0.88
    loads = pd.read_csv(demo / "loads/simulated-01.calibration_extension_1.csv")
    compression = loads["L4L5 compression (N)"]
    assert 300 < compression.iloc[0] < compression.iloc[-1] < 3400


def test_the_demo_opens_with_its_answer_beside_the_truth(demo, demo_gains):
    printed = demo.with_name("printed.txt").read_text(encoding="utf-8")
    top = (demo / "report.html").read_text(encoding="utf-8").partition("<figure")[0]
    assert len(printed.splitlines()) < 50 and "cannot" not in printed
    # The same ratios by another road: the fit's own table, and that with the true gains put in.
    task = pd.read_csv(demo / "summary.csv", index_col=["subject", "channel"])
    fitted = task.query("role == 'task' and group == 'patient'")["mean"]
    for stress in (fitted, fitted * demo_gains["truth"] / demo_gains["gain"]):
        back = stress.dropna().unstack()
        ratios = (back["LTE"] + back["LLE"]) / (back["RTE"] + back["RLE"])
        words = f"{100 * ratios.prod() ** (1 / len(ratios)):.0f} %"
        assert all(words in text and "MVC hides it" in text for text in (printed, top))
    assert not pd.read_csv(demo / "gains.csv")["severity"].eq("fault").any()


def run_page(page):
    namespace = {"__name__": "__main__"}
    for path, language, text in blocks_of(page):
        assert language in ("sh", "python", "toml", "text")
        if language == "python":
            exec(compile(text, name_of(page), "exec"), namespace)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                run_line(line)
        elif path:  # settings are added to their file, and a table replaces its own
            with Path(path).open("a" if language == "toml" else "w", encoding="utf-8") as file:
                file.write(text)
        elif language == "toml":
            open_settings(text)
        elif re.match(r"\w+(,\w+)+\n", text):
            open_table(text)
        else:  # a formula, or something printed
            is_input = re.match(r"(spinegain|python|import|from) |\[[\w.-]+\]", text)
            assert not is_input, "Commands, code and settings belong in a block of their language."


def open_settings(text):
    """A study with these settings, and with a trial of each task that they smooth."""
    Path("study.toml").write_text(text, encoding="utf-8")
    opened = read_document(Path("study.toml"))
    tasks = opened.document.get("signal", {}).get("tasks", {})
    trials = [Trial(subject="1", role="task", task=task, file="emg.csv") for task in tasks]
    study = make_study(Path.cwd(), opened, Roster(trials=trials))
    for name in filter(study.has_section, LATE_TABLES):
        study.section(name, LATE_TABLES[name])
    return study


def open_table(text):
    """Give a table to the reader of its kind."""
    (path := Path("table.csv")).write_text(text, encoding="utf-8")
    table, roster = pd.read_csv(path, dtype=str), Roster()
    if "unit_moment" in table:
        study = open_settings(f'[anatomy]\nunit_moments = "{path}"')
        assert unit_moments_of(study, dict.fromkeys(table["channel"], Channel()), None).any()
    elif "arm_m" in table:
        assert TypedModel(path, None, 60).described.sizes[MUSCLE] == table["muscle"].nunique()
    elif "role" in table:
        table[["subject"]].drop_duplicates().to_csv("people.csv", index=False)
        read_subjects(Path("people.csv"), roster)
        read_trials(path, roster)
        assert len(roster.trials) == len(table)
    else:
        read_subjects(path, roster)
    assert not roster.faults and not roster.notes


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_block_is_passed_over(page):
    assert not re.search("```|~~~", prose_of(page))


def with_nothing_required(parser):
    """Prose may leave out a command's arguments, but those that it gives must be right."""
    for action in parser._actions:
        action.required = False
        if isinstance(action, argparse._SubParsersAction):
            for inner in action.choices.values():
                with_nothing_required(inner)
    return parser


def parses(words):
    try:
        with_nothing_required(_parser(words)).parse_args(words)
    except SystemExit as stop:  # also after --help and --version
        return stop.code == 0
    return True


def test_a_wrong_command_in_prose_would_be_seen():
    assert parses(["normalise", "--method", "mvc"]) and parses(["anatomy", "import"])
    for wrong in ("fitt", "fit --method mvc", "fit STUDY --figures png", "anatomy import --bad"):
        assert not parses(wrong.split())


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_in_prose_are_understood(page):
    called = re.compile(rf"(?:uv run )?spinegain (.+)|((?:{'|'.join(COMMANDS)}) .*--\w.*)")
    lines = [found[1] or found[2] for found in map(called.fullmatch, code_in_prose(page)) if found]
    each = {line.replace("COMMAND", name) for line in lines for name in COMMANDS}
    assert [line for line in each if not parses(shlex.split(line))] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_flags_in_prose_exist(page):
    scripts = " ".join(x.read_text(encoding="utf-8") for x in (ROOT / "benchmarks").rglob("*.py"))
    known = {flag for flags in commands().values() for flag in flags}
    known |= {"--version", *re.findall(r'"(--[\w-]+)"', scripts)}
    alone = [code for code in code_in_prose(page) if code.startswith(("--", "python "))]
    assert set(re.findall(r"--[a-z][\w-]*", " ".join(alone))) - known == set()


def test_the_extras_and_groups_to_install_exist():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    text = " ".join(map(text_of, PAGES))
    extras = re.findall(r'(?:install "\S*\[|--extra )(\w+)', text)
    assert set(extras) <= set(project["project"]["optional-dependencies"])
    assert set(re.findall(r"run --group (\w+)", text)) <= set(project["dependency-groups"])


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks_of(page) and page not in TUTORIALS], ids=name_of
)
def test_page(page, request, scratch):
    if any("spinegain-demo" in text for _, _, text in blocks_of(page)):
        shutil.copytree(request.getfixturevalue("demo"), scratch / "spinegain-demo")
    run_page(page)


def test_the_first_gain_fit_gives_the_demos_gains(demo, scratch):
    shutil.copytree(demo / "study", scratch / demo.name / "study")
    run_page(GAIN_TUTORIAL)
    mine, demos = (
        pd.read_csv(folder / "gains.csv", index_col=["subject", "channel"]).loc["simulated-02"]
        for folder in (scratch / "my-results", demo)
    )
    assert mine["gain"].to_dict() == pytest.approx(demos["gain"].to_dict(), rel=0.01)
    assert mine["status"].to_dict() == demos["status"].to_dict()
    assert set(mine.loc[["RLE", "LLE"], "status"]) == {"ok"}


def test_the_python_tutorial_gives_the_statuses_that_it_quotes(scratch):
    namespace = {}
    exec(blocks_of(ROOT / "docs/python.md")[0][2], namespace)
    status = namespace["gains"]["status"].to_series()
    assert set(status.index[status == "ok"]) == {"RTE", "RLE", "LTE", "LLE"}
    assert status.str.startswith("not determined").sum() == 6


def test_dumbbells_give_the_lifts_loads(scratch):
    run_page(LIFT_TUTORIAL)
    gains, truth = (
        pd.read_csv(name, index_col="channel")
        for name in ("lifting-results/gains.csv", "lifting/truth.csv")
    )
    assert truth["gain"].between(gains["gain_low"], gains["gain_high"]).mean() >= 0.7
    loads = pd.read_csv("lifting-results/spine_loads.csv", index_col=["task", "joint"])
    # The same weight, held still in the deepest bend, by somebody who does not brace at all.
    person = pd.read_csv("lifting/subjects.csv").loc[0, ["sex", "age_years", "height_m", "mass_kg"]]
    posture = spinemodel.trunk_posture(flexion_deg=60)
    still = spinemodel.spine_loads(
        spinemodel.person_anatomy(**person), posture, hand_load_kg=12, reach_m=0.4
    )
    lift = loads.sort_index().loc[("lift", "L5S1")]
    assert 1 < lift["peak_compression_n"] / still["compression_n"].sel(joint="L5S1") < 1.6
    assert "picked up at 3.0 s" in Path("lifting-results/report.html").read_text(encoding="utf-8")


def test_the_mvc_study_gives_the_peaks_that_it_quotes(scratch):
    run_page(MVC_TUTORIAL)
    squats = pd.read_csv("knee-results/repetitions.csv").groupby("channel")["peak"]
    assert squats.size().tolist() == [3 * 3, 3 * 3]
    assert squats.mean().round().to_dict() == {"Vastus lateralis R": 65, "Biceps femoris R": 26}
    assert "Simulated data" in Path("knee-results/report.html").read_text(encoding="utf-8")
    assert list(Path("knee-results/figures").glob("*.pdf"))


def test_the_class_gets_its_page_and_lesson(scratch, monkeypatch):
    # One setting stands in for the thousands that tests/teaching solves.
    monkeypatch.setattr(explore, "LESSONS", {"brace": {"hand_load_kg": (0,)}})
    run_page(CLASS_TUTORIAL)
    written = {"spine-explorer.html", "gain-explorer.html", "lesson-1-levers.png"}
    assert written <= {x.name for x in scratch.iterdir()}


def run_line(line):
    words = shlex.split(line, comments=True)
    if not words or " ".join(words) in RUN_ELSEWHERE:
        return
    if words[0] == "python":
        runpy.run_path(str(ROOT / words[1]), run_name="__main__")
    else:
        assert words[0] == "spinegain"
        assert main(words[1:]) == 0, line


@pytest.mark.parametrize("example", EXAMPLES, ids=name_of)
def test_example(example, scratch, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out or list(scratch.iterdir())


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_the_files_that_the_manual_names_exist():
    homes = (".", "normalisation", "benchmarks", "benchmarks/validation", "examples/lessons")
    script = re.compile(r"(?:`|python )([a-z\d_/.]+\.py)\b")  # capitals stand for any name
    named = {name for page in PAGES for name in script.findall(text_of(page))}
    assert [name for name in named if not any((ROOT / at / name).exists() for at in homes)] == []


def test_every_public_name_and_command_is_in_the_manual():
    api = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for package in (normalisation, spinemodel):
        assert [name for name in package.__all__ if f"`{name}`" not in api] == []
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [name for name in COMMANDS if f"`{name}`" not in readme] == []


def test_every_key_and_column_of_a_study_is_in_the_manual():
    text = " ".join(map(text_of, (ROOT / "docs").rglob("*.md")))
    words = {*re.findall(r"\w+", text), *re.findall(r"[\w-]+", text)}
    keys = {key for table in study_keys().values() for key in table}
    assert keys - words <= {"muscle_areas_cm2"}  # it gathers other columns


def test_the_manual_is_short():
    pages = [page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md")]
    assert len(pages) <= 32
    assert sum(len(page.split()) for page in pages) <= 22_000


def test_the_citation_has_the_packages_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_readme_repeats_the_figures_that_the_scripts_wrote():
    def rows(text):
        return [line for line in text.splitlines() if line.startswith("|")]

    trust = text_of(ROOT / "README.md").partition("## How far")[2].partition("\n## ")[0]
    assert rows(trust)[2:]
    for row in rows(trust)[2:]:
        link, cells = re.search(r"\]\((\S+)\)(.*)", row).groups()
        file, anchor = link.split("#")
        (section,) = (
            each
            for each in text_of(ROOT / file).split("\n## ")
            if each.lower().startswith(anchor.replace("-", " "))
        )
        said, written = (set(re.findall(r"\d[\d.]*", x)) for x in (cells, " ".join(rows(section))))
        assert said and said <= written, row
