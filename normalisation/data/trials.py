"""What every method asks of a list of trials."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from normalisation.data.units import channel_units

MAXIMAL_ROLES = ("mvc", "maximum")
EXCLUDED = "excluded_repetitions"  # the attribute that lists their numbers, as JSON


def with_role(trials: Sequence[xr.Dataset], *roles: str) -> list[xr.Dataset]:
    """The trials, if any, that have one of `roles`."""
    return [trial for trial in trials if trial.attrs["role"] in roles]


def is_simulated(data: xr.DataArray | xr.Dataset | xr.DataTree | pd.DataFrame) -> bool:
    """Whether data say that they are simulated, or belong to a person whose name does."""
    names = [data.attrs.get("subject")]
    if isinstance(data, pd.DataFrame):
        names = list(set(data.get("subject", ())))
    return bool(data.attrs.get("simulated")) or any(str(n).startswith("simulated-") for n in names)


def envelope_unit(trials: Sequence[xr.Dataset]) -> str:
    """The unit that the trials' envelopes share."""
    return channel_units(trials[0]["envelope"])[0]
