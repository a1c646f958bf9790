"""A limb's gains, how far they may be off, and how well they predict moments that are new.

Intervals are log-normal, from the cost's curvature with 30 measurements a coordinate. They add SDs
of 15 % in areas and 10 % in moment arms, unless others are stated, and let all expected stresses be
off together by 40 %. The lower limit also allows for a floor that is real activity.

Held-out scores leave out whole trials, in up to five turns, or else each fifth of a single trial
with 0.1 s on either side. Delay, floors, weights and expected stresses come from the rest alone.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from normalisation.gain.calibration import Calibration
from normalisation.gain.limb.fit import LEVEL_SD, solve_limb
from normalisation.gain.limb.forces import (
    GUESSED,
    LAGS_S,
    Movement,
    drives_of,
    r2_and_rmse,
    sources_of,
)
from normalisation.gain.limb.unknowns import Layout
from normalisation.gain.uncertainty import DRAWS, Z_95
from spinemodel.limb.geometry import MUSCLE

FOLDS = 5
# A scaled model's muscles are those of somebody else.
ERRORS = {"area_error": 0.15, "moment_arm_error": 0.1}
_SHARED_SD = 0.4  # of the logarithm of all the muscles' stresses together
_MOST_FLOOR = 3.0  # a channel that is all floor would otherwise overflow
_FRAME_S, _MOST_FRAMES = 0.01, 2000
_APART_S = 0.1  # between what is fitted and what is predicted, since neighbouring moments are alike


class LimbFit:
    """The fit of all the calibration, with the logarithms of its gains as a normal distribution."""

    def __init__(self, calibration: Calibration) -> None:
        self._calibration, settings, first = (
            calibration,
            calibration.settings,
            calibration.trials[0],
        )
        self._whole = [Movement.of(trial) for trial in calibration.trials]
        if settings.passive_muscles == "off":
            self._whole = [each._replace(passive_n=0 * each.passive_n) for each in self._whole]
        frame_s = max(_FRAME_S, sum(np.ptp(each.time) for each in self._whole) / _MOST_FRAMES)
        self._movements = [each.at(_thinned(each.time, frame_s)) for each in self._whole]
        self._layout = Layout(drives_of(first), self._movements, settings.passive_muscles == "fit")
        self.solved = solve_limb(calibration, self._layout, self._movements)
        self.fit, self.gains = self.solved.fit, self.solved.fit.factors[self._layout.own]
        self.areas_cm2 = self._layout.driven @ first["area"].values
        self.errors = ERRORS | settings.model_dump(include=set(ERRORS), exclude_unset=True)
        self._by_data = self._covariance()

    def limits(self, as_force: bool = False) -> np.ndarray:
        """95 % limits (2, channel), as multiples of the gain."""
        sd = np.sqrt(np.diag(self._doubt(as_force)))
        return np.exp([-Z_95 * sd - self._if_floor_is_activity(), Z_95 * sd])

    def draws(self, as_force: bool = False) -> np.ndarray:
        """Multiples of the gains (draw, channel) that could be true together."""
        normal = np.random.default_rng(0).standard_normal((DRAWS, self.gains.size))
        logs = normal @ np.linalg.cholesky(doubt := self._doubt(as_force)).T
        lower = self._if_floor_is_activity() / (Z_95 * np.sqrt(np.diag(doubt)))
        return np.asarray(np.exp(logs + lower * np.minimum(logs, 0)))

    def data_share(self) -> np.ndarray:
        """How much of the doubt about each gain the moments removed."""
        return np.asarray(1 - np.diag(self._by_data) / (LEVEL_SD**2 + _SHARED_SD**2)).clip(0, 1)

    def variables(self) -> dict[str, xr.Variable]:
        """What `Drive.of` reads back, and each channel's `data_share`."""
        drive, first = self.solved.drive, self._calibration.trials[0]
        units = first["envelope"].attrs.get("units", "")
        tone = self.fit.factors[self._layout.tone] / np.where(self.gains > 0, self.gains, np.inf)
        passive = drive.passive_scale * (self._calibration.settings.passive_muscles != "off")
        return {
            MUSCLE: first.variables[MUSCLE],
            "source": xr.Variable(MUSCLE, sources_of(first), {"comment": GUESSED}),
            "lag_s": xr.Variable("lag_s", list(LAGS_S)),
            "emg_floor": xr.Variable("channel", drive.emg_floor, {"units": units}),
            "emg_tone": xr.Variable("channel", tone, {"units": units}),
            "muscle_gain": xr.Variable((MUSCLE, "lag_s", "channel"), drive.muscle_gain),
            "resting_stress": xr.Variable(MUSCLE, drive.resting_stress, {"units": "N/cm²"}),
            "passive_scale": xr.Variable(MUSCLE, passive),
            "data_share": xr.Variable("channel", self.data_share()),
        }

    def held_out(self) -> dict[str, xr.Variable]:
        """How each trial's moments are predicted by fits that saw nothing of them."""
        predicted = [np.full_like(each.moment, np.nan) for each in self._whole]
        for at, frames, moment in self.predictions():
            predicted[at][:, frames] = moment
        pairs = zip(self._whole, predicted, strict=True)
        r2, rms = zip(*(r2_and_rmse(each.moment, own) for each, own in pairs), strict=True)
        dims, units = ("calibration_trial", "joint", "axis"), {"units": "Nm"}
        return {
            "held_out_rms_nm": xr.Variable(dims[0], np.sqrt(np.nanmean(np.square(rms), 1)), units),
            "held_out_rmse": xr.Variable(dims, np.array(rms)[..., None], units),
            "held_out_r2": xr.Variable(dims, np.array(r2)[..., None]),
        }

    def predictions(self) -> Iterator[tuple[int, slice | np.ndarray, np.ndarray]]:
        """A trial, some of its samples, and their moments by a fit to the rest.

        Whole trials are left out in turn, or else the fifths of a single one.
        """
        whole, thin = self._whole, self._movements
        if len(whole) > 1:
            for fold in range(min(FOLDS, len(whole))):
                rest = [each for at, each in enumerate(thin) if at % FOLDS != fold]
                drive = solve_limb(self._calibration, self._layout, rest).drive
                for at in range(fold, len(whole), FOLDS):
                    yield at, slice(None), drive.moment(whole[at])
            return
        time = whole[0].time
        apart_s = min(_APART_S, np.ptp(time) / FOLDS / 2)
        for frames in filter(len, np.array_split(np.arange(time.size), FOLDS)):
            start, end = time[frames[0]] - apart_s, time[frames[-1]] + apart_s
            rest = [thin[0].at((thin[0].time < start) | (thin[0].time > end))]
            solved = solve_limb(self._calibration, self._layout, rest)
            yield 0, frames, solved.drive.moment(whole[0].at(frames), solved.floors[0])

    def _covariance(self) -> np.ndarray:
        """Of the gains' logarithms, from the cost's curvature. No limit is taken to narrow it."""
        solved, own = self.solved, self._layout.own
        scale = np.ones(self._layout.size)
        scale[own] = self.gains * solved.mean_emg
        information = solved.information * np.outer(scale, scale)
        # Somebody who braces does so with all their muscles.
        pull = LEVEL_SD**2 * np.eye(self.gains.size) + _SHARED_SD**2
        information[own, own] += np.linalg.inv(pull)
        return np.asarray(np.linalg.inv(information)[own, own])

    def _if_floor_is_activity(self) -> np.ndarray:
        """How much lower each gain's logarithm would be, as far as the moments leave it open.

        A muscle may never quite rest, and the same stress is then spread over more EMG.
        """
        more = np.log1p(np.mean(self.solved.floors, axis=0) / self.solved.mean_emg)
        return np.asarray(np.minimum(more, _MOST_FLOOR) * np.sqrt(1 - self.data_share()))

    def _doubt(self, as_force: bool) -> np.ndarray:
        """A muscle that is larger than the model's needs less stress, but no less force."""
        variance = self.errors["moment_arm_error"] ** 2
        variance += 0 if as_force else self.errors["area_error"] ** 2
        return np.asarray(self._by_data + variance * np.eye(self.gains.size))


def _thinned(time: np.ndarray, frame_s: float) -> slice:
    step = round(frame_s * (time.size - 1) / np.ptp(time))
    return slice(None, None, int(np.clip(step, 1, max(time.size // 20, 1))))
