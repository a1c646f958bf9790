import json

import pandas as pd
import pytest

import spinemodel
from normalisation import InputError, plan_protocol
from normalisation.gain.trunk.ramps import Ramp, candidate_sets, peaks_n
from normalisation.jobs.protocol_limits import limits_of
from normalisation.jobs.protocol_people import people_of, typical_trunk
from normalisation.report.protocol import summary
from normalisation.study.files import read_study


def own_study(folder, settings):
    (folder / "study.toml").write_text(settings)
    (folder / "subjects.csv").write_text("subject,sex,age_years\nP/1,f,60\nP2,f,70\n")
    (folder / "trials.csv").write_text("subject,role,task,file\nP2,calibration,flexion,a.csv\n")
    (folder / "a.csv").touch()
    return folder


def test_every_candidate_loads_both_sides_alike():
    anatomy = spinemodel.reference_anatomy()
    for candidate in candidate_sets([0.3], 0.2):
        cables = [
            spinemodel.cable_moments(anatomy, azimuth, height_m=height, lever_m=lever).values
            for azimuth, height, lever in candidate
        ]
        assert sum(cables)[:, :2] == pytest.approx(0, abs=1e-12)


def test_instructions_describe_the_moments_that_are_fitted():
    ramp = Ramp(0, 0.4, 0.17)
    twist = spinemodel.cable_moments(spinemodel.reference_anatomy(), 0, lever_m=0.17)
    assert (twist.sel(axis="axial") > 0).all()  # a left twist: the right shoulder pushes forward
    assert ramp.instruction == (
        "Anchor the cable behind. Hook it on 40 cm above L4/L5, 17 cm from the spine, to the "
        "right. Pull forward, and twist left just enough to keep the shoulders square."
    )


def test_the_plan_pins_the_obliques_better_and_says_what_else_would_help(tmp_path):
    plan = plan_protocol(output=tmp_path, sex="female", age_years=60)
    standard, planned = plan["expected_error"].sel(channel=["REO", "LEO"]).mean("channel")
    assert plan.sizes["ramp"] == 8 and planned < 0.9 * standard
    assert plan["cable_lever_m"].sum() == 0 and plan["cable_lever_m"].any()
    assert "left and right latissimus dorsi" in plan["addition"]
    page = (tmp_path / "protocol.html").read_text(encoding="utf-8")
    assert page.index("a gain is then typically") < page.index("<figure") < page.index("<table")
    assert "Simulated data" not in page and "What to expect (simulated)" in page
    for words in ("2 s of rest", "Force reached", "For a weak side", "woman, 60 years"):
        assert words in page


def test_json_keeps_to_the_limits(spinegain):
    limits = [
        "--minutes",
        "2.5",
        "--seconds-per-ramp",
        "30",
        "--max-force-n",
        "90",
        "--lever-m",
        "0",
    ]
    status, out, _ = spinegain("protocol", "--json", *limits, "--channels", "rle", "LLE")
    document = json.loads(out)
    ramps = pd.DataFrame(document["ramps"])
    assert status == 0 and len(ramps) == 5 and document["minutes"] == 2.5
    assert ramps["peak_n"].max() <= 90 and not ramps["cable_lever_m"].any()
    assert not ramps.duplicated(["task", "repetition"]).any()
    assert list(document["expected_error"]["planned"]) == ["RLE", "LLE"]
    assert document["expected_error"]["simulated"] is True
    assert document["shift_error"]["planned"] == {} and document["additions"]


def test_rows_for_a_study_are_accepted_by_that_study(spinegain, tmp_path):
    channels = '[channels]\n"<b>" = { side = "right", drives = "latissimus_dorsi" }\nknee = {}\n'
    study = own_study(tmp_path, channels + 'a = "RLE"\nb = "LLE"\n')
    status, out, err = spinegain("protocol", study, "--minutes", 4, "-o", tmp_path / "plan")
    page = (tmp_path / "plan/protocol.html").read_text(encoding="utf-8")
    assert status == 0 and "simulated" in out and "left out: knee" in err
    assert "&lt;b&gt;" in page and "<b>" not in page and "left out: knee" in page
    (tmp_path / "plan/trial_rows.csv").replace(tmp_path / "trials.csv")
    trials = read_study(study).trials
    assert [trial.subject for trial in trials] == ["P/1"] * 4 + ["P2"] * 4
    assert all(trial.cable_azimuth_deg is not None for trial in trials)
    assert "woman, 65 years" in page


def test_fitting_one_axis_cannot_tell_the_sides_apart(tmp_path):
    study = own_study(tmp_path, '[load]\njoints = "L4L5"\naxes = "sagittal"\n')
    plan = plan_protocol(study, lever_m=0, minutes=4)
    (poor,) = [line for line in summary(plan) if "more than 25 % off for" in line]
    assert "the internal oblique" in poor
    assert plan["weak_side_error"].min() > 0.3


def test_a_plan_for_the_shift_pulls_back_at_two_heights_and_reveals_more():
    plan = plan_protocol(aim="shift", lever_m=0, channels=["RLE", "LLE", "RTE", "LTE"])
    backwards = plan["cable_azimuth_deg"].isin([135, 180, 225])
    assert set(plan["harness_height_m"].values[backwards]) == {0.2, 0.5}
    standard, planned = plan["shift_data_share"].squeeze("contrast")
    assert planned > standard + 0.05
    standard, planned = plan["thoracic_shift_found"]
    assert 1 < standard < planned < plan["thoracic_shift_true"].min()
    assert "does not rule out" in " ".join(summary(plan))


def test_a_twist_is_no_harder_for_a_whole_trunk_than_the_hardest_standard_ramp():
    anatomy, twist = spinemodel.person_anatomy(sex="male"), Ramp(0, cable_lever_m=0.3)
    peak_n = peaks_n(anatomy, [twist, twist.mirrored()], 160)
    flexion, twisting = (
        spinemodel.maximal_strength(anatomy, 0, lever_m=lever)["strength_n"] for lever in (0, 0.3)
    )
    assert peak_n[twist] == peak_n[twist.mirrored()] and peak_n[Ramp(180)] == 160
    assert peak_n[twist] <= 160 * twisting / flexion < peak_n[twist] + 5


def test_a_cohort_is_planned_for_by_its_middle_unless_told_otherwise(tmp_path):
    (own_study(tmp_path, "") / "subjects.csv").write_text(
        "subject,sex,age_years\nA,f,50\nB,m,60\nP2,f,85\n"
    )

    def about(**limits):
        found = typical_trunk(people_of(read_study(tmp_path), limits_of(limits))).attrs
        return found.get("sex"), found["age_years"]

    assert about() == (None, 60) and about(subject="P2") == ("female", 85)
    assert about(sex="male", age_years=45) == ("male", 45)
    with pytest.raises(InputError, match='no subject "P3"'):
        about(subject="P3")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--minutes 3", "Allow 4 to 60 minutes"),
        ("--minutes nan", "finite"),
        ("--max-force-n 0", "max_force_n"),
        ("--harness-heights-m 37.5", "0.6"),
        ("--lever-m 17", "lever_m"),
        ("--channels RRAA", 'mean "RRA"'),
        ("--max-compression-n 1500", "add --equipment dumbbells"),
        ("--equipment dumbbells --lever-m 0", "add --equipment cable"),
        ("--equipment dumbbells --max-compression-n 2.5", "max_compression_n"),
        ("--equipment dumbbells --minutes 2", "allow 2 holds"),
        ("--equipment dumbbells --max-compression-n 500", "The gentlest may reach"),
        ("--equipment dumbbells --max-load-kg 0 --max-flexion-deg 0", "Allow a forward lean"),
        ("--aim shift --harness-heights-m 0.4", "a low and a high one"),
        ("--aim shift --channels RLE LLE", "a channel on each"),
        ("nowhere", "no such folder"),
    ],
)
def test_bad_limits_say_what_to_change(spinegain, words, message):
    status, _, err = spinegain("protocol", *words.split())
    assert status == 2 and message in err


def test_a_study_without_spine_muscles_is_refused(spinegain, tmp_path):
    status, _, err = spinegain("protocol", own_study(tmp_path, "[channels]\nknee = {}\n"))
    assert status == 2 and "drive muscles of the spine model" in err
