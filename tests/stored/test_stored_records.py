"""What 2.0.0 keeps in hidden folders. Its records open in every later release, and are never
written again. Its caches are only ever used by the code that wrote them.

`output_folder_2.json` has the files of a finished run, and of the next run stopped half way.
"""

import json
from pathlib import Path

import pytest
import xarray as xr

import spinegain as sg
from normalisation.app.results import result_names, result_of
from normalisation.data.output import DIGEST, output_folder
from normalisation.data.ownership import file_hash
from normalisation.study.trials.limb import sources
from normalisation.visit.run import provenance
from normalisation.visit.run.cache import VisitCache
from tests.study.made_up import balanced_study, write

FOLDER = Path(__file__).parent
STATES = json.loads((FOLDER / "output_folder_2.json").read_text(encoding="utf-8"))


def visible(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("*.csv"))
    return {p.as_posix(): (folder / p).read_text() for p in paths if p.parts[0] != ".spinegain"}


def test_the_record_tells_our_files_from_an_edited_one(tmp_path):
    write(tmp_path, STATES["finished"] | {"loads/a.csv": "edited"})
    new = {"gains.csv": "new", "loads/a.csv": "new"}
    with pytest.warns(sg.DataWarning, match="edited"), output_folder(tmp_path) as staging:
        write(staging, new)
    assert visible(tmp_path) == new | {"kept/loads/a.csv": "edited"}


def test_a_stopped_run_gives_the_earlier_results_back(tmp_path):
    output = write(tmp_path / "results/gain", STATES["stopped"])
    result_names(tmp_path)
    assert visible(output) == {"gains.csv": "earlier", "loads/a.csv": "earlier"}


def test_the_apps_record_of_a_reliability_knows_its_table(tmp_path):
    stored = json.loads((FOLDER / "app_2_reliability.json").read_text(encoding="utf-8"))
    output = write(tmp_path / "results/reliability", {"report.html": "in place of its report"})
    write(output, {DIGEST: json.dumps(stored | {"report": file_hash(output / "report.html")})})
    result = result_of(tmp_path, "reliability")
    assert result["notes"][0].startswith("Agreement is good.")
    assert result["options"]["table"] == "mvc/summary.csv"
    assert result["stale"]  # that table is gone


def test_visits_cached_by_other_code_are_worked_out_again(tmp_path, monkeypatch):
    study, output = balanced_study(tmp_path / "study"), tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr(provenance, "_code_hash", lambda: "of another release")
        expected = sg.normalise_study(study, output, method="peak")["factor"]
    cache = VisitCache(output)
    (theirs,) = cache.folder.glob("*.zip")
    cache.store(theirs.stem, {"parts.json": b"in a layout that we do not know"})
    xr.testing.assert_equal(sg.normalise_study(study, output, method="peak")["factor"], expected)
    assert not theirs.exists()


def test_geometry_cached_by_another_sampling_is_asked_for_again(tmp_path, monkeypatch):
    path = write(tmp_path, {"leg.osim": "in place of a model"}) / "leg.osim"

    def answer(sampling, of_opensim):
        monkeypatch.setattr(sources, "SAMPLING", sampling)
        monkeypatch.setattr(sources, "describe_opensim", lambda _: xr.Dataset({"x": of_opensim}))
        return sources.OpenSimModel(path, tmp_path).described["x"].item()

    assert [answer(98, 1), answer(98, 2), answer(99, 3)] == [1, 1, 3]
