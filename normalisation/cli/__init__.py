"""The `spinegain` command.

Each command is a module here with `add_arguments(parser)` and `run(args)`. Only the chosen one
is imported, and it imports the library inside `run`, so that help is instant.
"""

import argparse
import atexit
import errno
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from normalisation.cli.streams import write
from normalisation.data.errors import DataWarning, InputError, RunError

FAULT, BAD_INPUT, INTERRUPTED = 1, 2, 130

COMMANDS = {
    "app": "do a whole study in your browser",
    "demo": "simulate a small study and run it",
    "init": "draft a study from a folder of recordings",
    "inspect": "list the channels of a recording",
    "fit": "find each channel's EMG-to-force gain (the GAIN method)",
    "normalise": "normalise a study by one method",
    "compare": "compare every normalisation that a study allows",
    "reliability": "ICCs and variance components of a table",
    "protocol": "plan the efforts that pin the gains best",
    "anatomy": "list, scale, export or import a spine model",
    "load": "compression and shear of the spine in a posture",
    "explore": "write the pages for a class: a 3D spine and a gain fit",
    "gait": "compare gait EMG profiles with a standard",
    "symmetry": "compare the injured leg with the sound one",
    "conduction": "muscle fibre conduction velocity",
}
_REMEDIES = {
    "Check the free space on the disk.": (errno.ENOSPC, errno.EDQUOT, errno.EFBIG),
    "Choose a folder where you may write.": (errno.EROFS,),
    "Check the path.": (
        *(errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EEXIST),
        *(errno.ENAMETOOLONG, errno.ELOOP, errno.EINVAL),
    ),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows cannot encode every character.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        args = _parser(words).parse_args(words or ["--help"])
    except SystemExit as stop:
        write(sys.stdout, "")  # the help may still wait for a reader that has left
        return int(stop.code or 0)
    if argv is None:  # we are the program, and not a call from somebody else's
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are too small for threads
        atexit.register(gc.freeze)  # collecting the libraries' objects would only delay the exit
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", DataWarning)
            warnings.showwarning = _show_note
            return args.run(args) or 0
    except KeyboardInterrupt:
        return _fail("Stopped. Earlier results are untouched; run again to go on.", INTERRUPTED)
    except RunError as error:
        return _fail(f"Error: {error}", FAULT)
    except OSError as error:
        return _fail(_explain(error), FAULT)
    except ValueError as error:
        from spinemodel import ModelError

        if not isinstance(error, InputError | ModelError):
            raise
        return _fail(f"Error: {error}", BAD_INPUT)


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="spinegain",
        description="Turn surface EMG into numbers that can be compared and trusted.",
        epilog="New here? Run: spinegain app, or spinegain demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        if name in words[:1]:
            module = import_module(f"{__name__}.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        write(sys.stdout, f"spinegain {version('spinegain')}\n")
        parser.exit()


def _explain(error: OSError) -> str:
    where = f"{error.filename}: " if error.filename else ""
    remedy = next((text for text, codes in _REMEDIES.items() if error.errno in codes), "Try again.")
    if isinstance(error, PermissionError):
        remedy = "Close any program that has it open, and check that you may write there."
    return f"Error: {where}{error.strerror or error}. {remedy} Earlier results are untouched."


def _show_note(message: Warning | str, *_: Any, **__: Any) -> None:
    write(sys.stderr, f"Note: {message}\n")


def _fail(message: str, status: int) -> int:
    write(sys.stderr, f"{message}\n")
    return status
