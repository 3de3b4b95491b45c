"""Which columns hold a table's time: one, or a date, a clock and a zone, or each part apart."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._core import ArgumentError
from .._bytes.reports import report
from .._columns.spelling import MONTH, Row, is_date, is_number, listed, shown, words_of
from .._columns.table import FileTable, as_text
from .numbers import holds_numbers, read_numbers
from .times import (
    NOT_A_TIME,
    as_duration,
    from_parts,
    holds_clock,
    holds_times,
    read_clock,
    read_clocks,
    read_counts,
    read_times,
    with_zones,
)

# A name may go on with a unit or format in brackets, or with its zone.
_ROLES = {
    "year": r"y{1,4}|yr|year|jahr|ann[ée]e|a[ñn]n?o|jaar",
    "month": r"mm?|mo|mon|mth|month|monat|mois|m[eê]se?|maand",
    "doy": r"doy|ddd|jd|[jy] ?day|day ?of ?(the )?year|jul(ian)? ?(day|date)?|year ?day",
    "day": r"dd?|dy|day|day ?of ?month|tag|jour|d[ií]a|giorno|dag",
    "clock": (
        r"hh?|hr|hours?( ?ending| ?beginning)?|stunde|uur|hh ?mm( ?ss)?|hr ?mi?n|hour ?min(ute)?"
        r"|clock|time ?of ?day|(local |utc )?time|zeit|uhrzeit|heure|h?ora(rio)?|tijd"
    ),
    "minute": r"mm?|mi|mn|min|minut[eo]?s?",
    "second": r"ss?|sec|seconds?|sekunde",
    "zone": r"tz( \w+)?|(time ?)?zone|zeitzone|utc ?offset",
}
_TIME_WORDS = re.compile(
    r"time|date|datum|zeit|fecha|epoch|unix|stamp|yyyy|tijd|\b(ts|t|dt|utc|when|day)\b"
)
_SPAN_OF_HOURS = r"\d\d? ?[-\u2013] ?\d\d?"
#: So many rows show whether a date has several times of day.
_HEAD = 10_000


class TimeColumns(NamedTuple):
    """The positions of the columns that together give the time.

    ``date`` is one, or the year, month and day. Beside one, such parts are ``spare``.
    """

    date: tuple[int, ...]
    clock: tuple[int, ...] = ()
    zone: tuple[int, ...] = ()
    spare: tuple[int, ...] = ()

    @property
    def used(self) -> tuple[int, ...]:
        """The positions of all columns that are part of the time."""
        return self.date + self.clock + self.zone + self.spare


def _has_role(name: str, role: str) -> bool:
    bare = words_of(re.split(r"[(\[,]", name)[0])
    return bool(
        re.fullmatch(rf"({_ROLES[role]})( (utc|gmt|l?[a-z]?[sd]t|local).*| h+ ?m.*)?", bare)
    )


def may_hold_time(name: str, cells: Row) -> bool:
    """Whether a column could be part of the time, going by its name and first cells."""
    named = _TIME_WORDS.search(words_of(name)) or any(_has_role(name, role) for role in _ROLES)
    return bool(named) or any(":" in cell or is_date(cell) for cell in cells)


def find_time(table: FileTable, given: int | None, taken: Collection[int]) -> TimeColumns:
    """The columns of the time, around the one that is ``given``, and none that is ``taken``."""
    free = [k for k in range(len(table.names)) if k not in taken or k == given]

    def with_role(role: str, words: str = "(?!)") -> list[int]:
        """The columns that are named for a part of the time, and hold numbers or such words."""
        fits = re.compile(words, re.IGNORECASE).fullmatch
        named = [k for k in free if _has_role(table.names[k], role)]
        return [k for k in named if holds_numbers(table, k, lambda c: is_number(c) or fits(c))]

    year, doy, day = map(with_role, ("year", "doy", "day"))
    month = with_role("month", MONTH)
    # MM is the month, unless it follows the hour.
    month = [k for k in month if k - 1 not in with_role("clock")]
    rest = [*month[:1], *day[:1]] if month and day else (doy or day)[:1]
    parts = (year[0], *rest) if year and rest else ()
    if given is not None and given not in parts and not holds_clock(table, given):
        date: tuple[int, ...] = (given,)
    else:
        date = parts if given in parts else _only_date(table, free, parts, given)
    clocks = [k for k in free if _has_role(table.names[k], "clock") and holds_clock(table, k)]
    clocks = [k for k in clocks + with_role("clock", _SPAN_OF_HOURS) if k not in date]
    if given is not None and given not in date:
        clocks = [given]
    clocks = clocks or _unnamed_clock(table, date, free)
    clock = sorted(clocks, key=lambda k: abs(k - date[-1] - 0.25))[:1]
    for role in ("minute", "second") if clock and holds_numbers(table, clock[0]) else ():
        clock += [k for k in with_role(role) if k == clock[-1] + 1]
    zones = [k for k in free if _has_role(table.names[k], "zone") and not holds_numbers(table, k)]
    # A column that is called just "zone" may also hold parts of a building.
    zones = [
        k
        for k in zones
        if words_of(table.names[k]) != "zone"
        or all(re.fullmatch(r"[A-Z]{2,3}T|UTC", cell) for cell in table.sample(k))
    ]
    return TimeColumns(date, tuple(clock), tuple(zones[:1]), parts)


def _unnamed_clock(table: FileTable, date: tuple[int, ...], free: list[int]) -> list[int]:
    """The column beside the date, under any name, if it has times of day that vary in a date."""
    beside = [k for k in (date[-1] + 1, date[0] - 1) if k in free and holds_clock(table, k)]
    for k in () if re.search(r"[1-9]:|:\d?[1-9]", " ".join(table.sample(date[0]))) else beside:
        head = pd.DataFrame({n: as_text(table.columns[n][:_HEAD]).to_pylist() for n in (*date, k)})
        if len(head.drop_duplicates()) >= 2 * len(head.drop_duplicates(list(date))):
            report(f"The column {shown(table.names[k])} was read as the time of day.")
            return [k]
    return []


def _only_date(
    table: FileTable, free: list[int], parts: tuple[int, ...], given: int | None
) -> tuple[int, ...]:
    found = [k for k in free if holds_times(table, k)]
    if not found and parts:
        return parts
    named = [k for k in free if _TIME_WORDS.search(words_of(table.names[k]))]
    named = [] if found else [k for k in named if holds_numbers(table, k)]
    found += [k for k in named if read_counts(table, k, read_numbers(table, [k])[0]) is not None]
    if not found and given is not None:
        return (given,)
    if not found:
        problem = f"No column holds dates or times; the columns are {listed(table.names)}."
        raise ArgumentError(f"{problem} Set `time`, or count windows in rows.", "time")
    # The bounds of a query, or the time of an export, seldom change from row to row.
    counts = [len(table.sample(k)) if len(found) > 1 else 1 for k in found]
    found = [k for k, count in zip(found, counts, strict=True) if 2 * count >= max(counts)]
    if len(found) > 1:
        names = listed([table.names[k] for k in found])
        raise ArgumentError(f"Several columns hold dates: {names}. Set `time` to one.", "time")
    return (found[0],)


def read_timestamps(table: FileTable, columns: TimeColumns) -> pd.DatetimeIndex:
    """The time of each row. A clock and a zone complete only what lacks them."""
    times = _dates(table, columns.date)
    # The first few settle it for most files, which saves a pass over millions.
    if times.tz is None and all(part.normalize().equals(part) for part in (times[:100], times)):
        others = [k for k in range(len(table.names)) if k not in columns.date]
        if columns.clock:
            if 2 * np.count_nonzero(times.isna()) > len(
                times
            ):  # A date is written only where it changes.
                dated = times.to_series().ffill().where(table.filled(columns.clock))
                times = pd.DatetimeIndex(dated)
            times = _with_clock(table, times, columns.clock)
        elif clocks := listed([table.names[k] for k in others if holds_clock(table, k)]):
            report(f"The dates have no time of day. To add it, set `time` to {clocks}.", "time")
    if times.tz is None and columns.zone:
        times = with_zones(table, columns.zone[0], times, as_text(table.columns[columns.zone[0]]))
    return times.rename(table.names[columns.date[0]] if len(columns.date) == 1 else "time")


def _dates(table: FileTable, positions: tuple[int, ...]) -> pd.DatetimeIndex:
    if len(positions) == 1 and (
        holds_times(table, positions[0]) or not holds_numbers(table, positions[0])
    ):
        return read_times(table, positions[0])
    if len(positions) > 2 and not holds_numbers(table, positions[1]):  # The month has its name.
        texts = pc.binary_join_element_wise(
            *(as_text(table.columns[k]) for k in positions[::-1]), " "
        )
        return read_times(table.with_columns({positions[1]: texts}), positions[1])
    values = read_numbers(table, positions)
    if len(positions) > 1:
        dates = from_parts(values[0], values[1] if len(values) > 2 else None, values[-1])
    elif (dates := read_counts(table, positions[0], values[0])) is None:
        return read_times(table, positions[0])
    if (bad := np.isnat(dates) & ~np.isnan(values).any(axis=0)).any():
        names = listed([table.names[k] for k in positions])
        raise table.fault(bad.argmax(), positions[-1], f"gives no valid date from {names}.")
    return pd.DatetimeIndex(dates)


def _has_minutes(cells: Row) -> bool:
    """Whether numbers such as 18.30 are hours and minutes. Decimal hours have .50 or .75."""
    if not all(re.fullmatch(r"\d\d?\.[0-5]\d", cell) for cell in cells):
        return False
    return any(float(c) > 1 for c in cells) and any(c[-2:] not in ("00", "50") for c in cells)


def _with_clock(
    table: FileTable, days: pd.DatetimeIndex, columns: tuple[int, ...]
) -> pd.DatetimeIndex:
    if pa.types.is_duration((cells := table.columns[columns[0]]).type):
        return pd.DatetimeIndex(days.to_numpy() + np.asarray(cells).astype("timedelta64[us]"))
    cells = as_text(cells)
    if not holds_numbers(table, columns[0]) or _has_minutes(table.stated(columns[0])):
        return read_clocks(table, columns[0], days.to_numpy(), cells)
    values = read_numbers(table, columns)
    if len(columns) > 1:
        limits = np.array([24, 59.99999, 60])[: len(columns), None]
        seconds = [3600, 60, 1][: len(columns)] @ np.where(abs(values) <= limits, values, np.nan)
    else:
        n_digits = pc.max(pc.utf8_length(pc.replace_substring_regex(cells, r"\D.*", ""))).as_py()
        seconds = read_clock(values[0], words_of(table.names[columns[0]]), n_digits)
    if (bad := np.isnan(seconds) & ~np.isnan(values).any(axis=0)).any():
        if 2 * bad.sum() <= len(bad):
            raise table.fault(bad.argmax(), columns[0], NOT_A_TIME)
        report(f"The column {shown(table.names[columns[0]])} is no time of day, and was not used.")
        return days
    return pd.DatetimeIndex(days.to_numpy() + as_duration(seconds))
