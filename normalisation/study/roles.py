"""The role that a trial's path gives it, and the doubt if it may as well have another."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from normalisation.study.channel_names import SIDE_WORDS, meaning_of
from normalisation.study.path_labels import OTHER_JOINTS, Label, label_of, names_movement, role_of

SET_ASIDE = "may be a practice, a check or a failed attempt"
OTHER_WORDS = "has a direction and a load, but its name does not say that it calibrates"
TWO_ROLES = "has a name that fits more than one role"
NO_EFFORT = "is named like a calibration, but may be a sensor's or the markers'"
HAS_MOMENTS = "has joint moments, so it can calibrate or be a task"

_SET_ASIDE = re.compile(
    r"practi[cs]e|warm(up)?|famil\w*|training|try|dummy|pilot|demo|check|validation|verif\w*"
    r"|fatigued?|endurance|after|bad|fail(ed)?|abort(ed)?|wrong|invalid|discard(ed)?|exclude[d]?"
    r"|reject(ed)?|unused|old|no|not|non|norm|normali[sz]ed"
)
# These say how an effort was made, and not what it was for.
_MANNER = re.compile(
    r"iso|isom|isometric|static|cable|pull|effort|exertion|contraction|grip|holds?"
)


class Verdict(NamedTuple):
    """The likeliest role. With a `doubt`, which ends a sentence about the trial, a draft asks."""

    role: str
    doubt: str = ""


def judge_role(parts: Sequence[str], has_load: bool, common: Collection[str] = ()) -> Verdict:
    """The role of the trial at this path. `common` words are in every path, and so say nothing.

    >>> [judge_role([name], has_load=True).doubt == "" for name in ("Ext_1", "Fatigue_Ext")]
    [True, False]
    """
    label = label_of(parts)
    role = label.role or ("calibration" if label.direction and has_load else "task")
    in_folder = {role_of(part) for part in parts[:-1]} & {"mvc", "maximum", "calibration"}
    if role == "task" and not (in_folder and names_movement(parts[-1])):
        return Verdict(role)
    if is_set_aside(label):
        return Verdict(role, SET_ASIDE)
    if role == "task":
        return Verdict(role, TWO_ROLES)
    own = [w for w in label.rest if not _MANNER.fullmatch(w) and (w not in common or w == "test")]
    if not label.role:
        # "Ext_30" is a load or an angle sooner than a thirtieth repetition.
        is_level = label.repetition >= 10 and label.repetition % 5 == 0
        return Verdict(role, OTHER_WORDS * bool(own or is_level))
    if role == "calibration" and "test" in own:
        return Verdict(role, SET_ASIDE)
    if _fits_another(label, own):
        return Verdict(role, TWO_ROLES)
    is_effort = label.direction or (has_load and "ramp" in "".join(parts).lower())
    return Verdict(role, NO_EFFORT * (role == "calibration" and not is_effort))


def is_set_aside(label: Label) -> bool:
    """Whether a trial's name marks it as a practice, a check or a failure."""
    return any(map(_SET_ASIDE.fullmatch, label.rest))


def _fits_another(label: Label, words: Sequence[str]) -> bool:
    """As "max_speed", "walk_ramp" and "flex_relax" do, which are tasks."""
    if label.role == "maximum" and not any(re.fullmatch(OTHER_JOINTS, word) for word in words):
        rest = [word for word in words if word not in SIDE_WORDS and not word.isdecimal()]
        return bool(rest) and not meaning_of(" ".join(rest)).known
    if label.role == "rest":  # One rests sitting or standing.
        moves = [word for word in words if not re.match("sit|stand", word)]
        return bool(label.direction) or any(map(names_movement, moves))
    return label.role not in ("reference", "m-wave") and any(map(names_movement, words))
