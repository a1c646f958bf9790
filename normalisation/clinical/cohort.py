"""What the clinical pages share about a cohort: its overview, its warnings and its tables."""

from collections.abc import Iterable, Mapping, Sequence
from math import ceil
from typing import NamedTuple

from normalisation.report.text import join_words
from normalisation.study.model import Visit

LEVELS = ("good", "none", "caution", "bad")

_MOST_NAMED = 6
_MOST_COLUMNS = 6


class Cell(NamedTuple):
    """A finding in a word or two. Its level, one of `LEVELS`, gives it a shape and a colour."""

    level: str
    words: str
    detail: str = ""


class Summary(NamedTuple):
    """What shows of a visit while it is folded. `cells` are by row and column of the overview."""

    visit: Visit
    control: bool
    level: str
    headline: str
    cells: Mapping[str, Mapping[str, Cell]]
    warnings: Sequence[str]


class Cohort(NamedTuple):
    """The visits' summaries, with the controls last."""

    summaries: list[Summary]

    @property
    def column_groups(self) -> list[list[str]]:
        """The overview's columns, in even groups that each fit across a page."""
        rows = (row for each in self.summaries for row in each.cells.values())
        columns = list(dict.fromkeys(column for row in rows for column in row))
        width = ceil(len(columns) / ceil(len(columns) / _MOST_COLUMNS)) if columns else 1
        return [columns[first : first + width] for first in range(0, len(columns), width)]

    @property
    def people(self) -> int:
        return len({each.visit.subject for each in self.summaries})

    @property
    def latest(self) -> list[Summary]:
        """Each patient's last visit, or else each control's; the most notable first."""
        own = [each for each in self.summaries if not each.control] or self.summaries
        last = {each.visit.subject: each for each in own}.values()
        return sorted(last, key=lambda each: -LEVELS.index(each.level))

    @property
    def warnings(self) -> list[str]:
        return warnings_by_visit({each.visit: each.warnings for each in self.summaries})


def cohort_of(summaries: Iterable[Summary]) -> Cohort:
    """The cohort in the order of its page."""
    return Cohort(sorted(summaries, key=lambda each: each.control))


def worst(levels: Iterable[str]) -> str:
    """The level that most needs attention.

    >>> worst(["good", "bad", "caution"])
    'bad'
    """
    return max(levels, key=LEVELS.index)


def warnings_by_visit(warnings: Mapping[Visit, Sequence[str]]) -> list[str]:
    """Each distinct warning once, with the visits that it is about."""
    about: dict[str, list[Visit]] = {}
    for visit, own in warnings.items():
        for warning in dict.fromkeys(own):
            about.setdefault(warning, []).append(visit)
    everybody = max(len(warnings), _MOST_NAMED + 1)
    return [
        f"{'Everybody' if len(visits) == everybody else join_words(visits)}: {warning}"
        for warning, visits in about.items()
    ]
