"""All that is stored of one sensor, and how new readings join it."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._numerics import Array
from .._finding import Finding
from .._intake._channel import Channel
from .._intake._delivery import SensorReadings
from .._intake._summaries import FIRST, LAST, MEANS, N_PARTS, NO_READINGS, Raw, Summaries, summarize
from .._intake._windows import NO_WINDOWS, Integers, Windows
from ._verdicts import INHERITED, Verdict

#: A sensor's next reading is due after so many of its usual steps at the latest.
_LAST_STEP = 1.05


@dataclass(frozen=True, eq=False)
class Record:
    """A sensor's finished windows, without gaps in their numbers, and all that was said of them.

    Attributes:
        summaries: Those of the finished windows.
        waiting: The readings of the unfinished one.
        verdicts: By the window's number.
        findings: In the order of their starts.
    """

    summaries: Summaries = field(default_factory=lambda: Summaries.empty(NO_WINDOWS))
    waiting: Raw = NO_READINGS
    verdicts: dict[int, Verdict] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def summary(self, numbers: int | Integers) -> Array:
        """The summary of one finished window, or those of several."""
        rows: Array = self.summaries.rows[np.searchsorted(self.summaries.numbers, numbers)]
        return rows

    @property
    def faults(self) -> list[Finding]:
        """The findings that speak against the sensor."""
        return [own for own in self.findings if own.is_fault]

    def curves(self, numbers: Integers) -> Array:
        """By window, what was expected in each cell when it was judged, and its band; or NaN."""
        table = np.full((len(numbers), 3, N_PARTS), np.nan)
        for row, number in enumerate(numbers.tolist()):
            if (verdict := self.verdicts.get(number)) and verdict.curves is not None:
                table[row] = verdict.curves[:3]
        return table

    def with_readings(
        self,
        delivery: SensorReadings,
        windows: Windows,
        channel: Channel,
        until: int,
        overwrite: bool,
    ) -> tuple["Record", Integers, Integers]:
        """Add readings. All windows before ``until`` are over, whatever this sensor has sent.

        To ``overwrite`` is to take the delivery's windows wherever they differ from the stored
        ones, or have a verdict of an earlier release.

        Returns:
            The new record; the windows that are new or have grown; and finished ones for which
            some readings came too late.
        """
        known, waiting = self.summaries, self.waiting
        loose = delivery.loose.joined(waiting.where(~np.isin(waiting.ticks, delivery.loose.ticks)))
        latest = max([until - 1, *known.numbers[-1:]])
        is_open = windows.numbers(loose.ticks) > latest
        new = delivery.whole.joined(summarize(loose.where(~is_open), windows, channel))
        if not len(every := np.r_[known.numbers, new.numbers]):
            return replace(self, waiting=loose), new.numbers, new.numbers
        n_filled = int(np.count_nonzero(known.totals)) + len(new.numbers)
        merged = known.on(windows.between(every.min(), latest, n_filled))
        before = merged.where(new.numbers - merged.numbers[0])
        # The same readings again are no news. A delivery that holds more of a window replaces it.
        starts, ends = (new.rows[:, k] - before.rows[:, k] for k in (FIRST, LAST))
        covers, beyond = (starts <= 0) & (ends >= 0), (starts < 0) | (ends > 0)
        grown = (new.totals > before.totals) & (covers | (before.totals == 0))
        if overwrite:
            same = np.isclose(
                new.rows[:, MEANS], before.rows[:, MEANS], rtol=1e-12, atol=0, equal_nan=True
            )
            old = [k for k, verdict in self.verdicts.items() if verdict.basis == INHERITED]
            is_whole = covers | np.isin(new.numbers, delivery.whole.numbers)
            grown |= is_whole & (~same.all(axis=1) | np.isin(new.numbers, old))
        merged.rows[new.numbers[grown] - merged.numbers[0]] = new.rows[grown]
        fresh = np.union1d(np.setdiff1d(merged.numbers, known.numbers), new.numbers[grown])
        late = new.numbers[beyond & ~grown]
        return replace(self, summaries=merged, waiting=loose.where(is_open)), fresh, late


def finished_until(sensors: list[Integers], last_rows: Integers, windows: Windows) -> int:
    """The first window that is not over.

    The latest is over once the next row or some sensor's next reading is due beyond its end, and
    no sensor's is yet to come before that.

    Args:
        sensors: The times of each sensor's latest readings, in order.
        last_rows: The table's last two times.
        windows: The windows' times.
    """
    now = np.concatenate([last_rows, *sensors]).max(keepdims=True)
    number = int(windows.numbers(now)[0])
    start, end = windows.starts(np.array([number, number + 1]))

    def due(ticks: Integers) -> float:
        own = ticks[ticks >= start]
        return float(own[-1] + _LAST_STEP * np.median(np.diff(own))) if len(own) > 1 else -np.inf

    dues = np.array([*map(due, sensors)])
    return number + bool(max(due(last_rows), *dues) >= end and not any((now < dues) & (dues < end)))
