"""Each module's page, open in a real browser. The module gives its `address`."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.teaching.reading import LAPTOP, NO_WEBGL, settled


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium,
            chromium_sandbox=os.name != "posix" or os.geteuid() != 0,  # root cannot have one
            args=["--enable-unsafe-swiftshader"],  # WebGL with no graphics card
        )


@pytest.fixture
def webgl():
    """Lets the page draw in 3D."""


@pytest.fixture
def page(browser, address, request):
    """The page as it opens. Whatever a test does, it must raise no error and request nothing.

    Drawing in 3D is slow without a graphics card, so only a test that asks for `webgl` has it.
    """
    page, events = browser.new_page(viewport=LAPTOP, offline=True), []
    if "webgl" not in request.fixturenames:
        page.add_init_script(NO_WEBGL)
    page.set_default_timeout(120_000)
    page.on("request", lambda request: events.append(request.url))
    page.on("pageerror", lambda error: events.append(error.message))
    # A request that the page's own policy blocks shows as an error in the console.
    page.on("console", lambda line: line.type == "error" and events.append(line.text))
    page.goto(address)
    settled(page)
    yield page
    page.close()
    assert events == [address]
