"""The pairs that a regression should not trust, and the weights they were given."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core import DensityLike, collect_pairs, counted
from ..regression import (
    DensityRegressor,
    PairOutlierDetector,
    RegressionOutlierDetector,
    RobustLQDRKHSRegressor,
)
from ._canvas import Panels, panel, panels
from ._checks import require_fitted
from ._curves import draw_densities
from ._flags import read_flags
from ._legend import Entry, add_legend, name_outliers
from ._points import draw_normal_points
from ._style import BLUE, GREEN, VERMILION
from ._text import heading, name_of
from ._timeline import timeline

_NAMES_PER_KIND = 3


def plot_abnormal_pairs(
    X: DensityLike,
    y: DensityLike,
    detector: Any,
    *,
    n_named: int = 6,
    fig: Figure | None = None,
    axes: Panels | None = None,
) -> Figure:
    """Draw the predictors beside the responses, each abnormal pair in one style on both sides.

    Args:
        X: The predictors.
        y: The responses.
        detector: A fitted detector of pairs, the table from its ``explain``, or
            labels, with -1 for an abnormal pair and +1 for a normal one.
        n_named: How many abnormal pairs get a style of their own and a name.
        fig: The figure to draw in.
        axes: Two axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    if hasattr(detector, "fit"):
        require_fitted(
            "plot_abnormal_pairs", detector, PairOutlierDetector, RegressionOutlierDetector
        )
        predictors, responses = detector._collect(X, y)
        detector = detector.explain(X, y)
    else:
        predictors, responses = collect_pairs(X, y)
    groups = read_flags(predictors, detector).groups(n_named)
    figure, (left, right) = panels(fig, axes, 2, 2, (6, 4))
    draw_densities(left, predictors, groups, heading(predictors.axis, "predictors"))
    draw_densities(right, responses, groups, heading(responses.axis, "responses"))
    name_outliers(right, groups, predictors.names)
    return figure


def plot_weights(
    regressor: RobustLQDRKHSRegressor | DensityRegressor,
    *,
    fig: Figure | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the weight of each training pair, and mark why it was lowered.

    Outlying predictors and responses are the paper's Type I, and abnormal pairs its Type II.
    A ``DensityRegressor`` knows only the latter. The legend names up to three of each kind, those
    of least weight first.

    Args:
        regressor: A fitted regressor.
        fig: The figure to draw in.
        ax: The axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    require_fitted("plot_weights", regressor, DensityRegressor, RobustLQDRKHSRegressor)
    figure, ax = panel(fig, ax)
    weights = regressor.weights_
    names = tuple(None if name == row else name for row, name in enumerate(regressor.sample_names_))
    places = timeline(ax, names)
    if isinstance(regressor, DensityRegressor):
        kinds = [("abnormal pair", regressor.outliers_, "o", VERMILION)]
    else:
        kinds = [
            ("outlying predictor", regressor.predictor_outliers_, "^", BLUE),
            ("outlying response", regressor.response_outliers_, "v", GREEN),
            ("abnormal pair", regressor.pair_outliers_, "o", VERMILION),
        ]
    normal = ~np.any([flagged for _, flagged, _, _ in kinds], axis=0)
    keys: list[Entry] = [
        (draw_normal_points(ax, places[normal], weights[normal]), f"{normal.sum():,} normal")
    ]
    for kind, flagged, marker, color in kinds:
        # Hollow, since a pair can be outlying on both sides.
        (key,) = ax.plot(places[flagged], weights[flagged], marker, color=color, mfc="none", ms=7)
        rows = np.flatnonzero(flagged)[np.argsort(weights[flagged], kind="stable")]
        lines = [name_of(names, row) for row in rows[:_NAMES_PER_KIND]]
        lines += [f"and {len(rows) - len(lines):,} more"] * (len(rows) > len(lines))
        keys.append((key, "\n  ".join([counted(len(rows), kind), *lines])))
    ax.set(ylabel="weight", ylim=(-0.05 * weights.max(), 1.05 * weights.max()))
    add_legend(ax, keys)
    return figure
