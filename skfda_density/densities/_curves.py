"""Curves become densities."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from skfda import FDataBasis, FDataGrid

from .._core import (
    LOG_PREFIX,
    ArgumentError,
    Axis,
    DensityLike,
    PointMass,
    as_floats,
    as_tuple,
    check_choice,
    check_flag,
    check_number,
    check_positive,
    checked,
    description_of,
    joined,
    require_finite,
    unpack,
)
from .._numerics import Array


def as_densities(
    curves: DensityLike,
    grid_points: ArrayLike | None = None,
    *,
    shift: bool = False,
    clip: bool = False,
    n_readings: ArrayLike | None = None,
    period: float | None = None,
    scale: str | None = None,
    point_masses: ArrayLike | None = None,
) -> FDataGrid:
    """Check curves and rescale each to integrate to 1, by the trapezoid rule.

    Args:
        curves: An ``FDataGrid``, an ``FDataBasis``, a matrix with a row per curve, or a
            DataFrame whose columns are the grid and whose index holds the names. Columns that
            are intervals make it a histogram. A polars or Arrow table has the names in its first
            columns, and an xarray array has names and grid as coordinates. A list or object array
            of functional data is joined, also from different grids.
        grid_points: The grid of a matrix (evenly spaced on [0, 1] if omitted), or where to
            evaluate an ``FDataBasis`` (1,001 points if omitted). It is sorted if need be.
        shift: Subtract the least value of the whole collection first (Eq. A-34), which turns
            ordinary curves into densities.
        clip: Set dips below zero to zero, as long as they hold under a tenth of a curve's
            area. An ``FDataBasis`` is always treated so.
        n_readings: The number of readings behind each density, so that the default detector
            allows those from few readings more noise.
        period: The length of one turn, for densities of directions or times of day. The grid
            spans one turn, with or without the last point, which is the first again.
        scale: ``"log"`` says that the grid holds logarithms to base 10, and the curves are their
            densities. ``"linear"`` says that it does not. By default curves keep their scale.
        point_masses: Values that many readings share, such as zero. The spike at each, on the
            one or two nearest points of the grid, is compared apart from the rest.

    Returns:
        The densities, with the names and the grid of the curves.

    Raises:
        ValueError: If a curve is not finite, clearly negative or zero throughout.

    Examples:
        >>> as_densities([[0, 30, 0], [5, 5, 5]], [0, 1, 2]).data_matrix[..., 0]
        array([[0. , 1. , 0. ],
               [0.5, 0.5, 0.5]])
    """
    curves = joined(curves)
    axis, values, names = unpack(curves, grid_points)
    clip, description = check_flag("clip", clip), description_of(curves)
    if check_flag("shift", shift):
        require_finite(axis, values, names)
        values = values - values.min()
    if period is not None:
        axis, values = _closed(axis, values, check_positive("period", period))
    if scale is not None:
        axis = _on_scale(axis, log=check_choice("scale", scale, ("linear", "log")) == "log")
    if shift or axis.meaning != description.meaning:
        description = description._replace(summary=None)  # These are other distributions now.
    if point_masses is not None:
        masses = tuple(_spike_at(value, axis) for value in as_tuple(point_masses))
        axis = replace(axis, meaning=axis.meaning._replace(point_masses=masses))
    facts = dict(description.facts)
    if n_readings is not None:
        facts["size"] = _checked_sizes(n_readings, len(values))
    densities = checked(axis, values, names, clip=clip or isinstance(curves, FDataBasis))
    return densities.described(description._replace(facts=facts)).to_fdata()


def _checked_sizes(n_readings: ArrayLike, count: int) -> Array:
    sizes = as_floats(n_readings, "n_readings")
    if sizes.shape not in ((), (count,)):
        raise ValueError(f"Got {count} densities but n_readings of shape {sizes.shape}.")
    if not (np.isfinite(sizes) & (sizes >= 1)).all():
        raise ValueError("n_readings must be finite, and at least 1 for every density.")
    return np.full(count, sizes)


def _on_scale(axis: Axis, *, log: bool) -> Axis:
    if log and (axis.meaning.turn or np.abs(axis.points).max() > 100):
        raise ValueError(
            "With scale='log' the grid must hold logarithms to base 10, and there is no period; "
            f"it runs from {axis.points[0]:g} to {axis.points[-1]:g}."
        )
    name = LOG_PREFIX + (axis.quantity or "the readings") if log else axis.argument_name
    return replace(axis, argument_name=name, meaning=axis.meaning._replace(log=log))


def _closed(axis: Axis, values: Array, period: float) -> tuple[Axis, Array]:
    """The curves on a grid that ends where it began."""
    start, gap = float(axis.points[0]), period - axis.width
    if not -1e-9 * period <= gap <= 1.5 * np.diff(axis.points).max():
        raise ArgumentError(
            f"With a `period` of {period:g} the grid must span one turn, but it runs from "
            f"{start:g} to {axis.points[-1]:g}.",
            "period",
        )
    points, meaning = axis.points, axis.meaning._replace(turn=(start, start + period))
    if gap > 1e-9 * period:
        points, values = np.append(points, start + period), np.column_stack([values, values[:, 0]])
    return replace(axis, points=points, domain_range=None, meaning=meaning), values


def _spike_at(value: object, axis: Axis) -> PointMass:
    points = axis.points
    place = check_number("point_masses", value, points[0], points[-1], ends="[]")
    padded = np.r_[2 * points[0] - points[1], points, 2 * points[-1] - points[-2]]
    first = np.searchsorted(points, place + 1e-9 * axis.width) - 1
    last = np.searchsorted(points, place - 1e-9 * axis.width)
    return PointMass(place, float(padded[first]), float(padded[last + 2]))
