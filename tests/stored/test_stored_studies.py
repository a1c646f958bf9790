"""Studies with the keys new in 2.0.0 open in every later release. Never write them again.

They describe simulated people, and are kept without recordings.
"""

from pathlib import Path

import pytest

from normalisation.methods.comparison.settings import CompareSettings
from normalisation.outcomes.settings import OutcomeSettings
from normalisation.study.equipment import Recording
from normalisation.study.files import read_study
from normalisation.study.trials.limb.sources import TypedModel

FOLDER = Path(__file__).parent


@pytest.fixture(scope="module")
def study():
    opened = read_study(FOLDER / "study_2_new_keys")
    assert opened.simulated and not opened.faults and not opened.notes
    return opened


def test_the_new_tables_and_keys(study):
    assert study.signal.for_trial("task", "lift").low_pass_hz == 4
    assert study.load.true_unit == "N"
    outcomes = study.section("outcomes", OutcomeSettings)
    assert outcomes.model_dump(mode="json", exclude_unset=True) == {
        "onsets": {"push": {"trigger": "Trigger", "window_s": [-0.1, 0.4]}},
        "flexion_relaxation": {"bend": {"angle": "Trunk", "full_flexion_deg": 40}},
        "phases": {"lift": {"events": ["Grip", "Up", "Down"], "names": ["lifting", "carrying"]}},
        "combined": {"lumbar over thoracic": {"sum": ["RLE", "LLE"], "over": ["RTE", "LTE"]}},
        "spine_load": "peak_compression_n",
        "own_columns": ["Pain (VAS)"],
    }
    compare = study.section("compare", CompareSettings)
    assert (compare.methods, compare.difference_percent, compare.power) == (
        ("gain", "mvc"),
        15,
        0.9,
    )
    recording = study.section("recording", Recording)
    assert (recording.electrode_distance_mm, recording.amplifier_band_hz) == (20, (20, 450))


def test_the_new_columns(study):
    assert study.subjects["simulated-01"].dismissed_findings == "mass probably in pounds"
    ramp, hold, lift, *_ = study.trials
    assert (ramp.load_offset_s, ramp.true_load_unit) == ("fit", "kgf")
    assert (hold.bending_deg, hold.reach_m, hold.sideways_m, hold.hand) == (5, 0.05, 0.28, "right")
    assert (lift.load_kg, lift.flexion_deg, lift.reach_m) == (12, "Trunk", "hanging")
    assert (lift.pick_up_s, lift.put_down_s) == ("2; 12", "7; 16")


def test_a_limb_with_a_table_of_muscles():
    study = read_study(FOLDER / "study_2_limb")
    assert study.has_limb_model and not study.faults
    assert (study.load.joints, study.channels["TB"].drives) == (("elbow",), ("triceps",))
    model = TypedModel(study.path(study.anatomy.model), None, study.anatomy.max_stress_n_cm2)
    forces = model.described["max_force_n"].to_series().to_dict()
    assert forces == {"Biceps": 500, "triceps": 1000, "brachialis": 500}
