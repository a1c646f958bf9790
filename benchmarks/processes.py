"""Measuring a whole process, with all its children, from its start to its exit."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

SPINEGAIN = shutil.which("spinegain", path=Path(sys.executable).parent) or "spinegain"
_LOOK_S, _LOOKS_PER_SEARCH = 0.02, 25  # finding the workers is itself slow


@dataclass
class Cost:
    wall_s: float = 0.0
    cpu_s: float = 0.0  # Windows does not say
    total_mb: float = (
        0.0  # the peak of all processes together, in which shared libraries count repeatedly
    )


@contextmanager
def watched(words, folder=None, stdout=subprocess.DEVNULL):
    """A process and its cost, which is complete once the block has ended and the process too."""
    with tempfile.TemporaryDirectory() as site:
        # xarray imports the extra dask wherever it is installed, and most users do not have it.
        Path(site, "sitecustomize.py").write_text("import sys; sys.modules['dask'] = None")
        paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), site]))
        env = os.environ | {"PYTHONPATH": paths}
        env.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program has its bytecode
        before, cost, ended = os.times(), Cost(), threading.Event()
        process = subprocess.Popen([*map(str, words)], stdout=stdout, cwd=folder, env=env)
        watcher = threading.Thread(target=_watch, args=(psutil.Process(process.pid), cost, ended))
        watcher.start()
        try:
            yield process, cost
            process.communicate()
        finally:
            process.kill()
            ended.set()
            watcher.join()
        cost.wall_s = os.times().elapsed - before.elapsed
        cost.cpu_s = sum(os.times()[2:4]) - sum(before[2:4])


def _watch(process, cost, ended):
    family, looks = [process], 0
    while not ended.is_set():
        with suppress(psutil.Error):
            if (looks := looks + 1) % _LOOKS_PER_SEARCH == 0:
                family = [process, *process.children(recursive=True)]
            sizes = [each.memory_info().rss / 1e6 for each in family]
            cost.total_mb = max(cost.total_mb, sum(sizes))
        time.sleep(_LOOK_S)


def measure(*words, folder=None):
    """The cost of a program that must succeed."""
    with watched(words, folder) as (process, cost):
        pass
    if process.returncode:
        sys.exit(f"This failed: {' '.join(map(str, words))}")
    return cost


def fit(study, program=(SPINEGAIN,)):
    """The cost of `spinegain fit` into an empty folder, so with nothing cached."""
    with tempfile.TemporaryDirectory() as output:
        return measure(*program, "fit", study, "-o", output)


def seconds(work, *args):
    """The processor time of a call in this process, and its result."""
    start = time.process_time()
    result = work(*args)
    return time.process_time() - start, result
