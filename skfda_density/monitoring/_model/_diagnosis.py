"""What kind of fault a window's statistics show, its size, and the sentence that says so."""

from typing import NamedTuple

import numpy as np

from .._finding import Correction, duration, figure
from .._intake._channel import wrapped
from .._intake._checks import is_intermittent
from .._intake._summaries import N_PARTS, SPIKE
from .._intake._windows import HOUR
from ._network import SensorFit
from ._series import Series
from ._statistics import CLOCK, GAIN, MISFIT, OFFSET, ROUGHNESS, SPIKES, SPREAD
from ._tracks import lags

#: A score that is no alarm by itself still tells one kind from another.
_SUPPORTING = 0.6
#: A clock is named if a shift leaves under this share of the squared residuals. Tuned.
_LEFT_BY_CLOCK = 0.3
#: A lesser log gain is no fault of the gain. Convention.
_LEAST_GAIN = 0.05


class Diagnosis(NamedTuple):
    """The parts of a ``Finding`` that say what was wrong."""

    kind: str
    size: float
    reason: str
    correction: Correction | None = None


def diagnosed(found: SensorFit, row: int, length: int) -> Diagnosis:
    """The fault in a flagged window of this ``length``.

    An offset, a gain or a lag is named only if it explains most of the residuals. Spikes, noise
    and a sluggish response disturb those statistics too, so they come first. A gain changes the
    roughness as much as the spread; noise and sluggishness change it far more.
    """
    series, estimates = found.series, found.residuals.estimates[row]
    scores, sizes = np.nan_to_num(found.scores[row]), found.residuals.sizes[row]
    rough, wide = np.log(estimates[[ROUGHNESS, SPREAD]])
    if scores[SPIKES] > min(1, scores.max() / 2):
        size = series.rows[row, SPIKE]
        return Diagnosis("spikes", size, f"single readings jump by up to {figure(size)}")
    if scores[ROUGHNESS] > max(_SUPPORTING, scores[OFFSET] / 2) and abs(rough) > 2 * abs(wide):
        ratio, size = estimates[ROUGHNESS], estimates[MISFIT] * series.unit
        if rough < 0:
            return Diagnosis(
                "sluggish", ratio, f"responds slowly, with {ratio:.0%} of the usual fine detail"
            )
        return Diagnosis(
            "noise", size, f"{ratio:.1f} times as noisy as usual, with errors of {figure(size)}"
        )
    level, swing = estimates[OFFSET] * series.unit, sizes[ROUGHNESS]
    if is_intermittent(series.rows):
        return Diagnosis("offset", level, off_by(level, series))
    named = (
        _offset(series, level) if sizes[OFFSET] > swing else None,
        _gain(found, row),
        _clock(found, row, length),
    )
    evidence = [scores[OFFSET], max(scores[[GAIN, SPREAD, ROUGHNESS]]), scores[CLOCK]]
    for k in np.argsort(evidence)[::-1]:
        if (own := named[k]) and evidence[k] > min(1, scores.max() * _SUPPORTING):
            return own
    size = float(np.hypot(level, swing * series.unit))
    return Diagnosis(
        "shape", size, f"an unusual window, {figure(size)} from the expected curve on average"
    )


def _offset(series: Series, level: float) -> Diagnosis:
    return Diagnosis("offset", level, off_by(level, series), Correction(level, level))


def _gain(found: SensorFit, row: int) -> Diagnosis | None:
    """A gain shows as a slope on the expected curve, or in the spread alone if that is unsure."""
    series, estimates, sizes = (
        found.series,
        found.residuals.estimates[row],
        found.residuals.sizes[row],
    )
    by_slope = sizes[GAIN] ** 2 > sizes[ROUGHNESS] ** 2 / 2
    gain = float(estimates[GAIN if by_slope else SPREAD])
    if not (by_slope or found.scores[row, SPREAD] > _SUPPORTING) or abs(gain - 1) < _LEAST_GAIN:
        return None
    if gain < 0.2:
        return Diagnosis(
            "spread",
            gain,
            "hardly follows the expected curve"
            if gain > -0.2
            else "moves against the expected curve",
        )
    level = float((1 - gain) * series.to_readings(np.nanmean(series.cells[row])))
    return Diagnosis(
        "spread",
        gain,
        swings(gain),
        Correction(level, level, gain) if by_slope and not series.turn else None,
    )


def _clock(found: SensorFit, row: int, length: int) -> Diagnosis | None:
    """A lag of a cell or more, which brings the residuals back to about their usual size."""
    series, near = found.series, slice(max(row - 1, 0), row + 2)
    expected, own = found.residuals.fit.expected[near], row - near.start
    cells = expected + wrapped(series.cells[near] - expected, series.turn)
    lag, times = lags(cells, expected)[0][own], np.arange(expected.size)
    shifted = np.interp(times - lag, times, expected.ravel()).reshape(expected.shape)
    if not abs(lag) > 0.8 or np.isnan(shifted[own]).any():
        return None
    left, whole = (np.nanvar((cells - curve)[own]) for curve in (shifted, expected))
    if left > min(
        _LEFT_BY_CLOCK * whole, np.square(2 * found.residuals.fit.errors[row, 1]) + whole / 20
    ):
        return None
    late = float(lag) / N_PARTS * length
    return Diagnosis("clock", late / HOUR, clock_off(late), Correction(lag=late))


def shared_reason(found: SensorFit, row: int) -> str:
    """What the neighbours saw too."""
    z, estimates = np.abs(np.nan_to_num(found.alone.z[row])), found.alone.estimates[row]
    level, ratio = estimates[OFFSET] * found.series.unit, estimates[SPREAD]
    if found.series.turn:
        return "an unusual direction"
    if z.argmax() == OFFSET:
        side = "higher" if level > 0 else "lower"
        return f"{figure(abs(level))} {side} than usual"
    if z.argmax() in (GAIN, SPREAD) and not 0.7 < ratio < 1.4:
        return f"swings {figure(ratio)} times as far as usual"
    return "an unusual course"


def off_by(size: float, series: Series) -> str:
    """An offset in words, such as "reads 3 too high"."""
    if series.channel.is_meter:
        return f"counts {figure(abs(size))} an hour too {'much' if size > 0 else 'little'}"
    return f"reads {figure(abs(size))} too {'high' if size > 0 else 'low'}"


def swings(gain: float) -> str:
    """A gain in words."""
    return f"swings {figure(gain, 3 if 1 < gain < 1.15 else 2)} times as far as expected"


def clock_off(microseconds: float) -> str:
    """A lag in words."""
    return f"clock {duration(abs(microseconds))} {'late' if microseconds > 0 else 'early'}"
