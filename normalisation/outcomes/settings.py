"""The `[outcomes]` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from normalisation.data.errors import suggest
from normalisation.data.settings import Settings, fold_key
from normalisation.events.body import Names
from normalisation.outcomes.rules import BendRule, Combination, Onsets, PhaseRule, of_task

Measure = Literal["mean", "peak", "rms", "integral", "p10", "p50", "p90"]
SpineLoad = Literal[
    "peak_compression_n",
    "peak_shear_forward_n",
    "peak_shear_right_n",
    "peak_shear_n",
    "cumulative_compression_kn_s",
    "over_niosh_s",
    "over_niosh_upper_s",
    "over_frequent_shear_s",
    "over_occasional_shear_s",
    "least_model_stiffness_nm_rad",
]
Part = Literal["trial", "active", "repetition"]

_SOURCES = ("angle", "force", "events", "envelope", "strides", "trial")


class RepetitionRule(Settings):
    """Where the repetitions of one task are found. A source's bare name stands for its default."""

    angle: str | None = None
    force: str | None = None
    events: Names | None = Field(default=None, max_length=2)
    envelope: Names | None = None
    strides: bool | None = None
    trial: bool | None = None
    start: Literal["low", "high"] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(getattr(self, name) not in (None, False) for name in _SOURCES) != 1:
            raise ValueError(f"Name one source of repetitions: {', '.join(_SOURCES)}.")
        if self.angle == "":
            raise ValueError('Name the column of the angle, as in { angle = "Knee angle" }.')
        if self.start and not (self.angle or self.force is not None):
            raise ValueError("Only an angle or a force can start low or high. Remove start.")
        return self

    @property
    def source(self) -> str:
        return next(name for name in _SOURCES if getattr(self, name) not in (None, False))


def _spelt_in_full(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    defaults = dict(zip(_SOURCES, ("", "", (), (), True, True), strict=True))
    if (name := fold_key(given)) not in defaults:
        raise ValueError(f'"{given}" is not a source of repetitions. {suggest(given, _SOURCES)}')
    return {name: defaults[name]}


def _as_pairs(given: Any) -> Any:
    pairs = [given] if isinstance(given, list) and given and isinstance(given[0], str) else given
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(pair, list | tuple) and len(pair) == len(set(map(fold_key, pair))) == 2
        for pair in pairs
    ):
        raise ValueError('Name pairs of different channels, as in [["VL", "BF"], ["TA", "SOL"]].')
    return pairs


class OutcomeSettings(Settings):
    """Which numbers a study is about, beyond the summary that every study gets."""

    measure: Measure = "mean"
    over: Part = "trial"
    repetitions: dict[str, Annotated[RepetitionRule, BeforeValidator(_spelt_in_full)]] = Field(
        default_factory=dict
    )
    co_contraction: Annotated[tuple[tuple[str, str], ...], BeforeValidator(_as_pairs)] = ()
    median_frequency: Names = ()
    onsets: dict[str, Onsets] = Field(default_factory=dict)
    phases: dict[str, PhaseRule] = Field(default_factory=dict)
    flexion_relaxation: dict[str, BendRule] = Field(default_factory=dict)
    combined: dict[str, Combination] = Field(default_factory=dict)
    spine_load: SpineLoad | None = None
    tasks: Names = ()
    channels: Names = ()
    own_columns: Names = ()
    reference_group: str | None = None
    sessions: Annotated[
        tuple[str, str] | None,
        BeforeValidator(lambda given: [*map(str, given)] if isinstance(given, list) else given),
    ] = None

    def rule_for(self, task: str) -> RepetitionRule | None:
        """How this task's repetitions are found, if the study says."""
        return of_task(self.repetitions, task)

    def is_sustained(self, task: str) -> bool:
        """Whether this task's median frequency is wanted."""
        return fold_key(task) in map(fold_key, self.median_frequency)
