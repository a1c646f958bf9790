"""The names of the model's joints, axes, segments, muscles and electrode sites."""

from typing import Literal, NamedTuple

JOINTS = ("L5S1", "L4L5", "L3L4", "L2L3", "L1L2", "T12L1")
# Joint i joins segment i, below it, to segment i + 1.
SEGMENTS = ("pelvis", "L5", "L4", "L3", "L2", "L1", "ribcage")
# About x (forward), y (up) and z (right): positive bends right, twists left and extends.
AXES = ("lateral", "axial", "sagittal")
XYZ = ("x", "y", "z")
SIDES = ("right", "left")
MUSCLES = (
    "rectus_abdominis",
    "external_oblique",
    "internal_oblique",
    "longissimus_pars_thoracis",
    "iliocostalis_pars_thoracis",
    "longissimus_pars_lumborum",
    "iliocostalis_pars_lumborum",
    "multifidus",
    "quadratus_lumborum",
    "psoas",
    "latissimus_dorsi",
)
ABDOMINALS = MUSCLES[:3]


class Site(NamedTuple):
    """What one EMG channel stands for: these muscles on this side.

    Parameters
    ----------
    side
        The person's own "right" or "left".
    muscles
        The names, from `MUSCLES`, of the muscles that the channel drives.
    """

    side: Literal["right", "left"]
    muscles: tuple[str, ...]


_DRIVES = {
    "RA": ("rectus_abdominis",),
    "EO": ("external_oblique",),
    "IO": ("internal_oblique",),
    "TE": ("longissimus_pars_thoracis", "iliocostalis_pars_thoracis"),
    "LE": (
        "longissimus_pars_lumborum",
        "iliocostalis_pars_lumborum",
        "multifidus",
        "quadratus_lumborum",
    ),
}
STANDARD_SITES = {f"R{name}": Site("right", muscles) for name, muscles in _DRIVES.items()} | {
    f"L{name}": Site("left", muscles) for name, muscles in _DRIVES.items()
}
