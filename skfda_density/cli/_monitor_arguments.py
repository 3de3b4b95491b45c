"""The flags of ``monitor`` and ``restore``. This module loads no numerical library."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from ._flags import FORMATS, refuse

#: Those of the flags for an ambiguous file that also hold for a log.
LOG_FORMATS = ("date_order", "encoding")

MONITOR = """\
find which sensor of a network went wrong, when, and how

[FILE ...] [--report PAGE.html] [--state FILE]

Say which sensor in a table of readings went wrong, when, and how.

The table has times and a column per sensor, or a row per sensor and time. The time
column, the sensors and the window are found unless you name them. With no file, the
sensors are the departure delays at New York's three airports in 2013.

examples:
  skfda-density monitor --report delays.html
  skfda-density monitor river.csv --report river.html --events events.csv
  skfda-density monitor mast.csv --period vane=360 --limit speed=0:75 --covariate air
  skfda-density monitor today.csv --state site.db --log visits.csv --fail-on-alarm
"""
RESTORE = """\
fill the gaps in a table of readings, and propose corrections

FILE ... --output CLEAN.csv [--report PAGE.html] [--log DECISIONS.csv]

Write a copy of a table of readings, with its gaps filled and what is no measurement
replaced. A reading that only looks wrong is kept, and gets a proposed value. Review
the proposals on the page, and pass its file of decisions to --log.

Beside each sensor stand the flag of the given reading (1 good, 2 not judged, 3 suspect,
4 bad, 9 missing), what was done, a band, and the given and the proposed reading.

examples:
  skfda-density restore river.csv --output clean.csv --report river.html
  skfda-density restore river.csv --output clean.csv --log visits.csv --log decisions.csv
"""


def add_monitor(parser: ArgumentParser) -> None:
    """Add the flags of ``monitor``."""
    parser.add_argument("--output", metavar="TABLE.csv", help="write a row per sensor and window")
    _add_shared(parser)


def add_restore(parser: ArgumentParser) -> None:
    """Add the flags of ``restore``."""
    add = parser.add_argument
    add("--output", required=True, metavar="CLEAN.csv", help="write the restored table")
    add("--changes", metavar="TABLE.csv", help="write a row per change, applied or proposed")
    add("--accept", choices=["all"], help="apply every proposal that the log does not refuse")
    add("--coverage", type=float, default=0.9, metavar="C", help="of the band (default: 0.9)")
    _add_shared(parser)


def _add_shared(parser: ArgumentParser) -> None:
    add = partial(parser.add_argument, metavar="FILE")
    add("--report", metavar="PAGE.html", help="write a page with all events and their pictures")
    add("--events", metavar="TABLE.csv", help="write a row per event")
    add("--json", help="write the status and the new events, for other programs")
    add("--state", help="remember the windows here, and report only what is new")
    parser.add_argument("--fail-on-alarm", action="store_true", help="exit with 3 on a new event")

    add = partial(parser.add_argument_group("sensors and windows").add_argument, metavar="COLUMN")
    add("--value", dest="values", nargs="+", action="extend", help="the columns of readings")
    add("--sensor", help="in a long table, the column of sensors' names")
    add("--window", metavar="SIZE", help="a length of time, such as 1D or 6h")
    add("--origin", metavar="TIME", help="of the windows: monday (the default), start, or a time")
    add("--false-alarm-rate", type=float, metavar="R", help="per sensor and window (default: 0.01)")

    group = parser.add_argument_group("what you know of the sensors; --state keeps it")
    add = partial(group.add_argument, nargs="+", action="extend")
    add("--covariate", dest="covariates", metavar="COLUMN", help="explains, and is not judged")
    for flag, name, form, read, about in [
        ("--period", "periods", "COLUMN=P", _number, "one turn of a direction, such as 360"),
        ("--limit", "limits", "COLUMN=LOW:HIGH", _ends, "what is possible; an end may be empty"),
        ("--neighbor", "neighbors", "COLUMN=A,B", _others, "the sensors to compare it with"),
        ("--tolerance", "tolerance", "COLUMN=SIZE", _number, "the least fault that matters"),
    ]:
        add(flag, dest=name, type=partial(_setting, form, read), metavar=form, help=about)
    about = "visits and decisions: sensor, start, and perhaps end, note; may repeat"
    group.add_argument("--log", action="append", metavar="LOG.csv", help=about)


def check(options: Namespace) -> None:
    """Exit if the flags do not go together."""
    if options.files:
        return
    if options.command == "restore":
        options.fail("the following arguments are required: FILE")
    formats = [name for name in FORMATS if not (options.log and name in LOG_FORMATS)]
    refuse(options, ["sensor", "time", "values", *formats], "needs a FILE")


def _setting(form: str, read: Callable[[str], Any], text: str) -> tuple[str, Any]:
    """The column and the value in a text of the form COLUMN=VALUE."""
    name, _, value = text.rpartition("=")
    with suppress(ValueError):
        if name.strip():
            return name, read(value)
    raise ArgumentTypeError(f"{text!r} is not of the form {form}")


def _number(text: str) -> float:
    if math.isnan(number := float(text)):
        raise ValueError(text)
    return number


def _ends(text: str) -> tuple[float | None, float | None]:
    low, high = (_number(end) if end.strip() else None for end in text.split(":"))
    return low, high


def _others(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
