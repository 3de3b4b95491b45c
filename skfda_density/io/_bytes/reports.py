"""Warnings about files. A thousand files with the same flaw give one warning."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..._core import ArgumentError, PathLike, arguments_of, counted, naming, warn

#: The file, the message, and the arguments that settle it.
_Report = tuple[str, str, tuple[str, ...]]
_REPORTS: ContextVar[list[_Report]] = ContextVar("reports")
_FILE = ContextVar("file", default="")


def report(message: str, *arguments: str) -> None:
    """Note something that was left out or guessed, and the arguments that would settle it."""
    _REPORTS.get().append((_FILE.get(), message, arguments))


def either(doubt: str, if_so: str, if_not: str) -> ArgumentError:
    """The error for a file that can be read in two ways, given the argument that settles each."""
    return ArgumentError(f"{doubt} If so, set `{if_so}`, and otherwise `{if_not}`.", if_so, if_not)


@contextmanager
def within(path: PathLike) -> Iterator[None]:
    """Attribute errors and reports to one file."""
    token = _FILE.set(os.fspath(path))
    try:
        with naming(path):
            yield
    finally:
        _FILE.reset(token)


@contextmanager
def quietly() -> Iterator[list[_Report]]:
    """Gather reports without warning of them, as for a trial that the real reading repeats."""
    token = _REPORTS.set([])
    try:
        yield _REPORTS.get()
    finally:
        _REPORTS.reset(token)


@contextmanager
def reporting(*, name_files: bool) -> Iterator[None]:
    """Gather the reports, and on success warn of the first of each kind."""
    with quietly() as reports:
        try:
            yield
        except ValueError as error:
            # A guess that an argument would have settled may be the cause.
            for _, cause, settle in reports:
                if settle:
                    raise ArgumentError(f"{error} {cause}", *arguments_of(error), *settle) from None
            raise
    kinds: dict[str, list[_Report]] = {}
    for each in dict.fromkeys(reports):
        kinds.setdefault(re.sub(r"'.*'|\".*\"|[\d,]+", "", each[1]), []).append(each)
    for (file, message, arguments), *others in kinds.values():
        more = f" Likewise in {counted(len(others), 'more place')}." if others else ""
        warn((f"{file}: " if name_files and file else "") + message + more, *arguments)
