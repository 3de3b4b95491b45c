"""Phase depth: how much the axis must be warped to turn a density into the others."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._core import (
    MOST_LEVELS,
    Collection,
    Evening,
    check_count,
    check_positive,
    choose_alpha,
    tracked,
)
from .._numerics import Array, Indices, column_medians, principal_components, quantiles, row_blocks
from ._detector import Detector

#: Distances are taken to at most so many of the fitted densities, or the time would be quadratic.
_MOST_COMPARED, _N_STRATA = 1000, 50
# Depths that differ by less differ by the choice of grid.
_RESOLUTION = 1e-4


class PhaseOutlierDetector(Detector[Array]):
    r"""Flag densities that only a strong warping of the axis turns into the others.

    .. math:: d(f, g) = \arccos \int_0^1 \sqrt{Q_f'(t)\, Q_g'(t)}\, dt

    A density's depth is 1 / (1 + its median distance to the fitted ones). It is an outlier if
    that lies below ``median - whisker * (max - median)`` of the fitted depths. ``explain``
    gives the ``depth`` and the median ``distance``. Of over 1,000 fitted densities, 1,000 stand
    for all, which changes a depth by up to about 0.003.

    This is the paper's weakest detector, with 8% to 15% of false alarms in its simulations.

    Args:
        whisker: The factor in the fence.
        alpha: The share of uniform density mixed in first, or ``"auto"`` as in
            ``CLRTransformer``.
        n_points: The number of levels of the quantile functions, up to a million.
        progress: Show a progress bar.

    Attributes:
        alpha_: The share in use.
        threshold_: The depth below which a density is an outlier.
        offset_: -1, the value of ``score_samples`` at the boundary.

    Examples:
        >>> from skfda_density.datasets import make_beta_pareto
        >>> X, y = make_beta_pareto(n_outliers=3, shift_share=1, random_state=0)
        >>> PhaseOutlierDetector().fit_predict(X)[y == -1]
        array([-1, -1, -1])

    References:
        Lei, Chen and Li (2023), sections 4.1 and A.5. Harris, Tucker, Li and Shand (2021),
        Technometrics 63(4).
    """

    def __init__(
        self,
        *,
        whisker: float = 2.0,
        alpha: float | str = "auto",
        n_points: int = 1001,
        progress: bool = False,
    ) -> None:
        self.whisker = whisker
        self.alpha = alpha
        self.n_points = n_points
        self.progress = progress

    def _fit(self, densities: Collection) -> Array:
        whisker = check_positive("whisker", self.whisker)
        self._levels = np.linspace(0, 1, check_count("n_points", self.n_points, 3, MOST_LEVELS))
        self._evening = Evening.of(densities)
        evened = self._evening.apply(densities)
        self.alpha_ = choose_alpha(self.alpha, evened)
        roots = evened.map(self._root_steps)
        self._reference = _representatives(roots) if len(roots) > _MOST_COMPARED else roots
        depths = self._evidence(densities)
        self._center = float(np.median(depths))
        self.threshold_ = self._center - whisker * max(depths.max() - self._center, _RESOLUTION)
        return depths

    def _root_steps(self, values: Array, grid: Array) -> Array:
        return np.sqrt(np.maximum(np.diff(quantiles(values, grid, self._levels, self.alpha_)), 0))

    def _evidence(self, densities: Collection) -> Array:
        densities, distances = self._evening.apply(densities), np.empty(len(densities))
        blocks = row_blocks(len(densities), len(self._levels))
        for rows in tracked(blocks, "Depths", show=self.progress):
            roots = self._root_steps(densities.values(rows), densities.axis.unit)
            distances[rows] = column_medians(np.arccos(np.minimum(self._reference @ roots.T, 1)))
        return 1 / (1 + distances)

    def _score(self, evidence: Array) -> Array:
        scores: Array = (self._center - evidence) / (self._center - self.threshold_)
        return scores

    def _reasons(self, evidence: Array, rows: Indices) -> Iterable[str]:
        return (
            "needs a strong warping to match the others "
            f"(phase distance {1 / depth - 1:.2g}, usually {1 / self._center - 1:.2g})"
            for depth in evidence[rows]
        )

    def _columns(self, evidence: Array) -> Mapping[str, Any]:
        return {"depth": evidence, "distance": 1 / evidence - 1}


def _representatives(roots: Array) -> Array:
    """Rows taken evenly along the second principal component, within strata of the first."""
    center, axes, _, _ = principal_components(roots, np.ones(roots.shape[1]), 2)
    first, second = axes @ (roots - center).T
    strata = first.argsort().argsort() * _N_STRATA // len(roots)
    ranks = (np.arange(_MOST_COMPARED) + 0.5) * len(roots) / _MOST_COMPARED
    return np.asarray(roots[np.lexsort([second * (-1) ** strata, strata])[ranks.astype(int)]])
