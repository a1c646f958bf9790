"""The moments that the trunk must supply against a cable, a point force or its own weight.

They have the sign of inverse dynamics: an extension effort is positive about the sagittal axis.
"""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spinemodel.errors import ModelError, require_choice, require_range
from spinemodel.frames import JOINT_AXIS, VECTOR, as_vector, over_frames
from spinemodel.kinematics import RIBCAGE, Pose, above_joints, pose_of, posture_inputs, wrench_of
from spinemodel.names import JOINTS
from spinemodel.slices import ANATOMY, SETTING, Amount, Words, over_slices, single

GRAVITY = np.array([0.0, -9.80665, 0.0])
ARMS = ("right_arm", "left_arm")
HARNESS_HEIGHT_M = 0.375  # above the L4/L5 centre (Cholewicki et al. 2011)
# The azimuth of each named effort, in degrees from forward towards the right.
EFFORTS = {
    "extension": 180.0,
    "flexion": 0.0,
    "left_bending": 270.0,
    "right_bending": 90.0,
    "flexion_left": 315.0,
    "flexion_right": 45.0,
    "extension_left": 225.0,
    "extension_right": 135.0,
    "left_twist": 0.0,
    "right_twist": 0.0,
}
_TWISTS = {"left_twist": 1.0, "right_twist": -1.0}


@over_slices(
    anatomy=ANATOMY, **dict.fromkeys(("direction", "height_m", "elevation_deg", "lever_m"), SETTING)
)
def cable_moments(
    anatomy: xr.Dataset,
    direction: Words | Amount,
    *,
    height_m: Amount = HARNESS_HEIGHT_M,
    elevation_deg: Amount = 0.0,
    lever_m: Amount = 0.0,
) -> xr.DataArray:
    """The moments (joint, axis) to supply per newton of cable tension, upright.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    direction
        The direction of the effort: a name in `EFFORTS`, or an azimuth in degrees (0 forward, 90
        right).
    height_m
        How far above the L4/L5 centre the cable acts, in metres. The default is the harness of
        Cholewicki et al. (2011).
    elevation_deg
        How far the effort points upwards, in degrees. 0 is level.
    lever_m
        How far the cable's line lies to the side, in metres; positive makes the effort a left
        twist. A named twist is a forward pull at one shoulder, or this far from the midline on that
        side.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> moments = cable_moments(reference_anatomy(), "extension")
    >>> round(moments.sel(joint="L4L5", axis="sagittal").item(), 3)
    0.375
    """
    force, point = cable_force(
        anatomy,
        single(direction),
        height_m=single(height_m),
        elevation_deg=single(elevation_deg),
        lever_m=single(lever_m),
    )
    return point_force_moments(anatomy, force, point).assign_attrs(units="Nm per N")


def cable_force(
    anatomy: xr.Dataset,
    direction: str | float,
    *,
    height_m: float = HARNESS_HEIGHT_M,
    elevation_deg: float = 0.0,
    lever_m: float = 0.0,
) -> tuple[xr.DataArray, xr.DataArray]:
    """The cable's force on the ribcage per newton of tension, and the point where it acts."""
    require_range("The harness height in metres", height_m, 0.05, 1.5)
    require_range("The cable's elevation in degrees", elevation_deg, -90, 90)
    require_range("The cable's lever in metres", lever_m, -1.5, 1.5)
    if isinstance(direction, str):
        require_choice("effort", direction, EFFORTS)
        if direction in _TWISTS:
            lever_m = _TWISTS[direction] * abs(lever_m or anatomy["shoulder"].values[2])
        direction = EFFORTS[direction]
    require_range("The effort's azimuth in degrees", direction, -360, 360)
    azimuth, elevation = np.radians([direction, elevation_deg])
    level, up = np.array([np.cos(azimuth), 0, np.sin(azimuth)]), np.array([0.0, 1, 0])
    # Rounding keeps sin(180°) from leaving a moment of 1e-17 about an axis that has none.
    effort = (np.cos(elevation) * level + np.sin(elevation) * up).round(15)
    centre = anatomy["joint_centre"].values[JOINTS.index("L4L5")]
    point = centre + height_m * up + lever_m * np.cross(level, up)
    return as_vector(-effort, "The force"), as_vector(point, "The point")


@over_slices(anatomy=ANATOMY)
def point_force_moments(
    anatomy: xr.Dataset,
    force_n: ArrayLike,
    point_m: ArrayLike,
    posture: xr.DataArray | None = None,
) -> xr.DataArray:
    """The moments (joint, axis, ...) to supply against a force on the ribcage or arms, in N·m.

    The force and its point are in the room's axes (forward, up, right), and do not move with the
    posture. Each is three numbers, or an array with the dimension `xyz`.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    force_n
        The force on the body, in newtons.
    point_m
        Where it acts, in metres from the L5/S1 centre.
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> moments = point_force_moments(reference_anatomy(), (0, -100, 0), (0.4, 0.2, 0))
    >>> round(moments.sel(joint="L5S1", axis="sagittal").item(), 3)
    40.0
    """
    centres = anatomy["joint_centre"].values

    def compute(
        angles: np.ndarray, tilt: np.ndarray, force: np.ndarray, point: np.ndarray
    ) -> np.ndarray:
        return -pose_of(centres, angles, tilt).about_joints(wrench_of(force, point)[None])

    inputs = [(each, VECTOR) for each in force_and_point(force_n, point_m)]
    return over_frames(compute, [*posture_inputs(posture), *inputs], JOINT_AXIS, "Nm")


@over_slices(anatomy=ANATOMY)
def body_weight_moments(anatomy: xr.Dataset, posture: xr.DataArray | None = None) -> xr.DataArray:
    """The moments (joint, axis, ...) to supply against the upper body's weight, in N·m.

    The arms keep hanging from the shoulders as the trunk leans.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> round(body_weight_moments(reference_anatomy()).sel(joint="L5S1", axis="sagittal").item())
    8
    """

    def compute(angles: np.ndarray, tilt: np.ndarray) -> np.ndarray:
        pose = pose_of(anatomy["joint_centre"].values, angles, tilt)
        return -pose.about_joints(weight_wrench(anatomy, pose))

    return over_frames(compute, posture_inputs(posture), JOINT_AXIS, "Nm")


def force_and_point(force_n: ArrayLike, point_m: ArrayLike) -> tuple[xr.DataArray, xr.DataArray]:
    """A force and its point as labelled arrays, refusing a point beyond anyone's reach."""
    force, point = as_vector(force_n, "force_n"), as_vector(point_m, "point_m")
    if (abs(point.values) > 3).any():
        raise ModelError("The force acts more than 3 m from L5/S1.", "Give its point in metres.")
    return force, point


def weight_points(anatomy: xr.Dataset) -> np.ndarray:
    """Where each part's weight enters its segment, upright: (part, xyz).

    A hanging arm stays under its shoulder, so its weight acts at the shoulder's height.
    """
    points = anatomy["part_centre"].values.copy()
    points[np.isin(anatomy["part"].values, ARMS), 1] = anatomy["shoulder"].values[1]
    return points


def weight_wrench(anatomy: xr.Dataset, pose: Pose) -> np.ndarray:
    """The wrench of the weight above each joint: (joint, 6, frame)."""
    segments = anatomy["part_segment"].values
    weights = anatomy["part_mass_kg"].values[:, None, None] * GRAVITY[:, None]
    wrench = wrench_of(weights, pose.place(weight_points(anatomy), segments))
    return np.tensordot(above_joints(segments), wrench, 1)


def couple_moments(
    anatomy: xr.Dataset, couple_nm: xr.DataArray, posture: xr.DataArray | None = None
) -> xr.DataArray:
    """The moments (joint, axis, ...) to supply against a couple (xyz, ...) on the ribcage."""

    def compute(angles: np.ndarray, tilt: np.ndarray, couple: np.ndarray) -> np.ndarray:
        wrench = np.concatenate([np.zeros_like(couple), couple])
        return -pose_of(anatomy["joint_centre"].values, angles, tilt).about_joints(wrench[None])

    return over_frames(compute, [*posture_inputs(posture), (couple_nm, VECTOR)], JOINT_AXIS, "Nm")


def ribcage_point(
    anatomy: xr.Dataset, upright_m: xr.DataArray, posture: xr.DataArray
) -> xr.DataArray:
    """Where a point that is fixed to the ribcage lies in a posture: (xyz, ...)."""

    def compute(angles: np.ndarray, tilt: np.ndarray) -> np.ndarray:
        pose = pose_of(anatomy["joint_centre"].values, angles, tilt)
        return pose.place(upright_m.values[None], np.array([RIBCAGE]))[0]

    return over_frames(compute, posture_inputs(posture), VECTOR, "m", "point")
