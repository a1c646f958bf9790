"""The ways in which people may share a load among their muscles."""

from typing import NamedTuple

import numpy as np

from normalisation.gain.trunk.assumptions import assumed, drawn, span
from normalisation.gain.trunk.bodies import muscle_masks
from spinemodel import MUSCLES, STANDARD_SITES

# The kinds of people: how many of the rehearsal are each, and how likely each is beforehand.
EVEN, SPARES_RIGHT, SPARES_LEFT, UNUSUAL, SPARES_THORACIC, SPARES_LUMBAR = range(6)
_REHEARSED = (0.41, 0.16, 0.16, 0.08, 0.13, 0.06)
_OTHERS = ("spares_a_side", "spares_a_side", "unusual", "spares_thoracic", "spares_lumbar")
KIND_PRIOR = np.array([1 - sum(map(assumed, _OTHERS)), *map(assumed, _OTHERS)])

_SITES = muscle_masks(STANDARD_SITES.values())
# (team, muscle): the right abdominal wall, the right back, and the same on the left.
TEAMS = np.array([team.any(axis=0) for team in np.split(_SITES, [3, 5, 8])], "f4")


class Habits(NamedTuple):
    """One row a person; muscles count the right side, then the left."""

    kind: np.ndarray
    readiness: np.ndarray  # (person, muscle)
    bundle_readiness: np.ndarray  # (person, bundle), on top of the muscle's
    common_drive: np.ndarray  # the share of its command that all of a muscle's bundles get alike
    synergy: np.ndarray  # (person, team): the same for all of a team's muscles
    tone: np.ndarray  # (person, muscle), N/cm²
    co_contraction: np.ndarray  # (person, muscle)
    tolerance: np.ndarray
    off_centre_m: np.ndarray  # how far from its centre a disc may bear its compression
    flattening: np.ndarray  # 0 for least squared stress, 0.5 for cubed, 1 for the lowest peak
    least_lever_m: np.ndarray  # a bundle with less is not worth its compression, and rests
    most: np.ndarray  # N/cm², at which a muscle's stress levels off
    by_habit: np.ndarray  # the share of a load that is met by habit, before any balancing
    reach: np.ndarray  # how far past a right angle to its pull a muscle's habit reaches
    sharpness: np.ndarray  # the power of the cosine to which a habit is tuned
    stray: np.ndarray  # (person, muscle, axis): from a muscle's pull to its habit's direction
    by_size: np.ndarray  # the power of its fascicles' area with which a bundle's readiness grows
    whim_sd: np.ndarray  # of every habit, from effort to effort


def draw_habits(count: int, bundles: int, rng: np.random.Generator) -> Habits:
    """People of every kind."""

    def paired(size: int = len(MUSCLES)) -> np.ndarray:
        both, alike = np.tile(rng.standard_normal((count, size)), 2), assumed("sides_alike")
        return np.sqrt(alike) * both + np.sqrt(1 - alike) * rng.standard_normal((count, 2 * size))

    def factor(person_sd: str, muscle_sd: str = "") -> np.ndarray:
        by_muscle = assumed(muscle_sd) * wider * paired() if muscle_sd else 0
        return np.exp(assumed(person_sd) * rng.standard_normal((count, 1)) + by_muscle)

    def each(name: str) -> np.ndarray:
        return drawn(name, rng, count, 1)

    def either(name: str) -> np.ndarray:
        return np.where(thrifty, each(f"thrifty_{name}"), each(name))

    kind = rng.permutation(np.searchsorted(np.cumsum(_REHEARSED), np.arange(0.5, count) / count))
    thrifty = rng.random((count, 1)) < assumed("thrifty")
    wider = _for_muscles(assumed("optional"), "internal_oblique", "rectus_abdominis")
    site_sd = np.hypot(assumed("site_sd"), assumed("unusual_sd") * (kind == UNUSUAL))[:, None]
    liking = assumed("muscle_sd") * wider * paired() + site_sd * paired(len(_SITES) // 2) @ _SITES
    liking += np.log(_for_muscles(assumed("lumbar_liking"), *STANDARD_SITES["RLE"].muscles))
    least, most = np.log(span("spared"))
    sparing = rng.uniform(least, most, (count, 1)) * (_spared_sites(kind, rng) @ _SITES)
    at_rest = either("tense") * np.exp(sparing * each("spared_at_rest"))
    at_rest *= _for_muscles(each("rectus_braces"), "rectus_abdominis")
    stray = np.stack([paired() * np.repeat([1, left], len(MUSCLES)) for left in (-1, -1, 1)], -1)
    tolerance = assumed("tolerance_nm") * np.where(thrifty, assumed("thrifty_tolerance"), 1)
    braced = assumed("co_contraction") * factor("bracing_sd", "muscle_bracing_sd")
    return Habits(
        kind=kind,
        readiness=np.exp(liking + sparing),
        bundle_readiness=np.exp(assumed("bundle_sd") * rng.standard_normal((count, bundles))),
        common_drive=either("common_drive"),
        synergy=~thrifty * np.tile(drawn("synergy", rng, count, 2), 2),
        tone=assumed("tone_n_cm2") * factor("tone_sd", "muscle_tone_sd") * at_rest,
        co_contraction=braced * at_rest,
        tolerance=tolerance * factor("tolerance_sd"),
        off_centre_m=each("off_centre_m")[..., None],
        flattening=either("flattening")[..., None],
        least_lever_m=(~thrifty * each("least_lever_m"))[..., None],
        most=each("most_n_cm2"),
        by_habit=(~thrifty * each("by_habit"))[..., None],
        reach=each("reach")[..., None],
        sharpness=factor("sharpness_sd")[..., None],
        stray=each("stray_sd")[..., None] * stray,
        by_size=thrifty * each("by_size"),
        whim_sd=each("whim_sd")[..., None],
    )


def _for_muscles(factor: np.ndarray | float, *muscles: str) -> np.ndarray:
    """A factor for these muscles of both sides, and 1 for the others."""
    return np.tile(np.where(np.isin(MUSCLES, muscles), factor, 1), 2)


def _spared_sites(kind: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(person, site). The unusual spare a single site, an abdominal pair or one side's belly."""
    names = list(STANDARD_SITES)

    def sites(*chosen: str) -> np.ndarray:
        return np.isin(names, chosen).astype(float)

    others = [sites(name) for name in names]
    others += [sites(f"R{name}", f"L{name}") for name in ("RA", "EO", "IO")]
    others += [sites(f"{side}RA", f"{side}EO", f"{side}IO") for side in "RL"]
    by_kind = [sites(), sites("RTE", "RLE"), sites("LTE", "LLE"), sites()]
    by_kind += [sites("RTE", "LTE"), sites("RLE", "LLE")]
    unusual = np.array(others)[rng.integers(len(others), size=kind.size)]
    return np.where(kind[:, None] == UNUSUAL, unusual, np.array(by_kind)[kind])
