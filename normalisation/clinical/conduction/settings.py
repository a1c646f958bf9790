"""The electrodes and the window of a conduction velocity: the `[conduction]` table of a study."""

import re
from collections.abc import Sequence
from typing import Any

from pydantic import Field, field_validator

from normalisation.data.errors import InputError
from normalisation.data.settings import Settings, fold_key

LEAST_R = 0.80
TRAVELLING_R = 0.70  # enough to follow the waves from pair to pair, or from epoch to epoch
PLAUSIBLE_M_S = (2.0, 13.0)

# OT Bioelettronica's 13 × 5 grids name themselves and their spacing, and number their electrodes
# up one column and down the next, after a missing corner.
_OTB_GRID = re.compile(r"^(?!.*[Dd]ecomposition).*GR(\d\d)MM1305\D*\(\d+\)$")
_OTB_COLUMNS = ((1, 12), (25, 13), (26, 38), (51, 39), (52, 64))


class ConductionSettings(Settings):
    """`channels` holds a list for each column of electrodes, in their order along the fibres."""

    channels: tuple[tuple[str, ...], ...] = ()
    spacing_mm: float | None = Field(None, gt=0)
    differential: bool = False
    window_s: float | None = Field(None, ge=0.1)

    @field_validator("channels", mode="before")
    @classmethod
    def _as_columns(cls, given: Any) -> Any:
        if isinstance(given, str):
            given = [column.split(",") for column in given.split(";")]
        if not isinstance(given, Sequence) or not given:
            return given
        nested = all(isinstance(each, list | tuple) for each in given)
        return [[str(name) for name in column] for column in (given if nested else [given])]

    @field_validator("spacing_mm")
    @classmethod
    def _in_millimetres(cls, spacing_mm: float | None) -> float | None:
        if spacing_mm is not None and not 1 <= spacing_mm <= 50:
            raise ValueError(
                f"Electrodes {spacing_mm:g} mm apart cannot measure conduction. Give the distance "
                "from one to the next in millimetres, between 1 and 50."
            )
        return spacing_mm


def with_layout(settings: ConductionSettings, names: Sequence[str]) -> ConductionSettings:
    """The settings with numbers and ranges turned into a file's `names`, and a known grid found."""
    grid = [name for name in names if _OTB_GRID.search(name)]
    columns = [_expand(column, names) for column in settings.channels]
    if not columns and len(grid) == 64:
        columns = [_expand([f"{first}-{last}"], grid) for first, last in _OTB_COLUMNS]
    if not columns:
        raise InputError(
            "The row of electrodes is not named.",
            "List them in their order along the fibres: --channels A,B,C,D, or channels under "
            "[conduction]. `spinegain inspect` shows the names.",
            setting="conduction.channels",
        )
    on_grid = _OTB_GRID.search(columns[0][0]) if columns[0] else None
    spacing_mm = settings.spacing_mm or (on_grid and float(on_grid[1]))
    if not spacing_mm:
        raise InputError(
            "The distance between the electrodes is not stated.",
            "Give it as --spacing-mm 5, or as spacing_mm under [conduction].",
            setting="conduction.spacing_mm",
        )
    fewest = 2 if settings.differential else 3
    if any(len(column) < fewest for column in columns):
        raise InputError(
            f"A velocity needs at least {fewest} channels in a row, and should have {fewest + 1}.",
            "List more of them; if each channel is already a difference of two electrodes, add "
            "--differential.",
            setting="conduction.channels",
        )
    listed = [fold_key(name) for column in columns for name in column]
    if twice := [name for name in listed if listed.count(name) > 1]:
        raise InputError(f'The channel "{twice[0]}" is listed twice.', "List each one once.")
    return settings.model_copy(update={"channels": tuple(columns), "spacing_mm": spacing_mm})


def _expand(column: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    """A word that is no channel's name may be a number or a range, such as 25-13."""
    known = {fold_key(name): name for name in names}
    expanded = []
    for word in column:
        span = re.fullmatch(r"(\d{1,6})(?:\s*[-–]\s*(\d{1,6}))?", word)
        if word in names or fold_key(word) in known or not span:
            expanded.append(word if word in names else known.get(fold_key(word), word))
            continue
        first, last = int(span[1]), int(span[2] or span[1])
        numbers = range(first, last + 1) if first <= last else range(first, last - 1, -1)
        # Where channels are called 1, 2, 3, a number is a name, wherever it stands in the file.
        if all(str(number) in known for number in numbers):
            expanded += [str(number) for number in numbers]
        elif min(first, last) >= 1 and max(first, last) <= len(names):
            expanded += [names[number - 1] for number in numbers]
        else:
            raise InputError(
                f'There is no channel "{word}".', f"Count the channels from 1 to {len(names)}."
            )
    return tuple(expanded)
