"""What each file of a result holds, the important ones first."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from normalisation.data.wording import capital
from normalisation.report.figure_files import CAPTION_WORDS, KINDS

_MAIN = {
    "report.html": "The report, to keep or send",
    "summary.xlsx": "For Excel: a row for each person, with every column explained",
    "gains.csv": "Each muscle's gain, with its interval",
    "sides.csv": "Left against right for each muscle, with its interval",
    "summary.csv": "The size of the EMG in each trial and muscle",
    "muscles.csv": "The force of each muscle of the model",
    "spine_loads.csv": "Each trial's load on the spine, against the limits",
    "advice.csv": "Which method suits which question",
    "left_right.csv": "Left against right under each method",
    "differences.csv": "The difference between groups or sessions under each method",
    "deviation.csv": "How far each muscle's pattern is from the standard",
    "profiles.csv": "Each muscle's mean EMG over the gait cycle",
    "symmetry.csv": "How alike the legs are in each muscle and movement",
    "change.csv": "How that changed from one visit to the next",
    "conduction.csv": "The conduction velocity in each effort",
    "reliability.csv": "How well each measure repeats, and the smallest real change",
    "sample_size.csv": "How many people a study would need",
    "methods.txt": "A methods paragraph for a paper",
    "failed.csv": "Who has no result, and why",
}
_MORE = {
    "summary_wide.csv": "A row for each person, for SPSS or JASP",
    "cohort.csv": "Each group's mean and spread",
    "factors.csv": "What each channel's EMG was multiplied by",
    "fit.csv": "How well the EMG gives the measured load in each trial",
    "synergists.csv": "How muscles with one job share it",
    "active.csv": "As summary.csv, but only while the muscles are at work",
    "ratios.csv": "Left over right in each trial",
    "repetitions.csv": "Each repetition or stride that was found",
    "strides.csv": "Each stride, and whether it was used",
    "curves.csv": "Each person's mean curve over a repetition or stride",
    "group_curves.csv": "Each group's mean curve",
    "healthy_curves.csv": "The controls' curves",
    "legs.csv": "Each leg's repetitions, maximum and onset",
    "norms.csv": "The norms that the controls gave",
    "poses.csv": "The joint angles of each held pose",
    "co_contraction.csv": "How much two muscles work at once",
    "median_frequency.csv": "The fall in frequency that shows fatigue",
    "onsets.csv": "When each muscle comes on after a trigger",
    "phases.csv": "The size of the EMG in each phase of a movement",
    "flexion_relaxation.csv": "Whether the back relaxes in a full bend",
    "combined.csv": "Your sums and ratios of muscles",
    "outcome.csv": "The values that were compared",
    "further_outcomes.csv": "The other measures that were compared",
    "further_differences.csv": "The differences in those measures",
    "variance.csv": "How much people differ under each method",
    "f_tests.csv": "Whether those spreads differ between methods",
    "cv.csv": "That spread for each muscle, in per cent",
    "repeatability.csv": "How well each method repeats",
    "max_stress.csv": "The muscle stress in the maximal efforts",
    "activity.csv": "Each muscle's activity at each level of load",
    "left_out.csv": "Which methods somebody's trials did not allow, and why",
    "standard.nc": "The gait standard, to use in another study",
    "norms.nc": "The norms, to use in another study",
    "results.nc": "Every number, for Python",
    "SIMULATED.txt": "Says that these results are simulated",
}
_FOLDERS = {
    "normalised": "Each trial's normalised EMG over time",
    "loads": "Each trial's load on the spine over time",
    "forces": "Each trial's muscle forces over time",
    "kept": "Earlier files that a run set aside",
}


def _title(stem: str) -> str:
    """A figure's name holds any person's code, and the first words of its caption."""
    whose, _, caption = stem.rpartition(".")
    words = caption.split("_")
    title = " ".join(words) + "…" * (len(words) >= CAPTION_WORDS)
    return f"{whose}: {title}" if whose else capital(title)


def contents(files: Iterable[str]) -> dict[str, Any]:
    """A result's `main` files, its `more` files, its `folders` and its `figures`, described."""
    top, folders = set(), defaultdict(list)
    figures: dict[str, dict[str, str]] = defaultdict(dict)
    for file in files:
        folder, _, name = file.partition("/")
        stem, _, kind = name.rpartition(".")
        if folder == "figures" and kind in KINDS:
            figures[stem][kind] = file
        elif name:
            folders[folder].append(file)
        else:
            top.add(file)
    known = _MAIN | _MORE
    return {
        "main": [(file, about) for file, about in _MAIN.items() if file in top],
        "more": [(file, about) for file, about in _MORE.items() if file in top]
        + [(file, "") for file in sorted(top - known.keys())],
        "folders": [(_FOLDERS.get(folder, folder), own) for folder, own in folders.items()],
        # The whole study's figures come before each person's, whose names start with a code.
        "figures": [
            (_title(stem), figures[stem]) for stem in sorted(figures, key=lambda stem: "." in stem)
        ],
    }
