"""The training rows: a relation for each combination of predictors, and the ranges they span."""

import itertools

import numpy as np

from .._core import FEWEST_DENSITIES, Predictors, listing, quoted, warn
from .._numerics import LOCATION, SPREAD, Array, Indices, Mask, usual_step
from ._additive import Relation
from ._band import PredictionBand
from ._features import Variable

#: The positions of some predictors in the table.
Combination = tuple[int, ...]

# Predictors are used together if they share so many rows each, or half the fullest one's.
_ROWS_PER_PREDICTOR = 15
# How far beyond the training range a value is still near, and is far, in shares of its length.
_NEAR, _FAR = 0.1, 0.5
# A spread that hardly varied in training is not far before it has doubled or halved.
_LEAST_SPREAD_RANGE = np.log(2) / _FAR
# A sensor can show another to be faulty if their locations had at least this correlation.
_LEAST_CORRELATION = 0.7


class Training:
    """Fits a combination when it is first needed, on the rows that have all of it.

    Attributes:
        variables: The predictors.
        present: Which values are there, in rows that have weight.
    """

    def __init__(self, table: Predictors, parts: Array, weights: Array, threshold: float) -> None:
        self.present = table.present & (weights > 0)[:, None]
        for column, count in zip(table.columns, self.present.sum(axis=0), strict=True):
            if count < FEWEST_DENSITIES:
                raise ValueError(
                    f"A regression needs at least {FEWEST_DENSITIES} rows with a value of "
                    f"predictor {column.name!r}; got {count}."
                )
        self.variables = [Variable.of(column) for column in table.columns]
        self._parts, self._weights, self._threshold = parts, weights, threshold
        dates, own = table.dates(), table.own_dates()
        self._step = usual_step(own[~np.isnan(own)])
        self._clock = self.clock(table)
        # Among rows of one date, the order must not depend on how they were given.
        keys = (np.arange(len(parts)),) if dates is None else (parts[:, 0], dates)
        order = np.lexsort(keys)
        self._order = order[weights[order] > 0]
        self._relations: dict[Combination, Relation] = {}
        self._bands: dict[Combination, PredictionBand] = {}

    def clock(self, table: Predictors) -> Variable:
        """The time of each row of a table, in the training rows' typical steps."""
        return Variable("clock", table.own_dates()[:, None] / self._step)

    def groups(self, present: Mask) -> dict[Combination, Indices]:
        """The rows of a table, by the combination that predicts them."""
        patterns, which = np.unique(present, axis=0, return_inverse=True)
        usable = [self.usable(np.flatnonzero(pattern)) for pattern in patterns]
        return {
            columns: np.flatnonzero(np.array([each == columns for each in usable])[which.ravel()])
            for columns in dict.fromkeys(usable)
        }

    def usable(self, columns: Indices) -> Combination:
        """Leave out the sparsest predictors until the rest share enough training rows."""
        counts = self.present.sum(axis=0)
        kept = sorted(map(int, columns), key=lambda column: -counts[column])
        while len(kept) > 1 and len(self.rows(tuple(kept))) < max(
            min(_ROWS_PER_PREDICTOR * len(kept), counts[kept[0]] / 2), FEWEST_DENSITIES
        ):
            kept.pop()
        return tuple(sorted(kept))

    def rows(self, columns: Combination) -> Indices:
        """The training rows that have these predictors, in the order of time."""
        rows: Indices = self._order[self.present[self._order][:, list(columns)].all(axis=1)]
        return rows

    def relation(self, columns: Combination) -> Relation:
        """The relation of the responses to these predictors."""
        if columns not in self._relations:
            rows = self.rows(columns)
            weights = self._weights[rows] / self._weights[rows].mean()
            variables = [*select(self.variables, columns, rows), self._clock.take(rows)]
            given = Relation(variables, self._parts[rows], weights).with_trend_if_useful()
            self._relations[columns] = given.screened(self._threshold)
        return self._relations[columns]

    def band(self, columns: Combination) -> PredictionBand:
        """The calibration of that relation."""
        if columns not in self._bands:
            self._bands[columns] = PredictionBand(self.relation(columns))
        return self._bands[columns]

    def row_weights(self) -> tuple[Array, Mask]:
        """Each row's weight, and whether it was set aside, given all the predictors that it has."""
        weights = np.zeros(len(self._parts))
        for columns, own in self.groups(self.present[self._order]).items():
            relation, rows = self.relation(columns), self.rows(columns)
            judged = np.isin(rows, self._order[own])
            weights[rows[judged]] = relation.weights[judged] * self._weights[rows].mean()
        return weights, (weights == 0) & (self._weights > 0)


def select(variables: list[Variable], columns: Combination, rows: Indices) -> list[Variable]:
    """Some rows of some predictors. Without any, a constant, which predicts the typical density."""
    chosen = [variables[column].take(rows) for column in columns]
    return chosen or [Variable("numbers", np.zeros((len(rows), 1)))]


class TrainingRanges:
    """The range of each number, and of each density's location and spread, in sound rows.

    A time has a range only if the model follows a ``trend``.
    """

    def __init__(self, variables: list[Variable], sound: Mask, *, trend: bool) -> None:
        self._ranges: dict[int, tuple[Array, Array, Array]] = {}
        ranged = ("densities", "numbers", "times") if trend else ("densities", "numbers")
        for k, variable in enumerate(variables):
            values = variable.values[sound[:, k], : SPREAD + 1]
            if len(values) and variable.kind in ranged:
                low, high = values.min(axis=0), values.max(axis=0)
                least = 1e-9 * np.abs(high) + 1e-300
                if variable.kind == "densities":
                    least = np.array([np.exp(np.median(values[:, SPREAD])), _LEAST_SPREAD_RANGE])
                self._ranges[k] = low, high, np.maximum(high - low, least)
        self._correlated = np.zeros((len(variables), len(variables)), dtype=bool)
        sensors = [k for k in self._ranges if variables[k].kind == "densities"]
        for a, b in itertools.permutations(sensors, 2):
            both = sound[:, a] & sound[:, b]
            pair = np.array([variables[k].values[both, LOCATION] for k in (a, b)])
            if both.sum() > 2 and np.ptp(pair, axis=1).all():
                self._correlated[a, b] = abs(np.corrcoef(pair)[0, 1]) > _LEAST_CORRELATION

    def usable(self, table: Predictors, variables: list[Variable]) -> Mask:
        """Which values to use, with warnings of those that are ignored, far out or missing.

        A density that lies far out is taken for a fault if a sensor that usually moves with it
        is near its own range. Otherwise the model extrapolates.
        """
        present, beyond = table.present, np.zeros(table.present.shape)
        for k, (low, high, length) in self._ranges.items():
            values = variables[k].values[present[:, k], : SPREAD + 1]
            gaps = np.minimum(np.maximum(low - values, values - high), 1e6 * length)
            beyond[present[:, k], k] = (gaps / length).max(axis=1)
        far = beyond > _FAR
        faulty = far & ((present & (beyond <= _NEAR)) @ self._correlated)
        for k, column in enumerate(table.columns):
            start = f"Predictor {column.name!r} lies far outside its training range"
            if faulty[:, k].any():
                warn(
                    f"{start}, unlike the sensors that it moves with, and was ignored as a fault "
                    f"for the predictions {_named(table, faulty[:, k])}."
                )
            if (rows := far[:, k] & ~faulty[:, k]).any():
                warn(
                    f"{start}, so the predictions {_named(table, rows)} are extrapolations, and "
                    "their bands may be too narrow."
                )
        if (empty := present.sum(axis=1) == 0).any():
            warn(
                f"Every predictor is missing for the predictions {_named(table, empty)}, which "
                "are just the typical response."
            )
        usable: Mask = present & ~faulty
        return usable


def _named(table: Predictors, rows: Mask) -> str:
    return listing([quoted(table.names, row) for row in np.flatnonzero(rows)], 5)
