"""Arrays in, arrays out.

Unless a function says otherwise, ``densities`` has one row per density, on a ``grid`` that
runs from 0 to 1. A density is the straight-line interpolant of its row and integrates to 1.
"""

from ._binning import bin_linearly, pooled_histogram, rounding_steps
from ._components import principal_components, spatial_median_weights
from ._lqd import densities_from_lqd, log_quantile_densities, lqd_steps
from ._medians import MAD_TO_SD, column_medians, median_and_mad
from ._quadrature import (
    centered_logs,
    cumulative,
    distances,
    entropies,
    mix,
    normalize,
    trapezoid_weights,
    unmix,
)
from ._quantiles import densities_from_quantiles, medians, quantiles
from ._resampling import interpolate, regrid, translate
from ._runtime import Array, Indices, Mask, map_blocks

__all__ = [
    "MAD_TO_SD",
    "Array",
    "Indices",
    "Mask",
    "bin_linearly",
    "centered_logs",
    "column_medians",
    "cumulative",
    "densities_from_lqd",
    "densities_from_quantiles",
    "distances",
    "entropies",
    "interpolate",
    "log_quantile_densities",
    "lqd_steps",
    "map_blocks",
    "median_and_mad",
    "medians",
    "mix",
    "normalize",
    "pooled_histogram",
    "principal_components",
    "quantiles",
    "regrid",
    "rounding_steps",
    "spatial_median_weights",
    "translate",
    "trapezoid_weights",
    "unmix",
]
