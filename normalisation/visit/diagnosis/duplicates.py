"""One recording entered as two trials, under any name and in any format."""

from collections.abc import Iterator, Sequence

import numpy as np

from normalisation.data.findings import Finding
from normalisation.signal.offset import STEP_S
from normalisation.visit.diagnosis.efforts import Effort
from normalisation.visit.diagnosis.mistakes import DUPLICATE, mistake, short_name

_POINTS = 64
# Two real efforts differ by at least this share from one moment to the next, and two exports of
# one by well under the second.
_NATURAL, _ROUNDING = 0.02, 0.007
_CHANCE = 1e-6


def duplicates(efforts: Sequence[Effort]) -> Iterator[Finding]:
    """Each trial whose EMG repeats an earlier one's. One file may serve in two roles."""
    varied = [each for each in efforts if each.role != "rest" and _varies(each.emg)]
    for index, later in enumerate(varied):
        for first in varied[:index]:
            is_meant = first.file == later.file and first.role != later.role
            if not is_meant and _same(first.emg, later.emg, later.smoothing_hz):
                copy, original = (short_name(each, efforts) for each in (later, first))
                yield mistake(
                    DUPLICATE,
                    f"{copy} is the same recording as {original}.",
                    "Their EMG agrees more closely than that of two efforts can.",
                    "Name the right file in trials.csv, or delete one of the rows.",
                    "label",
                    (later.position,),
                    setting="trials.file",
                )
                break


def _varies(emg: np.ndarray) -> bool:
    """An envelope without any ripple is a made-up one, and may well repeat."""
    held = emg[np.isfinite(emg).all(axis=1)]
    if not held.size or held.shape[1] < 4:
        return False
    return bool(np.median(np.abs(np.diff(held, 2))) > 1e-7 * held.max())


def _same(first: np.ndarray, second: np.ndarray, smoothing_hz: float) -> bool:
    """Compared from the start, since one export may be cut shorter."""
    count = min(first.shape[1], second.shape[1])
    stride = max(1, count // _POINTS)
    one, other = first[:, :count:stride], second[:, :count:stride]
    level = one + other
    busy = level > 0.3 * level.max(axis=1, keepdims=True)
    if not busy.any():
        return False
    apart = 2 * np.abs(one - other)[busy] / level[busy]
    if np.mean(apart < _ROUNDING) < 0.5:
        return False
    # A short, smooth trace of one channel can match another by chance.
    independent = busy.sum() * min(1.0, 2 * (smoothing_hz or np.inf) * stride * STEP_S)
    return bool(np.median(apart) < _NATURAL * _CHANCE ** (1 / independent))
