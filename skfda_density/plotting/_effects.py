"""How a density changes along each principal component, or with each predictor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .._core import Column, Predictors, as_tuple, check_count, check_number, collect
from .._numerics import Array, Indices
from ..geometry import DensityFPCA
from ..regression import DensityRegressor, FrechetRegressor
from ._canvas import Panels, panels, require_fitted
from ._labels import add_legend, literal
from ._marks import (
    draw_few,
)
from ._style import BLACK, BLUE, FENCE, VERMILION
from ._view import (
    heights,
)

_PERCENTILES = (10, 50, 90)
_MOST_CATEGORIES = 6


def plot_modes(
    fpca: DensityFPCA,
    *,
    n_components: int | None = None,
    multiples: Sequence[float] = (-2, -1, 0, 1, 2),
    fig: Figure | None = None,
    axes: Panels | None = None,
) -> Figure:
    """Draw the mean density, moved both ways along each component, a panel per component.

    Args:
        fpca: A fitted analysis.
        n_components: How many components to draw. By default, the first three at most.
        multiples: How far to move, in standard deviations of the component's score.
        fig: The figure to draw in.
        axes: The axes to draw on, one per component.

    Returns:
        The figure, which is new unless a figure or axes were given.

    Examples:
        >>> import numpy as np
        >>> tilted = np.exp(np.outer([-1, 0, 1, 2], np.linspace(0, 1, 50)))
        >>> fpca = DensityFPCA(n_components=1, geometry="bayes", alpha=0).fit(tilted)
        >>> plot_modes(fpca, fig=Figure()).axes[0].get_title()
        'component 1: 100.0% of the variance'
    """
    require_fitted("plot_modes", fpca, DensityFPCA)
    fitted = fpca.n_components_
    count = min(fitted, 3) if n_components is None else check_count("n_components", n_components)
    if count > fitted:
        raise ValueError(f"n_components is {count}, but the analysis has only {fitted}.")
    steps = [check_number("multiples", step, ends="()") for step in as_tuple(multiples)]
    styles = [
        {"color": VERMILION if step > 0 else BLUE, "ls": "-" if step > 0 else "--", "lw": 1.8 - far}
        if step
        else {"color": BLACK, "lw": 2.2}
        for step, far in zip(steps, np.abs(steps) / (np.abs(steps).max() or 1), strict=True)
    ]
    figure, axes = panels(fig, axes, count, 3, (4.4 + 1.2 / min(count, 3), 3.6))
    for k, (ax, share) in enumerate(zip(axes, fpca.explained_variance_ratio_, strict=False)):
        modes = collect(fpca.modes_of_variation(k, steps))
        title = f"component {k + 1}: {share:.1%} of the variance"
        keys = draw_few(ax, modes.axis, heights(modes), modes.names, title, styles)
    add_legend(axes[:3][-1], keys)
    return figure


def plot_effects(
    X: Any,
    regressor: DensityRegressor | FrechetRegressor,
    *,
    fig: Figure | None = None,
    axes: Panels | None = None,
) -> Figure:
    """Draw how the predicted density changes with each predictor, a panel per predictor.

    A number or a time takes its 10th, 50th and 90th percentile, and a predictor of densities
    those whose medians are such. A category takes its six most frequent values. The other
    predictors stay at their median, or at their most frequent value.

    Args:
        X: Predictors from which to take these values, usually the training rows.
        regressor: A fitted regressor.
        fig: The figure to draw in.
        axes: The axes to draw on, one per predictor.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    require_fitted("plot_effects", regressor, DensityRegressor, FrechetRegressor)
    columns = regressor._collect(X).columns
    typical, shown = zip(*map(_rows, columns), strict=True)
    figure, axes = panels(fig, axes, len(columns), 3, (4.4, 3.3))
    for ax, column, rows in zip(axes, columns, shown, strict=True):
        varied = tuple(
            each.take(rows if each is column else np.full(len(rows), row))
            for each, row in zip(columns, typical, strict=True)
        )
        predicted = collect(regressor._densities(Predictors(varied, (None,) * len(rows))))
        labels, title = _labels(column.take(rows)), literal(column.name)
        add_legend(ax, draw_few(ax, predicted.axis, heights(predicted), labels, title), inside=True)
    return figure


def _positions(column: Column) -> Array:
    return column.quantiles(np.array([0.5]))[:, 0] if column.kind == "densities" else column.values


def _rows(column: Column) -> tuple[int, Indices]:
    """A row with the predictor's typical value, and rows with the values to show."""
    if not column.present.any():
        raise ValueError(f"Predictor {column.name!r} is missing in every row, so it has no effect.")
    present = np.flatnonzero(column.present)
    values = _positions(column)[present]
    distinct, first, counts = np.unique(values, return_index=True, return_counts=True)
    rows = present[first]
    if column.kind == "categories":
        frequent = np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]
        return rows[frequent[0]], rows[np.sort(frequent)]
    chosen = np.searchsorted(distinct, np.percentile(values, _PERCENTILES, method="nearest"))
    # A number that is nearly always the same, such as a rare indicator, shows its extremes.
    return rows[chosen[1]], rows[np.unique(chosen if np.ptp(chosen) else [0, len(rows) - 1])]


def _labels(column: Column) -> tuple[str, ...]:
    values = _positions(column)
    if column.kind == "categories":
        return tuple(str(column.categories[int(code)]) for code in values)
    if column.kind == "times":
        return tuple(pd.to_datetime(values, unit="D").round("s").astype(str))
    return tuple(f"{'median ' * (column.kind == 'densities')}{value:.4g}" for value in values)


def plot_coefficients(
    regressor: FrechetRegressor,
    *,
    coverage: float = 0.95,
    fig: Figure | None = None,
    axes: Panels | None = None,
) -> Figure:
    """Draw each coefficient function with its simultaneous confidence band, a panel for each.

    The first is the fitted quantile function at the predictors' means. In the others, a level
    line is a shift of the density, and a rising one widens it.

    Args:
        regressor: A fitted global model.
        coverage: The confidence level of each band.
        fig: The figure to draw in.
        axes: The axes to draw on, one per coefficient.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    require_fitted("plot_coefficients", regressor, FrechetRegressor)
    summary = regressor.summary(coverage)
    fitted = summary.coefficients
    levels, quantity = fitted.grid_points[0], literal(fitted.coordinate_names[0] or "x")
    curves = np.stack([x.data_matrix[..., 0] for x in (fitted, summary.lower, summary.upper)], 1)
    figure, axes = panels(fig, axes, len(fitted), 2 if len(fitted) == 4 else 3, (4.4, 3.3))
    for ax, name, (middle, lower, upper) in zip(axes, fitted.sample_names, curves, strict=True):
        ax.plot(levels, middle, color=BLUE)
        label = f"{100 * coverage:g}% band"
        ax.fill_between(levels, lower, upper, color=BLUE, alpha=0.2, linewidth=0, label=label)
        ax.set(title=literal(name, 40), xlabel="quantile", ylabel=quantity, xlim=(0, 1))
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    for ax in axes[1:]:
        ax.axhline(0, **FENCE)
        ax.set_ylabel(f"change in {quantity}")
    axes[0].legend(frameon=False, fontsize="small")
    return figure
