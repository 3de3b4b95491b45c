"""A point per density: its score over time, or QF-FDO's two measures against each other."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core import Collection, DensityLike, is_joint
from ..outliers import QFFDOOutlierDetector
from ._canvas import panel
from ._checks import require_fitted
from ._flags import collect_for, collect_surfaces, flags_of, read_flags
from ._legend import name_outliers, tally
from ._points import compress, draw_points
from ._style import FENCE
from ._text import heading
from ._timeline import timeline


def plot_scores(
    X: DensityLike,
    detector: Any,
    *,
    n_named: int = 6,
    fig: Figure | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw each density's score, and the threshold of 1 above which it is an outlier.

    Names that are ISO dates, or numbers in order such as years, become the horizontal axis.
    Other densities stand in the order of their rows. Labels, and detectors that give nothing
    else, show as two levels.

    Args:
        X: The densities, of one variable or of two.
        detector: A fitted detector, the table from its ``explain``, or labels, as for
            :func:`plot_outliers`.
        n_named: How many outliers get a style of their own and a name.
        fig: The figure to draw in.
        ax: The axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    densities = collect_surfaces(X, detector) if is_joint(X) else collect_for(X, detector)
    axis = densities.axis if isinstance(densities, Collection) else densities.plane.first
    flags = flags_of(X, densities, detector)
    groups = flags.groups(n_named)
    figure, ax = panel(fig, ax)
    places = timeline(ax, densities.names)
    ax.set_title(heading(axis, tally(groups)))
    if flags.scored:
        draw_points(ax, places, flags.scores, groups)
        threshold = [(ax.axhline(1, **FENCE), "threshold")]
        ax.set_ylabel("score")
        compress(ax, "y", flags.scores, 1)
    else:
        draw_points(ax, places, flags.flagged.astype(np.float64), groups)
        threshold = []
        ax.set_yticks([0, 1], ["normal", "outlier"])
        ax.set_ylim(-0.5, 1.5)
    name_outliers(ax, groups, densities.names, threshold, points=True)
    return figure


def plot_mo_vo(
    X: DensityLike,
    detector: QFFDOOutlierDetector,
    *,
    n_named: int = 6,
    fig: Figure | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw each density's VO against its MO, with the fences.

    A density beyond the left or right fence is shifted. One above the upper fence has another
    spread or shape.

    Args:
        X: The densities.
        detector: A fitted detector.
        n_named: How many outliers get a style of their own and a name.
        fig: The figure to draw in.
        ax: The axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    require_fitted("plot_mo_vo", detector, QFFDOOutlierDetector)
    densities, table = collect_for(X, detector), detector.explain(X)
    groups = read_flags(densities, table).groups(n_named)
    figure, ax = panel(fig, ax)
    mo, vo = table[["MO", "VO"]].to_numpy().T
    draw_points(ax, mo, vo, groups)
    (left, right), (_, top) = detector.fences_.loc[["MO", "VO"], ["lower", "upper"]].to_numpy()
    fences = [
        draw(limit, **FENCE)
        for draw, limit in ((ax.axvline, left), (ax.axvline, right), (ax.axhline, top))
        if np.isfinite(limit)
    ]
    ax.set(xlabel="MO: shift", ylabel="VO: spread or shape")
    ax.set_title(heading(densities.axis, tally(groups)))
    compress(ax, "x", mo, max(-left, right))
    compress(ax, "y", vo, top)
    name_outliers(ax, groups, densities.names, [(key, "fences") for key in fences[:1]], points=True)
    return figure
