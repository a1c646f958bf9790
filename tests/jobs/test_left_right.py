"""Left against right within people, in `compare` and in the demo's answer."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.weightstats import DescrStatsW

from normalisation.methods.comparison.sides import group_ratios, person_ratios
from normalisation.report.demo import demo_answer
from normalisation.report.left_right import side_conclusion

SETTINGS = """
[signal]
preset = "envelope"
[channels]
R = { side = "right", muscle = "soleus" }
L = { side = "left", muscle = "soleus" }
[outcomes.combined]
"left over right" = { sum = "L", over = "R" }
"left of both" = { sum = "L", over = ["L", "R"] }
"""
LEFT = np.array([0.5, 0.6, 0.45, 0.7, 0.55, 0.65])


def ratios(by_method, group="patient", severity="ok"):
    rows = [(name, at, own) for name, each in by_method.items() for at, own in enumerate(each)]
    table = pd.DataFrame(rows, columns=["method", "subject", "value"])
    return group_ratios(person_ratios(table.assign(measure="m", group=group, severity=severity)))


def test_compare_opens_with_a_ratio_of_the_sides(spinegain, tmp_path):
    time, rows = np.arange(601) / 100, ["subject,role,task,file"]
    shape = 0.01 + np.interp(time, [1, 2, 4, 5], [0, 1, 1, 0])
    for name, left in zip("abcdef", LEFT, strict=True):
        for role, (r, own) in {"mvc": (1, 1), "task": (0.4, 0.4 * left)}.items():
            columns = {"Time (s)": time, "R (mV)": r * shape, "L (mV)": own * shape}
            pd.DataFrame(columns).to_csv(tmp_path / f"{name}{role}.csv", index=False)
            rows.append(f"{name},{role},rise,{name}{role}.csv")
    (tmp_path / "trials.csv").write_text("\n".join(rows))
    (tmp_path / "subjects.csv").write_text("\n".join(["subject", *"abcdef"]))
    (tmp_path / "study.toml").write_text(SETTINGS)
    status, printed, _ = spinegain("compare", tmp_path, "-o", tmp_path / "out", "--workers", 1)
    assert status == 0 and printed.startswith("Do left and right differ")
    table = pd.read_csv(tmp_path / "out/left_right.csv", index_col="method")
    assert list(table.index) == ["mvc", "none"] and set(table["measure"]) == {"left over right"}
    expected = np.exp([np.log(LEFT).mean(), *DescrStatsW(np.log(LEFT)).tconfint_mean()])
    found = table.loc["mvc", ["ratio", "ratio_low", "ratio_high"]].astype(float)
    np.testing.assert_allclose(found, expected, rtol=1e-3)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "no second method" in page.partition("<figure")[0]


def test_alike_sides_seldom_differ_however_many_tasks_are_tried():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(300), range(4), range(5)])
    table = index.to_frame(name=["method", "task", "subject"], index=False)
    table = table.assign(value=rng.lognormal(0, 0.3, len(table)), severity="ok")
    assert group_ratios(person_ratios(table)).groupby("method")["differs"].any().mean() <= 0.075


@pytest.mark.parametrize(
    ("mvc", "severity", "level", "words"),
    [
        (LEFT, "ok", "good", "by every method."),
        (LEFT, "fault", "caution", "but take care"),
        (LEFT / LEFT[::-1], "ok", "caution", "changes with the method"),
        (1 / LEFT, "ok", "caution", "changes with the method"),
    ],
)
def test_the_conclusion(mvc, severity, level, words):
    said = side_conclusion(ratios({"gain": LEFT, "mvc": mvc}, severity=severity))
    assert said.level == level and words in said.headline


def test_two_people_get_no_test():
    assert side_conclusion(ratios({"gain": LEFT[:2]})) is None


@pytest.mark.parametrize(
    ("gain", "mvc", "words"),
    [
        (LEFT, 1 / LEFT, "MVC hides it"),
        (LEFT, LEFT, "MVC shows that too"),
        (LEFT / LEFT[::-1], 1 / LEFT, "cannot tell"),
    ],
)
def test_the_demos_answer_follows_its_numbers(gain, mvc, words):
    controls = ratios(dict.fromkeys(["truth", "gain", "mvc"], (1, 1.1)), "control")
    groups = pd.concat([ratios({"truth": LEFT, "gain": gain, "mvc": mvc}), controls])
    assert words in demo_answer(groups).headline
