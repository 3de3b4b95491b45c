"""What the detectors share: their base classes, traits, robust scales and thresholds."""

from .._core import Unrolling
from ._clauses import LEAST_SURPLUS, N_SIMILAR, beside_usual, join_clauses, surplus_clause
from ._detector import (
    BaseDetector,
    Detector,
    is_detector,
    labels,
    reasons_from,
    report,
    scores_from,
)
from ._fences import Fence, check_whisker
from ._profiles import Profiles, without_point_masses
from ._sampling_noise import FULL_LEVEL, Noise, SamplingNoise
from ._scales import ForwardSearch, Scales
from ._traits import (
    LOG_RESOLUTION,
    Figure,
    FittedTraits,
    Trait,
    excesses,
    log_width,
    position_resolution,
    reading_traits,
)
