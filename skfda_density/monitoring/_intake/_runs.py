"""Runs of equal readings, and which of them show that a sensor had frozen."""

from typing import NamedTuple, Self

import numpy as np

from ..._numerics import Array, Indices, Mask, running_quantile
from .._finding import Finding, check_score, duration
from ._checks import LOST_SHARE, is_idle
from ._envelope import Envelope
from ._summaries import N_PARTS, ROUGHNESS, ROUNDING

#: A run is too long if it is so many times those of nine windows in ten: if it fills under half a
#: window, if it fills more, and if a leap ends it. Tuned.
_TOO_LONG = (5.0, 2.0, 1.25)
#: A run needs so many readings, and if it fills under a quarter of a window, so many. Convention.
_SHORTEST_RUN = (5, 12)
#: In steps of the resolution: a leap, and the usual movement that rules out a calm. Tuned.
_LEAP, _LIVELY = 3.5, 25.0
#: A sensor rests at its least or greatest value if this share of its windows reach it. Convention.
_RESTING_SHARE = 0.1


class Runs(NamedTuple):
    """The stretches of cells that hold one and the same value. Any other cell is an empty run.

    Attributes:
        firsts: The position of each run's first cell in the envelope.
        lasts: That of its last.
        places: The window in which it begins.
        counts: The number of its readings.
        shares: That number over a whole window's.
        is_whole: Whether it fills a finished window.
    """

    firsts: Indices
    lasts: Indices
    places: Indices
    values: Array
    counts: Array
    shares: Array
    is_whole: Mask

    @classmethod
    def of(cls, envelope: Envelope) -> Self:
        """Find them."""
        places, level = envelope.cells // N_PARTS, envelope.high
        is_flat = np.isclose(envelope.low, level, rtol=1e-12, atol=0)
        goes_on = is_flat[1:] & is_flat[:-1] & np.isclose(level[1:], level[:-1], 1e-12, 0)
        firsts = np.flatnonzero(np.r_[True, ~goes_on])
        counts = np.add.reduceat(envelope.counts * is_flat, firsts)
        is_constant = (envelope.rows[:, ROUGHNESS] == 0) & envelope.is_finished
        return cls(
            firsts,
            np.r_[firsts[1:], len(places)] - 1,
            places[firsts],
            level[firsts],
            counts,
            counts / envelope.usual_count[places[firsts]],
            np.logical_or.reduceat(is_constant[places], firsts),
        )


def stuck_runs(envelope: Envelope, *, may_freeze: bool) -> list[Finding]:
    """The runs that fill a whole window, or are far longer than the sensor's usual ones.

    A calm begins and ends by one step of the resolution. So a long run is certainly no measurement
    if a leap ends it, or if the sensor moves by very many steps in the windows around it. Not so at
    either end of its range: there a machine may stand, the air may be saturated, or a flood may be
    over the gauge.

    Args:
        envelope: The sensor's cells.
        may_freeze: Whether any run can be certain. A vane rests in a calm, and a meter at night.
    """
    runs = Runs.of(envelope)
    rests = np.isin(runs.values, _resting_values(envelope))
    ratios = np.where(rests, 0, runs.shares / _usual_shares(envelope, runs, rests))
    is_long = ratios >= np.where(runs.shares < 0.5, *_TOO_LONG[:2])
    is_large = (runs.shares >= LOST_SHARE) & (runs.counts >= _SHORTEST_RUN[0])
    is_stuck = (runs.is_whole | (is_long & is_large)) & ~(
        (runs.values == 0) & is_idle(envelope.rows)
    )
    is_brief = is_long & (runs.counts >= _SHORTEST_RUN[1]) & (runs.lasts - runs.firsts >= 2)
    leaps, movements = _liveliness(envelope, runs)
    is_certain = (is_stuck | is_brief) & ((leaps > _LEAP) | (movements > _LIVELY))
    is_certain |= (
        (runs.shares >= 2 * LOST_SHARE) & is_large & (ratios >= _TOO_LONG[2]) & (leaps > _LEAP)
    )
    low, high = np.quantile(envelope.low, 0.001), np.quantile(envelope.high, 0.999)
    is_certain &= (np.abs(runs.values - (low + high) / 2) < 0.48 * (high - low)) & may_freeze

    def finding(k: int) -> Finding:
        value, share = float(runs.values[k]), min(float(runs.shares[k]), 1)
        span = envelope.span(runs.firsts[k], runs.lasts[k])
        kind, verb = ("stopped", "stays") if rests[k] and value == 0 else ("stuck", "stuck")
        reason = f"{verb} at {value:g} for {duration(span[1] - span[0])}"
        score, certain = check_score(share), bool(is_certain[k])
        return Finding(kind, *span, score, value, reason, level=value, is_certain=certain)

    return [finding(k) for k in np.flatnonzero(is_stuck | is_certain).tolist()]


def _resting_values(envelope: Envelope) -> Array:
    """The values that are the very least or greatest reading of many windows that vary."""
    varying = envelope.extremes[envelope.rows[:, ROUGHNESS] > 0]
    if not len(varying):
        return np.empty(0)
    ends = np.quantile(varying[:, 0], 0.05), np.quantile(varying[:, 1], 0.95)
    return np.extract(np.mean(varying == ends, axis=0) >= _RESTING_SHARE, np.array(ends))


def _usual_shares(envelope: Envelope, runs: Runs, rests: Mask) -> Array:
    """For each run, the length that those of nine windows in ten do not pass, around its time."""
    longest = np.full(len(envelope.rows), 1 / N_PARTS / 10)
    shares = np.repeat(runs.shares * ~(rests | runs.is_whole), runs.lasts - runs.firsts + 1)
    np.maximum.at(longest, envelope.cells // N_PARTS, shares)
    known = np.where(envelope.rows[:, ROUGHNESS] > 0, longest, np.nan)
    usual: Array = running_quantile(known, 0.9)[runs.places]
    return usual


def _liveliness(envelope: Envelope, runs: Runs) -> tuple[Array, Array]:
    """The leap that ends each run, and the usual movement in its time, in steps of resolution."""
    gaps, ranges = envelope.rows[:, ROUNDING], np.ptp(envelope.extremes, axis=1)
    steps = np.fmax(gaps, running_quantile(gaps, 0.5))[runs.places]
    after = (runs.lasts + 1).clip(max=len(envelope.cells) - 1)
    leaps = np.maximum(envelope.high[after] - runs.values, runs.values - envelope.low[after])
    usual = running_quantile(np.where(ranges > 0, ranges, np.nan), 0.5, span=7)[runs.places]
    return leaps / steps, usual * runs.shares.clip(max=1) / steps
