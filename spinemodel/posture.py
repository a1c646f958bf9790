"""Joint angles from the angles of the whole trunk."""

import numpy as np
import xarray as xr

from spinemodel.errors import require_range
from spinemodel.names import AXES, JOINTS

# Each joint's share of the lumbar motion about each axis, from L5/S1 upwards.
_RHYTHM = xr.DataArray(
    [
        [0.093, 0.123, 0.226, 0.226, 0.189, 0.144],
        [0.180, 0.191, 0.191, 0.157, 0.146, 0.135],
        [0.14, 0.26, 0.23, 0.16, 0.13, 0.08],
    ],
    {"axis": list(AXES), "joint": list(JOINTS)},
)
_LUMBAR_SHARE, _FULL_FLEXION_DEG = 0.6, 60.0
# Each joint's sagittal angle in full flexion, in radians.
FULLY_FLEXED = -np.radians(_FULL_FLEXION_DEG) * _RHYTHM.sel(axis="sagittal").values

Angle = float | xr.DataArray


def trunk_posture(
    *,
    flexion_deg: Angle = 0.0,
    bending_deg: Angle = 0.0,
    twist_deg: Angle = 0.0,
    pelvis_flexion_deg: Angle | None = None,
) -> xr.DataArray:
    """A posture (joint, axis, ...) in radians, from the trunk's angles in degrees.

    Each angle is a number, or a DataArray whose dimensions the posture then has too.

    Parameters
    ----------
    flexion_deg
        How far the ribcage leans forward from upright, from -40 to 130.
    bending_deg
        How far it bends to the right, from -45 to 45.
    twist_deg
        How far it turns to the left, from -45 to 45.
    pelvis_flexion_deg
        The part of the flexion that the pelvis takes; the joints share the rest by the lumbar
        rhythm. With None the joints take 60 %, up to 60°.

    Examples
    --------
    >>> posture = trunk_posture(flexion_deg=50)
    >>> round(np.degrees(posture.sel(axis="sagittal").sum().item()))
    -30
    """
    flexion, bending, twist = (xr.DataArray(each) for each in (flexion_deg, bending_deg, twist_deg))
    _require("The flexion in degrees", flexion, -40, 130)
    _require("The side bend in degrees", bending, -45, 45)
    _require("The twist in degrees", twist, -45, 45)
    if pelvis_flexion_deg is None:
        lumbar = (_LUMBAR_SHARE * flexion).clip(max=_FULL_FLEXION_DEG)
    else:
        lumbar = flexion - pelvis_flexion_deg
        _require("The flexion left to the lumbar joints, in degrees,", lumbar, -40, 75)
    whole = xr.concat(xr.broadcast(bending, twist, -lumbar), _RHYTHM["axis"])
    posture = (_RHYTHM / _RHYTHM.sum("joint") * np.radians(whole)).transpose("joint", "axis", ...)
    posture.attrs = {"units": "rad"}
    return posture.assign_coords(pelvis_tilt=np.radians(lumbar - flexion)).rename("posture")


def _require(name: str, angle: xr.DataArray, low: float, high: float) -> None:
    for extreme in (angle.min(), angle.max()):
        require_range(name, float(extreme), low, high)
