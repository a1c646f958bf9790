"""The whole-trunk fit of one visit: its rehearsal, its terms and their solution."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from normalisation.gain.calibration import Calibration, Fit
from normalisation.gain.equations import (
    NormalEquations,
    Observations,
    add_equations,
    normal_equations,
)
from normalisation.gain.models import Spine
from normalisation.gain.problem import Solution, solve
from normalisation.gain.refits import Band, band_of, quick_solve
from normalisation.gain.terms import MomentBalance, Prior, Scales, SideBand, Term
from normalisation.gain.trials import observe
from normalisation.gain.trunk.assumptions import assumed
from normalisation.gain.trunk.conditions import (
    Conditions,
    Samples,
    conditions_of,
    efforts_in,
    filled,
)
from normalisation.gain.trunk.estimator import Estimator, Questions, Stated
from normalisation.gain.trunk.holds import doubts_of, lean_of
from normalisation.gain.trunk.rehearsal import Rehearsal, rehearse
from spinemodel import AXES, JOINTS

_MOST_MISFIT = 4.0
_NEARLY_ALL = 0.98
_RIDGE = 0.01  # keeps the moment of unrecorded muscles small in directions that no effort tried


class TrunkFit:
    """Possible people bear the visit's loads once; every fit to its trials then draws on them.

    The delay and passive tissue of a movement come from a plain moment balance.
    """

    def __init__(self, calibration: Calibration, spine: Spine, asked: Questions) -> None:
        self._calibration, self._channels = calibration, len(spine.sites)
        labels, self._rough = calibration.labels, calibration.rough_fit()
        self._places = np.ix_(
            [JOINTS.index(joint) for joint in labels.joint],
            [AXES.index(axis) for axis in labels.axis],
        )
        self._fitted = np.any([trial.fitted() for trial in self._rough.trials], axis=0)
        self._upright = np.where(self._fitted, observe(calibration.trials[0]).unit_moment, 0)
        known = np.array([self._known(trial) for trial in self._rough.trials])
        # A joint that only some trials have would make their loads look unlike the others'.
        self._measured = np.where(
            known.all(axis=0).any(axis=0), known.all(axis=0), known.any(axis=0)
        )
        samples = self._samples(self._rough)
        self._efforts = efforts_in(samples)
        self._sums = [self._efforts.sums(each) for each in samples]
        self._loads, sites = conditions_of(self._sums).load, [*spine.sites.values()]
        doubts = self._doubts(spine)
        self._rehearsal = rehearse(spine.anatomy, sites, self._loads, self._measured, doubts=doubts)

        rehearsal, self.conditions = self._rehearsed(self._sums)
        emg, mean = self.conditions.activity, self.conditions.mean_activity
        self.idle = _idle(rehearsal, self.conditions)
        estimator = Estimator(rehearsal, self.conditions, asked, near=_audible(emg))
        forecast = estimator.forecast(_audible(emg))
        self.band = self._band(mean)
        self.gains, costs = self._solved(forecast.stated, mean, self.band)
        self.load_sd = self._load_sd()
        stress = np.where(mean > 0, self.gains * mean, forecast.stated.expected)
        self.answers = estimator.answers(forecast, stress, self.load_sd)
        self._by_emg, self.population = estimator.answers(forecast, stress), estimator.population()
        self.ratio = self.answers.ratio
        if self.band:  # which would hide the very difference that a ratio is there to show
            free = self._solved(forecast.stated, mean, {}).factors * mean
            self.ratio = estimator.answers(forecast, np.where(mean > 0, free, stress)).ratio
        self.unusual = bool(forecast.logs.misfit > _MOST_MISFIT)
        self.unrecorded, self.least_explained = self._unrecorded(rehearsal, forecast.acting)
        self._by_delay: dict[float, list[NormalEquations]] = {}
        self.fit = self._as_fit(self._rough, self.gains, range(len(samples)))._replace(costs=costs)

    def without(self, index: int) -> Fit:
        """The fit to all the trials but one, whose EMG and moments then play no part."""
        rough, sums = self._calibration.rough_fit(index), self._sums
        if self._calibration.tissues or rough.delay_s != self._rough.delay_s:
            sums = [self._efforts.sums(each) for each in self._samples(rough)]
        kept = [at for at in range(len(sums)) if at != index]
        if not any(sums[at].time_share.any() for at in kept):
            return self._as_fit(rough, 0 * self.gains, kept)
        rehearsal, own = self._rehearsed([sums[at] for at in kept])
        estimator = Estimator(rehearsal, own, Questions(), near=_audible(own.activity))
        stated = estimator.forecast(_audible(own.activity), exact_spread=False).stated
        return self._as_fit(rough, self._solved(stated, own.mean_activity, self.band).factors, kept)

    def per_emg(self, values: np.ndarray) -> np.ndarray:
        """Stresses or forces (..., channel) for each unit of EMG."""
        with np.errstate(divide="ignore"):
            return values / self.conditions.mean_activity.clip(0)

    def data_share(self, answer: Literal["force", "ratio"]) -> np.ndarray:
        """How much of the population's doubt the person's own EMG removed."""
        after, before = (getattr(e, answer).variance() for e in (self._by_emg, self.population))
        return np.clip(1 - after / before, 0, 1)

    def _band(self, mean: np.ndarray) -> Band:
        settings = self._calibration.settings
        pairs = [pair for pair in self._calibration.pairs if mean[[*pair]].min() > 0]
        return {} if settings.side_band == "auto" else band_of(mean, pairs, settings)

    def _solved(self, stated: Stated, mean: np.ndarray, band: Band) -> Solution:
        """The gains. A channel that shows nothing in the efforts gets none."""
        settings, heard = self._calibration.settings, np.where(mean > 0, mean, 1)
        terms: list[Term] = [
            MomentBalance(stated.moments, stated.target),
            Prior(stated.prior / stated.expected, stated.expected),
        ]
        if settings.estimator != "paper":  # else this fit only says how far the paper's may be off
            terms += [SideBand(band), *settings.terms]
        scales = Scales(self._calibration.labels.channel, heard, stated.expected)
        gains, costs = solve(terms, scales)
        return Solution(gains * (mean > 0), costs)

    def _rehearsed(self, sums: Sequence[Conditions]) -> tuple[Rehearsal, Conditions]:
        """The conditions of these trials, and the rehearsal scaled to their loads."""
        activity, load, time_share = conditions_of(sums)
        kept = np.flatnonzero(time_share)
        own, before = (np.linalg.norm(each[kept], axis=(1, 2)) for each in (load, self._loads))
        part = self._rehearsal.part(channels=range(self._channels), loads=kept.tolist())
        scale = np.divide(own, before, out=np.ones(kept.size), where=before > 0)
        return part.scaled(scale), Conditions(activity[:, kept], load[kept], time_share[kept])

    def _doubts(self, spine: Spine) -> np.ndarray:
        """Those of the holds, in each condition as far as its time is theirs."""
        time_s = np.array([each.time_share for each in self._sums])
        shares = time_s / time_s.sum(axis=0).clip(np.finfo(float).tiny)
        return np.einsum("ctja,tl->clja", doubts_of(spine.anatomy, self._calibration.holds), shares)

    def _load_sd(self) -> float:
        """The doubt that all gains share, which widens their intervals and moves none.

        A harness is equally far from its assumed height in every trial, and so is a leaning
        muscle from its assumed strength.
        """
        guessed = [bool(trial.attrs.get("assumed_height")) for trial in self._calibration.trials]
        height, lean = np.average(
            [guessed, [*map(lean_of, self._calibration.holds)]],
            axis=1,
            weights=[each.time_share.sum() for each in self._sums],
        )
        return float(np.hypot(assumed("height_sd") * height, assumed("lean_size_sd") * lean))

    def _samples(self, fit: Fit) -> list[Samples]:
        """Each trial as if upright: the muscles' share of the load, and EMG scaled by its lever."""
        passive = fit.factors.copy()
        passive[: self._channels] = 0
        samples = []
        for trial, hold in zip(fit.trials, self._calibration.holds, strict=True):
            activity = trial.activity[: self._channels]
            if trial.moves:
                along = np.einsum("ikt,ik->it", trial.unit_moment[: self._channels], self._upright)
                activity = activity * along / np.square(self._upright).sum(axis=1, keepdims=True)
            load = self._on_spine(trial.moment - trial.predict(passive))
            load = filled(load, self._known(trial) & self._measured)
            samples.append(Samples(activity, np.moveaxis(load, -1, 0), trial.step_s, bool(hold)))
        return samples

    def _known(self, trial: Observations) -> np.ndarray:
        """The joints and axes of the spine at which the trial's load was measured."""
        return self._on_spine(trial.fitted()[:, None])[..., 0] > 0

    def _on_spine(self, rows: np.ndarray) -> np.ndarray:
        """(component, time) as (joint, axis, time) over all the spine's joints and axes."""
        whole = np.zeros((len(JOINTS), len(AXES), rows.shape[-1]))
        whole[self._places] = rows.reshape(whole[self._places].shape)
        return whole

    def _unrecorded(self, rehearsal: Rehearsal, acting: np.ndarray) -> tuple[np.ndarray, float]:
        """The moment (channel, component) that comes with a unit of stress but is not the site's.

        It is the least-squares rule for what the recorded sites leave of the load in the rehearsal:
        deep muscles, and fascicles that an electrode does not see. With it comes the share of the
        load's mean square that the rule explains in nearly all of the rehearsal's people.
        """
        share = self.conditions.time_share
        level = rehearsal.acting @ share / (rehearsal.emg @ share)
        stress = rehearsal.emg * level[..., None] * np.sqrt(share)
        load = self.conditions.load[:, self._places[0], self._places[1]].reshape(share.size, -1)
        gram = np.tensordot(stress, stress, ((0, 2), (0, 2))) / len(stress)
        left = stress.mean(axis=0) * np.sqrt(share) @ load - gram @ self._upright
        ridge = _RIDGE * np.trace(gram) / len(gram) * np.eye(len(gram))
        rule = self._upright + np.linalg.solve(gram + ridge, left)
        wanted = np.sqrt(share)[:, None] * load * self._fitted
        missed = np.square(stress.mT @ (rule * self._fitted) - wanted).sum(axis=(1, 2))
        explained = float(1 - np.quantile(missed, _NEARLY_ALL) / np.square(wanted).sum())
        return (rule * acting[:, None] - self._upright) * self._fitted, explained

    def _as_fit(self, rough: Fit, gains: np.ndarray, kept: Sequence[int]) -> Fit:
        """These gains in the model with unrecorded muscles, and the passive tissue that suits."""
        trials, count = _WithUnrecorded(rough.trials, self.unrecorded), self._channels
        passive = np.zeros(len(rough.factors) - count)
        if passive.size:
            if rough.delay_s not in self._by_delay:
                self._by_delay[rough.delay_s] = [normal_equations(trial) for trial in trials]
            gram, rhs, total = add_equations(self._by_delay[rough.delay_s][at] for at in kept)
            rest = rhs[count:] - gram[count:, :count] @ gains
            equations = NormalEquations(gram[count:, count:], rest, total)
            passive = quick_solve(equations, np.eye(passive.size))
        return rough._replace(factors=np.append(gains, passive), trials=trials)


def _audible(emg: np.ndarray) -> np.ndarray:
    """A channel without any EMG has no pattern, and counts as one that never changes."""
    return np.where(emg.clip(0).any(axis=1, keepdims=True), emg.clip(0), 1)


def _idle(rehearsal: Rehearsal, own: Conditions) -> np.ndarray:
    """The channels whose EMG follows the loads far less than nearly anybody's does."""
    usual = np.quantile(_log_range(rehearsal.emg), 0.01, axis=0)
    return _log_range(_audible(own.activity)) < usual / 3  # who braces hard comes down to 0.4


def _log_range(emg: np.ndarray) -> np.ndarray:
    return np.ptp(np.log(np.maximum(emg, 1e-3 * emg.mean(axis=-1, keepdims=True))), axis=-1)


class _WithUnrecorded(Sequence[Observations]):
    """The trials with `unrecorded` (channel, component) added to their channels' unit moments.

    Each is made when it is asked for, since a movement's unit moments are too large to keep twice.
    """

    def __init__(self, trials: Sequence[Observations], unrecorded: np.ndarray) -> None:
        self._trials, self._unrecorded = trials, unrecorded

    def __len__(self) -> int:
        return len(self._trials)

    def __getitem__(self, index: int) -> Observations:  # type: ignore[override]
        trial = self._trials[index]
        unit_moment, added = trial.unit_moment.copy(), self._unrecorded * trial.fitted()
        unit_moment[: len(added)] += added[..., None] if trial.moves else added
        return trial._replace(unit_moment=unit_moment)
