"""Long work, one piece at a time, in a process of its own that can be stopped on any system."""

import multiprocessing
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from normalisation.data.errors import DataWarning, InputError, RunError
from normalisation.visit.run.workers import end_with_parent
from spinemodel import ModelError

Progress = Callable[[int, int], None]
Work = Callable[[Progress], dict[str, Any] | None]  # what it gives joins the status

_GRACE_S = 3
_DIED = "The run ended unexpectedly. Check that there is enough memory, and run it again."


class Tasks:
    """`status["state"]` is "running", "done", "stopped" or "failed"."""

    def __init__(self) -> None:
        self._status: dict[str, Any] = {"number": 0, "state": "done"}
        self._started = 0.0
        self._lock = threading.Lock()
        self._running: tuple[BaseProcess, threading.Thread] | None = None

    @property
    def is_busy(self) -> bool:
        return self._status["state"] == "running"

    def status(self) -> dict[str, Any]:
        return self._status | {"seconds": round(time.monotonic() - self._started)}

    def require_idle(self) -> None:
        if self.is_busy:
            raise InputError("Something is running already.", "Wait for it, or stop it.")

    def start(
        self, name: str, work: Work, then: Callable[[], None] = lambda: None, **about: str
    ) -> None:
        """Run `work(progress)`, which must be picklable; `then` follows here if it succeeds.

        `about` joins the status, to say which study the work belongs to.
        """
        with self._lock:
            self.require_idle()
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe(duplex=False)
            process = context.Process(target=_work, args=(work, theirs))
            process.start()
            theirs.close()
            number, self._started = self._status["number"] + 1, time.monotonic()
            self._status = {"number": number, "name": name, "state": "running", **about}
            follower = threading.Thread(target=self._follow, args=(process, ours, then))
            follower.start()
            self._running = process, follower

    def stop(self) -> None:
        """End the work. Its workers follow, and its output is never half written."""
        with self._lock:
            if self._running and self.is_busy:
                process, follower = self._running
                self._status["stopping"] = True
                process.terminate()
                follower.join(_GRACE_S)
                if follower.is_alive():
                    process.kill()
                    follower.join()

    def _follow(self, process: BaseProcess, pipe: Connection, then: Callable[[], None]) -> None:
        ending = None
        with pipe, suppress(EOFError, OSError):
            while "state" not in (news := pipe.recv()):
                self._status.update(news)
            ending = news
        process.join()
        if ending is None:
            stopped = self._status.get("stopping")
            ending = {"state": "stopped"} if stopped else {"state": "failed", "error": _DIED}
        try:
            if ending["state"] == "done":
                then()
        except InputError as error:
            ending = {"state": "failed", "error": str(error)}
        self._status.update(ending)


def explain(error: Exception) -> str:
    """An error as a user should read it."""
    if isinstance(error, InputError | ModelError | RunError):
        return str(error)
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return (
            f"{where}{error.strerror or error}. Close any program that has it open, and check that "
            "you may read and write there."
        )
    trace = "".join(traceback.format_exception(error, limit=-3))
    return f"spinegain itself failed; please report this:\n{trace}"


def fault_records(message: str, faults: Iterable[InputError] = ()) -> list[dict[str, str]]:
    """Why some work failed, as JSON: each fault and where it lies, or else the bare message."""
    keys = ("cause", "remedy", "file", "place", "setting")
    listed = list(faults) or [InputError(message, "")]
    return [{key: str(getattr(each, key) or "") for key in keys} for each in listed]


def _work(work: Work, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to act on
    # Where a stop can be caught, which is not on Windows, it lets the job tidy up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    end_with_parent()
    warnings.simplefilter("ignore", DataWarning)
    try:
        said = work(lambda done, total: pipe.send({"done": done, "total": total}))
        pipe.send({"state": "done", **(said or {})})
    except Exception as error:
        faults = error.faults if isinstance(error, InputError) else ()
        records = fault_records(message := explain(error), faults)
        pipe.send({"state": "failed", "error": message, "faults": records})
