"""What electrodes make of the muscles of possible people."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from normalisation.gain.trunk.assumptions import assumed, drawn
from normalisation.gain.trunk.bodies import Bodies
from spinemodel import MUSCLES, STANDARD_SITES
from spinemodel.names import ABDOMINALS

_PIVOT_N_CM2 = 15.0  # only a scale, at which EMG equals stress whatever its exponent
_DEEP = np.tile(np.isin(MUSCLES, ("quadratus_lumborum", "psoas")), 2)
_IN_FRONT = np.tile(np.isin(MUSCLES, ABDOMINALS), 2)
_THORACIC = np.tile(np.isin(MUSCLES, STANDARD_SITES["RTE"].muscles), 2)


class _Skin(NamedTuple):
    """What all of a person's electrodes share. Rows are persons."""

    exponent: np.ndarray
    leak: np.ndarray
    seen: np.ndarray  # (person, bundle): how much a unit of its area counts
    foreign: np.ndarray  # (person, muscle): EMG from beyond the trunk, over the trunk's mean stress


class _Electrode(NamedTuple):
    """What is one site's own. Rows are persons."""

    exponent: np.ndarray  # added to the person's
    leak: np.ndarray  # times the person's
    noise: np.ndarray
    scatter: np.ndarray  # (person, load)


def read_sites(
    bodies: Bodies, stress: np.ndarray, masks: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each site's EMG, true and acting stress, and area. A site has its own random numbers."""
    people, loads, bundles = stress.shape
    skin = _draw_skin(people, tuple(bodies.muscle.tolist()), seed)

    def means(weights: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """The mean stress (site, person, load) of each site's chosen muscles; 0 if it has none."""
        member = chosen[:, bodies.muscle].T.astype("f4")
        sums = (stress * weights.astype("f4")[:, None]).reshape(-1, bundles) @ member
        total = (weights @ member).T.astype("f4", order="C")[..., None]
        return sums.T.reshape(-1, people, loads) / np.where(total, total, 1)

    around = np.array([_neighbours(mask) for mask in masks])
    own, others = np.split(means(bodies.area_cm2 * skin.seen, np.vstack([masks, around])), 2)
    rows, effort = [], stress.mean(axis=-1)
    for index, mask in enumerate(masks):
        twins = int((masks[:index] == mask).all(axis=1).sum())
        seeds = (seed, 2, twins, *np.flatnonzero(mask).tolist())
        site = _draw_electrode(people, loads, seeds, bool(around[index, bodies.muscle].any()))
        power = (skin.exponent + site.exponent).astype("f4")
        squared = (_PIVOT_N_CM2 * (own[index] / _PIVOT_N_CM2) ** power) ** 2
        squared += (skin.leak * site.leak * others[index]) ** 2 + site.noise**2
        squared += (skin.foreign[:, [mask.argmax()]] * effort) ** 2
        rows.append(np.sqrt(squared) * site.scatter)
    emg, true = (np.stack(list(each), axis=1) for each in (rows, means(bodies.area_cm2, masks)))
    member = masks[:, bodies.muscle]
    pull = bodies.area_cm2[..., None] * bodies.arm_m
    usual = member @ pull.mean(axis=0)
    share = pull @ (usual / np.square(usual).sum(axis=1, keepdims=True)).T * member.T
    acting = (stress @ share.astype("f4")).transpose(0, 2, 1)
    return emg, true, acting, (bodies.area_cm2 @ member.T).astype("f4")


@lru_cache(maxsize=1)
def _draw_skin(people: int, muscle: tuple[int, ...], seed: int) -> _Skin:
    rng = np.random.default_rng([seed, 1])
    exponent = assumed("exponent") + assumed("exponent_sd") * rng.standard_normal((people, 1))
    leak = assumed("crosstalk") * np.exp(assumed("crosstalk_sd") * rng.standard_normal((people, 1)))
    local = drawn("local", rng, people, 1)
    near = assumed("seen_bundle_sd") * rng.standard_normal((people, len(muscle)))
    near += assumed("seen_muscle_sd") * rng.standard_normal((people, _DEEP.size)).take(muscle, 1)
    seen = np.exp(local * near) * np.where(_DEEP, assumed("seen_if_deep"), 1).take(muscle)
    # Shoulders and hips work with any effort. Without them, their EMG would be taken for bracing.
    usual = np.select([_THORACIC, ~_IN_FRONT], [assumed("shoulders"), assumed("hips")])
    own = np.tile(rng.standard_normal((people, len(MUSCLES))), 2)
    return _Skin(exponent, leak, seen, (usual * np.exp(assumed("foreign_sd") * own)).astype("f4"))


@lru_cache(maxsize=64)
def _draw_electrode(people: int, loads: int, seeds: tuple[int, ...], hears: bool) -> _Electrode:
    rng = np.random.default_rng(seeds)
    exponent = assumed("site_exponent_sd") * rng.standard_normal((people, 1))
    leak = hears * np.exp(assumed("site_crosstalk_sd") * rng.standard_normal((people, 1)))
    noise = assumed("noise_n_cm2") * np.exp(assumed("noise_sd") * rng.standard_normal((people, 1)))
    scatter = np.exp(assumed("scatter_sd") * rng.standard_normal((people, loads)).astype("f4"))
    return _Electrode(exponent, leak, noise, scatter)


def _neighbours(mask: np.ndarray) -> np.ndarray:
    """The other muscles under the skin on the same side, in front or behind as the site is."""
    left, first = np.arange(mask.size) >= len(MUSCLES), mask.argmax()
    return (left == left[first]) & (_IN_FRONT[first] == _IN_FRONT) & ~_DEEP & ~mask
