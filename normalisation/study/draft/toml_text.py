"""A drafted `study.toml` as text, with hints for whoever fills it in."""

import json
import re
from collections.abc import Sequence
from typing import Any

from normalisation.data.stored import FORMATS
from normalisation.study.schema import UNFILLED
from normalisation.study.suggestions import Document

_HINTS = {
    "preset": '"general", "gait" for walking, "trunk-ramp" for slow trunk efforts, '
    '"envelope" for processed EMG',
    "rate_hz": "samples a second, without quotes, for files that do not say",
    "unit": '"V", "mV" or "uV", for files that do not say; "1" for a unitless envelope',
    "force": "the column of the cable's tension",
    "torque_joint": 'the joint on the dynamometer\'s axis, such as "L5S1"',
    "force_unit": '"N", "kN", "kgf" or "lbf"',
    "joints": 'the model\'s coordinates to fit at, as in ["knee_angle_r"]',
    "pattern": 'how the columns are named, as in "{joint}_{axis}"',
    "angle_unit": '"deg" or "rad"',
}
_INTRODUCTIONS = {
    "channels": (
        'Each EMG column is a standard site ("RRA": R or L, then RA, EO, IO, TE or LE), a table\n'
        'such as { side = "right", drives = ["multifidus"] }, or, outside the trunk,\n'
        '{ side = "right", muscle = "soleus" }. Delete the columns that you do not need.'
    ),
    "joint_columns": (
        "Check the signs: positive bends right, twists left and extends. A minus before an axis'\n"
        "name turns it round."
    ),
}
_WITH_MODEL = {
    "channels": (
        "Each EMG column drives these muscles of the model; all the others are inferred.\n"
        "Delete the columns that you do not need."
    ),
    "load": "The coordinates that those muscles cross. Delete any whose moments you do not trust.",
}


def toml_text(document: Document, remarks: Sequence[str]) -> str:
    """The document as TOML, with a hint beside each "?" and `remarks` as comments at the end."""
    lines = ['# A draft: check every line, and replace each "?".', f"format = {FORMATS['study']}"]
    lines += ["simulated = true"] * bool(document.get("simulated"))
    introductions = _WITH_MODEL if "joints" in document.get("load", {}) else _INTRODUCTIONS
    for name, table in document.items():
        if table and isinstance(table, dict):
            lines += ["", f"[{name}]"]
            lines += [f"# {line}" for line in introductions.get(name, "").splitlines()]
            for key, value in table.items():
                hint = _HINTS.get(key) if value == UNFILLED and name != "channels" else None
                lines.append(f"{_key(key)} = {_value(value)}" + (f"  # {hint}" if hint else ""))
    comments = [f"# {''.join(filter(str.isprintable, remark))}" for remark in remarks]
    return "\n".join([*lines, *[""] * bool(comments), *comments, ""])


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(value[key])}" for key in value) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
