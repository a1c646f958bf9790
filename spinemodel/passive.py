"""The moments with which discs and ligaments resist a joint's rotation."""

import numpy as np
import xarray as xr

from spinemodel.errors import require_choice
from spinemodel.frames import JOINT_AXIS, over_frames
from spinemodel.kinematics import posture_inputs

# Each law is -(a + b|x| + c x²) x in N·m, for x in degrees. The rows are the axes, and hold
# (a, b, c) for a negative angle, then for a positive one.
_LAWS = {
    "none": np.zeros((3, 2, 3)),
    # Schmidt et al. (1998).
    "linear": np.array(
        [[[2.3, 0, 0], [2.3, 0, 0]], [[8.4, 0, 0], [8.4, 0, 0]], [[1.8, 0, 0], [2.6, 0, 0]]]
    ),
    # Han et al. (2010). We take flexion as the sagittal polynomial's positive side: that makes
    # extension the stiffer direction, as it is in the linear law.
    "nonlinear": np.array(
        [
            [[0.6989, 0.0087, 0], [0.6989, 0.0087, 0]],
            [[1.0191, 0, 0.0061], [1.0191, 0, 0.0061]],
            [[0.4726, -0.0141, 0.002], [0.4726, 0.0141, 0.002]],
        ]
    ),
}
PASSIVE_LAWS = tuple(_LAWS)


def passive_joint_moments(posture: xr.DataArray | None, *, law: str = "linear") -> xr.DataArray:
    """The moments (joint, axis, ...) that discs and ligaments supply, in N·m.

    A flexed joint supplies an extension moment.

    Parameters
    ----------
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.
    law
        "linear" (Schmidt et al. 1998), "nonlinear" (Han et al. 2010) or "none".

    Examples
    --------
    >>> from spinemodel import trunk_posture
    >>> moments = passive_joint_moments(trunk_posture(flexion_deg=50))
    >>> round(moments.sel(joint="L4L5", axis="sagittal").item(), 1)
    14.0
    """
    return over_frames(
        lambda angles, _: joint_moment(angles, law), posture_inputs(posture), JOINT_AXIS, "Nm"
    )


def joint_moment(angles: np.ndarray, law: str) -> np.ndarray:
    """Passive moments in N·m, from angles (joint, axis, frame) in radians."""
    x = np.degrees(angles)
    a, b, c = _coefficients(x, law)
    return -(a + b * abs(x) + c * x**2) * x


def joint_stiffness(angles: np.ndarray, law: str) -> np.ndarray:
    """Passive stiffness in N·m/rad; at the linear law's kink, that of the softer side."""
    x = np.degrees(angles)
    a, b, c = _coefficients(x, law)
    return np.degrees(a + 2 * b * abs(x) + 3 * c * x**2)


def _coefficients(x: np.ndarray, law: str) -> np.ndarray:
    require_choice("passive law", law, PASSIVE_LAWS)
    negative, positive = _LAWS[law].transpose(1, 2, 0)[:, :, None, :, None]
    return (x > 0) * positive + (x <= 0) * negative
