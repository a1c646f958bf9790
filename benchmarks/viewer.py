"""Time the app in Chromium on ten minutes of 16 channels at 2 kHz (targets: open 3 s, zoom 0.3 s).

Each time runs from the user's action until the traces are painted. One sample of one channel is a
spike, which must show in the pixels of a screenshot at every zoom. On a busy machine the processor
time, of the server and the browser together, says more than the clock. But the targets are for the
wait, so the manual gets the clock's time, for the slower of an EDF and a CSV file.

Run: python benchmarks/viewer.py
"""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import edfio
import numpy as np
import psutil
from matplotlib.image import imread
from page import write_target
from playwright.sync_api import sync_playwright

from normalisation.simulate.files import write_recording

OPEN_S, ZOOM_S = 3.0, 0.3
CHANNELS, RATE_HZ, LENGTH_S = 16, 2000, 600
SPIKE_CHANNEL, SPIKE_S, SPIKE_MV = 5, 271.8285, 4.0
NEXT_PAINT = """(before) => new Promise((done) => {
    const look = () => {
        const span = document.getElementById("plot")?.dataset.span;
        if (span && span !== before) requestAnimationFrame(() => setTimeout(done, 0, span));
    };
    new MutationObserver(look).observe(document, { subtree: true, attributeFilter: ["data-span"] });
    look();
})"""


def clocks():
    """The time on the clock, and the processor time of the server and the browser together."""
    used = 0.0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            used += sum(process.cpu_times()[:2])
    return np.array([time.perf_counter(), used])


def write_study(folder, kind):
    emg = np.random.default_rng(0).normal(0, 0.05, (CHANNELS, RATE_HZ * LENGTH_S))
    emg[SPIKE_CHANNEL, round(SPIKE_S * RATE_HZ)] = SPIKE_MV
    rows = {f"EMG {at + 1}": row for at, row in enumerate(emg)}
    if kind == "csv":
        write_recording(folder / "long.csv", {f"{n} (mV)": row for n, row in rows.items()}, RATE_HZ)
    else:
        signals = [
            edfio.EdfSignal(row, RATE_HZ, label=name, physical_dimension="mV")
            for name, row in rows.items()
        ]
        edfio.Edf(signals).write(folder / "long.edf")
    (folder / "study.toml").write_text('simulated = true\n[signal]\npreset = "general"\n')
    (folder / "subjects.csv").write_text("subject\nsimulated\n")
    (folder / "trials.csv").write_text(f"subject,role,file\nsimulated,task,long.{kind}\n")
    return (folder / f"long.{kind}").stat().st_size / 1e6


def spike_shows(page, area, share, length_s):
    """Whether the top of the spike's lane has the trace's blue at the spike, and nowhere else."""
    lane = area["height"] / CHANNELS
    clip = area | {"y": area["y"] + (SPIKE_CHANNEL + 0.12) * lane, "height": 0.2 * lane}
    pixels = imread(io.BytesIO(page.screenshot(clip=clip)))
    red, green, blue = (pixels[..., at] for at in range(3))
    inked = np.flatnonzero(((blue - red > 0.1) & (abs(red + blue - 2 * green) < 0.05)).any(axis=0))
    near_px = 4 + area["width"] / (length_s * RATE_HZ)
    return inked.size > 0 and np.abs(inked - share * area["width"]).max() < near_px


def measure(page, address):
    page.goto(f"{address}#trials")
    link = page.get_by_role("link", name="Look at")
    link.wait_for()
    page.wait_for_function("() => window.Plotly")
    time.sleep(3)  # as long as it takes to read the table; no recording is read meanwhile
    start = clocks()
    link.click()
    span = page.evaluate(NEXT_PAINT, None)
    opened = clocks() - start
    page.get_by_text("Checking the signals").wait_for(state="hidden")
    checked = clocks() - start
    zooms, seen = [], []
    while True:
        first, last = map(float, span.split())
        area, share = page.locator(".nsewdrag").bounding_box(), (SPIKE_S - first) / (last - first)
        page.get_by_role("radio", name="raw").check()  # the envelope's own peak lies on top of it
        seen.append(spike_shows(page, area, share, last - first))
        page.get_by_role("radio", name="both").check()
        if last - first < 0.02:
            return opened, checked, zooms, seen
        page.mouse.move(area["x"] + (share - 0.2) * area["width"], area["y"] + 100)
        page.mouse.down()
        page.mouse.move(area["x"] + (share + 0.2) * area["width"], area["y"] + 100, steps=2)
        time.sleep(0.3)
        start = clocks()
        page.mouse.up()
        span = page.evaluate(NEXT_PAINT, span)
        zooms.append(clocks() - start)
        time.sleep(0.5)


def report(browser, kind):
    with tempfile.TemporaryDirectory() as folder:
        size_mb = write_study(Path(folder), kind)
        command = [shutil.which("spinegain"), "app", folder, "--no-browser"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, text=True, **pipes) as server:
            try:
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.set_default_timeout(300_000)
                opened, checked, zooms, seen = measure(page, server.stdout.readline().strip())
            finally:
                server.terminate()
    print(f"{kind.upper()}, {size_mb:.0f} MB: the spike shows at {sum(seen)} of {len(seen)} zooms")
    for name, (clock_s, used_s) in {
        f"open (target {OPEN_S} s)": opened,
        "with envelopes and faults": checked,
        f"zoom, median (target {ZOOM_S} s)": np.median(zooms, axis=0),
        "zoom, slowest": np.max(zooms, axis=0),
    }.items():
        print(f"  {name:28} {clock_s:5.2f} s on the clock, {used_s:5.2f} s of processor time")
    return opened[0], np.median(zooms, axis=0)[0], all(seen)


def main():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            chromium_sandbox=os.name != "posix" or os.geteuid() != 0,  # root cannot have one
        )
        opening, zooming, seen = zip(
            *(report(browser, kind) for kind in ("edf", "csv")), strict=True
        )
    met = [
        write_target("Wait for the app to draw ten minutes", max(opening), " s", most=OPEN_S),
        write_target("Wait for a zoom", max(zooming), " s", most=ZOOM_S),
    ]
    return all(met) and all(seen)


if __name__ == "__main__":
    sys.exit(not main())
