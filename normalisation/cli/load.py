"""Compression, shear and moment at the six lumbar joints, in a posture held still.

Give several values, or FIRST:LAST:STEP, for any number of the posture, the load or the muscles, and
every combination is worked out.
"""

import argparse
import math
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from normalisation.cli.anatomy import (
    add_model_argument,
    add_size_arguments,
    model_files,
    sized_anatomy,
)
from normalisation.cli.options import add_figure_arguments, figures

if TYPE_CHECKING:
    import xarray as xr

MOST_CASES = 20_000
# Each option's value name and meaning. Their defaults are those of the library.
_POSTURE = {
    "flexion_deg": ("DEG", "forward lean of the ribcage from upright"),
    "bending_deg": ("DEG", "side bend, to the right"),
    "twist_deg": ("DEG", "twist, to the left"),
    "pelvis_flexion_deg": (
        "DEG",
        "the part of the flexion made at the hips (default: 40 %% of it)",
    ),
}
_LOAD = {
    "hand_load_kg": ("KG", "mass held, in both hands together"),
    "reach_m": ("M", "the hands' distance forward of L5/S1 (default: under the shoulders)"),
}
_MUSCLES = {
    "cocontraction": ("SHARE", "bracing of the abdominal muscles, 0 to 1 (default: 0)"),
    "max_stress_n_cm2": ("STRESS", "maximal muscle stress (default: 46; other models 100)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    groups = {}
    for title, options in {"posture": _POSTURE, "load": _LOAD, "muscles": _MUSCLES}.items():
        group = groups[title] = parser.add_argument_group(title)
        for key, (value, meaning) in options.items():
            group.add_argument(
                "--" + key.replace("_", "-"), type=_values, nargs="+", metavar=value, help=meaning
            )
    groups["load"].add_argument(
        "--hand", choices=("both", "left", "right"), help="which holds the mass (default: both)"
    )
    vector: dict[str, Any] = {"type": float, "nargs": 3, "metavar": ("FORWARD", "UP", "RIGHT")}
    groups["load"].add_argument("--force-n", **vector, help="any other force on the upper body")
    groups["load"].add_argument("--point-m", **vector, help="where it acts, from L5/S1")
    groups["muscles"].add_argument(
        "--recruitment",
        choices=("stable", "squared", "cubed", "minmax"),
        default="stable",
        help="default: stable, the least squared stress that also keeps the spine from buckling",
    )
    groups["muscles"].add_argument(
        "--passive",
        choices=("linear", "nonlinear", "none"),
        help="stiffness of discs and ligaments (default: linear)",
    )
    groups["muscles"].add_argument(
        "--q", type=float, help="muscle stiffness is q × force / length (default: 10)"
    )
    ranges = parser.add_mutually_exclusive_group()
    for option, choice, meaning in (
        ("--no-ranges", "none", "leave the likely ranges out of a sweep, for speed"),
        ("--full-ranges", "full", "work out every range of a large sweep, and interpolate none"),
    ):
        ranges.add_argument(option, dest="ranges", action="store_const", const=choice, help=meaning)
    add_size_arguments(parser)
    add_model_argument(parser)
    parser.add_argument("--json", action="store_true", help="print the results as JSON")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="write load.png, spine.glb and tables here"
    )
    add_figure_arguments(parser)


def _values(text: str) -> list[float]:
    """One number, or the steps of FIRST:LAST:STEP."""
    try:
        first, *rest = (float(part) for part in text.split(":"))
        if not rest:
            return [first]
        last, step = rest
        count = math.floor((last - first) / step + 1e-9) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        count = 0
    if not 0 < count <= MOST_CASES:
        raise argparse.ArgumentTypeError(
            f'"{text}" is neither a number such as 0.5, nor steps such as 0:90:15'
        )
    return [round(first + step * at, 9) for at in range(count)]


def run(args: argparse.Namespace) -> None:
    import spinemodel
    from normalisation.cli.terminal import print_json, say
    from normalisation.data.history import notes_of
    from normalisation.jobs.load import solve_load, write_load
    from normalisation.report.spine.load_text import verdict

    typed = {key: getattr(args, key) or [] for key in (*_POSTURE, *_LOAD, *_MUSCLES)}
    steps = {key: list(dict.fromkeys(chain(*each))) for key, each in typed.items() if each}
    stated = vars(args) | {key: each[0] for key, each in steps.items()}

    def given(*keys: str) -> dict[str, Any]:
        return {key: stated[key] for key in keys if stated[key] is not None}

    anatomy = sized_anatomy(args, args.anatomy)
    options = given(*_LOAD, *_MUSCLES, "hand", "force_n", "point_m", "recruitment", "passive", "q")
    if swept := {key: each for key, each in steps.items() if len(each) > 1}:
        _sweep(args, anatomy, given(*_POSTURE) | options, swept)
        return
    loads, stability = solve_load(anatomy, spinemodel.trunk_posture(**given(*_POSTURE)), **options)
    ranges = spinemodel.load_ranges(anatomy, loads)
    sentences = verdict(anatomy, loads, ranges, stability)
    if args.output:
        with figures(args):
            write_load(anatomy, loads, ranges, args.output, model_files(args.anatomy))
    if args.json:
        settings = given(*_POSTURE) | options | loads.attrs
        words = {"settings": settings, "verdict": " ".join(sentences), "notes": notes_of(anatomy)}
        print_json(_summary(loads, ranges, stability) | words)
        return
    _print(loads, ranges, sentences + [f"Note: {note}" for note in notes_of(anatomy)])
    if args.output:
        say(f"Wrote load.png, spine.glb, joints.csv and fascicles.csv to {args.output}")


def _sweep(
    args: argparse.Namespace,
    anatomy: "xr.Dataset",
    settings: dict[str, Any],
    swept: dict[str, list[float]],
) -> None:
    from normalisation.cli.terminal import print_json, print_table, progress_bar, say
    from normalisation.data.errors import InputError
    from normalisation.data.history import notes_of
    from normalisation.jobs.load_sweep import sweep_table, write_sweep
    from normalisation.report.spine.sweep import sweep_rows, sweep_words

    if (count := math.prod(map(len, swept.values()))) > MOST_CASES:
        raise InputError(
            f"These values make {count} combinations, and the most is {MOST_CASES}.",
            "Take larger steps.",
        )
    with progress_bar("Solving") as progress:
        table = sweep_table(anatomy, settings, swept, args.ranges or "quick", progress)
    if args.output:
        with figures(args):
            write_sweep(anatomy, table, list(swept), args.output, model_files(args.anatomy))
    notes, sentences = notes_of(anatomy), sweep_words(table)
    if args.json:
        settings |= swept | {"anatomy": anatomy.attrs["name"]}
        words = {"settings": settings, "verdict": " ".join(sentences), "notes": notes}
        print_json({"rows": table.to_dict("records"), **words})
        return
    if not args.output:
        model = anatomy.attrs["name"].removeprefix("person: ")
        print_table(*sweep_rows(table, list(swept)), f"Loads at L5/S1. Model: {model}")
    for sentence in sentences + [f"Note: {note}" for note in notes]:
        say(sentence)
    if args.output:
        say(f"Wrote load.png and sweep.csv to {args.output}")


def _summary(
    loads: "xr.Dataset", ranges: "xr.Dataset", stability: "xr.Dataset | None"
) -> dict[str, Any]:
    from normalisation.jobs.load import joint_table, range_table
    from spinemodel import NIOSH_LIMIT_N

    return {
        "joints": joint_table(loads).join(range_table(ranges)).to_dict("index"),
        **{key: loads[key].item() for key in ("held", "peak_stress_n_cm2", "disc_pressure_mpa")},
        "disc_pressure_low_mpa": ranges["disc_pressure_mpa"].values[0].item(),
        "disc_pressure_high_mpa": ranges["disc_pressure_mpa"].values[1].item(),
        "niosh_limit_n": NIOSH_LIMIT_N,
        "stable": stability and stability["stable"].item(),
        "smallest_eigenvalue_nm_rad": stability and stability["smallest_eigenvalue"].item(),
    }


def _print(loads: "xr.Dataset", ranges: "xr.Dataset", sentences: list[str]) -> None:
    from normalisation.cli.terminal import print_table, say
    from normalisation.jobs.load import joint_table
    from normalisation.report.spine.load_text import span
    from normalisation.report.text import joint_words

    table = joint_table(loads)[["compression_n", "shear_n", "moment_nm"]].round(6)
    for place, key in ((1, "compression_n"), (3, "shear_n")):
        table.insert(place, f"{key}_range", [span(each) for each in ranges[key].values.T])
    columns = [
        "joint",
        "compression (N)",
        "likely range",
        "shear (N)",
        "likely range",
        "moment (N·m)",
    ]
    rows = table.rename(joint_words)[::-1].itertuples()
    print_table(columns, rows, f"Model: {loads.attrs['anatomy'].removeprefix('person: ')}")
    for sentence in sentences:
        say(sentence)
