"""The stiffness of `stiffness.py` for many frames whose tensions are known.

Each sum over the muscles is one matrix product, so no fascicle needs a matrix of its own. The frame
comes first in the arrays here.
"""

import numpy as np
import xarray as xr

from spinemodel.anatomy.reference import is_person
from spinemodel.balance.statics import load_inputs, require_same_anatomy
from spinemodel.balance.support import is_supported
from spinemodel.external import GRAVITY, weight_points
from spinemodel.fascia import fascia_stiffness
from spinemodel.frames import JOINT_AXIS, VECTOR, Labels, several_over_frames
from spinemodel.kinematics import RIBCAGE, TURN_ORDER, Pose, above_joints, pose_of
from spinemodel.passive import joint_stiffness
from spinemodel.paths import Pieces, pieces_of

# TURNS_FIRST[i, j]: angle i comes no later than angle j in the chain, and so carries it along.
_PLACE_IN_CHAIN = (3 * np.arange(6)[:, None] + np.argsort(TURN_ORDER)).ravel()
TURNS_FIRST = _PLACE_IN_CHAIN[:, None] <= _PLACE_IN_CHAIN
_SOURCES = ("muscle", "geometry", "passive", "load")
_ANGLES = [f"{joint}_{axis}" for joint in JOINT_AXIS["joint"] for axis in JOINT_AXIS["axis"]]
_BLOCK = 32  # the speeds of all path points in this many frames stay in the processor's cache


def driven_stability(anatomy: xr.Dataset, loads: xr.Dataset, q: float) -> xr.Dataset:
    """`stability` for a result of `driven_loads`."""
    require_same_anatomy(anatomy, loads)
    law = loads.attrs["passive"].replace("none", "linear")
    has_fascia = is_person(anatomy) and not loads.attrs["passive_muscles"]
    inputs: list[tuple[xr.DataArray, Labels]] = [
        (loads["posture"], JOINT_AXIS),
        (loads["pelvis_tilt"], {}),
        (loads["force_n"], VECTOR),
        (loads["point_m"], VECTOR),
    ]
    return _stability(anatomy, inputs, loads["tension_n"], q, law, has_fascia, by_source=False)


def held_stability(anatomy: xr.Dataset, loads: xr.Dataset, q: float) -> xr.Dataset:
    """`stability` for a result of `spine_loads`."""
    law = loads.attrs["passive"]
    has_fascia = is_supported(anatomy, law)
    return _stability(
        anatomy, load_inputs(loads), loads["tension_n"], q, law, has_fascia, by_source=True
    )


def _stability(
    anatomy: xr.Dataset,
    inputs: list[tuple[xr.DataArray, Labels]],
    tension_n: xr.DataArray,
    q: float,
    law: str,
    has_fascia: bool,
    *,
    by_source: bool,
) -> xr.Dataset:
    """The `inputs` are the angles, the tilt, and one or more forces on the ribcage with points."""
    pieces, centres = pieces_of(anatomy), anatomy["joint_centre"].values
    parts, segments = weight_points(anatomy), anatomy["part_segment"].values
    weights = anatomy["part_mass_kg"].values[:, None, None] * GRAVITY[:, None]

    def compute(*block: np.ndarray) -> list[np.ndarray]:
        angles, tilt, force, point, tension = block
        force, point = (each.reshape(-1, 3, tilt.size) for each in (force, point))
        carried = above_joints(np.append(segments, [RIBCAGE] * len(force)))
        pose = pose_of(centres, angles, tilt)
        points = np.concatenate([pose.place(parts, segments), point]).T
        forces = np.concatenate([weights.repeat(tilt.size, axis=2), force]).T
        load = _of_forces(pose, forces, _speeds(pose, points, carried), carried)
        passive = joint_stiffness(angles, law).reshape(18, -1).T[:, None] * np.eye(18)
        if has_fascia:
            passive += fascia_stiffness(anatomy, angles)
        sources = np.array([*_of_muscles(pieces, pose, tension, q), passive, load])
        least, mode = softest(sources.sum(axis=0))
        return [least, mode.T.reshape(6, 3, -1), np.moveaxis(sources, 1, -1)][: len(results)]

    results: dict[str, tuple[Labels, str]] = {
        "smallest_eigenvalue": ({}, "Nm/rad"),
        "buckling_mode": (JOINT_AXIS, "1"),
    }
    if by_source:
        results["stiffness"] = ({"source": _SOURCES, "row": _ANGLES, "column": _ANGLES}, "Nm/rad")
    inputs = [*inputs, (tension_n, {"fascicle": anatomy["fascicle"].values})]
    arrays = several_over_frames(compute, inputs, list(results.values()), _BLOCK)
    found = xr.Dataset(dict(zip(results, arrays, strict=True)), attrs={"q": q})
    return found.assign(stable=(found["smallest_eigenvalue"] > 0).drop_attrs(deep=False))


def softest(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each matrix's smallest eigenvalue and its vector; NaN for a matrix that has one."""
    known = np.isfinite(matrices).all(axis=(1, 2))
    least, modes = np.full(len(matrices), np.nan), np.full(matrices.shape[:2], np.nan)
    values, vectors = np.linalg.eigh(matrices[known])
    mode = vectors[..., 0]
    # An eigenvector's sign is arbitrary; fixing it makes the result the same on every machine.
    sign = np.sign(np.take_along_axis(mode, abs(mode).argmax(axis=1)[:, None], axis=1))
    least[known], modes[known] = values[:, 0], mode * sign
    return least, modes


def _of_muscles(pieces: Pieces, pose: Pose, tension: np.ndarray, q: float) -> list[np.ndarray]:
    """The fascicles as springs, and as tense strings that turn when their upper ends move."""
    upper = pose.place(pieces.upper, pieces.upper_segment)
    line = pose.place(pieces.lower, pieces.lower_segment) - upper
    length = np.linalg.norm(line, axis=1)
    along, pull = np.ascontiguousarray((line / length[:, None]).T), tension[pieces.fascicle]
    speeds = _speeds(pose, upper.T, pieces.crosses)
    shortening = np.einsum("tiap,tap->tip", speeds, along)
    owners, starts = np.unique(pieces.fascicle, return_index=True)
    whole = (pieces.by_fascicle(length) + pieces.rigid_length[:, None])[owners]
    arms = np.add.reduceat(shortening, starts, axis=2)
    springs = _products(arms, (q * tension[owners] / whole).T)
    per_length = (pull / length).T
    turning = _products(speeds.reshape(len(speeds), 18, -1), np.tile(per_length, 3))
    turning -= _products(shortening, per_length)
    return [springs, turning + _of_forces(pose, along * pull.T[:, None], speeds, pieces.crosses)]


def _products(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (rows * np.ascontiguousarray(weights)[:, None]) @ rows.mT


def _speeds(pose: Pose, points: np.ndarray, moved_by: np.ndarray) -> np.ndarray:
    """∂point/∂angle (frame, 18, xyz, point), for points (frame, xyz, point)."""
    axes, centres = _axes(pose), pose.centres.transpose(2, 0, 1).repeat(3, axis=1)
    turns = np.cross(np.eye(3), axes[:, :, None]).reshape(len(axes), 54, 3)
    speeds = (turns @ np.ascontiguousarray(points)).reshape(len(axes), 18, 3, -1)
    speeds -= np.cross(axes, centres)[..., None]
    speeds *= moved_by.repeat(3, axis=0)[:, None]
    return speeds


def _of_forces(
    pose: Pose, forces: np.ndarray, speeds: np.ndarray, moved_by: np.ndarray
) -> np.ndarray:
    """The Hessian of −Σ force · point, for forces (frame, xyz, point) that keep their direction."""
    frames = len(forces)
    above = (forces[:, None] * moved_by[:, None]).reshape(frames, 18, -1)
    outer = (speeds.reshape(frames, 54, -1) @ above.mT).reshape(frames, 18, 3, 6, 3)
    swing = np.stack(
        [outer[:, :, a, :, b] - outer[:, :, b, :, a] for a, b in [(1, 2), (2, 0), (0, 1)]], -1
    )
    ordered = -np.einsum("tia,tjia->tij", _axes(pose), swing.repeat(3, axis=2))
    return np.where(TURNS_FIRST, ordered, ordered.mT)


def _axes(pose: Pose) -> np.ndarray:
    return pose.axes.reshape(18, 3, -1).transpose(2, 0, 1)
