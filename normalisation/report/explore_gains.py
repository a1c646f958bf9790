"""The page on the gain fit. Its script adds up what Python has worked out for a unit gain."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from plotly.offline import get_plotlyjs

from normalisation.gain.sides import ALIKE, CANNOT_TELL, DIFFERS, verdicts
from normalisation.report.page import write_page

_BACK = ("thoracic erector spinae", "lumbar erector spinae")
_EFFORTS = {
    "extension": "Pull backwards",
    "flexion": "Pull forwards",
    "left_bending": "Pull to the left",
    "right_bending": "Pull to the right",
}
_VERDICTS = {
    DIFFERS: "The sides differ.",
    ALIKE: "No difference shows.",
    CANNOT_TELL: "The data cannot tell.",
}


class Example(NamedTuple):
    """One simulated person. Arrays run over the channels of `gains`."""

    weak_side: str  # or "" for none
    sites: list[tuple[str, str]]  # side and muscle
    gains: xr.Dataset
    true_gain: np.ndarray
    mvc_factor: np.ndarray
    mean_mv: np.ndarray  # over the calibration's efforts
    squares: dict[str, tuple[np.ndarray, np.ndarray]]  # each term's matrix and target
    ramps: list[xr.Dataset]  # `moment` (axis, time) and `per_gain` (channel, axis, time)


def write_gain_page(path: Path, examples: Sequence[Example], lost_share: float) -> None:
    """Write the page. A weak side has lost that share of its strength."""
    sites = examples[0].sites
    muscles = {
        muscle: [sites.index((side, muscle)) for side in ("left", "right")] for _, muscle in sites
    }
    model = {
        "names": [f"{side} {muscle}" for side, muscle in sites],
        "back": [muscles[name] for name in _BACK],
        "people": [_person(example, lost_share) for example in examples],
    }
    write_page(
        path,
        "gains.html",
        title="Find the gains",
        simulated=True,
        model=model,
        muscles=muscles,
        back=_BACK,
        plotly=get_plotlyjs(),
    )


def _person(example: Example, lost_share: float) -> dict[str, Any]:
    gains, side = example.gains, example.weak_side
    pairs = gains.assign(verdict=("pair", verdicts(gains)))
    return {
        "who": gains.attrs["anatomy"].removeprefix("person: "),
        "truth": (
            f"This person's {side} back muscles have lost {100 * lost_share:.0f} % of their "
            "strength, and the person spares them."
            if side
            else "This person has no weak side."
        ),
        "solved": gains["factor"].values.tolist(),
        "low": gains["factor_low"].values.tolist(),
        "high": gains["factor_high"].values.tolist(),
        "true": example.true_gain.tolist(),
        "mvc": example.mvc_factor.tolist(),
        "meanEmg": example.mean_mv.tolist(),
        "terms": [
            {"matrix": matrix.tolist(), "target": target.tolist()}
            for matrix, target in example.squares.values()
        ],
        "sides": [_sides(pairs.sel(pair=name)) for name in _BACK],
        "ramps": [
            {
                "title": _EFFORTS[ramp.attrs["task"]],
                "time": ramp["time"].values.round(2).tolist(),
                "measured": ramp["moment"].values.round(2).tolist(),
                "perGain": ramp["per_gain"].values.transpose(1, 2, 0).round(6).tolist(),
            }
            for ramp in example.ramps
        ],
    }


def _sides(pair: xr.Dataset) -> str:
    low, high = (pair[f"side_ratio_{end}"].item() for end in ("low", "high"))
    return f"95 % interval {low:.2f} to {high:.2f}. {_VERDICTS[pair['verdict'].item()]}"
