"""Predictors of every kind become the numbers that the models work with."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core import Collection, Column, Support, cut_open, require_same_scale
from .._numerics import LOCATION, SHAPE, SPREAD, Array, Indices, Mask, harmonics, usual_step
from ._parts import leading_shapes, parts_of

# On river, air and flight series, one component of shape predicted worse, and three no better.
_SHAPE_COMPONENTS = 2
# In distances between rows, shape counts half as much as location or spread: it is the noisiest.
_SHAPE_WEIGHT = 0.5
# A feature that varies by less than the first is constant, up to how densities are drawn on a
# grid. One that varies by less than the second is not magnified further.
_GRID_ERROR, _LEAST_SCALE = 0.002, 0.01
# With fewer rows for each term, a robust line passes through some and takes the rest for faults.
_ROWS_PER_TERM = 6
# The day, the week and the year, in days, and how many of each the times must span to show it.
_CYCLES = {1.0: 2.0, 7.0: 3.0, 365.2425: 0.95}
_HARMONICS = (1, 2, 3)

#: The columns that one predictor adds to each field of the features.
Blocks = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Variable:
    """A predictor as a matrix: the parts of densities, indicators of categories, or one column.

    Times keep the typical ``step`` of their whole column, whichever rows are selected. The kind
    ``"clock"`` is no predictor, but each row's time in such steps, or NaN, for the drift.
    Densities keep their ``support``, which lays directions out on a line. Those that go all round
    have the kind ``"directions"``, and are the means of sines and cosines.
    """

    kind: str
    values: Array
    step: float = 1.0
    support: Support | None = None

    @classmethod
    def of(cls, column: Column, fitted: "Variable | None" = None) -> "Variable":
        """A column as a matrix, in the manner of a ``fitted`` one. Missing rows mean nothing."""
        values = column.values[:, None]
        if (densities := column.densities) is not None:
            if fitted and not column.present.any():
                return replace(
                    fitted, values=np.full((len(values), fitted.values.shape[1]), np.nan)
                )
            kind, support = (fitted.kind, fitted.support) if fitted else _layout(densities)
            assert support is not None
            found = (parts_of if kind == "densities" else _moments)(densities, support)
            rows = np.nan_to_num(values[:, 0]).astype(int)
            return cls(kind, np.where(np.isnan(values), np.nan, found[rows]), support=support)
        if column.kind == "categories":
            values = column.indicators()
        elif column.kind == "times":
            return cls(column.kind, values, usual_step(values[column.present]))
        return cls(column.kind, values)

    def take(self, rows: Indices | Mask) -> "Variable":
        """Select rows."""
        return replace(self, values=self.values[rows])


class Features(NamedTuple):
    """Standardised columns, by their use.

    Attributes:
        location: The main terms of the line for the response's location.
        spread: The main terms of the line for its log spread.
        location_extra: Further terms for the location, which are penalised more.
        spread_extra: Further terms for the spread, held within the training range.
        shapes: The centred shapes of the densities, side by side.
        points: The coordinates in which rows are near or far.
        clock: The time of each row, for the drift.
    """

    location: Array
    spread: Array
    location_extra: Array
    spread_extra: Array
    shapes: Array
    points: Array
    clock: Array

    @property
    def scarcity(self) -> float:
        """1, or the factor by which there are too few rows to trust a line's residuals."""
        terms = 1 + self.location.shape[1] + self.location_extra.shape[1]
        return max(_ROWS_PER_TERM * terms / len(self.location), 1)


class Encoder:
    """Learns the scales of some variables. With ``trend``, a line in time goes on beyond them.

    Attributes:
        owners: For each coordinate of the features' ``points``, the position of its variable.
    """

    def __init__(self, variables: list[Variable], *, trend: bool = False) -> None:
        self._readers = [_reader(variable, trend=trend) for variable in variables]
        each = self._raw(variables)
        raw = Features._make(map(np.hstack, zip(*each, strict=True)))
        self.owners = np.repeat(np.arange(len(each)), [own.points.shape[1] for own in each])
        self._centers = [block.mean(axis=0) for block in raw]
        self._scales = [_scale(block.std(axis=0)) for block in raw]
        self._range = raw.spread_extra.min(axis=0), raw.spread_extra.max(axis=0)

    def __call__(self, variables: list[Variable]) -> Features:
        """The features of any rows."""
        raw = Features._make(map(np.hstack, zip(*self._raw(variables), strict=True)))
        held = raw._replace(spread_extra=np.clip(raw.spread_extra, *self._range))
        each = zip(held, self._centers, self._scales, strict=True)
        standard = Features(*((block - center) / scale for block, center, scale in each))
        return standard._replace(shapes=raw.shapes, points=raw.points, clock=raw.clock)

    def _raw(self, variables: list[Variable]) -> list[Features]:
        none = dict.fromkeys(Features._fields, np.empty((len(variables[0].values), 0)))
        each = zip(self._readers, variables, strict=True)
        return [Features(**none | read(variable.values)) for read, variable in each]


class _Densities:
    def __init__(self, parts: Array) -> None:
        self._center = parts.mean(axis=0)
        # In typical widths and in logarithms, a resolution means the same for any sensor.
        self._units = np.array([np.exp(self._center[SPREAD]), 1])
        self._scales = _scale(parts[:, [LOCATION, SPREAD]].std(axis=0) / self._units)
        shapes = parts[:, SHAPE] - self._center[SHAPE]
        self._projection = leading_shapes(shapes, _SHAPE_COMPONENTS)
        self._shape_scale = _scale(np.linalg.norm((shapes @ self._projection).std(axis=0)))

    def __call__(self, parts: Array) -> Blocks:
        centered = parts - self._center
        location, spread = np.hsplit(centered[:, [LOCATION, SPREAD]] / self._units, 2)
        scores, width = centered[:, SHAPE] @ self._projection, np.exp(spread)
        places = np.hstack([location, spread]) / self._scales
        return {
            "location": location,
            "spread": spread,
            # Times the width, these are linear in the quantiles, so linear relations stay so.
            "location_extra": np.hstack([width, width * scores]),
            "spread_extra": np.hstack([location, scores]),
            "shapes": centered[:, SHAPE],
            "points": np.hstack([places, _SHAPE_WEIGHT * scores / self._shape_scale]),
        }


def _numbers(known: Array, values: Array) -> Blocks:
    """The standard scores of values, among the known ones."""
    varies = np.ptp(known) > 1e-11 * np.abs(known).max()
    return _everywhere((values - known.mean()) / (known.std() if varies else np.inf))


def _times(known: Array, step: float, trend: bool, days: Array) -> Blocks:
    """The waves of the cycles that the known days span; and with ``trend``, the time in steps."""
    cycles = [cycle for cycle, least in _CYCLES.items() if np.ptp(known) >= least * cycle]
    periods = np.divide.outer(cycles, _HARMONICS).ravel()
    periods = periods[periods > 2 * step]
    waves = harmonics(days, 1 / periods)
    return {
        "location": np.hstack([(days - known.mean()) / step, waves]) if trend else waves,
        "spread": waves,
        "points": waves[:, np.tile(np.isin(periods, cycles), 2)],
    }


def _layout(densities: Collection) -> tuple[str, Support]:
    """The kind of variable that suits these densities, and its support."""
    try:
        cut_open(densities, "A line")
        return "densities", Support.of(densities)
    except ValueError:
        return "directions", Support(densities.axis, -np.inf, np.inf)


def _moments(densities: Collection, support: Support) -> Array:
    """The means of the first two harmonics of each density on a circle."""
    require_same_scale(axis := densities.axis, support.axis)
    waves = harmonics(axis.points, np.array([1, 2]) / axis.width)
    return densities.values() @ (waves * axis.weights[:, None])


def _everywhere(values: Array) -> Blocks:
    return {"location": values, "spread": values, "points": values}


def _clock(values: Array) -> Blocks:
    return {"clock": values}


def _reader(variable: Variable, *, trend: bool) -> Callable[[Array], Blocks]:
    if variable.kind in ("categories", "directions"):
        return _everywhere
    if variable.kind == "clock":
        return _clock
    if variable.kind == "times":
        return partial(_times, variable.values, variable.step, trend)
    known = variable.values
    return _Densities(known) if variable.kind == "densities" else partial(_numbers, known)


def _scale(deviations: Any) -> Array:
    """What to divide by. Infinity zeroes a column that varies only by the grid's error."""
    return np.where(deviations > _GRID_ERROR, np.maximum(deviations, _LEAST_SCALE), np.inf)
