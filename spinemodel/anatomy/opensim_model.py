"""What the importer reads from an OpenSim model, through OpenSim itself."""

import shutil
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from spinemodel.errors import ModelError
from spinemodel.names import SEGMENTS

BODIES = dict(
    zip(("pelvis", *(f"lumbar{n}" for n in range(5, 0, -1)), "torso"), SEGMENTS, strict=True)
)
_DISCS = ("L5/S1", "L4/L5", "L3/L4", "L2/L3", "L1/L2", "T12/L1")
_USE_FAMILY = "Use the Lifting Full-Body model, or one with its names and its joint at T12/L1."


class UprightModel:
    """An OpenSim model with every coordinate at zero, seen from its L5/S1 centre."""

    def __init__(self, opensim: Any, path: Path) -> None:
        self.opensim, self.path = opensim, path
        self.notes: list[str] = []
        self.model, self.state = _upright(opensim, path)
        self.joints = {_body(joint.getChildFrame()): joint for joint in self.model.getJointSet()}
        if missing := [body for body in BODIES if body not in self.joints]:
            raise self.refusal(f"It has no body named {', '.join(missing)}.")
        centres = {segment: self._centre(body) for body, segment in BODIES.items()}
        self.origin = centres["L5"]
        self.centres = {segment: centres[segment] - self.origin for segment in SEGMENTS[1:]}
        self._check_rises()

    def refusal(self, cause: str, remedy: str = _USE_FAMILY) -> ModelError:
        return ModelError(
            f"{self.path}: This is not a trunk model that can be imported. {cause}", remedy
        )

    def _check_rises(self) -> None:
        """Each joint must be a vertebra's height above the last; the torso's is T12/L1."""
        rises = np.diff([centre[1] for centre in self.centres.values()])
        wrong = np.flatnonzero(~((rises > 0.01) & (rises < 0.1)))
        if not wrong.size:
            return
        at = int(wrong[0])
        body = list(BODIES)[at + 2]
        cause = (
            f'The joint "{self.joints[body].getName()}", which carries {body}, is '
            f"{100 * abs(rises[at]):.1f} cm {'below' if rises[at] < 0 else 'above'} {_DISCS[at]}. "
            f"It must be at {_DISCS[at + 1]}, 1 to 10 cm above."
        )
        if body == "torso":
            raise self.refusal(
                cause,
                "Move that joint to T12/L1 in both of its frames, which leaves the torso where it "
                "is, or use the Lifting Full-Body model, which has it there.",
            )
        raise self.refusal(cause, "Check that the model is in metres, and upright with y up.")

    def segment(self, body: str) -> str:
        """The segment that carries a body: the nearest one on the way down to the ground."""
        while body not in BODIES and body in self.joints:
            body = _body(self.joints[body].getParentFrame())
        return BODIES.get(body, "pelvis")

    def shoulder(self) -> np.ndarray | None:
        """The right shoulder's centre, if the model has that arm."""
        return self._centre("humerus_r") - self.origin if "humerus_r" in self.joints else None

    def mesh_scales(self) -> dict[str, np.ndarray]:
        """The scale factors of each mesh, by its file's name without the suffix."""
        meshes = map(self.opensim.Mesh.safeDownCast, self.model.getComponentsList())
        return {
            Path(mesh.get_mesh_file()).stem: mesh.get_scale_factors().to_numpy()
            for mesh in meshes
            if mesh is not None
        }

    def mass_centre(self, body: str) -> np.ndarray:
        frame = self.model.getBodySet().get(body)
        centre = frame.findStationLocationInGround(self.state, frame.getMassCenter())
        return centre.to_numpy() - self.origin

    def path_points(self, muscle: Any) -> list[tuple[str, np.ndarray]]:
        """The body and position of each point of a muscle's path, tangent points included."""
        path = muscle.getGeometryPath().getCurrentPath(self.state)
        return [
            (
                _body(each.getParentFrame()),
                each.getLocationInGround(self.state).to_numpy() - self.origin,
            )
            for each in (path.get(index) for index in range(path.getSize()))
        ]

    def _centre(self, body: str) -> np.ndarray:
        return self.joints[body].getChildFrame().getPositionInGround(self.state).to_numpy()


@contextmanager
def quiet_opensim() -> Iterator[Any]:
    try:
        import opensim
    except ImportError as error:
        raise ModelError(
            f"Reading an .osim model needs OpenSim, which could not be loaded ({error}).",
            'Install it from the folder of spinegain with: pip install ".[opensim]"',
        ) from None
    # Or OpenSim would leave a log in the current folder, and warn of every mesh that it lacks.
    opensim.Logger.removeFileSink()
    level = opensim.Logger.getLevelString()
    opensim.Logger.setLevelString("Off")
    try:
        yield opensim
    finally:
        # At its default level, OpenSim would announce this call in the middle of our output.
        opensim.Logger.setLevelString("Warn" if level == "Info" else level)


def open_model(opensim: Any, path: Path, *, constrained: bool) -> tuple[Any, Any]:
    """The model and its default state, with no coordinate locked or clamped."""
    if not path.is_file():
        raise ModelError(f"{path}: There is no such file.", "Check the path.")
    try:
        # On Windows, OpenSim fails on a path with accents, which a temporary folder may have too.
        with TemporaryDirectory() as folder:
            shutil.copyfile(path, Path(folder, "model.osim"))
            with chdir(folder):
                model = opensim.Model("model.osim")
        for constraint in () if constrained else model.getConstraintSet():
            constraint.set_isEnforced(False)
        state = model.initSystem()
    except RuntimeError as error:
        reason = " ".join(str(error).rpartition("const &)':")[2].split())[:200]
        raise ModelError(
            f"{path}: OpenSim cannot read this file ({reason}).",
            "Choose a whole .osim model that opens in OpenSim.",
        ) from None
    for coordinate in model.getCoordinateSet():
        coordinate.setLocked(state, False)
        coordinate.setClamped(state, False)
    return model, state


def _upright(opensim: Any, path: Path) -> tuple[Any, Any]:
    model, state = open_model(opensim, path, constrained=False)
    for coordinate in model.getCoordinateSet():
        coordinate.setValue(state, 0.0, False)
    model.realizePosition(state)
    return model, state


def _body(frame: Any) -> str:
    return frame.findBaseFrame().getName()
