"""Printing to a reader that may leave early, as `head` does. That is no fault: the work goes on."""

import errno
import os
from pathlib import Path
from typing import TextIO


def write(stream: TextIO, text: str) -> None:
    """Write at once. When nobody reads any more, this text and all later text is dropped."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the latter is Windows' word for it
            raise
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
