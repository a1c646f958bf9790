"""Reading the teaching pages and the worksheet as a student would."""

import re
from pathlib import Path

import numpy as np
import pytest

TUTORIALS = Path(__file__).parents[2] / "docs" / "tutorials"
LAPTOP = {"width": 1280, "height": 800}
SCREENS = [LAPTOP, {"width": 1024, "height": 768}, {"width": 1920, "height": 1080}]
NO_WEBGL = """
const own = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
  return kind.includes("webgl") ? null : own.call(this, kind, ...rest);
};
"""


def settled(page):
    page.wait_for_selector("[aria-busy=false]")


def numbers(text):
    found = re.findall(r"(?<![^\s(])[−+]?\d+(?:\.\d+)?(?![\w/])", text)
    return [float(each.replace("−", "-")) for each in found]


def rounded(values, digits=0):
    """Equal as shown: within half of the last digit, and the solvers' own tolerance."""
    return pytest.approx(np.ravel(values), abs=0.52 * 10**-digits)


def rows(page, table):
    """A table's numbers, by the first line of each row's heading."""
    cells = page.eval_on_selector_all(
        f"#{table} tbody tr", "(rows) => rows.map((row) => [...row.cells].map((c) => c.innerText))"
    )
    return {first.splitlines()[0].strip(): numbers(" ".join(rest)) for first, *rest in cells}


def assert_fits_the_screen(page):
    # The plots follow a resized window a moment later.
    page.wait_for_function(
        """() => document.querySelector("main").getBoundingClientRect().bottom <= innerHeight
            && document.documentElement.scrollWidth <= innerWidth
            && [...document.querySelectorAll("main table")].every((table) =>
                table.offsetWidth <= table.parentElement.offsetWidth)"""
    )


def tab_to(page, selector):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
    pytest.fail(f"The Tab key never reaches {selector}")


def answer(number):
    """The lecturer's answer to a question of the worksheet."""
    key = (TUTORIALS / "class.md").read_text(encoding="utf-8")
    (found,) = re.findall(rf"^\| {number} \| (.*) \|$", key, re.M)
    return found
