"""The loads of one posture, in plain words."""

import numpy as np
import xarray as xr

from normalisation.report.text import join_words, joint_words
from spinemodel import JOINTS, NIOSH_LIMIT_N
from spinemodel.balance.discs import disc_area_cm2
from spinemodel.balance.limits import ABOVE, UNDECIDED, against
from spinemodel.balance.loads import arm_length_m, arm_line

BUCKLING = {"lateral": "sideways", "axial": "by twisting", "sagittal": "forwards or backwards"}
_SLIGHT_TWIST_DEG = 10
# Said when a joint from this one up is the most compressed, and has a larger moment than L4/L5.
FIRST_UPPER_JOINT = 3
WHY_HIGHEST_ABOVE = (
    "The upper lumbar spine curves backwards, so weight in front has its longest lever there."
)


def span(bounds: np.ndarray) -> str:
    """A range of forces, to the nearest 10 N."""
    low, high = bounds.round(-1) + 0.0
    return f"{low:.0f} to {high:.0f}" if np.isfinite(low) else ""


def verdict(
    anatomy: xr.Dataset, loads: xr.Dataset, ranges: xr.Dataset, stability: xr.Dataset | None
) -> list[str]:
    """What the result of `spine_loads` means, a sentence or two for each point."""
    sentences = [] if loads["held"] else [why_not_held(loads)]
    if stability is not None:
        low, high = ranges["disc_pressure_mpa"].values
        sentences += [
            compression_words(loads, ranges),
            f"L4/L5 disc pressure is about {loads['disc_pressure_mpa'].item():.2f} MPa (likely "
            f"{low:.2f} to {high:.2f}), for a disc of {disc_area_cm2(anatomy):.0f} cm².",
            "A likely range allows for the anatomies that such a person may have, and for the "
            "model's own error.",
            _stability(loads, stability),
        ]
    twist_deg = np.degrees(abs(loads["posture"].sel(axis="axial").sum().item()))
    if loads.attrs["passive"] == "linear" and round(twist_deg) > _SLIGHT_TWIST_DEG:
        sentences.append(
            "The model's joints are very stiff in twist, and working against them inflates the "
            "effort and the forces. Compare with --passive nonlinear."
        )
    shoulders, hands = arm_line(anatomy, loads)
    if abs(hands[0] - shoulders[0]) > arm_length_m(anatomy):
        sentences.append("The load is farther from the shoulders than the arms are long.")
    return sentences


def why_not_held(loads: xr.Dataset) -> str:
    """Why a load is not held, and whose forces are shown if there are any."""
    needed, limit = loads["peak_stress_n_cm2"].item(), loads.attrs["max_stress_n_cm2"]
    if np.isinf(needed):
        return "The muscles cannot hold this load: no muscle forces balance it."
    braced = " with this co-contraction" if loads.attrs["cocontraction"] else ""
    shown = " The forces shown are those of a stronger person, who could just hold it."
    return (
        f"The muscles cannot hold this load{braced}: they would have to be "
        f"{np.ceil(100 * (needed / limit - 1)):.0f} % stronger ({needed:.1f} N/cm², against their "
        f"maximum of {limit:g}).{shown if loads['compression_n'].notnull().all() else ''}"
    )


def compression_words(loads: xr.Dataset, ranges: xr.Dataset) -> str:
    """The main finding: the compression with its range, against the limit."""
    compression = loads["compression_n"].to_series().rename(joint_words)
    words = (
        f"L5/S1 compression is about {compression.iloc[0]:.0f} N (likely "
        f"{span(ranges['compression_n'].values[:, 0])}). {_against_the_limit(ranges)}"
    )
    highest, extension = compression.argmax(), loads["moment_nm"].sel(axis="sagittal").values
    if highest >= FIRST_UPPER_JOINT and extension[highest] > max(extension[1], 0):
        words += f" Compression is highest at {compression.idxmax()}. {WHY_HIGHEST_ABOVE}"
    return words


def _against_the_limit(ranges: xr.Dataset) -> str:
    """A verdict only for the joints whose whole range lies on one side."""
    found = [against(NIOSH_LIMIT_N, *ends) for ends in ranges["compression_n"].values.T]
    above, undecided = (
        join_words(joint_words(j) for j, own in zip(JOINTS, found, strict=True) if own == each)
        for each in (ABOVE, UNDECIDED)
    )
    limit = f"the NIOSH limit of {NIOSH_LIMIT_N:.0f} N for lifting at work"
    if above:
        return f"At {above}, compression is above {limit}." + (
            f" At {undecided}, the likely range holds that limit." * bool(undecided)
        )
    if undecided:
        return f"At {undecided}, compression may or may not go above {limit}: the range holds it."
    return f"Every joint is below {limit}."


def _stability(loads: xr.Dataset, stability: xr.Dataset) -> str:
    stable, chosen = bool(stability["stable"]), loads.attrs["recruitment"] == "stable"
    axis = (stability["buckling_mode"] ** 2).sum("joint").idxmax("axis").item()
    if not loads["held"]:
        fate = "spring back from a nudge" if stable else f"buckle {BUCKLING[axis]} at a nudge"
        return f"That stronger person's spine would {fate}."
    if stable:
        how = " The forces include any co-contraction that this takes." if chosen else ""
        return f"The spine is stable: it would spring back from a nudge.{how}"
    remedy = (
        "No co-contraction within the muscles' strength prevents that, so none is added."
        if chosen
        else "A person would co-contract, adding compression; --recruitment stable shows how much."
    )
    return f"With this activity the spine would buckle {BUCKLING[axis]} at a nudge. {remedy}"
