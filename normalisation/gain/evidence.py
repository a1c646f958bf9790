"""What is known of a visit's true gains, and so how far any estimate of them can be trusted."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from normalisation.gain.calibration import Calibration
from normalisation.gain.contrasts import contrast_variables, contrasts_of
from normalisation.gain.equations import mean_activity
from normalisation.gain.identifiability import relative_margin
from normalisation.gain.least_squares import least_squares
from normalisation.gain.limb.evidence import LimbFit
from normalisation.gain.models import Limb, Spine
from normalisation.gain.names import Group, Names
from normalisation.gain.sides import Ratios, side_variables
from normalisation.gain.trunk.draws import JOINT_DRAWS
from normalisation.gain.trunk.estimator import Questions
from normalisation.gain.trunk.fit import TrunkFit
from normalisation.gain.trunk.habits import EVEN
from normalisation.gain.uncertainty import Uncertainty, uncertainty_of

_ENDS = (0.025, 0.975)


class Evidence:
    """The chosen fit. A spine's is judged by the whole trunk, even where it is the paper's."""

    def __init__(self, calibration: Calibration) -> None:
        model, self.names = calibration.model, Names(calibration.trials[0])
        self.groups, self._model = self.names.groups(), model
        self.pairs = [*filter(self.names.is_mirrored, self.groups)]
        self.pairs += self.names.pairs(calibration.pairs)
        self.contrasts = contrasts_of([*model.sites.values()] if isinstance(model, Spine) else [])
        self.trunk: TrunkFit | None = None
        self.uncertainty: Uncertainty | None = None  # of a plain balance, if its model were right
        if isinstance(model, Spine):
            ratios = [(pair.left, pair.right) for pair in self.pairs]
            ratios += [(each.upper, each.lower) for each in self.contrasts]
            sums = [each.left + each.right for each in self.groups]
            self.trunk = TrunkFit(calibration, model, Questions(ratios, sums))
        self.limb = LimbFit(calibration) if isinstance(model, Limb) else None
        if self.limb:
            self.fit = self.limb.fit
        elif self.trunk and calibration.settings.estimator != "paper":
            self.fit, self.without = self.trunk.fit, self.trunk.without
        else:
            self.fit, self.without = least_squares(calibration), partial(least_squares, calibration)
            self.uncertainty = uncertainty_of(calibration, self.fit)
        self.by_trunk = not (self.uncertainty or self.limb)
        self.gains = self.fit.factors[: len(self.names.channels)]
        self.paper_gains = (calibration.rough_fit() if self.trunk else self.fit).factors[
            : self.gains.size
        ]

    def margins(self) -> np.ndarray:
        """How far each gain may be off at 95 %, as a share of it."""
        if self.limb:
            return np.asarray(np.quantile(np.abs(1 / self.limb.draws() - 1), 0.95, axis=0))
        margins = [relative_margin(self.uncertainty, self.gains.size)] if self.uncertainty else []
        if self.trunk:
            stress = self.gains * self.trunk.conditions.mean_activity
            margins.append(self.trunk.answers.stress.margin(stress))
        return np.max(margins, axis=0)

    def limits(self) -> np.ndarray:
        """95 % limits (2, channel). The paper's hold under its own model and a real trunk."""
        if self.limb:
            return np.asarray(self.gains * self.limb.limits())
        limits = [self.uncertainty.limits()[:, : self.gains.size]] if self.uncertainty else []
        if self.trunk:
            limits.append(self.trunk.per_emg(self.trunk.answers.stress.limits()))
        return _holding(np.vstack(limits), self.gains)

    def force_gains(self) -> tuple[np.ndarray, np.ndarray]:
        """Newtons for a unit of EMG, and their limits; NaN where muscles' areas are not known."""
        if self.limb:
            gains = self.gains * self.limb.areas_cm2
            return gains, gains * self.limb.limits(as_force=True)
        if not (self.trunk and isinstance(self._model, Spine)):
            return np.nan * self.gains, np.full((2, self.gains.size), np.nan)
        force, gains = self.trunk.answers.force, self.gains * self._model.areas_cm2()
        if self.by_trunk:
            gains = self.trunk.per_emg(force.estimate()) * (self.gains > 0)
        return gains, _holding(self.trunk.per_emg(force.limits()), gains)

    def draws(self) -> dict[str, np.ndarray]:
        """Sets of gains (draw, channel) that could be true together; NaN if a gain could be any.

        A spine has them in newtons too, and as the loads and the population alone would give them.
        """
        if self.trunk:
            names = ("factor", "force_gain", "population_factor")
            own, anybody = self.trunk.answers.draws(), self.trunk.population.draws()
            every = self.trunk.per_emg(np.array([*own, anybody[0]]))
            return dict(zip(names, np.where(np.isfinite(every), every, np.nan), strict=True))
        if self.limb:
            newtons = self.force_gains()[0] * self.limb.draws(as_force=True)[:JOINT_DRAWS]
            return {"factor": self.gains * self.limb.draws()[:JOINT_DRAWS], "force_gain": newtons}
        assert self.uncertainty
        refits = np.vstack([each.refits()[: JOINT_DRAWS // 2] for each in self.uncertainty])
        return {"factor": np.where(self.uncertainty.own.free, np.nan, refits)[:, : self.gains.size]}

    def ratios(self, sound: np.ndarray) -> dict[str, xr.Variable]:
        """Left over right, and synergists, from the fit that is free to show a difference."""
        if not self.trunk:
            return side_variables(self.pairs, self._free_ratios(), sound) if self.pairs else {}
        known, count = self.trunk.ratio, len(self.pairs)
        every = Ratios(
            np.exp(known.mean()),
            np.exp(known.quantile(np.array(_ENDS))),
            self.trunk.data_share("ratio"),
            np.exp(self.trunk.population.ratio.centre[EVEN]),
        )
        sides = Ratios(*(each[..., :count] for each in every))
        found = contrast_variables(self.contrasts, *(each[..., count:] for each in every[:3]))
        judged = sound & ~self.trunk.idle & (not self.trunk.unusual)
        return found | (side_variables(self.pairs, sides, judged) if self.pairs else {})

    def group_forces(self) -> dict[str, xr.Variable]:
        """The mean force of the back and of the abdominal muscles together, with its limits."""
        if not (self.trunk and self.groups):
            return {}
        summed = self.trunk.answers.summed
        ends = zip(("", "_low", "_high"), (summed.estimate(), *summed.limits()), strict=True)
        return {
            "muscle_group": xr.Variable("muscle_group", [each.name for each in self.groups])
        } | {
            f"group_force{end}": xr.Variable("muscle_group", each, {"units": "N"})
            for end, each in ends
        }

    def _free_ratios(self) -> Ratios:
        if self.limb:
            stress, even = self.gains * self.limb.solved.mean_emg, np.ones(len(self.pairs))
            draws = _left_over_right(stress * self.limb.draws(), self.pairs)
            shares = [self.limb.data_share()[p.left + p.right].min() for p in self.pairs]
            (ratio,) = _left_over_right(stress[None], self.pairs)
            return Ratios(ratio, np.quantile(draws, _ENDS, axis=0), np.array(shares), even)
        assert self.uncertainty
        free, emg = self.uncertainty.check, mean_activity(self.fit.trials)
        (ratio,), draws = (
            _left_over_right(each * emg, self.pairs) for each in (free.factors[None], free.refits())
        )
        limits = np.quantile(np.nan_to_num(draws, nan=1), _ENDS, axis=0, method="nearest")
        loose = [free.free[pair.left + pair.right].any() for pair in self.pairs]
        limits = np.where(loose | ~np.isfinite(ratio) | (ratio == 0), [[0.0], [np.inf]], limits)
        return Ratios(ratio, limits, np.ones(ratio.size), np.ones(ratio.size))


def _holding(limits: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    every = np.vstack([limits, estimate])
    return np.array([np.fmin.reduce(every), np.fmax.reduce(every)])


def _left_over_right(stress: np.ndarray, pairs: Sequence[Group]) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.column_stack([stress[:, p.left[0]] / stress[:, p.right[0]] for p in pairs])
