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

MOST_PASSIVE = 2.0  # times the model's; unbounded, passive force takes over the push-off
_PASSIVE_SD = 0.5
_LAG_SD = 0.5  # these three are shares of a typical stress
_FOLLOWER_SD = 0.5
_LEAST_ARM = 0.25  # of a muscle's longest, for a joint to be one of its jobs
_FOLLOWS = 0.7  # an unrecorded muscle's expected stress, over that of its recorded synergists


class Layout:
    """The place of each unknown. Unrecorded muscles that do the same job share theirs."""

    def __init__(self, driven: np.ndarray, movements: Sequence[Movement]) -> None:
        self.driven, channels = driven, len(driven)
        arms = np.concatenate([each.arm_m for each in movements], axis=2)
        newtons = np.hstack([each.newtons for each in movements]).mean(axis=1)
        mean, reach = arms.mean(axis=2), np.sqrt(np.mean(arms**2, axis=2).sum(axis=1))
        jobs = np.sign(mean) * (np.abs(mean) >= _LEAST_ARM * np.abs(mean).max(1, keepdims=True))
        job = np.unique(jobs + 0.0, axis=0, return_inverse=True)[1].ravel()
        unrecorded = ~driven.any(axis=0) & (reach > 0)
        groups = (np.unique(job[unrecorded])[:, None] == job) & unrecorded
        # A muscle with little lever at these joints has little reason to work for them.
        usual = (groups * newtons) @ reach / (groups @ newtons)
        self.groups = groups * np.minimum(reach / usual[:, None], 1)
        stretched = np.hstack([each.passive_n for each in movements]).any(axis=1)
        self.passive_groups = (np.unique(job[stretched])[:, None] == job).astype(float)
        self._alike = _synergy(*(each * newtons @ mean for each in (self.groups, driven)))
        sizes = [channels, 2 * channels, channels, len(groups) * channels, len(self.passive_groups)]
        spans = (slice(*span) for span in pairwise(accumulate(sizes, initial=0)))
        self.own, self.lagged, self.tone, self.followers, self.passive = spans
        self.size = sum(sizes)

    def observed(self, movement: Movement, floor: np.ndarray, delay_s: float) -> Observations:
        """A term for each unknown. Where a moment or the EMG is missing, all are zero."""
        now, *others = (movement.activity(floor, delay_s + lag_s) for lag_s in LAGS_S)
        levers = movement.arm_m * movement.newtons[:, None]
        recorded, groups = (np.tensordot(each, levers, 1) for each in (self.driven, self.groups))
        passive = np.tensordot(self.passive_groups, movement.arm_m * movement.passive_n[:, None], 1)
        steady = np.ones((len(now) + len(passive), now.shape[1]))
        activity = np.vstack(
            [now, *(others - now), steady[: len(now)], *[now] * len(groups), steady[len(now) :]]
        )
        unit_moment = np.vstack([*[recorded] * 4, groups.repeat(len(now), axis=0), passive])
        known = np.isfinite(movement.moment) & np.isfinite(activity.sum(axis=0))
        step_s = float(np.median(np.diff(movement.time)))
        moment = np.where(known, movement.moment, 0)
        return Observations(np.nan_to_num(activity), unit_moment * known, moment, step_s)

    def per_factor(self, mean_emg: np.ndarray) -> np.ndarray:
        """What turns each factor into a mean stress. Tone and passive force need nothing."""
        scale = np.ones(self.size)
        for span in (self.own, self.lagged, self.followers):
            scale[span] = np.resize(mean_emg, span.stop - span.start)
        return scale

    def expected(self, stress: np.ndarray) -> np.ndarray:
        """Every unknown, if the channels had these mean stresses and there were no surprise."""
        every = np.zeros(self.size)
        every[self.own], every[self.passive] = stress, 1
        every[self.followers] = (_FOLLOWS * self._alike * stress).ravel()
        return every

    def priors(self, typical: np.ndarray) -> list[Prior]:
        """What is believed of all but the gains, given each channel's `typical` mean stress."""
        same, channels = np.eye(self.size), len(typical)
        tied = same[self.followers].copy()
        tied[:, self.own] = (
            -_FOLLOWS
            * self._alike.reshape(-1, 1)
            * np.tile(np.eye(channels), (len(self.groups), 1))
        )
        beliefs = {
            "each muscle's own timing": (same[self.lagged], _LAG_SD * np.tile(typical, 2)),
            "resting tone": (same[self.tone], _FOLLOWER_SD * typical),
            "unrecorded muscles": (tied, _FOLLOWER_SD * np.tile(typical, len(self.groups))),
            "passive force": (same[self.passive], np.full(len(self.passive_groups), _PASSIVE_SD)),
        }
        centre = self.expected(0 * typical)
        return [
            Prior(rows / sd[:, None], centre, name)
            for name, (rows, sd) in beliefs.items()
            if sd.size
        ]

    def limits(self, floor_over_mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows, and what each may come to at most.

        No more than all of a channel acts early or late, and no more than its floor is tone.
        """
        same = np.eye(self.size)
        early, late = np.split(same[self.lagged], 2)
        tone = same[self.tone] - floor_over_mean[:, None] * same[self.own]
        rows = np.vstack([early + late - same[self.own], tone, same[self.passive]])
        return rows, MOST_PASSIVE * rows[:, self.passive].sum(axis=1)

    def drive(self, factors: np.ndarray, delay_s: float, floor: np.ndarray) -> Drive:
        """The same factors, muscle by muscle."""
        lagged = factors[self.lagged].reshape(2, -1)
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
