"""All that is stored of one sensor, and how new readings join it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ..._numerics import Array
from .._intake._channel import Channel
from .._intake._delivery import SensorReadings
from .._intake._summaries import FIRST, LAST, NO_READINGS, Raw, Summaries, summarize
from .._intake._windows import NO_WINDOWS, Integers, Windows
from ._results import WindowResult

#: A window is finished when its last reading is within this many usual steps of its end.
_LAST_STEP = 1.05


@dataclass(frozen=True, eq=False)
class Record:
    """A sensor's finished windows, without gaps in their numbers, and the readings that wait."""

    summaries: Summaries = field(default_factory=lambda: Summaries.empty(NO_WINDOWS))
    waiting: Raw = NO_READINGS
    verdicts: dict[int, WindowResult] = field(default_factory=dict)

    def summary(self, numbers: int | Integers) -> Array:
        """That of one window, or those of several."""
        rows: Array = self.summaries.rows[np.searchsorted(self.summaries.numbers, numbers)]
        return rows

    def with_readings(
        self, delivery: SensorReadings, windows: Windows, channel: Channel, until: int
    ) -> tuple["Record", Integers, Integers]:
        """Add readings. All windows before ``until`` are over, whatever this sensor has sent.

        Returns:
            The new record; the windows that are new or have grown; and finished ones for which
            some readings came too late.
        """
        known, waiting = self.summaries, self.waiting
        loose = delivery.loose.joined(waiting.where(~np.isin(waiting.ticks, delivery.loose.ticks)))
        numbers = windows.numbers(loose.ticks)
        latest = max([until - 1, *known.numbers[-1:], *delivery.whole.numbers[-1:]])
        is_open = (numbers == numbers.max(initial=latest)) & (numbers > latest)
        if is_open.any() and _reaches_the_end(loose.ticks[is_open], windows):
            is_open[:] = False
        new = delivery.whole.joined(summarize(loose.where(~is_open), windows, channel))
        if not len(every := np.r_[known.numbers, new.numbers]):
            return replace(self, waiting=loose), new.numbers, new.numbers
        last = max(every.max(), latest, *(numbers[is_open][:1] - 1))
        n_filled = int(np.count_nonzero(known.totals)) + len(new.numbers)
        merged = known.joined(Summaries.empty(windows.between(every.min(), last, n_filled)))
        before = merged.where(new.numbers - merged.numbers[0])
        # The same readings again are no news. A delivery that holds more of a window replaces it.
        starts, ends = (new.rows[:, k] - before.rows[:, k] for k in (FIRST, LAST))
        covers, beyond = (starts <= 0) & (ends >= 0), (starts < 0) | (ends > 0)
        grown = (new.totals > before.totals) & (covers | (before.totals == 0))
        merged.rows[new.numbers[grown] - merged.numbers[0]] = new.rows[grown]
        fresh = np.union1d(np.setdiff1d(merged.numbers, known.numbers), new.numbers[grown])
        late = new.numbers[beyond & ~grown]
        return replace(self, summaries=merged, waiting=loose.where(is_open)), fresh, late


def finished_until(
    deliveries: Iterable[SensorReadings], last_rows: Integers, windows: Windows
) -> int:
    """The first window that neither a sensor nor the times of the last rows have finished."""
    until = np.iinfo(np.int64).min + 1
    for ticks in filter(len, [last_rows, *(delivery.loose.ticks for delivery in deliveries)]):
        numbers = windows.numbers(ticks)
        until = max(
            until, int(numbers[-1]) + _reaches_the_end(ticks[numbers == numbers[-1]], windows)
        )
    return until


def _reaches_the_end(ticks: Integers, windows: Windows) -> bool:
    step = np.median(np.diff(ticks)) if len(ticks) > 1 else 0
    return bool(windows.starts(windows.numbers(ticks[-1:]) + 1)[0] - ticks[-1] <= _LAST_STEP * step)
