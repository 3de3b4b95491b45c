"""The Bayes algebra and the distances against fda.usc and fdadensity."""

from collections.abc import Callable
from functools import partial

from skfda import FDataGrid

from skfda_density.geometry import (
    bayes_distance,
    bayes_inner_product,
    fisher_rao_distance,
    hellinger_distance,
    perturb,
    power,
    total_variation_distance,
    wasserstein_distance,
)

from .._check import Check, Given
from .._inputs import ALPHA, Array, Data
from ._snippets import CLR, CURVES, MIX


def _to_first(function: Callable[[FDataGrid, FDataGrid], Array]) -> Callable[[Data], Array]:
    return lambda data: function(data.X[:1], data.X[1:])


def _first_and_rest(data: Data) -> Given:
    return {"f": data.X[:1], "G": data.X[1:]}


_ROOTS = CURVES + "root <- function(X) like(X, sqrt(X$data))\n"

CHECKS = (
    Check(
        name="Perturbation and powering",
        ours=lambda data: perturb(power(data.mixed[:1], -0.7), data.mixed[1:2]),
        given=lambda data: {"f": data.X[:1], "g": data.X[1:2]},
        r=CLR + "rescaled(f, mix(f)$data^-0.7 * mix(g)$data)",
    ),
    Check(
        name="Bayes inner product, `inprod.fdata`",
        ours=_to_first(partial(bayes_inner_product, alpha=ALPHA)),
        given=_first_and_rest,
        r=CLR + "fda.usc::inprod.fdata(clr(mix(f)), clr(mix(G)))",
    ),
    Check(
        name="Bayes distance",
        ours=_to_first(partial(bayes_distance, alpha=ALPHA)),
        given=_first_and_rest,
        r=CLR + "fda.usc::metric.lp(clr(mix(f)), clr(mix(G)))",
    ),
    Check(
        name="Hellinger distance",
        ours=_to_first(hellinger_distance),
        given=_first_and_rest,
        r=_ROOTS + "fda.usc::metric.lp(root(f), root(G)) / sqrt(2)",
        convention="Scaled to run from 0 to 1.",
    ),
    Check(
        name="Fisher-Rao distance",
        ours=_to_first(fisher_rao_distance),
        given=_first_and_rest,
        r=_ROOTS + "acos(pmin(fda.usc::inprod.fdata(root(f), root(G)), 1))",
        convention="The angle between the square roots, not doubled.",
    ),
    Check(
        name="Total variation distance",
        ours=_to_first(total_variation_distance),
        given=_first_and_rest,
        r="fda.usc::metric.lp(f, G, lp = 1) / 2",
    ),
    Check(
        name="Wasserstein distance",
        ours=lambda data: wasserstein_distance(data.mixed[:1], data.mixed[1:]),
        given=_first_and_rest,
        r=MIX
        + """
        levels <- (1 - cos(seq(0, pi, length.out = 4001))) / 2
        quantiles <- function(X) fda.usc::fdata(each(mix(X), function(d) {
            fdadensity::dens2quantile(d, X$argvals, levels, useSplines = FALSE)
        }), levels)
        fda.usc::metric.lp(quantiles(f), quantiles(G))
        """,
        tolerance=7.5e-5,
        convention="`metric.lp` between the results of `dens2quantile`, which interpolates.",
    ),
)
