"""Tables with a row per density: its moments, quantiles and shares in ranges, or its labels."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import (
    Axis,
    Collection,
    DensityLike,
    Summary,
    as_floats,
    as_tuple,
    check_flag,
    check_number,
    collect,
)
from .._numerics import Array, cumulative, gauss_rule, interpolate, piece_l_moments, quantiles

#: Rounding error must not carry a quantile across an empty gap, or into an empty tail.
_NUDGE = 1e-12


def describe(
    X: DensityLike,
    levels: ArrayLike = (0.05, 0.25, 0.5, 0.75, 0.95),
    *,
    ranges: ArrayLike = (),
    gini: bool = False,
    times: bool = False,
) -> pd.DataFrame:
    r"""Tabulate each density's mean, standard deviation, skewness and quantiles.

    For an estimated density they are those of its readings, as NumPy's ``std`` and ``quantile``
    give them. For any other they are exact for the straight line through its values. All are in
    the readings' units, also for ``scale="log"``, and the columns' name says so. The skewness is
    :math:`E(x - \mu)^3 / \sigma^3`. A density with a ``period`` is cut opposite its mean
    direction and laid out on a line.

    Args:
        X: The densities.
        levels: The probabilities of the quantiles.
        ranges: Pairs such as ``(70, 180)``, for the share between them, both ends included. An
            end may be infinite. On a circle a range runs upwards from its first end.
        gini: Add the Gini coefficient, :math:`E|x - x'| / 2\mu`, without a correction for size.
        times: Index the table by the names as timestamps, durations or numbers, not as text.

    Returns:
        A row per density, with the columns ``mean``, ``sd``, ``skewness``, ``5%`` and so on, then
        ``gini``, and last one such as ``70 to 180`` for each range.

    Examples:
        >>> describe([[1, 1, 1]], [0.25, 0.5], ranges=[(0, 0.1)]).round(3) + 0
              mean     sd  skewness   25%  50%  0 to 0.1
        name
        0      0.5  0.289       0.0  0.25  0.5       0.1
    """
    densities = collect(X)
    axis, given = densities.axis, as_tuple(np.ravel(levels).tolist())
    wanted = np.unique([check_number("levels", level, 0, 1, ends="[]") for level in given])
    ends = _checked_ranges(ranges, axis)
    if check_flag("gini", gini) and axis.is_circle:
        raise ValueError("Densities with a period have no Gini coefficient.")
    table = densities.by_row(
        partial(_of_readings, axis=axis, levels=wanted, ranges=ends),
        partial(_of_curves, levels=np.clip(wanted - _NUDGE, _NUDGE, None), ranges=ends),
    )
    if axis.is_circle:
        table[:, 0] = axis.to_readings(axis.to_unit(table[:, 0]))
        placed = slice(3, 3 + len(wanted))
        table[:, placed] = axis.to_readings(axis.to_unit(table[:, placed]))
    columns = ["mean", "sd", "skewness", *(f"{100 * level:.10g}%" for level in wanted), "gini"]
    columns += [f"{low:.10g} to {high:.10g}" for low, high in ends]
    index = densities.labels(check_flag("times", times))
    found = pd.DataFrame(table, index, pd.Index(columns, name=_scale_of(axis)))
    if not gini:
        return found.drop(columns="gini")
    if (found["mean"] <= 0).any():
        raise ValueError(
            f"The Gini coefficient needs a positive mean; {found['mean'].idxmin()!r} has none."
        )
    return found.assign(gini=found["gini"] / found["mean"])


def labels(X: DensityLike) -> pd.DataFrame:
    """Tabulate the labels by which the readings were grouped, in their own types.

    Args:
        X: The densities.

    Returns:
        A row per density, indexed by its name, with a column for each key of ``by`` and then
        ``window``, the time or the rows that name its window. A key without a name is called
        ``group``. Densities that have only names get these in that column.

    Examples:
        >>> from skfda_density.densities import estimate_densities, labels
        >>> table = pd.DataFrame({"time": np.arange(20.0), "subject": [7, 12] * 10})
        >>> labels(estimate_densities(table["time"], by=table["subject"]))["subject"].tolist()
        [7, 12]
    """
    densities = collect(X)
    keys = pd.DataFrame({"group": densities.index}) if densities.keys is None else densities.keys
    return keys.set_axis(densities.index).copy()


def _scale_of(axis: Axis) -> str | None:
    """What the figures are of, and on which scale."""
    quantity = axis.quantity or "readings"
    if axis.is_circle:
        return f"{quantity}, period {axis.width:g}"
    return f"{quantity}, not their logarithms" if axis.meaning.log else axis.quantity


def _checked_ranges(ranges: ArrayLike, axis: Axis) -> Array:
    ends = as_floats(ranges, "ranges")
    ends = np.atleast_2d(ends) if ends.size else np.empty((0, 2))
    if ends.shape[1:] != (2,) or not (
        np.isfinite(ends).all() if axis.is_circle else (ends[:, 0] <= ends[:, 1]).all()
    ):
        raise ValueError(f"ranges must be pairs of a low and a high end; got {ends.tolist()}.")
    return ends


def _shares(below: Array, up_to: Array, ranges: Array, axis: Axis) -> Array:
    """The share in each range, from those below its low end and up to its high end.

    On a circle, the ends are taken within the grid's turn, and the turns between are added.
    """
    if not axis.is_circle:
        return up_to - below
    turns = np.diff(axis.to_unit(ranges) // 1)[:, 0] + (ranges[:, 0] > ranges[:, 1])
    return np.clip(up_to - below + turns, 0, 1)


def _of_readings(summary: Summary, axis: Axis, levels: Array, ranges: Array) -> Array:
    """The moments, the quantiles, half the mean difference, and the shares."""
    ends = axis.points[0] + (ranges - axis.points[0]) % axis.width if axis.is_circle else ranges
    below, up_to = summary.shares_below(ends[:, 0]), summary.shares_below(ends[:, 1], ties=True)
    if axis.is_circle:
        summary = summary.unrolled(axis.width)
    spread = piece_l_moments(summary.pieces, np.full(len(below), np.inf), 2)[:, 1]
    shares = _shares(below, up_to, ranges, axis)
    return np.column_stack([summary.moments, summary.quantiles(levels, "linear"), spread, shares])


def _of_curves(densities: Collection, levels: Array, ranges: Array) -> Array:
    """The columns of :func:`_of_readings`, for densities whose readings are unknown."""
    axis = densities.axis
    places = axis.from_readings(ranges.clip(1e-300) if axis.meaning.log else ranges)
    places = places % 1 if axis.is_circle else places.clip(0, 1)
    reached = densities.map(_reached, places.ravel())
    table = densities.map(_on_circle if axis.is_circle else _on_line, axis, levels)
    return np.hstack([table, _shares(reached[:, ::2], reached[:, 1::2], ranges, axis)])


def _reached(values: Array, grid: Array, places: Array) -> Array:
    """The distribution function at places on [0, 1]."""
    finer = np.union1d(grid, places)
    return cumulative(interpolate(values, grid, finer), finer)[:, np.searchsorted(finer, places)]


def _on_line(values: Array, grid: Array, axis: Axis, levels: Array) -> Array:
    nodes, weights = (each.ravel() for each in gauss_rule(grid, 3))
    places = axis.to_readings(nodes) if axis.meaning.log else axis.from_unit(nodes)
    masses = interpolate(values, grid, nodes) * weights
    mean = masses @ places
    gaps = places - mean[:, None]
    squares = masses * gaps**2
    sd = np.sqrt(squares.sum(axis=1))
    skewness = (squares * gaps).sum(axis=1) / sd**3
    spread = (masses * gaps * (2 * masses.cumsum(axis=1) - masses - 1)).sum(axis=1)
    found = axis.to_readings(quantiles(values, grid, levels))
    return np.column_stack([mean, sd, skewness, found, spread])


def _on_circle(values: Array, grid: Array, axis: Axis, levels: Array) -> Array:
    cuts = np.angle(-values @ (np.exp(2j * np.pi * grid) * axis.weights)) / (2 * np.pi) % 1
    rows = []
    for row, cut in zip(values, cuts, strict=True):
        turn = np.union1d((grid - cut) % 1, [0, 1])
        heights = np.interp((turn + cut) % 1, grid, row)[None]
        heights /= cumulative(heights, turn)[0, -1]
        rows.append(_on_line(heights, turn, Axis(axis.from_unit(turn + cut)), levels)[0])
    return np.array(rows)
