"""One node of the transformation tree, made from any transformer of curves."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from skfda import FDataGrid
from skfda.representation import FData
from sklearn.base import clone

from .._core import (
    Axis,
    Collection,
    as_floats,
    check_choice,
    check_interval,
    require_finite,
    tracked,
    unpack,
)
from .._numerics import Array, Indices, cell_edges, column_medians, distances
from ..transforms import LQDTransformer
from ._detector import Detector
from ._rules import Fence, check_whisker
from ._views import DISTANCES, RESOLUTION, Region, cell_weights


class DistanceOutlierDetector(Detector[Array]):
    r"""Flag densities whose transformed curves lie far from the pointwise median of all.

    .. math:: d(T f, \operatorname{median}_i T f_i) > q_{0.75} + w \, (q_{0.75} - q_{0.25})

    Here T is the transformer, and the q are quartiles of the fitted distances (Eq. 6 and A-11).
    ``explain`` adds the ``distance``, measured with the curves' axis rescaled to [0, 1].

    Args:
        transformer: A scikit-learn transformer or pipeline, which gets the densities as an
            ``FDataGrid``. It may return functional data, or a matrix whose columns then count
            as equal parts of the axis. The default is ``LQDTransformer(refine=False)``.
        metric: ``"L1"``, ``"L2"`` or ``"sup"``; or a scikit-fda metric, which gets the curves
            and their median within the region.
        region: Where the curves are compared, as shares of their axis. For an LQD or a quantile
            function these are probabilities.
        whisker: The factor w.
        progress: Show a progress bar.

    Attributes:
        transformer_: The fitted clone of the transformer.
        threshold_: The distance above which a density is an outlier.
        offset_: -1, which is subtracted from ``score_samples`` in ``decision_function``.

    Examples:
        >>> from skfda_density.datasets import make_beta_pareto
        >>> X, y = make_beta_pareto(n_outliers=3, random_state=0)
        >>> shape = LQDTransformer(alpha=1e-10, normalize=True)
        >>> DistanceOutlierDetector(transformer=shape, region=(0.2, 0.8)).fit_predict(X)[y == -1]
        array([-1, -1, -1])

    References:
        Lei, Chen and Li (2023), section 2.2.
    """

    def __init__(
        self,
        *,
        transformer: Any = None,
        metric: str | Callable[..., Any] = "L2",
        region: Region = (0.0, 1.0),
        whisker: float = 2.5,
        progress: bool = False,
    ) -> None:
        self.transformer = transformer
        self.metric = metric
        self.region = region
        self.whisker = whisker
        self.progress = progress

    def _fit(self, densities: Collection) -> Array:
        given = LQDTransformer(refine=False) if self.transformer is None else self.transformer
        if isinstance(given, type) or not (hasattr(given, "fit") and hasattr(given, "transform")):
            raise ValueError(
                f"transformer must be an instance with fit and transform; got {given!r}. Wrap a "
                "function in scikit-learn's FunctionTransformer."
            )
        self._metric = self.metric
        if not callable(self._metric):
            check_choice("metric", self._metric, DISTANCES)
        self._region = check_interval("region", self.region, 0, 1)
        whisker = check_whisker("whisker", self.whisker)
        for transformer in tracked([clone(given, safe=False)], "Transform", show=self.progress):
            transformer.fit(densities.to_fdata())
            self.transformer_ = transformer
            self._curve_axis, edges, curves = self._curves(densities)
        self._weights, self._median = cell_weights(edges, self._region), column_medians(curves)
        found = self._distances(curves, self._median)
        resolution = self._resolution(densities.take(np.array([found.argmin()])))
        self._fence = Fence.around(found, whisker, resolution)
        self.threshold_ = self._fence.upper
        return found

    def _resolution(self, central: Collection) -> float:
        """How far a negligible change moves a curve, whatever the units of the transformer."""
        ripple = 1 + RESOLUTION * np.sin(2 * np.pi * central.axis.unit + 1)
        both = Collection.of(central.axis, central.values() * [ripple, ripple**0], (None, None))
        changed, unchanged = self._curves(both)[2]
        moved = self._distances(changed[None], unchanged)
        # A transformer that rounds may not move at all; then only rounding error is excluded.
        return max(float(moved[0]), 1e-12 * (float(np.abs(self._median).max()) or 1.0))

    def _curves(self, densities: Collection) -> tuple[Axis, Array, Array]:
        """The transformed densities: their axis, the edges of its cells, and the values."""
        output = self.transformer_.transform(densities.to_fdata())
        if isinstance(output, FData):
            axis, values, _ = unpack(output)
            edges = cell_edges(axis.unit)
        else:
            values = np.ascontiguousarray(as_floats(pd.DataFrame(output), "The transformed data"))
            edges = np.linspace(0, 1, values.shape[1] + 1)
            axis = Axis((edges[1:] + edges[:-1]) / 2)
        if len(values) != len(densities):
            raise ValueError(
                f"The transformer turned {len(densities)} densities into {len(values)} rows. "
                "It must return one curve for each."
            )
        require_finite(axis, values, densities.names, "The transform of density")
        return axis, edges, values

    def _distances(self, curves: Array, center: Array) -> Array:
        if not callable(self._metric):
            return distances(curves, center, self._weights)[:, DISTANCES.index(self._metric)]
        inside = self._weights > 0
        points = self._curve_axis.points[inside]
        pair = FDataGrid(curves[:, inside], points), FDataGrid(center[inside], points)
        found = as_floats(self._metric(*pair), "The metric's result").ravel()
        if found.shape != (len(curves),) or not np.isfinite(found).all():
            raise ValueError("metric must return one finite distance for each curve.")
        return found

    def _evidence(self, densities: Collection) -> Array:
        return self._distances(self._curves(densities)[2], self._median)

    def _score(self, evidence: Array) -> Array:
        return self._fence.scores(evidence)

    def _reasons(self, evidence: Array, rows: Indices) -> Iterable[str]:
        start, stop = (100 * share for share in self._region)
        where = "" if stop - start == 100 else f" from {start:g}% to {stop:g}% of its axis"
        return (
            f"its transform is far from the others'{where} "
            f"(distance {distance:.3g}, usually {self._fence.center:.3g})"
            for distance in evidence[rows]
        )

    def _columns(self, evidence: Array) -> Mapping[str, Any]:
        return {"distance": evidence}
