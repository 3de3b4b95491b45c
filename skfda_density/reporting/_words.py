"""Shares and lengths of time, as a reader would say them."""

import re

from .._core import counted

_UNITS = {"D": "day", "h": "hour", "min": "minute", "s": "second", "ms": "millisecond"}


def percent(share: float) -> str:
    """A share, to two digits."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def duration(window: str) -> str:
    """A length of time as pandas writes it, in words."""
    found = re.fullmatch(r"(\d+)(\w+)", window)
    return counted(int(found[1]), _UNITS[found[2]]) if found and found[2] in _UNITS else window
