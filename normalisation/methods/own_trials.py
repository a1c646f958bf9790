"""A trial from a user's own arrays, made as a study makes one from its files."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

import spinemodel
from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError, suggest
from normalisation.data.history import gather_notes, history_of
from normalisation.data.kinds import SIGNAL
from normalisation.data.signals import numbers_of
from normalisation.data.steps import takes
from normalisation.data.units import channel_units, to_unit, with_unit
from normalisation.gain.recipe import RECIPE, anatomy_from, recipe_of
from normalisation.methods.checks import ROLES
from normalisation.signal.clean import clean_emg
from normalisation.signal.clock import align, time_of
from normalisation.signal.envelope import envelope, smooth_like_envelope
from normalisation.signal.settings import SignalSettings
from spinemodel.slices import SETTING, Amount, Kind, beyond, single

_UNITS = {"force": "N", "torque": "Nm", "moment": "Nm", "angle": "deg"}
_PERSON = ("sex", "age_years", "height_m", "mass_kg", "trunk_width_m", "trunk_depth_m")
_SLACK_CABLE_N = 10.0
_MEASURED = Kind(beyond("time", "channel", "joint", "axis", "angle_name"))


@takes(emg=SIGNAL, **dict.fromkeys(_UNITS, _MEASURED), load_kg=SETTING, harness_height_m=SETTING)
def make_trial(
    emg: xr.DataArray,
    role: str,
    task: str = "",
    *,
    preset: str | None = None,
    force: ArrayLike | None = None,
    torque: ArrayLike | None = None,
    moment: xr.DataArray | None = None,
    angle: xr.DataArray | None = None,
    load_kg: Amount | None = None,
    person: Mapping[str, Any] | None = None,
    sites: Mapping[str, spinemodel.Site] = spinemodel.STANDARD_SITES,
    harness_height_m: Amount | None = None,
) -> xr.Dataset:
    """A checked trial for `fit_factors`, from your own EMG and whatever was measured with it.

    Raw EMG is cleaned and made an envelope. The other signals are smoothed as the envelope was, so
    that both lag and blur alike, and put on its clock. Take off any offset of a sensor first.

    Parameters
    ----------
    emg
        Raw EMG from `select` or `make_signal`, or the result of `envelope`.
    role
        "calibration", "task", "mvc", "maximum", "reference" or "rest".
    task
        What the person did. For a pull on a cable, its direction: one of `EFFORTS`.
    preset
        The filters, as in `envelope`: "general" unless given. "envelope" is for EMG that another
        program has processed.
    force
        The force in N: a value for each sample of `emg`, or an array with its own `time` and unit.
    torque
        The torque in N·m, given likewise.
    moment
        The measured joint moments (joint, axis, time) in N·m.
    angle
        Joint angles in degrees, from `select` or `make_signal`, with a channel for each.
    load_kg
        The mass that was held.
    person
        What `person_anatomy` takes, as a dictionary. The trial then carries that trunk, and its
        channels' unit moments.
    sites
        The `Site` of each channel, by its name. The default is the ten standard sites.
    harness_height_m
        How far above L4/L5 a cable pulls. With it, `force` is that cable's tension, and the trial
        gets the moments of the cable and of the upper body's weight.

    Examples
    --------
    >>> import numpy as np
    >>> from normalisation import make_signal
    >>> effort = np.linspace(0, 1, 8000)
    >>> raw = np.random.default_rng(0).normal(size=(2, 8000)) * effort
    >>> emg = make_signal(raw, ["RLE", "LLE"], rate_hz=1600, unit="mV")
    >>> trial = make_trial(emg, "calibration", "extension", force=200 * effort,
    ...                    person={"sex": "female"}, harness_height_m=0.33)
    >>> list(trial)
    ['envelope', 'force', 'unit_moment', 'moment']
    """
    require_dims(emg, "channel", "time")
    if role not in (roles := [each for each in ROLES if each != "m-wave"]):
        raise InputError(f'"{role}" is not a role of a trial.', suggest(role, roles))
    if "channel" not in emg.coords or not emg.get_index("channel").is_unique:
        raise InputError("Each channel needs a name of its own.", "Name them with make_signal().")
    if load_kg is not None and not 0 <= single(load_kg) <= 1000:
        raise InputError(f"The load is {load_kg} kg.", "Check the number and its unit.")
    smooth, settings = _envelope(emg, preset)
    given = {"force": force, "torque": torque, "moment": moment, "angle": angle}
    measured = {
        name: _measured(name, each, emg) for name, each in given.items() if each is not None
    }
    arrays = [smooth, *(smooth_like_envelope(each, settings) for each in measured.values())]
    arrays = align(arrays) if measured else arrays
    attrs = {"role": role, "task": task, "history": "\n".join(history_of(smooth))}
    attrs |= {key: emg.attrs[key] for key in ("simulated", "subject") if key in emg.attrs}
    attrs |= {"file": emg.attrs["source"]} if "source" in emg.attrs else {}
    trial = xr.Dataset(dict(zip(["envelope", *measured], arrays, strict=True)), attrs=attrs)
    trial = _with_sites(trial if load_kg is None else trial.assign_attrs(load_kg=load_kg), sites)
    if person is not None:
        trial = _with_trunk(trial, person, sites)
    if harness_height_m is not None:
        trial = _with_cable(trial, single(harness_height_m))
    return gather_notes(trial, arrays)


def _envelope(emg: xr.DataArray, preset: str | None) -> tuple[xr.DataArray, SignalSettings]:
    """The envelope, and the settings that made it."""
    if steps := [line for line in history_of(emg) if line.startswith("envelope {")]:
        settings = SignalSettings.parse(json.loads(steps[-1].partition(" ")[2]))
        if preset not in (None, settings.preset):
            raise InputError(
                f'This is an envelope already, made with the preset "{settings.preset}".',
                "Leave out the preset, or give the raw EMG.",
            )
        return emg, settings
    settings = SignalSettings.parse({"preset": preset or "general"})
    if settings.raw:
        emg = clean_emg(emg, heartbeat=settings.remove_heartbeat, mains=settings.remove_mains)
    return envelope(emg, settings.preset), settings


def _measured(name: str, values: Any, emg: xr.DataArray) -> xr.DataArray:
    """A signal in our unit, with the dimensions that it has in a trial."""
    own = {"moment": ("joint", "axis", "time"), "angle": ("channel", "time")}.get(name, ("time",))
    if not isinstance(values, xr.DataArray) and own == ("time",):
        values = numbers_of(values, name).squeeze()
        if values.shape != (samples := emg.sizes["time"],):
            raise InputError(
                f"`{name}` has the shape {values.shape}, and the EMG has {samples} samples.",
                "Give a value for each, or state its own rate with make_signal().",
            )
        values = xr.DataArray(values, {"time": time_of(emg)})
    require_dims(values, *own)
    values = to_unit(values, _UNITS[name]) if any(channel_units(values)) else values
    values = values.squeeze(
        [dim for dim in values.dims if dim not in own and values.sizes[dim] < 2]
    )
    if len(values.dims) > len(own):
        raise InputError(f"`{name}` holds several signals.", "Select the one that you mean.")
    values = with_unit(values.reset_coords(drop=True).transpose(*own), _UNITS[name]).rename(name)
    return values.rename(channel="angle_name") if name == "angle" else values


def _with_sites(trial: xr.Dataset, sites: Mapping[str, spinemodel.Site]) -> xr.Dataset:
    names = trial["channel"].values.tolist()
    if not set(names) <= set(sites):
        return trial
    drives = ["+".join(sorted(sites[name].muscles)) for name in names]
    labels = {"side": [sites[name].side for name in names], "muscle": drives, "drives": drives}
    return trial.assign_coords({key: ("channel", each) for key, each in labels.items()})


def _with_trunk(
    trial: xr.Dataset, person: Mapping[str, Any], sites: Mapping[str, spinemodel.Site]
) -> xr.Dataset:
    known = (*_PERSON, "muscle_areas_cm2")
    if isinstance(person, xr.Dataset) or not isinstance(person, Mapping):
        raise InputError("`person` is no dictionary.", 'Write it as {"sex": "female", ...}.')
    if unknown := [key for key in person if key not in known]:
        raise InputError(f'"{unknown[0]}" says nothing of a person.', suggest(unknown[0], known))
    names = trial["channel"].values.tolist()
    if unknown := [name for name in names if name not in sites]:
        raise InputError(
            f'The channel "{unknown[0]}" has no site on the trunk.',
            f"Give every channel's in `sites`, or rename it. {suggest(unknown[0], sites)}",
        )
    anatomy = anatomy_from(recipe := recipe_of(**person))
    unit_moment = spinemodel.unit_moments(anatomy, {name: sites[name] for name in names})
    if "moment" in trial:
        for dim in ("joint", "axis"):
            if odd := set(trial[dim].values) - set(allowed := unit_moment[dim].values):
                wrong = min(map(str, odd))
                raise InputError(f'The spine has no {dim} "{wrong}".', suggest(wrong, allowed))
        trial = trial.reindex(joint=unit_moment["joint"], axis=unit_moment["axis"])
    trial = trial.assign(unit_moment=unit_moment.assign_attrs({RECIPE: recipe}))
    return gather_notes(trial, [anatomy])


def _with_cable(trial: xr.Dataset, height_m: float) -> xr.Dataset:
    if not {"force", "unit_moment"} <= set(trial) or "moment" in trial:
        raise InputError(
            "harness_height_m turns a cable's tension into the moments of a person's trunk.",
            "Give `force` and `person` with it, and no `moment`.",
        )
    tension, anatomy = trial["force"], anatomy_from(trial["unit_moment"].attrs[RECIPE])
    if -float(tension.min()) > max(float(tension.max()), _SLACK_CABLE_N):
        raise InputError(
            f"The cable tension falls to {tension.min():.0f} N, but a cable cannot push.",
            "If the sensor reads a pull as negative, give -force.",
        )
    per_newton = spinemodel.cable_moments(anatomy, trial.attrs["task"], height_m=height_m)
    moment = per_newton * tension + spinemodel.body_weight_moments(anatomy)
    return trial.assign(moment=moment.drop_attrs(deep=False).assign_attrs(units="Nm"))
