"""Where the segments are in a posture, and the moments that forces have about the joints.

A joint turns about z (sagittal), then its new x (lateral), then its new y (axial), as in OpenSim.
Every moment is taken about those three instantaneous axes, so it is the generalised force of its
posture angle, as inverse dynamics reports it. Upright, the axes are x, y and z.

Arrays here end in the dimension `frame`, and are in the room's axes with the origin at L5/S1.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from spinemodel.errors import ModelError
from spinemodel.frames import JOINT_AXIS, Labels, in_order
from spinemodel.names import JOINTS, SEGMENTS

RIBCAGE = SEGMENTS.index("ribcage")
# Axes in the order of turning.
TURN_ORDER = (2, 0, 1)
# No lumbar joint turns this far; an angle beyond it is almost surely in degrees.
_LARGEST_ANGLE = np.radians(45)


class Pose(NamedTuple):
    """The placed segments and joints."""

    rotation: np.ndarray  # (segment, xyz, xyz, frame)
    shift: np.ndarray  # (segment, xyz, frame)
    centres: np.ndarray  # (joint, xyz, frame)
    axes: np.ndarray  # (joint, axis, xyz, frame)

    def place(self, points: np.ndarray, segments: np.ndarray) -> np.ndarray:
        """Upright points (point, xyz) carried by their segments: (point, xyz, frame)."""
        placed = np.empty((len(points), 3, self.shift.shape[-1]))
        for segment in np.unique(segments):
            on = segments == segment
            turned = np.tensordot(points[on], self.rotation[segment], (1, 1))
            placed[on] = turned + self.shift[segment]
        return placed

    def about_joints(self, wrench: np.ndarray) -> np.ndarray:
        """Moments (..., joint, axis, frame) of a wrench (..., joint, 6, frame) at each joint."""
        screws = np.concatenate([cross(self.centres[:, None], self.axes), self.axes], axis=2)
        return np.einsum("jakt,...jkt->...jat", screws, wrench)


def posture_inputs(posture: xr.DataArray | None) -> list[tuple[xr.DataArray, Labels]]:
    """A posture's joint angles and pelvic tilt, as inputs to `over_frames`."""
    if posture is None:
        posture = xr.DataArray(np.zeros((len(JOINTS), 3)), dims=("joint", "axis"))
    if not isinstance(posture, xr.DataArray):
        raise ModelError(
            f"A posture cannot be a {type(posture).__name__}.",
            'Use trunk_posture(), or an xarray.DataArray with the dimensions "joint" and "axis".',
        )
    tilt = posture.coords.get("pelvis_tilt", xr.DataArray(0.0))
    if (abs(posture.values) > _LARGEST_ANGLE).any() or (abs(tilt.values) > np.pi).any():
        raise ModelError(
            "The posture turns one joint by more than 45°, or the pelvis by more than 180°.",
            "Give its angles in radians, not degrees, and each joint's own angle.",
        )
    return [(posture, JOINT_AXIS), (tilt, {})]


def single_posture(posture: xr.DataArray | None) -> tuple[np.ndarray, np.ndarray]:
    """The angles and pelvic tilt of one posture, as arrays of one frame."""
    angles, tilt = (in_order(*each) for each in posture_inputs(posture))
    if angles.ndim != 2 or tilt.ndim or not np.isfinite(angles.values + tilt.values).all():
        raise ModelError(
            "This step takes one posture, with no angle missing.",
            "Pick one, for example with .isel(time=0).",
        )
    return angles.transpose("joint", "axis").values[..., None].astype(float), tilt.values[None]


def single_pose(anatomy: xr.Dataset, posture: xr.DataArray | None) -> Pose:
    """An anatomy placed in one posture."""
    return pose_of(anatomy["joint_centre"].values, *single_posture(posture))


def pose_of(centres: np.ndarray, angles: np.ndarray, tilt: np.ndarray) -> Pose:
    """Place a spine with upright `centres`, given angles (joint, axis, frame) and pelvic tilt."""
    rotation = _turn(np.eye(3)[:, :, None].repeat(len(tilt), axis=2), 2, tilt)
    rotations, shifts = [rotation], [np.zeros((3, len(tilt)))]
    placed, axes = np.empty_like(angles), np.empty((len(JOINTS), 3, 3, len(tilt)))
    for joint, centre in enumerate(centres):
        placed[joint] = centre @ rotation + shifts[-1]
        for axis in TURN_ORDER:
            axes[joint, axis] = rotation[:, axis]
            rotation = _turn(rotation, axis, angles[joint, axis])
        rotations.append(rotation)
        shifts.append(placed[joint] - centre @ rotation)
    return Pose(np.array(rotations), np.array(shifts), placed, axes)


def wrench_of(force: np.ndarray, point: np.ndarray) -> np.ndarray:
    """A force, then its moment about the origin: (..., 6, frame)."""
    return np.concatenate(np.broadcast_arrays(force, cross(point, force)), axis=-2)


def above_joints(segments: np.ndarray) -> np.ndarray:
    """1 where a segment lies above a joint, else 0: (joint, item)."""
    return (segments > np.arange(len(JOINTS))[:, None]).astype(float)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The cross product of arrays (..., xyz, frame)."""
    return np.cross(a, b, axis=-2)


def _turn(rotation: np.ndarray, axis: int, angle: np.ndarray) -> np.ndarray:
    if not angle.any():
        return rotation
    first, second = (axis + 1) % 3, (axis + 2) % 3
    cos, sin = np.cos(angle), np.sin(angle)
    turned = rotation.copy()
    turned[:, first] = cos * rotation[:, first] + sin * rotation[:, second]
    turned[:, second] = cos * rotation[:, second] - sin * rotation[:, first]
    return turned
