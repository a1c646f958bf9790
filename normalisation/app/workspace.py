"""The study that is open. Its three files are the truth: nothing else is kept of an edit."""

import hashlib
import threading
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from normalisation.app.checks import Checked, check_study
from normalisation.app.files.text import encoded_like, write_whole
from normalisation.app.folders import existing_folder, is_inside, is_study
from normalisation.app.survey import Survey
from normalisation.app.tasks import Tasks
from normalisation.data.errors import InputError
from normalisation.study.model import STUDY_FILES

_MOST_UNDONE = 100
# For each edit: the version that it led to, and the bytes that it replaced.
_History = deque[tuple[str, dict[str, bytes]]]


class ChangedElsewhereError(Exception):
    """The page has not seen the files as they are, so its edit could land on the wrong row."""


class Workspace:
    """One study at a time, with its edits made in turn."""

    def __init__(self, folder: Path | None) -> None:
        self.start = existing_folder(folder or ".")
        self.folder: Path | None = None
        self.tasks = Tasks()
        self.survey = Survey()
        self.lock = threading.RLock()
        self._checked: tuple[str, Checked] | None = None
        self._histories: dict[Path | None, _History] = {}
        if is_study(self.start):
            self.open(self.start)

    def open(self, folder: Path) -> None:
        for name in STUDY_FILES:
            if not is_inside(folder / name, folder):
                cause = "This is a link to a file outside the study, which the app does not open."
                raise InputError(cause, "Put the file itself here.", folder / name)
        with self.lock:
            self.folder = self.start = folder

    @property
    def _history(self) -> _History:
        return self._histories.setdefault(self.folder, deque(maxlen=_MOST_UNDONE))

    def study_folder(self) -> Path:
        if self.folder is None:
            raise InputError("No study is open.", "Choose a folder first.")
        return self.folder

    def version(self) -> str:
        """A name for what the three files hold at this moment."""
        with self.lock:
            return version_of(self.folder) if self.folder else ""

    def checked(self, afresh: bool = False) -> Checked:
        with self.lock:
            version = self.version()
            if afresh or self._checked is None or self._checked[0] != version:
                checked = check_study(self.study_folder(), self.survey.channels)
                checked.problems += self.survey.problems(checked)
                self._checked = version, checked
            return self._checked[1]

    def edit(self, seen: str, change: Callable[[Path], Mapping[str, str]]) -> None:
        """Save the texts that `change` gives by file name, if the files are as they were `seen`."""
        with self.lock:
            folder = self._require(seen)
            before = {name: (folder / name).read_bytes() for name in STUDY_FILES}
            after = {
                name: encoded_like(text, folder / name) for name, text in change(folder).items()
            }
            self._require(seen)
            if changed := {name: new for name, new in after.items() if new != before[name]}:
                self._write(changed)
                self._history.append((self.version(), {name: before[name] for name in changed}))

    def can_undo(self) -> bool:
        return bool(self._history) and self._history[-1][0] == self.version()

    def undo(self, seen: str) -> None:
        """Take back the last edit, unless the files were changed elsewhere since."""
        with self.lock:
            self._require(seen)
            if self.can_undo():
                self._write(self._history[-1][1])
                self._history.pop()

    def _require(self, seen: str) -> Path:
        if seen != self.version():
            raise ChangedElsewhereError
        return self.study_folder()

    def _write(self, contents: Mapping[str, bytes]) -> None:
        """All the files or none: Excel may have one of the two tables locked."""
        folder = self.study_folder()
        written: dict[Path, bytes] = {}
        try:
            for name, content in contents.items():
                before = (folder / name).read_bytes()
                write_whole(folder / name, content)
                written[folder / name] = before
        except InputError:
            for path, before in written.items():
                write_whole(path, before)
            raise


def version_of(folder: Path) -> str:
    digest = hashlib.sha256(bytes(folder))
    for name in STUDY_FILES:
        with suppress(OSError):  # reading it for use will say why
            digest.update(hashlib.sha256((folder / name).read_bytes()).digest())
    return digest.hexdigest()
