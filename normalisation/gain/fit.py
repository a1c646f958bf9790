"""One subject's gains, with all that is known of them, as a dataset (Cholewicki et al. 2011)."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from normalisation.data.factors import make_factors, with_remarks
from normalisation.data.history import notes_of, record_step
from normalisation.data.units import STRESS
from normalisation.gain.calibration import Calibration, Fit
from normalisation.gain.checks import checks_of
from normalisation.gain.evidence import Evidence
from normalisation.gain.identifiability import leave_one_out
from normalisation.gain.levels import emg_levels, stress_levels
from normalisation.gain.models import MuscleModel, Spine
from normalisation.gain.movement import fitted_tissues, has_measured_posture
from normalisation.gain.settings import GainSettings
from normalisation.gain.status import FEW_MUSCLES, OWN_BOUND, POOR_FIT, precision_of
from normalisation.gain.trials import calibration_trials, is_plain
from normalisation.gain.words.description import describe
from normalisation.gain.words.findings import gain_findings


def find_gains(
    trials: Sequence[xr.Dataset], settings: GainSettings, model: MuscleModel
) -> xr.Dataset:
    """Each channel's gain, with its status, from the trials whose role is `calibration`."""
    calibration = Calibration(calibration_trials(trials), settings, model)
    evidence = Evidence(calibration)
    found, labels, gains = evidence.fit, calibration.labels, evidence.gains
    in_stress, margins = not is_plain(calibration.trials[0]["unit_moment"]), evidence.margins()
    values = {
        "relative_margin": xr.Variable("channel", margins),
        "precision": xr.Variable("channel", precision_of(margins)),
        "delay_s": xr.Variable((), found.delay_s, {"units": "s"}),
        **_reached(found, calibration.load_unit),
        **emg_levels(trials, labels.channel),
        **(stress_levels(trials, labels.channel, gains) if in_stress else {}),
        **evidence.group_forces(),
    }
    coords: dict[str, object] = {"joint": labels.joint, "axis": labels.axis}
    if calibration.tissues:
        values["passive_factor"] = xr.Variable("tissue", found.factors[gains.size :])
        coords["tissue"] = calibration.tissues
    if evidence.trunk and evidence.by_trunk:
        unrecorded = evidence.trunk.unrecorded.reshape([len(each) for each in labels])
        values["unrecorded_moment"] = xr.Variable(labels._fields, unrecorded)
        values["data_share"] = xr.Variable("channel", evidence.trunk.data_share("force"))
    if evidence.limb:
        values |= evidence.limb.variables()
        if settings.intervals:
            values |= evidence.limb.held_out()
            coords["calibration_file"] = ("calibration_trial", calibration.files)
    elif settings.intervals and len(calibration.trials) > 1:
        values |= leave_one_out(calibration, found, evidence.without)
        coords["calibration_file"] = ("calibration_trial", calibration.files)
    checks = checks_of(calibration, evidence, values)
    values |= evidence.ratios(~(checks[POOR_FIT] | checks[FEW_MUSCLES] | checks[OWN_BOUND]))
    result = make_factors(
        xr.DataArray(gains, {"channel": labels.channel}),
        calibration.trials,
        STRESS if in_stress else calibration.load_unit,
        describe(calibration, evidence),
        gain_findings(calibration, evidence, values, checks),
    )
    values |= _in_other_forms(evidence, settings.intervals, result["factor"].attrs["units"])
    result = with_remarks(result.assign(values).assign_coords(coords), _notes(trials, calibration))
    result.attrs["settings"] = settings.model_dump_json()
    if isinstance(model, Spine):
        result.attrs["anatomy"] = model.anatomy.attrs["name"]
    return record_step(result, calibration.trials[0], "gain", **settings.model_dump())


def _in_other_forms(evidence: Evidence, intervals: bool, units: str) -> dict[str, xr.Variable]:
    """The gains' limits and joint draws, the same in newtons, and the other estimator's gains."""
    in_newtons = units.replace(STRESS, "N")
    force, force_limits = evidence.force_gains()
    is_force = units.split()[0] == "N"
    forms = {"force_gain": (evidence.gains if is_force else force, in_newtons)}
    if intervals:
        limits = evidence.limits()
        newtons = limits if is_force else force_limits
        for at, end in enumerate(("low", "high")):
            forms[f"factor_{end}"] = limits[at], units
            forms[f"force_gain_{end}"] = newtons[at], in_newtons
    if evidence.by_trunk:
        forms["paper_gain"] = (evidence.paper_gains, units)
    elif evidence.trunk:
        forms["whole_trunk_gain"] = (evidence.trunk.gains, units)
    return {
        name: xr.Variable("channel", values, {"units": unit})
        for name, (values, unit) in forms.items()
    } | {
        f"{name}_draws": xr.Variable(
            ("draw", "channel"),
            values.astype("float32"),
            {"units": in_newtons if name == "force_gain" else units},
        )
        for name, values in evidence.draws().items()
    }


def _notes(trials: Sequence[xr.Dataset], calibration: Calibration) -> Iterator[str]:
    yield from calibration.gap_notes()
    wanted = any(map(has_measured_posture, trials)) and fitted_tissues(calibration.settings)
    if wanted and not calibration.has_posture:
        yield (
            "No calibration trial has a posture, so passive tissue could not be fitted and is "
            "missing from the moments predicted in movement."
        )
    if isinstance(calibration.model, Spine):
        yield from notes_of(calibration.model.anatomy)
    if is_plain(calibration.trials[0]["unit_moment"]) and len(calibration.labels.channel) > 1:
        yield (
            "No channel drives a muscle of the spine and there is no table of unit moments, so "
            "every channel is taken to push the way of the load."
        )


def _reached(found: Fit, unit: str) -> dict[str, xr.Variable]:
    """Each term's part in the cost, and how near the gains bring the moments to the load."""
    predicted = [trial.predict(found.factors) for trial in found.trials]
    left, along, total = np.sum(
        [
            t.step_s * np.sum([(t.moment - own) ** 2, t.moment * own, t.moment**2], axis=(1, 2))
            for t, own in zip(found.trials, predicted, strict=True)
        ],
        axis=0,
    )
    extent = sum(trial.fitted().sum() * trial.duration_s for trial in found.trials)
    costs = np.array([*found.costs.values()])
    return {
        "term": xr.Variable("term", [*found.costs]),
        "cost": xr.Variable("term", costs),
        "cost_share": xr.Variable("term", np.abs(costs) / (np.abs(costs).sum() or 1)),
        "residual_rms_nm": xr.Variable((), np.sqrt(left / extent), {"units": unit}),
        "explained": xr.Variable((), 1 - left / total),
        "predicted_over_measured": xr.Variable((), along / total),
    }
