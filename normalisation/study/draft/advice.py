"""What to do with a draft: what it still needs, and the command that suits its trials."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from normalisation.study.draft.survey import Survey
from normalisation.study.path_labels import names_movement
from normalisation.study.schema import UNFILLED

Rows = Sequence[Mapping[str, Any]]

_WALK = re.compile(r"(?i)walk|gait|running")


class Advice(NamedTuple):
    """`command` lacks only the study and the output, as in "normalise --method mvc"."""

    command: str
    lines: list[str]


def are_walks(recordings: Sequence[Survey], rows: Rows) -> bool:
    """Whether every task is a walk: by its name or, if that tells no movement, by its strides."""
    strides = defaultdict(list)
    for recording, row in zip(recordings, rows, strict=True):
        if row["role"] == "task":
            strides[row["task"]].append(recording.has_strides)
    return bool(strides) and all(
        _WALK.search(task) or (any(found) and not names_movement(task))
        for task, found in strides.items()
    )


def advise(
    rows: Rows,
    may_calibrate: bool,
    is_trunk: bool,
    walks: Sequence[Survey] = (),
    has_models: bool = False,
) -> Advice:
    """The advice for these trials. `walks` are the tasks' recordings, if all of them are walks."""
    lines = []
    if any(row["role"] == UNFILLED for row in rows):
        lines.append(
            'For each role "?" in trials.csv, write calibration (it sets the gains), mvc, '
            "reference, rest or task, or delete the row."
        )
    if may_calibrate and has_models:
        lines.append(
            "Give each person's mass_kg in subjects.csv, to check that their model is scaled."
        )
    if may_calibrate:
        anatomy = "Give each person's sex, age, height and mass in subjects.csv: they choose the "
        return Advice("fit", lines + [anatomy + "anatomy."] * is_trunk)
    if any(row.get("moments_file") for row in rows):
        lines.append(
            "Gains from these moments need the joint angles, and each person's scaled OpenSim "
            "model (.osim) in this folder or a table of muscles under [anatomy] in study.toml."
        )
    normalise = f"normalise --method {_method(rows)}"
    if not any(each.has_strides for each in walks):
        hint = (
            'These are walks, but the files show no heel strikes. For "spinegain gait", give '
            "events_file and speed_m_s in trials.csv, and leg_length_m in subjects.csv."
        )
        return Advice(normalise, lines + [hint] * bool(walks))
    lines.append(f'These are walks. For amplitudes in place of strides, use "{normalise}".')
    lines.append(
        'Give each person\'s leg_length_m in subjects.csv, and the group "control" to the healthy '
        "people, of whom a standard needs six."
    )
    if not all(each.has_markers for each in walks):
        lines.append("Give each walk's speed_m_s in trials.csv.")
    if bare := [each.name for each in walks if not each.has_strides]:
        lines.append(
            f"No whole stride was found in {len(bare)} of the walks, such as {bare[0]}. Give "
            "those an events_file in trials.csv, or delete their rows."
        )
    return Advice("gait", lines)


def _method(rows: Rows) -> str:
    """The best normalisation that the roles of every visit allow."""
    roles = defaultdict(set)
    for row in rows:
        roles[row["subject"], row.get("session")].add(row["role"])
    needs = {"mvc": {"mvc", "maximum"}, "peak": {"task", UNFILLED}}
    return next(
        (name for name in needs if all(needs[name] & own for own in roles.values())), "none"
    )
