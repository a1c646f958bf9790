"""The lint rule that every public argument is explained. Exits 1 and lists what is not.

Public are the names that the packages export, and their classes' own fields, methods and
properties. numpydoc does the checking; its command cannot be aimed at exported names alone.
"""

import inspect
import os
import sys
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from numpydoc.validate import validate

PACKAGES = ("normalisation", "spinemodel", "anatomy_data")
# No docstring, no summary; an argument that is missing, does not exist, or has no description.
RULES = {"GL08", "SS01", "PR01", "PR02", "PR07"}


def public(package: str) -> Iterator[tuple[str, Any]]:
    """The package's functions and classes, and what those classes define, by dotted name."""
    module = import_module(package)
    for name in module.__all__:
        thing = getattr(module, name)
        if callable(thing):
            yield f"{package}.{name}", thing
        if inspect.isclass(thing):
            for member, value in members(thing):
                yield f"{package}.{name}.{member}", value


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """The methods and properties of a class, without those that a library's base gives it."""
    ours = cls.__module__.partition(".")[0]
    for name, value in inspect.getmembers(cls):
        function = value.fget if isinstance(value, property) else value
        home = (getattr(function, "__module__", None) or "").partition(".")[0]
        if not name.startswith("_") and inspect.isroutine(function) and home in (ours, *PACKAGES):
            yield name, function


def faults(package: str) -> Iterator[str]:
    """A line for each fault: the file, the line, the name and what is wrong."""
    for name, thing in public(package):
        found = [f"{code} {text}" for code, text in validate(name)["errors"] if code in RULES]
        # numpydoc accepts the docstring that a class inherits, or that `dataclass` makes up.
        own = thing.__doc__ or ""
        if inspect.isclass(thing) and (not own or own.startswith(f"{thing.__name__}(")):
            found = ["GL08 The class does not have a docstring of its own"]
        source = inspect.unwrap(thing)
        for fault in found:
            file = os.path.relpath(inspect.getfile(source))
            yield f"{file}:{inspect.getsourcelines(source)[1]}: {name}: {fault}"


if __name__ == "__main__":
    lines = [line for package in sys.argv[1:] or PACKAGES for line in faults(package)]
    print("\n".join(lines) or "Every public argument is explained.")
    sys.exit(bool(lines))
