"""Which method suits which research question, as far as the numbers can say."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from normalisation.methods.comparison.repeatability import daily_activity
from normalisation.methods.comparison.visit import BASELINE
from normalisation.reliability.agreement import bland_altman, coefficients_of_variation

# These make people alike by construction, so a small variance is no merit in them.
OWN_TASK_METHODS = ("peak", "mean", "profile")
COMMON_LOAD_METHODS = ("submaximal", "reference-task")
# A line through zero reads x % of its end at x % of the way, whatever the true MVC.
_STAND_IN = "extrapolated-mvc"
ALIKE_BY_CONSTRUCTION = {
    "absolute": (*OWN_TASK_METHODS, *COMMON_LOAD_METHODS),
    "relative": (*OWN_TASK_METHODS, *COMMON_LOAD_METHODS, _STAND_IN),
}
MOST_DOUBTFUL = 0.5
# With fewer, not even a change in every one of them would be rarer than 5 % by chance.
FEWEST_PEOPLE = 6
_GOOD_CV_PERCENT = 20
_AT = {"absolute": "at the same load", "relative": "at the same share of their strength"}
_FOLLOWING = "Following one person from day to day"

Tables = Mapping[str, pd.DataFrame]


class Advice(NamedTuple):
    """An answer. `methods` is empty where the data cannot decide."""

    question: str
    methods: tuple[str, ...]
    reason: str
    with_care: bool = False
    is_asked: bool = True  # false where the study lacks what the question needs


def recommend(data: xr.Dataset, tables: Tables) -> list[Advice]:
    """An answer to each of the usual research questions."""
    answers = [
        _by_variance("Comparing people at the same load", "absolute", tables),
        _by_variance("Comparing people at the same share of their strength", "relative", tables),
        _over_days(_FOLLOWING, data),
        _without_maximum("Measuring people who cannot give a maximal effort", data, tables),
    ]
    return [_with_doubts(each, data, 1 + (each.question == _FOLLOWING)) for each in answers]


def _with_doubts(advice: Advice, data: xr.Dataset, sessions: int) -> Advice:
    """A method that is mostly flagged is advised only if no sound one does as well.

    Advice that rests on such a method, or on few people, comes with care.
    """
    doubts = {
        method: f"{100 * share:.0f} % of the factors of {method} are doubtful."
        for method in advice.methods
        if (share := doubtful_share(data, method)) >= MOST_DOUBTFUL
    }
    sound = tuple(method for method in advice.methods if method not in doubts)
    methods, reasons = sound or advice.methods, [advice.reason, *doubts.values()]
    fitted = data["doubtful"].sel({"method": list(methods)}).notnull().any("channel")
    # Only those who came twice say anything about following a person.
    people = (fitted.sum("session") >= sessions).sum("subject").values
    if few := bool(methods) and people.min() < FEWEST_PEOPLE:
        noun = "person" if people.min() == 1 else "people"
        reasons.append(f"This rests on only {people.min()} {noun}; another sample may differ.")
    with_care = bool(few or (doubts and not sound))
    return advice._replace(methods=methods, reason=" ".join(reasons), with_care=with_care)


def doubtful_share(data: xr.Dataset, method: str) -> float:
    """The share of a method's factors that have a fault."""
    return float(data["doubtful"].sel({"method": method}).mean())


def _by_variance(question: str, kind: str, tables: Tables) -> Advice:
    variance, tests, cv = (
        tables[name][tables[name]["level_kind"] == kind] for name in ("variance", "f_tests", "cv")
    )
    if variance.empty:
        return Advice(
            question, (), f"It needs two people or more measured {_AT[kind]}.", is_asked=False
        )
    shown = {(row.smaller, row.larger) for row in tests.itertuples() if row.differ}
    scores = variance.set_index("method")["variance"]
    barred, remarks = list(ALIKE_BY_CONSTRUCTION[kind]), []
    if _STAND_IN in barred and _STAND_IN in scores and "mvc" not in scores:
        barred.remove(_STAND_IN)
        remarks.append(
            f"For want of an MVC, {_STAND_IN} counts, though it makes people alike by construction."
        )
    advice = _ranked(
        question,
        scores.drop(barred, errors="ignore"),
        lambda better, worse: (better, worse) in shown,
        f"How much people differ {_AT[kind]} (their variance; less is better)",
    )
    # That variance is of a person's overall level, in which the electrodes' errors average out.
    by_muscle = cv.groupby("method")["cv_percent"].mean()
    advice = _against_baseline(advice, by_muscle, "a muscle's spread between people (CV)")
    if advice.methods and scores.get(BASELINE, np.inf) < scores[advice.methods[0]]:
        remarks.append(
            "Unnormalised EMG has the lower variance, but that is of a mean over muscles, in "
            "which the electrodes' errors cancel."
        )
    return advice._replace(reason=" ".join([advice.reason, *remarks]))


def _over_days(question: str, data: xr.Dataset) -> Advice:
    by_channel = coefficients_of_variation(daily_activity(data))["subject_cv"]
    scores = by_channel.mean(["channel", "subject"]).to_series().dropna()
    if scores.empty:
        return Advice(question, (), "It needs the same task in two sessions.", is_asked=False)

    def is_better(better: str, worse: str) -> bool:
        pair = by_channel.sel({"method": [better, worse]}).reset_coords(drop=True)
        first, second = pair.where(pair.notnull().all("method")).mean("channel").drop_vars("method")
        return bool(bland_altman(first, second)["bias_low"] > 0)  # the paired t test

    scores = scores.drop(list(OWN_TASK_METHODS), errors="ignore")
    advice = _ranked(
        question, scores, is_better, "How much a person's activity changes between days (CV, in %)"
    )
    return _against_baseline(advice, scores, "that CV")


def _ranked(
    question: str, scores: pd.Series, is_better: Callable[[str, str], bool], measure: str
) -> Advice:
    """The method with the lowest score, with any that it is not shown to beat."""
    scores = scores.drop(BASELINE, errors="ignore").sort_values()
    if scores.empty:
        return Advice(
            question,
            (),
            "None of the methods that were fitted suits this question.",
            is_asked=False,
        )
    best, *others = scores.index
    beaten = [other for other in others if is_better(best, other)]
    tied = [other for other in others if other not in beaten]
    listed = ", ".join(f"{method} {score:.2g}" for method, score in scores.items())
    reason = f"{measure}: {listed}."
    if scores[best] < 0:
        reason += " A variance below zero means that people differ too little to measure."
    if beaten:
        reason += f" It is significantly lower with {best} than with {' and '.join(beaten)}."
    if tied:
        reason += f" These data cannot tell {best} from {' or '.join(tied)}: the gap may be chance."
    if not others:
        reason += " These trials allow no other candidate."
    return Advice(question, (best, *tied) if beaten or not others else (), reason)


def _against_baseline(advice: Advice, cv_percent: pd.Series, measure: str) -> Advice:
    """Say what the advised method gains over none, and withdraw it if that is nothing."""
    if not advice.methods or not {advice.methods[0], BASELINE} <= set(cv_percent.index):
        return advice
    best = advice.methods[0]
    with_it, without = cv_percent[[best, BASELINE]]
    figures = f"{measure} is {with_it:.0f} % with {best} and {without:.0f} % unnormalised"
    if with_it < without:
        return advice._replace(reason=f"{advice.reason} On average, {figures}.")
    return advice._replace(methods=(), reason=f"{advice.reason} But {figures}.")


def _without_maximum(question: str, data: xr.Dataset, tables: Tables) -> Advice:
    offered = [m for m in data["method"].values if m in ("gain", *COMMON_LOAD_METHODS)]
    if not offered:
        return Advice(
            question, (), "It needs calibration ramps or reference trials.", is_asked=False
        )
    repeats = tables["repeatability"].query("between == 'repetitions'")
    cv = repeats.groupby("method")["cv_percent"].median().reindex(offered)
    if cv.isna().all():
        return Advice(question, (), "It needs two repetitions of every effort.", is_asked=False)
    flagged = [method for method in offered if doubtful_share(data, method) >= MOST_DOUBTFUL]
    usable = [method for method in cv.index[cv <= _GOOD_CV_PERCENT] if method not in flagged]
    listed = ", ".join(
        f"{method} {'not repeated' if pd.isna(value) else format(value, '.2g')}"
        for method, value in cv.items()
    )
    reasons = [
        "How much a factor changes when the efforts are repeated (median CV, in %; up to "
        f"{_GOOD_CV_PERCENT} is good): {listed}.",
        *(f"Half or more of the factors of {method} are doubtful." for method in flagged),
    ]
    if "gain" in usable:
        usable = ["gain"]
        reasons.append("Gain needs no reference effort, but it too can miss a deficit.")
    elif usable:
        reasons.append("A reference effort hides any deficit that is also in it.")
    return Advice(question, tuple(map(str, usable)), " ".join(reasons))
