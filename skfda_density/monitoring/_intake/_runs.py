"""Runs of equal readings, and which of them show that a sensor had frozen."""

import numpy as np

from ..._numerics import Array
from .._finding import Finding, check_score
from .._model._calibration import running_quantile
from ._checks import LOST_SHARE, is_idle
from ._envelope import Envelope
from ._summaries import N_PARTS, ROUGHNESS, ROUNDING

#: A run is too long if it is so many times those of nine windows in ten: if it fills under half a
#: window, and if it fills more. Tuned.
_TOO_LONG = (5.0, 2.0)
#: A run needs so many readings, and if it fills under a quarter of a window, so many. Convention.
_SHORTEST_RUN = (5, 12)
#: A sensor has frozen beyond doubt if it would usually have moved by so many steps. Convention.
_LEAST_MOVEMENT = 5
#: A sensor rests at its least or greatest value if this share of its windows reach it. Convention.
_RESTING_SHARE = 0.1


def stuck_runs(envelope: Envelope, *, may_freeze: bool) -> list[Finding]:
    """The runs that fill a whole window, or are far longer than the sensor's usual ones.

    A run is certainly no measurement if the sensor moved by many steps of its resolution in the
    windows around it. Not so at either end of its range: there a machine may stand, the air may be
    saturated, or a flood may be over the gauge.

    Args:
        envelope: The sensor's cells.
        may_freeze: Whether any run can be certain. A vane rests in a calm, and a meter at night.
    """
    rows, places, level = envelope.rows, envelope.cells // N_PARTS, envelope.high
    is_flat = np.isclose(envelope.low, level, rtol=1e-12, atol=0)
    goes_on = is_flat[1:] & is_flat[:-1] & np.isclose(level[1:], level[:-1], rtol=1e-12, atol=0)
    firsts = np.flatnonzero(np.r_[True, ~goes_on])
    lasts, values = np.r_[firsts[1:], len(places)] - 1, level[firsts]
    counts = np.add.reduceat(envelope.counts * is_flat, firsts)
    shares = counts / envelope.usual_count[places[firsts]]
    is_constant = (rows[:, ROUGHNESS] == 0) & envelope.is_finished
    is_whole = np.logical_or.reduceat(is_constant[places], firsts)
    rests = np.isin(values, _resting_values(envelope))
    longest = np.zeros(len(rows))
    np.maximum.at(longest, places, np.repeat(shares * ~(rests | is_whole), lasts - firsts + 1))
    known = np.where(rows[:, ROUGHNESS] > 0, longest, np.nan)
    usual = running_quantile(known, 0.9)[places[firsts]]
    is_long = ~rests & (shares >= np.where(shares < 0.5, *_TOO_LONG) * usual)
    is_stuck = is_whole | (is_long & (shares >= LOST_SHARE) & (counts >= _SHORTEST_RUN[0]))
    is_stuck &= ~((values == 0) & is_idle(rows))
    is_brief = is_long & (counts >= _SHORTEST_RUN[1]) & (lasts - firsts >= 2)
    low, high = np.quantile(envelope.low, 0.001), np.quantile(envelope.high, 0.999)
    is_inner = np.abs(values - (low + high) / 2) < 0.48 * (high - low)
    moves = _movement(envelope)[places[firsts]] * shares.clip(max=1) >= _LEAST_MOVEMENT
    is_certain = (is_stuck | is_brief) & is_inner & moves & may_freeze

    def finding(k: int) -> Finding:
        value, share = float(values[k]), min(float(shares[k]), 1)
        kind = "stopped" if rests[k] and value == 0 else "stuck"
        extent = " throughout" if is_whole[k] else f" for {share:.0%} of a window's readings"
        reason = f"{'stands' if kind == 'stopped' else 'stuck'} at {value:g}{extent}"
        span = envelope.span(firsts[k], lasts[k])
        score, certain = check_score(share), bool(is_certain[k])
        return Finding(kind, *span, score, value, reason, level=value, is_certain=certain)

    return [finding(k) for k in np.flatnonzero(is_stuck | is_certain).tolist()]


def _resting_values(envelope: Envelope) -> Array:
    """The values that are the very least or greatest reading of many windows that vary."""
    varying = envelope.extremes[envelope.rows[:, ROUGHNESS] > 0]
    if not len(varying):
        return np.empty(0)
    ends = np.quantile(varying[:, 0], 0.05), np.quantile(varying[:, 1], 0.95)
    return np.array(ends)[np.mean(varying == ends, axis=0) >= _RESTING_SHARE]


def _movement(envelope: Envelope) -> Array:
    """The range of the nearest windows that vary, in steps of the sensor's resolution."""
    steps, ranges = envelope.rows[:, ROUNDING], np.ptp(envelope.extremes, axis=1)
    usual = running_quantile(np.where(ranges > 0, ranges, np.nan), 0.5, span=7)
    movement: Array = usual / np.fmax(steps, running_quantile(steps, 0.5))
    return movement
