"""Muscle fibre conduction velocity from a row or grid of electrodes, in a file or a study."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from normalisation.cli.options import add_execution_arguments, execution, exit_status
from normalisation.data.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_FILE_ONLY = ("json", "start_s", "end_s", "force", "rate_hz", "unit", "sheet")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a recording, or a study's folder")
    add(
        "--channels",
        action="append",
        metavar="A,B,C,D",
        help="names, numbers or ranges (26-38) in fibre order; repeat for each column of a grid",
    )
    add("--spacing-mm", type=float, metavar="MM", help="from one electrode to the next")
    add("--differential", action="store_true", help="the channels are single differentials")
    add("--window-s", type=float, metavar="S", help="use only so long before the effort's middle")
    add("--start-s", type=float, metavar="S", help="leave out what is earlier, on the file's clock")
    add("--end-s", type=float, metavar="S", help="with --start-s, all between is the window")
    add("--force", metavar="NAME", help="a force channel, to report and to find the effort by")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("-o", "--output", type=Path, metavar="DIR", help="folder for the report and the tables")
    add("--rate-hz", type=float, metavar="HZ", help="rate, if the file has none")
    add("--unit", help="unit of the EMG, if the file has none")
    add("--sheet", help="one sheet, LabChart block or MATLAB variable")
    add_execution_arguments(parser)


def run(args: argparse.Namespace) -> int | None:
    is_study = args.file.is_dir() or args.file.name.lower() == "study.toml"
    return _run_study(args) if is_study else _run_file(args)


def _given(args: argparse.Namespace) -> dict[str, Any]:
    given = {
        "channels": args.channels and [column.split(",") for column in args.channels],
        "spacing_mm": args.spacing_mm,
        "differential": args.differential or None,
        "window_s": args.window_s,
    }
    return {key: value for key, value in given.items() if value is not None}


def _run_file(args: argparse.Namespace) -> int:
    from normalisation.cli.terminal import say
    from normalisation.clinical.conduction.settings import ConductionSettings
    from normalisation.clinical.conduction.study import measure_recording
    from normalisation.data.errors import raise_all
    from normalisation.data.recording import crop, select, times_beyond
    from normalisation.readers.registry import read
    from normalisation.signal.settings import SignalSettings

    settings = ConductionSettings.parse(_given(args))
    signal = SignalSettings.parse({"preset": "conduction", "unit": args.unit})
    recording = read(args.file, rate_hz=args.rate_hz, sheet=args.sheet)
    raise_all(
        times_beyond(recording, {"--start-s": [args.start_s or 0]}, {"--end-s": [args.end_s or 0]})
    )
    recording = crop(recording, args.start_s, args.end_s)
    force = select(recording, args.force) if args.force else None
    whole = args.start_s is not None and args.end_s is not None
    result = measure_recording(recording, settings, signal, force, whole)
    result.attrs["simulated"] = int(args.file.name.startswith("simulated-"))
    (_print_json if args.json else _print_text)(result)
    if args.output:
        from normalisation.clinical.conduction.job import conduction_report

        say(f"Report: {conduction_report(result, args.output)}", stderr=args.json)
    elif not args.json:
        say("For a one-page report, add: -o FOLDER")
    return 0


def _print_json(result: "xr.Dataset") -> None:
    from normalisation.cli.terminal import print_json, say
    from normalisation.clinical.conduction.report import verdict

    velocity, r = result["estimate_m_s"].to_series(), result["estimate_r"].to_series()
    print_json(
        {kind: {"velocity_m_s": velocity[kind], "r": r[kind]} for kind in ("single", "double")}
        | {key: float(result[key]) for key in ("rms", "mean_power_frequency_hz")}
    )
    if result["status"].item() != "ok":
        say(f"Warning: {' '.join(verdict(result))}", stderr=True)


def _print_text(result: "xr.Dataset") -> None:
    from normalisation.cli.terminal import print_table, say
    from normalisation.clinical.conduction.report import estimator_table, verdict, window_sentence

    label = ["Simulated data."] * result.attrs["simulated"]
    say("\n".join([*label, *verdict(result), window_sentence(result)]))
    table = estimator_table(result)
    print_table(list(table.columns), table.itertuples(index=False))


def _run_study(args: argparse.Namespace) -> int:
    from normalisation.cli.terminal import print_table, say
    from normalisation.clinical.conduction.job import run_conduction
    from normalisation.clinical.conduction.settings import ConductionSettings
    from normalisation.clinical.conduction.study_report import study_summary
    from normalisation.study.files import read_study
    from normalisation.study.unused import with_unused

    study = with_unused(read_study(args.file), "conduction")
    for key in _FILE_ONLY:
        if getattr(args, key) is not None and getattr(args, key) is not False:
            raise InputError(
                f"--{key.replace('_', '-')} is for a single file, and this is a study.",
                "Leave it out: a study states such things in study.toml and trials.csv.",
            )
    if not args.output:
        raise InputError("A study needs a folder for its results.", "Add: -o FOLDER")
    stated = study.section("conduction", ConductionSettings).model_dump()
    settings = ConductionSettings.parse(stated | _given(args))
    with execution(args, "Conduction") as where:
        outcome = run_conduction(study, settings, args.output, where)
    say("\n".join(["Simulated data."] * study.simulated + study_summary(outcome.table)))
    for task, blocks in outcome.reliability.items():
        for text, table in blocks:
            say(f"{task}: {text}")
            if table is not None:
                print_table(list(table.columns), table.itertuples(index=False))
    say(f"Report: {args.output / 'report.html'}")
    return exit_status(outcome.failures)
