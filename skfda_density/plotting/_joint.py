"""Outlying joint densities, each over the normal ones."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from .._core import JointCollection, Plane, check_count, collect_joint, is_joint, warn
from .._numerics import Array
from ..bivariate import JointOutlierDetector
from ..outliers import LEAST_SURPLUS
from ._canvas import Panels, panels, require_fitted
from ._flags import matched, read_flags
from ._labels import heading, literal, mark_values, name_of
from ._style import FENCE, PALE, VERMILION

#: The shares of the mass within the contours.
_NORMAL_SHARES, _OWN_SHARES = (0.99, 0.9, 0.5), (0.9, 0.7, 0.4)
#: The characters in a line of a title, and its lines, which fit a panel of the default size.
_LINE, _MOST_LINES = 58, 5
_N_NAMED = 6
_CORNERS = ["first_from", "first_to", "second_from", "second_to"]


def plot_joint_outliers(
    X: Any,
    detector: Any,
    *,
    n_named: int = _N_NAMED,
    fig: Figure | None = None,
    axes: Panels | Axes | None = None,
) -> Figure:
    """Draw the worst joint outliers, a panel each, over the normal densities pooled.

    An outlier's contours hold 40%, 70% and 90% of its mass, and the grey areas 50%, 90% and 99%
    of the normal ones'. The title gives the reason, and a dashed box the place that it names.

    Args:
        X: The joint densities.
        detector: A fitted ``JointOutlierDetector``, the table from its ``explain``, or labels of
            -1 and +1.
        n_named: The most outliers to draw.
        fig: The figure to draw in.
        axes: The axes to draw on, one or more. Their number then replaces ``n_named``, and those
            that are left over are hidden.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    densities = collect_joint(X, None if is_joint(X) else getattr(detector, "_given", None))
    if isinstance(detector, type) or hasattr(detector, "fit"):
        require_fitted("plot_joint_outliers", detector, JointOutlierDetector)
        detector = detector.explain(X)
    flags = read_flags(densities, detector)
    table = matched(densities, detector, []) if flags.scored else None
    given = fig.axes if axes is None and isinstance(fig, Figure) else axes
    count = 0 if given is None else np.size(np.array(given, dtype=object))
    if count and n_named not in (count, _N_NAMED):
        warn(f"n_named is ignored, since {count} axes were given.")
    groups = flags.groups(count or check_count("n_named", n_named))
    figure, made = panels(fig, axes, count or max(len(groups.named), 1), 3, (4.3, 4.3))
    normal = groups.normal if len(groups.normal) else np.arange(len(densities))
    pooled = densities.pooled(normal)
    for ax, row in zip(made, groups.named or [None], strict=False):
        own = None if row is None else densities.masses(np.array([row]))[0]
        _draw(ax, densities.plane, pooled, own)
        if row is not None:
            _describe(ax, densities, row, None if table is None else table.iloc[row])
    for ax in made[max(len(groups.named), 1) :]:
        ax.set_visible(False)
    keys = [Patch(color=PALE, label="normal: 50, 90, 99%")]
    keys += [Patch(color=VERMILION, fill=False, label="outlier: 40, 70, 90%")] * bool(groups.named)
    keys += [box for ax in made for box in ax.patches][:1]
    if count:
        made[0].legend(handles=keys, fontsize="small", loc="upper left")
    else:
        figure.suptitle(heading(densities.plane.first, groups.tally()))
        # Only a constrained layout makes room beside the panels.
        place: Any = "outside lower center" if figure.get_constrained_layout() else "lower center"
        figure.legend(handles=keys, fontsize="small", frameon=False, loc=place, ncols=3)
    return figure


def _draw(ax: Axes, plane: Plane, pooled: Array, own: Array | None) -> None:
    x, y = (axis.points for axis in plane)
    heights, levels = _contours(plane, pooled, _NORMAL_SHARES)
    shades = ["#E8E8E8", "#CFCFCF", PALE][1 - len(levels) :]
    ax.contourf(x, y, heights, levels, colors=shades)
    shown = heights >= levels[0]
    if own is not None:
        heights, levels = _contours(plane, own, _OWN_SHARES)
        ax.contourf(x, y, heights, levels[[0, -1]], colors=VERMILION, alpha=0.15)
        ax.contour(x, y, heights, levels[:-1], colors=VERMILION, linewidths=1.2)
        shown |= heights >= levels[0]
    for k, (axis, mpl_axis) in enumerate(zip(plane, (ax.xaxis, ax.yaxis), strict=True)):
        mark_values(mpl_axis, replace(axis, argument_name=plane.quantities[k]))
        low, high = axis.points[[0, -1] if axis.is_circle else shown.any(axis=k)][[0, -1]]
        margin = 0 if axis.is_circle else 0.05 * (high - low) + axis.step
        ax.set(**{f"{'xy'[k]}lim": (low - margin, high + margin)})


def _contours(plane: Plane, masses: Array, shares: tuple[float, ...]) -> tuple[Array, Array]:
    """The heights as Matplotlib takes them, and the levels above which these shares lie."""
    heights = masses.ravel() / plane.weights
    order = np.argsort(-heights)
    ranks = np.searchsorted(np.cumsum(masses.ravel()[order]), np.array(shares) * masses.sum())
    # Just under each height, so that a flat top lies within its contour.
    levels = np.append(np.unique(heights[order[ranks]]) * 0.999, 2 * heights.max())
    return heights.reshape(plane.shape).T, levels


def _describe(ax: Axes, densities: JointCollection, row: int, found: Any) -> None:
    title, reason = name_of(densities.names, row), "" if found is None else found.get("reason", "")
    lines = textwrap.wrap(str(reason), _LINE, max_lines=_MOST_LINES, placeholder=" …")
    if found is not None:
        title += f", score {found['score']:.2f}"
    ax.set_title("\n".join([title, *(literal(line, _LINE) for line in lines)]), fontsize="small")
    if found is None or not {"odd", "surplus", *_CORNERS} <= set(found.index):
        return
    if found["odd"] != "relation" or found["surplus"] <= LEAST_SURPLUS:
        return
    corners = found[_CORNERS].to_numpy(float).reshape(2, 2)
    for ends, axis in zip(corners, densities.plane, strict=True):
        ends[:] = np.log10(ends) if axis.meaning.log else ends
        ends[1] += axis.width * (axis.is_circle and ends[1] <= ends[0])
    (left, right), (low, high) = corners
    box = Rectangle((left, low), right - left, high - low, fill=False, **FENCE)
    ax.add_patch(box).set_label("the place named")
