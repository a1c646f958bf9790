"""Numbers as the text of "%.7g", a whole array at a time, which is several times quicker."""

from functools import cache
from typing import NamedTuple

import numpy as np

_WORD = np.dtype("<u8")  # eight letters, the first in the lowest byte
_ZEROS = int.from_bytes(b"0" * 8)  # a digit has all the bits of "0"
_EXPONENTS = range(-4, 6)  # of the numbers that are written here; Python writes the others
_SCALES = np.array([10.0 ** (6 - exponent) for exponent in _EXPONENTS])


class _Tables(NamedTuple):
    """Pieces of text. Those by exponent start at the lowest."""

    heads: np.ndarray  # by exponent, then likewise if negative: the comma, sign and any "0.00"
    firsts: np.ndarray  # three digits; then likewise without the zeros at their end
    lasts: np.ndarray  # the other four digits, without the zeros at their end
    wholes: np.ndarray  # by exponent: a mask of the digits before the point
    points: np.ndarray  # by exponent: the point in its place, unless the head has it


def comma_cells(values: np.ndarray) -> np.ndarray:
    """A row of bytes for each value: a comma and its text, among zero bytes that mean nothing.

    >>> comma_cells(np.array([-0.25, np.nan, 1234.56789, 1e-9])).tobytes().replace(b"\\0", b"")
    b',-0.25,,1234.568,1e-09'
    """
    size, tables = np.abs(values), _tables()
    usual = (size >= 1e-4) & (size < 999_999)
    size[~usual] = 1
    logarithm = np.log10(size.astype(np.float32)).clip(_EXPONENTS[0], _EXPONENTS[-1])
    exponent = (logarithm - _EXPONENTS[0]).astype(np.intp)
    scaled = size * _at(_SCALES, exponent)
    rounded = np.rint(scaled)
    # Beside a tie or a power of ten, the rounding of the product or the logarithm could matter.
    usual &= (np.abs(scaled - rounded) < 0.4999) & (scaled >= 1e6) & (rounded < 1e7)
    number = rounded.astype(np.int32)
    first = number // 10**4
    last = number - first * 10**4
    digits = _at(tables.firsts, first + 10**3 * (last == 0)) | _at(tables.lasts, last)
    whole = _at(tables.wholes, exponent)
    fraction = digits & ~whole
    words = np.empty((values.size, 2), _WORD)
    words[:, 0] = _at(tables.heads, exponent + len(_EXPONENTS) * (values < 0))
    words[:, 1] = (
        (digits | _ZEROS) & whole | _at(tables.points, exponent) * (fraction > 0) | fraction << 8
    )
    others = np.flatnonzero(~usual)
    texts = [f",{each:.7g}" if each == each else "," for each in values[others].tolist()]
    words.view("S16")[others, 0] = texts
    return words.view(np.uint8)


def _at(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    return table.take(places, mode="clip")  # quicker than indexing, which checks the range


@cache
def _tables() -> _Tables:
    starts = [b"0." + b"0" * (-1 - each) if each < 0 else b"" for each in _EXPONENTS]
    three = [b"%03d" % each for each in range(10**3)]
    texts = (
        [b"," + sign + start for sign in (b"", b"-") for start in starts],
        [*three, *(text.rstrip(b"0") for text in three)],
        [(b"\0\0\0%04d" % each).rstrip(b"0") for each in range(10**4)],
        [b"\xff" * (each + 1) for each in _EXPONENTS],
        [b"\0" * (each + 1) + b"." * (each >= 0) for each in _EXPONENTS],
    )
    return _Tables(*(np.array(each, "S8").view(_WORD) for each in texts))
