"""Counts in bins become curves; columns that are intervals name their bins."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._numerics import Array
from ._labels import Names, quoted

_WRITTEN_INTERVAL = re.compile(r"[\[(]([^,]+),([^,]+)[\])]")
#: How far a ramp between uneven bins reaches into the narrower one: little, yet drawable.
_RAMP = 0.1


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
    closed = np.isfinite(ends).all(axis=1)
    if (used := ~closed & values.any(axis=0)).any():
        raise ValueError(f"The bin {columns[used.argmax()]} is open-ended. Give it a finite edge.")
    values, ends, labels = values[:, closed], ends[closed], columns[closed]
    if edges is None:
        known = [interval_of(label) or () for label in getattr(columns, "categories", columns)]
        edges = np.unique([end for pair in known for end in pair if np.isfinite(end)])
    # pd.cut rounds the ends in its labels, so each is matched to the nearest edge.
    first, last = np.abs(ends.T[..., None] - edges).argmin(axis=2)
    if (misfit := (last != first + 1) | pd.Index(first).duplicated()).any():
        raise ValueError(
            f"The bin {labels[misfit.argmax()]} overlaps another, or does not lie between two "
            "neighbouring edges. Bins must follow one another."
        )
    counts = np.zeros((len(values), len(edges) - 1))
    counts[:, first] = values
    return counts, edges


def histogram_curves(
    values: Array, edges: Array, names: Names, *, density: bool = False
) -> tuple[Array, Array]:
    """Check histograms, and return the grid and the heights of the curves that trace them."""
    if not (np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        raise ValueError("bin_edges must be finite and increasing. Close an open-ended bin.")
    if not (valid := np.isfinite(values) & (values >= 0)).all():
        row, column = np.argwhere(~valid)[0]
        raise ValueError(
            f"Histogram {quoted(names, row)} has {values[row, column]:g} in the bin from "
            f"{edges[column]:g} to {edges[column + 1]:g}. Counts must be finite and non-negative."
        )
    widths = np.diff(edges)
    heights = values if density else values / widths
    if np.allclose(widths, widths[0], rtol=1e-6, atol=0):
        inner = edges[:-1] + widths / 2
        return np.r_[edges[0], inner, edges[-1]], np.pad(heights, ((0, 0), (1, 1)), mode="edge")
    # A ramp centred on an edge leaves the total as it is, and moves little across the edge.
    reach = np.minimum(widths[1:], widths[:-1]) * _RAMP
    inner = np.column_stack([edges[1:-1] - reach, edges[1:-1] + reach]).ravel()
    return np.r_[edges[0], inner, edges[-1]], np.repeat(heights, 2, axis=1)
