"""What the outcomes need from a recording while it is open: repetitions and median frequency.

Both are kept as JSON in the trial's attribute `outcome_inputs`. What cannot be found becomes a
message there, and fails nothing else.
"""

import json
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError, suggest
from normalisation.data.recording import select
from normalisation.data.settings import fold_key
from normalisation.data.trials import EXCLUDED
from normalisation.events.body import CycleSettings
from normalisation.outcomes.amplitude import active_samples, rows_and_time
from normalisation.outcomes.cycles import Repetition, repetitions_of
from normalisation.outcomes.frequency import frequency_trend, window_medians
from normalisation.outcomes.repetitions import repetitions_in, screened
from normalisation.outcomes.rules import of_task
from normalisation.outcomes.settings import OutcomeSettings, RepetitionRule
from normalisation.readers.records import numbers
from normalisation.signal.gaps import runs_of
from normalisation.study.exclusion import excluded_numbers
from normalisation.study.model import Study
from normalisation.study.schema import Trial
from normalisation.study.timed_rules import NOT_REPEATED, is_performed, timed_rules
from normalisation.study.trials.cycles import trial_cycles
from normalisation.study.trials.marks import angle_signal, error_words, events_table, labelled_times
from normalisation.study.trials.recordings import on_emg_clock, read_file
from normalisation.study.trials.strides import is_walk
from normalisation.study.trials.timed_inputs import with_timed_inputs

# The rise and fall of an effort are not steady, and a short dip does not end it.
_SETTLING_S, _LONGEST_DIP_S = 0.5, 0.5


class OutcomeInputs(NamedTuple):
    """`frequency` has, by channel, the start and end of the effort and then `TREND`."""

    repetitions: list[Repetition]
    found_from: str
    frequency: dict[str, list[float]]
    messages: list[str]


def outcome_inputs(trial: xr.Dataset) -> OutcomeInputs:
    """What `with_outcome_inputs` found in a trial."""
    found, *others = json.loads(trial.attrs.get("outcome_inputs", '[[], "", {}, []]'))
    return OutcomeInputs([Repetition(*each) for each in found], *others)


def walked_tasks(study: Study) -> set[str]:
    """The tasks whose repetitions are strides."""
    settings, is_gait = study.section("outcomes", OutcomeSettings), study.signal.preset == "gait"
    rules = {trial.task: _rule(study, trial, settings) for trial in filter(is_walk, study.trials)}
    return {
        task
        for task, rule in rules.items()
        if (is_gait and (rule is None or rule.events == ())) or (rule and rule.source == "strides")
    }


def needs_whole_file(study: Study, trial: Trial) -> bool:
    """Whether the repetitions, phases or triggers may lie in more than the trial's EMG and load."""
    rule = _rule(study, trial, study.section("outcomes", OutcomeSettings))
    return bool(timed_rules(study, trial) or (rule and rule.source not in ("envelope", "trial")))


def with_outcome_inputs(
    study: Study,
    trial: Trial,
    recording: xr.DataTree,
    cleaned: Sequence[xr.DataArray],
    data: xr.Dataset,
) -> xr.Dataset:
    """The loaded trial with its repetitions and median frequency, where the study asks for them."""
    settings = study.section("outcomes", OutcomeSettings)
    rule = _rule(study, trial, settings)
    if rule is None and "cycle" in data.dims and trial.role == "task":
        rule = RepetitionRule(strides=True)  # the preset "gait" has found them already
    sustained = settings.is_sustained(trial.task) and trial.role not in NOT_REPEATED
    data = with_timed_inputs(study, trial, recording, cleaned, data)
    if trial.exclude:
        data = _with_exclusions(trial, data, bool(rule) or "timed_inputs" in data.attrs)
    if not (rule or sustained):
        return data
    found: list[Repetition] = []
    found_from, frequency, messages = "", {}, []
    try:
        if rule:
            found, found_from = _repetitions(study, trial, recording, data, rule)
    except InputError as error:
        messages.append(f"{trial.file} has no repetitions. {error_words(error, trial)}")
    try:
        if sustained:
            frequency = _frequency(study, cleaned, data)
    except InputError as error:
        messages.append(f"{trial.file} has no median frequency. {error_words(error, trial)}")
    return data.assign_attrs(outcome_inputs=json.dumps([found, found_from, frequency, messages]))


def _with_exclusions(trial: Trial, data: xr.Dataset, is_repeated: bool) -> xr.Dataset:
    """Only a pose's holds, and repetitions that are outcomes, can be left out one by one."""
    if trial.role == "reference":
        return data.assign_attrs({EXCLUDED: json.dumps(excluded_numbers(str(trial.exclude)))})
    if trial.role != "task" and not is_repeated:
        raise InputError(
            f'exclude = "{trial.exclude}" names repetitions, but a trial with the role '
            f'"{trial.role}" is used as a whole.',
            'In trials.csv, write "yes" to leave it out, or cut it with start_s and end_s.',
        )
    return data


def _rule(study: Study, trial: Trial, settings: OutcomeSettings) -> RepetitionRule | None:
    if not is_performed(study, trial):
        return None
    onsets = of_task(settings.onsets, trial.task)
    has_list = trial.events_file and not (onsets and onsets.event == "")  # or it lists triggers
    return settings.rule_for(trial.task) or (RepetitionRule(events=()) if has_list else None)


def _repetitions(
    study: Study, trial: Trial, recording: xr.DataTree, data: xr.Dataset, rule: RepetitionRule
) -> tuple[list[Repetition], str]:
    rows, time = rows_and_time(data["envelope"])
    if rule.source == "strides" or (rule.events == () and _lists_strides(study, trial, data)):
        cycles = data if "cycle" in data.dims else _strides(study, trial, recording)
        return repetitions_of(cycles), "strides or jumps"
    if rule.source == "trial":
        found, found_from = [Repetition(time[0], time[-1])], "the whole trial"
    elif rule.events is not None:
        found, found_from = _from_events(study, trial, recording, rule.events), "events"
    elif rule.envelope is not None:
        chosen = _channels(data, rule.envelope)
        found, found_from = repetitions_in(rows[chosen], time, "envelope"), "the envelope"
    else:
        signal = _signal(study, trial, recording, data, rule)
        unit = str(signal["unit"].item()) if "unit" in signal.coords else ""
        clock = signal["time"].values
        found = repetitions_in(signal.values.reshape(1, -1), clock, rule.source, rule.start, unit)
        found_from = rule.angle or rule.force or "the force"
    excluded = excluded_numbers(trial.exclude or "")
    if unknown := [number for number in excluded if not 1 <= number <= len(found)]:
        raise InputError(
            f"Number {unknown[0]} is to be excluded, but {len(found)} were found.",
            "Correct the column exclude of trials.csv.",
        )
    return [
        each._replace(status="excluded") if number in excluded else each
        for number, each in enumerate(found, 1)
    ], found_from


def _lists_strides(study: Study, trial: Trial, data: xr.Dataset) -> bool:
    if not trial.events_file:
        return False
    table = events_table(study, trial)
    return "time_s" in table and ("side" in table or "cycle" in data.dims)


def _strides(study: Study, trial: Trial, recording: xr.DataTree) -> xr.Dataset:
    name = "gait" if study.has_section("gait") else "symmetry"
    given = study.document.get(name, {})
    keys = {key: given[key] for key in given if fold_key(key) in CycleSettings.model_fields}
    settings = CycleSettings.parse(keys, study.settings_file, f"[{name}]")
    return trial_cycles(study, trial, recording, settings)


def _channels(data: xr.Dataset, names: Sequence[str]) -> list[int] | slice:
    known = [fold_key(name) for name in data["channel"].values]
    if unknown := [name for name in names if fold_key(name) not in known]:
        remedy = suggest(unknown[0], data["channel"].values)
        raise InputError(f'There is no channel "{unknown[0]}".', remedy)
    return [known.index(fold_key(name)) for name in names] or slice(None)


def _signal(
    study: Study, trial: Trial, recording: xr.DataTree, data: xr.Dataset, rule: RepetitionRule
) -> xr.DataArray:
    if rule.force == "":
        if not (loads := [name for name in ("force", "torque") if name in data]):
            remedy = 'Name its column, as in { force = "Load" }.'
            raise InputError("The trial has no force or torque.", remedy)
        return data[loads[0]]
    if rule.force is None:
        return angle_signal(study, trial, recording, str(rule.angle))
    if trial.force_file or trial.force_sheet:
        recording = read_file(study, trial, trial.force_file or trial.file, trial.force_sheet)
        return select(recording, rule.force)
    return on_emg_clock(select(recording, rule.force), trial)


def _from_events(
    study: Study, trial: Trial, recording: xr.DataTree, labels: Sequence[str]
) -> list[Repetition]:
    if labels:
        times = [labelled_times(recording, label) for label in labels]
    elif not trial.events_file:
        remedy = 'Give it an events_file in trials.csv, or name them, as in { events = "Start" }.'
        raise InputError("The trial has no list of events.", remedy)
    else:
        table = events_table(study, trial)
        columns = ["start_s", "end_s"] if {"start_s", "end_s"} <= set(table) else ["time_s"]
        times = [numbers(table, column).to_numpy() for column in columns]
        faulty = ~np.isfinite(times).all(axis=0) | ((times[-1] <= times[0]) & (len(times) == 2))
        if faulty.any():
            cause, place = "A time is missing or out of order.", table.index[faulty][0]
            raise InputError(cause, "Correct it.", trial.events_file, f"line {place}")
    starts = np.unique(times[0])
    if len(times) == 1:
        spans = list(pairwise(starts))
    elif not labels:
        spans = sorted(zip(*times, strict=True))
    else:  # each start with the first end after it, unless another start comes first
        ends = np.append(times[1], np.inf)[np.searchsorted(times[1], starts, "right")]
        following = np.append(starts[1:], np.finfo(float).max)
        spans = list(zip(starts[ends <= following], ends[ends <= following], strict=True))
    first = -np.inf if trial.start_s is None else trial.start_s
    last = np.inf if trial.end_s is None else trial.end_s
    found = [Repetition(float(a), float(b)) for a, b in spans if first <= a < b <= last]
    if not found:
        raise InputError("Its events mark no whole repetition.", "Mark where the last one ends.")
    return screened(found) if len(times) == 1 else found


def _frequency(
    study: Study, cleaned: Sequence[xr.DataArray], data: xr.Dataset
) -> dict[str, list[float]]:
    if not study.signal.raw:
        raise InputError("Its EMG is an envelope already.", "Export the raw EMG.")
    start, end = _steady_effort(*rows_and_time(data["envelope"]))
    found: dict[str, list[float]] = {}
    for emg in cleaned:
        time = emg["time"].values
        effort = Repetition(start, end).samples(time)
        if effort.stop - effort.start < 2:
            raise InputError("It holds no sustained effort.", "Check start_s and end_s.")
        rows = emg.transpose("channel", "time").values[:, effort]
        centres, frequency = window_medians(rows, time[effort])
        trend = frequency_trend(centres - start, frequency).tolist()
        found |= {
            str(name): [start, end, *row]
            for name, row in zip(emg["channel"].values, trend, strict=True)
        }
    return found


def _steady_effort(rows: np.ndarray, time: np.ndarray) -> tuple[float, float]:
    """The longest active stretch without its rise and fall; all of a trial that has no rest."""
    if (active := active_samples(rows, time)) is None:
        return float(time[0]), float(time[-1])
    firsts, afters = runs_of(active)
    starts, ends = time[firsts], time[afters - 1]
    apart = starts[1:] - ends[:-1] > _LONGEST_DIP_S
    starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
    longest = (ends - starts).argmax()
    return float(starts[longest] + _SETTLING_S), float(ends[longest] - _SETTLING_S)
