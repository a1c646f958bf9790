"""The gain fit for people who hold their signals in memory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError
from normalisation.data.history import history_of
from normalisation.data.kinds import ENVELOPE, one_or_list, values_by
from normalisation.data.steps import takes
from normalisation.data.units import to_unit
from normalisation.methods.registry import fit_factors
from normalisation.signal.clock import align, sampling_step, time_of
from spinemodel.slices import ANATOMY, beyond

Signals = xr.DataArray | Sequence[xr.DataArray]

_UNIT_MOMENT = "Nm per N/cm²"


@takes(
    envelope=one_or_list(ENVELOPE._replace(extra=beyond("channel", "time", "trial"))),
    # Trials are fitted together, so a dimension of that name is refused, and never fitted apart.
    moment=one_or_list(values_by("joint", "axis", "time", "trial")),
    unit_moment=values_by("channel", "joint", "axis"),
    anatomy=ANATOMY,
)
def fit_gains(
    envelope: Signals,
    moment: Signals,
    unit_moment: xr.DataArray,
    *,
    anatomy: xr.Dataset | None = None,
    **settings: Any,
) -> xr.Dataset:
    """The gains with which EMG envelopes best give the measured moments, at any joint.

    A single joint or axis needs no dimension. Channels pair up for the side band by their
    coordinates `side` and `muscle`, or by the standard names. The result is that of `fit_factors`,
    with the gains as `factor`.

    Beside the columns of `gains.csv`, it holds, where they apply:

    - `relative_margin`: how far the gain may be off, with 95 % chance, as a share of it.
    - `side_ratio`, `side_ratio_low`, `side_ratio_high` and `side_verdict`, by `pair`.
    - `contrast_ratio`, `contrast_ratio_low`, `contrast_ratio_high` and `contrast_data_share`, by
      `contrast`, as in `synergists.csv`.
    - `group_force`, `group_force_low` and `group_force_high`, by `muscle_group`: the summed mean
      force over the calibration, in N.
    - `peak_stress` in the recorded trials, and `max_stress` in the maximal ones, in N/cm². A
      unitless envelope may be a share of a maximal effort, so it gets `stress_at_full_scale`.
    - `residual_rms_nm`, `explained` and `predicted_over_measured`, over all joints and axes.
    - `held_out_rms_nm` and `held_out_r2` of each `calibration_trial` when it is left out, and its
      `influence`: the relative change of each gain without it.
    - `cost` and `cost_share`, by `term` of the problem.
    - `calibrated_emg`, at which the gain holds, and `unrecorded_moment`, which unseen muscles add
      to a site's stress.
    - `delay_s` from EMG to force, and each tissue's `passive_factor`.

    Parameters
    ----------
    envelope
        The EMG envelopes (channel, time) of one trial, or a list with one array for each trial.
    moment
        The measured moments (joint, axis, time) in N·m, for the same trials. A joint or axis that
        they lack, or hold as NaN, is not fitted.
    unit_moment
        The moment that each channel's muscles give (channel, joint, axis), in N·m per N/cm².
    anatomy
        For a trunk, the spine model that gave the unit moments. Those of `read_visit` carry it.
    **settings
        The keys of a study's `[gain]` table, and `terms` of your own.

    Examples
    --------
    >>> time = np.linspace(0, 20, 2001)
    >>> effort = xr.DataArray(np.sin(time / 2), {"time": time})
    >>> channel = xr.DataArray(["biceps", "triceps"], dims="channel", name="channel")
    >>> envelope = xr.concat([0.5 * effort, -0.2 * effort], channel).clip(min=0)
    >>> unit_moment = xr.DataArray([0.4, -0.5], {"channel": channel})
    >>> gains = fit_gains(envelope.assign_attrs(units="mV"), 10 * effort, unit_moment)
    >>> gains["factor"].values.round(3), gains["status"].values.tolist()
    (array([ 50., 100.]), ['ok', 'ok'])
    """
    envelopes, moments = (s if isinstance(s, list | tuple) else [s] for s in (envelope, moment))
    if len(envelopes) != len(moments):
        raise InputError(
            f"There are {len(envelopes)} envelopes but {len(moments)} moments.",
            "Give one of each for every trial.",
        )
    require_dims(unit_moment, "channel")
    if (unit := unit_moment.attrs.get("units", _UNIT_MOMENT)) != _UNIT_MOMENT:
        raise InputError(
            f'The unit moments are labelled "{unit}".',
            f'Give area in cm² times moment arm in metres, with units="{_UNIT_MOMENT}" or none.',
        )
    model = _completed(unit_moment, "unit_moment", "channel")
    trials = [_trial(*pair, model) for pair in zip(envelopes, moments, strict=True)]
    return fit_factors(trials, "gain", settings, anatomy)


def _trial(envelope: Any, moment: Any, model: xr.DataArray) -> xr.Dataset:
    require_dims(envelope, "channel", "time")
    if "trial" in envelope.dims:
        raise InputError("envelope has the dimension trial.", "Give trials as a list.")
    require_dims(moment, "time")
    moment = _completed(moment, "moment", "time")
    if moment.attrs.get("units", "Nm") != "Nm":
        moment = to_unit(moment, "Nm")
    envelope, moment = _on_one_clock(envelope, moment)
    if not _same_labels(envelope, model, "channel"):
        model = model.sel(channel=_labels(envelope, "channel"))
    for dim in ("joint", "axis"):
        if not _same_labels(moment, model, dim):
            moment = moment.reindex({dim: _labels(model, dim)})
    coords = {dim: model[dim].values for dim in ("joint", "axis")} | dict(envelope.coords)
    return xr.Dataset(
        {"envelope": envelope.variable, "moment": moment.variable, "unit_moment": model.variable},
        {name: own.variable for name, own in model.coords.items() if own.dims == ("channel",)}
        | coords,
        {"role": "calibration", "history": "\n".join(history_of(envelope))},
    )


def _on_one_clock(envelope: xr.DataArray, moment: xr.DataArray) -> list[xr.DataArray]:
    time, other = time_of(envelope), time_of(moment)
    if not sampling_step(time)[1]:
        raise InputError(
            "The envelope's samples are not evenly spaced.", "Make it with envelope() first."
        )
    return [envelope, moment] if np.array_equal(time, other) else align([envelope, moment])


def _completed(data: xr.DataArray, name: str, own: str) -> xr.DataArray:
    """`data` with a joint and an axis dimension, and no other but its `own`."""
    if extra := [str(dim) for dim in data.dims if dim not in (own, "joint", "axis")]:
        raise InputError(
            f"{name} has the dimension {', '.join(extra)}.",
            f"It may have only {own}, joint and axis; give trials as a list.",
        )
    for dim in ("joint", "axis"):
        if dim not in data.dims:
            data = data.expand_dims(dim if dim in data.coords else {dim: [f"one {dim}"]})
    return data


def _labels(data: xr.DataArray, dim: str) -> list[Any]:
    if dim not in data.coords:
        raise InputError(
            f"The dimension {dim} has no labels, so the arrays cannot be matched.",
            f"Add them with .assign_coords({dim}=[...]).",
        )
    labels = data.coords.variables[dim].values.tolist()
    if len(set(labels)) < len(labels):
        raise InputError(f"Two of the {dim} labels are the same.", "Give each its own.")
    return labels


def _same_labels(data: xr.DataArray, model: xr.DataArray, dim: str) -> bool:
    """Whether the labels are the model's, in its order; one that it lacks is refused."""
    labels, known = _labels(data, dim), _labels(model, dim)
    if unknown := [str(label) for label in labels if label not in known]:
        raise InputError(
            f"unit_moment has no {dim} {', '.join(unknown)}; it has {', '.join(map(str, known))}.",
            f"Label the {dim} dimension alike in all the arrays.",
        )
    return labels == known
