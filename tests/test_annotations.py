"""A user's type checker allows every sweep that a public function allows."""

import inspect
from collections.abc import Sequence
from typing import get_args, get_origin, get_type_hints

import xarray as xr

import spinegain as sg
from spinemodel.slices import SETTING


def swept_arguments(function):
    """Those that `over_slices` was told may be a list."""
    while hasattr(function, "__wrapped__"):
        enclosed = inspect.getclosurevars(function).nonlocals
        kinds = enclosed.get("kinds", {})
        yield from (name for name, kind in kinds.items() if kind.checked is SETTING.checked)
        function = enclosed.get("carrying", function.__wrapped__)


def test_an_argument_that_sweeps_is_annotated_with_lists_and_arrays():
    functions = filter(inspect.isfunction, (getattr(sg, name) for name in sg.__all__))
    swept = [(each, name) for each in functions for name in swept_arguments(each)]
    assert {(sg.person_anatomy, "sex"), (sg.make_trial, "load_kg")} <= set(swept)
    for function, name in swept:
        if hint := get_type_hints(function).get(name):  # else it is among the further keywords
            allowed = {get_origin(each) or each for each in get_args(hint)}
            assert {Sequence, xr.DataArray} <= allowed, (function.__name__, name)
