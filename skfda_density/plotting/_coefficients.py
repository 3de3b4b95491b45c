"""The coefficient functions of a Fréchet regression."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..regression import FrechetRegressor
from ._canvas import Panels, panels
from ._checks import require_fitted
from ._style import BLUE, FENCE
from ._text import literal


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
