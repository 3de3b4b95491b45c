"""Fréchet regression of densities on numbers, in the Wasserstein distance."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import cdist
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from .._core import (
    DensityLike,
    PredictorLike,
    Predictors,
    Support,
    as_tuple,
    check_count,
    check_positive,
    check_weights,
    level_axis,
    pair_predictors,
    quoted,
    reprs,
    warn,
)
from .._numerics import Array, Mask, local_linear_weights, row_blocks
from ._dependence import RowDependence, group_codes, times_of
from ._least_squares import ConfidenceBands, FTests, Study
from ._projections import basis_of, independent_columns
from ._responses import Responses
from ._table_regressor import TableRegressor

# The bandwidths that "cv" tries, in standard deviations of each predictor.
_TRIED_BANDWIDTHS = np.geomspace(4, 0.03, 22)
# It predicts at most so many rows, evenly spread.
_MOST_VALIDATED = 500
# So many distinct training rows stand for all, in the calibration of a band and as the centres of
# the kernels whose span gives the local model's residuals.
_MOST_PROBES, _MOST_CENTERS = 32, 300
# The local model's bands are computed so many at a time.
_BLOCK = 64
# That span keeps what the kernel damps by less than this factor.
_LEAST_GAIN = 0.1
# The parabola of the local model's band takes this share of the bandwidth, for still less bias.
_PARABOLA_WIDTH = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class FrechetSummary:
    """What :meth:`FrechetRegressor.summary` returns. It prints as a table.

    Attributes:
        n_samples: The number of densities.
        dependence: In words, which rows were taken to be independent.
        r_squared: The share of the Wasserstein variance that the fitted densities explain.
        tests: A row for all predictors together, and one for each given the others: the
            ``sum_of_squares`` explained, in squared Wasserstein distances; the statistic ``F``;
            its degrees of freedom ``df``; and the ``p_value``, which is NaN for an effect that
            single groups carry. ``p_level``, ``p_spread``, ``p_shape`` and ``driver`` are as in
            :func:`association_test`.
        coefficients: Functions on the levels that the readings support. The first is the fitted
            quantile function at the predictors' means. The others are its change for a unit of a
            number, for a day of a time, or from a predictor's first category to another.
        standard_errors: Those of the coefficients, at each level.
        lower: The lower edge of each coefficient's simultaneous confidence band.
        upper: The upper edge.
    """

    n_samples: int
    dependence: str
    r_squared: float
    tests: pd.DataFrame
    coefficients: FDataGrid
    standard_errors: FDataGrid
    lower: FDataGrid
    upper: FDataGrid

    def __repr__(self) -> str:
        levels = np.clip([0.1, 0.5, 0.9], *self.coefficients.domain_range[0])
        values, names = self.coefficients(levels)[..., 0], self.coefficients.sample_names
        coefficients = pd.DataFrame(values, list(names), [f"{100 * p:g}%" for p in levels])
        tests, slopes = (
            table.to_string(float_format="{:.3g}".format)
            for table in (self.tests.fillna({"driver": ""}), coefficients)
        )
        return (
            f"Fréchet regression of {self.n_samples} densities {self.dependence}, "
            f"R² = {self.r_squared:.3f}\n\n"
            f"F tests, of each predictor given the others\n{tests}\n\n"
            f"Coefficients at three quantiles of {self.coefficients.coordinate_names[0] or 'x'}\n"
            f"{slopes}"
        )


class FrechetRegressor(TableRegressor):
    r"""Regress densities on numbers, as weighted means in the Wasserstein distance.

    The prediction at :math:`x` is the density :math:`\omega` that minimises

    .. math:: \sum_i s_i(x)\, d_W^2(Y_i, \omega).

    The global weights are those of least squares,
    :math:`s_i = 1 + (X_i - \bar X)^T \Sigma^{-1} (x - \bar X)`, and the local ones those of local
    linear regression with a Gaussian kernel. So the weighted mean of the quantile functions is
    taken, and then the nearest non-decreasing function within the support. R's package frechet
    has these as ``GloDenReg`` and ``LocDenReg``. Neither resists faults.

    Both have a :meth:`confidence_band`, and the global model has a :meth:`summary`.

    Args:
        bandwidth: None for the global model. For the local one, the kernel's standard deviation
            in the predictors' units (days for a time), one for all or one each; or ``"cv"`` to
            choose a multiple of their standard deviations by leaving out rows, or their groups.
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
        predictors", The Annals of Statistics 47(2). Petersen, Liu and Divani (2021),
        "Wasserstein F-tests and confidence bands for the Fréchet regression of density response
        curves", doi:10.1214/20-aos1971.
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

    def fit(
        self,
        X: PredictorLike,
        y: DensityLike,
        sample_weight: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Learn from complete rows.

        Args:
            X: A number per row, a matrix of numbers, or a table of numbers and times. The
                global model also takes categories.
            y: A response density per row.
            sample_weight: The weight of each row, such as a survey weight. Only their ratios
                matter: a weight of 2 is not two observations.
            groups: The subject or cluster of each row. Tests and bands then take the groups as
                independent, and allow any dependence within them.

        Returns:
            The regressor itself.
        """
        count = check_count("n_points", self.n_points, 3)
        table, responses = pair_predictors(X, y, matrix="numbers")
        weights = check_weights(table.aligned(sample_weight, "sample_weight"), len(table))
        codes, rows = group_codes(groups, table), np.flatnonzero(weights)
        if len(rows) < len(table):
            table, responses = table.take(rows), responses.take(rows)
        responses.require(3, type(self).__name__)
        self._weights = weights[rows] / weights[rows].mean()
        self._groups, self._times = None if codes is None else codes[rows], times_of(table)
        self._support, self._columns = Support.of(responses, self.support), table.emptied()
        self._levels = (np.arange(count) + 0.5) / count
        curves = self._support.quantiles(responses, self._levels)
        self._observed = Responses.of(responses, self._support)
        design = design_of(table, self, categories=self.bandwidth is None)
        self._center, self._scale = self._weights @ design / len(rows), design.std(axis=0)
        self._scale[np.ptp(design, axis=0) == 0] = np.inf
        self._design = design - self._center
        points, roots = self._design / self._scale, np.sqrt(self._weights)[:, None]
        self.bandwidth_: Array | None = None
        if self.bandwidth is None:
            self._mean = self._weights @ curves / len(rows)
            self._slopes = (np.linalg.pinv(roots * points, rcond=1e-10) * roots.T) @ curves
        else:
            self.bandwidth_, self._responses = self._choose_bandwidth(points, curves), curves
        self.support_ = self._support.low, self._support.high
        return self

    def summary(self, coverage: float = 0.95) -> FrechetSummary:
        r"""Estimate and test the global model, :math:`Q_i(t) = b_0(t) + x_i^T b(t) + e_i(t)`.

        The tests are the Wasserstein F tests of Petersen, Liu and Divani (2021), on up to eight
        L-moments, whose means do not depend on the number of readings. A spread or shape that is
        noisier than the level counts less. Rows may differ in variance. Unlike R's WRI, covariances
        are corrected for leverage (HC2, or CR2 with ``groups``), and their own error is allowed
        for. Without ``groups``, rows that have times or that resemble their neighbours are a time
        series, whose autocorrelation is estimated.

        Args:
            coverage: The confidence level of the coefficients' bands.

        Returns:
            R², the tests, and the coefficient functions with their bands.
        """
        check_is_fitted(self)
        if self.bandwidth_ is not None:
            raise ValueError("summary needs the global model. Fit with bandwidth=None.")
        kept, observed = self._estimable(), self._observed
        study = self._study(self._design[:, kept], "summary")
        owners, terms = (np.array(each, dtype=object)[kept] for each in _terms(self._columns))
        tested = {"(all)": np.ones(len(terms), dtype=bool)}
        tested |= {owner: owners == owner for owner in owners}
        test = FTests(study, observed.curves, observed.moments)
        tests = pd.DataFrame([test(np.append(False, x)) for x in tested.values()], list(tested))

        sums = study.coefficient_weights()
        plain = sums.T @ observed.curves
        residual, total = (
            self._weights @ np.square(observed.curves - each).sum(axis=1)
            for each in (self._projected(study.design @ plain), plain[0])
        )
        r_squared = 1 - residual / total if tests["F"].iloc[0] else 0.0

        levels, curves = observed.unbiased_curves()
        errors, reach = ConfidenceBands(study, curves, coverage).apart(sums)
        axis, center = self._support.axis, sums.T @ curves
        functions = (
            level_axis(levels, axis).curves(values, ("(mean)", *terms), axis.argument_name)
            for values in (center, errors, center - reach, center + reach)
        )
        words = study.dependence.words
        return FrechetSummary(len(curves), words, float(r_squared), tests, *functions)

    def confidence_band(
        self, X: PredictorLike, coverage: float = 0.95
    ) -> tuple[FDataGrid, FDataGrid]:
        """Bound the mean quantile function at each row of predictors, at all levels at once.

        This is the Wasserstein-infinity band of Petersen, Liu and Divani (2021), with the errors
        of :meth:`summary`. Single responses scatter far more widely. The local model's band is
        that of a local parabola, which is free of the line's bias where the relation bends.

        Args:
            X: Predictors, as for :meth:`predict`.
            coverage: The confidence level.

        Returns:
            The lower and the upper quantile functions. They run from 0.5% to 99.5%, or as far as
            the readings support: from 5.5% to 94.5% for 50 readings a density.
        """
        table, local = self._collect(X), self.bandwidth_ is not None
        # Training rows go along, to show how the critical value grows with the error's roughness.
        probes = _thinned(self._design, _MOST_PROBES)
        gaps = np.vstack([probes, design_of(table, self, categories=not local) - self._center])
        if local:
            study = self._study(self._kernel_span(), "confidence_band")
            blocks = np.split(gaps, range(_BLOCK, len(gaps), _BLOCK))
            pieces = ((self._local(x, quadratic=True).T, np.eye(len(x))) for x in blocks)
        else:
            kept = self._estimable()
            study = self._study(self._design[:, kept], "confidence_band")
            contrasts = np.column_stack([np.ones(len(gaps)), gaps[:, kept]])
            pieces = (each for each in [(study.coefficient_weights(), contrasts)])
        levels, curves = self._observed.unbiased_curves()
        fitted, reach = ConfidenceBands(study, curves, coverage).around(pieces, len(probes))
        return self._band(self._projected(fitted), reach, levels, table)

    def _estimable(self) -> Mask:
        """Which columns of the global model's design get a coefficient."""
        # The first category is the reference.
        terms = np.array(_terms(self._columns)[1], dtype=object)
        wanted = pd.notna(terms)
        kept = independent_columns(self._design * (wanted & np.isfinite(self._scale)))
        if (wanted & ~kept).any():
            warn(
                f"Left out the terms {reprs(terms[wanted & ~kept])}, which are constant or "
                "linear combinations of those before them."
            )
        return kept

    def _kernel_span(self) -> Array:
        """Columns whose least-squares fit is about as flexible as the local model."""
        points = self._design / self.bandwidth_
        kernels = np.exp(-cdist(points, _thinned(points, _MOST_CENTERS), "sqeuclidean") / 2)
        vectors, gains, _ = np.linalg.svd(kernels, full_matrices=False)
        columns = np.hstack([points, vectors[:, gains > _LEAST_GAIN * gains[0]]])
        return basis_of(columns, basis_of(np.ones((len(points), 1))))

    def _study(self, columns: Array, purpose: str) -> Study:
        design = np.column_stack([np.ones(len(columns)), columns])
        if len(design) <= design.shape[1]:
            raise ValueError(
                f"The predictors fit any {len(design)} densities exactly, so {purpose} cannot "
                "estimate the errors. Use fewer predictors or categories, or a wider bandwidth."
            )
        moments = self._observed.moments
        dependence = RowDependence.of(self._groups, self._times, basis_of(design), moments)
        return Study(design, self._weights, dependence)

    def _local(self, gaps: Array, *, quadratic: bool = False) -> Array:
        """The weight of each training row in the local fit at these centred predictors."""
        widths = self.bandwidth_ * np.array(_PARABOLA_WIDTH if quadratic else 1)
        points, places = self._design / widths, gaps / widths
        return local_linear_weights(points, places, self._weights, quadratic=quadratic)

    def _choose_bandwidth(self, points: Array, curves: Array) -> Array:
        if isinstance(self.bandwidth, str) and self.bandwidth == "cv":
            rows = np.argsort(points[:, 0])[:: -(-len(points) // _MOST_VALIDATED)]
            units = np.arange(len(points)) if self._groups is None else self._groups
            # A single group leaves nothing to predict it from, so its rows are left out singly.
            units = units if np.ptp(units) else np.arange(len(points))
            others = self._weights * (units != units[rows, None])
            fits = (
                local_linear_weights(points / h, points[rows] / h, others) @ curves
                for h in _TRIED_BANDWIDTHS
            )
            errors = [self._weights[rows] @ np.square(fit - curves[rows]).sum(1) for fit in fits]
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
        gaps = design_of(table, self, categories=self.bandwidth_ is None) - self._center
        if self.bandwidth_ is None:
            means = self._mean + (gaps / self._scale) @ self._slopes
        else:
            blocks = row_blocks(len(gaps), self._design.size)
            means = np.vstack([self._local(gaps[rows]) @ self._responses for rows in blocks])
        return self._projected(means)

    def _projected(self, curves: Array) -> Array:
        """The nearest non-decreasing functions within the support."""
        rising = np.array([isotonic_regression(row).x for row in curves])
        bounded: Array = np.clip(rising, *self.support_)
        return bounded


def _terms(table: Predictors) -> tuple[list[str], list[str | None]]:
    """For each column of the design, its predictor and its name; None for a first category."""
    owners: list[str] = []
    terms: list[str | None] = []
    for column in table.columns:
        others = [f"{column.name}[{category}]" for category in column.categories[1:]]
        terms += [None, *others] if column.kind == "categories" else [str(column.name)]
        owners += [str(column.name)] * (1 + len(others))
    return owners, terms


def _thinned(rows: Array, most: int) -> Array:
    """At most so many distinct rows, evenly spread, whatever their order."""
    distinct = np.unique(rows, axis=0)
    kept: Array = distinct[np.linspace(0, len(distinct) - 1, min(most, len(distinct))).astype(int)]
    return kept


def design_of(table: Predictors, owner: object, *, categories: bool = True) -> Array:
    """A column for each number, time and category. Errors name the estimator ``owner``."""
    blocks = []
    for column in table.columns:
        if column.kind == "densities" or (column.kind == "categories" and not categories):
            raise ValueError(
                f"Predictor {column.name!r} holds {column.kind}, which "
                f"{'' if categories else 'the local '}{type(owner).__name__} does not take. "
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
