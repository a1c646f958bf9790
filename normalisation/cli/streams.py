"""Printing to a reader that may leave early, as `head` does. That is no fault: the work goes on."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


def write(stream: IO[str], text: str) -> None:
    """Write at once, if anybody still reads."""
    with dropped_if_unread(stream):
        print(text, end="", file=stream, flush=True)


@contextmanager
def dropped_if_unread(stream: IO[str]) -> Iterator[None]:
    """If the stream's reader has left, drop what is written to it from now on."""
    try:
        yield
    except OSError as error:
        # Windows calls a closed pipe an invalid argument.
        if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
            raise
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
