"""The grid. By default it spans all readings: evenly, or with growing steps along a long tail."""

import math
from typing import NamedTuple, Self

import numpy as np

from .._core import (
    ArgumentError,
    Axis,
    Meaning,
    Summary,
    check_choice,
    check_count,
    check_interval,
    check_positive,
)
from .._numerics import Array

#: The bulk is the central 90% of the readings, with all groups counted alike.
_TAIL = 0.05
#: No single value counts as more than this share, or zeros and top codes would be the bulk.
_HEAVIEST_TIE = 0.01
#: A tail is long if it reaches further than so many widths of the bulk. It is not a whole number,
#: so that no rounded reading sits exactly on the limit.
_LONG = 2.001
#: The grid is then even within so many widths of the bulk's middle.
_EVEN_REACH = 0.7
#: No grid goes on for more than so many times that reach; the bulk would be lost in rounding error.
_FARTHEST = 1e6


class GridPlan(NamedTuple):
    """The grid that one variable is to get. If ``fixed`` is None, its readings choose it."""

    n_points: int
    log: bool
    fixed: Axis | None

    @classmethod
    def of(cls, n_points: object, domain_range: object, period: object, scale: object) -> Self:
        """Check the user's settings. A given domain, or one turn, gets an even grid."""
        size = check_count("n_points", n_points, 3, 10**7)
        log = check_choice("scale", scale, ("linear", "log")) == "log"
        domain = None if domain_range is None else check_interval("domain_range", domain_range)
        if period is not None:
            length = check_positive("period", period)
            if log:
                message = "A circle has no logarithmic scale. Leave out `period` or `scale='log'`."
                raise ArgumentError(message, "period", "scale='log'")
            domain = domain or (0.0, length)
            if abs(domain[1] - domain[0] - length) > 1e-9 * length:
                message = (
                    f"With this `period`, `domain_range` must be {length:g} long; got {domain}."
                )
                raise ArgumentError(message, "period", "domain_range")
        if domain is None:
            return cls(size, log, None)
        if log and domain[0] <= 0:
            raise ArgumentError(
                f"With `scale='log'`, `domain_range` is in the readings' units and must lie above "
                f"zero; got {domain}.",
                "scale='log'",
                "domain_range",
            )
        low, high = np.log10(domain) if log else domain
        meaning = Meaning(None if period is None else domain, log)
        return cls(size, log, _axis(np.linspace(low, high, size), meaning))

    @classmethod
    def like(cls, axis: Axis) -> Self:
        """The plan that keeps a fitted grid."""
        return cls(len(axis.points), axis.meaning.log, axis)

    def axis(self, summary: Summary) -> Axis:
        """The grid for readings with this summary. It follows a change of their units."""
        if self.fixed is not None:
            return self.fixed
        summary = summary.rescaled(np.log10) if self.log else summary
        low, high = summary.least.min(), summary.greatest.max()
        # If only rounding error sets the two apart, no grid fits between them.
        if high - low <= 1e-12 * abs(low) + 1e-300:
            margin = max(0.5, 1e-3 * abs(low))
            points = np.linspace(low - margin, high + margin, self.n_points)
        else:
            points = _covering(low, high, _bulk(summary), self.n_points)
        return _axis(points, Meaning(log=self.log))


def _axis(points: Array, meaning: Meaning) -> Axis:
    """The axis with these points, if floating point numbers can tell them apart."""
    least = 4 * np.spacing(np.abs(points[1:])) + np.finfo(float).tiny * len(points)
    if (np.diff(points) < least).any():
        raise ValueError(
            f"The domain [{points[0]:.17g}, {points[-1]:.17g}] is too narrow for {len(points)} "
            "distinct points. Widen it, or subtract an offset from the readings."
        )
    return Axis(points, meaning=meaning)


def _bulk(summary: Summary) -> Array:
    """The two ends of the bulk of the readings."""
    pooled = summary.quantiles((np.arange(200) + 0.4999) / 200, "inverted_cdf")
    values, counts = np.unique(pooled, return_counts=True)
    reached = np.cumsum(np.minimum(counts, _HEAVIEST_TIE * pooled.size))
    return values[np.searchsorted(reached / reached[-1], [_TAIL + 1e-9, 1 - _TAIL - 1e-9])]


def _covering(low: float, high: float, bulk: Array, n_points: int) -> Array:
    """Points from low to high, of which the bulk, given by its ends, gets a fair part.

    With a long tail, they are even within a reach of the bulk's middle. At the distance d beyond,
    the step is sqrt(1 + (2 d / reach)^2) times as long, which is smooth enough for Simpson's
    rule to keep positive weights.
    """
    (start, stop), width = bulk, bulk[1] - bulk[0]
    if width <= 1e-9 * abs(start) or max(start - low, high - stop) <= _LONG * width:
        return np.linspace(low, high, n_points)
    # Rounded, so that the slightly different quantiles that Dask finds lead to the same grid.
    span = high - low
    reach = span * 2 ** (round(2 * (math.log2(_EVEN_REACH * width) - math.log2(span))) / 2)
    near = low if start - low < high - stop else high
    quarters = 4 * ((start + stop) / 2 - near) / reach
    middle = near + math.trunc(quarters + math.copysign(0.499, quarters)) * reach / 4
    ends = np.clip([low, high], middle - _FARTHEST * reach, middle + _FARTHEST * reach)
    places = (ends - middle) / reach
    first, last = places.clip(-1, 1) + np.arcsinh(2 * _excess(places)) / 2
    even = np.linspace(first, last, n_points)
    points: Array = middle + reach * (even.clip(-1, 1) + np.sinh(2 * _excess(even)) / 2)
    points[[0, -1]] = ends
    return points


def _excess(places: Array) -> Array:
    """How far places lie beyond [-1, 1], with their sign."""
    return np.asarray(places - places.clip(-1, 1))
