"""Postures under load: the moments to supply, the muscle forces and the joint loads."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from spinemodel.balance.discs import DISC_LOADS, disc_loads
from spinemodel.balance.recruitment import recruit_all
from spinemodel.balance.support import POINTS, Support, is_supported, point_area_cm2, support_of
from spinemodel.errors import ModelError
from spinemodel.external import weight_wrench
from spinemodel.frames import JOINT_AXIS, VECTOR, Labels, several_over_frames
from spinemodel.kinematics import Pose, pose_of, single_posture, wrench_of
from spinemodel.names import ABDOMINALS
from spinemodel.passive import joint_moment
from spinemodel.paths import Pieces, overturned, pieces_of, upright_arms
from spinemodel.stacks import as_coordinate

# An external force and its point, in the room's axes: (xyz) or (xyz, frame).
Force = tuple[np.ndarray, np.ndarray]
# A sweep's cases are placed this many at a time, so that their geometry stays in the cache.
BLOCK = 64


class Case(NamedTuple):
    """A loaded spine whose muscle forces are still to be chosen, in one frame or several."""

    anatomy: xr.Dataset
    pieces: Pieces
    angles: np.ndarray
    tilt: np.ndarray
    pose: Pose
    recruited: np.ndarray  # the indices of the fascicles that cross a joint
    free: np.ndarray  # (fascicle, frame): whether one may pull in this posture
    forces: dict[str, Force]
    passive: str
    max_stress_n_cm2: float | np.ndarray
    arms: np.ndarray
    support: Support | None  # its discs' points follow the recruited fascicles among the unknowns

    def external(self) -> np.ndarray:
        """The wrench of weight and load above each joint: (joint, 6, frame)."""
        loads = (
            wrench_of(*(part.reshape(3, -1) for part in each)) for each in self.forces.values()
        )
        return sum(loads, weight_wrench(self.anatomy, self.pose))

    def wanted(self) -> np.ndarray:
        """The 18 moments left to the muscles, then any further equations' sides: (frame, row)."""
        external = self.external()
        left = -self.pose.about_joints(external) - joint_moment(self.angles, self.passive)
        return (
            self.support.wanted(left, external[:, :3]) if self.support else left.reshape(18, -1)
        ).T

    def capacities(self) -> np.ndarray:
        """The terms (frame, row, unknown) at activation 1, which is the maximal stress."""
        terms, points = self.arms.reshape(len(self.arms), 18, -1), []
        if self.support:
            terms = self.support.fascicle_terms(
                self.pieces, self.pieces.pull(self.pose)[0], self.arms
            )
            points = [self.support.point_terms() * point_area_cm2(self.anatomy)]
        areas = self.anatomy["pcsa_cm2"].values[:, None] * self.free
        muscles = (terms * areas[:, None])[self.recruited]
        return (np.concatenate([muscles, *points]) * self.max_stress_n_cm2).T

    def muscle_moments(self) -> np.ndarray:
        """`wanted`, for a case of one frame."""
        return self.wanted()[0]

    def capacity(self) -> np.ndarray:
        """`capacities`, for a case of one frame."""
        return self.capacities()[0]

    def for_unknowns(self, values: np.ndarray) -> np.ndarray:
        """Values by fascicle as values by unknown; zero for the discs' points."""
        points = np.zeros((POINTS if self.support else 0, *values.shape[1:]))
        return np.concatenate([values[self.recruited], points])

    def floors(self, bracing: float | np.ndarray) -> np.ndarray:
        """The least activations (frame, unknown) when the abdominal wall is braced."""
        wall = np.isin(self.anatomy["muscle"].values, ABDOMINALS)[:, None]
        return self.for_unknowns(bracing * (wall & self.free)).T

    def floor(self, cocontraction: float) -> np.ndarray:
        """`floors`, for a case of one frame."""
        return self.floors(cocontraction)[0]

    def stress(self, activation: np.ndarray) -> np.ndarray:
        """The stresses (fascicle, frame) in N/cm², from activations (frame, unknown) or NaN."""
        stress = np.zeros((len(self.arms), len(activation)))
        stress[self.recruited] = activation.T[: len(self.recruited)] * self.max_stress_n_cm2
        return np.where(np.isnan(activation).any(axis=1), np.nan, stress * self.free)

    def least_stresses(self, moments: np.ndarray, floors: np.ndarray) -> np.ndarray:
        """The least squared stresses (load, fascicle) for many loads; NaN if one is not held."""
        return self.stress(recruit_all(self.capacities(), moments, "squared", floors)).T

    def inner_force(self, tension: np.ndarray) -> np.ndarray:
        """The force (joint, xyz, frame) of muscles and support, from tensions (fascicle, frame)."""
        force = self.pieces.across_joints(self.pieces.pull(self.pose)[0][:, :3], tension)
        return force + self.support.force(tension) if self.support else force

    def disc_loads(self, stress: np.ndarray) -> list[np.ndarray]:
        """The values of `DISC_LOADS`, given the stresses (fascicle, frame)."""
        tension, external = stress * self.anatomy["pcsa_cm2"].values[:, None], self.external()
        force = self.inner_force(tension) + external[:, :3]
        return disc_loads(self.anatomy, self.pose, force, -self.pose.about_joints(external))

    def results(self, activation: np.ndarray) -> dict[str, np.ndarray]:
        """The values that `label_loads` names, each ending in the frame."""
        stress = self.stress(activation)
        tension = stress * self.anatomy["pcsa_cm2"].values[:, None]
        passive = joint_moment(self.angles, self.passive)
        if self.support:
            points = activation.T[-POINTS:] * point_area_cm2(self.anatomy) * self.max_stress_n_cm2
            passive = passive + self.support.moment(tension, points)
        applied = np.zeros((2, len(self.forces), 3, len(activation)))
        for at, (force, point) in enumerate(self.forces.values()):
            applied[0, at], applied[1, at] = force.reshape(3, -1), point.reshape(3, -1)
        return dict(zip(DISC_LOADS, self.disc_loads(stress), strict=True)) | {
            "held": np.isfinite(stress[0]),
            "stress_n_cm2": stress,
            "peak_stress_n_cm2": stress.max(axis=0),
            "tension_n": tension,
            "passive_moment_nm": passive,
            "posture": self.angles,
            "load_force_n": applied[0],
            "load_point_m": applied[1],
            "pelvis_tilt": self.tilt,
        }


def make_case(
    anatomy: xr.Dataset, posture: xr.DataArray | None, passive: str, max_stress_n_cm2: float
) -> Case:
    """A spine in one posture that bears only its own weight."""
    return case_maker(anatomy, passive)(*single_posture(posture), max_stress_n_cm2)


def case_maker(anatomy: xr.Dataset, passive: str) -> Callable[..., Case]:
    """`make_case` for blocks of frames: from their angles, pelvic tilts and maximal stresses."""
    pieces = pieces_of(anatomy)
    upright, recruited = upright_arms(anatomy, pieces), np.unique(pieces.fascicle)

    def make(angles: np.ndarray, tilt: np.ndarray, strength: float | np.ndarray) -> Case:
        if np.ndim(strength) and not np.ptp(strength):
            strength = float(np.max(strength))
        if (angles == angles[..., :1]).all() and (tilt == tilt[0]).all():
            angles, tilt = angles[..., :1], tilt[:1]  # one posture is placed only once
        pose = pose_of(anatomy["joint_centre"].values, angles, tilt)
        arms = pieces.moment_arms(pose)
        free = ~overturned(arms, upright)
        helps = support_of(anatomy, pose, angles, arms) if is_supported(anatomy, passive) else None
        return Case(
            anatomy, pieces, angles, tilt, pose, recruited, free, {}, passive, strength, arms, helps
        )

    return make


def require_own_loads(anatomy: xr.Dataset, loads: xr.Dataset) -> None:
    """Refuse anything but the loads of postures held still, in this anatomy."""
    if not isinstance(loads, xr.Dataset) or "load_force_n" not in loads:
        raise ModelError("These are not the loads of a posture.", "Pass those of spine_loads().")
    require_same_anatomy(anatomy, loads)


def require_same_anatomy(anatomy: xr.Dataset, loads: xr.Dataset) -> None:
    """Refuse the loads of another anatomy."""
    if (own := loads.attrs.get("anatomy")) != anatomy.attrs["name"]:
        raise ModelError(
            f'These loads belong to the anatomy "{own}".'
            if own
            else "These are several people's loads.",
            "Pass the anatomy that gave them.",
        )


def case_of(anatomy: xr.Dataset, loads: xr.Dataset) -> Case:
    """The case that `describe` turned into `loads`."""
    case = make_case(
        anatomy, loads["posture"], loads.attrs["passive"], loads.attrs["max_stress_n_cm2"]
    )
    forces = zip(loads["load_force_n"].values, loads["load_point_m"].values, strict=True)
    return case._replace(forces=dict(zip(loads[applied_dim(loads)].values, forces, strict=True)))


def applied_dim(loads: xr.Dataset) -> str:
    """The name of the dimension along which the external forces lie."""
    return "applied_load" if "applied_load" in loads.dims else "load"


def load_inputs(loads: xr.Dataset) -> list[tuple[xr.DataArray, Labels]]:
    """The angles, tilt, forces and their points of `loads`, as inputs to `over_frames`."""
    applied = {applied_dim(loads): loads[applied_dim(loads)].values, **VECTOR}
    postures = [(loads["posture"], JOINT_AXIS), (loads["pelvis_tilt"], {})]
    return [*postures, (loads["load_force_n"], applied), (loads["load_point_m"], applied)]


def setting_of(loads: xr.Dataset, name: str) -> xr.DataArray:
    """A setting of `spine_loads`, which is an attribute unless it was swept."""
    return loads[name] if name in loads.coords else xr.DataArray(loads.attrs[name])


def describe(case: Case, activation: np.ndarray | None) -> xr.Dataset:
    """A case of one frame with its activations, as the dataset that `spine_loads` documents."""
    found = np.full(case.floor(0).size, np.nan) if activation is None else activation
    settings = {"passive": case.passive, "max_stress_n_cm2": case.max_stress_n_cm2}
    results = case.results(found[None])
    return label_loads(case.anatomy, lambda: results, [], [*case.forces], settings)


def label_loads(
    anatomy: xr.Dataset,
    compute: Callable[..., Mapping[str, np.ndarray]],
    inputs: Sequence[tuple[xr.DataArray, Labels]],
    forces: Sequence[str],
    settings: Mapping[str, Any],
) -> xr.Dataset:
    """The `Case.results` that `compute` gives for each block of the inputs, as one dataset."""
    fascicles: Labels = {"fascicle": anatomy["fascicle"].values}
    # "load" is also what many would call a dimension of their own.
    taken = any("load" in each.dims and "load" not in own for each, own in inputs)
    applied = {"applied_load" if taken else "load": np.array(forces, str), **VECTOR}
    layout: dict[str, tuple[Labels, str]] = DISC_LOADS | {
        "held": ({}, ""),
        "stress_n_cm2": (fascicles, "N/cm²"),
        "peak_stress_n_cm2": ({}, "N/cm²"),
        "tension_n": (fascicles, "N"),
        "passive_moment_nm": (JOINT_AXIS, "Nm"),
        "posture": (JOINT_AXIS, "rad"),
        "load_force_n": (applied, "N"),
        "load_point_m": (applied, "m"),
        "pelvis_tilt": ({}, "rad"),
    }

    def in_order(*block: np.ndarray) -> list[np.ndarray]:
        found = compute(*block)
        return [found[name] for name in layout]

    arrays = several_over_frames(in_order, inputs, list(layout.values()), BLOCK)
    coords = {name: each for array in arrays for name, each in array.coords.variables.items()}
    coords |= {key: anatomy[key].variable for key in ("muscle", "side")}
    variables = {name: each.variable for name, each in zip(layout, arrays, strict=True)}
    variables["held"] = variables["held"].astype(bool, keep_attrs=False)
    coords["pelvis_tilt"], attrs = variables.pop("pelvis_tilt"), {"anatomy": anatomy.attrs["name"]}
    for name, value in settings.items():
        if not np.ndim(value):
            attrs[name] = np.asarray(value).item()
        elif name in coords and not coords[name].equals(value.variable):
            raise ModelError(
                f'The labels of the dimension "{name}" are not the values of that setting.',
                "Give the dimension another name with .rename().",
            )
        else:
            coords[name] = as_coordinate(name, value.variable)
    return xr.Dataset(variables, coords, attrs)
