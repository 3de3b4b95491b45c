"""Numbers become ticks and short SVG paths.

A path lies in a box of whole numbers, which the page stretches. Labels stay outside it as HTML, so
they are as legible on a phone as on a desk. Matplotlib's pictures are not, and are too slow and
large for a page with a thousand of them.
"""

from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._numerics import Array, Indices, usual_step
from ._page import Tick

Range = tuple[float, float]

_DAY = 86_400
#: Steps for pandas, their lengths in seconds, and how a time on each is written.
_STEPS = [
    *((f"{n}ms", n / 1000, "%M:%S.%f") for n in (1, 10, 100)),
    *((f"{n}s", n, "%H:%M:%S") for n in (1, 5, 15, 30)),
    *((f"{n}min", 60 * n, "%H:%M") for n in (1, 2, 5, 15, 30)),
    *((f"{n}h", 3600 * n, "%H:%M") for n in (1, 2, 3, 6, 12)),
    *((f"{n}D", _DAY * n, "%d %b") for n in (1, 2, 4, 7, 14)),
    *((f"{n}MS", 30.4 * _DAY * n, "%b %Y") for n in (1, 2, 3, 6)),
    *((f"{n}YS", 365 * _DAY * n, "%Y") for n in (1, 2, 5, 10, 20, 50, 100, 1000)),
]
#: So many numbers fit along a picture, and so many times along a picture and along the overview.
#: A phone shows only some of the times.
_MOST_NUMBERS, _MOST_TIMES, MOST_TIMES_ACROSS = 5, 7, 13
#: The box. A unit is at most a pixel on a wide screen, so rounding does not show.
WIDTH, HEIGHT = 1000, 300
#: More points than this add bytes, and nothing that the eye can see.
_COLUMNS = 340
#: The share of the height that stays free above and below the data.
_MARGIN = 0.06
#: An axis is stretched by this factor at most to hold what the picture is not about.
_MOST_STRETCH = 2.5


def seconds(times: Any) -> Array:
    """Times, or their ISO names, as seconds since 1970. Those without a zone count as UTC."""
    moments = pd.DatetimeIndex(pd.to_datetime(pd.Index(times), format="ISO8601", utc=True))
    return moments.tz_localize(None).to_numpy().astype("datetime64[us]").view(np.int64) / 1e6


def on_clock(second: float, zone: tzinfo | None) -> pd.Timestamp:
    """What the zone's clock shows at a number of :func:`seconds`."""
    time = pd.Timestamp(np.datetime64(round(second * 1e6), "us"), tz="UTC")
    return time.tz_convert(zone).tz_localize(None)


def along(values: Array, limits: Range) -> Array:
    """How far values lie from one limit to the other, from 0 to 1."""
    return (values - limits[0]) / (limits[1] - limits[0])


def ticks_at(values: Array, labels: Sequence[str], limits: Range) -> list[Tick]:
    """Those labels whose values lie within the limits."""
    places = (100 * along(values, limits)).round(2).tolist()
    return [Tick(at, label) for at, label in zip(places, labels, strict=True) if 0 <= at <= 100]


def number_ticks(limits: Range, period: float = 0) -> list[Tick]:
    """Multiples of 1, 2 or 5 times a power of ten. Directions get quarter turns, if some fit."""
    least = (limits[1] - limits[0]) / _MOST_NUMBERS
    power = 10 ** np.floor(np.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)
    if period and limits[1] - limits[0] > period / 2:
        step = period / 4
    values = np.arange(np.ceil(limits[0] / step), np.floor(limits[1] / step) + 1) * step
    names = values % period if period else values
    return ticks_at(values, [f"{name + 0.0:.12g}" for name in names], limits)


def bent_ticks(limits: Range, value_at: Callable[[Array], Array]) -> list[Tick]:
    """Round numbers, about evenly spaced, on an axis whose values rise unevenly."""
    places = np.linspace(*limits, 100 * _MOST_NUMBERS + 1)
    values = value_at(places)
    steps = 10 ** np.floor(np.log10(2 * (values[50::100] - values[:-1:100])))
    rounded = np.unique((values[50::100] / steps).round() * steps) + 0.0
    return ticks_at(np.interp(rounded, values, places), [f"{x:.12g}" for x in rounded], limits)


def time_ticks(limits: Range, zone: tzinfo | None = None, most: int = _MOST_TIMES) -> list[Tick]:
    """Round times on the clock of the zone, between two numbers of :func:`seconds`."""
    least = (limits[1] - limits[0]) / most
    step, length, form = next((each for each in _STEPS if each[1] >= least), _STEPS[-1])
    start, stop = (on_clock(limit, zone) for limit in limits)
    if step.endswith(("MS", "YS")):
        first = start.normalize().replace(month=1, day=1)
    else:
        first = start.floor(step) if length < _DAY else start.normalize()
    times = pd.date_range(first, stop, freq=step)
    times = times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").dropna()
    labels = [
        f"{time:%d %b}" if length < _DAY and time == time.normalize() else f"{time:{form}}"
        for time in times
    ]
    return ticks_at(seconds(times), labels, limits)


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
