"""The tables of a first `study.toml`, from a survey of the recordings."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from normalisation.data.units import quantity_of
from normalisation.signal.envelope import SLOWEST_RAW_HZ
from normalisation.study.channel_names import Meaning, channel_entries, meaning_of
from normalisation.study.draft.columns import ENVELOPE, RAW, RECTIFIED
from normalisation.study.draft.joints import MOMENTS, POSTURE
from normalisation.study.draft.remarks import listed
from normalisation.study.draft.survey import Survey
from normalisation.study.schema import UNFILLED
from normalisation.study.suggestions import Document, load_table

_SMOOTHING_HZ = 6  # as the preset "reference-task" smooths
_JOINTS = {
    "L5S1": "l5.?s1",
    "L4L5": "l4.?l5",
    "L3L4": "l3.?l4",
    "L2L3": "l2.?l3",
    "L1L2": "l1.?l2",
    "T12L1": "t12.?l1|l1.?t12",
}
_AXES = {"lateral": "lat|bend", "axial": "axial|rot|twist", "sagittal": "sag|flex|ext"}


def draft_document(
    recordings: Sequence[Survey],
    partners: Sequence[Survey],
    calibrating: Sequence[Mapping[str, Any]],
    preset: str,
    is_trunk: bool,
) -> tuple[Document, list[str]]:
    """The tables of `study.toml`, and remarks on its signals and columns.

    `calibrating` are the rows of `trials.csv` that may set gains, and `preset` suits raw EMG.
    """
    live = (name for each in recordings for name in each.emg if name not in each.idle)
    named = dict.fromkeys(name for each in recordings for name in each.emg)
    columns = sorted(set(live), key=list(named).index)
    meanings = {name: meaning_of(name, columns) for name in columns}
    channels = channel_entries(meanings)
    if not (calibrating and is_trunk):
        in_volts = {name for each in recordings for name in each.emg if each.units[name]}
        channels = {
            name: _without_gain(name, entry, meanings[name], name in in_volts)
            for name, entry in channels.items()
        }
    signal, remarks = _filters(recordings, preset)
    if signal["preset"] != "envelope":
        if preset != "trunk-ramp" and any(each.site or each.drives for each in meanings.values()):
            signal["remove_heartbeat"] = True
        if not all(each.units.get(name, True) for each in recordings for name in columns):
            signal["unit"] = UNFILLED
    if not all(each.rate_hz for each in (*recordings, *partners)):
        signal["rate_hz"] = UNFILLED
    needs_load = any(not row.get("moments_file") for row in calibrating)
    document = {
        "signal": signal,
        "channels": channels,
        "load": _load([*recordings, *partners], needs_load, is_trunk),
        "joint_columns": _joint_columns(partners) if is_trunk else {},
    }
    return document, remarks + _column_remarks(recordings, document)


def _filters(recordings: Sequence[Survey], preset: str) -> tuple[dict[str, Any], list[str]]:
    """The first keys of `[signal]`. A file that does not show its form follows the others."""
    forms = {each.form for each in recordings} - {""}
    if RAW in forms and len(forms) > 1:
        is_rare = 2 * sum(each.form == RAW for each in recordings) < len(recordings)
        odd = [each.name for each in recordings if each.form and (each.form == RAW) == is_rare]
        what = "raw EMG among envelopes" if is_rare else "envelopes among raw EMG"
        return {"preset": UNFILLED}, listed(f"One preset cannot also serve these {what}", odd)
    if RECTIFIED in forms:
        remark = f"The EMG is rectified but not smoothed, so it is smoothed at {_SMOOTHING_HZ} Hz."
        return {"preset": "envelope", "low_pass_hz": _SMOOTHING_HZ}, [remark]
    if ENVELOPE in forms:
        return {"preset": "envelope"}, []
    slow = [each.name for each in recordings if round(each.rate_hz or 1000) < SLOWEST_RAW_HZ]
    remarks = listed(f"These look like no envelopes, but raw EMG needs {SLOWEST_RAW_HZ} Hz", slow)
    return {"preset": UNFILLED if len(slow) == len(recordings) else preset}, remarks


def _load(surveys: Sequence[Survey], needed: bool, is_trunk: bool) -> dict[str, str]:
    units = {name: survey.units[name] for survey in surveys for name in survey.efforts}
    torques = [name for name, unit in units.items() if quantity_of(unit) == "moment"]
    if len(torques) == len(units) == 1 and (needed or not is_trunk):
        return {"torque": torques[0]} | ({"torque_joint": UNFILLED} if is_trunk else {})
    return load_table({name: units[name] for name in units if name not in torques}, needed)


def _column_remarks(recordings: Sequence[Survey], document: Document) -> list[str]:
    channels = document["channels"]
    idle = [name for each in recordings for name in each.idle]
    used = {*channels, *idle, *document["load"].values()}
    lists = {
        "Columns not taken for EMG": [
            n for each in recordings for n in each.units if n not in used
        ],
        "Columns not taken for EMG, because they hold no signal in any recording": [
            name for name in idle if name not in channels
        ],
        "Columns that hold no signal in some recordings": [
            f"{name} ({each.name})" for each in recordings for name in each.idle if name in channels
        ],
        "Columns taken for EMG only because they are in volts": [
            name
            for name, entry in channels.items()
            if entry != UNFILLED and not meaning_of(name, channels).known
        ],
        "Columns that some recordings lack": [
            name for name in channels if not all(name in each.units for each in recordings)
        ],
    }
    return [remark for what, names in lists.items() for remark in listed(what, names, 20)]


def _without_gain(name: str, entry: Any, meaning: Meaning, has_unit: bool) -> Any:
    """A channel's entry where no gain is fitted, so that its side and muscles may stay unknown."""
    if UNFILLED not in (entry.values() if isinstance(entry, dict) else [entry]):
        return entry
    if not (has_unit or meaning.known):
        return entry
    return ({"side": meaning.side} if meaning.side else {}) | {"muscle": meaning.muscle or name}


def _joint_columns(surveys: Sequence[Survey]) -> dict[str, Any]:
    names = {name for survey in surveys for name in survey.coordinates}
    found = [
        (joint, axis, match)
        for joint, form in _JOINTS.items()
        for name in sorted(names)
        if (match := re.fullmatch(f"(?i)({form})([ _.-])(.+)", name))
        for axis, words in _AXES.items()
        if re.search(f"(?i){words}", match[3])
    ]
    if not found:
        return {"pattern": UNFILLED} if any(each.kind == MOMENTS for each in surveys) else {}
    spellings = Counter(axis for axis, _ in {(axis, match[3]) for _, axis, match in found})
    table: dict[str, Any] = {
        "pattern": f"{{joint}}{found[0][2][2]}{{axis}}",
        "joints": {joint: match[1] for joint, _, match in found},
        "axes": {axis: match[3] if spellings[axis] == 1 else UNFILLED for _, axis, match in found},
    }
    postures = [survey for survey in surveys if survey.kind == POSTURE]
    if any(not each.in_degrees and not any(each.units.values()) for each in postures):
        stated = "".join({each.in_degrees for each in postures})
        table["angle_unit"] = {"yes": "deg", "no": "rad"}.get(stated, UNFILLED)
    return table
