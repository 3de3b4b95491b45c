"""From grouped readings to their summaries and their counts on a grid, merged across parts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core import LOG_PREFIX, ArgumentError, Axis, Summary, check_choice
from .._numerics import Array, Indices, Mask, bin_linearly, grid_places, successive_steps
from ._accounting import report_codes, report_outside, report_turned, require_positive
from ._codes import logger_codes
from ._domain import GridPlan
from ._parts import Readings, ReadingsPart

_MOST_CELLS = 1_000_000_000


class Summarized(NamedTuple):
    """The groups that have readings: their numbers, their total weights and their summary."""

    groups: Indices
    totals: Array
    summary: Summary


def summarize(readings: Readings) -> Summarized:
    """Summarise each group of readings of one variable."""
    found = readings.reduce(partial(_summarize, are_counts=readings.are_counts), _merge)
    if not len(found.groups):
        cause = "all are missing, infinite or left out"
        if readings.are_paired:
            cause = "no row has both. Check for an empty column, or resample both to the same times"
        raise ValueError(f"There are no finite readings: {cause}.")
    return found


def _summarize(part: ReadingsPart, *, are_counts: bool) -> Summarized:
    values, starts, groups, weights = part.by_group()
    sizes = totals = np.diff(starts).astype(float)
    if weights is not None:
        sizes = totals = np.add.reduceat(weights, starts[:-1])
        if not are_counts:
            shares = weights / np.repeat(totals, np.diff(starts))
            sizes = (1 / np.add.reduceat(shares**2, starts[:-1])).round(6)
    return Summarized(groups, totals, Summary.of(values, starts, weights, sizes))


def _merge(one: Summarized, other: Summarized) -> Summarized:
    """The summary of two parts together. Only the groups in both are summarised again."""
    shared, *rows = np.intersect1d(one.groups, other.groups, return_indices=True)
    sides = [side.summary.take(own) for side, own in zip((one, other), rows, strict=True)]
    weights = np.array([one.totals[rows[0]], other.totals[rows[1]]])
    pooled = _pooled(sides[0], sides[1], weights / weights.sum(axis=0))
    # Of the rows for a group, np.unique picks the first.
    groups, first = np.unique(np.r_[shared, one.groups, other.groups], return_index=True)
    totals = np.r_[weights.sum(axis=0), one.totals, other.totals]
    summary = Summary.joined([pooled, one.summary, other.summary])
    return Summarized(groups, totals[first], summary.take(first))


def _pooled(one: Summary, other: Summary, shares: Array) -> Summary:
    """Row by row, the summary of two samples that make up these shares of the whole."""
    sizes = 1 / (shares**2 / [one.sizes, other.sizes]).sum(axis=0)
    values, weights, rows = Summary.joined([one, other]).stand_ins()
    order = np.argsort(groups := rows % max(len(sizes), 1), kind="stable")
    starts = np.searchsorted(groups[order], np.arange(len(sizes) + 1))
    weights = (weights * shares.ravel()[rows])[order]
    pieces = Summary.of(values[order], starts, weights, sizes.round(6)).pieces
    means, sds, skews = np.transpose([one.moments, other.moments], (2, 0, 1))
    with np.errstate(all="ignore"):  # Logger codes may overflow; they are left out later.
        gaps = means - (mean := means[0] + shares[1] * (means[1] - means[0]))
        sd = np.sqrt((shares * (sds**2 + gaps**2)).sum(axis=0))
        third = (shares * (skews * sds**3 + 3 * gaps * sds**2 + gaps**3)).sum(axis=0)
        moments = np.column_stack([mean, sd, np.where(sd > 0, third / sd**3, 0)])
    return Summary(sizes.round(6), moments, pieces)


class Counted(NamedTuple):
    """One variable's readings on a grid, with a row for each group that has any.

    Attributes:
        axis: The grid.
        groups: The groups' numbers. One stray timestamp makes years of empty windows.
        counts: The readings below, on and above the grid. A row sums to the effective size.
        steps: The number of pairs of successive readings, and the sum of their squared
            differences in cells.
        summary: The summary of the readings.
    """

    axis: Axis
    groups: Indices
    counts: Array
    steps: Array
    summary: Summary

    @property
    def constant(self) -> Mask:
        """Which groups repeat one value."""
        repeats: Mask = (self.summary.least == self.summary.greatest) & (self.summary.sizes > 1.5)
        return repeats

    def take(self, rows: Mask) -> "Counted":
        """Select groups."""
        if rows.all():
            return self
        arrays = self.groups[rows], self.counts[rows], self.steps[rows]
        return Counted(self.axis, *arrays, self.summary.take(rows))

    def on_grid(self) -> Array:
        """The counts on the grid, where those beyond it count at its nearer end."""
        inside = self.counts[:, 1:-1].copy()
        inside[:, [0, -1]] += self.counts[:, [0, -1]]
        return inside


def count_readings(
    readings: Readings, plans: Sequence[GridPlan], outside: str
) -> tuple[Readings, list[Counted]]:
    """Leave out logger codes, lay out each variable's grid, and count its readings there.

    Returns:
        The readings that count, and each variable's counts.
    """
    check_choice("outside", outside, ("clip", "drop", "raise"))
    readings, found = _without_codes(readings, plans)
    counted = [_laid_out(*each) for each in zip(readings.variables, plans, found, strict=True)]
    for variable, own in zip(readings.variables, counted, strict=True):
        report_outside(variable, own.groups, own.counts[:, [0, -1]], own.summary, own.axis, outside)
    if outside == "drop" and any(own.counts[:, [0, -1]].any() for own in counted):
        readings = readings.without([partial(_is_outside, axis=own.axis) for own in counted])
        both = zip(readings.variables, counted, strict=True)
        counted = [_counted(variable, own.axis, summarize(variable)) for variable, own in both]
    return readings, counted


def _without_codes(
    readings: Readings, plans: Sequence[GridPlan]
) -> tuple[Readings, list[Summarized]]:
    """The readings less their logger codes, and the summary of each variable."""
    found, codes = [summarize(variable) for variable in readings.variables], []
    for variable, plan, own in zip(readings.variables, plans, found, strict=True):
        domain = plan.fixed.reading_range if plan.fixed else None
        codes.append(logger_codes(own.summary.pieces[..., 0], domain))
        report_codes(variable, own.groups, own.summary, codes[-1])
    if any(map(len, codes)):
        readings = readings.without([partial(np.isin, test_elements=own) for own in codes])
        found = [summarize(variable) for variable in readings.variables]
    return readings, found


def _laid_out(readings: Readings, plan: GridPlan, found: Summarized) -> Counted:
    """One variable's counts on the grid that its plan gives it."""
    name = readings.quantities[0]
    if plan.log:
        require_positive(found.summary, name)
        name = LOG_PREFIX + (name or "the readings")
    require_room(len(found.groups), plan.n_points)
    return _counted(readings, replace(plan.axis(found.summary), argument_name=name), found)


def _counted(readings: Readings, axis: Axis, found: Summarized) -> Counted:
    if axis.is_circle:
        report_turned(readings, found.groups, found.summary, axis)
        found = summarize(readings.mapped(partial(_onto_circle, axis=axis)))
    groups, table = readings.reduce(partial(_count, axis=axis), _add)
    table = table[np.isin(groups, found.groups)]
    counts = table[:, 2:] * (found.summary.sizes / found.totals)[:, None]
    return Counted(axis, found.groups, counts, table[:, :2], found.summary)


def _count(part: ReadingsPart, axis: Axis) -> tuple[Indices, Array]:
    """The groups in a part, and a row for each with its two sums of steps and then its counts."""
    groups, rows = np.unique(part.groups, return_inverse=True)
    n_cells, values, ends = len(axis.points) - 1, part.values, axis.points[[0, -1]]
    if axis.is_circle or axis.meaning.log or not axis.is_even:
        values, ends = in_cells(values, axis), np.array([0.0, n_cells])
    runs = (values, part.starts, rows, len(groups), ends[0], ends[1])
    steps = np.zeros((len(groups), 2))
    if part.weights is None:  # A table of values and their weights is in no order of time.
        steps = successive_steps(*runs, axis.is_circle) * [1, n_cells**2]
    return groups, np.hstack([steps, bin_linearly(*runs, n_cells + 1, part.weights)])


def _add(one: tuple[Indices, Array], other: tuple[Indices, Array]) -> tuple[Indices, Array]:
    groups = np.union1d(one[0], other[0])
    table = np.zeros((len(groups), one[1].shape[1]))
    for own, rows in (one, other):
        table[np.searchsorted(groups, own)] += rows
    return groups, table


def in_cells(values: Array, axis: Axis) -> Array:
    """The places of readings, counted in cells from the first point of the grid.

    Those below the grid get -1, and those above it the number of points.
    """
    values = np.log10(values) if axis.meaning.log else values
    values = _onto_circle(values, axis) if axis.is_circle else values
    return grid_places(np.ascontiguousarray(values), axis.points, *axis.even_part)


def _onto_circle(values: Array, axis: Axis) -> Array:
    """The same places within the axis' one turn."""
    low, high = axis.points[[0, -1]]
    turned: Array = np.minimum(low + (values - low) % axis.width, high)
    return turned


def _is_outside(values: Array, axis: Axis) -> Mask:
    places = in_cells(values, axis)
    return (places < 0) | (places > len(axis.points) - 1)


def require_room(n_groups: int, n_points: int) -> None:
    """Raise an error before a collection is made that memory cannot hold."""
    if n_groups * n_points > _MOST_CELLS:
        raise ArgumentError(
            f"{n_groups:,} groups on {n_points:,} points are more than the {_MOST_CELLS:,} "
            "values that one collection may hold. Use longer windows or a lower `n_points`.",
            "n_points",
        )
