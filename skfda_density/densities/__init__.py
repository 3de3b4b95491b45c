"""Curves, histograms and readings become checked densities.

The names outside ``__all__`` are private. Joint densities and the monitor take their readings
through them.
"""

from .._core import DensityWarning
from ._accounting import usable_groups
from ._codes import logger_codes
from ._counting import Counted, count_readings, in_cells, require_room
from ._curves import as_densities
from ._cutter import TimeCutter
from ._describe import describe, labels
from ._domain import GridPlan
from ._estimation import KernelDensityTransformer, estimate_densities
from ._gathering import gather
from ._grouping import fixed_length
from ._histograms import from_histograms, from_quantiles
from ._kernel import Kernel
from ._pairs import pair_densities
from ._partitions import Partitions
from ._parts import Readings, ReadingsPart

__all__ = [
    "DensityWarning",
    "KernelDensityTransformer",
    "as_densities",
    "describe",
    "estimate_densities",
    "from_histograms",
    "from_quantiles",
    "labels",
    "pair_densities",
]
