"""What each method's numbers mean, and the statuses whose own words need explaining."""

from collections.abc import Iterable

from normalisation.data.findings import read_status
from normalisation.gain import status

_SHAPE_ONLY = "That keeps timing and shape, but not how hard a muscle works."
_METHODS = {
    "gain": (
        "EMG-to-force gains",
        "Each channel gets a gain, which turns its EMG into how hard the muscle works. The gains "
        "come from efforts against a measured load, so they need no maximal effort.",
    ),
    "mvc": (
        "EMG as a share of a maximal contraction",
        "100 % is the most EMG that the muscle gave in the maximal efforts. If pain or fear held "
        "those back, every value is too high.",
    ),
    "submaximal": (
        "EMG as a share of that at a known load",
        "100 % is the muscle's EMG at one known load. A deficit that is also there at that load "
        "stays hidden.",
    ),
    "extrapolated-mvc": (
        "EMG as a share of an estimated maximum",
        "100 % is the EMG that the muscle would give at maximal force, if it kept rising as it did "
        "in lighter efforts.",
    ),
    "reference-task": (
        "EMG as a share of that in a reference task",
        "100 % is the muscle's EMG in a held pose. A deficit that is also there in that pose stays "
        "hidden.",
    ),
    "peak": (
        "EMG as a share of one peak that all tasks share",
        "100 % is the muscle's highest EMG over all the visit's tasks together, so an easier task "
        f"stays below it. {_SHAPE_ONLY}",
    ),
    "mean": (
        "EMG as a share of one mean that all tasks share",
        f"100 % is the muscle's mean EMG over all the visit's tasks together. {_SHAPE_ONLY}",
    ),
    "m-wave": (
        "EMG as a share of the M-wave",
        "100 % is the muscle's largest response to stimulation of its nerve.",
    ),
    "profile": (
        "EMG scaled to a standard gait profile",
        f"Each muscle's walking EMG is scaled to the size of a standard pattern. {_SHAPE_ONLY}",
    ),
    "none": (
        "EMG without normalisation",
        "The EMG is as measured. Its size also depends on skin, fat and electrodes, so do not "
        "compare it between people, muscles or days.",
    ),
}
_GLOSSES = {
    status.BAND_ACTIVE: "left and right came out more unequal than this method allows",
    status.AT_ZERO: "not measured, which does not mean weak",
}


def method_title(method: str) -> str:
    return _METHODS[method][0] if method in _METHODS else f"EMG normalised by {method}"


def method_meaning(method: str) -> str:
    """How to read the method's numbers; nothing for a user's own method."""
    return _METHODS[method][1] if method in _METHODS else ""


def status_words(kinds: Iterable[str] | str) -> str:
    """Kinds of finding, or a table's status, with plain words after any term of the method.

    >>> status_words(["stuck at zero", "clipped"])
    'stuck at zero (not measured, which does not mean weak); clipped'
    """
    if isinstance(kinds, str):
        kinds = [each.kind for each in read_status(kinds)] or [kinds]
    glossed = (f"{kind} ({_GLOSSES[kind]})" if kind in _GLOSSES else kind for kind in kinds)
    return "; ".join(glossed).replace("^2", "²")
