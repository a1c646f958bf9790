"""A load that is on another clock than the EMG, or does not start from zero."""

from collections.abc import Sequence

import numpy as np

from normalisation.data.findings import Finding
from normalisation.signal.offset import NATURAL_S, STEP_S, Offset, find_offset
from normalisation.visit.diagnosis.efforts import Effort, Setup
from normalisation.visit.diagnosis.mistakes import CLOCKS, NOT_ZEROED, mistake, positions, which

_UNRELATED, _STEADY = 0.7, 0.1  # the EMG's variance left over, and the load's own variation
_LEAST_LAG_S = 0.4
_CLOSE = 0.15
_LEAST_RETURN = 0.25  # of the load's range
_LEAST_ZERO = 0.05  # of the effort
_STILL_S, _STILL = 0.5, 0.02
_HELD = 1.4  # times the muscles' level at the start of other efforts


def clocks(efforts: Sequence[Effort]) -> tuple[list[Finding], list[Effort]]:
    """Trials that are out of step, and all trials as they would be in step.

    A trial whose changing load says little about its EMG comes back without its load.
    """
    offsets = {
        each.position: found
        for each in efforts
        if each.load is not None and (found := find_offset(each.emg, each.load, each.smoothing_hz))
    }
    # On a load that only rises, a muscle that joins in late looks just like a late clock. Within
    # one file, the muscle is far the likelier.
    unjudged = {each.position for each in efforts if each.one_clock and _is_one_way(each.load)}
    matched = {at: own for at, own in offsets.items() if own.is_sure() and at not in unjudged}
    late = [e for e in efforts if e.position in matched and _is_out(matched[e.position])]
    if len(late) == 1 < len(matched) and matched[late[0].position].left_over > _CLOSE:
        late = []  # among many loosely matched trials, one may be out by chance
    mended = []
    for effort in efforts:
        offset = offsets.get(effort.position)
        if late and offset and effort.position in matched and abs(offset.seconds) > NATURAL_S:
            effort = _shifted(effort, round(offset.seconds / STEP_S))
        elif effort.load is not None and effort.load.std() > _STEADY * abs(effort.load.mean()):
            is_related = offset and offset.left_unshifted < _UNRELATED
            effort = effort if is_related else effort.without_load()
        mended.append(effort)
    if not late:
        return [], mended
    seconds = np.median([matched[each.position].seconds for each in late])
    size = np.sort([abs(matched[each.position].seconds) for each in late])[[0, -1]]
    values = ", ".join(
        f"{e.offset_s + matched[e.position].seconds:+.2f} for {which([e], efforts)}"
        for e in late[:2]
    )
    why = (
        f"The load comes {'before' if seconds > 0 else 'after'} the EMG, so the two were probably "
        "not started together."
    )
    remedy = (
        "In a column load_offset_s of trials.csv, give "
        f'the seconds to add to the load\'s times (about {values}), or write "fit".'
    )
    done = "Nothing was shifted."
    if given := dict.fromkeys(f"{each.offset_s:+g} s" for each in late if each.offset_s):
        why = f"The load still comes {'before' if seconds > 0 else 'after'} the EMG."
        done = f"That is with the offset of {' or '.join(given)} that was given, and no other."
        remedy += " That takes the place of the offset that is there."
    if all(_is_one_way(each.load) for each in late):
        # The fitted offset may be all the muscle's own, so it is not offered as the remedy.
        why = (
            "The load only rises or only falls, so this may be two clocks that were not started "
            "together, or a muscle that does not follow the load evenly. The data cannot tell."
        )
        remedy = (
            "If the two were started apart, give the measured seconds in a column load_offset_s "
            f'of trials.csv. If they share a trigger, write "{CLOCKS}" in a column '
            "dismissed_findings of subjects.csv."
        )
    suspected = mistake(
        CLOCKS,
        f"EMG and load are {' to '.join(dict.fromkeys(f'{s:.1f}' for s in size))} s apart in "
        f"{which(late, efforts)}.",
        f"{why} {done}",
        remedy,
        "load",
        positions(late),
        setting="trials.load_offset_s",
        suggested=() if all(_is_one_way(each.load) for each in late) else ["fit"],
    )
    return [suspected], mended


def _is_one_way(load: np.ndarray | None) -> bool:
    if load is None:
        return False
    rise, fall = load - np.minimum.accumulate(load), np.maximum.accumulate(load) - load
    return bool(min(rise.max(), fall.max()) < _LEAST_RETURN * np.ptp(load))


def _is_out(offset: Offset) -> bool:
    return offset.is_needed() and abs(offset.seconds) >= _LEAST_LAG_S - 1e-9


def _shifted(effort: Effort, steps: int) -> Effort:
    head, tail = slice(None, -abs(steps)), slice(abs(steps), None)
    return effort.part(tail, head) if steps > 0 else effort.part(head, tail)


def zeros(efforts: Sequence[Effort], setup: Setup) -> tuple[list[Finding], list[Effort]]:
    """Trials whose sensor rests away from zero, and all trials as they would be if zeroed."""
    if setup.signal.zero_force == "off":
        return [], list(efforts)
    resting = {e.position: found for e in efforts if e.unit and (found := _resting(e))}
    levels = {
        effort.position: resting[effort.position][0]
        for effort in efforts
        if effort.position in resting and _is_offset(effort, efforts, resting)
    }
    if not levels:
        return [], list(efforts)
    usual = np.median(list(levels.values()))
    levels |= {at: own for at, (own, _) in resting.items() if abs(own - usual) < 0.2 * abs(usual)}
    off = [each for each in efforts if each.position in levels]
    level = f"{usual:.3g} {off[0].unit.replace('Nm', 'N·m')}"
    suspected = mistake(
        NOT_ZEROED,
        f"The load reads {level} at rest in {which(off, efforts)}.",
        "The sensor was probably not zeroed.",
        "Add a rest trial with the sensor unloaded, or set "
        'zero_force = "start" under [signal]. If the person held that load, set it to "off".',
        "load",
        positions(off),
        setting="signal.zero_force",
        suggested=["start"],
    )
    return [suspected], [
        _zeroed(e, levels[e.position]) if e.position in levels else e for e in efforts
    ]


def _resting(effort: Effort) -> tuple[float, np.ndarray] | None:
    """The load and EMG at a still end of the trial, if that is also its lowest load."""
    assert effort.load is not None
    count, span = round(_STILL_S / STEP_S), np.ptp(effort.load)
    if effort.load.size < 4 * count or span < 0.5 * np.abs(effort.load).max():
        return None
    for end in (slice(None, count), slice(-count, None)):
        own = effort.load[end]
        if np.ptp(own) < _STILL * span and own.mean() < effort.load.min() + 0.1 * span:
            return float(own.mean()), effort.emg[:, end].mean(axis=1)
    return None


def _is_offset(
    effort: Effort, efforts: Sequence[Effort], resting: dict[int, tuple[float, np.ndarray]]
) -> bool:
    """A load that is truly held keeps its muscles busier than other efforts leave them."""
    assert effort.load is not None
    level, emg = resting[effort.position]
    if abs(level) < _LEAST_ZERO * (effort.load.max() - level):
        return False
    others = [
        resting[e.position][1] for e in efforts if e.position in resting and e.task != effort.task
    ]
    if level < 0 or not others:
        return True
    idle = np.quantile(others, 0.25, axis=0)
    rise = effort.emg.max(axis=1) - emg
    busiest = np.argsort(-np.nan_to_num(rise / idle.clip(min=1e-12)))[:3]
    return not np.median(emg[busiest] / idle[busiest].clip(min=1e-12)) > _HELD


def _zeroed(effort: Effort, level: float) -> Effort:
    assert effort.load is not None
    if effort.moment is not None:
        effort = effort._replace(moment=effort.moment - level * effort.per_unit_load()[..., None])
    assert effort.load is not None
    return effort._replace(load=effort.load - level)
