"""Every feature's processor time and peak memory, at its usual size and at ten times that.

Run: python benchmarks/features.py [FEATURE ...]

Each run is a new process with nothing cached, counted with its imports and its workers. The app is
a server of its own, which is asked what its page would ask. A whole run takes about 20 minutes of
processor time.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from urllib.request import ProxyHandler, Request, build_opener

import inputs
from page import rounded, write_row, write_target
from processes import SPINEGAIN, measure, watched

import spinegain as sg

COLUMNS = ["Feature, at its usual size", "Command", "×10", "Python", "×10", "App", "×10"]
PULSE_S = 0.5


class App:
    """The requests of the app's page."""

    def __init__(self, address):
        self.address, self.version = address, ""
        self.ask("state")

    def ask(self, path, body=None):
        headers = {"Content-Type": "application/json", "Study-Version": self.version}
        data = None if body is None else json.dumps(body).encode()
        request = Request(f"{self.address}api/{path}", data, headers)
        with build_opener(ProxyHandler({})).open(request) as response:
            answer = json.load(response)
        self.version = answer.get("version", self.version)
        return answer

    def finish(self, path, body):
        """Start some long work, and wait for its end."""
        task = self.ask(path, body)["task"]
        while task["state"] == "running":
            time.sleep(PULSE_S)
            task = self.ask("pulse")["task"]
        if task["state"] != "done" or task.get("failed"):
            sys.exit(f"The app failed: {task}")
        self.ask("state")


def opens(app, folder):
    app.finish("open", {"name": str(folder)})


def looks(app, folder):
    opens(app, folder)
    app.ask("trial/0/raw")


def runs(name, first=opens, **options):
    def use(app, folder):
        first(app, folder)
        app.finish("run", {"name": name, "options": options})
        app.ask("results")

    return use


def opens_demo(app, folder):
    app.finish("demo", {"name": str(folder)})


class Feature(NamedTuple):
    """`command` and `python` run in the folder that `make` fills.

    In both, {times} is 1 or 10, and {step_deg} makes ten times as many postures.
    """

    title: str
    make: Callable
    command: str
    python: str | None = None
    app: Callable | None = None
    sizes: tuple[int, ...] = (1, 10)


_FIT = "fit . -o out", "sg.fit_study('.', 'out')", runs("gain")
_TABLE = "results/mvc/summary.csv"
FEATURES = {
    "inspect": Feature(
        "`inspect`, 1 minute", inputs.recording, "inspect emg.csv", "sg.read('emg.csv')", looks
    ),
    "init": Feature("`init`, 2 people", inputs.undrafted, "init .", app=opens),
    "ramps": Feature("`fit`, 1 person's ramps", inputs.ramps, *_FIT),
    "lift": Feature("`fit`, holds and 1 minute's lifting", inputs.lifting, *_FIT),
    "opensim": Feature("`fit`, 1 OpenSim leg", inputs.legs, *_FIT),
    "normalise": Feature(
        "`normalise` with outcomes, 1 person",
        inputs.cohort_of(inputs.squats),
        "normalise . -o out --method mvc",
        "sg.normalise_study('.', 'out', method='mvc')",
        runs("mvc"),
    ),
    "compare": Feature(
        "`compare`, 1 person",
        inputs.cohort_of(sg.simulate_study, people=1, efforts=["calibration", "mvc", "task"]),
        "compare . -o out",
        "sg.compare_study('.', 'out')",
        runs("compare"),
    ),
    "reliability": Feature(
        "`reliability`, 30 people",
        inputs.retest,
        f"reliability {_TABLE} --value mean -o out",
        f"import pandas; table = pandas.read_csv('{_TABLE}', index_col=[0, 1, 2, 3])\n"
        "sg.reliability_table(table['mean'].to_xarray().rename(repetition='trial'))",
        runs("reliability", table="mvc/summary.csv", value="mean"),
    ),
    "protocol": Feature(
        "`protocol`, 1 person", inputs.ramps, "protocol . -o out", "sg.plan_protocol('.', 'out')"
    ),
    "anatomy": Feature(
        "`anatomy`",
        inputs.nothing,
        "anatomy export --sex female -o body.nc",
        "sg.save_anatomy(sg.person_anatomy(sex='female'), 'body.nc')",
        sizes=(1,),
    ),
    "load": Feature(
        "`load`, 1,000 cases",
        inputs.nothing,
        "load --flexion-deg 0:90:{step_deg} --hand-load-kg 0:22.5:2.5 "
        "--reach-m 0.25:0.7:0.05 -o out",
        "from numpy import linspace as steps\n"
        "posture = sg.trunk_posture(flexion_deg=steps(0, 90, 10 * {times}))\n"
        "loads = dict(hand_load_kg=steps(0, 22.5, 10), reach_m=steps(0.25, 0.7, 10))\n"
        "sg.spine_loads(sg.person_anatomy(), posture, **loads)",
    ),
    "explore": Feature("`explore`", inputs.nothing, "explore", sizes=(1,)),
    "gait": Feature(
        "`gait`, 7 people",
        inputs.cohort_of(sg.simulate_gait_study, controls=6),
        "gait . -o out",
        "sg.gait_study('.', 'out')",
        runs("gait"),
    ),
    "symmetry": Feature(
        "`symmetry`, 2 visits",
        inputs.cohort_of(sg.simulate_symmetry_study),
        "symmetry . -o out",
        "sg.symmetry_study('.', 'out')",
        runs("symmetry"),
    ),
    "conduction": Feature(
        "`conduction`, 80 channels, 10 s",
        inputs.grid,
        "conduction . -o out",
        "sg.conduction_study('.', 'out')",
        runs("conduction"),
    ),
    "demo": Feature("`demo`", inputs.nothing, "demo", app=runs("gain", opens_demo), sizes=(1,)),
}
# Those of the command: the feature, its size, what is measured, and the most that it should be.
TARGETS = {
    "The demo": ("demo", 1, "cpu_s", 30),
    "Wait for the demo": ("demo", 1, "wall_s", 30),
    "`load`, 1,000 cases with ranges": ("load", 1, "cpu_s", 5),
    "Ten minutes' simulated lifting": ("lift", 10, "cpu_s", 30),
    "Its memory": ("lift", 10, "total_mb", 500),
}


def by_command(words, folder, size):
    return measure(SPINEGAIN, *words.format(**size).split(), folder=folder)


def by_python(code, folder, size):
    script = f"import spinegain as sg\n{code.format(**size)}"
    return measure(sys.executable, "-W", "ignore", "-c", script, folder=folder)


def by_app(use, folder, _):
    with watched([SPINEGAIN, "app", "--no-browser"], folder, subprocess.PIPE) as (server, cost):
        use(App(server.stdout.readline().decode().strip()), folder)
        server.terminate()
    return cost


def costs_of(feature):
    """The costs by way of use and by size."""
    ways = {by_command: feature.command, by_python: feature.python, by_app: feature.app}
    costs = {(way, times): None for way in ways for times in (1, 10)}
    for times in feature.sizes:
        size = {"times": times, "step_deg": 90 / (10 * times - 1)}
        with tempfile.TemporaryDirectory() as scratch:
            feature.make(made := Path(scratch, "made"), times)
            for way, job in ways.items():
                if job:
                    costs[way, times] = way(job, inputs.linked(made, f"{made}{way.__name__}"), size)
    return costs


def main(names):
    met = []
    for name in names or FEATURES:
        costs = costs_of(feature := FEATURES[name])
        cells = [f"{rounded(c.cpu_s)}/{c.total_mb:.0f}" if c else "" for c in costs.values()]
        write_row("speed-features", COLUMNS, [feature.title, *cells])
        for job, (own, times, key, most) in TARGETS.items():
            if own == name:
                value, unit = getattr(costs[by_command, times], key), key.split("_")[1]
                met.append(write_target(job, value, {"s": " s", "mb": " MB"}[unit], most=most))
    return all(met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("features", nargs="*", metavar="FEATURE", help=", ".join(FEATURES))
    if unknown := set(names := parser.parse_args().features) - set(FEATURES):
        parser.error(f"There is no feature {', '.join(unknown)}.")
    sys.exit(not main(names))
