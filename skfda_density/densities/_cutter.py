"""Windows of one length, numbered from a fixed moment so that every run finds the same ones."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core import window_origin

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class TimeCutter:
    """Windows of days follow the local clock. Any others all last equally long.

    Times are counted in ticks since 1970, on the local clock or else in UTC.

    Attributes:
        label: The length, as pandas writes it.
        zone: The times' zone or its name, if they have one.
        origin: The tick at which window 0 starts.
        unit: The length of a tick. Microseconds reach beyond any record.
    """

    label: str
    zone: Any
    origin: int = 0
    unit: Literal["us", "ns"] = "us"

    @cached_property
    def length(self) -> int:
        """In ticks."""
        return int(pd.Timedelta(self.label) // pd.Timedelta(1, self.unit))

    @property
    def is_local(self) -> bool:
        """Whether the windows follow the local clock."""
        return self.label.endswith("D")

    def counted_from(self, origin: Any, first: pd.Timestamp) -> Self:
        """The same windows with the user's ``origin``, for readings from the ``first`` time on."""
        start = window_origin(origin, first, local=self.is_local)
        return replace(self, origin=int(start.as_unit(self.unit).asm8.view(np.int64)))

    def ticks(self, times: pd.DatetimeIndex) -> Integers:
        """Times as ticks."""
        clock = times.tz_localize(None) if self.is_local else times
        return clock.to_numpy(f"datetime64[{self.unit}]").view(np.int64)

    def numbers(self, ticks: Integers) -> Integers:
        """The window of each tick."""
        return (ticks - self.origin) // self.length

    def starts(self, numbers: Integers) -> Integers:
        """The tick at which each window starts."""
        return numbers * self.length + self.origin

    def times(self, ticks: Integers) -> pd.DatetimeIndex:
        """Ticks as times on the user's clock. Those of local windows have no zone."""
        times = pd.DatetimeIndex(np.asarray(ticks, np.int64).view(f"datetime64[{self.unit}]"))
        is_plain = self.zone is None or self.is_local
        return times if is_plain else times.tz_localize("UTC").tz_convert(self.zone)
