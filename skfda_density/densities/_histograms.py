"""Histograms and tables of quantiles become densities that are level between their edges."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._core import (
    Axis,
    DescribedGrid,
    Description,
    Names,
    Summary,
    as_floats,
    bin_heights,
    check_flag,
    check_interval,
    checked,
    closed_bins,
    curves_to_pandas,
    histogram_curves,
    in_named_bins,
    is_xarray,
    listing,
    names_bins,
    quoted,
    row_names,
    to_pandas,
    with_labels_as_index,
)
from .._numerics import Array, common_bins

_WORDS = {"min": 0.0, "median": 0.5, "max": 1.0}
#: What pandas' ``describe`` and ours list beside the quantiles.
_OTHER_SUMMARIES = {"count", "mean", "std", "sd", "skewness"}
_LEVEL = re.compile(r"(p)?(\d*\.?\d+(?:e-\d+)?) ?(%)?")
#: Equal quantiles stand for a point mass. Per unit of mass, it takes this share of its row's range.
_SPIKE = 1e-3


def from_histograms(
    counts: pd.DataFrame | ArrayLike,
    bin_edges: ArrayLike | None = None,
    *,
    density: bool = False,
    domain_range: tuple[float, float] | None = None,
) -> FDataGrid:
    """Turn histograms into densities that are level on each bin, so that each keeps its mass.

    The grid has a point on each edge and one close to either side of it. For smooth densities,
    pass the result to ``BayesSplineTransformer``.

    Args:
        counts: A row per histogram and a column per bin. A DataFrame's index gives the names.
        bin_edges: The increasing edges, one more than there are bins; or a row of edges for each
            histogram, and then the rows may differ in length. They may be left out if the
            columns are intervals, as from ``pd.crosstab(labels, pd.cut(readings, edges))``.
        density: Whether the rows are heights, already divided by the bins' widths.
        domain_range: The outer ends of open bins, whose edges are infinite. Without a finite one,
            an open bin gets the mean of an exponential tail that continues the bin beside it,
            with a warning.

    Returns:
        A density per row. Where the rows have over 250 different edges among them, edges are
        given up as long as no row's distribution function moves by more than 0.001.

    Examples:
        >>> from_histograms([[1, 2, 1]], [0, 1, 2, 3])([0.5, 1.2, 1.8])[0, :, 0]
        array([0.25, 0.5 , 0.5 ])
        >>> from_histograms([[1, 3], [1]], [[0, 1, 2], [1, 5]])([0.5, 1.5, 4])[..., 0]
        array([[0.25, 0.75, 0.  ],
               [0.  , 0.25, 0.25]])
    """
    density, bounds = check_flag("density", density), _checked_bounds(domain_range)
    if _has_rows(bin_edges):
        return _with_own_edges(counts, bin_edges, bounds, density=density)
    counts = curves_to_pandas(counts)[0]
    table = counts.to_frame().T if isinstance(counts, pd.Series) else counts
    values = np.atleast_2d(as_floats(table, "The counts"))
    edges = None if bin_edges is None else as_floats(bin_edges, "bin_edges")
    if not values.size:
        raise ValueError("There are no counts.")
    names: Names = (None,) * len(values)
    quantity = None
    if isinstance(table, pd.DataFrame):
        names = row_names(table) or names
        if names_bins(table.columns):
            quantity = None if table.columns.name is None else str(table.columns.name)
            if edges is None or edges.size != values.shape[1] + 1:
                values, edges = in_named_bins(values, table.columns, edges)
    if edges is None:
        raise ValueError("Pass bin_edges, or a table whose columns are intervals, as from pd.cut.")
    if values.ndim != 2 or edges.shape != (values.shape[1] + 1,):
        raise ValueError(
            f"{values.shape[-1]} bins need {values.shape[-1] + 1} bin_edges and a row of counts "
            f"per histogram; got {edges.size} edges and counts of shape {values.shape}."
        )
    if not density:
        values, edges = closed_bins(values, edges, bounds)
    return _steps(values, edges, names, quantity, density=density)


def _checked_bounds(domain_range: Any) -> tuple[float, float]:
    """Two increasing bounds, of which either may be infinite."""
    ends = as_floats((-np.inf, np.inf) if domain_range is None else domain_range, "domain_range")
    check_interval("domain_range", ends.clip(-1e300, 1e300).tolist())
    return float(ends[0]), float(ends[1])


def _from_distribution_functions(
    edges: Sequence[Array], levels: Sequence[Array], names: Names
) -> FDataGrid:
    """The densities whose distribution functions are straight between each row's own edges."""
    shared, masses = common_bins(edges, levels)
    return _steps(masses, shared, names, None, density=False)


def _steps(
    values: Array, edges: Array, names: Names, quantity: str | None, *, density: bool
) -> FDataGrid:
    points, heights = histogram_curves(values, edges, names, density=density)
    return checked(Axis(points, argument_name=quantity), heights, names).to_fdata()


def _has_rows(data: Any) -> bool:
    data = to_pandas(data)
    return isinstance(data, pd.DataFrame) or (np.iterable(data) and any(map(np.ndim, data)))


def _rows(data: Any, what: str) -> list[Array]:
    data = with_labels_as_index(data)
    rows = as_floats(data, what) if isinstance(data, pd.DataFrame) else data
    return [as_floats(row, what) for row in (rows if _has_rows(rows) else [rows])]


def _with_own_edges(
    counts: Any, bin_edges: Any, bounds: tuple[float, float], *, density: bool
) -> FDataGrid:
    values, edges = _rows(counts, "The counts"), _rows(bin_edges, "bin_edges")
    if len(values) != len(edges):
        raise ValueError(f"Got {len(values)} histograms but {len(edges)} rows of bin_edges.")
    given = [own for own in map(_names, (counts, bin_edges)) if own is not None]
    if len(set(given)) > 1:
        raise ValueError("The counts and bin_edges differ in their index. Put both in one order.")
    names: Names = given[0] if given else (None,) * len(values)
    levels = []
    for row, (own, x) in enumerate(zip(values, edges, strict=True)):
        if x.shape != (own.size + 1,) or not (x[1:] > x[:-1]).all():
            raise ValueError(
                f"Histogram {quoted(names, row)} has {own.size} bins, which need {own.size + 1} "
                f"increasing bin_edges; got {listing([f'{edge:g}' for edge in x.flat])}."
            )
        table, ends = (own[None], x) if density else closed_bins(own[None], x, bounds)
        label = names[row] or f"row {row}"
        heights = bin_heights(table, ends, (label,), density=density)
        if not heights.any():
            raise ValueError(f"Histogram {quoted(names, row)} is zero everywhere. Drop it.")
        below = np.r_[0, np.cumsum(heights * np.diff(ends))]
        edges[row] = ends
        levels.append(below / below[-1])
    return _from_distribution_functions(edges, levels, names)


def _names(data: Any) -> Names | None:
    table = with_labels_as_index(data)
    labelled = isinstance(table, pd.DataFrame | pd.Series) and _has_rows(table)
    return row_names(pd.DataFrame(table)) if labelled else None


def from_quantiles(
    table: pd.DataFrame | ArrayLike,
    levels: ArrayLike | None = None,
    *,
    domain_range: tuple[float, float] | None = None,
) -> FDataGrid:
    """Turn quantiles into the densities that have them and are level between them.

    Without the levels 0 and 1 the table does not say where a tail ends. It is then taken to be
    half as high as the stretch next to it. Equal quantiles give a narrow spike.

    Args:
        table: A row per density and a column per level. A DataFrame's index gives the names.
        levels: The probabilities. They may be left out if the columns name them, as ``0.25``,
            ``"25%"``, ``"p25"``, ``"min"``, ``"median"`` or ``"max"``. The columns ``count``,
            ``mean``, ``std``, ``sd`` and ``skewness`` are then not used.
        domain_range: Bounds at which the tails are cut short. Either may be infinite.

    Returns:
        A density per row, as from :func:`from_histograms` with edges for each row. It keeps the
        table's quantiles, so that ties stay exact in ``describe`` and the Wasserstein geometry.

    Examples:
        >>> from_quantiles([[0, 1, 5]], [0, 0.5, 1])([0.5, 3])[0, :, 0]
        array([0.5  , 0.125])
    """
    values, probabilities, names = _read(table, levels)
    bounds = _checked_bounds(domain_range)
    for fault, rows in {
        "hold NaN or infinity": ~np.isfinite(values).all(axis=1),
        "fall as the level rises": (values[:, 1:] < values[:, :-1]).any(axis=1),
        "leave domain_range": (values[:, 0] < bounds[0]) | (values[:, -1] > bounds[1]),
    }.items():
        if rows.any():
            raise ValueError(
                f"The quantiles of the density {quoted(names, rows.argmax())} {fault}."
            )
    if not np.ptp(values):
        raise ValueError(f"All the quantiles are {values[0, 0]:g}, so there is no density.")
    values, probabilities = _with_tails(values, probabilities)
    values = np.clip(values, *bounds)
    summary, tied = Summary.of_quantiles(values, probabilities), (np.diff(values) == 0).any(axis=1)
    ranges = np.ptp(values, axis=1)
    ranges[ranges == 0] = ranges.min(where=ranges > 0, initial=np.ptp(values))
    # A tied row is moved a little towards a straight one, which stays within all the rows' range.
    starts = np.minimum(values[:, 0], values.max() - ranges)
    values[tied] += _SPIKE * (starts[:, None] + ranges[:, None] * probabilities - values)[tied]
    curves = _from_distribution_functions(list(values), [probabilities] * len(values), names)
    return DescribedGrid.of(curves, Description(summary=summary))


def _read(given: Any, levels: ArrayLike | None) -> tuple[Array, Array, Names]:
    """The quantiles by increasing level, the levels and the names."""
    table, names = to_pandas(given), None
    if isinstance(table, pd.Series):
        table = table.to_frame().T
    if isinstance(table, pd.DataFrame):
        if table is not given and not is_xarray(given):  # Such a table has no index for its names.
            words = [name for name, dtype in table.dtypes.items() if dtype.kind not in "iuf"]
            table = table.set_index(words) if words else table
        names = row_names(table)
        if levels is None:
            table = table.loc[:, ~table.columns.isin(_OTHER_SUMMARIES)]
            levels = [_level_of(column) for column in table.columns]
    if levels is None:
        raise ValueError("Pass levels, or a table whose columns name them, as 0.25 or '25%'.")
    values, found = np.atleast_2d(as_floats(table, "The quantiles")), as_floats(levels, "levels")
    if values.ndim != 2 or not len(values) or found.shape != values.shape[1:]:
        raise ValueError(f"Got {found.size} levels but quantiles of shape {values.shape}.")
    if len(np.unique(found)) < max(len(found), 2) or not ((found >= 0) & (found <= 1)).all():
        raise ValueError(
            f"levels must be two or more different probabilities in [0, 1]; got {found.tolist()}."
        )
    return values[:, np.argsort(found)], np.sort(found), names or (None,) * len(values)


def _level_of(column: object) -> float:
    text = str(column).strip().lower()
    if found := _LEVEL.fullmatch(text):
        return float(found[2]) / (100 if found[1] or found[3] else 1)
    if text not in _WORDS:
        raise ValueError(
            f"The column {column!r} names no level, as 0.25 or '25%' does. Move labels to the "
            "index with set_index, or pass levels."
        )
    return _WORDS[text]


def _with_tails(values: Array, levels: Array) -> tuple[Array, Array]:
    slopes = np.diff(values) / np.diff(levels)
    low = values[:, 0] - 2 * levels[0] * slopes[:, 0]
    high = values[:, -1] + 2 * (1 - levels[-1]) * slopes[:, -1]
    closed, columns = np.unique(np.r_[0, levels, 1], return_index=True)
    return np.column_stack([low, values, high])[:, columns], closed
