"""Densities in time: what is wrong for its moment and its neighbours, and what changed for good."""

from ._in_time._change_points import ChangePointDetector
from ._in_time._contextual import ContextualOutlierDetector
from ._monitor import SensorMonitor
from ._restoration._result import Restoration
from ._state._saving import require_unchanged as require_unchanged  # For the command.

__all__ = ["ChangePointDetector", "ContextualOutlierDetector", "Restoration", "SensorMonitor"]
