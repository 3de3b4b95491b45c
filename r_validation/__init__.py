"""Checks of skfda_density's numbers against R. Run ``python -m r_validation``."""

from ._live import obstacle
from ._report import report
from ._runner import run
from .checks import CHECKS

__all__ = ["CHECKS", "obstacle", "report", "run"]
