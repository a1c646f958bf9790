"""Time a sweep of postures and loads (target: 1,000 in 5 s), against one cvxpy solve a case.

Run: python benchmarks/sweep.py
"""

import contextlib
import io
import time
import tracemalloc

import numpy as np
import xarray as xr

import spinemodel as sm
from normalisation import cli
from spinemodel.balance.recruitment import recruit
from spinemodel.balance.statics import case_of, describe

ANATOMY = sm.person_anatomy(sex="male")
GRID = "--flexion-deg 0:90:10 --hand-load-kg 0:22.5:2.5 --reach-m 0.25:0.7:0.05"


def seconds(call):
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def lifts(count):
    """Each case has its own posture, so that no geometry is shared."""
    rng = np.random.default_rng(0)
    ends = [(0, 80), (-20, 20), (-10, 10), (0, 30), (0.2, 0.6)]
    flexion, bending, twist, kg, reach = (
        xr.DataArray(rng.uniform(*each, count), dims="case") for each in ends
    )
    posture = sm.trunk_posture(flexion_deg=flexion, bending_deg=bending, twist_deg=twist)
    return sm.spine_loads(ANATOMY, posture, hand_load_kg=kg, reach_m=reach)


def by_cvxpy(loads):
    case = case_of(ANATOMY, loads)
    return describe(case, recruit(case.capacity(), case.muscle_moments(), "squared", case.floor(0)))


def main():
    few = lifts(50)
    by_cvxpy(few.isel(case=0))  # compiles the problem
    alone = seconds(lambda: [by_cvxpy(few.isel(case=at)) for at in range(50)])[0] / 50
    for count in (1000, 10_000):
        took, loads = seconds(lambda count=count: lifts(count))
        stable = seconds(lambda loads=loads: sm.stability(ANATOMY, loads))[0]
        tracemalloc.start()
        lifts(count)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(
            f"{count:6} cases: {took:.1f} s, {alone * count / took:.0f} times as fast as cvxpy, "
            f"{peak:.0f} MB, {1 - loads['held'].mean():.0%} not held; stability {stable:.1f} s"
        )
    for options in ("--recruitment squared --no-ranges", "--no-ranges", ""):
        with contextlib.redirect_stdout(io.StringIO()):
            took = seconds(lambda words=f"load {GRID} {options}": cli.main(words.split()))[0]
        print(f"spinegain load, 1000 cases {options}: {took:.1f} s")


if __name__ == "__main__":
    main()
