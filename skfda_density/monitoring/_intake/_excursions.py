"""Readings that are impossible beside all else that a sensor has read."""

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from ..._numerics import Array, Mask
from .._finding import Finding, check_score, figure
from ._envelope import Envelope
from ._summaries import N_PARTS, ROUGHNESS, SIZE, SPIKE

#: An excursion is impossible from so many usual ranges beyond the usual range. Convention.
_FAR = 3.0
#: A spike is at least so many times those of four windows in five, so many times the movement
#: around it, and this share of the usual range. Tuned.
_SPIKE_OVER_USUAL, _SPIKE_OVER_MOVEMENT, _SPIKE_OVER_RANGE = 5.0, 3.0, 0.25
#: In the residuals it is also so many times the median step around it. Convention.
_SPIKE_OVER_NOISE = 10.0


def may_jump(envelope: Envelope) -> bool:
    """Whether a window to check jumps or reaches far enough to hold a spike or a far stretch."""
    (low, high), since = envelope.usual_range, max(envelope.since - 1, 0)
    is_calm = envelope.rows[since:, SPIKE] < _SPIKE_OVER_RANGE * (high - low) / 2
    is_near = np.abs(envelope.extremes[since:] - (low + high) / 2) < 1.5 * (high - low)
    return len(envelope.spike_sizes) >= 3 and not (is_calm & is_near.T).all()


def excursions(envelope: Envelope) -> list[Finding]:
    """The spikes, and the stretches that jump far outside the sensor's range and back."""
    findings, taken = _stretches(envelope, *envelope.usual_range)
    jumps = _jumps(envelope.low[~taken], envelope.high[~taken])
    return findings + _spikes(
        envelope, ~taken, jumps[0] * _standing_out(*jumps, envelope.spike_sizes)
    )


def surprise(envelope: Envelope, tick: int) -> float:
    """How far the cells at this time and beside it stand out, as a multiple of the usual spikes."""
    cell = np.searchsorted(envelope.edges, tick, "right") - 1
    own = slice(max((row := np.searchsorted(envelope.cells, cell)) - 3, 0), row + 4)
    if not (
        (is_near := np.abs(envelope.cells[own] - cell) <= 1).any() and len(envelope.spike_sizes)
    ):
        return 0.0
    largest = _jumps(envelope.low[own], envelope.high[own])[0][is_near].max()
    return float(largest / (np.quantile(envelope.spike_sizes, 0.8) + 1e-300))


def unexpected_spikes(envelope: Envelope, residuals: Array) -> list[Finding]:
    """The spikes that only the ``residuals`` of all cells tell from a sensor's natural jumps."""
    if not (kept := ~np.isnan(residuals[envelope.cells])).any():
        return []
    own, sizes = residuals[envelope.cells[kept]], np.full(len(envelope.rows), np.nan)
    jumps, floor, ceiling = _jumps(own, own)
    np.fmax.at(sizes, envelope.cells[kept] // N_PARTS, jumps)
    if (is_out := _standing_out(jumps, floor, ceiling, sizes)).any():
        # The largest errors of a noisy stretch are no spikes.
        steps = np.abs(np.diff(own, prepend=own[0]))
        is_out &= jumps > _SPIKE_OVER_NOISE * median_filter(steps, N_PARTS // 2 + 1, mode="mirror")
    # One reading moves its cell's mean by only its share.
    return _spikes(envelope, kept, jumps * is_out * envelope.counts[kept])


def _stretches(envelope: Envelope, low: float, high: float) -> tuple[list[Finding], Mask]:
    """The impossible stretches of a sensor with this usual range, and the cells that they take.

    A flood comes or goes gradually, and a step that lasts does not come back. A machine may stop,
    so zero is never impossible, and a sensor that is usually well above it is not far below it.
    """
    width = high - low
    fences = max(low - _FAR * width, -width if low > 0 else -np.inf), high + _FAR * width
    is_far = (envelope.low < fences[0]) | (envelope.high > fences[1])
    is_near = (envelope.low > low - width) & (envelope.high < high + width)
    ends = np.flatnonzero(np.diff(is_far, prepend=False, append=False)).reshape(-1, 2)
    taken, abrupt = np.zeros(len(is_far), dtype=bool), []
    for first, stop in ends[(ends[:, 0] > 0) & (ends[:, 1] < len(is_far))].tolist():
        # A logger that averages leaves one reading half way, at one end or the other.
        start, end = first - (not is_near[first - 1]), stop + (not is_near[stop])
        is_abrupt = (
            end - start < stop - first + 2 and is_near[np.r_[start - 1, end] % len(taken)].all()
        )
        if is_abrupt and _is_no_measurement(envelope, slice(first, stop), low, high):
            abrupt.append((start, end))
            taken[start:end] = True
    # What the sensor has reached gradually is possible, however rare.
    reached = np.r_[envelope.low[~taken], envelope.high[~taken], envelope.earlier.ravel()]
    least, most = np.nanmin(reached), np.nanmax(reached)
    findings, sound = [], (low - width, high + width)
    for start, end in abrupt:
        value = _farthest(envelope, slice(start, end), (low + high) / 2)
        if least - width < value < most + width:
            taken[start:end] = False
            continue
        share = min((end - start) / N_PARTS, 1)
        reason = f"jumps to {figure(value, 3)}, far outside all else that it reads, and back"
        span, score = envelope.span(start, end - 1), check_score(share)
        findings.append(
            Finding("spikes", *span, score, value, reason, sound=sound, is_certain=True)
        )
    return findings, taken


def _is_no_measurement(envelope: Envelope, own: slice, low: float, high: float) -> bool:
    """Whether far cells were reached in one step, and are no stop and no shifted measurement."""
    rows, places = envelope.rows, envelope.cells[own] // N_PARTS
    value = _farthest(envelope, own, (low + high) / 2)
    if abs(value) < 0.05 * low:
        return False
    # Within a cell the extremes cannot tell a jump from a ramp, but the sum of squared steps can.
    touched = rows[places[0] : places[-1] + 1]
    is_mixed = (envelope.low[own] < high) & (envelope.high[own] > low)
    jumps = np.sqrt(np.nansum(touched[:, ROUGHNESS] ** 2 * touched[:, SIZE]))
    if is_mixed.any() and jumps < abs(value - np.clip(value, low, high)) / 2:
        return False
    # Over half a window or more, a sensor that swings about as usual may have a gain or an offset.
    cells = pd.Series(envelope.high[own]).groupby(places)
    is_long = cells.size() > np.bincount(envelope.cells // N_PARTS).max() / 2
    swings, usual = (cells.max() - cells.min())[is_long], np.ptp(envelope.extremes, axis=1)
    return not (len(swings) and 1 / _FAR < swings.median() / np.median(usual[usual > 0]) < _FAR)


def _farthest(envelope: Envelope, own: slice, middle: float) -> float:
    ends = np.r_[envelope.low[own], envelope.high[own]]
    return float(ends[np.abs(ends - middle).argmax()])


def _jumps(low: Array, high: Array) -> tuple[Array, Array, Array]:
    """How far each cell reaches beyond the medians of five of the lows and highs; and those."""
    floor = median_filter(low, 5, mode="mirror")
    ceiling = floor if high is low else median_filter(high, 5, mode="mirror")
    return np.maximum(floor - low, high - ceiling), floor, ceiling


def _standing_out(jumps: Array, floor: Array, ceiling: Array, sizes: Array) -> Mask:
    """Which cells jump far beyond the windows' largest spikes, the ``sizes``."""
    common, usual = np.nanquantile(sizes, [0.5, 0.8]) + np.finfo(float).eps * jumps.max() + 1e-300
    # Where large spikes are natural, as in turbidity, they are also far larger than common ones.
    factor = _SPIKE_OVER_USUAL * max(1, usual / common / 1.5) ** 2
    movement = maximum_filter1d(ceiling, 5) - minimum_filter1d(floor, 5)
    is_out: Mask = jumps > np.maximum(factor * usual, _SPIKE_OVER_MOVEMENT * movement)
    return is_out


def _spikes(envelope: Envelope, kept: Mask, sizes: Array) -> list[Finding]:
    """Findings on the ``kept`` cells whose readings jump far, mostly by the odd ``sizes``."""
    if not sizes.any():
        return []
    indices, places = np.flatnonzero(kept), envelope.cells[kept] // N_PARTS
    width = np.ptp(envelope.usual_range)
    jumps, floor, ceiling = _jumps(envelope.low[kept], envelope.high[kept])
    # The summary's own spike is of single readings, and a cell may hold many.
    is_spike = (sizes > jumps / 2) & ~(envelope.rows[places, SPIKE] < jumps / 2)
    # Beside a gap, the readings on one side are unknown, and may have led up to it.
    pauses = np.diff(envelope.cells[kept], prepend=0, append=0).clip(min=0)
    is_edge = np.maximum(pauses[1:], pauses[:-1]) > 4 * np.median(pauses)
    is_spike &= jumps > np.where(is_edge, 1, _SPIKE_OVER_RANGE) * width
    is_spike[:2] = is_spike[-2:] = False  # At the very end, a spike cannot be told from a step.
    margins = np.maximum(jumps / 4, _SPIKE_OVER_RANGE * width / 2)
    return [
        Finding(
            "spikes",
            *envelope.span(indices[k], indices[k]),
            check_score(1 / envelope.usual_count[places[k]]),
            float(jumps[k]),
            f"single readings jump by up to {figure(jumps[k])}",
            sound=(float(floor[k] - margins[k]), float(ceiling[k] + margins[k])),
            is_certain=True,
        )
        for k in np.flatnonzero(is_spike).tolist()
    ]
