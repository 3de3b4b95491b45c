"""A boxplot of densities."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.base import clone

from .._core import FEWEST_DENSITIES, Collection, DensityLike, Evening, collect
from .._numerics import Array, Indices, distances
from ..geometry import DensityDepth
from ..outliers import Fence, check_whisker
from ._canvas import panel
from ._checks import described
from ._curves import draw_groups, frame_densities, heights, spaced
from ._flags import Flags
from ._legend import Entry, add_legend, entries, tally
from ._style import GREY
from ._text import heading, name_of

# In the geometry's own scale, on [0, 1]: the grid alone can cause differences of this order.
_RESOLUTION = 1e-3
# The work grows with the product of the numbers of references and of densities.
_MOST_REFERENCES = 500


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
    A long tail is drawn in first, or a single far reading would make an outlier.

    Args:
        X: The densities.
        depth: The depth, ``DensityDepth()`` by default. A copy is fitted to ``X``, or to 500
            evenly spaced rows if there are more.
        whisker: The upper whisker. The default is Tree-Distance's for L1 and L2 distances.
        n_named: How many outliers get a style of their own and a name.
        fig: The figure to draw in.
        ax: The axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    if not isinstance(depth, DensityDepth | None):
        raise ValueError(f"depth must be a DensityDepth; got {described(depth)}.")
    whisker, densities = check_whisker("whisker", whisker), collect(X)
    densities.require(FEWEST_DENSITIES, "A boxplot")
    deepest, gaps = _rank(Evening.of(densities).apply(densities), clone(depth or DensityDepth()))
    scores = Fence.around(gaps, whisker, _RESOLUTION).scores(gaps)
    groups = Flags(scores > 1, gaps).groups(n_named)

    figure, ax = panel(fig, ax)
    x, curves = densities.axis.points, heights(densities)
    half = deepest[: (len(deepest) + 1) // 2]
    normal, central = (
        ax.fill_between(x, band.min(axis=0), band.max(axis=0), color=GREY, alpha=alpha, lw=0)
        for band, alpha in ((curves[groups.normal], 0.22), (curves[half], 0.55))
    )
    (median,) = ax.plot(x, curves[deepest[0]], color="#333333", linewidth=2.6, zorder=4.5)
    draw_groups(ax, x, curves, groups._replace(normal=groups.normal[:0]))
    frame_densities(ax, densities.axis, curves, heading(densities.axis, tally(groups)))
    keys: list[Entry] = [
        (median, f"median: {name_of(densities.names, deepest[0])}"),
        (central, "deepest half"),
        (normal, f"all {len(groups.normal):,} normal"),
    ]
    add_legend(ax, keys + entries(groups, densities.names))
    return figure


def _rank(densities: Collection, depth: DensityDepth) -> tuple[Indices, Array]:
    """The rows from the deepest on, and each density's distance from the deepest."""
    depth.fit(densities.take(spaced(len(densities), _MOST_REFERENCES)).to_fdata())
    deepest = np.argsort(-depth.transform(densities.to_fdata()), kind="stable")
    curves = depth._space.embed(densities)
    return deepest, distances(curves, curves[deepest[0]], depth._space.domain.weights)[:, 1]
