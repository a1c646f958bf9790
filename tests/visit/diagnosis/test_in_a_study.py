"""From files to the status column, the terminal and the report."""

import re

import numpy as np
import pandas as pd
import pytest

from normalisation import InputError, read_visit
from normalisation.cli import main
from normalisation.data.factors import judged
from normalisation.data.findings import FAULT, LIMIT, NOTE, Finding
from normalisation.report.method.references import method_figures
from normalisation.report.method.verdict import verdict_of
from normalisation.study.files import read_study
from normalisation.visit.analysis.compare import compare_visit
from normalisation.visit.analysis.visit import analyse

pytestmark = pytest.mark.filterwarnings("ignore::normalisation.DataWarning")

SETTINGS = 'simulated = true\n[signal]\npreset = "envelope"\n[gain]\nintervals = false\n'


@pytest.fixture(scope="module")
def lab(lab):
    """One ramp and one task each way."""
    once = [trial for trial in lab.trials if trial.attrs["repetition"] == 1]
    return lab._replace(trials=once)


def written(folder, lab, subject=None, apart=False, **columns):
    """A study of format 1. With `apart`, each force has a file of its own."""
    folder.mkdir(exist_ok=True)
    rows = []
    for trial in lab.trials:
        row = {key: trial.attrs[key] for key in ("role", "task", "repetition", "file")}
        emg = trial["envelope"].to_pandas().T.add_suffix(" (mV)").rename_axis("Time (s)")
        force = pd.DataFrame({"Force (N)": trial["force"].values}, emg.index)
        if apart:
            row["force_file"] = f"force_{row['file']}"
            force.to_csv(folder / row["force_file"])
        (emg if apart else emg.join(force)).to_csv(folder / row["file"])
        rows.append({"subject": "ann", **row, **columns})
    pd.DataFrame(rows).to_csv(folder / "trials.csv", index=False)
    about = {"subject": "ann", **lab.about, **(subject or {})}
    pd.DataFrame([about]).to_csv(folder / "subjects.csv", index=False)
    (folder / "study.toml").write_text(SETTINGS, encoding="utf-8")
    return folder


def analysed(folder, method="gain"):
    study = read_study(folder)
    return analyse(study, study.visits()[0], method)


def test_a_doubled_amplifier_leaves_no_task_row_ok(lab, slips, tmp_path, capsys):
    study = written(tmp_path / "study", slips.amplifier_in_tasks(lab, 2, None))
    assert main(["fit", str(study), "-o", str(tmp_path / "out")]) == 0
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    flagged = summary["status"].str.contains("amplifier gain changed")
    assert (flagged == (summary["role"] == "task")).all()
    assert "amplifier" not in (tmp_path / "out/gains.csv").read_text(encoding="utf-8-sig")
    assert "amplifier's gain" in " ".join(capsys.readouterr().out.split())
    top = (tmp_path / "out/report.html").read_text(encoding="utf-8").partition("<h3")[0]
    assert "for the same load in the task trials" in top
    assert "harness 0.375 m above L4/L5 (assumed)" in top


def test_a_factor_from_the_changed_trials_is_sound_for_them(lab, slips, tmp_path):
    study = read_study(written(tmp_path, slips.amplifier_in_tasks(lab, 2, None)))
    assert "amplifier" not in str(analysed(tmp_path, "peak").factors["status"].values)
    compared = compare_visit(study, study.visits()[0])
    assert "the task trials" in compared.mistakes[0]
    assert compared.outcome["status"].str.contains("amplifier gain changed").all()


def test_a_fault_of_the_load_spoils_every_gain_and_no_peak(lab, slips, tmp_path):
    lab = lab._replace(trials=lab.trials[:4])
    result = analysed(written(tmp_path, slips.not_zeroed(lab, 50, None)))
    assert all(status.startswith("load not zeroed") for status in result.factors["status"].values)
    found = result.findings[0]
    assert (found.kind, found.severity, found.channels) == ("load not zeroed", "fault", ("Force",))
    assert found.files[0] == lab.trials[0].attrs["file"] and found.subject
    verdict = verdict_of(result)
    assert verdict.level == "bad" and verdict.headline.startswith("The load reads")
    assert verdict.shown == 1 and "zero_force" in verdict.reasons[0]
    peak = analysed(tmp_path, "peak")
    assert not peak.mistakes and peak.findings[0].severity == "note"


@pytest.mark.parametrize(
    ("offset", "apart"), [(-1, False), (-1, True), ("Fit", False), ("fit", True)]
)
def test_an_offset_is_applied_only_when_asked_and_with_a_note(lab, slips, tmp_path, offset, apart):
    one = lab._replace(trials=lab.trials[:1])
    late = slips.clocks(one, 1, None)
    (as_given,) = read_visit(written(tmp_path, late, apart=apart), "ann")
    (mended,) = read_visit(written(tmp_path, late, apart=apart, load_offset_s=offset), "ann")
    true_s = one.trials[0]["force"].idxmax().item()
    assert as_given["force"].idxmax().item() == pytest.approx(true_s + 1, abs=0.03)
    assert mended["force"].idxmax().item() == pytest.approx(true_s, abs=0.11)
    assert "was added to the load's times" in mended.attrs["notes"]


@pytest.mark.parametrize("given", [0, -0.4, 1])
def test_the_advised_offset_is_the_whole_one_whatever_was_given(lab, slips, tmp_path, given):
    late = slips.clocks(lab._replace(trials=lab.trials[:1]), 1, None)
    (found,) = analysed(written(tmp_path, late, load_offset_s=given)).mistakes
    assert float(re.search(r"about (\S+)", found.remedy)[1]) == pytest.approx(-1, abs=0.11)
    assert (f"offset of {given:+g} s" in found.evidence) == bool(given)


@pytest.mark.parametrize("offset", ["-100", "-100,0"])
def test_moments_on_a_clock_of_their_own_are_shifted_before_the_cut(lab, tmp_path, offset):
    (trial,) = (one := lab._replace(trials=lab.trials[:1])).trials
    cut = {"moments_file": "id.csv", "start_s": 3, "end_s": 13, "load_offset_s": offset}
    written(tmp_path, one, **cut)
    true = trial["moment"].sel(joint="L4L5", axis="sagittal")
    moments = {"Time (s)": true["time"] + 100, "L4L5_sagittal (Nm)": true}
    pd.DataFrame(moments).to_csv(tmp_path / "id.csv", index=False)
    with (tmp_path / "study.toml").open("a") as file:
        file.write('[load]\njoints = ["L4L5"]\naxes = ["sagittal"]\n')
    (read,) = read_visit(tmp_path, "ann")
    moment = read["moment"].sel(joint="L4L5", axis="sagittal")
    assert moment.interp(time=8).item() == pytest.approx(true.interp(time=8).item(), rel=1e-3)


def test_an_offset_that_cannot_be_read_or_fitted_is_refused(lab, tmp_path):
    one = lab._replace(trials=lab.trials[:1])
    with pytest.raises(InputError, match='"auto" is no offset'):
        read_visit(written(tmp_path, one, load_offset_s="auto"), "ann")
    noise = ("time", np.random.default_rng(0).uniform(0, 99, one.trials[0].sizes["time"]))
    unrelated = one.changed(lambda trial: trial.assign(force=noise))
    with pytest.raises(InputError, match="cannot be fitted"):
        read_visit(written(tmp_path, unrelated, load_offset_s="fit"), "ann")


def test_a_true_mass_can_be_confirmed_and_changes_no_gain(lab, tmp_path):
    lab, heavy = lab._replace(trials=lab.trials[:4]), {"mass_kg": 150}
    doubted = analysed(written(tmp_path, lab, heavy))
    assert verdict_of(doubted).headline.startswith("The body mass of 150 kg is probably in pounds")
    sure = analysed(
        written(tmp_path, lab, heavy | {"dismissed_findings": "Mass probably in pounds"})
    )
    assert not sure.mistakes and "dismissed" in sure.findings[0].text
    assert "pounds" not in str(sure.factors["status"].values)
    assert (sure.factors["factor"] == doubted.factors["factor"]).all()
    with pytest.raises(InputError, match="mass probably in pounds"):
        analysed(written(tmp_path, lab, {"dismissed_findings": "mass in pounds"}))


def test_the_verdict_follows_from_severity_and_names_muscles(lab, tmp_path):
    result = analysed(written(tmp_path, lab), "none")

    def verdict(severity, *channels):
        factors = judged(result.factors, [Finding("weak", severity, channels=channels)])
        return verdict_of(result._replace(factors=factors))

    some = verdict(FAULT, "RRA", "LRA")
    assert some.headline.endswith("Take care with the left and right rectus abdominis.")
    assert some.level == "caution" and verdict(FAULT).level == "bad"
    assert verdict(LIMIT, "RRA").level == verdict(NOTE).level == "good"
    assert verdict(LIMIT).level == "caution" and "Do not use" not in verdict(LIMIT).headline


def test_one_file_for_two_people_gets_a_note(lab, tmp_path):
    written(tmp_path, lab._replace(trials=lab.trials[:1]))
    for name in ("subjects.csv", "trials.csv"):
        table = pd.read_csv(tmp_path / name)
        pd.concat([table, table.assign(subject="bea")]).to_csv(tmp_path / name, index=False)
    assert any("listed for both ann and bea" in note for note in read_study(tmp_path).notes)


def test_references_from_calibration_trials_show_their_raw_emg(tmp_path):
    from normalisation import simulate_study

    efforts = [{"task": "extension"}, {"role": "maximum", "task": "extension"}]
    folder = simulate_study(tmp_path / "study", people=1, efforts=efforts)
    for method in ("extrapolated-mvc", "peak"):
        result = analysed(folder, method)
        figure, caption = method_figures(method, result.trials, result.factors, True)[-1]
        assert (
            caption.startswith("The raw EMG")
            and "calibration" in figure.axes[0].texts[-1].get_text()
        )
