"""The moments that the trunk must supply against a weight in the hands and its own."""

import numpy as np
import xarray as xr

from spinemodel.anatomy.reference import is_person
from spinemodel.errors import require_choice
from spinemodel.external import ARMS, GRAVITY, weight_points, weight_wrench
from spinemodel.fascia import fascia_moment
from spinemodel.frames import JOINT_AXIS, VECTOR, Labels, over_frames, require_amounts
from spinemodel.kinematics import RIBCAGE, Pose, pose_of, posture_inputs, wrench_of
from spinemodel.passive import joint_moment
from spinemodel.slices import ANATOMY, Amount, over_slices, swept

HANDS = {"both": ARMS, "right": ARMS[:1], "left": ARMS[1:]}


@over_slices(anatomy=ANATOMY)
def held_moments(
    anatomy: xr.Dataset,
    posture: xr.DataArray | None = None,
    *,
    load_kg: Amount = 0.0,
    reach_m: Amount | None = None,
    sideways_m: Amount | None = None,
    hand: str = "both",
) -> xr.DataArray:
    """The moments (joint, axis, ...) to supply against a held weight and the upper body's, in N·m.

    The weight of an arm that holds acts midway between its shoulder and the hand, as in
    `spine_loads`. Each amount may be a list or a DataArray, which adds dimensions.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.
    load_kg
        The mass that is held, in both hands together, in kilograms.
    reach_m
        How far forward of L5/S1 the hands are, in metres. With None they hang under the shoulders.
    sideways_m
        How far to the right of L5/S1 they are, in metres; negative is to the left. With None they
        stay in line with the shoulders.
    hand
        "both", "left" or "right". The other arm hangs.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> empty, full = (held_moments(reference_anatomy(), load_kg=kg, reach_m=0.4) for kg in (0, 10))
    >>> round((full - empty).sel(joint="L5S1", axis="sagittal").item(), 1)
    39.2
    """
    places = {0: ("reach_m", reach_m), 2: ("sideways_m", sideways_m)}
    stated = {at: swept(name, place) for at, (name, place) in places.items() if place is not None}
    mass = swept("load_kg", load_kg)
    require_amounts("The hand load in kg", mass, 0, 1000)
    for place in stated.values():
        require_amounts("The hands' distance from L5/S1 in metres", place, -1.5, 1.5)
    arms_kg = anatomy["part_mass_kg"].values[holding_arms(anatomy, hand)].sum()

    def compute(
        angles: np.ndarray, tilt: np.ndarray, kg: np.ndarray, *at: np.ndarray
    ) -> np.ndarray:
        pose = pose_of(anatomy["joint_centre"].values, angles, tilt)
        shoulders = shoulders_of(anatomy, pose, hand)
        hands = shoulders.copy()
        for axis, place in zip(stated, at, strict=True):
            hands[axis] = place
        down = GRAVITY[:, None]
        moved = wrench_of(down, hands) - wrench_of(down, shoulders)
        held = kg * wrench_of(down, hands) + arms_kg / 2 * moved
        return -pose.about_joints(weight_wrench(anatomy, pose) + held)

    amounts: list[tuple[xr.DataArray, Labels]] = [(each, {}) for each in (mass, *stated.values())]
    return over_frames(compute, [*posture_inputs(posture), *amounts], JOINT_AXIS, "Nm")


def held_passive_moments(
    anatomy: xr.Dataset, posture: xr.DataArray, *, fascia: bool = True
) -> xr.DataArray:
    """What discs, ligaments and a person's fascia supply (joint, axis, ...) in `spine_loads`."""

    def compute(angles: np.ndarray, _: np.ndarray) -> np.ndarray:
        discs = joint_moment(angles, "linear")
        return discs + fascia_moment(anatomy, angles) if fascia and is_person(anatomy) else discs

    return over_frames(compute, posture_inputs(posture), JOINT_AXIS, "Nm")


def shoulder_point(anatomy: xr.Dataset, posture: xr.DataArray | None, hand: str) -> xr.DataArray:
    """The point (xyz, ...) under which that hand hangs, or for "both" the middle of the two."""

    def compute(angles: np.ndarray, tilt: np.ndarray) -> np.ndarray:
        return shoulders_of(anatomy, pose_of(anatomy["joint_centre"].values, angles, tilt), hand)

    return over_frames(compute, posture_inputs(posture), VECTOR, "m", "point")


def holding_arms(anatomy: xr.Dataset, hand: str) -> np.ndarray:
    """Which of the body's parts hold a load in that hand."""
    require_choice("hand", hand, HANDS)
    return np.isin(anatomy["part"].values, HANDS[hand])


def shoulders_of(anatomy: xr.Dataset, pose: Pose, hand: str) -> np.ndarray:
    """`shoulder_point` (xyz, frame) in a pose."""
    upright = weight_points(anatomy)[holding_arms(anatomy, hand)].mean(axis=0)
    return np.asarray(pose.place(upright[None], np.array([RIBCAGE]))[0])
