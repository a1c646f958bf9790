"""The costs and constraints of the gain problem. A cost of 1 is one SD's worth of misfit."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan
from numbers import Real
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from normalisation.data.errors import InputError, suggest

_NUDGE = 1e-4  # far more than the solver's error


class Scales(NamedTuple):
    """What the unknowns are: a stress for each of the `channels`, then any passive tissues."""

    channels: Sequence[str]
    mean_activity: np.ndarray  # a gain is a stress over this
    stress: np.ndarray  # about as large as each will be
    cost: float = 1.0  # and the cost, if all were zero


class Unknowns(NamedTuple):
    """What a term may speak of, as cvxpy expressions."""

    every: cp.Expression
    scales: Scales
    terms: Sequence["Term"] = ()  # of the whole problem

    def stress(self, channel: str) -> cp.Expression:
        """A channel's mean stress over the calibration's efforts, in N/cm²."""
        return self.every[self._position(channel)]

    def gain(self, channel: str) -> cp.Expression:
        """A channel's gain: its stress over its mean envelope."""
        return self.stress(channel) / self.scales.mean_activity[self._position(channel)]

    def _position(self, channel: str) -> int:
        known = self.scales.channels
        if channel not in known:
            raise InputError(f'A term names the channel "{channel}".', suggest(channel, known))
        return known.index(channel)


class Term:
    """One part of the gain problem. Give a subclass a `name`, and a cost, constraints or both.

    Both methods get the `unknowns`, whose `stress(channel)` and `gain(channel)` are cvxpy
    expressions. Pass your terms to a fit as its setting `terms`.

    Examples
    --------
    >>> import cvxpy as cp
    >>> class LastWeek(Term):
    ...     name = "last week's gain"
    ...
    ...     def cost(self, unknowns):
    ...         return cp.square((unknowns.gain("RLE") - 48) / 10)
    """

    name = "your own term"

    def cost(self, unknowns: Unknowns) -> cp.Expression | float:
        """A convex expression. A belief with a mean and an SD costs ((x - mean) / SD)².

        Parameters
        ----------
        unknowns
            The channels' stresses and gains.
        """
        return 0.0

    def constraints(self, unknowns: Unknowns) -> list[cp.Constraint]:
        """What must hold, whatever it costs.

        Parameters
        ----------
        unknowns
            The channels' stresses and gains.
        """
        return []


def on_a_limit(terms: Sequence[Term], scales: Scales) -> np.ndarray:
    """The channels whose stress, that of `scales`, cannot move both ways within the constraints."""

    def broken(stress: np.ndarray) -> float:
        unknowns = Unknowns(cp.Constant(stress), scales)
        limits = [limit for term in terms for limit in term.constraints(unknowns)]
        # One with a variable of the user's own says nothing by itself.
        return sum(float(np.sum(each.violation())) for each in limits if not each.variables())

    steps = _NUDGE * np.diag(scales.stress)[: len(scales.channels)]
    nudged = [max(broken(scales.stress + step), broken(scales.stress - step)) for step in steps]
    return np.array(nudged) > broken(scales.stress)


class GainBound(Term):
    """A term that keeps one channel's gain within limits.

    Parameters
    ----------
    channel
        The channel's name.
    low, high
        The least and the greatest gain, in the gain's own unit. None leaves that end open.

    Examples
    --------
    >>> GainBound("RRA", high=120).name
    'RRA at most 120'
    """

    def __init__(self, channel: str, low: float | None = None, high: float | None = None) -> None:
        self._channel, self._low, self._high = channel, low, high
        ends = {"at least": low, "at most": high}
        for end in ends.values():
            if end is not None and (not isinstance(end, Real) or isnan(end)):
                raise InputError(
                    f'The bound on "{channel}" is {end!r}, which is no number.',
                    "Give a number, or None to leave that end open.",
                )
        said = [f"{words} {end:g}" for words, end in ends.items() if end is not None]
        self.name = f"{channel} {' and '.join(said)}"

    def constraints(self, unknowns: Unknowns) -> list[cp.Constraint]:
        gain = unknowns.gain(self._channel)
        limits = [] if self._low is None else [gain >= self._low]
        return limits if self._high is None else [*limits, gain <= self._high]

    constraints.__doc__ = Term.constraints.__doc__


@dataclass
class MomentBalance(Term):
    """The muscles' moments should match the measured ones, each within its doubt.

    `moments` (entry, unknown) are those of a unit of each stress. They and the `target` are
    already divided by that doubt, or else `weight` is one over its square.
    """

    moments: np.ndarray
    target: np.ndarray
    weight: float = 1.0
    name = "moment balance"

    def cost(self, unknowns: Unknowns) -> cp.Expression:
        return self.weight * cp.sum_squares(self.moments @ unknowns.every - self.target)


@dataclass
class Prior(Term):
    """Stresses should lie near what is `expected`. `weights` turn a departure into SDs."""

    weights: np.ndarray
    expected: np.ndarray
    name: str = "population's prior"

    def cost(self, unknowns: Unknowns) -> cp.Expression:
        return cp.sum_squares(self.weights @ (unknowns.every - self.expected))


@dataclass
class SideBand(Term):
    """For each left and right position, the lowest and highest ratio of their gains."""

    ratios: dict[tuple[int, int], np.ndarray]
    name = "the side band"

    def constraints(self, unknowns: Unknowns) -> list[cp.Constraint]:
        mean, typical = unknowns.scales.mean_activity, unknowns.scales.stress
        rows = np.zeros((len(self.ratios), 2, mean.size))
        for row, ((left, right), (low, high)) in zip(rows, self.ratios.items(), strict=True):
            row[:, [left, right]] = np.array([[1, -low], [-1, high]]) / mean[[left, right]]
            row *= mean[left] / typical[left]
        return [rows.reshape(-1, mean.size) @ unknowns.every >= 0] if self.ratios else []
