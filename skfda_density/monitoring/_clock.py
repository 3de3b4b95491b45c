"""When each density was taken, and the periods with which such times may repeat."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.signal import find_peaks, periodogram

from .._core import Names, as_tuple, check_positive, quoted, read_column
from .._numerics import Array

Kind = Literal["dates", "numbers", "rows"]

#: A day, a week and a year, in days.
_CALENDAR = (1.0, 7.0, 365.25)
#: A short cycle is learned from so many turns. For the year, most of a second one must do.
_LEAST_TURNS, _LEAST_YEARS = 3, 1.7
#: Noise reaches this multiple of the surrounding spectrum in under one series in a thousand.
_PEAK = 20
_PADDING = 8


@dataclass(frozen=True, eq=False)
class Clock:
    """The times of some densities: days since 1970, numbers, or positions of rows."""

    kind: Kind
    times: Array

    @classmethod
    def of(cls, names: Names, times: Any = None) -> Self:
        """Take given times, or else names that are dates or numbers, or else the order of rows."""
        if times is not None:
            return cls._given(names, times)
        texts = pd.Series(names, dtype=object).astype(str)
        if None in names:
            return cls("rows", np.arange(len(names), dtype=float))
        if texts.str.match(r"\d{4}-\d\d").all():
            # Cycles follow the local clock, but the hour that it repeats needs a place of its own.
            local = texts.str.replace(
                r"(:\d\d(?:\.\d+)?) ?(?:Z|[+-]\d\d:?\d\d)$", r"\1", regex=True
            )
            dates = pd.to_datetime(local, format="ISO8601", errors="coerce")
            if not dates.hasnans:
                again = local.duplicated() & ~texts.duplicated()
                return cls("dates", read_column("times", dates).values + again.to_numpy() / 86_400)
        if texts.str.fullmatch(r"-?\d+ days .*").all():
            return cls("dates", read_column("times", pd.to_timedelta(texts)).values)
        numbers = pd.to_numeric(
            texts.str.replace(r"^rows (\d+)-\d+$", r"\1", regex=True), errors="coerce"
        )
        if np.isfinite(numbers).all():
            return cls("numbers", numbers.to_numpy(dtype=float))
        return cls("rows", np.arange(len(names), dtype=float))

    @classmethod
    def _given(cls, names: Names, times: Any) -> Self:
        series = pd.Series(times) if np.ndim(times) == 1 else None
        if series is None or len(series) != len(names):
            raise ValueError(f"Got {len(names)} densities but times of shape {np.shape(times)}.")
        if pd.api.types.infer_dtype(series) == "string":
            clock = cls.of(tuple(series))
            if clock.kind == "rows":
                raise ValueError(
                    f"times must be numbers or dates; got {series.iloc[0]!r}. Convert them with "
                    "pd.to_datetime."
                )
            return clock
        column = read_column("times", series)
        if column.kind not in ("times", "numbers"):
            raise ValueError(f"times must be numbers or dates; got {column.kind}.")
        if not column.present.all():
            raise ValueError(f"Density {quoted(names, column.present.argmin())} has no time.")
        dated = column.kind == "times" or series.dtype.kind == "m"
        return cls("dates" if dated else "numbers", column.values)

    def require_distinct(self, names: Names) -> None:
        """Raise an error if two densities claim one time."""
        if (again := pd.Index(self.times).duplicated()).any():
            raise ValueError(
                f"Density {quoted(names, again.argmax())} has the time of an earlier one. Give "
                "each its own time, or take the sensors one by one."
            )

    def periods(self, given: Any, values: Array) -> tuple[float, ...]:
        """The periods to try, shortest first. ``values`` has a column per trait."""
        if given is not None and not (isinstance(given, str) and given == "auto"):
            each = as_tuple(given) if np.size(given) else ()
            return tuple(sorted(map(self._period, each)))
        order = np.argsort(self.times)
        times, step = self.times[order], usual_step(np.sort(self.times))
        span = times[-1] - times[0]
        calendar = [
            period
            for period in (_CALENDAR if self.kind == "dates" else ())
            if 1.9 * step < period <= span / (_LEAST_YEARS if period > 7 else _LEAST_TURNS)
        ]
        others = [
            period
            for period in _spectral_periods(times, values[order], step)
            # A peak at a whole fraction of a known period is that cycle's overtone.
            if not any(
                abs(known / period - round(known / period)) < 0.1 and known < 30 * period
                for known in calendar
                if known > period / 1.1
            )
        ]
        return tuple(sorted(calendar + others))

    def _period(self, period: Any) -> float:
        if isinstance(period, int | float | np.number) and not isinstance(period, np.timedelta64):
            return check_positive("periods", period)
        try:
            days = pd.Timedelta(period) / pd.Timedelta(days=1)
        except (TypeError, ValueError):
            days = np.nan
        if self.kind != "dates" or not days > 0:
            raise ValueError(
                "periods must be numbers in the units of the times, or for dates durations such "
                f"as '7D'; got {period!r}."
            )
        return float(days)


def usual_step(times: Array) -> float:
    """The usual distance between increasing times."""
    return float(np.median(np.diff(times)))


def _spectral_periods(times: Array, values: Array, step: float) -> list[float]:
    """The period of the lowest sharp peak in each of the first two traits' spectra."""
    count = round((times[-1] - times[0]) / step) + 1
    if count > 10 * len(times):  # Mostly gaps, which have a spectrum of their own.
        return []
    found: list[float] = []
    for column in values.T[:2]:
        known = ~np.isnan(column)
        if known.sum() < 2 * _PEAK or not np.ptp(column[known]):
            continue
        clipped = np.clip(column[known], *np.quantile(column[known], [0.02, 0.98]))
        even = np.interp(times[0] + step * np.arange(count), times[known], clipped)
        frequencies, power = periodogram(
            even, window="hann", nfft=_PADDING * count, detrend="linear"
        )
        around = np.repeat(median_filter(power[::_PADDING], 25, mode="mirror"), _PADDING)
        peaks = find_peaks(power, _PEAK * around[: len(power)], distance=3 * _PADDING)[0]
        peaks = peaks[
            (frequencies[peaks] * count >= _LEAST_TURNS) & (power[peaks] > power.max() / 1e3)
        ]
        peaks = peaks[power[peaks] >= power[peaks].max(initial=0) / _PEAK]
        for period in 1 / frequencies[peaks[:1]]:
            # Over the whole series, a whole number of steps must stay within a tenth of a turn.
            whole = abs(period - round(period)) * count / period < 0.1 * period
            period = step * (round(period) if whole else period)
            found += [] if any(abs(period / other - 1) < 0.05 for other in found) else [period]
    return found
