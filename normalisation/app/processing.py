"""A trial's envelope and faults as a run finds them, except that no fault hides the others."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.findings import FAULT, Finding, findings_of
from normalisation.data.history import notes_of
from normalisation.data.recording import crop
from normalisation.signal.envelope import smooth_like_envelope
from normalisation.signal.quality import check_quality
from normalisation.study.channels import discover_channels
from normalisation.study.model import Study
from normalisation.study.schema import Channel, Trial
from normalisation.study.trials.emg import checked_emg, held_channels
from normalisation.study.trials.offsets import fitted_offset_s
from normalisation.study.trials.recordings import shifts_sensors, trial_emg
from normalisation.study.trials.sensors import read_sensors, smooth_sensors

_FATAL = "cannot be used"


class Processed(NamedTuple):
    """`offset_s` is the one that was fitted to the force, if the trial asks for that."""

    envelope: xr.DataArray | None
    findings: list[Finding]
    notes: list[str]
    offset_s: float


def process(study: Study, trial: Trial, whole: xr.DataTree) -> Processed:
    """The envelope, findings and notes of the part of a recording that the trial keeps."""
    envelope, notes, offset_s = None, [], 0.0
    findings: list[Finding] = []
    try:
        recording = crop(whole, trial.start_s, trial.end_s)
        if channels := channels_in(study, recording):
            envelope = _envelope(study, trial, recording, channels, findings)
            notes += notes_of(envelope)
        readings = read_sensors(study, trial, recording)
        is_fitted = (
            trial.load_offset_s == "fit" and shifts_sensors(trial) and not trial.moments_file
        )
        if is_fitted and readings and envelope is not None:
            signal = study.for_trial(trial).signal
            load = smooth_like_envelope(next(iter(readings.values())), signal)
            offset_s = fitted_offset_s(envelope, load, signal.smoothing_hz)
        # An offset can be judged only with the visit's rest trials.
        doubts = smooth_sensors(study, trial, readings, [])[1]
        findings += [each for each in doubts if each.kind != "sensor offset"]
    except InputError as error:
        told = {each.sentence for each in findings}
        findings += [
            Finding(_FATAL, FAULT, str(each), spoils="everything")
            for each in error.faults
            if each.cause not in told
        ]
    return Processed(envelope, findings, notes, offset_s)


def channels_in(study: Study, recording: xr.DataTree) -> dict[str, Channel]:
    """The study's channels that this recording holds."""
    with suppress(InputError):
        return held_channels(recording, study.channels or discover_channels(recording))
    return {}


def _envelope(
    study: Study,
    trial: Trial,
    recording: xr.DataTree,
    channels: Mapping[str, Channel],
    findings: list[Finding],
) -> xr.DataArray:
    """The envelope of the channels that have one. What is found is added to `findings`."""
    try:
        emg = checked_emg(study, trial, recording, channels, may_lack=False)
    except InputError:
        faults = {
            name: _fatal(study, trial, recording, {name: channels[name]}) for name in channels
        }
        alive = {name: each for name, each in channels.items() if not faults[name]}
        findings += [
            each for own in faults.values() for each in own if alive or each.kind != _FATAL
        ]
        if not alive:
            raise
        emg = checked_emg(study, trial, recording, alive, may_lack=False)
    findings += findings_of(emg.envelopes["envelope"])
    return emg.envelopes["envelope"]


def _fatal(
    study: Study, trial: Trial, recording: xr.DataTree, channel: Mapping[str, Channel]
) -> list[Finding]:
    """All that is found in one channel, if it has no envelope."""
    found: list[Finding] = []
    try:
        found = check_quality(trial_emg(study, trial, recording, channel)[0], study.signal)
        checked_emg(study, trial, recording, channel, may_lack=False)
    except InputError as error:
        if not any(each.spoils == "everything" for each in found):
            fatal = Finding(
                _FATAL, FAULT, error.cause, error.remedy, (*channel,), spoils="everything"
            )
            gaps = next((each for each in found if each.kind == "gaps"), fatal)
            found.append(fatal._replace(start_s=gaps.start_s, end_s=gaps.end_s))
        return found
    return []
