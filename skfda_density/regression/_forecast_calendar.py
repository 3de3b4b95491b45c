"""Times as whole positions, with gaps, and the names of the steps to come."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core import Clock, Names, format_labels, quoted, read_column, warn
from .._numerics import Array, Indices, Mask

_YEAR, _WORKING_DAY = 365.25, 7 / 5
#: A time may miss its position by this share. Windows within a day do more when the clocks change.
_JITTER, _CLOCK_JITTER = 0.1, 0.25
#: A step is divided into at most so many positions. Times between those go to the nearest.
_MOST_PARTS = 12
#: If so many of the last gaps are equal, the series has changed to that step.
_LATEST_GAPS = 4
#: Numbers in this range are taken for years.
_YEARS = (1000, 3000)


@dataclass(frozen=True, eq=False)
class Calendar:
    """Evenly spaced positions in numbers, durations, months or working days.

    A survey that went from every year to every second year has a position each year, and a
    step of two positions.

    Attributes:
        clock: The times, in increasing order.
        positions: The position on which each falls, from 0.
        stride: The number of positions in a step of the forecast.
        length: The mean length of a step, in the clock's units.
        offset: One step as a pandas offset, if the times are dates.
    """

    clock: Clock
    positions: Indices
    stride: int
    length: float
    offset: Any

    @classmethod
    def of(cls, names: Names, times: Any) -> tuple[Indices, Self]:
        """The rows in the order of time, and their calendar."""
        clock = Clock.of(names, times)
        clock.require_distinct(names)
        order = np.argsort(clock.times)
        clock = replace(clock, times=clock.times[order])
        counts, length, offset = _in_steps(clock)
        jitter = _CLOCK_JITTER if offset is not None and length < 1 else _JITTER
        for stride in range(1, _MOST_PARTS + 1):
            gaps = stride * np.diff(counts)
            if np.abs(gaps - gaps.round()).max() <= jitter:
                positions = np.append(0, gaps.round().cumsum())
                break
        else:
            positions = (stride * (counts - counts[0])).round()
        if (shared := np.diff(positions) == 0).any():
            name = quoted(names, order[shared.argmax()])
            warn(f"Density {name} falls on the same step as the next one, and is left out.")
        kept = np.append(~shared, True)
        return order[kept], cls(clock, positions.astype(np.intp), stride, length, offset).take(kept)

    @property
    def is_yearly(self) -> bool:
        """Whether a step is a year or more."""
        if self.offset is not None:
            return self.length > 0.9 * _YEAR
        first, last = self.clock.times[[0, -1]]
        is_year = self.clock.kind == "numbers" and _YEARS[0] <= first < last <= _YEARS[1]
        return bool(is_year and self.length > 0.9)

    def take(self, rows: Indices | Mask) -> Self:
        """Select times, of which the first gets the position 0."""
        clock, positions = replace(self.clock, times=self.clock.times[rows]), self.positions[rows]
        return replace(self, clock=clock, positions=positions - positions[0])

    def leads(self, steps: int) -> Indices:
        """How many positions each of so many steps lies after the last time."""
        return self.stride * np.arange(1, steps + 1)

    def ahead(self, steps: int) -> Array:
        """The times of so many steps after the last."""
        counts, last = np.arange(1, steps + 1), self.clock.times[-1:]
        if self.offset is None:
            return last + counts * self.length
        dates = pd.DatetimeIndex([_dates(last)[0] + int(k) * self.offset for k in counts])
        return read_column("times", dates).values

    def names(self, times: Array) -> Names:
        """Times as text."""
        if self.offset is None:
            return tuple(f"{time:.15g}" for time in times)
        dates = _dates(times)
        return format_labels(dates - pd.Timestamp(0) if self.clock.elapsed else dates)


def _in_steps(clock: Clock) -> tuple[Array, float, Any]:
    """The times in steps, the mean length of a step, and its offset."""
    step = _latest_step(clock.times)
    if clock.kind != "dates":
        return clock.times / step, step, None
    dates = _dates(clock.times)
    if step >= 28 and np.ptp(dates.day) <= 3 and np.ptp(np.diff(clock.times)) > 0:
        months = np.asarray(12 * dates.year + dates.month, dtype=float)
        each = round(_latest_step(months))
        at_ends = dates.is_month_end.all()
        offset = pd.offsets.MonthEnd(each) if at_ends else pd.DateOffset(months=each)
        return months / each, each * _YEAR / 12, offset
    if step == 1 and dates.day_of_week.max() < 5:
        days = dates.to_numpy().astype("datetime64[D]")
        return np.busday_count(days[0], days).astype(float), _WORKING_DAY, pd.offsets.BDay()
    return clock.times / step, step, pd.Timedelta(days=step).round("ms")


def _latest_step(times: Array) -> float:
    """The gap between the last few times if it is steady, and else a median gap."""
    gaps = np.diff(times)
    latest = gaps[-_LATEST_GAPS:]
    steady = np.ptp(latest) <= _JITTER * latest.min()
    return float(np.quantile(latest if steady else gaps, 0.5, method="lower"))


def _dates(days: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((days * 86_400_000).round().astype("datetime64[ms]"))
