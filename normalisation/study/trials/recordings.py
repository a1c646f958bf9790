"""A trial's files as recordings, and its EMG as a checked and cleaned envelope."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import xarray as xr

from normalisation.data.errors import InputError, Place, raise_all
from normalisation.data.findings import FAULT, Finding, with_findings
from normalisation.data.history import gather_notes
from normalisation.data.recording import (
    crop,
    find_channel,
    find_channels,
    select_clocks,
    times_beyond,
)
from normalisation.data.units import channel_units, standard_unit
from normalisation.readers.registry import read
from normalisation.signal.clean import clean, hum_as_recorded
from normalisation.signal.clock import align, note_on, time_of
from normalisation.signal.course import Asked, Course, course_of, not_yet_told
from normalisation.signal.envelope import check_rate, envelope_of
from normalisation.signal.packets import without_lost_packets
from normalisation.signal.quality import check_quality
from normalisation.signal.rows import rate_of
from normalisation.signal.settings import SignalSettings
from normalisation.study.bids_sidecars import MARKED_BAD, channels_file, with_sidecar
from normalisation.study.channels import discover_channels, label_channels, require_one_sheet
from normalisation.study.model import Study
from normalisation.study.schema import Channel, Trial
from normalisation.study.trials.silence import with_silence_allowed

Timed = TypeVar("Timed", xr.DataArray, xr.Dataset)

_MOST_KEPT_BYTES = 50e6
_ASKED: dict[str, Asked] = {
    "task": "movement",
    "mvc": "maximum",
    "maximum": "maximum",
    "rest": "rest",
    "m-wave": "twitch",
}


def read_recording(study: Study, trial: Trial, columns: Sequence[str] | None = None) -> xr.DataTree:
    """The trial's main file. `columns` lets a reader skip the others."""
    whole = _whole_file(study, trial.file, trial.sheet, columns)
    raise_all(mistimed(trial, whole))
    return crop(whole, trial.start_s, trial.end_s)


def mistimed(trial: Trial, whole: xr.DataTree) -> list[InputError]:
    """A fault for each of the row's times that is outside its main file, or out of order."""
    ups, downs = trial.handovers_s()
    starts = {"start_s": [trial.start_s or 0], "pick_up_s": ups}
    faults = times_beyond(whole, starts, {"end_s": [trial.end_s or 0], "put_down_s": downs})
    if trial.end_s is not None and trial.start_s is not None and trial.end_s <= trial.start_s:
        cause = f"The part to use ends at {trial.end_s:g} s, which is not after its start."
        place = Place(key=("end_s",))
        faults.append(InputError(cause, "Correct one of the two.", trial.file, place))
    return faults


class Recordings:
    """Reads a visit's main files. One that is looked into first is kept for its turn, if small."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._kept: dict[int, xr.DataTree] = {}

    def look(self, trial: Trial) -> xr.DataTree:
        """The whole file, which will be asked for again."""
        recording = self.take(trial)
        if sum(each.nbytes for each in (recording, *self._kept.values())) <= _MOST_KEPT_BYTES:
            self._kept[id(trial)] = recording
        return recording

    def take(self, trial: Trial, columns: Sequence[str] | None = None) -> xr.DataTree:
        """As `read_recording`, for the last time."""
        kept = self._kept.pop(id(trial), None)
        if kept is not None and columns is None:
            return kept
        return read_recording(self._study, trial, columns)


def read_file(
    study: Study,
    trial: Trial,
    file: str,
    sheet: str | None = None,
    columns: Sequence[str] | None = None,
) -> xr.DataTree:
    """Another of the trial's files, on the EMG's clock and cut to its `start_s` and `end_s`."""
    recording = _whole_file(study, file, sheet, columns)
    loads = (
        trial.force_file or (trial.force_sheet and trial.file),
        trial.moments_file,
        trial.posture_file,
    )
    if file in loads and trial.load_offset_s:
        nodes = {
            name: _shifted(node.to_dataset(), trial) for name, node in recording.children.items()
        }
        recording = xr.DataTree.from_dict({"/": recording.to_dataset(), **nodes})
    return crop(recording, trial.start_s, trial.end_s)


def on_emg_clock(load: Timed, trial: Trial) -> Timed:
    """A load from the EMG's own file. The offset is for it only if the trial has no other."""
    is_apart = trial.force_file or trial.force_sheet  # and so shifted as it was read
    return _shifted(load, trial) if shifts_sensors(trial) and not is_apart else load


def shifts_sensors(trial: Trial) -> bool:
    """Whether `load_offset_s` counts for the trial's force or torque."""
    return bool(
        trial.force_file or trial.force_sheet or not (trial.moments_file or trial.posture_file)
    )


def _shifted(load: Timed, trial: Trial) -> Timed:
    if "time" not in load.coords or not isinstance(trial.load_offset_s, float):
        return load
    return load.assign_coords(
        time=load["time"].copy(data=load["time"].values + trial.load_offset_s)
    )


def _whole_file(
    study: Study, file: str, sheet: str | None, columns: Sequence[str] | None
) -> xr.DataTree:
    path = study.path(file)
    if not path.is_file():
        raise InputError(
            "There is no such file.",
            "Correct its name in trials.csv; paths count from the study's folder.",
            path,
        )
    recording = read(
        path, rate_hz=study.signal.rate_hz, sheet=sheet, channels=columns, encoding=study.encoding
    )
    if sidecar := channels_file(path):
        recording = with_sidecar(recording, sidecar)
    recording.attrs["source"] = file if sheet is None else f"{file}, sheet {sheet}"
    return recording


def trial_emg(
    study: Study,
    trial: Trial,
    recording: xr.DataTree,
    channels: Mapping[str, Channel] | None = None,
) -> list[xr.DataArray]:
    """The EMG as recorded, under the study's channel names, as one array per clock."""
    channels = channels or study.channels or discover_channels(recording)
    names = {channel.column or name: name for name, channel in channels.items()}
    if not all(find_channels(recording, names).values()):
        require_one_sheet(recording)
    arrays = []
    for array in select_clocks(recording, list(names)):
        renamed = [names[column] for column in array["channel"].values]
        arrays.append(_with_units(study, trial, array.assign_coords(channel=renamed)))
    return arrays


class Signals(NamedTuple):
    """A trial's EMG on each of its clocks, and what the checks found but the knocks."""

    cleaned: list[xr.DataArray]
    courses: list[Course]
    findings: list[Finding]


def trial_signals(
    study: Study, trial: Trial, recording: xr.DataTree
) -> tuple[xr.DataArray, list[xr.DataArray]]:
    """The envelope, carrying what the quality checks found, and the cleaned EMG of each clock."""
    study, channels = study.for_trial(trial), study.channels or discover_channels(recording)
    cleaned, courses, findings = checked_signals(
        study, trial, recording, channels, may_be_silent=False
    )
    # In a movement a knock may be a reflex, so it stays in, for the user to judge.
    findings += [knock for course in courses for knock in course.cut]
    return with_findings(joint_envelope(cleaned, study.signal, channels), findings), cleaned


def checked_signals(
    study: Study,
    trial: Trial,
    recording: xr.DataTree,
    channels: Mapping[str, Channel],
    *,
    may_be_silent: bool,
) -> Signals:
    """With `may_be_silent`, a channel that only looks like a resting muscle is no error."""
    settings, searched = study.signal, []
    findings = list(_marked_bad(recording, channels))
    for emg in trial_emg(study, trial, recording, channels):
        emg, lost = without_lost_packets(emg) if settings.raw else (emg, [])
        hums = hum_as_recorded(emg, settings)
        findings += lost + check_quality(emg, settings, hums)
        searched.append((emg, hums))
    if may_be_silent:
        findings = with_silence_allowed(findings, trial, settings, len(channels))
    refuse_unusable(findings, recording.attrs["source"])
    if trial.role == "m-wave":  # repeated stimuli would be taken for heartbeats
        settings = settings.model_copy(update={"remove_heartbeat": False})
    cleaned = [clean(emg, settings, hums) for emg, hums in searched]
    del searched  # a long recording's uncleaned copy would stay through the checks below
    for emg in cleaned:
        check_rate(emg, rate_of(time_of(emg)), settings)
    courses = [course_of(emg, settings, _asked(trial)) for emg in cleaned]
    findings += not_yet_told([each for course in courses for each in course.faults], findings)
    return Signals(cleaned, courses, findings)


def _asked(trial: Trial) -> Asked:
    if trial.role == "calibration" and (trial.moments_file or trial.posture_file):
        return "movement"
    return _ASKED.get(trial.role, "hold")


def _marked_bad(recording: xr.DataTree, channels: Mapping[str, Channel]) -> Iterator[Finding]:
    bad = recording.attrs.get(MARKED_BAD, "").splitlines()
    for name, channel in channels.items() if bad else ():
        if find_channel(recording, channel.column or name) in bad:
            sentence = "The dataset's channels.tsv marks it as bad."
            yield Finding("marked as bad", FAULT, sentence, "Leave the channel out.", (name,))


def joint_envelope(
    cleaned: Sequence[xr.DataArray], settings: SignalSettings, channels: Mapping[str, Channel]
) -> xr.DataArray:
    """One labelled envelope from the cleaned EMG of each clock."""
    plain = [array.drop_vars("stated_gain", errors="ignore") for array in cleaned]
    parts = [envelope_of(array, settings) for array in plain]
    envelope = parts[0] if len(parts) == 1 else _joined(parts)
    if envelope["channel"].values.tolist() != list(channels):
        envelope = envelope.sel(channel=list(channels))
    return label_channels(envelope, channels)


def refuse_unusable(findings: Sequence[Finding], source: str | None) -> None:
    """Raise for the channels that leave nothing to compute with."""
    places: dict[tuple[str, str], list[str]] = {}
    for each in findings:
        if each.spoils == "everything":
            places.setdefault((each.sentence, each.remedy), []).extend(each.channels)
    raise_all(
        [
            InputError(*words, source, "channel " + ", ".join(f'"{name}"' for name in names))
            for words, names in places.items()
        ]
    )


def _with_units(study: Study, trial: Trial, emg: xr.DataArray) -> xr.DataArray:
    """The trial's `emg_unit` corrects a file; the study's `unit` only fills in what one lacks."""
    own, stated = channel_units(emg), trial.emg_unit or study.signal.unit
    if not stated:
        return emg
    stated = standard_unit(stated)
    units = [stated if trial.emg_unit else unit or stated for unit in own]
    emg = emg.assign_coords(unit=("channel", units))
    if others := ", ".join(sorted(set(own) - {"", stated})):
        used = (
            f"trials.csv corrects this to {stated}" if trial.emg_unit else "the file's unit counts"
        )
        emg = note_on(emg, f"The file gives the EMG in {others}, not {stated}; {used}.")
    return emg


def _joined(parts: Sequence[xr.DataArray]) -> xr.DataArray:
    if len({part.attrs["units"] for part in parts}) > 1:
        raise InputError(
            "Some channels are in volts and some have no unit.",
            "Export them alike.",
            parts[0].attrs.get("source"),
        )
    aligned = align(parts)
    return gather_notes(xr.concat(aligned, "channel", join="override"), aligned)
