"""What a check found, as a record. Every status, verdict and warning is a view of these."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self, TypeVar

import xarray as xr

Severity = Literal["fault", "limit", "note"]
FAULT: Severity = "fault"  # the number may be wrong: mend or drop it
LIMIT: Severity = "limit"  # it is as good as these efforts allow: read the interval
NOTE: Severity = "note"
SEVERITIES = (FAULT, LIMIT, NOTE)

# What a finding casts doubt on, and so which numbers it reaches:
#   value       the numbers that carry it: some factors, or a channel's EMG in one trial
#   size        the same, but not a left/right ratio, whose own interval allows for it
#   everything  a channel's EMG, so that there is nothing left to compute with
#   load, body  the measured load of its trials, or the model of the person
#   emg         whatever is fitted to its trials
#   label       that, and the values reported under those trials' names
#   comparison  any comparison of its trials with the others
#   nothing     no one number, so it is told but enters no status
Spoils = Literal[
    "value", "size", "everything", "load", "body", "emg", "label", "comparison", "nothing"
]

OK = "ok"

Carrier = TypeVar("Carrier", xr.DataArray, xr.Dataset)


class Finding(NamedTuple):
    """One thing that a check found, and where. A place that is left empty means all of them.

    >>> clipped = Finding("clipped", FAULT, "It clips.", "Lower the gain.", channels=("VL",))
    >>> status_of(about([clipped], "VL")), status_of(about([clipped], "BF"))
    ('clipped', 'ok')
    """

    kind: str  # a few words, which a status shows
    severity: Severity
    sentence: str = ""
    remedy: str = ""
    channels: tuple[str, ...] = ()
    trials: tuple[int, ...] = ()  # positions among the visit's trials, from 0
    files: tuple[str, ...] = ()  # of those trials, for the reader
    task: str | None = None  # where factors differ by task
    start_s: float | None = None  # on the recording's clock
    end_s: float | None = None
    subject: str = ""
    spoils: Spoils = "value"
    evidence: str = ""  # what bears out the sentence, where that is too long for a headline
    # The key or column that the remedy names: "signal.preset", "trials.task", "subjects.mass_kg".
    setting: str = ""
    suggested: tuple[str | float | bool, ...] = ()  # for `setting`: one value, or one a trial
    is_dismissed: bool = False  # the user has checked it, so it is only a note

    @classmethod
    def from_json(cls, fields: Sequence[Any] | dict[str, Any]) -> Self:
        """The record, or its `_asdict()`, as JSON gives it back: with lists for its tuples."""
        own = cls(**fields) if isinstance(fields, dict) else cls(*fields)
        return cls._make(tuple(each) if isinstance(each, list) else each for each in own)

    @property
    def text(self) -> str:
        """All that there is to tell a reader."""
        return " ".join(filter(None, [self.sentence, self.evidence, self.remedy]))

    @property
    def casts_doubt(self) -> bool:
        """Whether it belongs in the status of the numbers that it reaches."""
        return self.severity != NOTE and self.spoils != "nothing"


def about(findings: Iterable[Finding], channel: str, task: str | None = None) -> list[Finding]:
    """The findings that concern a channel; with `task`, in that task."""
    return [
        each
        for each in findings
        if (not each.channels or channel in each.channels)
        and (task is None or each.task in (None, task))
    ]


def kinds_of(findings: Iterable[Finding]) -> list[str]:
    """The kinds of the faults and limits, each once."""
    return list(dict.fromkeys(each.kind for each in findings if each.casts_doubt))


def status_of(findings: Iterable[Finding]) -> str:
    """The `status` of a number that these findings reach."""
    return "; ".join(kinds_of(findings)) or OK


def severity_of(findings: Iterable[Finding]) -> str:
    """The `severity` beside that status: "fault" if any is one, else "limit" or "ok"."""
    found = {each.severity for each in findings if each.casts_doubt}
    return FAULT if FAULT in found else LIMIT if found else OK


def judgement(findings: Iterable[Finding]) -> tuple[str, str]:
    """The cells `status` and `severity` of a number that these findings reach.

    >>> judgement([Finding("few strides", LIMIT), Finding("hum removed", NOTE)])
    ('few strides', 'limit')
    """
    findings = list(findings)
    return status_of(findings), severity_of(findings)


def read_status(status: str) -> list[Finding]:
    """The findings in a status that arrives as text: from a user's method, or in a table's cell.

    Text does not say how serious it is, so each counts as a fault. Our own tables have `severity`.
    """
    return [Finding(kind, FAULT) for kind in status.split("; ") if kind != OK]


def flagged(flags: Mapping[Finding, Any]) -> list[Finding]:
    """The findings whose condition holds."""
    return [each for each, holds in flags.items() if holds]


def merged_status(cells: Iterable[str]) -> str:
    """The status of a number made from several rows of a table.

    >>> merged_status(["ok", "clipped; weak", "clipped"]), merged_status(["ok"])
    ('clipped; weak', 'ok')
    """
    return status_of(each for cell in dict.fromkeys(cells) for each in read_status(cell))


def finding_rows(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    """For tables: a row for each file and channel. A fault that leaves nothing is an `error`."""
    return [
        {
            "channel": channel,
            "issue": each.kind,
            "severity": "error" if each.spoils == "everything" else each.severity,
            "message": each.text,
            "start_s": each.start_s,
            "end_s": each.end_s,
            "file": file,
            "setting": each.setting,
        }
        for each in findings
        for file in each.files or [""]
        for channel in each.channels or [""]
    ]


def findings_of(data: xr.DataArray | xr.Dataset) -> list[Finding]:
    """The findings that factors, a trial or an envelope carry."""
    return [Finding.from_json(each) for each in json.loads(data.attrs.get(_key(data), "[]"))]


def with_findings(data: Carrier, findings: Iterable[Finding]) -> Carrier:
    """`data` carrying these findings in place of any that it had, as JSON, which netCDF keeps."""
    records = [each._asdict() for each in dict.fromkeys(findings)]
    return data.assign_attrs({_key(data): json.dumps(records, ensure_ascii=False)})


def _key(data: xr.DataArray | xr.Dataset) -> str:
    # On factors, the attribute `findings` holds the sentences, for people to print.
    return "finding_records" if isinstance(data, xr.Dataset) and "factor" in data else "findings"
