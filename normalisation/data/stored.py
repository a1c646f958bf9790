"""The format of each kind of stored file, and what brings an older file up to date.

No other module of this package knows a format number.
"""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from normalisation.data.errors import InputError
from normalisation.data.settings import fold_key

if TYPE_CHECKING:
    import xarray as xr

FORMATS = {"study": 2, "results": 2, "gait standard": 1, "symmetry norms": 1, "app": 2}

_AFTER_FORMAT_1 = (
    *("load_offset_s", "dismissed_findings", "flexion_deg", "bending_deg", "reach_m"),
    *("sideways_m", "hand", "pick_up_s", "put_down_s", "true_load_unit"),
)
_OLD_GAINS = (
    "study.toml is in the format of release 1.0.0, whose gains were those of the published fit on "
    "a generic man. Today's gains are closer to the truth, and cannot be pooled with those. To "
    'get the old ones, write estimator = "paper" under [gain] and model = "reference" under '
    "[anatomy]. To end this note, write format = 2 at the top."
)


class OpenedStudy(NamedTuple):
    """A `study.toml` in today's layout."""

    document: dict[str, Any]
    gain_notes: tuple[str, ...] = ()  # what changed for a study that fits gains
    later_columns: tuple[str, ...] = ()  # it is older than these, so their like may be its own


def require_readable(kind: str, stated: Any, path: str | PathLike[str]) -> None:
    """Refuse a file whose format is none that we know."""
    if isinstance(stated, str):
        raise InputError(f'The format is "{stated}".', "Write a number without quotes.", path)
    if stated not in range(1, FORMATS[kind] + 1):
        raise InputError(
            f"This file has format {stated}; this spinegain reads up to {FORMATS[kind]}.",
            "Upgrade spinegain to open it.",
            path,
        )


def opened_results(stored: "xr.DataTree") -> "xr.DataTree":
    """A `results.nc` of any release in today's layout.

    Format 1 kept no tables, and of a visit's model only the unit moments.
    """
    if stored.attrs["format_version"] == 1:
        stored["tables"] = type(stored)()
        for visit in stored["visits"].children.values():
            factors = visit.children["factors"].to_dataset(inherit=False)
            visit["model"] = type(stored)(factors[["unit_moment"] * ("unit_moment" in factors)])
    return stored


def opened_study(written: Mapping[str, Any], path: str | PathLike[str]) -> OpenedStudy:
    """The tables of a `study.toml` of any release, as today's code takes them."""
    stated = _value(written, "format", 1)
    require_readable("study", stated, path)
    document = {key: value for key, value in written.items() if fold_key(key) != "format"}
    notes: list[str] = []
    for key in [key for key in document if fold_key(key) == "gain"]:
        if isinstance(document[key], dict):
            document[key], notes = _without_retired_keys(document[key])
    if stated > 1:
        return OpenedStudy(document, tuple(notes))
    estimator, model = (
        fold_key(_value(_value(document, table, {}), key, ""))
        for table, key in (("gain", "estimator"), ("anatomy", "model"))
    )
    if (estimator, model) != ("paper", "reference"):
        notes.append(_OLD_GAINS)
    return OpenedStudy(document, tuple(notes), _AFTER_FORMAT_1)


def opened_digest(written: Mapping[str, Any], path: str | PathLike[str]) -> dict[str, Any]:
    """The app's verdicts of any release, in today's layout."""
    require_readable("app", written["format"], path)
    if written["format"] > 1:
        return dict(written)
    return {**written, "options": {}, "verdicts": list(map(_with_records, written["verdicts"]))}


def _with_records(verdict: Mapping[str, Any]) -> dict[str, Any]:
    """Format 1 knew a finding's trial only by its file, and a failure only by its message."""
    files = list(dict.fromkeys(row["file"] for row in verdict["findings"] if row["file"]))
    findings = [
        {
            "kind": row["issue"],
            "severity": row["severity"] if row["severity"] in ("note", "limit") else "fault",
            "sentence": row["message"],
            "channels": [row["channel"]] * bool(row["channel"]),
            "trials": [files.index(row["file"])] if row["file"] else [],
            "start_s": row.get("start_s"),
            "end_s": row.get("end_s"),
        }
        for row in verdict["findings"]
    ]
    warnings = verdict.get("warnings", [])
    failure = {"cause": verdict.get("error"), "remedy": "", "file": "", "place": "", "setting": ""}
    return {
        **{key: verdict[key] for key in ("subject", "session", "level", "headline")},
        "warnings": warnings,
        "background": [reason for reason in verdict["reasons"] if reason not in warnings],
        "findings": findings,
        "trials": [{"file": file} for file in files],
        "faults": [failure] * ("error" in verdict),
    }


def _without_retired_keys(gain: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    kept, notes = {}, []
    for key, value in gain.items():
        if fold_key(key) == "prior":
            notes.append(
                "[gain] prior no longer exists and was not used: the default fit has a prior of "
                "its own. Delete that line."
            )
        elif (fold_key(key), fold_key(value)) == ("estimator", "weighted"):
            notes.append(
                'The estimator "weighted" no longer exists, so the default fit was used, which '
                "weights the joints too. Delete that line under [gain]."
            )
        else:
            kept[key] = value
    return kept, notes


def _value(table: Any, key: str, default: Any) -> Any:
    items = table.items() if isinstance(table, Mapping) else ()
    return next((value for name, value in items if fold_key(name) == key), default)
