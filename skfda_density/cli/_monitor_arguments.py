"""The arguments of ``monitor``. This module loads no numerical library."""

import argparse
from collections.abc import Callable

from ._file_arguments import add_formats

DESCRIPTION = """\
Say which sensor in a table of readings went wrong, when, and how.

The table has times and a column per sensor, or with --sensor a row per reading. The
time column, the sensors and the window are found unless you name them. With no file,
the sensors are the departure delays at New York's three airports in 2013.
"""
EXAMPLES = """\
examples:
  skfda-density monitor --report delays.html
  skfda-density monitor river.csv --report river.html --events events.csv
  skfda-density monitor today.csv --state site.db --fail-on-alarm
"""


def add_monitor(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Add the flags, and return a check that exits if the parsed ones do not go together."""
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="files, folders or patterns; Parquet goes to Dask")
    value = add(
        "--value", nargs="+", action="extend", metavar="COLUMN", help="the columns of readings"
    )
    add("--window", metavar="SIZE", help="a length of time, such as 1D or 6h")
    add("--false-alarm-rate", type=float, metavar="R", help="per sensor and window (default: 0.01)")
    for_files = [
        add("--sensor", metavar="COLUMN", help="in a long table, the column of sensors' names"),
        add("--time", metavar="COLUMN", help="the timestamps, if several columns hold some"),
    ]
    add = parser.add_argument_group("results").add_argument
    add("--state", metavar="FILE", help="remember the windows here, and report only what is new")
    add("--output", metavar="TABLE.csv", help="write a row per sensor and window")
    add("--events", metavar="TABLE.csv", help="write a row per event")
    add("--report", metavar="PAGE.html", help="write a page with all events and their pictures")
    add("--fail-on-alarm", action="store_true", help="exit with 3 if there is a new event")
    for_files += [*add_formats(parser), value]

    def check(options: argparse.Namespace) -> None:
        for flag in for_files if not options.files else ():
            if getattr(options, flag.dest) != flag.default:
                parser.error(f"{flag.option_strings[0]} needs a FILE")

    return check
