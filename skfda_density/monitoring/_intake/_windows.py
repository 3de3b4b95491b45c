"""The monitor's windows: how their length is chosen, and how they are named."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._core import ArgumentError, to_frequency
from ...densities import TimeCutter, fixed_length

Integers = NDArray[np.int64]
NO_WINDOWS: Integers = np.empty(0, np.int64)

#: Times are whole microseconds, which reach beyond any record.
HOUR = 3_600_000_000
DAY = 24 * HOUR
#: 5 January 1970 was a Monday, on which weeks start by default.
MONDAY = 4 * DAY
#: The windows to choose from, in the order of preference: people think in days.
_CHOICES = ("1D", "6h", "1h", "10min", "1min", "10s", "1s", "7D", "28D")
#: A window is sensible with so many readings, and if there are so many windows to learn from.
_READINGS, _WINDOWS = 12, 120
#: Days are kept down to so many, since they spare the daily cycle.
_DAYS = 45
#: One mistyped year would fill a state with empty windows for good. Up to so many windows pass
#: however empty they are, and more only if at least one in so many has readings.
_ANY_GAP, _SPARSEST = 3000, 10


class Windows(TimeCutter):
    """Windows that a state can store: their zone is a name, and a tick a microsecond."""

    @classmethod
    def of(cls, window: Any, origin: Any, ticks: Integers, ends: pd.DatetimeIndex) -> Self:
        """The given window, or one that suits a sensor with these first ticks and these ends."""
        zone, span = _zone_name(ends), (ends.max() - ends.min()) / pd.Timedelta(1, "us")

        def adequacy(label: str) -> float:
            windows = cls(label, zone, MONDAY)
            counts = np.unique(windows.numbers(ticks), return_counts=True)[1]
            return min(
                float(np.median(counts)) / _READINGS,
                span / windows.length / (_DAYS if label == "1D" else _WINDOWS),
                1,
            )

        is_auto = isinstance(window, str) and window == "auto"
        windows = cls(max(_CHOICES, key=adequacy) if is_auto else _checked(window), zone)
        return windows.counted_from(origin, ends.min())

    def following(self, times: pd.DatetimeIndex) -> Self:
        """A fixed offset may be one season's, and gives way to the zone of later times."""
        if self.zone is None or times.tz is None or self._has_named_zone or self.is_local:
            return self
        return replace(self, zone=_zone_name(times))

    @cached_property
    def _has_named_zone(self) -> bool:
        zone = pd.Timestamp(0, tz=self.zone).tzinfo
        return zone is not None and zone.utcoffset(None) is None

    @property
    def is_local(self) -> bool:
        """Whether the windows follow the local clock, as all do that last whole days."""
        return self.length % DAY == 0

    def ticks(self, times: pd.DatetimeIndex) -> Integers:
        """Times as microseconds on the clock that the windows follow."""
        if (times.tz is None) != (self.zone is None):
            before, now = (
                ("none", "one") if self.zone is None else (f"the zone {self.zone}", "none")
            )
            raise ValueError(
                f"Earlier times had {before} for a time zone, but these have {now}. Make them "
                "alike with tz_localize."
            )
        # A fixed offset may be one season's, so days then follow the clock as it is written.
        return super().ticks(times.tz_convert(self.zone) if self._has_named_zone else times)

    def cell_ticks(self, numbers: Integers, n_cells: int) -> Integers:
        """The time at which each of a window's equal cells starts."""
        return self.starts(numbers)[:, None] + np.arange(n_cells) * self.length // n_cells

    def names(self, numbers: Integers) -> list[str]:
        """The name of each window: its date, with the time if it is shorter than a day."""
        distinct, rows = np.unique(numbers, return_inverse=True)
        times = self.times(self.starts(distinct))
        names = list(times.strftime("%Y-%m-%d") if self.is_local else map(str, times))
        return [names[row] for row in rows]

    def labels(self, numbers: Integers, as_times: bool) -> Any:
        """The windows' names, or their starts as times."""
        return self.times(self.starts(numbers)) if as_times else self.names(numbers)

    def tick_of(self, name: str) -> int:
        """A time, such as a window's name. One without a zone is on the user's clock."""
        time = pd.DatetimeIndex([name])
        if self.zone is None:
            time = time.tz_localize(None)
        elif not time.tz:
            first = np.array([True])
            time = time.tz_localize(self.zone, ambiguous=first, nonexistent="shift_forward")
        return int(self.ticks(time)[0])

    def between(self, first: int, last: int, n_filled: int) -> Integers:
        """All windows from one to another, of which so many have readings."""
        if last - first > max(_ANY_GAP, _SPARSEST * n_filled):
            ends = self.names(np.array([first, last]))
            raise ValueError(
                f"The times run from {ends[0]} to {ends[1]}, but only {n_filled:,} of those "
                f"{last - first + 1:,} windows have readings. Use a longer window, or remove "
                "stray timestamps."
            )
        return np.arange(first, last + 1)


def _checked(window: Any) -> str:
    length = None if isinstance(window, int | float) else fixed_length(to_frequency(window))
    if length and pd.Timedelta(length) >= pd.Timedelta(1, "ms"):
        return length
    raise ArgumentError(
        f"window must be 'auto' or a fixed length of time, such as '1D', '6h' or '7D'; "
        f"got {window!r}.",
        "window",
    )


def _zone_name(times: pd.DatetimeIndex) -> str | None:
    """A name by which pandas finds the zone again; failing that, its present offset."""
    if times.tz is None:
        return None
    try:
        pd.Timestamp(0, tz=str(times.tz))
    except (KeyError, ValueError, OSError):
        return f"{times.max():%z}"[:3] + ":" + f"{times.max():%z}"[3:]
    return str(times.tz)
