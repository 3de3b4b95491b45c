"""Densities and readings from files as people save them, and densities back to files.

A file goes through ``_bytes``, ``_columns`` and ``_meaning``, each of which imports only from
those before it. The names that ``__all__`` lacks serve the command line, and are not public.
"""

from ._bytes.paths import is_input as is_input
from ._columns.spelling import choose as choose
from ._densities import read_densities
from ._log import read_log
from ._meaning.joining import FileReadings as FileReadings
from ._readings import read_readings
from ._readings import read_sensors as read_sensors
from ._writing import write_densities

__all__ = ["read_densities", "read_log", "read_readings", "write_densities"]
