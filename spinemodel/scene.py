"""The posed bones and fascicles, as arrays and as a 3D scene."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from spinemodel.anatomy.bones import BONES, upright_bone
from spinemodel.frames import in_order, over_frames
from spinemodel.kinematics import pose_of, posture_inputs, single_pose
from spinemodel.names import SEGMENTS, XYZ
from spinemodel.slices import ANATOMY, Kind, beyond, one_slice

if TYPE_CHECKING:
    import trimesh

BONE_COLOUR = (0.90, 0.87, 0.79)
MUSCLE_COLOUR = (0.70, 0.25, 0.22)
# Perceptually even, and readable with any common colour blindness.
STRESS_COLOURS = "plasma"
TUBE_SIDES = 8
# A fascicle is drawn at this share of its true radius, or the muscles would hide the bones.
_TUBE_SHARE = 0.3


def segment_placements(anatomy: xr.Dataset, posture: xr.DataArray) -> xr.DataArray:
    """The matrices (segment, xyz, column, ...) that carry upright points (x, y, z, 1) along."""

    def compute(angles: np.ndarray, tilt: np.ndarray) -> np.ndarray:
        pose = pose_of(anatomy["joint_centre"].values, angles, tilt)
        return np.concatenate([pose.rotation, pose.shift[:, :, None]], axis=2)

    own = {"segment": SEGMENTS, "xyz": XYZ, "column": (*XYZ, "shift")}
    return over_frames(compute, posture_inputs(posture), own, "1")


def posed_bones(anatomy: xr.Dataset, posture: xr.DataArray | None = None) -> dict[str, np.ndarray]:
    """Each bone's triangles (triangle, corner, xyz) in one posture."""
    pose = single_pose(anatomy, posture)
    bones = {}
    for bone, name in BONES.items():
        rotation, shift = (each[SEGMENTS.index(name), ..., 0] for each in pose[:2])
        bones[bone] = upright_bone(anatomy, bone) @ rotation.T + shift
    return bones


def posed_paths(anatomy: xr.Dataset, posture: xr.DataArray | None = None) -> list[np.ndarray]:
    """Each fascicle's points (point, xyz) in one posture."""
    segments = anatomy["path_segment"].values
    used = segments >= 0
    points = single_pose(anatomy, posture).place(anatomy["path"].values[used], segments[used])
    return np.split(points[..., 0], used.sum(axis=1).cumsum()[:-1])


def posed_tubes(
    anatomy: xr.Dataset, posture: xr.DataArray | None = None
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each fascicle's vertices and faces, with a ring of `TUBE_SIDES` at each point of its path."""
    radii = _TUBE_SHARE * np.sqrt(anatomy["pcsa_cm2"].values / np.pi) / 100
    return list(map(_tube, posed_paths(anatomy, posture), radii))


@one_slice(anatomy=ANATOMY, stress=Kind(beyond("fascicle")))
def spine_scene(
    anatomy: xr.Dataset,
    posture: xr.DataArray | None = None,
    *,
    stress: xr.DataArray | None = None,
) -> "trimesh.Scene":
    """Bones and fascicles as named meshes, in metres with y up; `.export("spine.glb")` saves them.

    Parameters
    ----------
    anatomy
        The trunk, as `person_anatomy` or `reference_anatomy` gives it.
    posture
        One posture (joint, axis) in radians, as from `trunk_posture`. None is upright.
    stress
        A value for each `fascicle`, such as `stress_n_cm2` of `spine_loads`. With it, the fascicles
        run from blue at zero to yellow at the highest.

    Examples
    --------
    >>> from spinemodel import reference_anatomy
    >>> len(spine_scene(reference_anatomy()).geometry)
    247
    """
    import trimesh
    from trimesh.visual.material import PBRMaterial

    meshes = {
        bone: (trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles)), BONE_COLOUR)
        for bone, triangles in posed_bones(anatomy, posture).items()
    }
    tubes, colours = posed_tubes(anatomy, posture), _colours(anatomy, stress)
    for name, tube, colour in zip(anatomy["fascicle"].values, tubes, colours, strict=True):
        meshes[str(name)] = trimesh.Trimesh(*tube, process=False), colour
    scene = trimesh.Scene(metadata={"model": anatomy.attrs["name"]})
    for name, (mesh, colour) in meshes.items():
        # glTF's colours are linear, and a mesh with no material of its own is drawn as metal.
        matte = PBRMaterial(
            baseColorFactor=[*np.power(colour, 2.2), 1.0],
            metallicFactor=0.0,
            roughnessFactor=0.8,
            doubleSided=True,
        )
        mesh.visual = trimesh.visual.TextureVisuals(material=matte)
        scene.add_geometry(mesh, node_name=name, geom_name=name)
    return scene


def _colours(anatomy: xr.Dataset, stress: xr.DataArray | None) -> np.ndarray:
    if stress is None:
        return np.tile(MUSCLE_COLOUR, (anatomy.sizes["fascicle"], 1))
    from matplotlib import colormaps

    values = in_order(stress, {"fascicle": anatomy["fascicle"].values}).values
    share = values / np.nanmax([*values, 1e-9])
    return colormaps[STRESS_COLOURS].with_extremes(bad="grey")(share)[:, :3]


def _tube(path: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The vertices and faces of an open tube along a path."""
    along = np.gradient(path, axis=0)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    # One helper direction for all rings keeps the tube from twisting.
    first = np.cross(along, np.eye(3)[abs(along).max(axis=0).argmin()])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    angle = np.linspace(0, 2 * np.pi, TUBE_SIDES, endpoint=False)[:, None]
    rings = np.cos(angle) * first[:, None] + np.sin(angle) * np.cross(along, first)[:, None]
    here = np.arange((len(path) - 1) * TUBE_SIDES).reshape(-1, TUBE_SIDES)
    beside = np.roll(here, -1, axis=1)
    corners = [here, beside, beside + TUBE_SIDES, here, beside + TUBE_SIDES, here + TUBE_SIDES]
    return (path[:, None] + radius * rings).reshape(-1, 3), np.stack(corners, -1).reshape(-1, 3)
