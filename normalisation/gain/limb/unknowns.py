"""What the fit may choose for a limb, the moments that each choice makes, and what is expected.

After the channels' stresses come the parts of each that act early or late, their resting tone, the
stress that each group of unrecorded muscles takes from each channel, and the passive forces.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from normalisation.gain.equations import Observations
from normalisation.gain.limb.forces import LAGS_S, Drive, Movement
from normalisation.gain.terms import Prior

# Times the model's, which its elastic tendons keep low. Unbounded, it takes over the push-off.
MOST_PASSIVE = 3.0
_SIDE_LAGS = len(LAGS_S) - 1
_PASSIVE_SD = 1.5
# Shares of a channel's or a group's expected stress.
_LAG_SD, _TONE_SD, _FOLLOWER_SD, _GROUP_SD = 2.0, 0.5, 1.0, 0.7
_LEAST_ARM = 0.25  # of a muscle's longest, for a joint to be one of its jobs
_FOLLOWS = 0.7  # an unrecorded muscle's expected stress, over that of its recorded synergists


class Layout:
    """The place of each unknown. Unrecorded muscles that do the same job share theirs."""

    def __init__(
        self, driven: np.ndarray, movements: Sequence[Movement], fits_passive: bool
    ) -> None:
        self.driven, channels = driven, len(driven)
        arms = np.concatenate([each.arm_m for each in movements], axis=2)
        self._area = area = movements[0].area_cm2
        mean, reach = arms.mean(axis=2), np.sqrt(np.mean(arms**2, axis=2).sum(axis=1))
        jobs = np.sign(mean) * (np.abs(mean) >= _LEAST_ARM * np.abs(mean).max(1, keepdims=True))
        job = np.unique(jobs + 0.0, axis=0, return_inverse=True)[1].ravel()
        unrecorded = ~driven.any(axis=0) & (reach > 0)
        groups = (np.unique(job[unrecorded])[:, None] == job) & unrecorded
        # A muscle with little lever at these joints has little reason to work for them.
        usual = (groups * area) @ reach / (groups @ area)
        self.groups = groups * np.minimum(reach / usual[:, None], 1)
        stretched = np.hstack([each.passive_n for each in movements]).any(axis=1) & fits_passive
        self.passive_groups = (np.unique(job[stretched])[:, None] == job).astype(float)
        self._alike = _synergy(*(each * area @ mean for each in (self.groups, driven)))
        sizes = [
            channels,
            _SIDE_LAGS * channels,
            channels,
            len(groups) * channels,
            len(self.passive_groups),
        ]
        spans = (slice(*span) for span in pairwise(accumulate(sizes, initial=0)))
        self.own, self.lagged, self.tone, self.followers, self.passive = spans
        self.size = sum(sizes)

    def observed(self, movement: Movement, floor: np.ndarray, delay_s: float) -> Observations:
        """A term for each unknown. Where a moment or the EMG is missing, all are zero."""
        now, *others = (movement.activity(floor, delay_s + lag_s) for lag_s in LAGS_S)
        recorded, groups = movement.levers(self.driven), movement.levers(self.groups)
        passive = np.tensordot(self.passive_groups, movement.arm_m * movement.passive_n[:, None], 1)
        steady = np.ones((len(now) + len(passive), now.shape[1]))
        activity = np.vstack(
            [now, *(others - now), steady[: len(now)], *[now] * len(groups), steady[len(now) :]]
        )
        unit_moment = np.vstack(
            [*[recorded] * (_SIDE_LAGS + 2), groups.repeat(len(now), axis=0), passive]
        )
        known = np.isfinite(movement.moment) & np.isfinite(activity.sum(axis=0))
        step_s = float(np.median(np.diff(movement.time)))
        unfitted = movement.passive_n * ~self.passive_groups.any(axis=0)[:, None]
        moment = np.where(
            known, movement.moment - np.einsum("mjt,mt->jt", movement.arm_m, unfitted), 0
        )
        return Observations(np.nan_to_num(activity), unit_moment * known, moment, step_s)

    def per_factor(self, mean_emg: np.ndarray) -> np.ndarray:
        """What turns each factor into a mean stress. Tone and passive force need nothing."""
        scale = np.ones(self.size)
        for span in (self.own, self.lagged, self.followers):
            scale[span] = np.resize(mean_emg, span.stop - span.start)
        return scale

    def of_channels(self, stress: np.ndarray) -> np.ndarray:
        """The muscles' stresses, averaged for each channel."""
        return np.asarray(self.driven * self._area @ stress / (self.driven @ self._area))

    def priors(self, expected: np.ndarray) -> list[Prior]:
        """What is believed of all but the gains, given each muscle's `expected` mean stress."""
        same, own = np.eye(self.size), self.of_channels(expected)
        groups = self.groups * self._area @ expected / (self.groups**2 @ self._area)
        followers = same[self.followers].reshape(groups.size, own.size, self.size)
        like_synergists = followers - _FOLLOWS * self._alike[..., None] * same[self.own]
        beliefs = [
            ("each muscle's own timing", same[self.lagged], 0, _LAG_SD * np.tile(own, _SIDE_LAGS)),
            ("resting tone", same[self.tone], 0, _TONE_SD * own),
            ("unrecorded muscles", like_synergists, 0, _FOLLOWER_SD * groups.repeat(own.size)),
            (
                "unrecorded muscles",
                followers.sum(axis=1),
                groups.repeat(own.size) / own.size,
                _GROUP_SD * groups,
            ),
            (
                "passive force",
                same[self.passive],
                1,
                np.full(len(self.passive_groups), _PASSIVE_SD),
            ),
        ]
        priors = []
        for name, rows, mean, sd in beliefs:
            rows, centre = rows.reshape(-1, self.size), np.zeros(self.size)
            centre[rows.any(axis=0)] = mean
            priors += [Prior(rows / sd[:, None], centre, name)] if sd.size else []
        return priors

    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows, and what each may come to. No more than all of a channel acts early or late."""
        same = np.eye(self.size)
        lagged = sum(np.split(same[self.lagged], _SIDE_LAGS))
        rows = np.vstack([lagged - same[self.own], same[self.passive]])
        return rows, MOST_PASSIVE * rows[:, self.passive].sum(axis=1)

    def drive(self, factors: np.ndarray, delay_s: float, floor: np.ndarray) -> Drive:
        """The same factors, muscle by muscle."""
        lagged = factors[self.lagged].reshape(_SIDE_LAGS, -1)
        by_lag = np.vstack([(factors[self.own] - lagged.sum(axis=0)).clip(0), lagged])
        gain = self.driven.T[:, None] * by_lag
        gain[:, 0] += self.groups.T @ factors[self.followers].reshape(-1, len(self.driven))
        # A muscle that the calibration never stretched keeps the model's passive force.
        passive = 1 + (factors[self.passive] - 1) @ self.passive_groups
        return Drive(delay_s, floor, gain, factors[self.tone] @ self.driven, passive)


def _synergy(groups: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """Weights (group, channel) that add up to 1 where some channel pulls just as the group does."""
    ways = [
        each / np.linalg.norm(each, axis=1, keepdims=True).clip(1e-12)
        for each in (groups, channels)
    ]
    alike = (ways[0] @ ways[1].T).clip(0) ** 4
    return np.asarray(
        alike * alike.max(axis=1, keepdims=True) / alike.sum(axis=1, keepdims=True).clip(1e-12)
    )
