"""Numbers, times and names, formatted for reading."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._core import counted

_UNITS = {"D": "day", "h": "hour", "min": "minute", "s": "second", "ms": "millisecond"}


def percent(share: float) -> str:
    """A share, to two digits."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def number(value: float, digits: int = 3) -> str:
    """A value to so many digits, though no digit before the point is rounded away."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"


def moment(time: pd.Timestamp) -> str:
    """A time on its own clock, without the zeros at its end."""
    return f"{time:%Y-%m-%d %H:%M:%S}".removesuffix(":00").removesuffix(" 00:00")


def in_words(name: str) -> str:
    """The name of a class or of an argument. Abbreviations keep their capitals."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)
    return " ".join(word if word.isupper() else word.lower() for word in words)


def duration(window: str) -> str:
    """A length of time as pandas writes it, in words."""
    found = re.fullmatch(r"(\d+)(\w+)", window)
    return counted(int(found[1]), _UNITS[found[2]]) if found and found[2] in _UNITS else window


def settings_of(estimator: Any) -> dict[str, str]:
    """The arguments that bear on an estimator's findings and have a value, in words."""
    return {
        in_words(name).capitalize(): _setting(value)
        for name, value in estimator.get_params(deep=False).items()
        if value is not None and name not in ("progress", "log")
    }


def _setting(value: object) -> str:
    """An argument as text. Within it None is the open end of a range, and a class is in words."""
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_setting(own)}" for name, own in value.items()) or "none"
    if isinstance(value, list | tuple):
        return ", ".join("open" if own is None else _setting(own) for own in value) or "none"
    text = re.sub(r"\b([A-Z]\w+)\(", lambda found: f"{in_words(found[1])} (", str(value))
    return value if isinstance(value, str) else text.replace(" ()", "")
