"""Times with UTC offsets get a time zone under which they keep their local clock."""

import datetime
import zoneinfo
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._core import warn
from ..._numerics import Array

# Many zones share their rules; these are the names that people will recognise.
_FAMILIAR = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Australia/Sydney",
    "Pacific/Auckland",
)


def localize(times: pd.DatetimeIndex, offsets: Array) -> pd.DatetimeIndex:
    """Attach a zone to clock times, given each one's offset in minutes.

    An index has a single zone. Across a clock change no fixed offset will do, and UTC would
    move the readings near midnight to another day, so a zone with the same changes is sought.
    """
    known = times.notna()
    shifts = np.where(known, offsets, 0).astype("timedelta64[m]")
    instants = pd.DatetimeIndex(times.to_numpy() - shifts).tz_localize("UTC")
    offsets, clock, moments = offsets[known], times[known], instants[known]
    _, firsts = np.unique(offsets, return_index=True)
    if len(firsts) == 1:
        return instants.tz_convert(datetime.timezone(datetime.timedelta(minutes=offsets[0])))
    # A few rows on both sides of the changes rule out nearly every zone cheaply.
    changes = np.flatnonzero(np.diff(offsets))[:100]
    probe = np.r_[firsts, changes, changes + 1]
    for zone in _zones():
        if all(
            (moments[rows].tz_convert(zone).tz_localize(None) == clock[rows]).all()
            for rows in (probe, np.arange(len(clock)))
        ):
            return instants.tz_convert(zone)
    warn("The times have UTC offsets that fit no single time zone, so they were converted to UTC.")
    return instants


def _zones() -> Iterator[str]:
    available = {zone for zone in zoneinfo.available_timezones() if "/" in zone}
    yield from (zone for zone in _FAMILIAR if zone in available)
    yield from sorted(available.difference(_FAMILIAR))
