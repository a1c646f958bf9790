"""The part of a comparison's page on latencies, flexion–relaxation, phases, sums and ratios."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from normalisation.data.wording import capital, join_words
from normalisation.outcomes.differences import CANNOT_TELL, DIFFERS
from normalisation.report.findings import Conclusion, differences_for_reading, forest_figures
from normalisation.report.muscles import by_muscle, channel_labels, in_sentence
from normalisation.report.page import render
from normalisation.study.model import Study
from normalisation.visit.analysis.findings import Findings
from normalisation.visit.analysis.further import ANY_METHOD

QUESTION = "Do the study's other outcomes differ?"
_MOST_LINES = 4
_WORDS = {
    "latency_s": "latency",
    "flexion_over_relaxed": "EMG in bending over that in full flexion",
    "extension_over_relaxed": "EMG in rising over that in full flexion",
}


def further_conclusion(study: Study, further: Findings) -> Conclusion:
    """Which of these outcomes differ, since the main answer is about the chosen outcome alone."""
    found = further.differences[further.differences["answer"] == DIFFERS]
    labels, lines = channel_labels(study.channels, found["channel"]), []
    higher = np.where(found["difference"] > 0, "higher", "lower")
    keys = ["measure", "contrast", "task", "method", "way"]
    for (measure, contrast, task, method, way), own in found.assign(way=higher).groupby(
        keys, sort=False
    ):
        muscles = join_words(
            in_sentence(labels[name]) for name in own["channel"] if name != measure
        )
        under = "whatever the normalisation" if method == ANY_METHOD else f"under {method}"
        lines.append(
            f"{contrast}{f', in {task}' * bool(task)}: {_WORDS.get(measure, measure)} is {way}"
            f"{f' in {muscles}' * bool(muscles)}, {under}."
        )
    lines[_MOST_LINES:] = ["further_differences.csv has more."] * (len(lines) > _MOST_LINES)
    if is_doubtful := bool((found["flagged_percent"] > 0).any()):
        lines.append("Some of the values behind this are doubtful.")
    named = join_words(_WORDS.get(measure, measure) for measure in found["measure"].unique())
    return Conclusion(
        f"There is a difference beyond chance in {named}.", lines, "caution" * is_doubtful
    )


def further_figures(study: Study, further: Findings) -> list[tuple[Figure, str]]:
    """The clearest difference of each measure that has one."""
    figures = []
    for measure, own in further.differences.groupby("measure", sort=False):
        if own["differs"].any():
            best = own.loc[own["p"][own["differs"]].idxmin()]
            own = own[(own["contrast"] == best["contrast"]) & (own["task"] == best["task"])]
            named = own["channel"].replace(channel_labels(study.channels, own["channel"]))
            ((figure, caption),) = forest_figures(own.assign(channel=named), study.simulated)
            figures.append(
                (figure, f"{capital(_WORDS.get(str(measure), str(measure)))}. {caption}")
            )
    return figures


def further_section(study: Study, further: Findings, told: Sequence[str]) -> str:
    """Each measure's differences as HTML, without the messages that the page has `told` already."""
    measures = []
    for measure, own in further.differences.groupby("measure", sort=False):
        table = differences_for_reading(own)
        table = by_muscle(table, channel_labels(study.channels, table["Channel"]))
        differs, untold = ((own["answer"] == each).to_numpy() for each in (DIFFERS, CANNOT_TELL))
        title = capital(_WORDS.get(str(measure), str(measure)))
        measures.append((title, table[differs], int(untold.sum()), table))
    messages = [each for each in further.messages if not each.endswith(tuple(told))]
    return render("further.html", measures=measures, messages=messages) if measures else ""
