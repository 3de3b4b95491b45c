"""Algebra, distances and summaries of densities."""

from ._algebra import bayes_inner_product, perturb, power, warping_function
from ._centers import DensityDepth, mean, median
from ._distances import Metric as Metric
from ._distances import (
    bayes_distance,
    fisher_rao_distance,
    hellinger_distance,
    total_variation_distance,
    wasserstein_distance,
)
from ._fpca import DensityFPCA

__all__ = [
    "DensityDepth",
    "DensityFPCA",
    "bayes_distance",
    "bayes_inner_product",
    "fisher_rao_distance",
    "hellinger_distance",
    "mean",
    "median",
    "perturb",
    "power",
    "total_variation_distance",
    "warping_function",
    "wasserstein_distance",
]
