"""Means and principal components against fda.usc and fdadensity."""

from functools import partial

import numpy as np

from skfda_density.geometry import DensityFPCA, mean
from skfda_density.transforms import LQDTransformer, UniformMixer

from .._check import Check, Given
from .._inputs import ALPHA, Array, Data, matrix
from ._snippets import CLR, MIX, WEIGHTS

# With the weights folded into the curves, the plain SVD in fdata2pc solves our problem.
_COMPONENTS = f"""{WEIGHTS}
components <- function(X) {{
    X$data <- sweep(X$data, 2, sqrt(trapezoid(X$argvals)), "*")
    fit <- fda.usc::fdata2pc(X, ncomp = 3, norm = FALSE)
    scores <- t(fit$u) * fit$d[1:3]
    c(as.list(fit$d[1:3]^2 / (nrow(X$data) - 1)), asplit(scores * sign(scores[, 1]), 1))
}}
"""


def _components(geometry: str, data: Data) -> list[Array]:
    """The variances and the scores, with signs such that the first density scores above 0."""
    fpca = DensityFPCA(n_components=3, geometry=geometry, alpha=ALPHA)
    scores = fpca.fit_transform(data.X)
    return [*fpca.explained_variance_[:, None], *(scores * np.sign(scores[0])).T]


def _all(data: Data) -> Given:
    return {"X": data.X}


def _few(data: Data) -> Given:
    return {"X": data.few}


def _mean(geometry: str, data: Data) -> Array:
    return matrix(mean(UniformMixer(alpha=ALPHA).fit_transform(data.few), geometry, alpha=0))


CHECKS = (
    Check(
        name="Bayes mean, `func.mean`",
        ours=lambda data: mean(data.mixed, "bayes"),
        given=_all,
        r=CLR + "rescaled(X, exp(fda.usc::func.mean(clr(mix(X)))$data))",
    ),
    Check(
        name="Wasserstein mean, `getWFmean`",
        ours=partial(_mean, "wasserstein"),
        given=_few,
        r=MIX + "fdadensity::getWFmean(mix(X)$data, X$argvals, N = 5 * length(X$argvals))",
        tolerance=1.5e-2,
        convention="R averages quantile densities, and we quantile functions.",
    ),
    Check(
        name="LQD mean",
        ours=partial(_mean, "lqd"),
        given=_few,
        r=MIX
        + """
        psi <- each(mix(X), function(f) fdadensity::dens2lqd(f, X$argvals, N = 1001))
        fdadensity::lqd2dens(colMeans(psi), dSup = X$argvals)
        """,
        tolerance=1.3e-2,
        convention="`lqd2dens` of the mean of `dens2lqd`, with their splines. Both sides keep "
        "1,001 levels, which limits how far the gap closes.",
    ),
    Check(
        name="Components of LQDs, `fdata2pc`",
        ours=partial(_components, "lqd"),
        given=lambda data: {"psi": LQDTransformer(alpha=ALPHA, refine=False).fit_transform(data.X)},
        r=_COMPONENTS + "components(psi)",
        convention="Variances and scores. `fdata2pc` weighs all points alike, so it gets curves "
        "times the roots of the trapezoid weights.",
    ),
    Check(
        name="Components of clrs, `fdata2pc`",
        ours=partial(_components, "bayes"),
        given=_all,
        r=CLR + _COMPONENTS + "components(clr(mix(X)))",
        convention="As above.",
    ),
    Check(
        name="Variances of clrs, plain `fdata2pc`",
        ours=lambda data: DensityFPCA(geometry="bayes").fit(data.even).explained_variance_,
        given=lambda data: {"X": data.even},
        r=CLR + "fda.usc::fdata2pc(clr(mix(X)))$d[1:3]^2 / (nrow(X$data) - 1)",
        tolerance=3e-3,
        convention="On an even grid, where only the weights of the two ends differ.",
    ),
)
