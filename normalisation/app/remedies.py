"""The links and buttons of a finding or a failure. They follow from its record alone.

A button is an ordinary edit, so it can be undone. It is made for the study as it stands, which
may have changed since the run.
"""

from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from normalisation.app.checks import SETTINGS as SETTINGS_FILE
from normalisation.app.checks import SUBJECTS, TRIALS, Checked
from normalisation.app.fields import HEADINGS, SETTINGS, in_page_words
from normalisation.app.files.channels import describe
from normalisation.app.files.settings import value_at
from normalisation.data.findings import FAULT, NOTE, Finding, finding_rows
from normalisation.data.settings import fold_key
from normalisation.data.wording import capital, join_words
from normalisation.signal.saturation import CLIPPED
from normalisation.visit.diagnosis.mistakes import ISSUES, SWAPS

Action = dict[str, Any]

_DISMISSED = "dismissed_findings"
_LABELS = {
    "trials.true_load_unit": "Read this visit's load as {}",
    "trials.load_offset_s": "Shift the load to fit the EMG",
    "trials.task": "Change the task to {}",
    "trials.load_kg": "Read these weights as pounds",
    "subjects.mass_kg": "Change the mass to {}",
    "signal.remove_heartbeat": "Remove heartbeats",
    "signal.remove_mains": "Remove mains hum",
    "signal.high_pass_hz": "Filter out what is below {} Hz",
    "signal.zero_force": "Zero everybody's force at each trial's start",
    "signal.preset": "Treat all the EMG as an {}",
    "signal.tasks": "Smooth this task less",
    "gain.intervals": "Work out the intervals",
}
# A sensor has one unit all day, and its rest trials set the zero for the others.
_WHOLE_VISIT = "trials.true_load_unit"
_BUTTON_ALONE = ("signal.tasks", "gain.intervals")  # they have no field
_TABLES = {TRIALS: "Trials", SUBJECTS: "People"}
_MOST_LINKS = 4


class Scene(NamedTuple):
    """Where one visit stands in the study today.

    `rows` has the row of each trial that its findings count, or None for one that is gone.
    """

    checked: Checked
    subject: str = ""
    rows: Sequence[int | None] = ()
    is_everybody: bool = False  # every visit of the study has the finding at hand


def link(label: str, step: str, **params: Any) -> Action:
    return {
        "label": label,
        "step": step,
        "params": {k: v for k, v in params.items() if v is not None},
    }


def trial_name(row: int, checked: Checked) -> str:
    """A trial by its file, with only as much more as tells it from the others."""
    trial = checked.trials[row]
    name = PureWindowsPath(trial.file).name
    own = [each for each in checked.trials.values() if each.subject == trial.subject]
    alike = [each for each in own if PureWindowsPath(each.file).name == name]
    if any(each.file != trial.file for each in alike):
        name = trial.file
    is_shared = sum(each.file == trial.file for each in alike) > 1
    return name + f" ({trial.task or trial.role} {trial.repetition})" * is_shared


def actions_for(finding: Finding, scene: Scene) -> list[Action]:
    """What can be done about a finding: its remedy, its field, and the ways around it."""
    found = _at_its_field(finding, scene)
    if finding.severity == FAULT:
        found += _leaving_out([scene.rows[at] for at in finding.trials], scene)
    return found + (_dismissal(finding, scene) if finding.kind in ISSUES else [])


def _at_its_field(finding: Finding, scene: Scene) -> list[Action]:
    placed = [scene.rows[at] for at in finding.trials]
    found = [] if finding.is_dismissed else _remedy(finding, scene, placed)
    is_dead = finding.spoils == "everything" and finding.channels and not finding.setting
    if finding.setting == "channels" or is_dead:
        return found + _channel_links(finding.channels, scene.checked)
    if finding.setting == _WHOLE_VISIT:
        return [*found, link("Set it for everybody", "channels", field="load.true_unit")]
    if finding.setting and not (found and finding.setting in _BUTTON_ALONE):
        rows = [row for row in placed if row is not None]
        return found + field_link(finding.setting, scene, rows)
    return found


def field_link(setting: str, scene: Scene, rows: Sequence[int] = ()) -> list[Action]:
    """The link to the field of a setting or column. For a key without one, to the file's text."""
    table, _, key = setting.partition(".")
    if table in ("trials", "subjects"):
        row = _person(scene) if table == "subjects" else next(iter(rows), None)
        label = f"Go to “{HEADINGS.get(key, key)}”"
        return [link(label, "trials", table=table, row=row, column=key)]
    if field := SETTINGS.get(setting):
        return [link(f"Go to “{field.label}”", field.step, field=setting)]
    if setting == "channels":
        return [link("Go to Channels", "channels")]
    return [link("Edit study.toml as text", "text", file="study.toml")]


def trial_findings(
    findings: Sequence[Finding], checked: Checked, row: int, kept: tuple[float, float]
) -> list[dict[str, Any]]:
    """A row for each finding and channel of the trial that is shown, of which `kept` is used."""
    trial = checked.trials.get(row)
    scene, shown = Scene(checked, rows=[None if trial is None else row]), []
    for each in findings:
        # What clips is the strongest activity. Only a calibration is as true without it.
        may_crop = each.kind != CLIPPED or (trial is not None and trial.role == "calibration")
        actions = _crops(each, row, kept) * may_crop
        actions += _at_its_field(each._replace(trials=(0,)), scene)
        said = {"message": in_page_words(each.text), "actions": actions}
        shown += [own | said for own in finding_rows([each])]
    return shown


def _crops(finding: Finding, row: int, kept: tuple[float, float]) -> list[Action]:
    """The two ways to cut a finding's span out of the `kept` part of its trial."""
    if finding.severity == NOTE or finding.start_s is None or finding.end_s is None:
        return []
    # Rounded outwards, so that nothing of it is left.
    start_s, end_s = round(finding.start_s - 0.055, 2), round(finding.end_s + 0.055, 2)
    parts = [
        (start_s - kept[0], f"Keep only what is before {start_s:g} s", "end_s", start_s),
        (kept[1] - end_s, f"Keep only what is after {end_s:g} s", "start_s", end_s),
    ]
    return [
        _button(label, "table", {"table": "trials", "cells": [[row, column, seconds]]})
        for length_s, label, column, seconds in sorted(parts, reverse=True)
        if length_s > 0.2 * (kept[1] - kept[0])
    ]


def shown_faults(faults: Sequence[Mapping[str, str]], scene: Scene) -> list[dict[str, Any]]:
    """Why there is no result, from `fault_records`. A fault that files share is told once."""
    files: dict[tuple[str, str, str, str], set[str]] = {}
    for each in faults:
        key = each["cause"], each["remedy"], each["place"], each["setting"]
        files.setdefault(key, set()).update({each["file"], *each["file"].split(", ")} - {""})
    named = _files_by_row(scene) if faults else {}
    return [
        _fault(*key, own, [row for row in named if named[row] & own], scene)
        for key, own in files.items()
    ]


def _fault(
    cause: str,
    remedy: str,
    place: str,
    setting: str,
    files: set[str],
    rows: list[int],
    scene: Scene,
) -> dict[str, Any]:
    name = min((PureWindowsPath(file).name for file in files), default="")
    trials = scene.checked.trials
    if rows and place in HEADINGS:  # a cell of one of the rows that name this file
        marked = {each.row for each in scene.checked.problems if each.key == place}
        setting, rows = f"trials.{place}", [row for row in rows if row in marked] or rows
        cause = f"{name}: {cause}"
    # These remedies speak of the command's flags, for which the field stands.
    message = f"{cause} {remedy * (not setting.startswith('conduction.'))}".strip()
    if setting:
        message, actions, rows = in_page_words(message), field_link(setting, scene, rows), []
    elif name == SETTINGS_FILE:  # it is mended as text, so its keys keep their names
        message, actions = f"{place}: " * bool(place) + message, field_link("", scene)
    elif name in _TABLES:
        table = link(f"Go to {_TABLES[name]}", "trials", table=name.removesuffix(".csv"))
        message, actions = in_page_words(message), [table]
    else:
        where = ", ".join(filter(None, [name * (not rows), place]))
        message = f"{capital(where) if rows else where}: " * bool(where) + in_page_words(message)
        # Of several trials in one file, nothing says which is the faulty one.
        is_one_each = len({trials[row].file for row in rows}) == len(rows)
        actions = _leaving_out(rows, scene) * is_one_each
    places = [
        link(f"Look at {whose}{trial_name(row, scene.checked)}", "look", row=row)
        for row in rows
        for whose in [f"{trials[row].subject}'s " * (not scene.subject)]
    ]
    said = {"level": "bad", "is_open": True, "cause": in_page_words(cause), "message": message}
    return said | {"places": places, "actions": actions}


def _files_by_row(scene: Scene) -> dict[int, set[str]]:
    study = scene.checked.study
    return {
        row: {name for file in trial.files() for name in (file, str(study.path(file)))}
        for row, trial in scene.checked.trials.items()
        if scene.subject in ("", trial.subject)
    }


def _button(label: str, route: str, body: dict[str, Any], is_done: bool = False) -> Action:
    return {"label": label, "route": route, "body": body, "done": is_done}


def _remedy(finding: Finding, scene: Scene, placed: Sequence[int | None]) -> list[Action]:
    if finding.kind in SWAPS:
        return _swap(finding, scene)
    if not (values := finding.suggested):
        return []
    said = join_words(dict.fromkeys(str(value).replace("_", " ") for value in values))
    label = _LABELS.get(finding.setting, "Set it to {}").format(said)
    table, _, key = finding.setting.partition(".")
    if table == "subjects":
        return _cells(label, scene, table, key, {_person(scene): values[0]})
    if table == "trials":
        rows = scene.rows if finding.setting == _WHOLE_VISIT else placed
        each = values * len(rows) if len(values) == 1 else values
        label = (
            "Change each task to what it looks like" if " and " in said and key == "task" else label
        )
        return _cells(label, scene, table, key, dict(zip(rows, each, strict=True)))
    paths = [[table, key]]
    if finding.setting == "signal.tasks":
        tasks = dict.fromkeys(scene.checked.trials[row].task for row in placed if row is not None)
        paths = [[table, key, task] for task in tasks if task]
    return [
        _button(
            label.replace("this task", f"“{path[-1]}”"),
            "setting",
            {"path": path, "value": values[0]},
            value_at(scene.checked.settings, path) == values[0],
        )
        for path in paths
    ]


def _cells(
    label: str, scene: Scene, table: str, column: str, values: Mapping[int | None, Any]
) -> list[Action]:
    if not (cells := [(row, column, value) for row, value in values.items() if row is not None]):
        return []
    is_done = all(fold_key(_cell(scene, table, row, column)) == fold_key(v) for row, _, v in cells)
    return [_button(label, "table", {"table": table, "cells": cells}, is_done)]


def _cell(scene: Scene, table: str, row: int, field: str) -> str:
    sheet = scene.checked.sheets[f"{table}.csv"]
    return sheet.rows[row].values.get(sheet.column_for(field), "")


def _person(scene: Scene) -> int | None:
    sheet = scene.checked.sheets.get(SUBJECTS)
    codes = [row.values["subject"] for row in sheet.rows] if sheet else []
    return codes.index(scene.subject) if scene.subject in codes else None


def _dismissal(finding: Finding, scene: Scene) -> list[Action]:
    if (row := _person(scene)) is None:
        return []
    typed = _cell(scene, "subjects", row, _DISMISSED).replace(",", ";").split(";")
    kinds = [kind.strip() for kind in typed if kind.strip()]
    others = [kind for kind in kinds if fold_key(kind) != fold_key(finding.kind)]
    if finding.is_dismissed:
        label, after = "Take the dismissal back", others
    elif finding.severity == NOTE:
        return []
    else:
        label, after = "I have checked this: dismiss it", [*others, finding.kind]
    body = {"table": "subjects", "cells": [[row, _DISMISSED, "; ".join(after)]]}
    return [_button(label, "table", body, len(after) == len(kinds))]


def _leaving_out(placed: Sequence[int | None], scene: Scene) -> list[Action]:
    """Offered only where some trial of each of their roles would be left."""
    trials, rows = scene.checked.trials, sorted({row for row in placed if row is not None})
    label = "Leave this trial out" if len(set(placed)) == 1 else "Leave these trials out"
    if not rows:
        return [_button(label, "table", {}, is_done=True)] if placed else []

    def series(row: int) -> tuple[str, ...]:
        return trials[row].subject, trials[row].session, trials[row].role

    left = {series(row) for row in trials if row not in rows}
    if not left >= set(map(series, rows)):
        return []
    return [_button(label, "table", {"table": "trials", "leave_out": rows})]


def _swap(finding: Finding, scene: Scene) -> list[Action]:
    """The channels are the same for everybody, so one person's leads cannot be put right there."""
    if not (scene.is_everybody and finding.suggested):
        return []
    columns = dict(zip(finding.channels, finding.suggested, strict=True))
    now = {name: each.column for name, each in scene.checked.study.channels.items()}
    is_done = all(now.get(name) == column for name, column in columns.items())
    return [_button(f"Swap the columns of {join_words(columns)}", "columns", columns, is_done)]


def _channel_links(channels: Sequence[str], checked: Checked) -> list[Action]:
    entries = value_at(checked.settings, ["channels"]) or {}
    columns = {(own := describe(*each))["name"]: own["column"] for each in entries.items()}
    links = [
        link(f"Go to the channel {name}", "channels", field=f"channel {columns.get(name, name)}")
        for name in channels
    ]
    return links if 0 < len(links) <= _MOST_LINKS else [link("Go to Channels", "channels")]
