"""The transformation tree, a panel per node."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core import (
    LEAST_DENSITY,
    Collection,
    DensityLike,
    aligned_offsets,
    check_features,
    landmarks,
)
from .._numerics import (
    Array,
    Mask,
    centered_logs,
    cumulative,
    log_quantile_densities,
    mix,
    quantiles,
    translate,
)
from ..outliers import TreeDistanceOutlierDetector
from ._canvas import Panels, panels, require_fitted
from ._flags import Groups, collect_for, read_flags
from ._labels import heading, timeline, variable
from ._marks import (
    draw_groups,
    name_outliers,
)
from ._style import BLACK, FENCE
from ._view import (
    heights,
    set_frame,
    show_bulk,
)

#: The spikes at the ends of the LQD would hide the rest, as in the paper's Fig. 3.
_LEVELS = np.linspace(0.02, 0.98, 193)
#: Eight small panels of curves would otherwise take eight times as long as one plot.
_MOST_CURVES = 1000
_NODES = ("PDF", "CDF", "QF", "LQD", "nLQD", "H-CENTR", "CLR", "DIFF")
#: The nodes whose outliers a node shows, if it flags none itself.
_LEADS_TO = dict.fromkeys(["CDF", "QF", "LQD"], ("LQD", "nLQD")) | {"H-CENTR": ("CLR",)}


def _curve_nodes(
    densities: Collection, detector: TreeDistanceOutlierDetector
) -> Iterator[tuple[Array, Array, str, str]]:
    """The grid, the curves and the two axes' labels of each node, one at a time to spare memory."""
    axis, x, alpha = densities.axis, variable(densities.axis), detector.lqd_alpha
    yield axis.points, heights(densities), x, "density"
    yield axis.points, densities.map(cumulative), x, "probability"
    yield _LEVELS, axis.from_unit(densities.map(quantiles, _LEVELS, alpha)), "probability", x

    lqds = partial(densities.map, log_quantile_densities, _LEVELS, alpha, floor=LEAST_DENSITY)
    yield _LEVELS, lqds(), "probability", "log quantile density"
    yield _LEVELS, lqds(normalized=True), "probability", "normalised LQD"

    # Not through HorizontalAligner, which refuses a density with no mass left after aligning.
    origins = landmarks(densities, check_features("alignment", detector.alignment))
    offsets = aligned_offsets(densities, origins, max(len(axis.points), 256))
    aligned = translate(densities.values(), axis.unit, origins, offsets)
    points, label = axis.from_unit(np.median(origins) + offsets), f"{x}, aligned"
    yield points, aligned / axis.width, label, "density"
    yield (
        points,
        centered_logs(mix(aligned, detector.clr_alpha), offsets),
        label,
        "centred log-ratio",
    )

    slopes = densities.slopes() / axis.width**2
    yield (axis.points[1:] + axis.points[:-1]) / 2, slopes, x, "slope"


def plot_transformation_tree(
    X: DensityLike,
    detector: TreeDistanceOutlierDetector | None = None,
    *,
    n_named: int = 6,
    fig: Figure | None = None,
    axes: Panels | None = None,
) -> Figure:
    """Draw the densities in each node of the tree, and highlight those that the node flags.

    The nine panels are PDF; CDF, QF, LQD and nLQD (branch I); H-CENTR and CLR (II); DIFF (III);
    and MED (IV). PDF shows all outliers. A node that only leads to another shows the outliers
    of that one. An outlier has the same colour in every panel. LQDs are those of the densities
    rescaled to [0, 1], which is how the detector compares them.

    Args:
        X: The densities.
        detector: A fitted detector. By default, one with the paper's settings is fitted to ``X``.
        n_named: How many outliers get a style of their own and a name.
        fig: The figure to draw in.
        axes: Nine axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.

    References:
        Lei, Chen and Li (2023), section 2.1.
    """
    detector = TreeDistanceOutlierDetector().fit(X) if detector is None else detector
    require_fitted("plot_transformation_tree", detector, TreeDistanceOutlierDetector)
    densities, table = collect_for(X, detector), detector.explain(X)
    if densities.axis.is_circle:  # The detector sees them on a line.
        densities = detector._collect(X)
    groups = read_flags(densities, table).groups(n_named)
    figure, axes = panels(fig, axes, 9, 3, (4.4, 3))
    nodes = zip(axes, _NODES, _curve_nodes(densities, detector), strict=False)
    for ax, node, (x, curves, xlabel, ylabel) in nodes:
        if node == "PDF":
            keys = draw_groups(ax, x, curves, groups, _MOST_CURVES)
            ax.set_title(heading(densities.axis, f"PDF, {groups.tally()}", "\n"), fontsize="medium")
        else:
            draw_groups(ax, x, curves, groups.within(_flagged(ax, table, node)), _MOST_CURVES)
        set_frame(ax, x, curves, from_zero=ylabel == "density")
        if x is not _LEVELS:
            show_bulk(ax, densities.axis, densities.raw)
        ax.set(xlabel=xlabel, ylabel=ylabel)
        _mark_region(ax, detector, node)
    flagged = _flagged(axes[8], table, "MED")
    _draw_medians(axes[8], densities, groups.within(flagged), detector.fences_)
    name_outliers(axes[2], groups, keys)
    return figure


def _flagged(ax: Axes, table: pd.DataFrame, node: str) -> Mask:
    """The densities that a node's panel highlights. It gets a title that says which these are."""
    active = [node] if node in table else [k for k in _LEADS_TO.get(node, ()) if k in table]
    flagged = np.asarray((table[active].to_numpy(float) > 1).any(axis=1))
    title = f"{node}, leading to {' and '.join(active)}" if active else f"{node}, not in use"
    if node in table:
        title = f"{node} flags {np.count_nonzero(flagged) or 'none'}"
    ax.set_title(title, fontsize="medium")
    return flagged


def _mark_region(ax: Axes, detector: TreeDistanceOutlierDetector, node: str) -> None:
    """Mark the probabilities between which LQDs are compared: beyond, nothing is flagged."""
    measures = [rule.measure for rule in detector._rule_set.rules]
    if node.endswith("LQD") and (ends := [m.region for m in measures if m.view.name == node]):
        for end in (np.min(ends), np.max(ends)):
            ax.axvline(end, color=BLACK, linestyle=":", linewidth=0.9)
        ax.set_xlabel("probability, compared between the dots")


def _draw_medians(ax: Axes, densities: Collection, groups: Groups, fences: pd.DataFrame) -> None:
    places = timeline(ax, densities.names)
    draw_groups(ax, places, densities.axis.from_unit(densities.medians), groups)
    for limit in fences.loc[fences.index == "median", ["lower", "upper"]].to_numpy().ravel():
        if np.isfinite(limit) and (limit or not densities.axis.meaning.log):
            ax.axhline(np.log10(limit) if densities.axis.meaning.log else limit, **FENCE)
    ax.set_ylabel(f"median {variable(densities.axis)}")
