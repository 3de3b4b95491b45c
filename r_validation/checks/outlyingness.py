"""QF-FDO against fdaoutlier."""

from typing import Any

import numpy as np
from skfda import FDataGrid
from skfda.exploratory.outliers import MSPlotOutlierDetector

from skfda_density.outliers import QFFDOOutlierDetector
from skfda_density.transforms import QuantileFunctionTransformer

from .._check import Check
from .._inputs import Data, between
from ._snippets import FENCES

_LEVELS = np.linspace(0.1, 0.9, 9)

_DIR_OUT = """
fit <- fdaoutlier::dir_out(Q$data, return_distance = FALSE, return_dir_matrix = TRUE)
"""
# Eq. A-14, by Simpson's rule.
_MOMENTS = f"""{_DIR_OUT}
w <- proportions(c(1, rep_len(c(4, 2), ncol(Q$data) - 2), 1))
MO <- drop(fit$dirout_matrix %*% w)
VO <- drop((fit$dirout_matrix - MO)^2 %*% w)
"""


def _quantiles(data: Data, n_levels: int, start: float, stop: float) -> FDataGrid:
    transformer = QuantileFunctionTransformer(alpha=1e-10, n_points=n_levels)
    return between(transformer.fit_transform(data.X), start, stop)


def _central(data: Data) -> dict[str, FDataGrid]:
    return {"Q": _quantiles(data, data.n_levels, 0.2, 0.8)}


def _detector(data: Data) -> QFFDOOutlierDetector:
    """The default detector, on the levels of :func:`_central`."""
    return QFFDOOutlierDetector(n_points=(data.n_levels - 1) * 3 // 5 + 1).fit(data.X)


def _moments(data: Data) -> Any:
    return _detector(data).explain(data.X)[["MO", "VO"]].to_numpy().T


def _pointwise(data: Data) -> Any:
    """The outlyingness at a level is its mean over a region that shrinks to that level."""
    detectors = (QFFDOOutlierDetector(region=(t - 1e-11, t + 1e-11), n_points=3) for t in _LEVELS)
    return [detector.fit(data.X).explain(data.X)["MO"] for detector in detectors]


CHECKS = (
    Check(
        name="Pointwise outlyingness, `dir_out`",
        ours=_pointwise,
        given=lambda data: {"Q": _quantiles(data, 11, 0.1, 0.9)},
        r=_DIR_OUT + "t(fit$dirout_matrix)",
        convention="Both scale the MAD by 1.4826, which scikit-fda on its own does not.",
    ),
    Check(
        name="MO and VO, by Simpson's rule",
        ours=_moments,
        given=_central,
        r=_MOMENTS + "list(MO, VO)",
        convention="R integrates the pointwise values of `dir_out` as we do.",
    ),
    Check(
        name="MO and VO, `dir_out`",
        ours=_moments,
        given=_central,
        r=_DIR_OUT + "fit[c('mean_outlyingness', 'var_outlyingness')]",
        tolerance=1.8e-2,
        convention="R takes a plain mean and a variance with n - 1 over the levels.",
    ),
    Check(
        name="Outliers of `msplot`",
        ours=lambda data: MSPlotOutlierDetector().fit_predict(_central(data)["Q"]) == -1,
        given=_central,
        r="seq_len(nrow(Q$data)) %in% fdaoutlier::msplot(Q$data, plot = FALSE)$outliers",
        tolerance=0,
        convention="scikit-fda's `MSPlotOutlierDetector`, on our quantile functions. The robust "
        "covariances differ, and so may borderline cases: `--data` leaves this check out.",
        any_data=False,
    ),
    Check(
        name="QF-FDO outliers",
        ours=lambda data: _detector(data).predict(data.X) == -1,
        given=_central,
        r=FENCES + _MOMENTS + "outside(MO, fences(MO, 1.5)) | VO > fences(VO, 2.5, 1e-5)[2]",
        tolerance=0,
        convention="The paper's fences.",
    ),
)
