"""A collection of densities: coloured by a group or a time, with its outliers, or as a boxplot."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike
from sklearn.base import clone

from .._core import (
    FEWEST_DENSITIES,
    Collection,
    DensityLike,
    Evening,
    collect,
    format_labels,
    in_order_of,
    to_pandas,
)
from .._numerics import Array, Indices, distances
from ..geometry import DensityDepth
from ..outliers import Fence, check_whisker
from ._canvas import described, panel
from ._flags import Flags, collect_for, flags_of
from ._labels import Entry, add_legend, heading, literal, mark_dates, name_of
from ._marks import (
    draw_bundle,
    draw_densities,
    draw_few,
    draw_groups,
    name_outliers,
    spaced,
)
from ._style import BLUE, COLORS, GREY, PALE
from ._view import (
    frame_densities,
    heights,
)

_MOST_GROUPS = 20
# In the geometry's own scale, on [0, 1]: the grid alone can cause differences of this order.
_RESOLUTION = 1e-3
# The work grows with the product of the numbers of references and of densities.
_MOST_REFERENCES = 500


def plot_densities(
    X: DensityLike,
    *,
    color_by: ArrayLike | None = None,
    fig: Figure | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw densities: up to six with a style and a name each, and more as one translucent bundle.

    Args:
        X: The densities.
        color_by: A value per density, in their order or in a Series under their names. Up to 20
            groups, or up to six whole numbers that repeat, get a colour each and a legend. Other
            numbers and times get a colour bar. A density whose value is missing is grey.
        fig: The figure to draw in.
        ax: The axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.

    Examples:
        >>> plot_densities([[1, 2, 1], [2, 1, 2]], fig=Figure()).axes[0].get_ylabel()
        'density'
    """
    densities = collect(X)
    figure, ax = panel(fig, ax)
    axis, curves, title = densities.axis, heights(densities), None
    if color_by is None and len(curves) <= len(COLORS):
        keys = draw_few(ax, axis, curves, densities.names, heading(axis))
    else:
        frame_densities(ax, axis, curves, heading(axis))
        if color_by is None:
            keys = [(draw_bundle(ax, axis.points, curves, BLUE, 0.5), f"{len(curves):,} densities")]
        else:
            keys, title = _draw_colored(ax, densities, color_by)
    add_legend(ax, keys, title)
    return figure


def plot_outliers(
    X: DensityLike,
    detector: Any,
    *,
    n_named: int = 6,
    fig: Figure | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the normal densities in grey and the outliers over them, the worst by name.

    Args:
        X: The densities.
        detector: A fitted detector, ours or scikit-fda's; the table from its ``explain``, in
            any order; or labels, with -1 for an outlier and +1 for a normal density. Where
            there are no scores, the worst outlier is the furthest from the pointwise median.
        n_named: How many outliers, up to 20, get a style and a name. The rest are counted.
        fig: The figure to draw in.
        ax: The axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.

    Examples:
        >>> figure = plot_outliers([[1, 2, 1], [1, 2, 1], [2, 1, 2]], [1, 1, -1], fig=Figure())
        >>> [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
        ['row 2', '2 normal']
    """
    densities = collect_for(X, detector)
    groups = flags_of(X, densities, detector).groups(n_named)
    figure, ax = panel(fig, ax)
    keys = draw_densities(ax, densities, groups, heading(densities.axis, groups.tally()))
    name_outliers(ax, groups, keys)
    return figure


def _draw_colored(ax: Axes, densities: Collection, by: Any) -> tuple[list[Entry], str | None]:
    """Draw the curves, and return the entries and the title of a legend."""
    by = in_order_of(densities.names, to_pandas(by), "color_by")
    if np.shape(by) != (len(densities),):
        raise ValueError(f"Got {len(densities)} densities but color_by of shape {np.shape(by)}.")
    values = pd.Series(by).infer_objects()
    title = None if values.name is None else literal(values.name)
    keys: list[Entry] = []
    if _is_scale(values):
        colors = _on_color_bar(ax, values, title)
    else:
        colors, keys = _by_group(values)
    if (missing := values.isna().to_numpy()).any():
        colors[missing] = to_rgba(PALE)
        keys.append((Line2D([], [], color=PALE), "missing"))
    draw_bundle(ax, densities.axis.points, heights(densities), colors)
    return keys, title


def _is_scale(values: "pd.Series[Any]") -> bool:
    """Whether these are times or numbers, other than a few that label groups, as clusters do."""
    if values.dtype.kind in "iuf" and values.count():
        few = values.nunique() <= min(len(COLORS), values.count() - 1)
        return not (few and (values.dropna() % 1 == 0).all())
    return values.dtype.kind == "M"


def _on_color_bar(ax: Axes, values: "pd.Series[Any]", title: str | None) -> Array:
    if dated := values.dtype.kind == "M":
        numbers = date2num(values.dt.tz_localize(None).to_numpy())  # type: ignore[no-untyped-call]
    else:
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
    if np.isinf(numbers).any():
        raise ValueError(f"color_by is infinite at row {np.isinf(numbers).argmax()}.")
    scale = ScalarMappable(cmap="viridis")
    scale.set_array(numbers)
    bar = ax.figure.colorbar(scale, ax=ax, label=title or "")
    if dated:
        mark_dates(bar.ax.yaxis)
    return np.array(scale.to_rgba(numbers))


def _by_group(values: "pd.Series[Any]") -> tuple[Array, list[Entry]]:
    codes, groups = pd.factorize(values, sort=True)
    if len(groups) > _MOST_GROUPS:
        raise ValueError(
            f"color_by has {len(groups)} groups, and {_MOST_GROUPS} can be told apart. If they "
            "are numbers or times, convert them with pd.to_numeric or pd.to_datetime."
        )
    # The dark shades of Matplotlib's pairs come first.
    many = mpl.colormaps["tab20"](np.r_[0:20:2, 1:20:2])
    palette = to_rgba_array(COLORS) if len(groups) <= len(COLORS) else many
    keys: list[Entry] = [
        (Line2D([], [], color=tuple(color)), literal(label))
        for color, label in zip(palette, format_labels(pd.Index(groups)), strict=False)
    ]
    return palette[codes], keys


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
    groups = Flags(scores > 1, gaps, densities.names).groups(n_named)

    figure, ax = panel(fig, ax)
    x, curves = densities.axis.points, heights(densities)
    half = deepest[: (len(deepest) + 1) // 2]
    normal, central = (
        ax.fill_between(x, band.min(axis=0), band.max(axis=0), color=GREY, alpha=alpha, lw=0)
        for band, alpha in ((curves[groups.normal], 0.22), (curves[half], 0.55))
    )
    (median,) = ax.plot(x, curves[deepest[0]], color="#333333", linewidth=2.6, zorder=4.5)
    odd = draw_groups(ax, x, curves, groups._replace(normal=groups.normal[:0]))
    frame_densities(ax, densities.axis, curves, heading(densities.axis, groups.tally()))
    keys: list[Entry] = [
        (median, f"median: {name_of(densities.names, deepest[0])}"),
        (central, "deepest half"),
        (normal, f"all {len(groups.normal):,} normal"),
    ]
    add_legend(ax, keys + odd)
    return figure


def _rank(densities: Collection, depth: DensityDepth) -> tuple[Indices, Array]:
    """The rows from the deepest on, and each density's distance from the deepest."""
    depth.fit(densities.take(spaced(len(densities), _MOST_REFERENCES)).to_fdata())
    deepest = np.argsort(-depth.transform(densities.to_fdata()), kind="stable")
    curves = depth._space.embed(densities)
    return deepest, distances(curves, curves[deepest[0]], depth._space.domain.weights)[:, 1]
