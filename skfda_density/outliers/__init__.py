"""Unusual densities in one collection.

The names outside ``__all__`` are private. The packages above build their own detectors from them.
"""

from ._bulk import ForwardSearch
from ._clauses import LEAST_SURPLUS, N_SIMILAR, beside_usual, join_clauses, surplus_clause
from ._default import DensityOutlierDetector
from ._detector import (
    BaseDetector,
    Detector,
    is_detector,
    labels,
    reasons_from,
    report,
    scores_from,
)
from ._distance import DistanceOutlierDetector
from ._multiple import MultipleOutlierDetector
from ._peaks import without_point_masses
from ._phase import PhaseOutlierDetector
from ._qf_fdo import QFFDOOutlierDetector
from ._rules import Fence, check_whisker
from ._sampling_noise import FULL_LEVEL, Noise, SamplingNoise
from ._traits import (
    LOG_RESOLUTION,
    FittedTraits,
    Profiles,
    Trait,
    excesses,
    position_resolution,
    reading_traits,
)
from ._tree import TreeDistanceOutlierDetector

__all__ = [
    "DensityOutlierDetector",
    "DistanceOutlierDetector",
    "MultipleOutlierDetector",
    "PhaseOutlierDetector",
    "QFFDOOutlierDetector",
    "TreeDistanceOutlierDetector",
]
