"""Round numbers along an axis."""

import math

from normalisation.report.charts.model import Axis


def ticks_of(axis: Axis, limits: tuple[float, float], most: int) -> dict[float, str]:
    """The axis's own ticks, or at most about `most` round ones, as labels by place.

    >>> list(ticks_of(Axis(), (-0.01, 0.32), 4).values())
    ['0', '0.1', '0.2', '0.3']
    >>> list(ticks_of(Axis(log=True), (8, 300), 9).values())
    ['10', '20', '50', '100', '200']
    """
    if axis.ticks is not None:
        return dict(axis.ticks)
    low, high = sorted(limits)
    places = _logarithmic(low, high) if axis.log else _even(low, high, most)
    return {place: f"{place:.10g}".replace("-", "\N{MINUS SIGN}", place < 0) for place in places}


def _even(low: float, high: float, most: int) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    chosen: list[float] = []
    for step in (power, 2 * power, 5 * power, 10 * power):
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(counts) < 2 and chosen:  # one number is no scale
            break
        chosen = [count * step for count in counts]
        if len(chosen) <= most:
            break
    return chosen


def _logarithmic(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = (1, 2, 5) if high / low < 1e3 else (1,)
    places = (step * 10.0**power for power in powers[:: len(powers) // 10 + 1] for step in steps)
    return [place for place in places if low <= place <= high]
