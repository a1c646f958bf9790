"""Settings for a process that is wholly ours: a command or a worker, and never a user's script."""

import atexit
import gc
import os
import sys

# Importing makes half a million objects that stay, and Python would search them again and again.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def is_own_process() -> bool:
    """Whether `own_process` was called, so that no code but ours has run here."""
    return gc.get_threshold()[0] == _OBJECTS_BETWEEN_COLLECTIONS


def own_process(*, with_dask: bool = False) -> None:
    """Spare this process work that it does not need. Call it before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are too small for threads
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the last collection frees nothing that the system would not
    if not (with_dask or "xarray" in sys.modules):
        # Wherever dask is installed, xarray imports all of it to ask whether an array is dask's.
        for name in ("dask", "distributed"):
            sys.modules.setdefault(name, None)  # type: ignore[arg-type]
