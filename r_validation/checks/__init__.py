"""The table of checks, one module for each part of the library."""

from . import depths, estimation, geometry, outlyingness, summaries, transforms, tree

_PARTS = (estimation, transforms, tree, outlyingness, depths, geometry, summaries)

CHECKS = tuple(check for part in _PARTS for check in part.CHECKS)
