"""How hard each muscle is expected to work, from the load alone."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from normalisation.gain.limb.forces import Movement

_BRACING = 0.3  # of the recorded muscles' mean, which even a muscle that is never needed has
_FRAMES = 200
_SLACK = 0.02  # of the longest lever: a moment that only shorter ones could make is left unmade


def expected_stress(movements: Sequence[Movement], driven: np.ndarray) -> np.ndarray:
    """Each muscle's mean stress, if the moments were shared with the least squared stress."""
    arms = np.concatenate([each.arm_m for each in movements], axis=2)
    moment = np.hstack([each.moment for each in movements])
    root, frames = np.sqrt(movements[0].area_cm2), np.flatnonzero(np.isfinite(moment).any(axis=0))
    found = []
    for at in frames[:: max(1, frames.size // _FRAMES)]:
        known = np.isfinite(moment[:, at])
        levers = arms[:, known, at].T * root
        effort = _SLACK * np.abs(levers).max() * np.eye(root.size)
        target = np.append(moment[known, at], 0 * root)
        found.append(nnls(np.vstack([levers, effort]), target)[0] / root)
    needed = np.mean(found or [0 * root], axis=0)
    return np.asarray(needed + _BRACING * (needed[driven.any(axis=0)].mean() or 1))
