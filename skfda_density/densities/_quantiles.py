"""Tables of quantiles become densities."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._core import (
    DescribedGrid,
    Description,
    Names,
    Summary,
    as_floats,
    is_xarray,
    quoted,
    row_names,
    to_pandas,
)
from .._numerics import Array
from ._histograms import checked_bounds, from_distribution_functions

_WORDS = {"min": 0.0, "median": 0.5, "max": 1.0}
#: What pandas' ``describe`` and ours list beside the quantiles.
_OTHER_SUMMARIES = {"count", "mean", "std", "sd", "skewness"}
_LEVEL = re.compile(r"(p)?(\d*\.?\d+(?:e-\d+)?) ?(%)?")
#: Equal quantiles stand for a point mass. Per unit of mass, it takes this share of its row's range.
_SPIKE = 1e-3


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
    bounds = checked_bounds(domain_range)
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
    curves = from_distribution_functions(list(values), [probabilities] * len(values), names)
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
