"""A reader that leaves early is no fault, and a fault of the system is not given a false cause."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from normalisation.cli import inspect

RECORDING = Path(__file__).parent / "cases/studies/steady_hold/mvc.csv"
PROGRAM = "import sys; from normalisation.cli import main; sys.exit(main())"


def run_unread(stream, *words):
    """Run the command with one stream in a pipe that has no reader."""
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: writer}
    with os.fdopen(writer, "wb"):
        return subprocess.run([sys.executable, "-c", PROGRAM, *map(str, words)], **streams)


@pytest.mark.parametrize(
    "words", [("inspect", RECORDING, "--json"), ("inspect", RECORDING), ("--help",), ("--version",)]
)
def test_output_that_nobody_reads_is_dropped_in_silence(words):
    done = run_unread("stdout", *words)
    assert (done.returncode, done.stderr) == (0, b"")


def test_an_error_that_nobody_reads_keeps_its_status(tmp_path):
    assert run_unread("stderr", "inspect", tmp_path / "absent.csv").returncode == 2


@pytest.mark.parametrize(
    ("code", "remedy"),
    [(errno.ENOSPC, "free space"), (errno.ENOTDIR, "the path"), (errno.EMFILE, "Try again")],
)
def test_a_remedy_suits_its_cause(code, remedy, spinegain, monkeypatch):
    def fail(args):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(inspect, "run", fail)
    status, _, errors = spinegain("inspect", RECORDING)
    named = [each for each in ("free space", "the path", "Try again") if each in errors]
    assert (status, named) == (1, [remedy])
