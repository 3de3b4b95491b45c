"""Fréchet regression of densities on numbers, in the Wasserstein distance."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from .._core import (
    DensityLike,
    PredictorLike,
    Predictors,
    Support,
    as_tuple,
    check_count,
    check_positive,
    pair_predictors,
    quoted,
)
from .._numerics import Array, local_linear_weights, quantiles, row_blocks
from ._table_regressor import TableRegressor

# The bandwidths that "cv" tries, in standard deviations of each predictor.
_TRIED_BANDWIDTHS = np.geomspace(4, 0.03, 22)
# It predicts at most so many rows, evenly spread.
_MOST_VALIDATED = 500


class FrechetRegressor(TableRegressor):
    r"""Regress densities on numbers, as weighted means in the Wasserstein distance.

    The prediction at :math:`x` is the density :math:`\omega` that minimises

    .. math:: \sum_i s_i(x)\, d_W^2(Y_i, \omega).

    The global weights are those of least squares,
    :math:`s_i = 1 + (X_i - \bar X)^T \Sigma^{-1} (x - \bar X)`, and the local ones those of local
    linear regression with a Gaussian kernel. So the weighted mean of the quantile functions is
    taken, and then the nearest non-decreasing function within the support. R's package frechet
    has these as ``GloDenReg`` and ``LocDenReg``. Neither resists faults.

    Args:
        bandwidth: None for the global model. For the local one, the kernel's standard deviation
            in the predictors' units (days for a time), one for all or one each; or ``"cv"`` to
            choose a multiple of their standard deviations by leaving out single rows.
        support: As in :class:`DensityRegressor`; R's ``lower`` and ``upper``.
        n_points: The number of levels of the quantile functions, at the middles of equal steps.

    Attributes:
        bandwidth_: The bandwidth of each predictor, or None.
        support_: The lower and the upper bound in use.

    Examples:
        >>> from scipy.stats import norm
        >>> from skfda_density.densities import as_densities
        >>> dose, grid = np.linspace(0, 2, 9), np.linspace(-6, 12, 400)
        >>> F = as_densities(norm.pdf(grid, 3 * dose[:, None]), grid)
        >>> FrechetRegressor().fit(dose, F).predict_quantiles([1.5])(0.5).round(2).item()
        4.5

    References:
        Petersen and Müller (2019), "Fréchet regression for random objects with Euclidean
        predictors", The Annals of Statistics 47(2).
    """

    def __init__(
        self,
        *,
        bandwidth: ArrayLike | str | None = None,
        support: tuple[float, float] | str = "auto",
        n_points: int = 1000,
    ) -> None:
        self.bandwidth = bandwidth
        self.support = support
        self.n_points = n_points

    def fit(self, X: PredictorLike, y: DensityLike) -> Self:
        """Learn from complete rows.

        Args:
            X: A number per row, a matrix, or a table of numbers and times. The global model
                also takes categories.
            y: A response density per row.

        Returns:
            The regressor itself.
        """
        count = check_count("n_points", self.n_points, 3)
        table, responses = pair_predictors(X, y)
        responses.require(3, type(self).__name__)
        self._support, self._columns = Support.of(responses, self.support), table.emptied()
        self._levels = (np.arange(count) + 0.5) / count
        curves = responses.axis.from_unit(responses.map(quantiles, self._levels))
        design = _design(table, local=self.bandwidth is not None)
        self._center, self._scale = design.mean(axis=0), design.std(axis=0)
        self._scale[np.ptp(design, axis=0) == 0] = np.inf
        points = (design - self._center) / self._scale
        self.bandwidth_: Array | None = None
        if self.bandwidth is None:
            self._mean = curves.mean(axis=0)
            self._slopes = np.linalg.lstsq(points, curves - self._mean, rcond=1e-10)[0]
        else:
            self.bandwidth_ = self._choose_bandwidth(points, curves)
            self._points, self._responses = (design - self._center) / self.bandwidth_, curves
        self.support_ = self._support.low, self._support.high
        return self

    def _choose_bandwidth(self, points: Array, curves: Array) -> Array:
        if isinstance(self.bandwidth, str) and self.bandwidth == "cv":
            rows = np.argsort(points[:, 0])[:: -(-len(points) // _MOST_VALIDATED)]
            errors = [
                np.square(
                    local_linear_weights(points / h, points[rows] / h, rows) @ curves - curves[rows]
                ).sum()
                for h in _TRIED_BANDWIDTHS
            ]
            chosen: Array = _TRIED_BANDWIDTHS[np.argmin(errors)] * self._scale
            return chosen
        given = [check_positive("bandwidth (if not 'cv')", h) for h in as_tuple(self.bandwidth)]
        if len(given) not in (1, points.shape[1]):
            raise ValueError(
                f"bandwidth must be one number, or one for each of the {points.shape[1]} "
                f"predictors; got {len(given)}."
            )
        return np.ones(points.shape[1]) * given

    def _quantiles(self, table: Predictors) -> Array:
        gaps = _design(table, local=self.bandwidth_ is not None) - self._center
        if self.bandwidth_ is None:
            means = self._mean + (gaps / self._scale) @ self._slopes
        else:
            places, blocks = gaps / self.bandwidth_, row_blocks(len(gaps), self._points.size)
            means = np.vstack(
                [local_linear_weights(self._points, places[b]) @ self._responses for b in blocks]
            )
        rising = np.array([isotonic_regression(row).x for row in means])
        bounded: Array = np.clip(rising, *self.support_)
        return bounded


def _design(table: Predictors, *, local: bool) -> Array:
    blocks = []
    for column in table.columns:
        if column.kind == "densities" or (local and column.kind == "categories"):
            raise ValueError(
                f"Predictor {column.name!r} holds {column.kind}, which the "
                f"{'local' if local else 'global'} FrechetRegressor does not take. "
                "Use DensityRegressor."
            )
        if not column.present.all():
            raise ValueError(
                f"Predictor {column.name!r} is missing for the density "
                f"{quoted(table.names, column.present.argmin())}. Drop such rows, or use "
                "DensityRegressor."
            )
        blocks.append(column.indicators() if column.kind == "categories" else column.values)
    return np.column_stack(blocks)
