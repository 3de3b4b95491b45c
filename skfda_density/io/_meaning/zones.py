"""Times with UTC offsets or zone abbreviations get a zone under which they keep their clock."""

import datetime
import re
import zoneinfo
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..._numerics import Array
from .._bytes.reports import report

#: An abbreviation, an offset, or both.
ZONE = r"(?:[a-z]{1,5})? ?(?:[-+][01]?\d(?::?[0-5]\d)?)?"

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
    "Asia/Kolkata",
)
_SYNONYMS = {"Z": "UTC", "UT": "UTC", "GMT": "UTC", "MEZ": "CET", "MESZ": "CEST"}
#: China and America share the one; India, Ireland and Israel the other.
_SHARED = ("CST", "IST")


def read_offsets(texts: Sequence[str], year: int) -> Array:
    """The minutes by which each zone is ahead of UTC, or NaN if it is empty or unknown."""
    offsets, names = np.full(len(texts), np.nan), {}
    for k, text in enumerate(texts):
        if written := re.fullmatch(r"(?i)(?:utc|gmt|z)? ?([-+])(\d\d?):?(\d\d)?", text):
            offsets[k] = int(written[1] + "1") * (60 * int(written[2]) + int(written[3] or 0))
        elif text:
            names[k] = _SYNONYMS.get(text.upper(), text.upper())
    wanted = set(names.values()) - {"UTC"}
    known = {"UTC": 0.0} | (_abbreviations(wanted, year) if wanted else {})
    if len(wanted) == 1 and (name := min(wanted)) in _SHARED and name in known:
        report(f"Of the zones called {name}, that at UTC{known[name] / 60:+g} was taken.")
    offsets[list(names)] = [known.get(name, np.nan) for name in names.values()]
    return offsets


def _abbreviations(wanted: set[str], year: int) -> dict[str, float]:
    """The minutes of each abbreviation: in a zone that uses all, or else the first that uses it."""
    known: dict[str, float] = {}
    for zone in map(zoneinfo.ZoneInfo, _zones()):
        seasons = [datetime.datetime(year, month, 15, tzinfo=zone) for month in (1, 7)]
        own = {t.strftime("%Z"): (t.utcoffset() or datetime.timedelta()) for t in seasons}
        minutes = {name: offset.total_seconds() / 60 for name, offset in own.items()}
        if wanted <= own.keys():
            return minutes
        known = minutes | known
    return known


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
    report("The times have UTC offsets that fit no single zone, so they were converted to UTC.")
    return instants


def in_one_zone(parts: Sequence[pd.DatetimeIndex]) -> list[pd.DatetimeIndex]:
    """The times of several tables, such as a winter's and a summer's, in a zone that fits all."""
    if len({str(times.tz) for times in parts}) == 1:
        return list(parts)
    if any(times.tz is None for times in parts):
        raise ValueError("Some of the tables give a time zone and others none. Read them apart.")
    clock = np.concatenate([times.tz_localize(None) for times in parts])
    universal = np.concatenate([times.tz_convert(None) for times in parts])
    zone = localize(pd.DatetimeIndex(clock), (clock - universal) / np.timedelta64(1, "m")).tz
    return [times.tz_convert(zone) for times in parts]


def _zones() -> Iterator[str]:
    available = {zone for zone in zoneinfo.available_timezones() if "/" in zone}
    yield from (zone for zone in _FAMILIAR if zone in available)
    yield from sorted(available.difference(_FAMILIAR))
