"""Summaries of grouped readings, which merge across the parts that Dask works on."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._core import Axis, Summary
from .._numerics import Array, Indices, Mask
from ._counting import onto_circle
from ._parts import Part, Readings


class Summarized(NamedTuple):
    """The groups that have readings: their numbers, their total weights and their summary."""

    groups: Indices
    totals: Array
    summary: Summary


def summarize(readings: Readings, axis: Axis, *, clipped: bool, groups: Mask) -> Summary:
    """The summary of the chosen groups, in the readings' own units."""
    found = readings.reduce(partial(_summarize, axis=axis, clipped=clipped), _merge)
    return found.summary.take(groups[found.groups])


def _summarize(part: Part, axis: Axis, clipped: bool) -> Summarized:
    values, groups = part.values, np.repeat(part.groups, np.diff(part.starts))
    low, high = axis.points[[0, -1]]
    if axis.is_circle:
        values = onto_circle(values, axis)
    values = np.where(np.isinf(values), np.clip(values, low, high), values) if clipped else values
    rows = np.flatnonzero(~np.isnan(values) if clipped else (values >= low) & (values <= high))
    rows = rows[np.argsort(groups[rows], kind="stable")]
    values = 10 ** values[rows] if axis.meaning.log else values[rows]
    groups, starts, totals = np.unique(groups[rows], return_index=True, return_counts=True)
    sizes = totals = totals.astype(float)
    if (weights := None if part.weights is None else part.weights[rows]) is not None:
        sizes = totals = np.add.reduceat(weights, starts)
        if (weights % 1).any():
            sizes = totals**2 / np.add.reduceat(weights**2, starts)
    summary = Summary.of(values, np.r_[starts, len(values)], weights, sizes)
    return Summarized(groups, totals, summary)


def _merge(one: Summarized, other: Summarized) -> Summarized:
    """Groups that lie in one part keep their summary. Those in both are summarised again."""
    shared, *rows = np.intersect1d(one.groups, other.groups, return_indices=True)
    sides = [side.summary.take(own) for side, own in zip((one, other), rows, strict=True)]
    weights = np.array([one.totals[rows[0]], other.totals[rows[1]]])
    pooled = _pooled(*sides, weights / weights.sum(axis=0))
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
