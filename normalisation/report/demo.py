"""The answer to the demo's question, beside the truth that only a simulation has."""

from collections.abc import Mapping

import pandas as pd

from normalisation.report.findings import Conclusion
from normalisation.report.left_right import side_figures
from normalisation.report.method.page import Preface
from normalisation.report.page import render
from normalisation.simulate.spared_side import CONTROL, PATIENT

QUESTION = "Do these patients spare a side, and does MVC hide it?"
TRUTH = "truth"
NAMES = {TRUTH: "true gains (simulated)", "gain": "fitted gains", "mvc": "MVC"}


def shows_sparing(groups: pd.DataFrame) -> Mapping[str, bool]:
    """By method, whether the patients' left side works less beyond chance."""
    patients = groups[groups["group"] == PATIENT].set_index("method")
    return (patients["differs"] & (patients["ratio"] < 1)).to_dict()


def demo_answer(groups: pd.DataFrame) -> Conclusion:
    """From the table of `group_ratios`, which has the `TRUTH` as one more method."""
    shows = shows_sparing(groups)
    headline = {
        (True, False): "Yes: the gains show that they spare the painful side, and MVC hides it.",
        (True, True): "They spare the painful side, and here MVC shows that too.",
        (False, True): "MVC shows that they spare the painful side, but the gains cannot tell.",
        (False, False): "These data cannot tell: neither the gains nor MVC show it beyond chance.",
    }[shows["gain"], shows["mvc"]]
    rows = groups.set_index(["group", "method"])

    def share(group: str, method: str, of: str = "") -> str:
        ratio, low, high = 100 * rows.loc[(group, method), ["ratio", "ratio_low", "ratio_high"]]
        interval = f" (95 % interval {low:.0f} to {high:.0f} %)"
        return f"{ratio:.0f} %{of}{interval * (method != TRUTH and pd.notna(low))}"

    lines = [
        "By the gains, the patients' left back works at "
        f"{share(PATIENT, 'gain', ' of the right')}. The simulated truth is "
        f"{share(PATIENT, TRUTH)}.",
        f"By MVC, it seems to work at {share(PATIENT, 'mvc')}. Pain holds back that side's "
        "maximum too, so dividing by it takes the difference away.",
        f"The controls come out at {share(CONTROL, 'gain')} by the gains and "
        f"{share(CONTROL, 'mvc')} by MVC. Their simulated truth is {share(CONTROL, TRUTH)}.",
    ]
    is_doubtful = bool(groups["flagged"].any())
    lines += ["Some of the values behind this are doubtful."] * is_doubtful
    return Conclusion(headline, lines, "good" if shows["gain"] and not is_doubtful else "caution")


def demo_preface(people: pd.DataFrame, groups: pd.DataFrame) -> Preface:
    """The top of the demo's page."""
    html = render(
        "demo.html",
        answer=demo_answer(groups),
        figures=side_figures(people, groups, True, NAMES),
        sizes=groups.groupby("group")["n"].max(),
    )
    return Preface(QUESTION, html)
