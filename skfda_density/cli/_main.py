"""The entry point: a user's mistake ends in one line, and a warning is one line too."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from ._arguments import parse
from ._wording import for_shell


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``skfda-density``.

    Args:
        arguments: The words after the command's name. By default, those of this process.

    Returns:
        The exit status: 0 on success, 1 after an error, 3 for an alarm, and 130 if interrupted.
        Arguments that cannot be parsed raise ``SystemExit`` with the status 2.
    """
    options, status = parse(arguments), 0
    notes: list[str] = []
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal has every letter.
    try:
        with warnings.catch_warnings():
            # Only now, so that the help loads no numerical library.
            module = importlib.import_module(f"._{options.command}", __package__)
            warnings.showwarning = partial(_show_warning, notes)
            warnings.filterwarnings("default", category=UserWarning)
            status = getattr(module, options.command)(options, notes) or 0
        sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError) as error:
        _say("error", for_shell(str(error)))
        return 1
    except MemoryError:
        _say("error", "Out of memory. Use fewer densities, or a lower --points.")
        return 1
    except KeyboardInterrupt:
        return 130
    return status


def _show_warning(shown: list[str], message: object, *_: Any, **__: Any) -> None:
    if (text := for_shell(str(message))) not in shown:
        shown.append(text)
        _say("warning", text)


def _say(kind: str, text: str) -> None:
    erase_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{erase_bar}skfda-density: {kind}: {text}", file=sys.stderr)
