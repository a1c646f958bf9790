"""Time a repeated recruitment solve (target: 20 ms) and spine loads over time, for a person.

Run: python benchmarks/recruitment.py
"""

import statistics
import sys
import time

import numpy as np
import xarray as xr
from page import write_target

import spinemodel as sm
from spinemodel.anatomy.spread import draw_fascicles
from spinemodel.balance.recruitment import CRITERIA, least_change, recruit
from spinemodel.balance.statics import case_of

TARGET_MS = 20


def median_ms(calls):
    """The median processor time of the calls; the first, which compiles, is left out."""
    times = []
    for call in calls:
        start = time.process_time()
        call()
        times.append(1000 * (time.process_time() - start))
    return statistics.median(times[1:])


def main():
    anatomy, random = sm.person_anatomy(sex="male"), np.random.default_rng(0)
    tasks = [
        (sm.trunk_posture(flexion_deg=flexion, bending_deg=bending), kg)
        for flexion, bending, kg in random.uniform([0, -15, 0], [70, 15, 15], (40, 3))
    ]
    cases = [case_of(anatomy, sm.spine_loads(anatomy, p, hand_load_kg=kg)) for p, kg in tasks]
    problems = [(case.capacity(), case.muscle_moments()) for case in cases]
    print(f"Median of {len(tasks) - 1} different postures and loads; target {TARGET_MS} ms a solve")
    solves = []
    for name in CRITERIA:
        solve = median_ms(
            lambda p=p, n=name: recruit(*p, n, np.zeros(p[0].shape[1])) for p in problems
        )
        whole = median_ms(
            lambda p=p, kg=kg, n=name: sm.spine_loads(anatomy, p, hand_load_kg=kg, recruitment=n)
            for p, kg in tasks
        )
        solves.append(solve)
        print(f"{name:13} solve {solve:5.1f} ms, all of spine_loads {whole:5.1f} ms")
    single = median_ms(lambda p=p: least_change(*p, np.full(p[0].shape[1], 0.1)) for p in problems)
    print(f"EMG-assisted  solve {single:5.1f} ms")

    force = xr.DataArray(np.linspace(0, 200, 1000), dims="time")
    stress = xr.DataArray(random.uniform(0, 0.1, 10), {"channel": list(sm.STANDARD_SITES)}) * force
    moments = sm.cable_moments(anatomy, "extension") * force + sm.body_weight_moments(anatomy)
    frame = median_ms([lambda: sm.driven_loads(anatomy, stress, moments=moments)] * 4) / force.size
    print(f"driven_loads  {frame:.2f} ms a frame, {single / frame:.0f} times a solve per frame")

    made = median_ms([lambda: sm.person_anatomy(sex="female", age_years=50)] * 6)
    drawn = median_ms([lambda: draw_fascicles(anatomy, random, 500)] * 6)
    print(f"person_anatomy {made:.0f} ms; 500 draws of its fascicles {drawn:.0f} ms")
    return write_target("Slowest recruitment solve", max(*solves, single), " ms", most=TARGET_MS)


if __name__ == "__main__":
    sys.exit(not main())
