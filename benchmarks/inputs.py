"""Simulated inputs for the benchmarks. Each function fills a folder at `times` its usual size."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import spinegain as sg
from normalisation import cli
from normalisation.simulate.files import write_recording

GRID = [[f"{column}{row}" for row in range(16)] for column in "abcde"]
_MUSCLES = ("vastus_lateralis", "biceps_femoris", "soleus", "tibialis_anterior")
_CHANNELS = {f"{side}_{name}": (side, name) for side in ("right", "left") for name in _MUSCLES}
EVERY_OUTCOME = """
[outcomes]
co_contraction = [["vastus_lateralis", "biceps_femoris"], ["soleus", "tibialis_anterior"]]
median_frequency = "hold"
repetitions.squat = { angle = "Knee" }
"""


def linked(source, target):
    """A copy of a folder that takes no room."""
    return shutil.copytree(
        source, target, ignore=shutil.ignore_patterns(".*"), copy_function=os.link
    )


def cohort_of(simulate, **options):
    """The input whose further people have copies of the recordings that `simulate` writes."""

    def make(folder, times):
        with tempfile.TemporaryDirectory() as scratch:
            simulate(first := Path(scratch, "study"), **options)
            for number in range(times):
                linked(first, folder / f"{number}")
        shutil.copy(folder / "0" / "study.toml", folder)
        for name in ("subjects.csv", "trials.csv"):
            table = pd.read_csv(folder / "0" / name, dtype=str)
            copies = (
                table.assign(
                    subject=table["subject"] + f"-{n}", **f"{n}/" + table.filter(like="file")
                )
                for n in range(times)
            )
            pd.concat(copies).to_csv(folder / name, index=False)

    return make


ramps = cohort_of(sg.simulate_study, people=1, efforts="calibration")


def nothing(folder, _):
    folder.mkdir()


def _one_file_study(folder, settings):
    (folder / "study.toml").write_text(
        f'simulated = true\n[signal]\npreset = "general"\n{settings}'
    )
    (folder / "subjects.csv").write_text("subject\nsimulated\n")
    (folder / "trials.csv").write_text("subject,role,task,file\nsimulated,task,hold,emg.csv\n")


def recording(folder, times):
    """A minute of 16 channels at 2000 Hz."""
    folder.mkdir()
    emg = np.random.default_rng(0).normal(0, 0.05, (16, 2000 * 60 * times))
    write_recording(folder / "emg.csv", {f"EMG {n} (mV)": row for n, row in enumerate(emg)}, 2000)
    _one_file_study(folder, "")


def grid(folder, times):
    """80 electrodes at 2048 Hz for 10 s, which hold 13 MB of samples."""
    folder.mkdir()
    parts = (
        sg.simulate_array_emg(4.5, electrodes=16, rate_hz=2048, duration_s=10, seed=seed)
        for seed in range(len(GRID))
    )
    rows = zip(np.ravel(GRID), np.tile(np.vstack(list(parts)), times), strict=True)
    write_recording(folder / "emg.csv", {f"{name} (mV)": row for name, row in rows}, 2048)
    _one_file_study(folder, f"[conduction]\nspacing_mm = 5\nchannels = {GRID}\n")


def undrafted(folder, times):
    """The 29 recordings of each of two people, without a study's files."""
    with tempfile.TemporaryDirectory() as scratch:
        (own,) = sg.simulate_study(Path(scratch, "study"), people=1).glob("recordings/*")
        for number in range(2 * times):
            linked(own, folder / f"simulated-{number + 1:02}")


def lifting(folder, times):
    """Ten holds, then a minute of raw EMG and an inclinometer that repeats a lift."""
    sg.simulate_study(folder, people=1, efforts=["holds", "lift"])
    trials = pd.read_csv(folder / "trials.csv", dtype=str)
    path = folder / trials["file"].iloc[-1]
    lift = pd.read_csv(path).iloc[:-1]
    step_s = lift["Time (s)"].iloc[1]
    whole = pd.concat([lift] * round(60 * times / step_s / len(lift)))
    whole["Time (s)"] = (step_s * np.arange(len(whole))).round(6)
    whole.to_csv(path, index=False)
    trials.drop(columns=["pick_up_s", "put_down_s"]).to_csv(folder / "trials.csv", index=False)


def legs(folder, times):
    """Each person has a model of their own, so that no geometry is shared."""
    cli.main(["init", str(sg.simulate_leg(folder, people=times))])


def squats(folder, outcomes=EVERY_OUTCOME):
    """One person's eight muscles at 2000 Hz: three MVCs, three sets of squats, and a hold."""
    folder.mkdir()
    rng, rows = np.random.default_rng(0), []
    for task, role, count, seconds in (
        ("mvc", "mvc", 3, 6),
        ("squat", "task", 3, 15),
        ("hold", "task", 1, 30),
    ):
        clock = np.arange(2000 * seconds) / 2000
        shape = np.sin(np.pi * clock / 3) ** 2
        effort = np.interp(clock, [1, 2, seconds - 2, seconds - 1], [0, 1, 1, 0])
        level = 0.01 + {"mvc": effort, "squat": 0.4 * shape, "hold": 0.3 * effort}[task]
        for number in range(count):
            emg = {f"{name} (mV)": level * rng.normal(size=clock.size) for name in _CHANNELS}
            write_recording(folder / f"{task}{number}.csv", emg | {"Knee (deg)": 90 * shape}, 2000)
            rows.append(f"simulated,{role},{task},{task}{number}.csv")
    (folder / "trials.csv").write_text("\n".join(["subject,role,task,file", *rows]))
    (folder / "subjects.csv").write_text("subject\nsimulated\n")
    channels = [f'{key} = {{ side = "{s}", muscle = "{m}" }}' for key, (s, m) in _CHANNELS.items()]
    opening = 'simulated = true\n[signal]\npreset = "reference-task"\n[channels]'
    (folder / "study.toml").write_text("\n".join([opening, *channels, outcomes]))


def retest(folder, times):
    """30 people's three trials on two days, for ten muscles, where the app looks for a table."""
    (folder / "results" / "mvc").mkdir(parents=True)
    _one_file_study(folder, "")
    rng, sizes = np.random.default_rng(0), {"subject": 30 * times, "session": 2, "repetition": 3}
    values = sum(rng.normal(10, 1, (10, 30 * times, *shape)) for shape in ((1, 1), (2, 1), (2, 3)))
    labels = {"channel": list(sg.STANDARD_SITES)} | {k: range(1, n + 1) for k, n in sizes.items()}
    index = pd.MultiIndex.from_product(labels.values(), names=list(labels))
    fixed = {"role": "task", "task": "hold", "unit": "%MVC", "status": "ok", "severity": "ok"}
    table = pd.DataFrame(dict.fromkeys(("mean", "peak", "rms"), values.ravel()) | fixed, index)
    table.to_csv(folder / "results/mvc/summary.csv")
    (folder / "results/mvc/SIMULATED.txt").write_text("These results are simulated.\n")
