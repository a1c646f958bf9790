"""What `spinegain explore` writes, and where. One setting stands in for the thousands."""

import pytest

from normalisation.jobs import explore, explore_gains
from spinemodel.measured import WILKE

BOTH = ["gain-explorer.html", "spine-explorer.html"]


@pytest.fixture(autouse=True)
def one_setting(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    first = {key: steps[:1] for key, steps in explore.LESSONS["back"].items()}
    monkeypatch.setattr(explore, "LESSONS", {"back": first})
    monkeypatch.setattr(explore, "WILKE", {"bent forward": WILKE["bent forward"]})
    monkeypatch.setattr(explore_gains, "WEAK_SIDES", {3: ""})
    monkeypatch.setattr("spinemodel.balance.ranges._DRAWS", 3)


@pytest.mark.parametrize(
    ("words", "switches", "model"),
    [
        (["--sex", "male"], ["size"], "person: man"),
        (["--height-m", "1.8"], ["sex"], "person: woman"),
        (["--anatomy", "reference"], [], "reference"),
    ],
)
def test_what_the_lecturer_fixes_has_no_switch(spinegain, tmp_path, words, switches, model):
    assert spinegain("explore", "--only", "spine", *words)[0] == 0
    text = (tmp_path / "spine-explorer.html").read_text(encoding="utf-8")
    assert [name for name in ("sex", "size") if f'"radio" name="{name}"' in text] == switches
    assert f"Model: {model}" in text


@pytest.mark.parametrize(
    ("words", "written"),
    [
        ([], BOTH),
        (["-o", "week 3/Zoë.HTML"], ["week 3/Zoë.HTML"]),
        (["-o", "new", "--only", "spine"], ["new/spine-explorer.html"]),
        (["-o", "year.2"], [f"year.2/{name}" for name in BOTH]),
    ],
)
def test_where_the_pages_go(spinegain, tmp_path, words, written):
    (tmp_path / "year.2").mkdir()
    status, printed, _ = spinegain("explore", "--anatomy", "reference", *words)
    assert status == 0 and printed.count("Wrote") == len(written)
    found = sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert found == [tmp_path / name for name in written]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "page.pdf"], "NAME.html"),
        (["-o", "notes"], "NAME.html"),
        (["--height-m", "170"], "height"),
        (["--anatomy", "missing.nc"], "missing.nc"),
        (["--only", "gains", "--sex", "male"], "its own simulated people"),
    ],
)
def test_bad_input_writes_nothing(spinegain, tmp_path, words, message):
    (tmp_path / "notes").write_text("mine", encoding="utf-8")
    status, _, error = spinegain("explore", *words)
    assert status == 2 and message in error
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["mine"]
