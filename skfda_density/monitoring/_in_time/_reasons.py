"""Reasons that name their context, and descriptions of changes."""

from itertools import compress

import numpy as np

from ..._core import CALENDAR, Axis, Names, spoken
from ..._numerics import Array
from ...outliers import Trait, join_clauses
from .. import _constants as const
from ._changes import Change
from ._history import History, TraitResiduals
from ._traits import LEVEL


def describe_change(change: Change, history: History) -> str:
    """What changed, by how much, and against which sources."""
    axis, sizes, traits = history.meter.axis, change.sizes, history.meter.traits
    names = spoken(list(compress(history.sources, history.useful[sizes != 0].any(axis=0))))
    against = f", against {names}" if names else ""
    if change.is_drift:
        way = "up" if sizes[LEVEL] > 0 else "down"
        return f"drifts {way} by {axis.format_length(abs(sizes[LEVEL]))} per window{against}"
    clipped = history.meter.clipped & (np.abs(sizes) > const.MOST_BEYOND)
    when, clauses = "before" if change.row else "afterwards", []
    for k in np.flatnonzero(clipped)[:1] if clipped.any() else np.flatnonzero(sizes):
        if (figure := traits[k].figure) is None:
            clauses.append(f"{_contrast(traits[k], axis, sizes[k], 0)} {when}")
        elif traits[k].name == "rounding":
            clauses.append(f"{'more' if sizes[k] > 0 else 'less'} rounding")
        else:
            clauses.append(figure.template.format("more" if sizes[k] > 0 else "fewer"))
    return join_clauses(clauses, separator=", ") + ("" if clipped.any() else against)


def describe_outlier(
    own: TraitResiduals,
    time: float,
    medians: Array,
    threshold: float,
    history: History,
    names: Names,
) -> str:
    """Why one density is an outlier. ``medians`` holds its own and the expected one."""
    exceeding = [k for k in np.argsort(-own.evidence) if own.evidence[k] > threshold]
    clipped = history.meter.clipped & (own.values > const.MOST_BEYOND)
    named = [k for k in exceeding if clipped[k]] or exceeding[:2]
    clauses = [_clause(own, k, medians, history) for k in named]
    times = np.r_[history.clock.times, np.inf]
    for kind, change, stop in history.episodes:
        if kind == "regime" and time == times[change.row]:
            return f"a new regime starts: {describe_change(change, history)}"
        if kind == "lasting fault" and times[change.row] <= time < times[stop]:
            name = names[change.row] or f"row {change.row}"
            clauses.append(f"part of a departure since {name}")
    return join_clauses(clauses)


def _clause(own: TraitResiduals, k: int, medians: Array, history: History) -> str:
    axis, value, expected = history.meter.axis, own.values[k], own.expected[k]
    if used := spoken(sorted(compress(history.sources, own.used[k]))):
        context = f"{used} {'imply' if ' and ' in used else 'implies'}"
    else:
        calendar = CALENDAR if history.clock.kind == "dates" else {}
        cycles = dict.fromkeys(calendar.get(period, "phase") for period in history.periods[k])
        context = f"expected for its {spoken(list(cycles)) or 'time'}"
    if k != LEVEL:
        return f"{_contrast(history.meter.traits[k], axis, value, expected)} {context}"
    # The median is named if it has moved at least half as far as the mean.
    agrees = (medians[0] - medians[1]) / (value - expected) > 0.5
    name, (value, expected) = ("median", medians) if agrees else ("mean", (value, expected))
    figures = f"({axis.format(value)}, not {axis.format(expected)})"
    return f"{_shift(name, axis, value - expected)} {context} {figures}"


def _contrast(trait: Trait, axis: Axis, value: float, expected: float) -> str:
    """A phrase that ends in a comparison, such as "mean 4.8 higher than"."""
    if trait.figure is not None:
        own, usual = (trait.figure.write(axis, max(trait.stated(x), 0)) for x in (value, expected))
        return f"{trait.figure.template.format(own)}, not {usual} as"
    if trait.name == "level":
        return _shift("mean", axis, value - expected)
    if trait.name in ("spread", "roughness"):
        noun, word = ("spread", "wide") if trait.name == "spread" else ("readings", "noisy")
        return f"{noun} {float(f'{np.exp(value - expected):.2g}'):g} times as {word} as"
    return f"{trait.words[int(value > expected)]} than"


def _shift(name: str, axis: Axis, gap: float) -> str:
    name = "geometric mean" if name == "mean" and axis.meaning.log else name
    side = ("lower", "higher") if axis.meaning.turn is None else ("further back", "further on")
    return f"{name} {axis.format_length(abs(gap))} {side[int(gap > 0)]} than"
