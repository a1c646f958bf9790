"""Self-contained HTML pages from the templates beside this file. All text is escaped."""

import base64
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import jinja2

from normalisation.report.figure_files import chosen_format, keep_figure
from normalisation.report.text import format_value, join_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HERE = Path(__file__).parent


@runtime_checkable
class Drawing(Protocol):
    """A picture that needs matplotlib only if it is to be saved for print."""

    def svg(self) -> str: ...

    def figure(self) -> "Figure": ...


def render(template: str, **context: Any) -> str:
    """Fill a template, named from `templates` or from the top of the package.

    One that extends `base.html` needs `title` and `simulated`.
    """
    return _environment().get_template(template).render(**context)


def write_page(path: Path, template: str, **context: Any) -> None:
    """Fill a template into a file piece by piece, so that a long page is never in memory."""
    with path.open("w", encoding="utf-8", newline="\n") as page:
        page.writelines(_environment().get_template(template).generate(**context))


def data_uri(drawing: "Drawing | Figure", caption: str = "") -> str:
    """An address that holds the picture itself, which is also saved if that was asked for."""
    if isinstance(drawing, Drawing):
        if chosen_format():
            keep_figure(drawing.figure(), caption)
        kind, content = "svg+xml", drawing.svg().encode()
    else:
        from normalisation.report.figures import png_bytes

        kind, content = "png", png_bytes(drawing, caption=caption)
    return f"data:image/{kind};base64,{base64.b64encode(content).decode('ascii')}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([_HERE / "templates", _HERE.parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"value": format_value, "words": join_words, "data_uri": data_uri}
    environment.globals["version"] = version("spinegain")
    return environment
