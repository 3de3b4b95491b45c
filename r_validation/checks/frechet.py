"""Fréchet regression against the package frechet, and its inference against WRI and lm."""

from dataclasses import replace
from functools import partial

import numpy as np

from skfda_density.regression import FrechetRegressor, association_test
from skfda_density.transforms import QuantileFunctionTransformer

from .._check import Check, Given
from .._inputs import Array, Data, matrix

_N_LEVELS = 100
# The last lies so far out that the mean of the quantile functions falls, or leaves the domain.
_NEW = np.array([[0.5, 0.5], [0.1, 0.8], [9.0, -6.0]])
_BANDWIDTH = 0.3
_ASK = """
# The solver's default precision leaves errors of up to 1%, so it is raised for this one call.
usual <- osqp::osqpSettings
exact <- function(...) usual(verbose = FALSE, eps_abs = 1e-12, eps_rel = 1e-12, max_iter = 1000000L)
ask <- function(regress, ...) {
    assignInNamespace("osqpSettings", exact, "osqp")
    on.exit(assignInNamespace("osqpSettings", usual, "osqp"))
    options <- list(
        qSup = seq(0, 1, length.out = ncol(Q)), lower = ends[1], upper = ends[2],
        denLowerThreshold = FALSE, ...
    )
    suppressMessages(regress(x, qin = Q, xout = new, optns = options))$qout
}
"""
_WRI = """
# With the outer quantiles repeated at 0 and 1, WRI's trapezoid rule is our midpoint rule.
levels <- c(0, (seq_len(ncol(Q)) - 0.5) / ncol(Q), 1)
padded <- Q[, c(1, seq_len(ncol(Q)), ncol(Q))]
# A step that all rows share changes no sum of squares, and keeps rounding from making a fit fall.
padded <- sweep(padded, 2, c(-1, rep(0, ncol(Q)), 1), "+")
table <- data.frame(a = x[, 1], b = x[, 2], c = group)
fit <- function(formula) {
    WRI::wass_regress(formula, table, "quantile", padded, levels)
}
full <- fit(~ a + b + c)
partial <- function(formula) WRI::partialFtest(fit(formula), full)$statistic[1]
"""
_SANDWICH = """
design <- sqrt(w) * cbind(1, sweep(x, 2, colSums(x * w) / sum(w)))
apply(Q, 2, function(q) {
    fit <- lm(sqrt(w) * q ~ 0 + design)
    unname(c(coef(fit), sqrt(diag(sandwich::vcovCL(fit, subject, type = "HC2")))))
})
"""


def _numbers(data: Data) -> Array:
    rows = np.arange(len(data.X))
    return np.column_stack([rows / len(rows), rows * np.sqrt(7) % 1])


def _midpoint_quantiles(data: Data) -> Array:
    transformer = QuantileFunctionTransformer(n_points=2 * _N_LEVELS + 1)
    return matrix(transformer.fit_transform(data.X))[:, 1::2]


def _predict(bandwidth: float | None, new: Array, data: Data) -> Array:
    ends = data.grid[0], data.grid[-1]
    regressor = FrechetRegressor(bandwidth=bandwidth, support=ends, n_points=_N_LEVELS)
    return matrix(regressor.fit(_numbers(data), data.X).predict_quantiles(new))


def _problem(new: Array, data: Data) -> Given:
    ends = data.grid[[0, -1]]
    return {"x": _numbers(data), "Q": _midpoint_quantiles(data), "new": new, "ends": ends}


def _groups(data: Data) -> Array:
    return (np.arange(len(data.X)) % 3).astype(float)


def _sums_of_squares(data: Data) -> list[list[float]]:
    table = np.column_stack([_numbers(data), _groups(data)])
    summary = FrechetRegressor().fit(table, data.mixed).summary()
    return [[value] for value in (summary.r_squared, *summary.tests["sum_of_squares"])]


def _partial_share(data: Data) -> list[float]:
    first, second = _numbers(data).T
    return [association_test(second, data.X, given=first, strata=_groups(data)).statistic]


def _study(data: Data) -> Given:
    rows = np.arange(len(data.X))
    return {**_table(data), "subject": np.floor(rows**0.7), "w": 1.0 + rows % 4}


def _clustered(data: Data, *, weighted: bool) -> Array:
    given = _study(data)
    weights = given["w"] if weighted else None
    fit = FrechetRegressor().fit(given["x"], data.X, weights, groups=given["subject"]).summary()
    return np.vstack([matrix(fit.coefficients), matrix(fit.standard_errors)])


def _table(data: Data) -> Given:
    return {"x": _numbers(data), "group": _groups(data), "Q": _midpoint_quantiles(data)}


CHECKS = (
    Check(
        name="Global regression, `GloDenReg`",
        ours=partial(_predict, None, _NEW),
        given=partial(_problem, _NEW),
        r=_ASK + "ask(frechet::GloDenReg)",
        convention="Quantiles, also where they must be made to rise. R's solver is tightened, "
        "and its floor under densities, `denLowerThreshold`, is off.",
    ),
    Check(
        name="Local regression, `LocDenReg`",
        ours=partial(_predict, _BANDWIDTH, _NEW[:2]),
        given=partial(_problem, _NEW[:2]),
        r=_ASK + f"ask(frechet::LocDenReg, bwReg = rep({_BANDWIDTH}, 2))",
        convention="As above, with a Gaussian kernel in two predictors.",
    ),
    Check(
        name="Variance between groups, `lm`",
        ours=lambda data: [association_test(_groups(data).astype(str), data.X).statistic],
        given=lambda data: {"group": _groups(data), "Q": _midpoint_quantiles(data)},
        r="1 - sum(resid(lm(Q ~ factor(group)))^2) / sum(resid(lm(Q ~ 1))^2)",
        convention="The statistic of `association_test`.",
    ),
    Check(
        name="Partial variance in strata, `lm`",
        ours=_partial_share,
        given=_table,
        r="""held <- lm(Q ~ factor(group) + x[, 1])
        1 - sum(resid(lm(Q ~ factor(group) + x))^2) / sum(resid(held)^2)""",
        convention="The same with `given` and `strata`.",
    ),
    Check(
        name="Coefficient functions, `lm`",
        ours=lambda data: FrechetRegressor().fit(_numbers(data), data.X).summary().coefficients,
        given=_table,
        r="coef(lm(Q ~ scale(x, scale = FALSE)))",
    ),
    Check(
        name="Cluster-robust coefficients, `vcovCL`",
        ours=partial(_clustered, weighted=False),
        given=_study,
        r="w[] <- 1" + _SANDWICH,
        convention="The coefficients and their standard errors (CR2), for groups of unequal size.",
    ),
    Check(
        name="The same with weights, `vcovCL`",
        ours=partial(_clustered, weighted=True),
        given=_study,
        r=_SANDWICH,
        convention="R gets the rows times the roots of their weights. Given `lm`'s `weights`, it "
        "corrects for leverage otherwise, and differs by up to 13%.",
    ),
    Check(
        name="Wasserstein F tests, `globalFtest`, `partialFtest`",
        ours=_sums_of_squares,
        given=lambda data: _table(replace(data, X=data.mixed)),
        r=_WRI
        + """list(
            WRI::wass_R2(full), WRI::globalFtest(full)$summary_df$statistic[1],
            partial(~ b + c), partial(~ a + c), partial(~ a + b)
        )""",
        convention="R² and the sums of squares, of densities mixed so that the fitted quantiles "
        "rise. Our p-values have corrections for small samples.",
        any_data=False,
    ),
)
