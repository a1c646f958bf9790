"""A visit's trials as datasets, each with all its signals on the envelope's clock."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import NamedTuple

import xarray as xr

import spinemodel
from normalisation.data.errors import InputError, raise_all, suggest
from normalisation.data.findings import findings_of, with_findings
from normalisation.data.history import add_note, gather_notes, history_of
from normalisation.data.recording import channel_names, find_channels, release
from normalisation.data.trials import MAXIMAL_ROLES
from normalisation.data.units import quantity_of, to_unit
from normalisation.gain.recipe import RECIPE
from normalisation.methods.mvc import MvcSettings
from normalisation.signal.clock import align
from normalisation.signal.envelope import smooth_like_envelope
from normalisation.study.files import carried_settings, read_study
from normalisation.study.model import Study, Visit
from normalisation.study.schema import Channel, Trial
from normalisation.study.timed_rules import trigger_columns
from normalisation.study.trials.anatomy import (
    anatomy_of,
    anatomy_recipe,
    plain_load,
    unit_moments_of,
)
from normalisation.study.trials.columns import read_angles, read_moments, read_posture
from normalisation.study.trials.emg import (
    MAY_LACK_EMG,
    checked_emg,
    held_channels,
    raw_outline,
    refuse_absent_channels,
    visit_channels,
)
from normalisation.study.trials.floor import without_noise_floor
from normalisation.study.trials.held import (
    cut_to_hold,
    inclinometer_columns,
    is_on_spine,
    read_inclinometers,
    refuse_pull,
    with_stated_weight,
)
from normalisation.study.trials.limb.muscles import LimbMuscles, limb_of
from normalisation.study.trials.maxima import with_maxima
from normalisation.study.trials.moments import (
    effort_load,
    fitted_labels,
    is_height_assumed,
    load_at_one_joint,
    on_all_axes,
)
from normalisation.study.trials.offsets import applied_offset, fitted_offset_s, offset_note
from normalisation.study.trials.outcome_inputs import needs_whole_file, with_outcome_inputs
from normalisation.study.trials.recordings import (
    Recordings,
    read_file,
    trial_emg,
)
from normalisation.study.trials.sensors import (
    Readings,
    measured_efforts,
    read_sensors,
    sensor_columns,
    smooth_sensors,
)
from normalisation.study.trials.silence import refuse_dead_channels
from normalisation.study.trials.strides import with_strides
from normalisation.study.unused_cells import with_rate_noted

Signals = dict[str, xr.DataArray]

_DESCRIBED = {
    *("subject", "session", "role", "task", "repetition", "file"),
    *("load_kg", "maximum_n", "maximum_nm"),
}


class _Setup(NamedTuple):
    """What all the trials of a visit share."""

    study: Study
    channels: Mapping[str, Channel]
    anatomy: xr.Dataset | None
    unit_moment: xr.DataArray | None
    upright_weight: xr.Variable | None
    rest_readings: list[Readings]
    limb: LimbMuscles | None


def read_visit(study: str | PathLike[str], subject: str, session: str = "") -> list[xr.Dataset]:
    """One subject's trials from a study folder, cleaned and aligned, ready for `fit_factors`.

    Each has `envelope` (channel, time) and whatever else was measured: `force`, `torque`,
    `moment`, `posture`. Its attributes hold its `role`, `task`, `history` and `notes`. It carries
    the person's spine model and the study's settings, so a fit gives what the command gives.

    Parameters
    ----------
    study
        The study's folder, or its `study.toml`.
    subject
        The person, as named in `trials.csv`.
    session
        The session, as named there. Leave it empty in a study without sessions.
    """
    described, visit = read_study(study), Visit(str(subject), str(session))
    if visit not in described.visits():
        raise InputError(f"The study has no trials of {visit}.", suggest(visit, described.visits()))
    return load_trials(described, *visit)


def load_trials(study: Study, subject: str, session: str = "") -> list[xr.Dataset]:
    """Read, check, clean and align every trial of one visit, reporting all faults at once."""
    study = study.only(Visit(subject, session))
    study.require_sound_rows()
    recordings = Recordings(study)
    setup = _set_up(study, subject, recordings)
    loaded, force_only, faults = [], [], []
    for trial in study.trials:
        try:
            recording = recordings.take(trial, _columns_needed(study, trial))
            # Its load and angles pass through the same filter as its EMG.
            own = setup._replace(study=study.for_trial(trial))
            if _is_force_only(own, trial, recording):
                force_only.append(_force_alone(own, trial, recording))
            else:
                loaded.append((trial, _load_trial(own, trial, recording)))
            release(recording)
        except InputError as error:
            faults.append(error.in_file(trial.file))
    raise_all(_once_each(faults))
    refuse_absent_channels(study, setup.channels, loaded)
    refuse_dead_channels([(trial, findings_of(dataset)) for trial, dataset in loaded])
    settings = carried_settings(study)
    trials = [dataset.assign_attrs(settings=settings) for _, dataset in loaded]
    trials = without_noise_floor(trials) if study.signal.remove_noise_floor else trials
    return with_maxima(trials, force_only)


def _once_each(faults: Sequence[InputError]) -> list[InputError]:
    """One message for a fault that several files share."""
    files: dict[tuple[str, str, str | None], list[str]] = {}
    for fault in faults:
        files.setdefault((fault.cause, fault.remedy, fault.place), []).append(str(fault.file))
    return [
        InputError(cause, remedy, ", ".join(dict.fromkeys(names)), place)
        for (cause, remedy, place), names in files.items()
    ]


def _set_up(study: Study, subject: str, recordings: Recordings) -> _Setup:
    channels = visit_channels(study, recordings)
    anatomy, limb = None, limb_of(study, subject, channels)
    unit_moment = limb.unit_moment if limb else plain_load(study, channels)
    if unit_moment is None:
        anatomy = anatomy_of(study, subject)
        unit_moment = unit_moments_of(study, channels, anatomy)
        if unit_moment is not None:
            unit_moment.attrs[RECIPE] = "" if anatomy is None else anatomy_recipe(study, subject)
    weight = None
    if study.load.body_weight and anatomy is not None and unit_moment is not None:
        weight = spinemodel.body_weight_moments(anatomy).variable
    setup = _Setup(study, channels, anatomy, unit_moment, weight, [], limb)
    for trial in study.trials:
        if trial.role == "rest":
            setup.rest_readings.append(read_sensors(study, trial, recordings.look(trial)))
    return setup


def _is_force_only(setup: _Setup, trial: Trial, recording: xr.DataTree) -> bool:
    return (
        trial.role in MAY_LACK_EMG
        and not held_channels(recording, setup.channels)
        and bool(read_sensors(setup.study, trial, recording))
    )


def _force_alone(setup: _Setup, trial: Trial, recording: xr.DataTree) -> xr.Dataset:
    readings = read_sensors(setup.study, trial, recording)
    smooth, _ = smooth_sensors(setup.study, trial, readings, setup.rest_readings)
    about = trial.model_dump(include=_DESCRIBED, exclude_none=True)
    return gather_notes(xr.Dataset(measured_efforts(smooth), attrs=about), smooth.values())


def _load_trial(setup: _Setup, trial: Trial, recording: xr.DataTree) -> xr.Dataset:
    study = setup.study
    may_lack = trial.role != "calibration"
    emg = checked_emg(study, trial, recording, setup.channels, may_lack)
    envelopes, cleaned, lacking, recorded = emg
    envelope = envelopes["envelope"]
    if is_fitted := trial.load_offset_s == "fit":
        seconds = fitted_offset_s(
            envelope, _load_as_timed(setup, trial, recording), study.signal.smoothing_hz
        )
        trial = trial.model_copy(update={"load_offset_s": seconds})
    readings = read_sensors(study, trial, recording)
    if held := is_on_spine(trial, setup.anatomy, setup.unit_moment):
        refuse_pull(trial, readings)
        readings = {}
    sensors, doubts = smooth_sensors(study, trial, readings, setup.rest_readings)
    envelopes["envelope"] = with_findings(envelope, findings_of(envelope) + doubts)
    signals = envelopes | sensors
    signals |= _joint_signals(setup, trial, recording)
    angles = signals.get("joint_angle")
    signals = dict(zip(signals, align(list(signals.values())), strict=True))
    signals = cut_to_hold(trial, signals) if held else signals

    kept = (*envelopes, "posture", "pelvis_tilt", "angle", "joint_angle", "residual_lift")
    variables: dict[str, xr.DataArray | xr.Variable] = {
        name: signals[name] for name in kept if name in signals
    }
    variables |= measured_efforts(signals) | _load(setup, trial, signals)
    if lacking and "moment" in variables:  # a moment is shared among all the muscles
        trial_emg(study, trial, recording, setup.channels)
    if setup.unit_moment is not None:
        variables["unit_moment"] = setup.unit_moment
    if trial.role == "m-wave":
        variables["emg"] = _evoked_emg(cleaned).reindex(channel=list(setup.channels))
    elif study.signal.raw and trial.role != "rest":
        variables["raw_outline"] = raw_outline(cleaned, signals["envelope"], study.signal)
    about = {"recorded": recorded, "smoothing_hz": study.signal.smoothing_hz}
    about["one_clock"] = int(not (trial.force_file or trial.force_sheet or trial.moments_file))
    about |= applied_offset(trial)
    dataset = xr.Dataset(variables, attrs=_describe(trial, signals["envelope"]) | about)
    dataset = gather_notes(dataset, signals.values())
    dataset = setup.limb.added_to(dataset, trial, angles) if setup.limb else dataset
    if "external_force" in dataset and is_height_assumed(study, trial):
        dataset.attrs["assumed_height"] = 1
    if held and setup.anatomy is not None:
        dataset = with_stated_weight(study, trial, dataset, signals, setup.anatomy)
    if trial.load_offset_s or is_fitted:
        dataset = add_note(dataset, offset_note(trial, is_fitted))
    if "moment" not in dataset and readings and trial.role == "task" and "unit_moment" in dataset:
        note = f'{trial.file} was not scored: its task "{trial.task}" is not a direction of effort.'
        dataset = add_note(dataset, note)
    if study.signal.preset == "gait":
        dataset = with_strides(study, trial, recording, dataset)
    dataset = _with_recipe(study, trial, with_rate_noted(study, dataset, cleaned))
    dataset = with_outcome_inputs(study, trial, recording, cleaned, dataset)
    return _note_unused(dataset, setup, recording)


def _with_recipe(study: Study, trial: Trial, dataset: xr.Dataset) -> xr.Dataset:
    """The trial carrying the person for a user's own method, unless its `unit_moment` does."""
    if "unit_moment" in dataset:
        return dataset
    return dataset.assign_attrs({RECIPE: anatomy_recipe(study, trial.subject)})


def _load_as_timed(setup: _Setup, trial: Trial, recording: xr.DataTree) -> xr.DataArray | None:
    """The smoothed moments or sensor's reading, on its own clock."""
    if setup.limb and trial.moments_file:
        raise InputError(
            'load_offset_s cannot be "fit" for the moments of a limb, whose muscles take turns.',
            "State the seconds. If it is left empty, a run says roughly how far the clocks differ.",
        )
    if (moment := _joint_signals(setup, trial, recording).get("moment")) is not None:
        return moment
    if trial.posture_file and not (trial.force_file or trial.force_sheet):
        return None  # the offset is the posture's, and a force beside the EMG says nothing of it
    reading = next(iter(read_sensors(setup.study, trial, recording).values()), None)
    return None if reading is None else smooth_like_envelope(reading, setup.study.signal)


def _columns_needed(study: Study, trial: Trial) -> list[str] | None:
    if not study.channels or study.signal.preset == "gait" or needs_whole_file(study, trial):
        return None
    columns = [channel.column or name for name, channel in study.channels.items()]
    if trial is study.trials[0]:  # to say so if a standard site is there and not listed
        columns += [site for site in spinemodel.STANDARD_SITES if site not in study.channels]
    if not trial.force_file:
        columns += [name for names in sensor_columns(study, trial).values() for name in names]
    if not trial.posture_file:
        columns += inclinometer_columns(trial)
    if _has_angles(study, trial) and not trial.posture_file:
        columns += study.angles.values()
    return [name.removeprefix("-") for name in columns]


def _has_angles(study: Study, trial: Trial) -> bool:
    if study.angles and trial.role in MAXIMAL_ROLES:
        return study.section("mvc", MvcSettings).kind == "isokinetic"
    return bool(study.angles) and trial.role == "reference"


def _joint_signals(setup: _Setup, trial: Trial, recording: xr.DataTree) -> Signals:
    """Moments and angles that come as columns, smoothed like the envelope."""
    study, signals = setup.study, {}
    if trial.moments_file and setup.unit_moment is not None:
        labels = fitted_labels(study, setup.unit_moment)
        moments = read_file(study, trial, trial.moments_file)
        signals["moment"] = read_moments(study, moments, labels)
        signals |= setup.limb.residual_lift(moments) if setup.limb else {}
    angles = read_file(study, trial, trial.posture_file) if trial.posture_file else recording
    held = is_on_spine(trial, setup.anatomy, setup.unit_moment)
    if trial.posture_file and setup.anatomy is not None and setup.unit_moment is not None:
        signals |= {} if held else read_posture(study, angles)
    if _has_angles(study, trial):
        degrees = read_angles(study, angles, list(study.angles.values()), "deg")
        named = degrees.assign_coords(channel=[name.strip().lower() for name in study.angles])
        signals["angle"] = named.rename(channel="angle_name")
    smooth = {name: smooth_like_envelope(data, study.signal) for name, data in signals.items()}
    if trial.posture_file and setup.limb:
        smooth["joint_angle"] = setup.limb.angles(angles)
    return smooth | (read_inclinometers(study, trial, angles) if held else {})


def _load(setup: _Setup, trial: Trial, signals: Signals) -> dict[str, xr.Variable]:
    """The `moment` to supply, NaN at the joints and axes that do not count, and its force."""
    study, anatomy, unit_moment = setup.study, setup.anatomy, setup.unit_moment
    if unit_moment is None:
        return {}
    if (
        "moment" not in signals
        and (own := load_at_one_joint(study, signals, unit_moment)) is not None
    ):
        return {"moment": own}
    posture = signals.get("posture")
    if posture is not None and "pelvis_tilt" in signals:
        posture = posture.assign_coords(pelvis_tilt=signals["pelvis_tilt"])
    if "moment" in signals:
        load = {"moment": signals["moment"]}
    elif not (load := effort_load(study, trial, signals, anatomy, posture)):
        return {}
    moment = on_all_axes(study, load["moment"], unit_moment)
    if (
        "moment" not in signals
        and anatomy is not None
        and (weight := setup.upright_weight) is not None
    ):
        if posture is not None:
            weight = spinemodel.body_weight_moments(anatomy, posture).variable
        moment = moment + weight
    return {name: data.variable for name, data in load.items()} | {
        "moment": xr.Variable(moment.dims, moment.data, {"units": "Nm"})
    }


def _evoked_emg(cleaned: Sequence[xr.DataArray]) -> xr.DataArray:
    if len(cleaned) > 1:
        raise InputError("The channels have different rates.", "Export them at one rate.")
    return to_unit(cleaned[0], "mV").rename(time="emg_time")


def _describe(trial: Trial, envelope: xr.DataArray) -> dict[str, str | float]:
    described = trial.model_dump(include=_DESCRIBED, exclude_none=True)
    history = "\n".join(history_of(envelope))
    return described | {"history": history, "findings": envelope.attrs["findings"]}


def _note_unused(dataset: xr.Dataset, setup: _Setup, recording: xr.DataTree) -> xr.Dataset:
    """Name the standard sites that were passed over and, without `[channels]`, all in volts."""
    columns = [each.column or name for name, each in setup.channels.items()]
    used = set(find_channels(recording, [*columns, *trigger_columns(setup.study)]).values())
    unused = [
        name
        for name, unit in channel_names(recording).items()
        if name not in used
        and (
            name.upper() in spinemodel.STANDARD_SITES
            or (not setup.study.channels and quantity_of(unit) == "voltage")
        )
    ]
    if not unused:
        return dataset
    note = f"Not used: {', '.join(unused)}. To use a channel, list all under [channels]."
    return add_note(dataset, note)
