"""The page of a detector of one collection."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._core import Collection, collect, collect_own, counted, format_labels, noun_for
from .._numerics import Array, Indices, Mask
from ..monitoring import ContextualOutlierDetector
from ..outliers import Detector
from ._densities import Curve, density_chart, observed
from ._drawing import Frame, limits_of
from ._page import MOST_LISTED, MOST_PICTURED, Chart, Event, Lane, Overview, Page, Shape
from ._places import Places, places_of
from ._ticks import along, number_ticks
from ._words import in_words, percent

#: The band of the usual densities holds nine in ten at each point, around their median.
_USUAL = (5, 50, 95)
#: More outliers than this cannot be told apart in one picture.
_MOST_TOGETHER = 10
#: Higher scores are cut, so that the boundary at 1 stays clear of the axis.
_HIGHEST_SCORE = 10.0


def collection_page(
    detector: Detector[Any] | ContextualOutlierDetector, X: Any, extras: dict[str, Any]
) -> Page:
    """All that the report says of densities. ``extras`` are a contextual detector's arguments."""
    table = detector.explain(X, **extras)
    densities, expected = _own_and_expected(detector, X, extras)
    flagged, scores = table["outlier"].to_numpy(bool), table["score"].to_numpy(float)
    names = [str(name) for name in table.index]
    labels = (
        list(format_labels(pd.Index(pd.Series(extras["times"])))) if "times" in extras else names
    )
    if all(name is None for name in densities.names):
        names = labels if "times" in extras else [f"row {name}" for name in names]
    places, usual = places_of(labels), _usual(densities, ~flagged)
    worst = np.flatnonzero(flagged)[np.argsort(-scores[flagged], kind="stable")]

    def chart(row: int) -> Chart:
        beside = usual
        if expected is not None:
            beside = [Curve(*_curve(expected, row), "expected", "expected")]
        curves = [*beside, observed(*_curve(densities, row), names[row])]
        caption = "Density" if beside else "Density, with no normal density to set beside it"
        return _chart(caption, curves, densities)

    lefts = 100 * along(places.at - places.step / 2, places.limits)
    events = [
        Event(
            number=rank + 1,
            name=names[row],
            reason=table["reason"].iloc[row],
            score=scores[row],
            left=lefts[row],
            width=100 * places.step / (places.limits[1] - places.limits[0]),
            strength=np.log(scores[row]) / np.log(scores.max()),
            charts=[chart(row)] if rank < MOST_PICTURED else [],
        )
        for rank, row in enumerate(worst[:MOST_LISTED].tolist())
    ]
    charts = [_score_chart(scores, places), _together(densities, usual, worst)]
    reference = "the usual ones" if expected is None else "what was expected at the time"
    return Page(
        title="Outlier report",
        subtitle=f"{counted(len(table), 'density', 'densities')}, "
        f"judged by the {in_words(type(detector).__name__)}",
        noun="outlier",
        figures=[
            (f"{len(table):,}", noun_for(len(table), "density", "densities")),
            (f"{len(worst):,}", noun_for(len(worst), "outlier")),
            (percent(float(flagged.mean())), "flagged"),
        ],
        summary=[
            f"Of {counted(len(table), 'density', 'densities')}, {len(worst) or 'none'} "
            f"{'differ' if len(worst) > 1 else 'differs'} enough from {reference} to be flagged."
        ],
        overview=_overview(densities, places, events, charts),
        events=events,
        n_found=len(worst),
        settings=_settings(detector),
        subject=places.label.capitalize(),
    )


def _own_and_expected(
    detector: Detector[Any] | ContextualOutlierDetector, X: Any, extras: dict[str, Any]
) -> tuple[Collection, Collection | None]:
    """A bare matrix lies on the fitted grid, as it does for ``explain``."""
    densities = collect_own(X, detector._axis)
    if isinstance(detector, Detector):
        return densities, None
    return densities, collect(detector.expected(X, **extras))


def _curve(densities: Collection, row: int) -> tuple[Array, Array]:
    return densities.axis.points, densities.values(np.array([row]))[0] / densities.axis.width


def _chart(caption: str, curves: list[Curve], densities: Collection) -> Chart:
    axis = densities.axis
    unit = (axis.argument_name or "value").removeprefix("log10 of ")
    return density_chart(caption, curves, unit, axis.width * axis.is_circle, log=axis.meaning.log)


def _usual(densities: Collection, normal: Mask) -> list[Curve]:
    if not normal.any():
        return []
    values, points = densities.values(np.flatnonzero(normal)), densities.axis.points
    low, middle, high = np.percentile(values, _USUAL, axis=0) / densities.axis.width
    if not high.any():  # Narrow densities that hardly overlap.
        high = values.max(axis=0) / densities.axis.width
    band = Curve(points, high, "usual", "usual range", low)
    return [band, Curve(points, middle, "expected", "usual")] if middle.any() else [band]


def _together(densities: Collection, usual: list[Curve], worst: Indices) -> Chart:
    shown = worst[:_MOST_TOGETHER].tolist()
    label = "outliers" if len(shown) == len(worst) else f"the worst {len(shown)} outliers"
    curves = [
        Curve(*_curve(densities, row), "outlier", label if row == shown[0] else "") for row in shown
    ]
    return _chart("Densities", [*usual, *curves], densities)


def _score_chart(scores: Array, places: Places) -> Chart:
    order, ends = np.argsort(places.at, kind="stable"), np.array(places.limits)
    frame = Frame(places.limits, limits_of(np.r_[0, 1, scores.clip(max=_HIGHEST_SCORE)]))
    shapes = [
        Shape(frame.line(ends, np.ones(2)), "expected", "outliers lie above"),
        Shape(frame.line(places.at[order], scores[order]), "scores"),
    ]
    remark = f"Scores above {_HIGHEST_SCORE:g} are cut." if scores.max() > frame.y[1] else ""
    return Chart(
        "Scores", shapes, places.ticks, number_ticks(frame.y), remark, places.label, "score"
    )


def _overview(
    densities: Collection, places: Places, events: list[Event], charts: list[Chart]
) -> Overview:
    order = np.argsort(places.at, kind="stable")
    line = Frame(places.limits, limits_of(densities.medians)).line(
        places.at[order], densities.medians[order]
    )
    lane = Lane("", [Shape(line, "course")], events)
    caption = "The grey line is the median of each density."
    caption += " Taller marks have higher scores." * bool(events)
    return Overview(caption, [lane], places.ticks, charts)


def _settings(detector: Detector[Any] | ContextualOutlierDetector) -> dict[str, str]:
    given = detector.get_params(deep=False)
    found = {"Method": in_words(type(detector).__name__)}
    found |= {
        in_words(name).capitalize(): _setting(value)
        for name, value in given.items()
        if name != "progress"
    }
    if isinstance(detector, ContextualOutlierDetector):
        found["Useful context"] = ", ".join(map(str, detector.neighbors_)) or "none"
        found["Periods of cycles"] = (
            ", ".join(f"{period:.4g}" for period in detector.periods_) or "none"
        )
    return found


def _setting(value: object) -> str:
    """An estimator, which may be one of a list, is named in words before its own settings."""
    if value is None:
        return "the default"
    text = re.sub(r"\b([A-Z]\w+)\(", lambda found: f"{in_words(found[1])} (", str(value))
    return text.replace(" ()", "")
