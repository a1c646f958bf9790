"""Output that appears whole or not at all."""

import errno
import json
import os
import shutil
import stat
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from normalisation.cli import main
from normalisation.data import output
from normalisation.data.errors import DataWarning, InputError, RunError
from normalisation.data.output import output_file, output_folder, safe_names
from tests.study.made_up import balanced_study, write

OLD = {"a.csv": "old", "stale.csv": "old", "sub/x.csv": "old"}
NEW = {"a.csv": "new", "b.csv": "new", "sub/y.csv": "new"}


@pytest.fixture(scope="module")
def finished_run(tmp_path_factory):
    study, folder = balanced_study(tmp_path_factory.mktemp("study")), tmp_path_factory.mktemp("out")
    command = ["normalise", str(study), "--method", "peak", "-o", str(folder)]
    assert main(command) == 0
    return command, folder


def visible(folder):
    files = [path for path in folder.rglob("*.csv") if ".spinegain" not in path.parts]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def run(folder, files, inputs=()):
    with output_folder(folder, inputs) as staging:
        write(staging, files)


def test_a_run_replaces_the_last_one_and_leaves_the_users_files(tmp_path):
    mine = {"mine.csv": "mine", "sub/mine.csv": "mine"}
    run(write(tmp_path, mine), OLD | {"deep/er/z.csv": "old"})
    with pytest.warns(DataWarning, match=r"deep, stale\.csv had to go"):
        run(tmp_path, NEW)
    assert visible(tmp_path) == NEW | mine
    assert not (tmp_path / "deep").exists()


def test_figures_that_a_run_does_not_draw_again_are_kept(tmp_path):
    run(tmp_path, OLD | {"figures/ann.pdf": "old", "figures/bo.pdf": "old"})
    run(tmp_path, OLD | {"figures/ann.pdf": "new"})  # Bo has withdrawn
    with pytest.warns(DataWarning, match="figures were not drawn again"):
        run(tmp_path, OLD)
    figures = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.pdf")}
    assert figures == {"kept/figures/ann.pdf"}
    assert (tmp_path / "kept/figures/ann.pdf").read_text() == "new"


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("moves", range(11))
def test_a_fault_at_any_move_never_mixes_runs(tmp_path, monkeypatch, moves, killed):
    run(tmp_path, OLD)
    replace, left = Path.replace, iter(range(moves, -99, -1))

    def failing(source, target):
        if next(left) == 0:
            if killed:  # a killed process undoes nothing
                monkeypatch.setattr(output, "_undo_unfinished_swap", lambda folder: None)
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(PermissionError):
        run(tmp_path, NEW)
    monkeypatch.undo()
    assert len(set(visible(tmp_path).values())) <= 1
    if killed:
        with pytest.raises(KeyboardInterrupt), output_folder(tmp_path):
            raise KeyboardInterrupt
    assert visible(tmp_path) == OLD


def test_two_runs_cannot_share_a_folder(tmp_path):
    with output_folder(tmp_path), pytest.raises(InputError, match="Another spinegain run"):
        run(tmp_path, NEW)


def test_an_input_is_never_replaced(tmp_path):
    write(tmp_path, {"sub/y.csv": "raw"})
    with pytest.raises(InputError, match="replace an input"):
        run(tmp_path, NEW, [tmp_path / "sub/y.csv"])
    assert visible(tmp_path) == {"sub/y.csv": "raw"}


def test_a_file_of_the_users_is_never_replaced(finished_run, spinegain, tmp_path):
    write(tmp_path, {"summary.xlsx": "mine", "report.html": "mine too"})
    status, _, errors = spinegain(*finished_run[0][:-1], tmp_path)
    assert status == 2 and "report.html, summary.xlsx, which spinegain did not write" in errors
    assert (tmp_path / "summary.xlsx").read_text() == "mine" and not visible(tmp_path)


def test_a_file_of_the_users_beside_our_results_is_never_replaced(tmp_path):
    run(tmp_path, OLD)
    with pytest.raises(InputError, match=r"b\.csv, which spinegain did not write"):
        run(write(tmp_path, {"b.csv": "mine"}), NEW)
    assert visible(tmp_path) == OLD | {"b.csv": "mine"}


def test_edited_results_are_kept_every_time(tmp_path):
    run(tmp_path, OLD)
    for kept in ("kept", "kept-2"):
        with pytest.warns(DataWarning, match=rf"now in .*{kept}: a\.csv\."):
            run(write(tmp_path, {"a.csv": kept}), OLD)
    with pytest.warns(DataWarning):
        run(write(tmp_path, {"stale.csv": "edited"}), NEW)
    kept = {"kept/a.csv": "kept", "kept-2/a.csv": "kept-2", "kept-3/stale.csv": "edited"}
    assert visible(tmp_path) == NEW | kept


def test_a_folder_whose_hidden_part_was_deleted_still_serves(finished_run, spinegain, tmp_path):
    command, folder = finished_run
    shutil.copytree(folder, tmp_path / "out", ignore=shutil.ignore_patterns(".spinegain"))
    write(tmp_path / "out", {"summary.csv": "edited"})
    assert spinegain(*command[:-1], tmp_path / "out")[0] == 0
    assert visible(tmp_path / "out") == visible(folder) | {"kept/summary.csv": "edited"}


@pytest.mark.parametrize("command", ["gait", "symmetry", "compare"])
def test_another_commands_results_are_refused_before_any_work(finished_run, spinegain, command):
    (_, study, *_), folder = finished_run
    before = sorted(folder.rglob("*"))
    status, _, errors = spinegain(command, study, "-o", folder)
    assert status == 2 and "results of another command" in errors
    assert sorted(folder.rglob("*")) == before


def test_results_with_only_a_report_in_common_are_another_commands(tmp_path):
    run(tmp_path, OLD | {"report.html": ""})
    with pytest.raises(InputError, match="another command"):
        run(tmp_path, {"plan.csv": "", "report.html": ""})
    assert visible(tmp_path) == OLD


def as_an_earlier_release(folder, seconds):
    """The files of 1.0.0 and 1.1.0, each dated so many seconds into the run."""
    hidden = {".spinegain/visits/key.zip": "", ".spinegain/written.json": json.dumps(list(OLD))}
    write(folder, OLD | hidden)
    for name, second in zip([*OLD, *hidden], seconds, strict=True):
        os.utime(folder / name, (1e9 + second, 1e9 + second))


@pytest.mark.filterwarnings("ignore::normalisation.data.errors.DataWarning")
@pytest.mark.parametrize(
    ("seconds", "kept"),
    [
        ((1, 2, 3, 0, 4), []),
        ((60, 2, 3, 0, 4), ["a.csv"]),  # edited
        ((1, -60, 3, 0, 4), ["stale.csv"]),  # an older file of the user's took its place
        ((1, 2, 5, 3, 4), list(OLD)),  # copied, so that dates say nothing
    ],
)
def test_a_folder_of_an_earlier_release_serves_and_loses_nothing(tmp_path, seconds, kept):
    as_an_earlier_release(tmp_path, seconds)
    run(tmp_path, NEW)
    assert visible(tmp_path) == NEW | {f"kept/{name}": "old" for name in kept}


@pytest.mark.parametrize(("name", "spelling"), [("a.csv", "A.CSV"), ("\u00e9.csv", "e\u0301.csv")])
def test_an_input_is_known_under_any_spelling(tmp_path, name, spelling):
    run(tmp_path, {name: "raw", "b.csv": "old"})
    if not (alias := tmp_path / spelling).exists():
        alias.hardlink_to(tmp_path / name)  # as on macOS: one file, which `resolve` spells two ways
    with pytest.raises(InputError, match="replace an input"):
        run(tmp_path, {name: "new", "b.csv": "new"}, [alias])
    with pytest.raises(InputError, match="replace an input"), output_file(tmp_path / name, [alias]):
        pass
    run(tmp_path, {"b.csv": "new"}, [alias])
    assert (tmp_path / name).read_text() == "raw"


@pytest.mark.filterwarnings("ignore::normalisation.data.errors.DataWarning")
def test_a_folder_that_cannot_be_removed_stops_no_run_and_adds_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "rmtree", lambda *_, **__: None)  # as while OneDrive holds it
    write(tmp_path, {".spinegain/staging/left.csv": "left"})
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path) as staging:
        write(staging, {"half.csv": "half"})
        raise KeyboardInterrupt
    run(tmp_path, OLD)
    with pytest.warns(DataWarning, match="could not be removed"):
        run(tmp_path, NEW)
    assert visible(tmp_path) == NEW
    monkeypatch.undo()
    run(tmp_path, NEW)
    assert not any(path.is_dir() for path in (tmp_path / ".spinegain").iterdir())


@pytest.fixture
def windows(monkeypatch):
    """Read-only files cannot be deleted or replaced, and those in the returned set not moved."""
    unlink, replace, held = os.unlink, os.replace, set()

    def refuse_read_only(path, dir_fd=None):
        if not os.stat(path, dir_fd=dir_fd).st_mode & stat.S_IWRITE:
            raise PermissionError(errno.EACCES, "Access is denied", str(path))

    def replacing(source, target):
        if {Path(source), Path(target)} & held:
            raise PermissionError(errno.EACCES, "It is in use", str(source))
        if Path(target).exists():
            refuse_read_only(target)
        replace(source, target)

    monkeypatch.setattr(os, "unlink", lambda p, **kw: refuse_read_only(p, **kw) or unlink(p, **kw))
    monkeypatch.setattr(os, "replace", replacing)
    return held


@pytest.mark.parametrize("removable", [True, False])
@pytest.mark.filterwarnings("ignore::normalisation.data.errors.DataWarning")
def test_an_undo_never_brings_back_an_older_run(tmp_path, windows, monkeypatch, removable):
    if not removable:
        monkeypatch.setattr(shutil, "rmtree", lambda *_, **__: None)
    run(tmp_path, OLD)
    (tmp_path / "a.csv").chmod(stat.S_IREAD)
    run(tmp_path, NEW)
    assert not removable or not list(tmp_path.glob(".spinegain/*/a.csv"))
    windows.add(tmp_path / "a.csv")
    with pytest.raises(PermissionError):
        run(tmp_path, dict.fromkeys(NEW, "newest"))
    assert visible(tmp_path) == NEW


def test_an_undo_that_fails_says_so_and_the_next_run_completes_it(tmp_path, windows, monkeypatch):
    run(tmp_path, OLD)
    move = output._move

    def opened_once_moved(names, source, target):
        move(names, source, target)
        windows.add(tmp_path / "a.csv")

    monkeypatch.setattr(output, "_move", opened_once_moved)
    with pytest.raises(RunError, match="are incomplete, and the earlier ones are in"):
        run(tmp_path, NEW)
    monkeypatch.undo()
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path):
        raise KeyboardInterrupt
    assert visible(tmp_path) == OLD


def test_long_names_fit_windows_and_too_long_a_path_is_explained(tmp_path, monkeypatch):
    write_text = Path.write_text

    def limited(path, *given, **more):
        if len(str(path)) > 259:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory", str(path))
        return write_text(path, *given, **more)

    monkeypatch.setattr(Path, "write_text", limited)
    person, *trials = safe_names(["P" * 200, *("lift " * 40 + each for each in "12")])
    files = {f"normalised/{person}.{trial}.csv": "" for trial in trials}
    assert [name[-6:] for name in files] == ["_1.csv", "_2.csv"]
    run(tmp_path / ("x" * max(1, 145 - len(str(tmp_path)))), files)
    with pytest.raises(InputError, match=r"Windows allows 259.*shorter path"):
        run(tmp_path / ("x" * 200), files)


@pytest.mark.parametrize("room", [2_000, 30_000, 100_000])
def test_a_full_disk_gives_a_message_and_keeps_earlier_results(finished_run, room, spinegain):
    resource = pytest.importorskip("resource", reason="limits file sizes as only POSIX can")
    command, folder = finished_run
    before, limits = (folder / "results.nc").read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        status, _, errors = spinegain(*command)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 1
    assert "free space" in errors
    assert (folder / "results.nc").read_bytes() == before


@given(st.lists(st.text(max_size=80)))
def test_names_are_distinct_and_stay_in_their_folder(texts):
    names = safe_names(texts)
    assert len({name.casefold() for name in names}) == len(texts)
    assert not any(set(name) & set('<>:"/\\|?*. \0') or not name for name in names)
