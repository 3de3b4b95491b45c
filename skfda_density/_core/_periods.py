"""The periods with which a series may repeat: those of the calendar, and peaks of its spectrum."""

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks, periodogram

from .._numerics import Array, harmonics, least_squares

_DAY, _WEEK, _YEAR = 1.0, 7.0, 365.25
#: The periods of the calendar in days, and what varies with each.
CALENDAR = {_DAY: "time of day", _WEEK: "weekday", _YEAR: "season"}
#: A short cycle is learned from so many turns. For the year, most of a second one must do.
_LEAST_TURNS, _LEAST_YEARS = 3, 1.7
#: A cycle needs two steps, less a margin for uneven times.
_LEAST_STEPS = 1.9
#: Noise reaches this multiple of the median of so many frequencies around it in under one series
#: in a thousand.
_PEAK, _AROUND = 20, 25
#: The side lobes of Hann's window reach this share of its peak.
_LEAKAGE = 1e-3
#: The spectrum is taken on a grid that is so many times finer than the series resolves.
_PADDING = 8
#: If under this share of the steps is observed, the gaps dominate the spectrum.
_LEAST_FILLED = 0.1
#: Values beyond these quantiles are clipped, so that faults add little to the spectrum.
_CLIPPED = (0.02, 0.98)
#: Two periods are one if they part by less than this share of a turn: in one turn, for peaks and
#: overtones, and over the whole series, for a whole number of steps.
_SAME, _WHOLE = 0.1, 0.03
#: Beyond this order an overtone is too weak to show, and the peak is a cycle of its own.
_MOST_OVERTONES = 30


def likely_periods(times: Array, values: Array, step: float, *, dated: bool) -> tuple[float, ...]:
    """The periods to try, shortest first, for increasing times.

    The first two columns of ``values`` are the level and the spread at each time.
    """
    span = times[-1] - times[0]
    calendar = [
        period
        for period in (CALENDAR if dated else ())
        if _LEAST_STEPS * step
        < period
        <= span / (_LEAST_YEARS if period == _YEAR else _LEAST_TURNS)
    ]
    found: list[float] = []
    for column in values.T[:2]:
        period = _lowest_peak(times, column, step, calendar + found)
        if period and not any(_is_overtone(period, known) for known in calendar + found):
            found.append(period)
    return tuple(sorted(calendar + found))


def _is_overtone(period: float, known: float) -> bool:
    order = round(known / period)
    return 1 <= order < _MOST_OVERTONES and abs(known / period - order) < _SAME


def _lowest_peak(times: Array, column: Array, step: float, taken: list[float]) -> float | None:
    """The period of the spectrum's lowest strong, sharp peak that is no overtone of those taken."""
    count, known = round((times[-1] - times[0]) / step) + 1, ~np.isnan(column)
    if known.sum() < max(2 * _PEAK, _LEAST_FILLED * count) or not np.ptp(column[known]):
        return None
    places = (times[known] - times[0]) / step
    clipped = np.clip(column[known], *np.quantile(column[known], _CLIPPED))
    even = np.interp(np.arange(count), places, clipped)
    frequencies, power = periodogram(even, window="hann", nfft=_PADDING * count, detrend="linear")
    around = np.repeat(median_filter(power[::_PADDING], _AROUND, mode="mirror"), _PADDING)
    peaks = find_peaks(power, _PEAK * around[: len(power)], distance=3 * _PADDING)[0]
    peaks = peaks[frequencies[peaks] * count >= _LEAST_TURNS]
    # A peak's frequency is known to about half a turn in the whole series.
    for turns in count * step / np.array(taken):
        orders = np.rint(frequencies[peaks] * count / turns).clip(1, _MOST_OVERTONES)
        peaks = peaks[np.abs(frequencies[peaks] * count - orders * turns) > 0.5]
    peaks = peaks[power[peaks] > max(_LEAKAGE * power.max(), power[peaks].max(initial=0) / _PEAK)]
    if not len(peaks):
        return None
    period = count / _best_turns(places / count, clipped, frequencies[peaks[0]] * count)
    is_whole = abs(period - round(period)) / period * count / period < _WHOLE
    return float(step * (round(period) if is_whole else period))


def _best_turns(places: Array, values: Array, guess: float) -> float:
    """The number of turns in [0, 1] with which a wave on a line fits best, near a guess.

    The periodogram's frequency is too coarse for a long series: its phase error would give steps.
    """

    def error(shift: float) -> float:
        design = np.c_[np.ones(len(places)), places, harmonics(places, np.array([guess + shift]))]
        return float(np.square(values - design @ least_squares(design, values)).sum())

    return guess + float(minimize_scalar(error, bounds=(-1 / _PADDING, 1 / _PADDING)).x)
