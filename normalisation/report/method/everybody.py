"""A cohort in one view: a row for each visit, a column for each muscle, and every warning."""

from collections import Counter
from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import NamedTuple

from normalisation.data.findings import FAULT
from normalisation.data.wording import capital
from normalisation.gain.status import MEANINGS
from normalisation.report.meaning import status_words
from normalisation.report.method.verdict import Verdict
from normalisation.report.text import some_of
from normalisation.study.model import Visit

_SIDE_ORDER = ("left", "right", "")
_MOST_SPARED = 2


class Cell(NamedTuple):
    """`letters` stand for a channel's faults and limits; `about` spells them out."""

    letters: str
    about: str
    is_faulty: bool
    interval: str = ""


class Glance(NamedTuple):
    """The table of everybody. A cell is None where a visit lacks the channel."""

    muscles: dict[str, list[str]]  # the heading of each of a muscle's columns
    rows: dict[Visit, list[Cell | None]]
    key: dict[str, str]  # each letter's doubt, the commonest first


class Limit(NamedTuple):
    """A limit of the efforts, and the visits that have it."""

    visits: tuple[Visit, ...]
    text: str


def glance(
    visits: Mapping[Visit, Verdict], intervals: Mapping[tuple[Visit, str], str] | None = None
) -> Glance:
    """The status of each channel in each visit, with the two sides of a muscle together.

    Where a visit's channel has one of `intervals`, that stands for the limits of the efforts.
    """
    intervals = intervals or {}
    muscles: dict[str, dict[str, str]] = {}
    statuses: dict[Visit, dict[str, list[str]]] = {visit: {} for visit in visits}
    faulty = set()
    for visit, verdict in visits.items():
        for channel, side, muscle, kinds, severity in verdict.channels:
            if severity == FAULT:
                faulty.add((visit, channel))
            muscles.setdefault(capital(muscle) or channel, {})[channel] = side
            statuses[visit][channel] = list(kinds)
    marked = {
        (visit, channel): [kind for kind in kinds if kind not in MEANINGS]
        * ((visit, channel) in faulty)
        if (visit, channel) in intervals
        else kinds
        for visit, own in statuses.items()
        for channel, kinds in own.items()
    }
    counts = Counter(each for kinds in marked.values() for each in kinds)
    letters = {phrase: _letter(at) for at, (phrase, _) in enumerate(counts.most_common())}
    columns = {muscle: _columns(sides) for muscle, sides in muscles.items()}

    def cell(visit: Visit, channel: str) -> Cell | None:
        if (doubts := statuses[visit].get(channel)) is None:
            return None
        marks = " ".join(sorted(letters[phrase] for phrase in marked[visit, channel]))
        about, interval = (
            status_words(doubts) or "passed the checks",
            intervals.get((visit, channel)),
        )
        return Cell(marks, about, (visit, channel) in faulty, interval or "")

    return Glance(
        {muscle: list(own.values()) for muscle, own in columns.items()},
        {
            visit: [cell(visit, channel) for each in columns.values() for channel in each]
            for visit in statuses
        },
        {letter: _explained(phrase) for phrase, letter in letters.items()},
    )


def shared_remarks(remarks: Mapping[Visit, Sequence[str]]) -> dict[tuple[Visit, ...], list[str]]:
    """Each distinct remark once, under the visits that it is about; the commonest first."""
    about: dict[str, dict[Visit, None]] = {}
    for visit, own in remarks.items():
        for remark in own:
            about.setdefault(remark, {})[visit] = None
    shared: dict[tuple[Visit, ...], list[str]] = {}
    for remark, visits in sorted(about.items(), key=lambda each: -len(each[1])):
        shared.setdefault(tuple(visits), []).append(remark)
    return shared


def spared_lines(visits: Mapping[Visit, Verdict]) -> list[str]:
    """The muscles that most often work less than their other side, and in whom."""
    who: dict[str, list[str]] = {}
    for visit, verdict in visits.items():
        for name in verdict.weaker:
            who.setdefault(name, []).append(str(visit))
    return [
        f"The {name} {'work' if name.endswith('muscles') else 'works'} less than the other side "
        f"in {f'{len(own)} of {len(visits)}: ' * (len(visits) > 1)}{some_of(own)}."
        for name, own in sorted(who.items(), key=lambda each: -len(each[1]))[:_MOST_SPARED]
    ]


def shared_limits(visits: Mapping[Visit, Verdict]) -> list[Limit]:
    """Each kind of limit once, the commonest first. Its numbers are in each person's section."""
    kinds: dict[str, dict[Visit, str]] = {}
    for visit, verdict in visits.items():
        for kind, text in verdict.limits:
            kinds.setdefault(kind or text, {}).setdefault(visit, text)
    limits = []
    for kind, texts in sorted(kinds.items(), key=lambda each: -len(each[1])):
        first, text = next(iter(texts.items()))
        if kind in MEANINGS:
            text = f"Some gains are {kind}: each {MEANINGS[kind]}."
        elif len(set(texts.values())) > 1:
            text = f"For example, in {first}: {text}"
        limits.append(Limit(tuple(texts), text))
    return limits


def other_notes(verdict: Verdict) -> list[str]:
    """A visit's notes, without those that are among its warnings."""
    return [note for note in verdict.notes if note not in verdict.warnings()]


def _explained(phrase: str) -> str:
    meaning = f": the gain {MEANINGS[phrase]}" if phrase in MEANINGS else ""
    return f"{capital(status_words([phrase]))}{meaning}."


def _columns(sides: Mapping[str, str]) -> dict[str, str]:
    """The heading of each channel of a muscle: its side, if that tells it from the others."""
    ordered = sorted(sides, key=lambda channel: _SIDE_ORDER.index(sides[channel]))
    by_side = len(set(sides.values())) == len(sides)
    return {channel: sides[channel] if by_side else channel for channel in ordered}


def _letter(at: int) -> str:
    """A to Z, without the L and R that would pass for sides, and then numbers."""
    letters = ascii_uppercase.replace("L", "").replace("R", "")
    return letters[at] if at < len(letters) else str(at + 1)
