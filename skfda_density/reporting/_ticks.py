"""Round numbers and round times along an axis."""

from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from .._numerics import Array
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
