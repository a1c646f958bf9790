"""From a rehearsal to the prior and the moment balance, and to how far their answer may be off.

The balance speaks of *acting* stress: that at which the model's muscle gives the moment of the
person's own. No effort tells it from true stress, so that doubt enters only the intervals.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from normalisation.gain.trunk.assumptions import assumed
from normalisation.gain.trunk.bodies import modes_of
from normalisation.gain.trunk.conditions import Conditions
from normalisation.gain.trunk.draws import joint_draws
from normalisation.gain.trunk.expectation import (
    Expectation,
    likeness,
    mean_and_covariance,
    pattern_of,
    whitening,
)
from normalisation.gain.trunk.habits import KIND_PRIOR
from normalisation.gain.trunk.kinds import kind_weights
from normalisation.gain.trunk.posterior import Posterior
from normalisation.gain.trunk.rehearsal import Rehearsal

Group = Sequence[int]  # positions of channels

_UNCORRELATED = 0.3  # the share of the balance's covariance that is only its diagonal
_LEAST_DOUBT = 1e-3  # of the loads' size
_LEAST_USE = 0.15  # of the usual stress
_LEAST_SHARE = 0.05  # of its expected stress, for the logarithm of a stress at or near zero


class Questions(NamedTuple):
    """What is asked beside each channel's own stress and force."""

    ratios: Sequence[tuple[Group, Group]] = ()
    sums: Sequence[Group] = ()


class Answers(NamedTuple):
    """Means over the efforts: N/cm² and N by channel, ratios of stress, and summed N."""

    stress: Posterior
    force: Posterior
    ratio: Posterior
    summed: Posterior
    # One person's stresses and forces (2, draw, channel), each draw true as a whole.
    draws: Callable[[], np.ndarray]


class Stated(NamedTuple):
    """The arrays of a problem's two terms, in SDs. Leading axes are persons."""

    expected: np.ndarray  # (..., channel)
    prior: np.ndarray  # (channel, channel), for departures as shares of `expected`
    moments: np.ndarray  # (..., entry, channel)
    target: np.ndarray  # (..., entry): the load, less what the recorded sites should leave of it

    def solved(self) -> np.ndarray:
        """What `problem.solve` gives for each person, unless a stress comes near zero."""
        moments = self.moments * self.expected[..., None, :]
        pull = moments.mT @ (self.target - moments.sum(axis=-1))[..., None]
        step = np.linalg.solve(moments.mT @ moments + self.prior.T @ self.prior, pull)[..., 0]
        return self.expected * np.maximum(1 + step, _LEAST_SHARE)


class Forecast(NamedTuple):
    """Some people's problems, and their answers if the solutions were just as expected."""

    stated: Stated
    logs: Posterior
    acting: np.ndarray  # for each unit of stress
    missed: np.ndarray  # (person, quantity): the errors of the logarithms in the rehearsal


class Estimator:
    """The whole-trunk problem under some conditions, for people like `near` or for anybody.

    The prior's centre and the balance's target are both what the rehearsal expects of a pattern.
    So each has seen the load, and the intervals come from solving the rehearsal's own people, not
    from adding up the two terms' information.
    """

    def __init__(
        self,
        rehearsal: Rehearsal,
        conditions: Conditions,
        asked: Questions,
        near: np.ndarray | None = None,
    ) -> None:
        self._rehearsal, self._share, self._asked = rehearsal, conditions.time_share, asked
        self._relative = self._over_mean(rehearsal.emg)
        self._patterns, self._load = pattern_of(self._relative), modes_of(conditions.load)
        acting = _floored(rehearsal.acting @ self._share)
        given = (acting[..., None] * self._relative).mT @ rehearsal.unit_moment
        left = (self._load - given).reshape(len(acting), -1)
        self.logs = logs_of(rehearsal, self._share, asked)
        self._edges = np.cumsum([acting.shape[1], self.logs.shape[1]])

        weight = np.ones(len(acting))
        if near is not None:
            weight = likeness(pattern_of(self._over_mean(near)), self._patterns)
        self._weight = weight
        values = np.hstack([np.log(acting), self.logs, left])
        self._expectation = Expectation(self._patterns, values, rehearsal.kind, weight)
        self._rehearsed = np.split(self._expectation.of_rehearsed(), self._edges, axis=-1)
        missed = np.atleast_2d(np.cov((np.log(acting) - self._rehearsed[0]).T))
        self._prior = whitening(missed + 1e-6 * np.eye(len(missed)))
        doubt = self._expectation.value_spread[self._edges[1] :, self._edges[1] :]
        doubt = doubt * assumed("seen_twice")
        least = np.square(_LEAST_DOUBT * np.abs(self._load).max())
        self._balance = whitening(
            (1 - _UNCORRELATED) * doubt + np.diag(_UNCORRELATED * np.diag(doubt) + least)
        )
        self._moves = _sensitivity(rehearsal, self._share, asked)

    def forecast(self, emg: np.ndarray, *, exact_spread: bool = True) -> Forecast:
        """The problems of whoever has this `emg` (..., channel, load).

        Without `exact_spread` the rehearsal's people are not solved, which is quicker.
        """
        relative = self._over_mean(emg)
        seen = pattern_of(relative)
        acting, logs, left = np.split(self._expectation.of(seen), self._edges, axis=-1)
        weight = kind_weights(seen, self._patterns, self._rehearsal, self._expectation)
        missed = self.logs - self._rehearsed[1]
        if exact_spread:
            own = self._stated(self._relative, np.exp(self._rehearsed[0]), self._rehearsed[2])
            missed -= np.log(own.solved() / own.expected) @ self._moves.T
        bias, variance = self._expectation.errors(missed)
        # The less a person is like the rehearsal, the less it says about them.
        misfit = self._expectation.misfit(seen)
        variance = variance * (1 + assumed("widening") * (misfit - 1).clip(0))[..., None, None]
        known = Posterior(weight, logs + bias, np.sqrt(variance), misfit)

        expected, left = ((weight[..., None] * each).sum(-2) for each in (np.exp(acting), left))
        stress = known.part(slice(expected.shape[-1])).estimate()
        stated, scale = self._stated(relative, expected, left), expected / stress
        stated = stated._replace(expected=stress, moments=stated.moments * scale[..., None, :])
        return Forecast(stated, known, scale, missed)

    def answers(self, forecast: Forecast, stress: np.ndarray, load_sd: float = 0.0) -> Answers:
        """All that follows from the solution `stress`, if the load's size has this further SD."""
        moved = np.log(np.maximum(stress / forecast.stated.expected, _LEAST_SHARE)) @ self._moves.T
        logs = forecast.logs._replace(centre=forecast.logs.centre + moved[..., None, :])
        sd = np.hypot(logs.sd, load_sd * self._moves.sum(axis=1))
        return self._split(
            logs._replace(sd=sd), partial(self._draws, logs, forecast.missed, load_sd)
        )

    def population(self) -> Answers:
        """The answers from the loads and the population alone, whatever the EMG's pattern."""
        kinds = [self.logs[own] for own in self._kinds()]
        centre, sd = (np.array([way(each, axis=0) for each in kinds]) for way in (np.mean, np.std))
        logs = Posterior(KIND_PRIOR, centre, sd, np.ones(()))
        return self._split(logs, partial(self._draws, logs, None, 0.0))

    def _draws(self, logs: Posterior, errors: np.ndarray | None, load_sd: float) -> np.ndarray:
        """They go together as a forecast's `errors` do, or without any as people's values do."""
        own = slice(2 * self._edges[0])
        rows = (self.logs if errors is None else errors)[:, own]
        spreads = [
            mean_and_covariance(rows[kind], None if errors is None else self._weight[kind])[1]
            for kind in self._kinds()
        ]
        return np.array(np.hsplit(joint_draws(logs.part(own), spreads, load_sd), 2))

    def _kinds(self) -> list[np.ndarray]:
        return [self._rehearsal.kind == each for each in range(len(KIND_PRIOR))]

    def _over_mean(self, emg: np.ndarray) -> np.ndarray:
        return emg / (emg @ self._share.astype(emg.dtype))[..., None]

    def _stated(self, relative: np.ndarray, expected: np.ndarray, left: np.ndarray) -> Stated:
        by_load = self._balance.reshape(len(self._balance), *self._load.shape)
        unit = np.einsum("elm,cm->cle", by_load, self._rehearsal.unit_moment)
        moments = np.einsum("...cl,cle->...ec", relative, unit, optimize=True)
        return Stated(expected, self._prior, moments, (self._load.ravel() - left) @ self._balance.T)

    def _split(self, posterior: Posterior, draws: Callable[[], np.ndarray]) -> Answers:
        channels, asked = self._edges[0], self._asked
        edges = np.cumsum([0, channels, channels, len(asked.ratios), len(asked.sums)])
        return Answers._make(
            [*(posterior.part(slice(*edges[at : at + 2])) for at in range(4)), draws]
        )


def logs_of(rehearsal: Rehearsal, time_share: np.ndarray, asked: Questions) -> np.ndarray:
    """The logarithm (person, quantity) of every answer, for each rehearsal person."""
    return _logs(_floored(rehearsal.stress @ time_share), rehearsal.area_cm2, asked)


def _floored(stress: np.ndarray) -> np.ndarray:
    """(person, channel). On a logarithmic scale, one unused muscle would outweigh everybody's."""
    return np.maximum(stress, _LEAST_USE * np.abs(np.median(stress, axis=0)))


def _logs(stress: np.ndarray, area: np.ndarray, asked: Questions) -> np.ndarray:
    force = stress * area

    def mean_stress(group: Group) -> np.ndarray:
        return force[:, group].sum(axis=1) / area[:, group].sum(axis=1)

    ratios = [mean_stress(upper) / mean_stress(lower) for upper, lower in asked.ratios]
    sums = [force[:, group].sum(axis=1) for group in asked.sums]
    return np.log(np.column_stack([stress, force, *ratios, *sums]))


def _sensitivity(rehearsal: Rehearsal, time_share: np.ndarray, asked: Questions) -> np.ndarray:
    """(quantity, channel): how each answer's logarithm follows that of each stress."""
    force = ((rehearsal.stress @ time_share) * rehearsal.area_cm2).mean(axis=0)
    each = np.eye(force.size)

    def shares(group: Group) -> np.ndarray:
        return force[[*group]] @ each[[*group]] / force[[*group]].sum()

    ratios = [shares(upper) - shares(lower) for upper, lower in asked.ratios]
    return np.vstack([each, each, *ratios, *map(shares, asked.sums)])
