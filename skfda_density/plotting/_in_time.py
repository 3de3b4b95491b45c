"""Densities in time: all as one picture, or one beside the one that was expected in its place."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from .._core import Collection, DensityLike, collect, counted, find_row
from .._numerics import Array, Indices, cell_edges, usual_step
from ..monitoring import ChangePointDetector, ContextualOutlierDetector
from ._canvas import panel, require_fitted
from ._flags import collect_for, flags_of
from ._labels import Entry, add_legend, heading, literal, mark_values, name_of, timeline
from ._style import BLACK, BLUE, VERMILION
from ._view import (
    frame_densities,
    height_label,
    heights,
    shown_range,
)

#: More columns than a wide figure has pixels are averaged.
_MOST_COLUMNS = 2000
#: A distance of more than so many usual steps is a gap. Months and clock changes stay under it.
_GAP = 1.5
#: The colours end at this quantile of the densities' peaks, so that stuck windows dim nothing.
_BRIGHTEST = 0.8
#: The marks stand in a strip above the picture, which takes this share of its height.
_STRIP = 0.06
#: The characters in a line of the title, which fit a panel of the default size.
_LINE = 80
#: The view shows the middle 98% of both densities, and this share more on either side.
_MARGIN = 0.25


def plot_heatmap(
    X: DensityLike,
    detector: Any = None,
    *,
    times: Any = None,
    fig: Figure | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw densities with time across, the value up and the density as colour. Gaps stay empty.

    Args:
        X: The densities. Their names are the time axis, as in :func:`plot_scores`.
        detector: Anything that :func:`plot_outliers` takes, whose outliers are marked above the
            picture; or a fitted ``ChangePointDetector``. Its changes are drawn as lines, and so
            are those of a ``ContextualOutlierDetector``.
        times: A date or a number per density, if the names are none.
        fig: The figure to draw in.
        ax: The axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.

    Examples:
        >>> plot_heatmap([[1, 2, 1], [2, 1, 2]], fig=Figure()).axes[0].get_xlabel()
        'row'
    """
    densities = collect_for(X, detector)
    if times is not None and np.shape(times) != (len(densities),):
        raise ValueError(f"Got {len(densities)} densities but times of shape {np.shape(times)}.")
    names = densities.names if times is None else tuple(map(str, pd.Series(times)))
    changes, flagged = _change_rows(densities, detector), None
    if times is not None and isinstance(detector, ContextualOutlierDetector):
        flagged = detector.predict(X, times=times) == -1
    elif detector is not None and not isinstance(detector, ChangePointDetector):
        flagged = flags_of(X, densities, detector).flagged
    figure, ax = panel(fig, ax)
    places = timeline(ax, names, any_order=times is not None)
    if places.dtype.kind == "M":
        ax.xaxis_date()
        places = date2num(places)  # type: ignore[no-untyped-call]
    step = _draw_columns(ax, places.astype(float), densities)
    keys: list[Entry] = []
    if flagged is not None:
        keys.append(_mark_outliers(ax, places[flagged]))
    if len(changes):
        edge = [withStroke(linewidth=2.6, foreground="white")]
        style: dict[str, Any] = {"color": BLACK, "linestyle": "--", "linewidth": 1.2}
        lines = [ax.axvline(x, path_effects=edge, **style) for x in places[changes] - step / 2]
        keys.append((lines[0], counted(len(changes), "change")))
    ax.set_title(heading(densities.axis), loc="left")
    if keys:
        handles, labels = zip(*keys, strict=True)
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0}
        ax.legend(handles, labels, ncols=2, frameon=False, fontsize="small", **place)
    return figure


def _change_rows(densities: Collection, detector: Any) -> Indices:
    """The densities with which a fitted change starts."""
    if not isinstance(detector, ChangePointDetector | ContextualOutlierDetector):
        return np.arange(0)
    require_fitted("plot_heatmap", detector, type(detector))
    starts = detector.changes_["name" if isinstance(detector, ChangePointDetector) else "start"]
    names = densities.labels(times=starts.dtype.kind in "mM")
    return np.flatnonzero(names.astype(str).isin(starts.astype(str)) | names.isin(starts))


def _draw_columns(ax: Axes, places: Array, densities: Collection) -> float:
    """Draw the picture and its colour bar, and return the usual width of a column."""
    axis = densities.axis
    middles, values = _columns(places, heights(densities))
    step = usual_step(middles)
    gaps = np.diff(middles, prepend=-np.inf, append=np.inf)
    halves = np.where(gaps > _GAP * step, step, gaps) / 2
    # Between any two columns stands an empty one, which has a width only where there is a gap.
    edges = np.column_stack([middles - halves[:-1], middles + halves[1:]]).ravel()
    cells = np.full((len(axis.points), len(edges) - 1), np.nan)
    cells[:, ::2] = values.T
    peaks = np.where(axis.on_spikes(), 0, values).max(axis=1)
    top = np.quantile(peaks, _BRIGHTEST) or values.max()
    levels = cell_edges(axis.points)
    mesh = ax.pcolormesh(
        np.maximum.accumulate(edges),
        levels,
        cells,
        cmap="YlGnBu",
        norm=PowerNorm(0.5, 0, top),
        rasterized=True,
    )
    bar = ax.inset_axes((1.015, 0, 0.02, 1))
    beyond = "max" if values.max() > top else "neither"
    ax.figure.colorbar(mesh, cax=bar, label=height_label(axis), extend=beyond)
    mark_values(ax.yaxis, axis)
    ax.set(xlim=edges[[0, -1]], ylim=shown_range(axis, values))
    return step


def _columns(places: Array, values: Array) -> tuple[Array, Array]:
    """Increasing places, and the mean density at each."""
    width = np.ptp(places) / (_MOST_COLUMNS - 1)
    if len(places) > _MOST_COLUMNS and width > np.median(np.diff(np.sort(places))):
        places = places.min() + width * np.rint((places - places.min()) / width)
    means = pd.DataFrame(values).groupby(places).mean()
    return means.index.to_numpy(float), means.to_numpy()


def _mark_outliers(ax: Axes, places: Array) -> Entry:
    bottom, top = ax.get_ylim()
    strip = _STRIP * (top - bottom)
    (marks,) = ax.plot(
        places, np.full(len(places), top + strip / 2), "v", color=VERMILION, markersize=5
    )
    marks.set_clip_on(False)
    ax.set_ylim(top=top + strip)
    return marks, counted(len(places), "outlier")


def plot_expected(
    X: DensityLike,
    detector: ContextualOutlierDetector,
    name: Any = None,
    *,
    context: Any = None,
    times: Any = None,
    fig: Figure | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw one density over the one that it was compared with, under its score and reason.

    Args:
        X: The densities, fitted or later.
        detector: A fitted ``ContextualOutlierDetector``.
        name: The density's name, or its position. By default, the one with the highest score.
        context: The context of ``X``, as for the detector's ``explain``.
        times: Its times.
        fig: The figure to draw in.
        ax: The axes to draw on.

    Returns:
        The figure, which is new unless a figure or axes were given.
    """
    require_fitted("plot_expected", detector, ContextualOutlierDetector)
    densities, table = collect_for(X, detector), detector.explain(X, context=context, times=times)
    row = int(table["score"].argmax()) if name is None else find_row("name", name, table.index)
    rows = np.array([row])
    expected = collect(detector.expected(X, context=context, times=times)).take(rows)
    observed = densities.take(rows)
    figure, ax = panel(fig, ax)
    wanted, own = heights(expected)[0], heights(observed)[0]
    area = ax.fill_between(expected.axis.points, wanted, color=BLUE, alpha=0.3, linewidth=0)
    (line,) = ax.plot(observed.axis.points, own, color=VERMILION, linewidth=1.8)
    both = [wanted, np.interp(expected.axis.points, observed.axis.points, own, 0, 0)]
    frame_densities(ax, expected.axis, np.array(both), "")
    if not expected.axis.is_circle:
        ends = np.r_[
            tuple(each.axis.from_unit(each.outline[0, [0, -1]]) for each in (observed, expected))
        ]
        ax.set_xlim(ends.min() - _MARGIN * np.ptp(ends), ends.max() + _MARGIN * np.ptp(ends))
    caption = f"{name_of(densities.names, row)}, score {table['score'].iloc[row]:.2f}"
    lines = (literal(part, _LINE) for part in textwrap.wrap(table["reason"].iloc[row], _LINE))
    ax.set_title("\n".join([heading(densities.axis, caption), *lines]), fontsize="medium")
    add_legend(ax, [(line, "observed"), (area, "expected")])
    return figure
