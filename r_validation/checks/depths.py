"""Depths and the functional boxplot against fdaoutlier and fda.usc."""

from dataclasses import replace

import numpy as np
from skfda import FDataGrid
from skfda.exploratory.depth import BandDepth, ModifiedBandDepth
from skfda.exploratory.outliers import BoxplotOutlierDetector

from skfda_density.geometry import DensityDepth
from skfda_density.transforms import LQDTransformer

from .._check import Check, Given
from .._inputs import ALPHA, Data, between
from ._snippets import CLR

# The time of these depths grows with the cube of the number of curves.
_MOST_FOR_BANDS = 40
_MOST_FOR_FSD = 7


def _lqd(data: Data) -> FDataGrid:
    """The central part only: in the tails LQDs tie, and rounding would decide their ranks."""
    transformer = LQDTransformer(alpha=ALPHA, n_points=data.n_levels, refine=False)
    return between(transformer.fit_transform(data.X), 0.2, 0.8)


def _some(data: Data) -> FDataGrid:
    return _lqd(replace(data, X=data.spread(_MOST_FOR_BANDS)))


def _uncrossed(data: Data) -> FDataGrid:
    curves = _some(data)
    return curves.copy(data_matrix=np.sort(curves.data_matrix, axis=0))


def _curves(data: Data) -> Given:
    return {"psi": _lqd(data)}


CHECKS = (
    Check(
        name="Band depth, by its definition",
        ours=lambda data: BandDepth()(_some(data)),
        given=lambda data: {"psi": _some(data)},
        r="""
        curves <- t(psi$data)
        rowMeans(combn(ncol(curves), 2, function(pair) {
            colSums((curves - curves[, pair[1]]) * (curves - curves[, pair[2]]) > 0) == 0
        }))
        """,
        convention=f"scikit-fda's, on our LQDs of at most {_MOST_FOR_BANDS} densities.",
    ),
    Check(
        name="Band depth, `band_depth`",
        ours=lambda data: BandDepth()(_uncrossed(data)),
        given=lambda data: {"psi": _uncrossed(data)},
        r="fdaoutlier::band_depth(psi$data)",
        convention="R's formula in ranks overstates the depth if curves cross, so the LQDs are "
        "first sorted at each level.",
    ),
    Check(
        name="Modified band depth",
        ours=lambda data: ModifiedBandDepth()(_lqd(data)),
        given=_curves,
        r="fdaoutlier::modified_band_depth(psi$data)",
        tolerance=3.4e-3,
        convention="scikit-fda's, on our LQDs. It uses Simpson's rule, and R a plain mean.",
    ),
    Check(
        name="Outliers of `functional_boxplot`",
        ours=lambda data: BoxplotOutlierDetector().fit_predict(_lqd(data)) == -1,
        given=_curves,
        r="seq_len(nrow(psi$data)) %in% fdaoutlier::functional_boxplot(psi$data, 'mbd')$outliers",
        tolerance=0,
        convention="scikit-fda's `BoxplotOutlierDetector`, on our LQDs.",
    ),
    Check(
        name="Bayes depth, `depth.FSD`",
        ours=lambda data: DensityDepth(geometry="bayes", alpha=ALPHA)(data.spread(_MOST_FOR_FSD)),
        given=lambda data: {"X": data.spread(_MOST_FOR_FSD)},
        r=CLR + "fda.usc::depth.FSD(clr(mix(X)))$dep",
        convention=f"On {_MOST_FOR_FSD} densities, since R is slow.",
    ),
    Check(
        name="LQD depth, `depth.FSD`",
        ours=lambda data: DensityDepth(geometry="lqd")(data.spread(_MOST_FOR_FSD)),
        given=lambda data: {
            "psi": LQDTransformer(refine=False).fit_transform(data.spread(_MOST_FOR_FSD))
        },
        r="fda.usc::depth.FSD(psi)$dep",
        convention="As above.",
    ),
)
