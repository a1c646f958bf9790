"""A simulated person's trials in memory, as a study would hand them to a method."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from normalisation.data.history import record_step
from normalisation.gain.held import with_held_weight
from normalisation.gain.recipe import RECIPE, recipe_of
from normalisation.signal.clean import clean, remove_noise_floor
from normalisation.signal.envelope import envelope_of, smooth_like_envelope
from normalisation.signal.settings import SignalSettings
from normalisation.simulate.efforts import STANDARD_RAMPS, Effort, Efforts, file_name, parse_efforts
from normalisation.simulate.holds import handovers_s, held_s
from normalisation.simulate.people import CHANNELS, Person, Traits, person_columns
from normalisation.simulate.recordings import (
    RATE_HZ,
    Performance,
    effort_rng,
    perform,
    record_flexion,
    record_raw,
    record_rectified,
)
from normalisation.simulate.whole_trunk import any_person
from spinemodel import STANDARD_SITES

_DRIVES = ("channel", ["+".join(sorted(site.muscles)) for site in STANDARD_SITES.values()])
_LABELS = {
    "side": ("channel", [site.side for site in STANDARD_SITES.values()]),
    "muscle": _DRIVES,
    "drives": _DRIVES,
}


def simulate_person(
    number: int = 1, *, efforts: Efforts = "all", session: int = 1, seed: int = 0, **traits: Any
) -> tuple[list[xr.Dataset], xr.Dataset]:
    """One simulated person's trials, ready for `fit_factors`, and their true gains and strengths.

    These are the people and efforts of `simulate_study`, without the files.

    A role stands for efforts in extension, flexion, and left and right bending:

    - "calibration": two 10 s ramps each, to 200 N for men and 160 N for women.
    - "task": a 10 s ramp past both 145 N and 30 % of the person's maximum.
    - "reference": a 3 s hold at 100 N.
    - "maximum" (once) and "mvc" (twice): a 3 s hold at 93 to 100 % of their maximum.
    - "rest": a single trial of lying relaxed, in which only noise is recorded.

    Someone too weak for a sub-maximal effort stops at 90 % of their maximum. A single effort is a
    dictionary of `peak_n`, `duration_s` and these columns of `trials.csv`: `role`, `task`,
    `repetition`, `harness_height_m`, `cable_azimuth_deg`, `cable_elevation_deg`, `cable_lever_m`,
    and those of a held weight. With `lift=True`, that weight is picked up at `flexion_deg`.

    The traits are:

    - `sex`: "female" or "male".
    - `deficit`: the share of its strength that each site loses; other muscles make up for it. 0.55
      at "LTE" and "LLE" leaves the left back at about half the right's stress.
    - `mvc_effort` (1): the share of their maximum that the person gives when asked for it.
    - `noise_mv` (0.004): the amplifier's RMS noise.
    - `heartbeat_mv`, `mains_mv` (0): the largest amplitude of heartbeats, and of 50 Hz hum.
    - `crosstalk` (0.03 to 0.15): the amplitude at which a site picks up its neighbours.
    - `emg_exponent` (0.95 to 1.25): EMG grows as force to this power.
    - `whole_trunk` (True): every fascicle works, in a body of the person's own.

    `whole_trunk=False`, or any trait below, gives exactly ten muscles, nearly the reference
    anatomy, and by default no crosstalk and an exponent of 1. That flatters every fit, and is only
    for exact checks.

    - `anatomy_error` (0.05): the SD of the model's error in areas, and again in moment arms.
    - `imbalance_nm` (30): the RMS imbalance between joints that costs as much as a wholly changed
      pattern.
    - `unrecorded_muscles` (False): psoas and latissimus dorsi share the load too.

    Parameters
    ----------
    number
        Which person of the cohort, from 1. Odd numbers are men unless `sex` says otherwise.
    efforts
        "all", a role such as "calibration", the ten "holds", a "lift", or a list of these and of
        dictionaries that each describe one effort.
    session
        The visit, from 1. The electrodes are applied anew at each, which changes the gains.
    seed
        Chooses the cohort. The same seed and number give the same body and habits.
    **traits
        What sets the person apart, such as `deficit={"RLE": 0.5}`.

    Examples
    --------
    >>> trials, truth = simulate_person(1, efforts="calibration")
    >>> len(trials), truth["gain"].units
    (8, 'N/cm² per mV')
    """
    person = any_person(number, seed, Traits.parse(traits))
    truth = person.truth(session)
    return simulate_trials(person, parse_efforts(efforts), session=session), truth


def simulate_trials(
    person: Person,
    efforts: Sequence[Effort] = STANDARD_RAMPS,
    *,
    session: int = 1,
    raw: bool = True,
    settings: SignalSettings | None = None,
) -> list[xr.Dataset]:
    """A trial for each effort. Without `raw`, the 1600 Hz signal and its artefacts are skipped."""
    settings = settings or SignalSettings.parse({"preset": "trunk-ramp"})
    trials = [_trial(person, effort, session, raw, settings) for effort in efforts]
    rests = [trial["envelope"] for trial in trials if trial.attrs["role"] == "rest"]
    if rests and settings.remove_noise_floor:
        return [
            trial.assign(envelope=remove_noise_floor(trial["envelope"], rests)) for trial in trials
        ]
    return trials


def _trial(
    person: Person, effort: Effort, session: int, raw: bool, settings: SignalSettings
) -> xr.Dataset:
    rng = effort_rng(person, effort, session)
    done = perform(person, effort, rng)
    if raw:
        values, force_n = record_raw(person, done, session, rng)
        emg = _labelled(values, CHANNELS, RATE_HZ)
        if person.traits.heartbeat_mv or person.traits.mains_mv:
            emg = clean(emg, settings)
        envelope = envelope_of(emg, settings)
        force_n = smooth_like_envelope(
            _labelled(force_n[None], ["force"], RATE_HZ), settings
        ).values
    else:
        rows = np.vstack(record_rectified(person, done, session, rng, settings.output_rate_hz))
        both = _labelled(rows, [*CHANNELS, "force"], settings.output_rate_hz)
        smooth = smooth_like_envelope(both, settings)
        envelope, force_n = smooth[:-1], smooth.values[-1:]
    variables = {
        "envelope": envelope.variable,
        "force": ("time", force_n[0], {"units": "N"}),
        "unit_moment": person.unit_moment.assign_attrs({RECIPE: _recipe(person)}).variable,
    }
    if effort.role != "rest" and effort.load_kg is None:
        moment = done.per_newton.values[..., None] * force_n[0] + person.standing.values[..., None]
        variables["moment"] = (("joint", "axis", "time"), moment, {"units": "Nm"})
    coords = {**person.unit_moment.coords.variables, **_LABELS, "time": envelope.coords["time"]}
    attrs = {
        "subject": person.name,
        "session": str(session),
        **effort.model_dump(include={"role", "task", "repetition"}),
        "file": file_name(effort),
    }
    if not person.traits.whole_trunk:
        attrs["settings"] = json.dumps({"gain": {"estimator": "paper"}})
    trial = xr.Dataset(variables, coords, attrs)
    if effort.load_kg is not None:
        trial = _with_weight(trial.assign_attrs(load_kg=effort.load_kg), person, effort, done)
    return record_step(trial, envelope, "simulate", seed=person.seed)


def _with_weight(
    trial: xr.Dataset, person: Person, effort: Effort, done: Performance
) -> xr.Dataset:
    """The load as a laboratory would know it, and of a hold only the steady part."""
    hold, time = effort.hold(), trial["time"]
    if not effort.lift:
        steady = trial.sel(time=slice(*held_s(effort)))
        return with_held_weight(steady, person.anatomy, **hold._asdict())
    up_s, down_s = handovers_s(effort)
    lift = hold._asdict()
    lift["flexion_deg"] = time.copy(data=record_flexion(done, time.values))
    return with_held_weight(trial, person.anatomy, **lift, pick_up_s=[up_s], put_down_s=[down_s])


def _recipe(person: Person) -> str:
    about = person_columns(person)
    if person.traits.whole_trunk:
        return recipe_of("person", "", **about)
    return recipe_of("reference", height_m=about["height_m"], mass_kg=about["mass_kg"])


def _labelled(values: np.ndarray, names: Sequence[str], rate_hz: float) -> xr.DataArray:
    coords = {"channel": list(names), "time": np.arange(values.shape[1]) / rate_hz}
    return xr.DataArray(values, coords, ("channel", "time"), attrs={"units": "mV"})
