"""Differences between groups and sessions, against pingouin and SciPy, and what is said of them."""

import numpy as np
import pandas as pd
import pingouin as pg
import pytest
from scipy import stats

from normalisation import DataWarning
from normalisation.outcomes.differences import ALIKE, differences, group_differences
from normalisation.outcomes.statistics import chance_of_largest
from normalisation.report.findings import conclusion


def cohort(sizes=(9, 12), shifts=None, sessions=("",), seed=0):
    """Three muscles by three methods; `shifts` moves the patients' first muscle under a method."""
    rng, rows = np.random.default_rng(seed), []
    for group, size in zip(("Patient", "control"), sizes, strict=True):
        for number in range(size):
            for session in sessions:
                own = rng.normal(30, 4, 3)
                for method in ("gain", "mvc", "none"):
                    values = own + rng.normal(0, 1, 3)
                    values[0] += (shifts or {}).get(method, 0) * (group == "Patient")
                    about = f"{group}{number}", group, session, method
                    rows += [
                        (*about, name, value) for name, value in zip("ABC", values, strict=True)
                    ]
    return pd.DataFrame(rows, columns=["subject", "group", "session", "method", "channel", "mean"])


def agrees(row, test, g, interval):
    expected = [test["T"], test["dof"], test["p_val"], g, *interval]
    assert row[["t", "df", "p", "hedges_g", "g_low", "g_high"]].tolist() == pytest.approx(expected)
    assert [row["difference_low"], row["difference_high"]] == pytest.approx(test["CI95"], abs=0.006)


def test_groups_match_pingouin():
    table = cohort(shifts={"gain": -8})
    result = group_differences(table)
    assert set(result["contrast"]) == {"Patient minus control"}
    for _, row in result.iterrows():
        own = table[(table["method"] == row["method"]) & (table["channel"] == row["channel"])]
        x, y = (own["mean"][own["group"] == group] for group in ("Patient", "control"))
        g = pg.compute_effsize(x, y, eftype="hedges")
        interval = pg.compute_esci(g, 9, 12, eftype="hedges", decimals=9)
        agrees(row, pg.ttest(x, y, correction=True).iloc[0], g, interval)
    for _, rows in result.groupby("method"):
        np.testing.assert_allclose(rows["p_holm"], pg.multicomp(rows["p"], method="holm")[1])


def test_sessions_and_changes_match_pingouin():
    table = cohort(sessions=("pre", "post")).query("method == 'mvc' and channel == 'A'")
    result = group_differences(table).set_index("contrast")
    wide = table.pivot(index=["group", "subject"], columns="session", values="mean")
    change = wide["post"] - wide["pre"]
    # Given one sample, compute_effsize of pingouin 0.6 leaves out the correction of Hedges.
    g = pg.convert_effsize(change.mean() / change.std(), "cohen", "hedges", nx=21, ny=1)
    interval = pg.compute_esci(g, 21, 21, paired=True, eftype="hedges", decimals=9)
    test = pg.ttest(wide["post"], wide["pre"], paired=True).iloc[0]
    agrees(result.loc["post minus pre"], test, g, interval)
    for ending, values in (("at pre", wide["pre"]), ("change from pre to post", change)):
        p = pg.ttest(values["Patient"], values["control"], correction=True)["p_val"].item()
        assert result["p"][f"Patient minus control, {ending}"] == pytest.approx(p)


def test_more_trials_of_the_same_people_are_no_more_evidence():
    table = cohort()
    thrice = pd.concat([table.assign(mean=table["mean"] + step) for step in (-1, 0, 1)])
    pd.testing.assert_frame_equal(group_differences(thrice), group_differences(table))


def test_shuffling_matches_scipy_and_a_repeated_column_costs_nothing():
    x, y = np.random.default_rng(2).normal([[1], [0]], 1, (2, 6))
    flips = stats.permutation_test([x], np.mean, permutation_type="samples").pvalue
    assert chance_of_largest(np.tile(x[:, None], 5), None) == pytest.approx(flips)

    def welch_p(a, b, axis):
        return stats.ttest_ind(a, b, axis=axis, equal_var=False).pvalue

    swaps = stats.permutation_test([x, y], welch_p, alternative="less").pvalue
    assert chance_of_largest(x[:, None], y[:, None]) == pytest.approx(swaps, abs=0.005)


def test_skewed_groups_without_a_difference_seldom_show_one():
    studies = np.random.default_rng(0).lognormal(0, 0.7, (1000, 11, 6))
    assert np.mean([chance_of_largest(each[:4], each[4:]) <= 0.05 for each in studies]) <= 0.06


@pytest.mark.parametrize(
    ("sizes", "shifts", "level", "words"),
    [
        ((9, 12), {}, "", "No method shows"),
        ((9, 12), {"gain": -12, "mvc": -12}, "good", "No: gain and mvc"),
        ((9, 12), {"gain": -12}, "caution", "Yes"),
        ((9, 12), {"gain": -12, "mvc": 12}, "caution", "Yes"),
        ((4, 4), {"gain": -60, "mvc": -60}, "caution", "take care"),
        ((2, 2), {"gain": -600, "mvc": -600}, "caution", "No method shows"),
    ],
)
def test_the_conclusion(sizes, shifts, level, words):
    said = conclusion(group_differences(cohort(sizes, shifts)))
    assert said.level == level and words in said.headline


def test_flagged_factors_follow_their_numbers_and_bar_green():
    table = cohort(shifts={"gain": -12, "mvc": -12})
    table["status"] = np.where(table.eval("method == 'mvc' and channel == 'A'"), "clipped", "ok")
    result = group_differences(table)
    flagged = result.query("status == 'clipped'")
    assert flagged[["method", "channel", "flagged_percent"]].values.tolist() == [["mvc", "A", 100]]
    assert conclusion(result).level == "caution"


def test_rounding_errors_are_not_tested():
    table = cohort()
    table["mean"] = 100 + 1e-13 * (table["mean"] + 50 * (table["group"] == "control"))
    result = group_differences(table)
    assert result["p"].isna().all() and set(result["status"]) == {ALIKE}


def test_a_lone_person_and_one_without_a_group_leave_the_rest():
    table = cohort()
    for code, group in (("control0", "athlete"), ("control1", None), ("Patient8", "patient")):
        table.loc[table["subject"] == code, "group"] = group
    with pytest.warns(DataWarning) as caught:
        result = group_differences(table)
    said = " ".join(str(each.message) for each in caught)
    assert '"athlete" has one person' in said and "control1" in said
    assert result[["n", "n_reference"]].drop_duplicates().values.tolist() == [[9, 10]]


@pytest.mark.parametrize(
    ("reference", "sessions", "words", "contrasts"),
    [
        ("contrl", None, 'Did you mean "control"', {"b minus a"}),
        (None, ("a", "c"), "do not both have results", {"Patient minus control"}),
    ],
)
def test_a_missing_group_or_session_leaves_the_other(reference, sessions, words, contrasts):
    result, messages = differences(cohort(sessions="ab"), "mean", reference, sessions)
    assert set(result["contrast"]) == contrasts and words in messages[0]


def test_rows_in_different_units_are_not_averaged():
    table = cohort().query("method == 'gain'").assign(unit="%MVC")
    table.loc[(table["subject"] == "control0") & (table["channel"] == "B"), "unit"] = "mV"
    with pytest.warns(DataWarning, match="B could not be compared.*%MVC and mV"):
        assert group_differences(table)["channel"].tolist() == ["A", "C"]


def test_a_person_without_a_value_is_named():
    table = cohort()
    table.loc[(table["subject"] == "control3") & (table["channel"] == "B"), "mean"] = np.nan
    table.loc[table["method"] == "none", "mean"] = np.nan  # nobody is singled out for this
    with pytest.warns(DataWarning, match=r"Without a value.*: control3 \(B\)\.$"):
        result = group_differences(table)
    assert result["n_reference"].tolist()[:3] == [12, 11, 12]
