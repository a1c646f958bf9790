"""`study.toml`, edited a key at a time with its comments and order kept."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from normalisation.data.errors import InputError
from normalisation.data.settings import fold_key
from normalisation.study.schema import UNFILLED

Table = MutableMapping[str, Any]

_WORD_PROCESSOR = str.maketrans("“”„‘’\xa0", '"""\'\' ')
_COMMENT = re.compile(r"""(?:"(?:\\.|[^"\\])*"|'[^']*'|[^#"'])*(#.*)""")
_TRUTH_VALUE = re.compile(r"(?im)=\s*(true|false)(?=\s*([,}#]|$))")


def parse_settings(text: str) -> tomlkit.TOMLDocument:
    """The document, forgiving curly quotes and "True" as the commands do."""
    mended = _TRUTH_VALUE.sub(lambda found: found[0].lower(), text.translate(_WORD_PROCESSOR))
    for attempt in (text, mended):
        try:
            return tomlkit.parse(attempt)
        except TOMLKitError as error:
            cause = f"This is not valid TOML: {error}."
    remedy = "Put text, and names with spaces, in double quotes, and write each key once."
    raise InputError(cause, remedy, "study.toml")


def settings_text(document: tomlkit.TOMLDocument, before: str) -> str:
    """The edited document, with every comment of the text that it was read from.

    tomlkit drops the comments in and below what it removes, though they may be the next table's.
    """
    text = tomlkit.dumps(document)
    old, new = before.splitlines(), text.splitlines()
    if any(lost := Counter(map(_comment, old)) - Counter(map(_comment, new))):
        text = _with_comments(old, new, lost)
    with suppress(tomllib.TOMLDecodeError):
        if _filled(tomllib.loads(text)) == _filled(document.unwrap()):
            return text
    raise InputError(
        "This change does not fit the file's layout.", "Edit it as text.", "study.toml"
    )


def _filled(value: Any) -> Any:
    """Settings without their empty tables, which need not be written."""
    if not isinstance(value, dict):
        return value
    return {key: own for key, each in value.items() if (own := _filled(each)) != {}}


def _with_comments(old: list[str], new: list[str], lost: Counter[str]) -> str:
    lines = []
    for kind, *ends in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        for line in old[slice(*ends[:2])] if kind != "equal" else ():
            if (comment := _comment(line)) and lost[comment]:
                lost[comment] -= 1
                lines.append(line if line.lstrip().startswith("#") else f"# {line}")
        lines += new[slice(*ends[2:])]
    return "\n".join(lines) + "\n"


def spelling(table: Mapping[str, Any], key: str) -> str:
    """The key as this table spells it."""
    alike = (each for each in table if fold_key(each) == fold_key(key))
    return key if key in table else next(alike, key)


def value_at(table: Any, path: Sequence[str]) -> Any:
    """The value under these keys; None if there is none."""
    for key in path:
        table = table.get(spelling(table, key)) if isinstance(table, Mapping) else None
    return table


def set_value(table: Table, path: Sequence[str], value: Any) -> None:
    """Set a key, or remove it for None."""
    key = spelling(table, path[0])
    if len(path) > 1:
        if key not in table and value is not None:
            table[key] = tomlkit.table()
        if isinstance(table.get(key), MutableMapping):
            set_value(table[key], path[1:], value)
        elif value is not None:
            raise InputError(f'"{key}" is not a table.', f"Write it as [{key}].", "study.toml")
    elif value is None and key in table:
        del table[key]
    elif value is not None and table.get(key) != value:
        table[key] = _inline(value) if isinstance(value, dict) else value


def unfilled(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The keys of every value that is still "?"."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from unfilled(inner, (*path, key))
    elif value == UNFILLED or (isinstance(value, list) and UNFILLED in value):
        yield path


def _inline(values: Mapping[str, Any]) -> tomlkit.items.InlineTable:
    table = tomlkit.inline_table()
    table.update(values)
    return table


def _comment(line: str) -> str:
    found = _COMMENT.match(line)
    return found[1].strip() if found else ""
