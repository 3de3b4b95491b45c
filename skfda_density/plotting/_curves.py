"""Many curves in one panel, a few of them highlighted."""


import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from .._numerics import Array
from ..densities._collection import Axis, Collection
from ._style import GREY, MOST_VECTORS, SKY, line_style
from ._text import counted, variable
from ._verdict import Groups


def draw_bundle(ax: Axes, x: Array, curves: Array, color: str, ink: float = 1.0) -> Line2D:
    """Draw curves that fade as they grow in number, and return their key for a legend."""
    count = max(len(curves), 1)
    bundle = LineCollection(
        list(np.stack(np.broadcast_arrays(x, curves), axis=-1)),
        colors=color,
        linewidths=0.9 if count <= MOST_VECTORS else 0.6,
        # Much fainter, and a lone curve would be rounded away in 8-bit colour.
        alpha=float(np.clip(3.5 * ink / np.sqrt(count), 0.06, 0.9)),
        rasterized=count > MOST_VECTORS,
    )
    ax.add_collection(bundle, autolim=False)
    return Line2D([], [], color=color, linewidth=1)


def draw_groups(ax: Axes, x: Array, curves: Array, groups: Groups) -> None:
    """Draw the normal curves in grey, and the outliers over them."""
    draw_bundle(ax, x, curves[groups.normal], GREY)
    draw_bundle(ax, x, curves[groups.unnamed], SKY, ink=1.5)
    for row, rank in groups.named.items():
        ax.plot(x, curves[row], **line_style(rank))


def set_frame(ax: Axes, x: Array, curves: Array, *, from_zero: bool = False) -> None:
    """Fit the view to the curves, but cut those that would flatten the rest, and say so."""
    lows, highs = curves.min(axis=1) * (not from_zero), curves.max(axis=1)
    low, high = np.quantile(lows, 0.25, method="higher"), np.quantile(highs, 0.75, method="lower")
    span = high - low if high - low > 1e-6 * abs(high) else max(abs(high), abs(low))
    below, above = (span > 0) & (lows < low - 2 * span), (span > 0) & (highs > high + 2 * span)
    bottom = lows[~below].min() - 0.3 * span * below.any()
    top = highs[~above].max() + 0.3 * span * above.any()
    # Rounding error in curves that are flat must not be blown up to fill the panel.
    margin = 0.04 * (max(top - bottom, span) or 1.0)
    ax.set(xlim=(x[0], x[-1]), ylim=(bottom - margin, top + margin))
    if count := np.count_nonzero(below | above):
        ends = [f"down to {lows.min():.3g}"] * int(below.any())
        ends += [f"up to {highs.max():.3g}"] * int(above.any())
        ax.annotate(
            f"{counted(count, 'curve')} cut off, {', '.join(ends)}",
            (0.99, 0.99),
            xycoords="axes fraction",
            ha="right",
            va="top",
            fontsize="x-small",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1.5},
            zorder=5,
        ).set_in_layout(False)


def heights(densities: Collection) -> Array:
    """The densities in the user's units."""
    return densities.values() / densities.axis.width


def draw_densities(ax: Axes, densities: Collection, groups: Groups, title: str) -> None:
    """Fill a panel with densities, the outliers highlighted."""
    curves = heights(densities)
    draw_groups(ax, densities.axis.points, curves, groups)
    frame_densities(ax, densities.axis, curves, title)


def frame_densities(ax: Axes, axis: Axis, curves: Array, title: str) -> None:
    """Set the view, from zero upwards, and the labels of a panel of densities."""
    set_frame(ax, axis.points, curves, from_zero=True)
    ax.set(xlabel=variable(axis), ylabel="density", title=title)
