"""Small simulated studies that make the commands write every table that 1.1.0's pins leave out."""

from pathlib import Path

import numpy as np
import pandas as pd

import spinegain as sg
from normalisation.simulate.files import write_recording, write_study_files
from tests.gain.limb.test_typed_muscles import write as write_elbow

LIFT_OUTCOMES = """
[outcomes]
combined."lumbar over thoracic" = { sum = ["RLE", "LLE"], over = ["RTE", "LTE"] }
"""
TIMED_OUTCOMES = """
[outcomes]
onsets.push = { trigger = "Trigger" }
flexion_relaxation.bend = { angle = "Trunk" }
phases.bend = { angle = "Trunk" }
repetitions.bend = { angle = "Trunk" }
co_contraction = [["RLE", "RRA"]]
median_frequency = ["extension"]
combined."left over right" = { sum = ["LTE", "LLE"], over = ["RTE", "RLE"] }
"""
POSE = """
[signal]
preset = "envelope"
[angles]
hip = "Hip"
"""
ARRAY = """
[conduction]
channels = ["A", "B", "C", "D"]
spacing_mm = 5
"""


def further_runs(scratch):
    """Each run's words without its output folder, by that folder's name."""
    (elbow := scratch / "elbow").mkdir()
    timed, scores = _timed(scratch / "timed"), _scores(scratch / "scores.csv")
    studies = {
        "fit-lift": ["fit", lift_study(scratch / "lift")],
        "fit-limb": ["fit", write_elbow(elbow)],
        "normalise-timed": ["normalise", timed, "--method", "mvc"],
        "normalise-pose": ["normalise", _pose(scratch / "pose"), "--method", "reference-task"],
        "compare-timed": ["compare", timed, "--methods", "mvc"],
        "symmetry-norms": ["symmetry", _controls(scratch / "controls")],
        "conduction-study": ["conduction", _array(scratch / "array")],
    }
    few = ["--channels", "RLE", "LLE"]
    reliability = ["reliability", scores, "--difference", "10%"]
    return {name: [*words, "--workers", 1] for name, words in studies.items()} | {
        "reliability": reliability,
        "reliability-log": [*reliability, "--log"],
        "protocol-cable": ["protocol", "--minutes", 4, *few],
        "protocol-dumbbells": ["protocol", "--equipment", "dumbbells", "--dumbbells-kg", 4, *few],
        "load-sweep": ["load", "--flexion-deg", 0, 30, "--hand-load-kg", 0, 10],
        "anatomy": ["anatomy", "export"],
        "init": ["init", Path(__file__).parents[1] / "cases/studies/init_names"],
    }


def lift_study(folder):
    """Holds that calibrate, and a lift."""
    sg.simulate_study(folder, people=1, efforts=["rest", "holds", "lift"])
    return _with_settings(folder, LIFT_OUTCOMES)


def _with_settings(folder, settings):
    with (folder / "study.toml").open("a", encoding="utf-8") as file:
        file.write(settings)
    return folder


def _as_people(folder, trials, **about):
    """Make `trials` the study's, with a row of `subjects.csv` for each of their subjects."""
    trials.to_csv(folder / "trials.csv", index=False)
    people = trials[["subject"]].drop_duplicates().assign(**about)
    people.to_csv(folder / "subjects.csv", index=False)
    return folder


def _timed(folder):
    """Four visits as four people, since a test of left against right needs three."""
    sg.simulate_back_pain_study(folder, people=1, trials=1)
    trials = pd.read_csv(folder / "trials.csv").query(
        "role != 'calibration' or task == 'extension'"
    )
    trials = trials.replace({"role": {"calibration": "task"}})  # long enough for a spectrum
    trials = trials[trials["task"].isin(["extension", "flexion", "push", "bend"])]
    trials = trials.assign(subject=trials["subject"] + "-" + trials.pop("session").astype(str))
    return _with_settings(_as_people(folder, trials), TIMED_OUTCOMES)


def _controls(folder):
    """Six controls, as norms need, who share two walks."""
    sg.simulate_symmetry_study(folder)
    walks = pd.read_csv(folder / "trials.csv").query("task == 'gait'").drop(columns="session")
    trials = pd.concat([walks] * 3).assign(subject=list("abcdef"))
    return _as_people(folder, trials, group="control")


def _pose(folder):
    """One person holds a squat. The other has no reference, and so fails."""
    depth = np.interp(np.arange(800) / 100, [1.5, 2.2, 5.7, 6.4], [0, 1, 1, 0])
    columns = {"VL (mV)": 0.004 + 0.2 * depth, "Hip (deg)": 5 + 95 * depth}
    write_recording(folder / "squat.csv", columns, 100)
    roles = {"a": "reference", "b": "task"}
    trials = [
        {"subject": a, "role": b, "task": "squat", "file": "squat.csv"} for a, b in roles.items()
    ]
    write_study_files(folder, POSE, [{"subject": code} for code in roles], trials)
    return folder


def _array(folder):
    emg = sg.simulate_array_emg(4.5, rate_hz=2000, duration_s=1)
    columns = {f"{name} (mV)": row for name, row in zip("ABCD", emg.values, strict=True)}
    write_recording(folder / "array.csv", columns, 2000)
    trial = {"subject": "a", "role": "task", "task": "hold", "file": "array.csv"}
    write_study_files(folder, ARRAY, [{"subject": "a"}], [trial])
    return folder


def _scores(path):
    rng = np.random.default_rng(0)
    values = rng.normal(rng.normal(150, 30, (8, 1, 1)) + rng.normal(0, 10, (8, 2, 1)), 5, (8, 2, 3))
    index = pd.MultiIndex.from_product(
        map(range, values.shape), names=["subject", "session", "trial"]
    )
    pd.Series(values.ravel(), index, name="value").to_csv(path)
    return path
