"""Numbers as the text of "%.7g", a whole array at a time, which is several times quicker."""

from functools import cache

import numpy as np

_WIDTH = 20  # a comma, a sign, six digits, a point and ten digits, in five words of four bytes
_POWERS = 10.0 ** np.arange(11)


def comma_cells(values: np.ndarray) -> np.ndarray:
    """A row of bytes for each value: a comma and its text, among zero bytes that mean nothing.

    >>> comma_cells(np.array([-0.25, np.nan, 1234.56789, 1e-9])).tobytes().replace(b"\\0", b"")
    b',-0.25,,1234.568,1e-09'
    """
    size = np.abs(values)
    usual = (size >= 1e-4) & (size < 999_999)
    size = np.where(usual, size, 1)
    places = 6 - np.floor(np.log10(size)).astype(np.intp).clip(-4, 5)
    scaled = size * _POWERS[places]
    digits = np.rint(scaled)
    # Beside a tie or a power of ten, the product's own rounding could decide a digit.
    usual &= (np.abs(scaled - digits) < 0.4999) & (scaled >= 1e6) & (scaled < 1e7)
    whole, fraction = _split((digits * _POWERS[10 - places]).astype(np.int64), 10**10)
    high, low = _split(whole, 10**4)
    first, rest = _split(fraction, 10**7)
    second, third = _split(rest, 10**3)
    heads, units, points, middles, tails = _words()
    words = np.empty((values.size, _WIDTH // 4), np.uint32)
    words[:, 0] = heads[high + 100 * (values < 0)]
    words[:, 1] = units[low + 10**4 * (high > 0)]
    words[:, 2] = points[first + 10**3 * (rest > 0)]
    words[:, 3] = middles[second + 10**4 * (third > 0)]
    words[:, 4] = tails[third]
    others = [f",{each:.7g}" if each == each else "," for each in values[~usual].tolist()]
    words.view(f"S{_WIDTH}")[~usual, 0] = others
    return words.view(np.uint8)


def _split(numbers: np.ndarray, unit: int) -> tuple[np.ndarray, np.ndarray]:
    above = numbers // unit
    return above, numbers - above * unit


@cache
def _words() -> list[np.ndarray]:
    """The text of each group of digits: without the zeros that may go, and then with them."""
    three, four = ([str(n).zfill(count) for n in range(10**count)] for count in (3, 4))
    tables = [
        [f",{sign}{n or ''}" for sign in ("", "-") for n in range(100)],
        [*map(str, range(10**4)), *four],
        [*(f".{text}".rstrip("0").rstrip(".") for text in three), *(f".{text}" for text in three)],
        [*(text.rstrip("0") for text in four), *four],
        [text.rstrip("0") for text in three],
    ]
    return [np.array(table, "S4").view(np.uint32) for table in tables]
