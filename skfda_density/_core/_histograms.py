"""Counts in bins become curves; columns that are intervals name their bins."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from .._numerics import Array, Mask
from ._labels import Names, quoted
from ._messages import warn

_WRITTEN_INTERVAL = re.compile(r"[\[(]([^,]+),([^,]+)[\])]")
#: A step is a ramp that reaches this share of the domain to either side of the edge.
_RAMP = 1e-7
#: Few bins are cut into about so many cells, on which a mean or a smooth fit can be drawn.
_LEAST_CELLS = 100
#: The bin beside an open one counts as holding this share of its counts at least.
_SLOWEST_FALL = 0.25


def interval_of(label: object) -> tuple[float, float] | None:
    """The ends of a pandas interval of numbers, or of one written as in ``(0, 5]``."""
    try:
        if isinstance(label, pd.Interval):
            return float(label.left), float(label.right)
        if isinstance(label, str) and (found := _WRITTEN_INTERVAL.fullmatch(label.strip())):
            return float(found[1]), float(found[2])
    except (TypeError, ValueError):
        pass
    return None


def names_bins(columns: "pd.Index[Any]") -> bool:
    """Whether a table's columns are intervals."""
    return len(columns) > 0 and interval_of(columns[0]) is not None


def in_named_bins(
    values: Array, columns: "pd.Index[Any]", edges: Array | None = None
) -> tuple[Array, Array]:
    """Counts in consecutive bins, and the edges. A bin that has no column is empty.

    ``pd.crosstab`` leaves out the bins in which nothing fell.
    """
    if strays := [label for label in columns if interval_of(label) is None]:
        raise ValueError(
            f"The table's columns are intervals, but {strays[0]!r} is not. Drop that column."
        )
    ends = np.array([interval_of(label) for label in columns])
    if edges is None:
        known = [interval_of(label) or () for label in getattr(columns, "categories", columns)]
        edges = np.unique([end for pair in known for end in pair])
    # pd.cut rounds the ends in its labels, so each is matched to the nearest edge.
    gaps = ends.clip(-1e300, 1e300).T[..., None] - edges.clip(-1e300, 1e300)
    first, last = np.abs(gaps).argmin(axis=2)
    if (misfit := (last != first + 1) | pd.Index(first).duplicated()).any():
        raise ValueError(
            f"The bin {columns[misfit.argmax()]} overlaps another, or does not lie between two "
            "neighbouring edges. Bins must follow one another."
        )
    counts = np.zeros((len(values), len(edges) - 1))
    counts[:, first] = values
    return counts, edges


def closed_bins(
    counts: Array, edges: Array, bounds: tuple[float, float] = (-np.inf, np.inf)
) -> tuple[Array, Array]:
    """Counts and edges, with an open bin at either end closed, or left out if it is empty.

    It ends at its bound if that is finite. Otherwise it gets the mean of an exponential tail that
    falls as fast as the pooled counts do over the bin beside it, but it does not cross zero.
    """
    for side, bound in zip((-1, 1), bounds, strict=True):
        own, ends = counts[:, ::side], side * edges[::side]  # The open bin is now the last.
        if ends[-1] != np.inf or len(ends) < 3:
            continue
        beside, beyond = own[:, -2:].sum(axis=0)
        if not beyond:
            own, ends = own[:, :-1], ends[:-1]
        elif np.isfinite(bound):
            ends[-1] = side * bound
        elif np.isfinite(ends[-3]) and beyond > 0:
            fall = np.log1p(max(beside / beyond, _SLOWEST_FALL))
            stop = ends[-2] + 2 * (ends[-2] - ends[-3]) / fall
            ends[-1] = min(stop, 0) if ends[-2] < 0 else stop
            warn(
                f"The open bin beyond {side * ends[-2]:g} was closed at {side * ends[-1] + 0:g}, "
                "a guess on which the moments depend. For another end, set `domain_range`.",
                "domain_range",
            )
        counts, edges = own[:, ::side], side * ends[::side] + 0
    return counts, edges


def bin_heights(values: Array, edges: Array, names: Names, *, density: bool = False) -> Array:
    """Check histograms on common edges, and return the height of each bin."""
    if not (np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        raise ValueError("bin_edges must be increasing, and finite but for an open bin of counts.")
    if not (valid := np.isfinite(values) & (values >= 0)).all():
        row, column = np.argwhere(~valid)[0]
        raise ValueError(
            f"Histogram {quoted(names, row)} has {values[row, column]:g} in the bin from "
            f"{edges[column]:g} to {edges[column + 1]:g}. Counts must be finite and non-negative."
        )
    return values if density else values / np.diff(edges)


def histogram_curves(
    values: Array, edges: Array, names: Names, *, density: bool = False
) -> tuple[Array, Array]:
    """Check histograms, and return the grid and the heights of the steps that trace them."""
    heights = bin_heights(values, edges, names, density=density)
    return _step_grid(edges), _steps(heights)


def bin_starts(points: Array, curves: Array) -> Mask:
    """For each curve, the points at which a bin starts: all, unless it is a histogram's steps."""
    starts = np.ones(curves.shape, dtype=bool)
    if (stride := _stride_of(points)) is None:
        return starts
    heights = curves[:, ::stride]
    stepped = np.isclose(_steps(heights), curves, rtol=1e-6, atol=0).all(axis=1)
    level = np.isclose(heights[:, 1:], heights[:, :-1], rtol=1e-6, atol=0)
    # A row that is level across most of the edges came with its own, which are where it steps.
    filled = heights[:, 1:] > 0
    own = 2 * (level & filled).sum(axis=1) > filled.sum(axis=1)
    # An edge that common_bins dropped leaves one bin with a height between its neighbours'.
    level[:, 2:-1] |= level[:, :-3] & ~level[:, 1:-2] & level[:, 3:]
    starts[stepped, 1:] = False
    starts[:, stride::stride] |= ~(level & own[:, None])
    return starts


def _stride_of(points: Array) -> int | None:
    """The stride of a grid from :func:`_step_grid`, or None for any other."""
    for n_bins in range(2, len(points) // 4 + 2):
        if n_bins * (stride := _stride(n_bins)) - 1 == len(points):
            edges = np.r_[points[0], points[stride - 1 :: stride], points[-1]]
            if np.abs(_step_grid(edges) - points).max() <= _RAMP * np.ptp(points):
                return stride
    return None


def _stride(n_bins: int) -> int:
    """The number of points from one edge to the next. It is even."""
    return 2 * math.ceil(_LEAST_CELLS / 2 / n_bins) + 2


def _step_grid(edges: Array) -> Array:
    """The points that trace steps at these edges. Cells pair up, so Simpson's rule is exact."""
    widths, inner = np.diff(edges), edges[1:-1]
    usual = np.maximum(_RAMP * np.ptp(edges), 16 * np.spacing(np.abs(inner)))
    reach = np.minimum(usual, 1e-3 * np.minimum(widths[1:], widths[:-1]))
    starts, stops = np.r_[edges[0], inner + reach], np.r_[inner - reach, edges[-1]]
    within = np.linspace(starts, stops, _stride(len(widths)) - 1, axis=1)
    return np.column_stack([within, edges[1:]]).ravel()[:-1]


def _steps(heights: Array) -> Array:
    stride = _stride(heights.shape[1])
    curves = np.repeat(heights, stride, axis=1)[:, :-1]
    curves[:, stride - 1 :: stride] = (heights[:, 1:] + heights[:, :-1]) / 2
    return curves
