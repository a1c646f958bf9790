"""The joining and capitals that every layer's sentences need."""

import re
from collections.abc import Iterable
from typing import Any


def join_words(words: Iterable[Any]) -> str:
    """A list as in a sentence, with a comma before its last part if "and" alone would mislead.

    >>> join_words(["RRA", "LRA", "REO"]), join_words(["left and right psoas", "multifidus"])
    ('RRA, LRA and REO', 'left and right psoas, and multifidus')
    """
    *first, last = [str(word) for word in words] or [""]
    comma = "," * any(" and " in each for each in (*first, last))
    return f"{', '.join(first)}{comma} and {last}" if first else last


def capital(words: str) -> str:
    """`words` with a first capital, and the rest as it is."""
    return words[:1].upper() + words[1:]


def counted(number: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "trial"), counted(3, "trial")
    ('1 trial', '3 trials')
    """
    return f"{number} {noun}{'' if number == 1 else 's'}"


def joint_words(joint: str) -> str:
    """A joint as clinicians write it.

    >>> joint_words("T12L1"), joint_words("knee"), joint_words("hip_flexion_r")
    ('T12/L1', 'knee', 'right hip flexion')
    """
    if sided := re.fullmatch(r"(.+)_([rl])", joint):
        joint = f"{'right' if sided[2] == 'r' else 'left'} {sided[1]}"
    return re.sub(r"^([TL]\d+)([LS]\d)$", r"\1/\2", joint).replace("_", " ")
