"""How far a person's profiles are from the standard: gain, D², variance ratio and verdict."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from os import PathLike

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError, suggest
from normalisation.data.findings import (
    FAULT,
    LIMIT,
    OK,
    Finding,
    merged_status,
    read_status,
    status_of,
)
from normalisation.data.history import add_note, record_step
from normalisation.data.kinds import GAIT_STANDARD, PROFILES, or_file
from normalisation.data.steps import takes, unit_of_input
from normalisation.events.faults import SIGNAL_STATUS
from normalisation.methods.profile.profiles import ENOUGH_STRIDES
from normalisation.methods.profile.reading import HEALTHY_GAINS, read_profile
from normalisation.methods.profile.standard import (
    CURVES,
    MuscleStandard,
    curves_at,
    fit_muscle,
    load_gait_standard,
    muscles_of,
    profile_gain,
    walks_by_muscle,
)

STANDARD, DOUBTFUL, NON_STANDARD, NOT_SCORED = "standard", "doubtful", "non-standard", "not scored"
DOUBTFUL_D2, NON_STANDARD_D2 = 0.5, 1.0
OUTSIDE_SPEEDS = "speed outside the standard"
UNLIKE_FASTEST = "gain does not suit this speed"

_SPEED_SLACK = 0.05
_GAIN_RATIO = 2.0


@takes(profiles=PROFILES, standard=or_file(GAIT_STANDARD))
@unit_of_input("scaled", "low", "mean", "high")
def score_gait(profiles: xr.Dataset, standard: xr.Dataset | str | PathLike[str]) -> xr.Dataset:
    """Compare one visit's `gait_profiles` with a standard, or with the file of a saved one.

    Adds `gain(channel)`, fitted at the fastest speed; `d2`, `variance_ratio`, `verdict` and
    `status` as (task, channel); and the curves `scaled`, `low`, `mean` and `high`. The verdict is
    on the shape alone. `reading` says how the muscle differs, such as "weak" or "early", from its
    `relative_size` and its `shift_percent`, which is above 0 if it is late.

    For a profile e and the standard E, the gain g is Σ e·E / Σ E². D² is Σ (e/g − E)² over the
    points outside the limits, divided by Σ E², and the variance ratio divides that sum by
    Σ (E − Ē)² instead. A shift is given if r reaches 0.7 at it, and is called early or late from
    8 % of the stride, if it raises r by 0.15.

    Parameters
    ----------
    profiles
        The result of `gait_profiles`.
    standard
        The result of `gait_standard`, or the path of a saved one.

    Examples
    --------
    >>> from normalisation import gait_standard
    >>> def person(peak, size=0.1):
    ...     shape = size * np.exp(-(((np.arange(100.0) - peak) / 10) ** 2)) + size / 10
    ...     return xr.Dataset(
    ...         {"profile": (("task", "channel", "percent"), [[shape]]),
    ...          "relative_speed": ("task", [0.42]), "strides": (("task", "channel"), [[12]])},
    ...         {"task": ["walk"], "channel": ["R_soleus"], "muscle": ("channel", ["soleus"])},
    ...         {"units": "mV"})
    >>> standard = gait_standard([person(peak) for peak in range(38, 45)])
    >>> large, early = score_gait(person(41, 0.2), standard), score_gait(person(15), standard)
    >>> round(large["gain"].item(), 1), large["verdict"].item(), early["verdict"].item()
    (2.0, 'standard', 'non-standard')
    >>> early["reading"].item(), early["shift_percent"].item()
    ('early', -26.0)
    """
    if not isinstance(standard, xr.Dataset):
        standard = load_gait_standard(standard)
    if profiles.attrs["units"] != standard.attrs["units"]:
        raise InputError(
            f'The standard is in "{standard.attrs["units"]}", and this EMG is in '
            f'"{profiles.attrs["units"]}".',
            "Use a standard made from recordings like these.",
        )
    parts, muscles = muscles_of(standard), profiles["muscle"].values
    if not set(muscles) & set(parts):
        raise InputError(
            f"The standard has none of the muscles {', '.join(dict.fromkeys(muscles))}.",
            f"Name them as it does. {suggest(muscles[0], parts)}",
        )
    scores = _scored(profiles, parts, "muscle not in the standard")
    outside = np.char.find(scores["status"].values.astype(str), OUTSIDE_SPEEDS) >= 0
    for task in scores["task"].values[outside.any(axis=1)]:
        scores = add_note(
            scores,
            f'The speed of "{task}" is outside the speeds of the standard. The nearest speed that '
            "it covers was used, so a deviation may come from speed alone.",
        )
    return record_step(scores, profiles, "score_gait", standard=standard.attrs["source"])


def score_controls(
    controls: Sequence[xr.Dataset], visits: Sequence[xr.Dataset]
) -> Iterator[xr.Dataset]:
    """Score each of the controls' `visits` against the standard of all the other controls."""
    walks = walks_by_muscle(controls)
    for visit in visits:
        fitted = {
            muscle: fit_muscle([walk for walk in each if walk.subject != visit.attrs["subject"]])
            for muscle, each in walks.items()
        }
        parts = {muscle: part for muscle, part in fitted.items() if part}
        scores = _scored(visit, parts, "fewer than six other controls")
        yield record_step(scores, visit, "score_gait", standard="the other controls")


def unscored(profiles: xr.Dataset) -> xr.Dataset:
    """The profiles in the form of scores, for a study that has no standard."""
    return _scored(profiles, {}, "no standard to compare with")


def deviation(scaled: np.ndarray, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """D² and the variance ratio, from the points of a scaled profile outside the limits.

    >>> curves = np.array([[0.5, 2.0], [1.0, 3.0], [1.5, 4.0]])  # low, mean, high
    >>> [float(each) for each in deviation(np.array([3.0, 3.5]), curves)]
    [0.4, 2.0]
    """
    low, mean, high = curves
    excess = (((scaled < low) | (scaled > high)) * (scaled - mean) ** 2).sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return excess / (mean**2).sum(axis=-1), excess / (mean.var(axis=-1) * mean.shape[-1])


def verdict(d2: float) -> str:
    """The published reading of D².

    >>> [verdict(d2) for d2 in (0.49, 0.5, 1.0, 1.01)]
    ['standard', 'doubtful', 'doubtful', 'non-standard']
    """
    if np.isnan(d2):
        return NOT_SCORED
    return STANDARD if d2 < DOUBTFUL_D2 else DOUBTFUL if d2 <= NON_STANDARD_D2 else NON_STANDARD


def _scored(profiles: xr.Dataset, parts: Mapping[str, MuscleStandard], lacking: str) -> xr.Dataset:
    dims = ("task", "channel", "percent")
    profile = profiles["profile"].transpose(*dims).values
    speeds = profiles["relative_speed"].values
    walked = np.isfinite(profile).all(axis=-1)
    curves = np.full((len(CURVES), *profile.shape), np.nan)
    gain = np.full(profile.shape[1], np.nan)
    outside = np.zeros(walked.shape, bool)
    signal = np.full(walked.shape, OK, object)
    if SIGNAL_STATUS in profiles:
        signal[:] = profiles[SIGNAL_STATUS].transpose(*dims[:2]).values
    for column, muscle in enumerate(profiles["muscle"].values):
        rows = np.flatnonzero(walked[:, column])
        if (part := parts.get(muscle)) is None or not rows.size:
            continue
        for row in rows:
            curves[:, row, column] = curves_at(part, speeds[row], profiles.attrs["units"])
        outside[:, column] = np.abs(speeds / speeds.clip(*part.speeds) - 1) > _SPEED_SLACK
        fastest = rows[speeds[rows].argmax()]
        gain[column] = profile_gain(profile[fastest, column], curves[1, fastest, column])
        # That gain scales the profiles of every speed.
        of_gain = signal[fastest, column]
        signal[rows, column] = [merged_status([each, of_gain]) for each in signal[rows, column]]
    scaled = profile / np.where(gain > 0, gain, np.nan)[:, None]
    d2, variance_ratio = deviation(scaled, curves)
    # A pattern that is small against the fastest speed's gain cannot score much above 1.
    with np.errstate(divide="ignore", invalid="ignore"):
        own_gain = profile_gain(scaled, curves[1])
    faults = {
        Finding("no usable stride", FAULT): ~walked,
        Finding(lacking, FAULT): ~np.isin(profiles["muscle"].values, list(parts)),
        Finding("fewer than 10 strides", LIMIT): walked
        & (profiles["strides"].transpose(*dims[:2]).values < ENOUGH_STRIDES),
        Finding(OUTSIDE_SPEEDS, LIMIT): outside,
        Finding(UNLIKE_FASTEST, FAULT): (own_gain < 1 / _GAIN_RATIO) | (own_gain > _GAIN_RATIO),
        Finding("gain below 0.25", FAULT): gain < HEALTHY_GAINS[0],
        Finding("gain above 4", FAULT): gain > HEALTHY_GAINS[1],
    }
    flags = np.stack(np.broadcast_arrays(*faults.values()), axis=-1)
    status = [
        status_of([*compress(faults, flags[cell]), *read_status(str(signal[cell]))])
        for cell in np.ndindex(walked.shape)
    ]
    readings = [
        read_profile(profile[cell], curves[:, *cell], bool(d2[cell] >= DOUBTFUL_D2))
        for cell in np.ndindex(walked.shape)
    ]
    size, shift, reading, label, phrase = (
        np.reshape(each, walked.shape) for each in zip(*readings, strict=True)
    )
    return profiles.assign(
        gain=("channel", gain),
        d2=(dims[:2], d2),
        variance_ratio=(dims[:2], variance_ratio),
        verdict=(dims[:2], [[verdict(each) for each in row] for row in d2]),
        status=(dims[:2], np.reshape(status, walked.shape)),
        signal_status=(dims[:2], signal),
        outside_speeds=(dims[:2], outside),
        scaled=(dims, scaled),
        relative_size=(dims[:2], size),
        shift_percent=(dims[:2], shift),
        reading=(dims[:2], reading),
        reading_label=(dims[:2], label),
        reading_phrase=(dims[:2], phrase),
    ).assign({name: (dims, curve) for name, curve in zip(CURVES, curves, strict=True)})
