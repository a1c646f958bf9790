"""The files in and below a folder that may be recordings."""

import re
from collections.abc import Iterator
from pathlib import Path

from normalisation.data.errors import InputError
from normalisation.study.model import STUDY_FILES

PassedOver = list[tuple[str, str]]

_NOT_RECORDINGS = re.compile(
    r"\.(md|pdf|docx?|pptx?|png|jpe?g|gif|svg|avi|mp4|mov|py|m|r|ipynb|json|toml|xml|html?"
    r"|nc|ini|db|enf|log|lnk|vtp|stl|obj)$|^(licen[cs]e|readme|truth\.csv$|~\$)",
    re.IGNORECASE,
)
# Where Windows, macOS, Linux and network drives keep deleted files, snapshots and records.
_SYSTEM_FOLDER = re.compile(
    r"\$.*|[#@~](recycle|snapshots?|eadir|recently-snapshot)|recycle[rd]|(network )?trash( folder)?"
    r"|system volume information|lost\+found|found\.\d{3}",
    re.IGNORECASE,
)
_MOST_FILES = 20_000


def candidate_files(folder: Path) -> tuple[list[Path], PassedOver]:
    """The files to look into, and the places that were not searched, each with its cause."""
    files, passed = [], []
    for count, (path, cause) in enumerate(_entries(folder)):
        if count > _MOST_FILES:
            raise InputError(
                f"There are more than {_MOST_FILES} files here.",
                "Name the folder that holds the recordings only.",
                folder,
            )
        if cause:
            passed.append((path.relative_to(folder).as_posix(), cause))
        elif not (_NOT_RECORDINGS.search(path.name) or path.name.lower() in STUDY_FILES):
            files.append(path)
    return files, passed


def _entries(path: Path) -> Iterator[tuple[Path, str]]:
    """Each file with "", and each place that was not searched with the cause."""
    try:
        if path.is_file():
            yield path, ""
            return
        children = sorted(path.iterdir(), key=_in_number_order)
    except OSError as error:
        yield path, f"It cannot be opened ({error.strerror})."
        return
    for child in children:
        if _SYSTEM_FOLDER.fullmatch(child.name):
            yield child, "It holds deleted files, or the system's own."
        elif not (child.name.startswith((".", "__")) or _leads_nowhere_new(child)):
            yield from _entries(child)


def _leads_nowhere_new(path: Path) -> bool:
    """Whether this is a folder of our own results, or a link back up the tree."""
    report = path / "report.html"
    try:
        return path.is_dir() and (
            path.parent.resolve().is_relative_to(path.resolve())
            or (path / "results.nc").exists()
            # Other programs leave a report of this name beside their recordings.
            or (report.exists() and b"spinegain" in report.read_bytes())
        )
    except OSError:
        return False  # It is named when it is opened.


def _in_number_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name.lower())
