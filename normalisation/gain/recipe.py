"""A visit's spine model in a few words, so that its trials can carry it in an attribute."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

import xarray as xr

import spinemodel

RECIPE = "anatomy"  # the attribute of `unit_moment` that holds it


def recipe_of(model: str | Path = "person", name: str = "", **about: Any) -> str:
    """The "person" who is `about`, or else the "reference" man or a file, scaled to that size.

    `name` is what a report calls the file.
    """
    source = {"path": str(model.absolute()), "name": name} if isinstance(model, Path) else model
    return json.dumps({"model": source, "about": about})


def portable(recipe: str) -> str:
    """The recipe with any file named as the study names it, and so without this machine's path."""
    model, about = json.loads(recipe).values()
    source = model if isinstance(model, str) else model | {"path": model["name"]}
    return json.dumps({"model": source, "about": about})


def anatomy_from(recipe: str) -> xr.Dataset:
    """The spine model that a recipe describes."""
    model, about = json.loads(recipe).values()
    if isinstance(model, str):
        return _built_in(recipe)
    saved = spinemodel.load_anatomy(model["path"]).assign_attrs(file=model["name"])
    return spinemodel.scale_anatomy(saved, **about) if about else saved


@lru_cache(maxsize=2)
def _built_in(recipe: str) -> xr.Dataset:
    model, about = json.loads(recipe).values()
    if model == "person":
        return spinemodel.person_anatomy(**about)
    return spinemodel.scale_anatomy(spinemodel.reference_anatomy(), **about)
