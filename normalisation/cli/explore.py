"""Write two pages for a class, which work offline in any browser.

On one, students pose and load a 3D spine. They can change the body's sex and size, unless the
options fix those. On the other, they find a simulated person's EMG gains by hand.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from normalisation.cli.anatomy import (
    add_model_argument,
    add_size_arguments,
    model_files,
    sized_anatomy,
)
from normalisation.data.errors import InputError

if TYPE_CHECKING:
    from normalisation.report.spine.explore import Body

_NAMES = {"spine": "spine-explorer.html", "gains": "gain-explorer.html"}
_SEXES = {"female": "Woman", "male": "Man"}
# Height in m and mass in kg. Between them comes the body that `spinegain load` takes unasked.
_SIZES = {
    "female": {"Small": (1.5, 50), "Average": (None, None), "Large": (1.75, 90)},
    "male": {"Small": (1.65, 62), "Average": (None, None), "Large": (1.9, 105)},
}
_MEASURES = ("height_m", "mass_kg", "trunk_width_m", "trunk_depth_m")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path(),
        metavar="PATH",
        help="a folder for the pages (default: this one), or NAME.html for the spine page alone",
    )
    parser.add_argument("--only", choices=_NAMES, help="write only this page")
    add_size_arguments(parser)
    add_model_argument(parser)


def run(args: argparse.Namespace) -> None:
    from normalisation.cli.terminal import progress_bar, say
    from normalisation.jobs.explore import write_explorer
    from normalisation.jobs.explore_gains import write_gain_explorer

    pages, inputs = _pages(args.output, args.only), model_files(args.anatomy)
    if "spine" in pages:
        bodies = _bodies(args)
        with progress_bar("Solving postures") as progress:
            write_explorer(pages["spine"], bodies, progress, inputs)
    elif args.sex or args.age_years is not None or _is_sized(args):
        raise InputError(
            "The page on gains has its own simulated people.", "Leave out the body's options."
        )
    if "gains" in pages:
        write_gain_explorer(pages["gains"], inputs)
    for page in pages.values():
        say(f"Wrote {page} ({page.stat().st_size / 1e6:.1f} MB). Open it in a browser, or send it.")


def _pages(output: Path, only: str | None) -> dict[str, Path]:
    if output.is_dir() or not (output.suffix or output.exists()):
        return {page: output / name for page, name in _NAMES.items() if only in (None, page)}
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            "This is neither a web page nor a folder.", "Give -o NAME.html or -o FOLDER.", output
        )
    return {only or "spine": output}


def _is_sized(args: argparse.Namespace) -> bool:
    measured = any(getattr(args, key) is not None for key in _MEASURES)
    return bool(measured or args.area_cm2 or args.anatomy)


def _bodies(args: argparse.Namespace) -> dict[str, dict[str, "Body"]]:
    """The bodies by the labels of their sex and size."""
    bodies = {}
    for sex in [args.sex] if args.sex or args.anatomy else _SEXES:
        given = {"": (args.height_m, args.mass_kg)}
        sizes = given if _is_sized(args) else _SIZES.get(sex, given)
        bodies[_SEXES.get(sex, "")] = {
            size: _body(vars(args) | {"sex": sex, "height_m": height_m, "mass_kg": mass_kg})
            for size, (height_m, mass_kg) in sizes.items()
        }
    return bodies


def _body(options: dict) -> "Body":
    from normalisation.report.spine.explore import Body

    model = options["anatomy"]
    given = [(key, options[key]) for key in ("sex", "age_years", *_MEASURES)]
    given += [("area_cm2", area) for area in options["area_cm2"]]
    given += [("anatomy", model and model.name)]  # the lecturer's folders are not for the class
    return Body(sized_anatomy(argparse.Namespace(**options), model), given)
