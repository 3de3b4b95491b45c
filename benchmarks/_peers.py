"""Other libraries' detectors. Each maps curves to flags, and to scores that rise with oddness."""

import importlib.util
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import rankdata
from skfda import FDataGrid
from skfda.exploratory.depth import ModifiedBandDepth
from skfda.exploratory.outliers import (
    BoxplotOutlierDetector,
    LocalOutlierFactor,
    MSPlotOutlierDetector,
    directional_outlyingness_stats,
)

from r_validation._live import obstacle
from skfda_density.r import to_fdata
from skfda_density.r._session import run
from skfda_density.transforms import QuantileFunctionTransformer

Verdict = tuple[np.ndarray, np.ndarray]
Peer = Callable[[FDataGrid], Verdict]

# Given the fdata `x`, each gives the outliers' rows and the scores.
_R_CALLS = {
    ("fdaoutlier", "msplot"): """
        r <- fdaoutlier::msplot(x$data, plot = FALSE)
        list(r$outliers, r$mean_outlyingness^2 + r$var_outlyingness)""",
    ("fdaoutlier", "tvdmss"): """
        r <- fdaoutlier::tvdmss(x$data)
        list(r$outliers, pmax(rank(-r$tvd), rank(-r$mss)))""",
    # Its default of 200 bootstrap samples would take hours.
    ("fda.usc", "outliers.depth.trim"): """
        rownames(x$data) <- seq_len(nrow(x$data))
        r <- fda.usc::outliers.depth.trim(x, nb = 10)
        list(r$outliers, -fda.usc::depth.mode(x)$dep)""",
    **{
        ("DeBoinR", distance + ", aligned" * aligned): f"""
        r <- DeBoinR::deboinr(x$argvals, x$data, "{distance}", center_PDFs = {aligned} == 1)
        rows <- seq_len(nrow(x$data))
        list(intersect(r$outliers, rows), match(rows, r$density_order))"""
        for distance, aligned in [
            ("hellinger", 0),
            ("wasserstein", 0),
            ("nLQD", 0),
            ("hellinger", 1),
            ("CLR", 1),
        ]
    },
}


def inputs(name: str, X: FDataGrid) -> list[FDataGrid]:
    """Densities and quantile functions, without the ends at which all curves meet."""
    values, grid = X.data_matrix[..., 0], X.grid_points[0]
    step = max(len(grid) // 200, 1)
    if name.startswith("DeBoinR"):  # It takes whole, positive densities.
        unit = (grid - grid[0]) / np.ptp(grid)
        return [FDataGrid(values[:, ::step] * np.ptp(grid) + 1e-10, unit[::step])]
    spread = np.subtract(*np.quantile(values, [0.75, 0.25], axis=0))
    first, last = np.flatnonzero(spread > 0.01 * spread.max())[[0, -1]]
    inner = slice(first, last + 1, step)
    quantiles = QuantileFunctionTransformer(n_points=101).fit_transform(X)
    return [
        FDataGrid(values[:, inner], grid[inner]),
        FDataGrid(quantiles.data_matrix[:, 1:-1], quantiles.grid_points[0][1:-1]),
    ]


def _boxplot(curves: FDataGrid) -> Verdict:
    return BoxplotOutlierDetector().fit_predict(curves) == -1, -ModifiedBandDepth()(curves)


def _ms_plot(curves: FDataGrid) -> Verdict:
    stats = directional_outlyingness_stats(curves)
    scores = (
        stats.mean_directional_outlyingness[:, 0] ** 2 + stats.variation_directional_outlyingness
    )
    return MSPlotOutlierDetector(random_state=0).fit_predict(curves) == -1, scores


def _neighbors(curves: FDataGrid) -> Verdict:
    detector = LocalOutlierFactor()
    return detector.fit_predict(curves) == -1, -detector.negative_outlier_factor_


def _fdars(method: str, indices: dict[str, int], curves: FDataGrid) -> Verdict:
    import fdars

    result = getattr(fdars.outliers, method)(np.ascontiguousarray(curves.data_matrix[..., 0]))
    rows = [row for key, found in result.items() if key.endswith("_outliers") for row in found]
    ranks = [rankdata(sign * result[key]) for key, sign in indices.items()]
    return np.isin(np.arange(len(curves)), rows), np.max(ranks, axis=0)


def _in_r(package: str, code: str, curves: FDataGrid) -> Verdict:
    obstacle([package])  # Loads it, in a worker too.
    quiet = f"set.seed(0); lapply(suppressWarnings({{ {code} }}), as.double)"
    rows, scores = map(np.array, run(quiet, {"x": to_fdata(curves)}))
    return np.isin(np.arange(len(curves)) + 1, rows), scores


def installed() -> Iterator[tuple[str, Peer]]:
    """The peers that can run here. The others are named."""
    yield "scikit-fda boxplot", _boxplot
    yield "scikit-fda MS-plot", _ms_plot
    yield "scikit-fda LOF", _neighbors
    if importlib.util.find_spec("fdars"):
        indices: Any = dict.fromkeys(["shape_index", "magnitude_index", "amplitude_index"], 1)
        yield "fdars muod", partial(_fdars, "muod", indices)
        yield "fdars tvdmss", partial(_fdars, "tvdmss", {"tvd": -1, "mss": -1})
    else:
        print("Left out fdars, which is not installed.")
    for (package, method), code in _R_CALLS.items():
        if reason := obstacle([package]):
            print(f"Left out {package} {method}. {reason}")
        else:
            yield f"{package} {method}", partial(_in_r, package, code)
