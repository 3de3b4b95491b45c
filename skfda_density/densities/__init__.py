"""Curves, histograms and readings become checked densities."""

from .._core import DensityWarning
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
