"""EMG that changes between trials for the same load: the amplifier, an electrode, or fatigue."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from scipy.optimize import nnls

from normalisation.data.findings import Finding
from normalisation.gain.names import sentence
from normalisation.visit.diagnosis.efforts import Effort, Layout
from normalisation.visit.diagnosis.mistakes import (
    AMPLIFIER,
    ELECTRODE,
    FATIGUE,
    MISMATCH,
    mistake,
    positions,
    which,
)
from normalisation.visit.diagnosis.pairs import Step, best_step, in_time, matched_pairs

_MOST_STEPS = 3
_LEAST_COMMON, _LEAST_OWN, _MOST_FATIGUE = np.log([1.12, 1.3, 1.8])
_FAR_FROM_MODEL = 1.6
_SESSION = "If so, give those trials a session of their own, with its own calibration or reference."
_EXPLANATIONS = {
    AMPLIFIER: "the amplifier's gain or the export's unit changed",
    FATIGUE: "the muscles tired",
    MISMATCH: "the load's unit, the harness or the person's bracing changed",
}
_REMEDIES = {
    AMPLIFIER: "Export all trials alike, correct emg_unit in trials.csv, or leave those out.",
    FATIGUE: "Leave the later trials out, and allow longer rests next time.",
    MISMATCH: "Check the load and the set-up of those trials, or leave them out.",
}


def levels(efforts: Sequence[Effort], layout: Layout) -> Iterator[Finding]:
    """Steps between trials of one task, and then tasks that the calibration does not predict."""
    pairs, is_steady = matched_pairs(efforts), True
    compared = set() if pairs is None else {*pairs.first.tolist(), *pairs.second.tolist()}
    for _ in range(_MOST_STEPS):
        if pairs is None or (step := best_step(pairs, efforts)) is None:
            break
        if abs(step.size) < (_LEAST_COMMON if step.channel is None else _LEAST_OWN):
            break
        pairs, is_steady = step.removed_from(pairs), False
        step = _told_simply(step, efforts, compared)
        if step.channel is not None:
            yield _one_channel(step, efforts, layout)
        else:
            yield (found := _all_channels(step, efforts))
            if found.kind == FATIGUE:  # what a step leaves of a drift is no second mistake
                break
    others = [at for at, each in enumerate(efforts) if each.role == "task" and at not in compared]
    if is_steady and (step := _against_model(efforts, others, layout)) is not None:
        yield _all_channels(step, efforts)


def _told_simply(step: Step, efforts: Sequence[Effort], compared: set[int]) -> Step:
    """If all trials but one of their own role changed, it is that one which differs."""
    kept = [at for at in compared if not step.changed[at]]
    roles = [efforts[at].role for at in compared if step.changed[at]]
    if len(kept) != 1 or len(roles) < 2 or efforts[kept[0]].role not in roles:
        return step
    return Step(np.arange(len(efforts)) == kept[0], step.channel, -step.size)


def _one_channel(step: Step, efforts: Sequence[Effort], layout: Layout) -> Finding:
    assert step.channel is not None
    changed = list(compress(efforts, step.changed))
    return mistake(
        ELECTRODE,
        sentence(
            f"{layout.names.one(step.channel)} gives {_times(step)} for the same load in "
            f"{which(changed, efforts)}."
        ),
        f"The other channels do not, so the electrode of {layout.names.channels[step.channel]} "
        f"probably came loose or was stuck on again, or its own gain was changed.",
        f"{_SESSION} Less likely, the person changed how they use that muscle.",
        "comparison",
        positions(changed),
        [layout.names.channels[step.channel]],
        setting="trials.session",
    )


def _all_channels(step: Step, efforts: Sequence[Effort]) -> Finding:
    changed, follows = list(compress(efforts, step.changed)), _quiet_follows(step, efforts)
    may_tire = 0 < step.size < _MOST_FATIGUE and len(changed) > 1
    ranked = [*[FATIGUE] * bool(may_tire), MISMATCH]
    ranked.insert(0 if follows or (follows is None and not may_tire) else 1, AMPLIFIER)
    best, *others = ranked
    evidence = {
        True: "The EMG between the efforts changed in the same step. ",
        False: "The EMG between the efforts shows no such step. ",
        None: "",
    }[follows]
    if len(changed[0].emg) == 1:
        evidence += "With one channel, an electrode that moved would look the same. "
    return mistake(
        best,
        f"There is {_times(step)} for the same load in {which(changed, efforts)}: probably "
        f"{_EXPLANATIONS[best]}.",
        evidence.strip(),
        f"{_REMEDIES[best]} Less likely, {'; or '.join(_EXPLANATIONS[other] for other in others)}.",
        "comparison",
        positions(changed),
        setting="trials.emg_unit" * (best == AMPLIFIER),
    )


def _times(step: Step) -> str:
    ratio = float(np.exp(step.size))
    if ratio >= 1.5:
        return f"{ratio:.{1 if ratio < 10 else 0}f} times the EMG"
    if ratio < 0.1:
        return f"1/{1 / ratio:.0f} of the EMG"
    return f"{100 * abs(ratio - 1):.0f} % {'more' if ratio > 1 else 'less'} EMG"


def _quiet_follows(step: Step, efforts: Sequence[Effort]) -> bool | None:
    """Whether the level without load takes the same step, rather than none or a steady drift."""
    quiet = {at: q for at, e in enumerate(efforts) if (q := e.quiet()) is not None}
    if not quiet or not (live := (np.array(list(quiet.values())) > 0).all(axis=0)).any():
        return None
    changed = step.changed[list(quiet)]
    if changed.all() or not changed.any():
        return None
    level = np.log([each[live] for each in quiet.values()]).mean(axis=1)
    rivals = [level.var()]
    if 0 < step.size < _MOST_FATIGUE and level.size > 3:
        # Fatigue builds up over the ramps of one role, and then stays.
        first = efforts[next(iter(quiet))].role
        tiring = [efforts[at].role == first for at in quiet]
        for rank in in_time(efforts):
            own = rank[list(quiet)]
            for course in (own, np.minimum(own, own[tiring].max())):
                if course.std() and np.cov(course, level)[0, 1] > 0:
                    rivals.append(level.var() * (1 - np.corrcoef(course, level)[0, 1] ** 2))
    stepped = level - step.size * changed
    if abs(step.size) >= _MOST_FATIGUE:
        return bool(stepped.var() < level.var())
    rise = level[changed].mean() - level[~changed].mean()
    return bool(rise / step.size > 0.5 and (level - rise * changed).var() < min(rivals))


def _against_model(efforts: Sequence[Effort], tasks: list[int], layout: Layout) -> Step | None:
    """Upright tasks, at the calibration's loads, whose moments least squares gets far wrong."""
    upright = [
        each.moment is not None and not each.moves and np.isfinite(each.emg).all()
        for each in efforts
    ]
    fitted = [each for each in compress(efforts, upright) if each.role == "calibration"]
    tasks = [at for at in tasks if upright[at]]
    if layout.unit_moment is None or not fitted or not tasks:
        return None
    unit = np.nan_to_num(layout.unit_moment.reshape(len(layout.unit_moment), -1))
    rows = [_components(each, unit) for each in fitted]
    gram = sum((own @ own.T) * (emg @ emg.T) for emg, own, _ in rows)
    along = sum(((own @ moment) * emg).sum(axis=1) for emg, own, moment in rows)
    scale = np.sqrt(np.diag(gram)).clip(min=1e-30)
    root = np.linalg.cholesky(gram / np.outer(scale, scale) + 1e-6 * np.eye(scale.size))
    gains = nnls(root.T, np.linalg.solve(root, along / scale))[0] / scale
    top = max(np.linalg.norm(moment, axis=0).max() for *_, moment in rows)
    slopes = []
    for at in tasks:
        emg, own, moment = _components(efforts[at], unit)
        size = np.linalg.norm(moment, axis=0)
        if (within := (size > 0.35 * top) & (size < 1.1 * top)).mean() > 0.25:
            predicted = (own.T @ (gains[:, None] * emg))[:, within]
            slopes.append(np.vdot(predicted, moment[:, within]) / (size[within] ** 2).sum())
    if not slopes or min(slopes) <= 0 or 1 / _FAR_FROM_MODEL < np.median(slopes) < _FAR_FROM_MODEL:
        return None
    changed = np.array([each.role == "task" for each in efforts])
    step = Step(changed, None, float(np.log(np.median(slopes))))
    # A model may fail in a new task by itself, so the level without load has to agree.
    return step if _quiet_follows(step, efforts) is not False else None


def _components(effort: Effort, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The EMG, and the unit moments and moments at the joints and axes that were measured."""
    assert effort.moment is not None
    moment = effort.moment.reshape(unit.shape[1], -1)
    known = np.isfinite(moment).all(axis=1)
    return effort.emg, unit[:, known], moment[known]
