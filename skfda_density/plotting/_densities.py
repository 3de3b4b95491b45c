"""A collection of densities: coloured by a group, a number or a time, or with its outliers."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from .._core import Collection, DensityLike, collect, format_labels, in_order_of, to_pandas
from .._numerics import Array
from ._canvas import panel
from ._curves import MOST_CURVES, draw_bundle, draw_densities, frame_densities, heights
from ._flags import collect_for, flags_of
from ._legend import Entry, add_legend, name_outliers, tally
from ._style import BLUE, COLORS, PALE, line_style
from ._text import heading, literal, name_of

_MOST_GROUPS = 20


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
    x, curves = densities.axis.points, heights(densities)
    title = None
    if color_by is not None:
        keys, title = draw_colored(ax, densities, color_by)
    elif len(curves) <= len(COLORS):
        keys = [
            (ax.plot(x, curve, **line_style(row))[0], name_of(densities.names, row))
            for row, curve in enumerate(curves)
        ]
    else:
        bundle = draw_bundle(ax, x, curves, BLUE, ink=0.5, most=MOST_CURVES)
        keys = [(bundle, f"{len(curves):,} densities")]
    frame_densities(ax, densities.axis, curves, heading(densities.axis))
    if keys:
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
    draw_densities(ax, densities, groups, heading(densities.axis, tally(groups)))
    name_outliers(ax, groups, densities.names)
    return figure


def draw_colored(ax: Axes, densities: Collection, by: Any) -> tuple[list[Entry], str | None]:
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
    draw_bundle(ax, densities.axis.points, heights(densities), colors, most=MOST_CURVES)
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
        bar.locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        bar.formatter = ConciseDateFormatter(bar.locator)  # type: ignore[no-untyped-call]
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
