"""Plan the calibration: rehearse on simulated people, choose, and say what to expect."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError, raise_all, suggest
from normalisation.data.history import add_note, record_step
from normalisation.data.settings import fold_key
from normalisation.gain.contrasts import contrasts_of
from normalisation.jobs.protocol_files import write_plan
from normalisation.jobs.protocol_holds import plan_holds
from normalisation.jobs.protocol_limits import CableLimits, DumbbellLimits, limits_of
from normalisation.jobs.protocol_people import every_trunk, people_of, subjects_of, typical_trunk
from normalisation.jobs.protocol_ramps import plan_ramps
from normalisation.study.channels import parse_channels
from normalisation.study.document import read_document
from normalisation.study.files import make_study, method_settings, read_study
from normalisation.study.model import STUDY_FILES, Study
from normalisation.study.rows import Roster, read_subjects
from normalisation.study.schema import Channel
from normalisation.study.trials.moments import fitted_labels
from spinemodel import AXES, JOINTS, STANDARD_SITES, Site, unit_moments


def plan_protocol(
    study: str | PathLike[str] | None = None,
    output: str | PathLike[str] | None = None,
    *,
    channels: Sequence[str] | None = None,
    **limits: Any,
) -> xr.Dataset:
    """The ramps or holds that pin the gains best, and their expected error beside the standard's.

    Parameters
    ----------
    study
        A study's folder, whose channels, fitted joints and subjects are planned for. It needs no
        `trials.csv` yet. Without one, the plan is for the ten standard sites.
    output
        A folder that gets `protocol.html`, and `trial_rows.csv` for a cable or `trials.csv` for
        dumbbells. Beside a `trials.csv` of the user's, the rows always go to `trial_rows.csv`.
    channels
        Plan for only these of the channels.
    **limits
        `equipment` ("cable" or "dumbbells"); `aim` ("gains", or "shift" for lumbar against thoracic
        erector); one `subject`; and `sex`, `age_years`, `height_m` and `mass_kg`, which take the
        place of those in `subjects.csv`.

        For a cable: `max_force_n` (160), `minutes` (8), `seconds_per_ramp` (60, with rest),
        `harness_heights_m` ([0.375]; [0.2, 0.5] for the shift) and `lever_m` (0.17; 0 for no
        twisting).

        For dumbbells: `max_load_kg` (10), `max_compression_n` (2000), `dumbbells_kg` (those at
        hand), `max_flexion_deg` (45), `max_extension_deg` (20), `minutes` (10) and
        `seconds_per_hold` (60, with rest).

    Examples
    --------
    >>> plan = plan_protocol(minutes=4, lever_m=0)
    >>> plan.sizes["ramp"], plan["expected_error"].dims
    (4, ('protocol', 'channel'))
    """
    allowed = limits_of(limits)
    read = None if study is None else _read(Path(study))
    known = read.channels if read and read.channels else _standard_channels()
    chosen = _chosen(known, channels)
    driving = {name: channel for name, channel in chosen.items() if channel.drives}
    plan = _plan(_sites(driving, read), read, allowed)
    if idle := [name for name in chosen if name not in driving]:
        plan = add_note(plan, f"Channels that drive no muscle were left out: {', '.join(idle)}.")
    if read and (read.anatomy.model or any(s.anatomy_file for s in read.subjects.values())):
        plan = add_note(plan, "The plan is for a typical trunk, not the study's own model.")
    if read and method_settings(read, "gain").model_dump()["estimator"] == "paper":
        note = "The plan and its errors hold for the default fit, and this study uses the paper's."
        plan = add_note(plan, note)
    if output is not None:
        plan = write_plan(plan, Path(output), subjects_of(read, allowed))
    return plan


def _read(folder: Path) -> Study:
    """The study without its trials, which are yet to be recorded or filled in."""
    folder = folder.parent if folder.name in STUDY_FILES and folder.is_file() else folder
    settings_file, subjects_file = (folder / name for name in STUDY_FILES[:2])
    if not (settings_file.is_file() and subjects_file.is_file()):
        return read_study(folder)
    opened = read_document(settings_file)
    roster = Roster.for_settings(opened)
    read_subjects(subjects_file, roster)
    return make_study(folder, opened, roster)


def _plan(
    sites: Mapping[str, Site], study: Study | None, limits: CableLimits | DumbbellLimits
) -> xr.Dataset:
    contrasts = contrasts_of([*sites.values()])
    if limits.aim == "shift" and not any("thoracic" in each.over for each in contrasts):
        raise InputError(
            "A shift between the lumbar and the thoracic erectors needs a channel on each.",
            "Add those channels, or leave out --aim shift.",
        )
    people = people_of(study, limits)
    anatomy, measured = typical_trunk(people), np.ones((len(JOINTS), len(AXES)), bool)
    if study is not None:
        fitted = fitted_labels(study, unit_moments(anatomy, sites))
        measured = np.outer(np.isin(JOINTS, fitted["joint"]), np.isin(AXES, fitted["axis"]))
    if isinstance(limits, CableLimits):
        plan = plan_ramps(anatomy, sites, measured, limits)
    else:
        plan = plan_holds(every_trunk(people), sites, measured, limits)
        plan.attrs["sizes_assumed"] = sum(not {"height_m", "mass_kg"} <= {*e} for e in people)
        plan.attrs["people"] = len(people)
    plan.attrs |= {"anatomy": anatomy.attrs["name"], "aim": limits.aim}
    return record_step(plan, plan, "plan_protocol", **limits.model_dump())


def _standard_channels() -> dict[str, Channel]:
    return parse_channels({site: site for site in STANDARD_SITES}, Path())


def _chosen(known: Mapping[str, Channel], names: Sequence[str] | None) -> dict[str, Channel]:
    if names is None:
        return dict(known)
    names = [names] if isinstance(names, str) else names
    spelt = {fold_key(name): name for name in known}
    raise_all(
        [
            InputError(f'There is no channel "{name}".', suggest(name, known))
            for name in names
            if fold_key(name) not in spelt
        ]
    )
    wanted = {spelt[fold_key(name)] for name in names}
    return {name: channel for name, channel in known.items() if name in wanted}


def _sites(channels: Mapping[str, Channel], study: Study | None) -> dict[str, Site]:
    if not channels or (study and study.has_own_muscles):
        raise InputError(
            "A protocol can be planned only for channels that drive muscles of the spine model.",
            "Name such channels under [channels], or plan for the standard sites without a study.",
            study.settings_file if study else None,
        )
    return {name: Site(each.side, each.drives) for name, each in channels.items() if each.side}
