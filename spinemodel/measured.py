"""L4/L5 disc pressures measured in one living man (Wilke et al. 1999, seen second-hand).

The postures are model-labelled from the paper's photographs, to about 5° and 4 cm. Those of the two
forward bends are guesses.
"""

from typing import Any, NamedTuple


class Task(NamedTuple):
    """Without a reach, the hands hang under the shoulders."""

    flexion_deg: float
    hand_load_kg: float
    reach_m: float | None
    pressure_mpa: float


WILKE_MAN: dict[str, Any] = {"sex": "male", "age_years": 45, "height_m": 1.68, "mass_kg": 70}
WILKE = {
    "standing": Task(0, 0, None, 0.5),
    "bent forward": Task(45, 0, None, 1.1),
    "20 kg held close": Task(-10, 20, 0.32, 1.0),
    "20 kg at 60 cm": Task(-12, 20, 0.56, 1.8),
    "round-back lift": Task(90, 20, None, 2.3),
}
