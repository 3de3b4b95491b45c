"""The flags of ``detect`` and ``forecast``. This module loads no numerical library."""

import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from functools import partial

from ._flags import FORMATS, given, refuse

METHODS = {
    "density": "DensityOutlierDetector",
    "tree-distance": "TreeDistanceOutlierDetector",
    "qf-fdo": "QFFDOOutlierDetector",
    "phase": "PhaseOutlierDetector",
    "multiple": "MultipleOutlierDetector",
    "context": "ContextualOutlierDetector",
}
#: The flags that may be given once for each of two variables. Their values are lists.
PER_VARIABLE = ("domain_range", "scale", "bandwidth", "n_points", "period")
#: The flags that name a column which says how much each reading counts.
WEIGHTS = ("weights", "counts")
_FOR_READINGS = ("window", "time", "outside", "bandwidth", "n_points", "min_readings", *WEIGHTS)
FOR_DENSITIES = ("layout", "grid", "cumulative", "clip", "shift")

DETECT = """\
find the unusual densities in a file, and say why

[FILE ...] [--value COLUMN] [--by COLUMN] [--window SIZE]

Find the unusual densities in a file, and print them, worst first, with reasons.

With --value the file holds a reading per row. Without it, the file holds a density
per row: label columns first, then a column per grid point, headed by that point.
With --value twice it compares joint densities. --domain, --scale, --bandwidth,
--points and --period may then be given once for each, with none to leave one unset.
With no file, the data are the departure delays of New York's flights in 2013, by day.

examples:
  skfda-density detect --report delays.html
  skfda-density detect ages.csv --plot ages.png
  skfda-density detect sensor.csv --value strain --window 1D --output days.csv
  skfda-density detect turbine.csv --value wind --value power --window 1D
"""
FORECAST = """\
forecast the densities that follow those in a file

[FILE ...] --steps N [--output DENSITIES.csv] [--plot FAN.png]

Forecast the densities that follow those in a file, and print their quantiles.

The file is read as by detect. The densities' names give their times, if they are
dates or numbers such as years; otherwise the rows are taken for even steps.
With no file, the data are the departure delays of New York's flights in 2013, by day.

examples:
  skfda-density forecast ages.csv --steps 10 --plot fan.png --output later.csv
  skfda-density forecast sensor.csv --value strain --window 1D --steps 7
"""


def add_detect(parser: ArgumentParser) -> None:
    """Add the flags of ``detect``."""
    add = parser.add_argument
    add("--method", choices=METHODS, default="density", help="the detector (default: density)")
    add("--threshold", type=float, metavar="Z", help="for density; lower flags more")
    add("--period", action="append", type=_or_none, metavar="P", help="one turn, such as 360")
    add("--output", metavar="TABLE.csv", help="write a row per density, with the evidence")
    add("--report", metavar="PAGE.html", help="write a page with the outliers and their pictures")
    add("--plot", metavar="FIGURE.png", help="draw the densities and their scores; or .pdf, .svg")
    _add_input(parser)


def add_forecast(parser: ArgumentParser) -> None:
    """Add the flags of ``forecast``."""
    add = parser.add_argument
    add("--steps", type=int, required=True, metavar="N", help="how many densities to forecast")
    add("--output", metavar="DENSITIES.csv", help="write the forecasts, one to a row; or .rds")
    add("--plot", metavar="FAN.png", help="draw the quantiles and their band; or .pdf, .svg")
    add("--coverage", type=float, default=0.9, metavar="P", help="of the band (default: 0.9)")
    geometries = ("auto", "bayes", "hazard", "lqd", "wasserstein")
    add("--geometry", choices=geometries, help="(default: auto, which combines them)")
    add("--threshold", type=float, metavar="Z", help="lower leaves out more outliers, and inf none")
    about = "such as 12 or 7D, or none; may repeat (default: found from the data)"
    add("--season", dest="periods", action="append", type=_season, metavar="LENGTH", help=about)
    _add_input(parser)


def _add_input(parser: ArgumentParser) -> None:
    add = partial(parser.add_argument_group("any table").add_argument, action="append")
    add("--value", metavar="COLUMN", help="the column of readings, or of a long table's heights")
    add("--by", metavar="COLUMN", help="a density per label; may repeat")
    add("--domain", dest="domain_range", nargs=2, type=_or_none, metavar="END", help="low and high")
    add("--scale", choices=("linear", "log"), help="log: for wide ranges and size classes")

    add = partial(parser.add_argument_group("a table of readings").add_argument, metavar="N")
    add("--window", type=_window, metavar="SIZE", help="so many rows, or a time like 1D, 6h")
    add("--weights", metavar="COLUMN", help="a survey weight for each reading")
    add("--counts", metavar="COLUMN", help="how often each reading occurred")
    add("--outside", choices=("clip", "drop", "raise"), metavar=None, help="beyond the --domain")
    add("--bandwidth", action="append", type=_or_none, help="the kernel's, in the readings' units")
    add("--points", dest="n_points", action="append", type=int, help="of the grid")
    add("--min-readings", type=int, help="per density (default: 5)")

    add = partial(parser.add_argument_group("a table of densities").add_argument, default=None)
    add("--layout", choices=("rows", "columns"), help="which of the two are the densities")
    add("--grid", metavar="COLUMN", help="the grid points; with --by and --value, a long table")
    add("--cumulative", action=BooleanOptionalAction, help="whether the curves are accumulated")
    add("--clip", action="store_true", help="set small dips below zero to zero")
    add("--shift", action="store_true", help="turn ordinary curves into densities")


def check_detect(options: Namespace) -> None:
    """Exit if the flags do not go together."""
    _check_input(options)
    if options.method != "density":
        refuse(options, ["threshold"], "is for --method density")
    if not options.joint:
        return
    if len(options.value) > 2:
        options.fail("a joint density takes two --value; for more, use monitor")
    if not (options.files and options.readings):
        options.fail("--value twice needs a FILE of readings")
    if options.method != "density" or options.report is not None:
        options.fail("--method and --report are for one --value; for two, use --plot and --output")
    too_often = [name for name, own in given(options, PER_VARIABLE).items() if len(own) > 2]
    refuse(options, too_often, "may stand once for both variables, or once for each")
    if len(options.period or ()) == 1:
        options.fail("give --period for each --value, as in --period 360 --period none")


def check_forecast(options: Namespace) -> None:
    """Exit if the flags do not go together."""
    _check_input(options)
    if options.joint:
        options.fail("a forecast takes one --value")
    if options.by:
        refuse(options, ["window"], "is not allowed with --by, since a forecast is of one series")


def _check_input(options: Namespace) -> None:
    """Also set whether the table holds ``readings``, and whether they form ``joint`` densities."""
    options.value = list(dict.fromkeys(options.value or ()))
    grouped, options.joint = given(options, ["by", "window"]), len(options.value) > 1
    is_named = bool(options.value or grouped) and options.grid is None
    options.readings = is_named or not options.files
    if options.readings:
        refuse(options, FOR_DENSITIES, "is for a table of densities, not of readings")
    else:
        remedy = ", which has no --grid" if options.grid else ": add --value, and --by or --window"
        refuse(options, _FOR_READINGS, f"is for a table of readings{remedy}")
    if not options.files:
        refuse(options, [*FORMATS, *WEIGHTS], "needs a FILE")
    elif options.readings and not grouped:
        options.fail("say which readings form a density, with --by COLUMN or --window SIZE")
    if not options.value:
        refuse(options, WEIGHTS, "needs --value")
    if not isinstance(options.window, str):
        refuse(options, ["time"], "needs a window of time, such as --window 1D")


def _window(text: str) -> int | str:
    """A count of rows, or a span of time."""
    return int(text) if re.fullmatch(r"[+-]?\d+", text.strip()) else text


def _season(text: str) -> float | str:
    """A number in the units of the densities' names, or a span of time."""
    return float(text) if re.fullmatch(r"[+-]?\d*\.?\d+", text.strip()) else text


def _or_none(text: str) -> float | None:
    """A number that one of two variables may do without."""
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number nor none") from None
