"""The signal settings of a study, with those that its trials suggest where it states none."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from normalisation.data.errors import InputError, Place, suggest
from normalisation.data.settings import fold_key
from normalisation.signal.settings import SignalSettings
from normalisation.study.schema import Trial
from spinemodel import EFFORTS

_SLOW_ROLES = ("calibration", "rest")
_SMOOTHING_KEYS = {"low_pass_hz", "median_window_s", "rms_window_s"}
# The first follows a lift or a maximal effort of a second, and the second the bursts of a stride.
_TRUNK_HZ, _BRISK_HZ = 2.5, 6.0
_BRISK = re.compile(r"(?i)(?<![a-z])(walk|gait|run|jog|sprint|stair|jump|hop|land|cycl|throw)")
_NO_PRESET = "study.toml names no preset under [signal]"


def study_signal(
    document: Mapping[str, Any],
    trials: Sequence[Trial],
    path: Path,
    has_limb_model: bool,
) -> tuple[SignalSettings, list[str]]:
    """The `[signal]` settings. Where they name no preset, the trials choose one, with a note."""
    given, notes = dict(document.get("signal", {})), []
    if "preset" not in (stated := set(map(fold_key, given))):
        calibrates = not has_limb_model and any(trial.role == "calibration" for trial in trials)
        given["preset"] = "trunk-ramp" if calibrates else "general"
        suits = "ramps of the trunk" if calibrates else "most tasks"
        notes.append(f'{_NO_PRESET}, so "{given["preset"]}" was used, which suits {suits}.')
    signal = SignalSettings.parse(given, path, Place(table="signal"))
    tasks = {fold_key(each.task): each.task for each in trials if each.role not in _SLOW_ROLES}
    for name in signal.tasks:
        if fold_key(name) not in tasks:
            raise InputError(
                f'No trial has the task "{name}", apart from any calibration or rest, which always '
                "take the filter of [signal].",
                suggest(name, tasks.values()),
                path,
                Place(table="signal", key=("tasks", name)),
            )
    if signal.preset == "trunk-ramp" and not stated & _SMOOTHING_KEYS:
        signal = signal.suiting(_faster_than_ramps(trials))
    return signal, notes


def _faster_than_ramps(trials: Sequence[Trial]) -> dict[tuple[str, str], float]:
    """The smoothing of what is no slow pull on the cable. It never depends on the person."""
    on_cable = {each.task for each in trials if each.cable_azimuth_deg is not None}
    moves = {each.task for each in trials if each.posture_file or each.is_held()}

    def is_ramp(trial: Trial) -> bool:
        is_pull = trial.task in on_cable or fold_key(trial.task) in EFFORTS
        return trial.role == "task" and is_pull and trial.task not in moves

    return {
        (each.role, each.task): _BRISK_HZ if _BRISK.search(each.task) else _TRUNK_HZ
        for each in trials
        if each.role not in _SLOW_ROLES and not is_ramp(each)
    }
