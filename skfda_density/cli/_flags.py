"""Between flags and the library's arguments. This module loads no numerical library.

A flag is parsed into the name of the argument that it sets, and is None unless it was given.
``options.flags`` leads from such a name back to the flag.
"""

import re
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

#: The flags that settle an ambiguous file.
FORMATS = ("missing", "decimal", "date_order", "encoding", "name")


def given(options: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The values of those among the named flags that were given."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def refuse(options: Namespace, names: Iterable[str], reason: str) -> None:
    """Exit with the status 2 if one of the named flags was given."""
    for name in given(options, names):
        options.fail(f"{options.flags[name]} {reason}")


def format_arguments(options: Namespace, names: Iterable[str] = FORMATS) -> dict[str, Any]:
    """A reader's keyword arguments for the flags that settle an ambiguous file."""
    arguments = given(options, names)
    if order := arguments.pop("date_order", None):
        arguments |= {"yearfirst": True} if order == "ymd" else {"dayfirst": order == "dmy"}
    return arguments


def for_shell(problem: object, flags: dict[str, str]) -> str:
    """An error or a warning on one line, with a flag for each argument that it carries."""
    message = " ".join(str(problem).splitlines())
    for spelled in getattr(problem, "arguments", ()):
        call, _, value = spelled.partition("=")
        if flag := flags.get(call.split()[-1]):
            value = re.sub(r"[][',)]", "", value)
            switches = {"": flag, "True": flag, "False": f"--no-{flag[2:]}"}
            shown = switches.get(value, f"{flag} {value}")
            if message.startswith(f"{spelled} "):
                message = shown + message.removeprefix(spelled)
            # Two arguments may share one flag.
            message = message.replace(f"`{spelled}`", shown).replace(
                f"{flag} or {flag} ", f"{flag} "
            )
    return printable(message)


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would act on."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
