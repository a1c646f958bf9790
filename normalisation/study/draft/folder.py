"""Draft the three study files from a folder of recordings. What cannot be told is "?"."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from normalisation.data.csv_output import write_csv
from normalisation.data.errors import InputError
from normalisation.data.output import output_file
from normalisation.study.bids import bids_tables, is_bids
from normalisation.study.bids_sidecars import seen_from
from normalisation.study.draft.advice import Advice, advise, are_walks
from normalisation.study.draft.files import candidate_files
from normalisation.study.draft.models import choose_models, model_tables, read_models
from normalisation.study.draft.partners import find_partners
from normalisation.study.draft.people import find_people
from normalisation.study.draft.remarks import passed_over, without_copies, without_processed
from normalisation.study.draft.rows import Row, is_of_limbs, trial_rows
from normalisation.study.draft.settings import draft_document
from normalisation.study.draft.survey import EMG, Survey, survey_folder
from normalisation.study.draft.toml_text import toml_text
from normalisation.study.model import STUDY_FILES
from normalisation.study.roles import HAS_MOMENTS, OTHER_WORDS
from normalisation.study.schema import UNFILLED
from normalisation.study.suggestions import Document
from spinemodel.anatomy.osim_outline import Outline

_PERSON_COLUMNS = ("sex", "age_years", "height_m", "mass_kg", "group")


class Draft(NamedTuple):
    """A study's three tables, remarks on what was left out of them, and what to do next."""

    document: Document
    subjects: list[Row]
    trials: list[Row]
    remarks: list[str]
    advice: Advice


def missing_files(output: Path) -> list[str]:
    """The study files that a draft may write, which is never one that exists."""
    if missing := [name for name in STUDY_FILES if not os.path.lexists(output / name)]:
        return missing
    raise InputError(
        "This folder has a study already, and it is never overwritten.",
        "Delete the files that you want drafted again, or choose another folder with -o.",
        output,
    )


def draft_study(folder: Path, progress: Callable[[int, int], None]) -> Draft:
    """The study that the names of a folder's files and channels suggest."""
    if not folder.is_dir():
        raise InputError("There is no such folder.", "Name the folder of the recordings.", folder)
    if is_bids(folder):
        document, subjects, trials, notes = bids_tables(folder, ask=True)
        calibrates = any(row["role"] == "calibration" for row in trials)
        return Draft(document, subjects, trials, notes, advise(trials, calibrates, is_trunk=True))
    files, unsearched = candidate_files(folder)
    osim = [file for file in files if file.suffix.lower() == ".osim"]
    outlines, unusable = read_models(folder, osim)
    surveys, unread = survey_folder(folder, [file for file in files if file not in osim], progress)
    recordings, copies = without_copies([survey for survey in surveys if survey.kind == EMG])
    recordings, processed = without_processed(recordings)
    remarks = passed_over(unsearched + unusable + unread) + copies + processed
    if all(each.emg == each.idle for each in recordings):
        remarks += passed_over((each.name, "Its EMG holds no signal.") for each in recordings)
        raise InputError(
            "No EMG recording was found in or below this folder.",
            "\n".join(['Check one with "spinegain inspect FILE".', *remarks[:10]]),
            folder,
        )
    others = [survey for survey in surveys if survey.kind != EMG]
    return _draft(recordings, others, outlines, folder.resolve().name, remarks)


def _draft(
    recordings: Sequence[Survey],
    others: Sequence[Survey],
    outlines: Mapping[Path, Outline],
    home: str,
    remarks: list[str],
) -> Draft:
    people = find_people([each.parts for each in recordings], home)
    partners, on_partners = find_partners(recordings, others, people.words)
    models = choose_models(outlines, recordings, people.subjects, partners)
    trials, verdicts, on_trials = trial_rows(recordings, people, partners, models is not None)
    calibrating = [
        row
        for row, (role, doubt) in zip(trials, verdicts, strict=True)
        if role == "calibration" and doubt in ("", OTHER_WORDS, HAS_MOMENTS)
    ]
    tasks = [each for each, row in zip(recordings, trials, strict=True) if row["role"] == "task"]
    walks = tasks if models is None and are_walks(recordings, trials) else []
    is_trunk = models is None and not all(map(is_of_limbs, recordings))
    by_cable = is_trunk and any(not row.get("moments_file") for row in calibrating)
    preset = "trunk-ramp" if by_cable else _plain_preset(trials, bool(walks))
    paired = [each for own in partners for files in own.values() for each in files]
    document, on_columns = draft_document(recordings, paired, calibrating, preset, is_trunk)
    if models:
        tables, on_models = model_tables(list(document["channels"]), models, partners)
        document |= tables
        on_columns += models.remarks + on_models
    document["simulated"] = any(
        "simulated" in row["file"].lower() + row["subject"] for row in trials
    )
    advice = advise(trials, bool(calibrating), is_trunk, walks, has_models=bool(models))
    columns = [*_PERSON_COLUMNS, *["harness_height_m"] * by_cable, *["leg_length_m"] * bool(walks)]
    subjects = [
        {"subject": code}
        | dict.fromkeys(columns, "")
        | people.facts.get(code, {})
        | ({"anatomy_file": models.files.get(code, UNFILLED)} if models else {})
        for code in dict.fromkeys(row["subject"] for row in trials)
    ]
    remarks = remarks + on_partners + people.remarks + on_trials + on_columns
    return Draft(document, subjects, trials, remarks, advice)


def _plain_preset(trials: Sequence[Row], walks: bool) -> str:
    roles = {row["role"] for row in trials}
    if "reference" in roles and not roles & {"task", UNFILLED}:
        return "reference-task"
    return "gait" if walks else "general"


def write_draft(draft: Draft, folder: Path, output: Path) -> dict[str, int]:
    """Write the missing study files to `output`, and count each one's "?"."""
    subjects, trials = (pd.DataFrame(rows).fillna("") for rows in (draft.subjects, draft.trials))
    for table in (subjects, trials):
        for column in [column for column in table if column.endswith("file")]:
            table[column] = [
                file
                if file in ("", UNFILLED)
                else seen_from(output.resolve(), (folder / file).absolute())
                for file in table[column]
            ]
    trials = trials[[column for column in trials if column == "task" or any(trials[column])]]
    tables = dict(zip(STUDY_FILES[1:], (subjects, trials), strict=True))
    unfilled = {}
    for name in missing_files(output):
        with output_file(output / name) as path:
            if name in tables:
                write_csv(tables[name], path)
                unfilled[name] = int((tables[name] == UNFILLED).to_numpy().sum())
            else:
                text = toml_text(draft.document, draft.remarks)
                path.write_text(text, encoding="utf-8")
                unfilled[name] = text.count(f'= "{UNFILLED}"')
    return unfilled
