"""QF-FDO: the directional outlyingness of quantile functions."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from skfda import FDataGrid
from skfda.exploratory.depth.multivariate import ProjectionDepth
from skfda.exploratory.outliers import directional_outlyingness_stats

from .._core import MOST_LEVELS, Axis, Collection, check_count, check_interval, check_share
from .._numerics import Array, map_blocks, median_and_mad, quantiles
from ._rules import Rule, RuleDetector, check_whisker
from ._views import WHOLE, Frame, Measure, Region, View

# Where the curves meet, their spread is zero or rounding error.
_LEAST_SPREAD = 1e-9
# What the choice of grid alone can change. VO is a variance, and so far smaller.
_RESOLUTIONS = {"MO": 1e-3, "VO": 1e-5}


@dataclass(frozen=True)
class QuantileView(View):
    """Quantile functions on ``n_points`` even levels of a region."""

    alpha: float
    region: Region
    n_points: int

    def frame(self, densities: Collection, hull: Region) -> Frame:
        return np.array(WHOLE), partial(self._curves, np.linspace(*self.region, self.n_points))

    def _curves(self, levels: Array, densities: Collection) -> Array:
        return densities.map(quantiles, levels, self.alpha)

    def reference(self, curves: Array) -> Array:
        """Three curves with the collection's median, and its scaled MAD as their plain MAD.

        A scikit-fda depth fitted to them has the factor 1.4826 and no zero to divide by.
        """
        center, spread = median_and_mad(curves)
        spread = np.maximum(spread, _LEAST_SPREAD)
        return np.array([center, center - spread, center + spread])

    def statistics(self, curves: Array, reference: Array, weights: Array) -> dict[str, Array]:
        depth = ProjectionDepth().fit(reference[..., None])
        levels = np.linspace(*self.region, self.n_points)

        def of_block(rows: slice) -> Array:
            # scikit-fda takes signs from the deepest curve, so the median goes in first.
            stats = directional_outlyingness_stats(
                FDataGrid(np.vstack([reference[:1], curves[rows]]), levels),
                multivariate_depth=depth.transform,  # type: ignore[arg-type]
            )
            mo, vo = stats.mean_directional_outlyingness, stats.variation_directional_outlyingness
            return np.column_stack([mo, vo])[1:]

        return dict(zip(("MO", "VO"), map_blocks(of_block, *curves.shape).T, strict=True))

    def resolution(self, statistic: str, densities: Collection) -> float:
        return _RESOLUTIONS[statistic]

    def describe(self, measure: Measure, value: float, usual: float, axis: Axis) -> str:
        if measure.statistic == "VO":
            return "another spread or shape"
        return f"shifted to {'higher' if value > usual else 'lower'} values"


class QFFDOOutlierDetector(RuleDetector):
    r"""Flag densities whose quantile function lies far out, or does so unevenly.

    .. math:: O(t) = \frac{Q(t) - \operatorname{median}_k Q_k(t)}{\operatorname{MAD}_k Q_k(t)}

    MO is the mean of :math:`O` over the region, and shows a shift. VO is its variance, and
    shows another spread or shape (Eq. A-13 and A-14). ``explain`` gives both.

    Where most quantile functions nearly meet, the MAD is tiny and many normal densities get
    flagged. :class:`MultipleOutlierDetector` recognises such runs and drops them.

    Args:
        region: The interval of probability on which quantile functions are compared.
        mo_whisker: The whisker for MO, on both sides, in interquartile ranges.
        vo_whisker: The upper whisker for VO.
        alpha: The share of uniform density mixed in first.
        n_points: The number of levels in the region, up to a million.
        progress: Show a progress bar.

    Attributes:
        fences_: The ``lower`` fence, ``center`` and ``upper`` fence of MO and VO.
        offset_: -1, the value of ``score_samples`` at the boundary.

    Examples:
        >>> from skfda_density.datasets import make_beta_pareto
        >>> X, y = make_beta_pareto(n_outliers=3, shift_share=1, random_state=0)
        >>> QFFDOOutlierDetector().fit_predict(X)[y == -1]
        array([-1, -1, -1])

    References:
        Lei, Chen and Li (2023), section A.3.3. Dai and Genton (2019), Computational
        Statistics & Data Analysis 131.
    """

    def __init__(
        self,
        *,
        region: Region = (0.2, 0.8),
        mo_whisker: float = 1.5,
        vo_whisker: float = 2.5,
        alpha: float = 1e-10,
        n_points: int = 101,
        progress: bool = False,
    ) -> None:
        self.region = region
        self.mo_whisker = mo_whisker
        self.vo_whisker = vo_whisker
        self.alpha = alpha
        self.n_points = n_points
        self.progress = progress

    def _rules(self) -> list[Rule]:
        view = QuantileView(
            check_share("alpha", self.alpha),
            check_interval("region", self.region, 0, 1),
            check_count("n_points", self.n_points, 3, MOST_LEVELS),
        )
        return [
            Rule(Measure(view, "MO", WHOLE), check_whisker("mo_whisker", self.mo_whisker)),
            Rule(Measure(view, "VO", WHOLE), check_whisker("vo_whisker", self.vo_whisker)),
        ]
