"""Densities and readings from files as people save them, and densities back to files.

A file goes through ``_bytes``, ``_cells``, ``_table`` and ``_meaning``. Each of these steps imports
only from those before it.
"""

from ._densities import read_densities
from ._readings import read_readings
from ._writing import write_densities

__all__ = ["read_densities", "read_readings", "write_densities"]
