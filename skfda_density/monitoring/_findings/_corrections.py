"""Undoing the fault of a finding on a series, and doing it again."""

import numpy as np

from ..._numerics import Array
from .._finding import Correction, Finding
from .._intake._channel import wrapped
from .._intake._windows import Integers


def undone(finding: Finding, ticks: Integers, values: Array, period: float | None) -> Array:
    """The true values at these times, from the readings that the fault made at them.

    It is NaN where a wrong clock has left no reading for a time. Swaps are not undone here.
    """
    correction = finding.correction or Correction()
    truth = (values - _offsets(finding, correction, ticks)) / correction.gain
    truth = _shifted(ticks, truth, correction.lag, period, outside=np.nan)
    return truth if period is None else truth % period


def redone(finding: Finding, ticks: Integers, truth: Array, period: float | None) -> Array:
    """The readings that the fault makes of the true values at these times."""
    correction = finding.correction or Correction()
    late = _shifted(ticks, truth, -correction.lag, period, outside=None)
    return correction.gain * late + _offsets(finding, correction, ticks)


def _offsets(finding: Finding, correction: Correction, ticks: Integers) -> Array:
    ends = correction.first_offset, correction.last_offset
    return np.interp(ticks - finding.start, (0, finding.stop - finding.start), ends)


def _shifted(
    ticks: Integers, values: Array, lag: float, period: float | None, outside: float | None
) -> Array:
    """The values of ``lag`` later. A lag near a whole number of steps moves the very readings."""
    if not lag or len(ticks) < 2:
        return values
    times, step = (ticks - ticks[0]).astype(float), max(float(np.median(np.diff(ticks))), 1)
    if abs(wrapped(np.array(lag), step)) < step / 5:
        lag = round(lag / step) * step
    if period is not None:
        values, known = values.copy(), ~np.isnan(values)
        values[known] = np.unwrap(values[known], period=period)
    shifted: Array = np.interp(times + lag, times, values, outside, outside)
    return shifted
