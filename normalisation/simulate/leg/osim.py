"""The teaching leg as an OpenSim model, written without OpenSim."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from normalisation.simulate.leg.model import (
    MUSCLES,
    PELVIS,
    PELVIS_KG,
    SEGMENTS,
    Segment,
    leg_muscles,
)

_CREDITS = (
    "A teaching model of spinegain, for simulated people. Its dimensions are round and invented: "
    "it is nobody's anatomy, and no real person may be analysed with it."
)


def write_leg_model(path: Path, name: str, size: float = 1.0) -> None:
    """Write the leg, scaled by `size` in every length and by its cube in mass."""
    document = Element("OpenSimDocument", Version="40000")
    model = _part(document, "Model", name, credits=_CREDITS, gravity=(0, -9.80665, 0))
    bodies, joints, forces = (_set(model, f"{kind}Set") for kind in ("Body", "Joint", "Force"))
    _body(bodies, PELVIS, PELVIS_KG, (0.0, 0.2), size)
    _joint(joints, "WeldJoint", "/ground", PELVIS, 0.9 * size)
    parent = PELVIS
    for segment in SEGMENTS:
        _body(bodies, segment.body, segment.mass_kg, segment.mass_centre_m, size)
        _hinge(joints, parent, segment, size)
        parent = segment.body
    for muscle, row in leg_muscles(size).to_dataframe().iterrows():
        part = _part(
            forces,
            "Millard2012EquilibriumMuscle",
            muscle,
            max_isometric_force=row["force_n"],
            optimal_fiber_length=row["fibre_m"],
            tendon_slack_length=row["tendon_m"],
            pennation_angle_at_optimal=0,
        )
        points = _set(_part(part, "GeometryPath", "path"), "PathPointSet")
        for number, (body, x, y) in enumerate(MUSCLES[muscle].path, start=1):
            frame, place = f"/bodyset/{body}", (size * x, size * y, 0)
            _part(
                points,
                "PathPoint",
                f"{muscle}-P{number}",
                socket_parent_frame=frame,
                location=place,
            )
    ElementTree.indent(document)
    ElementTree.ElementTree(document).write(path, encoding="UTF-8", xml_declaration=True)


def _body(
    bodies: Element, name: str, mass_kg: float, centre_m: tuple[float, float], size: float
) -> None:
    inertia = mass_kg * size**5 * 0.1**2  # a radius of gyration of 10 cm
    _part(
        bodies,
        "Body",
        name,
        mass=mass_kg * size**3,
        mass_center=(size * centre_m[0], size * centre_m[1], 0),
        inertia=(inertia, inertia, inertia, 0, 0, 0),
    )


def _hinge(joints: Element, parent: str, segment: Segment, size: float) -> None:
    height_m = -size * segment.below_parent_m
    # A pin turns about its frames' z, so frames that face backwards reverse it.
    yaw = 0.0 if segment.turn > 0 else np.pi
    joint = _joint(joints, "PinJoint", f"/bodyset/{parent}", segment.body, height_m, yaw)
    limits = tuple(np.radians(segment.range_deg))
    _part(SubElement(joint, "coordinates"), "Coordinate", segment.coordinate, range=limits)


def _joint(
    joints: Element, kind: str, parent: str, body: str, height_m: float, yaw: float = 0.0
) -> Element:
    joint = _part(
        joints, kind, f"{body}_joint", socket_parent_frame="above", socket_child_frame="below"
    )
    frames = SubElement(joint, "frames")
    for name, base, y in (("above", parent, height_m), ("below", f"/bodyset/{body}", 0.0)):
        place = {"translation": (0, y, 0), "orientation": (0, yaw, 0)}
        _part(frames, "PhysicalOffsetFrame", name, socket_parent=base, **place)
    return joint


def _set(parent: Element, kind: str) -> Element:
    return SubElement(SubElement(parent, kind, name=kind.lower()), "objects")


def _part(parent: Element, kind: str, name: str, **properties: str | float | tuple) -> Element:
    part = SubElement(parent, kind, name=name)
    for key, value in properties.items():
        words = [value] if isinstance(value, str) else [f"{x:.10g}" for x in np.ravel(value)]
        SubElement(part, key).text = " ".join(words)
    return part
