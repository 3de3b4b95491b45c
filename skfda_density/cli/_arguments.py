"""The command's arguments. This module loads no numerical library."""

import argparse
import re
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from ._wording import printable

METHODS = {
    "density": "DensityOutlierDetector",
    "tree-distance": "TreeDistanceOutlierDetector",
    "qf-fdo": "QFFDOOutlierDetector",
    "phase": "PhaseOutlierDetector",
    "multiple": "MultipleOutlierDetector",
}
_SHORT_METHODS = {"default": "density", "tree": "tree-distance", "qffdo": "qf-fdo"}

_DESCRIPTION = """\
Find the unusual densities in a file, and print them, worst first, with reasons.

With --value the file holds a reading per row. Without it, the file holds a density
per row: label columns first, then a column per grid point, headed by that point.
With no file, the data are the departure delays of New York's flights in 2013, by day.
"""
_EXAMPLES = """\
examples:
  skfda-density detect
  skfda-density detect ages.csv --plot ages.png
  skfda-density detect sensor.csv --value strain --window 1D --output days.csv
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skfda-density: error: {printable(message)} (see {self.prog} --help)\n")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """The options of ``detect``, or an exit with status 2 if they do not go together."""
    parser = _Parser(
        prog="skfda-density",
        description="Outliers among probability densities.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    detect = parser.add_subparsers(dest="command", required=True).add_parser(
        "detect",
        help="find the unusual densities in a file, and say why",
        usage="%(prog)s [FILE] [--value COLUMN] [--by COLUMN | --window SIZE] [options]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    # Otherwise a bound such as -5e-4 is taken for a flag.
    detect._negative_number_matcher = re.compile(r"-\.?\d")
    _add_results(detect)
    for_readings, for_densities, for_files = (
        _add_readings(detect),
        _add_densities(detect),
        _add_formats(detect),
    )
    options = parser.parse_args(arguments)
    grouped = options.by or options.window is not None
    options.readings = options.file is None or options.value is not None or grouped

    def refuse(flags: list[argparse.Action], reason: str) -> None:
        for flag in flags:
            if getattr(options, flag.dest) != flag.default:
                detect.error(f"{flag.option_strings[0]} {reason}")

    if options.readings:
        refuse(for_densities, "is for a table of densities, not of readings")
    else:
        refuse(for_readings, "is for a table of readings: add --value, and --by or --window")
    if options.file is None:
        refuse(for_files, "needs a FILE")
    elif options.readings and not grouped:
        detect.error("say which readings form a density, with --by COLUMN or --window SIZE")
    if options.weights is not None and None in (options.file, options.value):
        detect.error("--weights needs a FILE and --value")
    if options.time is not None and not isinstance(options.window, str):
        detect.error("--time needs a window of time, such as --window 1D")
    if options.threshold is not None and options.method != "density":
        detect.error("--threshold is for --method density")
    return options


def _add_results(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="text, .xlsx, Parquet, .rds or .rda")
    add(
        "--method",
        type=_method,
        choices=METHODS,
        default="density",
        metavar="NAME",
        help=f"the detector: {', '.join(METHODS)} (default: %(default)s)",
    )
    add(
        "--threshold", type=float, metavar="Z", help="for density; lower flags more (default: 3.25)"
    )
    add("--period", type=float, metavar="P", help="one turn, such as 360 for directions")
    add("--output", metavar="TABLE.csv", help="write a row per density, with the evidence")
    add("--plot", metavar="FIGURE.png", help="draw the densities and their scores; or .pdf, .svg")


def _add_readings(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    group = parser.add_argument_group("a table of readings")
    add, add_one = group.add_argument, group.add_mutually_exclusive_group().add_argument
    return [
        add("--value", metavar="COLUMN", help="the column of readings"),
        add_one("--by", action="append", metavar="COLUMN", help="a density per label; may repeat"),
        add_one(
            "--window", type=_window, metavar="SIZE", help="so many rows, or a time like 1D, 6h"
        ),
        add("--time", metavar="COLUMN", help="the timestamps, if several columns hold some"),
        add("--date-order", choices=("dmy", "mdy"), help="for dates such as 01/02/2024"),
        add("--domain", nargs=2, type=float, metavar=("LOW", "HIGH"), help="where densities live"),
        add(
            "--outside",
            choices=("clip", "drop", "raise"),
            default="clip",
            help="for readings beyond the domain (default: clip to its nearer end)",
        ),
        add("--scale", choices=("linear", "log"), default="linear", help="log: for wide ranges"),
        add("--weights", metavar="COLUMN", help="survey weights, or the count of each value"),
        add("--bandwidth", type=float, metavar="H", help="the kernel's, in the readings' units"),
        add("--points", type=int, default=512, metavar="N", help="of the grid (default: 512)"),
        add("--min-readings", type=int, default=5, metavar="N", help="per density (default: 5)"),
    ]


def _add_densities(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    add = parser.add_argument_group("a table of densities").add_argument
    return [
        add("--clip", action="store_true", help="set small dips below zero to zero"),
        add("--shift", action="store_true", help="turn ordinary curves into densities"),
    ]


def _add_formats(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    add = parser.add_argument_group("an ambiguous file").add_argument
    return [
        add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,"),
        add("--encoding", help="that of text which is not Unicode, such as cp1250"),
        add("--name", help="the sheet of a workbook, or the object in an R file"),
    ]


def _method(text: str) -> str:
    name = text.lower().replace("_", "-")
    return _SHORT_METHODS.get(name, name)


def _window(text: str) -> int | str:
    return int(text) if re.fullmatch(r"[+-]?\d+", text.strip()) else text
