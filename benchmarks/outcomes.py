"""What the outcomes add to a run, as a share of the rest of its CPU time, on simulated studies.

Run: python benchmarks/outcomes.py
"""

import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

import inputs
from page import write_target

from normalisation import normalise_study, simulate_back_pain_study, simulate_study

MOST_PERCENT, PEOPLE = 10, 8
# Every call by which a run reaches the outcomes.
CALLS = {
    "study.trials.loading": ("needs_whole_file", "with_outcome_inputs"),
    "jobs.visit_files": ("visit_outcomes",),
    "report.method.visit_section": ("visit_outcome_section", "visit_timed_section"),
    "jobs.normalise": (
        "checked_settings",
        "write_outcomes",
        "cohort_outcome_section",
        "cohort_timed_section",
    ),
}
ONE_BY_ONE = {
    "onsets": 'push = { trigger = "Trigger" }',
    "flexion_relaxation": 'bend = { angle = "Trunk" }',
    "phases": 'bend = { angle = "Trunk" }',
    "combined": 'lumbar = { sum = ["RLE", "LLE"], over = ["RTE", "LTE"] }',
}
spent = {}


def timed(name, function):
    def call(*args, **kwargs):
        start = time.process_time()
        result = function(*args, **kwargs)
        spent[name] = spent.get(name, 0) + time.process_time() - start
        return result

    return call


def run(study, method):
    """The CPU time of a run, and the outcomes' part of it."""
    spent.clear()
    with tempfile.TemporaryDirectory() as output:
        start = time.process_time()
        normalise_study(study, output, method=method)
        return time.process_time() - start, sum(spent.values())


def added_percent(name, study, method):
    total, own = run(study, method)
    percent = 100 * own / (total - own)
    print(f"{name:44}{percent:5.1f} % of {total - own:.1f} s (target: under {MOST_PERCENT})")
    print("   ", ", ".join(f"{call} {seconds:.2f} s" for call, seconds in spent.items()))
    return percent


def each_added(study, method):
    """What each of `ONE_BY_ONE` adds, as a share of a run that asks for none."""
    plain, shares = (study / "study.toml").read_text("utf-8"), []
    for name, entry in {"": "", **ONE_BY_ONE}.items():
        (study / "study.toml").write_text(
            plain + f"[outcomes.{name}]\n{entry}" * bool(name), "utf-8"
        )
        total, own = run(study, method)
        if not name:
            usual = own / (total - own)
            continue
        shares.append(100 * (own / (total - own) - usual) / (1 + usual))
        print(f"{name + ', by ' + method:44}{shares[-1]:5.1f} % of {total - own:.1f} s")
    (study / "study.toml").write_text(plain, "utf-8")
    return shares


if __name__ == "__main__":
    for path, names in CALLS.items():
        module = import_module(f"normalisation.{path}")
        for each in names:
            setattr(module, each, timed(each, getattr(module, each)))
    with tempfile.TemporaryDirectory() as scratch:
        inputs.cohort_of(inputs.squats, outcomes="")(limb := Path(scratch, "limb"), PEOPLE)
        shares = [added_percent(f"{PEOPLE} people's limbs, by MVC", limb, "mvc")]
        with (limb / "study.toml").open("a") as settings:
            settings.write(inputs.EVERY_OUTCOME)
        shares.append(added_percent("... with curves and every other outcome", limb, "mvc"))
        trunk = simulate_study(Path(scratch, "trunk"), people=3, efforts="calibration")
        shares.append(added_percent("3 people's trunks, by GAIN", trunk, "gain"))
        backs = simulate_back_pain_study(Path(scratch, "backs"), people=1)
        shares += each_added(backs, "mvc") + each_added(backs, "gain")
    sys.exit(not write_target("What outcomes add, at most", max(shares), " %", most=MOST_PERCENT))
