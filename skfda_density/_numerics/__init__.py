"""Arrays in, arrays out.

Unless a function says otherwise, ``densities`` has one row per density, on a ``grid`` that
runs from 0 to 1. A density is the straight-line interpolant of its row and integrates to 1.
"""

from ._binning import bin_linearly, grid_places, rounding_steps, successive_steps
from ._components import (
    Cutoffs,
    component_distances,
    euclidean_distances,
    nearest_rows,
    principal_components,
    regular_rows,
    shuffled_by_content,
    spatial_depths,
    spatial_median_weights,
    squared_distances,
)
from ._in_order import (
    envelopes,
    order_statistics,
    projections,
    shifted_correlations,
    sorted_statistics,
)
from ._joint import bin_bilinearly, largest_rectangles, projector, rank_moments
from ._kernel import IQR_OF_NORMAL, fold, silverman, smooth, smooth_unevenly, spread_masses
from ._linear import least_squares, robust_regression, robust_weights
from ._local_linear import local_linear_weights
from ._log_splines import LogSplines
from ._lqd import densities_from_lqd, log_quantile_densities, positions_lost
from ._medians import MAD_TO_SD, column_medians, median_and_mad, quartiles, robust_scale, usual_step
from ._pieces import condense, piece_l_moments, piece_quantiles, piece_shares
from ._quadrature import (
    cell_edges,
    centered_logs,
    cumulative,
    densities_from_logs,
    distances,
    entropies,
    gauss_rule,
    harmonics,
    mix,
    normalize,
    trapezoid_weights,
    unmix,
    weighted_centered_logs,
)
from ._quantiles import (
    LOCATION,
    SHAPE,
    SPREAD,
    join_quantiles,
    largest_surpluses,
    means,
    modes,
    outlines,
    quantiles,
    split_quantiles,
)
from ._resampling import (
    NEGLIGIBLE_MASS,
    common_bins,
    extend,
    interpolate,
    regrid,
    regrid_masses,
    translate,
    union_of_grids,
)
from ._ridge import KernelSmoother, kernel_product
from ._running import fading_sums, kalman_innovations, running_quantile, solve_moments
from ._runtime import Array, Indices, Mask, map_blocks, on_compiling, row_blocks
from ._smooth_inverse import smooth_densities
from ._transport import circular_mean, resultants, unrolled_towards, vantage_point
