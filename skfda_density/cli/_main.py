"""The entry point: a user's mistake ends in one line, and a warning is one line too."""

import gc
import importlib
import io
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

from ._arguments import parse
from ._flags import for_shell


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``skfda-density``.

    Args:
        arguments: The words after the command's name. By default, those of this process,
            which is then also told on stderr when loops have to be compiled.

    Returns:
        The exit status: 0 on success, 1 after an error, 3 for an alarm, and 130 if interrupted.
        Arguments that cannot be parsed raise ``SystemExit`` with the status 2.
    """
    options, status = parse(arguments), 0
    notes: list[str] = []
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal has every letter.
    try:
        # The libraries are imported only now, so that the help needs none of them.
        command = "monitor" if options.command == "restore" else options.command
        name = f"{__package__}._{command}"
        with warnings.catch_warnings(), _as_program(name) if arguments is None else nullcontext():
            module = importlib.import_module(name)
            warnings.showwarning = partial(_show_warning, options.flags, notes)
            warnings.filterwarnings("default", category=UserWarning)
            status = getattr(module, command)(options, notes) or 0
        sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError) as error:
        _say("error", for_shell(error, options.flags))
        return 1
    except MemoryError:
        _say("error", "Out of memory. Use fewer densities, or a lower --points.")
        return 1
    except KeyboardInterrupt:
        return 130
    return status


@contextmanager
def _as_program(module: str) -> Iterator[None]:
    """Import a command's module quickly, and announce compilation while the command runs."""
    # Imported objects live as long as the process. Searching them for garbage, during the
    # imports and again at the exit, would take a quarter of a short run.
    gc.disable()
    importlib.import_module(module)
    gc.freeze()
    gc.enable()
    from .._numerics import on_compiling

    with on_compiling(_announce_compiling):
        yield


def _announce_compiling(is_cached: bool) -> None:
    later = "Later runs reuse them."
    if not is_cached:
        later = "To keep them for later runs, set NUMBA_CACHE_DIR to a folder that can be written."
    _say("note", f"Compiling numerical routines, which takes some seconds. {later}")


def _show_warning(flags: dict[str, str], shown: list[str], warning: Warning, *_: Any) -> None:
    text = for_shell(warning, flags)
    if re.match(r"Glyph \d+|Matplotlib currently does not support", text):  # One for each letter.
        text = "The figure's font lacks letters of some names."
    if text not in shown:
        shown.append(text)
        _say("warning", text)


def _say(kind: str, text: str) -> None:
    erase_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{erase_bar}skfda-density: {kind}: {text}", file=sys.stderr)
