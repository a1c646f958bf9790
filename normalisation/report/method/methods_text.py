"""A methods paragraph, written from the settings and steps that were really used."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from itertools import zip_longest
from statistics import mean

from normalisation.data.history import history_of
from normalisation.gain.limb.forces import LIMB
from normalisation.gain.trials import is_plain
from normalisation.methods.mvc import MvcSettings
from normalisation.outcomes.description import describe_outcomes
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.report.method.consensus import cede_place
from normalisation.report.muscles import channel_sites
from normalisation.report.text import join_words
from normalisation.study.model import Study, Visit
from normalisation.study.trials.moments import harness_height_m
from normalisation.visit.analysis.visit import Analysis

_NUMBER = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)(?!\w)")
_STEPS = {
    "remove_mains": "mains hum was removed",
    "remove_heartbeat": "heartbeats were removed",
    "remove_noise_floor": "the noise floor of the rest trials was subtracted in quadrature",
    "zero_force": "the force sensor's offset was subtracted",
}


def methods_paragraph(study: Study, analysis: Analysis) -> str:
    """What was done, for the methods section of a paper."""
    sentences = ["The data were simulated."] * study.simulated
    sentences += [_muscles(study, analysis), study.recording.describe()]
    sentences += [study.signal.describe(), *_cleaning(analysis)]
    if analysis.method == "gain" and not is_plain(analysis.trials[0]["unit_moment"]):
        sentences += [*_loads(study), _anatomy(study, analysis)]
    sentences.append(str(analysis.factors.attrs.get("description", "")))
    sentences.append(cede_place(analysis.method, study.section("mvc", MvcSettings).kind))
    if reason := study.recording.normalisation_reason:
        sentences.append(f"This normalisation was chosen because {reason}.")
    sentences += describe_outcomes(study.section("outcomes", OutcomeSettings))
    sentences.append(f"All was computed with spinegain {version('spinegain')}.")
    return " ".join(filter(None, sentences))


def study_paragraph(paragraphs: Mapping[Visit, str]) -> str:
    """The visits' paragraphs as one, with a range for a number that differs between them.

    >>> study_paragraph({Visit("a", ""): "It took 3 s. Hum went.", Visit("b", ""): "It took 12 s."})
    'It took 3 to 12 s. In 1 of 2 people, hum went.'
    """
    # Each sentence by its words, with its numbers and its place in every paragraph that has it.
    found: dict[tuple[str, ...], dict[Visit, tuple[list[str], float]]] = defaultdict(dict)
    for visit, paragraph in paragraphs.items():
        sentences = re.split(r"(?<=\.) (?=[A-Z])", paragraph)
        for at, sentence in enumerate(sentences, start=1):
            parts = _NUMBER.split(sentence)
            words = tuple(parts[::2])
            while visit in found[words]:  # the same words again, about other numbers
                words += ("",)
            found[words][visit] = parts[1::2], at / len(sentences)
    noun = "sessions" if any(visit.session for visit in paragraphs) else "people"
    merged = []
    for words in sorted(found, key=lambda words: mean(at for _, at in found[words].values())):
        numbers = zip(*(own for own, _ in found[words].values()), strict=True)
        spans = [*map(_span, numbers)]
        text = "".join(word + span for word, span in zip_longest(words, spans, fillvalue=""))
        if (count := len(found[words])) < len(paragraphs):
            first = text[0] if text[1:2].isupper() else text[0].lower()  # but not the E of EMG
            text = f"In {count} of {len(paragraphs)} {noun}, {first}{text[1:]}"
        merged.append(text)
    return " ".join(merged)


def _span(numbers: Sequence[str]) -> str:
    return " to ".join(dict.fromkeys([min(numbers, key=float), max(numbers, key=float)]))


def _muscles(study: Study, analysis: Analysis) -> str:
    sides: dict[str, set[str]] = defaultdict(set)
    for side, muscle in channel_sites(study.channels, analysis.factors["channel"].values).values():
        sides[muscle].add(side)
    if "" in sides:  # a channel that names no muscle
        return ""
    if all(own == {"left", "right"} for own in sides.values()):
        return f"The muscles studied were the {join_words(sides)}, on both sides."
    named = (
        f"{' and '.join(sorted(own - {''}))} {muscle}".strip() for muscle, own in sides.items()
    )
    return f"The muscles studied were the {join_words(named)}."


def _cleaning(analysis: Analysis) -> list[str]:
    steps = [{line.split()[0] for line in history_of(trial)} for trial in analysis.trials]
    counts = {words: sum(step in done for done in steps) for step, words in _STEPS.items()}
    return [
        f"In {count} of {len(steps)} trials, {words}." for words, count in counts.items() if count
    ]


def _loads(study: Study) -> list[str]:
    held = [trial for trial in study.trials if trial.is_held()]
    fitted = [trial for trial in study.trials if trial.role == "calibration" and trial not in held]
    measured = [trial for trial in fitted if not trial.moments_file]
    sentences = []
    if held and not study.has_own_muscles:
        sentences.append(
            "With a weight in the hands, joint moments were computed from that weight, its place, "
            "the trunk's angle and the upper body's weight, without inertia. The joints shared "
            "that angle by a fixed lumbar rhythm. Of a calibration hold, the steady part was used."
        )
    if len(measured) < len(fitted):
        sentences.append("Joint moments were read from inverse dynamics.")
    if measured:
        heights = sorted({harness_height_m(study, trial) for trial in measured})
        above = f"{join_words(f'{height:g}' for height in heights)} m above the L4/L5 centre"
        source = f"the tension in a cable {above}"
        if study.load.force_lever_m and study.has_own_muscles:
            source = f"a force at a lever of {study.load.force_lever_m:g} m"
        elif study.load.cell:
            source = "a six-axis load cell"
        elif study.load.torque:
            source = f"dynamometer torque at {study.load.torque_joint}"
        weighed = study.load.body_weight and not study.has_own_muscles
        weight = "and the upper body's weight" if weighed else "alone, without body weight"
        sentences.append(f"Joint moments were computed from {source} {weight}.")
    if study.signal.low_pass_hz and (fitted or not held):
        sentences.append("Loads passed through the same low-pass filter as the EMG.")
    return sentences


def _anatomy(study: Study, analysis: Analysis) -> str:
    if file := analysis.trials[0]["unit_moment"].attrs.get(LIMB):
        if not file.lower().endswith(".osim"):
            return "Muscle areas and moment arms were taken from a table."
        return (
            "Moment arms and passive forces came from an OpenSim model, and each muscle's area was "
            f"its maximal force over {study.anatomy.max_stress_n_cm2:g} N/cm²."
        )
    if analysis.anatomy is None:
        return f"Unit moments were taken from the table {study.anatomy.unit_moments}."
    name = analysis.anatomy.attrs["name"]
    if name.startswith("person: "):
        return f"The spine model was that expected of the person ({name.partition(': ')[2]})."
    return f"The spine model was: {name}."
