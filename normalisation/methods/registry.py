"""Every normalisation behind one interface."""

import copy
import inspect
import json
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import xarray as xr
from pydantic import ConfigDict, model_validator

from normalisation.data.errors import InputError, suggest
from normalisation.data.factors import as_fit
from normalisation.data.history import history_of, notes_of, record_step
from normalisation.data.kinds import TRIALS
from normalisation.data.settings import Settings, fold_key
from normalisation.data.steps import takes
from normalisation.data.trials import envelope_unit
from normalisation.gain.recipe import RECIPE, anatomy_from
from normalisation.gain.settings import GainSettings
from normalisation.gain.trials import calibration_trials
from normalisation.methods import (
    extrapolated_mvc,
    gain,
    m_wave,
    mean,
    mvc,
    none,
    peak,
    reference_task,
    submaximal,
)
from normalisation.methods.amplitude_kind import of_one_kind
from normalisation.methods.checks import checked_trials, checked_user_factors, free_of_knocks
from normalisation.methods.dynamic import own_trials
from normalisation.methods.profile import method as profile
from normalisation.methods.reference import TaskSettings
from spinemodel.slices import ANATOMY

UserFit = Callable[[Sequence[xr.Dataset], dict[str, Any], xr.Dataset | None], Any]


class _Method(NamedTuple):
    """A method's `fit(trials, settings, anatomy)`, and its class of settings.

    `chooses(trials, settings)` is the fit's own choice of trials, which reads no signal.
    """

    fit: Callable[[Sequence[xr.Dataset], Any, xr.Dataset | None], xr.Dataset]
    settings: type[Settings]
    chooses: Callable[[Sequence[xr.Dataset], Any], object] = lambda trials, _: trials


_BUILT_IN = {
    "gain": _Method(gain.fit, GainSettings, lambda trials, _: calibration_trials(trials)),
    "mvc": _Method(mvc.fit, mvc.MvcSettings, mvc.maximal_trials),
    "submaximal": _Method(submaximal.fit, submaximal.SubmaximalSettings, submaximal.loaded_trials),
    "extrapolated-mvc": _Method(
        extrapolated_mvc.fit, TaskSettings, extrapolated_mvc.graded_with_maximum
    ),
    "reference-task": _Method(
        reference_task.fit,
        reference_task.ReferenceTaskSettings,
        lambda trials, _: reference_task.reference_poses(trials),
    ),
    "peak": _Method(peak.fit, TaskSettings, partial(own_trials, method="peak")),
    "mean": _Method(mean.fit, TaskSettings, partial(own_trials, method="mean")),
    "m-wave": _Method(
        m_wave.fit, m_wave.MWaveSettings, lambda trials, _: m_wave.stimulated_trials(trials)
    ),
    "profile": _Method(
        profile.fit, profile.ProfileSettings, lambda trials, _: profile.walks_of(trials)
    ),
    "none": _Method(none.fit, Settings),
}
_registered: dict[str, UserFit] = {}


class UserSettings(Settings):
    """The table of a registered method, which alone knows what keys it has."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _match_spelling(cls: type[Self], given: Any) -> Any:
        return given


def method_names() -> list[str]:
    """The names of all normalisations, those registered in this program last.

    >>> method_names()[:2]
    ['gain', 'mvc']
    """
    return [*_BUILT_IN, *_registered]


def method_name(asked: str) -> str:
    """Our spelling of a method's name."""
    names = {fold_key(name): name for name in method_names()}
    if fold_key(asked) not in names:
        raise InputError(f'There is no method "{asked}".', suggest(asked, names.values()))
    return names[fold_key(asked)]


def registered_fit(method: str) -> UserFit | None:
    """The user's own function behind a method; None for a built-in one."""
    return _registered.get(method_name(method))


def settings_class(method: str) -> type[Settings]:
    """The class that validates a method's table in study.toml."""
    name = method_name(method)
    if name in _registered:
        return UserSettings
    return _BUILT_IN[name].settings


def require_trials(trials: Sequence[xr.Dataset], method: str, settings: Settings) -> None:
    """Refuse, as the fit would, trials of the wrong kinds. They need hold no sample yet."""
    if method in _BUILT_IN:
        _BUILT_IN[method].chooses(trials, settings)


@takes(trials=TRIALS, anatomy=ANATOMY)
def fit_factors(
    trials: Sequence[xr.Dataset],
    method: str,
    settings: Settings | Mapping[str, Any] | None = None,
    anatomy: xr.Dataset | None = None,
) -> xr.Dataset:
    """Fit a normalisation to all the trials of one subject and session.

    The result holds `factor` and `status` for each channel, the method's diagnostics, and a methods
    paragraph in the attribute `description`.

    Parameters
    ----------
    trials
        The trials, as `read_visit` gives them. Each is a Dataset with `envelope(channel, time)` and
        the attribute `role`.
    method
        One of `method_names()`.
    settings
        The keys of the method's table in study.toml. Those left out are as in the trials' own
        study, or else keep their defaults.
    anatomy
        The trunk model, for a method that uses one, as `spinemodel.person_anatomy` gives it.
        None is the one that the trials were read with.

    Examples
    --------
    >>> coords = {"channel": ["VL"], "time": [0.0, 0.5, 1.0, 1.5]}
    >>> envelope = xr.DataArray([[0.0, 0.3, 0.5, 0.1]], coords, attrs={"units": "mV"})
    >>> trial = xr.Dataset({"envelope": envelope}, attrs={"role": "mvc"})
    >>> factors = fit_factors([trial], "mvc", {"window_s": 1.0})
    >>> factors["factor"].item(), factors["factor"].units, factors["status"].item()
    (250.0, '%MVC per mV', 'ok')
    """
    name = method_name(method)
    trials, converted = of_one_kind([free_of_knocks(trial) for trial in checked_trials(trials)])
    if not isinstance(settings, Settings):
        carried = json.loads(trials[0].attrs.get("settings", "{}")).get(name, {})
        stated = set(map(fold_key, settings or {}))
        table = {key: value for key, value in carried.items() if fold_key(key) not in stated}
        settings = settings_class(name).parse({**table, **(settings or {})}, place=f"[{name}]")
    if name in _registered:
        # Copies, so that a function that works in place cannot change what other methods see.
        own = [trial.copy(deep=True) for trial in trials]
        anatomy = _carried_anatomy(trials) if anatomy is None else anatomy
        returned = _registered[name](own, settings.model_dump(), copy.deepcopy(anatomy))
        factors = checked_user_factors(returned, trials, name)
    else:
        factors = _BUILT_IN[name].fit(trials, settings, anatomy)
    factors = factors.assign_attrs(method=name, envelope_units=envelope_unit(trials))
    earlier = history_of(factors) or history_of(trials[0]) or history_of(trials[0]["envelope"])
    source = xr.Dataset(
        attrs={"history": "\n".join(earlier), "notes": "\n".join([*notes_of(factors), *converted])}
    )
    return as_fit(record_step(factors, source, "fit_factors", method=name, **settings.model_dump()))


def _carried_anatomy(trials: Sequence[xr.Dataset]) -> xr.Dataset | None:
    """The spine model that the trials were read with, if any."""
    recipe = trials[0].get("unit_moment", trials[0]).attrs.get(RECIPE)
    return anatomy_from(recipe) if recipe else None


def register_method(name: str, fit: UserFit | None) -> None:
    """Add a normalisation of your own, for as long as this program runs; None removes it.

    Parameters
    ----------
    name
        The method's name, in small letters, digits and hyphens, as in "my-method". It cannot be
        that of a built-in method.
    fit
        `fit(trials, settings, anatomy)` gets all the trials of one subject and session, and the
        table `[name]` of study.toml as a dict. It returns a DataArray with a factor for each
        `channel` and the attribute `normalised_units`, or a Dataset that holds it as `factor`
        beside a `status` and any diagnostics. It raises `InputError` if the trials do not allow the
        method. None removes the method.

    Examples
    --------
    >>> def fit_median(trials, settings, anatomy):
    ...     median = xr.concat([trial["envelope"] for trial in trials], "time").median("time")
    ...     return (100 / median).assign_attrs(normalised_units="%median")
    >>> register_method("median", fit_median)
    >>> method_names()[-1]
    'median'
    >>> register_method("median", None)
    """
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise InputError(
            f'"{name}" cannot name a method.',
            'Use small letters, digits and hyphens, as in "my-method".',
        )
    if name in _BUILT_IN:
        raise InputError(f'"{name}" is a built-in method.', "Choose another name.")
    if fit is None:
        _registered.pop(name, None)
        return
    try:
        inspect.signature(fit).bind("trials", "settings", "anatomy")
    except TypeError:
        raise InputError(
            f'The method "{name}" cannot be called with three arguments.',
            "Define it as fit(trials, settings, anatomy).",
        ) from None
    _registered[name] = fit
