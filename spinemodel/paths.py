"""Fascicle paths as straight pieces, and the pull of each piece across the joints."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from spinemodel.anatomy.reference import upright_lengths
from spinemodel.kinematics import Pose, above_joints, single_pose, wrench_of

_CLEAR_FLEXOR_M = -0.04


class Pieces(NamedTuple):
    """The pieces of path whose ends are on different segments; no other piece moves a joint."""

    fascicle: np.ndarray  # (piece,), ascending
    upper: np.ndarray  # (piece, xyz), upright
    lower: np.ndarray
    upper_segment: np.ndarray  # (piece,)
    lower_segment: np.ndarray
    crosses: np.ndarray  # (joint, piece): 1 or 0
    rigid_length: np.ndarray  # (fascicle,): the rest of the path

    def pull(self, pose: Pose) -> tuple[np.ndarray, np.ndarray]:
        """The wrench per newton on each piece's upper end, and each fascicle's whole length.

        Their shapes are (piece, 6, frame) and (fascicle, frame).
        """
        upper = pose.place(self.upper, self.upper_segment)
        line = pose.place(self.lower, self.lower_segment) - upper
        length = np.linalg.norm(line, axis=1)
        wrench = wrench_of(line / length[:, None], upper)
        return wrench, self.by_fascicle(length) + self.rigid_length[:, None]

    def by_fascicle(self, values: np.ndarray) -> np.ndarray:
        """Sum values (piece, ...) over each fascicle's pieces."""
        # Ten times as quick as np.add.reduceat, for a block of frames.
        count = len(self.fascicle)
        starts = np.searchsorted(self.fascicle, np.arange(len(self.rigid_length) + 1))
        owners = csr_array((np.ones(count), np.arange(count), starts))
        return (owners @ values.reshape(count, -1)).reshape(len(starts) - 1, *values.shape[1:])

    def across_joints(self, wrench: np.ndarray, tension: np.ndarray) -> np.ndarray:
        """The muscles' wrench on all above each joint, from tensions (fascicle, frame)."""
        if wrench.shape[-1] == 1:  # in one posture it is a single matrix product
            per_newton = self.crosses[..., None] * wrench[..., 0]
            return np.tensordot(per_newton, tension[self.fascicle], (1, 0))
        return np.tensordot(self.crosses, wrench * tension[self.fascicle, None], 1)

    def moment_arms(self, pose: Pose) -> np.ndarray:
        """Moment arms (fascicle, joint, axis, frame)."""
        wrench, _ = self.pull(pose)
        return pose.about_joints(
            self.by_fascicle(self.crosses.T[..., None, None] * wrench[:, None])
        )


def overturned(arms: np.ndarray, upright: np.ndarray) -> np.ndarray:
    """Which clear flexors have become extensors (fascicle, frame), from posed and upright arms.

    The front obliques end on the rectus sheath, which the model fixes to the pelvis. In deep
    flexion the ribs swing past that end, and an optimiser would lift with the belly wall.
    """
    return (upright[:, :, 2].mean(axis=1) < _CLEAR_FLEXOR_M) & (arms[:, :, 2].mean(axis=1) > 0)


def upright_arms(anatomy: xr.Dataset, pieces: Pieces) -> np.ndarray:
    """The moment arms (fascicle, joint, axis, 1) in the upright posture."""
    return pieces.moment_arms(single_pose(anatomy, None))


def pieces_of(anatomy: xr.Dataset) -> Pieces:
    """Cut an anatomy's paths into pieces."""
    path, segment = anatomy["path"].values, anatomy["path_segment"].values
    fascicle, start = np.nonzero((segment[:, 1:] >= 0) & (segment[:, 1:] != segment[:, :-1]))
    rises = segment[fascicle, start + 1] > segment[fascicle, start]
    upper, lower = (fascicle, start + rises), (fascicle, start + ~rises)
    crosses = above_joints(segment[upper]) - above_joints(segment[lower])
    moving = np.linalg.norm(path[upper] - path[lower], axis=1)
    rigid = upright_lengths(anatomy) - np.bincount(fascicle, moving, len(path))
    return Pieces(
        fascicle, path[upper], path[lower], segment[upper], segment[lower], crosses, rigid
    )
