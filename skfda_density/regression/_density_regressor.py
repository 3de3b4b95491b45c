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
from .._numerics import Array, Indices
from ._experience import Experience
from ._features import Variable
from ._parts import BULK, LEVELS, join, quantiles_of, split
from ._table_regressor import TableRegressor
from ._training import Combination, Training, select


class DensityRegressor(TableRegressor):
    r"""Predict a density from other densities, numbers, categories and times.

    A quantile function is split into location, spread and shape, :math:`Q = \mu + \sigma Z`.
    Each of :math:`\mu`, :math:`\log\sigma` and :math:`Z` is predicted as

    .. math:: \ell(x) + s(x)\, k_\text{near}(x) + (1 - s(x))\, k_\text{far}(x).

    The robust linear map :math:`\ell` extrapolates. The two kernel ridge regressions on its
    residuals bend: the penalty of :math:`k_\text{near}` is chosen by leaving out single rows, and
    that of :math:`k_\text{far}` by predicting later rows from earlier ones; if that does not pay,
    :math:`k_\text{far}` is 0. The share :math:`s` falls from 1 among the training rows to 0 away
    from them.

    A row that lacks some predictors gets a model of those that it has. The order in time is that
    of a column of times, or of names that are dates, or else that of the rows.

    Args:
        threshold: A training row is set aside if its location, spread or shape misses the
            prediction by more than so many robust standard deviations. Infinity keeps all.
        support: Bounds that no prediction crosses, such as ``(0, np.inf)``. With ``"auto"``, an
            end of the responses' domain is a bound if a quarter of them press against it.

    Attributes:
        outliers_: Whether each training row was set aside.
        weights_: The weight of each training row, ``sample_weight`` included. It falls as the
            row's misfit nears the threshold, and is 0 beyond.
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
        self, *, threshold: float = 5.0, support: tuple[float, float] | str = "auto"
    ) -> None:
        self.threshold = threshold
        self.support = support

    def fit(self, X: PredictorLike, y: DensityLike, sample_weight: ArrayLike | None = None) -> Self:
        """Learn from rows that may include faults.

        Args:
            X: Densities, numbers, or a table or dict whose columns are densities, numbers,
                categories or times. NaN or None marks a missing value. The columns of a dict
                that differ in length are matched by name, to each other and to ``y``.
            y: A response density per row.
            sample_weight: Relative weights. Rows of weight 0 are left out altogether.

        Returns:
            The regressor itself.
        """
        threshold = self._threshold()
        table, responses = pair_predictors(X, y)
        weights = check_weights(sample_weight, len(table))
        self._support = Support.of(responses.take(weights > 0), self.support)
        self._columns = table.emptied()
        self._training = training = Training(
            table, split(quantiles_of(responses)), weights, threshold
        )
        fullest = training.usable(np.arange(len(table.columns)))
        if sparse := [c.name for k, c in enumerate(table.columns) if k not in fullest]:
            warn(
                f"Too few training rows have all predictors, so {reprs(sparse)} will serve only "
                "where others are missing."
            )
        self.weights_, self.outliers_ = training.verdicts()
        sound = training.present & ~self.outliers_[:, None]
        trend = training.relation(fullest).trend
        self._experience = Experience(training.variables, sound, trend=trend)
        self.sample_names_ = replace(responses, names=table.names).index
        self.support_ = self._support.low, self._support.high
        return self

    def predict_band(self, X: PredictorLike, coverage: float = 0.9) -> tuple[FDataGrid, FDataGrid]:
        """Predict a band that holds the response's whole quantile function, from 1% to 99%.

        Its width comes from errors on held-out training rows, those set aside included. The
        coverage holds for rows exchangeable with those. Unfamiliar predictors or dates get the
        width that whole stretches of time needed, which a drift can still exceed.

        Args:
            X: Predictors, as for :meth:`predict`.
            coverage: The share of the responses that should lie within their band.

        Returns:
            The lower and the upper quantile functions, at each percent.
        """
        coverage = check_number("coverage", coverage, 0, 1, ends="()")
        table = self._collect(X)
        dates, edges = table.dates(), np.empty((2, len(table), len(LEVELS[BULK])))
        for columns, rows, variables, parts in self._predictions(table):
            own = None if dates is None else dates[rows]
            reach = self._training.band(columns).half_widths(variables, parts, own, coverage)
            edges[:, rows] = join(parts)[:, BULK] + np.array([-reach, reach])
        # No quantile function falls, so these tighter edges hold the same ones.
        lower = np.maximum.accumulate(edges[0], axis=1)
        upper = np.minimum.accumulate(edges[1, :, ::-1], axis=1)[:, ::-1]
        bounded = np.clip([lower, upper], *self.support_)
        return (
            self._curves(bounded[0], LEVELS[BULK], table),
            self._curves(bounded[1], LEVELS[BULK], table),
        )

    def _threshold(self) -> float:
        return check_number("threshold", self.threshold, 0, np.inf, ends="(]")

    def _quantiles(self, table: Predictors) -> Array:
        curves = np.empty((len(table), len(LEVELS)))
        for _, rows, _, parts in self._predictions(table):
            curves[rows] = join(parts)
        return self._support.fold(curves)

    def _predictions(
        self, table: Predictors
    ) -> Iterator[tuple[Combination, Indices, list[Variable], Array]]:
        every = [Variable.of(column) for column in table.columns]
        for columns, rows in self._training.groups(self._experience.trusted(table, every)).items():
            variables = select(every, columns, rows)
            parts = self._training.relation(columns).model.predict(variables)
            yield columns, rows, variables, parts
