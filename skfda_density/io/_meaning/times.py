"""Cells become timestamps: from text, or from numbers such as 20240131 or a count since 1970."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._numerics import Array
from .._bytes.reports import report
from .._columns.spelling import WEEKDAY, is_date, is_number, shown
from .._columns.table import Cells, FileTable, as_mask, as_text, distinct, is_text
from .zones import ZONE, localize, read_offsets

_SPLIT = r"(?s)^(?P<day>[^:]*?)(?:[T ,_]+(?P<clock>\d\d?:.*))?$"
# Spellings that are rewritten as a date and then a clock: digits run together, that of Unix, and
# a point after the hour.
_REWRITINGS = {
    r"^(\d{8})[T _:](\d\d)(\d\d)": r"\1 \2:\3",
    rf"^{WEEKDAY}(\w+ +\d\d?) (\d\d:.*) (\d{{4}})$": r"\1 \3 \2",
    rf"^{WEEKDAY}": "",
    r"^(.*\d[T ,_]+\d\d?)\.(\d\d(\.\d\d|$| ))": r"\1:\2",
}
_CLOCK = (
    r"(?i)^(?:(?P<hour>[01]?\d|2[0-4])(?:[:.h](?P<minute>[0-5]\d)"
    r"(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    rf"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*\(?(?P<zone>{ZONE})\)?)?$"
)
# With every separator turned into a space.
_EITHER_WAY = ("%Y %m %d", "%Y %m", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
NOT_A_TIME = "is not a date or time. Write it like 2024-03-31 14:30:00+02:00."
_ORDERS = {"dmy": ("%d %m %Y", "%d %m %y"), "mdy": ("%m %d %Y", "%m %d %y"), "ymd": ("%y %m %d",)}
_DAY = 86_400
#: The seconds from 1970 to 1980 and to 2100. Smaller numbers are more likely an elapsed time.
_UNIX_RANGE = (3.15e8, 4.1e9)
#: The days from a spreadsheet's day 0 to 1970, and the serials of 1950 and 2100.
_SERIAL_1970, _SERIAL_RANGE = 25_569, (18_264, 73_051)


def holds_times(table: FileTable, position: int) -> bool:
    """Whether a column is mostly dates, going by its first cells."""
    column = table.columns[position]
    if not is_text(column):
        return bool(pa.types.is_timestamp(column.type) or pa.types.is_date(column.type))
    cells = table.stated(position)
    return 2 * sum(map(is_date, cells)) > len(cells) and not holds_clock(table, position)


def holds_clock(table: FileTable, position: int) -> bool:
    """Whether a column holds times of day. Of those like 18.00.00, some must be no date."""
    if pa.types.is_duration(table.columns[position].type):
        return True
    cells = table.stated(position)
    if all(re.fullmatch(r"([01]?\d|2[0-4])([-.][0-5]\d){2}([.,]\d+)?", cell) for cell in cells):
        return not all(re.match(r"0?[1-9]\d?[-.](0[1-9]|1[0-2])[-.]", cell) for cell in cells)
    return any(re.match(r"(?i)\d\d?([:h]\d\d| ?[ap]\.?m)", cell) for cell in cells)


def read_times(table: FileTable, position: int) -> pd.DatetimeIndex:
    """A column's timestamps, on the clock that they were written in."""
    cells = table.columns[position]
    if not is_text(cells) and holds_times(table, position):
        times = pd.DatetimeIndex(cells.to_pandas(date_as_object=False), copy=False)
        return times if times.unit == "us" else times.as_unit("us")
    cells = as_text(cells)
    with suppress(pa.ArrowInvalid):
        return pd.DatetimeIndex(np.asarray(cells.cast("timestamp[us]")))
    missing = table.is_missing(cells)
    with suppress(pa.ArrowInvalid):
        return pd.DatetimeIndex(np.asarray(pc.if_else(missing, None, cells).cast("timestamp[us]")))
    cells = pc.if_else(missing, "", cells)
    for pattern, replacement in _REWRITINGS.items():
        if any(re.match(pattern, cell) for cell in table.sample(position)):
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    dates, clocks = _split(cells)
    return read_clocks(table, position, _days(table, position, dates), clocks)


def read_clocks(table: FileTable, position: int, days: Any, clocks: Cells) -> pd.DatetimeIndex:
    """Timestamps from dates and the text of their times of day, which may name a zone."""
    # Clock times repeat, as days do, so each distinct one is parsed only once.
    clocks, codes = distinct(clocks)
    clocks = pc.replace_substring_regex(clocks, r"^(\d\d?)-(\d\d)-(\d\d)$", r"\1:\2:\3")
    # A span of time counts from its start.
    clocks = pc.replace_substring_regex(clocks, " [-\u2013] .*|^(\\d\\d?)[-\u2013]\\d\\d?$", r"\1")
    fields = pc.extract_regex(pc.if_else(table.is_missing(clocks), "", clocks), _CLOCK)
    if fields.null_count:
        raise table.fault(as_mask(fields.is_null())[codes].argmax(), position, NOT_A_TIME)
    times = pd.DatetimeIndex(days + _since_midnight(fields)[codes])
    zones = pc.utf8_trim(pc.struct_field(fields, "zone"), " ")
    return (
        with_zones(table, position, times, zones.take(codes)) if any(zones.to_pylist()) else times
    )


def with_zones(
    table: FileTable, position: int, times: pd.DatetimeIndex, zones: Cells
) -> pd.DatetimeIndex:
    """Local times get a time zone, from the offset or abbreviation that each is written with."""
    found, codes = distinct(zones)
    texts, known = found.to_pylist(), times.notna()
    if not known.any() or not any(texts):
        return times
    offsets = read_offsets(texts, times.max().year)[codes]
    if not (lacking := known & np.isnan(offsets)).any():
        return localize(times, offsets)
    if (codes[known] == codes[lacking.argmax()]).all():
        report(
            f"The zone {shown(texts[codes[lacking.argmax()]])} is unknown. Times keep their clock."
        )
        return times
    problem = "has no UTC offset or known time zone, though other times have one."
    raise table.fault(lacking.argmax(), position, problem)


def _split(cells: Cells) -> tuple[Cells, Cells]:
    """Each cell's date and its clock time. What cannot be split counts as a date."""
    # Padded fields put the hour at one place, where slicing is much faster than a pattern.
    colons = np.asarray(pc.find_substring(cells, ":"))[as_mask(pc.not_equal(cells, ""))]
    if len(colons) and colons.min() == colons.max() > 3:
        hour = int(colons[0]) - 2
        marks = pc.unique(pc.utf8_slice_codeunits(cells, hour - 1, hour)).to_pylist()
        if set(marks) <= {"T", " ", ""}:
            dates = pc.utf8_rtrim(pc.utf8_slice_codeunits(cells, 0, hour - 1), " ,")
            return dates, pc.utf8_slice_codeunits(cells, hour, 1000)
    parts = pc.extract_regex(cells, _SPLIT)
    dates, clocks = (pc.struct_field(parts, name) for name in ("day", "clock"))
    return pc.coalesce(dates, cells), clocks.fill_null("")


def _since_midnight(fields: Cells) -> Any:
    def number(name: str) -> Any:
        digits = pc.replace_substring(pc.struct_field(fields, name), ",", ".")
        return np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.float64()))

    hour = number("hour")
    half = np.array(pc.ascii_lower(pc.struct_field(fields, "half")).to_pylist())
    hour = np.where((half == "") | (hour > 12), hour, hour % 12 + 12 * (half == "p"))
    return as_duration(3600 * hour + 60 * number("minute") + number("second"))


def _days(table: FileTable, position: int, cells: Cells) -> Any:
    found, codes = distinct(cells)
    texts = found.to_pylist()
    written = np.array([bool(text) for text in texts])
    words = pd.Series([_spaced(text) for text in texts], dtype=object)
    given = {None: list(_ORDERS), True: ["dmy"], False: ["mdy"]}[table.request.dayfirst]
    orders = ["ymd"] if table.request.yearfirst else given
    # No locale writes the month first with points.
    if len(orders) > 1 and any(re.fullmatch(r"\d\d?\.\d\d?\.\d+", text) for text in texts[:2]):
        orders = ["dmy"]
    readings = [_parsed(words, *_EITHER_WAY, *_ORDERS[order]) for order in orders]
    best = min(readings, key=lambda days: np.isnat(days).sum())
    if (bad := np.isnat(best) & written).any():
        problem = NOT_A_TIME
        if is_date(texts[bad.argmax()]):
            problem = "is not a valid date in the order of the others, or in the one given."
        elif is_number(texts[bad.argmax()]):
            problem = "is a number, not a date or a count since 1900 or 1970. Format it as a date."
        raise table.fault(bad[codes].argmax(), position, problem)
    for alternative in readings:
        differs = (alternative != best) & written
        if differs.any() and not np.isnat(alternative[written]).any():
            one, other = (str(days[differs.argmax()])[:10] for days in (best, alternative))
            problem = f"may be {one} or {other}. Set `dayfirst` or `yearfirst`."
            raise table.fault(differs[codes].argmax(), position, problem, "dayfirst", "yearfirst")
    return best[codes]


def _spaced(text: str) -> str:
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        return " ".join(compact.groups())
    # A decimal number such as 2024.5 is no year and month.
    return "?" if re.fullmatch(r"\d+[.,]\d+", text) else re.sub(r"[-/., ]+", " ", text)


def _parsed(words: "pd.Series[Any]", *formats: str) -> Any:
    """Each date under the first format that fits it, or NaT."""
    days = np.full(len(words), "NaT", dtype="datetime64[us]")
    # pandas would read "now" and "today" under any format.
    dated = words.str.contains(r"\d").to_numpy(dtype=bool)
    for layout in formats:
        if (left := np.isnat(days) & dated).any():
            days[left] = pd.to_datetime(words[left], format=layout, errors="coerce").to_numpy()
    return days


def as_duration(seconds: Array) -> Any:
    """Seconds as NumPy's time differences, with NaT for NaN."""
    return np.rint(seconds * 1e6).astype("timedelta64[us]")


def read_counts(table: FileTable, position: int, values: Array) -> Any:
    """The times that a column of numbers stands for, or None if it fits no known count."""
    known = values[~np.isnan(values)]
    if not len(known):
        return None
    low, high = known.min(), known.max()
    # From 20240131 to 20240131235959.
    for scale in (1, 1e2, 1e4, 1e6):
        if 18e6 * scale < low <= high < 21e6 * scale and (known == np.rint(known)).all():
            date, clock = np.divmod(values, scale)
            times = from_parts(date // 10_000, date // 100 % 100, date % 100)
            times = times + as_duration(_from_digits(clock * 1e6 / scale))
            if scale == 1 or 2 * np.isnat(times).sum() < len(known):
                return times
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_RANGE[0] < low / per_second <= high / per_second < _UNIX_RANGE[1]:
            return np.datetime64(0, "us") + as_duration(values / per_second)
    if _SERIAL_RANGE[0] <= low <= high < _SERIAL_RANGE[1]:
        times = np.datetime64(0, "us") + as_duration(_from_days(values) - _SERIAL_1970 * _DAY)
        name, first = shown(table.names[position]), str(np.nanmin(times))[:10]
        report(f"The column {name} was read as a spreadsheet's count of days, from {first} on.")
        return times
    return None


def _from_days(days: Array) -> Array:
    """Days as seconds, rounded to whole minutes or seconds if their decimals allow no finer."""
    known = days[~np.isnan(days)]
    decimals = next((n for n in range(9) if (np.abs(known.round(n) - known) < 1e-10).all()), 9)
    slack = 0.51 * _DAY / 10**decimals
    fitting = (s for s in (60, 1) if (abs((known * _DAY + s / 2) % s - s / 2) <= slack).all())
    step = next(fitting, 1e-3)
    return np.rint(days * _DAY / step) * step


def from_parts(year: Array, month: Array | None, day: Array) -> Any:
    """Dates, with NaT where there is none such. Without a month, the day is that of the year."""
    # Two digits are read as strptime reads them.
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    months = np.ones_like(year) if month is None else month
    valid = (year > 1000) & (year < 2262) & np.isin(months, range(1, 13)) & (day >= 1) & (day < 367)
    valid &= year == np.rint(year)
    first = np.where(valid, 12 * (year - 1970) + months - 1, np.nan).astype("datetime64[M]")
    dates = first + as_duration(_from_days(np.where(valid, day - 1, np.nan)))
    unit = "datetime64[Y]" if month is None else "datetime64[M]"
    return np.where(dates.astype(unit) == first.astype(unit), dates, np.datetime64("NaT", "us"))


def read_clock(values: Array, name: str, n_digits: int) -> Array:
    """The seconds since midnight, with NaN where a number is no time of day.

    Args:
        values: Hours, digits such as 930 or 093000, or fractions of a day.
        name: The column's, in lower case.
        n_digits: How many the longest cell has, which tells 0015 from 15.
    """
    top = pd.Series(values).max()
    whole = not (values[np.isfinite(values)] % 1).any()
    values = np.where((values >= 0) & np.isfinite(values), values, np.nan)
    if not whole:
        if name.startswith("h"):
            return _from_days(np.where(values <= 24, values / 24, np.nan))
        return _from_days(np.where(values <= 1, values, np.nan))
    if top > 2400 or n_digits > 4 or "ss" in name:
        return _from_digits(values)
    return _from_digits(values * (100 if n_digits > 2 or top > 24 or "mm" in name else 10_000))


def _from_digits(digits: Array) -> Array:
    """The seconds since midnight of numbers written as hhmmss, or NaN if they are no time."""
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    valid = (digits <= 240_000) & (minutes < 60) & (seconds < 60)
    return np.where(valid, 3600 * hours + 60 * minutes + seconds, np.nan)
