"""What we tell a user when their input cannot be used."""

import difflib
from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, NamedTuple


class Place(NamedTuple):
    """A cell of a table, or a key of the settings, in a form that a program can find again.

    >>> print(Place(3, "mass_kg"), Place(table="channels", key=("RLE", "side")), sep="; ")
    line 3, column "mass_kg"; [channels], RLE.side
    """

    line: int | None = None
    column: str = ""
    table: str = ""
    key: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts = (
            f"line {self.line}" if self.line else "",
            self.column and f'column "{self.column}"',
            self.table and f"[{self.table}]",
            ".".join(self.key),
        )
        return ", ".join(filter(None, parts))


class InputError(ValueError):
    """Input that cannot be used, with its cause, its remedy and where it was found.

    Parameters
    ----------
    cause
        What is wrong, as a sentence.
    remedy
        What to do about it, as a sentence.
    file
        The file that holds the fault, if there is one.
    place
        Where in that file, such as "line 3".
    setting
        The key of `study.toml` that the remedy names, such as "signal.preset", if there is one.

    Examples
    --------
    >>> print(InputError("It is empty.", "Export it again.", file="a.csv", place="line 3"))
    a.csv, line 3: It is empty. Export it again.
    """

    def __init__(
        self,
        cause: str,
        remedy: str,
        file: str | PathLike[str] | None = None,
        place: str | Place | None = None,
        *,
        setting: str = "",
    ) -> None:
        self.cause, self.remedy, self.file, self.setting = cause, remedy, file, setting
        self.place = None if place is None else str(place)
        super().__init__(cause, remedy, file, self.place)
        self.where = place if isinstance(place, Place) else None
        self._listed: tuple[InputError, ...] = ()

    @property
    def faults(self) -> tuple["InputError", ...]:
        """Each single fault that this error reports."""
        return self._listed or (self,)

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        what = f"{self.cause} {self.remedy}".strip()
        return f"{where}: {what}" if where else what

    def in_file(self, file: str | PathLike[str]) -> "InputError":
        """The same error, naming `file` unless it names one already.

        Parameters
        ----------
        file
            The file in which the fault was found.
        """
        named = InputError(self.cause, self.remedy, self.file or file, self.where or self.place)
        named.setting = self.setting
        named._listed = tuple(each.in_file(file) for each in self._listed)
        return named


class RunError(RuntimeError):
    """No visit gave a result, through no fault of the input."""


class DataWarning(UserWarning):
    """Something was filled, left out or assumed. The text is also kept in the data's notes."""


def gathered(message: str, faults: Iterable[InputError]) -> InputError:
    """One error that tells of several faults, and keeps each."""
    error = InputError(message, "")
    error._listed = tuple(single for each in faults for single in each.faults)
    return error


def raise_all(faults: Sequence[InputError]) -> None:
    """Raise every fault at once, so that a user can mend them in one go."""
    faults = [single for each in faults for single in each.faults]
    if len(faults) == 1:
        raise faults[0]
    if faults:
        listed = "\n".join(f"- {fault}" for fault in faults)
        raise gathered(f"{len(faults)} problems were found:\n{listed}", faults)


def suggest(wrong: Any, allowed: Iterable[Any], most: int = 30) -> str:
    """A remedy that offers the nearest allowed value and lists the rest.

    >>> suggest("extention", ["extension", "flexion"])
    'Did you mean "extension"? The choices are: extension, flexion.'
    """
    choices = [str(choice) for choice in allowed]
    folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(str(wrong).casefold(), folded, n=1, cutoff=0.5)
    offer = f'Did you mean "{folded[near[0]]}"? ' if near else ""
    more = f" and {len(choices) - most} more" if len(choices) > most else ""
    return f"{offer}The choices are: {', '.join(choices[:most]) or 'none'}{more}."
