"""The page of a detector of one collection."""

import re
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core import (
    Collection,
    collect,
    collect_own,
    counted,
    dates_in,
    format_labels,
    listing,
    noun_for,
)
from .._numerics import Array, Indices, Mask, usual_step
from ..monitoring import ContextualOutlierDetector
from ..outliers import Detector
from ._densities import Curve, density_chart, observed
from ._drawing import Frame, Range, along, limits_of, number_ticks, seconds, ticks_at, time_ticks
from ._page import MOST_LISTED, MOST_PICTURED, Chart, Event, Lane, Overview, Page, Shape, Tick
from ._words import in_words, number, percent, settings_of

#: Names may be long, so fewer of them fit along an axis than numbers do.
_NAMED_TICKS = 3
#: The band of the usual densities holds nine in ten at each point, around their median.
_USUAL = (5, 50, 95)
#: More outliers than this cannot be told apart in one picture.
_MOST_TOGETHER = 10
#: Higher scores are cut, so that the boundary at 1 stays clear of the axis.
_HIGHEST_SCORE = 10.0


class Places(NamedTuple):
    """The middle of each density's place, the width of one, and the axis that holds them all."""

    at: Array
    step: float
    limits: Range
    ticks: list[Tick]
    label: str


def _places_of(labels: list[str]) -> Places:
    """Place densities along the overview: by date or number if all are so named, else by row."""
    if (dates := dates_in(labels)) is not None:
        starts = seconds(dates)
        step = usual_step(starts)
        limits = float(starts.min()), float(starts.max()) + step
        return Places(starts + step / 2, step, limits, time_ticks(limits), "time")
    numbers = pd.to_numeric(pd.Series(labels, dtype=object), errors="coerce").to_numpy(float)
    are_numbers = bool(np.isfinite(numbers).all())
    at = numbers if are_numbers else np.arange(len(labels), dtype=float)
    step = usual_step(at, max(abs(at[0]), 1))
    limits = float(at.min()) - step / 2, float(at.max()) + step / 2
    if are_numbers:
        are_years = all(re.fullmatch(r"(1[6-9]|2[01])\d\d", label) for label in labels)
        return Places(at, step, limits, number_ticks(limits), "year" if are_years else "name")
    rows = np.unique(((np.arange(_NAMED_TICKS) + 0.5) * len(at) / _NAMED_TICKS).astype(int))
    # A label is cut at its end, so it leaves out the words that all names begin with.
    words = re.findall(r"[^\W_]*[\W_]", labels[0])
    common = max(s for s in accumulate(words, initial="") if all(x.startswith(s) for x in labels))
    short = [f"…{labels[k][len(common) :]}" if common else labels[k] for k in rows]
    return Places(at, step, limits, ticks_at(at[rows], short, limits), "name")


def collection_page(
    detector: Detector[Any] | ContextualOutlierDetector, X: Any, extras: dict[str, Any]
) -> Page:
    """All that the report says of densities. ``extras`` are a contextual detector's arguments."""
    table = detector.explain(X, **extras)
    densities, expected = collect_own(X, detector._axis), None
    method, many = in_words(type(detector).__name__), counted(len(table), "density", "densities")
    settings = {"Method": method} | settings_of(detector)
    if isinstance(detector, ContextualOutlierDetector):
        expected = collect(detector.expected(X, **extras))
        settings["Useful context"] = listing(list(map(str, detector.neighbors_))) or "none"
        settings["Periods of cycles"] = listing(list(map(number, detector.periods_))) or "none"
    flagged, scores = table["outlier"].to_numpy(bool), table["score"].to_numpy(float)
    names = [str(name) for name in table.index]
    labels = list(format_labels(pd.Index(pd.Series(extras.get("times", names)))))
    if all(name is None for name in densities.names):
        names = labels if "times" in extras else [f"row {name}" for name in names]
    places, usual = _places_of(labels), _usual(densities, ~flagged)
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
    reference = "the usual ones" if expected is None else "what was expected at the time"
    differing = f"{len(worst)} differ" if len(worst) > 1 else f"{len(worst) or 'none'} differs"
    return Page(
        title="Outlier report",
        subtitle=f"{many}, judged by the {method}",
        noun="outlier",
        figures=[
            (f"{len(table):,}", noun_for(len(table), "density", "densities")),
            (f"{len(worst):,}", noun_for(len(worst), "outlier")),
            (percent(float(flagged.mean())), "flagged"),
        ],
        summary=[f"Of {many}, {differing} enough from {reference} to be flagged."],
        overview=_overview(densities, scores, places, events, _together(densities, usual, worst)),
        events=events,
        n_found=len(worst),
        settings=settings,
        subject=places.label.capitalize(),
    )


def _curve(densities: Collection, row: int) -> tuple[Array, Array]:
    return densities.axis.points, densities.values(np.array([row]))[0] / densities.axis.width


def _chart(caption: str, curves: list[Curve], densities: Collection) -> Chart:
    axis = densities.axis
    unit = axis.quantity or "value"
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


def _overview(
    densities: Collection, scores: Array, places: Places, events: list[Event], together: Chart
) -> Overview:
    """A lane with the medians and the outliers' marks, over the charts of scores and densities."""
    order, ends = np.argsort(places.at, kind="stable"), np.array(places.limits)
    at, medians = places.at[order], densities.medians[order]
    course = Shape(Frame(places.limits, limits_of(medians)).line(at, medians), "course")
    frame = Frame(places.limits, limits_of(np.r_[0, 1, scores.clip(max=_HIGHEST_SCORE)]))
    shapes = [
        Shape(frame.line(ends, np.ones(2)), "expected", "outliers lie above"),
        Shape(frame.line(at, scores[order]), "scores"),
    ]
    cut = f"Scores above {_HIGHEST_SCORE:g} are cut." if scores.max() > frame.y[1] else ""
    chart = Chart("Scores", shapes, places.ticks, number_ticks(frame.y), cut, places.label, "score")
    caption = "The grey line is the median of each density."
    caption += " Taller marks have higher scores." * bool(events)
    return Overview(caption, [Lane("", [course], events)], places.ticks, [chart, together])
