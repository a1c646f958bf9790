"""What an OpenSim model's file says of itself, read without OpenSim: names, ranges and mass."""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from spinemodel.errors import ModelError

# OpenSim writes "::" in tags and "--" in comments, neither of which XML allows.
_NOT_XML = re.compile(r"<!--.*?-->|::", re.DOTALL)
# The last of a joint's coordinates slide, this many of them.
_SLIDING = {"SliderJoint": 1, "PlanarJoint": 2, "FreeJoint": 3}


class Coordinate(NamedTuple):
    """A degree of freedom. Its range is in radians if it turns, and else in metres."""

    low: float
    high: float
    turns: bool
    is_free: bool  # neither locked, prescribed, nor tied to another by a constraint
    upward: bool  # it lifts the whole model off the ground


class Outline(NamedTuple):
    """A model's coordinates, and for each muscle the free ones that it crosses."""

    coordinates: dict[str, Coordinate]
    muscles: dict[str, tuple[str, ...]]
    mass_kg: float
    is_scaled: bool | None  # by its bones' meshes; None if it has none

    def crossed(self, muscles: Iterable[str]) -> list[str]:
        """The free coordinates that any of these muscles turn, in the model's order."""
        names = {name for muscle in muscles for name in self.muscles.get(muscle, ())}
        return [name for name, each in self.coordinates.items() if each.turns and name in names]


def read_outline(path: Path) -> Outline:
    """The outline of an `.osim` file of OpenSim 3 or 4."""
    try:
        text = _NOT_XML.sub("", path.read_text(encoding="utf-8-sig", errors="replace"))
        model = ElementTree.fromstring(text).find("Model")
        if model is not None:
            return _outline(model)
        reason = "it holds no model"
    except OSError as error:
        reason = str(error.strerror)
    except (ElementTree.ParseError, ValueError):
        reason = "it is cut short, or is no OpenSim file"
    raise ModelError(
        f"{path}: This model cannot be read ({reason}).",
        "Choose a whole .osim model that opens in OpenSim.",
    )


def _outline(model: Element) -> Outline:
    for defaults in model.findall("defaults"):
        model.remove(defaults)
    bodies = {body.get("name", ""): body for body in model.iter("Body")}
    tied = {
        _text(constraint, "dependent_coordinate_name")
        for constraint in model.iter("CoordinateCouplerConstraint")
        if _is_on(constraint, "isEnforced")
    }
    coordinates: dict[str, Coordinate] = {}
    above: dict[str, tuple[str, list[str]]] = {}
    for joint, parent, child in _joints(model, bodies):
        own = dict(_coordinates(joint, tied, parent == "ground"))
        coordinates |= own
        above[child] = parent, list(own)
    muscles = {}
    for force in model.iterfind(".//*[max_isometric_force]"):
        if _is_on(force, "appliesForce"):
            crossed = _crossed(force, model, bodies, above)
            free = (name for name, each in coordinates.items() if each.is_free and name in crossed)
            muscles[force.get("name", "")] = tuple(free)
    scales = [
        float(word)
        for body in bodies.values()
        for shape in (*body.iter("Mesh"), *body.iterfind("VisibleObject[GeometrySet]"))
        for word in _text(shape, "scale_factors").split() or ["1"]
    ]
    mass_kg = sum(float(_text(body, "mass") or 0) for body in bodies.values())
    return Outline(coordinates, muscles, mass_kg, set(scales) != {1} if scales else None)


def _text(element: Element, tag: str) -> str:
    return element.findtext(tag, "").strip()


def _is_on(element: Element, tag: str) -> bool:
    return _text(element, tag) != "false" and _text(element, "isDisabled") != "true"


def _joints(model: Element, bodies: dict[str, Element]) -> Iterator[tuple[Element, str, str]]:
    """Each joint with its parent and child bodies. OpenSim 3 kept it inside its child."""
    for joint in model.iterfind(".//*[socket_child_frame]"):
        parent, child = (
            _body_of(_text(joint, f"socket_{end}_frame"), (joint, model), bodies)
            for end in ("parent", "child")
        )
        yield joint, parent, child
    for name, body in bodies.items():
        for joint in body.iterfind("Joint/*"):
            yield joint, _text(joint, "parent_body"), name


def _body_of(frame: str, homes: tuple[Element, ...], bodies: Collection[str]) -> str:
    """The body that a frame is fixed to. An offset frame is sought in each of `homes` in turn."""
    *path, name = frame.split("/")
    if known := [step for step in (*path, name) if step in bodies]:
        return known[-1]
    offsets = (each for home in homes for each in home.iter("PhysicalOffsetFrame"))
    offset = next((each for each in offsets if each.get("name") == name), None)
    return "ground" if offset is None else _body_of(_text(offset, "socket_parent"), homes, bodies)


def _coordinates(
    joint: Element, tied: Collection[str], is_root: bool
) -> Iterator[tuple[str, Coordinate]]:
    own = {each.get("name", ""): each for each in joint.iter("Coordinate")}
    sliding = list(own)[len(own) - _SLIDING.get(joint.tag, 0) :]
    upward = sliding[1:2]
    if axes := list(joint.iter("TransformAxis")):
        turning = {name for axis in axes[:3] for name in _text(axis, "coordinates").split()}
        sliding = [name for name in own if name not in turning]
        upward = [
            _text(axis, "coordinates")
            for axis in axes[3:]
            if list(map(float, _text(axis, "axis").split())) == [0, 1, 0]
        ]
    for name, each in own.items():
        low, high = map(float, _text(each, "range").split() or (-math.inf, math.inf))
        is_held = name in tied or "true" in (_text(each, "locked"), _text(each, "prescribed"))
        lifts = is_root and name in upward
        yield name, Coordinate(low, high, name not in sliding, not is_held, lifts)


def _crossed(
    muscle: Element,
    model: Element,
    bodies: Collection[str],
    above: dict[str, tuple[str, list[str]]],
) -> set[str]:
    """The coordinates that lie between the ground and some of a muscle's points, but not all."""
    frames = {
        _text(point, "socket_parent_frame") or _text(point, "body")
        for point in muscle.iterfind(".//PathPointSet/objects/*")
    }
    if not frames:  # its path is a function of the coordinates
        return {path.rpartition("/")[2] for path in _text(muscle, ".//coordinate_paths").split()}
    chains = []
    for frame in frames:
        body, chain, left = _body_of(frame, (model,), bodies), set(), dict(above)
        while body in left:
            body, names = left.pop(body)
            chain.update(names)
        chains.append(chain)
    return set.union(*chains) - set.intersection(*chains)
