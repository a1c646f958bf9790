"""An anatomy from an OpenSim model with the names and joints of the Lifting Full-Body model.

The three corrections of `anatomy_data/CREDITS.md` are applied here, so importing the source model
gives the reference anatomy.
"""

import re
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spinemodel.anatomy.opensim_model import BODIES, UprightModel, quiet_opensim
from spinemodel.anatomy.reference import from_tables, reference_anatomy
from spinemodel.anatomy.scaling import RANGES
from spinemodel.errors import require_range
from spinemodel.external import ARMS
from spinemodel.fibres import SOURCE_STRESS_N_CM2
from spinemodel.names import JOINTS, MUSCLES, XYZ

_NAME_STARTS = {
    "rectus_abdominis": "rect_abd",
    "external_oblique": r"EO\d",
    "internal_oblique": r"IO\d",
    "longissimus_pars_thoracis": "LTpT_",
    "iliocostalis_pars_thoracis": "IL_R",
    "longissimus_pars_lumborum": "LTpL_",
    "iliocostalis_pars_lumborum": "IL_L",
    "multifidus": "MF_",
    "quadratus_lumborum": "QL_",
    "psoas": "Ps_",
    "latissimus_dorsi": "LD_",
}
# Each segment's mesh, and its scale factors in the source model.
_MESHES: dict[str, tuple[str, Any]] = {
    "pelvis": ("r_pelvis", 1.0),
    **{f"L{n}": (f"lumbar{n}", 0.93) for n in range(5, 0, -1)},
    "ribcage": ("hat_ribs_scap", (1.0, 1.1, 1.0)),
}
_STRESS_RANGE_N_CM2 = (10, 300)
# Forces that are scaled to a person's size stay within about this factor of the source's.
_LIKE_THE_SOURCE = 1.35
_SOURCE_HEIGHT_M, _SOURCE_SHOULDER_HEIGHT_M = 1.70, 0.4128
_SOURCE_CENTRES = np.array(
    [
        [0.0, 0.0, 0.0],
        [0.01, 0.0296, 0.0],
        [0.009, 0.0641, 0.0],
        [0.0016, 0.0965, 0.0],
        [-0.0071, 0.1254, 0.0],
        [-0.0189, 0.1567, 0.0],
    ]
)
# The 78 kg man of Bruno et al. (2015), whose T12/L1 is 0.176 m above L5/S1.
_BRUNO_MASS_KG, _BRUNO_T12L1_M = 78.0, 0.176
_BRUNO_LUMBAR_KG = {"L5": 2.20, "L4": 2.08, "L3": 2.03, "L2": 1.98, "L1": 2.01}
_BRUNO_UPPER = {
    "thorax": (15.26, (0.022, 0.317, 0.0)),
    "head": (5.41, (0.005, 0.594, 0.0)),
    ARMS[0]: (3.71, (0.021, 0.100, 0.17)),
    ARMS[1]: (3.71, (0.021, 0.100, -0.17)),
}


def import_opensim(
    path: str | PathLike[str],
    *,
    height_m: float | None = None,
    mass_kg: float | None = None,
    max_stress_n_cm2: float | None = None,
) -> xr.Dataset:
    """Read a person's scaled `.osim` model; this needs the `opensim` extra.

    The attribute `notes` lists what was assumed or left out.

    The model must keep the Lifting Full-Body model's names (`pelvis`, `lumbar5` to `lumbar1`,
    `torso`, `rect_abd_r` and so on) and its joint at T12/L1. It is read with every coordinate at
    zero, and other muscles are left out.

    Parameters
    ----------
    path
        The model.
    height_m, mass_kg
        Whose model it is. They change no geometry.
    max_stress_n_cm2
        The muscle stress (specific tension) with which the model's maximal forces were made; they
        are divided by it to give areas. The file does not state it. Without it, 100 N/cm² is taken,
        with a warning unless the forces are near those of the Lifting Full-Body model.
    """
    path = Path(path)
    for key, value in {"height_m": height_m, "mass_kg": mass_kg}.items():
        if value is not None:
            require_range(key, value, *RANGES[key])
    if max_stress_n_cm2 is not None:
        require_range("max_stress_n_cm2", max_stress_n_cm2, *_STRESS_RANGE_N_CM2)
    with quiet_opensim() as opensim:
        model = UprightModel(opensim, path)
        fascicles, points = _mirrored(*_right_fascicles(model))
        fascicles["pcsa_cm2"] *= SOURCE_STRESS_N_CM2 / _stress(model, fascicles, max_stress_n_cm2)
        centres, scale = np.array(list(model.centres.values())), _bone_scales(model)
        # Each bone grows about the joint beneath it; the pelvis about L5/S1.
        beneath = [0, *range(len(JOINTS))]
        offset = centres[beneath] - scale * _SOURCE_CENTRES[beneath]
        shoulder = model.shoulder()
        if shoulder is None:
            model.notes.append("The model has no right arm, so the shoulder is the reference's.")
            shoulder = reference_anatomy()["shoulder"].values * scale[-1] + offset[-1]
        size = _body_size(model, shoulder, height_m, mass_kg)
        masses = _masses(model, size["mass_kg"], scale[-1], offset[-1])
    tables = {
        "body": pd.DataFrame([size | _columns(shoulder, "shoulder_")]),
        "joints": pd.DataFrame(centres, columns=list(XYZ)),
        "fascicles": fascicles,
        "path_points": points,
        "masses": masses,
    }
    anatomy = from_tables(tables, f"imported from {path.name}")
    anatomy["bone_scale"].values, anatomy["bone_offset"].values = scale, offset
    return anatomy.assign_attrs(notes="\n".join(model.notes))


def _right_fascicles(model: UprightModel) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows, points, unknown = [], [], []
    for each in model.model.getMuscles():
        name = each.getName()
        if name.endswith("_l") or not each.get_appliesForce() or each.getMaxIsometricForce() <= 0:
            continue
        muscle = next((key for key, start in _NAME_STARTS.items() if re.match(start, name)), None)
        path = model.path_points(each)
        segments = [model.segment(body) for body, _ in path]
        if muscle is None or not name.endswith("_r"):
            unknown += [name] if len(set(segments)) > 1 else []
            continue
        if muscle == "internal_oblique" and set(segments) == {"pelvis"}:
            segments = ["ribcage" if body == "Abdomen" else "pelvis" for body, _ in path]
        rows.append({"fascicle": name, "muscle": muscle, "side": "right", **_parameters(each)})
        points += [
            {"fascicle": name, "segment": segment, **_columns(position)}
            for segment, (_, position) in zip(segments, path, strict=True)
        ]
    if not rows:
        raise model.refusal("It has no trunk muscle with a known name, such as rect_abd_r.")
    if unknown:
        model.notes.append(f"Left out, as their muscle is not known: {', '.join(unknown)}.")
    if absent := [key for key in MUSCLES if all(row["muscle"] != key for row in rows)]:
        model.notes.append(f"The model has no {', '.join(absent)}.")
    if 2 * len(rows) != (usual := reference_anatomy().sizes["fascicle"]):
        model.notes.append(
            f"The model gives {2 * len(rows)} fascicles where the reference has {usual}; "
            "gains and loads from the two are not interchangeable."
        )
    model.notes.append("The left side mirrors the model's right side.")
    return pd.DataFrame(rows), pd.DataFrame(points)


def _stress(model: UprightModel, fascicles: pd.DataFrame, given_n_cm2: float | None) -> float:
    """The stress behind the model's maximal forces: as given, or else the source's, checked."""
    if given_n_cm2 is not None:
        model.notes.append(f"Areas are the maximal forces divided by {given_n_cm2:g} N/cm².")
        return given_n_cm2
    reference = reference_anatomy()["pcsa_cm2"].to_series()
    ratios = (fascicles.set_index("fascicle")["pcsa_cm2"] / reference).dropna()
    ratio = float(ratios.median()) if ratios.size else np.nan
    note = f"Areas are the maximal forces divided by {SOURCE_STRESS_N_CM2:g} N/cm²"
    if abs(np.log(ratio)) < np.log(_LIKE_THE_SOURCE):
        note += f", as in the Lifting Full-Body model; these forces are {ratio:.0%} of its own."
    else:
        likeness = (
            f"its forces are {ratio:.0%} of the Lifting Full-Body model's, as the same areas would "
            f"give at {ratio * SOURCE_STRESS_N_CM2:.0f} N/cm²"
            if ratios.size
            else "none of its fascicles is one of the Lifting Full-Body model's"
        )
        note += (
            f", which is probably wrong for this model: {likeness}. Gains would be wrong by the "
            "same factor. Take the stress from the model's paper, and give it: --max-stress-n-cm2 "
            "on the command line, or max_stress_n_cm2 in import_opensim()."
        )
        warnings.warn(note, stacklevel=3)
    model.notes.append(note)
    return SOURCE_STRESS_N_CM2


def _parameters(muscle: Any) -> dict[str, float]:
    return {
        "pcsa_cm2": muscle.getMaxIsometricForce() / SOURCE_STRESS_N_CM2,
        "optimal_fibre_length_m": muscle.getOptimalFiberLength(),
        "tendon_slack_length_m": muscle.getTendonSlackLength(),
        "pennation_deg": np.degrees(muscle.getPennationAngleAtOptimalFiberLength()),
    }


def _mirrored(fascicles: pd.DataFrame, points: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    def with_left(table: pd.DataFrame, **changes: Any) -> pd.DataFrame:
        left = table.assign(fascicle=table["fascicle"].str[:-1] + "l", **changes)
        return pd.concat([table, left], ignore_index=True)

    return with_left(fascicles, side="left"), with_left(points, z=-points["z"])


def _bone_scales(model: UprightModel) -> np.ndarray:
    found = model.mesh_scales()
    if missing := [segment for segment, (mesh, _) in _MESHES.items() if mesh not in found]:
        model.notes.append(f"No known mesh gives the size of {', '.join(missing)}: left unscaled.")
    return np.array(
        [found[mesh] / source if mesh in found else np.ones(3) for mesh, source in _MESHES.values()]
    )


def _body_size(
    model: UprightModel, shoulder: np.ndarray, height_m: float | None, mass_kg: float | None
) -> dict[str, float]:
    if height_m is None:
        height_m = round(_SOURCE_HEIGHT_M * float(shoulder[1]) / _SOURCE_SHOULDER_HEIGHT_M, 3)
        model.notes.append(f"The height, {height_m:.2f} m, is estimated from the trunk's length.")
    if mass_kg is None:
        mass_kg = round(model.model.getTotalMass(model.state), 2)
        model.notes.append(f"The body mass, {mass_kg:.1f} kg, is that of all the model's bodies.")
    return {"height_m": float(height_m), "mass_kg": float(mass_kg)}


def _masses(
    model: UprightModel, mass_kg: float, scale: np.ndarray, offset: np.ndarray
) -> pd.DataFrame:
    """Bruno's masses in proportion to the person's, the upper ones placed from T12/L1."""
    bodies = {segment: body for body, segment in BODIES.items()}
    lower = [0, _SOURCE_CENTRES[-1, 1] - _BRUNO_T12L1_M, 0]
    parts = [
        (name, name, mass, model.mass_centre(bodies[name]) * [1, 1, 0])
        for name, mass in _BRUNO_LUMBAR_KG.items()
    ] + [
        (name, "ribcage", mass, np.add(centre, lower) * scale + offset)
        for name, (mass, centre) in _BRUNO_UPPER.items()
    ]
    share = mass_kg / _BRUNO_MASS_KG
    return pd.DataFrame(
        {"part": name, "segment": segment, "mass_kg": mass * share, **_columns(centre)}
        for name, segment, mass, centre in parts
    )


def _columns(position: np.ndarray, prefix: str = "") -> dict[str, float]:
    return {prefix + axis: float(value) for axis, value in zip(XYZ, position, strict=True)}
