"""The page of `spinegain explore`. Its scripts look numbers up and draw; they hold no mechanics."""

import base64
import math
import zlib
from collections.abc import Mapping
from pathlib import Path
from subprocess import list2cmdline
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_hex
from plotly.offline import get_plotlyjs

import anatomy_data
from normalisation.data.history import notes_of
from normalisation.report.page import write_page
from normalisation.report.spine.load_text import BUCKLING
from normalisation.report.text import joint_words
from spinemodel import AXES, JOINTS, NIOSH_LIMIT_N
from spinemodel.anatomy.bones import BONES, upright_bone
from spinemodel.anatomy.reference import is_person
from spinemodel.balance.discs import NUCLEUS_FACTOR, disc_area_cm2
from spinemodel.balance.loads import own_stress_n_cm2
from spinemodel.balance.stiffness import DEFAULT_Q
from spinemodel.names import ABDOMINALS, SEGMENTS
from spinemodel.posture import FULL_FLEXION_DEG
from spinemodel.scene import BONE_COLOUR, STRESS_COLOURS, TUBE_SIDES, posed_tubes


class Body(NamedTuple):
    """An anatomy, and the options of `spinegain load` that give it. None is an option not given."""

    anatomy: xr.Dataset
    options: list[tuple[str, Any]]


class Solved(NamedTuple):
    """A lesson. Each control is a dimension of the `options` of `load`, and of its `results`."""

    controls: Mapping[str, tuple[Any, ...]]
    options: Mapping[str, xr.DataArray]
    bodies: list[Body]
    results: xr.Dataset


class Control(NamedTuple):
    """A slider, whose values are shown times `factor`."""

    label: str
    unit: str = ""
    factor: float = 1


_CONTROLS = {
    "flexion_deg": Control("Lean forward", "°"),
    "rounding": Control("Rounding of the back", " %", 100),
    "bending_deg": Control("Bend to the right", "°"),
    "twist_deg": Control("Twist to the left", "°"),
    "hand": Control("Hand"),
    "hand_load_kg": Control("Mass held", " kg"),
    "reach_m": Control("Hands ahead of L5/S1", " cm", 100),
    "cocontraction": Control("Abdominal bracing", " %", 100),
    "task": Control("Task"),
}
# Each lesson's title, and where its controls start if not at their first step.
_LESSONS: dict[str, tuple[str, dict[str, Any]]] = {
    "back": ("Flat or round back", {"flexion_deg": 60, "reach_m": 0.4, "hand_load_kg": 10}),
    "hand": ("One hand or two", {"hand": "both", "hand_load_kg": 10}),
    "brace": ("Bracing", {}),
    "measured": ("Against a real disc", {}),
}
# The large tables are stored as whole numbers of the last digit shown.
_STEPS = {
    "stress_n_cm2": 0.1,
    "moment_arm_m": 1e-4,
    "moment_nm": 0.1,
    "passive_moment_nm": 0.1,
    "compression_n": 1,
    "shear_n": 1,
    "disc_pressure_mpa": 0.01,
}
_OWN_DIMS = ("fascicle", "joint", "axis", "segment", "xyz", "column", "bound")
_JAVASCRIPT_TYPES = {"<f4": "Float32Array", "<i2": "Int16Array", "<u2": "Uint16Array"}


def write_explore_page(
    path: Path, bodies: Mapping[str, Mapping[str, Body]], lessons: Mapping[str, Solved]
) -> None:
    """Write the page. A lesson with a dimension `body` has the `bodies`, by sex and then size."""
    every = {id(body): body for lesson in lessons.values() for body in lesson.bodies}
    sizes = list(next(iter(bodies.values())))
    colours = [to_hex(colour) for colour in colormaps[STRESS_COLOURS](np.linspace(0, 1, 11))]
    largest = [lesson.results["compression_n"].max() for lesson in lessons.values()]
    model = {
        "lessons": [_lesson(name, lesson, list(every)) for name, lesson in lessons.items()],
        "bodies": [_body(body) for body in every.values()],
        "sizes": len(sizes),
        "joints": [joint_words(joint) for joint in JOINTS],
        "buckling": [BUCKLING[axis] for axis in AXES],
        "nioshLimit": NIOSH_LIMIT_N,
        "largestForce": float(np.nanmax([*largest, 1.2 * NIOSH_LIMIT_N])),
        "stressColours": colours,
        "boneColour": to_hex(BONE_COLOUR),
    }
    anatomies = [body.anatomy for body in every.values()]
    write_page(
        path,
        "explore.html",
        title="Explore the lumbar spine",
        simulated=False,
        model=model,
        sexes=list(bodies),
        sizes=sizes,
        names=[anatomy.attrs["name"] for anatomy in anatomies],
        supported=all(map(is_person, anatomies)),
        q=DEFAULT_Q,
        full_flexion_deg=FULL_FLEXION_DEG,
        nucleus_factor=NUCLEUS_FACTOR,
        credits=_anatomy_text("CREDITS.md"),
        licence=_anatomy_text("LICENSE-Pose2Sim-BSD3.txt"),
        plotly=get_plotlyjs(),
    )


def _lesson(name: str, lesson: Solved, body_ids: list[int]) -> dict[str, Any]:
    (title, starts), order = _LESSONS[name], ("body", *lesson.controls, *_OWN_DIMS)
    results = lesson.results.transpose(*order, missing_dims="ignore")
    return {
        "name": name,
        "title": title,
        "controls": [_control(*each, starts.get(each[0])) for each in lesson.controls.items()],
        "bodies": [body_ids.index(id(body)) for body in lesson.bodies],
        "options": [
            {"flag": _flag(key), "dims": own.dims, "shape": own.shape}
            | {"values": own.values.ravel().tolist()}
            for key, own in lesson.options.items()
        ],
        "tables": {key: _table(values) for key, values in results.items()},
    }


def _control(name: str, values: tuple[Any, ...], start: Any) -> dict[str, Any]:
    label, unit, factor = _CONTROLS[name]
    return {
        "name": name,
        "label": label,
        "unit": unit,
        "steps": [f"{value * factor:g}" if unit else value for value in values],
        "start": values.index(start) if start in values else 0,
    }


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _body(body: Body) -> dict[str, Any]:
    anatomy = body.anatomy
    who = {"female": "woman", "male": "man"}.get(anatomy.attrs.get("sex", ""), "body")
    given = [(_flag(key), str(value)) for key, value in body.options if value is not None]
    return {
        "title": "a {height_m:.2f} m, {mass_kg:.0f} kg ".format(**anatomy.attrs) + who,
        # Its double quotes suit every system's shell.
        "options": list2cmdline(word for pair in given for word in pair),
        "notes": " ".join(notes_of(anatomy)),
        "discArea": disc_area_cm2(anatomy),
        "maxStress": own_stress_n_cm2(anatomy),
        "bones": _bones(anatomy),
        "tubes": _tubes(anatomy),
        "fascicles": _fascicles(anatomy),
        "shoulder": anatomy["shoulder"].values.tolist(),
    }


def _table(values: xr.DataArray) -> dict[str, Any]:
    step = _STEPS.get(str(values.name))
    layout = {"step": step or 1, "dims": values.dims, "shape": values.shape}
    if step is None:
        return _packed(values.values, "<f4") | layout
    # Neighbouring settings give like numbers, so their differences pack far smaller.
    stride = math.prod(values.sizes.get(dim, 1) for dim in _OWN_DIMS)
    whole = (values / step).round().fillna(0).values.astype("<i2").reshape(-1, stride)
    return _packed(np.diff(whole, axis=0, prepend=0), "<i2") | layout | {"stride": stride}


def _packed(values: np.ndarray, dtype: str) -> dict[str, Any]:
    """Deflated, with every number's first byte first, then every second byte, and so on."""
    planes = values.astype(dtype).reshape(-1, 1).view(np.uint8).T
    content = base64.b64encode(zlib.compress(planes.tobytes())).decode("ascii")
    return {"type": _JAVASCRIPT_TYPES[dtype], "base64": content}


def _bones(anatomy: xr.Dataset) -> dict[str, Any]:
    meshes, segments = [], []
    for bone, segment in BONES.items():
        # Shared corners make the page smaller and the shading smooth.
        corners = upright_bone(anatomy, bone).reshape(-1, 3)
        vertices, faces = np.unique(corners, axis=0, return_inverse=True)
        meshes.append((vertices, faces.reshape(-1, 3)))
        segments += [SEGMENTS.index(segment)] * len(vertices)
    return _joined(meshes, np.array(segments))


def _tubes(anatomy: xr.Dataset) -> dict[str, Any]:
    segments = anatomy["path_segment"].values
    return _joined(posed_tubes(anatomy), segments[segments >= 0].repeat(TUBE_SIDES))


def _joined(meshes: list[tuple[np.ndarray, np.ndarray]], segments: np.ndarray) -> dict[str, Any]:
    """Upright meshes as one, with the mesh that each vertex is part of and its segment."""
    vertices, faces = zip(*meshes, strict=True)
    counts = [len(each) for each in vertices]
    starts = np.cumsum([0, *counts[:-1]])
    return {
        "vertices": _packed(np.vstack(vertices), "<f4"),
        "faces": _packed(np.vstack(list(map(np.add, faces, starts))), "<u2"),
        "part": _packed(np.arange(len(meshes)).repeat(counts), "<u2"),
        "segment": _packed(segments, "<u2"),
    }


def _fascicles(anatomy: xr.Dataset) -> list[dict[str, Any]]:
    columns = (anatomy[key].values.tolist() for key in ("fascicle", "muscle", "side", "pcsa_cm2"))
    return [
        {
            "name": name,
            "muscle": muscle.replace("_", " ").capitalize(),
            "abdominal": muscle in ABDOMINALS,
            "side": side,
            "area": area,
        }
        for name, muscle, side, area in zip(*columns, strict=True)
    ]


def _anatomy_text(name: str) -> str:
    return (anatomy_data.FOLDER / name).read_text(encoding="utf-8")
