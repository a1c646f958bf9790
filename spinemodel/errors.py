"""What we tell a user when the model cannot do what they ask."""

import difflib
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike


class ModelError(ValueError):
    """A request that the model cannot meet, with its cause and its remedy.

    Parameters
    ----------
    cause
        What is wrong, as a whole sentence.
    remedy
        What the user can do about it, as a whole sentence.
    """

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}"


def require_choice(what: str, value: object, allowed: Iterable[str]) -> None:
    """Refuse a name that is not allowed, offering the nearest one."""
    choices = list(allowed)
    if value not in choices:
        near = difflib.get_close_matches(str(value), choices, n=1)
        offer = f'Did you mean "{near[0]}"? ' if near else ""
        raise ModelError(
            f'"{value}" is not a known {what}.', f"{offer}The choices are: {', '.join(choices)}."
        )


def require_range(name: str, value: ArrayLike, low: float, high: float) -> None:
    """Refuse a number outside its range, which most often means a wrong unit."""
    values = np.asarray(value)
    if (outside := values[~((low <= values) & (values <= high))]).size:
        raise ModelError(
            f"{name} is {outside[0]:g}, outside the range {low:g} to {high:g}.",
            "Check the number and its unit.",
        )
