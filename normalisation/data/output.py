"""Output that appears whole or not at all, one run at a time, and costs the user no file."""

import errno
import json
import multiprocessing
import os
import re
import secrets
import shutil
import stat
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from normalisation.data.errors import DataWarning, InputError, RunError
from normalisation.data.ownership import (
    MANIFEST,
    REPORT,
    WORK_FOLDER,
    Files,
    file_hash,
    holds_our_report,
    inside,
    is_unchanged,
    written_in,
)

JOURNAL, DIGEST = f"{WORK_FOLDER}/swap.json", f"{WORK_FOLDER}/app.json"
# The folder that the running job writes in, for files that are made deep inside its report.
OPEN_FOLDER: ContextVar[Path | None] = ContextVar("open_folder", default=None)
# The shelves of the cache that the running job has brought up to date. All others go when it ends.
SHELVES_IN_USE: ContextVar[tuple[Path, ...]] = ContextVar("shelves_in_use", default=())
# How drives say that they have no locks. Windows says that the request is invalid.
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # by Windows
_LONGEST_PATH, _LONGEST_STEM = 259, 40  # the first is Windows' limit
_MOST_NAMED = 6


class FilesWarning(DataWarning):
    """What became of files in the output folder. No result carries it, so it must be shown."""


@contextmanager
def output_folder(
    folder: Path, inputs: Iterable[Path] = (), known_by: str | None = None
) -> Iterator[Path]:
    """Lock `folder` and give an empty one to write in, whose files move there on success.

    They replace every file that the last run put there, so results of two runs never stand side
    by side. One that was edited since is kept in a folder. A run is refused if it would replace
    one of `inputs`, a file that we did not write, or another command's results; at once, if
    `known_by` names a file that this command always writes and no other does.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError("This is a file, not a folder.", "Name a folder for the output.", folder)
    work = folder / WORK_FOLDER
    with _explaining_long_paths(folder):
        work.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            _undo_unfinished_swap(folder)
            _clear_scratch(work)
            written = written_in(folder)
            if known_by:
                _refuse_other_results(folder, written, [known_by])
            staging = _new_folder(work)
            opened, shelves = OPEN_FOLDER.set(staging), SHELVES_IN_USE.set(())
            try:
                yield staging
                _swap_in(folder, staging, written, Files(inputs))
                _clear_cache(work)
            finally:
                OPEN_FOLDER.reset(opened)
                SHELVES_IN_USE.reset(shelves)
                if not (folder / JOURNAL).exists():  # or else the earlier results are in there
                    _clear_scratch(work)


@contextmanager
def output_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Give a temporary path, with the same suffix, that becomes `path` on success."""
    _refuse_inputs([path], Files(inputs))
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(4)}{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def safe_names(texts: Sequence[str]) -> list[str]:
    """A short file name for each text, distinct and valid on every system.

    >>> safe_names(["P/1", "p:1", "con", "Zoë"])
    ['P_1', 'p_1-2', 'con_', 'Zoë']
    >>> safe_names(["task_lifting a box from the floor to the top shelf_12"])
    ['task_lifting_a_box_from_the-top_shelf_12']
    """
    stems = [re.sub(r"[^\w-]+", "_", text).strip("_-") or "unnamed" for text in texts]
    # The end holds the session or the repetition.
    stems = [f"{s[:27]}-{s[-12:]}" if len(s) > _LONGEST_STEM else s for s in stems]
    return numbered_apart([stem + "_" * bool(_RESERVED.fullmatch(stem)) for stem in stems], "-")


def _remove(path: Path) -> None:
    """Delete a file or folder of ours as far as the system allows, even if it is read-only."""
    if path.is_symlink():
        return
    for each in [path, *path.rglob("*")]:
        with suppress(OSError):
            if not (each.is_symlink() or (mode := each.stat().st_mode) & stat.S_IWRITE):
                each.chmod(mode | stat.S_IWRITE)
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


def numbered_apart(stems: Iterable[str], joiner: str) -> list[str]:
    """The stems, with a number after each that repeats an earlier one in any letter case."""
    names, taken = [], set()
    for stem in stems:
        name, copy = stem, 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}{joiner}{copy}"
        taken.add(name.casefold())
        names.append(name)
    return names


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock. On a drive without locks, a marker file stands in for one."""
    work = folder / WORK_FOLDER
    lock: BaseFileLock = FileLock(work / "lock", fallback_to_soft=False)
    remedy = "Wait for it to finish, or choose another output folder."
    try:
        try:
            lock.acquire(timeout=0)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            # A run that was killed on another computer leaves its marker behind.
            lock = SoftFileLock(work / "running")
            remedy += f" If no run is going on, delete {lock.lock_file}."
            lock.acquire(timeout=0)
    except Timeout:
        # A new worker that runs an unguarded script again meets its parent, which will explain.
        if _is_starting_worker():
            raise SystemExit(1) from None
        raise InputError(
            "Another spinegain run is writing to this folder.", remedy, folder
        ) from None
    try:
        yield
    finally:
        lock.release()


def _is_starting_worker() -> bool:
    """A worker is given its name before it runs its parent's script, and its parent only after."""
    is_named = multiprocessing.current_process().name != "MainProcess"
    return is_named and multiprocessing.parent_process() is None


@contextmanager
def _explaining_long_paths(folder: Path) -> Iterator[None]:
    """Windows says of a path that is too long only that there is no such file."""
    try:
        yield
    except OSError as error:
        names = [name for name in (error.filename, error.filename2) if isinstance(name, str | Path)]
        paths = [Path(name).absolute() for name in names]
        ours = [path for path in paths if path.is_relative_to(folder.absolute())]
        length = max((len(str(path)) for path in ours), default=0)
        if error.errno not in (errno.ENOENT, errno.ENAMETOOLONG) or length <= _LONGEST_PATH:
            raise
        raise InputError(
            f"A result's path would have {length} characters, and Windows allows {_LONGEST_PATH}.",
            "Choose an output folder with a shorter path.",
            folder,
        ) from None


def _new_folder(work: Path) -> Path:
    """An empty folder with a short name. One that could not be removed is passed over."""
    folder = next(path for number in count() if not (path := work / str(number)).exists())
    folder.mkdir()
    return folder


def _clear_scratch(work: Path) -> None:
    for path in list(work.iterdir()):
        if path.name.isdecimal():
            _remove(path)


def _clear_cache(work: Path) -> None:
    """Leave nothing of earlier runs in the hidden folder, since a person may have withdrawn."""
    used = Files(SHELVES_IN_USE.get())
    unused = [path for path in work.iterdir() if path.is_dir() and path not in used]
    for path in unused:
        _remove(path)
    if left := [path for path in unused if any(each.is_file() for each in path.rglob("*"))]:
        _note(
            f"Files of an earlier run could not be removed from {left[0]}. They do no harm, but "
            "delete that folder if somebody has withdrawn from the study."
        )


def _swap_in(folder: Path, staging: Path, written: Mapping[str, str], inputs: Files) -> None:
    hashes = {name: file_hash(staging / name) for name in _names_in(staging)}
    _refuse_inputs([folder / name for name in hashes], inputs)
    _refuse_other_results(folder, written, hashes)
    staying = {name: each for name, each in written.items() if folder / name in inputs}
    old = [name for name in written if name not in staying and (folder / name).is_file()]
    old += _unlisted_in_the_way(folder, hashes, written)
    unsure = [
        name
        for name in old
        if not (is_unchanged(folder, name, written) or is_unchanged(folder, name, hashes))
    ]
    # Figures are drawn only on request, so this run may bring none in their place.
    figures = [name for name in old if _is_figure(name) and name not in unsure]
    redrawn = {Path(name).suffix for name in hashes if _is_figure(name)}
    figures = [name for name in figures if Path(name).suffix not in redrawn]
    names = (f"kept-{number}" if number > 1 else "kept" for number in count(1))
    kept = next(name for name in names if not os.path.lexists(folder / name))
    for name in unsure + figures:
        (staging / kept / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(folder / name, staging / kept / name)
    _write_json(staging / MANIFEST, hashes | staying)
    new = {name: hashes.get(name) or file_hash(staging / name) for name in _names_in(staging)}
    # The app's verdicts hold only for their own report, and they too name people.
    outdated = [MANIFEST] + [DIGEST] * (not is_unchanged(folder, REPORT, hashes))
    _exchange(folder, staging, old + outdated, new)
    _tidy(folder, old, [*hashes, *figures])
    if figures:
        _note(f"The last run's figures were not drawn again, and are now in {folder / kept}.")
    if unsure:
        _note(
            f"What you may have edited since the last run is now in {folder / kept}: "
            f"{_some(unsure)}. Delete that folder when you no longer need it."
        )


def _is_figure(name: str) -> bool:
    return name.startswith("figures/") and name.endswith((".pdf", ".svg"))


def _names_in(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _refuse_other_results(folder: Path, written: Mapping[str, str], own: Iterable[str]) -> None:
    there = [name for name in written if (folder / name).is_file()]
    if there and not set(written).intersection(own) - {REPORT}:
        raise InputError(
            f"This folder holds the results of another command: {_some(there)}.",
            "Give each command its own output folder, or delete those files.",
            folder,
        )


def _unlisted_in_the_way(
    folder: Path, hashes: Mapping[str, str], written: Mapping[str, str]
) -> list[str]:
    """Files under the new names that the last run did not list, if they seem ours all the same."""
    listed = Files(folder / name for name in written)
    taken = [name for name in hashes if os.path.lexists(folder / name)]
    taken = [name for name in taken if folder / name not in listed]
    list_was_lost = bool(taken) and not written and holds_our_report(folder)
    theirs = [
        name
        for name in taken
        if not ((list_was_lost and (folder / name).is_file()) or is_unchanged(folder, name, hashes))
    ]
    if theirs:
        raise InputError(
            f"The results would replace {_some(theirs)}, which spinegain did not write.",
            "Rename or move what is yours, or choose another output folder.",
            folder,
        )
    return taken


def _exchange(folder: Path, staging: Path, old: list[str], new: Mapping[str, str]) -> None:
    """All the old files leave before any new one arrives, so a kill cannot leave a mixture."""
    previous = _new_folder(folder / WORK_FOLDER)
    swap = {"previous": previous.name, "old": old, "new": {}}
    _write_json(folder / JOURNAL, swap)
    try:
        _move(old, folder, previous)
        _write_json(folder / JOURNAL, swap | {"new": new})
        _move(new, staging, folder)
        (folder / JOURNAL).unlink()
    except BaseException:
        _undo_unfinished_swap(folder)
        raise


def _undo_unfinished_swap(folder: Path) -> None:
    if not (folder / JOURNAL).exists():
        return
    swap = json.loads((folder / JOURNAL).read_text(encoding="utf-8"))
    previous, new = folder / WORK_FOLDER / Path(swap.get("previous", "previous")).name, swap["new"]
    if isinstance(new, list):  # before 2.0.0, it named the files that had yet to arrive too
        arrived = [name for name in new if name not in swap["old"] or (previous / name).exists()]
        new = {name: file_hash(folder / name) for name in inside(arrived)}
    try:
        for name in inside(new):
            if is_unchanged(folder, name, new):
                (folder / name).chmod(stat.S_IREAD | stat.S_IWRITE)
                (folder / name).unlink()
        _write_json(folder / JOURNAL, swap | {"new": {}})
        _move([n for n in inside(swap["old"]) if not (folder / n).exists()], previous, folder)
    except OSError as error:
        raise RunError(
            f"{error.filename}: {error.strerror}. The results in {folder} are incomplete, and the "
            f"earlier ones are in {previous}. Close any program that has them open, and run again."
        ) from None
    (folder / JOURNAL).unlink()


def _write_json(path: Path, content: Any) -> None:
    with output_file(path) as partial:
        partial.write_text(json.dumps(content), encoding="utf-8")


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        if (source / name).exists():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).replace(target / name)


def _tidy(folder: Path, old: Sequence[str], new: Sequence[str]) -> None:
    """Remove the folders that the swap emptied, and say which earlier results are gone."""
    for inner in sorted(
        {parent for name in old for parent in Path(name).parents[:-1]}, reverse=True
    ):
        with suppress(OSError):
            (folder / inner).rmdir()
    before, now = ({name.partition("/")[0] for name in names} for names in (old, new))
    if gone := ", ".join(sorted(before - now)):
        _note(f"{folder} holds one run at a time, so the last run's {gone} had to go.")


def _some(names: Sequence[str]) -> str:
    names = sorted(names, key=lambda name: "/" in name)
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _note(text: str) -> None:
    warnings.warn(text, FilesWarning, stacklevel=1)


def _refuse_inputs(targets: Iterable[Path], inputs: Files) -> None:
    for target in targets:
        if target in inputs:
            raise InputError(
                "The output would replace an input.", "Choose another place for it.", target
            )
