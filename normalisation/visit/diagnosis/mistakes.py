"""The kinds of mistake that are sought, and the words for the trials that they name."""

from collections.abc import Sequence

from normalisation.data.findings import FAULT, Finding, Spoils
from normalisation.data.wording import join_words
from normalisation.signal.visit_quality import SIDES_SWAPPED
from normalisation.visit.diagnosis.efforts import Effort

DUPLICATE = "recording entered twice"
MASS_IN_POUNDS = "mass probably in pounds"
WEIGHT_IN_POUNDS = "weight probably in pounds"
HARNESS = "unlikely harness height"
NOT_ZEROED = "load not zeroed"
SENSOR_LIMIT = "sensor limit"
CLOCKS = "EMG and load out of step"
DIRECTION = "wrong direction"
SWAPPED = "channels swapped"
LOAD_UNIT = "load probably in another unit"
AMPLIFIER = "amplifier gain changed"
PER_KILOGRAM = "moments probably per kilogram"
SLOW_RATE = "sampling rate too low"
ELECTRODE = "electrode changed"
FATIGUE = "fatigue"
MISMATCH = "EMG does not match the load"
UNSCALED = "model not scaled"
OTHER_MASS = "model of another mass"
IN_RADIANS = "angles probably in radians"
OUT_OF_RANGE = "angles beyond the model's range"
GROUND_TWICE = "ground counted twice"
NO_GROUND = "ground not counted"
FLIPPED = "moment probably flipped"
ISSUES = (
    *(DUPLICATE, MASS_IN_POUNDS, HARNESS, CLOCKS, NOT_ZEROED, SENSOR_LIMIT, DIRECTION, SWAPPED),
    *(SIDES_SWAPPED, LOAD_UNIT, PER_KILOGRAM, SLOW_RATE, AMPLIFIER, ELECTRODE, FATIGUE, MISMATCH),
    *(WEIGHT_IN_POUNDS, UNSCALED, OTHER_MASS, IN_RADIANS, OUT_OF_RANGE, GROUND_TWICE, NO_GROUND),
    FLIPPED,
)
SWAPS = (SWAPPED, SIDES_SWAPPED)  # their channels come pair by pair

_MOST_FILES = 3


def mistake(
    kind: str,
    sentence: str,
    evidence: str,
    remedy: str,
    spoils: Spoils,
    trials: Sequence[int] = (),
    channels: Sequence[str] = (),
    *,
    setting: str = "",
    suggested: Sequence[str | float] = (),
) -> Finding:
    """One explanation that the data support. `sentence` is short enough to open a verdict."""
    where = tuple(channels), tuple(trials)
    found = Finding(kind, FAULT, sentence, remedy, *where, spoils=spoils, evidence=evidence)
    return found._replace(setting=setting, suggested=tuple(suggested))


def positions(efforts: Sequence[Effort]) -> tuple[int, ...]:
    """Where these trials stand among the visit's."""
    return tuple(effort.position for effort in efforts)


def which(chosen: Sequence[Effort], every: Sequence[Effort]) -> str:
    """Some trials in few words: by their role if they are all of it, or else by their files."""
    roles = dict.fromkeys(effort.role for effort in chosen)
    if len(chosen) > 1 and len(chosen) == sum(effort.role in roles for effort in every):
        return f"the {join_words(roles)} trials"
    files = list(dict.fromkeys(short_name(effort, every) for effort in chosen))
    if len(files) > _MOST_FILES:
        return f"{files[0]} and {len(files) - 1} other trials"
    return join_words(files)


def short_name(effort: Effort, every: Sequence[Effort]) -> str:
    """A trial's file without its folder, or with as much more as tells it from the others."""
    name = _base(effort.file)
    alike = [other.file for other in every if _base(other.file) == name]
    if len(alike) == 1:
        return name
    if alike.count(effort.file) == 1:
        return effort.file
    return f"{name} ({effort.task or effort.role} {effort.repetition})"


def _base(file: str) -> str:
    return file.replace("\\", "/").rpartition("/")[2]
