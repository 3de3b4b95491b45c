"""How well a regression predicts, and the pairs that it should not trust."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core import Collection, DensityLike, as_tuple, collect_pairs, counted, find_row
from .._numerics import Array
from ..regression import (
    DensityRegressor,
    FrechetRegressor,
    LQDRKHSRegressor,
    PairOutlierDetector,
    RegressionOutlierDetector,
    RobustLQDRKHSRegressor,
)
from ._canvas import Panels, panel, panels, require_fitted
from ._flags import Flags, read_flags
from ._labels import Entry, add_legend, heading, mark_values, name_of, timeline
from ._marks import (
    draw_densities,
    draw_dots,
    draw_few,
    draw_groups,
    name_outliers,
    spaced,
)
from ._style import BLACK, BLUE, FENCE, GREEN, VERMILION
from ._view import (
    heights,
    set_frame,
    show_bulk,
)

_USUAL_PANELS, _MOST_PANELS = 6, 60

Fitted = DensityRegressor | FrechetRegressor | LQDRKHSRegressor
_NAMES_PER_KIND = 3
_PAIR = ({"color": BLACK, "linewidth": 1.2}, {"color": VERMILION, "linestyle": "--"})


def plot_predictions(
    X: Any,
    y: DensityLike,
    regressor: Fitted,
    *,
    samples: Sequence[int | str] | None = None,
    fig: Figure | None = None,
    axes: Panels | None = None,
) -> Figure:
    """Draw predicted over observed densities, a panel per pair, with the error in its title.

    Args:
        X: The predictors.
        y: The observed responses.
        regressor: A fitted regressor.
        samples: Up to 60 pairs to draw, by name or position. The default is a fair choice of
            six, at even ranks from the best prediction to the worst.
        fig: The figure to draw in.
        axes: The axes to draw on, one per pair.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    observed, predicted, errors = _compare("plot_predictions", X, y, regressor)
    if samples is None:
        rows = np.argsort(errors, kind="stable")[spaced(len(errors), _USUAL_PANELS)].tolist()
    else:
        rows = [find_row("samples", sample, observed.index) for sample in as_tuple(samples)]
    if len(rows) > _MOST_PANELS:
        raise ValueError(f"samples may hold up to {_MOST_PANELS} pairs; got {len(rows)}.")
    figure, axes = panels(fig, axes, len(rows), 3, (4, 3))
    pairs = np.stack([heights(observed.take(np.array(rows))), predicted[rows]], axis=1)
    for ax, row, pair in zip(axes, rows, pairs, strict=True):
        title = f"{name_of(observed.names, row, 22)}: error {errors[row]:.2f}"
        keys = draw_few(ax, observed.axis, pair, ("observed", "predicted"), title, _PAIR)
    add_legend(axes[:3][-1], keys)
    return figure


def plot_residuals(
    X: Any,
    y: DensityLike,
    regressor: Fitted,
    *,
    n_named: int = 3,
    fig: Figure | None = None,
    axes: Panels | None = None,
) -> Figure:
    """Draw observed minus predicted densities, and beside them each pair's error over time.

    The error is the integrated absolute one, from 0 to 2.

    Args:
        X: The predictors.
        y: The observed responses.
        regressor: A fitted regressor.
        n_named: How many of the largest errors get a style of their own and a name.
        fig: The figure to draw in.
        axes: Two axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    observed, predicted, errors = _compare("plot_residuals", X, y, regressor)
    worst = Flags(np.ones(len(errors), dtype=bool), errors, observed.names).groups(n_named)
    groups = worst.within(np.isin(np.arange(len(errors)), list(worst.named)))
    figure, (left, right) = panels(fig, axes, 2, 2, (6, 4))
    axis, residuals = observed.axis, heights(observed) - predicted
    draw_groups(left, axis.points, residuals, groups)
    set_frame(left, axis.points, residuals)
    show_bulk(left, axis, heights(observed))
    mark_values(left.xaxis, axis)
    left.set(ylabel="observed minus predicted density", title=heading(axis))
    keys = draw_groups(right, timeline(right, observed.names), errors, groups)
    usual = float(np.median(errors))
    median = right.axhline(usual, **FENCE), f"median {usual:.2g}"
    right.set(ylabel="integrated absolute error", ylim=(0, None))
    add_legend(right, [*keys[: len(groups.named)], median], "Largest errors")
    return figure


def _compare(
    plot: str, X: Any, y: DensityLike, regressor: Fitted
) -> tuple[Collection, Array, Array]:
    """The responses, their predictions on that grid in the user's units, and the errors."""
    require_fitted(plot, regressor, DensityRegressor, FrechetRegressor, LQDRKHSRegressor)
    observed, predicted = regressor._compare(X, y)
    errors = np.abs(observed.values() - predicted.values()) @ observed.axis.weights
    return observed, heights(predicted), errors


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
    keys = draw_densities(left, predictors, groups, heading(predictors.axis, "predictors"))
    draw_densities(right, responses, groups, heading(responses.axis, "responses"))
    name_outliers(right, groups, keys)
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
        (draw_dots(ax, places[normal], weights[normal]), f"{normal.sum():,} normal")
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
