"""Run one piece of work on every visit: in turn, on several cores, or on a cluster."""

import threading
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import ThreadpoolController

from normalisation.data.errors import DataWarning, InputError, RunError, gathered
from normalisation.study.model import Study, Visit
from normalisation.visit.run.workers import usual_workers, worker_pool, workers_can_start
from spinemodel import ModelError

Result = TypeVar("Result")
Work = Callable[[Study, Visit], Result]

_CONNECT_TIMEOUT_S = 10
# A cluster's worker may have many threads, but compiled problems and figure styles are shared.
_ONE_AT_A_TIME = threading.RLock()


class Failure(NamedTuple):
    """Why a visit has no result. `bad_input` is false where the fault is not the user's."""

    message: str
    bad_input: bool = True
    faults: tuple[InputError, ...] = ()  # those that the message tells of

    @classmethod
    def of(cls, error: InputError | ModelError) -> "Failure":
        return cls(str(error), faults=error.faults if isinstance(error, InputError) else ())


@dataclass(frozen=True)
class Execution:
    """Where visits run. `workers=None` picks a number from the cores and the visits.

    `pool` holds workers that are running already, for jobs that follow each other.
    """

    workers: int | None = 1
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None
    pool: Executor | None = None


def run_visits(
    study: Study,
    work: Work[Result],
    execution: Execution | None = None,
    visits: Sequence[Visit] | None = None,
) -> Iterator[tuple[Visit, Result | Failure]]:
    """Yield each visit with `work(study cut to that visit, visit)`, or with why that failed.

    Results come as they finish, and only a few are in flight at once. `work` must be picklable.
    """
    execution = execution or Execution()
    visits = study.visits() if visits is None else visits
    progress = execution.progress or (lambda done, total: None)
    progress(0, len(visits))
    for done, outcome in enumerate(_outcomes(study, work, visits, execution), start=1):
        yield outcome
        progress(done, len(visits))


def require_any_result(failures: dict[Visit, Failure], visits: int) -> None:
    """Stop when every visit failed, so that earlier results are not replaced by nothing."""
    if len(failures) < visits:
        return
    message = "\n".join(f"{visit}: {failure.message}" for visit, failure in failures.items())
    if all(failure.bad_input for failure in failures.values()):
        raise gathered(message, (each for failure in failures.values() for each in failure.faults))
    raise RunError(message)


def _outcomes(
    study: Study, work: Work[Result], visits: Sequence[Visit], execution: Execution
) -> Iterator[tuple[Visit, Result | Failure]]:
    workers = execution.workers or usual_workers(len(visits))
    if visits and execution.scheduler:
        yield from _on_cluster(study, work, visits, execution.scheduler)
    elif min(workers, len(visits)) > 1:
        yield from _on_cores(study, work, visits, workers, execution.pool)
    else:
        for visit in visits:
            yield visit, _attempt(work, study.only(visit), visit)


def _attempt(work: Work[Result], study: Study, visit: Visit) -> Result | Failure:
    try:
        # Notes travel with the data into the report. The matrices are too small for threads.
        with _ONE_AT_A_TIME, warnings.catch_warnings(), _thread_pools().limit(limits=1):
            warnings.simplefilter("ignore", DataWarning)
            study.require_sound_rows()
            return work(study, visit)
    except (InputError, ModelError) as error:
        return Failure.of(error)
    except Exception:
        trace = traceback.format_exc(limit=-3)
        return Failure(f"spinegain itself failed; please report this:\n{trace}", bad_input=False)


@cache
def _thread_pools() -> ThreadpoolController:
    """Found once, since a Ctrl-C that comes during the search is lost."""
    return ThreadpoolController()


def _on_cores(
    study: Study,
    work: Work[Result],
    visits: Sequence[Visit],
    workers: int,
    running: Executor | None,
) -> Iterator[tuple[Visit, Result | Failure]]:
    waiting = deque(visits)
    while waiting:
        suspects = []
        with nullcontext(running) if running else worker_pool(workers) as pool:
            running = None  # if it breaks, new workers take over
            for visit, future in _in_flight(pool, study, work, waiting, workers + 1):
                if isinstance(future.exception(), BrokenProcessPool):
                    suspects.append(visit)
                else:
                    yield visit, future.result()
        if suspects and not workers_can_start():
            raise RunError(
                "The worker processes cannot start. Each begins by running your script again, so "
                'the script must be a saved file with its work under `if __name__ == "__main__":`. '
                "Add that line, or use workers=1."
            )
        # One dead worker fails all that were in flight. Alone, only the culprit fails again.
        for visit in suspects:
            with worker_pool(1) as pool:
                yield visit, _result(pool.submit(_attempt, work, study.only(visit), visit))


def _on_cluster(
    study: Study, work: Work[Result], visits: Sequence[Visit], address: str
) -> Iterator[tuple[Visit, Result | Failure]]:
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise InputError(
            "A cluster needs dask.distributed, which is not installed.",
            'Install spinegain with its "dask" extra.',
        ) from None
    try:
        resolve_address(address)  # a Client with a malformed address hangs as it is cleared away
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'No dask scheduler answers at "{address}" ({error}).',
            "Check the address, and that the scheduler is running.",
        ) from None
    study = replace(study, folder=study.folder.absolute())  # workers stand in another folder
    with client:
        window = 2 * max(sum(client.nthreads().values()), 1)
        executor = client.get_executor(pure=False)
        for visit, future in _in_flight(executor, study, work, deque(visits), window):
            yield visit, _result(future)


def _in_flight(
    executor: Executor, study: Study, work: Work[Any], waiting: deque[Visit], window: int
) -> Iterator[tuple[Visit, Future[Any]]]:
    running: dict[Future[Any], Visit] = {}
    while waiting or running:
        try:
            while waiting and len(running) < window:
                future = executor.submit(_attempt, work, study.only(waiting[0]), waiting[0])
                running[future] = waiting.popleft()
        except BrokenProcessPool:
            if not running:
                return
        # Without a timeout, Ctrl-C does not get through on Windows.
        for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future


def _result(future: Future[Result | Failure]) -> Result | Failure:
    try:
        return future.result()
    except Exception as error:
        return Failure(
            f"The process working on it died ({type(error).__name__}). "
            "Check that there is enough memory, and run again.",
            bad_input=False,
        )
