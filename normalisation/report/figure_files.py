"""Figures as SVG or PDF files at a journal's column width, with text that stays text."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from matplotlib.figure import Figure

from normalisation.data import output
from normalisation.data.errors import InputError, suggest
from normalisation.report.column_width import at_width
from normalisation.report.figure_choice import COLLECTOR, Collector, FigureFormat, collecting
from normalisation.report.style import styled

KINDS = ("svg", "pdf")
ONE_COLUMN_MM, TWO_COLUMNS_MM = 85.0, 180.0
CAPTION_WORDS = 8  # at most, in the name of a figure's file

_WIDTHS_MM = (40, 500)


def save_figure(
    figure: Figure, path: str | PathLike[str], *, width_mm: float = ONE_COLUMN_MM
) -> None:
    """Save a figure for a journal, laid out anew at the width of its column.

    Parameters
    ----------
    figure
        Any matplotlib figure. It is left as it was.
    path
        The file, ending in .svg or .pdf.
    width_mm
        The width on the page: about 85 for one column, and 180 for two.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> figure = Figure(layout="constrained")
    >>> lines = figure.subplots().plot([0, 50, 100], [5, 40, 5])
    >>> with TemporaryDirectory() as folder:
    ...     save_figure(figure, f"{folder}/curve.pdf")
    ...     Path(folder, "curve.pdf").read_bytes()[:4]
    b'%PDF'
    """
    (content,) = vector_bytes(figure, _checked([Path(path).suffix[1:]], width_mm)).values()
    with output.output_file(Path(path)) as partial:
        partial.write_bytes(content)


@contextmanager
def saving_figures(
    kind: str | Sequence[str], *, width_mm: float = TWO_COLUMNS_MM
) -> Iterator[None]:
    """Make the jobs in this block also save each figure of their reports, in `figures/`.

    Parameters
    ----------
    kind
        "svg" or "pdf", or a list of both.
    width_mm
        The width on the page: about 85 for one column, and 180 for two.

    Examples
    --------
    >>> from normalisation import normalise_study
    >>> def for_the_paper(study, output):
    ...     with saving_figures("pdf", width_mm=85):
    ...         normalise_study(study, output, method="mvc")
    """
    kinds = [kind] if isinstance(kind, str) else kind
    with collecting(Collector(_checked(kinds, width_mm), "", {}, True)):
        yield


def keep_figure(figure: Figure, caption: str) -> None:
    """Save a figure if that was asked for, named by the first words of its caption."""
    if not (collector := COLLECTOR.get()):
        return
    folder = output.OPEN_FOLDER.get() if collector.to_disk else None
    words = re.findall(r"\w+", re.split(r"[.:]\s", caption)[0].replace("'", ""))[:CAPTION_WORDS]
    stem = f"figures/{collector.prefix}{'_'.join(words).lower()[:60] or 'figure'}"
    if collector.to_disk and not folder:
        return
    for kind, content in vector_bytes(figure, collector.format).items():
        name, copy = f"{stem}.{kind}", 1
        while name in collector.files or (folder and (folder / name).exists()):
            copy += 1
            name = f"{stem}-{copy}.{kind}"
        if folder:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(content)
        else:
            collector.files[name] = content


@styled
def vector_bytes(figure: Figure, chosen: FigureFormat) -> dict[str, bytes]:
    """The content of the figure's file of each kind."""
    buffers = {kind: io.BytesIO() for kind in chosen.kinds}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        fitted = at_width(figure, chosen.width_mm / 25.4)
        for kind, buffer in buffers.items():
            dateless = {"Date" if kind == "svg" else "CreationDate": None}
            fitted.savefig(buffer, format=kind, dpi=600, metadata=dateless)
    return {kind: buffer.getvalue() for kind, buffer in buffers.items()}


def _checked(kinds: Sequence[str], width_mm: float) -> FigureFormat:
    for kind in kinds or [""]:
        if kind.lower() not in KINDS:
            raise InputError(f'Figures cannot be saved as "{kind}".', suggest(kind, KINDS))
    if not _WIDTHS_MM[0] <= width_mm <= _WIDTHS_MM[1]:
        raise InputError(
            f"A figure cannot be {width_mm:g} mm wide.",
            f"Give millimetres, from {_WIDTHS_MM[0]} to {_WIDTHS_MM[1]}; one column is about 85.",
        )
    return FigureFormat(tuple(sorted({kind.lower() for kind in kinds})), float(width_mm))
