"""Which columns are EMG channels, and which muscles each one stands for."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from normalisation.data.errors import InputError, Place, raise_all, suggest
from normalisation.data.recording import channel_names, find_channel
from normalisation.data.settings import fold_key
from normalisation.data.units import quantity_of
from normalisation.study.channel_names import SIDE_WORDS, meaning_of, words_of
from normalisation.study.model_names import model_meaning
from normalisation.study.schema import Channel
from spinemodel import MUSCLES, STANDARD_SITES


def parse_channels(
    table: Mapping[str, Any], path: Path, in_limb: bool = False
) -> dict[str, Channel]:
    """The `[channels]` table by channel name, with every entry's column and muscle filled in.

    The muscles of a limb are those of each person's model, and are checked when that is read.
    """
    channels: dict[str, Channel] = {}
    faults = []
    for key, entry in table.items():
        place = Place(table="channels", key=(key,))
        try:
            parse = _limb_entry if in_limb and isinstance(entry, dict) else _parse_entry
            name, channel = parse(key.strip(), entry, path, place)
        except InputError as error:
            faults.append(error)
            continue
        if name in channels:
            cause = f'Columns "{channels[name].column}" and "{key}" are both {name}.'
            faults.append(InputError(cause, "Give each column its own name.", path, place))
        elif any(fold_key(other.column) == fold_key(channel.column) for other in channels.values()):
            cause = f'Column "{channel.column}" is used for two channels.'
            faults.append(InputError(cause, "Give each channel its own column.", path, place))
        channels[name] = channel
    raise_all(faults)
    return channels


def discover_channels(recording: xr.DataTree) -> dict[str, Channel]:
    """For a study without `[channels]`: the standard sites, or else everything in volts."""
    source = recording.attrs.get("source")
    if twice := [site for site in STANDARD_SITES if find_channel(recording, f"{site} #1")]:
        raise InputError(
            f"More than one column is named {', '.join(twice)}.",
            f'Rename the others, or choose one under [channels], as in "{twice[0]} #1".',
            source,
        )
    if sites := [site for site in STANDARD_SITES if find_channel(recording, site)]:
        partners = [{"R": "L", "L": "R"}[site[0]] + site[1:] for site in sites]
        if lacking := [site for site in partners if site not in sites]:
            raise InputError(
                f"There is no channel {', '.join(lacking)}, although the other side has one.",
                "Correct the column's name, or list the channels under [channels] in study.toml.",
                source,
            )
        return {site: _standard_site(site, site) for site in sites}
    require_one_sheet(recording)
    units = channel_names(recording)
    if voltages := [name for name, unit in units.items() if quantity_of(unit) == "voltage"]:
        return {name: Channel(column=name, muscle=name) for name in voltages}
    raise InputError(
        f"None of the columns ({', '.join(list(units)[:12])}) is a standard site or in volts.",
        "List the EMG columns under [channels] in study.toml.",
        source,
    )


def require_one_sheet(recording: xr.DataTree) -> None:
    """Refuse a file whose sheets or blocks repeat their channels, and so are separate trials."""
    sheets = recording.attrs.get("sheets", "").splitlines()
    if any(name.startswith(f"{sheet}: ") for name in channel_names(recording) for sheet in sheets):
        raise InputError(
            f"The file holds several recordings: {', '.join(sheets)}.",
            'Name this trial\'s in a column "sheet" of trials.csv.',
            recording.attrs.get("source"),
        )


def label_channels(data: xr.DataArray, channels: Mapping[str, Channel]) -> xr.DataArray:
    """`data` with each channel's `side`, `muscle` and `drives` as coordinates."""
    used = [channels[name] for name in data["channel"].values]
    return data.assign_coords(
        side=("channel", [channel.side or "" for channel in used]),
        muscle=("channel", [channel.muscle or "" for channel in used]),
        drives=("channel", ["+".join(channel.drives) for channel in used]),
    )


def _parse_entry(key: str, entry: Any, path: Path, place: Place) -> tuple[str, Channel]:
    if not isinstance(entry, dict):
        site = str(entry).strip().upper()
        if site in STANDARD_SITES:
            return site, _standard_site(site, key)
        name = str(entry).strip()
        side, _, _, muscle = meaning_of(name, [f"R{name[1:]}"] * site.startswith("L"))
        # A few letters after R or L that name no muscle are a slip in a standard site.
        if not (isinstance(entry, str) and name) or (
            re.fullmatch("[RL][A-Z]{1,3}", site) and not _is_limb(site)
        ):
            remedy = suggest(site, STANDARD_SITES) + ' For another, write { side = "right", ... }.'
            raise InputError(f'"{entry}" is not a standard site.', remedy, path, place)
        words = [word for word in words_of(name) if word not in SIDE_WORDS]
        named = {"column": key, "side": side or None, "muscle": muscle or "_".join(words) or name}
        return name, Channel.parse(named, path, place)
    channel = Channel.parse(entry, path, place)
    drives = tuple(sorted({fold_key(muscle) for muscle in channel.drives}))
    raise_all(
        [
            InputError(f'The spine model has no "{muscle}".', suggest(muscle, MUSCLES), path, place)
            for muscle in drives
            if muscle not in MUSCLES
        ]
    )
    if drives and channel.side is None:
        raise InputError("This channel has no side.", 'Add side = "right" or "left".', path, place)
    muscle = fold_key(channel.muscle) if channel.muscle else "+".join(drives) or key
    filled = {"column": channel.column or key, "muscle": muscle, "drives": drives}
    return key, channel.model_copy(update=filled)


def _limb_entry(key: str, entry: Any, path: Path, place: Place) -> tuple[str, Channel]:
    """The side and the muscle's everyday name follow from what the channel drives."""
    channel = Channel.parse(entry, path, place)
    meanings = [model_meaning(name) for name in channel.drives]
    sides, muscles = {each.side for each in meanings}, {each.muscle for each in meanings}
    side = sides.pop() if len(sides) == 1 else ""
    if side and channel.side not in (None, side):
        cause = f"This channel is on the {channel.side}, but it drives muscles on the {side}."
        raise InputError(cause, "Correct its side or its drives.", path, place)
    named = model_meaning(key).muscle or meaning_of(key).muscle  # the one under the electrode
    named = "+".join(sorted(muscles)) if all(muscles) and named not in muscles else named
    muscle = fold_key(channel.muscle) if channel.muscle else named or key
    filled = {
        "column": channel.column or key,
        "muscle": muscle,
        "side": channel.side or side or None,
    }
    return key, channel.model_copy(update=filled)


def _is_limb(name: str) -> bool:
    return bool(meaning_of(name, [f"R{name[1:]}"]).muscle)


def _standard_site(name: str, column: str) -> Channel:
    site = STANDARD_SITES[name]
    drives = tuple(sorted(site.muscles))
    return Channel(column=column, side=site.side, muscle="+".join(drives), drives=drives)
