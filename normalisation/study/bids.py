"""A BIDS 1.11 dataset with EMG, as the three tables of a study.

Rates come from each recording's header, and the units of `channels.tsv` overrule the recording's.
`events.tsv`, `electrodes.tsv`, the `_emg.json` sidecar and motion or physiological recordings are
not read. A run that is split over several `recording-` files is refused.
"""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from normalisation.data.errors import InputError
from normalisation.data.settings import fold_key
from normalisation.data.stored import OpenedStudy
from normalisation.data.units import conversion, quantity_of
from normalisation.readers.cells import parse_number
from normalisation.readers.text import read_text
from normalisation.study.bids_sidecars import (
    DESCRIPTION,
    RECORDING,
    channels_file,
    entities_of,
    header_channels,
    read_channels,
    read_tsv,
)
from normalisation.study.channel_names import (
    SIDE_WORDS,
    Meaning,
    channel_entries,
    meaning_of,
    words_of,
)
from normalisation.study.document import read_document
from normalisation.study.model import STUDY_FILES
from normalisation.study.path_labels import label_of
from normalisation.study.roles import OTHER_WORDS, SET_ASIDE, judge_role
from normalisation.study.rows import Roster, read_subjects
from normalisation.study.schema import UNFILLED, Subject, Trial
from normalisation.study.suggestions import Document, load_table, preset_for

Row = dict[str, Any]
Channels = Mapping[str, Mapping[str, str]]

_EDIT = 'Run "spinegain init" on the dataset, and edit the study files that it writes.'
_SEXES = {"m": "male", "male": "male", "f": "female", "female": "female", "o": "other"}
_BODY = {
    "height_m": ("height", "height_m", "height_cm"),
    "mass_kg": ("weight", "mass", "weight_kg", "mass_kg"),
}
_KILOGRAMS = {"kg": 1.0, "kilogram": 1.0, "lb": 0.45359237, "pound": 0.45359237}


def is_bids(folder: Path) -> bool:
    """Whether a folder is the root of a BIDS dataset."""
    return (folder / DESCRIPTION).is_file()


def read_bids(folder: Path) -> tuple[OpenedStudy, Roster]:
    """The parts of a study. A `study.toml` or `subjects.csv` in the root outranks the dataset."""
    document, people, rows, notes = bids_tables(folder)
    settings_file, subjects_file, _ = (folder / name for name in STUDY_FILES)
    opened = read_document(settings_file) if settings_file.is_file() else OpenedStudy({})
    own = opened.document
    if "channels" not in own:
        document["channels"] = _settled_channels(document["channels"], notes)
        _refuse_mixed_muscles(folder, rows)
    drafted = {name: document[name] for name in ("signal", "load")}
    for name, table in drafted.items():
        given = {fold_key(key) for key in own.get(name, {})}
        replaced = given | ({"force"} if given & {"torque", "cell"} else set())
        kept = {key: table[key] for key in table.keys() - replaced if table[key] != UNFILLED}
        own[name] = kept | own.get(name, {})
    roster = Roster.for_settings(opened)
    roster.trials, roster.notes = [Trial.parse(row, folder) for row in rows], notes
    if subjects_file.is_file():
        read_subjects(subjects_file, roster)
    else:
        for row in people:
            code = row["subject"]
            try:
                roster.subjects[code] = Subject.parse(row, folder / "participants.tsv", code)
            except InputError as error:
                roster.fail(code, error)
    _check_rows(rows, roster.subjects, folder)
    return opened._replace(document=document | own), roster


def bids_tables(
    folder: Path, ask: bool = False
) -> tuple[Document, list[Row], list[Row], list[str]]:
    """The settings, subjects and trials that a dataset implies, and remarks on them.

    A trial that may not be meant to set factors is a task or, with `ask`, has the role "?".
    """
    found = [*folder.glob("sub-*/emg/*"), *folder.glob("sub-*/ses-*/emg/*")]
    files = sorted(file for file in found if RECORDING.fullmatch(file.name))
    if not files:
        raise InputError(
            "This BIDS dataset has no EMG.",
            "Recordings belong in sub-<label>/[ses-<label>/]emg/ and end in _emg.edf or _emg.bdf.",
            folder,
        )
    described = {file: _channels_of(file) for file in files}
    channels = {name: row for rows in described.values() for name, row in rows.items()}
    trials = [_trial(file, folder, described[file], ask) for file in files]
    counts: Counter[tuple[str, ...]] = Counter()
    for row in trials:
        counts[series := (row["subject"], row["session"], row["role"], row["task"])] += 1
        row["repetition"] = row["repetition"] or counts[series]
    meanings = _meanings_by_channel(described)
    entries = channel_entries(
        {name: next(iter(each)) if len(each) == 1 else Meaning() for name, each in meanings.items()}
    )
    preset = preset_for(entries, trials)
    roles = dict.fromkeys(
        f"{entities_of(Path(row['file'])).get('task')}: {row['role']}" for row in trials
    )
    notes = [f"Roles, from the BIDS task labels: {', '.join(roles)}."]
    if bare := sum(channels_file(file) is None for file in files):
        notes.append(
            f"No channels.tsv describes {bare} of the {len(files)} recordings. Their own names and "
            "units are used, and channels in a unit of voltage are taken to be EMG."
        )
    document = {
        "signal": {"preset": preset},
        "channels": entries,
        "load": load_table(_forces(channels), any(row["role"] == "calibration" for row in trials)),
        "simulated": any("simulated" in row["subject"].lower() for row in trials),
    }
    codes = list(dict.fromkeys(row["subject"] for row in trials))
    return document, _participants(folder, codes, notes), trials, notes


def _channels_of(file: Path) -> Channels:
    """The rows of `channels.tsv`, which BIDS only recommends, or else the recording's own."""
    if sidecar := channels_file(file):
        return read_channels(sidecar)
    return header_channels(file)


def _forces(channels: Channels) -> dict[str, str]:
    units = {name: row.get("units", "") for name, row in channels.items()}
    return {name: unit for name, unit in units.items() if quantity_of(unit) == "force"}


def _meanings_by_channel(described: Mapping[Path, Channels]) -> dict[str, dict[Meaning, Path]]:
    """Each EMG channel's meanings, with the first recording that has each."""
    meanings: dict[str, dict[Meaning, Path]] = {}
    for file, channels in described.items():
        for name, meaning in _meanings(channels).items():
            meanings.setdefault(name, {}).setdefault(meaning, file)
    return meanings


def _meanings(channels: Channels) -> dict[str, Meaning]:
    """Each EMG channel's muscle from `target_muscle`; its side may stand elsewhere in its row."""
    meanings = {}
    for name, row in channels.items():
        if row.get("type", "").upper() != "EMG":
            continue
        named = meaning_of(name, channels)
        meaning = meaning_of(row["target_muscle"]) if "target_muscle" in row else named
        if not meaning.known and "target_muscle" in row:
            words = [word for word in words_of(row["target_muscle"]) if word not in SIDE_WORDS]
            meaning = meaning._replace(muscle="_".join(words))
        texts = [row.get(column, "") for column in ("placement_description", "description")]
        sides = {named.side, *(meaning_of(text).side for text in texts)} - {""}
        meanings[name] = meaning._replace(side=meaning.side or "".join(sides) * (len(sides) == 1))
    return meanings


def _trial(file: Path, folder: Path, channels: Channels, ask: bool) -> Row:
    entities = entities_of(file)
    task, run = entities.get("task", ""), entities.get("run", "")
    parts = [entities.get("acq", ""), task]
    role, doubt = judge_role(parts, has_load=bool(_forces(channels)))
    direction = label_of(parts).direction
    if doubt and ask:
        role = UNFILLED
    elif doubt in (SET_ASIDE, OTHER_WORDS):
        role, direction = "task", ""
    return {
        "subject": entities["sub"],
        "session": entities.get("ses", ""),
        "role": role,
        "task": direction or "_".join(filter(None, (task, entities.get("acq")))),
        "repetition": int(run) if run.isdecimal() else 0,
        "file": file.relative_to(folder).as_posix(),
    }


def _participants(folder: Path, codes: Sequence[str], notes: list[str]) -> list[Row]:
    file = folder / "participants.tsv"
    rows = read_tsv(file, ["participant_id"]) if file.is_file() else []
    listed = {row.get("participant_id", "").removeprefix("sub-"): row for row in rows}
    units, people = _column_units(folder / "participants.json"), []
    for code in codes:
        row = listed.get(code, {})
        sex = _SEXES.get(row.get("sex", "").lower())
        person: Row = {"subject": code, "sex": sex, "group": row.get("group")}
        person["age_years"] = _years(row.get("age", ""), units.get("age", ""))
        if row.get("age") and person["age_years"] is None:
            notes.append(f"participants.tsv gives no age in years for sub-{code}, so none is used.")
        for field, columns in _BODY.items():
            column = next((column for column in columns if column in row), "")
            scale = _scale(field, units.get(column) or column.partition("_")[2])
            try:
                person[field] = parse_number(row[column], ".") * scale if column and scale else None
            except InputError as error:
                raise InputError(error.cause, error.remedy, file, f"sub-{code}, {column}") from None
            note = f"participants.json gives {column} no known Units, so it is not used."
            notes += [note] * bool(column and not scale and note not in notes)
        people.append(person)
    return people


def _years(age: str, unit: str) -> float | None:
    """An age is in years unless `participants.json` gives another unit."""
    is_number = re.fullmatch(r"\d+(\.\d+)?", age)
    is_years = unit.lower() in ("", "a", "y", "yr", "yrs", "year", "years")
    return float(age) if is_number and is_years and 1 <= float(age) <= 120 else None


def _column_units(file: Path) -> dict[str, str]:
    try:
        columns = json.loads(read_text(file)) if file.is_file() else {}
        return {
            fold_key(name): str(about.get("Units", ""))
            for name, about in columns.items()
            if isinstance(about, dict)
        }
    except (json.JSONDecodeError, AttributeError, RecursionError) as error:
        raise InputError(f"This is not a JSON object ({error}).", "Correct it.", file) from None


def _scale(field: str, unit: str) -> float | None:
    unit = unit.lower().removesuffix("s")
    if field == "mass_kg":
        return _KILOGRAMS.get(unit)
    unit = "cm" if unit.startswith("centimet") else unit
    return conversion(unit, "m") if quantity_of(unit) == "length" else None


def _settled_channels(entries: Mapping[str, Any], notes: list[str]) -> dict[str, Any]:
    """The channels without "?": one whose place is in doubt is read, but drives no muscle."""
    settled, unplaced = {}, []
    for name, entry in entries.items():
        if isinstance(entry, dict) and "muscle" in entry:
            entry = {key: value for key, value in entry.items() if value != UNFILLED}
        elif entry == UNFILLED or (isinstance(entry, dict) and UNFILLED in entry.values()):
            entry = {"muscle": name}
            unplaced.append(name)
        settled[name] = entry
    if unplaced:
        notes.append(
            f"channels.tsv does not settle the muscle and side of {', '.join(unplaced)}, which "
            "the spine model needs. State them under [channels] in study.toml."
        )
    return settled


def _refuse_mixed_muscles(folder: Path, rows: Sequence[Row]) -> None:
    files = [folder / row["file"] for row in rows]
    for name, found in _meanings_by_channel({file: _channels_of(file) for file in files}).items():
        first, *others = found.values()
        if others:
            raise InputError(
                f'Channel "{name}" has another muscle or side here than in {first.name}.',
                "Make one study for each arrangement of the electrodes. " + _EDIT,
                others[0],
            )


def _check_rows(rows: Sequence[Row], subjects: Mapping[str, Subject], folder: Path) -> None:
    runs = set()
    for row in rows:
        file = folder / row["file"]
        run = frozenset(item for item in entities_of(file).items() if item[0] != "recording")
        if run in runs:
            raise InputError("This run is split over several recordings.", _EDIT, file)
        if row["subject"] not in subjects:
            cause = f'Subject "{row["subject"]}" is not listed.'
            raise InputError(cause, 'Add it, without "sub-".', folder / STUDY_FILES[1])
        runs.add(run)
