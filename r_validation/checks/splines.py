"""Splines in the Bayes space against robCompositions."""

from typing import cast

import numpy as np
from skfda import FDataBasis, FDataGrid
from skfda.misc.operators import LinearDifferentialOperator
from skfda.misc.regularization import L2Regularization
from skfda.preprocessing.smoothing import BasisSmoother

from skfda_density.densities import from_histograms
from skfda_density.transforms import BayesSplineTransformer, CLRTransformer, ZeroIntegralSplineBasis

from .._check import Check
from .._inputs import ALPHA, Array, Data, matrix
from ._snippets import WEIGHTS

_KNOTS = np.array([0, 0.1, 0.25, 0.35, 0.5, 0.7, 1])
_EDGES = np.array([0, 0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.45, 0.5, 0.6, 0.7, 0.85, 0.95, 1])
_PENALTY = 1e-5

# The second derivatives are straight between the knots, so Simpson's rule is exact for them.
_LIKELIHOOD = f"""{WEIGHTS}
x <- X$argvals
design <- function(x) robCompositions::ZBsplineBasis(x, knots, 4)$ZBsplineBasis
nodes <- sort(c(knots, knots[-1] - diff(knots) / 2))
simpson <- head(c(rbind(trapezoid(knots) / 3, c(diff(knots), 0) * 2 / 3)), -1)
B <- function(x, d) splines::splineDesign(c(0, 0, 0, knots, 1, 1, 1), x, 4, d)
bends <- B(nodes, 2) %*% qr.solve(B(x, 0), design(x))
P <- {_PENALTY} * crossprod(bends, simpson * bends)
Z <- design(x)
bin <- findInterval(x, edges, rightmost.closed = TRUE, left.open = TRUE)
t(apply(X$data, 1, function(f) {{
    n <- drop(rowsum(trapezoid(x) * f, bin))
    b <- numeric(ncol(Z))
    for (step in 1:2000) {{
        m <- drop(trapezoid(x) * exp(Z %*% b)); m <- m / sum(m)
        shared <- m * (n / sum(n) / drop(rowsum(m, bin)))[bin]
        H <- crossprod(Z, m * Z) - tcrossprod(crossprod(Z, m))
        b <- b + solve(H + P, crossprod(Z, shared - m) - P %*% b) / 2
    }}
    b
}}))
"""


def _unit(data: Data) -> Array:
    unit: Array = (data.grid - data.grid[0]) / np.ptp(data.grid)
    return unit


def _clr(data: Data) -> FDataGrid:
    return FDataGrid(matrix(CLRTransformer(alpha=ALPHA).fit_transform(data.few)), _unit(data))


def _least_squares(data: Data) -> Array:
    smoother = BasisSmoother(
        ZeroIntegralSplineBasis(knots=list(_KNOTS)),
        smoothing_parameter=_PENALTY,
        regularization=L2Regularization(LinearDifferentialOperator(2)),
        return_basis=True,
    )
    return cast("FDataBasis", smoother.fit_transform(_clr(data))).coefficients


def _histograms(data: Data) -> FDataGrid:
    """Of 60 readings each, so that some bins are empty."""
    edges = data.grid[0] + _EDGES * np.ptp(data.grid)
    picked = (np.quantile(each, (np.arange(60) + 0.5) / 60) for each in data.readings[:3])
    return from_histograms([np.histogram(each, edges)[0] for each in picked], _EDGES)


def _likelihood(data: Data) -> Array:
    splines = BayesSplineTransformer(knots=list(_KNOTS), smoothing_parameter=_PENALTY)
    return np.asarray(splines.fit_transform(_histograms(data)).coefficients)


CHECKS = (
    Check(
        name="ZB-splines, `ZBsplineBasis`",
        ours=lambda data: ZeroIntegralSplineBasis(knots=list(_KNOTS))(_unit(data)[::10])[..., 0],
        given=lambda data: {"x": _unit(data)[::10], "knots": _KNOTS},
        r="t(robCompositions::ZBsplineBasis(x, knots, 4)$ZBsplineBasis)",
    ),
    Check(
        name="Least squares, `compositionalSpline`",
        ours=_least_squares,
        given=lambda data: {"clr": _clr(data), "knots": _KNOTS},
        r=f"""
        x <- clr$argvals
        t(apply(clr$data, 1, function(y) robCompositions::compositionalSpline(
            x, y, knots, rep(1, length(x)), order = 4, der = 2, alpha = 1 / (1 + {_PENALTY})
        )$ZB_coef))
        """,
        tolerance=3.2e-8,
        convention="Coefficients from scikit-fda's `BasisSmoother` in our basis. Its "
        "`smoothing_parameter` is (1 - alpha) / alpha. R integrates the penalty numerically.",
    ),
    Check(
        name="Spline of a histogram",
        ours=_likelihood,
        given=lambda data: {"X": _histograms(data), "edges": _EDGES, "knots": _KNOTS},
        r=_LIKELIHOOD,
        convention="Coefficients, for uneven and empty bins. R maximises the same penalised "
        "likelihood by the EM algorithm, in its own ZB-splines.",
    ),
)
