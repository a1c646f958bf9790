"""Each visit's verdict: as a run keeps it, and as the page shows it for the study of today."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from normalisation.app.checks import Checked
from normalisation.app.fields import in_page_words
from normalisation.app.remedies import Scene, actions_for, link, shown_faults, trial_name
from normalisation.app.tasks import fault_records
from normalisation.data.findings import FAULT, LIMIT, NOTE, SEVERITIES, Finding
from normalisation.data.wording import capital, join_words
from normalisation.report.meaning import status_words
from normalisation.report.muscles import channel_labels, in_sentence
from normalisation.study.model import Study, Visit
from normalisation.visit.diagnosis.mistakes import ISSUES, SWAPS
from normalisation.visit.run.cohort import Failure

Verdict = dict[str, Any]

# No two rows of a visit are alike in all of these.
_IDENTITY = {"file", "sheet", "role", "task", "start_s", "end_s"}
_LEVELS = {FAULT: "bad", LIMIT: "caution", NOTE: "note"}
_MOST_NAMED = 3


def kept_verdict(
    study: Study,
    visit: Visit,
    level: str,
    headline: str,
    findings: Sequence[Finding] = (),
    warnings: Sequence[str] = (),
    reasons: Sequence[str] = (),
) -> Verdict:
    """A verdict as JSON. What its findings say themselves is not kept among the warnings too."""
    told = {text for each in findings for text in (each.text, each._replace(sentence="").text)}
    told -= {"", *(each.remedy for each in findings if each.kind not in ISSUES)}

    def untold(lines: Iterable[str]) -> list[str]:
        return [line for line in lines if not any(text in line for text in told)]

    return visit._asdict() | {
        "level": level,
        "headline": headline,
        "warnings": untold(warnings),
        "background": untold(line for line in reasons if line not in warnings),
        "findings": [_with_columns(each, study)._asdict() for each in findings],
        "trials": [each.model_dump(include=_IDENTITY) for each in study.only(visit).trials],
        "faults": [],
    }


def failed_verdicts(failures: Mapping[Visit, Failure]) -> list[Verdict]:
    """The verdicts of the visits without a result."""
    empty: Verdict = {key: [] for key in ("warnings", "background", "findings", "trials")}
    said = {"level": "bad", "headline": "There is no result."} | empty
    return [
        visit._asdict() | said | {"faults": fault_records(each.message, each.faults)}
        for visit, each in failures.items()
    ]


def shown_verdicts(verdicts: Sequence[Verdict], checked: Checked) -> list[Verdict]:
    """The verdicts in the page's words, each finding with its links and buttons."""
    suspects: dict[Any, set[Visit]] = defaultdict(set)
    found = {
        Visit(each["subject"], each["session"]): list(map(Finding.from_json, each["findings"]))
        for each in verdicts
    }
    for visit, findings in found.items():
        for each in findings:
            suspects[each.kind, each.channels].add(visit)
    everybody, shown = set(checked.study.visits()), []
    for verdict, (visit, findings) in zip(verdicts, found.items(), strict=True):
        scene = Scene(checked, visit.subject, _rows_today(verdict["trials"], visit, checked))
        has_mistake = any(each.kind in ISSUES and each.casts_doubt for each in findings)
        items = []
        for alike in _grouped(findings):
            is_everybody = suspects[alike[0].kind, alike[0].channels] >= everybody
            item = _item(alike, scene._replace(is_everybody=is_everybody), verdict["trials"])
            if alike[0].sentence and alike[0].sentence in verdict["headline"]:
                item["message"] = in_page_words(alike[0]._replace(sentence="").text)
            items.append(item | {"is_open": _is_open(alike[0], has_mistake)})
        shown.append(
            {
                "visit": str(visit),
                "level": verdict["level"],
                "headline": verdict["headline"],
                "warnings": list(map(in_page_words, verdict["warnings"])),
                "background": list(map(in_page_words, verdict["background"])),
                "findings": shown_faults(verdict["faults"], scene) + items,
            }
        )
    return shown


def _with_columns(finding: Finding, study: Study) -> Finding:
    """A suspected swap, suggesting for each of its channels the column that its partner has now."""
    if finding.kind not in SWAPS:
        return finding
    partners = [finding.channels[at ^ 1] for at in range(len(finding.channels))]
    columns = {name: each.column or name for name, each in study.channels.items()}
    return finding._replace(suggested=tuple(columns.get(name, name) for name in partners))


def _rows_today(
    trials: Sequence[Mapping[str, Any]], visit: Visit, checked: Checked
) -> list[int | None]:
    """The row of each trial of a run. One that was edited since is known by its file alone."""
    free = {row: t for row, t in checked.trials.items() if (t.subject, t.session) == visit}
    rows: list[int | None] = []
    for kept in trials:
        same = [row for row, t in free.items() if t.model_dump(include=set(kept)) == kept]
        rows.append(same[0] if len(same) == 1 else None)
    for file in {kept["file"] for kept in trials}:
        lost = [at for at, kept in enumerate(trials) if kept["file"] == file and rows[at] is None]
        edited = [row for row, trial in free.items() if trial.file == file and row not in rows]
        for at, row in zip(lost, edited, strict=True) if len(lost) == len(edited) else ():
            rows[at] = row
    return rows


def _grouped(findings: Sequence[Finding]) -> list[list[Finding]]:
    """Mistakes first, each alone. One fault in many channels and trials is told once."""
    groups: dict[Any, list[Finding]] = defaultdict(list)
    for each in dict.fromkeys(findings):
        is_of_signal = each.kind not in ISSUES and each.trials and each.channels
        key = (each.kind, each.severity, each.remedy, each.setting) if is_of_signal else each
        groups[key].append(each)
    return sorted(
        groups.values(),
        key=lambda own: (SEVERITIES.index(own[0].severity), own[0].kind not in ISSUES),
    )


def _is_open(finding: Finding, has_mistake: bool) -> bool:
    """What else looks wrong with a fit may follow from a mistake, and would distract from it."""
    if has_mistake and finding.kind not in ISSUES and not (finding.trials and finding.channels):
        return False
    return finding.severity == FAULT or (finding.severity == LIMIT and bool(finding.setting))


def _item(
    alike: Sequence[Finding], scene: Scene, trials: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    first = alike[0]
    channels = tuple(dict.fromkeys(name for each in alike for name in each.channels))
    whole = first._replace(
        channels=channels, trials=tuple(dict.fromkeys(at for each in alike for at in each.trials))
    )
    is_one_text = len({each.text for each in alike}) == 1
    names = [_muscle(name, scene.checked.study) for name in channels]
    where = join_words(names) if len(names) <= _MOST_NAMED else f"{len(names)} channels"
    return {
        "level": _LEVELS[first.severity],
        "title": capital(status_words([first.kind])) + f": {where}" * bool(names),
        "message": in_page_words(first.text if is_one_text else first.remedy),
        "places": [
            place | ({} if is_one_text else {"message": each.sentence})
            for each in alike
            for place in _places(each, scene, trials, is_named=len(alike) > 1)
        ],
        "actions": actions_for(whole if len(alike) > 1 else first, scene),
    }


def _places(
    finding: Finding, scene: Scene, trials: Sequence[Mapping[str, Any]], is_named: bool
) -> Iterable[dict[str, Any]]:
    """Links to its trials. What is found in a whole visit's EMG shows best in its first effort."""
    places = finding.trials
    if not places and finding.channels and finding.severity == FAULT:
        efforts = [at for at, kept in enumerate(trials) if kept.get("role") != "rest"]
        places = tuple(at for at in efforts if scene.rows[at] is not None)[:1]
    channel = next(iter(finding.channels), None)
    whose = f"{_muscle(channel, scene.checked.study)} in " if channel and is_named else ""
    message = finding.text if finding.kind in ISSUES or finding.trials else None
    for at in places:
        if (row := scene.rows[at]) is not None:
            span = {"start": finding.start_s, "end": finding.end_s}
            label = f"Look at {whose}{trial_name(row, scene.checked)}"
            said = message and in_page_words(message)
            yield link(label, "look", row=row, channel=channel, message=said, **span)


def _muscle(name: str, study: Study) -> str:
    """A channel's heading, as it reads within a line."""
    return in_sentence(channel_labels(study.channels, [name])[name]).removeprefix("the ")
