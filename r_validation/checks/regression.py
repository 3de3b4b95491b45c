"""The LQD-RKHS regression against Eq. 22, solved in R as it is written."""

import numpy as np
from skfda import FDataGrid

from skfda_density.regression import LQDRKHSRegressor
from skfda_density.transforms import LQDTransformer

from .._check import Check, Given
from .._inputs import ALPHA, Array, Data
from ._snippets import WEIGHTS

_N_PAIRS = 8
_WEIGHTS = np.linspace(0.2, 2, _N_PAIRS)
_REGULARIZATION = 0.1
# The reproducing kernel of the inner product in Eq. 19.
_GRAM = np.minimum.outer([1.0, 2, 3], [1.0, 2, 3])

_EQUATION_22 = f"""{WEIGHTS}
measure <- trapezoid(G$argvals)
n <- length(w)

center <- colMeans(F$data)
deviations <- sweep(F$data, 2, center)
phi <- svd(sweep(deviations, 2, sqrt(measure), "*"), nv = ncol(K))$v / sqrt(measure)
phi <- sweep(phi, 2, sign(diag(guide$data %*% phi)), "*")
Y <- deviations %*% (measure * phi)

gaps <- as.matrix(dist(sweep(G$data, 2, sqrt(measure), "*")))
sigma <- mean(gaps[1:n, 1:n])
kernel <- exp(-gaps^2 / (2 * sigma^2))
A <- kernel[1:n, 1:n]
W <- diag(sqrt(w))

pseudoinverse <- function(M) with(svd(M), v %*% (ifelse(d > 1e-14 * d[1], 1 / d, 0) * t(u)))
C1 <- kronecker(K, A %*% W)
C2 <- kronecker(K, W %*% A)
B <- matrix(pseudoinverse(C1 %*% C2 + lambda * kronecker(K, A)) %*% C1 %*% c(W %*% Y), n)
"""


def _sequence(data: Data) -> tuple[FDataGrid, FDataGrid]:
    """Each density predicts the next. The last predictor is kept out of the fit."""
    densities = data.spread(_N_PAIRS + 1)
    return densities, densities[1:]


def _fit(data: Data) -> LQDRKHSRegressor:
    predictors, responses = _sequence(data)
    regressor = LQDRKHSRegressor(
        alpha=ALPHA, regularization=_REGULARIZATION, output_gram=_GRAM, n_points=data.n_dense_levels
    )
    return regressor.fit(predictors[:-1], responses, sample_weight=_WEIGHTS)


def _solution(data: Data) -> list[Array]:
    regressor = _fit(data)
    return [np.array([regressor.sigma_]), *regressor.dual_coef_.T]


def _problem(data: Data) -> Given:
    lqd = LQDTransformer(alpha=ALPHA, n_points=data.n_dense_levels, refine=False).fit(data.X)
    predictors, responses = _sequence(data)
    return {
        "G": lqd.transform(predictors),
        "F": lqd.transform(responses),
        "w": _WEIGHTS,
        "K": _GRAM,
        "lambda": _REGULARIZATION,
        # Unless K is diagonal, the solution depends on the signs of the components.
        "guide": _fit(data).components_,
        "x": data.grid,
    }


CHECKS = (
    Check(
        name="Regression, Eq. 22 as written",
        ours=_solution,
        given=_problem,
        r=_EQUATION_22 + "c(list(sigma), asplit(B %*% K, 2))",
        convention=f"The kernel's width and B K, for {_N_PAIRS} weighted pairs and K = min(k, l). "
        "R finds its own components, and takes only their signs from ours.",
    ),
    Check(
        name="Regression, predicted density",
        ours=lambda data: _fit(data).predict(_sequence(data)[0][-1:]),
        given=_problem,
        r=_EQUATION_22
        + f"""
        psi <- center + drop(kernel[n + 1, 1:n] %*% B %*% K %*% t(phi))
        f <- abs(fdadensity::lqd2dens(psi, G$argvals, x) - {ALPHA} / diff(range(x)))
        f / sum(f * trapezoid(x))
        """,
        tolerance=6.6e-3,
        convention="For a new predictor, through `lqd2dens` and Eq. A-10.",
    ),
)
