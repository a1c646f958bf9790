import json

import pandas as pd
import pytest

from normalisation import conduction_study, simulate_array_emg
from normalisation.simulate.files import write_recording, write_study_files

ROW = ("--channels", "A,B,C,D", "--spacing-mm", 5)


def write_array(path, velocity, seed=0, names="ABCD"):
    emg = simulate_array_emg(velocity, rate_hz=2000, duration_s=0.6, snr_db=40, seed=seed)
    columns = {f"{name} (uV)": 1000 * row for name, row in zip(names, emg.values, strict=True)}
    write_recording(path, columns, 2000)
    return path


@pytest.fixture(scope="module")
def array(tmp_path_factory):
    return write_array(tmp_path_factory.mktemp("array") / "array.csv", 4.0)


@pytest.mark.parametrize("channels", ["A,B,C,D", "d, c, b, a", "1-4", "4-2,A"])
def test_json_has_the_fixed_shape(spinegain, array, channels):
    status, out, _ = spinegain("conduction", array, "--channels", channels, *ROW[2:], "--json")
    result = json.loads(out)
    assert status == 0 and list(result) == ["single", "double", "rms", "mean_power_frequency_hz"]
    for kind in ("single", "double"):
        assert result[kind] == pytest.approx({"velocity_m_s": 4, "r": 1}, rel=0.02)


def test_a_flagged_estimate_is_kept_and_warned_of(spinegain, array):
    status, out, err = spinegain("conduction", array, *ROW[:2], "--spacing-mm", 25, "--json")
    assert status == 0 and "implausible speed" in err
    assert json.loads(out)["double"]["velocity_m_s"] == pytest.approx(20, rel=0.02)


def test_the_page_keeps_names_as_text(spinegain, tmp_path):
    file = write_array(tmp_path / "R&D.csv", 4.0, names=["<b>", "B", "C", "D"])
    assert spinegain("conduction", file, "--channels", "1-4", *ROW[2:], "-o", tmp_path)[0] == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "R&amp;D.csv" in page and "<b>" not in page and "The fibres conduct at" in page
    assert pd.read_csv(tmp_path / "conduction.csv")["velocity_m_s"][0] == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (ROW[:2], "--spacing-mm"),
        (ROW[2:], "--channels"),
        (("--channels", "A,B,C,E", *ROW[2:]), 'no channel "E"'),
        (("--channels", "A,B,B,D", *ROW[2:]), "twice"),
        (("--channels", "1-9", *ROW[2:]), "from 1 to 4"),
        ((*ROW, "--start-s", 5), "has no 5 s"),
    ],
)
def test_bad_input_exits_2(spinegain, array, words, message):
    status, _, err = spinegain("conduction", array, *words)
    assert status == 2 and message in err


def test_a_study_feeds_the_nested_reliability_and_survives_a_bad_subject(spinegain, tmp_path):
    truth, trials = {"a": 3.5, "b": 4.5, "c": 5.5}, []
    for subject, velocity in truth.items():
        for session, repetition in [(1, 1), (1, 2), (2, 1), (2, 2)]:
            file = f"{subject}{session}{repetition}.csv"
            write_array(tmp_path / file, velocity, seed=len(trials))
            row = {"session": session, "repetition": repetition, "file": file}
            trials.append({"subject": subject, "role": "mvc"} | row)
    (tmp_path / "broken.csv").write_text("Time (s),X (mV)\n0,1\n0.001,2\n", encoding="utf-8")
    trials.append(trials[0] | {"subject": "d", "file": "broken.csv"})
    toml = '[conduction]\nchannels = ["A", "B", "C", "D"]\nspacing_mm = 5\n'
    write_study_files(tmp_path, toml, [{"subject": name} for name in "abcd"], trials)

    status, out, err = spinegain("conduction", tmp_path, "-o", tmp_path / "out", "--workers", 1)
    assert status == 2 and "no result for d" in err
    assert "Simulated" in out and "2 days × 2 trials has a reliability of R = 1 " in out
    assert "m/s between sessions may be measurement error" in out
    assert pd.read_csv(tmp_path / "out/failed.csv")["subject"].tolist() == ["d"]
    unfolded = (tmp_path / "out/report.html").read_text(encoding="utf-8").partition("<details")[0]
    assert "has no result" in unfolded and "the agreement of the velocity is excellent" in unfolded
    table = pd.read_csv(tmp_path / "out/conduction.csv")
    assert table.groupby("subject")["velocity_m_s"].mean().to_dict() == pytest.approx(
        truth, rel=0.02
    )

    write_study_files(tmp_path, toml, [{"subject": "a"}], [trials[0] | {"emg_unit": "mV"}])
    alone = conduction_study(tmp_path, tmp_path / "out")
    assert alone["rms"][0] == pytest.approx(1000 * table["rms"][0])


def test_a_flag_shows_above_the_folded_people(array, tmp_path):
    toml = '[conduction]\nchannels = ["A", "B", "C", "D"]\nspacing_mm = 25\n'
    trials = [{"subject": name, "role": "mvc", "file": array} for name in "ab"]
    write_study_files(tmp_path, toml, [{"subject": name} for name in "ab"], trials)
    conduction_study(tmp_path, tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "a and b: Implausible speed." in page.partition("<details")[0]
    assert page.count("Do not rely on") == 2
