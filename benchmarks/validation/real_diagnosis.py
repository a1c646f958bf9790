"""The alarms that the diagnosis raises on real recordings, and what it finds in spoilt copies.

python benchmarks/validation/real_diagnosis.py

It needs ../shared/recordings, and writes a table of docs/validation/recordings.md.

The visits are the lifts and the ankle (CEINMS-RT), nine people's grips (T. Bazina) under two
presets, twelve walkers without a load (Schreiber and Moissenet 2019) and four isometric efforts
(Silva et al. 2024). No mistake is known in them. The limits for clocks and steps were set with the
grips, lifts and ankle in view, so this is no independent rate of false alarms.

Each visit with a load is spoilt twice: the load is made 1 s late, and the later trials' EMG is
doubled. Many of these cannot be found:

- The lifts and the isometric efforts hold each task once, so a doubled trial has no comparison.
- A second is about one stride, so the shifted walk still matches.
- Under `trunk-ramp`, holds of 5 s are too brief for their clocks to be judged, and trials that are
  flagged for drift are not judged at all.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from real_clinical import RECORDINGS
from real_gain import ANKLE_MUSCLES, ANKLE_STUDY
from real_methods import read_sheets, trials_of
from tables import write_table

from normalisation import DataWarning
from normalisation.signal.settings import SignalSettings
from normalisation.study.files import read_study
from normalisation.study.schema import Subject
from normalisation.study.trials.anatomy import anatomy_of
from normalisation.study.trials.loading import load_trials
from normalisation.visit.diagnosis.diagnose import diagnose, setup_of
from normalisation.visit.diagnosis.efforts import Setup
from normalisation.visit.diagnosis.mistakes import AMPLIFIER, CLOCKS, ELECTRODE

GRIP = 'format = 2\n[signal]\npreset = "{}"\n[load]\nforce = "Grip"\n'


def written(folder, settings, rows):
    folder.mkdir()
    (folder / "study.toml").write_text(settings, encoding="utf-8")
    rows[["subject"]].drop_duplicates().to_csv(folder / "subjects.csv", index=False)
    rows.to_csv(folder / "trials.csv", index=False)
    return folder


def studies(source, scratch):
    yield "lifting", source / "lifting"
    rows = pd.read_csv(source / "grip/trials.csv")
    for column in ("file", "force_file"):
        rows[column] = [source / "grip" / name for name in rows[column]]
    for preset in ("general", "trunk-ramp"):
        yield f"grip, {preset},", written(scratch / preset, GRIP.format(preset), rows)
    walk, starts = source / "ankle/walk36", np.arange(0, 60, 15)
    rows = {"subject": "walker", "role": "calibration", "task": "walk", "start_s": starts}
    rows |= {"end_s": starts + 15, "file": walk / "emgFilt.sto", "moments_file": walk / "id.sto"}
    folder = written(scratch / "ankle", ANKLE_STUDY, pd.DataFrame(rows))
    # Only the signs matter to the checks.
    moments = {"channel": ANKLE_MUSCLES, "joint": "ankle"}
    moments |= {"axis": "angle", "unit_moment": [-1, -1, -1, 1]}
    pd.DataFrame(moments).to_csv(folder / "unit_moments.csv", index=False)
    yield "ankle", folder
    files = sorted((source / "gait_controls").rglob("*.c3d"))
    rows = {"subject": [file.name.split("_")[0] for file in files], "role": "task", "task": "walk"}
    settings = '[signal]\npreset = "gait"\n'
    yield "gait", written(scratch / "gait", settings, pd.DataFrame(rows | {"file": files}))


def visits(source, scratch):
    for name, folder in studies(source, scratch):
        study = read_study(folder)
        for visit in study.visits():
            trials, anatomy = load_trials(study, *visit), anatomy_of(study, visit.subject)
            yield f"{name} {visit}", trials, setup_of(study, visit, trials, anatomy)
    trials = trials_of(read_sheets(source / "formats/xlsx/elderly_isometric_ID13.xlsx"), "mvc")
    signal = SignalSettings.parse({"preset": "reference-task"})
    yield "isometric", trials, Setup(Subject.parse({"subject": "ID13"}), signal, None, {})


def late(trial):
    """The load comes a second after the EMG."""
    steps = int(np.searchsorted(trial["time"].values, trial["time"].values[0] + 1))
    loads = {name: trial[name].shift(time=steps) for name in ("force", "moment") if name in trial}
    return trial.assign(loads).isel(time=slice(steps, None))


def doubled(trials):
    """The later half of the trials is recorded at twice the gain."""
    half = len(trials) // 2
    return trials[:half] + [t.assign(envelope=t["envelope"] * 2) for t in trials[half:]]


def main():
    warnings.simplefilter("ignore", DataWarning)
    counts = {"False alarms": [], "Late load named": [], "Doubled EMG named": []}
    with tempfile.TemporaryDirectory() as scratch:
        for name, trials, setup in visits(RECORDINGS, Path(scratch)):
            found = diagnose(trials, setup).mistakes
            print(f"{name}: {' '.join(each.sentence for each in found) or 'no alarm'}")
            counts["False alarms"].append(bool(found))
            if any("force" in trial or "moment" in trial for trial in trials):
                for label, spoilt, names in (
                    ("Late load named", [*map(late, trials)], {CLOCKS}),
                    ("Doubled EMG named", doubled(trials), {AMPLIFIER, ELECTRODE}),
                ):
                    kinds = {each.kind for each in diagnose(spoilt, setup).mistakes}
                    print(f"    {label}: {kinds}")
                    counts[label].append(bool(kinds & names))
    row = {label: f"{sum(own)}/{len(own)}" for label, own in counts.items()}
    write_table("real-mistakes", pd.DataFrame([row]))


if __name__ == "__main__":
    main()
