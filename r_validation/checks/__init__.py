"""The table of checks, one module for each part of the library."""

from . import (
    depths,
    estimation,
    frechet,
    geometry,
    outlyingness,
    regression,
    summaries,
    transforms,
    tree,
)

_PARTS = (
    estimation,
    transforms,
    tree,
    outlyingness,
    depths,
    geometry,
    summaries,
    regression,
    frechet,
)

CHECKS = tuple(check for part in _PARTS for check in part.CHECKS)
