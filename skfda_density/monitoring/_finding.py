"""A finding: the one thing that the checks and the model say of a sensor."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core import counted

_SECONDS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}


class Correction(NamedTuple):
    """How a fault turned the true values into the readings, in the sensor's units.

    ``reading(t) = gain * truth(t - lag) + offset(t)``, where the offset runs in a straight line
    from the finding's start to its stop.

    Attributes:
        first_offset: The offset at the start.
        last_offset: The offset at the stop.
        gain: The factor on the true values.
        lag: How late the sensor's clock is, in microseconds.
        partner: The sensor whose column holds the true values, if two were swapped.
    """

    first_offset: float = 0.0
    last_offset: float = 0.0
    gain: float = 1.0
    lag: float = 0.0
    partner: str | None = None


class Family(NamedTuple):
    """What findings must have in common to be joined into episodes.

    Attributes:
        name: A kind that is joined with no other, ``"change"`` for lasting ones, or ``"other"``.
        is_doubtful: Whether they are stuck runs that may yet be measurements.
        event: For those that are one episode whatever its pauses, its start.
        is_alone: Whether their episodes are never joined with another sensor's.
    """

    name: str
    is_doubtful: bool = False
    event: int | None = None
    is_alone: bool = False


class Finding(NamedTuple):
    """One thing that was wrong with a sensor, or unusual, during one stretch of time.

    Attributes:
        kind: What it was, such as ``"codes"``, ``"offset"`` or ``"shared"``.
        start: Its first moment, in microseconds on the clock of the windows.
        stop: The first moment after it.
        score: The evidence. Above 1 it is beyond the critical value.
        size: The figure that the reason states: a factor for a gain, hours for a lag, and
            otherwise an amount in the sensor's units.
        reason: The sentence that says so.
        correction: What to undo. Without one, the expected readings stand in for the given ones.
        is_lasting: Whether it is a change that outlasts a window. Later readings may revise it.
        is_open: Whether it is lasting, and had not ended by the last window.
        is_measured: Whether a jump at a logged visit measures its correction.
        sound: If it concerns only the readings outside an interval, that interval.
        level: If it concerns only the readings of one value, that value.
        is_certain: Whether its readings are no measurements, beyond doubt.
        cost: The sum of its windows' mean errors, each in standard deviations and 1 at most.
        family: For one that an earlier release stored, what that release joined it with.
    """

    kind: str
    start: int
    stop: int
    score: float
    size: float = np.nan
    reason: str = ""
    correction: Correction | None = None
    is_lasting: bool = False
    is_open: bool = False
    is_measured: bool = False
    sound: tuple[float, float] | None = None
    level: float | None = None
    is_certain: bool = False
    cost: float = 0.0
    family: Family | None = None

    @property
    def is_fault(self) -> bool:
        """Whether it speaks against the sensor, as a storm or a new logging interval does not."""
        return self.kind not in ("shared", "interval")

    @property
    def is_loss(self) -> bool:
        """Whether its readings are missing, or of no use."""
        return self.kind in ("codes", "limits", "missing", "stuck")

    @property
    def failed_share(self) -> float:
        """For a check's finding, the share of a window that fails it. See :func:`check_score`."""
        return (self.score - 2) / 98

    def overlaps(self, start: float, stop: float) -> bool:
        """Whether it shares a moment with this stretch of time."""
        return self.start < stop and start < self.stop


def check_score(share: float) -> float:
    """The score of a check that this share of a window's readings fail."""
    return 2 + 98 * float(share)


def figure(value: float, digits: int = 2) -> str:
    """A number to so many significant digits, without an exponent where people write it out."""
    return f"{float(f'{value:.{digits}g}'):,g}"


def duration(microseconds: float) -> str:
    """A length of time in its largest unit."""
    seconds = pd.Timedelta(microseconds, "us").total_seconds()
    name = next((name for name, size in _SECONDS.items() if seconds >= 0.995 * size), "second")
    count = float(f"{seconds / _SECONDS[name]:.2g}")
    return counted(int(count), name) if count.is_integer() else f"{count:g} {name}s"
