"""Warnings about files. A thousand files with the same flaw give one warning."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..._core import PathLike, counted, naming, warn

_REPORTS: ContextVar[list[tuple[str, str]]] = ContextVar("reports")
_FILE = ContextVar("file", default="")


def report(message: str) -> None:
    """Note something that was left out or guessed."""
    _REPORTS.get().append((_FILE.get(), message))


@contextmanager
def within(path: PathLike) -> Iterator[None]:
    """Put errors and reports down to one file."""
    token = _FILE.set(os.fspath(path))
    try:
        with naming(path):
            yield
    finally:
        _FILE.reset(token)


@contextmanager
def reporting(*, name_files: bool) -> Iterator[None]:
    """Gather the reports, and on success warn of the first of each kind."""
    reports: list[tuple[str, str]] = []
    token = _REPORTS.set(reports)
    try:
        yield
    finally:
        _REPORTS.reset(token)
    kinds: dict[str, list[str]] = {}
    for file, message in dict.fromkeys(reports):
        text = f"{file}: {message}" if name_files and file else message
        kinds.setdefault(re.sub(r"'.*'|\".*\"|[\d,]+", "", message), []).append(text)
    for first, *others in kinds.values():
        more = f" Likewise in {counted(len(others), 'more place')}."
        warn(first + more * bool(others))
