"""Unusual densities in one collection."""

from ._default import DensityOutlierDetector
from ._distance import DistanceOutlierDetector
from ._multiple import MultipleOutlierDetector
from ._phase import PhaseOutlierDetector
from ._qf_fdo import QFFDOOutlierDetector
from ._tree import TreeDistanceOutlierDetector

__all__ = [
    "DensityOutlierDetector",
    "DistanceOutlierDetector",
    "MultipleOutlierDetector",
    "PhaseOutlierDetector",
    "QFFDOOutlierDetector",
    "TreeDistanceOutlierDetector",
]
