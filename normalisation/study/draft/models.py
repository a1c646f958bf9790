"""Each person's OpenSim model, and the muscles and coordinates that a draft takes from it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from normalisation.study.channel_names import meaning_of, words_of
from normalisation.study.draft.files import PassedOver
from normalisation.study.draft.joints import MOMENTS, POSTURE
from normalisation.study.draft.remarks import listed
from normalisation.study.draft.survey import Survey
from normalisation.study.model_names import propose_muscles
from normalisation.study.path_labels import label_of
from normalisation.study.schema import UNFILLED
from normalisation.study.suggestions import Document
from spinemodel.anatomy.osim_outline import Outline, read_outline
from spinemodel.errors import ModelError

Partners = Sequence[Mapping[str, list[Survey]]]


class Models(NamedTuple):
    """Each subject's model, or "?"; the outlines of all that may be meant; and remarks."""

    files: dict[str, str]
    outlines: list[Outline]
    remarks: list[str]


def read_models(folder: Path, files: Sequence[Path]) -> tuple[dict[Path, Outline], PassedOver]:
    """The models that have muscles, by their path from `folder`, and the others with the cause."""
    outlines, passed = {}, []
    for file in files:
        own = file.relative_to(folder)
        try:
            outline = read_outline(file)
        except ModelError as error:
            passed.append((own.as_posix(), error.cause.removeprefix(f"{file}: ")))
            continue
        if outline.muscles:
            outlines[own] = outline
        else:
            passed.append((own.as_posix(), "This model has no muscles."))
    return outlines, passed


def choose_models(
    outlines: Mapping[Path, Outline],
    recordings: Sequence[Survey],
    subjects: Sequence[str],
    partners: Partners,
) -> Models | None:
    """The people's models; None unless they can give these recordings' gains."""
    meanings = [meaning_of(name, each.emg) for each in recordings for name in each.emg]
    # The trunk's electrodes belong to our own spine, whichever model gave the moments.
    if 2 * sum(bool(each.site or each.drives) for each in meanings) >= len(meanings):
        return None
    measured = _measured(partners)
    usable = {file: each for file, each in outlines.items() if measured & set(each.coordinates)}
    if not usable:
        return None
    fitting: dict[str, dict[Path, None]] = defaultdict(dict)
    for recording, subject in zip(recordings, subjects, strict=True):
        fitting[subject] |= dict.fromkeys(_nearest(usable, recording.file, subject, subjects))
    names = {subject: [file.as_posix() for file in own] for subject, own in fitting.items()}
    files = {subject: own[0] if len(own) == 1 else UNFILLED for subject, own in names.items()}
    chosen = [file for file in files.values() if file != UNFILLED]
    lists = {
        "Choose in subjects.csv between models that fit one person": [
            " or ".join(own) for own in names.values() if len(own) > 1
        ],
        "No model was found for": [subject for subject, own in names.items() if not own],
        "These models serve several people, but each person needs one scaled to them": [
            file for file in chosen if chosen.count(file) > 1
        ],
    }
    meant = [usable[file] for own in fitting.values() for file in own] or list(usable.values())
    return Models(files, meant, [line for each in lists.items() for line in listed(*each)])


def model_tables(
    channels: Sequence[str], models: Models, partners: Partners
) -> tuple[Document, list[str]]:
    """`[channels]` and `[load]` for these models, and the questions that are left."""
    first = models.outlines[0]
    shared = [name for name in first.muscles if all(name in x.muscles for x in models.outlines)]
    proposals = propose_muscles(channels, shared)
    driven = [muscle for each in proposals.values() for muscle in each.drives]
    crossed = [model.crossed(driven) for model in models.outlines]
    turning = [name for name in crossed[0] if all(name in each for each in crossed)]
    measured = _measured(partners)
    joints = [name for name in turning if name in measured]
    tables = {
        "channels": {name: {"drives": list(x.drives) or UNFILLED} for name, x in proposals.items()},
        "load": {"joints": joints or UNFILLED},
    }
    remarks = [
        f'The muscles of "{name}" are "?". {each.question}'
        for name, each in proposals.items()
        if each.question
    ]
    if remarks:
        remarks += listed("The model's muscles", shared, len(shared))
        remarks.append("Once they are filled in, see that [load] joints has what they cross.")
    lacking = [name for name in turning if name not in measured]
    return tables, remarks + listed("Left out for want of their moments", lacking, 10)


def _measured(partners: Partners) -> set[str]:
    """The coordinates that have a moment in some trial that also has its angles."""
    files = (each for own in partners if POSTURE in own for each in own.get(MOMENTS, ()))
    return {name for each in files for name in each.coordinates}


def _nearest(
    models: Mapping[Path, Outline], recording: Path, subject: str, subjects: Sequence[str]
) -> list[Path]:
    """The models that may be this recording's: theirs by name, then scaled, then closest."""

    def names(file: Path, code: str) -> bool:
        words = " ".join(words_of(file.with_suffix("").as_posix()))
        return bool(code) and f" {' '.join(words_of(code))} " in f" {words} "

    def is_anothers(file: Path) -> bool:
        has_code = len(set(subjects)) > 1 and label_of(file.with_suffix("").parts).subject
        return bool(has_code) or any(names(file, code) for code in set(subjects))

    ranks = {
        file: (
            names(file, subject),
            outline.is_scaled is not False,
            len(set(file.parents) & set(recording.parents)),
        )
        for file, outline in models.items()
        if names(file, subject) or not is_anothers(file)
    }
    return [file for file, rank in ranks.items() if rank == max(ranks.values())]
