"""Calibration trials as a few loads, each with its share of the effort and the mean EMG there.

Rest counts for nothing. Its EMG is mostly the amplifier's noise, and its length is an accident.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

# All as shares of the efforts' size:
_COUNTS_FROM, _COUNTS_FULLY = 0.2, 0.5
_WIDEST = 0.16  # the SD of the loads in one part of a trial, so that a ramp has two parts
_SAME = 0.1  # parts that lie this close are one condition
_MOST = 16
_LEAST_SHARE = 0.005
_SAMPLES = 400  # of a trial, in finding its parts
# The trunk is about half as strong in twist, so a twisting moment counts double.
AXIS_WEIGHTS = np.array([1.0, 2.0, 1.0])
_ORDER = np.array([0.2, 0.04, 1.0])  # a direction along which no two usual efforts tie


class Samples(NamedTuple):
    """One trial on an upright spine."""

    activity: np.ndarray  # (channel, time)
    load: np.ndarray  # (time, joint, axis) in N·m; zero where it was not measured
    step_s: float
    is_hold: bool = False  # then it has no rest, and counts fully however light it is


class Conditions(NamedTuple):
    """Means over all the samples that have about the same load."""

    activity: np.ndarray  # (channel, condition)
    load: np.ndarray  # (condition, joint, axis)
    time_share: np.ndarray  # (condition,), adding up to one

    @property
    def mean_activity(self) -> np.ndarray:
        return self.activity @ self.time_share

    def in_one_direction(self) -> bool:
        """Whether all the sizeable loads lie within 60° of each other."""
        level = self.load.mean(axis=1) * AXIS_WEIGHTS
        size = np.linalg.norm(level, axis=1)
        ways = (level / size.clip(1e-9)[:, None])[size >= 0.3 * size.max()]
        return bool((ways @ ways.T).min() > 0.5)


class Efforts(NamedTuple):
    """Loads such that every sample of an effort is near one of them, as weighted rows."""

    centres: np.ndarray
    size: float  # about the harder loads' norm, however long the rests were

    def sums(self, trial: Samples) -> Conditions:
        """A trial's integrals about these loads; `time_share` is in seconds."""
        rows = _rows(trial.load)
        nearest = (np.square(self.centres).sum(axis=1) - 2 * rows @ self.centres.T).argmin(axis=1)
        member = nearest[:, None] == np.arange(len(self.centres))
        weight = member * _weights(trial, rows, self.size)[:, None]
        return Conditions(
            trial.activity @ weight, np.tensordot(weight.T, trial.load, 1), weight.sum(axis=0)
        )


def efforts_in(trials: Sequence[Samples]) -> Efforts:
    """Cut each trial into parts of like load, and join the parts that are alike."""
    rows = [_rows(trial.load) for trial in trials]
    squares = [np.square(each).sum(axis=1) for each in rows]
    sixth, fourth = (
        sum((each**power).sum() * t.step_s for each, t in zip(squares, trials, strict=True))
        for power in (3, 2)
    )
    size = float(np.sqrt(sixth / fourth))
    parts: list[tuple[np.ndarray, float]] = []
    for own, trial in zip(rows, trials, strict=True):
        weight = _weights(trial, own, size)
        stride = max(1, np.count_nonzero(weight) // _SAMPLES)
        kept = np.flatnonzero(weight)[::stride]
        parts += _parts(own[kept], weight[kept] * stride, _WIDEST * size) if kept.size else []
    centres, weight = map(np.array, zip(*parts, strict=True))
    group = np.ones(1, int)
    if len(parts) > 1:
        tree = linkage(centres, "average")
        group = fcluster(tree, _SAME * size, "distance")
        group = group if group.max() <= _MOST else fcluster(tree, _MOST, "maxclust")
    member = (group == np.unique(group)[:, None]) * weight
    member = member[member.sum(axis=1) >= _LEAST_SHARE * weight.sum()]
    centres = member @ centres / member.sum(axis=1, keepdims=True)
    # The rehearsal deals its random numbers by position, which the trials' order must not decide.
    along = centres.reshape(len(centres), -1, _ORDER.size).sum(axis=1) @ _ORDER
    return Efforts(centres[np.argsort(along)], size)


def conditions_of(sums: Sequence[Conditions]) -> Conditions:
    """The means over these trials; zeros at a load that no sample is nearest to."""
    activity, load, time_s = (np.sum(each, axis=0) for each in zip(*sums, strict=True))
    spent = np.where(time_s > 0, time_s, 1)
    return Conditions(activity / spent, load / spent[:, None, None], time_s / (time_s.sum() or 1))


def filled(load: np.ndarray, known: np.ndarray) -> np.ndarray:
    """`load` (joint, axis, time), in which a joint that is not `known` bears its neighbour's."""
    return load[nearest_known(known), np.arange(known.shape[1])]


def nearest_known(known: np.ndarray) -> np.ndarray:
    """For each joint and axis, the nearest joint that is `known` about that axis; else itself."""
    joints = np.arange(len(known))
    apart = np.abs(joints[:, None] - joints)[..., None] + np.where(known, 0, len(known))
    return apart.argmin(axis=1)


def _rows(loads: np.ndarray) -> np.ndarray:
    return (loads * AXIS_WEIGHTS).reshape(len(loads), -1)


def _weights(trial: Samples, rows: np.ndarray, size: float) -> np.ndarray:
    """The seconds that each sample counts for."""
    effort = np.linalg.norm(rows, axis=1) / size
    return np.interp(effort, [_COUNTS_FROM, _COUNTS_FULLY], [trial.is_hold, 1]) * trial.step_s


def _parts(
    rows: np.ndarray, weight: np.ndarray, widest: float
) -> Iterator[tuple[np.ndarray, float]]:
    """The mean load and weight of each part, halving along the way in which loads differ most."""
    mean = np.average(rows, axis=0, weights=weight)
    variances, ways = np.linalg.eigh(np.cov(rows.T, aweights=weight, ddof=0))
    if variances.sum() <= widest**2:
        yield mean, weight.sum()
        return
    harder = (rows - mean) @ ways[:, -1] * np.sign(mean @ ways[:, -1] or 1) > 0
    for half in (~harder, harder):
        yield from _parts(rows[half], weight[half], widest)
