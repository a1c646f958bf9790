"""Moments that the recorded muscles explain far better with another sign, or at another time."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from normalisation.data.findings import Finding
from normalisation.data.wording import join_words
from normalisation.signal.offset import LONGEST_OFFSET_S, STEP_S
from normalisation.visit.diagnosis.efforts import Effort
from normalisation.visit.diagnosis.limb.pulls import Pull, unexplained
from normalisation.visit.diagnosis.mistakes import CLOCKS, FLIPPED, mistake, positions, which

# Steps by which EMG leads its moment: those that the fit can allow for, and the usual one.
_NATURAL, _USUAL = range(4), 1
_FEWEST, _FEWEST_TO_SHIFT, _MOST_TO_SHIFT = (round(s / STEP_S) for s in (0.8, 2, 20))
# A better account leaves this many times less of the variance, and less by this share of it.
_TIMES_BETTER, _SHARE_BETTER, _MOST_LEFT = 1.5, 0.08, 0.4
_AS_GOOD = 1.3


def agreement(trials: Sequence[xr.Dataset], efforts: Sequence[Effort]) -> Iterator[Finding]:
    """Each can pass for the other, half a stride apart, so the better account is given."""
    pulls = {
        each.position: Pull.of(trials[each.position])
        for each in efforts
        if each.moment is not None and each.emg.shape[1] >= _FEWEST and each.load is not None
    }
    if not pulls:
        return
    joints = trials[next(iter(pulls))]["joint"].values
    sign = _signs(list(pulls.values()))
    leads = {at: lead for at, pull in pulls.items() if (lead := _other_lead(pull, sign))}
    if leads:
        yield _out_of_step(leads, efforts)
        pulls = {at: pull for at, pull in pulls.items() if at not in leads}
        sign = _signs(list(pulls.values())) if pulls else np.ones(joints.size)
    if flipped := joints[sign < 0].tolist():
        keys = ", ".join(f'{name} = "-{name}"' for name in flipped)
        yield mistake(
            FLIPPED,
            f"The sign of the moment at {join_words(flipped)} is probably flipped.",
            "The recorded muscles work when it opposes their pull. A moment must be the muscles' "
            "own, and positive in the direction in which the model's angle grows.",
            "Use moments that were found with this model, or turn them round in study.toml: under "
            f"[joint_columns], write joints = {{ {keys} }}. Less likely, a muscle's channel is "
            "swapped with its opponent's, or the files were not started together.",
            "load",
            tuple(pulls),
            setting="joint_columns.joints",
        )


def _is_better(left: np.ndarray | float, other: np.ndarray | float) -> np.ndarray:
    needed = np.minimum(other / _TIMES_BETTER, other - _SHARE_BETTER)
    return np.less(left, np.minimum(needed, _MOST_LEFT))


def _signs(pulls: Sequence[Pull]) -> np.ndarray:
    """−1 at each joint whose moment is far better explained when it is turned round."""
    plus = np.ones(len(pulls[0].moment))
    filed, turned = (
        np.min([unexplained(pulls, lead, sign)[0] for lead in _NATURAL], axis=0)
        for sign in (plus, -plus)
    )
    # Where a joint is no recorded muscle's main one, they may well work against its moment.
    main = np.sum([np.abs(each.lever).mean(axis=-1) for each in pulls], axis=0).argmax(axis=0)
    return np.where(_is_better(turned, filed) & np.isin(range(plus.size), main), -1, 1)


def _other_lead(pull: Pull, sign: np.ndarray) -> int:
    """The EMG's lead if it is no natural one, and does better than any change of `sign`; else 0."""
    pull = Pull._make(each[..., :_MOST_TO_SHIFT] for each in pull)
    count, plus = pull.emg.shape[1], np.ones(sign.size)
    natural, turned = (min(_left(pull, lead, own) for lead in _NATURAL) for own in (plus, sign))
    if count < _FEWEST_TO_SHIFT or natural < _SHARE_BETTER:
        return 0
    reach = min(round(LONGEST_OFFSET_S / STEP_S), count // 3)
    leads = np.arange(-reach, reach + 1)
    left = np.array([_left(pull, lead, plus) for lead in leads])
    padded = np.pad(left, 1, constant_values=np.inf)
    # In a cycle, shifts of a whole stride more do about as well, so the least is taken.
    dips = (left <= padded[:-2]) & (left <= padded[2:]) & (left <= _AS_GOOD * left.min())
    best = int(np.where(dips, np.abs(leads), np.inf).argmin())
    return int(leads[best]) if _is_better(left[best], natural) and left[best] < turned else 0


def _left(pull: Pull, lead: int, sign: np.ndarray) -> float:
    """The share left at all joints: a geometric mean, lest one that no EMG explains rule it."""
    shares, squares = unexplained([pull], lead, sign)
    return float(np.exp(np.average(np.log(shares + 1e-3), weights=squares + 1e-12)))


def _out_of_step(leads: dict[int, int], efforts: Sequence[Effort]) -> Finding:
    late = [each for each in efforts if each.position in leads]
    apart = [(_USUAL - leads[each.position]) * STEP_S for each in late]
    wanted = [round(each.offset_s + seconds, 2) for each, seconds in zip(late, apart, strict=True)]
    sizes = dict.fromkeys(f"{abs(pick(apart, key=abs)):.1f}" for pick in (min, max))
    values = (f"{s:+.2f} for {which([e], efforts)}" for e, s in zip(late[:2], wanted, strict=False))
    return mistake(
        CLOCKS,
        f"EMG and moments are about {' to '.join(sizes)} s apart in {which(late, efforts)}.",
        "They were probably not started together. In a movement that repeats, that may be whole "
        "cycles more or less; half a stride may also mean that the EMG is the other leg's.",
        "In a column load_offset_s of trials.csv, give the seconds to add to the times of the "
        f"angles and moments: the measured ones, or else about {', '.join(values)}.",
        "load",
        positions(late),
        setting="trials.load_offset_s",
    )
