"""Curves become densities."""

from numpy.typing import ArrayLike
from skfda import FDataBasis, FDataGrid

from .._core import DensityLike, check_flag, checked, require_finite, unpack


def as_densities(
    curves: DensityLike,
    grid_points: ArrayLike | None = None,
    *,
    shift: bool = False,
    clip: bool = False,
) -> FDataGrid:
    """Check curves and rescale each to integrate to 1, by the trapezoid rule.

    Args:
        curves: An ``FDataGrid``, an ``FDataBasis``, a matrix with a row per curve, or a
            DataFrame whose columns are the grid and whose index holds the names. Columns that
            are intervals make it a histogram. A polars or Arrow table has the names in its first
            columns, and an xarray array has names and grid as coordinates.
        grid_points: The grid of a matrix (evenly spaced on [0, 1] if omitted), or where to
            evaluate an ``FDataBasis`` (1,001 points if omitted). It is sorted if need be.
        shift: Subtract the least value of the whole collection first (Eq. A-34), which turns
            ordinary curves into densities.
        clip: Set dips below zero to zero, as long as they hold under a tenth of a curve's
            area. An ``FDataBasis`` is always treated so.

    Returns:
        The densities, with the names and the grid of the curves.

    Raises:
        ValueError: If a curve is not finite, clearly negative or zero throughout.

    Examples:
        >>> as_densities([[0, 30, 0], [5, 5, 5]], [0, 1, 2]).data_matrix[..., 0]
        array([[0. , 1. , 0. ],
               [0.5, 0.5, 0.5]])
    """
    axis, values, names = unpack(curves, grid_points)
    clip = check_flag("clip", clip)
    if check_flag("shift", shift):
        require_finite(axis, values, names)
        values = values - values.min()
    return checked(axis, values, names, clip=clip or isinstance(curves, FDataBasis)).to_fdata()
