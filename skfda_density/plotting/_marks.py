"""A curve or a point for each density, the outliers highlighted. All return a legend's entries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D

from .._core import Axis, Collection, Names, counted
from .._numerics import Array, Indices
from ._flags import Groups
from ._labels import Entry, add_legend, name_of
from ._style import (
    HALO,
    MOST_VECTORS,
    NORMAL_POINT,
    PALE,
    SKY,
    UNNAMED_POINT,
    line_style,
    point_style,
)
from ._view import frame_densities, heights, note

#: More curves than this take longer to draw, and look the same.
MOST_CURVES = 5000


def draw_bundle(
    ax: Axes, x: Array, curves: Array, color: Any, ink: float = 1, most: int = MOST_CURVES
) -> Line2D:
    """Draw curves that fade as they grow in number, and return their key for a legend.

    ``color`` is one for all, or a row of red, green, blue and alpha for each.
    """
    colors = np.broadcast_to(to_rgba_array(color), (len(curves), 4))
    if len(curves) > most:
        note(ax, f"{most:,} of {len(curves):,} drawn", "left")
        rows = spaced(len(curves), most)
        curves, colors = curves[rows], colors[rows]
    count = max(len(curves), 1)
    bundle = LineCollection(
        list(np.stack(np.broadcast_arrays(x, curves), axis=-1)),
        colors=colors,
        linewidths=0.9 if count <= MOST_VECTORS else 0.6,
        # Much fainter, and a lone curve would be rounded away in 8-bit colour.
        alpha=float(np.clip(5 * ink / np.sqrt(count), 0.04, 0.9)),
        rasterized=count > MOST_VECTORS,
    )
    ax.add_collection(bundle, autolim=False)
    return Line2D([], [], color=color if isinstance(color, str) else PALE, linewidth=1)


def spaced(count: int, most: int) -> Indices:
    """At most so many of ``count`` positions, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def draw_dots(ax: Axes, x: Any, y: Array) -> Line2D:
    """Draw grey dots, which are smaller if there are many."""
    many = len(y) > 5 * MOST_VECTORS
    return ax.plot(x, y, markersize=2.5 if many else 5, rasterized=many, **NORMAL_POINT)[0]


def draw_groups(ax: Axes, x: Any, y: Array, groups: Groups, most: int = MOST_CURVES) -> list[Entry]:
    """Draw the normal densities in grey, and all outliers over them.

    A matrix ``y`` has a curve over ``x`` for each density, and at most so many normal ones are
    drawn. A vector has a point for each. The entries run from the worst outlier to the normal ones.
    """
    normal, unnamed, named, names = groups
    if y.ndim == 2:
        grey = draw_bundle(ax, x, y[normal], PALE, most=most)
        blue = draw_bundle(ax, x, y[unnamed], SKY, 0.7, len(y))
        own = [ax.plot(x, y[row], path_effects=HALO, **line_style(k)) for row, k in named.items()]
    else:
        grey = draw_dots(ax, x[normal], y[normal])
        (blue,) = ax.plot(x[unnamed], y[unnamed], **UNNAMED_POINT)
        own = [ax.plot(x[[row]], y[[row]], **point_style(k)) for row, k in named.items()]
    keys: list[Entry] = [(key, name_of(names, row)) for (key,), row in zip(own, named, strict=True)]
    if len(unnamed):
        keys.append((blue, counted(len(unnamed), "more outlier" if named else "outlier")))
    return [*keys, (grey, f"{len(normal):,} normal")] if len(normal) else keys


def draw_densities(ax: Axes, densities: Collection, groups: Groups, title: str) -> list[Entry]:
    """Fill a panel with densities, the outliers highlighted."""
    frame_densities(ax, densities.axis, curves := heights(densities), title)
    return draw_groups(ax, densities.axis.points, curves, groups)


def draw_few(
    ax: Axes, axis: Axis, curves: Array, names: Names, title: str, styles: Sequence[Any] = ()
) -> list[Entry]:
    """Fill a panel with a few densities, each under its name and in a style of its own."""
    frame_densities(ax, axis, curves, title)
    return [
        (ax.plot(axis.points, curves[row], **style)[0], name_of(names, row))
        for row, style in enumerate(styles or map(line_style, range(len(curves))))
    ]


def name_outliers(ax: Axes, groups: Groups, keys: Sequence[Entry]) -> None:
    """Add the legend of a panel that was drawn in these groups."""
    add_legend(ax, keys, "Worst first" if len(groups.named) > 1 else None)
