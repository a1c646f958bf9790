"""What a study says, once its files are read and checked."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from normalisation.data.errors import InputError, Place, raise_all
from normalisation.data.settings import FileSettings, Settings, fold_key
from normalisation.methods.registry import method_names, settings_class
from normalisation.signal.settings import SignalSettings
from normalisation.study.bids_sidecars import channels_file, seen_from
from normalisation.study.equipment import Recording
from normalisation.study.schema import Anatomy, Channel, JointColumns, Load, Subject, Trial

STUDY_FILES = ("study.toml", "subjects.csv", "trials.csv")

Section = TypeVar("Section", bound=Settings)


class Visit(NamedTuple):
    """One person with one set of electrodes. `session` is "" in a study without sessions."""

    subject: str
    session: str

    def __str__(self) -> str:
        return f"{self.subject}, session {self.session}" if self.session else self.subject


@dataclass(frozen=True)
class Study:
    """The settings, subjects and trials of a study folder."""

    folder: Path
    document: Mapping[str, Any]
    simulated: bool
    signal: SignalSettings
    channels: Mapping[str, Channel]
    load: Load
    joint_columns: JointColumns
    anatomy: Anatomy
    angles: Mapping[str, str]
    subjects: Mapping[str, Subject]
    trials: tuple[Trial, ...]
    notes: tuple[str, ...] = ()
    preset_notes: tuple[str, ...] = ()  # those of `notes` that say which preset was assumed
    faults: Mapping[str, tuple[InputError, ...]] = field(default_factory=dict)  # by subject
    has_limb_model: bool = False  # an OpenSim model or a table of muscles, in place of the spine
    staged: Mapping[str, Path] = field(default_factory=dict)  # files that this run is writing

    @property
    def settings_file(self) -> Path:
        return self.folder / STUDY_FILES[0]

    @property
    def encoding(self) -> str | None:
        """The code page of the study's files that are not Unicode, if it states one."""
        return self.document.get("encoding")

    @property
    def recording(self) -> Recording:
        return self.section("recording", Recording)

    @property
    def has_own_muscles(self) -> bool:
        """Whether a limb's model or a table of unit moments stands in for the spine."""
        return self.has_limb_model or bool(self.anatomy.unit_moments)

    def has_section(self, name: str) -> bool:
        return fold_key(name) in self.document

    def section(self, name: str, model: type[Section]) -> Section:
        """The `[name]` table of `study.toml`, with defaults for what it leaves out."""
        return model.parse(
            self.document.get(fold_key(name), {}), self.settings_file, Place(table=name)
        )

    def visits(self) -> list[Visit]:
        """Each subject's sessions, in the order of `trials.csv`."""
        visits = list(dict.fromkeys(Visit(trial.subject, trial.session) for trial in self.trials))
        listed = {visit.subject for visit in visits}
        return visits + [Visit(code, "") for code in self.faults if code not in listed]

    def only(self, visit: Visit) -> "Study":
        """The study cut down to one visit."""
        trials = tuple(trial for trial in self.trials if (trial.subject, trial.session) == visit)
        code = visit.subject
        faults = {code: self.faults[code]} if code in self.faults else {}
        return replace(self, subjects={code: self.subjects[code]}, trials=trials, faults=faults)

    def for_trial(self, trial: Trial) -> "Study":
        """The study with this trial's own filter as its `signal`."""
        return replace(self, signal=self.signal.for_trial(trial.role, trial.task))

    def require_sound_rows(self) -> None:
        """Refuse to work on a subject with a faulty row in `subjects.csv` or `trials.csv`."""
        raise_all([fault for own in self.faults.values() for fault in own])

    def path(self, file: str) -> Path:
        """Where a named file is. As on Windows, slashes and letter case do not matter."""
        if file in self.staged:
            return self.staged[file]
        named = Path(file.replace("\\", "/"))
        path = self.folder
        for part in named.parts:
            if path.is_dir() and not (path / part).exists():
                alike = [each.name for each in path.iterdir() if _plain(each.name) == _plain(part)]
                part = alike[0] if len(alike) == 1 else part
            path /= part
        return path

    def data_files(self) -> list[str]:
        """Every file that the study names, as it names them."""
        named = [file for trial in self.trials for file in trial.files()]
        optional = [self.anatomy.model_file, self.anatomy.unit_moments]
        for method in filter(self.has_section, method_names()):
            if isinstance(settings := self.section(method, settings_class(method)), FileSettings):
                optional += settings.files()
        optional += [subject.anatomy_file for subject in self.subjects.values()]
        sidecars = filter(None, (channels_file(self.folder / file) for file in named))
        optional += [seen_from(self.folder, file) for file in sidecars]
        return list(dict.fromkeys(named + [file for file in optional if file]))

    def inputs(self) -> list[Path]:
        """Every file that the study reads, which no output may replace."""
        return [self.path(file) for file in (*STUDY_FILES, *self.data_files())]


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
