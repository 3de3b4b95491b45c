"""Errors and warnings that name an argument, lists of names and progress bars."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


class ArgumentError(ValueError):
    """An error that an argument settles. The command line shows the argument as its flag.

    Args:
        message: It starts with the argument, or has it in backticks: "Set `decimal` to ...".
        *arguments: Each as the message spells it, such as ``decimal`` or ``scale='log'``.
    """

    def __init__(self, message: str, *arguments: str) -> None:
        super().__init__(message)
        self.arguments = arguments


class DensityWarning(UserWarning):
    """Data were changed or left out on the way in, or a result is not to be trusted."""

    #: The arguments that settle it, as the message spells them.
    arguments: tuple[str, ...] = ()


def arguments_of(problem: object) -> tuple[str, ...]:
    """The arguments that settle an error or a warning, to pass on when it is reworded."""
    return problem.arguments if isinstance(problem, ArgumentError | DensityWarning) else ()


def warn(message: str, *arguments: str) -> None:
    """Issue a :class:`DensityWarning` that points at the caller of the library.

    The ``arguments`` that settle it are given as for :class:`ArgumentError`.
    """
    warning = DensityWarning(message)
    warning.arguments = arguments
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("skfda_density.", "sklearn.")):
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)


def listing(items: Sequence[str], most: int = 10) -> str:
    """Join the first few items, and count the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def tracked(items: Iterable[T], label: str, *, show: bool) -> Iterable[T]:
    """Return the items, behind a progress bar if ``show`` is set."""
    return tqdm(items, desc=label, leave=False) if show else items


def spoken(items: Sequence[str]) -> str:
    """Join a few items as in a sentence."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def reprs(items: Iterable[object]) -> str:
    """A :func:`listing` of names or values, each as Python writes it."""
    return listing([repr(item) for item in items])


def noun_for(count: int, noun: str, plural: str = "") -> str:
    """The singular or the plural, which by default adds an s."""
    return noun if count == 1 else plural or f"{noun}s"


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as "1 sensor" or "2,000 sensors"."""
    return f"{count:,} {noun_for(count, noun, plural)}"
