"""The moments at which a trigger fires: a pulse, a switch, or a force that lets go."""

import numpy as np
import xarray as xr

from normalisation.data.errors import InputError
from normalisation.data.kinds import SIGNAL
from normalisation.data.steps import takes
from normalisation.signal.rows import rows_of

_EDGE_S = 0.05  # a trigger makes most of its change within this
_LEAST_GAP_S = 0.5  # anything sooner is a contact's bounce or a cable's ringing
_TIMES_NOISE = 8
_LEAST_EDGE, _FOOT = 0.2, 0.05  # of the signal's range, and of an edge's height


@takes("trigger_s", ["trigger"], signal=SIGNAL)
def find_triggers(signal: xr.DataArray) -> np.ndarray:
    """The time in seconds at which each abrupt change of a trigger begins.

    Only changes that go the way of the first one count, so a pulse is one trigger, up or down.

    Parameters
    ----------
    signal
        One signal over `time`, such as a switch's voltage or a load cell's force.

    Examples
    --------
    >>> time = np.arange(3000) / 1000
    >>> find_triggers(xr.DataArray(5.0 * ((time >= 1.2) & (time < 1.3)), {"time": time}))
    array([1.2])
    """
    if len(rows := rows_of(signal)) > 1:
        raise InputError(f"This holds {len(rows)} signals.", "Select the one trigger.")
    values, time = rows[0], signal["time"].values
    if values.size < 2 or not np.isfinite(values).all():
        remedy = "Export it with a value in every row, or mark the triggers as events."
        raise InputError("The trigger has missing samples, which could hide its start.", remedy)
    lag = max(round(_EDGE_S * (time.size - 1) / (time[-1] - time[0])), 1)
    change = values - np.append(np.full(lag, np.median(values[:lag])), values)[: values.size]
    noise = np.median(np.abs(change)) / 0.6745
    abrupt = np.flatnonzero(
        np.abs(change) > max(_TIMES_NOISE * noise, _LEAST_EDGE * np.ptp(values))
    )
    if not abrupt.size:
        raise InputError("The trigger never fires.", "Check its column, and start_s and end_s.")
    change *= np.sign(change[abrupt[0]])
    # A recording that starts within a pulse begins with that pulse's end.
    starts_on = abs(values[0] - np.median(values)) > np.ptp(values) / 2
    if starts_on and time[abrupt[0]] - time[0] < _LEAST_GAP_S and (change[abrupt] < 0).any():
        change = -change
    rises = abrupt[change[abrupt] > 0]
    firsts = rises[np.diff(time[rises], prepend=-np.inf) > _LEAST_GAP_S]
    if not (firsts := firsts[firsts >= lag]).size:
        raise InputError("The trigger flickers, or fires only at the very start.", "Check it.")
    starts = []
    for first in firsts:
        foot = max(_FOOT * change[first : first + lag].max(), 3 * noise)
        before = np.flatnonzero(change[:first] <= foot)
        starts.append(time[before[-1] + 1 if before.size else 0])
    return np.array(starts)
