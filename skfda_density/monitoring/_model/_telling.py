"""Lasting faults as findings, in the sensor's units and times, and back."""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from .. import _constants as const
from .._finding import Correction, Finding, figure
from .._intake._summaries import N_PARTS
from .._intake._windows import DAY, HOUR, Integers, Windows
from ._diagnosis import clock_off, off_by, swings
from ._fault import Fault
from ._series import Series


class Timeline(NamedTuple):
    """The cells of the windows that are fitted.

    Attributes:
        numbers: Those of the windows.
        time: Their predictors of the time.
        odds: The log prior odds against a lasting fault, which is the evidence at a score of 1.
    """

    windows: Windows
    numbers: Integers
    time: Array
    odds: float

    @property
    def end(self) -> int:
        """The number of cells."""
        return len(self.numbers) * N_PARTS

    def tick(self, cell: int) -> int:
        """The time at which a cell starts."""
        return (
            int(self.windows.starts(self.numbers[0])) + int(cell) * self.windows.length // N_PARTS
        )

    def cell(self, tick: int) -> int:
        """The cell that starts nearest to a time."""
        return round((tick - self.tick(0)) / self.windows.length * N_PARTS)

    def fault(self, finding: Finding, series: Series) -> Fault:
        """A stored finding in the model's terms. An open one reaches the present end."""
        own = finding.correction or Correction()
        start, stop = self.cell(finding.start), self.cell(finding.stop)
        first, last = ((k - series.centre * (1 - own.gain)) / series.unit for k in own[:2])
        if finding.is_open:
            last, stop = first + (last - first) * (self.end - start) / (stop - start), self.end
        return Fault(
            "offset" if finding.kind == "regime" else finding.kind,
            start,
            stop,
            self.odds * (finding.score**2 - 1),
            offsets=(first, last),
            gain=own.gain,
            lag=own.lag / self.windows.length * N_PARTS,
            partner=own.partner,
            is_measured=finding.is_measured,
        )

    def finding(self, fault: Fault, series: Series) -> Finding:
        """A fault with its size, its reason and its correction."""
        first, last = (
            float(k * series.unit + series.centre * (1 - fault.gain)) for k in fault.offsets
        )
        start, stop, is_open = self.tick(fault.start), self.tick(fault.stop), fault.stop >= self.end
        lag, kind = float(fault.lag) / N_PARTS * self.windows.length, fault.kind
        since = f"since {self.windows.names(self.windows.numbers(np.array([start])))[0]}"
        size, reason = last, off_by(last, series)
        if kind == "offset" and is_open and fault.stop - fault.start >= const.REGIME_AGE * N_PARTS:
            kind, reason = (
                "regime",
                f"reads {figure(abs(last))} {'higher' if last > 0 else 'lower'}",
            )
        elif kind == "drift":
            rate = f"{figure((last - first) / (stop - start) * DAY)} a day {since}"
            then = reason.replace("reads", "read").replace("counts", "counted")
            ended = f"drifted by {rate}, and {then} when it jumped back"
            reason = f"drifting by {rate}, and now {reason}" if is_open else ended
        elif kind == "spread":
            size, reason = fault.gain, f"{swings(fault.gain)}{_level_too(fault, series)}"
        elif kind == "clock":
            size, reason = lag / HOUR, clock_off(lag)
        elif kind == "swap":
            size, reason = np.nan, f"swapped with {fault.partner}"
        return Finding(
            kind,
            start,
            stop,
            float(np.sqrt(1 + max(fault.evidence, 1e-3) / self.odds)),
            float(size),
            f"{reason} {since}" if is_open and kind != "drift" else reason,
            Correction(first, last, float(fault.gain), lag, fault.partner),
            is_lasting=True,
            is_open=bool(is_open),
            is_measured=bool(fault.is_measured),
        )


def _level_too(fault: Fault, series: Series) -> str:
    """How far a wrong gain puts the mean reading off, if that is much."""
    cells = series.cells.ravel()[fault.cells]
    mean = np.nansum(cells) / max(int(np.count_nonzero(~np.isnan(cells))), 1)
    error = mean - (mean - fault.offsets[0]) / fault.gain
    return f", and {off_by(error * series.unit, series)} on average" * bool(abs(error) > 0.2)
