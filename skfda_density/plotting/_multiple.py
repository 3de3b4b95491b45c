"""Multiple detection: what each run found, and how often each density was found."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .._core import DensityLike, counted
from ..outliers import MultipleOutlierDetector
from ._canvas import Panels, panel, panels, require_fitted
from ._flags import Flags, collect_for, matched
from ._labels import Entry, add_legend, heading, timeline
from ._marks import (
    draw_densities,
    draw_groups,
)
from ._style import BLUE, FENCE, PALE, VERMILION

_MOST_BARS = 60


def plot_detection_counts(
    detector: MultipleOutlierDetector, *, fig: Figure | None = None, ax: Axes | None = None
) -> Figure:
    """Draw a histogram of the number of outliers per run, with the unstable runs hatched.

    Args:
        detector: A fitted detector.
        fig: The figure to draw in.
        ax: The axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.

    References:
        Lei, Chen and Li (2023), Fig. 6.
    """
    require_fitted("plot_detection_counts", detector, MultipleOutlierDetector)
    figure, ax = panel(fig, ax)
    counts, stable = (detector.runs_[column].to_numpy() for column in ("n_outliers", "stable"))
    step = np.ptp(counts) // _MOST_BARS + 1
    edges = np.arange(counts.min(), counts.max() + step + 1, step) - 0.5
    keys: list[Entry] = []
    below = np.zeros(len(edges) - 1)
    for kind, runs, color, hatch in (
        ("stable", stable, BLUE, None),
        ("unstable", ~stable, VERMILION, "////"),
    ):
        bars = np.histogram(counts[runs], edges)[0]
        look: dict[str, Any] = {"facecolor": color, "hatch": hatch}
        used = bars > 0
        ax.bar(edges[:-1][used] + step / 2, bars[used], 0.9 * step, below[used], **look)
        below += bars
        keys.append((Patch(**look), counted(runs.sum(), f"{kind} run")))
    if np.isfinite(limit := detector.count_threshold_):
        keys.append((ax.axvline(limit, **FENCE), f"dropped above {limit:g}"))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.set(xlabel="outliers found in a run", ylabel="runs")
    add_legend(ax, keys)
    return figure


def plot_detection_frequencies(
    X: DensityLike,
    detector: MultipleOutlierDetector | pd.DataFrame,
    *,
    n_named: int = 6,
    fig: Figure | None = None,
    axes: Panels | None = None,
) -> Figure:
    """Draw a row each for heavy, moderate and mild outliers: their densities and frequencies.

    Args:
        X: The densities.
        detector: A fitted detector, or the table from its ``explain``.
        n_named: How many outliers of each severity get a style of their own and a name.
        fig: The figure to draw in.
        axes: Six axes to draw on, in three rows of two.

    Returns:
        The figure, which is new unless a figure or axes were given.

    References:
        Lei, Chen and Li (2023), Fig. 7.
    """
    densities = collect_for(X, detector)
    if not isinstance(detector, pd.DataFrame):
        require_fitted("plot_detection_frequencies", detector, MultipleOutlierDetector)
        detector = detector.explain(X)
    table = matched(densities, detector, ["score", "frequency", "severity"])
    scores, frequencies = table[["score", "frequency"]].to_numpy(float).T
    grades = {
        severity: Flags((table["severity"] == severity).to_numpy(), scores, densities.names).groups(
            n_named
        )
        for severity in ("heavy", "moderate", "mild")
    }
    figure, axes = panels(fig, axes, 6, 2, (6, 2.9))
    for left, right, (severity, groups) in zip(axes[::2], axes[1::2], grades.items(), strict=True):
        draw_densities(left, densities, groups, groups.tally(f"{severity} outlier"))
        places, found = timeline(right, densities.names), frequencies > 0
        right.vlines(places[found], 0, frequencies[found], color=PALE, linewidth=0.6)
        keys = draw_groups(right, places, frequencies, groups)
        right.set(ylabel="share of stable runs", ylim=(-0.03, 1.05), yticks=np.linspace(0, 1, 4))
        right.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        add_legend(right, keys[:-1] if len(groups.normal) else keys)
    axes[0].set_title(heading(densities.axis, axes[0].get_title(), "\n"))
    return figure
