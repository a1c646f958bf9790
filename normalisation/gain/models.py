"""The muscle models that the gain problem takes: the lumbar spine, a limb, or unit moments."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError, raise_all, suggest
from normalisation.data.history import notes_of
from normalisation.gain.limb.forces import Movement, drives_of, is_limb
from normalisation.gain.movement import (
    Modelled,
    fitted_tissues,
    has_measured_posture,
    moving_spine,
    upright,
)
from normalisation.gain.recipe import RECIPE, anatomy_from, recipe_of
from normalisation.gain.settings import GainSettings
from normalisation.gain.sites import spine_sites, stated_sites
from spinemodel import AXES, JOINTS, MUSCLES, Site, unit_moments
from spinemodel.anatomy.reference import site_fascicles
from spinemodel.names import SIDES


class MuscleModel(Protocol):
    """What turns EMG into joint moments, but for the gains."""

    def tissues(self, trials: Sequence[xr.Dataset], settings: GainSettings) -> list[str]:
        """The passive terms whose size these trials can fit, in their order after the channels."""

    def modelled(self, trial: xr.Dataset, tissues: list[str], settings: GainSettings) -> Modelled:
        """The moments that each channel and tissue has to offer in this trial."""


class Table:
    """The trials' own unit moments, which no posture changes."""

    def tissues(self, trials: Sequence[xr.Dataset], settings: GainSettings) -> list[str]:
        return []

    def modelled(self, trial: xr.Dataset, tissues: list[str], settings: GainSettings) -> Modelled:
        if "posture" in trial:
            raise InputError(
                "Moment arms can follow this trial's posture only in a spine model.",
                'Pass an anatomy and give the channels the coordinates "side" and "drives", or '
                "leave the posture out.",
                trial.attrs.get("file"),
            )
        return upright(trial, tissues)


class Limb:
    """The muscles of an OpenSim model or a typed table, whose geometry the trials carry."""

    def tissues(self, trials: Sequence[xr.Dataset], settings: GainSettings) -> list[str]:
        return []

    def modelled(self, trial: xr.Dataset, tissues: list[str], settings: GainSettings) -> Modelled:
        levers = Movement.of(trial).levers(drives_of(trial))
        return Modelled(upright(trial, tissues).terms._replace(unit_moment=levers), 0.0)


@dataclass(frozen=True)
class Spine:
    """The trunk about which the person's true one is thought to lie, and each channel's site."""

    anatomy: xr.Dataset
    sites: dict[str, Site]
    resized: bool = False  # to unit moments that are not its own

    def tissues(self, trials: Sequence[xr.Dataset], settings: GainSettings) -> list[str]:
        return fitted_tissues(settings) if any(map(has_measured_posture, trials)) else []

    def modelled(self, trial: xr.Dataset, tissues: list[str], settings: GainSettings) -> Modelled:
        if "posture" not in trial:
            return upright(trial, tissues)
        return moving_spine(trial, tissues, settings, self.anatomy, self.sites)

    def areas_cm2(self) -> np.ndarray:
        """The area of each channel's muscles; NaN unless this model gave the unit moments."""
        areas = site_fascicles(self.anatomy, self.sites).values @ self.anatomy["pcsa_cm2"].values
        return areas * np.nan if self.resized else areas


def model_of(trial: xr.Dataset, settings: GainSettings, anatomy: xr.Dataset | None) -> MuscleModel:
    """The given `anatomy`, or else the model that the trial carries.

    A trunk is never fitted as some other joint, since its gains would then be far too high.
    """
    if is_limb(trial):
        if settings.estimator != "auto" or anatomy is not None:
            raise InputError(
                "These trials carry their own model of the muscles, which has only one fit.",
                "Leave out the estimator under [gain], and any model of the spine.",
            )
        return Limb()
    stated = stated_sites(trial)
    spelling = {_bare(joint): joint for joint in JOINTS}
    lumbar = [label for label in trial["joint"].values if _bare(label) in spelling]
    if not (stated or lumbar):
        if settings.estimator == "whole-trunk":
            raise InputError(
                'The estimator "whole-trunk" needs the spine model, and no channel drives a muscle '
                "of the spine.",
                "Say which muscles each channel drives, or leave the estimator out.",
            )
        return Table()
    if faults := _unknown_labels(trial, stated):
        if settings.estimator == "paper" and set(lumbar) <= set(JOINTS) and not _misspelt(stated):
            return Table()
        raise_all(faults)
    sites = spine_sites(trial)
    if anatomy is not None:
        return Spine(anatomy, sites)
    return _sized_like(trial, anatomy_from(trial["unit_moment"].attrs.get(RECIPE) or recipe_of()))


def _bare(label: object) -> str:
    return re.sub(r"[\W_]", "", str(label)).casefold()


def _misspelt(sites: dict[str, Site]) -> list[InputError]:
    labels: list[tuple[str, str, Sequence[str]]]
    labels = [(site.side, "side", SIDES) for site in sites.values()]
    labels += [(name, "muscle", MUSCLES) for site in sites.values() for name in site.muscles]
    return _unknown(list(dict.fromkeys(labels)))


def _unknown(labels: Sequence[tuple[str, str, Sequence[str]]]) -> list[InputError]:
    return [
        InputError(f'The spine model has no {kind} "{label}".', suggest(label, known))
        for label, kind, known in labels
        if label not in known
    ]


def _unknown_labels(trial: xr.Dataset, sites: dict[str, Site]) -> list[InputError]:
    faults = _misspelt(sites)
    for dim, known in (("joint", JOINTS), ("axis", AXES)):
        faults += _unknown([(str(label), dim, known) for label in trial[dim].values])
    return faults + [
        InputError(
            f'The channel "{name}" drives nothing in the spine model, whose moments these are.',
            "Give its side and the muscles that it drives, or leave it out. With estimator = "
            '"paper", your own unit moments are taken for the whole trunk.',
        )
        for name in trial["channel"].values
        if name not in sites
    ]


def _sized_like(trial: xr.Dataset, expected: xr.Dataset) -> Spine:
    """`expected` with muscles as strong as the trial's unit moments, which are the user's word."""
    sites = spine_sites(trial)
    given = trial["unit_moment"].transpose("channel", "joint", "axis").fillna(0)
    own = unit_moments(expected, sites).sel(joint=given["joint"], axis=given["axis"]).values
    if np.allclose(given.values, own, rtol=1e-3, atol=1e-6):
        return Spine(expected, sites)
    ratio = np.linalg.norm(given.values, axis=(1, 2)) / np.linalg.norm(own, axis=(1, 2))
    driven = site_fascicles(expected, sites).values
    factor = np.where(driven.any(axis=0), ratio @ driven / driven.sum(axis=0).clip(1), ratio.mean())
    note = (
        "The given unit moments set the strength of each muscle. The directions of their pull and "
        "the unrecorded muscles come from the spine model."
    )
    sized = expected.assign(pcsa_cm2=expected["pcsa_cm2"] * factor)
    return Spine(sized.assign_attrs(notes="\n".join([*notes_of(expected), note])), sites, True)
