"""Read a study folder."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from normalisation.data.errors import InputError, Place, raise_all
from normalisation.data.settings import FileSettings, Settings, fold_key
from normalisation.data.stored import OpenedStudy
from normalisation.methods.registry import method_names, settings_class
from normalisation.signal.settings import SignalSettings
from normalisation.study.bids import is_bids, read_bids
from normalisation.study.channels import parse_channels
from normalisation.study.document import read_document
from normalisation.study.equipment import Recording
from normalisation.study.first_settings import study_signal
from normalisation.study.model import STUDY_FILES, Study
from normalisation.study.reference_pose import with_reference_tasks
from normalisation.study.rows import Roster, read_subjects, read_trials
from normalisation.study.schema import Anatomy, JointColumns, Load, is_limb_file

_SECTIONS: dict[str, type[Settings]] = {
    "signal": SignalSettings,
    "load": Load,
    "joint_columns": JointColumns,
    "anatomy": Anatomy,
}


def read_study(folder: str | PathLike[str]) -> Study:
    """Read and check the three study files. Recordings are read later, a visit at a time."""
    folder = Path(folder)
    if folder.is_file() and folder.name in STUDY_FILES:
        folder = folder.parent
    if not folder.is_dir():
        raise InputError("There is no such folder.", "Name the folder of the study.", folder)
    if is_bids(folder) and not (folder / STUDY_FILES[2]).exists():
        return make_study(folder, *read_bids(folder))
    if missing := [name for name in STUDY_FILES if not (folder / name).is_file()]:
        raise InputError(
            f"This folder has no {', '.join(missing)}.",
            'A study needs study.toml, subjects.csv and trials.csv; "spinegain init" drafts them.',
            folder,
        )
    settings_file, subjects_file, trials_file = (folder / name for name in STUDY_FILES)
    opened = read_document(settings_file)
    roster = Roster.for_settings(opened)
    read_subjects(subjects_file, roster)
    read_trials(trials_file, roster)
    return make_study(folder, opened, roster)


def make_study(folder: Path, opened: OpenedStudy, roster: Roster) -> Study:
    """A study from its parts, with every table of settings checked."""
    path, document = folder / STUDY_FILES[0], with_reference_tasks(opened.document, roster.trials)
    parts: dict[str, Any] = {}
    faults = []
    for name, model in _SECTIONS.items():
        try:
            parts[name] = model.parse(document.get(name, {}), path, Place(table=name))
        except InputError as error:
            faults.append(error)
    angles = document.get("angles", {})
    faults += [
        InputError(
            "This is not a column's name.",
            "Put it in quotes.",
            path,
            Place(table="angles", key=(name,)),
        )
        for name, column in angles.items()
        if not isinstance(column, str)
    ]
    if all(trial.subject in roster.faults for trial in roster.trials):
        faults += [fault for own in roster.faults.values() for fault in own]
    raise_all(faults)
    models = [parts["anatomy"].model, *(each.anatomy_file for each in roster.subjects.values())]
    parts["has_limb_model"] = any(map(is_limb_file, models))
    channels = parse_channels(document.get("channels", {}), path, parts["has_limb_model"])
    parts["signal"], notes = study_signal(document, roster.trials, path, parts["has_limb_model"])
    roster.notes += notes
    if not parts["has_limb_model"] and any(each.role == "calibration" for each in roster.trials):
        roster.notes += opened.gain_notes
    study = Study(
        folder=folder,
        document=document,
        simulated=document.get("simulated", False),
        channels=channels,
        angles=angles,
        subjects=roster.subjects,
        trials=tuple(roster.trials),
        notes=tuple(dict.fromkeys(roster.notes)),
        preset_notes=tuple(notes),
        faults={code: tuple(own) for code, own in roster.faults.items()},
        **parts,
    )
    study.section("recording", Recording)
    for method in method_names():
        if study.has_section(method):
            method_settings(study, method)
    return study


def method_settings(study: Study, method: str) -> Settings:
    """The settings that the study gives a normalisation method."""
    settings = study.section(method, settings_class(method))
    return settings.found_by(study.path) if isinstance(settings, FileSettings) else settings


def carried_settings(study: Study) -> str:
    """The methods' tables as JSON, with whole paths, for trials that leave their study behind."""
    tables = {}
    for method in filter(study.has_section, method_names()):
        settings = method_settings(study, method)
        files = settings.files() if isinstance(settings, FileSettings) else []
        tables[method] = {
            key: str(study.path(value).absolute()) if value in files else value
            for key, value in study.document[fold_key(method)].items()
        }
    return json.dumps(tables, default=str)
