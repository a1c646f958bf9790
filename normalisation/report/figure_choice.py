"""Whether and how a job's figures are saved. A process that draws nothing needs only this."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class FigureFormat(NamedTuple):
    """How figures are saved."""

    kinds: tuple[str, ...]
    width_mm: float


class Collector(NamedTuple):
    """`files` takes the figures by name; with `to_disk`, the open output folder does."""

    format: FigureFormat
    prefix: str
    files: dict[str, bytes]
    to_disk: bool


COLLECTOR: ContextVar[Collector | None] = ContextVar("figure_collector", default=None)


@contextmanager
def figures_in_memory(chosen: FigureFormat | None, prefix: str) -> Iterator[dict[str, bytes]]:
    """Gather the block's figures by file name, for a worker that has no output folder."""
    files: dict[str, bytes] = {}
    with collecting(chosen and Collector(chosen, f"{prefix}.", files, False)):
        yield files


def chosen_format() -> FigureFormat | None:
    """How figures are being saved, if they are."""
    collector = COLLECTOR.get()
    return collector and collector.format


@contextmanager
def collecting(collector: Collector | None) -> Iterator[None]:
    """Give the block's figures to `collector`."""
    token = COLLECTOR.set(collector)
    try:
        yield
    finally:
        COLLECTOR.reset(token)
