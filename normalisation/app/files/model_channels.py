"""The channels of a study with an OpenSim model or a table of muscles, as the page edits them.

A muscle is "model:soleus_r", with a plus between several; the side follows from the name.
"""

from collections import defaultdict
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from normalisation.app.files.channels import set_channel
from normalisation.app.files.settings import Table, set_value, value_at
from normalisation.data.wording import join_words
from normalisation.study.model import Study
from normalisation.study.model_names import model_meaning, muscles_label
from normalisation.study.schema import UNFILLED
from spinemodel.anatomy.osim_outline import Outline, read_outline
from spinemodel.errors import ModelError

_JOINTS = ("load", "joints")


def first_outline(study: Study) -> Outline | None:
    """The first OpenSim model that can be read, whose names stand for everybody's."""
    files = [*(each.anatomy_file for each in study.subjects.values()), study.anatomy.model_file]
    for path in (study.path(file) for file in files if file and file.lower().endswith(".osim")):
        with suppress(OSError, ModelError):  # a run says what is wrong with it
            return _read(path, path.stat().st_mtime_ns)
    return None


def model_list(outline: Outline | None) -> list[tuple[str, list[tuple[str, str]]]]:
    """The model's muscles to choose from, by side, with the parts of each taken together."""
    parts: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name in outline.muscles if outline else ():
        meaning = model_meaning(name)
        parts[meaning.side, meaning.muscle or name].append(name)
    sides = defaultdict(list)
    for (side, _), names in sorted(parts.items()):
        sides[side.capitalize() or "The model's muscles"].append(_choice(names))
    return sorted(sides.items(), reverse=True)


def describe_driven(entry: Any) -> dict[str, str]:
    """An entry's `muscle`, `label` and `side`."""
    if not (drives := _drives(entry)):
        return {"muscle": UNFILLED, "label": UNFILLED, "side": ""}
    muscle, label = _choice(drives)
    sides = {model_meaning(name).side for name in drives} - {""}
    return {"muscle": muscle, "label": label, "side": join_words(sorted(sides)) if sides else ""}


def set_driven(document: Table, key: str, muscle: str | None, outline: Outline | None) -> None:
    """Give a column these muscles, or none. The joints follow, unless the user has chosen them."""
    follows = value_at(document, _JOINTS) == _crossed(document, outline)
    drives, path = (muscle or "").partition(":")[2].split("+"), ["channels", key]
    if not muscle:
        set_channel(document, key, muscle, None)
    elif isinstance(value_at(document, path), MutableMapping):
        for part, value in {"drives": drives, "side": None, "muscle": None}.items():
            set_value(document, [*path, part], value)
    else:
        set_value(document, path, {"drives": drives})
    if follows:
        set_value(document, _JOINTS, _crossed(document, outline))


def _crossed(document: Table, outline: Outline | None) -> list[str] | str:
    """What a draft would list under `[load] joints` for the channels as they are."""
    entries = value_at(document, ["channels"]) or {}
    muscles = [name for each in entries.values() for name in _drives(each)]
    return (outline and outline.crossed(muscles)) or UNFILLED


@lru_cache(maxsize=4)
def _read(path: Path, changed_ns: int) -> Outline:
    return read_outline(path)


def _choice(names: list[str]) -> tuple[str, str]:
    return "model:" + "+".join(names), muscles_label(names)


def _drives(entry: Any) -> list[str]:
    drives = (value_at(entry, ["drives"]) if isinstance(entry, Mapping) else None) or []
    names = list(map(str, drives if isinstance(drives, list) else [drives]))
    return [] if UNFILLED in names else names
