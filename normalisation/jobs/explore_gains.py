"""The gain page of `spinegain explore`: simulate three people, and fit each as `fit` would."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from normalisation.data.output import output_file
from normalisation.gain.names import Names
from normalisation.gain.predict import predict_moments
from normalisation.gain.terms import MomentBalance, Prior, Term, Unknowns
from normalisation.methods.registry import fit_factors
from normalisation.report.explore_gains import Example, write_gain_page
from normalisation.simulate.trials import simulate_person

# The simulator's first people, whatever the fit makes of them, and the side that each spares.
WEAK_SIDES = {1: "left", 2: "right", 3: ""}
LOST_SHARE = 0.55
_SHOWN = {"joint": "L4L5", "axis": ["sagittal", "lateral"], "time": slice(None, None, 10)}


class _Witness(Term):
    """A term that costs nothing, and keeps the problem. Later ones leave a trial out."""

    problem: Unknowns | None = None

    def cost(self, unknowns: Unknowns) -> float:
        self.problem = self.problem or unknowns
        return 0.0


def write_gain_explorer(path: Path, inputs: Iterable[Path]) -> None:
    """Write the page on which students fit gains by hand."""
    with output_file(path, inputs) as partial:
        write_gain_page(partial, [_example(number) for number in WEAK_SIDES], LOST_SHARE)


def simulated(number: int) -> tuple[list[xr.Dataset], xr.Dataset]:
    """The trials and the truth of one of the page's people."""
    side = WEAK_SIDES[number][:1].upper()
    deficit = {side + site: LOST_SHARE for site in ("TE", "LE") if side}
    return simulate_person(number, efforts=["rest", "calibration", "mvc"], deficit=deficit)


def _example(number: int) -> Example:
    (trials, truth), witness = simulated(number), _Witness()
    gains = fit_factors(trials, "gain", {"terms": [witness]})
    assert witness.problem
    mean_mv = witness.problem.scales.mean_activity
    ramps = [
        trial
        for trial in trials
        if trial.attrs["role"] == "calibration" and trial.attrs["repetition"] == 1
    ]
    return Example(
        weak_side=WEAK_SIDES[number],
        sites=Names(ramps[0]).sites,
        gains=gains,
        true_gain=truth["gain"].values,
        mvc_factor=fit_factors(trials, "mvc")["factor"].values,
        mean_mv=mean_mv,
        squares=_squares(witness.problem.terms, mean_mv),
        ramps=[_ramp(trial, gains) for trial in ramps],
    )


def _squares(
    terms: Sequence[Term], mean_mv: np.ndarray
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each term's cost as |matrix @ gains - target|², by its name."""
    squares = {}
    for term in terms:
        if isinstance(term, MomentBalance):
            root = np.sqrt(term.weight)
            squares[term.name] = root * term.moments * mean_mv, root * term.target
        elif isinstance(term, Prior):
            squares[term.name] = term.weights * mean_mv, term.weights @ term.expected
    return squares


def _ramp(trial: xr.Dataset, gains: xr.Dataset) -> xr.Dataset:
    """The measured moment, and the moment that each channel alone gives with a gain of one."""
    alone = (gains.assign(factor=("channel", row)) for row in np.eye(gains.sizes["channel"]))
    per_gain = xr.concat([predict_moments(trial, each) for each in alone], "channel")
    return trial.assign(per_gain=per_gain.variable)[["moment", "per_gain"]].sel(_SHOWN)
