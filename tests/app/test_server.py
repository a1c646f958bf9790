"""The command, and what survives when a run or the server is cut short."""

import json
import re
import socket
import time
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from filelock import FileLock

from normalisation import normalise_study
from normalisation.app import server
from normalisation.study.files import read_study


def ask(address, path, body=None):
    headers = {"Content-Type": "application/json"}
    if body is not None:
        headers["Study-Version"] = ask(address, "pulse")["version"]
    request = Request(f"{address}api/{path}", body and json.dumps(body).encode(), headers)
    with build_opener(ProxyHandler({})).open(request, timeout=60) as answer:
        return json.load(answer)


def results_of(folder):
    return {
        path: path.read_bytes() for path in (folder / "results/mvc").glob("*.*") if path.is_file()
    }


def test_it_listens_on_loopback_only_with_a_new_token_each_time(study, monkeypatch):
    bound, create = [], server.create_server

    def watched(app, sockets, **others):
        bound.extend(each.getsockname()[0] for each in sockets)
        return create(app, sockets=sockets, **others)

    monkeypatch.setattr(server, "create_server", watched)
    with server.local_server(study, 0) as first, server.local_server(study, 0) as second:
        assert urlsplit(first.address).path != urlsplit(second.address).path
    assert bound == ["127.0.0.1", "127.0.0.1"]


def test_a_bad_folder_or_port_exits_2(spinegain, study):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, error = spinegain("app", study, "--no-browser", "--port", taken.getsockname()[1])
    assert (status, "is in use" in error) == (2, True)
    status, _, error = spinegain("app", study / "nowhere", "--no-browser")
    assert (status, "no such folder" in error) == (2, True)
    assert spinegain("app", "--port", "99999")[0] == 2


def test_killing_the_server_in_a_run_loses_no_edit_and_no_result(started, study):
    normalise_study(study, study / "results/mvc", method="mvc")
    earlier = results_of(study)
    with started(study) as (process, address):
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{40,}/", address)
        with pytest.raises(HTTPError, match="403"):
            ask(f"http://{urlsplit(address).netloc}/", "state")
        ask(address, "table", {"table": "trials", "cells": [[1, "task", "lunge"]]})
        ask(address, "run", {"name": "mvc"})
        while (task := ask(address, "pulse")["task"])["state"] == "running" and "total" not in task:
            time.sleep(0.01)
        process.kill()
        process.stdout.read()  # ends once the run's own process has gone too
    with FileLock(study / "results/mvc/.spinegain/lock", timeout=30):
        assert results_of(study) == earlier
    assert read_study(study).trials[1].task == "lunge"


def test_a_run_can_be_stopped_and_a_result_knows_when_it_is_out_of_date(app, study):
    app.ask("run", {"name": "mvc"})
    assert app.send("api/run", {"name": "peak"}).status_code == 422
    assert app.ask("stop", {})["task"]["state"] == "stopped"
    assert app.ask("results") == {"names": []}
    app.ask("run", {"name": "mvc"})
    assert app.finish()["state"] == "done"
    assert app.ask("results")["stale"] is False
    app.edit(cells=[(1, "start_s", 1.0)])
    assert app.ask("results")["stale"] is True
    # The verdict of the app's run must not stand over the tables of a later one.
    normalise_study(study, study / "results/mvc", method="peak")
    assert "verdicts" not in app.ask("results")


def test_a_result_caught_in_its_swap_is_brought_back(app, study):
    work = study / "results/mvc/.spinegain"
    (work / "previous").mkdir(parents=True)
    (work / "previous/report.html").write_text("earlier")
    (work / "swap.json").write_text(json.dumps({"old": ["report.html"], "new": ["report.html"]}))
    assert [file for file, _ in app.ask("results")["main"]] == ["report.html"]
    assert (work.parent / "report.html").read_text() == "earlier"
