"""Channels and groups of channels by the names of their muscles."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from normalisation.data.settings import fold_key
from normalisation.data.wording import capital, join_words
from normalisation.gain.refits import Pair
from normalisation.gain.sites import spine_sites
from spinemodel import STANDARD_SITES
from spinemodel.names import ABDOMINALS

_BACK = {*STANDARD_SITES["RTE"].muscles, *STANDARD_SITES["RLE"].muscles}
_SITE_WORDS = {
    frozenset(STANDARD_SITES["RTE"].muscles): "thoracic erector spinae",
    frozenset(STANDARD_SITES["RLE"].muscles): "lumbar erector spinae",
    frozenset(ABDOMINALS): "abdominal wall",
}
_GROUPS = {"back muscles": _BACK, "abdominal muscles": set(ABDOMINALS)}


class Group(NamedTuple):
    """Channels that work together, by side."""

    name: str
    left: list[int]
    right: list[int]


class Names:
    """Words for the channels of one visit."""

    def __init__(self, trial: xr.Dataset) -> None:
        self.channels = [str(name) for name in trial["channel"].values]
        self._spine = list(spine_sites(trial).values())
        blank = [""] * len(self.channels)
        sides, muscles = (
            trial[key].values.tolist() if key in trial.coords else blank
            for key in ("side", "muscle")
        )
        if self._spine:
            sides = [site.side for site in self._spine]
            muscles = [muscle_words(site.muscles) for site in self._spine]
        self.sites = [(side, spoken(muscle)) for side, muscle in zip(sides, muscles, strict=True)]

    def labels(self) -> dict[str, str]:
        """Each channel as a heading, as in "Left soleus (LSOL)"."""
        pairs = zip(self.channels, self.sites, strict=True)
        return {channel: channel_label(channel, *site) for channel, site in pairs}

    def one(self, index: int | np.integer) -> str:
        """A channel's side and muscle, or its own name where those do not tell it from another."""
        side, muscle = label = self.sites[index]
        known = side and muscle and self.sites.count(label) == 1
        return f"the {side} {muscle}" if known else self.channels[index]

    def listed(self, where: np.ndarray | Sequence[int]) -> str:
        """The channels at these positions, or where this is true, with each side named once."""
        sides: dict[str, set[str]] = {}
        codes = []
        for index in np.arange(len(self.channels))[where]:
            if self.one(index) == self.channels[index]:
                codes.append(self.channels[index])
            else:
                side, muscle = self.sites[index]
                sides.setdefault(muscle, set()).add(side)
        muscles: dict[str, list[str]] = {}
        for muscle, own in sides.items():
            muscles.setdefault(" and ".join(sorted(own)), []).append(muscle)
        return join_words(
            [*(f"the {side} {join_words(own)}" for side, own in muscles.items()), *codes]
        )

    def pairs(self, pairs: Sequence[Pair]) -> list[Group]:
        """Each muscle that is recorded on both sides."""
        return [
            Group(self.sites[left][1] or self.channels[left], [left], [right])
            for left, right in pairs
        ]

    def groups(self) -> list[Group]:
        """The back and the abdominal muscles, where several channels record them."""
        groups = []
        for name, muscles in _GROUPS.items():
            own = [index for index, site in enumerate(self._spine) if set(site.muscles) <= muscles]
            left = [index for index in own if self._spine[index].side == "left"]
            if len(own) > 1:
                groups.append(Group(name, left, [index for index in own if index not in left]))
        return groups

    def lack_other_side(self) -> np.ndarray:
        """The channels of a spine none of whose muscles is recorded on the other side."""
        lacking = [
            not any(other.side != side and {*other.muscles} & {*own} for other in self._spine)
            for side, own in self._spine
        ]
        return np.array(lacking or [False] * len(self.channels))

    def is_mirrored(self, group: Group) -> bool:
        """Whether the group has several channels a side, for the same muscles on both."""
        left, right = (
            sorted(muscle for index in side for muscle in self._spine[index].muscles)
            for side in (group.left, group.right)
        )
        return len(group.left) > 1 and left == right


def muscle_words(muscles: Iterable[str]) -> str:
    """What a physiotherapist calls the muscles under one electrode.

    >>> muscle_words(STANDARD_SITES["LTE"].muscles), muscle_words(["psoas", "multifidus"])
    ('thoracic erector spinae', 'multifidus with psoas')
    """
    own = frozenset(muscles)
    return _SITE_WORDS.get(own) or " with ".join(sorted(own)).replace("_", " ")


def spoken(muscle: str) -> str:
    """A value of the coordinate `muscle`, in words.

    >>> spoken("vastus_lateralis"), spoken("psoas+multifidus")
    ('vastus lateralis', 'multifidus with psoas')
    """
    return muscle_words(muscle.split("+"))


def site_name(muscle: str) -> str:
    """The plain name of a standard site of several muscles; any other `muscle` as it is."""
    return _SITE_WORDS.get(frozenset(muscle.split("+")), muscle)


def channel_label(channel: str, side: str, muscle: str) -> str:
    """A channel's side and muscle, and its own name if that says something else.

    >>> channel_label("LSOL", "left", "soleus"), channel_label("Soleus_L", "left", "soleus")
    ('Left soleus (LSOL)', 'Left soleus')
    """
    if fold_key(muscle) in ("", fold_key(spoken(channel))):
        return channel if side in channel.lower() else f"{capital(side)} {channel}"
    words = capital(f"{side} {muscle}".strip())
    rest = [
        word for word in re.findall(r"[^\W_]+", channel.lower()) if word not in (side, side[:1])
    ]
    return words if rest == muscle.lower().split() else f"{words} ({channel})"


def sentence(text: str) -> str:
    """`text` with a capital, unless it starts with a channel's own name."""
    return f"T{text[1:]}" if text.startswith("the ") else text
