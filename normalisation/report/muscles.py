"""Channels by the names of their muscles, for tables that hold only their codes."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import h5py
import pandas as pd
import xarray as xr

from normalisation.gain.names import Names, channel_label, muscle_words, spoken
from normalisation.study.schema import Channel
from spinemodel import STANDARD_SITES


def channel_sites(
    channels: Mapping[str, Channel], names: Iterable[str]
) -> dict[str, tuple[str, str]]:
    """The side and muscle of each name, by a study's `channels`.

    A study that lists none has the standard sites, or else channels that name no muscle.
    """
    sites: dict[str, tuple[str, str]] = {}
    for name in map(str, names):
        if own := channels.get(name):
            sites[name] = own.side or "", spoken(own.muscle or name)
        elif not channels and (site := STANDARD_SITES.get(name)):
            sites[name] = site.side, muscle_words(site.muscles)
        else:
            sites[name] = "", ""
    return sites


def channel_labels(channels: Mapping[str, Channel], names: Iterable[str]) -> dict[str, str]:
    """Each name as a heading, as in "Left soleus (LSOL)"."""
    sites = channel_sites(channels, dict.fromkeys(names))
    return {name: channel_label(name, *site) for name, site in sites.items()}


def labels_of(data: xr.Dataset) -> dict[str, str]:
    """Each channel of `data` as a heading, by its coordinates or else by the standard sites."""
    if "muscle" in data.coords and data["muscle"].dims == ("channel",):
        return Names(data).labels()
    return channel_labels({}, data["channel"].values)


def labels_beside(table: Path, names: Iterable[str]) -> dict[str, str]:
    """The headings of a saved table's channels, if they are standard sites or in its run's results.

    Names only help the reader, so a table that lies alone keeps its codes.
    """
    if (wanted := set(names)) <= set(STANDARD_SITES):
        return channel_labels({}, wanted)
    try:
        with h5py.File(table.with_name("results.nc")) as results:
            factors = next(iter(results["visits"].values()))["factors"]
            rows = [factors[key].asstr()[:].tolist() for key in ("channel", "side", "muscle")]
    except (OSError, KeyError, StopIteration):
        return {}
    return {
        name: channel_label(name, side, spoken(muscle))
        for name, side, muscle in zip(*rows, strict=True)
    }


def in_sentence(label: str) -> str:
    """A heading of `channel_labels`, as it reads inside a sentence.

    >>> in_sentence("Left soleus (LSOL)"), in_sentence("EMG 3")
    ('the left soleus (LSOL)', 'EMG 3')
    """
    return f"the {label[0].lower()}{label[1:]}" if label.startswith(("Left ", "Right ")) else label


def by_muscle(table: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """A table for reading, with a column Muscle in place of any column Channel."""
    if "Channel" not in table:
        return table
    named = table.assign(Channel=[labels.get(name, name) for name in table["Channel"].tolist()])
    return named.rename(columns={"Channel": "Muscle"})
