"""What a gain fit found, as findings worded for a reader who has not seen the equations."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from normalisation.data.findings import (
    FAULT,
    LIMIT,
    NOTE,
    Finding,
)
from normalisation.data.wording import join_words
from normalisation.gain import status
from normalisation.gain.calibration import Calibration, Fit
from normalisation.gain.checks import Faults, Values
from normalisation.gain.contrasts import contrast_findings
from normalisation.gain.delay import LONGEST_DELAY_S
from normalisation.gain.evidence import Evidence
from normalisation.gain.identifiability import (
    alike_channels,
    determined_sums,
)
from normalisation.gain.limb.words import held_out_findings
from normalisation.gain.names import Names, sentence
from normalisation.gain.settings import STRESS_RANGE
from normalisation.gain.status import MEANINGS, WIDEST_MARGIN

_LOW, _HIGH = STRESS_RANGE
_LEAST_INFLUENCE = 0.25
FAR_BEYOND = 2.0  # times the calibration's highest EMG


def gain_findings(
    calibration: Calibration, evidence: Evidence, values: Values, faults: Faults
) -> list[Finding]:
    """What each check of `faults` found, and then whatever else a reader should know."""
    names = evidence.names
    told = [*_unrecorded(calibration, evidence, faults)]
    if faults[status.POOR_FIT].any():  # all else may follow from it, and is left unexplained
        explained = max(values["explained"].values.item(), 0)
        told.append(
            _check(
                names,
                status.POOR_FIT,
                faults[status.POOR_FIT],
                f"The muscles explain only {100 * explained:.0f} % of the measured moments, so no "
                "gain can be trusted.",
                "Check the sign of the force, the direction of each effort, the channel names, and "
                "that EMG and load share one clock.",
            )
        )
    else:
        told += [
            *_unusual(evidence),
            *_undetermined(calibration, evidence, faults),
            *_together(calibration, evidence, values, faults),
            *contrast_findings(evidence.contrasts, values, names.channels),
            *_assumed_height(calibration, evidence),
            *_stresses(names, values, faults),
            *_beyond_calibration(names, values),
            *_constraints(names, faults, calibration.called_on),
            *_other_estimator(evidence),
            *_movement(calibration, evidence.fit),
            *_held_out(calibration, names, values, faults),
        ]
        if evidence.limb:
            told += held_out_findings(calibration, values, faults[status.POORLY_PREDICTED])
    checks = []
    for kind, where in faults.items():
        own = [each for each in told if each.kind == kind]
        untold = where & ~np.isin(names.channels, [c for each in own for c in each.channels])
        checks += [*own, _check(names, kind, untold)] if untold.any() else own
    return checks + [each for each in told if each.kind not in faults]


def _check(
    names: Names, kind: str, where: np.ndarray, sentence: str = "", remedy: str = ""
) -> Finding:
    severity = FAULT if kind in status.FAULTS else LIMIT
    found = Finding(kind, severity, sentence, remedy, tuple(compress(names.channels, where)))
    return found._replace(spoils="size") if kind in status.ABOUT_SIZE else found


def _caveat(kind: str, sentence: str, remedy: str = "") -> Finding:
    """A limit of the fit as a whole, which enters no gain's status."""
    return Finding(kind, LIMIT, sentence, remedy, spoils="nothing")


def _gains_of(names: Names, where: np.ndarray) -> str:
    if where.all() and where.size > 2:
        return "Every gain"
    return f"The gain{'s' * int(where.sum() > 1)} of {names.listed(where)}"


def _unusual(evidence: Evidence) -> Iterator[Finding]:
    if not (evidence.trunk and evidence.by_trunk):
        return
    names, idle = evidence.names, evidence.trunk.idle
    if idle.any():
        yield _check(
            names,
            status.UNUSUAL,
            idle,
            f"The EMG of {names.listed(idle)} hardly changes with the efforts.",
            "Check the electrode; if it is sound, the muscle does almost nothing, and its gain "
            "means little.",
        )._replace(severity=FAULT)
    if evidence.trunk.unusual:
        yield _check(
            names,
            status.UNUSUAL,
            np.ones(idle.size, bool),
            "The muscles work in a pattern unlike that of the people whom the model allows for, so "
            "the intervals are wider, and may still be too narrow.",
            "Check each channel's muscle and side, and the direction of each effort.",
        )


def _assumed_height(calibration: Calibration, evidence: Evidence) -> Iterator[Finding]:
    if evidence.trunk and any(trial.attrs.get("assumed_height") for trial in calibration.trials):
        yield _caveat(
            "harness height assumed",
            "Nobody measured the height of the harness, and any error in it goes into every gain, "
            "so all the intervals are wider.",
            "Measure it from L4/L5, and give it as harness_height_m in subjects.csv.",
        )._replace(setting="subjects.harness_height_m")


def _unrecorded(calibration: Calibration, evidence: Evidence, faults: Faults) -> Iterator[Finding]:
    names = evidence.names
    if faults[status.ONE_SIDE].any():
        yield _check(
            names,
            status.ONE_SIDE,
            faults[status.ONE_SIDE],
            f"There is no electrode opposite {names.listed(faults[status.ONE_SIDE])}, so the fit "
            "cannot see whether the other side does more or less than its share.",
            "Record both sides.",
        )
    if not calibration.credited:
        return
    cause = f"No electrode records the {join_words(calibration.credited)}"
    if faults[status.STANDS_IN].any():
        others = names.listed(faults[status.STANDS_IN])
        yield _check(
            names,
            status.STANDS_IN,
            faults[status.STANDS_IN],
            f"{cause}. That work may be credited to {others}, and make a gain too high.",
            'Record the muscle, or add it to "drives" of a channel that works with it.',
        )
    elif evidence.by_trunk:
        yield _caveat(
            "unrecorded muscle",
            f"{cause}. That share of the work is taken from the population, and is uncertain.",
        )
    else:
        yield _caveat(
            "unrecorded muscle", f"{cause}, so that work is credited to the other channels."
        )


def _undetermined(
    calibration: Calibration, evidence: Evidence, faults: Faults
) -> Iterator[Finding]:
    names, idle = evidence.names, ~calibration.called_on
    if idle.any():
        yield _check(
            names,
            status.UNDETERMINED,
            idle,
            f"No calibration effort calls on {names.listed(idle)}, so the fit cannot tell how "
            "much force that EMG stands for.",
            "Add efforts in the direction in which they pull.",
        )
    if (wide := faults[status.UNDETERMINED] & ~idle).any():
        remedy = "Efforts in other directions may help."
        if evidence.limb:
            remedy = "Calibrating on other movements as well may help."
        elif evidence.trunk is not None:
            remedy = 'Measured muscle sizes help, and "spinegain protocol" plans better efforts.'
        yield _check(
            names,
            status.UNDETERMINED,
            wide,
            f"{_gains_of(names, wide)} {MEANINGS[status.UNDETERMINED]}.",
            remedy,
        )
    if (borrowed := faults[status.FROM_POPULATION] & ~idle).any():
        yield _check(
            names,
            status.FROM_POPULATION,
            borrowed,
            f"{_gains_of(names, borrowed)} {MEANINGS[status.FROM_POPULATION]}: the answer comes "
            "more from people in general than from this person.",
        )
    if (borrowed := faults[status.ASSUMED] & ~idle).any():
        yield _check(
            names,
            status.ASSUMED,
            borrowed,
            f"The moments say little about {names.listed(borrowed)}. The fit mostly assumes a "
            "usual share of the load there, which could hide a muscle that works too little.",
        )
    if faults[status.ONE_DIRECTION].any():
        yield _check(
            names,
            status.ONE_DIRECTION,
            faults[status.ONE_DIRECTION],
            "All the efforts go one way, and it takes a second direction to see how this person "
            "shares the work among their muscles.",
            "Add one, such as a bend to each side.",
        )
    if faults[status.FEW_MUSCLES].any():
        yield _check(
            names,
            status.FEW_MUSCLES,
            faults[status.FEW_MUSCLES],
            "The recorded muscles explain under half of the load. That is usual with so few "
            "electrodes in these efforts, but a wrong sign or direction could go unseen.",
            "Record the muscles of both the back and the abdomen if you can.",
        )
    if faults[status.FEW_JOINTS].any():
        yield _check(
            names,
            status.FEW_JOINTS,
            faults[status.FEW_JOINTS],
            "The load is known at only some of the joints crossed by "
            f"{names.listed(faults[status.FEW_JOINTS])}, so the model's error at the others goes "
            "unseen.",
            "Give the load at every joint if you can.",
        )


def _together(
    calibration: Calibration, evidence: Evidence, values: Values, faults: Faults
) -> Iterator[Finding]:
    """Sums that are known although their shares are not."""
    names = evidence.names
    doubtful = (faults[status.UNDETERMINED] | faults[status.AT_ZERO]) & calibration.called_on
    for index, group in enumerate(evidence.groups if evidence.trunk else ()):
        force, low, high = (values[f"group_force{e}"].values[index] for e in ("", "_low", "_high"))
        if doubtful[group.left + group.right].any() and force / low - 1 < WIDEST_MARGIN:
            yield Finding(
                "summed force",
                NOTE,
                f"Together the recorded {group.name} pull with {force:.0f} N on average over the "
                f"calibration (95 % interval {low:.0f} to {high:.0f} N). How they share that is "
                "less certain.",
            )
    if evidence.uncertainty and not evidence.trunk:
        sums = determined_sums(evidence.uncertainty, doubtful, calibration.pairs)
        for members, margin in sums:
            yield _caveat(
                "only the sum is known",
                sentence(
                    f"{names.listed(members)} can stand in for each other. The moment that they "
                    f"make together is known to within {100 * margin:.0f} %; how they share it is "
                    "less certain."
                ),
            )
    for members in alike_channels(evidence.fit.trials, len(names.channels)):
        # A muscle's two sides pull different ways, which tells them apart well enough.
        if len(members) > 2:
            yield _caveat(
                "alike channels",
                sentence(
                    f"{names.listed(members)} rise and fall together, so their shares rest on the "
                    "model more than on the EMG."
                ),
            )


def _stresses(names: Names, values: Values, faults: Faults) -> Iterator[Finding]:
    def figures(where: np.ndarray, key: str) -> str:
        stress = values[key].values
        return join_words(f"{names.one(at)} ({stress[at]:.0f})" for at in np.flatnonzero(where))

    cause = "the gain is too high, or the model's muscle is too small"
    if faults[status.RECORDED_TOO_LOW].any():
        yield _check(
            names,
            status.RECORDED_TOO_LOW,
            faults[status.RECORDED_TOO_LOW],
            f"No muscle reaches {status.LEAST_EFFORT} N/cm² in any trial, which is too little for "
            "an effort.",
            "Check the unit of the force or the moments, and that they are not per kg.",
        )
    if (high := faults[status.RECORDED_TOO_HIGH]).any():
        yield _check(
            names,
            status.RECORDED_TOO_HIGH,
            high,
            f"Stress in the recorded trials passes {_HIGH} N/cm², more than muscle can give, in "
            f"{figures(high, 'peak_stress')}: {cause}.",
        )
    if (high := faults[status.MAX_TOO_HIGH]).any():
        yield _check(
            names,
            status.MAX_TOO_HIGH,
            high,
            f"Maximal stress is above {_HIGH} N/cm² in {figures(high, 'max_stress')}: {cause}.",
        )
    if (low := faults[status.MAX_TOO_LOW]).any():
        yield _check(
            names,
            status.MAX_TOO_LOW,
            low,
            f"Maximal stress is below {_LOW} N/cm² in {figures(low, 'max_stress')}: the gain is "
            "too low, the muscle is weak, or the effort was not maximal.",
        )
    full_scale = values.get("stress_at_full_scale")
    if full_scale is not None and (high := full_scale.values > _HIGH).any():
        yield _caveat(
            "stress at full scale",
            "If these envelopes are shares of a maximal effort, maximal stress is above "
            f"{_HIGH} N/cm² in {figures(high, 'stress_at_full_scale')}: {cause}.",
        )


def _beyond_calibration(names: Names, values: Values) -> Iterator[Finding]:
    reach = values.get("task_over_calibration")
    if reach is not None and (far := reach.values > FAR_BEYOND).any():
        yield _caveat(
            "beyond the calibration",
            f"In the tasks, the EMG of {names.listed(far)} goes up to "
            f"{reach.values[far].max():.1f} times as high as in the calibration. Force may not "
            "keep pace with EMG that far, so those peaks are less certain, with wider intervals.",
        )


def _constraints(names: Names, faults: Faults, called_on: np.ndarray) -> Iterator[Finding]:
    if (unused := faults[status.AT_ZERO] & called_on).any():
        yield _check(
            names,
            status.AT_ZERO,
            unused,
            f"The fit has no use for {names.listed(unused)}, and left the gain at "
            "zero. That is a failure to measure it, not a muscle without force.",
        )
    if (held := faults[status.OWN_BOUND]).any():
        yield _check(
            names,
            status.OWN_BOUND,
            held,
            f"A bound that you added sets the gain of {names.listed(held)}, and moves the other "
            "gains too. The intervals take that bound on trust.",
            "Fit again without it to see what the recordings say.",
        )
    if faults[status.BAND_ACTIVE].any():
        yield _check(
            names,
            status.BAND_ACTIVE,
            faults[status.BAND_ACTIVE],
            sentence(
                f"{names.listed(faults[status.BAND_ACTIVE])} came out more unequal than this "
                "method allows, so their gains may understate the difference."
            ),
            'To lift that limit, set side_band = "off" under [gain].',
        )


def _other_estimator(evidence: Evidence) -> Iterator[Finding]:
    """Where the paper's least squares and the whole-trunk estimator part."""
    if evidence.trunk is None:
        return
    ratio = evidence.paper_gains / np.where(evidence.trunk.gains, evidence.trunk.gains, np.nan)
    parts = [
        f"much {word} for {evidence.names.listed(where)}"
        for word, where in (("higher", ratio > 1.5), ("lower", ratio < 1 / 1.5))
        if where.any()
    ]
    differs = "; and ".join(parts)
    why = "allows for deep muscles, and is nearer the truth in simulated people"
    if not parts:
        yield Finding(
            "other estimator",
            NOTE,
            "The paper's fit and the whole-trunk estimator agree within a factor of 1.5.",
        )
    elif evidence.by_trunk:
        yield Finding(
            "other estimator",
            NOTE,
            f"Beside the gains given here, those of the paper's fit are {differs}. The ones here "
            f"come from the whole-trunk estimator, which {why}.",
        )
    else:
        yield _caveat(
            "other estimator",
            f"Two ways of fitting disagree. The gains given here, by the paper's fit, are "
            f"{differs}. The other way, the whole-trunk estimator, {why}.",
            "For its gains, delete the estimator under [gain].",
        )


def _movement(calibration: Calibration, fit: Fit) -> Iterator[Finding]:
    if calibration.fits_delay and 0 < fit.delay_s < LONGEST_DELAY_S:
        yield Finding(
            "delay",
            NOTE,
            f"The moments follow the EMG by {1000 * fit.delay_s:.0f} ms; the fit allows for that.",
        )
    elif calibration.fits_delay and not fit.delay_s:
        yield Finding(
            "delay", NOTE, "No delay from EMG to moment improves the fit, so none is used."
        )
    elif calibration.fits_delay:
        yield _caveat(
            "delay",
            f"The fitted delay from EMG to moment is {1000 * fit.delay_s:.0f} ms, the end of the "
            "range searched. The files' clocks may differ, or a filter may have shifted the EMG.",
        )
    passive = fit.factors.copy()
    passive[: len(calibration.labels.channel)] = 0
    if calibration.tissues and passive.any():
        most = max(np.abs(trial.predict(passive)).max() for trial in fit.trials)
        yield _caveat(
            "passive tissue",
            f"The fit gives up to {most:.0f} N·m to passive tissue. That moment was not measured, "
            "and takes up whatever else grows with the bend of the trunk.",
        )


def _held_out(
    calibration: Calibration, names: Names, values: Values, faults: Faults
) -> Iterator[Finding]:
    if "influence" not in values:
        return
    errors, files = values["held_out_rms_nm"], calibration.files
    within, unit = (
        values["residual_rms_nm"].values.item(),
        errors.attrs["units"].replace("Nm", "N·m"),
    )
    if len(set(files)) < len(files):
        files = [f"{file} (calibration trial {number})" for number, file in enumerate(files, 1)]
    yield Finding(
        "held-out error",
        NOTE,
        "A trial that is left out of the fit is predicted to within "
        f"{np.sqrt(np.mean(errors.values**2)):.1f} {unit}, against {within:.1f} {unit} when it is "
        f"in; the worst is {files[errors.values.argmax()]} ({errors.values.max():.1f} {unit}).",
    )
    trusted = ~(faults[status.UNDETERMINED] | faults[status.AT_ZERO])
    moves = np.abs(np.where(trusted, values["influence"].values, 0))
    trial, channel = np.unravel_index(moves.argmax(), moves.shape)
    if moves.max() >= _LEAST_INFLUENCE:
        yield _caveat(
            "influential trial",
            f"{files[trial]} drives the result: without it the gain of {names.one(int(channel))} "
            f"changes by {100 * values['influence'].values[trial, channel]:+.0f} %.",
        )
    elif trusted.any():
        yield Finding(
            "influential trial",
            NOTE,
            f"No one trial moves a determined gain by more than {100 * moves.max():.0f} %.",
        )
