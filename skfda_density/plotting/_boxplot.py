"""A boxplot of densities."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.base import clone

from .._numerics import Array, distances
from ..densities._curves import DensityLike, collect
from ..geometry import DensityDepth
from ..outliers._base import FEWEST_DENSITIES
from ..outliers._fences import Fence, check_whisker
from ._canvas import panel
from ._checks import described
from ._curves import draw_groups, frame_densities, heights
from ._legend import Entry, add_legend, entries, tally
from ._style import GREY
from ._text import heading, name_of
from ._verdict import Verdict

# In the geometry's own scale, on [0, 1]: the grid alone can cause differences of this order.
_RESOLUTION = 1e-3


def plot_density_boxplot(
    X: DensityLike,
    depth: DensityDepth | None = None,
    *,
    whisker: float = 2.5,
    n_named: int = 6,
    fig: Figure | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the deepest density, the bands of the deepest half and of all normal ones, and outliers.

    An outlier's distance from the deepest density, in the depth's geometry, lies more than
    ``whisker`` interquartile ranges above the upper quartile of all such distances. Inflating
    the central band, as for ordinary curves, would fail where the densities are near zero.

    Args:
        X: The densities.
        depth: The depth, of which a copy is fitted to ``X``. The default is ``DensityDepth()``.
        whisker: The upper whisker for the distances. The default is the paper's for distances.
        n_named: How many outliers get a style of their own and a name.
        fig: The figure to draw in.
        ax: The axes to draw on.
    """
    if not isinstance(depth, DensityDepth | None):
        raise ValueError(f"depth must be a DensityDepth; got {described(depth)}.")
    whisker, densities = check_whisker("whisker", whisker), collect(X)
    densities.require(FEWEST_DENSITIES, "A boxplot")
    fitted, checked = clone(depth or DensityDepth()), densities.to_fdata()
    deepest = np.argsort(-fitted.fit(checked).transform(checked), kind="stable")
    gaps = _distances(fitted, deepest[0])
    scores = Fence.around(gaps, whisker, _RESOLUTION).scores(gaps)
    groups = Verdict(scores > 1, gaps).groups(n_named)

    figure, ax = panel(fig, ax)
    x, curves = densities.axis.points, heights(densities)
    half = deepest[: (len(deepest) + 1) // 2]
    normal, central = (
        ax.fill_between(x, band.min(axis=0), band.max(axis=0), color=GREY, alpha=alpha, lw=0)
        for band, alpha in ((curves[groups.normal], 0.22), (curves[half], 0.55))
    )
    (median,) = ax.plot(x, curves[deepest[0]], color="#333333", linewidth=2.8, zorder=2.5)
    draw_groups(ax, x, curves, groups._replace(normal=groups.normal[:0]))
    frame_densities(ax, densities.axis, curves, heading(densities.axis, tally(groups)))
    keys: list[Entry] = [
        (median, f"median: {name_of(densities.names, deepest[0])}"),
        (central, "deepest half"),
        (normal, f"all {len(groups.normal):,} normal"),
    ]
    add_legend(ax, keys + entries(groups, densities.names))
    return figure


def _distances(depth: DensityDepth, row: int) -> Array:
    """The distance of each fitted density from one of them, whatever the user's units."""
    return distances(depth._curves, depth._curves[row], depth._space.domain.weights)[:, 1]
