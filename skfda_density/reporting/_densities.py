"""Pictures of densities, beside what they were compared with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from .._numerics import Array
from ._drawing import Frame, bent_ticks, number_ticks
from ._page import Chart, Shape

#: Below this share of its peak a curve lies on the axis, and the picture may end.
_VISIBLE = 0.003
#: A peak is cut at this multiple of the reference's, which would otherwise look flat.
_TALLEST = 5.0
_HEADROOM = 1.06
#: Tails are long if 99% of a curve's mass spreads over so many interquartile ranges.
_LONG = 10.0


class Curve(NamedTuple):
    """A density on its grid; or, with ``low``, a band of densities up to ``values``."""

    points: Array
    values: Array
    style: str
    label: str = ""
    low: Array | None = None


def observed(points: Array, values: Array, label: str) -> Curve:
    """The density in question, which is filled down to the axis."""
    return Curve(points, values, "observed", label, np.zeros_like(values))


def density_chart(
    caption: str, curves: Sequence[Curve], unit: str, period: float = 0, *, log: bool = False
) -> Chart:
    """Draw curves in their order, where they have mass. The first is the reference.

    With ``log`` their points are logarithms to base 10. Long tails are drawn on an axis of
    asinh((x - median) / IQR), by the reference's quartiles. On either, area is still mass.
    """
    low, first, middle, third, high = np.transpose([_quantiles(curve) for curve in curves])
    is_long = not (log or period) and bool((high - low > _LONG * (third - first)).any())
    centre, scale = middle[0], third[0] - first[0]
    if is_long:
        curves = [_squeezed(curve, centre, scale) for curve in curves]
    ends = []
    for curve in curves:
        rows = np.flatnonzero(curve.values >= _VISIBLE * curve.values.max())
        ends += [curve.points[max(rows[0] - 1, 0)], curve.points[: rows[-1] + 2][-1]]
    peaks = [float(curve.values.max()) for curve in curves]
    top = min(max(peaks), _TALLEST * peaks[0])
    remark = "The peak goes beyond the picture." * (top < max(peaks))
    frame = Frame((min(ends), max(ends)), (0, _HEADROOM * top))
    shapes = [Shape(_path(frame, curve), curve.style, curve.label) for curve in curves]
    ticks = number_ticks(frame.x, period)
    if log or is_long:
        unit += ", on a logarithmic scale" if log else ", on a scale that squeezes the tails"
        ticks = bent_ticks(frame.x, lambda at: 10**at if log else centre + scale * np.sinh(at))
    return Chart(
        caption, shapes, ticks, (), remark, unit, "density" + " on this scale" * (log or is_long)
    )


def _quantiles(curve: Curve) -> Array:
    """The ends of the middle 99% of its mass, and the quartiles between them."""
    masses = cumulative_trapezoid(curve.values, curve.points, initial=0)
    return np.asarray(np.interp([0.5, 25, 50, 75, 99.5], 100 * masses / masses[-1], curve.points))


def _squeezed(curve: Curve, centre: float, scale: float) -> Curve:
    slopes = np.hypot(curve.points - centre, scale)
    low = None if curve.low is None else curve.low * slopes
    points = np.arcsinh((curve.points - centre) / scale)
    return curve._replace(points=points, values=curve.values * slopes, low=low)


def _path(frame: Frame, curve: Curve) -> str:
    if curve.low is not None:
        return frame.band(curve.points, curve.low, curve.values, gaps=False)
    return frame.line(curve.points, curve.values, gaps=False)
