"""The transformation tree, a panel per node."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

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
from ._canvas import Panels, panels
from ._checks import require_fitted
from ._curves import draw_groups, heights, set_frame, show_bulk
from ._flags import Groups, collect_for, read_flags
from ._legend import name_outliers, tally
from ._points import draw_points
from ._style import BLACK, FENCE
from ._text import heading, variable
from ._timeline import timeline

#: The spikes at the ends of the LQD would hide the rest, as in the paper's Fig. 3.
_LEVELS = np.linspace(0.02, 0.98, 193)
#: Eight small panels of curves would otherwise take eight times as long as one plot.
_MOST_CURVES = 1000


class Node(NamedTuple):
    """A panel of curves. ``shown`` are the nodes whose outliers it highlights."""

    name: str
    shown: tuple[str, ...]
    x: Array
    curves: Array
    xlabel: str
    ylabel: str


def curve_nodes(densities: Collection, detector: TreeDistanceOutlierDetector) -> Iterator[Node]:
    """The root, then the nodes of branches I to III, one at a time to spare memory."""
    axis, x = densities.axis, variable(densities.axis)
    branch, everything = ("LQD", "nLQD"), ("LQD", "nLQD", "CLR", "DIFF", "MED")
    yield Node("PDF", everything, axis.points, heights(densities), x, "density")
    yield Node("CDF", branch, axis.points, densities.map(cumulative), x, "probability")
    positions = axis.from_unit(densities.map(quantiles, _LEVELS, detector.lqd_alpha))
    yield Node("QF", branch, _LEVELS, positions, "probability", x)

    lqds = partial(
        densities.map, log_quantile_densities, _LEVELS, detector.lqd_alpha, floor=LEAST_DENSITY
    )
    yield Node("LQD", branch, _LEVELS, lqds(), "probability", "log quantile density")
    yield Node("nLQD", ("nLQD",), _LEVELS, lqds(normalized=True), "probability", "normalised LQD")

    # Not through HorizontalAligner, which refuses a density with no mass left after aligning.
    origins = landmarks(densities, check_features("alignment", detector.alignment))
    offsets = aligned_offsets(densities, origins, max(len(axis.points), 256))
    aligned = translate(densities.values(), axis.unit, origins, offsets)
    points, label = axis.from_unit(np.median(origins) + offsets), f"{x}, aligned"
    yield Node("H-CENTR", ("CLR",), points, aligned / axis.width, label, "density")
    curves = centered_logs(mix(aligned, detector.clr_alpha), offsets)
    yield Node("CLR", ("CLR",), points, curves, label, "centred log-ratio")

    slopes = densities.slopes() / axis.width**2
    yield Node("DIFF", ("DIFF",), (axis.points[1:] + axis.points[:-1]) / 2, slopes, x, "slope")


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
    for ax, node in zip(axes, curve_nodes(densities, detector), strict=False):
        flagged, title = _flagged(table, node.name, node.shown)
        draw_groups(ax, node.x, node.curves, groups.within(flagged), _MOST_CURVES)
        set_frame(ax, node.x, node.curves, from_zero=node.ylabel == "density")
        if node.name in ("PDF", "CDF", "H-CENTR", "CLR", "DIFF"):
            show_bulk(ax, densities.axis, densities.raw)
        ax.set(xlabel=node.xlabel, ylabel=node.ylabel, title=title)
        _mark_region(ax, detector, node.name)
    axes[0].set_title(heading(densities.axis, f"PDF, {tally(groups)}", "\n"))
    flagged, title = _flagged(table, "MED", ("MED",))
    _draw_medians(axes[8], densities, groups.within(flagged), detector.fences_)
    axes[8].set_title(title)
    for ax in axes:
        ax.title.set_fontsize("medium")
    name_outliers(axes[2], groups, densities.names)
    return figure


def _flagged(table: pd.DataFrame, node: str, shown: tuple[str, ...]) -> tuple[Mask, str]:
    """What a panel highlights, and a title that says so."""
    active = [node] if node in table else [name for name in shown if name in table]
    flagged = np.asarray((table[active].to_numpy(float) > 1).any(axis=1))
    if node in table:
        return flagged, f"{node} flags {np.count_nonzero(flagged) or 'none'}"
    if active:
        return flagged, f"{node}, leading to {' and '.join(active)}"
    return flagged, f"{node}, not in use"


def _mark_region(ax: Axes, detector: TreeDistanceOutlierDetector, node: str) -> None:
    """Mark the probabilities between which LQDs are compared: beyond, nothing is flagged."""
    measures = [rule.measure for rule in detector._rule_set.rules]
    if node.endswith("LQD") and (ends := [m.region for m in measures if m.view.name == node]):
        for end in (np.min(ends), np.max(ends)):
            ax.axvline(end, color=BLACK, linestyle=":", linewidth=0.9)
        ax.set_xlabel("probability, compared between the dots")


def _draw_medians(ax: Axes, densities: Collection, groups: Groups, fences: pd.DataFrame) -> None:
    places = timeline(ax, densities.names)
    draw_points(ax, places, densities.axis.from_unit(densities.medians), groups)
    for limit in fences.loc[fences.index == "median", ["lower", "upper"]].to_numpy().ravel():
        if np.isfinite(limit) and (limit or not densities.axis.meaning.log):
            ax.axhline(np.log10(limit) if densities.axis.meaning.log else limit, **FENCE)
    ax.set_ylabel(f"median {variable(densities.axis)}")
