"""The findings of a monitor or a detector, as one HTML page that can be mailed."""

from ._write import write_report

__all__ = ["write_report"]
