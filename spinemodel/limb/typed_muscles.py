"""Muscles from a table of areas and moment arms, for those without OpenSim."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from spinemodel.limb.geometry import MUSCLE, make_geometry


def describe_table(table: pd.DataFrame, max_stress_n_cm2: float) -> xr.Dataset:
    """As `describe_opensim`, from rows of `muscle`, `area_cm2`, `joint`, `angle_deg` and `arm_m`.

    A joint's range is that over which every muscle's arm is known.
    """
    areas = table.groupby("muscle", sort=False)["area_cm2"].first()
    joints = table["joint"].unique()
    spans = pd.crosstab(table["muscle"], table["joint"]).loc[areas.index, joints] > 0
    angles = np.radians(table["angle_deg"]).groupby([table["joint"], table["muscle"]])
    ends = angles.agg(["min", "max"])[angles.count() > 1].groupby("joint")
    lowest = ends["min"].max().reindex(joints).fillna(-np.inf).to_numpy()
    highest = ends["max"].min().reindex(joints).fillna(np.inf).to_numpy()
    return xr.Dataset(
        {
            "max_force_n": (MUSCLE, areas.to_numpy() * max_stress_n_cm2),
            "spans": ((MUSCLE, "coordinate"), spans.to_numpy()),
            "turns": ("coordinate", np.ones(len(joints), bool)),
            "default": ("coordinate", np.clip(0, lowest, highest)),
            "lowest": ("coordinate", lowest),
            "highest": ("coordinate", highest),
        },
        {MUSCLE: list(areas.index), "coordinate": list(joints)},
    )


def sample_table(
    table: pd.DataFrame, muscles: Sequence[str], angles: xr.DataArray, joints: Sequence[str]
) -> xr.Dataset:
    """As `sample_opensim`. Arms run straight between the rows, and no muscle has passive force."""
    arms = np.zeros((len(muscles), len(joints), angles.sizes["time"]))
    wanted = table[table["muscle"].isin(muscles) & table["joint"].isin(joints)]
    for (muscle, joint), rows in wanted.sort_values("angle_deg").groupby(["muscle", "joint"]):
        degrees = np.degrees(angles.sel(coordinate=joint).values)
        at = muscles.index(str(muscle)), joints.index(str(joint))
        arms[at] = np.interp(degrees, rows["angle_deg"].fillna(0), rows["arm_m"])
    return make_geometry(muscles, joints, arms, np.zeros_like(arms[:, 0]))
