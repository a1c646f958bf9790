"""What any model of a limb tells of its muscles through a movement."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

MUSCLE = "model_muscle"  # the dimension; `muscle` already labels what a channel records
ONE_AXIS = "moment"  # the label of the only axis that a coordinate turns about


def make_geometry(
    muscles: Sequence[str],
    joints: Sequence[str],
    arm_m: np.ndarray,
    passive_n: np.ndarray,
) -> xr.Dataset:
    """Moment arms (muscle, joint, time), and relaxed muscles' forces (muscle, time)."""
    return xr.Dataset(
        {
            "moment_arm": ((MUSCLE, "joint", "time"), arm_m, {"units": "m"}),
            "model_passive_force": ((MUSCLE, "time"), passive_n, {"units": "N"}),
        },
        {MUSCLE: list(muscles), "joint": list(joints)},
    )
