"""Between an entry of `[channels]` and the muscle and side that the page shows for it.

A muscle is "site:RA", "drives:multifidus" or "muscle:soleus"; "column:" if it only has its
column's name, "?" if it must still be chosen, and "" for a column that is not used.
"""

from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from tomlkit.items import InlineTable

from normalisation.app.files.settings import Table, set_value, unfilled, value_at
from normalisation.data.errors import InputError
from normalisation.data.settings import fold_key
from normalisation.study.channel_names import meaning_of
from normalisation.study.channels import parse_channels
from normalisation.study.schema import UNFILLED, Channel
from spinemodel import MUSCLES, STANDARD_SITES

_SITES = {
    "RA": "Rectus abdominis",
    "EO": "External oblique",
    "IO": "Internal oblique",
    "TE": "Thoracic erector spinae",
    "LE": "Lumbar erector spinae",
}
_OTHERS = """
    adductor_longus adductor_magnus biceps_brachii biceps_femoris brachioradialis deltoid_anterior
    deltoid_middle deltoid_posterior gastrocnemius_lateralis gastrocnemius_medialis gluteus_maximus
    gluteus_medius pectoralis_major peroneus_longus rectus_femoris semimembranosus semitendinosus
    soleus tensor_fasciae_latae tibialis_anterior trapezius_lower trapezius_middle trapezius_upper
    triceps_brachii vastus_lateralis vastus_medialis
"""
_UNNAMED = "column:"
_DRIVEN = {site: sorted(STANDARD_SITES[f"R{site}"].muscles) for site in _SITES}
_SINGLE = sorted(muscle for muscle in MUSCLES if [muscle] not in _DRIVEN.values())


def muscle_list() -> list[tuple[str, list[tuple[str, str]]]]:
    """The muscles to choose from, in groups, each with its label."""
    groups = {
        "Standard trunk sites": [f"site:{site}" for site in _SITES],
        "Limbs and shoulder": [f"muscle:{name}" for name in _OTHERS.split()],
        "Single muscles of the spine model": [f"drives:{name}" for name in _SINGLE],
    }
    return [(title, [(each, label_of(each)) for each in own]) for title, own in groups.items()]


def label_of(muscle: str) -> str:
    kind, _, name = muscle.partition(":")
    if muscle == _UNNAMED:
        return "Not named yet"
    if kind == "site":
        return f"{_SITES[name]} ({name})"
    return name.replace("_", " ").replace("+", " and ").capitalize()


def describe(key: str, entry: Any) -> dict[str, str]:
    """An entry's `column`, `muscle`, `side` and the `name` that results give it."""
    name, channel = _parsed(key, entry)
    if channel is not None:
        given = channel.model_dump()
    else:
        given = {fold_key(k): v for k, v in entry.items()} if isinstance(entry, Mapping) else {}
    drives = given.get("drives") or []
    drives = sorted(map(fold_key, drives if isinstance(drives, list | tuple) else [drives]))
    sites = [site for site, muscles in _DRIVEN.items() if muscles == drives]
    if UNFILLED in drives or (not drives and given.get("muscle", UNFILLED) == UNFILLED):
        muscle = UNFILLED
    elif drives:
        muscle = f"site:{sites[0]}" if sites else f"drives:{'+'.join(drives)}"
    elif fold_key(given["muscle"]) == fold_key(key) and meaning_of(key).muscle != fold_key(key):
        muscle = _UNNAMED
    else:
        muscle = f"muscle:{given['muscle']}"
    side = UNFILLED if entry == UNFILLED else str(given.get("side") or "")
    column = str(given.get("column") or key)
    names = {"key": key, "column": column, "name": name}
    return names | {"muscle": muscle, "label": label_of(muscle), "side": side}


def set_channel(document: Table, key: str, muscle: str | None, side: str | None) -> None:
    """Give a column its muscle, its side or both; None leaves one as it is."""
    entries, path = value_at(document, ["channels"]) or {}, ["channels", key]
    old = value_at(document, path)
    if muscle == "":
        if old is not None and len(entries) == 1:
            raise InputError("A study needs at least one channel.", "Choose another one first.")
        return set_value(document, path, None)
    plain = old.unwrap() if hasattr(old, "unwrap") else UNFILLED
    was = describe(key, plain)
    muscle, side = muscle or was["muscle"], was["side"] if side is None else side
    entry = _entry(f"muscle:{key}" if muscle == _UNNAMED else muscle, side)
    is_table = isinstance(old, MutableMapping)
    # A finished table may carry a name of the user's, which other settings refer to.
    is_finished = was["muscle"] != _UNNAMED and was["side"] and not any(unfilled(plain))
    is_own = is_table and (was["column"] != key or is_finished)
    taken = {describe(other, entries[other].unwrap())["name"] for other in entries if other != key}
    # tomlkit misplaces a line among tables with headers of their own, so there they stay tables.
    among = entries.values() if old is None else [old]
    if any(isinstance(each, Mapping) and not isinstance(each, InlineTable) for each in among):
        is_own = is_table = True
    if not is_own and (name := _short_form(key, muscle, side, taken)):
        return set_value(document, path, name)
    if not is_table:
        return set_value(document, path, entry)
    for part in (
        ("side", "muscle", "drives") if muscle != was["muscle"] or old is None else ("side",)
    ):
        set_value(document, [*path, part], entry.get(part))
    return None


def set_columns(document: Table, columns: Mapping[str, str]) -> None:
    """Give channels, by their names, each other's columns."""
    entries = value_at(document, ["channels"])
    known = {_parsed(key, entry)[0]: (key, entry) for key, entry in entries.unwrap().items()}
    if not columns.keys() <= known.keys():
        raise InputError("These channels have changed since the run.", "Run the study again.")
    keys = [known[name][0] for name in columns]
    if all(isinstance(known[name][1], str) for name in columns) and {*keys} == {*columns.values()}:
        for name, column in columns.items():
            set_value(entries, [column], name)
        return
    for name, column in columns.items():
        key, entry = known[name]
        if isinstance(entry, str) and (channel := _parsed(key, entry)[1]):
            if name != key and name in entries:
                raise InputError("These two cannot be swapped here.", "Swap them under Channels.")
            set_value(entries, [key], None)
            set_value(entries, [name], channel.model_dump(mode="json", exclude_defaults=True))
        set_value(entries, [name, "column"], column)


def _entry(muscle: str, side: str) -> dict[str, Any]:
    kind, _, name = muscle.partition(":")
    if kind == "site" and name in _DRIVEN:
        return {"side": side or UNFILLED, "drives": _DRIVEN[name]}
    if kind == "drives":
        return {"side": side or UNFILLED, "drives": name.split("+")}
    return ({"side": side} if side else {}) | {"muscle": fold_key(name) or UNFILLED}


def _short_form(key: str, muscle: str, side: str, taken: set[str]) -> str | None:
    """A name that says it all, as "RRA" or "Right soleus", so that results speak of muscles."""
    kind, _, name = muscle.partition(":")
    if side not in ("right", "left"):
        return None
    if kind == "site":
        return side[0].upper() + name
    short = f"{side.capitalize()} {name.replace('_', ' ')}"
    _, channel = _parsed(key, short)
    is_same = channel is not None and (channel.side, channel.muscle) == (side, fold_key(name))
    is_needed = kind == "muscle" and meaning_of(key)[::3] != (side, name)
    return short if is_same and is_needed and short not in taken else None


def _parsed(key: str, entry: Any) -> tuple[str, Channel | None]:
    if not any(unfilled(entry, (key,))):
        with suppress(InputError):
            return next(iter(parse_channels({key: entry}, Path()).items()))
    return key, None
