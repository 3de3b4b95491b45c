"""The parser of all commands. This module loads no numerical library."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from . import _density_arguments as densities
from . import _monitor_arguments as sensors
from ._flags import printable

#: For each command: its help, the function that adds its flags, and the one that checks them.
_COMMANDS = {
    "detect": (densities.DETECT, densities.add_detect, densities.check_detect),
    "monitor": (sensors.MONITOR, sensors.add_monitor, sensors.check),
    "forecast": (densities.FORECAST, densities.add_forecast, densities.check_forecast),
    "restore": (sensors.RESTORE, sensors.add_restore, sensors.check),
}
#: The library's arguments that are set by a flag of another name.
_INDIRECT = {"value": "--value", "by": "--sensor"}
_INDIRECT |= dict.fromkeys(["dayfirst", "yearfirst"], "--date-order")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skfda-density: error: {printable(message)} (see {self.prog} --help)\n")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """The options, or an exit with status 2 if they do not go together."""
    about = "Outliers and forecasts of probability densities, and faults of sensors."
    parser = _Parser(prog="skfda-density", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (text, add_flags, check) in _COMMANDS.items():
        add_flags(command := _add_command(commands, name, text))
        _add_formats(command.add_argument_group("an ambiguous file").add_argument)
        flags = {own.dest: own.option_strings[0] for own in command._actions if own.option_strings}
        command.set_defaults(flags=_INDIRECT | flags, fail=command.error, check=check)
    options = parser.parse_args(arguments)
    options.check(options)
    return options


def _add_command(commands: Any, name: str, text: str) -> Any:
    """The paragraphs of ``text`` are a summary, the usage, the description and the examples."""
    summary, usage, *description, examples = text.split("\n\n")
    parser = commands.add_parser(
        name,
        help=summary,
        usage=f"%(prog)s {usage} [options]",
        description="\n\n".join(description),
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    # Otherwise a bound such as -5e-4 is taken for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    kinds = "text, a workbook, Parquet, .rds or .rda; or a folder or pattern of them"
    parser.add_argument("files", nargs="*", metavar="FILE", help=kinds)
    return parser


def _add_formats(add: Any) -> None:
    add("--time", metavar="COLUMN", help="the timestamps, if several columns hold some")
    add("--missing", nargs="*", action="extend", metavar="CODE", help="no reading, such as -9999")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="for dates such as 01/02/2024")
    add("--encoding", help="that of text which is not Unicode, such as cp1250")
    add("--name", help="the sheet of a workbook, or the object in an R file")
