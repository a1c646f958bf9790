"""Time a sweep of postures and loads (target: 1,000 in 5 s), against one cvxpy solve a case.

Run: python benchmarks/sweep.py
"""

import sys

import numpy as np
import xarray as xr
from page import write_target
from processes import seconds

import spinemodel as sm
from spinemodel.balance.recruitment import recruit
from spinemodel.balance.statics import case_of, describe

ANATOMY = sm.person_anatomy(sex="male")
CASES, FEW, MOST_S = 1000, 50, 5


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


if __name__ == "__main__":
    few = lifts(FEW)
    by_cvxpy(few.isel(case=0))  # compiles the problem
    alone_s = seconds(lambda: [by_cvxpy(few.isel(case=at)) for at in range(FEW)])[0] / FEW
    took_s, _ = seconds(lifts, CASES)
    write_target("cvxpy's postures over ours", alone_s * CASES / took_s, "×")
    sys.exit(not write_target("1,000 postures in Python", took_s, " s", most=MOST_S))
