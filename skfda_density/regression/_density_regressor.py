"""The recommended regressor: a density from other densities, numbers, categories and times."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._core import (
    FEWEST_DENSITIES,
    DensityLike,
    PredictorLike,
    Predictors,
    Support,
    check_number,
    check_weights,
    listing,
    pair_predictors,
    quoted,
    reprs,
    warn,
)
from .._numerics import LOCATION, SPREAD, Array, Indices, Mask, join_quantiles, usual_step
from ._additive import Relation
from ._band import PredictionBand
from ._features import Variable
from ._parts import BULK, LEVELS, parts_of
from ._table_regressor import TableRegressor

#: The positions of some predictors in the table.
Combination = tuple[int, ...]

# Predictors are used together if they share so many rows each, or half the fullest one's.
_ROWS_PER_PREDICTOR = 15
# The training range is that of the rows which keep this share of their weight.
_LEARNT_FROM = 0.01
# How far beyond the training range a value is still near, and is far, in shares of its length.
_NEAR, _FAR = 0.1, 0.5
# A spread that hardly varied in training is not far before it has doubled or halved.
_LEAST_SPREAD_RANGE = np.log(2) / _FAR
# A sensor can show another to be faulty if their locations had at least this correlation.
_LEAST_CORRELATION = 0.7


class DensityRegressor(TableRegressor):
    r"""Predict a density from other densities, numbers, categories and times.

    A quantile function is split into location, spread and shape, :math:`Q = \mu + \sigma Z`,
    with the mean and the deviation of its central 80%, which a long tail does not move.
    Each of :math:`\mu`, :math:`\log\sigma` and :math:`Z` is predicted as

    .. math:: \ell(x) + s\, u(t) + (1 - s)\, g(x).

    The line :math:`\ell` is a robust regression, with a ridge penalty that grows with the
    autocorrelation of its residuals. It extrapolates. The drift :math:`u` and the nonlinear term
    :math:`g` are kernel ridge regressions of those residuals, on the time and on the predictors.
    Leave-one-out errors set their penalties and the share :math:`s`. Both tend to 0 far from the
    training rows.

    The time is that of the first column of times, or of the predictors' names if these are dates.
    A row without one gets :math:`g`.

    A row that lacks some predictors gets a model of those that it has. Rows without times are
    taken to be in the order of time.

    Args:
        threshold: A training row is set aside if its location, spread or shape misses the
            prediction by more than so many robust standard deviations. Infinity keeps all.
        support: Bounds that no prediction crosses, such as ``(0, np.inf)``. With ``"auto"``, an
            end of the responses' domain is a bound if a quarter of them are high there.
        matrix: Whether a matrix of predictors holds ``"numbers"`` or ``"densities"``. With
            ``"auto"`` it holds numbers, unless its columns are labelled by the points of a grid.

    Attributes:
        outliers_: Whether each training row was set aside.
        weights_: The weight of each training row, ``sample_weight`` included. It falls as the
            row's residual nears the threshold, and is 0 beyond.
        sample_names_: The names of the training rows.
        support_: The lower and the upper bound in use.

    Examples:
        >>> from skfda_density.datasets import make_beta_pairs
        >>> G, F, y = make_beta_pairs(n_outliers=(0, 3), shift_share=1, random_state=0)
        >>> model = DensityRegressor().fit(G, F)
        >>> model.outliers_[y == -1]
        array([ True,  True,  True])
        >>> lower, upper = model.predict_band(G[:2])
        >>> bool((lower.data_matrix < upper.data_matrix).all())
        True

    References:
        Vovk (2015), "Cross-conformal predictors", for the band.
    """

    _levels = LEVELS

    def __init__(
        self,
        *,
        threshold: float = 5.0,
        support: tuple[float, float] | str = "auto",
        matrix: str = "auto",
    ) -> None:
        self.threshold = threshold
        self.support = support
        self.matrix = matrix

    def fit(self, X: PredictorLike, y: DensityLike, sample_weight: ArrayLike | None = None) -> Self:
        """Learn from rows that may include faults.

        Args:
            X: Densities, numbers, or a table or dict whose columns are densities, numbers,
                categories or times. NaN or None marks a missing value. Rows that have names
                are matched by them, to each other and to ``y``.
            y: A response density per row.
            sample_weight: Relative weights. Rows of weight 0 are left out altogether.

        Returns:
            The regressor itself.
        """
        threshold = check_number("threshold", self.threshold, 0, np.inf, ends="(]")
        table, responses = pair_predictors(X, y, matrix=self.matrix)
        weights = check_weights(table.aligned(sample_weight, "sample_weight"), len(table))
        self._support = Support.of(responses.take(weights > 0), self.support)
        self._columns = table.emptied()
        self._training = training = Training(
            table, parts_of(responses, self._support), weights, threshold
        )
        fullest = training.usable(np.arange(len(table.columns)))
        if sparse := [c.name for k, c in enumerate(table.columns) if k not in fullest]:
            warn(
                f"Too few training rows have all predictors, so {reprs(sparse)} will serve only "
                "where others are missing."
            )
        self.weights_, self.outliers_ = training.row_weights()
        sound = training.present & (self.weights_ > _LEARNT_FROM * weights)[:, None]
        trend = training.relation(fullest).trend
        self._ranges = TrainingRanges(training.variables, sound, trend=trend)
        self.sample_names_ = replace(responses, names=table.names).index
        self.support_ = self._support.low, self._support.high
        return self

    def predict_band(self, X: PredictorLike, coverage: float = 0.9) -> tuple[FDataGrid, FDataGrid]:
        """Predict a band that holds the response's whole quantile function, from 1% to 99%.

        Its width comes from errors on held-out training rows, those set aside included. The
        coverage holds for rows exchangeable with those. Farther from them, in time or in the
        predictors, the band widens as the errors of rolling-origin validation did.

        Args:
            X: Predictors, as for :meth:`predict`.
            coverage: The share of the responses that should lie within their band.

        Returns:
            The lower and the upper quantile functions, at each percent.
        """
        coverage = check_number("coverage", coverage, 0, 1, ends="()")
        table = self._collect(X)
        center, reach = np.empty((2, len(table), len(LEVELS[BULK])))
        for columns, rows, variables, parts in self._predictions(table):
            reach[rows] = self._training.band(columns).half_widths(variables, parts, coverage)
            center[rows] = join_quantiles(parts)[:, BULK]
        return self._band(center, reach, LEVELS[BULK], table)

    def _quantiles(self, table: Predictors) -> Array:
        curves = np.empty((len(table), len(LEVELS)))
        for _, rows, _, parts in self._predictions(table):
            curves[rows] = join_quantiles(parts)
        return self._support.snapped(self._support.fold(curves), LEVELS)

    def _predictions(
        self, table: Predictors
    ) -> Iterator[tuple[Combination, Indices, list[Variable], Array]]:
        every = list(map(Variable.of, table.columns, self._training.variables))
        clock = self._training.clock(table)
        for columns, rows in self._training.groups(self._ranges.usable(table, every)).items():
            variables = [*select(every, columns, rows), clock.take(rows)]
            parts = self._training.relation(columns).model.predict(variables)
            yield columns, rows, variables, parts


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
