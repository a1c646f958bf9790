"""A small limb study, the app without a socket, and the app as the command starts it."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from werkzeug.test import Client

from normalisation.app.guard import Guard
from normalisation.app.routes import make_app
from normalisation.app.workspace import Workspace
from normalisation.simulate.files import write_recording
from tests.app.browser import PATIENCE_MS, sees

HOST, TOKEN = "127.0.0.1:8123", "the-token"
SETTINGS = """\
# Knee study, typed by hand
format = 2

[Signal]
Preset = "general"   # as in the ethics form

[channels]
"EMG 1" = { side = "right", muscle = "vastus_lateralis" }  # the red lead
"EMG 2" = { side = "right", muscle = "biceps_femoris" }    # the blue lead
"""
SUBJECTS = "Subject;Height (m);Pain, 0–10\r\n007;1,82;3\r\n"
TRIALS = (
    "Trials of the knee study\r\n"
    "Subject;Role;Task;File;Bemerkung\r\n"
    "# the maximum came first\r\n"
    '007; MVC ;push;a.csv;"müde; 2×"\r\n'
    "\r\n"
    "7;task;squat;b.csv;\r\n"
)


def write_effort(path, sizes_mv, seed, change=lambda emg: None, names=("EMG 1", "EMG 2")):
    """Four seconds of noise, with a burst of these sizes from 1 s to 3 s."""
    burst = 0.02 + np.interp(np.arange(4000), [800, 1000, 3000, 3200], [0, 1, 1, 0])
    emg = np.random.default_rng(seed).normal(size=(2, 4000)) * np.outer(sizes_mv, burst)
    change(emg)
    write_recording(path, {f"{n} (mV)": row for n, row in zip(names, emg, strict=True)}, 1000)


@pytest.fixture
def effort():
    return write_effort


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "knee"
    write_effort(folder / "a.csv", [0.8, 0.5], 1)
    write_effort(folder / "b.csv", [0.4, 0.1], 2)
    (folder / "study.toml").write_bytes(SETTINGS.encode())
    (folder / "subjects.csv").write_bytes(SUBJECTS.encode("utf-8-sig"))
    (folder / "trials.csv").write_bytes(TRIALS.encode("cp1252"))
    return folder


class App:
    """Asks as the page does."""

    def __init__(self, folder):
        self.workspace = Workspace(folder)
        self.client = Client(Guard(make_app(self.workspace), HOST, TOKEN))

    def send(self, path, body=None, headers=(), token=TOKEN):
        own = {"Host": HOST, "Study-Version": self.workspace.version()} | dict(headers)
        method = "GET" if body is None else "POST"
        return self.client.open(
            f"/{token}/{path}", method=method, json=body, headers=own, buffered=True
        )

    def ask(self, path, body=None):
        answer = self.send(f"api/{path}", body)
        assert answer.status_code == 200, answer.text
        return answer.json

    def edit(self, table="trials", **change):
        return self.ask("table", {"table": table, **change})["study"]

    def problems(self):
        found = self.ask("state")["study"]["problems"]
        return {(each["file"], each["row"], each["key"]): each["message"] for each in found}

    def finish(self):
        deadline = time.monotonic() + 300
        while self.workspace.tasks.is_busy and time.monotonic() < deadline:
            time.sleep(0.05)
        return self.workspace.tasks.status()


@pytest.fixture
def app(study):
    app = App(study)
    yield app
    app.workspace.tasks.stop()


@pytest.fixture(scope="session")
def started():
    @contextmanager
    def start(*words):
        script = "from normalisation.cli import main; raise SystemExit(main())"
        command = [sys.executable, "-c", script, "app", *map(str, words), "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield server, server.stdout.readline().strip()
            finally:
                server.kill()

    return start


@pytest.fixture(scope="module")
def opened(started):
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with started() as (_, address), sync_playwright() as playwright:
        sandbox = os.name != "posix" or os.geteuid() != 0  # root cannot have one
        yield (
            playwright.chromium.launch(executable_path=chromium, chromium_sandbox=sandbox),
            address,
        )


@pytest.fixture
def page(opened, tmp_path):
    """The first step, showing `tmp_path`. No script may fail, and no request leave the app."""
    browser, address = opened
    page, strays = browser.new_page(viewport={"width": 1366, "height": 680}), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: strays.append(error))
    page.on("dialog", lambda dialog: (strays.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: r.url.startswith((address, "data:")) or strays.append(r.url))
    page.goto(f"{address}#folder")
    field = page.get_by_label("Folder", exact=True)
    sees(field).not_to_have_value("")
    field.fill(str(tmp_path))
    field.press("Enter")
    sees(page.get_by_text("0 folders and 0 files here")).to_be_visible()
    yield page
    page.close()
    assert strays == []
