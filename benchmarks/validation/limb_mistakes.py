"""How often the checks of a limb raise a false alarm, and name a flipped moment or a late clock.

    python benchmarks/validation/limb_mistakes.py [SEED] [PEOPLE]

It needs OpenSim. Without arguments it writes its table in docs/validation/gains.md.

Simulated legs are judged on their four movements together, and on each alone; the table sums them,
and the printed counts show that a squat or a heel raise alone hides most. A clock is 0.4 s off.
Real people are the three of `real_limb.py`, on whom the checks' limits were partly set. Their walks
are also judged in parts of 3 s, which are only printed.

A mistake counts as named only if no other fault is named beside it.
"""

import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from limb_simulator import write_study
from real_limb import RECORDINGS
from tables import publish

from normalisation.data.findings import FAULT
from normalisation.study.draft.folder import draft_study, write_draft
from normalisation.study.files import read_study
from normalisation.study.trials.loading import load_trials
from normalisation.visit.diagnosis.diagnose import diagnose, setup_of
from normalisation.visit.diagnosis.mistakes import CLOCKS, FLIPPED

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


def row_of(counts, people):
    def share(case, right):
        own = {key: n for key, n in counts.items() if key[0].startswith(people) and key[1] == case}
        counted = sum(n for key, n in own.items() if (key[2] == "right") == right)
        return f"{counted}/{sum(own.values())}"

    return {
        "Legs": people.capitalize(),
        "False alarms": share("sound", right=False),
        "Flip named": share("flipped", right=True),
        "Shift named": share("0.4 s off", right=True),
    }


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
                    judge(
                        counts,
                        "3 s of a real walk",
                        [trial.sel(time=slice(start, start + 3))],
                        setup,
                    )
    for key, count in sorted(counts.items()):
        print(*key, count, sep=" | ")
    return pd.DataFrame(row_of(counts, people) for people in ("simulated", "real"))


if __name__ == "__main__":
    publish("limb-mistakes", main(*map(int, sys.argv[1:])))
