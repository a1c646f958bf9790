"""The muscles of any OpenSim model, as OpenSim itself works them out.

A moment arm takes OpenSim a third of a millisecond, and a walk has tens of thousands. So each
muscle is sampled in ever more of the movement's postures, until the next ones hold no surprise.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import RBFInterpolator

from spinemodel.anatomy.opensim_model import open_model, quiet_opensim
from spinemodel.errors import ModelError
from spinemodel.limb.geometry import MUSCLE, make_geometry

SAMPLING = 2  # raise it when these functions would answer otherwise, so that no cache is trusted
_NUDGE, _NO_CHANGE_M = 0.1, 1e-7
_CLOSE_ENOUGH_M = 5e-4
_BATCH, _MOST_POSTURES = 8, 160
_SAME_POSTURE = 1e-3  # radians


class _Posable:
    """An open model, whose dependent coordinates follow the others."""

    def __init__(self, opensim: Any, path: Path) -> None:
        self._opensim, self.path = opensim, path
        self.model, self.state = open_model(opensim, path, constrained=True)
        self.every = {each.getName(): each for each in self.model.getCoordinateSet()}
        self.free = [name for name, c in self.every.items() if not c.isDependent(self.state)]
        found = map(opensim.Muscle.safeDownCast, self.model.getComponentsList())
        self.muscles = {m.getName(): m for m in found if m is not None and m.get_appliesForce()}
        enforced = [each for each in self.model.getConstraintSet() if each.get_isEnforced()]
        self._couplers = list(map(opensim.CoordinateCouplerConstraint.safeDownCast, enforced))

    def pose(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            self.every[name].setValue(self.state, float(value), False)
        # Assembling takes a hundred times as long, and only a closed chain needs it.
        for coupler in filter(None, self._couplers):
            names = coupler.getIndependentCoordinateNames()
            given = [self.every[names.get(at)].getValue(self.state) for at in range(names.size())]
            value = coupler.getFunction().calcValue(self._opensim.Vector(given))
            follower = self.every[coupler.getDependentCoordinateName()]
            scale = self._opensim.PropertyHelper.getValueDouble(
                coupler.getPropertyByName("scale_factor")
            )
            follower.setValue(self.state, value * scale, False)
        if None in self._couplers:
            self.model.assemble(self.state)
        self.model.realizePosition(self.state)

    def lengths(self, values: Mapping[str, float]) -> np.ndarray:
        self.pose(values)
        return np.array([muscle.getLength(self.state) for muscle in self.muscles.values()])

    def measure(self, name: str, joints: Sequence[str]) -> list[float]:
        """A relaxed muscle's passive force and length, and then its moment arms."""
        muscle, state = self.muscles[name], self.state
        try:
            muscle.setActivation(state, muscle.getMinControl())
            self.model.realizeVelocity(state)
            muscle.computeEquilibrium(state)
            self.model.realizeVelocity(state)
            return [
                max(muscle.getPassiveFiberForceAlongTendon(state), 0),
                muscle.getLength(state),
                *(muscle.computeMomentArm(state, self.every[joint]) for joint in joints),
            ]
        except RuntimeError:
            raise ModelError(
                f'{self.path}: OpenSim cannot work out the muscle "{name}" in this movement.',
                "Check the unit of the angles, and that they were found with this model.",
            ) from None


def describe_opensim(path: Path) -> xr.Dataset:
    """Each muscle's maximal force and the coordinates that it `spans`, and what those are like.

    A coordinate that follows another by a constraint, as a kneecap does, is not among them.
    """
    with quiet_opensim() as opensim:
        body = _Posable(opensim, path)
        free = [body.every[name] for name in body.free]
        default = {each.getName(): each.getDefaultValue() for each in free}
        spans = np.zeros((len(body.muscles), len(free)), bool)
        usual = body.lengths(default)
        for at, (name, value) in enumerate(default.items()):
            change = body.lengths(default | {name: value + _NUDGE}) - usual
            spans[:, at] = np.abs(change) > _NO_CHANGE_M
        forces = [muscle.getMaxIsometricForce() for muscle in body.muscles.values()]
        slides = opensim.Coordinate.Translational
        return xr.Dataset(
            {
                "max_force_n": (MUSCLE, forces),
                "spans": ((MUSCLE, "coordinate"), spans),
                "turns": ("coordinate", [each.getMotionType() != slides for each in free]),
                "default": ("coordinate", list(default.values())),
                "lowest": ("coordinate", [each.getRangeMin() for each in free]),
                "highest": ("coordinate", [each.getRangeMax() for each in free]),
            },
            {MUSCLE: list(body.muscles), "coordinate": body.free},
            {"name": body.model.getName(), "mass_kg": body.model.getTotalMass(body.state)},
        )


def sample_opensim(
    path: Path, spans: xr.DataArray, angles: xr.DataArray, joints: Sequence[str]
) -> xr.Dataset:
    """The geometry at `joints` of the muscles of `spans`, through `angles` (coordinate, time).

    The angles are in radians, and hold every coordinate that those muscles span.
    """
    muscles, count = spans[MUSCLE].values.tolist(), angles.sizes["time"]
    arms = np.zeros((len(muscles), len(joints), count))
    passive = np.zeros((len(muscles), count))
    kinds, kind_of = np.unique(spans.values, axis=0, return_inverse=True)
    with quiet_opensim() as opensim:
        body = _Posable(opensim, path)
        for kind, spanned in enumerate(kinds):
            names = spans["coordinate"].values[spanned].tolist()
            crossed = [at for at, joint in enumerate(joints) if joint in names]
            postures = angles.sel(coordinate=names).transpose("time", "coordinate").values
            own = [muscles[at] for at in np.flatnonzero(kind_of.ravel() == kind)]
            found = _through(body, own, names, postures, [joints[at] for at in crossed])
            for name, values in found.items():
                at = muscles.index(name)
                passive[at], arms[at, crossed] = values[0], values[1:]
    return make_geometry(muscles, joints, arms, passive)


def _through(
    body: _Posable, muscles: list[str], names: list[str], postures: np.ndarray, joints: list[str]
) -> dict[str, np.ndarray]:
    """Passive force and moment arms (row, time) of muscles that span the same `names`."""
    chosen = postures[_far_apart(postures)]
    samples: dict[str, list[list[float]]] = {name: [] for name in muscles}
    unsettled = muscles
    for start in range(0, len(chosen), _BATCH):
        batch = chosen[start : start + _BATCH]
        for posture in batch if unsettled else ():
            body.pose(dict(zip(names, posture, strict=True)))
            for name in unsettled:
                samples[name].append(body.measure(name, joints))
        if start:
            unsettled = [
                name
                for name in unsettled
                if _surprise_m(chosen, samples[name], start) > _CLOSE_ENOUGH_M
            ]
    found = {}
    for name, own in samples.items():
        values = np.array(own)
        length, *arms = _between(chosen[: len(own)], values[:, 1:], postures).T
        # Passive force depends on the length alone, and bends too sharply to follow the angles.
        ordered = values[values[:, 1].argsort()]
        found[name] = np.array([np.interp(length, ordered[:, 1], ordered[:, 0]), *arms])
    return found


def _surprise_m(chosen: np.ndarray, samples: list[list[float]], known: int) -> float:
    """How far the lengths and arms after the first `known` lie from what those foretold."""
    values = np.array(samples)[:, 1:]
    foretold = _between(chosen[:known], values[:known], chosen[known : len(values)])
    return float(np.abs(foretold - values[known:]).max())


def _far_apart(postures: np.ndarray) -> list[int]:
    """Frames, each of which is the farthest from all that come before it."""
    chosen = [int(np.linalg.norm(postures - postures.mean(axis=0), axis=1).argmax())]
    distance = np.full(len(postures), np.inf)
    while len(chosen) < _MOST_POSTURES:
        distance = np.minimum(distance, np.linalg.norm(postures - postures[chosen[-1]], axis=1))
        if distance.max() < _SAME_POSTURE:
            break
        chosen.append(int(distance.argmax()))
    return chosen


def _between(known: np.ndarray, values: np.ndarray, postures: np.ndarray) -> np.ndarray:
    """A spline through the values, along only those directions in which the postures differ."""
    centre = known.mean(axis=0)
    _, sizes, directions = np.linalg.svd(known - centre, full_matrices=False)
    if not (moving := directions[sizes > _SAME_POSTURE / 10].T).size:
        return np.tile(values[0], (len(postures), 1))
    spline = RBFInterpolator((known - centre) @ moving, values, kernel="cubic", smoothing=1e-12)
    return np.asarray(spline((postures - centre) @ moving))
