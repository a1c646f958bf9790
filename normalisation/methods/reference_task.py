"""Normalisation to an easy held pose (van Enter and de Gelder 2019).

The activity is divided by the reference; the thesis's appendix prints that ratio upside down. The
thesis advises the squat for all five of its thigh muscles, or else leg raises for rectus femoris,
biceps femoris and semitendinosus.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Literal

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat

from normalisation.data.errors import InputError, suggest
from normalisation.data.factors import with_remarks
from normalisation.data.findings import NOTE, Finding
from normalisation.data.settings import fold_key
from normalisation.data.wording import counted, join_words
from normalisation.events.holds import window_at
from normalisation.methods.reference import task_of, trials_of
from normalisation.methods.repetitions import (
    HeldSettings,
    Repetition,
    choose_tasks,
    describe_tasks,
    effort_repetitions,
    held_factors,
    measure,
    whole_repetitions,
)
from normalisation.methods.zones import (
    PRESET_TASKS,
    Zone,
    angles_of,
    pose_holds,
    pose_of,
    search_zones,
)

_NAME = "reference-task"
_CHOICES = {
    "average": "averaged over the repetitions",
    "nearest": "in the repetition nearest the target",
    "stillest": "in the stillest repetition",
}
_SIGNALS = {"angles": "the joint angles", "force": "the load", "envelope": "the summed envelopes"}


class ReferenceTaskSettings(HeldSettings):
    """The `[reference-task]` table."""

    choose: Literal["average", "nearest", "stillest"] = "average"
    amplitude: Literal["mean", "peak"] = "mean"
    find_by: Literal["auto", "angles", "force", "envelope"] = "auto"
    target_n: PositiveFloat | None = None
    zones: dict[str, dict[str, Zone]] = Field(default_factory=dict)


def reference_poses(trials: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """The trials that can set the reference."""
    return trials_of(trials, ["reference"], _NAME)


def fit(
    trials: Sequence[xr.Dataset], settings: ReferenceTaskSettings, anatomy: xr.Dataset | None = None
) -> xr.Dataset:
    """Each channel's activity in the stillest window of a held pose is 100 %."""
    references = reference_poses(trials)
    held = set(map(task_of, references))
    if settings.task is None:
        settings = settings.model_copy(update={"task": usual_pose(held)})
    references = trials_of(trials, ["reference"], _NAME, settings.named_tasks())
    repetitions, notes = _find(references, settings)
    notes += [
        f'There are zones for "{task}", but no reference trial of it. {suggest(task, sorted(held))}'
        for task in settings.zones
        if fold_key(task) not in held
    ]
    efforts = measure(repetitions, settings.window_s, peak=settings.amplitude == "peak")
    efforts = efforts.assign(_poses(repetitions, settings).data_vars)
    efforts["reference_task"] = choose_tasks(efforts, settings, _NAME)
    efforts["chosen"] = _chosen(efforts, settings)
    factors = held_factors(efforts, trials, "%reference", _describe(efforts, settings))
    findings = _pose_findings(factors)
    if unused := sorted(held - set(map(task_of, references))):
        notes.append(
            f"The reference pose is {describe_tasks(factors['reference_task'])}, so the trials of "
            f'{join_words(unused)} set no reference. To choose another for everybody, set "task" '
            f'or "muscles" under [{_NAME}].'
        )
    return with_remarks(factors, notes + _wrong_poses(factors), findings)


def usual_pose(poses: Collection[str]) -> str:
    """The squat, or else the first by name. A choice by the EMG would differ between people."""
    return "squat" if "squat" in poses else min(poses)


def _find(
    references: Sequence[xr.Dataset], settings: ReferenceTaskSettings
) -> tuple[list[Repetition], list[str]]:
    repetitions, notes, failures = [], [], []
    for trial in references:
        try:
            found, searched = _search(trial, settings)
        except InputError as error:
            raise error.in_file(trial.attrs["file"]) from None
        whole, left_out = whole_repetitions(found, settings.window_s)
        repetitions += whole
        notes += left_out + _unused_angles(trial, settings)
        if not whole:
            failures.append(
                f"{trial.attrs['file']} has no hold of {settings.window_s:g} s {searched}."
            )
    if not repetitions:
        raise InputError(
            f"No repetition was found. {' '.join(failures)}",
            "Check the trials and the sign and unit of any angles; or, in [reference-task], "
            "shorten window_s or give your own zones.",
        )
    return repetitions, notes + [f"{failure} It is left out." for failure in failures]


def _search(trial: xr.Dataset, settings: ReferenceTaskSettings) -> tuple[list[Repetition], str]:
    task, window_s = task_of(trial), settings.window_s
    pose = pose_of(task, settings.zones)
    possible = bool(pose) and "angle" in trial
    if settings.find_by == "angles" and not possible:
        lacking = "angles" if pose else f'zones for "{task}"'
        raise InputError(
            f"There are no {lacking} to find repetitions by.", "Add them, or remove find_by."
        )
    if not possible or settings.find_by in ("force", "envelope"):
        return effort_repetitions(trial, window_s, settings.find_by), "in its force or envelopes"
    angles = angles_of(trial)
    zones = search_zones(angles, task, pose, window_s)
    searched = " and ".join(
        f"the {joint} at {low:.0f} to {high:.0f}° (it goes from "
        f"{angles.sel(angle_name=joint).min():.0f} to {angles.sel(angle_name=joint).max():.0f}°)"
        for joint, (low, high) in zones.items()
    )
    holds = pose_holds(angles, zones, pose, window_s)
    return [Repetition(trial, hold, "angles") for hold in holds], f"with {searched}"


def _unused_angles(trial: xr.Dataset, settings: ReferenceTaskSettings) -> list[str]:
    if "angle" not in trial:
        return []
    task, known = task_of(trial), angles_of(trial)["angle_name"].values.tolist()
    if not pose_of(task, settings.zones):
        choices = suggest(task, [*PRESET_TASKS, *settings.zones])
        return [f'The task "{task}" has no zones, so its angles are not used. {choices}']
    return [
        f'There is no angle "{joint}", so its zone for "{task}" is not used.'
        for joint in pose_of(task, settings.zones)
        if joint not in known
    ]


def _poses(repetitions: Sequence[Repetition], settings: ReferenceTaskSettings) -> xr.Dataset:
    """Each repetition's mean angles, with their targets and grades."""
    held: list[Mapping[str, float]] = [
        window_at(angles_of(trial), hold.window_start_s, settings.window_s).mean("time").to_series()
        if "angle" in trial
        else {}
        for trial, hold, _ in repetitions
    ]
    names = list(dict.fromkeys(name for angles in held for name in dict(angles)))
    if not names:
        return xr.Dataset()
    poses = [pose_of(task_of(each.trial), settings.zones) for each in repetitions]
    zones = [[pose.get(name, Zone()) for name in names] for pose in poses]
    angle = np.array([[angles.get(name, np.nan) for name in names] for angles in held])
    grade = [list(map(Zone.grade, row, values)) for row, values in zip(zones, angle, strict=True)]
    aim = np.array([[zone.aim for zone in row] for row in zones], dtype=float)
    dims = ("effort", "angle_name")
    return xr.Dataset(
        {
            "angle_deg": (dims, angle),
            "target_deg": (dims, aim),
            "grade": (dims, np.array(grade, dtype=str)),
        },
        {"angle_name": names},
    )


def _chosen(efforts: xr.Dataset, settings: ReferenceTaskSettings) -> xr.DataArray:
    needed = efforts["effort_task"].isin(efforts["reference_task"])
    if settings.choose == "average":
        return needed
    nearest = settings.choose == "nearest"
    score = (_distance(efforts, settings) if nearest else efforts["unsteadiness"]).to_series()
    chosen = xr.zeros_like(needed)
    for task, scores in score[needed.values].groupby(efforts["effort_task"].values[needed.values]):
        if scores.isna().any():
            raise InputError(
                f'The task "{task}" has no target to be nearest to.',
                "Give it angles with zones, or a force with target_n, or choose another way.",
                place=f"[{_NAME}] choose",
            )
        if not nearest and len(set(efforts["found_by"].values[scores.index])) > 1:
            raise InputError(
                f'Repetitions of "{task}" were found in different signals, whose stillness does '
                "not compare.",
                "Set find_by to a signal that all its trials have.",
                place=f"[{_NAME}] choose",
            )
        chosen[scores.idxmin()] = True
    return chosen


def _distance(efforts: xr.Dataset, settings: ReferenceTaskSettings) -> xr.DataArray:
    if settings.target_n:
        force = (
            efforts["load"] if efforts["load"].attrs["units"] == "N" else np.nan * efforts["load"]
        )
        return abs(force - settings.target_n)
    if "angle_deg" not in efforts:
        return xr.full_like(efforts["load"], np.nan)
    squares = (efforts["angle_deg"] - efforts["target_deg"]) ** 2
    return squares.sum("angle_name") / squares.count("angle_name")


def _pose_findings(factors: xr.Dataset) -> list[Finding]:
    findings = []
    for task in dict.fromkeys(factors["reference_task"].values.tolist()):
        own = factors.isel(effort=(factors["effort_task"] == task).values)
        grades = [
            f"{name} " + ", ".join(f"{count} {grade}" for grade, count in counts.most_common())
            for name in (own["angle_name"].values if "grade" in own else [])
            if (counts := Counter(filter(None, own["grade"].sel(angle_name=name).values)))
        ]
        found = f"{counted(own.sizes['effort'], 'repetition')} of {task or 'the task'}"
        sentence = f"Found {found}" + (f": {'; '.join(grades)}." if grades else ".")
        findings.append(Finding("repetitions found", NOTE, sentence))
    return findings


def _wrong_poses(factors: xr.Dataset) -> list[str]:
    if "grade" not in factors:
        return []
    wrong = (factors["grade"] == "wrong") & factors["used"].any("channel")
    joints = ", ".join(factors["angle_name"].values[wrong.any("effort").values])
    note = (
        f"The reference uses {counted(int(wrong.any('angle_name').sum()), 'repetition')} in a "
        f"wrong pose ({joints}), so it may not compare with other people's. If a joint is always "
        "wrong, check that its angle is defined as its zones are."
    )
    return [note] if joints else []


def _describe(efforts: xr.Dataset, settings: ReferenceTaskSettings) -> str:
    own = efforts.isel(effort=efforts["effort_task"].isin(efforts["reference_task"]).values)
    signals = " or ".join(_SIGNALS[name] for name in dict.fromkeys(own["found_by"].values))
    return (
        "Each envelope was expressed as a percentage of its activity in a held reference task "
        f"({describe_tasks(efforts['reference_task'])}), after van Enter and de Gelder (2019). "
        f"From {signals}, {counted(own.sizes['effort'], 'repetition')} and the stillest "
        f"{settings.window_s:g} s of each were found. The reference was the {settings.amplitude} "
        f"envelope in that window, {_CHOICES[settings.choose]}."
    )
