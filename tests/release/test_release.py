"""A program written against a release keeps working. Additions pass; removals fail."""

import json
import re
from pathlib import Path

import pytest

import normalisation as sg
import spinegain
import spinemodel
from tests.release import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
# Deliberate breaks, each with its step in the changelog. A study that names a retired key opens.
RETIRED_KEYS = {"gain": {"prior"}}
RENAMED_IN_COLUMNS = {  # these names had lost their middle
    r"iliocostalis_pa.*lumborum": "lumbar_erector_spinae",
    r"iliocostalis_pa.*thoracis": "thoracic_erector_spinae",
}
NEW_DEFAULTS = {
    ("normalisation.envelope", "preset"): "'general'",
    ("normalisation.signal_quality", "preset"): "'general'",
}


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def columns(tmp_path_factory):
    return surface.output_columns(tmp_path_factory.mktemp("release"))


def test_names_keep_their_arguments(released):
    today = surface.public_names()
    for name, before in released["names"].items():
        assert name in today
        before, now = before or [], today[name] or []
        by_position = [each for each in before if "POSITIONAL" in each[1]]
        assert [each[:2] for each in now[: len(by_position)]] == [e[:2] for e in by_position], name
        defaults = {argument: default for argument, _, default in now}
        for argument, _, default in before:
            if (argument, default, defaults.get(argument)) == ("max_stress_n_cm2", "100.0", "None"):
                continue  # None is still 100 for every anatomy that the release had
            default = NEW_DEFAULTS.get((name, argument), default)
            assert argument in defaults and default in (None, defaults[argument]), (name, argument)
        added = [each for each in now if each[0] not in [old[0] for old in before]]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_spinegain_keeps_its_names_for_the_same_things(released):
    for name in released.get("packages", {}).get("spinegain", []):  # it is new in 2.0.0
        assert hasattr(spinegain, name), name
    for package in (sg, spinemodel):
        for name in package.__all__:
            assert getattr(spinegain, name) is getattr(package, name), name


def test_a_gain_keeps_its_words(released):
    today = surface.gain_words()
    for column, words in released.get("words", {}).items():
        assert set(words) <= set(today[column]), column


def test_commands_keep_their_flags(released):
    today = surface.commands()
    for command, flags in released["commands"].items():
        assert set(flags) <= set(today[command]), command
        assert [f for f, must in today[command].items() if must and not flags.get(f)] == []


def test_studies_keep_their_keys(released):
    today = surface.study_keys()
    for table, keys in released["keys"].items():
        assert set(keys) - RETIRED_KEYS.get(table, set()) <= set(today[table]), table


def test_tables_keep_their_columns(released, columns):
    for file, before in released["columns"].items():
        for old, new in RENAMED_IN_COLUMNS.items():
            before = [re.sub(old, new, name) for name in before]
        assert set(before) <= set(columns[file]), file


def test_the_published_fit_on_the_generic_man_keeps_its_gains(released, tmp_path):
    study = surface.study_with(tmp_path / "study", surface.PUBLISHED)
    results = sg.fit_study(study, tmp_path / "out")
    gains = results["gain"].squeeze().to_series().to_dict()
    assert gains == pytest.approx(released["gains"], rel=1e-6)
    assert "release 1.0.0" not in results.attrs["notes"]
