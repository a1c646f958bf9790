"""What a user does on the page."""

import re

import pandas as pd
from playwright.sync_api import expect

PATIENCE_MS = 90_000


class sees:
    """`expect`, with the patience that a busy machine needs."""

    def __init__(self, locator):
        self.assertions = expect(locator)

    def __getattr__(self, name):
        return lambda *given: getattr(self.assertions, name)(*given, timeout=PATIENCE_MS)


def click(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()


def saved(page):
    sees(page.locator("#saved")).to_contain_text("Saved")


def choose(page, label, option):
    page.get_by_label(label).select_option(label=option)
    saved(page)


def enter(page, folder, button="Use this folder"):
    click(page, "Up")
    click(page, re.compile(f"^{folder.parent.name}$"))
    click(page, re.compile(f"^{folder.name}"))
    sees(page.get_by_label("Folder", exact=True)).to_have_value(str(folder))
    click(page, button)
    # Until the app moves on, its links lead into the study that was open before.
    sees(page.get_by_label("Folder", exact=True)).to_have_count(0)


def run_and_download(page, method, file):
    click(page, re.compile("^Run$"), "link")
    click(page, method, "radio")
    click(page, re.compile("^Run$"))
    with page.expect_download() as download:
        click(page, re.compile(f"^{file}$"), "link")
    return pd.read_csv(download.value.path())
