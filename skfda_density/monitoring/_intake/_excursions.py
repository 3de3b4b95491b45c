"""Readings that are impossible beside all else that a sensor has read."""

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from ..._numerics import Array, Mask, running_quantile
from .._finding import Finding, check_score, figure
from ._envelope import Envelope
from ._summaries import N_PARTS, ROUGHNESS, ROUNDING, SIZE, SPIKE, STEP

#: An excursion is impossible from so many usual ranges beyond the usual range. Convention.
_FAR = 3.0
#: A spike is at least so many times those of four windows in five, so many times the movement
#: around it, and this share of the usual range. Tuned.
_SPIKE_OVER_USUAL, _SPIKE_OVER_MOVEMENT, _SPIKE_OVER_RANGE = 5.0, 3.0, 0.25


def excursions(envelope: Envelope) -> tuple[list[Finding], Array]:
    """Find the spikes, and the stretches that jump far outside the sensor's range and back.

    Returns:
        The findings; and for every cell, also an empty one, how far it stands out from those
        around it, as a multiple of the sensor's usual spikes.
    """
    varying = envelope.extremes[envelope.rows[:, ROUGHNESS] > 0]
    surprises = np.zeros(len(envelope.edges) - 1)
    if len(varying) < 3:
        return [], surprises
    usual = float(np.quantile(varying[:, 0], 0.1)), float(np.quantile(varying[:, 1], 0.9))
    findings, taken = _stretches(envelope, *usual)
    spikes, surprises[envelope.cells[~taken]] = _spikes(envelope, ~taken, usual[1] - usual[0])
    return findings + spikes, surprises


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
    least, most = envelope.low[~taken].min(), envelope.high[~taken].max()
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


def _spikes(envelope: Envelope, kept: Mask, width: float) -> tuple[list[Finding], Array]:
    """The cells that stand far out from the median of five, and each kept cell's surprise."""
    rows, indices = envelope.rows, np.flatnonzero(kept)
    places, low, high = envelope.cells[kept] // N_PARTS, envelope.low[kept], envelope.high[kept]
    floor, ceiling = (median_filter(own, 5, mode="mirror") for own in (low, high))
    jumps = np.maximum(floor - low, high - ceiling)
    sizes = rows[:, SPIKE] + rows[:, STEP] + np.nan_to_num(running_quantile(rows[:, ROUNDING], 0.5))
    common, usual = (np.nanquantile(sizes[rows[:, ROUGHNESS] > 0], level) for level in (0.5, 0.8))
    # Where large spikes are natural, as in turbidity, they are also far larger than common ones.
    factor = _SPIKE_OVER_USUAL * max(1, usual / common / 1.5) ** 2
    movement = maximum_filter1d(ceiling, 5) - minimum_filter1d(floor, 5)
    least = np.maximum(factor * usual, _SPIKE_OVER_MOVEMENT * movement)
    least = least.clip(min=_SPIKE_OVER_RANGE * width)
    # The summary's own spike is of single readings, and a cell may hold many. At the very end, a
    # spike cannot be told from a step.
    is_spike = (jumps > least) & ~(rows[places, SPIKE] < jumps / 2)
    is_spike[:2] = is_spike[-2:] = False
    findings = [
        Finding(
            "spikes",
            *envelope.span(indices[k], indices[k]),
            check_score(1 / envelope.usual_count[places[k]]),
            float(jumps[k]),
            f"single readings jump by up to {figure(jumps[k])}",
            sound=(float(floor[k] - least[k] / 2), float(ceiling[k] + least[k] / 2)),
            is_certain=True,
        )
        for k in np.flatnonzero(is_spike).tolist()
    ]
    return findings, jumps / usual
