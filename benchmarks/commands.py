"""Time and memory of whole commands on simulated studies, and how they grow.

Run: python benchmarks/commands.py [--cohorts]

--cohorts measures 10 against 100 subjects and tenfold longer trials, which takes several minutes.
"""

import statistics
import sys
import tempfile
from pathlib import Path

from processes import SPINEGAIN, fit, measure, ramp_study, resized

DIRECTIONS = ("extension", "flexion", "left_bending", "right_bending")


def report(name, value, unit, most):
    print(f"{name:52}{value:8.2f} {unit:3} (target: at most {most})")
    return value <= most


def first_steps(folder):
    help_s = statistics.median(measure(SPINEGAIN, "--help").wall_s for _ in range(9))
    demo = measure(SPINEGAIN, "demo", "-o", folder / "demo")
    return [
        report("spinegain --help", help_s, "s", 0.3),
        report(f"spinegain demo, with {demo.cpu_s:.0f} s of CPU", demo.wall_s, "s", 30),
    ]


def cohorts(folder):
    simulated = ramp_study(folder / "simulated", 5)
    ten, hundred = (resized(simulated, folder / f"{people}", people) for people in (10, 100))
    small, again = (measure(SPINEGAIN, "fit", ten, "-o", folder / "again") for _ in range(2))
    large = fit(hundred)
    for name, cost in {"10 subjects": small, "10, unchanged": again, "100 subjects": large}.items():
        print(
            f"{name:16}{cost.wall_s:7.1f} s {cost.cpu_s:7.1f} s CPU {cost.total_mb:6.0f} MB in all "
            f"{cost.largest_mb:6.0f} MB in the largest process"
        )
    short, long = (
        fit(ramp_study(folder / f"{duration_s}s", 1, ramps(duration_s))) for duration_s in (10, 100)
    )
    return [
        report("Time for ten times the subjects", large.wall_s / small.wall_s, "×", 12),
        report("Memory for ten times the subjects", large.total_mb / small.total_mb, "×", 1.2),
        report("The largest process", large.largest_mb, "MB", 500),
        report("Time for ten times the trial length", long.wall_s / short.wall_s, "×", 12),
    ]


def ramps(duration_s):
    return [
        {"task": task, "repetition": repetition, "duration_s": duration_s}
        for task in DIRECTIONS
        for repetition in (1, 2)
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        met = (cohorts if "--cohorts" in sys.argv else first_steps)(Path(scratch))
    sys.exit(not all(met))
