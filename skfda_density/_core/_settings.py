"""Checks of arguments, with errors that name the argument and what it takes."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._messages import ArgumentError, warn


def check_number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    ends: str = "[)",
) -> float:
    """Return a number that lies in an interval whose ``ends`` are closed or open."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        above = number >= low if ends[0] == "[" else number > low
        below = number <= high if ends[1] == "]" else number < high
        if above and below:
            return number
    interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
    raise ArgumentError(f"{name} must be a number in {interval}; got {value!r}.", name)


def check_share(name: str, value: object) -> float:
    """Return a number in [0, 1)."""
    return check_number(name, value, 0, 1)


def check_positive(name: str, value: object) -> float:
    """Return a finite number above zero."""
    return check_number(name, value, 0, ends="()")


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    """Return a whole number from ``least`` to ``most``."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        if int(value) > most:
            raise ArgumentError(f"{name} must be at most {most:,}; got {int(value):,}.", name)
        return int(value)
    raise ArgumentError(f"{name} must be a whole number, at least {least}; got {value!r}.", name)


def check_flag(name: str, value: object) -> bool:
    """Return True or False."""
    if np.isscalar(value) and value in (True, False):
        return bool(value)
    raise ArgumentError(f"{name} must be True or False; got {value!r}.", name)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return one of the choices."""
    if isinstance(value, str) and value in choices:
        return value
    raise ArgumentError(
        f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.", name
    )


def check_interval(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf
) -> tuple[float, float]:
    """Return a finite, increasing pair within [low, high]."""
    try:
        start, stop = map(float, value)
    except (TypeError, ValueError):
        start = stop = math.nan
    if low <= start < stop <= high and math.isfinite(stop - start):
        return start, stop
    within = f" within [{low:g}, {high:g}]" if math.isfinite(low) else ""
    raise ArgumentError(f"{name} must be a finite, increasing pair{within}; got {value!r}.", name)


def changed_settings(estimator: Any, names: Iterable[str]) -> list[str]:
    """Those of an estimator's arguments that differ from their defaults."""
    default = type(estimator)()
    given = {name: np.array(getattr(estimator, name), dtype=object) for name in names}
    return [name for name in given if not np.array_equal(given[name], getattr(default, name))]


def warn_ignored(estimator: Any, names: Iterable[str], condition: str) -> None:
    """Warn of those arguments that were set, but have no effect under some condition."""
    if ignored := changed_settings(estimator, names):
        warn(f"{condition}, these arguments are ignored: {', '.join(ignored)}.")


def as_tuple(value: Any) -> tuple[Any, ...]:
    """Return the items of a sequence, or anything else as one item.

    An empty sequence is one item too, so that the check of the items refuses it.
    """
    several = hasattr(value, "__len__") and not isinstance(value, str) and len(value)
    return tuple(value) if several else (value,)
