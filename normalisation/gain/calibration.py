"""A visit's calibration trials, ready to be fitted together or in any subset."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from normalisation.gain import trials as arrays
from normalisation.gain.delay import CANDIDATES_S, changes_quickly, delayed
from normalisation.gain.equations import (
    NormalEquations,
    Observations,
    add_equations,
    mean_activity,
    normal_equations,
)
from normalisation.gain.held import hold_of
from normalisation.gain.models import MuscleModel, Spine
from normalisation.gain.movement import has_measured_posture
from normalisation.gain.refits import band_of, cone_rays, quick_solve
from normalisation.gain.settings import GainSettings
from normalisation.gain.sites import credited_shares

# A muscle that the load never asks for this share of its largest moment only co-contracts.
_LEAST_CALL = 0.1


class Fit(NamedTuple):
    """The channels' gains and then the tissues' factors, and the trials shifted by the delay."""

    factors: np.ndarray
    delay_s: float
    trials: Sequence[Observations]
    equations: NormalEquations  # of the plain moment balance
    costs: dict[str, float]  # by term


class _Delayable:
    """A trial at any delay. Its levers are large, so all delays share them unless EMG has gaps."""

    def __init__(self, terms: Observations, file: str) -> None:
        self.duration_s, self._terms, self._file = terms.duration_s, terms, file
        self._kept: np.ndarray | None = None
        if np.isfinite(terms.activity).all():
            numbers = np.arange(terms.activity.shape[1])[None]
            whole = arrays.without_gaps(terms._replace(activity=numbers), file)
            self._kept, self._terms = whole.activity[0], whole._replace(activity=terms.activity)

    def shifted(self, delay_s: float) -> Observations:
        """With its EMG so much later, and without gaps."""
        trial = delayed(self._terms, delay_s)
        if self._kept is None:
            return arrays.without_gaps(trial, self._file)
        return trial._replace(activity=trial.activity.take(self._kept, axis=1))


class Calibration:
    """Keeps each trial's equations, so that fits on subsets cost little more than one."""

    def __init__(
        self, chosen: Sequence[xr.Dataset], settings: GainSettings, model: MuscleModel
    ) -> None:
        self.settings, self.model, self.labels = settings, model, arrays.labels_of(chosen[0])
        self.trials = [arrays.in_order(trial, self.labels) for trial in chosen]
        self.files = [str(trial.attrs.get("file", "")) for trial in chosen]
        self.load_unit = str(chosen[0].variables["moment"].attrs.get("units", "Nm"))
        self.has_posture = any(map(has_measured_posture, chosen))
        self.holds = [hold_of(trial) for trial in chosen]
        self.tissues, self.pairs = model.tissues(chosen, settings), arrays.side_pairs(chosen[0])
        self._delayable = [
            _Delayable(model.modelled(trial, self.tissues, settings).terms, file)
            for trial, file in zip(self.trials, self.files, strict=True)
        ]
        self._whole = self._shifted(0.0)
        arrays.require_usable(self._whole, self.labels.channel)
        self.called_on = called_on(self._whole)[: len(self.labels.channel)]
        # The band stays that of all trials in any subset: without one of its side bends, a
        # protocol loads the sides unequally, and the band would blame that trial for it.
        mean = mean_activity(self._whole)
        banded = isinstance(model, Spine) or settings.estimator == "paper"
        self.band = band_of(mean, self.pairs * (banded or settings.side_band != "auto"), settings)
        self.rays = cone_rays(self.band, mean.size)
        self.credited: dict[str, np.ndarray] = {}
        if isinstance(model, Spine):
            fitted = np.any([trial.fitted() for trial in self._whole], axis=0)
            self.credited = credited_shares(self.trials[0], fitted, model.anatomy)
        self.fits_delay = settings.delay_s == "fit" or (
            settings.delay_s == "auto" and self._is_movement()
        )
        self._last: tuple[float, list[Observations], list[NormalEquations]] | None = None

    def rough_fit(self, without: int | None = None) -> Fit:
        """The delay and the plain moment balance of all the trials, or of all but one."""
        kept = [index for index in range(len(self.trials)) if index != without]
        if self.fits_delay:
            delay_s = self._best_delay(kept)
        else:
            delay_s = 0.0 if isinstance(self.settings.delay_s, str) else self.settings.delay_s
        if self._last is None or self._last[0] != delay_s:
            trials = self._shifted(delay_s) if delay_s else self._whole
            self._last = delay_s, trials, [normal_equations(trial) for trial in trials]
        _, trials, parts = self._last
        equations = add_equations(parts[index] for index in kept)
        return Fit(quick_solve(equations, self.rays), delay_s, trials, equations, {})

    def gap_notes(self) -> list[str]:
        """What was left out of the fit for missing values."""
        return [
            f"{file}: {terms.duration_s - whole.duration_s:.2g} s with missing values was left "
            "out of the gain fit."
            for file, terms, whole in zip(self.files, self._delayable, self._whole, strict=True)
            if whole.duration_s < terms.duration_s
        ]

    @cached_property
    def _by_delay(self) -> dict[float, list[NormalEquations]]:
        return {each: [*map(normal_equations, self._shifted(each))] for each in CANDIDATES_S}

    def _shifted(self, delay_s: float) -> list[Observations]:
        return [trial.shifted(delay_s) for trial in self._delayable]

    def _is_movement(self) -> bool:
        by_cable = all("force" in trial or hold_of(trial) for trial in self.trials)
        has_angles = self.has_posture or any("joint_angle" in trial for trial in self.trials)
        return has_angles or (not by_cable and changes_quickly(self._whole))

    def _best_delay(self, kept: list[int]) -> float:
        unexplained = []
        for parts in self._by_delay.values():
            equations = add_equations(parts[index] for index in kept)
            # As a share, since a gap in the EMG hides other samples at each delay.
            unexplained.append(
                equations.cost(quick_solve(equations, self.rays)) / (equations.total or 1)
            )
        return CANDIDATES_S[int(np.argmin(np.round(unexplained, 12)))]


def called_on(trials: Sequence[Observations]) -> np.ndarray:
    """Which terms pull, at some time, the way that the measured moment asks for."""
    calls, loads = [], []
    for trial in trials:
        squares = trial.unit_moment**2 if trial.moves else trial.unit_moment[..., None] ** 2
        lengths = np.maximum(np.sqrt(squares.sum(axis=1)), np.finfo(float).tiny)
        calls.append((trial.along(trial.moment) / lengths).max(axis=1))
        loads.append(np.sqrt((squares.any(axis=2) @ trial.moment**2).max(axis=1)))
    return np.max(calls, axis=0) > _LEAST_CALL * np.max(loads, axis=0)
