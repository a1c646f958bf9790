"""The stresses with which many possible people balance many loads, found all at once."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from normalisation.methods.gain.trunk.bodies import Bodies, modes_of
from normalisation.methods.gain.trunk.habits import TEAMS, Habits
from spinemodel import JOINTS

_FEEDBACK = 0.1  # the share by which a command worth 1 N/cm² scales a habit
_ROUNDS, _SHAPING_ROUNDS = 8, (1, 2, 3, 4)
_IDLE_STIFFNESS = np.float32(0.01)  # keeps a step short where no working bundle can act
_BLOCK = 250  # people at a time, so that the arrays stay in the processor's cache
_UNBALANCED = 0.1  # of the largest load
_LEVEL = len(JOINTS) ** 0.5  # the level mode of 1 N·m at every joint
_RESTING_N, _N_PER_NM = 500.0, 20.0  # a disc's compression, roughly
_USUAL_COMMAND = 300.0


class _Drives(NamedTuple):
    """What a command can reach: each bundle, then each whole muscle. Rows are persons."""

    muscle: np.ndarray  # (drive,)
    area: np.ndarray
    own_pull: np.ndarray  # (person, drive, mode), for 1 N/cm² that stays where it is sent
    shared: np.ndarray  # the share of a drive that spreads evenly over its muscle's team
    arm: np.ndarray  # (person, drive, mode), with that spreading
    part: np.ndarray  # of a bundle's stress that comes by this drive
    readiness: np.ndarray


def stresses(
    bodies: Bodies, habits: Habits, loads: np.ndarray, whim: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each bundle's stress (person, load, bundle) under `loads` (person, load, joint, axis).

    `whim` (person, load, muscle) scales each habit, since it differs from effort to effort. One
    command, found by Newton's method, balances the load. In some people it recruits each bundle by
    its lever, which gives the least weighted power of stress. Others meet the load by habit, and
    the command scales that habit up or down. Most lie between. The second result says for whom the
    load was balanced.
    """
    area, arm, wanted, whim = (
        np.ascontiguousarray(each, "f4")
        for each in (bodies.area_cm2, bodies.arm_m, modes_of(loads), whim)
    )
    blocks = [
        _stresses(
            Bodies(area[at], arm[at], bodies.muscle),
            Habits(*(each[at].astype("f4") for each in habits)),
            wanted[at],
            whim[at],
        )
        for at in (slice(start, start + _BLOCK) for start in range(0, len(loads), _BLOCK))
    ]
    stress, balanced = (np.concatenate(each) for each in zip(*blocks, strict=True))
    return stress, balanced


def _stresses(
    bodies: Bodies, habits: Habits, wanted: np.ndarray, whim: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    drives, bundles = _drives(bodies, habits), bodies.muscle.size
    floor = _before_balancing(drives, bodies.muscle, habits, wanted, whim)
    readiness = drives.readiness[:, None] * (1 - habits.by_habit) * whim.take(drives.muscle, -1)
    scaled, driven, missing = _balance(drives, habits, wanted, floor, readiness)
    given = driven * drives.shared[:, None]
    team_area = drives.area[:, bundles:] @ TEAMS.T
    spread = (given * drives.area[:, None]) @ TEAMS.T[drives.muscle] / team_area[:, None]
    stress = scaled + driven - given
    whole = stress[..., bundles:] + spread @ TEAMS
    size, left = (np.linalg.norm(each, axis=-1).max(axis=1) for each in (wanted, missing))
    return stress[..., :bundles] + whole.take(bodies.muscle, -1), left < _UNBALANCED * size


def _drives(bodies: Bodies, habits: Habits) -> _Drives:
    muscles, common = np.arange(habits.readiness.shape[1]), habits.common_drive
    member = (bodies.muscle == muscles[:, None]).astype("f4")
    pull, muscle = bodies.arm_m * bodies.area_cm2[..., None], np.r_[bodies.muscle, muscles]
    whole_pull, whole_area = member @ pull, np.maximum(bodies.area_cm2 @ member.T, 1e-9)
    pull, area = np.hstack([pull, whole_pull]), np.hstack([bodies.area_cm2, whole_area])
    team_arm = TEAMS.T[muscle] @ (TEAMS @ whole_pull / (whole_area @ TEAMS.T)[..., None])
    shared = (habits.synergy @ TEAMS).take(muscle, -1) * (1 - habits.by_habit[:, 0])
    arm = pull / area[..., None]
    arm += shared[..., None] * (team_arm - arm)
    part = np.hstack([np.tile(1 - common, bodies.muscle.size), np.tile(common, muscles.size)])
    readiness = part * habits.readiness.take(muscle, -1)
    readiness[:, : bodies.muscle.size] *= habits.bundle_readiness
    return _Drives(muscle, area, pull, shared, arm, part, readiness)


def _before_balancing(
    drives: _Drives, muscle: np.ndarray, habits: Habits, wanted: np.ndarray, whim: np.ndarray
) -> np.ndarray:
    """The stress (person, load, drive) of tone, co-contraction and habit."""
    pull, whole_pull = np.split(drives.own_pull[..., :3], [muscle.size], axis=1)
    extensors = np.maximum(pull[..., 2], 0).sum(axis=1)
    level = np.linalg.norm(wanted[..., :3], axis=-1) / extensors[:, None]
    braced = whim * (habits.tone[:, None] + habits.co_contraction[:, None] * level[..., None])
    tuned = habits.by_habit * _tuned(whole_pull, wanted[..., :3], habits, whim)
    floor = braced.take(muscle, -1) + tuned.take(muscle, -1) * habits.bundle_readiness[:, None]
    return np.concatenate([floor, np.zeros_like(tuned)], axis=-1)


def _tuned(pull: np.ndarray, load: np.ndarray, habits: Habits, whim: np.ndarray) -> np.ndarray:
    """Stress (person, load, muscle) if each muscle works as far as it pulls the way of the load."""
    size = np.linalg.norm(load, axis=-1, keepdims=True) + 1e-6
    aim = pull / (np.linalg.norm(pull, axis=-1, keepdims=True) + 1e-9) + habits.stray
    along, aimed = (load / size @ each.transpose(0, 2, 1) for each in (pull, aim))
    tuning = np.maximum(aimed + habits.reach, 0) ** habits.sharpness
    of_team = tuning @ (TEAMS.T / TEAMS.sum(axis=1)) @ TEAMS
    tuning += (habits.synergy @ TEAMS)[:, None] * (of_team - tuning)
    tuning *= habits.readiness[:, None] * whim
    given = (tuning * np.maximum(along, 0)).sum(axis=-1, keepdims=True)
    return tuning * size / (given + 1e-6)


def _balance(
    drives: _Drives, habits: Habits, wanted: np.ndarray, floor: np.ndarray, readiness: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`floor` as the command scales it, the stress that the command adds, and the moment left."""
    modes, pull = wanted.shape[-1], drives.arm * drives.area[..., None]
    across = np.ascontiguousarray(drives.arm.transpose(0, 2, 1))
    along = across * drives.area[:, None]
    products = np.hstack([along[:, at, None] * across[:, at:] for at in range(modes)])
    room = (drives.part * habits.most)[:, None]
    # The trunk as a whole must be held; only the differences between joints may stay unbalanced.
    lax = (habits.tolerance * np.where(np.arange(modes) < 3, 0.03, 1).astype("f4"))[:, None]
    # Beyond that, a disc bears whatever moment its compression makes by acting off centre.
    borne = habits.off_centre_m * (_LEVEL * _RESTING_N + _N_PER_NM * _size(wanted))
    slack, least = lax + borne / _USUAL_COMMAND, np.zeros_like(borne)

    weight, feedback = readiness, _FEEDBACK * habits.by_habit
    working = weight + feedback * floor
    command, missing = np.zeros_like(wanted), wanted - floor @ drives.own_pull
    zero = np.zeros_like(floor)  # `maximum` is far slower with a plain 0
    for turn in range(_ROUNDS):
        command += _solved(products @ working.transpose(0, 2, 1), slack, missing)
        signed = command @ across
        if turn in _SHAPING_ROUNDS:
            least = habits.least_lever_m * _LEVEL * _size(command)
        drive = np.maximum(signed - least, zero)
        if turn in _SHAPING_ROUNDS:
            weight = readiness * np.exp(-habits.flattening * np.log((drive + 3) / 10))
            weight /= np.sqrt(1 + np.square(weight * drive / room))
            usual = 0.1 * _USUAL_COMMAND + _size(command) / 4
            slack = lax + borne / np.sqrt(np.square(command) + np.square(usual))
        signed *= feedback
        root = np.sqrt(1 + np.square(signed))
        scaled, driven = floor * (signed + root), weight * drive
        missing = wanted - scaled @ drives.own_pull - driven @ pull - slack * command
        if turn < _ROUNDS - 1:
            working = weight * ((drive > 0) + _IDLE_STIFFNESS) + feedback * scaled / root
    return scaled, driven, missing


def _size(modes: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i", modes[..., :3], modes[..., :3]))[..., None]


def _solved(upper: np.ndarray, diagonal: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Solve many small positive definite systems, given by their upper triangles, at once.

    `upper` is (person, entry, load), and the others are (person, load, unknown).
    Eliminating with the systems along the last axis is ten times as quick as one call for each.
    """
    size = sides.shape[-1]
    entries = upper.transpose(1, 0, 2).reshape(upper.shape[1], -1)
    starts = [0, *accumulate(range(size, 0, -1))]
    rows = [entries[start:end] for start, end in pairwise(starts)]
    entries[starts[:-1]] += diagonal.reshape(-1, size).T
    result = sides.reshape(-1, size).T.copy()
    for at, row in enumerate(rows):
        shares = row[1:] / row[0]
        for below, share in enumerate(shares, start=1):
            rows[at + below] -= share * row[below:]
        result[at + 1 :] -= shares * result[at]
    for at in reversed(range(size)):
        result[at] -= np.einsum("ij,ij->j", rows[at][1:], result[at + 1 :])
        result[at] /= rows[at][0]
    return result.T.reshape(sides.shape)
