"""A study file's bytes: written back as they were encoded, and whole or not at all."""

import os
import re
import shutil
import time
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from normalisation.data.errors import InputError
from normalisation.data.output import output_file
from normalisation.readers.text import decode, encoding_of, encoding_stated_in, read_text
from normalisation.study.model import STUDY_FILES

_RETRY_S = 0.3


def stated_encoding(folder: Path) -> str | None:
    """The code page that `study.toml` states, even if the rest of that file is faulty."""
    return encoding_stated_in(folder / STUDY_FILES[0])


def text_of(path: Path) -> str:
    """A study file's text, as the commands read it."""
    return read_text(path, encoding=stated_encoding(path.parent))


def encoded_like(text: str, path: Path) -> bytes:
    """`text` in the encoding and line ends of this file, or in UTF-8 if that cannot hold it."""
    original, for_excel = path.read_bytes(), path.suffix == ".csv"
    if text == text_of(path):
        return original
    stated = stated_encoding(path.parent)
    encoding = encoding_of(original, stated)
    text = _with_line_ends(text, original.decode(encoding, "replace").lstrip("\ufeff"))
    # Excel reads UTF-8 only after a byte-order mark.
    if not (for_excel and original.isascii() and not text.isascii()):
        with suppress(UnicodeError):
            mark = "\ufeff" if original.decode(encoding).startswith("\ufeff") else ""
            content = (mark + text).encode(encoding)
            # A code page that is not stated is guessed from the letters, and an edit can tip that.
            if decode(content, stated, []).split() == text.split():
                return content
    return text.encode("utf-8-sig" if for_excel else "utf-8")


def _with_line_ends(text: str, original: str) -> str:
    """Each line keeps its own, since Excel ends a row with CR LF but a line in a cell with LF."""
    ends = dict(re.findall(r"([^\r\n]*)(\r*\n|\r)", original))
    usual = max(ends.values(), key=len, default="\n")
    in_cell = "\n" if "\n" in ends.values() else usual
    *lines, last = text.split("\n")
    quotes = accumulate(line.count('"') for line in lines)
    ended = zip(lines, (in_cell if count % 2 else usual for count in quotes), strict=True)
    return "".join(line + ends.get(line, end) for line, end in ended) + last


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file in one step, once its new content is on the disk."""
    try:
        try:
            _write(path, content)
        except PermissionError:  # on Windows, a virus scanner may hold the file for a moment
            time.sleep(_RETRY_S)
            _write(path, content)
    except OSError as error:
        raise InputError(
            f"This change was not saved ({error.strerror}).",
            "Close any program that has the file open, such as Excel, and check that you may "
            "write there.",
            path.name,
        ) from None


def _write(path: Path, content: bytes) -> None:
    if not os.access(path, os.W_OK):
        raise PermissionError(0, "it is read-only")
    with output_file(path) as partial:
        with partial.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):  # some shared drives keep no permissions
            shutil.copymode(path, partial)
