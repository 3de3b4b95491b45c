"""A maintenance log, as people type it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ._bytes.paths import Paths, files_of
from ._bytes.reports import report, reporting, within
from ._columns.formats import parse
from ._columns.spelling import MISSING_NUMBER, Row, fitting, listed, shown, tidy, unguard, words_of
from ._columns.table import FileTable, Request, as_text, text_column
from ._meaning.clocks import TimeColumns, read_timestamps
from ._meaning.times import read_clocks

#: The words by which a column's name tells its role. The first pattern that a name holds decides,
#: and of two columns for the sensor or the note, that with the earlier pattern is taken.
_ROLES = [
    ("note", r"notes?|notiz|nota"),
    ("note", r"comments?|remarks?|bemerkung(en)?|kommentar|commentaire|remarques?"),
    ("other", r"spent|taken|duration|next|due|assigned|reported|type|serial"),
    ("end", r"end(ed|e)?|end(time|date|zeit|datum)|^to|to$|until|stop|finish(ed)?|out|bis|fin"),
    ("start", r"start\w*|begin\w*|from|von|d[ée]but|inicio"),
    ("start", r"date(time)?|datum|fecha|day|time(stamp)?|when|(uhr)?zeit(punkt)?|heure|hora"),
    ("sensor", r"sensor\w*|channels?|columns?|capteurs?|kanal"),
    ("sensor", r"instruments?|devices?|probes?|gauges?|loggers?|equipment|asset|gerät"),
    ("sensor", r"sites?|stations?|locations?|messstelle|standort"),
    ("note", r"actions?|activity|work|description|reason|what|details?|maßnahme"),
    ("sensor", r"^(name|tag|id)$"),
]
_BETWEEN_NAMES = r"\s*(?:[,;&+/|\n]| and | und )\s*(?![^(\[]*[)\]])"
_DAY = pd.Timedelta(days=1)
_CLOCK = r"(?i)\d\d?([:.]\d\d){1,2}(\.\d+)?( ?[ap]\.?m\.?)?"
#: What people type for a missing cell, such as the end of a visit that goes on.
_BLANKS = MISSING_NUMBER | {"ongoing", "open", "tbd"}
#: Days and hours as people type them, in a form that loggers write too.
_REWRITINGS = {
    r"(?i)(?<=\d)(st|nd|rd|th)( of)?\b|\s(at|um|uhr)\b|~": "",
    r"(?i)\bsept\b": "Sep",
    r"(?i)(?<![\d:.])(\d\d?) ?([ap]\.?m)\b": r"\1:00 \2",
    r"(?<![\d:.])(\d\d?)h(\d\d)?\b": lambda found: f"{found[1]}:{found[2] or '00'}",
    r"^(\d\d?)\.(\d\d?)\.(\d{4})": r"\3-\2-\1",
    r"\s+": " ",
}


def read_log(
    path: Paths,
    *,
    sensors: Sequence[str] = (),
    dayfirst: bool | None = None,
    yearfirst: bool = False,
    name: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    r"""Read a maintenance log, for the ``log`` of a ``SensorMonitor``.

    The header names a sensor (or site, station, channel) and a start (or date, from), and perhaps
    an end (or to, until) and a note (or comment, remark). Dates and times may stand in separate
    columns, and in several formats. An end that is only a time of day follows its start.

    Args:
        path: Delimited text, a workbook or Parquet; or a list of such files. A line may omit its
            last cells.
        sensors: The sensors' names. A name in the log that is one of them but for letter case, or
            the start of only one, is replaced by it. A site stands for all sensors that have its
            name as a word of theirs, with a warning.
        dayfirst: Whether 01/02/2024 is in February, if no date in the log settles it.
        yearfirst: Whether 24/02/01 is in 2024.
        name: The sheet of a workbook, if there are several.
        encoding: That of a text file which is not Unicode.

    Returns:
        The columns ``sensor``, ``start``, ``end`` and ``note``. A cell that lists several sensors
        gives a row for each, and an empty one stands for all. A missing end is NaT.
        Some times may have a UTC offset and others none.

    Raises:
        ValueError: If the header lacks the sensor or the start, or a time cannot be read.
        OSError: If the file cannot be opened.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "visits.csv")
        ...     _ = path.write_text("Site;Date;From;To;Notes\na, b;3.5.2024;9:30;11am;cleaned\n")
        ...     read_log(path)
          sensor               start                 end     note
        0      a 2024-05-03 09:30:00 2024-05-03 11:00:00  cleaned
        1      b 2024-05-03 09:30:00 2024-05-03 11:00:00  cleaned
    """
    logs, request = [], Request(_recognize, ragged=True, name=name, encoding=encoding)
    request = replace(request, dayfirst=dayfirst, yearfirst=yearfirst)
    with reporting(name_files=True):
        for file in files_of(path):
            with within(file):
                if not isinstance(tables := parse(file, request), list) or not tables:
                    raise ValueError("The file is empty. A log has a header such as sensor,start.")
                logs += [_visits(table, sensors) for table in tables]
                if logs[-1].empty:
                    report("The log has no entries.")
    return pd.concat([log for log in logs if len(log)] or logs, ignore_index=True)


def _roles(names: Row) -> dict[str, list[int]]:
    """The columns of each role, the best first."""
    roles: dict[str, list[int]] = {role: [] for role, _ in _ROLES}
    free = {k: words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)) for k, name in enumerate(names)}
    for role, pattern in _ROLES:
        for k in [k for k, words in free.items() if re.search(rf"\b({pattern})\b", words)]:
            roles[role].append(k)
            del free[k]
    return roles


def _recognize(names: Row) -> int:
    roles = _roles(names)
    return sum(map(bool, roles.values())) if roles["sensor"] and roles["start"] else 0


def _visits(table: FileTable, sensors: Sequence[str]) -> pd.DataFrame:
    if not _recognize(table.names):
        raise ValueError(
            "A log needs a header with the columns sensor and start, and may have end and note; "
            f"the columns are {listed(table.names)}."
        )
    table, roles = table.take(table.filled()), _roles(table.names)
    firsts, lasts = _moments(table, roles["start"]), _moments(table, roles["end"])
    if undated := [row for row, (day, _) in enumerate(firsts) if not day]:
        raise table.fault(undated[0], roles["start"][0], "is no date. Each entry needs one.")
    pairs = zip(firsts, lasts, strict=True)
    dated = [(day or (clock and first), clock) for (first, _), (day, clock) in pairs]
    # Starts and ends are read together, so that any date may settle the order of all.
    title = "/".join(table.names[k] for k in roles["start"] + roles["end"])
    both = replace(table, names=[title], lines=table.lines.append(table.lines), numbers={})
    times = _times(both, firsts + dated)
    spans = list(map(_span, times, times[len(table) :], lasts))
    if early := [row for row, (start, end) in enumerate(spans) if end < start]:
        raise table.fault(early[0], roles["end"][0], "is before the start.")
    log = pd.DataFrame(spans, columns=["start", "end"])
    named = _texts(table, roles["sensor"][0], _BLANKS - set(map(str.lower, sensors)))
    log.insert(0, "sensor", [_names(cell, sensors) for cell in named])
    log["note"] = _texts(table, roles["note"][0]) if roles["note"] else ""
    return log.explode("sensor")


def _texts(table: FileTable, position: int, blanks: frozenset[str] = _BLANKS) -> list[str]:
    cells = as_text(table.columns[position]).to_pylist()
    return ["" if cell.lower() in blanks else unguard(tidy(cell)) for cell in cells]


def _moments(table: FileTable, positions: list[int]) -> list[tuple[str, str]]:
    """Each row's date and time of day, as text. A time in a column of its own is preferred."""
    moments, columns = [], [_texts(table, k) for k in positions]
    for row in range(len(table)):
        texts = [column[row] for column in columns if column[row]]
        for pattern, replacement in _REWRITINGS.items():
            texts = [re.sub(pattern, replacement, text).strip() for text in texts]  # type: ignore[call-overload]
        clocks = [text for text in texts if re.fullmatch(_CLOCK, text) and text.count(".") != 2]
        first = next((text for text in texts if text not in clocks), "")
        day, *own = re.split(r"(?:[ ,_]+|(?<=\d)T)(?=\d\d?[:.]\d\d)", first, maxsplit=1)
        moments.append((day, [*clocks, *own, ""][0]))
    return moments


def _times(table: FileTable, moments: list[tuple[str, str]]) -> list[pd.Timestamp]:
    """The timestamps of dates and times of day, each in its own zone if it has one."""
    dates, clocks = (replace(table, columns=[text_column(m[k] for m in moments)]) for k in (0, 1))
    try:
        days = read_timestamps(replace(dates, request=Request(_recognize)), TimeColumns((0,)))
    except ValueError:
        days = read_timestamps(dates, TimeColumns((0,)))
    times = np.empty(len(moments), dtype=object)
    zones = np.array([re.sub(r"[\d:.]*", "", clock, count=1) for _, clock in moments])
    for rows in (zones == zone for zone in np.unique(zones)):
        own = clocks.take(rows)
        times[rows] = list(read_clocks(own, 0, days[rows].to_numpy(), own.columns[0]))
    return list(times)


def _span(start: pd.Timestamp, end: pd.Timestamp, written: tuple[str, str]) -> list[pd.Timestamp]:
    """An entry's start and end, given the date and the time of day that the end is written with."""
    if pd.notna(end) and (zone := start.tz or end.tz):
        start, end = (t if t.tz else t.tz_localize(zone, True) for t in (start, end))
    if not written[0]:
        return [start, end + _DAY if end < start else end]
    # After a start with a time of day, an end without one includes its day.
    whole = not written[1] and end == end.normalize() and start != start.normalize()
    return [start, end + _DAY - pd.Timedelta(seconds=1) if whole else end]


def _names(cell: str, sensors: Sequence[str]) -> list[str]:
    """The sensors that a cell lists. A known name may itself hold a comma or a space."""
    if own := _known(cell, sensors):
        return own
    if (names := list(filter(None, re.split(_BETWEEN_NAMES, cell)))) != [cell]:
        return [own for name in names for own in _names(name, sensors)]
    spaced = [[sensors[k] for k in fitting(sensors, word)] for word in cell.split()]
    return [own for (own,) in spaced] if set(map(len, spaced)) == {1} else [cell]


def _known(name: str, sensors: Sequence[str]) -> list[str]:
    """The sensor that a name stands for, or all that have it as a part, as those of a site do."""
    if words_of(name) in ("", "all"):
        return [name]
    if len(fits := fitting(sensors, name)) == 1:
        return [sensors[fits[0]]]
    if found := [own for own in sensors if f" {words_of(name)} " in f" {words_of(own)} "]:
        report(f"In the log, {shown(name)} was taken for {listed(found)}.")
    return found
