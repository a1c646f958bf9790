"""What fitted gains make of any trial: its joint moments, and the stress that its muscles exert."""

import json

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.kinds import FACTORS, TRIAL
from normalisation.data.steps import takes
from normalisation.data.trials import envelope_unit
from normalisation.data.units import STRESS, to_unit
from normalisation.gain import trials as arrays
from normalisation.gain.delay import delayed
from normalisation.gain.limb.forces import GUESSED, Drive, Movement, is_limb, sources_of
from normalisation.gain.models import Spine, model_of
from normalisation.gain.movement import length_factor, upright
from normalisation.gain.settings import GainSettings
from normalisation.gain.sites import sites_of
from spinemodel.limb.geometry import MUSCLE
from spinemodel.slices import ANATOMY


@takes(trial=TRIAL, gains=FACTORS, anatomy=ANATOMY)
def predict_moments(
    trial: xr.Dataset, gains: xr.Dataset, anatomy: xr.Dataset | None = None
) -> xr.DataArray:
    """The joint moments (joint, axis, time) that a trial's EMG gives, calibration or not.

    They include what the fit allowed for: the delay, passive tissue and unrecorded muscles.

    Parameters
    ----------
    trial
        A trial with `envelope` and `unit_moment`, as `read_visit` gives it. It needs no load.
    gains
        The result of `fit_factors(trials, "gain")` or `fit_gains`, for the same electrodes.
    anatomy
        The spine model, if the gains were fitted with one that the trials do not carry.

    Examples
    --------
    >>> from normalisation import fit_factors, simulate_person
    >>> trials, _ = simulate_person(1, efforts="calibration")
    >>> predicted = predict_moments(trials[0], fit_factors(trials, "gain", {"intervals": False}))
    >>> at = {"joint": "L4L5", "axis": "sagittal"}
    >>> bool(xr.corr(predicted.sel(at), trials[0]["moment"].sel(at)) > 0.9), predicted.units
    (True, 'Nm')
    """
    trial = _as_fitted(trial, gains)
    if is_limb(trial) or MUSCLE in gains.dims:
        moment = Drive.of(gains).moment(_movement(trial, gains))
    else:
        moment = _by_unit_moments(trial, gains, anatomy)
    return xr.DataArray(
        moment.reshape(trial.sizes["joint"], trial.sizes["axis"], -1),
        {dim: trial.variables[dim] for dim in ("joint", "axis", "time")},
        ("joint", "axis", "time"),
        name="predicted_moment",
        attrs={"units": gains["residual_rms_nm"].attrs["units"]},
    )


@takes(trial=TRIAL, gains=FACTORS)
def muscle_forces(trial: xr.Dataset, gains: xr.Dataset) -> xr.Dataset:
    """Every muscle's `force` (model_muscle, time) along its tendon, in N, from a trial's EMG.

    `passive_force` is the part of it that needs no activity, and `activation` is the active stress
    as a share of the model's maximum. The coordinate `source` is "recorded" for a muscle that a
    channel drives, and "inferred" for the others that cross the fitted joints. An inferred force
    is only a guess, and can be several times too large or too small.

    A channel's quietest level in the trial counts as rest, unless its EMG is steady throughout. So
    a muscle that works unevenly and never rests gets too little force: record some rest as well.

    Parameters
    ----------
    trial
        A trial as `read_visit` gives it, from a study with an OpenSim model or a table of muscles.
        It needs angles, and no load.
    gains
        The result of `fit_factors(trials, "gain")`, for the same model and electrodes.

    Examples
    --------
    >>> from normalisation import fit_factors, read_visit
    >>> def peak_forces(study, subject):
    ...     trials = read_visit(study, subject)
    ...     return muscle_forces(trials[0], fit_factors(trials, "gain"))["force"].max("time")
    """
    trial = _as_fitted(trial, gains)
    movement, drive = _movement(trial, gains), Drive.of(gains)
    at_full = (trial["max_force"] / trial["area"]).values[:, None]
    series = {
        "force": (drive.force_n(movement), "N"),
        "passive_force": (drive.passive_n(movement), "N"),
        "activation": (drive.stress(movement) / at_full, "1"),
    }
    return xr.Dataset(
        {
            name: ((MUSCLE, "time"), own, {"units": unit, "comment": GUESSED})
            for name, (own, unit) in series.items()
        },
        {dim: trial.variables[dim] for dim in (MUSCLE, "time")}
        | {"source": (MUSCLE, sources_of(trial))},
    )


def _movement(trial: xr.Dataset, gains: xr.Dataset) -> Movement:
    if "moment_arm" not in trial:
        raise InputError(
            "This trial does not say where its muscles run.",
            "Read it from a study with an OpenSim model or a table of muscles, and give it a "
            "posture_file.",
            trial.attrs.get("file"),
        )
    if MUSCLE not in gains.dims or not trial.get_index(MUSCLE).equals(gains.get_index(MUSCLE)):
        raise InputError(
            "These gains were fitted on other muscles than those of this trial.",
            "Fit and predict with the same model, channels and joints.",
        )
    return Movement.of(trial)


def _by_unit_moments(
    trial: xr.Dataset, gains: xr.Dataset, anatomy: xr.Dataset | None
) -> np.ndarray:
    labels, settings = arrays.labels_of(trial), _settings(gains)
    fitted, tissues = gains["factor"].values, []
    if "passive_factor" in gains:
        fitted = np.append(fitted, gains["passive_factor"].values)
        tissues = gains["tissue"].values.tolist()
    if "posture" in trial:
        model = model_of(trial, settings, anatomy)
        if isinstance(model, Spine) and model.anatomy.attrs["name"] != gains.attrs.get("anatomy"):
            raise InputError(
                f'These gains were fitted on the spine model "{gains.attrs.get("anatomy")}".',
                "Pass that model as `anatomy`.",
            )
        terms, passive = model.modelled(trial, tissues, settings)
    else:
        terms, passive = upright(trial, tissues)
    terms = delayed(terms, float(gains["delay_s"]))
    moment = terms.predict(fitted) + passive
    if "unrecorded_moment" in gains:
        unrecorded = gains["unrecorded_moment"].sel(joint=labels.joint, axis=labels.axis).values
        stress = (fitted[:, None] * terms.activity)[: len(unrecorded)]
        moment += unrecorded.reshape(len(unrecorded), -1).T @ stress
    return np.asarray(moment)


def acting_stress(trial: xr.Dataset, gains: xr.Dataset, anatomy: xr.Dataset) -> xr.Variable:
    """The stress with which muscles pull: normalised EMG after the delay, at their own length."""
    factors = dict(zip(gains["channel"].values.tolist(), gains["factor"].values, strict=True))
    activity = delayed(arrays.observe(trial), float(gains["delay_s"])).activity
    stress = activity * [[factors[name]] for name in arrays.labels_of(trial).channel]
    if _settings(gains).force_length and "posture" in trial:
        stress *= length_factor(trial, anatomy, sites_of(trial))
    return xr.Variable(("channel", "time"), stress, {"units": STRESS})


def _settings(gains: xr.Dataset) -> GainSettings:
    return GainSettings.parse(json.loads(gains.attrs.get("settings", "{}")))


def _as_fitted(trial: xr.Dataset, gains: xr.Dataset) -> xr.Dataset:
    """The trial with the channels of the fit, in its order and unit."""
    if not isinstance(gains, xr.Dataset) or "delay_s" not in gains:
        raise InputError(
            "Only gains give moments, and these are none.",
            'Pass the whole result of fit_factors(trials, "gain") or of fit_gains().',
        )
    if not isinstance(trial, xr.Dataset) or not {"envelope", "unit_moment"} <= set(trial):
        raise InputError(
            "Moments need a trial with an envelope and unit moments.",
            "Pass one of the trials that read_visit() gives.",
        )
    if envelope_unit([trial]) != (unit := gains.attrs.get("envelope_units", "")) and unit:
        trial = trial.assign(envelope=to_unit(trial["envelope"], unit))
    channels = gains["channel"].values.tolist()
    return arrays.in_order(trial, arrays.labels_of(trial)._replace(channel=channels))
