"""Runs of equal readings, and which of them show that a sensor had frozen."""

from typing import NamedTuple, Self

import numpy as np

from ..._numerics import Array, Indices, Mask, running_quantile
from .._finding import Finding, check_score, duration
from ._checks import LOST_SHARE, is_idle
from ._envelope import Envelope
from ._summaries import N_PARTS, ROUGHNESS, ROUNDING

#: A run is too long if it is so many times those of nine windows in ten: if it fills half a window,
#: and however little it fills. Tuned.
_TOO_LONG = (2.0, 5.0)
#: This share of that length will do if a leap ends it, or if the neighbours moved. Tuned.
_RATHER_LONG = 0.75
#: A run that nothing else speaks against must have so many times that length. Tuned.
_BEYOND_A_CALM = 1.5
#: A run needs so many readings, and if it fills under a quarter of a window, so many. Convention.
_SHORTEST_RUN = (5, 12)
#: In steps of the resolution: a leap, and the usual movement that rules out a calm. Tuned.
_LEAP, _LIVELY = 3.5, 25.0
#: So does an expected movement of so many widths of the band. Tuned.
_BANDS = 1.5
#: If a sensor repeats this share of its readings, as a valve does, its usual leap is one step.
_STANDING = 0.75
#: A sensor rests at its least or greatest value if this share of its windows reach it. Convention.
_RESTING_SHARE = 0.1
#: A rest may be off by this share of the usual range, in hours in which the sensor mostly rests.
_SHIFTED_REST = 0.25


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
        slack = 1e-12 * np.abs(level)
        is_flat = level - envelope.low <= slack
        goes_on = is_flat[1:] & is_flat[:-1] & (np.abs(np.diff(level)) <= slack[1:])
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


def stuck_runs(envelope: Envelope, curves: Array | None, *, may_freeze: bool) -> list[Finding]:
    """The runs that fill a whole window, or are far longer than the sensor's usual ones.

    A calm begins and ends by one step of the resolution. So a long run is certainly no measurement
    if a leap ends it, if the sensor moves by very many steps in the windows around it, or if it was
    expected to move far further than its band is wide. Not so at either end of its range: there a
    machine may stand, the air may be saturated, or a flood may be over the gauge.

    Args:
        envelope: The sensor's cells.
        curves: By window, the expected cells and the ends of their band, once they are known.
        may_freeze: Whether any run can be certain. A vane rests in a calm, and a meter at night.
    """
    runs = Runs.of(envelope)
    is_notable = runs.is_whole | ((runs.counts >= _SHORTEST_RUN[0]) & (runs.shares > 2 / N_PARTS))
    if not is_notable[envelope.cells[runs.lasts] >= (envelope.since - 1) * N_PARTS].any():
        return []
    rests = _are_rests(envelope, runs)
    needed = _usual_shares(envelope, runs, rests) * np.clip(1 / (runs.shares + 1e-9), *_TOO_LONG)
    lengths = np.where(rests, 0, runs.shares / needed + 1e-6)
    is_large = (runs.shares >= LOST_SHARE) & (runs.counts >= _SHORTEST_RUN[0])
    is_ample = (runs.counts >= _SHORTEST_RUN[1]) & (runs.lasts - runs.firsts >= 2)
    is_stuck = runs.is_whole | ((lengths >= 1) & is_large)
    is_stuck &= (runs.values != 0) | (not is_idle(envelope.rows))
    is_suspect = (is_stuck | is_ample) & (lengths >= _RATHER_LONG)
    steps, leaps, movements = _liveliness(envelope, runs)
    is_certain = (is_stuck | is_suspect) & (leaps > _LEAP * steps)
    is_certain |= (is_stuck | (is_ample & (lengths >= 1))) & (movements > _LIVELY * steps)
    if curves is not None:
        for k in np.flatnonzero(is_suspect).tolist():
            windows, cells = np.divmod(envelope.cells[runs.firsts[k] : runs.lasts[k] + 1], N_PARTS)
            expected, lower, upper = curves[windows, :, cells].T
            is_certain[k] |= np.ptp(expected) > _BANDS * np.max(upper - lower) + steps[k]
    (low, high), margin = envelope.range_of(0.01), np.ptp(envelope.usual_range) / 30
    is_certain &= (runs.values > low + margin) & (runs.values < high - margin)
    is_stuck &= runs.is_whole | is_certain | (lengths >= _BEYOND_A_CALM)

    def finding(k: int) -> Finding:
        value, share = float(runs.values[k]), min(float(runs.shares[k]), 1)
        span = envelope.span(runs.firsts[k], runs.lasts[k])
        kind, verb = ("stopped", "stays") if rests[k] and value == 0 else ("stuck", "stuck")
        reason = f"{verb} at {value:g} for {duration(span[1] - span[0])}"
        score, certain = check_score(share), bool(is_certain[k]) and may_freeze
        return Finding(kind, *span, score, value, reason, level=value, is_certain=certain)

    return [finding(k) for k in np.flatnonzero(is_stuck | (is_certain & may_freeze)).tolist()]


def _are_rests(envelope: Envelope, runs: Runs) -> Mask:
    """The runs at a value that is the very least or greatest reading of many windows that vary.

    A run near such a value is a rest too, if it keeps to the hours of those: a solar plant with an
    offset has not frozen at night.
    """
    ends = np.array(envelope.range_of(0.05))
    ends = ends[np.sum(envelope.record == ends, axis=0) >= _RESTING_SHARE * len(envelope.record)]
    rests, lengths = np.isin(runs.values, ends), runs.lasts - runs.firsts + 1
    hours = envelope.cells % N_PARTS
    usual = np.bincount(hours, np.repeat(rests, lengths)) / np.bincount(hours).clip(min=1)
    is_timely = np.add.reduceat(usual[hours], runs.firsts) > 0.6 * lengths
    distances = np.abs(runs.values[:, None] - ends).min(axis=1, initial=np.inf)
    is_near: Mask = distances < _SHIFTED_REST * np.ptp(envelope.usual_range)
    return rests | (is_timely & is_near & (lengths < N_PARTS))


def _usual_shares(envelope: Envelope, runs: Runs, rests: Mask) -> Array:
    """For each run, the length that those of nine windows in ten do not pass, around its time."""
    owners = np.repeat(np.arange(len(rests)), runs.lasts - runs.firsts + 1)
    places = envelope.cells // N_PARTS
    # Each window counts its own piece of a run.
    pieces = np.flatnonzero(np.diff(owners + places, prepend=-1))
    shares = np.add.reduceat(envelope.counts, pieces) / envelope.usual_count[places[pieces]]
    longest = np.full(len(envelope.rows), 1 / N_PARTS / 10)
    np.maximum.at(longest, places[pieces], shares * ((runs.counts > 0) & ~rests)[owners[pieces]])
    known = np.where(envelope.rows[:, ROUGHNESS] > 0, longest, np.nan)
    usual: Array = running_quantile(known, 0.9)[runs.places]
    return usual


def _liveliness(envelope: Envelope, runs: Runs) -> tuple[Array, Array, Array]:
    """For each run: the resolution, the leap that ends it, and the usual movement in its time."""
    gaps, ranges = envelope.rows[:, ROUNDING], np.ptp(envelope.extremes, axis=1)
    steps = np.fmax(gaps, running_quantile(gaps, 0.5))[runs.places]
    after = (runs.lasts + 1).clip(max=len(envelope.cells) - 1)
    leaps = np.maximum(envelope.high[after] - runs.values, runs.values - envelope.low[after])
    if np.sum(runs.counts - 1, where=runs.counts > 1) > _STANDING * envelope.counts.sum():
        steps = np.fmax(steps, np.quantile(leaps[runs.counts > 1], 0.8))
    usual = running_quantile(np.where(ranges > 0, ranges, np.nan), 0.5, span=7)[runs.places]
    return steps, leaps, usual * runs.shares.clip(max=1)
