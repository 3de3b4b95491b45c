"""Curves in any container become checked densities."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfda import FDataBasis, FDataGrid
from skfda.representation import FData
from sklearn.base import BaseEstimator

from .._numerics import NEGLIGIBLE_MASS, Array, extend, map_blocks, union_of_grids
from ._axis import Axis
from ._collection import Collection
from ._containers import curves_to_pandas
from ._described import DescribedGrid, description_of, meaning_of, unboxed
from ._histograms import closed_bins, histogram_curves, in_named_bins, names_bins
from ._labels import Names, plain_names, quoted, row_names
from ._messages import ArgumentError, listing, warn

DensityLike = FData | pd.DataFrame | ArrayLike

#: Splines fitted to a narrow density dip by some percent of its area. Beyond this it is no density.
_MOST_CLIPPED = 0.1
#: Without clip=True, negative values are clipped only up to this share of the peak, and without
#: a warning only if their mass is that of numbers stored with six digits.
_DEEPEST_DIP, _ROUNDING = 1e-3, 1e-6
_BASIS_POINTS = 1001
#: The union of many grids is thinned to about so many points, unless a single grid has more.
_MOST_POINTS = 4000


class Grid(Protocol):
    """What the checks need of an axis, or of a plane."""

    @property
    def weights(self) -> Array:
        """A quadrature weight per point."""

    def place(self, column: int) -> str:
        """A point, for a message."""


def collect(curves: DensityLike, axis: Axis | None = None) -> Collection:
    """Check curves for use inside the library, and move them to ``axis`` if one is given."""
    curves = joined(curves)
    unpacked = unpack(curves) if axis is None else own_or_fitted(curves, axis)
    densities = checked(*unpacked, clip=isinstance(curves, FDataBasis))
    densities = densities.described(description_of(curves))
    return densities if axis is None else densities.on(axis)


def collect_own(curves: DensityLike, axis: Axis | None) -> Collection:
    """Check curves on their own grid. Only a bare matrix is taken to be on ``axis``."""
    return collect(curves, None if has_grid(curves) else axis)


def own_or_fitted(curves: DensityLike, axis: Axis) -> tuple[Axis, Array, Names]:
    """Unpack curves on their own grid; a bare matrix is taken to be on the fitted one."""
    return unpack(curves, None if has_grid(curves) else axis.points)


def has_grid(curves: DensityLike) -> bool:
    """Whether curves bring a grid of their own."""
    return isinstance(curves, FData) or holds_curves(curves) or curves_to_pandas(curves)[1]


def unpack(curves: DensityLike, grid_points: ArrayLike | None = None) -> tuple[Axis, Array, Names]:
    """Split curves into a sorted axis, a matrix and names, whatever their values."""
    labels: dict[str, Any] = {}
    names = None
    curves, labelled = curves_to_pandas(joined(curves))
    if isinstance(curves, pd.Series):
        if isinstance(curves.index, pd.DatetimeIndex) and grid_points is None:
            raise ValueError(
                "Got a time series, not densities. Estimate them first, as in "
                "estimate_densities(series, window='1D')."
            )
        curves = curves.to_frame().T
    if isinstance(curves, FData):
        given = None if grid_points is None else as_floats(grid_points, "The grid")
        on_grid = sampled(curves, given)
        values, grid_points = on_grid.data_matrix[..., 0], on_grid.grid_points[0]
        names = plain_names(curves.sample_names)
        labels = {"argument_name": curves.argument_names[0], "dataset_name": curves.dataset_name}
        labels["domain_range"] = on_grid.domain_range[0]
        labels["meaning"] = meaning_of(curves)
    elif isinstance(curves, pd.DataFrame):
        binned = grid_points is None and names_bins(curves.columns)
        if grid_points is None and labelled and not binned:
            grid_points = _grid_of_columns(curves)
        values = as_floats(curves, "The table")
        names = row_names(curves) or (None,) * len(values)
        if binned:
            grid_points, values = histogram_curves(
                *closed_bins(*in_named_bins(values, curves.columns)), names
            )
        labels = {"argument_name": None if (name := curves.columns.name) is None else str(name)}
    elif isinstance(curves, BaseEstimator):
        raise ValueError(f"Expected densities; got a {type(curves).__name__}. The data come first.")
    else:
        values = np.atleast_2d(as_floats(curves, "The curves"))
    if values.ndim != 2 or not len(values):
        raise ValueError(f"Expected a matrix with a row per density; got shape {values.shape}.")
    points = checked_grid(grid_points, values.shape[1])
    if (np.diff(points) < 0).any():
        order = np.argsort(points)
        points, values = points[order], values[:, order]
        labels.pop("domain_range", None)
    values = np.ascontiguousarray(as_floats(values, "The curves"))
    return Axis(points, **labels), values, names or (None,) * len(values)


def as_floats(data: Any, what: str) -> Array:
    """Convert to float64, with NaN for whatever is marked as missing."""
    try:
        if isinstance(data, pd.Series | pd.DataFrame):
            kinds = {dtype.kind for dtype in pd.DataFrame(data).dtypes}
        else:
            kinds = {np.asarray(data).dtype.kind}
        if kinds & set("cmM"):
            raise TypeError("found dates, durations or complex numbers")
        if isinstance(data, pd.Series | pd.DataFrame):
            return data.to_numpy(dtype=float, na_value=np.nan)
        if np.ma.isMaskedArray(data):
            data = np.ma.filled(data.astype(float), np.nan)
        return np.asarray(data, dtype=float)
    except (TypeError, ValueError) as error:
        ragged = "inhomogeneous" in str(error)
        cause = "rows differ in length; raw readings go to estimate_densities" if ragged else error
        raise ValueError(f"{what} must hold real numbers only: {cause}.") from None


def check_weights(sample_weight: ArrayLike | None, count: int) -> Array:
    """Return a non-negative weight per density; 1 for all if none are given."""
    weights = np.ones(count) if sample_weight is None else as_floats(sample_weight, "sample_weight")
    if weights.shape != (count,):
        raise ValueError(f"Got {count} densities but sample_weight of shape {weights.shape}.")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError("sample_weight must be finite and non-negative, and not all zero.")
    return weights


def require_finite(axis: Grid, values: Array, names: Names, noun: str = "Density") -> None:
    """Raise an error that names the first curve with NaN or infinity."""
    if not (finite := np.isfinite(values)).all():
        row, column = np.argwhere(~finite)[0]
        kind = "NaN" if np.isnan(values[row, column]) else "infinite"
        raise ValueError(
            f"{noun} {quoted(names, row)} is {kind} at {axis.place(column)}. "
            "Drop it, or fill the gap first."
        )


def _grid_of_columns(table: pd.DataFrame) -> Array:
    points = pd.to_numeric(pd.Series(table.columns.astype(str)), errors="coerce")
    if points.isna().any():
        raise ValueError(
            f"The table's columns must be the grid points, but {table.columns[points.isna()][0]!r} "
            "is not a number. Move labels to the index with set_index, or pass grid_points. Raw "
            "readings go to estimate_densities, and a file of write_densities to read_densities."
        )
    return np.array([float(column) for column in table.columns])


def checked_grid(grid_points: ArrayLike | None, n_points: int) -> Array:
    if n_points < 3:
        raise ValueError(f"The grid needs at least 3 points; got {n_points}.")
    if grid_points is None:
        return np.linspace(0, 1, n_points)
    points = as_floats(grid_points, "The grid").flatten()
    if len(points) != n_points:
        raise ValueError(f"The grid has {len(points)} points, but each curve has {n_points}.")
    if not math.isfinite(float(points.max()) - float(points.min())):
        raise ValueError("The grid holds NaN or infinity. Give every column a finite point.")
    distinct, counts = np.unique(points, return_counts=True)
    if len(distinct) < n_points:
        raise ValueError(
            f"The grid repeats the point {distinct[counts > 1][0]:g}. Keep one column per point."
        )
    return points


def checked(axis: Axis, values: Array, names: Names, *, clip: bool = False) -> Collection:
    """Check that the rows of a matrix are multiples of densities."""
    remedy = "Use a richer basis or less smoothing" if clip else "For dips, pass `clip=True`"
    remedy += "; for ordinary curves, use `as_densities(..., shift=True)`"
    return Collection(axis, *with_masses(axis, values, names, remedy, clip=clip), names)


def with_masses(
    axis: Grid, values: Array, names: Names, remedy: str, *, clip: bool
) -> tuple[Array, Array]:
    """Checked rows and their integrals. The ``remedy`` is for rows that are negative."""

    def survey(rows: slice) -> Array:
        block = values[rows]
        return np.column_stack([block.min(axis=1), np.einsum("ij,j", block, axis.weights)])

    least, mass = map_blocks(survey, len(values), values.shape[1] // 4 + 1).T
    if not np.isfinite(mass).all():
        require_finite(axis, values, names)
    if least.min() < 0:
        values = _without_dips(axis, values, names, remedy, clip=clip)
        mass = values @ axis.weights
    if len(empty := np.flatnonzero(mass < np.finfo(float).tiny)):
        raise ValueError(f"Density {quoted(names, empty[0])} is zero everywhere. Drop it.")
    return values, mass


def _without_dips(axis: Grid, values: Array, names: Names, remedy: str, *, clip: bool) -> Array:
    clipped = np.maximum(values, 0)
    sizes = np.maximum(np.abs(values), np.finfo(float).tiny)
    lost = (clipped - values) @ axis.weights / (sizes @ axis.weights)
    depth = -values.min(axis=1) / sizes.max(axis=1)
    if len(negative := np.flatnonzero(lost > _MOST_CLIPPED if clip else depth > _DEEPEST_DIP)):
        row, column = negative[0], values[negative[0]].argmin()
        raise ArgumentError(
            f"Density {quoted(names, row)} is negative: {values[row, column]:.3g} at "
            f"{axis.place(column)}. {remedy}.",
            *remedy.split("`")[1::2],
        )
    if len(rows := np.flatnonzero(lost > (NEGLIGIBLE_MASS if clip else _ROUNDING))):
        warn(
            f"Negative values, up to {100 * lost.max():.2g}% of the mass, were clipped to zero "
            f"in the densities {listing([quoted(names, row) for row in rows])}."
        )
    return clipped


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
