"""What the spine bears in a posture, and how much it can hold, with no EMG.

Passive joint tissue supplies a moment but no force. There is no inertia, no force–length relation
and no passive muscle force. A flexor that a deep bend would turn into an extensor is not recruited.
"""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from spinemodel.anatomy.reference import is_person
from spinemodel.balance.recruitment import least_peak, recruit_all, strongest
from spinemodel.balance.statics import Force, case_maker, describe, label_loads, make_case
from spinemodel.errors import ModelError, require_range
from spinemodel.external import ARMS, GRAVITY, cable_force, force_and_point
from spinemodel.fibres import SOURCE_STRESS_N_CM2
from spinemodel.frames import JOINT_AXIS, VECTOR, Labels
from spinemodel.held import holding_arms, shoulders_of
from spinemodel.kinematics import RIBCAGE, Pose, posture_inputs, single_pose, wrench_of
from spinemodel.slices import (
    ANATOMY,
    SETTING,
    Amount,
    Kind,
    Words,
    beyond,
    over_slices,
    single,
    swept,
)

# Assumed. It is within the 40 to 130 of Burkhart et al. (2018), and gives about measured strength.
_PERSON_STRESS_N_CM2 = 46.0
HIGHEST_STRESS_N_CM2 = 1000  # that a user may ask for
_ARMS_MOVED = ("arms_reaching", "arms_not_hanging")


def own_stress_n_cm2(anatomy: xr.Dataset) -> float:
    """The maximal muscle stress that an anatomy has unless another is given."""
    return _PERSON_STRESS_N_CM2 if is_person(anatomy) else SOURCE_STRESS_N_CM2


@over_slices(anatomy=ANATOMY)
def spine_loads(
    anatomy: xr.Dataset,
    posture: xr.DataArray | None = None,
    *,
    hand_load_kg: Amount = 0.0,
    reach_m: Amount | None = None,
    hand: str = "both",
    force_n: ArrayLike | None = None,
    point_m: ArrayLike | None = None,
    recruitment: str = "squared",
    cocontraction: Amount = 0.0,
    max_stress_n_cm2: Amount | None = None,
    passive: str = "linear",
) -> xr.Dataset:
    """The joint loads and muscle forces that hold a posture still.

    The result has `compression_n`, `shear_n` with its parts `shear_forward_n` and `shear_right_n`,
    and `moment_nm`, in each disc's frame; `disc_pressure_mpa` at L4/L5; each fascicle's
    `stress_n_cm2` and `tension_n`; and `passive_moment_nm`, which all else supplies about the
    joints' axes. If the muscles cannot hold the load, `held` is False, forces are NaN,
    and `peak_stress_n_cm2` is the least maximal stress that would hold it.

    To sweep, give any of the numbers as a list, which makes a dimension with the argument's name,
    or as a DataArray. Arguments that share a dimension go together, and all others are crossed.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.
    hand_load_kg
        The mass that is held, in both hands together, in kilograms.
    reach_m
        How far forward of L5/S1 the hands are, in metres. With None they hang under the shoulders.
    hand
        "both", "left" or "right". One hand stays in line with its shoulder; the other arm hangs.
    force_n
        Any other force on the ribcage or arms, in newtons (forward, up, right). It needs `point_m`.
    point_m
        Where that force acts, in metres from the L5/S1 centre, in the same axes.
    recruitment
        What the muscles keep least: the sum of their "squared" or "cubed" stresses, or with
        "minmax" the highest stress.
    cocontraction
        From 0 to 1. The abdominal muscles brace at that share of their maximum or more, and the
        back muscles then work against them.
    max_stress_n_cm2
        The muscles' maximal stress in N/cm². None is 46 for a `person_anatomy` and 100 for any
        other.
    passive
        The law by which discs and ligaments resist rotation: "linear", "nonlinear" or "none". A
        person's fascia, abdominal pressure and discs help the muscles unless it is "none".

    Examples
    --------
    >>> from spinemodel import reference_anatomy, trunk_posture
    >>> loads = spine_loads(reference_anatomy(), trunk_posture(flexion_deg=30), hand_load_kg=10)
    >>> bool(loads["held"]), bool(loads["compression_n"].sel(joint="L4L5") < 3400)
    (True, True)
    >>> postures = trunk_posture(flexion_deg=[0, 30, 60])
    >>> sweep = spine_loads(reference_anatomy(), postures, hand_load_kg=[0, 10])
    >>> dict(sweep["compression_n"].sizes)
    {'joint': 6, 'flexion_deg': 3, 'hand_load_kg': 2}
    """
    return balanced_loads(
        anatomy,
        posture,
        hand_load_kg=hand_load_kg,
        reach_m=reach_m,
        hand=hand,
        force_n=force_n,
        point_m=point_m,
        recruitment=recruitment,
        cocontraction=cocontraction,
        max_stress_n_cm2=max_stress_n_cm2,
        passive=passive,
        shortfall=True,
    )


def balanced_loads(
    anatomy: xr.Dataset,
    posture: xr.DataArray | None = None,
    *,
    hand_load_kg: Amount = 0.0,
    reach_m: Amount | None = None,
    hand: str = "both",
    force_n: ArrayLike | None = None,
    point_m: ArrayLike | None = None,
    recruitment: str = "squared",
    cocontraction: Amount = 0.0,
    max_stress_n_cm2: Amount | None = None,
    passive: str = "linear",
    shortfall: bool = False,
) -> xr.Dataset:
    """`spine_loads`. The peak stress of a load that is not held is slow, and needs `shortfall`."""
    bracing, strength = swept("cocontraction", cocontraction), _strength(anatomy, max_stress_n_cm2)
    require_range("The co-contraction, as a share of the maximum,", bracing, 0, 1)
    reach = swept("reach_m", 0.0 if reach_m is None else reach_m)
    amounts = [swept("hand_load_kg", hand_load_kg), reach, bracing, strength]
    inputs: list[tuple[xr.DataArray, Labels]] = [
        *posture_inputs(posture),
        *((each, {}) for each in amounts),
        *((each, VECTOR) for each in _point_force(force_n, point_m)),
    ]
    if not all(np.isfinite(each.values).all() for each, _ in inputs):
        raise ModelError(
            "An angle, load or force is missing.", "Leave those cases out, as with .dropna()."
        )
    make = case_maker(anatomy, passive)

    def compute(angles: np.ndarray, tilt: np.ndarray, *block: np.ndarray) -> dict[str, np.ndarray]:
        kg, reach, bracing, strength, *other = block
        case = make(angles, tilt, strength)
        forces = hand_forces(anatomy, case.pose, kg, None if reach_m is None else reach, hand)
        case = case._replace(forces=forces | ({"force": (other[0], other[1])} if other else {}))
        capacities, moments, floors = case.capacities(), case.wanted(), case.floors(bracing)
        found = case.results(recruit_all(capacities, moments, recruitment, floors))
        for at in np.flatnonzero(~found["held"] & shortfall):
            peak = least_peak(capacities[at % len(capacities)], moments[at], floors[at])
            found["peak_stress_n_cm2"][at] = peak * strength[at]
        return found

    forces = ["hands", *_ARMS_MOVED * (reach_m is not None), *["force"] * (force_n is not None)]
    settings = {"passive": passive, "max_stress_n_cm2": strength}
    settings |= {"recruitment": recruitment, "cocontraction": bracing, "hand": hand}
    return label_loads(anatomy, compute, inputs, forces, settings)


@over_slices(
    anatomy=ANATOMY,
    direction=SETTING,
    posture=Kind(beyond(*JOINT_AXIS)),
    **dict.fromkeys(("max_stress_n_cm2", "height_m", "elevation_deg", "lever_m"), SETTING),
)
def maximal_strength(
    anatomy: xr.Dataset,
    direction: Words | Amount,
    posture: xr.DataArray | None = None,
    *,
    max_stress_n_cm2: Amount | None = None,
    passive: str = "linear",
    **cable: Any,
) -> xr.Dataset:
    """The hardest pull on a cable with all 18 moments balanced: `strength_n`, and the loads then.

    The harness moves with the ribcage; the cable keeps its direction in the room. Several
    directions, postures or numbers are swept as in `spine_loads`.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    direction
        The direction of the effort: a name in `EFFORTS`, or an azimuth in degrees (0 forward, 90
        right).
    posture
        Joint angles (joint, axis, ...) in radians, as from `trunk_posture`. None is upright.
    max_stress_n_cm2
        The muscles' maximal stress in N/cm². None is 46 for a `person_anatomy` and 100 for any
        other.
    passive
        The law by which discs and ligaments resist rotation: "linear", "nonlinear" or "none". A
        person's fascia, abdominal pressure and discs help the muscles unless it is "none".
    **cable
        `height_m`, `elevation_deg` and `lever_m`, as in `cable_moments`.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> back, front = (maximal_strength(reference_anatomy(), way) for way in (180, "flexion"))
    >>> bool(back["strength_n"] > front["strength_n"])
    True
    """
    case = make_case(anatomy, posture, passive, _strength(anatomy, max_stress_n_cm2).item())
    way = single(direction)
    force, upright = (each.values for each in cable_force(anatomy, way, **cable))
    point = case.pose.place(upright[None], np.array([RIBCAGE]))[0]
    per_newton = -case.pose.about_joints(wrench_of(force[:, None], point)[None]).ravel()
    if case.support is not None:
        per_newton = np.append(per_newton, case.support.pressing(force[:, None]))
    solution = strongest(case.capacity(), case.muscle_moments(), per_newton)
    if solution is None:
        raise ModelError(
            "The muscles cannot hold this posture, however hard or lightly they pull that way.",
            "Choose a more upright posture or a higher maximal stress.",
        )
    strength, activation = solution
    loads = describe(case._replace(forces={"cable": (strength * force, point[:, 0])}), activation)
    return loads.assign(strength_n=((), strength, {"units": "N"}))


def arm_line(anatomy: xr.Dataset, loads: xr.Dataset) -> np.ndarray:
    """The shoulders, then the hands of straight arms, for the result of `spine_loads`."""
    pose = single_pose(anatomy, loads["posture"])
    shoulders = shoulders_of(anatomy, pose, loads.attrs["hand"])[:, 0]
    above = loads["load_point_m"].sel(load="hands").values
    return np.array([shoulders, hands_of(anatomy, shoulders, above)])


def hands_of(anatomy: xr.Dataset, shoulders: np.ndarray, above: np.ndarray) -> np.ndarray:
    """The hands of straight arms, below the point at shoulder height where their load acts."""
    ahead = (above - shoulders)[..., :1]
    return above - np.sqrt((arm_length_m(anatomy) ** 2 - ahead**2).clip(0)) * [0, 1, 0]


def arm_length_m(anatomy: xr.Dataset) -> float:
    """From shoulder to hand, taking a hanging arm's mass centre as the midpoint."""
    centre = anatomy["part_centre"].sel(part=ARMS[0], xyz="y").item()
    return 2 * (anatomy["shoulder"].sel(xyz="y").item() - centre)


def _strength(anatomy: xr.Dataset, max_stress_n_cm2: Amount | None) -> xr.DataArray:
    given = own_stress_n_cm2(anatomy) if max_stress_n_cm2 is None else max_stress_n_cm2
    strength = swept("max_stress_n_cm2", given)
    require_range("The maximal muscle stress in N/cm²", strength, 5, HIGHEST_STRESS_N_CM2)
    return strength


def hand_forces(
    anatomy: xr.Dataset,
    pose: Pose,
    load_kg: ArrayLike,
    reach_m: ArrayLike | None,
    hand: str = "both",
) -> dict[str, Force]:
    """The hand load, and the shift of the arms' weight to midway between shoulders and hands.

    Both hang from the shoulders, so they act at that height. An amount may have a value a frame.
    """
    require_range("The hand load in kg", load_kg, 0, 1000)
    shoulders, weight = shoulders_of(anatomy, pose, hand), np.outer(GRAVITY, np.asarray(load_kg))
    if reach_m is None:
        return {"hands": (weight, shoulders)}
    require_range("The reach in metres", reach_m, -0.5, 1.5)
    hands = np.array(np.broadcast_arrays(reach_m, *shoulders[1:]))
    arms = anatomy["part_mass_kg"].values[holding_arms(anatomy, hand)].sum() * GRAVITY
    moved = [(arms, (shoulders + hands) / 2), (-arms, shoulders)]
    return {"hands": (weight, hands), **dict(zip(_ARMS_MOVED, moved, strict=True))}


def _point_force(force_n: ArrayLike | None, point_m: ArrayLike | None) -> tuple[xr.DataArray, ...]:
    if force_n is None and point_m is None:
        return ()
    if force_n is None or point_m is None:
        raise ModelError("A force needs both its size and its point.", "Give both, or neither.")
    return force_and_point(force_n, point_m)
