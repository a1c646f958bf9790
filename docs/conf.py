"""The manual as a site: sphinx-build --fail-on-warning docs out/site"""

import contextlib
import io
import os
import re
import tomllib
from importlib import import_module
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from normalisation.cli import COMMANDS, main

_PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
_INCLUDED = {
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
    "anatomy_data/CREDITS.md": "spine.md#credits",
}

project = "spinegain"
release = _PROJECT["project"]["version"]
author = copyright = "The spinegain developers"
language = "en"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]
# The pages are plain Markdown, with the anchors that a repository's viewer gives them too.
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only: a quoted value must stay fit to copy

default_role = "code"
autodoc_typehints = "none"
add_module_names = False
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"spinegain {release}"
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
copybutton_exclude = ".linenos, .gp, .go"


def _help_of(command: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main([command, "--help"])
    if status:
        raise RuntimeError(f"spinegain {command} --help failed")
    return f"\n## {command}\n\n```text\n{printed.getvalue()}```\n"


def _entry(package: str, name: str) -> str:
    thing = getattr(import_module(package), name)
    if callable(thing):
        return f".. auto{'class' if isinstance(thing, type) else 'function'}:: {name}\n"
    return f".. data:: {name}\n\n   ``{thing!r}``\n"


def _with_docstrings(page: str) -> str:
    """Replace each line of names by their docstrings, in the package of the heading above it."""
    lines, package = [], ""
    for line in page.splitlines():
        if line.startswith("## "):
            package = line[3:]
        elif line.startswith("`"):
            entries = [_entry(package, name) for name in re.findall(r"`(\w+)`", line)]
            line = "\n".join(["```{eval-rst}", f".. currentmodule:: {package}\n", *entries, "```"])
        lines.append(line)
    return "\n".join(lines)


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    """Add what the code says of itself."""
    if page == "api":
        source[0] = _with_docstrings(source[0])
    elif page == "commands":
        os.environ["COLUMNS"], os.environ["NO_COLOR"] = "84", "1"
        source[0] += "".join(map(_help_of, COMMANDS))


def _link_within_site(app: Sphinx, *event: Any) -> None:
    """Lead links to the files outside docs/ to the pages that include them."""
    source = event[-1]
    for file, page in _INCLUDED.items():
        source[0] = re.sub(rf"\]\((\.\./)*{re.escape(file)}", f"](/{page}", source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("source-read", _link_within_site)
    app.connect("include-read", _link_within_site)
