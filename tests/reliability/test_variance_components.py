from pathlib import Path

import numpy as np
import pandas as pd
import pingouin
import pytest
import xarray as xr
from scipy import stats

from normalisation import (
    DataWarning,
    InputError,
    minque,
    nested_anova,
    planned_reliability,
    stability_anova,
)

DIMS = ["subject", "session", "trial"]
MCINTOSH = pd.read_csv(Path(__file__).parent / "published/mcintosh2010_nested_anova.csv")
COMPONENTS = ["var_true", "var_days", "var_trials"]


def with_mean_squares(squares, shape, grand_mean=0):
    """Scores whose three nested mean squares are exactly `squares`."""
    (people, days, trials), rng = shape, np.random.default_rng(0)
    degrees = (people - 1, people * (days - 1), people * days * (trials - 1))
    total = np.full(shape, float(grand_mean))
    for axis in range(3):
        part = rng.normal(size=shape[: axis + 1] + (1,) * (2 - axis))
        part = np.broadcast_to(part - part.mean(axis, keepdims=True), shape)
        total += part * np.sqrt(squares[axis] * degrees[axis] / (part**2).sum())
    return xr.DataArray(total, dims=DIMS)


def nested_scores(rng, shape):
    """True, day and trial variances of 9, 4 and 1."""
    parts = [rng.normal(0, 3 - i, shape[: i + 2] + (1,) * (2 - i)) for i in range(3)]
    return xr.DataArray(sum(parts), dims=["table", *DIMS])


@pytest.mark.parametrize("row", list(MCINTOSH.itertuples()), ids=MCINTOSH["measure"])
def test_mcintosh_table(row):
    squares = (row.ms_subjects, row.ms_days_in_subjects, row.ms_within)
    scores = with_mean_squares(squares, (40, 3, 3), row.grand_mean)
    usual, theirs = nested_anova(scores), nested_anova(scores, sem="mcintosh")
    for name in [*COMPONENTS, "R"]:
        assert usual[name] == pytest.approx(getattr(row, name), abs=0.005)
    assert theirs["sem"] == pytest.approx(row.sem_as_printed, abs=0.005)
    assert usual["sem"] == pytest.approx(np.sqrt(row.ms_days_in_subjects / 9))
    assert planned_reliability(usual, days=3, trials=3) == pytest.approx(float(usual["R"]))


def test_the_sem_is_the_real_error_of_a_mean_and_of_one_trial():
    rng = np.random.default_rng(0)
    errors = rng.normal(0, 4, (4000, 3, 1)) + rng.normal(0, 6, (4000, 3, 2))
    scores = xr.DataArray(
        rng.normal(100, 30, (4000, 1, 1)) + errors, dims=["subject", "session", "trial"]
    )
    result = nested_anova(scores)
    assert result["sem"] == pytest.approx(errors.mean((1, 2)).std(), rel=0.03)
    assert result["sem_single"] == pytest.approx(errors.std(), rel=0.03)


def test_the_days_component_is_divided_by_the_trials():
    # The expected mean squares of variances 9, 4 and 1 over 2 days of 5 trials.
    result = nested_anova(with_mean_squares((1 + 5 * 4 + 10 * 9, 1 + 5 * 4, 1), (12, 2, 5)))
    np.testing.assert_allclose([result[name] for name in COMPONENTS], [9, 4, 1])
    assert result["R"] == pytest.approx(9 / (9 + 4 / 2 + 1 / 10))
    assert result["share_days"] == pytest.approx(4 / 14)
    assert planned_reliability(result, days=4, trials=2) == pytest.approx(9 / (9 + 1 + 1 / 8))


@pytest.mark.parametrize("missing", [0, 0.4])
def test_known_components_are_recovered(missing):
    rng = np.random.default_rng(1)
    scores = nested_scores(rng, (3000, 15, 2, 5))
    kept = (rng.random(scores.shape) >= missing) & (rng.random((3000, 15, 2, 1)) >= missing / 3)
    result = nested_anova(scores.where(kept)).mean()
    np.testing.assert_allclose([result[name] for name in COMPONENTS], [9, 4, 1], rtol=0.03)


def test_a_negative_component_is_reported_but_cannot_inflate_a_plan():
    with pytest.warns(DataWarning, match="between days is negative"):
        result = nested_anova(with_mean_squares((50, 1, 4), (10, 2, 3)))
    assert result["var_days"] == pytest.approx(-1)
    with pytest.warns(DataWarning, match="counts as zero"):
        assert planned_reliability(result, days=1, trials=100) < 1
    with pytest.raises(InputError, match="0 days"):
        planned_reliability(result, days=0, trials=1)


@pytest.mark.parametrize(("n", "k"), [(12, 3), (9, 5), (30, 4), (15, 2)])
def test_stability_matches_pingouin(n, k):
    rng = np.random.default_rng(n)
    tables = rng.normal(size=(3, n, k)) @ rng.normal(size=(k, k)) + rng.normal(0, 0.5, k)
    results = stability_anova(xr.DataArray(tables, dims=["table", *DIMS[:2]]))
    for index, table in enumerate(tables):
        ours, wide = results.isel(table=index), pd.DataFrame(table)
        anova = pingouin.rm_anova(wide, correction=True, detailed=True)
        anova = anova.rename(columns=lambda name: name.replace("-", "_"))
        sphericity, hf = pingouin.sphericity(wide), pingouin.epsilon(wide, correction="hf")
        expected = {
            "F": anova["F"][0],
            "p": anova["p_unc"][0],
            "ms_sessions": anova["MS"][0],
            "ms_error": anova["MS"][1],
            "epsilon_gg": pingouin.epsilon(wide, correction="gg"),
            "epsilon_hf": hf,
            "p_hf": stats.f.sf(anova["F"][0], *(hf * anova["DF"])),
            "mauchly_p": sphericity[-1],
            "skewness": stats.skew(table, bias=False),
            "kurtosis": stats.kurtosis(table, bias=False),
        }
        if k > 2:
            expected |= {"mauchly_w": sphericity.W, "p_gg": anova["p_GG_corr"][0]}
        for name, value in expected.items():
            np.testing.assert_allclose(ours[name], value, rtol=1e-7, err_msg=name)


def test_stability_keeps_subjects_who_miss_a_session():
    table = np.random.default_rng(2).normal(size=(10, 3))
    table[0, 0] = np.nan
    with pytest.warns(DataWarning, match="only the subjects who have every session"):
        result = stability_anova(xr.DataArray(table, dims=DIMS[:2]))
    assert result["df_error"] == 9 * 2 - 1
    assert result["mauchly_w"] == pytest.approx(pingouin.sphericity(pd.DataFrame(table[1:])).W)


def test_mauchly_needs_more_subjects_than_contrasts():
    table = xr.DataArray(np.random.default_rng(3).normal(size=(3, 5)), dims=DIMS[:2])
    assert stability_anova(table)["mauchly_p"].isnull()


def test_minque_is_the_anova_estimate_on_balanced_data():
    rng = np.random.default_rng(4)
    values = rng.normal(size=(10, 3, 4)) + rng.normal(size=(10, 1, 1)) + rng.normal(0, 9, (3, 4))
    result = minque(xr.DataArray(values, dims=["subject", "a", "b"]), fixed=["a", "b"])
    cells = values.reshape(10, 12)
    error = pingouin.rm_anova(pd.DataFrame(cells), detailed=True, correction=False)["MS"][1]
    assert result["var_error"] == pytest.approx(error)
    assert result["var_subjects"] == pytest.approx(cells.mean(1).var(ddof=1) - error / 12)


def test_minque_matches_raos_matrix_equations_on_unbalanced_data():
    rng = np.random.default_rng(5)
    table = np.where(rng.random((7, 5)) < 0.3, np.nan, rng.normal(size=(7, 5)))
    rows, columns = np.nonzero(np.isfinite(table))
    z, x, y = np.eye(7)[rows], np.eye(5)[columns], table[rows, columns]
    parts = [z @ z.T, np.eye(len(y))]
    w = np.linalg.inv(sum(parts))
    r = w - w @ x @ np.linalg.pinv(x.T @ w @ x) @ x.T @ w
    traces = [[np.trace(r @ a @ r @ b) for b in parts] for a in parts]
    expected = np.linalg.solve(traces, [y @ r @ part @ r @ y for part in parts])
    result = minque(xr.DataArray(table, dims=["subject", "level"]), fixed="level")
    np.testing.assert_allclose([result["var_subjects"], result["var_error"]], expected)


def test_minque_is_unbiased_on_unbalanced_data():
    rng = np.random.default_rng(6)
    values = rng.normal(0, 0.5, (3000, 10, 1)) + rng.normal(size=(3000, 10, 6)) + np.arange(6) ** 2
    kept = rng.random((10, 6)) < np.linspace(0.3, 1, 10)[:, None]
    tables = xr.DataArray(values, dims=["table", "subject", "level"]).where(kept[None])
    with pytest.warns(DataWarning, match="negative"):
        result = minque(tables, fixed="level")
    for name, truth in {"var_subjects": 0.25, "var_error": 1}.items():
        assert abs(result[name].mean() - truth) < 3 * result[name].std() / np.sqrt(3000)


def test_minque_takes_more_people_than_a_square_matrix_could_hold():
    rng = np.random.default_rng(7)
    values = rng.normal(0, 2, (200_000, 1)) + rng.normal(size=(200_000, 3))
    values[rng.random(values.shape) < 0.2] = np.nan
    result = minque(xr.DataArray(values, dims=["subject", "level"]), fixed="level")
    assert [result["var_subjects"], result["var_error"]] == pytest.approx([4, 1], rel=0.02)
