"""What the page calls each setting and column, and messages put in those words."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from normalisation.data.settings import fold_key

CHANNELS, RUN = "channels", "run"


class Field(NamedTuple):
    """A key of `study.toml` that has a field. `empty` says what an empty one means."""

    label: str
    empty: str
    step: str = CHANNELS
    kind: str = "text"  # or "number", or "column" for the name of one in the recordings
    choices: Mapping[str, str] = {}


def _plain(*values: str) -> dict[str, str]:
    return {value: value for value in values}


_SWITCH = {"true": "Yes", "false": "No"}
_USUAL, _STATED = "As usual for this kind of task", "As the files state"
_FORCES, _MOMENTS = _plain("N", "kN", "kgf", "lbf"), _plain("Nm", "Nmm", "lbf·ft")
_PRESETS = {
    "trunk-ramp": "Slow efforts of the trunk",
    "general": "Most other tasks",
    "gait": "Walking",
    "envelope": "Already an envelope",
    "reference-task": "Held poses",
    "symmetry": "Leg symmetry",
    "conduction": "Conduction velocity",
}
_ZEROS = {"rest": "From the rest trials", "start": "At each trial's start", "off": "Never"}
_SOURCES = {
    "events": "The recording's events",
    "force-plate": "A force plate",
    "markers": "Markers",
    "accelerometer": "An accelerometer",
}
MEASURES = {
    "mean": "Mean",
    "peak": "Peak",
    "rms": "Root mean square",
    "integral": "Integral",
    "p10": "10th percentile",
    "p50": "Median",
    "p90": "90th percentile",
}
_FOUND = "Find it by its name"
_CYCLES = {
    "source": Field("Find the movement in", "Whatever shows it best", RUN, choices=_SOURCES),
    "force": Field("Column of the vertical force", _FOUND, RUN, "column"),
    "right_force": Field("Column of the right foot's force", _FOUND, RUN, "column"),
    "left_force": Field("Column of the left foot's force", _FOUND, RUN, "column"),
}

SETTINGS = {
    "signal.preset": Field(
        "Kind of task, which sets the filters", "Decide from the trials", choices=_PRESETS
    ),
    "load.force": Field("Column of the force", "“Force”, if there is one", kind="column"),
    "signal.unit": Field(
        "Unit of the EMG", _STATED, choices=_plain("V", "mV", "µV") | {"1": "No unit"}
    ),
    "load.force_unit": Field("Unit of the force", _STATED, choices=_FORCES),
    "load.moment_unit": Field("Unit of the torque or moments", _STATED, choices=_MOMENTS),
    "load.true_unit": Field(
        "True unit of the load", "The files are right", choices=_FORCES | _MOMENTS
    ),
    "signal.zero_force": Field("Zero the force", "From any rest trials", choices=_ZEROS),
    "signal.rate_hz": Field("Samples a second", _STATED, kind="number"),
    "joint_columns.angle_unit": Field(
        "Unit of the angles", _STATED, choices={"deg": "Degrees", "rad": "Radians"}
    ),
    "signal.high_pass_hz": Field("High-pass filter (Hz)", _USUAL, kind="number"),
    "signal.low_pass_hz": Field("Smoothing of the envelope (Hz)", _USUAL, kind="number"),
    "signal.max_gap_s": Field("Longest gap to bridge (s)", _USUAL, kind="number"),
    "signal.remove_mains": Field("Remove mains hum", _USUAL, choices=_SWITCH),
    "signal.remove_heartbeat": Field("Remove heartbeats", _USUAL, choices=_SWITCH),
    "signal.remove_knocks": Field("Remove knocks", _USUAL, choices=_SWITCH),
    "outcomes.measure": Field(
        "Measure to compare between people", "Mean (the default)", RUN, choices=MEASURES
    ),
    "submaximal.force_n": Field(
        "Sub-maximal force to read from ramps (N)", "Use the reference trials", RUN, "number"
    ),
    **{f"{run}.{key}": each for run in ("gait", "symmetry") for key, each in _CYCLES.items()},
    "gait.standard": Field("File of a saved standard", "Make one from the controls", RUN),
    "symmetry.norms": Field(
        "Healthy norms",
        "The controls if there are six",
        RUN,
        choices={"published": "The published norms", "controls": "This study's controls"},
    ),
    "conduction.channels": Field("Electrodes, in order along the fibres", "As in A, B, C, D", RUN),
    "conduction.spacing_mm": Field("Distance between electrodes (mm)", "Not stated", RUN, "number"),
    "conduction.differential": Field(
        "Each channel is a difference of two electrodes", "No (the default)", RUN, choices=_SWITCH
    ),
    "conduction.window_s": Field("Length of the window (s)", "The whole effort", RUN, "number"),
}

HEADINGS = {
    "file": "Recording",
    "subject": "Person",
    "role": "Role",
    "task": "Task",
    "repetition": "Repetition",
    "session": "Session",
    "sheet": "Sheet",
    "side": "Side",
    "exclude": "Repetitions to leave out",
    "start_s": "Start (s)",
    "end_s": "End (s)",
    "emg_unit": "True unit of the EMG",
    "true_load_unit": "True unit of the load",
    "force_file": "File of the force",
    "force_sheet": "Sheet of the force",
    "force_column": "Column of the force",
    "moments_file": "File of the moments",
    "posture_file": "File of the posture",
    "events_file": "File of the events",
    "load_offset_s": "Shift of the load (s)",
    "cable_azimuth_deg": "Cable's direction (°)",
    "cable_elevation_deg": "Cable's slope (°)",
    "cable_lever_m": "Cable's lever (m)",
    "load_kg": "Held load (kg)",
    "flexion_deg": "Lean forward (° or column)",
    "bending_deg": "Bend right (° or column)",
    "reach_m": "Reach forward (m)",
    "sideways_m": "Reach right (m)",
    "hand": "Hand",
    "pick_up_s": "Picked up at (s)",
    "put_down_s": "Put down at (s)",
    "maximum_n": "Maximal force (N)",
    "maximum_nm": "Maximal torque (N·m)",
    "speed_m_s": "Walking speed (m/s)",
    "group": "Group",
    "sex": "Sex",
    "age_years": "Age (years)",
    "height_m": "Height (m)",
    "mass_kg": "Mass (kg)",
    "harness_height_m": "Harness above L4/L5 (m)",
    "trunk_width_m": "Trunk width (m)",
    "trunk_depth_m": "Trunk depth (m)",
    "leg_length_m": "Leg length (m)",
    "injured_side": "Injured side",
    "anatomy_file": "File of their own model",
    "dismissed_findings": "Findings checked and dismissed",
}

_TABLES = {"trials.csv": "Trials", "subjects.csv": "People"}
# A name is matched only where it stands alone: not in quotes, and not as part of a file's name.
_NAME = re.compile(
    r"""(?P<quoted>"[^"]*")
    |(?P<lead>\b(?:[Ii]n|of|under)\ )(?P<file>trials\.csv|subjects\.csv)
    |(?P<to>(?:under|in)\ )?\[(?P<table>[a-z_]+)\](?:\ (?P<after>[a-z]+_\w+))?(?:\ in\ study\.toml)?
    |(?<![\w/\\.-])`?(?P<key>[a-z]\w*)`?(?:\ =\ (?P<value>"[^"]*"|[\w.]*\w))?(?![\w/\\-]|\.\w)""",
    re.VERBOSE,
)


def in_page_words(message: str) -> str:
    """A message with the page's own name for each key, column and table that has a field.

    >>> in_page_words("Set remove_heartbeat = true under [signal].")
    'Set “Remove heartbeats” to Yes under Channels.'
    >>> in_page_words("Cut end_s.csv short with end_s in trials.csv. Set side_band under [gain].")
    'Cut end_s.csv short with “End (s)” under Trials. Set side_band under [gain].'
    """
    return "".join(map(_reworded, re.split(r"(?<=\.)(?=\s+[A-Z])", message)))


def _reworded(sentence: str) -> str:
    names = list(_NAME.finditer(sentence))
    tables = [each["table"] for each in names if each["table"]]
    steps = {"channels": CHANNELS}

    def field_of(key: str) -> Field | None:
        table = next((each for each in tables if f"{each}.{key}" in SETTINGS), "")
        if field := SETTINGS.get(f"{table}.{key}"):
            steps[table] = field.step
        return field

    def word(name: re.Match[str]) -> str:
        key, value = name["key"], name["value"]
        if field := key and ("_" in key or value) and field_of(key):
            shown = field.choices.get(fold_key(value).strip('"').replace("_", "-"), value)
            return f"“{field.label}”" + f" to {shown}" * bool(value)
        return (
            f"“{HEADINGS[key]}”"
            if key and "_" in key and key in HEADINGS and not value
            else name[0]
        )

    def place(name: re.Match[str]) -> str:
        if name["file"]:
            return f"{'Under' if name['lead'] == 'In ' else 'under'} {_TABLES[name['file']]}"
        if name["after"] and (field := field_of(name["after"])):
            return f"“{field.label}” under {field.step.capitalize()}"
        if name["table"] in steps and not name["after"]:
            return "under " * bool(name["to"]) + steps[name["table"]].capitalize()
        return name[0]

    # A table is named by its step only once one of its keys has proved to be there.
    return _NAME.sub(place, _NAME.sub(word, sentence))
