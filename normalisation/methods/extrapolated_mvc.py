"""An MVC that nobody has to give: the EMG–force line, followed out to the maximal force."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.factors import with_remarks
from normalisation.data.findings import FAULT, LIMIT, Finding
from normalisation.data.settings import fold_key
from normalisation.data.trials import MAXIMAL_ROLES, with_role
from normalisation.data.units import conversion
from normalisation.events.holds import BRIEF_S, highest_window, window_samples
from normalisation.methods.activity import (
    EXCEEDED,
    exceeding,
    highest_activity,
    is_exceeded,
    near_rest,
    only_antagonist,
)
from normalisation.methods.reference import (
    WORKING_ROLES,
    Faults,
    TaskSettings,
    largest,
    load_of,
    percent_of,
    task_of,
    trials_of,
)
from normalisation.methods.repetitions import effort_repetitions, measure, whole_repetitions
from normalisation.reliability.tables import centred, divide, mean_of, sum_of_squares
from normalisation.signal.rows import rows_of

_NAME = "extrapolated-mvc"
_MAXIMUM_WINDOW_S = 0.5
_HOLD_WINDOW_S = 2.0
# Under this share of the highest load the envelope is mostly noise, which flattens the line.
LOWEST_SHARE = 0.1
_LEAST_SPAN = 0.25
_LEAST_R_SQUARED = 0.7
_LEAST_REACH = 0.1
_LARGEST_MISMATCH = 1.25


def fit(
    trials: Sequence[xr.Dataset], settings: TaskSettings, anatomy: xr.Dataset | None = None
) -> xr.Dataset:
    """Each channel's highest line, at the maximal force of that line's task, is 100 %."""
    graded = graded_with_maximum(trials, settings)
    lines, notes = _lines(graded, trials)
    graded = [trial for trial in graded if task_of(trial) in lines["effort_task"].values]
    rising = lines["activity"].where(lines["slope"] > 0)
    best = lines.isel(effort=rising.fillna(-np.inf).argmax("effort"))
    reference = largest(rising, "effort")
    others = with_role(trials, *WORKING_ROLES, "reference")
    highest, warnings = exceeding(reference, highest_activity(others, _MAXIMUM_WINDOW_S))
    faults = _faults(best, reference, graded, trials) | {EXCEEDED: is_exceeded(highest)}
    factors = percent_of(reference, trials, "%MVC", _describe(lines), faults)
    factors = factors.assign(lines.data_vars).assign(
        reference_task=("channel", np.where(reference > 0, best["effort_task"], "")),
        task_peak_percent=highest,
    )
    reach = " to ".join(dict.fromkeys(f"{each:.0%}" for each in np.sort(lines["reach"])[[0, -1]]))
    finding = Finding(
        "extrapolated",
        LIMIT,
        f"The efforts reached {reach} of the maximum. The rest of each line is assumed. It "
        "overshoots a muscle that reaches its maximum early, and falls short of a late one.",
        spoils="nothing",
    )
    return with_remarks(factors, notes + warnings, [finding])


def graded_trials(trials: Sequence[xr.Dataset], tasks: Sequence[str] = ()) -> list[xr.Dataset]:
    """The trials that the lines are fitted to."""
    return trials_of(trials, ("calibration", "reference"), _NAME, tasks)


def graded_with_maximum(trials: Sequence[xr.Dataset], settings: TaskSettings) -> list[xr.Dataset]:
    """The graded trials, unless no task of theirs has a maximum to extrapolate to."""
    graded, maximal = graded_trials(trials, settings.tasks), with_role(trials, *MAXIMAL_ROLES)
    stated = [trial for trial in trials if {"maximum_n", "maximum_nm"} & set(trial.attrs)]
    if not set(map(task_of, graded)) & set(map(task_of, maximal + stated)):
        raise _no_line(["There is no maximal trial of a graded task, and no maximum_n."])
    return graded


def _no_line(reasons: Sequence[str]) -> InputError:
    return InputError(
        f"The {_NAME} method needs graded efforts and their maximum. {' '.join(reasons)}",
        'Record ramps or several loads, and add a "maximum" trial of the same task or state '
        "maximum_n in trials.csv.",
    )


def line_points(trials: Sequence[xr.Dataset]) -> xr.Dataset | None:
    """`load(point)` and `envelope(point, channel)` of one task; None if it has no known load."""
    found = [points for points in map(_points, trials) if points is not None]
    if not found:
        return None
    points = xr.concat(found, "point", data_vars="all", coords="minimal", compat="override")
    return points.isel(point=(points["load"] > LOWEST_SHARE * points["load"].max()).values)


def _points(trial: xr.Dataset) -> xr.Dataset | None:
    if (load := load_of(trial)) is not None:
        size, rows = window_samples(trial, BRIEF_S), np.vstack([load, rows_of(trial["envelope"])])
        count = load.size // size
        means = rows[:, : count * size].reshape(len(rows), count, size).mean(axis=-1)
        blocks = {"load": ("point", means[0]), "envelope": (("channel", "point"), means[1:])}
        return xr.Dataset(blocks, trial["channel"].coords, {"units": load.attrs["units"]})
    if "load_kg" not in trial.attrs:
        return None
    holds, _ = whole_repetitions(effort_repetitions(trial, _HOLD_WINDOW_S), _HOLD_WINDOW_S)
    if not holds:
        return None
    activity = measure(holds, _HOLD_WINDOW_S)["activity"].rename(effort="point")
    envelope = activity.drop_vars(["effort_trial", "effort_file", "effort_task"])
    weight = np.full(len(holds), trial.attrs["load_kg"] * conversion("kgf", "N"))
    return xr.Dataset({"load": ("point", weight), "envelope": envelope}, attrs={"units": "N"})


def _lines(
    graded: Sequence[xr.Dataset], trials: Sequence[xr.Dataset]
) -> tuple[xr.Dataset, list[str]]:
    lines, reasons = [], []
    for task in dict.fromkeys(map(task_of, graded)):
        try:
            lines.append(_line(task, [t for t in graded if task_of(t) == task], trials))
        except _Unusable as reason:
            reasons.append(f'The task "{task}" {reason}.')
    if not lines:
        raise _no_line(reasons)
    stacked = xr.concat(lines, "effort", data_vars="all", coords="minimal", compat="override")
    return stacked.set_coords("effort_task"), [f"{reason} It is left out." for reason in reasons]


class _Unusable(Exception):
    """Why one task gives no line."""


def _line(task: str, graded: Sequence[xr.Dataset], trials: Sequence[xr.Dataset]) -> xr.Dataset:
    points = line_points(graded)
    if points is None or not points.sizes["point"]:
        raise _Unusable("has no force, torque or held load_kg")
    load, unit = points["load"].values, points.attrs["units"]
    low, high = np.quantile(load, [0.1, 0.9])
    if load.size < 3 or high - low < _LEAST_SPAN * high:
        raise _Unusable("has too narrow a range of loads, or too few, to give a line")
    maximum, source = maximum_of(task, unit, trials)
    if not source:
        raise _Unusable(f"has no maximal trial with a load, and no maximum_{fold_key(unit)}")
    if maximum < 0.95 * load.max():
        raise _Unusable(
            f"reaches {load.max():.3g} {unit}, above its maximum of {maximum:.3g} {unit}"
        )
    envelope = points["envelope"].transpose("channel", "point").values
    paired = np.where(np.isnan(envelope), np.nan, load)
    x, y = centred(paired, 1), centred(envelope, 1)
    slope = divide(np.nansum(x * y, 1), sum_of_squares(x, 1))
    intercept = mean_of(envelope - slope[:, None] * paired, 1)[:, 0]
    r_squared = divide(slope * np.nansum(x * y, 1), sum_of_squares(y, 1))
    return xr.Dataset(
        {
            "slope": ("channel", slope),
            "intercept": ("channel", intercept),
            "r_squared": ("channel", r_squared),
            "activity": ("channel", intercept + slope * maximum),
            "maximum_load": ((), maximum, {"units": unit}),
            "maximum_source": source,
            "reach": float(load.max()) / maximum,
            "effort_task": task,
        },
        points["channel"].coords,
    )


def maximum_of(task: str, unit: str, trials: Sequence[xr.Dataset]) -> tuple[float, str]:
    """A task's maximal load in "N" or "Nm", and whether it is "given" or "measured"; or NaN."""
    own = [trial for trial in trials if task_of(trial) == fold_key(task)]
    column = f"maximum_{fold_key(unit)}"
    given = {float(trial.attrs[column]) for trial in own if column in trial.attrs}
    if len(given) > 1:
        raise InputError(
            f'The trials of "{task}" state different values of {column}: {sorted(given)}.',
            "State one maximum for a subject's task.",
        )
    if given:
        return given.pop(), "given"
    measured = [_maximal_load(trial, unit) for trial in with_role(own, *MAXIMAL_ROLES)]
    if not np.isfinite(measured).any():
        return np.nan, ""
    return float(np.nanmax(measured)), "measured"


def _maximal_load(trial: xr.Dataset, unit: str) -> float:
    if (load := load_of(trial)) is not None and load.attrs["units"] == unit:
        return float(highest_window(load, _MAXIMUM_WINDOW_S)[0])
    return trial.attrs.get("load_kg", np.nan) * conversion("kgf", "N") if unit == "N" else np.nan


def _faults(
    best: xr.Dataset,
    reference: xr.DataArray,
    graded: Sequence[xr.Dataset],
    trials: Sequence[xr.Dataset],
) -> Faults:
    seen = largest(highest_activity(graded, BRIEF_S), "effort")
    rises = reference.notnull()
    faults = near_rest(seen, trials) | {
        Finding("does not rise with the load", FAULT): ~rises,
        Finding(f"poor line (r^2 under {_LEAST_R_SQUARED})", FAULT): rises
        & (best["r_squared"] < _LEAST_R_SQUARED),
        Finding("efforts under a tenth of the maximum", LIMIT): rises
        & (best["reach"] < _LEAST_REACH),
    }
    faults |= only_antagonist(graded, "graded")
    if maximal := with_role(trials, *MAXIMAL_ROLES):
        measured = largest(highest_activity(maximal, _MAXIMUM_WINDOW_S), "effort")
        faults[Finding("far below a maximal trial", FAULT)] = (
            measured > _LARGEST_MISMATCH * reference
        )
        # A given maximum may well be more than the person dared to do; a measured one is not.
        faults[Finding("far above the maximal trials", FAULT)] = (
            best["maximum_source"] == "measured"
        ) & (reference > _LARGEST_MISMATCH * measured)
    return faults


def _describe(lines: xr.Dataset) -> str:
    sources = " or ".join(dict.fromkeys(lines["maximum_source"].values))
    tasks = ", ".join(task or "unnamed" for task in lines["effort_task"].values)
    return (
        f"Each envelope was regressed linearly on the load in each task ({tasks}), leaving out "
        f"loads under {LOWEST_SHARE:.0%} of the highest. Each line was extrapolated to the "
        f"{sources} maximal load of its task, and the envelope was expressed as a percentage of "
        "the highest of these estimated maximal voluntary contractions (MVC)."
    )
