"""A visit's trials laid end to end, and the plot of their EMG."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from normalisation.data.errors import InputError
from normalisation.data.findings import FAULT, findings_of
from normalisation.data.stored_arrays import stored_trials
from normalisation.data.trials import is_simulated
from normalisation.data.wording import capital
from normalisation.gain.names import Names
from normalisation.report.figures import drawn
from normalisation.report.lanes import add_lanes, shade_lane, thinned
from normalisation.report.style import BLUE, INK, ORANGE, RED
from normalisation.report.text import emg_words

_MOST_LANES = 24
_MOST_NUMBERS = 32
_MOST_ROLES = 6
_SIDES = {"right": BLUE, "left": ORANGE}


class _Fault(NamedTuple):
    issue: str
    channel: str
    span: tuple[float, float]


class Timeline:
    """Trials, each with its number, on one clock."""

    def __init__(self, numbered: Iterable[tuple[int, xr.Dataset]]) -> None:
        self.numbers, self.trials = zip(*numbered, strict=True)
        self.simulated = is_simulated(self.trials[0])
        self.times = [trial["time"].values for trial in self.trials]
        # A lone trial keeps its own clock, unless that counts from 1970, which no axis can label.
        start = self.times[0][0] * (len(self.times) == 1 and self.times[0][0] < 1e4)
        self.edges = np.cumsum([start, *(time[-1] - time[0] for time in self.times)])
        self.shifts = self.edges[:-1] - [time[0] for time in self.times]

    @classmethod
    def of(cls, trials: "Trials", name: str, remedy: str) -> Self:
        """Those of a public plot's `trials` that have the variable `name` over time."""
        if not (kept := [each for each in _numbered(trials) if name in each[1]]):
            raise InputError(f"There is no {name} to draw.", remedy)
        for _, trial in kept:
            extra = set(trial[name].dims) - {"channel", "joint", "axis", "time"}
            if "time" not in trial[name].coords or "time" not in trial[name].dims:
                raise InputError(f"The {name} has no time.", "Give it a `time` in seconds.")
            if extra:
                raise InputError(
                    f"The {name} also has the dimension {', '.join(sorted(map(str, extra)))}.",
                    "Choose one with .sel(), or pass a list with a trial for each.",
                )
        return cls(kept)

    def line(self, parts: Iterable[np.ndarray | None]) -> np.ndarray:
        """The x and y of one thin line through each trial's part, broken between the trials."""
        pieces, shares = [], np.diff(self.edges) / np.ptp(self.edges)
        for time, shift, share, part in zip(self.times, self.shifts, shares, parts, strict=True):
            if part is not None:
                pieces += [np.array(thinned(time + shift, part, share)), np.full((2, 1), np.nan)]
        return np.hstack(pieces)

    def lines(self, name: str, **labels: Sequence[str]) -> list[np.ndarray]:
        """A line of the variable `name` for each place, whose labels are given by dimension."""
        parts = []
        for trial in self.trials:
            index = [[*map(trial.get_index(dim).get_loc, own)] for dim, own in labels.items()]
            parts.append(trial[name].variable.transpose(*labels, "time").values[*index])
        return [self.line(own) for own in zip(*parts, strict=True)]

    def mark(self, ax: Axes) -> None:
        """Part the trials by rules, and number them along the x axis."""
        edges, whole_s = self.edges, np.ptp(self.edges)
        ax.set_xlim(edges[0], edges[-1])
        if len(self.trials) == 1:
            ax.set_xlabel(f"Time in trial {self.numbers[0]} (s)")
            return
        ax.vlines(
            edges[1:-1], 0, 1, "#d8dde3", lw=0.7, zorder=0, transform=ax.get_xaxis_transform()
        )
        # A short trial has no room for its number beside its neighbour's.
        ticks, last = {}, -np.inf
        for middle, number in zip((edges[1:] + edges[:-1]) / 2, self.numbers, strict=True):
            if middle - last >= whole_s / _MOST_NUMBERS:
                ticks[middle], last = str(number), middle
        ax.tick_params("x", bottom=False)
        ax.set_xticks(list(ticks), list(ticks.values()))
        ax.set_xlabel(f"Trial number{self._roles()} ({whole_s:.0f} s in all)")

    def _roles(self) -> str:
        """Which numbers have which role, as in ": 1–8 calibration, 9 task"."""
        runs, pairs = [], zip(self.numbers, self.trials, strict=True)
        for role, own in groupby(pairs, lambda pair: pair[1].attrs.get("role", "")):
            numbers = [str(number) for number, _ in own]
            runs.append(f"{'–'.join(dict.fromkeys([numbers[0], numbers[-1]]))} {role}")
        return f": {', '.join(runs)}".rstrip() * (len(runs) <= _MOST_ROLES)


Trial = xr.Dataset | xr.DataArray
Trials = Trial | Sequence[Trial] | xr.DataTree | Timeline


def _numbered(trials: Trials) -> Iterator[tuple[int, xr.Dataset]]:
    if isinstance(trials, Timeline):
        yield from zip(trials.numbers, trials.trials, strict=True)
    elif isinstance(trials, xr.DataTree):
        yield from enumerate(stored_trials(trials), 1)
    else:
        for number, trial in enumerate(trials if isinstance(trials, Sequence) else [trials], 1):
            if isinstance(trial, xr.DataArray):
                trial = xr.Dataset({"envelope": _with_channels(trial)}, attrs=trial.attrs)
            if not isinstance(trial, xr.Dataset):
                raise InputError(
                    f"A plot needs labelled xarray data, but got a {type(trial).__name__}.",
                    "Pass a trial, a list of trials, or one of the visits of load_results().",
                )
            yield number, trial


def _with_channels(rows: xr.DataArray) -> xr.DataArray:
    """One channel that was selected, or channels without names, as any others."""
    if "channel" not in rows.dims:
        rows = xr.concat([rows], "channel", coords="all")
    return rows.assign_coords(channel=rows["channel"].values.astype(str))


def plot_envelopes(trials: Trials, name: str = "envelope", *, ax: Axes | None = None) -> Axes:
    """Draw each muscle's EMG over time, left and right together, with faults of the signal shaded.

    Parameters
    ----------
    trials
        An envelope (channel, time), normalised or not; a trial; a list of either, which are laid
        end to end; or one of the `visits` of `load_results`.
    name
        Which variable of a trial to draw. A stored visit also has "normalised".
    ax
        The matplotlib axes to draw on. The default is a new figure.

    Examples
    --------
    >>> coords = {"channel": ["VL"], "time": [0, 1, 2]}
    >>> plot_envelopes(xr.DataArray([[0, 0.2, 0]], coords, attrs={"units": "mV"})).get_ylabel()
    'EMG (mV)'
    """
    timeline = Timeline.of(trials, name, "Pass the result of envelope(), or name another variable.")
    return drawn(partial(_draw_envelopes, timeline, name), ax, timeline.simulated)


def _draw_envelopes(timeline: Timeline, name: str, *, ax: Axes) -> None:
    names = Names(timeline.trials[0])
    lines = dict(zip(names.channels, timeline.lines(name, channel=names.channels), strict=True))
    groups = _by_muscle(names)
    shown = groups[:_MOST_LANES]
    faults = [_faults(timeline, sides) for _, sides in shown]
    titles = [
        title + _fault_words(own, sides) for (title, sides), own in zip(shown, faults, strict=True)
    ]
    if len(groups) > len(shown):
        titles[0] += f" (the first {len(shown)} of {len(groups)} muscles are shown)"
    values = [np.hstack([lines[channel][1] for channel in sides]) for _, sides in shown]
    for row, lane in enumerate(add_lanes(ax, titles, values)):
        for channel, side in shown[row][1].items():
            ax.plot(
                *lines[channel], color=_SIDES.get(side, INK), lw=0.8, label=side, transform=lane
            )
        spans = [fault.span for fault in faults[row]]
        shade_lane(ax, row, spans, RED, "fault of the signal")
    ax.set_ylabel(emg_words(timeline.trials[0][name].attrs.get("units", "1")))
    timeline.mark(ax)


def _by_muscle(names: Names) -> list[tuple[str, dict[str, str]]]:
    """Each lane's title, and the side of each of its channels."""
    muscles, labels, lanes = dict[str, dict[str, str]](), names.labels(), []
    for channel, (side, muscle) in zip(names.channels, names.sites, strict=True):
        muscles.setdefault(muscle or channel, {})[channel] = side
    for muscle, sides in muscles.items():
        if sorted(sides.values()) == sorted(_SIDES):
            lanes.append((capital(muscle), sides))
        else:
            lanes += [(labels[channel], {channel: side}) for channel, side in sides.items()]
    return lanes


def _faults(timeline: Timeline, channels: Collection[str]) -> list[_Fault]:
    """The faults of these channels. One without a time spans its trial, if it is a fault."""
    faults = []
    for trial, time, shift in zip(timeline.trials, timeline.times, timeline.shifts, strict=True):
        for each in findings_of(trial):
            if each.start_s is None and each.severity != FAULT:
                continue
            start = time[0] if each.start_s is None else max(each.start_s, time[0])
            end = time[-1] if each.end_s is None else min(each.end_s, time[-1])
            if start <= end:
                span = start + shift, end + shift
                faults += [_Fault(each.kind, c, span) for c in each.channels if c in channels]
    return faults


def _fault_words(faults: Sequence[_Fault], sides: dict[str, str]) -> str:
    """As in " (shaded: gaps, clipped on the left)"."""
    words = []
    for issue in dict.fromkeys(fault.issue for fault in faults):
        own = {sides[fault.channel] for fault in faults if fault.issue == issue}
        words.append(issue if len(own) == len(sides) else f"{issue} on the {own.pop()}")
    return f" (shaded: {', '.join(words)})" * bool(words)
