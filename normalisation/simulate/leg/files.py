"""Simulated people's models, EMG, angles and moments, in the files that OpenSim would give."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from normalisation.data.csv_output import write_csv
from normalisation.simulate.files import simulation_folder
from normalisation.simulate.leg.osim import write_leg_model
from normalisation.simulate.leg.people import leg_person
from normalisation.simulate.people import require_whole

MODEL_FILE = "teaching_leg.osim"


def simulate_leg(folder: str | PathLike[str], *, people: int = 1, seed: int = 0) -> Path:
    """Write simulated people's OpenSim files, ready for `spinegain init`, and their `truth.csv`.

    Each has a folder with a scaled teaching model of a leg, which is nobody's anatomy, and the EMG
    envelopes, joint angles and joint moments of a walk, a squat, a heel raise and a step up.

    Parameters
    ----------
    folder
        Where to write. It may hold nothing but an earlier simulation.
    people
        How many.
    seed
        Chooses the people. The same seed gives the same recordings.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     print(*sorted(path.name for path in simulate_leg(scratch).glob("*/walk*")))
    walk_emg.sto walk_id.sto walk_ik.mot
    """
    numbers = range(1, require_whole("people", people, 1) + 1)
    with simulation_folder(Path(folder)) as staging:
        write_leg_people(staging, [leg_person(number, seed) for number in numbers])
    return Path(folder)


def write_leg_people(folder: Path, people: Sequence[xr.Dataset]) -> list[dict[str, str]]:
    """Write a folder for each `leg_person`, and `truth.csv`; return each trial's files."""
    rows, truths = [], []
    for person in people:
        subject = person.attrs["subject"]
        (folder / subject).mkdir(parents=True, exist_ok=True)
        write_leg_model(folder / subject / MODEL_FILE, f"{subject}-scaled", person.attrs["size"])
        for task in person["trial"].values.tolist():
            trial, stem = person.sel(trial=task), f"{subject}/{task}"
            row = {
                "file": f"{stem}_emg.sto",
                "posture_file": f"{stem}_ik.mot",
                "moments_file": f"{stem}_id.sto",
            }
            # A camera's clock is slower than an amplifier's.
            angles, moments = (trial[name][::2].to_pandas() for name in ("angle_deg", "moment"))
            emg = trial["envelope"].to_pandas().add_suffix(" (mV)")
            _write(folder / row["file"], "EMG envelopes", emg)
            _write(folder / row["posture_file"], "coordinates", angles, in_degrees="yes")
            _write(folder / row["moments_file"], "joint moments", moments.add_suffix("_moment"))
            rows.append({"subject": subject, "task": task, **row})
        truth = person[["gain", "force_gain"]].to_dataframe().reset_index()
        truths.append(truth.assign(subject=subject)[["subject", "channel", "gain", "force_gain"]])
    write_csv(pd.concat(truths), folder / "truth.csv")
    return rows


def _write(path: Path, title: str, table: pd.DataFrame, in_degrees: str = "no") -> None:
    header = (
        f"Simulated {title}\nversion=1\nnRows={len(table)}\nnColumns={table.shape[1] + 1}\n"
        f"inDegrees={in_degrees}\nendheader\n"
    )
    rows = table.to_csv(sep="\t", float_format="%.5f", lineterminator="\n")
    path.write_text(header + rows, encoding="utf-8")
