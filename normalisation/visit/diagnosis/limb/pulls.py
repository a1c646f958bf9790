"""How much of each joint's moment the recorded muscles can explain, either way and at any lag.

The inferred muscles are left out, since they could make up a moment of either sign.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from scipy.optimize import nnls

from normalisation.gain.limb.forces import Movement, drives_of
from normalisation.signal.offset import coarse


class Pull(NamedTuple):
    """One trial in steps of `offset.STEP_S`."""

    emg: np.ndarray  # (channel, time)
    lever: np.ndarray  # (joint, channel, time): the moment for a unit of stress
    passive: np.ndarray  # (joint, time)
    moment: np.ndarray  # (joint, time)

    @classmethod
    def of(cls, trial: xr.Dataset) -> Self:
        own, driven = Movement.of(trial), drives_of(trial)
        lever = own.levers(driven).swapaxes(0, 1)
        passive = np.einsum("mjt,mt->jt", own.arm_m, own.passive_n)
        return cls._make(
            coarse(np.nan_to_num(each).reshape(-1, own.time.size), own.time).reshape(
                *each.shape[:-1], -1
            )
            for each in (own.emg, lever, passive, own.moment)
        )

    def rows(self, lead: int) -> tuple[np.ndarray, np.ndarray]:
        """What may explain the moments (joint, time, term), and they, each about its mean.

        The EMG comes `lead` steps before its moment.
        """
        count = self.emg.shape[1]
        early, late = (slice(max(0, steps), count + min(0, steps)) for steps in (-lead, lead))
        active = self.lever[..., late] * self.emg[:, early]
        terms = np.concatenate([active, self.passive[:, None, late]], axis=1).swapaxes(1, 2)
        moment = self.moment[:, late]
        return terms - terms.mean(axis=1, keepdims=True), moment - moment.mean(axis=1)[:, None]


def unexplained(
    pulls: Sequence[Pull], lead: int, sign: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The share of each joint's moment, times `sign`, that no gains explain; and its squares."""
    rows = zip(*(each.rows(lead) for each in pulls), strict=True)
    terms, moments = (np.concatenate(each, axis=1) for each in rows)
    left = [nnls(*pair)[1] ** 2 for pair in zip(terms, sign[:, None] * moments, strict=True)]
    squares = (moments**2).sum(axis=1)
    return (np.array(left) + 1e-12) / (squares + 1e-12), squares
