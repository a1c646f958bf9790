"""How often the checks of a limb raise a false alarm, and name a flipped moment or a late clock.

    python benchmarks/validation/limb_mistakes.py [SEED] [PEOPLE]

It needs OpenSim. Real people are the three of ../shared/recordings, whole and in parts of 3 s.
"""

import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from limb_simulator import write_study

from normalisation.data.findings import FAULT
from normalisation.study.draft.folder import draft_study, write_draft
from normalisation.study.files import read_study
from normalisation.study.trials.loading import load_trials
from normalisation.visit.diagnosis.diagnose import diagnose, setup_of
from normalisation.visit.diagnosis.mistakes import CLOCKS, FLIPPED

RECORDINGS = Path(__file__).parents[3] / "shared/recordings"
SAGITTAL = ("hip_flexion_r", "knee_angle_r", "ankle_angle_r")


def visits(folder):
    study = read_study(folder)
    for visit in study.visits():
        trials = load_trials(study, *visit)
        yield trials, setup_of(study, visit, trials, None)


def flipped(trial, joint):
    return trial.assign(moment=trial["moment"].where(trial["joint"] != joint, -trial["moment"]))


def shifted(trial, seconds):
    steps = round(seconds / np.diff(trial["time"])[0])
    moved = trial.assign(envelope=trial["envelope"].shift(time=steps))
    return moved.isel(time=slice(steps, None) if steps > 0 else slice(steps))


def judge(counts, group, trials, setup):
    cases = [("sound", trials, [])]
    cases += [("flipped", [flipped(t, joint) for t in trials], [FLIPPED]) for joint in SAGITTAL]
    cases += [("0.4 s off", [shifted(t, s) for t in trials], [CLOCKS]) for s in (-0.4, 0.4)]
    for case, own, wanted in cases:
        found = [each.kind for each in diagnose(own, setup).mistakes if each.severity == FAULT]
        counts[group, case, "right" if found == wanted else "; ".join(found) or "missed"] += 1


def main(seed=22, people=8):
    warnings.simplefilter("ignore")
    counts = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for kind in ("usual", "rough"):
            write_study(Path(scratch, kind), people, kind, seed)
            for trials, setup in visits(Path(scratch, kind)):
                judge(counts, "simulated, four movements", trials, setup)
                for trial in trials:
                    judge(counts, f"simulated, {trial.task} alone", [trial], setup)
        for name in ("walking", "ankle"):
            Path(scratch, name).mkdir()
            draft = draft_study(RECORDINGS / name, lambda done, total: None)
            write_draft(draft, RECORDINGS / name, Path(scratch, name))
            for (trial,), setup in visits(Path(scratch, name)):
                judge(counts, "real", [trial], setup)
                time = trial["time"].values
                for start in np.arange(time[0], min(time[-1] - 3, 12)):
                    judge(counts, "real, 3 s", [trial.sel(time=slice(start, start + 3))], setup)
    for key, count in sorted(counts.items()):
        print(*key, count, sep=" | ")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
