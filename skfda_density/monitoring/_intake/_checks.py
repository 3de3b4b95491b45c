"""The checks that need no model. Each gives the share of each window that fails it."""

import numpy as np
import pandas as pd

from ..._numerics import Array, Mask
from .. import _constants as const
from .._model._calibration import running_quantile
from ._summaries import (
    ENVELOPE,
    INTERVAL,
    MEANS,
    MEDIAN,
    N_BEYOND,
    N_CODES,
    PERCENTILES,
    ROUGHNESS,
    ROUNDING,
    RUN,
    SIZE,
    cell_means,
    totals_of,
)


def failures(rows: Array, *, past_only: bool) -> dict[str, Array]:
    """All checks of one sensor's summaries, by the kind of fault that each finds."""
    totals, idle = np.maximum(totals_of(rows), 1), is_idle(rows)
    return {
        "codes": rows[:, N_CODES] / totals,
        "limits": rows[:, N_BEYOND] / totals,
        "missing": missing(rows, past_only),
        "stuck": stuck(rows, idle, past_only),
        "rounding": np.zeros(len(rows)) if idle else coarse(rows, past_only),
    }


def missing(rows: Array, past_only: bool) -> Array:
    """An empty window always fails, and so does one that has far fewer readings than usual.

    Evenly spaced readings are counted against the upper quartile of the time that they cover, and
    irregular ones against the lower quartile of their number.
    """
    totals, steps = totals_of(rows), intervals(rows)
    is_even = np.count_nonzero(~np.isnan(rows[:, INTERVAL])) > np.count_nonzero(totals) / 2
    amounts = totals * steps if is_even else totals
    filled = np.where(totals > 0, amounts, np.nan)
    shares = 1 - amounts / running_quantile(filled, 0.75 if is_even else 0.25, past_only=past_only)
    least = const.LOST_SHARE if is_even else 1 - 1 / const.TOO_FEW
    return np.where(totals == 0, 1, np.where(shares >= least - 1e-9, shares, 0))


def stuck(rows: Array, idle: bool, past_only: bool) -> Array:
    """A constant window always fails, and so does a run far longer than those of nine in ten.

    In an idle channel runs are natural, and only a constant other than zero fails.
    """
    constant, shares = rows[:, ROUGHNESS] == 0, rows[:, RUN] / np.maximum(rows[:, SIZE], 1)
    if idle:
        return np.where(constant & (rows[:, MEDIAN] != 0), 1.0, 0.0)
    usual = running_quantile(np.where(constant, np.nan, shares), 0.9, past_only=past_only)
    factors = np.where(shares < 2 * const.LOST_SHARE, *const.TOO_LONG)
    long = (shares >= np.maximum(const.LOST_SHARE, factors * usual)) & (rows[:, RUN] >= 5)
    return np.where(constant, 1, np.where(long, shares, 0))


def coarse(rows: Array, past_only: bool) -> Array:
    """Steps far above the usual ones fail, unless they are still fine beside the window's range."""
    steps, ranges = rows[:, ROUNDING], np.ptp(rows[:, PERCENTILES], axis=1)
    usual = running_quantile(steps, 0.75, past_only=past_only)
    return np.where((steps > const.TOO_COARSE * usual) & (steps > 0.05 * ranges), 1.0, 0.0)


def dry(rows: Array, expected: Array) -> Array:
    """A window at zero fails if something is expected, and zero is then rare.

    In an intermittent channel, more must be expected than its median wet window has.
    """
    zero, filled = at_zero(rows), rows[:, SIZE] > 0
    least = np.median(cell_means(rows[filled & ~zero, MEANS])) if is_intermittent(rows) else 0
    # A spell of such windows counts once, so that a long one does not become ordinary.
    alike = zero[filled & (expected > least) & ~(zero & np.r_[False, zero[:-1]])]
    is_rare = len(alike) >= const.FEWEST and alike.mean() <= const.RARELY_IDLE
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
    return is_idle(rows) and bool(at_zero(rows)[rows[:, SIZE] > 0].mean() > const.RARELY_IDLE)


def intervals(rows: Array) -> Array:
    """The logging interval in force. Between two, it is the longer."""
    steps = pd.Series(rows[:, INTERVAL])
    return np.fmax(steps.ffill().to_numpy(), steps.bfill().to_numpy())


def interval_changes(rows: Array) -> Mask:
    """The first window of each new logging interval."""
    logs = np.log(intervals(rows))
    changes: Mask = np.abs(np.diff(logs, prepend=logs[:1])) > np.log1p(const.LOST_SHARE)
    return changes
