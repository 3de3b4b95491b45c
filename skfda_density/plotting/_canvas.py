"""What every plot starts with: a check of its estimator, and the user's axes or new ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

Panels = Sequence[Axes] | Sequence[Sequence[Axes]] | NDArray[Any]


def panel(fig: Figure | None, ax: Axes | None) -> tuple[Figure, Axes]:
    """A figure and the one panel to draw on."""
    figure, (only,) = panels(fig, ax, 1, 1, (9, 4.5))
    return figure, only


def panels(
    fig: Figure | None, axes: Panels | Axes | None, count: int, columns: int, size: Sequence[float]
) -> tuple[Figure, list[Axes]]:
    """A figure and ``count`` panels. In a new figure each takes up ``size``, in inches."""
    if fig is not None and not isinstance(fig, Figure):
        raise ValueError(
            f"fig must be a Matplotlib Figure; got {type(fig).__name__}. Axes go in ax or axes."
        )
    if axes is None and fig is not None and fig.axes:
        axes = fig.axes
    if axes is not None:
        return _checked(fig, np.array(axes, dtype=object).ravel().tolist(), count)
    columns = min(columns, count)
    rows = -(-count // columns)
    if fig is None:
        # Imported late, so that a caller with a figure of its own needs no backend.
        import matplotlib.pyplot as plt

        fig = plt.figure(figsize=(columns * size[0], rows * size[1]))
    if fig.get_layout_engine() is None:
        fig.set_layout_engine("constrained")
    grid = fig.add_gridspec(rows, columns)
    made = [fig.add_subplot(grid[k]) for k in range(count)]
    for ax in made:
        ax.spines[["top", "right"]].set_visible(False)
        # Ticks such as -0.000475 would run into each other in a small panel.
        ax.ticklabel_format(scilimits=(-4, 5))
    return fig, made


def _checked(fig: Figure | None, axes: list[Any], count: int) -> tuple[Figure, list[Axes]]:
    if strays := [ax for ax in axes if not isinstance(ax, Axes)]:
        raise ValueError(f"Expected Matplotlib Axes to draw on; got {type(strays[0]).__name__}.")
    if len(axes) != count:
        raise ValueError(
            f"This plot needs {count} axes; got {len(axes)}. Pass that many, or an empty figure."
        )
    # The second step leads from a subfigure to the figure that can be saved.
    owner = axes[0].figure.figure
    if fig is not None and fig is not owner:
        raise ValueError("The axes belong to another figure than fig. Pass only one of the two.")
    return owner, axes


def require_fitted(plot: str, estimator: object, *kinds: type) -> None:
    """Raise an error unless the estimator is of one of these kinds, and fitted."""
    if not isinstance(estimator, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise ValueError(f"{plot} needs a fitted {wanted}; got {described(estimator)}.")
    check_is_fitted(estimator, msg="This %(name)s is not fitted yet. Call fit before plotting.")


def described(value: object) -> str:
    """What kind of thing a wrong argument is."""
    return f"the class {value.__name__}" if isinstance(value, type) else type(value).__name__
