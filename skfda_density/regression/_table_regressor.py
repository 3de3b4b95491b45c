"""What the regressors on tables of predictors share: from quantiles to densities and errors."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from .._core import (
    Collection,
    DensityLike,
    PredictorLike,
    Predictors,
    Regressor,
    Support,
    check_choice,
    check_weights,
    collect,
    collect_predictors,
    level_axis,
    pair_predictors,
    require_same_scale,
)
from .._numerics import Array, interpolate
from ._band import band_edges

# The Wasserstein error is the mean gap between quantiles at these levels.
_ERROR_LEVELS = (np.arange(200) + 0.5) / 200


class TableRegressor(Regressor, ABC):
    """A regressor that predicts quantile functions from a table of predictors."""

    _columns: Predictors
    _support: Support
    _levels: Array

    def predict(self, X: PredictorLike) -> FDataGrid:
        """Predict densities.

        Args:
            X: Predictors, with the columns that ``fit`` had. Others are ignored.

        Returns:
            A density per row, named after it, in the responses' units and on their grid. The
            grid is extended if a prediction reaches beyond it.
        """
        return self._densities(self._collect(X))

    def predict_quantiles(self, X: PredictorLike) -> FDataGrid:
        """Predict quantile functions.

        Args:
            X: Predictors, as for :meth:`predict`.

        Returns:
            The quantile function of each prediction, at levels between 0 and 1.
        """
        table = self._collect(X)
        return self._curves(self._quantiles(table), self._levels, table)

    def errors(self, X: PredictorLike, y: DensityLike, metric: str = "L1") -> Array:
        """Measure how far each prediction lies from its response.

        Args:
            X: Predictors, as for :meth:`predict`.
            y: The observed responses, on any grid.
            metric: ``"L1"`` is the integrated absolute error, from 0 to 2 in any units.
                ``"wasserstein"`` is the mean gap between quantiles, in the units of the grid
                (log10 with ``scale="log"``). It tells near from far where densities do not overlap.

        Returns:
            An error per response.
        """
        check_choice("metric", metric, ("L1", "wasserstein"))
        if metric == "L1":
            observed, predicted = self._compare(X, y)
            gaps: Array = np.abs(observed.values() - predicted.values())
            return gaps @ observed.axis.weights
        table, observed = self._pair(X, y)
        curves = interpolate(self._quantiles(table), self._levels, _ERROR_LEVELS)
        errors: Array = np.abs(self._support.quantiles(observed, _ERROR_LEVELS) - curves).mean(1)
        return errors

    def score(
        self, X: PredictorLike, y: DensityLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Score the predictions, so that higher is better.

        Args:
            X: Predictors, as for :meth:`predict`.
            y: The observed responses.
            sample_weight: The weight of each row in the mean.

        Returns:
            Minus the mean integrated absolute error.
        """
        weights = self._pair(X, y)[0].aligned(sample_weight, "sample_weight")
        errors = self.errors(X, y)
        return -float(np.average(errors, weights=check_weights(weights, len(errors))))

    def _pair(self, X: PredictorLike, y: DensityLike) -> tuple[Predictors, Collection]:
        check_is_fitted(self)
        table, observed = pair_predictors(X, y, self._columns, self._support.axis)
        require_same_scale(observed.axis, self._support.axis)
        return table, observed

    def _compare(self, X: PredictorLike, y: DensityLike) -> tuple[Collection, Collection]:
        """Responses and predictions, on a grid that holds both whole."""
        table, observed = self._pair(X, y)
        found = collect(self._densities(table))
        wider = observed.axis.widened(*found.axis.points[[0, -1]])
        axis = found.axis if found.axis.is_circle else wider
        return Collection.of(axis, observed.on(axis).values(), table.names), found.on(axis)

    def _collect(self, X: PredictorLike) -> Predictors:
        check_is_fitted(self)
        return collect_predictors(X, self._columns)

    def _densities(self, table: Predictors) -> FDataGrid:
        return self._support.densities(self._quantiles(table), self._levels, table.names)

    def _curves(self, values: Array, levels: Array, table: Predictors) -> FDataGrid:
        axis = self._support.axis
        return level_axis(levels, axis).curves(values, table.names, axis.argument_name)

    def _band(
        self, center: Array, half_widths: Array, levels: Array, table: Predictors
    ) -> tuple[FDataGrid, FDataGrid]:
        lower, upper = band_edges(center, half_widths, self._support)
        return self._curves(lower, levels, table), self._curves(upper, levels, table)

    @abstractmethod
    def _quantiles(self, table: Predictors) -> Array:
        """Non-decreasing quantiles at ``_levels``, in the responses' units."""
