"""Install spinegain as a user does, from a wheel and from a git URL, and run its demo and app.

Both get the newest versions of the dependencies and nothing else, away from the checkout. The
git URL gives the last commit, not the working files.
"""

import json
import os
import subprocess
import tarfile
import tempfile
import time
import tomllib
import zipfile
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
VERSION = PROJECT["project"]["version"]
PACKAGES = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*words: str | Path, cwd: Path = ROOT) -> str:
    """The output of a command that must succeed."""
    return subprocess.check_output(words, cwd=cwd, env=ENVIRONMENT, encoding="utf-8")


def tracked(*folders: str) -> set[str]:
    return set(run("git", "ls-files", "-z", *folders).split("\0")) - {""}


def checked_wheel(folder: Path) -> Path:
    """Build the sdist and from it the wheel, which must hold the tracked files and no others."""
    run("uv", "build", "--quiet", "--out-dir", folder)
    with tarfile.open(folder / f"spinegain-{VERSION}.tar.gz") as sdist:
        names = {name.partition("/")[2] for name in sdist.getnames()} - {"PKG-INFO"}
    assert names == tracked(), f"The sdist and git differ in {sorted(names ^ tracked())}"
    path = folder / f"spinegain-{VERSION}-py3-none-any.whl"
    with zipfile.ZipFile(path) as wheel:
        names = {name for name in wheel.namelist() if ".dist-info/" not in name}
    wanted = tracked(*PACKAGES)
    assert names == wanted, f"The wheel and git differ in {sorted(names ^ wanted)}"
    return path


def check_demo(command: Path, folder: Path) -> None:
    assert VERSION in run(command, "--version", cwd=folder).split()
    script = "from spinegain import __version__, fit_study, spine_loads; print(__version__)"
    assert run(command.with_name("python"), "-c", script, cwd=folder).strip() == VERSION
    run(command, "demo", cwd=folder)
    for name in ("report.html", "compare/report.html"):
        assert "Simulated data" in (folder / "spinegain-demo" / name).read_text(encoding="utf-8")


def check_types(python: Path, folder: Path) -> None:
    """A user's type checker sees every public name, and a signature through its decorators."""
    script = "import spinegain; print(*spinegain.__all__)"
    names = run(python, "-c", script, cwd=folder).split()
    lines = ["import spinegain as sg", *(f"sg.{name}" for name in names)]
    lines.append('sg.envelope("a.csv")  # type: ignore[arg-type]')  # if unused, that is an error
    run("mypy", "--strict", "--python-executable", python, "-c", "\n".join(lines), cwd=folder)


def check_app(address: str) -> None:
    """Fetch the page and its files, then run a method on the open study as the page does."""
    assert address.startswith("http://127.0.0.1:"), address
    opener, headers = build_opener(ProxyHandler({})), {"Content-Type": "application/json"}

    def fetch(path: str, body: Any = None) -> bytes:
        data = None if body is None else json.dumps(body).encode()
        with opener.open(Request(address + path, data, headers), timeout=120) as answer:
            return answer.read()

    assert b"spinegain" in fetch("")
    for name in ("plotly.min.js", *(Path(f).name for f in tracked("normalisation/app/static"))):
        assert fetch(f"static/{name}")
    headers["Study-Version"] = json.loads(fetch("api/state"))["version"]
    fetch("api/run", {"name": "mvc"})
    deadline = time.monotonic() + 600
    while (task := json.loads(fetch("api/pulse"))["task"])["state"] == "running":
        assert time.monotonic() < deadline, task
        time.sleep(0.5)
    assert task["state"] == "done", task


def check_install(source: str, venv: Path, folder: Path) -> None:
    folder.mkdir()
    again = ("--reinstall-package", "spinegain")
    run("uv", "pip", "install", "--quiet", "--python", venv, *again, source, cwd=folder)
    command = venv / "bin/spinegain"
    check_demo(command, folder)
    check_types(venv / "bin/python", folder)
    words = [str(command), "app", "spinegain-demo/study", "--no-browser"]
    with subprocess.Popen(
        words, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            check_app(server.stdout.readline().strip())
        finally:
            server.terminate()
    print(f"The demo and the app run from {source}")


if __name__ == "__main__":
    assert f"\nversion: {VERSION}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        wheel, venv = checked_wheel(scratch / "dist"), scratch / "venv"
        run("uv", "venv", "--quiet", venv, cwd=scratch)
        check_install(str(wheel), venv, scratch / "wheel")
        check_install(f"git+{ROOT.as_uri()}", venv, scratch / "git")
