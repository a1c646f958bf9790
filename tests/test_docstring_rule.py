"""The lint rule for public arguments fails each way of leaving one unexplained."""

import runpy
from pathlib import Path

RULE = Path(__file__).parents[1] / ".ci/docstrings.py"
SAMPLE = '''
from dataclasses import dataclass
from typing import NamedTuple

__all__ = ["LIMIT", "good", "bare", "no_section", "no_words", "stale", "Pair", "Box", "Fault"]
LIMIT = 1

def internal(x): ...

def good(x, **rest):
    """Do it.

    Parameters
    ----------
    x
        A length.
    **rest
        The rest.
    """

def bare(): ...

def no_section(x):
    """Do it with `x`."""

def no_words(x):
    """Do it.

    Parameters
    ----------
    x
    """

def stale():
    """Do it.

    Parameters
    ----------
    x
        A length.
    """

class Pair(NamedTuple):
    """Two things."""

    first: int

    def swap(self, how):
        """Swap them."""

    @property
    def size(self): ...

@dataclass
class Box: ...

class Fault(ValueError):
    """It went wrong."""
'''


def test_the_rule_finds_each_fault_and_nothing_else(tmp_path, monkeypatch):
    (tmp_path / "sample_package.py").write_text(SAMPLE, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    lines = [line.split(": ") for line in runpy.run_path(RULE)["faults"]("sample_package")]
    assert {name.partition(".")[2]: fault[:4] for _, name, fault, *_ in lines} == {
        "bare": "GL08",
        "no_section": "PR01",
        "no_words": "PR07",
        "stale": "PR02",
        "Pair": "PR01",
        "Pair.swap": "PR01",
        "Pair.size": "GL08",
        "Box": "GL08",
    }
