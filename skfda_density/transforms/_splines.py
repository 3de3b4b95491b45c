"""Smoothing splines in the Bayes space."""

from collections.abc import Iterator, Sequence
from numbers import Integral

import numpy as np
from scipy.linalg import null_space
from skfda import FDataBasis, FDataGrid
from skfda.representation import FData
from sklearn.utils.validation import check_is_fitted

from .._core import (
    Collection,
    DensityTransformer,
    Evening,
    as_floats,
    bin_starts,
    check_count,
    check_positive,
    require_finite,
)
from .._numerics import (
    Array,
    Indices,
    LogSplines,
    densities_from_logs,
    quantiles,
    row_blocks,
    shuffled_by_content,
)
from ._spline_basis import ZeroIntegralSplineBasis, derivative_products

#: From an exponential density to no smoothing at all, on the domain rescaled to [0, 1].
_TRIED = np.logspace(-1, -12, 23)
#: One number is chosen, from 10 to 100 densities. More bins in all than this hardly change it.
_VALIDATED_BINS = 2000
#: Taken off the residual degrees of freedom, as in Hurvich and Tsai's corrected AIC. Without
#: it, a single histogram is often interpolated.
_SPARE = 2.0
#: The search ends at so many times the best score. The fits beyond are the slowest.
_PAST_THE_BEST = 1.2
#: The time grows with the cube of the number.
_MOST_KNOTS = 200
#: The least height of an empty stretch, as a share of the uniform density.
_FLOOR = 3e-3


class BayesSplineTransformer(DensityTransformer[FDataBasis]):
    r"""Smooth densities or histograms into cubic splines of their centred log-ratios (clr).

    With :math:`p_j` the mass of bin j, and the domain rescaled to [0, 1], the spline s maximises

    .. math:: \sum_j p_j \log \frac{\int_{\text{bin } j} e^s}{\int e^s}
        - \frac{\lambda}{2} \int (s'')^2, \qquad \int s = 0.

    The bins are those of ``from_histograms``; of any other density, each point of the grid is
    one. Integrals are by the trapezoid rule on the grid. The basis and the penalty are those of
    Machalová and others. Their least squares on the clr gives way to this likelihood. With a
    ``period``, the spline is periodic. On a graded grid, knots and penalty follow the cells, so
    that a long tail does not stiffen the bulk.

    Over empty bins the clr would fall without bound, and rule any principal components. With the
    default smoothness, they therefore count as 0.003 of the uniform density, or as half the lowest
    other bin if that is less. The far tails of a kernel estimate are lifted likewise.

    The result is an ``FDataBasis`` for scikit-fda's tools. It holds no densities: those come
    from :meth:`inverse_transform`.

    Args:
        knots: Up to 200 knots, with both ends of the domain; or their number, and then they lie
            at the quantiles of the average density mixed half and half with the uniform one.
        smoothing_parameter: The weight :math:`\lambda`. By default one is chosen for the whole
            collection by generalised cross-validation: it minimises :math:`D / (r - 2)^2`, with
            D the deviance and r the residual degrees of freedom of the bins that are not empty.

    Attributes:
        basis_: The ``ZeroIntegralSplineBasis``.
        smoothing_parameter_: The weight in use.
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> from skfda_density.densities import from_histograms
        >>> splines = BayesSplineTransformer()
        >>> clr = splines.fit_transform(from_histograms([[8, 4, 2, 1]], [0, 1, 2, 3, 4]))
        >>> (clr([0, 1, 4])[0, :, 0] / np.log(2)).round(3)
        array([ 2.,  1., -2.])

    References:
        Machalová, Hron and Monti (2016), Journal of Applied Statistics 43(8). Machalová, Talská,
        Hron and Gába (2021), Computational Statistics 36.
    """

    def __init__(
        self, *, knots: int | Sequence[float] = 20, smoothing_parameter: float | None = None
    ) -> None:
        self.knots = knots
        self.smoothing_parameter = smoothing_parameter

    def inverse_transform(self, X: FData) -> FDataGrid:
        """Turn clr curves into densities on the fitted grid.

        Args:
            X: Curves on the fitted domain, such as those from ``transform``, their mean, or
                what a model has made of them.

        Returns:
            A density per curve, under the same name.
        """
        check_is_fitted(self)
        axis = self._axis
        if not isinstance(X, FData) or (X.dim_domain, X.dim_codomain) != (1, 1):
            raise ValueError(f"Expected clr curves, as from transform; got {type(X).__name__}.")
        if np.abs(axis.to_unit(np.array(X.domain_range[0])) - [0, 1]).max() > 1e-6:
            raise ValueError(
                f"The curves span {X.domain_range[0]}, but the fitted domain is "
                f"{self.basis_.domain_range[0]}."
            )
        curves, names = X(axis.points)[..., 0], tuple(X.sample_names)
        require_finite(axis, curves, names, "Curve")
        return axis.densities(densities_from_logs(curves, axis.unit, 0.0), names)

    def _fit(self, densities: Collection) -> None:
        axis = densities.axis
        self.basis_ = ZeroIntegralSplineBasis(knots=list(self._knots(densities)))
        on_unit = self.basis_.rescale((0, 1))
        self._allowed = _periodic(on_unit) if axis.is_circle else np.eye(on_unit.n_basis)
        self._design = on_unit(axis.unit)[..., 0].T @ self._allowed
        # Bends count as they would if a long tail were drawn in.
        stiffness = (axis.weights / Evening.of(densities).even.weights) ** 3
        bends = derivative_products(on_unit, 2, lambda x: np.interp(x, axis.unit, stiffness))
        self._roughness = self._allowed.T @ bends @ self._allowed
        self._floor = _FLOOR if self.smoothing_parameter is None else 0.0
        if self.smoothing_parameter is None:
            rows = shuffled_by_content(densities.values())
            n_bins = bin_starts(axis.points, densities.raw[rows[:1]]).sum()
            rows = rows[: int(np.clip(_VALIDATED_BINS / n_bins, 10, 100))]
            self.smoothing_parameter_ = self._validated(densities.take(rows))
        else:
            self.smoothing_parameter_ = check_positive(
                "smoothing_parameter", self.smoothing_parameter
            )

    def _knots(self, densities: Collection) -> Array:
        axis = densities.axis
        if isinstance(self.knots, Integral):
            levels = np.linspace(0, 1, check_count("knots", self.knots, 2, _MOST_KNOTS))
            evened = Evening.of(densities).apply(densities)
            average, grid = evened.values().mean(axis=0, keepdims=True), evened.axis.unit
            knots = np.interp(quantiles(average, grid, levels, 0.5)[0], grid, axis.points)
        else:
            knots = np.atleast_1d(as_floats(self.knots, "knots"))
            check_count("The number of knots", knots.size, 0, _MOST_KNOTS)
        if not knots.size or not np.allclose(axis.to_unit(knots.ravel()[[0, -1]]), [0, 1]):
            raise ValueError(
                f"knots must be their number, or run from {axis.points[0]:g} to "
                f"{axis.points[-1]:g} as the densities do; got {self.knots!r}."
            )
        return np.concatenate([axis.points[:1], knots[1:-1], axis.points[-1:]])

    def _validated(self, densities: Collection) -> float:
        """The weight with the least generalised cross-validation score."""
        problems = [each[1:] for each in self._problems(densities)]
        scores: dict[int, float] = {}

        def try_weight(k: int) -> None:
            penalty, deviance, free = _TRIED[k] * self._roughness, 0.0, -_SPARE
            for model, shares in problems:
                c = model.fit(shares, penalty, least_gain=1e-7)
                deviances, used = model.assess(shares, c, penalty)
                deviance += deviances.sum()
                free += np.maximum(np.count_nonzero(shares, axis=1) - 1 - used, 0).sum()
            # The floors keep rounding error from choosing among exact fits.
            scores[k] = max(deviance, 1e-10) / max(free, 1e-3) ** 2

        for k in range(2, len(_TRIED), 4):
            try_weight(k)
            if scores[k] > _PAST_THE_BEST * min(scores.values()):
                break
        for step in (2, 1):
            best = min(sorted(scores), key=scores.__getitem__)
            for k in {best - step, best + step} & set(range(len(_TRIED))):
                try_weight(k)
        return float(_TRIED[min(sorted(scores), key=scores.__getitem__)])

    def _transform(self, densities: Collection) -> FDataBasis:
        axis, result = self._axis, np.zeros((len(densities), len(self._roughness)))
        penalty = self.smoothing_parameter_ * self._roughness
        estimated, evened = np.isfinite(densities.fact("bandwidth")), Evening.of(densities).even
        for rows, model, shares in self._problems(densities):
            widths = np.add.reduceat(evened.weights, model.starts)
            least = np.min(shares / widths, axis=1, where=shares > 0, initial=np.inf) / 2
            floors = np.minimum(np.where(estimated[rows], np.inf, least), self._floor)
            lifted = np.maximum(shares, floors[:, None] * widths)
            lifted /= lifted.sum(axis=1, keepdims=True)
            result[rows] = model.fit(lifted, penalty, least_gain=1e-16)
        return FDataBasis(
            self.basis_,
            result @ self._allowed.T * axis.width,
            dataset_name=axis.dataset_name,
            argument_names=(axis.argument_name,),
            coordinate_names=("clr",),
            sample_names=densities.names,
        )

    def _problems(self, densities: Collection) -> Iterator[tuple[Indices, LogSplines, Array]]:
        """Blocks of rows that have the same bins, each with its model and its bins' masses."""
        axis = densities.axis
        starts = bin_starts(axis.points, densities.raw)
        groups: dict[bytes, list[int]] = {}
        for row, pattern in enumerate(starts):
            groups.setdefault(pattern.tobytes(), []).append(row)
        for members in groups.values():
            model = LogSplines(self._design, axis.weights, np.flatnonzero(starts[members[0]]))
            for block in row_blocks(len(members), 4 * self._design.size):
                rows = np.array(members[block])
                masses = densities.values(rows) * axis.weights
                yield rows, model, np.add.reduceat(masses, model.starts, axis=1)


def _periodic(basis: ZeroIntegralSplineBasis) -> Array:
    """Columns that span the coefficients of the splines whose two ends join smoothly."""
    if basis.n_basis <= 3:
        raise ValueError("A periodic spline needs at least 3 knots.")
    ends = [(basis.derivative(order=k) if k else basis)([0, 1])[..., 0] for k in range(3)]
    allowed: Array = null_space(np.diff(ends)[..., 0])
    return allowed
