"""The recommended regressor: a density from other densities, numbers, categories and times."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._core import (
    DensityLike,
    PredictorLike,
    Predictors,
    Support,
    check_number,
    check_weights,
    pair_predictors,
    reprs,
    warn,
)
from .._numerics import Array, Indices, join_quantiles
from ._features import Variable
from ._parts import BULK, LEVELS, parts_of
from ._table_regressor import TableRegressor
from ._training import Combination, Training, TrainingRanges, select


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
        sound = training.present & ~self.outliers_[:, None]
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
