"""The open study as the page shows it: its tables, its settings and the choices for each."""

import re
from collections.abc import Mapping
from typing import Any, get_args

from normalisation.app.checks import SUBJECTS, TRIALS, Checked, Problem, setting_key
from normalisation.app.fields import HEADINGS, SETTINGS, Field, in_page_words
from normalisation.app.files.channels import describe, muscle_list
from normalisation.app.files.model_channels import describe_driven, first_outline, model_list
from normalisation.app.files.settings import unfilled, value_at
from normalisation.app.files.sheet import Sheet, one_line
from normalisation.app.files.text import text_of
from normalisation.app.offers import doubts
from normalisation.data.settings import fold_key
from normalisation.study.columns import stand_ins
from normalisation.study.exclusion import words_for_yes
from normalisation.study.measures import measure_of
from normalisation.study.model import Study
from normalisation.study.schema import Role, Side, Subject, Trial
from spinemodel import EFFORTS

_ALWAYS = {
    TRIALS: ("file", "subject", "role", "task", "repetition"),
    SUBJECTS: ("subject", "group", "sex", "age_years", "height_m", "mass_kg", "harness_height_m"),
}
_CHOICES = {
    "role": get_args(Role),
    "direction": tuple(EFFORTS),
    "sex": ("female", "male", "other"),
    "side": get_args(Side),
    "injured_side": get_args(Side),
    "hand": ("both", *get_args(Side)),
    "emg_unit": ("V", "mV", "µV"),
    "true_load_unit": tuple(SETTINGS["load.true_unit"].choices),
}


def shown_study(checked: Checked) -> dict[str, Any]:
    settings = checked.settings or {}
    entries = value_at(settings, ["channels"])
    entries = entries if isinstance(entries, Mapping) else {}
    open_keys = [path for path in unfilled(settings) if setting_key(path[0]) != "channels"]
    paths = [*(tuple(key.split(".")) for key in SETTINGS), *open_keys]
    has_model = checked.study.has_limb_model
    return {
        "folder": str(checked.study.folder),
        "name": checked.study.folder.name,
        "simulated": value_at(settings, ["simulated"]) is True,
        "runs": checked.runs,
        "problems": list(map(_problem, checked.problems)),
        "notes": list(map(in_page_words, checked.study.notes)),
        "remarks": _draft_remarks(checked),
        "without_body": _without_body(checked.study) if checked.is_trunk else [],
        "is_trunk": checked.is_trunk,
        "doubts": doubts(checked) if checked.has_settings else [],
        "filters": checked.study.signal.describe() if checked.has_settings else "",
        "has_settings": checked.settings is not None,
        "settings": {setting_key(*path): _setting(path, settings) for path in paths},
        "headings": HEADINGS,
        "channels": [
            describe(key, entry)
            | {"problem": setting_key("channels", key)}
            | (describe_driven(entry) if has_model else {})
            for key, entry in entries.items()
        ],
        "trials": _table(checked.sheets.get(TRIALS), TRIALS, Trial),
        "subjects": _table(checked.sheets.get(SUBJECTS), SUBJECTS, Subject),
        "choices": _CHOICES,
        "muscles": model_list(first_outline(checked.study)) if has_model else muscle_list(),
        "has_model": has_model,
        "joints": _as_text(value_at(settings, ["load", "joints"])),
    }


def _problem(problem: Problem) -> dict[str, Any]:
    """One that has no field is mended as text, so its keys keep their names."""
    has_field = problem.row is not None or problem.key in SETTINGS
    return problem._asdict() | ({"message": in_page_words(problem.message)} if has_field else {})


def _setting(path: tuple[str, ...], settings: Mapping[str, Any]) -> dict[str, Any]:
    field = SETTINGS.get(key := setting_key(*path), Field(key, "Not stated"))
    own = {"path": path, "value": _as_text(value_at(settings, path))}
    return field._asdict() | own | {"choices": list(field.choices.items())}


def _table(sheet: Sheet | None, name: str, model: type[Trial | Subject]) -> dict[str, Any] | None:
    if sheet is None:
        return None
    fields = [
        each for each in model.model_fields if each not in ("muscle_areas_cm2", "own_columns")
    ]
    typed = {_field_of(column, fields): column for column in sheet.columns}
    typed |= {column: column for column in sheet.columns if column in fields}
    columns = {typed.get(each, each): each for each in _ALWAYS[name]} | sheet.columns
    marks = [row.values.get("exclude", "") for row in sheet.rows if not row.left_out]
    yes = words_for_yes(mark for mark in marks if mark)
    return {
        "columns": list(columns.items()),
        "more_columns": [each for each in fields if each not in {*columns, *typed}],
        "fields": sheet.fields,
        "stand_ins": {first: second for second, first in stand_ins(sheet.fields).items()},
        "rows": [
            {"values": {k: one_line(v) for k, v in row.values.items()}, "left_out": row.left_out}
            | {"excluded": name == TRIALS and fold_key(row.values.get("exclude", "")) in yes}
            for row in sheet.rows
        ],
    }


def _field_of(column: str, fields: list[str]) -> str:
    """What a column such as "Height (cm)" fills, so that no empty twin is shown beside it."""
    measure = None if column in fields else measure_of(column, fields)
    return measure.field if measure else {"gender": "sex"}.get(column, column)


def _without_body(study: Study) -> list[str]:
    """Those whose gains would rest on standard values in place of their own."""
    calibrating = {trial.subject for trial in study.trials if trial.role == "calibration"}
    return [
        code
        for code, person in study.subjects.items()
        if code in calibrating
        and not person.anatomy_file
        and not (person.sex and person.age_years and person.height_m and person.mass_kg)
    ]


def _draft_remarks(checked: Checked) -> list[str]:
    """The draft's remarks on files and columns, which it leaves as comments after a blank line."""
    if checked.settings is None:
        return []
    blocks = re.findall(r"\n\r?\n((?:# .*\n)+)", text_of(checked.study.settings_file))
    return [line.removeprefix("# ") for line in "".join(blocks[-1:]).splitlines()]


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return ("; " if any(isinstance(v, list) for v in value) else ", ").join(
            map(_as_text, value)
        )
    return "" if value is None else str(value)
