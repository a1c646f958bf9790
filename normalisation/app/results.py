"""A study's results: a folder for each method under `results`, as the commands write it."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from normalisation.app.contents import contents
from normalisation.app.folders import RESULTS, is_inside
from normalisation.data.errors import InputError
from normalisation.data.output import DIGEST, JOURNAL, output_file, output_folder
from normalisation.data.ownership import REPORT, file_hash
from normalisation.data.stored import FORMATS, opened_digest
from normalisation.study.files import read_study


def study_stamp(folder: Path) -> str:
    """Changes whenever a setting, a row or a recording does; "" for a study that cannot run."""
    try:
        study = read_study(folder)
        files = [(name, study.path(name)) for name in study.data_files()]
        held = [(name, (s := p.stat()).st_size, s.st_mtime) for name, p in files if p.is_file()]
    except (InputError, OSError):
        return ""
    rows = [dict(row) for row in (*study.subjects.values(), *study.trials)]
    described = json.dumps([study.document, rows, list(study.faults), held], default=str)
    return hashlib.sha256(described.encode()).hexdigest()


def save_digest(output: Path, digest: dict[str, Any]) -> None:
    """Keep the verdicts of a run, tied to its report so that they never pass for a later run's."""
    whole = digest | {"format": FORMATS["app"], "report": file_hash(output / REPORT)}
    with output_file(output / DIGEST) as path:
        path.write_text(json.dumps(whole), encoding="utf-8")


def result_names(folder: Path) -> list[str]:
    """The results that are there, the latest first."""
    for journal in (folder / RESULTS).glob(f"*/{JOURNAL}"):
        if is_inside(journal, folder):
            _restore(journal.parents[1])
    reports = [each for each in (folder / RESULTS).glob(f"*/{REPORT}") if is_inside(each, folder)]
    return [each.parent.name for each in sorted(reports, key=lambda each: -each.stat().st_mtime)]


def result_of(folder: Path, name: str) -> dict[str, Any]:
    """A result's files and, if the app made it, its verdicts and whether it is out of date."""
    output = folder / RESULTS / name
    files = [path.relative_to(output).as_posix() for path in sorted(output.rglob("*"))]
    listed = contents(file for file in files if result_file(folder, f"{name}/{file}"))
    result = {"name": name, "made": (output / REPORT).stat().st_mtime} | listed
    if not (digest := digest_of(output)):
        return result
    sources = digest.get("sources", {}).items()  # other results that this one was made from
    is_stale = digest["stamp"] not in (None, study_stamp(folder)) or any(
        file_hash(folder / RESULTS / file) != held for file, held in sources
    )
    return digest | result | {"stale": is_stale}


def digest_of(output: Path) -> dict[str, Any]:
    """What the app kept of the run in this folder; nothing if it was made or replaced elsewhere."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        written = json.loads((output / DIGEST).read_text(encoding="utf-8"))
        if (digest := opened_digest(written, output / DIGEST))["report"] == file_hash(
            output / REPORT
        ):
            return digest
    return {}


def result_file(folder: Path, name: str) -> Path | None:
    """The file of this name under `results`; None for anything that is not one."""
    path = folder / RESULTS / name
    is_hidden = any(part.startswith(".") for part in name.replace("\\", "/").split("/"))
    allowed = not is_hidden and is_inside(path, folder / RESULTS) and is_inside(path, folder)
    with suppress(OSError):
        return path if allowed and path.is_file() else None
    return None


def _restore(output: Path) -> None:
    """Bring back the earlier result where a run was stopped just as it swapped its files in."""
    # Opening the folder undoes the swap, and leaving it by an error writes nothing.
    with suppress(InputError, InterruptedError), output_folder(output):
        raise InterruptedError
