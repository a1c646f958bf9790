"""Every key of `study.toml` and every column of `subjects.csv` and `trials.csv`."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from normalisation.data.settings import Settings, fold_key
from normalisation.data.units import quantity_of, standard_unit
from normalisation.gain.held import OUT_OF_TURN, take_turns

UNFILLED = "?"  # what a drafted study holds where the draft could not tell
HANGING = "hanging"  # as a reach: the arms hang straight down
ANGLE_RANGES = {"flexion_deg": (-40, 130), "bending_deg": (-45, 45)}
# The columns that, beside load_kg, describe a weight in the hands.
HELD_COLUMNS = (*ANGLE_RANGES, "reach_m", "sideways_m", "hand", "pick_up_s", "put_down_s")
_OTHER_LOADS = (
    *("force_file", "force_sheet", "force_column", "moments_file", "harness_height_m"),
    *("cable_azimuth_deg", "cable_elevation_deg", "cable_lever_m"),
)
_WEIGHTS = {"kg": "kgf", "kgs": "kgf", "lb": "lbf", "lbs": "lbf"}

Side = Literal["right", "left"]
Role = Literal["calibration", "task", "mvc", "maximum", "reference", "rest", "m-wave"]


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _times(cell: str | None) -> list[float]:
    words = re.split(r"[;,]?\s+|;", (cell or "").strip())
    if not all(re.fullmatch(r"(-?\d+([.,]\d+)?)?", word) for word in words):
        raise ValueError(f'"{cell}" is no list of times. Give seconds, as in "2.5" or "2.5; 12".')
    return sorted(float(word.replace(",", ".")) for word in words if word)


def _spelt_out(words: tuple[str, ...]) -> BeforeValidator:
    initials = {word[0]: word for word in words}
    return BeforeValidator(lambda value: initials.get(fold_key(value), value))


def _load_unit(unit: Any) -> str | None:
    if unit is not None and quantity_of(force_unit(str(unit))) not in ("force", "moment"):
        raise ValueError(f'"{unit}" is no unit of a load. Give N, kN, kgf, lbf, Nm or lbf·ft.')
    return unit and force_unit(unit)


def force_unit(unit: str) -> str:
    """Our spelling of a unit. Load cells are often labelled with the mass whose weight they read.

    >>> force_unit("lbs"), force_unit("newtons")
    ('lbf', 'N')
    """
    return standard_unit(_WEIGHTS.get(unit.strip().lower(), unit))


LoadUnit = Annotated[str | None, BeforeValidator(_load_unit)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
SideColumn = Annotated[Side | None, _spelt_out(("right", "left"))]
HarnessHeight = Annotated[float | None, Field(ge=0.05, le=0.8)]


class Channel(Settings):
    """One entry of `[channels]`."""

    column: str | None = None
    side: SideColumn = None
    muscle: str | None = None
    drives: Names = ()


class LoadCell(Settings):
    """`[load.cell]`: what the person applies to a six-axis cell; x forward, y up, z right."""

    force: tuple[str, str, str]
    moment: tuple[str, str, str]
    position_m: tuple[float, float, float] | None = None

    @model_validator(mode="after")
    def _six_columns(self) -> Self:
        names = [name.removeprefix("-") for name in (*self.force, *self.moment)]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'The column "{twice[0]}" is named twice. Give each axis its own.')
        return self


class Load(Settings):
    """`[load]`: where the measured effort is, and which joints and axes it is fitted at."""

    force: str | None = None
    force_unit: str | None = None
    force_lever_m: float | None = Field(None, gt=0, le=2)
    torque: str | None = None
    torque_joint: str | None = None
    torque_axis: str | None = None
    moment_unit: str | None = None
    true_unit: LoadUnit = None
    cell: LoadCell | None = None
    body_weight: bool = True
    joints: Names = ()
    axes: Names = ()

    @model_validator(mode="after")
    def _one_instrument(self) -> Self:
        if sum(given is not None for given in (self.force, self.torque, self.cell)) > 1:
            raise ValueError("More than one of force, torque and cell is given. Keep one.")
        return self


class JointColumns(Settings):
    """`[joint_columns]`: how the columns of `moments_file` and `posture_file` are named."""

    pattern: str = "{joint}_{axis}"
    joints: dict[str, str] = Field(default_factory=dict)
    axes: dict[str, str] = Field(default_factory=dict)
    pelvis_tilt: str | None = None
    angle_unit: Literal["deg", "rad"] | None = None


def is_limb_file(file: str | None) -> bool:
    """Whether a model's file is an OpenSim model or a table of muscles, and so no saved spine."""
    return (file or "").lower().endswith((".osim", ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"))


class Anatomy(Settings):
    """`[anatomy]`: a spine model or "reference", a limb's muscles, or a table of unit moments."""

    model: str | None = None
    unit_moments: str | None = None
    max_stress_n_cm2: float = Field(60, ge=10, le=300)  # a limb muscle's force over its area

    @property
    def model_file(self) -> str | None:
        """The file that `model` names; the generic man has none."""
        return None if fold_key(self.model) == "reference" else self.model


class Subject(Settings):
    """A row of `subjects.csv`."""

    subject: str
    sex: Annotated[Literal["male", "female", "other"] | None, _spelt_out(("male", "female"))] = None
    age_years: float | None = Field(None, ge=1, le=120)
    height_m: float | None = Field(None, ge=0.8, le=2.5)
    mass_kg: float | None = Field(None, ge=10, le=350)
    harness_height_m: HarnessHeight = None
    trunk_width_m: float | None = Field(None, ge=0.1, le=0.8)
    trunk_depth_m: float | None = Field(None, ge=0.08, le=0.7)
    muscle_areas_cm2: dict[str, Annotated[float, Field(gt=0, le=100)]] = Field(default_factory=dict)
    anatomy_file: str | None = None
    group: str | None = None
    leg_length_m: float | None = Field(None, ge=0.3, le=1.4)
    injured_side: SideColumn = None
    dismissed_findings: str | None = None
    # The user's own columns as typed. They shape no result, so they are in no hash or provenance.
    own_columns: dict[str, str] = Field(default_factory=dict, exclude=True)


class Trial(Settings):
    """A row of `trials.csv`."""

    subject: str
    role: Role
    file: str
    task: str = ""
    repetition: int = Field(1, ge=0)
    session: str = ""
    sheet: str | None = None
    emg_unit: str | None = None
    force_file: str | None = None
    force_sheet: str | None = None
    force_column: str | None = None
    true_load_unit: LoadUnit = None
    moments_file: str | None = None
    posture_file: str | None = None
    start_s: float | None = None
    end_s: float | None = None
    harness_height_m: HarnessHeight = None
    cable_azimuth_deg: float | None = Field(None, ge=-360, le=360)
    cable_elevation_deg: float = Field(0, ge=-90, le=90)
    cable_lever_m: float | None = Field(None, ge=-1, le=1)
    load_kg: float | None = Field(None, ge=0, le=500)
    flexion_deg: float | str | None = None
    bending_deg: float | str | None = None
    reach_m: float | Literal["hanging"] | None = None
    sideways_m: float | None = Field(None, ge=-1.2, le=1.2)
    hand: Annotated[Literal["both", Side] | None, _spelt_out(("both", "right", "left"))] = None
    pick_up_s: str | None = None
    put_down_s: str | None = None
    maximum_n: float | None = Field(None, gt=0)
    maximum_nm: float | None = Field(None, gt=0)
    speed_m_s: float | None = Field(None, gt=0, le=12)
    side: SideColumn = None
    events_file: str | None = None
    exclude: str | None = None
    load_offset_s: float | Literal["fit"] | None = None
    # The user's own columns as typed. They shape no result, so they are in no hash or provenance.
    own_columns: dict[str, str] = Field(default_factory=dict, exclude=True)

    @field_validator("load_offset_s", mode="before")
    @classmethod
    def _seconds_or_fit(cls, given: Any) -> Any:
        if isinstance(given, str) and fold_key(given) != "fit":
            raise ValueError(f'"{given}" is no offset. Give a number of seconds, or write "fit".')
        return "fit" if isinstance(given, str) else given

    @field_validator(*ANGLE_RANGES)
    @classmethod
    def _degrees_or_column(cls, given: float | str | None, info: ValidationInfo) -> Any:
        low, high = ANGLE_RANGES[str(info.field_name)]
        if isinstance(given, float) and not low <= given <= high:
            raise ValueError(
                f"No trunk leans {given:g}°. Give degrees from upright, between {low} and {high}, "
                "or the name of an inclinometer's column."
            )
        if isinstance(given, float) and abs(given) < math.radians(high) and not given.is_integer():
            raise ValueError(
                f"A lean of {given:g} looks like radians. Give whole degrees: that would be "
                f"{math.degrees(given):.0f}, and upright is 0."
            )
        return given

    @field_validator("reach_m", mode="before")
    @classmethod
    def _metres_or_hanging(cls, given: Any) -> Any:
        if isinstance(given, str) and fold_key(given) != HANGING:
            raise ValueError(f'"{given}" is no reach. Give metres, or write "{HANGING}".')
        if isinstance(given, int | float) and not -0.5 <= given <= 1.5:
            raise ValueError(
                f'Nobody reaches {given:g} m. If these are centimetres, write "{given:g} cm".'
            )
        return HANGING if isinstance(given, str) else given

    @model_validator(mode="after")
    def _one_load(self) -> Self:
        if not (held := self.held_columns()):
            return self
        others = [key for key in _OTHER_LOADS if getattr(self, key) not in (None, 0)]
        if self.posture_file and not any(isinstance(getattr(self, k), str) for k in ANGLE_RANGES):
            others.append("posture_file")
        if others and held != ["hand"]:
            raise ValueError(
                f"{held[0]} describes a weight in the hands, and {others[0]} another kind of load. "
                "Leave one of them empty in this row."
            )
        ups, downs = self.handovers_s()
        if (ups or downs) and (self.role == "calibration" or not self.load_kg):
            raise ValueError(
                'pick_up_s and put_down_s are for a lift, which has the role "task" and a load_kg. '
                "Mark the still part of a calibration with start_s and end_s."
            )
        if not take_turns(ups, downs):
            raise ValueError(" ".join(OUT_OF_TURN))
        return self

    def held_columns(self) -> list[str]:
        """The columns of a weight in the hands that this row fills."""
        return [key for key in HELD_COLUMNS if getattr(self, key) is not None]

    def is_held(self) -> bool:
        """Whether the row gives a posture or a place for its weight. A `hand` alone does not."""
        return self.role in ("calibration", "task", "reference") and bool(
            {*self.held_columns()} - {"hand"}
        )

    def handovers_s(self) -> tuple[list[float], list[float]]:
        """The times at which the weight is picked up, and those at which it is put down."""
        return _times(self.pick_up_s), _times(self.put_down_s)

    def files(self) -> list[str]:
        """Every file that this row names."""
        return [path for key, path in self if key.endswith("file") and path]
