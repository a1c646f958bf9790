"""The report of `fit` or `normalise`: everybody at a glance, then a section for each visit."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from normalisation.report.meaning import method_meaning, method_title
from normalisation.report.method.everybody import (
    glance,
    other_notes,
    shared_limits,
    shared_remarks,
)
from normalisation.report.method.verdict import Verdict
from normalisation.report.page import write_page
from normalisation.study.model import Study, Visit
from normalisation.visit.run.cohort import Failure

if TYPE_CHECKING:
    from normalisation.report.method.opening import Opening

_LEVELS = {"good": "Passed", "caution": "Take care", "bad": "Do not use"}


class Preface(NamedTuple):
    """A question that heads the page, and its answer, which stands before all else."""

    title: str
    html: str


def write_method_page(
    path: Path,
    study: Study,
    method: str,
    outcomes: Mapping[Visit, Verdict | Failure],
    section: Callable[[Visit], str],
    results: str = "",
    paper: str = "",
    *,
    opening: "Opening | None" = None,
    factors: pd.DataFrame,
    preface: Preface | None = None,
) -> None:
    """Write the page, asking `section` for one visit's HTML at a time.

    `results` is the HTML of the outcomes of all visits together, and `paper` that of the
    cohort's tables and methods. A cohort has an `opening`; `factors` is everybody's table of them.
    """
    visits = {visit: each for visit, each in outcomes.items() if isinstance(each, Verdict)}
    failures = {visit: each for visit, each in outcomes.items() if isinstance(each, Failure)}
    levels = [verdict.level for verdict in visits.values()]
    counts = {
        "with no fault found": levels.count("good"),
        "to be used with care": levels.count("caution"),
        "not to be used": levels.count("bad"),
        "without a result": len(failures),
    }
    noun = "sessions" if any(visit.session for visit in outcomes) else "people"
    tally = ", ".join(f"{count} {words}" for words, count in counts.items() if count)
    write_page(
        path,
        "method_page.html",
        title=method_title(method),
        meaning=method_meaning(method),
        simulated=study.simulated,
        level=max([*levels, "bad" if failures else "good"], key=list(_LEVELS).index),
        level_words=_LEVELS,
        headline=f"{len(outcomes)} {noun}: {tally}." if len(outcomes) > 1 else "",
        visits=visits,
        anchors={visit: f"visit-{number}" for number, visit in enumerate(visits, 1)},
        groups={visit: study.subjects[visit.subject].group or "" for visit in visits},
        opening=opening,
        preface=preface,
        urgent=shared_remarks({v: [each.headline] for v, each in visits.items() if each.urgent}),
        glance=glance(visits, _intervals(factors)),
        spared=shared_remarks({visit: each.weaker for visit, each in visits.items()}),
        limits=shared_limits(visits),
        warnings=shared_remarks(
            {v: [*each.faults(), *each.messages] for v, each in visits.items()}
        ),
        filled=shared_remarks({visit: other_notes(each) for visit, each in visits.items()}),
        failures=failures,
        section=section,
        results=results,
        paper=paper,
        notes=study.notes,
    )


def _intervals(factors: pd.DataFrame) -> dict[tuple[Visit, str], str]:
    """Each gain's 95 % interval to two digits, by visit and channel."""
    if "gain_low" not in factors:
        return {}
    return {
        (Visit(row["subject"], row.get("session", "")), row["channel"]): "–".join(
            f"{float(format(row[end], '.2g')):g}".replace("inf", "∞")
            for end in ("gain_low", "gain_high")
        )
        for row in factors.dropna(subset=["gain_low", "gain_high"]).to_dict("records")
    }
