"""A simulated cohort, written as a study folder with its truth beside it."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from normalisation.data.csv_output import write_csv
from normalisation.data.errors import InputError
from normalisation.simulate.efforts import (
    FULL_PROTOCOL,
    Effort,
    Efforts,
    file_name,
    parse_efforts,
)
from normalisation.simulate.files import simulation_folder, write_recording, write_study_files
from normalisation.simulate.holds import handovers_s
from normalisation.simulate.people import CHANNELS, Person, Traits, person_columns, require_whole
from normalisation.simulate.recordings import (
    RATE_HZ,
    effort_rng,
    perform,
    record_flexion,
    record_raw,
)
from normalisation.simulate.whole_trunk import any_person
from spinemodel.external import HARNESS_HEIGHT_M

_SETTINGS = '[signal]\npreset = "trunk-ramp"\n\n[load]\nforce = "Force"\n'
# Ten-muscle people are the published model's own, so that it can be checked exactly.
_TEN_MUSCLE_SETTINGS = '\n[anatomy]\nmodel = "reference"\n\n[gain]\nestimator = "paper"\n'
_TRUTH = ("subject", "session", "channel", "gain", "max_stress", "force_gain")
_INCLINOMETER = "Trunk"


def simulate_study(
    folder: str | PathLike[str],
    *,
    people: int | Sequence[Mapping[str, Any]] = 4,
    efforts: Efforts = "all",
    sessions: int = 1,
    seed: int = 0,
) -> Path:
    """Write a study of simulated people doing the trunk protocol, with its `truth.csv`.

    That has each channel's `gain` (N/cm² per mV) and `max_stress` (N/cm²), and for a whole trunk
    `force_gain` (N per mV). `simulate_person` explains the efforts and traits. A later session
    multiplies each gain by a lognormal factor with an SD of 20 %.

    Parameters
    ----------
    folder
        Where to write. It may hold nothing but an earlier simulation.
    people
        How many, or a dictionary of traits for each, such as `{"mvc_effort": 0.6}`.
    efforts
        "all", a role such as "calibration", the ten "holds", a "lift", or a list of these and of
        dictionaries that each describe one effort.
    sessions
        The visits of each person. The electrodes are applied anew at each.
    seed
        Chooses the cohort. The same seed gives the same people and recordings.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     study = simulate_study(scratch, people=1, efforts=[{"task": "left_twist"}])
    ...     print((study / "trials.csv").read_text().split()[1])
    simulated-01,calibration,left_twist,1,recordings/simulated-01/calibration_left_twist_1.csv
    """
    each = people if isinstance(people, Sequence) else [{}] * require_whole("people", people, 1)
    require_whole("The number of people", len(each), 1)
    require_whole("sessions", sessions, 1)
    cohort = [
        any_person(number, seed, Traits.parse(traits, place=f"person {number}"))
        for number, traits in enumerate(each, start=1)
    ]
    asked = parse_efforts(efforts)
    with simulation_folder(Path(folder)) as staging:
        write_study(staging, cohort, asked, sessions=sessions)
    return Path(folder)


def write_study(
    folder: Path,
    people: Sequence[Person],
    efforts: Sequence[Effort] = FULL_PROTOCOL,
    *,
    sessions: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
    groups: Sequence[str] = (),
    more_settings: str = "",
) -> None:
    """Write everyone's recordings, the three study files and `truth.csv` into `folder`.

    `groups` has each person's, and `more_settings` are further tables of `study.toml`.
    """
    _refuse_repeats(efforts)
    visits = [(person, session) for person in people for session in range(1, sessions + 1)]
    trials, truths = [], []
    for done, (person, session) in enumerate(visits, start=1):
        visit = {"subject": person.name, "session": str(session) if sessions > 1 else ""}
        place = f"{person.name}/session-{session}" if sessions > 1 else person.name
        for effort in efforts:
            file = f"recordings/{place}/{file_name(effort)}"
            _write_effort(folder / file, person, effort, session)
            row = visit | _trial_columns(effort) | {"file": file}
            trials.append({key: value for key, value in row.items() if value != ""})
        truths.append(person.truth(session).to_dataframe().reset_index().assign(**visit))
        progress(done, len(visits))
    ten_muscles = not any(person.traits.whole_trunk for person in people)
    settings = _SETTINGS + _TEN_MUSCLE_SETTINGS * ten_muscles + more_settings
    has_cable = any(effort.load_kg is None and effort.role != "rest" for effort in efforts)
    harness = {"harness_height_m": HARNESS_HEIGHT_M} if has_cable else {}
    subjects = [{"subject": person.name, **person_columns(person), **harness} for person in people]
    for row, group in zip(subjects, groups, strict=False):
        row["group"] = group
    write_study_files(folder, settings, subjects, trials)
    truth = pd.concat(truths)
    write_csv(truth[[key for key in _TRUTH if key in truth]], folder / "truth.csv")


def _write_effort(path: Path, person: Person, effort: Effort, session: int) -> None:
    rng = effort_rng(person, effort, session)
    done = perform(person, effort, rng)
    emg, force_n = record_raw(person, done, session, rng)
    columns = {f"{name} (mV)": row for name, row in zip(CHANNELS, emg, strict=True)}
    if effort.load_kg is None:
        columns["Force (N)"] = force_n
    elif effort.lift:
        columns[f"{_INCLINOMETER} (deg)"] = record_flexion(done, np.arange(force_n.size) / RATE_HZ)
    write_recording(path, columns, RATE_HZ)


def _trial_columns(effort: Effort) -> dict[str, Any]:
    always = effort.model_dump(include={"role", "task", "repetition"})
    own = effort.model_dump(exclude_defaults=True, exclude={"peak_n", "duration_s", "lift"})
    if effort.lift:
        up_s, down_s = handovers_s(effort)
        own |= {"flexion_deg": _INCLINOMETER, "pick_up_s": up_s, "put_down_s": down_s}
    return always | own


def _refuse_repeats(efforts: Sequence[Effort]) -> None:
    for name, count in Counter(file_name(effort) for effort in efforts).items():
        if count > 1:
            raise InputError(
                f"{count} efforts have the same role, task and repetition ({name}).",
                "Give each its own repetition number.",
            )
