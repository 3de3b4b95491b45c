"""When each density was taken, and the periods that a user names in such times."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from .._numerics import Array, usual_step
from ._columns import read_column
from ._labels import Names, quoted
from ._messages import ArgumentError
from ._periods import likely_periods
from ._settings import as_tuple, check_positive
from ._times import YEAR, dates_in, names_as_times

Kind = Literal["dates", "numbers", "rows"]


@dataclass(frozen=True, eq=False)
class Clock:
    """The times of some densities: days since 1970, numbers, or positions of rows.

    Durations count as dates, and are marked as ``elapsed``.
    """

    kind: Kind
    times: Array
    elapsed: bool = False

    @classmethod
    def of(cls, names: Names, times: Any = None) -> Self:
        """Take given times, or else names that are dates or numbers, or else the order of rows."""
        if times is not None and not isinstance(times, bool):
            return cls._given(names, times)
        if None in names:
            return cls("rows", np.arange(len(names), dtype=float))
        if (dates := dates_in(names)) is not None:
            # Cycles follow the local clock, but an hour that it repeats gets a distinct time.
            again = dates.duplicated()
            if again.any() and (instants := dates_in(names, local=False)) is not None:
                again &= ~instants.duplicated()
            return cls("dates", read_column("times", dates).values + again / 86_400)
        if (found := names_as_times(names)) is not None:
            return cls._given(names, found)
        # Names such as "2019 Q4" are no times, but show whether the newest row comes first.
        years = pd.Series(names, dtype=str).str.extract(f"({YEAR})")[0].astype(float)
        backwards = years.is_monotonic_decreasing and years.nunique() > 1
        return cls("rows", np.arange(len(names), dtype=float)[:: -1 if backwards else 1])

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
        elapsed = series.dtype.kind == "m"
        return cls(
            "dates" if column.kind == "times" or elapsed else "numbers", column.values, elapsed
        )

    def require_distinct(self, names: Names) -> None:
        """Raise an error if two densities claim one time."""
        if (again := pd.Index(self.times).duplicated()).any():
            raise ValueError(
                f"Density {quoted(names, again.argmax())} has the time of an earlier one. Give "
                "each its own time, or take the sensors one by one."
            )

    def periods(self, given: Any, values: Array) -> tuple[float, ...]:
        """The periods to try, shortest first. ``values`` starts with levels and spreads."""
        if given is not None and not (isinstance(given, str) and given == "auto"):
            each = as_tuple(given) if np.size(given) else ()
            return tuple(sorted(map(self._period, each)))
        order = np.argsort(self.times)
        times = self.times[order]
        return likely_periods(times, values[order], usual_step(times), dated=self.kind == "dates")

    def _period(self, period: Any) -> float:
        if isinstance(period, int | float | np.number) and not isinstance(period, np.timedelta64):
            return check_positive("periods", period)
        try:
            days = pd.Timedelta(period) / pd.Timedelta(days=1)
        except (TypeError, ValueError):
            days = np.nan
        if self.kind != "dates" or not days > 0:
            raise ArgumentError(
                "periods must be numbers in the units of the times, or for dates durations such "
                f"as '7D'; got {period!r}.",
                "periods",
            )
        return float(days)
