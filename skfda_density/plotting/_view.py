"""The part of the data that a panel shows, so that no far value flattens the rest."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from .._core import Axis, Collection, counted
from .._numerics import Array, interpolate, quantiles
from ._labels import mark_values
from ._style import NOTE

_PIXELS = 500
_SHOWN_LEVELS = np.array([0.02, 0.25, 0.75, 0.98])
#: Where notes stand, as shares of the panel, and how they are aligned there.
_NOTES = {
    "left": (0.01, 0.99, "left"),
    "center": (0.5, 0.94, "center"),
    "right": (0.99, 0.99, "right"),
    "below": (0.99, 0.88, "right"),
}


def shown_range(axis: Axis, curves: Array) -> tuple[float, float]:
    """The part of the axis to show: all, unless a long tail would squeeze these densities."""
    ends = axis.points[[0, -1]]
    if axis.is_graded and (rows := curves.any(axis=1)).any():
        found = quantiles(np.ascontiguousarray(curves[rows]), axis.points, _SHOWN_LEVELS)
        low, high = np.median(found[:, [0, -1]], axis=0)
        # A shifted density's middle half is shown too, unless it lies very far away.
        width = high - low
        low = np.clip(found[:, 1].min(), low - 3 * width, low) - width / 4
        high = np.clip(found[:, 2].max(), high, high + 3 * width) + width / 4
        ends = np.clip([low, high], *ends)
    return float(ends[0]), float(ends[1])


def show_bulk(ax: Axes, axis: Axis, curves: Array) -> None:
    """Narrow the horizontal view to :func:`shown_range`, and say how far the tails go on."""
    low, high = shown_range(axis, curves)
    if (low, high) != tuple(axis.points[[0, -1]]):
        ax.set_xlim(low - 0.01 * (high - low), high)
        note(ax, f"the domain runs from {axis.format(0)} to {axis.format(1)}", "below")


def set_frame(ax: Axes, x: Array, curves: Array, *, from_zero: bool = False) -> None:
    """Fit the view to the curves, but cut those that would flatten the rest, and say so."""
    lows, highs = curves.min(axis=1) * (not from_zero), curves.max(axis=1)
    low, high = np.quantile(lows, 0.25, method="higher"), np.quantile(highs, 0.75, method="lower")
    # Rounding error in curves that are flat must not be blown up to fill the panel.
    size = np.abs(curves).max() or 1.0
    span = high - low if high - low > 1e-12 * size else size
    bottom, top, cuts = lows.min(), highs.max(), []
    if bottom < low - 3 * span:
        cuts.append(f"down to {bottom:.3g}")
        bottom = lows[lows >= low - 1.5 * span].min() - 0.3 * span
    if top > high + 3 * span:
        cuts.append(f"up to {top:.3g}")
        top = highs[highs <= high + 1.5 * span].max() + 0.3 * span
    # The side margins keep a spike at an end of the domain clear of the frame.
    side, margin = 0.01 * (x[-1] - x[0]), 0.04 * max(top - bottom, span)
    bottom, top = bottom - margin, top + margin
    ax.set(xlim=(x[0] - side, x[-1] + side), ylim=(bottom, top))
    if cuts:
        count = int(((lows < bottom) | (highs > top)).sum())
        note(ax, f"{counted(count, 'curve')} cut off, {', '.join(cuts)}", "right")


def note(ax: Axes, text: str, corner: str) -> None:
    """Say in small print what the panel leaves out."""
    x, y, alignment = _NOTES[corner]
    ax.text(x, y, text, transform=ax.transAxes, ha=alignment, va="top", **NOTE)


def heights(densities: Collection) -> Array:
    """The densities in the user's units."""
    return densities.values() / densities.axis.width


def height_label(axis: Axis) -> str:
    """What those heights are."""
    return "density per factor of 10" if axis.meaning.log else "density"


def frame_densities(ax: Axes, axis: Axis, curves: Array, title: str) -> None:
    """Set the view, from zero upwards, and the labels of a panel of densities."""
    spikes = axis.on_spikes()
    # Point masses are far higher than anything else, and would flatten it.
    rest = np.where(spikes, 0, curves) if spikes.any() and curves[:, ~spikes].any() else curves
    # So would the needles of tied quantiles, which are narrower than a pixel.
    pixels = np.linspace(*shown_range(axis, curves), 2 * _PIXELS + 1)[1::2]
    limit = np.inf if axis.is_even else 3 * interpolate(rest, axis.points, pixels).max()
    set_frame(ax, axis.points, np.minimum(rest, limit or np.inf), from_zero=True)
    if rest is not curves:
        places = np.clip(axis.to_unit(np.array([m.value for m in axis.meaning.point_masses])), 0, 1)
        note(ax, f"point mass at {', '.join(map(axis.format, places))} cut off", "center")
    elif rest.max() > limit > 0:
        note(ax, "narrow spikes cut off", "center")
    show_bulk(ax, axis, curves)
    mark_values(ax.xaxis, axis)
    ax.set(ylabel=height_label(axis), title=title)


def compress(ax: Axes, side: Literal["x", "y"], values: Array, limit: float) -> None:
    """Turn logarithmic beyond about ``limit``, if far values would squeeze all within it."""
    if not 0 < 12 * limit < np.abs(values).max():
        return
    axis, set_scale = (ax.xaxis, ax.set_xscale) if side == "x" else (ax.yaxis, ax.set_yscale)
    linear = 10 ** np.ceil(np.log10(limit))
    decades = np.log10(np.abs(values).max() / linear)
    # The linear part keeps a third of the height at least, however far the values go.
    set_scale("symlog", linthresh=linear, linscale=max(1, decades / 2))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_label_text(f"{axis.get_label_text()} (logarithmic beyond {linear:g})")
    ax.autoscale(axis=side)
