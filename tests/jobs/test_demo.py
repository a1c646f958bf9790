"""The demo reads everybody once, for its comparison and its fit together."""

import numpy as np

from normalisation import fit_factors, read_visit
from normalisation.jobs.demo import run_demo
from normalisation.simulate import spared_side
from normalisation.visit.run.cohort import Execution


def test_the_fit_made_during_the_comparison_is_the_usual_one(tmp_path, monkeypatch):
    monkeypatch.setattr(spared_side, "GROUPS", (spared_side.CONTROL, *[spared_side.PATIENT] * 2))
    spared_side.write_demo_study(study := tmp_path / "study", lambda *_: None)
    fit = run_demo(study, tmp_path, Execution()).fit
    assert fit.reused == 3
    alone = fit_factors(read_visit(study, "simulated-02"), "gain")
    for stored, own in {"gain": "factor", "gain_high": "factor_high"}.items():
        np.testing.assert_allclose(fit.results[stored].sel(subject="simulated-02"), alone[own])
