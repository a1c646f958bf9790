"""The demo's study: do patients with pain on the left spare that side, and does MVC hide it?

It was planned on the seeds 1 to 3, and `benchmarks/validation/demo.py` tries it on others.
"""

from collections.abc import Callable
from pathlib import Path

from normalisation.simulate.efforts import DIRECTIONS, Effort
from normalisation.simulate.files import simulation_folder
from normalisation.simulate.people import Person, Traits
from normalisation.simulate.study import write_study
from normalisation.simulate.whole_trunk import any_person

CONTROL, PATIENT = "control", "patient"
GROUPS = (CONTROL,) * 2 + (PATIENT,) * 4
PAINFUL, OTHER = ["LTE", "LLE"], ["RTE", "RLE"]
RATIO = "left over right back muscles"

# Pain holds that side back in every effort, and so in the maximal ones too.
_DEFICIT = 0.55
# Diagonal pulls, and harder ones backwards, tell the two sides of the back apart far better than
# a second round of the four standard ramps.
_DIAGONALS = ("extension_left", "extension_right", "flexion_left", "flexion_right")
EFFORTS = (
    *(
        Effort(task=task, duration_s=5, peak_n=250 if task.startswith("extension") else None)
        for task in sorted(
            DIRECTIONS + _DIAGONALS
        )  # the order of their files, as `init` lists them
    ),
    Effort(role="task", task="extension", duration_s=4, peak_n=200),
    *(Effort(role="mvc", task=task, duration_s=2) for task in DIRECTIONS),
)
_SETTINGS = f"""
# The question, chosen beforehand: the left of the back against the right.
[outcomes]
channels = {PAINFUL + OTHER}
combined."{RATIO}" = {{ sum = {PAINFUL}, over = {OTHER} }}
""".replace("'", '"')


def demo_people(seed: int = 0) -> list[Person]:
    """The people of `GROUPS`, in that order."""
    traits = {CONTROL: {}, PATIENT: {"deficit": dict.fromkeys(PAINFUL, _DEFICIT)}}
    return [any_person(n, seed, Traits.parse(traits[group])) for n, group in enumerate(GROUPS, 1)]


def write_demo_study(folder: Path, progress: Callable[[int, int], None], seed: int = 0) -> None:
    """Write the study, with its truth, into `folder`."""
    with simulation_folder(folder) as staging:
        people = demo_people(seed)
        write_study(
            staging, people, EFFORTS, progress=progress, groups=GROUPS, more_settings=_SETTINGS
        )
