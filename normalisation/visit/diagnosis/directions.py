"""Which way each trial's muscles pulled, against its label and against each channel's anatomy.

A direction is a complex number: 1 is forward, and i is to the right. Every channel is measured
against itself, so neither its gain nor a side that works less has any say.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from normalisation.data.findings import Finding
from normalisation.data.trials import MAXIMAL_ROLES
from normalisation.data.wording import join_words
from normalisation.gain.names import sentence
from normalisation.signal.visit_quality import SIDES_SWAPPED
from normalisation.visit.diagnosis.efforts import Effort, Layout
from normalisation.visit.diagnosis.mistakes import (
    DIRECTION,
    SWAPPED,
    mistake,
    positions,
    which,
)
from spinemodel import EFFORTS

_NAMED = {name: np.exp(1j * np.radians(a)) for name, a in EFFORTS.items() if "twist" not in name}
_MOST_TWIST = 0.3
_MOST_ONE_SIDED = 0.5  # the length of the mean of the directions
_CONTRARY_DEG, _ASKEW_DEG, _APART_DEG = 115, 45, 60
_MUCH_NEARER, _ALIKE = 0.5, 0.3
_LEAST_SWAP_GAIN, _LEAST_OWN_GAIN = 0.9, 0.15


class _Pulls(NamedTuple):
    """The trials that pull one way, and each channel's EMG (trial, channel) for each N·m."""

    efforts: list[Effort]
    stated: np.ndarray
    levels: np.ndarray
    muscles: np.ndarray  # each channel's unit moment as a direction, with its size


def directions(efforts: Sequence[Effort], layout: Layout) -> list[Finding]:
    """Trials under the wrong direction, and channels that do each other's work."""
    if (pulls := _pulls(efforts, layout)) is None:
        return []
    strays = _like_another(pulls)
    pulls = pulls._replace(stated=np.array([strays.get(*each) for each in enumerate(pulls.stated)]))
    swaps, swapped = _swaps(pulls)
    contrary = _contrary(pulls)
    # One swap is a simpler explanation than several wrong labels, but several swaps are not.
    if contrary and (len(swaps) != 1 or _contrary(swapped)):
        strays, swaps = strays | contrary, []
    # A muscle's two sides are compared more closely by `check_visit`.
    found = [_swap_mistake(pair, layout) for pair in swaps if not _is_mirrored(pair, pulls)]
    return [_label_mistake(strays, pulls, efforts), *found] if strays else found


def _pulls(efforts: Sequence[Effort], layout: Layout) -> _Pulls | None:
    if layout.unit_moment is None or not {"sagittal", "lateral"} <= set(layout.axes):
        return None
    way = np.array([{"sagittal": -1, "lateral": 1j}.get(axis, 0) for axis in layout.axes])
    chosen, stated, levels = [], [], []
    for effort in efforts:
        if effort.moment is None or effort.load is None or not effort.unit or effort.moves:
            continue
        per_unit = np.nan_to_num(effort.per_unit_load()).mean(axis=0)
        pull, hard = per_unit @ way, effort.load > 0.5 * effort.load.max()
        twists = np.abs(per_unit[way == 0]).sum() >= _MOST_TWIST * abs(pull)
        if not twists and hard.any() and np.isfinite(effort.emg).all():
            chosen.append(effort)
            stated.append(pull / abs(pull))
            levels.append(effort.emg[:, hard].mean(axis=1) / (effort.load[hard].mean() * abs(pull)))
    # Only efforts all round show what each channel does when its muscle is called on.
    if not chosen or abs(np.mean(np.unique(np.round(stated, 1)))) > _MOST_ONE_SIDED:
        return None
    if not np.min(np.max(levels, axis=0)) > 0:
        return None
    return _Pulls(chosen, np.array(stated), np.array(levels), layout.unit_moment.mean(axis=1) @ way)


def _gentle(pulls: _Pulls) -> np.ndarray:
    """A maximal effort draws in every muscle, so it says less where there are others."""
    gentle = np.array([effort.role not in MAXIMAL_ROLES for effort in pulls.efforts])
    ways = len(np.unique(pulls.stated[gentle].round(1)))
    return gentle if ways == len(np.unique(pulls.stated.round(1))) else np.ones_like(gentle)


def _shares(pulls: _Pulls) -> np.ndarray:
    return pulls.levels / pulls.levels[_gentle(pulls)].max(axis=0).clip(min=1e-12)


def _shown(pulls: _Pulls) -> np.ndarray:
    """The way that each trial's EMG pulls: each muscle votes by where in its range it works."""
    shares = _shares(pulls)
    middle = (1 + shares[_gentle(pulls)].min(axis=0)) / 2
    return (shares - middle) @ (pulls.muscles / np.abs(pulls.muscles).clip(min=1e-12))


def _degrees(one: np.ndarray | complex, other: np.ndarray | complex) -> np.ndarray:
    return np.abs(np.angle(one * np.conj(other), deg=True))


def _like_another(pulls: _Pulls) -> dict[int, complex]:
    """Trials that look like those of another direction, and pull that way too."""
    shares, shown = _shares(pulls), _shown(pulls)
    shape = shares / np.linalg.norm(shares, axis=1, keepdims=True).clip(min=1e-12)
    apart = np.linalg.norm(shape[:, None] - shape, axis=-1) + np.diag(np.full(len(shape), np.inf))
    off, strays = _degrees(shown, pulls.stated), {}
    for at in np.flatnonzero(off > _ASKEW_DEG).tolist():
        differs = _degrees(pulls.stated, pulls.stated[at]) > _APART_DEG
        sound = differs & (_degrees(shown[at], pulls.stated) < off[at]) & (off < off[at])
        if sound.any():
            twin = np.where(sound, apart[at], np.inf).argmin()
            own = apart[at, ~differs].min()
            if apart[at, twin] < (_MUCH_NEARER * own if np.isfinite(own) else _ALIKE):
                strays[at] = pulls.stated[twin]
    return strays


def _contrary(pulls: _Pulls) -> dict[int, complex]:
    """Trials whose muscles pull against their label."""
    off = _degrees(_shown(pulls), pulls.stated)
    wrong = (off > _CONTRARY_DEG) & _gentle(pulls)
    return {at: -pulls.stated[at] for at in np.flatnonzero(wrong).tolist()}


def _swaps(pulls: _Pulls) -> tuple[list[tuple[int, int]], _Pulls]:
    """Pairs of channels each of which works hardest where the other's muscle pulls."""
    gentle = _gentle(pulls)
    stated = pulls.stated[gentle]
    design = np.column_stack([np.ones(stated.size), stated.real, stated.imag]).round(2)
    mean, forward, right = np.linalg.lstsq(design, pulls.levels[gentle], rcond=0.05)[0]
    tuning = (forward + 1j * right) / (2 * mean.clip(min=1e-12))
    suits = (tuning[:, None] * np.conj(pulls.muscles) / np.abs(pulls.muscles).clip(min=1e-12)).real
    gain = suits - np.diag(suits)[:, None]
    order, swaps = np.arange(mean.size), list[tuple[int, int]]()
    for a, b in sorted(combinations(range(mean.size), 2), key=lambda at: -(gain + gain.T)[at]):
        is_free = not {a, b} & {channel for pair in swaps for channel in pair}
        both = gain[a, b], gain[b, a]
        if is_free and sum(both) > _LEAST_SWAP_GAIN and min(both) > _LEAST_OWN_GAIN:
            swaps.append((a, b))
            order[[a, b]] = b, a
    return swaps, pulls._replace(levels=pulls.levels[:, order])


def _is_mirrored(pair: tuple[int, int], pulls: _Pulls) -> bool:
    one, other = pulls.muscles[list(pair)]
    return bool(abs(one - np.conj(other)) < 0.05 * abs(one))


def _swap_mistake(pair: tuple[int, ...], layout: Layout) -> Finding:
    return mistake(
        SWAPPED,
        sentence(f"{layout.names.listed(list(pair))} are probably swapped."),
        "Each works hardest where the other's muscle pulls.",
        "Check the leads of "
        f"{join_words(layout.names.channels[at] for at in pair)}, and put them right under "
        "[channels]. A neighbour of either could be the one that was swapped.",
        "emg",
        channels=[layout.names.channels[at] for at in pair],
        setting="channels",
    )


def sides_swapped(
    crossed: Sequence[str], found: Sequence[Finding], layout: Layout
) -> list[Finding]:
    """The pairs among `crossed` that no wrong direction or other swap in `found` accounts for."""
    taken = {channel for each in found for channel in each.channels}
    pairs = zip(crossed[::2], crossed[1::2], strict=True)
    own = [channel for pair in pairs if not taken & {*pair} for channel in pair]
    if not own or any(each.kind == DIRECTION for each in found):
        return []
    names = layout.names.listed([*map(layout.names.channels.index, own)])
    remedy = f"Check the leads of {join_words(own)}, and put them right under [channels]."
    remedy += " Or left and right are mixed up in the tasks." * (len(own) > 2)
    summary = sentence(f"{names} are probably swapped.")
    evidence = "They work harder in bending to the opposite side."
    return [
        mistake(SIDES_SWAPPED, summary, evidence, remedy, "emg", channels=own, setting="channels")
    ]


def _label_mistake(strays: dict[int, complex], pulls: _Pulls, every: Sequence[Effort]) -> Finding:
    wrong = [pulls.efforts[at] for at in sorted(strays)]
    looks = [min(_NAMED, key=lambda name: abs(_NAMED[name] - strays[at])) for at in sorted(strays)]
    changes = dict.fromkeys(
        f"{e.task} looks like {name}" for e, name in zip(wrong, looks, strict=True)
    )
    evidence = f"In the EMG, {join_words(changes)}."
    remedy = "Correct the task in trials.csv: it is the direction of the effort, not of the cable."
    if set(looks) == {"left_bending", "right_bending"}:
        remedy += " If the tasks are right, every left lead is swapped with its right one."
    summary = f"The direction is probably wrong for {which(wrong, every)}."
    if len(wrong) == 1:
        summary = f"{which(wrong, every)} looks like {looks[0]}, not {wrong[0].task}."
    where = positions(wrong)
    return mistake(
        DIRECTION, summary, evidence, remedy, "label", where, setting="trials.task", suggested=looks
    )
