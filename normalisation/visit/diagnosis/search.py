"""The checks in order, each on the trials as they would be without the mistakes found so far."""

from collections.abc import Iterator, Sequence

import xarray as xr

from normalisation.data.findings import FAULT, Finding, findings_of
from normalisation.gain.limb.forces import is_limb
from normalisation.visit.diagnosis.directions import directions, sides_swapped
from normalisation.visit.diagnosis.duplicates import duplicates
from normalisation.visit.diagnosis.efforts import Effort, Setup, efforts_of, layout_of
from normalisation.visit.diagnosis.levels import levels
from normalisation.visit.diagnosis.limb.agreement import agreement
from normalisation.visit.diagnosis.limb.model import angles, ground, scaling
from normalisation.visit.diagnosis.mistakes import (
    DIRECTION,
    SENSOR_LIMIT,
    mistake,
    positions,
    which,
)
from normalisation.visit.diagnosis.plausibility import body, load_size, per_kilogram
from normalisation.visit.diagnosis.recorder import recorder_changes
from normalisation.visit.diagnosis.sensors import clocks, zeros
from normalisation.visit.diagnosis.weights import weights


def find_mistakes(
    trials: Sequence[xr.Dataset], setup: Setup, crossed: Sequence[str] = ()
) -> list[Finding]:
    """The mistakes that a visit's trials point to. One that could cause another's signs is first.

    `crossed` are the channels, pair by pair, that work harder in bending to the other side.
    """
    every, layout = efforts_of(trials, setup), layout_of(trials[0])
    copies = list(duplicates(every))
    stated = list(body(setup))
    efforts = _without(every, [*copies, *_in_every_channel(trials)])
    late, efforts = _limb(trials, efforts, setup) if is_limb(trials[0]) else clocks(efforts)
    unzeroed, efforts = zeros(efforts, setup)
    limited = list(_at_limit(trials, every))
    turned = directions(efforts, layout) if setup.anatomy is not None else []
    turned += sides_swapped(crossed, turned, layout)
    efforts = _without(efforts, [*limited, *(each for each in turned if each.kind == DIRECTION)])
    # A wrong harness height makes the moments as unlikely as a wrong unit does.
    sized = [] if any(each.trials for each in stated) else list(load_size(efforts, layout, setup))
    sized += [*per_kilogram(every, layout, setup), *weights(trials, setup)]
    changed = list(recorder_changes(trials, every, setup))
    changed += levels(_without(efforts, changed), layout)
    return [*copies, *stated, *late, *unzeroed, *limited, *turned, *sized, *changed]


def _limb(
    trials: Sequence[xr.Dataset], efforts: Sequence[Effort], setup: Setup
) -> tuple[list[Finding], list[Effort]]:
    """In place of `clocks`, which wants one load that all the muscles rise and fall with."""
    found = [*angles(trials, efforts, setup), *ground(trials, efforts, setup)]
    sensed = [each if each.unit else each.without_load() for each in efforts]
    filed = [each.without_load() if each.unit else each for each in _without(efforts, found)]
    late, sensed = clocks(sensed)
    found += [*late, *agreement(trials, filed), *scaling(trials, setup)]
    own = zip(sensed, _without(filed, found), strict=True)
    return found, [one if one.unit else other for one, other in own]


def _without(efforts: Sequence[Effort], mistakes: Sequence[Finding]) -> list[Effort]:
    """The trials, with no load in those that the mistakes name, so that nothing is read from it."""
    named = {position for each in mistakes for position in each.trials}
    return [each.without_load() if each.position in named else each for each in efforts]


def _in_every_channel(trials: Sequence[xr.Dataset]) -> Iterator[Finding]:
    """A fault of each trial that has no sound channel left to compare with its load."""
    for at, trial in enumerate(trials):
        faults = [f for f in findings_of(trial) if f.severity == FAULT and f.spoils == "value"]
        if faults and {c for each in faults for c in each.channels} >= set(trial["channel"].values):
            yield faults[0]._replace(trials=(at,))


def _at_limit(trials: Sequence[xr.Dataset], efforts: Sequence[Effort]) -> Iterator[Finding]:
    """Only the unsmoothed load shows this, so it was found as the trial was read."""
    held = {
        each.position: finding.text
        for each in efforts
        for finding in findings_of(trials[each.position])
        if finding.kind == SENSOR_LIMIT
    }
    if own := [each for each in efforts if each.position in held]:
        summary = f"The load sensor probably reached its limit in {which(own, efforts)}."
        evidence, where = held[own[0].position], positions(own)
        yield mistake(SENSOR_LIMIT, summary, evidence, "", "load", where, setting="trials.end_s")
