"""Spine loads over time from measured muscle stress."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spinemodel.anatomy.reference import is_person, site_fascicles
from spinemodel.balance.batch import balance_over_time
from spinemodel.balance.discs import DISC_LOADS, disc_loads
from spinemodel.balance.recruitment import least_change
from spinemodel.balance.support import OFF_CENTRE_M, POINTS, Support, point_area_cm2, support_of
from spinemodel.external import ARMS, force_and_point, weight_points, weight_wrench
from spinemodel.fibres import active_factor, passive_force
from spinemodel.frames import JOINT_AXIS, VECTOR, Labels, several_over_frames
from spinemodel.kinematics import RIBCAGE, pose_of, posture_inputs
from spinemodel.names import STANDARD_SITES, Site
from spinemodel.passive import joint_moment
from spinemodel.paths import overturned, pieces_of, upright_arms
from spinemodel.slices import ANATOMY, over_slices

_MOVING_BLOCK = 64  # so that each frame's own geometry stays in the processor's cache
_HELD_BLOCK = 512  # frames in one posture share its geometry, so each takes little memory


@over_slices(anatomy=ANATOMY)
def driven_loads(
    anatomy: xr.Dataset,
    stress: xr.DataArray,
    sites: Mapping[str, Site] = STANDARD_SITES,
    posture: xr.DataArray | None = None,
    *,
    moments: xr.DataArray | None = None,
    force_n: ArrayLike = (0, 0, 0),
    point_m: ArrayLike | None = None,
    passive: str = "none",
    passive_muscles: bool = False,
    force_length: bool = False,
) -> xr.Dataset:
    """Compression, shear and moment at each joint, from `stress` (channel, ...) in N/cm².

    The joints also bear the upper body's weight; inertia is left out. A frame that lacks an input,
    or that no muscle forces can balance, is NaN. In a `person_anatomy`, abdominal pressure and the
    discs help whatever the `passive` law, and so does the fascia unless `passive_muscles` stands
    for it. The result also has each fascicle's `tension_n`, and all else that `stability` needs.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    stress
        The muscle stress (channel, ...) in N/cm², for each channel of `sites`. A value below zero
        counts as zero.
    sites
        The `Site` of each channel, by the channel's name. The default is the ten standard sites.
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.
    moments
        The moments (joint, axis, ...) in N·m that the trunk must supply. With them, the fascicles'
        stresses get the least squared change that balances them, and `adjustment_n_cm2` is the RMS
        of that change. A NaN moment is left free.
    force_n
        The external force in newtons, in the room's axes (forward, up, right).
    point_m
        Where that force acts, in metres from the L5/S1 centre, in the same axes. Only `stability`
        depends on it. None is between the shoulders, from which a load in the hands hangs.
    passive
        The law by which discs and ligaments resist rotation: "linear", "nonlinear" or "none".
    passive_muscles
        Whether stretched muscles add their passive force.
    force_length
        Whether force depends on the fibres' length. A stress is then that which they would have at
        their optimal length.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> stress = xr.DataArray([10.0] * 10, {"channel": list(STANDARD_SITES)})
    >>> loads = driven_loads(reference_anatomy(), stress)
    >>> bool(loads["compression_n"].sel(joint="L4L5") > 1000)
    True
    """
    driven = site_fascicles(anatomy, sites).values
    compute = _solver(anatomy, driven, passive, passive_muscles, force_length, point_m is None)
    postures = posture_inputs(posture)
    inputs: list[tuple[xr.DataArray, Labels]] = [
        *postures,
        (stress, {"channel": list(sites)}),
        *(
            (each, VECTOR)
            for each in force_and_point(force_n, (0, 0, 0) if point_m is None else point_m)
        ),
        *([] if moments is None else [(moments, JOINT_AXIS)]),
    ]
    results: dict[str, tuple[Labels, str]] = DISC_LOADS | {
        "adjustment_n_cm2": ({}, "N/cm²"),
        "tension_n": ({"fascicle": anatomy["fascicle"].values}, "N"),
        "posture": (JOINT_AXIS, "rad"),
        "pelvis_tilt": ({}, "rad"),
        "force_n": (VECTOR, "N"),
        "point_m": (VECTOR, "m"),
    }
    frames = _HELD_BLOCK if all(_is_held(*each) for each in postures) else _MOVING_BLOCK
    values = several_over_frames(compute, inputs, list(results.values()), frames)
    attrs = {"passive": passive, "passive_muscles": int(passive_muscles)}
    return xr.Dataset(
        dict(zip(results, values, strict=True)), attrs={"anatomy": anatomy.attrs["name"], **attrs}
    )


def disc_forces(
    anatomy: xr.Dataset, driven: np.ndarray, inputs: Sequence[np.ndarray]
) -> dict[str, np.ndarray]:
    """The forces (joint, frame) of `driven_loads`, without labels, which cost more than few frames.

    `driven` is from `site_fascicles`. The `inputs` are not checked, and each ends in the frame:
    the posture, the pelvis's tilt, the stress, the external force and any moments.
    """
    compute, blocks = _solver(anatomy, driven), []
    for start in range(0, inputs[0].shape[-1], _MOVING_BLOCK):
        block = (np.asarray(each[..., start : start + _MOVING_BLOCK], float) for each in inputs)
        angles, tilt, stress, force, *moments = block
        blocks.append(compute(angles, tilt, stress, force, 0 * force, *moments))
    return {
        name: np.concatenate([each[at] for each in blocks], -1)
        for at, (name, (_, units)) in enumerate(DISC_LOADS.items())
        if units == "N"
    }


def _solver(
    anatomy: xr.Dataset,
    driven: np.ndarray,
    passive: str = "none",
    passive_muscles: bool = False,
    force_length: bool = False,
    at_shoulders: bool = False,
) -> Callable[..., list[np.ndarray]]:
    """What gives the results of `driven_loads` for a block of frames."""
    pieces, areas = pieces_of(anatomy), anatomy["pcsa_cm2"].values[:, None]
    driven = driven.T.astype(float)
    crossing, upright = np.unique(pieces.fascicle), cache(lambda: upright_arms(anatomy, pieces))
    shoulders = weight_points(anatomy)[np.isin(anatomy["part"].values, ARMS)].mean(axis=0)[None]

    def compute(*block: np.ndarray) -> list[np.ndarray]:
        angles, tilt, measured, force, point, *wanted = block
        if (angles == angles[..., :1]).all() and (tilt == tilt[0]).all():
            angles, tilt = angles[..., :1], tilt[:1]  # a held posture is placed only once
        pose = pose_of(anatomy["joint_centre"].values, angles, tilt)
        wrench, length = pieces.pull(pose)
        per_stress = areas * (active_factor(anatomy, length) if force_length else 1 + 0 * length)
        stretch = passive_force(anatomy, length) if passive_muscles else 0 * length
        tissue = joint_moment(angles, passive)
        # Taking off a noise floor can leave an envelope below zero, but a muscle cannot push.
        start = driven @ np.maximum(measured, 0)
        final, points_n = start, np.zeros((POINTS, start.shape[1]))
        external = weight_wrench(anatomy, pose)[:, :3]
        support = None
        if wanted or is_person(anatomy):
            arms = pieces.moment_arms(pose)
        if is_person(anatomy):
            support = support_of(anatomy, pose, angles * (not passive_muscles), arms)
        if wanted:
            bent = angles.any() or tilt.any()
            fixed = overturned(arms, upright() if bent else arms)  # these keep the measured stress
            given, free = stretch + fixed * start * per_stress, per_stress * ~fixed
            if support:
                terms = support.fascicle_terms(pieces, wrench, arms)
                left = support.wanted(wanted[0] - tissue, external + force)
                left -= np.einsum("fkt,ft->kt", terms, given)
                final, points_n = _on_points(anatomy, support, terms * free[:, None], left, start)
            else:
                unit = (arms * free[:, None, None]).reshape(len(arms), 18, -1)
                left = wanted[0] - tissue - pose.about_joints(pieces.across_joints(wrench, given))
                final = _balance(unit.T, left.reshape(18, -1).T, start.T).T
        tension = final * per_stress + stretch
        muscles = pieces.across_joints(wrench, tension)
        total, moment = muscles[:, :3] + external + force, pose.about_joints(muscles) + tissue
        if support:
            total += support.force(tension)
            moment += support.moment(tension, points_n)
        change = np.sqrt(np.mean((final - start)[crossing] ** 2, axis=0))
        if at_shoulders:
            point = pose.place(shoulders, np.array([RIBCAGE]))[0]
        discs = disc_loads(anatomy, pose, total, moment)
        return [*discs, change, tension, angles, tilt, force, point]

    return compute


def _is_held(array: xr.DataArray, own: Labels) -> bool:
    """Whether an input is the same in every frame."""
    first = tuple(slice(None if dim in own else 1) for dim in array.dims)
    return bool((array.values == array.values[first]).all())


def _on_points(
    anatomy: xr.Dataset, support: Support, unit: np.ndarray, wanted: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The balancing stresses and the forces on the discs' points, which start out even."""
    area = point_area_cm2(anatomy)
    compression = (wanted[18:] - np.einsum("fkt,ft->kt", unit[:, 18:], start)) / OFF_CENTRE_M
    even = np.maximum(compression, 0).repeat(4, axis=0) / (4 * area)
    unit = np.concatenate([unit, support.point_terms() * area])
    found = _balance(unit.T, wanted.T, np.vstack([start, even]).T).T
    return found[:-POINTS], found[-POINTS:] * area


def _balance(unit: np.ndarray, moments: np.ndarray, start: np.ndarray) -> np.ndarray:
    """`least_change` for every frame; here the frame comes first in each array."""
    usable = np.isfinite(unit).all((1, 2)) & np.isfinite(start).all(1)
    usable &= np.isfinite(moments[:, :18]).any(1)
    known, final = np.isfinite(moments), np.full(start.shape, np.nan)
    moments = np.where(known, moments, 0)
    while usable.any():
        # In one posture, frames with the same moments known share their equations.
        first = usable.argmax()
        own = usable & (known == known[first]).all(1) if len(unit) == 1 else usable
        terms = unit * known[first, :, None] if len(unit) == 1 else unit[own] * known[own, :, None]
        final[own] = _least_changes(terms, moments[own], start[own])
        usable = usable & ~own
    return final


def _least_changes(unit: np.ndarray, moments: np.ndarray, start: np.ndarray) -> np.ndarray:
    found, converged = balance_over_time(unit, moments, start)
    for frame in np.flatnonzero(~converged):
        exact = least_change(unit[frame % len(unit)], moments[frame], start[frame])
        found[frame] = np.nan if exact is None else exact
    return found
