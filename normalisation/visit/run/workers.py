"""Worker processes on this machine. They leave Ctrl-C to their parent and never outlive it."""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module

_MOST_ON_WINDOWS = 61
# Starting a process and importing into it costs about as much as fitting one subject.
_VISITS_PER_WORKER = 2


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def usual_workers(visits: int) -> int:
    """How many workers are worth starting for so many visits."""
    return min(cores(), visits // _VISITS_PER_WORKER)


@contextmanager
def worker_pool(count: int) -> Iterator[ProcessPoolExecutor]:
    """A pool of `count` processes, which are ended at once if the block fails."""
    context = multiprocessing.get_context("spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(min(count, _MOST_ON_WINDOWS), context, _start) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


@contextmanager
def early_pool(visits: int, module: str) -> Iterator[ProcessPoolExecutor | None]:
    """Workers that import `module` while this process does other work; None if one would do."""
    if (count := usual_workers(visits)) < 2:
        yield None
        return
    with worker_pool(count) as pool:
        for _ in range(count):
            pool.submit(_load, module)
        yield pool


def _load(module: str) -> None:
    import_module(module)


def workers_can_start() -> bool:
    """Whether a new worker gets as far as taking work. It first runs its parent's script again."""
    with worker_pool(1) as pool:
        return pool.submit(os.getpid).exception() is None


def _start() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the workers fill the cores already
    end_with_parent()


def end_with_parent() -> None:
    """Make this process end when the one that started it does, and end quickly."""
    atexit.register(gc.freeze)  # or else it first collects all its libraries' objects

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
