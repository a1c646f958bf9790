"""Every normalisation behind one interface. A method is imported when it is first used."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple, Self

import xarray as xr
from pydantic import ConfigDict, model_validator

from normalisation.data.errors import InputError, suggest
from normalisation.data.history import history_of, notes_of, record_step
from normalisation.data.settings import Settings, fold_key
from normalisation.methods.checks import checked_trials, checked_user_factors, free_of_knocks
from normalisation.methods.factors import envelope_unit

UserFit = Callable[[Sequence[xr.Dataset], dict[str, Any], xr.Dataset | None], Any]


class _Method(NamedTuple):
    """The module that holds `fit(trials, settings, anatomy)`, and its class of settings.

    The module may also hold `prepare_study(study, output, staging, execution)`, which returns the
    study with whatever the method needs from the whole cohort. With a `preset`, it holds
    `extend_trial(study, trial, recording, data)`, which adds to each trial loaded under it.
    """

    module: str
    settings: str
    preset: str | None = None


_BUILT_IN = {
    "gain": _Method("methods.gain.method", "GainSettings"),
    "mvc": _Method("methods.mvc", "MvcSettings"),
    "submaximal": _Method("methods.submaximal", "SubmaximalSettings"),
    "extrapolated-mvc": _Method("methods.extrapolated_mvc", "TaskSettings"),
    "reference-task": _Method("methods.reference_task", "ReferenceTaskSettings"),
    "peak": _Method("methods.peak", "TaskSettings"),
    "mean": _Method("methods.mean", "TaskSettings"),
    "m-wave": _Method("methods.m_wave", "MWaveSettings"),
    "profile": _Method("clinical.gait.method", "ProfileSettings", preset="gait"),
    "none": _Method("methods.none", "Settings"),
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
    return getattr(_module(name), _BUILT_IN[name].settings)


def study_preparer(method: str) -> Callable[..., Any] | None:
    """The method's `prepare_study`, if it needs something from the whole cohort."""
    name = method_name(method)
    return None if name in _registered else getattr(_module(name), "prepare_study", None)


def trial_extenders(preset: str) -> list[Callable[..., xr.Dataset]]:
    """The `extend_trial` of each method that needs more of a recording under this preset."""
    return [_module(name).extend_trial for name, each in _BUILT_IN.items() if each.preset == preset]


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
        The keys of the method's table in study.toml. Those left out keep their defaults.
    anatomy
        The trunk model, for a method that uses one, as `spinemodel.person_anatomy` gives it.
        Give the one that the trials were read with; None leaves the choice to the method.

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
    trials = [free_of_knocks(trial) for trial in checked_trials(trials)]
    if not isinstance(settings, Settings):
        settings = settings_class(name).parse(settings or {}, place=f"[{name}]")
    if name in _registered:
        # Copies, so that a function that works in place cannot change what other methods see.
        own = [trial.copy(deep=True) for trial in trials]
        returned = _registered[name](own, settings.model_dump(), anatomy)
        factors = checked_user_factors(returned, trials, name)
    else:
        factors = _module(name).fit(trials, settings, anatomy)
    factors = factors.assign_attrs(method=name, envelope_units=envelope_unit(trials))
    earlier = history_of(factors) or history_of(trials[0])
    source = xr.Dataset(
        attrs={"history": "\n".join(earlier), "notes": "\n".join(notes_of(factors))}
    )
    return record_step(factors, source, "fit_factors", method=name, **settings.model_dump())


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


def _module(name: str) -> ModuleType:
    return import_module(f"normalisation.{_BUILT_IN[name].module}")
