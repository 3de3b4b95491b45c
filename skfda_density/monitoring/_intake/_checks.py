"""The checks of whole windows that need no model, and what kind of channel a sensor is."""

import numpy as np

from ..._numerics import Array, Mask, running_quantile
from .. import _constants as const
from ._summaries import (
    ENVELOPE,
    INTERVAL,
    MEANS,
    MEDIAN,
    PERCENTILES,
    ROUGHNESS,
    ROUNDING,
    SIZE,
    cell_means,
    totals_of,
)

#: A window fails if this share of it is missing or stuck. Convention.
LOST_SHARE = 0.25
#: Steps are too coarse, or irregular readings too few, by this factor. Convention.
_TOO_COARSE, _TOO_FEW = 4.0, 2.0
#: A window at zero is a fault if under this share of like windows are. Convention.
_RARELY_IDLE = 0.1


def trusted(rows: Array, visited: Array) -> Mask:
    """The windows of which the checks leave enough to be judged and learnt from.

    Args:
        rows: Their summaries, without stuck runs and impossible readings.
        visited: The share of each that visits took.
    """
    left = rows[:, SIZE] / np.maximum(totals_of(rows), 1) * (1 - missing(rows))
    enough: Mask = left + np.minimum(visited, LOST_SHARE) > 1 - LOST_SHARE
    return enough & ~coarse(rows)


def missing(rows: Array) -> Array:
    """The share of each window's readings that is missing, if it has far fewer than usual.

    Evenly spaced readings are counted against the upper quartile of the time that they cover, and
    irregular ones against the lower quartile of their number.
    """
    totals, even = totals_of(rows), is_even(rows)
    amounts = totals * intervals(rows) if even else totals
    filled = np.where(totals > 0, amounts, np.nan)
    shares = 1 - amounts / running_quantile(filled, 0.75 if even else 0.25)
    least = LOST_SHARE if even else 1 - 1 / _TOO_FEW
    return np.where(totals == 0, 1, np.where(shares >= least - 1e-9, shares, 0))


def is_even(rows: Array) -> bool:
    """Whether most windows have evenly spaced readings."""
    return bool(np.sum(~np.isnan(rows[:, INTERVAL])) > np.count_nonzero(totals_of(rows)) / 2)


def coarse(rows: Array) -> Mask:
    """The windows whose steps are far above the usual ones, and large beside their range."""
    steps, ranges = rows[:, ROUNDING], np.ptp(rows[:, PERCENTILES], axis=1)
    is_coarse: Mask = (steps > _TOO_COARSE * running_quantile(steps, 0.75)) & (steps > ranges / 20)
    return is_coarse & (not is_idle(rows))


def dry(rows: Array, expected: Array) -> Array:
    """A window at zero fails if something is expected, and zero is then rare.

    In an intermittent channel, more must be expected than its median wet window has.
    """
    zero, filled = at_zero(rows), rows[:, SIZE] > 0
    least = np.median(cell_means(rows[filled & ~zero, MEANS])) if is_intermittent(rows) else 0
    # A spell of such windows counts once, so that a long one does not become ordinary.
    alike = zero[filled & (expected > least) & ~(zero & np.r_[False, zero[:-1]])]
    is_rare = len(alike) >= const.FEWEST and alike.mean() <= _RARELY_IDLE
    return 1.0 * (zero & (expected > least) & is_rare)


def at_zero(rows: Array) -> Mask:
    """The windows that read zero throughout."""
    zero: Mask = (rows[:, ROUGHNESS] == 0) & (rows[:, MEDIAN] == 0)
    return zero


def is_idle(rows: Array) -> bool:
    """Whether most windows that vary rest at zero for a quarter of the time, as rain does."""
    varying = rows[rows[:, ROUGHNESS] > 0]
    resting = (varying[:, PERCENTILES][:, 24] == 0) & ~(varying[:, ENVELOPE] < 0).any(axis=1)
    return bool(resting.sum() > len(varying) / 2)


def is_intermittent(rows: Array) -> bool:
    """Whether it is idle, and often for whole windows, as rain is and sunshine is not."""
    return is_idle(rows) and bool(at_zero(rows)[rows[:, SIZE] > 0].mean() > _RARELY_IDLE)


def intervals(rows: Array) -> Array:
    """The logging interval in force. Between two, it is the longer."""
    known = np.flatnonzero(~np.isnan(rows[:, INTERVAL]))
    steps, places = np.r_[np.nan, rows[known, INTERVAL], np.nan], np.arange(len(rows))
    before, after = np.searchsorted(known, places, "right"), np.searchsorted(known, places) + 1
    longer: Array = np.fmax(steps[before], steps[after])
    return longer


def interval_changes(rows: Array) -> Mask:
    """The first window of each new logging interval."""
    logs = np.log(intervals(rows))
    changes: Mask = np.abs(np.diff(logs, prepend=logs[:1])) > np.log1p(LOST_SHARE)
    return changes
