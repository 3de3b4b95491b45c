"""Principal components: their modes of variation, and the distances of the densities from them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core import DensityLike, as_tuple, check_count, check_number, collect
from ..geometry import DensityFPCA
from ._canvas import Panels, panel, panels
from ._checks import require_fitted
from ._curves import frame_densities, heights
from ._flags import Flags, collect_for
from ._legend import add_legend, name_outliers, tally
from ._points import compress, draw_points
from ._style import BLACK, BLUE, FENCE, VERMILION
from ._text import heading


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
    farthest = max(map(abs, steps))
    figure, axes = panels(fig, axes, count, 3, (4.4 + 1.2 / min(count, 3), 3.6))
    for component, ax in enumerate(axes):
        modes = collect(fpca.modes_of_variation(component, steps))
        curves = heights(modes)
        lines = [
            ax.plot(
                modes.axis.points,
                curve,
                color=BLACK if step == 0 else VERMILION if step > 0 else BLUE,
                linestyle="--" if step < 0 else "-",
                linewidth=2.2 if step == 0 else 1.8 - abs(step) / farthest,
            )[0]
            for step, curve in zip(steps, curves, strict=True)
        ]
        share = fpca.explained_variance_ratio_[component]
        title = f"component {component + 1}: {share:.1%} of the variance"
        frame_densities(ax, modes.axis, curves, title)
    add_legend(axes[:3][-1], list(zip(lines, modes.names, strict=True)))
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
    groups = Flags(table["outlier"].to_numpy(), excess).groups(n_named)
    figure, ax = panel(fig, ax)
    draw_points(ax, along, across, groups)
    order = np.argsort(along)
    ax.plot(along[order], top[order], **FENCE)
    key = ax.axvline(right[0], **FENCE)
    ax.set(xlabel="score distance", ylabel="orthogonal distance")
    ax.set_title(heading(densities.axis, tally(groups)))
    compress(ax, "x", along, right[0])
    compress(ax, "y", across, top.min())
    name_outliers(ax, groups, densities.names, [(key, "cutoffs")], points=True)
    return figure
