"""What the page may ask for. Each route parses, calls and answers."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Literal

from flask import Blueprint, Flask, Response, abort, current_app, request, send_file
from flask.json.provider import DefaultJSONProvider
from plotly.offline import get_plotlyjs
from pydantic import BaseModel, Field, FiniteFloat, TypeAdapter, ValidationError
from werkzeug.exceptions import HTTPException

from normalisation.app import folders, results, runs
from normalisation.app.checks import SETTINGS, SUBJECTS, TRIALS, Checked
from normalisation.app.fields import in_page_words
from normalisation.app.files.channels import set_channel, set_columns
from normalisation.app.files.model_channels import first_outline, set_driven
from normalisation.app.files.settings import (
    Table,
    parse_settings,
    set_value,
    settings_text,
    value_at,
)
from normalisation.app.files.sheet import Sheet
from normalisation.app.files.tables import TableEdit, edit_tables
from normalisation.app.files.text import text_of
from normalisation.app.guard import POLICY, RESULT_POLICY
from normalisation.app.offers import RUNS, offers, options_for
from normalisation.app.remedies import Scene, shown_faults
from normalisation.app.shown import shown_study
from normalisation.app.tasks import explain, fault_records
from normalisation.app.verdicts import shown_verdicts
from normalisation.app.viewer import Viewer
from normalisation.app.workspace import ChangedElsewhereError, Workspace
from normalisation.data.errors import InputError
from normalisation.data.ownership import REPORT
from normalisation.methods.registry import method_name
from normalisation.study.model import STUDY_FILES

Answer = dict[str, Any]

# Windows takes these from its registry, where they are often wrong.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_STATIC = {path.name: path for path in Path(__file__).with_name("static").iterdir()}
_DEMO = "spinegain-app-demo"

routes = Blueprint("app", __name__)


class _Named(BaseModel):
    name: str


class _Run(_Named):
    options: runs.Options = runs.Options()


class _Setting(BaseModel):
    path: list[str] = Field(min_length=1)
    value: str | bool | int | FiniteFloat | None


class _Channel(BaseModel):
    key: str
    muscle: str | None = None
    side: Literal["right", "left", "", "?"] | None = None
    row: int = 0  # the trial whose columns are shown


class _Text(BaseModel):
    text: str
    was: str | None = None  # the text that the user began from


class _View(BaseModel):
    start: FiniteFloat | None = None
    end: FiniteFloat | None = None
    bins: int = Field(1000, ge=10, le=4000)

    def span(self) -> tuple[float, float] | None:
        if self.start is None or self.end is None:
            return None
        return (self.start, self.end) if 0 < self.end - self.start < math.inf else abort(400)


class _InOrder(DefaultJSONProvider):
    sort_keys = False


def make_app(workspace: Workspace) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.json = _InOrder(app)
    app.extensions |= {"workspace": workspace, "viewer": Viewer()}
    app.register_blueprint(routes)
    app.register_error_handler(Exception, _refusal)
    return app


def _refusal(error: Exception) -> tuple[Answer, int]:
    if isinstance(error, HTTPException):
        return {"error": error.description}, error.code or 400
    if isinstance(error, ValidationError):
        return {"error": "This request is not one of the page's. Load the page again."}, 400
    if isinstance(error, ChangedElsewhereError):
        return {"error": "The study was changed elsewhere, so this change was not saved."}, 409
    return {"error": explain(error)}, 422 if isinstance(error, InputError | OSError) else 500


def _workspace() -> Workspace:
    return current_app.extensions["workspace"]


def _viewer() -> Viewer:
    return current_app.extensions["viewer"]


def _seen() -> str:
    return request.headers.get("Study-Version", "")


@routes.get("/static/plotly.min.js")
def plotly_script() -> Response:
    return Response(get_plotlyjs(), mimetype=_TYPES[".js"])


@routes.get("/", defaults={"name": "index.html"})
@routes.get("/static/<name>")
def page(name: str) -> Response:
    path = _STATIC.get(name) or abort(404)
    return send_file(path, _TYPES.get(path.suffix))


@routes.get("/api/pulse")
def pulse() -> Answer:
    return {"task": _workspace().tasks.status(), "version": _workspace().version()}


@routes.get("/api/state")
def state() -> Answer:
    workspace = _workspace()
    with workspace.lock:
        # The version comes first: if the files change meanwhile, the next pulse shows it.
        answer = pulse() | {"start": str(workspace.start), "undo": workspace.can_undo()}
        study = shown_study(workspace.checked(afresh=True)) if workspace.folder else None
        answer["unread"] = len(workspace.survey.unread(workspace.checked())) if study else 0
    return answer | {"study": study, "titles": {name: each.title for name, each in RUNS.items()}}


@routes.post("/api/survey")
def survey() -> Answer:
    workspace = _workspace()
    workspace.survey.read_on(checked := workspace.checked())
    return {"unread": len(workspace.survey.unread(checked))}


@routes.post("/api/folders")
def list_folder() -> Answer:
    return folders.listing(folders.existing_folder(_Named.model_validate(request.json).name))


@routes.post("/api/open")
def open_folder() -> Answer:
    folder = folders.existing_folder(_Named.model_validate(request.json).name)
    return _open(folder, "draft")


@routes.post("/api/demo")
def open_demo() -> Answer:
    return _open(folders.existing_folder(_Named.model_validate(request.json).name) / _DEMO, "demo")


def _open(folder: Path, making: str) -> Answer:
    workspace = _workspace()
    workspace.tasks.require_idle()
    if folders.is_study(folder):
        workspace.open(folder)
    else:
        work = partial(runs.demo if making == "demo" else runs.draft, folder)
        workspace.tasks.start(making, work, partial(workspace.open, folder))
    return state()


@routes.post("/api/table")
def edit_table() -> Answer:
    edit = TableEdit.model_validate(request.json)

    def change(folder: Path) -> dict[str, str]:
        trials, subjects = Sheet(folder / TRIALS), Sheet(folder / SUBJECTS)
        edit_tables(trials, subjects, edit)
        return {SUBJECTS: subjects.text(), TRIALS: trials.text()}

    _workspace().edit(_seen(), change)
    return state()


@routes.post("/api/setting")
def edit_setting() -> Answer:
    edit = _Setting.model_validate(request.json)

    def change(folder: Path) -> dict[str, str]:
        document = parse_settings(before := text_of(folder / SETTINGS))
        set_value(document, edit.path, edit.value)
        return {SETTINGS: settings_text(document, before)}

    _workspace().edit(_seen(), change)
    return state()


@routes.post("/api/channel")
def edit_channel() -> Answer:
    edit = _Channel.model_validate(request.json)
    study = _workspace().checked().study
    if study.has_limb_model:
        outline = first_outline(study)
        return _edit_channels(edit.row, lambda own: set_driven(own, edit.key, edit.muscle, outline))
    return _edit_channels(edit.row, lambda own: set_channel(own, edit.key, edit.muscle, edit.side))


@routes.post("/api/columns")
def edit_columns() -> Answer:
    columns = TypeAdapter(dict[str, str]).validate_python(request.json)
    row = next(iter(_workspace().checked().trials), 0)
    return _edit_channels(row, lambda own: set_columns(own, columns))


def _edit_channels(row: int, edit: Callable[[Table], None]) -> Answer:
    def change(folder: Path) -> dict[str, str]:
        document = parse_settings(before := text_of(folder / SETTINGS))
        if not value_at(document, ["channels"]):  # one entry would put all the others out of use
            for key, entry in _viewer().found_entries(_workspace().checked(), row).items():
                set_value(document, ["channels", key], entry)
        edit(document)
        return {SETTINGS: settings_text(document, before)}

    _workspace().edit(_seen(), change)
    return state()


@routes.route("/api/text/<name>", methods=["GET", "POST"])
def study_text(name: str) -> Answer:
    folder = _workspace().study_folder()
    if name not in STUDY_FILES or not folders.is_inside(folder / name, folder):
        abort(404)
    if request.method != "POST":
        return {"text": text_of(folder / name)}
    edit = _Text.model_validate(request.json)
    if edit.was not in (None, text_of(folder / name)):
        raise ChangedElsewhereError
    _workspace().edit(_seen(), lambda _: {name: edit.text})
    return state()


@routes.post("/api/undo")
def undo() -> Answer:
    _workspace().undo(_seen())
    return state()


@routes.get("/api/files")
def list_files() -> Answer:
    return {"files": folders.files_of(_workspace().study_folder())}


@routes.get("/api/trial/<int:row>/columns")
def columns(row: int) -> Answer:
    return _viewer().columns(_workspace().checked(), row)


@routes.get("/api/trial/<int:row>/raw")
def raw(row: int) -> Answer:
    view = _View.model_validate(request.args.to_dict())
    return _viewer().raw(_workspace().checked(), row, view.span(), view.bins)


@routes.get("/api/trial/<int:row>/processed")
def processed(row: int) -> Answer:
    view = _View.model_validate(request.args.to_dict())
    version, checked = _versioned()
    return version | _viewer().processed(checked, row, view.span() or abort(400), view.bins)


def _versioned() -> tuple[Answer, Checked]:
    """The study with its version, for an answer whose buttons count rows."""
    with (workspace := _workspace()).lock:
        return {"version": workspace.version()}, workspace.checked()


@routes.get("/api/offers")
def list_offers() -> Answer:
    version, checked = _versioned()
    return version | offers(checked, _viewer())


@routes.get("/api/command")
def command() -> Answer:
    name, options = (
        request.args.get("name", ""),
        runs.Options.model_validate(request.args.to_dict()),
    )
    return {"command": runs.command_for(_workspace().study_folder(), name, options)}


@routes.post("/api/run")
def run() -> Answer:
    asked, workspace = _Run.model_validate(request.json), _workspace()
    name = asked.name if asked.name in runs.COMMANDS else method_name(asked.name)
    if _seen() != workspace.version():
        raise ChangedElsewhereError
    folder = workspace.study_folder()
    if not folders.is_inside(output := folder / folders.RESULTS / name, folder):
        raise InputError("This links to a place outside the study.", "Remove the link.", output)
    work = partial(runs.analyse, folder, name, options_for(folder, name, asked.options))
    workspace.tasks.start(name, work, folder=str(folder), version=_seen())
    return state()


@routes.get("/api/failure")
def failure() -> Answer:
    (version, checked), task = _versioned(), _workspace().tasks.status()
    faults = task.get("faults") or fault_records(task.get("error", ""))
    is_own = task["state"] == "failed" and task.get("folder") == str(checked.study.folder)
    found = shown_faults(faults, Scene(checked)) if is_own else []
    return version | {"number": task["number"], "findings": found}


@routes.post("/api/stop")
def stop() -> Answer:
    _workspace().tasks.stop()
    return pulse()


@routes.get("/api/results")
def result() -> Answer:
    folder = _workspace().study_folder()
    if not (names := results.result_names(folder)):
        return {"names": []}
    name = asked if (asked := request.args.get("name", "")) in names else names[0]
    (version, checked), found = _versioned(), results.result_of(folder, name)
    if "verdicts" in found:
        found["verdicts"] = shown_verdicts(found["verdicts"], checked)
        found["notes"] = list(map(in_page_words, found.get("notes", ())))
    if name in RUNS and (name != runs.RELIABILITY or "options" in found):
        found["command"] = runs.command_for(folder, name, runs.Options(**found.get("options", {})))
    return found | version | {"names": names}


@routes.get("/results/<path:name>")
def result_file(name: str) -> Response:
    path = results.result_file(_workspace().study_folder(), name) or abort(404)
    is_shown = path.name == REPORT and "download" not in request.args
    kind = _TYPES[".html"] if is_shown else "application/octet-stream"
    answer = send_file(path, kind, as_attachment=not is_shown)
    answer.headers[POLICY] = RESULT_POLICY
    return answer
