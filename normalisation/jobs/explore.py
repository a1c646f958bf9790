"""The spine page of `spinegain explore`: solve each lesson at every setting of its controls.

A lesson turns its controls into options of `spinegain load`. Those are both what is solved and
what the page shows as its command, so the two cannot part.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from normalisation.data.output import output_file
from normalisation.jobs.load import solve_load
from normalisation.report.spine.explore import Body, Solved, write_explore_page
from spinemodel import load_ranges, moment_arms, person_anatomy, stability, trunk_posture
from spinemodel.balance.loads import balanced_loads, hands_of
from spinemodel.held import shoulder_point
from spinemodel.measured import WILKE, WILKE_MAN
from spinemodel.posture import FULL_FLEXION_DEG
from spinemodel.scene import segment_placements

_MASSES = (0, 5, 10, 15, 20, 25)
# Each lesson's controls. Every combination costs a solve and about 0.2 kB of the page, for each
# body. The mass comes last, since the results pack best along it.
LESSONS: dict[str, dict[str, tuple[Any, ...]]] = {
    "back": {
        "flexion_deg": (0, 15, 30, 45, 60, 75, 90),
        "rounding": (0, 0.25, 0.5, 0.75, 1),
        "reach_m": (0.2, 0.3, 0.4, 0.5),
        "hand_load_kg": _MASSES,
    },
    "hand": {
        "flexion_deg": (0, 30, 60),
        "bending_deg": (0, 10, 20),
        "twist_deg": (0, 5, 10),
        "hand": ("left", "both", "right"),
        "hand_load_kg": _MASSES,
    },
    "brace": {
        "flexion_deg": (0, 15, 30, 45),
        "cocontraction": (0, 0.04, 0.08, 0.12, 0.16, 0.2, 0.24, 0.28),
        "hand_load_kg": _MASSES,
    },
}
_ANGLES = ("flexion_deg", "pelvis_flexion_deg", "bending_deg", "twist_deg")
_SHOWN = ["held", "compression_n", "shear_n", "disc_pressure_mpa", "stress_n_cm2"]


def write_explorer(
    path: Path,
    bodies: Mapping[str, Mapping[str, Body]],
    progress: Callable[[int, int], None],
    inputs: Iterable[Path],
) -> None:
    """Write the page for these bodies, by the labels of their sex and their size."""
    every = [body for sizes in bodies.values() for body in sizes.values()]
    total, lessons = len(LESSONS) * len(every), {}
    with output_file(path, inputs) as partial_page:
        partial_page.touch()  # a folder that cannot be written should fail before the wait
        for done, (name, controls) in enumerate(LESSONS.items()):
            options = _options(controls)
            results: list[xr.Dataset] = []
            for body in every:
                progress(done * len(every) + len(results), total)
                results.append(_least_effort(body.anatomy, options))
            options["recruitment"] = xr.DataArray("squared")
            lessons[name] = Solved(controls, options, every, _joined(results, "body"))
        lessons["measured"] = _measured()
        write_explore_page(partial_page, bodies, lessons)
        progress(total, total)


def _options(controls: Mapping[str, tuple[Any, ...]]) -> dict[str, xr.DataArray]:
    options = {name: xr.DataArray(list(steps), dims=name) for name, steps in controls.items()}
    if "rounding" in options:
        lean = options["flexion_deg"]
        lumbar = lean.clip(max=FULL_FLEXION_DEG) * options.pop("rounding")
        options = {"flexion_deg": lean, "pelvis_flexion_deg": lean - lumbar} | options
    return options


def _least_effort(anatomy: xr.Dataset, options: Mapping[str, xr.DataArray]) -> xr.Dataset:
    posture = trunk_posture(**{key: options[key] for key in _ANGLES if key in options})
    load: dict[str, Any] = {key: own for key, own in options.items() if key not in _ANGLES}
    hands = load.pop("hand", None)  # a word, which cannot be swept

    def held_in(hand: str) -> xr.Dataset:
        loads = balanced_loads(anatomy, posture, hand=hand, **load)
        place = _hands(anatomy, posture, hand, load.get("reach_m"))
        return _results(loads, stability(anatomy, loads)).assign(hands=place)

    if hands is None:
        results = held_in("both")
    else:
        results = _joined([held_in(hand) for hand in hands.values.tolist()], "hand")
    return results.assign(_geometry(anatomy, posture))


def _measured() -> Solved:
    """Wilke's man in his tasks, with the bracing and the likely range that `load` gives unasked."""
    anatomy, results = person_anatomy(**WILKE_MAN), []
    for lean, mass, reach, measured in WILKE.values():
        posture = trunk_posture(flexion_deg=lean)
        loads, stable = solve_load(
            anatomy, posture, recruitment="stable", hand_load_kg=mass, reach_m=reach
        )
        assert stable is not None
        results.append(
            _results(loads, stable).assign(
                **_geometry(anatomy, posture),
                hands=_hands(anatomy, posture, "both", reach),
                likely_mpa=load_ranges(anatomy, loads)["disc_pressure_mpa"].variable,
                measured_mpa=measured,
            )
        )
    options = {
        key: xr.DataArray(
            np.array([getattr(task, key) for task in WILKE.values()], object), dims="task"
        )
        for key in ("flexion_deg", "hand_load_kg", "reach_m")
    }
    body = Body(anatomy, list(WILKE_MAN.items()))
    return Solved({"task": tuple(WILKE)}, options, [body], _joined(results, "task"))


def _results(loads: xr.Dataset, stable: xr.Dataset) -> xr.Dataset:
    at_l4l5 = loads.sel(joint="L4L5", drop=True)
    results = loads[_SHOWN].assign(
        moment_nm=at_l4l5["moment_nm"],
        passive_moment_nm=at_l4l5["passive_moment_nm"].sel(axis="sagittal", drop=True),
        stable=stable["stable"],
        buckling_axis=(stable["buckling_mode"] ** 2).sum("joint").argmax("axis"),
    )
    return results.reset_coords(drop=True)


def _geometry(anatomy: xr.Dataset, posture: xr.DataArray) -> dict[str, Any]:
    return {
        "moment_arm_m": moment_arms(anatomy, posture).variable,
        "placement": segment_placements(anatomy, posture).variable,
    }


def _hands(
    anatomy: xr.Dataset, posture: xr.DataArray, hand: str, reach_m: xr.DataArray | float | None
) -> xr.Variable:
    shoulders = shoulder_point(anatomy, posture, hand)
    above = shoulders if reach_m is None else shoulders.where(shoulders["xyz"] != "x", reach_m)
    xyz = [["xyz"]]
    return xr.apply_ufunc(
        partial(hands_of, anatomy), shoulders, above, input_core_dims=2 * xyz, output_core_dims=xyz
    ).variable


def _joined(parts: list[xr.Dataset], dim: str) -> xr.Dataset:
    return xr.concat(parts, dim, data_vars="all", join="exact")
