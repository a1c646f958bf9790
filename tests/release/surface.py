"""What a program can rely on: public names, arguments, commands, flags, keys, columns, words.

`python -m tests.release.surface FILE` writes them down for a new release. The file of an
earlier release is never written again.
"""

import argparse
import inspect
import json
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

import normalisation as sg
import spinegain
import spinemodel
from normalisation.cli import BAD_INPUT, COMMANDS, main
from normalisation.clinical.conduction.settings import ConductionSettings
from normalisation.clinical.symmetry.study import SymmetrySettings
from normalisation.data.findings import OK, SEVERITIES
from normalisation.data.settings import Settings
from normalisation.gain import status
from normalisation.methods.comparison.settings import CompareSettings
from normalisation.methods.registry import settings_class
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.signal.saturation import CLIPPED
from normalisation.signal.settings import SignalSettings
from normalisation.study import document, schema
from normalisation.study.equipment import Recording
from normalisation.study.trials.strides import GaitSettings
from normalisation.visit.diagnosis.mistakes import ISSUES
from tests.release.tables import further_runs

STUDY = Path(__file__).parent / "study_1"
PUBLISHED = '[gain]\nestimator = "paper"\n\n[anatomy]\nmodel = "reference"'
# The tables of study.toml that are not checked as the study opens, but by their command.
LATE_TABLES = {
    "outcomes": OutcomeSettings,
    "compare": CompareSettings,
    "gait": GaitSettings,
    "symmetry": SymmetrySettings,
    "conduction": ConductionSettings,
}


def study_with(folder, settings):
    """A copy of release 1.0.0's study, with these further tables in its study.toml."""
    shutil.copytree(STUDY, folder)
    with (folder / "study.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{settings}\n")
    return folder


def public_names():
    """Each name's arguments as [name, kind, default]; None for a constant."""
    return {
        f"{package.__name__}.{name}": _arguments(getattr(package, name))
        for package in (sg, spinemodel)
        for name in package.__all__
    }


def _arguments(thing):
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in parameters
    ]


def commands():
    """Each command's flags and positional arguments, and whether they must be given."""
    found = {}
    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"normalisation.cli.{name}").add_arguments(parser)
        found |= _flags(name, parser)
    return found


def _flags(name, parser):
    found = {name: {}}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                found |= _flags(f"{name} {word}", inner)
        else:
            found[name] |= dict.fromkeys(action.option_strings or [action.dest], action.required)
    return found


def study_keys():
    """The keys of each table of study.toml, and the columns of the two CSV files."""
    rows = ("Channel", "LoadCell", "Load", "JointColumns", "Anatomy", "Subject", "Trial")
    models = {name: getattr(schema, name) for name in rows} | {"signal": SignalSettings}
    models |= {name: settings_class(name) for name in sg.method_names()}
    models |= LATE_TABLES | {"recording": Recording}
    found = {"study.toml": ["format", *document._KEYS, *document._TABLES, *sg.method_names()]}
    for name, model in models.items():
        found |= _keys(name, model)
    return found


def _keys(name, model):
    """A table's keys, and those of the tables inside it."""
    found = {name: list(model.model_fields)}
    for key, field in model.model_fields.items():
        for inner in _models_in(field.annotation):
            found |= _keys(f"{name}.{key}", inner)
    return found


def _models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return [annotation]
    return [model for each in get_args(annotation) for model in _models_in(each)]


def gain_words():
    """What the columns of `gains.csv` may say."""
    kinds = [word for name, word in vars(status).items() if name.isupper() and type(word) is str]
    return {
        "status": [OK, *kinds, *ISSUES, CLIPPED],
        "severity": list(SEVERITIES),
        "precision": list(dict.fromkeys(status.precision_of(np.geomspace(0.01, 99, 99)).tolist())),
    }


def output_columns(scratch):
    """Run each command that writes tables, and list the columns of every CSV file."""
    efforts = ["calibration", {"role": "task", "task": "extension", "duration_s": 4}]
    efforts += [{"role": role, "task": "extension", "duration_s": 2} for role in ("mvc", "maximum")]
    trunk = sg.simulate_study(scratch / "trunk", people=2, efforts=efforts)
    walks = sg.simulate_gait_study(scratch / "walks", controls=6)
    runs = {
        "fit": ["fit", study_with(scratch / "published", PUBLISHED), "--workers", 1],
        "normalise": ["normalise", trunk, "--method", "mvc", "--workers", 1],
        "compare": ["compare", trunk, "--workers", 1],
        "gait": ["gait", walks, "--workers", 1],
        "symmetry": ["symmetry", sg.simulate_symmetry_study(scratch / "hops"), "--workers", 1],
        "load": ["load", "--flexion-deg", 30],
    }
    for name, words in (runs | further_runs(scratch)).items():
        ending = main([str(word) for word in [*words, "-o", scratch / "out" / name]])
        assert ending == (BAD_INPUT if name == "normalise-pose" else 0), name  # for its failed.csv
    emg = sg.simulate_array_emg(4.5, duration_s=1)
    sg.conduction_report(sg.conduction_velocity(emg, spacing_mm=5), scratch / "out/conduction")
    return {
        path.relative_to(scratch / "out").as_posix(): list(pd.read_csv(path, nrows=0))
        for path in sorted((scratch / "out").rglob("*.csv"))
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        columns = output_columns(Path(folder))
        gains = pd.read_csv(Path(folder) / "out/fit/gains.csv", index_col="channel")["gain"]
    parts = {"names": public_names(), "commands": commands(), "keys": study_keys()}
    parts |= {"columns": columns, "gains": gains.to_dict(), "words": gain_words()}
    parts["packages"] = {"spinegain": dir(spinegain)}
    lines = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in each.items())
        + "\n }"
        for part, each in parts.items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
