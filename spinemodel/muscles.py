"""Lengths, moment arms and moments of the fascicles, in any posture."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from spinemodel.anatomy.reference import site_fascicles
from spinemodel.fibres import active_factor, passive_force
from spinemodel.frames import JOINT_AXIS, Labels, over_frames
from spinemodel.kinematics import Pose, pose_of, posture_inputs
from spinemodel.names import STANDARD_SITES, Site
from spinemodel.paths import pieces_of
from spinemodel.slices import ANATOMY, over_slices


@over_slices(anatomy=ANATOMY)
def moment_arms(anatomy: xr.Dataset, posture: xr.DataArray | None = None) -> xr.DataArray:
    """Moment arms (fascicle, joint, axis, ...) in metres: minus d(length) / d(posture angle).

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> arms = moment_arms(reference_anatomy())
    >>> round(arms.sel(fascicle="rect_abd_r", joint="L4L5", axis="sagittal").item(), 3)
    -0.061
    """
    own = {"fascicle": anatomy["fascicle"].values, **JOINT_AXIS}
    return _in_posture(pieces_of(anatomy).moment_arms, anatomy, posture, own, "m", "moment_arm")


@over_slices(anatomy=ANATOMY)
def fascicle_lengths(anatomy: xr.Dataset, posture: xr.DataArray | None = None) -> xr.DataArray:
    """The length of each fascicle's whole path (fascicle, ...), in metres.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> round(fascicle_lengths(reference_anatomy()).sel(fascicle="rect_abd_r").item(), 3)
    0.389
    """
    pieces, own = pieces_of(anatomy), {"fascicle": anatomy["fascicle"].values}
    return _in_posture(lambda pose: pieces.pull(pose)[1], anatomy, posture, own, "m", "length")


@over_slices(anatomy=ANATOMY)
def unit_moments(
    anatomy: xr.Dataset,
    sites: Mapping[str, Site] = STANDARD_SITES,
    posture: xr.DataArray | None = None,
    *,
    force_length: bool = False,
) -> xr.DataArray:
    """Each channel's moments (channel, joint, axis, ...) in N·m per N/cm² of muscle stress.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    sites
        The `Site` of each channel, by the channel's name. The default is the ten standard sites.
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.
    force_length
        Whether force depends on the fibres' length. A stress is then that which they would have at
        their optimal length.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> moments = unit_moments(reference_anatomy())
    >>> round(moments.sel(channel="RRA", joint="L4L5", axis="sagittal").item(), 3)
    -0.406
    """
    pieces = pieces_of(anatomy)
    areas = site_fascicles(anatomy, sites).values * anatomy["pcsa_cm2"].values
    weights = areas[:, None, pieces.fascicle] * pieces.crosses

    def compute(pose: Pose) -> np.ndarray:
        wrench, length = pieces.pull(pose)
        if force_length:
            wrench *= active_factor(anatomy, length)[pieces.fascicle, None]
        return pose.about_joints(np.tensordot(weights, wrench, 1))

    own = {"channel": list(sites), **JOINT_AXIS}
    return _in_posture(compute, anatomy, posture, own, "Nm per N/cm²", "unit_moment")


@over_slices(anatomy=ANATOMY)
def passive_muscle_moments(
    anatomy: xr.Dataset, posture: xr.DataArray | None = None
) -> xr.DataArray:
    """The moments (joint, axis, ...) that stretched, inactive muscles supply, in N·m.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> round(abs(passive_muscle_moments(reference_anatomy())).max().item(), 6)
    0.0
    """
    pieces = pieces_of(anatomy)

    def compute(pose: Pose) -> np.ndarray:
        wrench, length = pieces.pull(pose)
        return pose.about_joints(pieces.across_joints(wrench, passive_force(anatomy, length)))

    return _in_posture(compute, anatomy, posture, JOINT_AXIS, "Nm", "moment")


def _in_posture(
    compute: Callable[[Pose], np.ndarray],
    anatomy: xr.Dataset,
    posture: xr.DataArray | None,
    own: Labels,
    units: str,
    name: str,
) -> xr.DataArray:
    centres = anatomy["joint_centre"].values
    result = over_frames(
        lambda angles, tilt: compute(pose_of(centres, angles, tilt)),
        posture_inputs(posture),
        own,
        units,
        name,
    )
    return result.assign_coords(anatomy["fascicle"].coords) if "fascicle" in own else result
