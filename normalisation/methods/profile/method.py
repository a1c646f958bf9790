"""Normalise by the gain of a person's gait profile against a standard (Hof et al. 2005)."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.factors import located, make_factors
from normalisation.data.findings import FAULT, LIMIT, Finding
from normalisation.data.history import gather_notes
from normalisation.data.settings import FileSettings
from normalisation.methods.profile.profiles import ENOUGH_STRIDES, gait_profiles
from normalisation.methods.profile.score import NON_STANDARD_D2, OUTSIDE_SPEEDS, score_gait
from normalisation.methods.profile.standard import load_gait_standard


class ProfileSettings(FileSettings):
    """`[profile]`: the file of a saved gait standard."""

    standard: str | None = None

    def files(self) -> list[str]:
        return [self.standard] if self.standard else []


def fit(
    trials: Sequence[xr.Dataset], settings: ProfileSettings, anatomy: xr.Dataset | None = None
) -> xr.Dataset:
    """One over the profile gain, which brings each channel to the size of the standard."""
    walks = walks_of(trials)
    if not settings.standard:
        raise InputError(
            "The method profile needs a gait standard.",
            'Name the standard.nc that "spinegain gait" wrote in `standard` under [profile].',
        )
    standard = load_gait_standard(settings.path(settings.standard))
    scores = score_gait(gait_profiles(walks), standard)
    speed = scores["relative_speed"].where(scores["strides"] > 0, -np.inf)
    fastest = scores.isel(task=speed.argmax("task")).reset_coords(drop=True)
    gain = fastest["gain"]
    faults = {
        Finding("no usable stride", FAULT): fastest["strides"] == 0,
        Finding("muscle not in the standard", FAULT): ~scores["muscle"].isin(
            standard["muscle"].values
        ),
        Finding("fewer than 10 strides", LIMIT): (fastest["strides"] > 0)
        & (fastest["strides"] < ENOUGH_STRIDES),
        Finding(OUTSIDE_SPEEDS, LIMIT): fastest["outside_speeds"],
        Finding("profile unlike the standard", FAULT): fastest["d2"] > NON_STANDARD_D2,
    }
    description = (
        "Each envelope was divided by the least-squares gain of its mean stride profile, at the "
        f"fastest speed walked, against a standard profile from {standard.attrs['source']} "
        "(Hof et al. 2005)."
    )
    units = f"standard {'units' if scores.attrs['units'] == '1' else scores.attrs['units']}"
    factors = make_factors(
        1 / gain.where(gain > 0),
        walks,
        units,
        description,
        located(faults, gain),
    )
    factors = factors.assign(profile_gain=gain, d2=fastest["d2"], strides=fastest["strides"])
    return gather_notes(factors, [scores])


def walks_of(trials: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """The trials with strides."""
    if faults := [trial.attrs["no_strides"] for trial in trials if "no_strides" in trial.attrs]:
        raise InputError("\n".join(faults), "")
    if walks := [
        trial for trial in trials if trial.attrs["role"] == "task" and "cycle" in trial.dims
    ]:
        return walks
    raise InputError(
        "The method profile needs walking trials with strides.",
        'Give the walks the role "task", and set preset = "gait" under [signal].',
        setting="signal.preset",
    )
