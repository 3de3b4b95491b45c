"""Summaries of grouped readings, which merge across the parts that Dask works on."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._core import Summary
from .._numerics import Array, Indices
from ._parts import Part, Readings


class Summarized(NamedTuple):
    """The groups that have readings: their numbers, their total weights and their summary."""

    groups: Indices
    totals: Array
    summary: Summary


def summarize(readings: Readings) -> Summarized:
    """Summarise each group of readings of one variable."""
    found = readings.reduce(partial(_summarize, are_counts=readings.are_counts), _merge)
    if not len(found.groups):
        raise ValueError(f"There are no finite readings: {readings.why_none}.")
    return found


def _summarize(part: Part, *, are_counts: bool) -> Summarized:
    values, starts, groups, weights = part.by_group()
    sizes = totals = np.diff(starts).astype(float)
    if weights is not None:
        sizes = totals = np.add.reduceat(weights, starts[:-1])
        if not are_counts:
            shares = weights / np.repeat(totals, np.diff(starts))
            sizes = (1 / np.add.reduceat(shares**2, starts[:-1])).round(6)
    return Summarized(groups, totals, Summary.of(values, starts, weights, sizes))


def _merge(one: Summarized, other: Summarized) -> Summarized:
    """Groups that lie in one part keep their summary. Those in both are summarised again."""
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
