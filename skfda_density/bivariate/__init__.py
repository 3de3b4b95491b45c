"""Joint densities of two variables: their estimation, their marginals and their outliers."""

from ._detector import JointOutlierDetector
from ._estimation import estimate_joint_densities
from ._projections import marginals, sliced_wasserstein_distance

__all__ = [
    "JointOutlierDetector",
    "estimate_joint_densities",
    "marginals",
    "sliced_wasserstein_distance",
]
