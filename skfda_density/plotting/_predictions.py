"""How well a regression predicts: the densities themselves, and the residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._core import Collection, DensityLike, as_tuple, find_row
from .._numerics import Array
from ..regression import DensityRegressor, FrechetRegressor, LQDRKHSRegressor
from ._canvas import Panels, panels
from ._checks import require_fitted
from ._curves import draw_groups, frame_densities, heights, set_frame, show_bulk, spaced
from ._flags import Flags
from ._legend import add_legend, entries
from ._points import draw_points
from ._style import BLACK, FENCE, VERMILION
from ._text import heading, mark_values, name_of
from ._timeline import timeline

_USUAL_PANELS, _MOST_PANELS = 6, 60

Fitted = DensityRegressor | FrechetRegressor | LQDRKHSRegressor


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
    shown = np.array(rows)
    pairs = np.stack([heights(observed.take(shown)), predicted[shown]], axis=1)
    for ax, row, pair in zip(axes, rows, pairs, strict=True):
        (seen,) = ax.plot(observed.axis.points, pair[0], color=BLACK, linewidth=1.2)
        (fitted,) = ax.plot(observed.axis.points, pair[1], color=VERMILION, linestyle="--")
        title = f"{name_of(observed.names, row, 22)}: error {errors[row]:.2f}"
        frame_densities(ax, observed.axis, pair, title)
    add_legend(axes[:3][-1], [(seen, "observed"), (fitted, "predicted")])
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
    worst = Flags(np.ones(len(errors), dtype=bool), errors).groups(n_named)
    groups = worst.within(np.isin(np.arange(len(errors)), list(worst.named)))
    figure, (left, right) = panels(fig, axes, 2, 2, (6, 4))
    axis, residuals = observed.axis, heights(observed) - predicted
    draw_groups(left, axis.points, residuals, groups)
    set_frame(left, axis.points, residuals)
    show_bulk(left, axis, heights(observed))
    mark_values(left.xaxis, axis)
    left.set(ylabel="observed minus predicted density")
    left.set_title(heading(axis))
    draw_points(right, timeline(right, observed.names), errors, groups)
    usual = float(np.median(errors))
    median = right.axhline(usual, **FENCE), f"median {usual:.2g}"
    right.set(ylabel="integrated absolute error", ylim=(0, None))
    add_legend(right, [*entries(groups, observed.names, points=True), median], "Largest errors")
    return figure


def _compare(
    plot: str, X: Any, y: DensityLike, regressor: Fitted
) -> tuple[Collection, Array, Array]:
    """The responses, their predictions on that grid in the user's units, and the errors."""
    require_fitted(plot, regressor, DensityRegressor, FrechetRegressor, LQDRKHSRegressor)
    observed, predicted = regressor._compare(X, y)
    errors = np.abs(observed.values() - predicted.values()) @ observed.axis.weights
    return observed, heights(predicted), errors
