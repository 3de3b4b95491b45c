"""The summary of a global Fréchet regression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from skfda import FDataGrid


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
