"""How often healthy data raise the checks of a leg's size, of an MVC's muscle, and of a walk's EMG.

python benchmarks/validation/healthy_alarms.py

It needs ../shared/recordings, and writes a table of docs/validation/measures.md.

A `size_ratio` outside 0.25 to 4 makes the light red. One stride of eight muscles of one walker
(BMClab) cannot fix how often that is false. Two people (Schreiber and Moissenet 2019) should differ
more than one person's legs, so their rate is probably an upper bound.

The other counts are printed. The maximal efforts are those of Silva et al. (2024) and Diong et al.
(2022).
"""

import tempfile
import warnings
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from clinical_readings import bilateral
from real_clinical import MUSCLES, RECORDINGS
from real_methods import read_sheets, trials_of
from tables import write_table

import normalisation as sg
from normalisation.clinical.gait.study import analyse_gait
from normalisation.clinical.symmetry.compare import is_unequal
from normalisation.methods.own_effort import NO_OWN_EFFORT
from normalisation.simulate.efforts import efforts_of
from normalisation.simulate.people import draw_gains, draw_person
from normalisation.simulate.trials import simulate_trials
from normalisation.study.files import read_study
from normalisation.visit.run.cache import VisitCache
from normalisation.visit.run.cohort import Execution


def report(label, alarms):
    print(f"{label}: {np.sum(alarms)} of {np.size(alarms)} ({np.mean(alarms):.1%})", flush=True)
    return f"{np.sum(alarms)}/{np.size(alarms)}"


def real_walks():
    """The controls' scores, by way of a study, so that their signals are checked."""
    people = pd.read_csv(RECORDINGS / "gait_controls/subjects.csv")[["subject", "leg_length_m"]]
    rows = [
        {"subject": path.name.split("_")[0], "role": "task", "task": task, "file": path.resolve()}
        for task, code in (("preferred", "C4"), ("fast", "C5"))
        for path in sorted(RECORDINGS.glob(f"gait_controls/*_{code}_*.c3d"))
    ]
    channels = [f'R_{name} = {{ side = "right", muscle = "{name}" }}' for name in MUSCLES]
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch)
        people.to_csv(study / "subjects.csv", index=False)
        pd.DataFrame(rows).to_csv(study / "trials.csv", index=False)
        (study / "study.toml").write_text("\n".join(["[channels]", *channels]), encoding="utf-8")
        found = analyse_gait(read_study(study), VisitCache(study / "out"), Execution())
    return list(found.scores.values())


def sizes():
    ratios = sg.compare_legs([bilateral("symmetry")])["size_ratio"].values
    own = report(
        f"One walker's legs ({ratios.min():.2f} to {ratios.max():.2f})", is_unequal(ratios)
    )
    people = real_walks()
    rms = [(each["profile"].sel(task="preferred") ** 2).mean("percent") ** 0.5 for each in people]
    pairs = np.array([first / second for first, second in combinations(rms, 2)])
    others = report("Two people's right legs", is_unequal(pairs[np.isfinite(pairs)]))
    statuses = np.ravel([each["signal_status"] for each in people])
    report(f"Profiles with a faulty signal {dict(Counter(map(str, statuses)))}", statuses != "ok")
    rng = np.random.default_rng(0)
    gains = np.array([draw_gains(rng) for _ in range(1000)]).reshape(1000, 2, -1)
    report("Simulated right and left electrodes", is_unequal(gains[:, 0] / gains[:, 1]))
    row = {"Healthy legs": "Called unequal", "One walker's": own, "Two people's": others}
    return pd.DataFrame([row])


def without_effort(trials):
    return sg.fit_factors(trials, "mvc")["status"].str.contains(NO_OWN_EFFORT).values


def maxima():
    sheets = read_sheets(RECORDINGS / "formats/xlsx/elderly_isometric_ID13.xlsx")
    report("One person's four efforts", without_effort(trials_of(sheets, "mvc")))
    levels = pd.read_csv(RECORDINGS / "plantarflexion_levels.csv").query("target_percent == 100")
    alarms, time = [], np.arange(200) / 100
    for _, row in levels.filter(like="_mv").iterrows():
        # The file holds one level for each effort, which is held here after a second of rest.
        coords = {"channel": [name.removesuffix("_mv") for name in row.index], "time": time}
        held = xr.DataArray(np.outer(row, time >= 1), coords, attrs={"units": "mV"})
        trial = xr.Dataset({"envelope": held}, attrs={"role": "mvc", "task": "plantarflexion"})
        alarms.append(without_effort([trial]))
    report("Maximal plantarflexion", alarms)
    people = [simulate_trials(draw_person(n), efforts_of("mvc"), raw=False) for n in range(1, 31)]
    report("Simulated trunks", [without_effort(trials) for trials in people])


if __name__ == "__main__":
    warnings.simplefilter("ignore", sg.DataWarning)
    write_table("unequal-legs", sizes())
    maxima()
