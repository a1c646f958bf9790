"""Whether to believe a visit's result, in plain words. Only a fault can say "Do not use"."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from normalisation.data.findings import (
    FAULT,
    LIMIT,
    NOTE,
    Finding,
    about,
    findings_of,
    kinds_of,
    severity_of,
)
from normalisation.data.history import notes_of
from normalisation.data.wording import capital
from normalisation.gain.limb.forces import LIMB
from normalisation.gain.names import Names
from normalisation.gain.sides import DIFFERS, side_findings, verdicts
from normalisation.report.meaning import status_words
from normalisation.report.text import join_words
from normalisation.visit.analysis.scores import calibration_residual, load_unit
from normalisation.visit.analysis.tables import factor_name
from normalisation.visit.analysis.visit import Analysis
from normalisation.visit.diagnosis.mistakes import ISSUES
from spinemodel.external import HARNESS_HEIGHT_M

Level = Literal["good", "caution", "bad"]


class Verdict(NamedTuple):
    """A headline, and the reasons for it, most serious first.

    The first `shown` reasons are the warnings, which stand open in the report.
    """

    level: Level
    headline: str
    reasons: list[str]
    shown: int
    inputs: str  # what the result was given
    urgent: bool  # a mistake or a faulty signal is suspected, or nothing can be used
    # name, side, muscle, the kinds of its findings, and their severity
    channels: Sequence[tuple[str, str, str, Sequence[str], str]]
    weaker: Sequence[str]  # the muscles that work less than their other side
    messages: Sequence[str]  # about outcomes that could not be found
    notes: Sequence[str]
    found: Sequence[str] = ()  # the warnings that are findings about the person
    limits: Sequence[tuple[str, str]] = ()  # those that are limits of the efforts, with their kind
    explained: float | None = None  # the share of the load, if no gain has a fault
    mistake: str = ""  # how the headline begins, which the first reason goes on from

    def warnings(self) -> list[str]:
        return [*self.reasons[: self.shown], *self.messages]

    def faults(self) -> list[str]:
        """The warnings that a number may be wrong."""
        others = {*self.found, *(text for _, text in self.limits)}
        own = [each for each in self.reasons[: self.shown] if each not in others]
        return [f"{self.mistake} {first}".strip() for first in own[:1]] + own[1:]


def verdict_of(analysis: Analysis, messages: Sequence[str] = ()) -> Verdict:
    """Judge a visit by the severity of its findings, and by which factors they reach."""
    names, carried = Names(analysis.trials[0]), findings_of(analysis.factors)
    doubts = [[f for f in about(carried, name) if f.casts_doubt] for name in names.channels]
    mistakes, noun = analysis.mistakes, factor_name(analysis.method)
    signals = list(_signal_sentence(analysis, names))
    level, headline = _by_severity(doubts, names, noun, bool(signals))
    mistaken = [any(f.kind in ISSUES and f.severity == FAULT for f in own) for own in doubts]
    has_fault = any(severity_of(own) == FAULT for own in doubts)
    lesser = [each for each in analysis.findings if each.kind in ISSUES and each.severity == LIMIT]
    found, weaker = [*lesser, *analysis.fit_findings], []
    if analysis.method == "gain":
        found.append(Finding("residual", NOTE, _residual_sentence(analysis)))
        if not any(mistaken):  # sides cannot be compared by gains that rest on a mistake
            found[:0], weaker = side_findings(analysis.factors), _weaker(analysis.factors)
    elif any(doubts):  # other methods explain their statuses in notes
        of_trials = {note for trial in analysis.trials for note in notes_of(trial)}
        severity = FAULT if has_fault else LIMIT
        found += [
            Finding("", severity, n) for n in notes_of(analysis.factors) if n not in of_trials
        ]
    # A difference between the sides is what the user came for, and faults come next.
    found.sort(key=lambda each: (each.kind != DIFFERS, each.severity != FAULT))
    warnings = [f.text for f in found if f.text and (f.severity != NOTE or f.kind == DIFFERS)]
    background = [f.text for f in found if f.text and f.text not in warnings]
    if mistakes:
        first, *others = mistakes
        opening = first.sentence
        if others:
            opening += f" Also suspected: {join_words(kinds_of(others))}."
        if all(mistaken):
            headline = f"Do not use these {noun}s until that is put right."
            # Whatever else looks wrong may follow from the mistake, and would distract from it.
            background[:0], warnings = warnings, []
        elif not any(mistaken):
            headline = f"Take care with the results of those trials. {headline}"
        level, headline = "caution" if level == "good" else level, f"{opening} {headline}"
        signals[:0] = [first._replace(sentence="").text, *(each.text for each in others)]
    return Verdict(
        level,
        headline,
        signals + warnings + background,
        len(signals + warnings),
        _inputs(analysis),
        bool(level == "bad" or signals),
        [
            (name, *site, kinds_of(own), severity_of(own))
            for name, site, own in zip(names.channels, names.sites, doubts, strict=True)
        ],
        weaker,
        messages,
        analysis.notes(),
        [f.text for f in found if f.kind == DIFFERS and f.text in warnings],
        [(f.kind, f.text) for f in found if f.severity == LIMIT and f.text in warnings],
        None if has_fault or analysis.method != "gain" else analysis.factors["explained"].item(),
        mistakes[0].sentence if mistakes else "",
    )


def _weaker(factors: xr.Dataset) -> list[str]:
    if "pair" not in factors.dims:
        return []
    keys = ("pair", "side_ratio", "pair_channels")
    pairs = zip(*(factors[key].values for key in keys), verdicts(factors), strict=True)
    found = [
        ("left" if ratio < 1 else "right", name, set(channels.split()))
        for name, ratio, channels, verdict in pairs
        if verdict == DIFFERS
    ]
    # A whole group, such as the back muscles, speaks for its members.
    return [
        f"{side} {name}"
        for side, name, own in found
        if not any(side == other and own < more for other, _, more in found)
    ]


def _by_severity(
    doubts: Sequence[Sequence[Finding]], names: Names, noun: str, has_signal_faults: bool
) -> tuple[Level, str]:
    """The level and headline that the findings of each channel's factors call for."""
    faults = [[each for each in own if each.severity == FAULT] for own in doubts]
    sound, count = np.array([not own for own in faults]), len(doubts)
    limited = sound & np.array([bool(own) for own in doubts])
    if not sound.any():
        these = f"these {noun}s" if count > 1 else f"this {noun}"
        kinds = kinds_of(each for own in faults for each in own)
        return "bad", f"Do not use {these}: {status_words(kinds)}."
    if sound.all():
        every = {1: f"the {noun}", 2: f"both {noun}s"}.get(count, f"all {count} {noun}s")
        but = ", but some signals look faulty" * has_signal_faults
        headline = f"{capital(every)} passed the checks{but}."
        if limited.any():
            headline = f"No fault was found in the {noun}{'s' * (count > 1)}{but}."
    else:
        headline = (
            f"No fault was found in {sound.sum()} of the {count} {noun}s. "
            f"Take care with {_few_words(names, ~sound)}."
        ) + " Some signals look faulty." * has_signal_faults
    if limited.any():
        much, which = "some", "them" if count > 1 else "it"
        if not limited.all():
            much = "most"  # the others are not beyond doubt
            which = "the rest" if (limited == sound).all() else _few_words(names, limited)
        advice = ": read the intervals" * (noun == "gain")
        headline += f" These efforts leave {much} doubt about {which}{advice}."
    is_good = sound.all() and not has_signal_faults and not limited.all()
    return "good" if is_good else "caution", headline


def _few_words(names: Names, where: np.ndarray) -> str:
    these, others = names.listed(where), names.listed(~where)
    return f"all but {others}" if 2 * len(others) < len(these) else these


def _signal_sentence(analysis: Analysis, names: Names) -> Iterator[str]:
    """The faults of single signals that no mistake already accounts for."""
    by_kind: dict[str, dict[str, None]] = {}
    for each in analysis.findings:
        if each.severity == FAULT and each.kind not in ISSUES:
            by_kind.setdefault(each.kind, {}).update(dict.fromkeys(each.channels))
    parts = []
    for kind, own in by_kind.items():
        muscles = names.listed([at for at, name in enumerate(names.channels) if name in own])
        others = [name for name in own if name not in names.channels]
        parts.append(f"{join_words(filter(None, [muscles, *others]))} ({kind})")
    if parts:
        yield f"Check the signals of {'; of '.join(parts)}. See Signal quality."


def _residual_sentence(analysis: Analysis) -> str:
    squares = calibration_residual(analysis.trials) ** 2
    residual, moment = (float(np.sqrt(squares[name].mean())) for name in ("residual", "moment"))
    return (
        f"The EMG reproduces the measured load to within {100 * residual / moment:.0f} % of its "
        f"size ({residual:.1f} {load_unit(analysis.trials)}, root mean square). A load that is "
        "wrong by the same factor throughout would fit just as well."
    )


def _inputs(analysis: Analysis) -> str:
    """The load, body size and harness height behind the gains, for the reader to check."""
    if analysis.method != "gain" or (setup := analysis.setup) is None:
        return ""
    fitted = {at: t for at, t in enumerate(analysis.trials) if t.attrs["role"] == "calibration"}
    kinds = {"force": "N", "torque": "N·m", "moment": "N·m"}
    kind = next(kind for kind in kinds if all(kind in trial for trial in fitted.values()))
    peaks = [np.nanmax(np.abs(trial[kind].values)) for trial in fitted.values()]
    parts = [f"peak {kind} {_span(peaks, '.0f' if min(peaks) >= 10 else '.2g')} {kinds[kind]}"]
    if model := analysis.trials[0]["unit_moment"].attrs.get(LIMB):
        parts.append(f"the muscles in {model}")
    if (anatomy := analysis.anatomy) is not None and setup.subject.anatomy_file:
        parts.append(f"the body in {setup.subject.anatomy_file}")
    elif anatomy is not None:
        for key, words in (("mass_kg", "body mass {:.0f} kg"), ("height_m", "height {:.2f} m")):
            if value := (stated := getattr(setup.subject, key)) or anatomy.attrs.get(key):
                parts.append(words.format(value) + " (assumed)" * (not stated))
    if heights := [height for at, height in setup.harness_m.items() if at in fitted]:
        span = _span([height or HARNESS_HEIGHT_M for height in heights], ".3g")
        assumed = "" if all(heights) else " (partly assumed)" if any(heights) else " (assumed)"
        parts.append(f"harness {span} m above L4/L5{assumed}")
    return f"The gains rest on: {'; '.join(parts)}."


def _span(values: list[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(end(values), form) for end in (min, max)))
