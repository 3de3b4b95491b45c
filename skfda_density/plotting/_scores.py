"""A point per density: its score over time, or two of its measures against each other."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core import Collection, DensityLike, collect_joint, is_joint
from ..geometry import DensityFPCA
from ..outliers import QFFDOOutlierDetector
from ._canvas import panel, require_fitted
from ._flags import Flags, collect_for, flags_of, read_flags
from ._labels import heading, timeline
from ._marks import (
    draw_groups,
    name_outliers,
)
from ._style import FENCE
from ._view import (
    compress,
)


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
    densities = collect_joint(X) if is_joint(X) else collect_for(X, detector)
    axis = densities.axis if isinstance(densities, Collection) else densities.plane.first
    flags = flags_of(X, densities, detector)
    groups = flags.groups(n_named)
    figure, ax = panel(fig, ax)
    places = timeline(ax, densities.names)
    ax.set_title(heading(axis, groups.tally()))
    keys = draw_groups(
        ax, places, flags.scores if flags.scored else flags.flagged.astype(float), groups
    )
    if flags.scored:
        keys.append((ax.axhline(1, **FENCE), "threshold"))
        ax.set_ylabel("score")
        compress(ax, "y", flags.scores, 1)
    else:
        ax.set(yticks=[0, 1], yticklabels=["normal", "outlier"], ylim=(-0.5, 1.5))
    name_outliers(ax, groups, keys)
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
    keys = draw_groups(ax, mo, vo, groups)
    (left, right), (_, top) = detector.fences_.loc[["MO", "VO"], ["lower", "upper"]].to_numpy()
    fences = [
        draw(limit, **FENCE)
        for draw, limit in ((ax.axvline, left), (ax.axvline, right), (ax.axhline, top))
        if np.isfinite(limit)
    ]
    ax.set(xlabel="MO: shift", ylabel="VO: spread or shape")
    ax.set_title(heading(densities.axis, groups.tally()))
    compress(ax, "x", mo, max(-left, right))
    compress(ax, "y", vo, top)
    name_outliers(ax, groups, keys + [(key, "fences") for key in fences[:1]])
    return figure


def plot_outlier_map(
    X: DensityLike,
    fpca: DensityFPCA,
    *,
    n_named: int = 6,
    fig: Figure | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw each density's orthogonal distance against its score distance, with the cutoffs.

    A density to the right varies in the usual way, but far more. One above has a shape that the
    components cannot rebuild.

    Args:
        X: The densities.
        fpca: A fitted analysis. Unless it is robust, outliers draw it towards them and hide.
        n_named: How many outliers get a style of their own and a name.
        fig: The figure to draw in.
        ax: The axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    require_fitted("plot_outlier_map", fpca, DensityFPCA)
    densities, table = collect_for(X, fpca), fpca.distances(X)
    along, across, right, top = table.drop(columns="outlier").to_numpy().T
    excess = np.maximum(along / right, across / np.maximum(top, 1e-100))
    groups = Flags(table["outlier"].to_numpy(), excess, densities.names).groups(n_named)
    figure, ax = panel(fig, ax)
    keys = draw_groups(ax, along, across, groups)
    order = np.argsort(along)
    ax.plot(along[order], top[order], **FENCE)
    keys.append((ax.axvline(right[0], **FENCE), "cutoffs"))
    ax.set(xlabel="score distance", ylabel="orthogonal distance")
    ax.set_title(heading(densities.axis, groups.tally()))
    compress(ax, "x", along, right[0])
    compress(ax, "y", across, top.min())
    name_outliers(ax, groups, keys)
    return figure
