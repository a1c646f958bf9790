"""The teaching leg: a planar right hip, knee and ankle with fourteen muscles.

Every dimension is round and invented. The muscles carry real names so that the files read like a
lab's, but this is nobody's anatomy, and no real person may be analysed with it.

x points forward and y up. Each body's origin is the joint above it; the pelvis is fixed.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

STRESS_N_CM2 = 60.0  # a muscle's area is its greatest force over this


class Segment(NamedTuple):
    """A body, and the hinge that carries it."""

    body: str
    coordinate: str
    turn: int  # 1 where a positive angle swings the body's lower end forward
    range_deg: tuple[int, int]
    below_parent_m: float
    mass_kg: float
    mass_centre_m: tuple[float, float]


class Muscle(NamedTuple):
    """A muscle whose path runs straight between points, each as (body, x, y) in metres."""

    force_n: float
    fibre_m: float
    path: tuple[tuple[str, float, float], ...]


PELVIS, _THIGH, _SHANK, _FOOT = "pelvis", "femur_r", "tibia_r", "foot_r"
PELVIS_KG = 60.0  # with the rest of the body
SEGMENTS = (
    Segment(_THIGH, "hip_flexion_r", 1, (-30, 120), 0.0, 7.0, (0.0, -0.2)),
    Segment(_SHANK, "knee_angle_r", -1, (-10, 120), 0.4, 3.0, (0.0, -0.2)),
    Segment(_FOOT, "ankle_angle_r", 1, (-50, 40), 0.4, 1.0, (0.05, -0.04)),
)
COORDINATES = [segment.coordinate for segment in SEGMENTS]
# Every fibre has its best length in this posture, which sets the length of its tendon.
_MIDDLE_DEG = (35, 40, 5)

_KNEECAP = ((_THIGH, 0.05, -0.39), (_SHANK, 0.05, -0.01), (_SHANK, 0.03, -0.08))
_HEEL = (_FOOT, -0.05, -0.01)
_BUTTOCK = ((PELVIS, -0.08, 0.08), (PELVIS, -0.07, 0.0), (_THIGH, -0.06, -0.04))
_GROIN = ((PELVIS, 0.03, 0.15), (PELVIS, 0.04, 0.02), (_THIGH, 0.02, -0.06))
_INSTEP = ((_SHANK, 0.02, -0.15), (_SHANK, 0.035, -0.37), (_FOOT, 0.1, -0.02))
_BEHIND_ANKLE = ((_SHANK, -0.01, -0.15), (_SHANK, -0.02, -0.38), (_FOOT, -0.02, -0.02))
MUSCLES = {
    "iliopsoas_r": Muscle(2500, 0.11, _GROIN),
    "gluteus_maximus_r": Muscle(3000, 0.16, (*_BUTTOCK, (_THIGH, -0.01, -0.15))),
    "adductor_magnus_r": Muscle(1500, 0.14, ((PELVIS, -0.03, -0.06), (_THIGH, 0.0, -0.3))),
    "semimembranosus_r": Muscle(2500, 0.12, ((PELVIS, -0.06, -0.05), (_SHANK, -0.035, -0.03))),
    "biceps_femoris_long_r": Muscle(1500, 0.12, ((PELVIS, -0.065, -0.04), (_SHANK, -0.03, -0.04))),
    "biceps_femoris_short_r": Muscle(600, 0.12, ((_THIGH, -0.01, -0.2), (_SHANK, -0.03, -0.04))),
    "rectus_femoris_r": Muscle(2000, 0.1, ((PELVIS, 0.04, 0.03), *_KNEECAP)),
    "vastus_lateralis_r": Muscle(4000, 0.11, ((_THIGH, 0.02, -0.12), *_KNEECAP)),
    "vastus_medialis_r": Muscle(2500, 0.1, ((_THIGH, 0.02, -0.2), *_KNEECAP)),
    "vastus_intermedius_r": Muscle(2000, 0.1, ((_THIGH, 0.03, -0.16), *_KNEECAP)),
    "gastrocnemius_medialis_r": Muscle(3000, 0.09, ((_THIGH, -0.02, -0.38), _HEEL)),
    "soleus_r": Muscle(5000, 0.06, ((_SHANK, -0.02, -0.15), _HEEL)),
    "tibialis_posterior_r": Muscle(1500, 0.05, _BEHIND_ANKLE),
    "tibialis_anterior_r": Muscle(1200, 0.08, _INSTEP),
}


def leg_geometry(angles_deg: np.ndarray, size: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Lengths as (..., muscle) and moment arms as (..., coordinate, muscle), in metres.

    `angles_deg` is (..., coordinate), and `size` multiplies every dimension.
    """
    # A place in the plane is a complex number, so that a turn is a product.
    origin = np.zeros(np.shape(angles_deg)[:-1], complex)
    frames = {PELVIS: (origin, origin + 1)}
    for segment, angle in zip(SEGMENTS, np.moveaxis(np.radians(angles_deg), -1, 0), strict=True):
        origin, facing = list(frames.values())[-1]
        origin = origin - 1j * segment.below_parent_m * facing
        frames[segment.body] = origin, facing * np.exp(1j * segment.turn * angle)
    depth = {body: number for number, body in enumerate(frames)}
    lengths = np.zeros((*origin.shape, len(MUSCLES)))
    arms = np.zeros((*origin.shape, len(SEGMENTS), len(MUSCLES)))
    for number, muscle in enumerate(MUSCLES.values()):
        points = [frames[body][0] + complex(x, y) * frames[body][1] for body, x, y in muscle.path]
        for step in range(1, len(points)):
            pull = points[step - 1] - points[step]
            lengths[..., number] += abs(pull)
            for joint in range(depth[muscle.path[step - 1][0]], depth[muscle.path[step][0]]):
                lever = points[step] - frames[SEGMENTS[joint].body][0]
                turning = (lever.conjugate() * pull).imag / abs(pull)
                arms[..., joint, number] = SEGMENTS[joint].turn * turning
    return size * lengths, size * arms


def leg_muscles(size: float = 1.0) -> xr.Dataset:
    """Each muscle's greatest force, best fibre length and slack tendon length."""
    fibre_m = np.array([muscle.fibre_m for muscle in MUSCLES.values()])
    tendon_m = (leg_geometry(np.array(_MIDDLE_DEG))[0] - fibre_m).round(3)
    return xr.Dataset(
        {
            "force_n": ("muscle", [float(muscle.force_n) for muscle in MUSCLES.values()]),
            "fibre_m": ("muscle", size * fibre_m),
            "tendon_m": ("muscle", size * tendon_m),
        },
        {"muscle": list(MUSCLES)},
    )
