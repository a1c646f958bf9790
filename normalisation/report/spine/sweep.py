"""The loads of several postures, in plain words."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from normalisation.report.spine.load_text import span
from normalisation.report.text import joint_words
from spinemodel import JOINTS, NIOSH_LIMIT_N
from spinemodel.balance.limits import ABOVE, BELOW
from spinemodel.balance.sweep_ranges import TOLERANCE

SETTINGS = {
    "flexion_deg": "flexion (°)",
    "bending_deg": "side bend (°)",
    "twist_deg": "twist (°)",
    "pelvis_flexion_deg": "flexion at the hips (°)",
    "hand_load_kg": "load (kg)",
    "reach_m": "reach (m)",
    "cocontraction": "bracing",
    "max_stress_n_cm2": "maximal stress (N/cm²)",
}


def sweep_rows(table: pd.DataFrame, swept: Sequence[str]) -> tuple[list[str], list[Any]]:
    """The headings and rows of the terminal's table, which is of the lowest joint."""
    own = table[table["joint"] == JOINTS[0]]
    shown = own[list(swept)].rename(columns=SETTINGS)
    shown["compression (N)"] = own["compression_n"]
    if "compression_low_n" in own:
        ends = own[["compression_low_n", "compression_high_n"]].to_numpy()
        shown["likely range"] = [span(each) for each in ends]
    shown["shear (N)"], shown["moment (N·m)"] = own["shear_n"].round(6), own["moment_nm"].round(6)
    for name in ("held", "stable"):
        shown[name] = own[name].map({True: "yes", False: "no"})
    return list(shown), list(shown.itertuples(index=False))


def sweep_words(table: pd.DataFrame) -> list[str]:
    """What the whole sweep shows, a sentence for each point."""
    cases = table[table["joint"] == JOINTS[0]]
    count, sentences = len(cases), []
    if (compression := cases["compression_n"].dropna()).size:
        sentences.append(
            f"Over these {count} cases, {joint_words(JOINTS[0])} compression runs from about "
            f"{compression.min():.0f} to {compression.max():.0f} N."
        )
    if "niosh_verdict" in table:
        verdicts = table["niosh_verdict"].to_numpy().reshape(count, len(JOINTS))
        above, below = (verdicts == ABOVE).any(axis=1).sum(), (verdicts == BELOW).all(axis=1).sum()
        sentences.append(
            f"Against the NIOSH limit of {NIOSH_LIMIT_N:.0f} N for lifting at work, a joint is "
            f"above it in {above}, and every joint is below it in {below}. That leaves "
            f"{count - above - below} undecided."
        )
    if "range_interpolated" in cases:
        sentences.append(
            f"The likely ranges of {cases['range_interpolated'].sum()} cases are interpolated from "
            f"the others'. Where that was tested, it was right within {100 * TOLERANCE:.0f} % of "
            "the compression, so such a range is undecided if it ends that near the limit. "
            "--full-ranges works out every one, which is slower."
        )
    if failed := (~cases["held"]).sum():
        sentences.append(
            f"The muscles cannot hold {failed} of the {count} cases. Any forces shown for those "
            "are a stronger person's, who could just hold the load."
        )
    if buckled := (cases["smallest_eigenvalue_nm_rad"] <= 0).sum():
        sentences.append(f"In {buckled} of the {count} cases the spine would buckle at a nudge.")
    return sentences
