"""Columns of text become timestamps."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._cells.text import MISSING_NUMBER, is_date, is_number
from .._table.table import Column, Table, as_mask, distinct, is_missing, is_text
from .zones import localize

_SPLIT = r"(?s)^(?P<day>[^:]*?)(?:[T ,]+(?P<clock>\d\d?:.*))?$"
_CLOCK = (
    r"(?i)^(?:(?P<hour>[01]?\d|2[0-4]):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?P<utc>z|utc|gmt)?"
    r"(?:(?P<sign>[-+])(?P<hours>[01]\d):?(?P<minutes>[0-5]\d)?)?)?$"
)
# With every separator turned into a space.
_EITHER_WAY = ("%Y %m %d", "%Y %m", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_NOT_A_TIME = "is not a date or time. Write it like 2024-03-31 14:30:00+02:00."


def holds_times(table: Table, position: int) -> bool:
    """Whether a column is mostly dates, going by its first cells."""
    column = table.columns[position]
    if not is_text(column):
        return bool(pa.types.is_timestamp(column.type) or pa.types.is_date(column.type))
    cells = [cell for cell in table.sample(position) if cell.lower() not in MISSING_NUMBER]
    return 2 * sum(map(is_date, cells)) > len(cells)


def read_times(table: Table, position: int, dayfirst: bool | None) -> pd.DatetimeIndex:
    """A column's timestamps, on the clock that they were written in."""
    cells = table.columns[position]
    if not is_text(cells):
        if holds_times(table, position):
            return pd.DatetimeIndex(cells.to_pandas()).as_unit("us")
        with suppress(pa.ArrowException):
            cells = cells.cast(pa.string()).fill_null("")
        if not is_text(cells):
            raise table.fault(0, position, _NOT_A_TIME)
    missing = is_missing(cells)
    with suppress(pa.ArrowInvalid):
        return pd.DatetimeIndex(np.asarray(pc.if_else(missing, None, cells).cast("timestamp[us]")))

    # Days and clock times repeat, so each distinct one is parsed only once.
    dates, clocks = _split(pc.if_else(missing, "", cells))
    days = _days(table, position, dates, dayfirst)
    clocks, codes = distinct(clocks)
    fields = pc.extract_regex(clocks, _CLOCK)
    if fields.null_count:
        raise table.fault(as_mask(fields.is_null())[codes].argmax(), position, _NOT_A_TIME)
    elapsed, offsets = (values[codes] for values in _clock(fields))
    times = pd.DatetimeIndex(days + elapsed)
    known, zoned = times.notna(), ~np.isnan(offsets)
    if not zoned.any():
        return times
    if (known & ~zoned).any():
        problem = "has no UTC offset, though other times have one."
        raise table.fault((known & ~zoned).argmax(), position, problem)
    return localize(times, offsets)


def _split(cells: Column) -> tuple[Column, Column]:
    """Each cell's date and its clock time. What cannot be split counts as a date."""
    # Padded fields put the hour at one place, where slicing is much faster than a pattern.
    colons = np.asarray(pc.find_substring(cells, ":"))[as_mask(pc.not_equal(cells, ""))]
    if len(colons) and colons.min() == colons.max() > 3:
        hour = int(colons[0]) - 2
        if set(pc.unique(pc.utf8_slice_codeunits(cells, hour - 1, hour)).to_pylist()) <= {
            *"T ",
            "",
        }:
            dates = pc.utf8_rtrim(pc.utf8_slice_codeunits(cells, 0, hour - 1), " ,")
            return dates, pc.utf8_slice_codeunits(cells, hour, 1000)
    parts = pc.extract_regex(cells, _SPLIT)
    dates, clocks = (pc.struct_field(parts, name) for name in ("day", "clock"))
    return pc.coalesce(dates, cells), clocks.fill_null("")


def _clock(fields: Column) -> tuple[Any, Any]:
    """The time since midnight, and the UTC offset in minutes or NaN."""

    def text(name: str) -> Any:
        return np.array(pc.ascii_lower(pc.struct_field(fields, name)).to_pylist())

    def number(name: str) -> Any:
        digits = pc.replace_substring(pc.struct_field(fields, name), ",", ".")
        return np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.float64()))

    hour, half, sign = number("hour"), text("half"), text("sign")
    hour = np.where((half == "") | (hour > 12), hour, hour % 12 + 12 * (half == "pm"))
    seconds = 3600 * hour + 60 * number("minute") + number("second")
    offsets = np.where(sign == "-", -1, 1) * (60 * number("hours") + number("minutes"))
    offsets[(sign == "") & (text("utc") == "")] = np.nan
    return np.rint(seconds * 1e6).astype("timedelta64[us]"), offsets


def _days(table: Table, position: int, cells: Column, dayfirst: bool | None) -> Any:
    found, codes = distinct(cells)
    texts = found.to_pylist()
    written = np.array([bool(text) for text in texts])
    words = pd.Series([_spaced(text) for text in texts], dtype=object)
    orders = {True: "%d %m", False: "%m %d"}
    if dayfirst is not None:
        orders = {dayfirst: orders[bool(dayfirst)]}
    # No locale writes the month first with points.
    elif dotted := any(re.fullmatch(r"\d\d?\.\d\d?\.\d+", text) for text in texts[:2]):
        del orders[False]
    readings = [_parsed(words, *_EITHER_WAY, f"{o} %Y", f"{o} %y") for o in orders.values()]
    best = min(readings, key=lambda days: np.isnat(days).sum())
    if (bad := np.isnat(best) & written).any():
        problem = _NOT_A_TIME
        if is_date(texts[bad.argmax()]):
            problem = "is not a valid date in the order of the others, or that of dayfirst."
        elif is_number(texts[bad.argmax()]):
            problem = (
                "is a number, not a date. Format the column as dates, or count windows in rows."
            )
        raise table.fault(bad[codes].argmax(), position, problem)
    if dayfirst is None and not dotted:
        for rival in (*readings, _parsed(words, *_EITHER_WAY, "%y %m %d")):
            if not np.isnat(rival[written]).any() and (differs := (rival != best) & written).any():
                one, other = (str(days[differs.argmax()])[:10] for days in (best, rival))
                problem = (
                    f"may be {one} or {other}. Set dayfirst to say whether the day or the month "
                    "comes first; a year that comes first needs four digits."
                )
                raise table.fault(differs[codes].argmax(), position, problem)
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
