"""Units as people spell them, and conversion between units of one quantity."""

import math
import re
import unicodedata
from functools import lru_cache

import xarray as xr

from normalisation.data.errors import InputError

UNITLESS = "1"
STRESS = "N/cm²"
_GRAVITY = 9.80665

# Our spelling: (quantity, size in the quantity's SI unit, other spellings). Letter case never
# tells two units apart here: nobody records megavolts or nanometres.
_UNITS: dict[str, tuple[str, float, str]] = {
    "V": ("voltage", 1.0, "volt volts"),
    "mV": ("voltage", 1e-3, "milliv millivolt millivolts mvolt mvolts"),
    "µV": ("voltage", 1e-6, "uv microv microvolt microvolts uvolt uvolts mcv"),
    "s": ("time", 1.0, "sec secs second seconds"),
    "ms": ("time", 1e-3, "msec millis millisecond milliseconds"),
    "µs": ("time", 1e-6, "us usec micros microsecond microseconds"),
    "min": ("time", 60.0, "mins minute minutes"),
    "N": ("force", 1.0, "newton newtons"),
    "daN": ("force", 10.0, ""),
    "kN": ("force", 1e3, "kilonewton kilonewtons"),
    "kgf": ("force", _GRAVITY, "kp"),
    "lbf": ("force", 0.45359237 * _GRAVITY, ""),
    "Nm": ("moment", 1.0, "newtonmetre newtonmeter newtonmetres newtonmeters"),
    "Nmm": ("moment", 1e-3, ""),
    "Ncm": ("moment", 1e-2, ""),
    "kNm": ("moment", 1e3, ""),
    "kgf·m": ("moment", _GRAVITY, "kpm"),
    "lbf·ft": ("moment", 0.45359237 * _GRAVITY * 0.3048, "ftlb ftlbs ftlbf lbft"),
    "m": ("length", 1.0, "metre metres meter meters"),
    "cm": ("length", 1e-2, ""),
    "mm": ("length", 1e-3, ""),
    "rad": ("angle", 1.0, "radian radians"),
    "deg": ("angle", math.pi / 180, "degree degrees °"),
    "m/s²": ("acceleration", 1.0, "m/s/s"),
    "mm/s²": ("acceleration", 1e-3, ""),
    "g": ("acceleration", _GRAVITY, ""),
    UNITLESS: ("ratio", 1.0, "unitless dimensionless au none"),
    "%": ("ratio", 0.01, "percent %mvc"),
}


def _fold(text: str) -> str:
    return re.sub(r"[\s.·⋅*^_-]", "", unicodedata.normalize("NFKC", text).casefold())


_SPELLINGS = {
    _fold(spelling): unit
    for unit, (_, _, others) in _UNITS.items()
    for spelling in [unit, *others.split()]
}


@lru_cache(1024)
def standard_unit(text: str) -> str:
    """Our spelling of a unit; one that we do not know comes back trimmed but unchanged.

    >>> [standard_unit(text) for text in ("uV", " Volts", "N.m", "bpm")]
    ['µV', 'V', 'Nm', 'bpm']
    """
    return _SPELLINGS.get(_fold(text), text.strip())


def quantity_of(unit: str) -> str | None:
    """What a unit measures, such as "voltage" or "force"; None for one we do not know."""
    known = _UNITS.get(standard_unit(unit))
    return known[0] if known else None


def conversion(unit: str, to: str) -> float:
    """The number that turns a value in `unit` into a value in `to`.

    >>> conversion("kN", "N")
    1000.0
    """
    wanted, size, _ = _UNITS[standard_unit(to)]
    if quantity_of(unit) != wanted:
        choices = ", ".join(name for name, (quantity, _, _) in _UNITS.items() if quantity == wanted)
        cause = f'"{unit}" is not a unit of {wanted}.' if unit else "No unit is stated."
        raise InputError(cause, f"State one of: {choices}.")
    return _UNITS[standard_unit(unit)][1] / size


def with_unit(data: xr.DataArray, unit: str) -> xr.DataArray:
    """`data` labelled with one unit, in place of whatever xarray carried over."""
    return data.drop_vars("unit", errors="ignore").assign_attrs(units=unit)


def channel_units(data: xr.DataArray) -> list[str]:
    """Each channel's unit, from the `unit` coordinate or the array's one unit; "" if unstated."""
    if "unit" in data.coords:
        return [str(unit) for unit in data.coords.variables["unit"].values.ravel()]
    return [str(data.attrs.get("units", ""))] * data.sizes.get("channel", 1)


def to_unit(data: xr.DataArray, unit: str) -> xr.DataArray:
    """Convert every channel from its own unit to `unit`."""
    factors = []
    for index, own in enumerate(channel_units(data)):
        try:
            factors.append(conversion(own, unit))
        except InputError as error:
            names = data["channel"].values.ravel() if "channel" in data.coords else None
            place = None if names is None else f'channel "{names[index]}"'
            raise InputError(error.cause, error.remedy, data.attrs.get("source"), place) from None
    if any(factor != 1 for factor in factors):
        scale = xr.DataArray(factors, dims="channel") if "channel" in data.dims else factors[0]
        data = (data * scale).assign_attrs(data.attrs)
    return with_unit(data, standard_unit(unit))


def plain_unit(unit: str) -> str:
    """A unit in ASCII, for files that any program may open.

    >>> plain_unit("N/cm² per µV")
    'N/cm^2 per uV'
    """
    return unit.replace("²", "^2").replace("µ", "u").replace("·", " ")
