"""scikit-fda's objects as input: checked, sampled on a grid, and joined if they come in a list."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from skfda import FDataBasis, FDataGrid
from skfda.representation import FData

from .._numerics import Array, extend, union_of_grids
from ._described import DescribedGrid, description_of, unboxed

_BASIS_POINTS = 1001
#: The union of many grids is thinned to about so many points, unless a single grid has more.
_MOST_POINTS = 4000


def require_grid_or_basis(curves: FData) -> None:
    """Raise an error for functional data that cannot be densities on one grid."""
    if not isinstance(curves, FDataGrid | FDataBasis):
        raise ValueError(
            f"{type(curves).__name__} is not supported: densities need one common grid. "
            "Interpolate each curve onto one and pass an FDataGrid, or use to_basis()."
        )
    if curves.dim_codomain != 1:
        raise ValueError(
            f"A density has one value per point; these curves are vector-valued, with "
            f"{curves.dim_codomain}. Select one, as in curves.coordinates[0]."
        )
    if isinstance(curves, FDataBasis) and (
        getattr(curves.basis, "spans_clr", False) or curves.coordinate_names == ("clr",)
    ):
        raise ValueError(
            "These curves are centred log-ratios (clr) in a basis, not densities. "
            "BayesSplineTransformer's inverse_transform gives their densities."
        )


def sampled(curves: FData, grid_points: Array | None = None) -> FDataGrid:
    """Functions of one variable on the given points, else on their own or on even ones."""
    require_grid_or_basis(curves)
    if curves.dim_domain != 1:
        raise ValueError(
            f"This takes densities of one variable; these have {curves.dim_domain}. For two, "
            "skfda_density.bivariate has their marginals, a detector and a Wasserstein distance."
        )
    if grid_points is not None:
        return curves.to_grid(np.sort(grid_points.ravel()))
    if isinstance(curves, FDataGrid):
        return curves
    return curves.to_grid(np.linspace(*curves.domain_range[0], _BASIS_POINTS))


def holds_curves(data: object) -> bool:
    """Whether this is a list, an object array or an object column with functional data in it."""
    if isinstance(data, np.ndarray | pd.Series) and data.dtype == object:
        data = list(np.ravel(data))
    return isinstance(data, list | tuple) and any(isinstance(item, FData) for item in data)


def joined(data: Any) -> Any:
    """The functional data in a list, an object array or a column as one; anything else as it is."""
    data = unboxed(data)
    if not holds_curves(data):
        return data
    if isinstance(data, np.ndarray) and data.size != len(data):
        raise ValueError(f"Expected one column of densities; got an array of shape {data.shape}.")
    parts = list(data.ravel() if isinstance(data, np.ndarray) else data)
    for position, part in enumerate(parts):
        if not isinstance(part, FData):
            raise ValueError(f"Item {position} among the densities is a {type(part).__name__}.")
        require_grid_or_basis(part)
    if not all(_share_points(parts[0], part) for part in parts):
        parts = _on_common_grid([sampled(part) for part in parts])
    return parts[0].concatenate(*parts[1:])


def _share_points(one: FData, other: FData) -> bool:
    if isinstance(one, FDataGrid) and isinstance(other, FDataGrid):
        grids = one.grid_points, other.grid_points
        return one.dim_domain == other.dim_domain and all(map(np.array_equal, *grids))
    return (
        isinstance(one, FDataBasis) and isinstance(other, FDataBasis) and one.basis == other.basis
    )


def _on_common_grid(parts: Sequence[FDataGrid]) -> list[FDataGrid]:
    """On the union of the grids. Beyond its own domain a density is zero."""
    orders = [np.argsort(part.grid_points[0]) for part in parts]
    grids = [part.grid_points[0][order] for part, order in zip(parts, orders, strict=True)]
    points, alike = union_of_grids(grids)
    low, width, most = points[0], np.ptp(points), max(_MOST_POINTS, 2 * max(map(len, grids)))
    if len(points) > most:
        # Evenly spaced in position plus rank, so that narrow and remote curves both keep points.
        blend = (points - low) / width + np.linspace(0, 1, len(points))
        points = np.interp(np.linspace(0, 2, most), blend, points)
    # With the midpoints, scikit-fda's Simpson's rule has positive weights.
    points = np.interp(np.arange(2 * len(points) - 1) / 2, np.arange(len(points)), points)
    moved = []
    for part, order, grid in zip(parts, orders, grids, strict=True):
        own = np.ascontiguousarray(part.data_matrix[:, order, 0], dtype=float)
        values = extend(own, (grid - low) / width, (points - low) / width, hold=alike)
        curves = part.copy(data_matrix=values, grid_points=points, domain_range=(low, points[-1]))
        moved.append(DescribedGrid.of(curves, description_of(part)))
    return moved
