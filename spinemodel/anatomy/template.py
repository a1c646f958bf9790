"""The reference trunk made ready to take a person's traits.

Its joints move to the disc centres, its spine takes the scans' mean curve, and its front obliques
are lengthened along their own lines, so that they stay flexors in a stoop.
"""

from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr

from spinemodel.anatomy.population import Population
from spinemodel.anatomy.reference import (
    from_tables,
    reference_anatomy,
    to_tables,
    upright_lengths,
)
from spinemodel.anatomy.traits import FRONT_OBLIQUES
from spinemodel.kinematics import RIBCAGE
from spinemodel.names import SEGMENTS, SIDES, XYZ

# The reference's multifidus stops at L1. These fascicles run to T12 and T11, from L2 and L1.
THORACIC_MULTIFIDUS = {"MF_T12": "L2", "MF_T11": "L1"}

Path = list[tuple[int, np.ndarray]]


@lru_cache(maxsize=2)
def template_of(population: Population) -> xr.Dataset:
    """The trunk, at the reference man's size, whose traits are all zero. Do not change it."""
    trunk = _on_disc_centres(reference_anatomy(), population)
    tables = to_tables(trunk)
    rows, paths = tables["fascicles"].set_index("fascicle"), {}
    points = zip(rows.index, trunk["path"].values, trunk["path_segment"].values, strict=True)
    for name, path, segments in points:
        paths[name] = list(zip(segments[segments >= 0], path[segments >= 0], strict=True))
    rows["length"] = upright_lengths(trunk)
    rows = _with_multifidus(rows, paths, population)
    front = [name for names in FRONT_OBLIQUES.values() for name in names]
    for name, muscle in rows["muscle"].items():
        if str(name)[:-2] in front:
            paths[name] = _through_sheath(paths[name], population.joints[:, 1], muscle)
        elif muscle == "rectus_abdominis":
            paths[name] = _over_belly(paths[name])
    tables["fascicles"] = rows.reset_index()
    tables["path_points"] = pd.DataFrame(
        [(name, SEGMENTS[on], *point) for name in rows.index for on, point in paths[name]],
        columns=["fascicle", "segment", *XYZ],
    )
    template = from_tables(tables, "template").copy(deep=True)
    template["tendon_slack_length_m"].values += upright_lengths(template) - rows["length"].values
    return template.assign(trunk[["bone_scale", "bone_offset"]].data_vars)


def _on_disc_centres(trunk: xr.Dataset, population: Population) -> xr.Dataset:
    """Carry each bone, with all that is on it, so that its discs lie at the scans' joints."""
    discs, joints = population.mesh_discs, population.joints
    below, above = np.r_[0, :RIBCAGE], np.r_[:RIBCAGE, RIBCAGE - 1]
    scale = np.ones((len(SEGMENTS), 3))
    scale[1:-1, 1] = np.diff(joints[:, 1]) / np.diff(discs[:, 1])
    offset = (joints[below] + joints[above] - (discs[below] + discs[above]) * scale) / 2
    before = upright_lengths(trunk)
    # The masses above T12/L1 come from the scans' parent model, and stay put above the pelvis.
    forward = trunk["part_centre"].values[:, 0] + offset[0, 0]
    for key, on in (("path", "path_segment"), ("part_centre", "part_segment")):
        trunk[key].values = trunk[key].values * scale[trunk[on].values] + offset[trunk[on].values]
    upper = trunk["part_segment"].values == RIBCAGE
    trunk["part_centre"].values[upper, 0] = forward[upper]
    trunk["shoulder"].values += offset[RIBCAGE]
    for key in ("optimal_fibre_length_m", "tendon_slack_length_m"):
        trunk[key].values *= upright_lengths(trunk) / before
    trunk["joint_centre"].values = joints
    trunk["bone_scale"].values, trunk["bone_offset"].values = scale, offset
    return trunk


def _with_multifidus(
    rows: pd.DataFrame, paths: dict[str, Path], population: Population
) -> pd.DataFrame:
    """Add the thoracic fascicles, with the fibre proportions of their neighbour from L1."""
    lumbar_cm2 = rows.loc[rows["muscle"] == "multifidus", "pcsa_cm2"].sum() / 2
    ends_and_shares = (population.multifidus_paths, population.multifidus_shares)
    added = {}
    for (stem, origin), ends, share in zip(
        THORACIC_MULTIFIDUS.items(), *ends_and_shares, strict=True
    ):
        for side, mirror in zip(SIDES, ([1, 1, 1], [1, 1, -1]), strict=True):
            row = rows.loc[f"MF_m1s_{side[0]}"].to_dict()
            scale = np.linalg.norm(ends[1] - ends[0]) / row["length"]
            for key in ("optimal_fibre_length_m", "tendon_slack_length_m", "length"):
                row[key] *= scale
            row["pcsa_cm2"] = share * lumbar_cm2
            name = f"{stem}_{side[0]}"
            added[name] = row
            paths[name] = list(zip((SEGMENTS.index(origin), RIBCAGE), ends * mirror, strict=True))
    return pd.concat([rows, pd.DataFrame.from_dict(added, "index")]).rename_axis("fascicle")


def _through_sheath(path: Path, joint_heights: np.ndarray, muscle: str) -> Path:
    """Carry a front oblique's line on through the rectus sheath, to the far side's bone.

    The reference fixes the sheath to the pelvis or ribs, far from either, so in deep flexion the
    two ends swing past each other and the fascicle would extend.
    """
    (_, lower), (_, upper) = sorted(path, key=lambda point: point[0])
    if muscle == "external_oblique":
        return [(0, _at_height(upper, lower, joint_heights[0])), (RIBCAGE, upper)]
    return [(0, lower), (RIBCAGE, _at_height(lower, upper, joint_heights[-1]))]


def _over_belly(path: Path) -> Path:
    """Give the rectus a point above the pubis, so that it can bow forward and stay attached."""
    (_, pubis), (_, ribs) = path
    return [path[0], (0, _at_height(pubis, ribs, pubis[1] / 2)), path[1]]


def _at_height(start: np.ndarray, end: np.ndarray, height: float) -> np.ndarray:
    return start + (end - start) * (height - start[1]) / (end[1] - start[1])
