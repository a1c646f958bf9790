"""Joint angles from the angles of the whole trunk."""

import numpy as np
import xarray as xr

from spinemodel.frames import require_amounts
from spinemodel.names import AXES, JOINTS
from spinemodel.slices import Amount, swept

# Each joint's share of the lumbar motion about each axis, from L5/S1 upwards.
_RHYTHM = xr.DataArray(
    [
        [0.093, 0.123, 0.226, 0.226, 0.189, 0.144],
        [0.180, 0.191, 0.191, 0.157, 0.146, 0.135],
        [0.14, 0.26, 0.23, 0.16, 0.13, 0.08],
    ],
    {"axis": list(AXES), "joint": list(JOINTS)},
)
_LUMBAR_SHARE, FULL_FLEXION_DEG = 0.6, 60.0
# Each joint's sagittal angle in full flexion, in radians.
FULLY_FLEXED = -np.radians(FULL_FLEXION_DEG) * _RHYTHM.sel(axis="sagittal").values


def trunk_posture(
    *,
    flexion_deg: Amount = 0.0,
    bending_deg: Amount = 0.0,
    twist_deg: Amount = 0.0,
    pelvis_flexion_deg: Amount | None = None,
) -> xr.DataArray:
    """A posture (joint, axis, ...) in radians, from the trunk's angles in degrees.

    Each angle is a number, a list, or a DataArray whose dimensions the posture then has too. A
    list makes a dimension with the argument's name.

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
    flexion, bending = swept("flexion_deg", flexion_deg), swept("bending_deg", bending_deg)
    twist = swept("twist_deg", twist_deg)
    require_amounts("The flexion in degrees", flexion, -40, 130)
    require_amounts("The side bend in degrees", bending, -45, 45)
    require_amounts("The twist in degrees", twist, -45, 45)
    if pelvis_flexion_deg is None:
        lumbar = (_LUMBAR_SHARE * flexion).clip(max=FULL_FLEXION_DEG)
    else:
        lumbar = flexion - swept("pelvis_flexion_deg", pelvis_flexion_deg)
        require_amounts("The flexion left to the lumbar joints, in degrees,", lumbar, -40, 75)
    tilt = np.radians(lumbar - flexion)
    lumbar, bending, twist = xr.broadcast(lumbar, bending, twist)
    whole = xr.concat([bending, twist, -lumbar], _RHYTHM["axis"])
    posture = (_RHYTHM / _RHYTHM.sum("joint") * np.radians(whole)).transpose("joint", "axis", ...)
    posture.attrs = {"units": "rad"}
    return posture.assign_coords(pelvis_tilt=tilt).rename("posture")
