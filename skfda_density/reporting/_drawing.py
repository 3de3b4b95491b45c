"""Numbers become short SVG paths.

A path lies in a box of whole numbers, which the page stretches. Labels stay outside it as HTML, so
they are as legible on a phone as on a desk.
"""

from typing import NamedTuple

import numpy as np

from .._numerics import Array, Indices, usual_step
from ._ticks import Range, along

#: The box. A unit is at most a pixel on a wide screen, so rounding does not show.
WIDTH, HEIGHT = 1000, 300
#: More points than this add bytes, and nothing that the eye can see.
_COLUMNS = 340
#: The share of the height that stays free above and below the data.
_MARGIN = 0.06
#: An axis is stretched by this factor at most to hold what the picture is not about.
_MOST_STRETCH = 2.5


def limits_of(*values: Array) -> Range:
    """A range with some room around all finite values, even if there are none or all are equal."""
    joined = np.concatenate(values)
    finite = joined[np.isfinite(joined)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    size = max(abs(low), abs(high))
    room = _MARGIN * (high - low if high - low > 1e-11 * size else size or 1.0)
    return low - room, high + room


def extent_of(needed: Array, others: Array) -> Range:
    """A range for the needed values. It holds the others too, unless that would flatten them."""
    own, whole = limits_of(needed), limits_of(needed, others)
    return (
        own if np.isfinite(needed).any() and np.ptp(whole) > _MOST_STRETCH * np.ptp(own) else whole
    )


class Frame(NamedTuple):
    """Draws the ranges ``x`` and ``y`` into the box. Positions must ascend; NaN is missing.

    Directions have a ``period``, and no line bridges a jump by more than half of it. Points in
    one of the ``columns`` are drawn as their extremes. A ``pause`` of over so many usual steps is
    a gap, which no line bridges.
    """

    x: Range
    y: Range
    period: float = 0
    columns: int = _COLUMNS
    pause: float = 2.5

    def line(self, x: Array, y: Array, *, gaps: bool = True) -> str:
        """A line through the points. Where they crowd, it keeps the highest and the lowest."""
        paths = []
        for rows in self._stretches(x, y, gaps):
            if len(rows) > 2 * len(starts := self._columns(x[rows])):
                parts = np.split(rows, starts[1:])
                rows = np.unique([part[[y[part].argmin(), y[part].argmax()]] for part in parts])
            paths.append(self._through(x[rows], y[rows]))
        return "".join(paths)

    def band(self, x: Array, low: Array, high: Array, *, gaps: bool = True) -> str:
        """The area between two lines, which loses no extreme where points crowd."""
        paths = []
        for rows in self._stretches(x, (low + high) / 2, gaps):
            starts = self._columns(x[rows])
            at = np.add.reduceat(x[rows], starts) / np.diff(starts, append=len(rows))
            top = np.maximum.reduceat(high[rows], starts)
            bottom = np.minimum.reduceat(low[rows], starts)
            paths.append(self._through(np.r_[at, at[::-1]], np.r_[top, bottom[::-1]]) + "z")
        return "".join(paths)

    def stripe(self, start: float, stop: float) -> str:
        """A rectangle of the full height, if any of it is in the box."""
        left, right = np.rint(WIDTH * along(np.array([start, stop]), self.x)).astype(int)
        is_outside = stop <= self.x[0] or start >= self.x[1]
        return "" if is_outside else f"M{left} 0h{max(right - left, 1)}v{HEIGHT}H{left}z"

    def rules(self, x: Array) -> str:
        """Upright lines of the full height."""
        return "".join(f"M{WIDTH * at:.0f} 0v{HEIGHT}" for at in along(x, self.x) if 0 <= at <= 1)

    def remark_on(self, y: Array) -> str:
        """A sentence for the reader if some of these values do not fit, and otherwise nothing."""
        return "Some values lie beyond the picture." * bool(
            ((y < self.y[0]) | (y > self.y[1])).any()
        )

    def _stretches(self, x: Array, y: Array, gaps: bool) -> list[Indices]:
        rows = np.flatnonzero(np.isfinite(y) & (x >= self.x[0]) & (x <= self.x[1]))
        if not len(rows):
            return []
        longest = max(self.pause * usual_step(x[rows], 0), (self.x[1] - self.x[0]) / _COLUMNS)
        breaks = (np.diff(x[rows]) > longest) | (
            abs(np.diff(y[rows])) > (self.period / 2 or np.inf)
        )
        return np.split(rows, np.flatnonzero(breaks) + 1) if gaps else [rows]

    def _columns(self, x: Array) -> Indices:
        """The first point in each column of the picture."""
        return np.flatnonzero(np.diff(np.floor(self.columns * along(x, self.x)), prepend=-1))

    def _through(self, x: Array, y: Array) -> str:
        # What lies beyond the range is cut just outside the box, where it is hidden.
        heights = np.clip(1 - along(y, self.y), -_MARGIN, 1 + _MARGIN)
        points = np.rint(np.column_stack([WIDTH * along(x, self.x), HEIGHT * heights])).astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())) or "0 0"
        return f"M{points[0, 0]} {points[0, 1]}l{steps.replace(' -', '-')}"
