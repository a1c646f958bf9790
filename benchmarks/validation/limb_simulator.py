"""Studies of simulated people with the teaching leg, to judge gains at hip, knee and ankle.

The people are those of `normalisation/simulate/leg/people.py`, whose docstring states every
assumption. They were written without sight of the fit. The fit is given the nominal model, and nine
channels for fourteen muscles; iliopsoas, adductor magnus, the short head of biceps femoris, vastus
intermedius and tibialis posterior have none.

    python benchmarks/validation/limb_simulator.py FOLDER [PEOPLE] [KIND] [SEED]
"""

import sys
from pathlib import Path

from normalisation.simulate.files import write_study_files
from normalisation.simulate.leg.files import MODEL_FILE, write_leg_people
from normalisation.simulate.leg.model import COORDINATES
from normalisation.simulate.leg.movements import MOVEMENTS
from normalisation.simulate.leg.people import ELECTRODES, Departures, leg_person

# Even `clean` people have elastic tendons, activation dynamics and unrecorded muscles.
KINDS = {
    "clean": Departures(0, 0, 0, 0),
    "usual": Departures(),
    "rough": Departures(1.5, 1.5, 1.5, 1.5),
}


def write_study(folder, count=4, kind="usual", seed=0, movements=tuple(MOVEMENTS)):
    """Write a study in which every trial calibrates, with `truth.csv`, and return its people."""
    people = [
        leg_person(number, seed, movements, departures=KINDS[kind])
        for number in range(1, count + 1)
    ]
    trials = [row | {"role": "calibration"} for row in write_leg_people(Path(folder), people)]
    subjects = [
        {key: person.attrs[key] for key in ("subject", "height_m", "mass_kg")}
        | {"anatomy_file": f"{person.attrs['subject']}/{MODEL_FILE}"}
        for person in people
    ]
    channels = [f'{name} = {{ drives = ["{seen[0]}"] }}' for name, seen in ELECTRODES.items()]
    settings = ['[signal]\npreset = "envelope"\n', "[channels]", *channels]
    settings.append(f"\n[load]\njoints = {COORDINATES}\n")
    write_study_files(Path(folder), "\n".join(settings), subjects, trials)
    return people


if __name__ == "__main__":
    write_study(*(int(word) if word.isdecimal() else word for word in sys.argv[1:]))
