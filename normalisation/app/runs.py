"""The long work that the page can ask for: the very jobs of `init`, `demo`, `fit` and the rest."""

import os
import shlex
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from normalisation.app.folders import RESULTS
from normalisation.app.results import digest_of, save_digest, study_stamp
from normalisation.app.tasks import Progress
from normalisation.app.verdicts import failed_verdicts, kept_verdict
from normalisation.clinical.cohort import Summary
from normalisation.data.findings import Finding
from normalisation.data.ownership import file_hash
from normalisation.report.figure_files import KINDS, saving_figures
from normalisation.study.files import read_study
from normalisation.study.model import Study
from normalisation.study.trials.cycles import is_control
from normalisation.study.unused import with_unused
from normalisation.visit.run.cohort import Execution

Digest = dict[str, Any]

COMPARE, GAIT, SYMMETRY, CONDUCTION = "compare", "gait", "symmetry", "conduction"
RELIABILITY = "reliability"
COMMANDS = (COMPARE, GAIT, SYMMETRY, CONDUCTION, RELIABILITY)
_UNLIKE = "Non-standard means unlike the controls. It does not mean pathological."


class Options(BaseModel):
    """What a command takes on its line, and so is no part of the study."""

    figures_mm: float | None = Field(default=None, ge=40, le=500)
    table: str = ""  # for reliability: a file under `results`
    value: str = ""
    log: bool = False


def draft(folder: Path, progress: Progress) -> None:
    from normalisation.study.draft.folder import draft_study, write_draft

    write_draft(draft_study(folder, progress), folder, folder)


def demo(folder: Path, progress: Progress) -> None:
    from normalisation.simulate.spared_side import write_demo_study

    write_demo_study(folder, progress)


def analyse(folder: Path, name: str, options: Options, progress: Progress) -> dict[str, int]:
    """Run a method or a command, and keep what the page shows of it."""
    stamp, study = study_stamp(folder), read_study(folder)
    output, execution = folder / RESULTS / name, Execution(None, progress=progress)
    jobs = {COMPARE: _compare, GAIT: _gait, SYMMETRY: _symmetry, CONDUCTION: _conduction}
    width_mm = options.figures_mm
    with saving_figures(KINDS, width_mm=width_mm) if width_mm else nullcontext():
        if name == RELIABILITY:
            digest = _reliability(output, options)
        elif name in jobs:
            digest = jobs[name](study, output, execution)
        else:
            digest = _normalise(study, name, output, execution)
    about = {"stamp": stamp, "simulated": study.simulated, "options": options.model_dump()}
    save_digest(output, about | digest)
    return {"failed": sum(bool(each["faults"]) for each in digest["verdicts"])}


def command_for(folder: Path, name: str, options: Options) -> str:
    """The command that gives the same results."""
    words = {"gain": "fit"}.get(name, name if name in COMMANDS else f"normalise --method {name}")
    source = folder / RESULTS / options.table if name == RELIABILITY else folder
    flags = f" --value {_quoted(options.value)}{' --log' * options.log}" * (name == RELIABILITY)
    if options.figures_mm:
        flags += f" --figures pdf --figures svg --figure-width {options.figures_mm:g}"
    return f"spinegain {words} {_quoted(source)}{flags} -o {_quoted(folder / RESULTS / name)}"


def _quoted(word: str | Path) -> str:
    return f'"{word}"' if os.name == "nt" else shlex.quote(str(word))


def _normalise(study: Study, method: str, output: Path, execution: Execution) -> Digest:
    from normalisation.jobs.normalise import run_method

    outcome = run_method(study, method, output, execution)
    verdicts = [
        kept_verdict(
            study,
            visit,
            (own := summary.verdict).level,
            own.headline,
            summary.findings,
            own.warnings(),
            own.reasons,
        )
        for visit, summary in outcome.summaries.items()
    ]
    return {"verdicts": failed_verdicts(outcome.failures) + verdicts, "is_tallied": True}


def _compare(study: Study, output: Path, execution: Execution) -> Digest:
    from normalisation.jobs.compare import run_comparison

    compared = run_comparison(study, output, execution)
    advice = [(each.question, each.headline, " ".join(each.lines)) for each in compared.answers]
    verdicts = failed_verdicts(compared.failures)
    for visit, result in compared.results.items():
        findings = list(map(Finding.from_json, result.findings))
        if result.mistakes:
            headline = "A mistake is suspected, and it may distort the comparison below."
            verdicts.append(kept_verdict(study, visit, "bad", headline, findings))
        elif any(each.casts_doubt or each.is_dismissed for each in findings):
            is_faulty = any(each.casts_doubt for each in findings)
            said = ("caution", "Some signals look faulty.") if is_faulty else ("good", "")
            verdicts.append(kept_verdict(study, visit, *said, findings))
    return {"verdicts": verdicts, "advice": advice}


def _gait(study: Study, output: Path, execution: Execution) -> Digest:
    from normalisation.clinical.gait.job import run_gait
    from normalisation.clinical.gait.words import summary

    results = run_gait(study, output, execution, None)
    verdicts = [
        _clinical(
            results.study, summary(visit, is_control(study, visit), scores), results.findings[visit]
        )
        for visit, scores in results.scores.items()
    ]
    notes = [_UNLIKE] * bool(results.standard.data_vars) + results.notes
    return {"verdicts": failed_verdicts(results.failures) + verdicts, "notes": notes}


def _symmetry(study: Study, output: Path, execution: Execution) -> Digest:
    from normalisation.clinical.symmetry.job import run_symmetry
    from normalisation.clinical.symmetry.report import DISCLAIMER, norms_words
    from normalisation.clinical.symmetry.words import summary

    results = run_symmetry(study, output, execution, None)
    verdicts = [
        _clinical(results.study, summary(visit, is_control(study, visit), legs), legs.findings)
        for visit, legs in results.visits.items()
    ]
    notes = [DISCLAIMER, norms_words(results.norms), *results.notes]
    return {"verdicts": failed_verdicts(results.failures) + verdicts, "notes": notes}


def _conduction(study: Study, output: Path, execution: Execution) -> Digest:
    from normalisation.clinical.conduction.job import run_conduction
    from normalisation.clinical.conduction.settings import ConductionSettings
    from normalisation.clinical.conduction.study_report import study_summary, visit_summary

    settings = study.section(CONDUCTION, ConductionSettings)
    outcome = run_conduction(with_unused(study, CONDUCTION), settings, output, execution)
    verdicts = [
        _clinical(study, visit_summary(visit, each), each.findings)
        for visit, each in outcome.visits.items()
    ]
    notes = study_summary(outcome.table) + [
        f"{task}: {text}"
        for task, blocks in outcome.reliability.items()
        for text, table in blocks
        if table is None
    ]
    return {"verdicts": failed_verdicts(outcome.failures) + verdicts, "notes": notes}


def _clinical(study: Study, summary: Summary, findings: Sequence[Finding]) -> Digest:
    level = {"none": "note"}.get(summary.level, summary.level)
    records = list(map(Finding.from_json, findings))
    return kept_verdict(study, summary.visit, level, summary.headline, records, summary.warnings)


def _reliability(output: Path, options: Options) -> Digest:
    from normalisation.jobs.reliability import run_reliability
    from normalisation.reliability.measure import Request
    from normalisation.report.reliability_page import headline

    source = output.parent / options.table
    found = run_reliability(source, [options.value], Request(log=options.log), output)
    about = f"This is about the column “{options.value}” of {options.table}."
    return {
        "verdicts": [],
        "notes": [headline(found.table), about, *found.notes],
        # It is as up to date as its table, whatever the study says by now.
        "stamp": digest_of(source.parent).get("stamp"),
        "sources": {options.table: file_hash(source)},
    }
