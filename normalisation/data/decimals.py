"""Numbers as the text of "%.7g", a whole array at a time, which is several times quicker."""

from functools import cache
from typing import NamedTuple

import numpy as np

_WORD = np.dtype("<u8")  # eight letters, the first in the lowest byte
_ZEROS = int.from_bytes(b"0" * 8)  # a digit has all the bits of "0"
_EXPONENTS = range(-4, 6)  # of the numbers that are written here; Python writes the others
_SCALES = np.array([10.0 ** (6 - exponent) for exponent in _EXPONENTS])
_FRACTION_BITS = 52  # of a double; the bits above them hold its power of two


class _Tables(NamedTuple):
    """Pieces of text, and where to look for them. Exponents count from the lowest."""

    lowest: np.ndarray  # by power of two: the exponent of the numbers that begin it
    raised_at: np.ndarray  # by power of two: the number from which the exponent is one more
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
    size, tables = np.abs(values, dtype=float), _tables()
    size[~(size < 1e6)] = 0  # or NaN
    binary = size.view(np.int64) >> _FRACTION_BITS
    exponent = _at(tables.lowest, binary) + (size >= _at(tables.raised_at, binary))
    scaled = size * _at(_SCALES, exponent)
    rounded = np.rint(scaled)
    # Python writes what lies out of range, or so near a tie that the product's rounding matters.
    usual = (np.abs(scaled - rounded) < 0.4999) & (scaled >= 1e6) & (rounded < 1e7)
    number = rounded.astype(np.intp)
    first = number // 10**4
    last = number - first * 10**4
    first[last == 0] += 10**3
    digits = _at(tables.firsts, first) | _at(tables.lasts, last)
    whole = _at(tables.wholes, exponent)
    fraction = digits & ~whole
    point = _at(tables.points, exponent)
    point[fraction == 0] = 0
    words = np.empty((values.size, 2), _WORD)
    exponent[values < 0] += len(_EXPONENTS)
    words[:, 0] = _at(tables.heads, exponent)
    words[:, 1] = (digits | _ZEROS) & whole | point | fraction << 8
    others = np.flatnonzero(~usual)
    texts = [f",{each:.7g}" if each == each else "," for each in values[others].tolist()]
    words.view("S16")[others, 0] = texts
    return words.view(np.uint8)


def _at(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    return table.take(places, mode="clip")  # quicker than indexing, which checks the range


@cache
def _tables() -> _Tables:
    tens = 10.0 ** np.array(_EXPONENTS[1:])
    lowest = np.searchsorted(tens, np.ldexp(1.0, np.arange(-1023, 1024)), "right")
    starts = [b"0." + b"0" * (-1 - each) if each < 0 else b"" for each in _EXPONENTS]
    return _Tables(
        lowest,
        np.append(tens, np.inf)[lowest],
        _words([b"," + sign + start for sign in (b"", b"-") for start in starts]),
        np.concatenate([_words([b"%03d" % each for each in range(10**3)]), _trimmed(3)]),
        _trimmed(4) << 3 * 8,
        _words([b"\xff" * (each + 1) for each in _EXPONENTS]),
        _words([b"\0" * (each + 1) + b"." * (each >= 0) for each in _EXPONENTS]),
    )


def _words(texts: list[bytes]) -> np.ndarray:
    return np.array(texts, "S8").view(_WORD)


def _trimmed(count: int) -> np.ndarray:
    """Every number of `count` digits as a word, without the zeros at its end."""
    numbers, words = np.arange(10**count, dtype=_WORD), np.zeros(10**count, _WORD)
    for at in range(count):
        left = numbers % 10 ** (count - at)
        words |= (left // 10 ** (count - at - 1) + ord("0")) * (left > 0) << 8 * at
    return words
