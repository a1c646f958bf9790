"""What any model of a limb tells of its muscles through a movement."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

MUSCLE = "model_muscle"  # the dimension; `muscle` already labels what a channel records


def make_geometry(
    muscles: Sequence[str],
    joints: Sequence[str],
    arm_m: np.ndarray,
    strength: np.ndarray,
    passive_n: np.ndarray,
) -> xr.Dataset:
    """Moment arms (muscle, joint, time), and two series (muscle, time) along the tendon.

    `strength` is the share of its maximal force that a muscle has at that length and pennation.
    """
    return xr.Dataset(
        {
            "moment_arm": ((MUSCLE, "joint", "time"), arm_m, {"units": "m"}),
            "strength": ((MUSCLE, "time"), strength, {"units": "1"}),
            "model_passive_force": ((MUSCLE, "time"), passive_n, {"units": "N"}),
        },
        {MUSCLE: list(muscles), "joint": list(joints)},
    )
