"""List a recording's channels with their units, rates and lengths, and plot them if asked."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

_MOST_NAMES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording in any format")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="save a picture: .png, .svg or .pdf"
    )
    parser.add_argument("--rate-hz", type=float, metavar="HZ", help="rate, if the file has none")
    parser.add_argument("--unit", help="unit of the channels for which the file has none")
    parser.add_argument("--sheet", help="one sheet, LabChart block or MATLAB variable")
    parser.add_argument("--encoding", help="code page of a file that is not Unicode, as cp1250")


def run(args: argparse.Namespace) -> None:
    from normalisation.cli.terminal import print_json, say
    from normalisation.data.recording import channel_table
    from normalisation.readers.registry import read

    recording = read(
        args.file, rate_hz=args.rate_hz, unit=args.unit, sheet=args.sheet, encoding=args.encoding
    )
    table = channel_table(recording)
    if args.rate_hz and not ((table["rate_hz"] / args.rate_hz - 1).abs() < 1e-3).any():
        say("Note: --rate-hz was not used, as the file has its own timing.", stderr=True)
    if args.plot:
        _save_plot(recording, args.plot, args.file)
    if args.json:
        channels = table.to_dict("records")
        print_json({"channels": [each | {"unit": each["unit"] or None} for each in channels]})
        return
    _describe(recording)
    if args.plot:
        say(f"Picture: {args.plot}")


def _save_plot(recording: "xr.DataTree", path: Path, source: Path) -> None:
    from normalisation.data.errors import InputError
    from normalisation.data.output import output_file
    from normalisation.report.figure_files import KINDS, TWO_COLUMNS_MM, FigureFormat, vector_bytes
    from normalisation.report.figures import png_bytes
    from normalisation.report.quick_look import quick_look

    kind = path.suffix.lower()[1:]
    if kind not in ("png", *KINDS):
        raise InputError("The picture is a PNG, SVG or PDF file.", "End its name with .png.", path)
    figure = quick_look(recording)
    with output_file(path, [source]) as partial:
        wide = FigureFormat((kind,), TWO_COLUMNS_MM)
        content = png_bytes(figure) if kind == "png" else vector_bytes(figure, wide)[kind]
        partial.write_bytes(content)


def _describe(recording: "xr.DataTree") -> None:
    from normalisation.cli.terminal import print_table, say
    from normalisation.data.recording import channel_table, clocks_of

    table = channel_table(recording)
    times = [clock["time"].values for clock in clocks_of(recording) if clock.sizes["time"]]
    title = f"{recording.attrs['source']}: {recording.attrs['format']}"
    if times:
        title += f", from {min(t[0] for t in times):.3f} to {max(t[-1] for t in times):.3f} s"
    rows = [
        (name, unit or "?", f"{rate_hz:.7g}", samples, sd)
        for name, unit, rate_hz, samples, sd in table.itertuples(index=False)
    ]
    print_table(["Channel", "Unit", "Rate (Hz)", "Samples", "SD"], rows, title)
    others = {"markers": "marker", "angles": "channel", "force_plates": "plate", "events": "label"}
    for node, coordinate in others.items():
        if node in recording.children:
            labels = [str(label) for label in recording[node].coords[coordinate].values]
            names = list(dict.fromkeys(labels))
            listed = ", ".join(names[:_MOST_NAMES]) + ", ..." * (len(names) > _MOST_NAMES)
            say(f"{node.replace('_', ' ').capitalize()} ({len(labels)}): {listed}")
    if not table["unit"].all():
        say('"?": the file states no unit. Give it with --unit, or in study.toml.')
