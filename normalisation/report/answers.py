"""The questions that a comparison's study can ask, each with its answer, and a finding first."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from normalisation.methods.comparison.advice import Advice
from normalisation.methods.comparison.visit import BASELINE
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.report import findings as outcome
from normalisation.report import further as others
from normalisation.report import left_right
from normalisation.report.findings import Conclusion
from normalisation.report.outcomes import outcome_words
from normalisation.report.spine.trial_text import load_words
from normalisation.report.text import some_of
from normalisation.study.model import Study
from normalisation.visit.analysis.findings import Findings

WHICH_METHOD = "Which method suits which question?"


class Answer(NamedTuple):
    """`level` is the colour of its box; `found` says that something differs."""

    question: str
    headline: str
    lines: list[str]
    level: str
    found: bool = False


def study_answers(
    study: Study,
    findings: Findings,
    further: Findings | None,
    sides: pd.DataFrame | None,
    advice: Sequence[Advice],
    mistaken: Sequence[str],
) -> list[Answer]:
    """There is at least one. `mistaken` names the visits with a suspected mistake."""
    answers = []
    if sides is not None and (said := left_right.side_conclusion(sides)):
        found = sides["differs"][sides["method"] != BASELINE].any()
        answers.append(Answer(left_right.QUESTION, *said, bool(found)))
    differences = findings.differences
    # Two controls may be there only to check the study's other question by.
    is_aside = bool(answers) and too_few(differences)
    if (len(differences) or _meant_to_compare(study)) and not is_aside:
        said = outcome.conclusion(differences, study.channels)
        lines = said.lines + findings.messages
        found = bool(differences["differs"].any())
        answers.append(Answer(outcome.QUESTION, said.headline, lines, said.level, found))
    if further is not None and further.differences["differs"].any():
        answers.append(Answer(others.QUESTION, *others.further_conclusion(study, further), True))
    answers.sort(key=lambda each: not each.found)
    answers = [
        each._replace(lines=[f"The outcome: {chosen_outcome(study)}.", *each.lines])
        if each.question == outcome.QUESTION and len(answers) > 1
        else each
        for each in answers
    ]
    if not answers or any(each.is_asked for each in advice):
        answers.append(Answer(WHICH_METHOD, *_advised(advice)))
    if not mistaken:
        return answers
    warning = f"A mistake is suspected in {some_of(list(mistaken))}, and may distort this answer."
    return [each._replace(lines=[warning, *each.lines], level="caution") for each in answers]


def too_few(differences: pd.DataFrame) -> bool:
    """Whether every test has just two people on a side, and so next to no chance of a finding."""
    tested = differences.dropna(subset="p")
    is_small = tested[["n", "n_reference"]].min(axis=1) <= 2
    return bool(len(tested) and is_small.all() and not tested["differs"].any())


def chosen_outcome(study: Study) -> str:
    """What is compared between groups or sessions."""
    settings = study.section("outcomes", OutcomeSettings)
    return load_words(settings.spine_load) if settings.spine_load else outcome_words(settings)


def answer(advice: Advice) -> str:
    """The answer to a question about the methods, in a few words."""
    if not advice.methods:
        return "these data cannot decide"
    return f"use {' or '.join(advice.methods)}{', with care' * advice.with_care}"


def _meant_to_compare(study: Study) -> bool:
    """Whether the study has groups or sessions, so that a comparison is owed or its reason."""
    has_groups = any(subject.group for subject in study.subjects.values())
    return has_groups or any(visit.session for visit in study.visits())


def _advised(advice: Sequence[Advice]) -> Conclusion:
    asked = sorted((each for each in advice if each.is_asked), key=lambda each: not each.methods)
    if not asked:
        return Conclusion("This study has too little to judge the methods by.", [])
    if not asked[0].methods:
        return Conclusion("These data cannot decide between the methods.", [])
    first, *rest = (f"{each.question}: {answer(each)}." for each in asked if each.methods)
    return Conclusion(first, rest, "caution" if any(each.with_care for each in asked) else "good")
