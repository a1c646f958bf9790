"""The one tutorial that needs OpenSim, against what its simulated person truly did."""

import pandas as pd
import pytest

from normalisation.simulate.leg.people import leg_person
from tests.test_manual import LEG_TUTORIAL, run_page


def test_four_files_give_the_forces(tmp_path, monkeypatch):
    pytest.importorskip("opensim")
    monkeypatch.chdir(tmp_path)
    run_page(LEG_TUTORIAL)
    assert 'SOL = { drives = ["soleus_r"] }' in (tmp_path / "leg/study.toml").read_text()
    assert "Simulated data" in (tmp_path / "leg-results/report.html").read_text(encoding="utf-8")
    gains, person = pd.read_csv("leg-results/gains.csv", index_col="channel"), leg_person(1)
    assert "fault" not in set(gains["severity"])
    assert person["gain"].to_series().between(gains["gain_low"], gains["gain_high"]).mean() >= 0.7
    width = gains["gain_high"] / gains["gain_low"]
    assert set(width.nsmallest(2).index) == {"MG", "SOL"}
    walk = pd.read_csv("leg-results/muscles.csv", index_col="muscle").query("task == 'walk'")
    assert walk["source"].value_counts().to_dict() == {"recorded": 9, "inferred": 5}
    calf = ["soleus_r", "gastrocnemius_medialis_r"]
    true_n = person["force_n"].sel(trial="walk", muscle=calf).mean("time")
    assert walk.loc[calf, "mean_force_n"].sum() == pytest.approx(float(true_n.sum()), rel=0.25)
