"""A network of sensors: readings become summaries of windows, then verdicts, then events."""

from ._monitor import SensorMonitor

__all__ = ["SensorMonitor"]
