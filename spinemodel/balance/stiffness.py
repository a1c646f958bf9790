"""Stability as the curvature of the potential energy in the 18 joint angles."""

import numpy as np
import xarray as xr

from spinemodel.balance.driven_stiffness import TURNS_FIRST, driven_stability, held_stability
from spinemodel.balance.recruitment import least_stable
from spinemodel.balance.statics import Case, applied_dim, case_of, describe, require_own_loads
from spinemodel.errors import ModelError, require_range
from spinemodel.external import GRAVITY, weight_points
from spinemodel.fascia import fascia_stiffness
from spinemodel.kinematics import RIBCAGE, Pose, above_joints
from spinemodel.passive import joint_stiffness
from spinemodel.slices import ANATOMY, SETTING, Amount, Kind, beyond_those_of, over_slices, single

DEFAULT_Q = 10.0


@over_slices(anatomy=ANATOMY, q=SETTING)
def stability(anatomy: xr.Dataset, loads: xr.Dataset, *, q: Amount = DEFAULT_Q) -> xr.Dataset:
    """How stable a loaded spine is, with muscle stiffness k = q · force / length.

    The result has `stiffness` (source, row, column) in N·m/rad, whose sum over `source` is the
    18 × 18 matrix; its `smallest_eigenvalue`; `stable`, true if that is positive; and the
    `buckling_mode` (joint, axis), the motion of unit length that is resisted least.

    In a sweep, a load that is not held is NaN, and not `stable`; so is a frame without loads. For
    `driven_loads` there is no `stiffness`. Joints always resist a push, so there they have the
    linear law's stiffness if `passive` was "none".

    Parameters
    ----------
    anatomy
        The anatomy that gave `loads`.
    loads
        A result of `driven_loads`, `spine_loads` or `least_cocontraction`. A single load must
        be `held`.
    q
        A muscle's stiffness is q · force / length. It has no unit, and lies between 0 and 100.

    Examples
    --------
    >>> from spinemodel import reference_anatomy, spine_loads
    >>> anatomy = reference_anatomy()
    >>> bool(stability(anatomy, spine_loads(anatomy))["stable"])
    False
    """
    require_range("q", single(q), 0, 100)
    if isinstance(loads, xr.Dataset) and "adjustment_n_cm2" in loads:
        return driven_stability(anatomy, loads, single(q))
    require_own_loads(anatomy, loads)
    if not loads["held"].ndim and not loads["held"]:
        raise ModelError(
            "The muscles cannot hold this load, so there is no balance to be stable in.",
            "Lighten the load or change the posture.",
        )
    return held_stability(anatomy, loads, single(q))


@over_slices(anatomy=ANATOMY, loads=Kind(beyond_those_of(held=())), q=SETTING)
def least_cocontraction(
    anatomy: xr.Dataset, loads: xr.Dataset, *, q: Amount = DEFAULT_Q
) -> xr.Dataset:
    """The loads of the same case with the least squared stress that also makes it stable.

    The result is laid out like `loads`; `held` is False if no muscle forces make it stable.

    Parameters
    ----------
    anatomy
        The anatomy that gave `loads`.
    loads
        A result of `spine_loads`, whose posture, load and co-contraction are kept.
    q
        A muscle's stiffness is q · force / length. It has no unit, and lies between 0 and 100.

    Examples
    --------
    >>> from spinemodel import reference_anatomy, spine_loads
    >>> anatomy = reference_anatomy()
    >>> braced = least_cocontraction(anatomy, spine_loads(anatomy))
    >>> bool(stability(anatomy, braced)["stable"])
    True
    """
    require_range("q", single(q), 0, 100)
    require_own_loads(anatomy, loads)
    case = case_of(anatomy, loads)
    strength = anatomy["pcsa_cm2"].values * case.free[:, 0] * case.max_stress_n_cm2
    added = case.for_unknowns(
        stiffness_per_newton(case, single(q)).sum(axis=0) * strength[:, None, None]
    )
    stiffness = np.concatenate([stiffness_at_rest(case).sum(axis=0, keepdims=True), added])
    floor = case.floor(loads.attrs.get("cocontraction", 0.0))
    activation = least_stable(case.capacity(), case.muscle_moments(), floor, stiffness)
    braced = describe(case, activation).rename(load=applied_dim(loads))
    return braced.assign_attrs(loads.attrs | {"recruitment": "stable", "q": q})


def stiffness_per_newton(case: Case, q: float) -> np.ndarray:
    """The muscle and geometric stiffness per newton of tension: (2, fascicle, 18, 18)."""
    arms = case.arms.reshape(-1, 18, 1)
    lengths = case.pieces.pull(case.pose)[1][..., None]
    return np.array([q / lengths * arms * arms.mT, _path_curvature(case)])


def stiffness_at_rest(case: Case) -> np.ndarray:
    """The stiffness of the passive tissue and of the load: (2, 18, 18)."""
    tissue = np.diag(joint_stiffness(case.angles, case.passive).ravel())
    if case.support:
        tissue += fascia_stiffness(case.anatomy, case.angles)[0]
    return np.array([tissue, _of_load(case)])


def _path_curvature(case: Case) -> np.ndarray:
    """The Hessian of each fascicle's length: a piece turns as its upper end moves."""
    pieces, pose = case.pieces, case.pose
    upper = pose.place(pieces.upper, pieces.upper_segment)[..., 0]
    line = pose.place(pieces.lower, pieces.lower_segment)[..., 0] - upper
    length = np.linalg.norm(line, axis=1)
    along = line / length[:, None]
    velocity = _velocities(pose, upper, pieces.crosses)
    sideways = velocity - (velocity @ along[..., None]) * along[:, None]
    turning = sideways @ sideways.mT / length[:, None, None]
    return pieces.by_fascicle(turning + _of_fixed_forces(pose, along, upper, pieces.crosses))


def _of_load(case: Case) -> np.ndarray:
    anatomy, loads = case.anatomy, list(case.forces.values())
    segments = anatomy["part_segment"].values
    weights = anatomy["part_mass_kg"].values[:, None] * GRAVITY
    centres = case.pose.place(weight_points(anatomy), segments)[..., 0]
    return _of_fixed_forces(
        case.pose,
        np.vstack([weights, *(force.ravel() for force, _ in loads)]),
        np.vstack([centres, *(point.ravel() for _, point in loads)]),
        above_joints(np.append(segments, [RIBCAGE] * len(loads))),
    ).sum(axis=0)


def _of_fixed_forces(
    pose: Pose, forces: np.ndarray, points: np.ndarray, moved_by: np.ndarray
) -> np.ndarray:
    """Each Hessian of −force · point, where ∂²point/∂i∂j = axis_i × ∂point/∂j if i turns first."""
    axes = pose.axes.reshape(18, 3) * moved_by.T.repeat(3, axis=1)[..., None]
    swing = np.cross(_velocities(pose, points, moved_by), forces[:, None])
    ordered = -axes @ swing.mT
    return np.where(TURNS_FIRST, ordered, ordered.mT)


def _velocities(pose: Pose, points: np.ndarray, moved_by: np.ndarray) -> np.ndarray:
    """∂point/∂angle (point, 18, xyz), counting the joints in `moved_by` (joint, point)."""
    levers = (points[:, None] - pose.centres[..., 0]) * moved_by.T[..., None]
    return np.cross(pose.axes[..., 0], levers[:, :, None]).reshape(len(points), 18, 3)
