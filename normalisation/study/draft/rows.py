"""The rows of a drafted `trials.csv`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from normalisation.study.channel_names import meaning_of
from normalisation.study.draft.joints import MOMENTS, POSTURE
from normalisation.study.draft.partners import partner_columns
from normalisation.study.draft.people import People
from normalisation.study.draft.remarks import listed
from normalisation.study.draft.sessions import find_sessions
from normalisation.study.draft.survey import FORCE, Survey
from normalisation.study.draft.task_names import task_names
from normalisation.study.path_labels import Label, is_load_level, label_of, role_of
from normalisation.study.roles import (
    HAS_MOMENTS,
    OTHER_WORDS,
    SET_ASIDE,
    TWO_ROLES,
    Verdict,
    is_set_aside,
    judge_role,
)
from normalisation.study.schema import UNFILLED

Row = dict[str, Any]
Partners = Mapping[str, list[Survey]]


def trial_rows(
    recordings: Sequence[Survey],
    people: People,
    partners: Sequence[dict[str, list[Survey]]],
    has_models: bool,
) -> tuple[list[Row], list[Verdict], list[str]]:
    """A row for each recording, what was thought of its role, and remarks."""
    sessions, paths = find_sessions(people.subjects, people.paths)
    labels = [label_of(parts) for parts in paths]
    common = set.intersection(*(set(label.rest) for label in labels)) if len(labels) > 1 else set()
    loads = [_has_load(*pair) for pair in zip(recordings, partners, strict=True)]
    verdicts = [
        _with_moments(judge_role(parts, load, common), parts, recording, own)
        for parts, load, recording, own in zip(paths, loads, recordings, partners, strict=True)
    ]
    named = {
        subject
        for subject, label, verdict in zip(people.subjects, labels, verdicts, strict=True)
        if label.role and verdict == Verdict("calibration")
    }
    verdicts = [
        _in_context(*each, each[-1] in named)
        for each in zip(verdicts, labels, recordings, people.subjects, strict=True)
    ]
    if has_models:
        verdicts = [
            _with_model(verdict, label, own, subject in named)
            for verdict, label, own, subject in zip(
                verdicts, labels, partners, people.subjects, strict=True
            )
        ]
    # A trial in doubt keeps its whole name: "walk_max" is not one more "walk".
    labels = [
        label._replace(role="task", direction="") if doubt not in ("", OTHER_WORDS) else label
        for label, (_, doubt) in zip(labels, verdicts, strict=True)
    ]
    names = task_names(paths, labels)
    rows, directions = [], []
    for at, (recording, label, own) in enumerate(zip(recordings, labels, partners, strict=True)):
        subject, verdict = people.subjects[at], verdicts[at]
        # Among other words and with no force, "lateral" or "flexion" need not be the trunk's.
        is_effort = loads[at] or verdict.role == "calibration" or not label.rest
        directions.append(label.direction * is_effort)
        row: Row = {"subject": subject or UNFILLED, "session": sessions[at]}
        row["role"] = UNFILLED if verdict.doubt else verdict.role
        row["task"], row["repetition"] = names[at]
        needs_direction = row["role"] == "calibration" and MOMENTS not in own
        if needs_direction and not label.direction and not is_of_limbs(recording):
            row["task"] = UNFILLED
        row |= {"file": recording.file.as_posix(), "sheet": recording.sheet}
        rows.append(row | partner_columns(own))
    _name_by_direction(rows, directions, labels)
    _number_repetitions(rows)
    return rows, verdicts, _remarks(recordings, rows, verdicts)


def is_of_limbs(recording: Survey) -> bool:
    """Whether its channels name muscles, and none of the trunk."""
    meanings = [meaning_of(name, recording.emg) for name in recording.emg]
    is_trunk = any(each.site or each.drives for each in meanings)
    return not is_trunk and any(each.muscle for each in meanings)


def _has_load(recording: Survey, partners: Partners) -> bool:
    # The forces beside markers are the floor's, unless one stands alone.
    in_file = bool(recording.efforts) or (recording.has_force and not recording.has_markers)
    return in_file or FORCE in partners


def _with_moments(
    verdict: Verdict, parts: Sequence[str], recording: Survey, own: Partners
) -> Verdict:
    """With the spine's moments any movement can calibrate, and only its name can say so."""
    if MOMENTS not in own or verdict.doubt == SET_ASIDE:
        return verdict
    is_named = any(role_of(part) == "calibration" and "calib" in part.lower() for part in parts)
    if is_named and verdict.role in ("calibration", "task"):
        return Verdict("calibration")
    if verdict == Verdict("task") and not is_of_limbs(recording):
        return Verdict("calibration", HAS_MOMENTS)
    return verdict


def _in_context(
    verdict: Verdict, label: Label, recording: Survey, subject: str, names_calibrations: bool
) -> Verdict:
    """A lab that names its calibrations means something else by the person's other trials."""
    if verdict.doubt == HAS_MOMENTS and names_calibrations:
        return Verdict("task")
    if verdict == Verdict("calibration") and not label.role:
        # At a limb, a bare "extension" is as often the maximal effort.
        return Verdict("calibration", OTHER_WORDS * (names_calibrations or is_of_limbs(recording)))
    if verdict == Verdict("maximum") and not subject:
        return Verdict("maximum", TWO_ROLES)  # Max may be the person.
    return verdict


def _with_model(verdict: Verdict, label: Label, own: Partners, names_calibrations: bool) -> Verdict:
    """With a model every movement calibrates that has moments and angles, unless others say so."""
    if names_calibrations or not (verdict.role == "task" or verdict.doubt == HAS_MOMENTS):
        return verdict
    if not {MOMENTS, POSTURE} <= set(own):
        return Verdict("task")
    return Verdict("calibration", SET_ASIDE * is_set_aside(label))


def _name_by_direction(
    rows: Sequence[Row], directions: Sequence[str], labels: Sequence[Label]
) -> None:
    """Call an effort by its direction, unless that would make one task of different ones."""
    kinds = defaultdict(set)
    for row, direction, label in zip(rows, directions, labels, strict=True):
        if row["role"] in ("task", UNFILLED):
            uncounted = 0 if row["repetition"] else label.repetition
            kinds[direction].add((label.rest, uncounted))
    for row, direction, label in zip(rows, directions, labels, strict=True):
        if direction and (row["role"] not in ("task", UNFILLED) or len(kinds[direction]) == 1):
            row["task"], row["repetition"] = direction, label.repetition


def _number_repetitions(rows: Sequence[Row]) -> None:
    """Keep the numbers in the names where they tell a task's trials apart; else count."""
    series = defaultdict(list)
    for row in rows:
        series[row["subject"], row["session"], row["role"], row["task"]].append(row)
    for members in series.values():
        if len({row["repetition"] for row in members} - {0}) < len(members):
            for number, row in enumerate(members, 1):
                row["repetition"] = number


def _remarks(
    recordings: Sequence[Survey], rows: Sequence[Row], verdicts: Sequence[Verdict]
) -> list[str]:
    doubted = defaultdict(list)
    for recording, verdict in zip(recordings, verdicts, strict=True):
        doubted[verdict.doubt].append(recording.name)
    doubted.pop("", None)
    remarks = [
        remark
        for doubt, names in doubted.items()
        for remark in listed(f'The role is "?" where a trial {doubt}', names)
    ]
    levels = [row["task"] for row in rows if is_load_level(row["task"])]
    return remarks + listed("Not taken for maximal efforts", levels, 20)
