"""The one way to apply the factors of any method."""

import xarray as xr

from normalisation.data.dimensions import require_dims
from normalisation.data.errors import InputError, suggest
from normalisation.data.factors import OK
from normalisation.data.history import add_note, notes_of, record_step
from normalisation.data.kinds import ENVELOPE, FACTORS
from normalisation.data.settings import fold_key
from normalisation.data.steps import takes
from normalisation.data.units import channel_units, quantity_of, to_unit, with_unit
from normalisation.gain.limb.floor import above_floor
from normalisation.methods.amplitude_kind import amplitude_kind, as_kind

_OF_NO_ENVELOPE = ("none", "m-wave")


@takes("normalised", envelope=ENVELOPE, factors=FACTORS)
def normalise(
    envelope: xr.DataArray, factors: xr.Dataset, *, task: str | None = None
) -> xr.DataArray:
    """Multiply each channel of an envelope by its factor from `fit_factors`.

    A channel whose status is not "ok" is named in the notes. The gains of a limb's model take one
    trial at a time, and leave out its floor.

    Parameters
    ----------
    envelope
        An envelope with the dimension `channel`, made as those of the fit were. Another unit of
        voltage is converted. So is an RMS where they were rectified means, or the reverse, with a
        note.
    factors
        The result of `fit_factors`, with a factor for each of the envelope's channels. Stored ones
        do too: what `fit_study` or `load_results` gives, or `gains.csv` as a DataFrame.
    task
        Which task the envelope records. Only factors that differ by task, as those of a
        task-matched MVC do, need it.

    Examples
    --------
    >>> from normalisation import fit_factors
    >>> coords = {"channel": ["VL"], "time": [0.0, 1.0]}
    >>> envelope = xr.DataArray([[0.1, 0.4]], coords, attrs={"units": "mV"})
    >>> trial = xr.Dataset({"envelope": envelope}, attrs={"role": "mvc"})
    >>> normalise(envelope, fit_factors([trial], "mvc")).values
    array([[ 25., 100.]])
    """
    require_dims(envelope, "channel")
    _require_one_person(envelope, factors)
    chosen = _for_channels(_for_task(factors[["factor", "status"]], task), envelope)
    factor = chosen["factor"].reset_coords(drop=True)
    source = _in_fitted_unit(envelope, factors)
    if factors.attrs.get("method") not in _OF_NO_ENVELOPE:
        source = as_kind(source, amplitude_kind(factors), "the factors were fitted to")
    source = above_floor(source, factors)
    result = (source * factor).drop_attrs(deep=False).assign_attrs(source.attrs)
    result = with_unit(result, factor.attrs["normalised_units"] or channel_units(source)[0])
    result.attrs["notes"] = "\n".join(notes_of(factors))
    result = record_step(result, source, "normalise", method=factors.attrs.get("method", ""))
    doubts = [
        f"{channel} ({status})"
        for channel, status in zip(chosen["channel"].values, chosen["status"].values, strict=True)
        if status != OK
    ]
    return add_note(result, f"Doubtful factors: {', '.join(doubts)}.") if doubts else result


def _require_one_person(envelope: xr.DataArray, factors: xr.Dataset) -> None:
    own, fitted = (each.coords.get("subject") for each in (envelope, factors))
    if own is not None and fitted is not None and (own.values != fitted.values).any():
        raise InputError(
            f"This is the EMG of {own.values}, and these are the factors of {fitted.values}.",
            "Give that person's own factors.",
        )


def _for_task(factors: xr.Dataset, task: str | None) -> xr.Dataset:
    if "task" not in factors["factor"].dims:
        return factors
    known = {fold_key(name): name for name in factors["task"].values}
    if task is None or fold_key(task) not in known:
        cause = "no task was named" if task is None else f'there is none for "{task}"'
        raise InputError(
            f"These factors differ by task, and {cause}.", suggest(task or "", known.values())
        )
    return factors.sel(task=known[fold_key(task)], drop=True)


def _for_channels(factors: xr.Dataset, envelope: xr.DataArray) -> xr.Dataset:
    known = list(factors["channel"].values)
    if missing := [str(name) for name in envelope["channel"].values if name not in known]:
        raise InputError(
            f"There is no factor for {', '.join(missing)}.", suggest(missing[0], known)
        )
    return factors.sel(channel=envelope["channel"].values)


def _in_fitted_unit(envelope: xr.DataArray, factors: xr.Dataset) -> xr.DataArray:
    fitted, own = factors.attrs.get("envelope_units", ""), set(channel_units(envelope))
    if not fitted or own == {fitted}:
        return envelope
    if {quantity_of(unit) for unit in {fitted, *own}} == {"voltage"}:
        return to_unit(envelope, fitted)
    raise InputError(
        f'The factors are for envelopes in "{fitted}", but this one is in '
        f'"{", ".join(sorted(own)) or "no stated unit"}".',
        "Give an envelope made as those of the fit were, and not yet normalised.",
    )
