"""The fan plot of a forecast."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from skfda import FDataGrid

from .._core import as_tuple, check_count, check_number, collect, warn
from ..regression import DensityForecaster
from ._canvas import Panels, panels, require_fitted
from ._labels import (
    Entry,
    add_legend,
    heading,
    mark_values,
    timeline,
    variable,
)
from ._marks import (
    draw_few,
    spaced,
)
from ._style import BLACK, COLORS, GREY, line_style
from ._view import (
    heights,
)

#: By default the history is shown for so many times the steps ahead, and so many steps at least.
_PAST_RATIO, _LEAST_PAST = 5, 30
_N_DENSITIES = 3


def plot_forecast(
    forecaster: DensityForecaster,
    steps: int = 10,
    *,
    levels: Sequence[float] = (0.1, 0.5, 0.9),
    coverage: float | None = 0.9,
    n_past: int | None = None,
    fig: Figure | None = None,
    axes: Panels | None = None,
) -> Figure:
    """Draw past and forecast quantiles with their band, and beside them a few forecast densities.

    Args:
        forecaster: A fitted forecaster.
        steps: How many steps to forecast.
        levels: The probabilities of the quantiles to draw, from 0.01 to 0.99.
        coverage: That of the band, which holds all levels at once; or None for no band. If the
            history is too short for it, it is left out with a warning.
        n_past: How many of the latest densities to show. By default, five times the steps.
        fig: The figure to draw in.
        axes: Two axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    require_fitted("plot_forecast", forecaster, DensityForecaster)
    shares = np.sort([check_number("levels", p, 0.01, 0.99, ends="[]") for p in as_tuple(levels)])
    forecasts, history = collect(forecaster.predict(steps)), forecaster._history
    band = () if coverage is None else _band(forecaster, steps, coverage)
    count = max(_PAST_RATIO * steps, _LEAST_PAST) if n_past is None else n_past
    rows = np.arange(len(history.densities))[-check_count("n_past", count) :]
    past, calendar = history.densities.take(rows), history.calendar
    odd = history.outliers[-len(rows) :]

    figure, (left, right) = panels(fig, axes, 2, 2, (6.5, 4.2))
    names = calendar.names(np.append(calendar.clock.times[rows], calendar.ahead(steps)))
    before, after = np.split(timeline(left, names), [len(rows)])
    observed = history.support.quantiles(past, shares)
    expected = forecaster.predict_quantiles(steps)(shares)[..., 0]
    keys: list[Entry] = []
    for k, share in enumerate(shares):
        color = COLORS[k % len(COLORS)]
        (line,) = left.plot(before, observed[:, k], color=color, linewidth=1)
        left.plot(before[odd], observed[odd, k], "x", color=BLACK, markersize=4)
        left.plot(after, expected[:, k], ".--", color=color, markersize=3)
        if band:
            low, high = (edge(share)[:, 0, 0] for edge in band)
            left.fill_between(after, low, high, color=color, alpha=0.2, linewidth=1)
        keys.insert(0, (line, f"{100 * share:g}% quantile"))
    if band and coverage:
        keys.append((Patch(color=GREY, alpha=0.3), f"{100 * coverage:g}% band"))
    if odd.any():
        keys.append((Line2D([], [], color=BLACK, marker="x", linestyle="none"), "left out"))
    if (axis := past.axis).is_circle:  # The quantiles are unrolled, and may leave the turn.
        left.set_ylabel(variable(axis))
        left.yaxis.set_major_formatter(lambda y, _: axis.format((y - axis.points[0]) / axis.width))
    else:
        mark_values(left.yaxis, axis)
    left.set_title(heading(past.axis))
    add_legend(left, keys)

    shown = forecasts.take(spaced(steps, _N_DENSITIES))
    last = np.interp(shown.axis.points, past.axis.points, heights(past)[-1], left=0, right=0)
    curves, labels = np.vstack([last, heights(shown)]), (names[len(rows) - 1], *shown.names)
    styles = [{"color": GREY}, *map(line_style, range(len(shown)))]
    add_legend(
        right, draw_few(right, shown.axis, curves, labels, "last density and forecasts", styles)
    )
    return figure


def _band(forecaster: DensityForecaster, steps: int, coverage: float) -> tuple[FDataGrid, ...]:
    check_number("coverage", coverage, 0, 1, ends="()")
    try:
        return forecaster.predict_band(steps, coverage)
    except ValueError as error:  # The arguments are checked, so the history is too short.
        warn(f"No band is drawn. {error}")
        return ()
