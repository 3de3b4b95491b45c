"""Curves, histograms and readings become checked densities."""

from .._core import DensityWarning
from .._readings import Counted as Counted
from .._readings import GridPlan as GridPlan
from .._readings import Kernel as Kernel
from .._readings import Readings as Readings
from .._readings import ReadingsPart as ReadingsPart
from .._readings import count_readings as count_readings
from .._readings import gather as gather
from .._readings import in_cells as in_cells
from .._readings import require_room as require_room
from .._readings import usable_groups as usable_groups
from ._curves import as_densities
from ._describe import describe, labels
from ._estimation import KernelDensityTransformer, estimate_densities
from ._histograms import from_histograms, from_quantiles
from ._pairs import pair_densities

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
