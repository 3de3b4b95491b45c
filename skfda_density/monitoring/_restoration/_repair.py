"""Undoing the faults of one sensor, reading by reading."""

import numpy as np
from scipy.ndimage import median_filter

from ..._numerics import Array, Mask
from .._intake._channel import wrapped
from .._intake._checks import is_intermittent
from .._intake._summaries import N_PARTS, RUN, SPIKE
from .._model._calibration import running_quantile
from .._model._diagnosis import kind_of, lag_of
from .._model._network import SensorFit
from .._model._statistics import GAIN, SPREAD

#: What is wrong with a reading, and so what is done with it.
SOUND, SUSPECT, CORRECTED, BAD = range(4)


def repair(found: SensorFit, times: Array, values: Array, expected: Array) -> tuple[Array, Array]:
    """The readings with what is known of their faults taken off, and the state of each.

    Times count cells and are in order; values are in the cells' units. A correction is made where
    it removes at least half of a window's squared residuals.
    """
    result, states = values.copy(), np.full(len(values), SOUND)
    ends = np.searchsorted(times, N_PARTS * np.arange(len(found.scores) + 1))
    for bias in found.biases:
        own = slice(*np.searchsorted(times, [bias.start, bias.stop]))
        result[own] -= bias.at(times[own]) * bias.is_certain
        states[own] = np.maximum(
            states[own], CORRECTED if bias.is_certain else SUSPECT * (bias.kind != "regime")
        )
    scores = np.nan_to_num(found.scores)
    spikes = running_quantile(found.series.rows[:, SPIKE], 0.8) / found.series.unit
    passed, showers = sum(found.failures.values()) == 0, is_intermittent(found.series.rows)
    for row in np.flatnonzero((scores.max(axis=1) > 1) & passed).tolist():
        own, kind = slice(ends[row], ends[row + 1]), kind_of(found, row)
        known = own.start + np.flatnonzero(~np.isnan(values[own] + expected[own]))
        y, m, turn = result[known], expected[known], found.series.turn
        if len(y) < 5 or (kind == "offset" and (states[known] > SOUND).any()):
            continue
        e = wrapped(y - m, turn)
        if kind == "spikes":
            jumps = np.abs(wrapped(y - median_filter(y, 5, mode="mirror"), turn))
            states[known[jumps > max(jumps.max() / 4, min(2 * spikes[row], jumps.max() / 2))]] = BAD
            continue
        better = _corrected(found, row, kind, times[known], m + e, m)
        helps = _squares(better - m, kind) < _squares(e, kind) / 2
        if helps and not showers:
            result[known], states[known] = better, CORRECTED
        else:
            states[known] = np.maximum(states[known], SUSPECT)
    for row in np.flatnonzero(found.failures["rounding"]).tolist():
        states[ends[row] : ends[row + 1]] = SUSPECT
    for row in np.flatnonzero(found.failures["stuck"]).tolist():
        own = slice(ends[row], ends[row + 1])
        states[own][_stuck(values[own], found.series.rows[row, RUN])] = BAD
    return result, states


def repaired_cells(found: SensorFit) -> Array:
    """The same for the cells, in the sensor's units, with the expected value for a bad one."""
    series, expected = found.series, found.residuals.fit.expected.ravel()
    times = np.arange(len(expected), dtype=np.float64) + 0.5
    values, states = repair(found, times, series.cells.ravel(), expected)
    empty = np.repeat(found.failures["missing"] + found.failures["codes"] > 0, N_PARTS)
    values = np.where((states == BAD) | (np.isnan(values) & empty), expected, values)
    return series.to_readings(values).reshape(-1, N_PARTS)


def _corrected(found: SensorFit, row: int, kind: str, times: Array, y: Array, m: Array) -> Array:
    level = np.mean(y - m)
    if kind == "offset":
        return y - level
    if kind == "spread":
        by_slope = np.nan_to_num(found.scores[row, GAIN]) >= found.scores[row, SPREAD]
        gain = y.std() / (m.std() + 1e-12) if by_slope else found.residuals.estimates[row, SPREAD]
        return y.mean() + (y - y.mean()) / gain if gain > 0.2 else m + level
    if kind == "clock":
        # What the window lacks at one end is the expected curve, with the nearest residual.
        true_times = times - lag_of(found, row)[0]
        inside = (true_times >= times[0]) & (true_times <= times[-1])
        residuals = y - np.interp(true_times, times, m)
        shifted: Array = m + np.interp(times, true_times[inside], residuals[inside])
        return shifted
    return m + level if kind in ("sluggish", "noise") else y


def _squares(residuals: Array, kind: str) -> float:
    return float(np.mean(residuals**2) if kind == "offset" else residuals.var())


def _stuck(values: Array, longest: float) -> Mask:
    """The readings in runs at least half as long as the longest."""
    known = np.flatnonzero(~np.isnan(values))
    runs = np.cumsum(np.diff(values[known], prepend=np.nan) != 0)
    sizes, stuck = np.bincount(runs, minlength=1), np.zeros(len(values), dtype=bool)
    stuck[known] = sizes[runs] >= sizes.max() / 2
    return stuck
