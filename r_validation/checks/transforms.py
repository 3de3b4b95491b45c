"""The nodes of the transformation tree against base R, fdadensity and fda.usc."""

from skfda import FDataGrid

from skfda_density.transforms import (
    CDFTransformer,
    CLRTransformer,
    DerivativeTransformer,
    LQDTransformer,
    MedianTransformer,
    QuantileFunctionTransformer,
)

from .._check import Check, Given
from .._inputs import ALPHA, Array, Data, matrix
from ._snippets import CLR, MIX

_N_LEVELS = 41
_LEVELS = f"levels <- seq(0, 1, length.out = {_N_LEVELS})\n"

# The definitions, for a density that is straight between its grid points.
_BY_DEFINITION = f"""{MIX}{_LEVELS}
x <- X$argvals
cdf <- function(f, q) {{
    part <- approx(x, f, c(x[x < q], q))
    sum(diff(part$x) * (head(part$y, -1) + part$y[-1])) / 2
}}
inverse <- function(f, p) {{
    if (p %in% 0:1) return(range(x)[p + 1])
    uniroot(function(q) cdf(f, q) - p, range(x), tol = 1e-14 * diff(range(x)))$root
}}
lqd <- function(f) -log(approx(x, f, sapply(levels, inverse, f = f))$y)
"""


def _few(data: Data) -> Given:
    return {"X": data.few}


def _quantiles(data: Data) -> FDataGrid:
    return QuantileFunctionTransformer(alpha=ALPHA, n_points=_N_LEVELS).fit_transform(data.few)


def _lqd(data: Data, *, normalize: bool = False) -> FDataGrid:
    transformer = LQDTransformer(alpha=ALPHA, normalize=normalize, n_points=_N_LEVELS, refine=False)
    return transformer.fit_transform(data.few)


def _fitted_lqd(data: Data) -> tuple[LQDTransformer, FDataGrid]:
    """LQDs halfway between two densities', so that inverting them is no mere round trip."""
    transformer = LQDTransformer(alpha=0, n_points=data.n_dense_levels)
    curves = transformer.fit_transform(data.mixed[:2])
    return transformer, curves.mean()


def _inverse_lqd(data: Data) -> FDataGrid:
    transformer, curve = _fitted_lqd(data)
    return transformer.inverse_transform(curve)


def _even_slopes(data: Data) -> Array:
    return matrix(DerivativeTransformer().fit_transform(data.even[: data.n_curves]))[:, 1:-1]


CHECKS = (
    Check(
        name="Distribution function",
        ours=lambda data: CDFTransformer().fit_transform(data.few),
        given=_few,
        r=_BY_DEFINITION + "each(X, function(f) sapply(x, cdf, f = f))",
    ),
    Check(
        name="Median",
        ours=lambda data: MedianTransformer().fit_transform(data.mixed).T,
        given=lambda data: {"X": data.X},
        r=_BY_DEFINITION
        + "each(mix(X), function(f) (inverse(f, 0.5 - 1e-6) + inverse(f, 0.5 + 1e-6)) / 2)",
        convention="The mean of the quantiles at 0.5 ± 1e-6, which lands in the middle of a gap.",
    ),
    Check(
        name="Quantile function, by `uniroot`",
        ours=_quantiles,
        given=_few,
        r=_BY_DEFINITION + "each(mix(X), function(f) sapply(levels, inverse, f = f))",
    ),
    Check(
        name="LQD, by `uniroot`",
        ours=_lqd,
        given=_few,
        r=_BY_DEFINITION + "each(mix(X), lqd)",
    ),
    Check(
        name="Normalised LQD, by `integrate`",
        ours=lambda data: _lqd(data, normalize=True),
        given=_few,
        r=_BY_DEFINITION
        + """
        width <- diff(range(x))
        each(mix(X), function(f) {
            height <- approxfun(x, f)
            part <- function(from, to) {
                entropy <- function(u) -height(u) * log(width * height(u))
                integrate(entropy, from, to, rel.tol = 1e-11)$value
            }
            (lqd(f) - log(width)) / sum(mapply(part, head(x, -1), x[-1]))
        })
        """,
        convention="On the domain rescaled to [0, 1], where the LQD's integral is the entropy.",
    ),
    Check(
        name="Quantile function, `dens2quantile`",
        ours=_quantiles,
        given=_few,
        r=MIX
        + _LEVELS
        + "each(mix(X), function(f) fdadensity::dens2quantile(f, X$argvals, levels))",
        tolerance=4.6e-4,
        convention="R integrates a spline and inverts by straight lines; we invert exactly.",
    ),
    Check(
        name="LQD, `dens2lqd`",
        ours=_lqd,
        given=_few,
        r=MIX
        + _LEVELS
        + "each(mix(X), function(f) fdadensity::dens2lqd(f, X$argvals, lqdSup = levels))",
        tolerance=1.3e-3,
        convention="R interpolates by spline. It refuses zeros, so it gets mixed densities.",
    ),
    Check(
        name="Inverse LQD, `lqd2dens`",
        ours=_inverse_lqd,
        given=lambda data: {"psi": _fitted_lqd(data)[1], "x": data.grid},
        r="fdadensity::lqd2dens(psi$data[1, ], psi$argvals, x)",
        tolerance=5.1e-3,
        convention="R integrates a spline of the LQD; we take the density as straight.",
    ),
    Check(
        name="Centred log-ratio",
        ours=lambda data: CLRTransformer(alpha=ALPHA).fit_transform(data.few),
        given=_few,
        r=CLR + "clr(mix(X))$data",
    ),
    Check(
        name="Derivative, `fdata.deriv` by differences",
        ours=_even_slopes,
        given=lambda data: {"X": data.even[: data.n_curves]},
        r="fda.usc::fdata.deriv(X, method = 'diff')$data[, -c(1, length(X$argvals))]",
        convention="Inner points of an even grid. Elsewhere R is first-order and we second-order.",
    ),
    Check(
        name="Derivative, `fdata.deriv` by spline",
        ours=lambda data: DerivativeTransformer().fit_transform(data.X[:1]),
        given=lambda data: {"X": data.X[:1]},
        r="fda.usc::fdata.deriv(X, method = 'fmm')$data",
        tolerance=1.3e-2,
        convention="All points of any grid, for the first density.",
    ),
)
