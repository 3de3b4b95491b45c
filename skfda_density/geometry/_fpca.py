"""Principal components of densities."""

import inspect
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfda import FDataGrid
from skfda.representation import FData
from sklearn.utils.validation import check_is_fitted

from .._core import (
    Collection,
    DensityLike,
    DescribedGrid,
    Names,
    TableTransformer,
    as_floats,
    as_tuple,
    check_count,
    check_flag,
    check_number,
    check_share,
    choose_space,
    collect,
    description_of,
    joined,
    warn_ignored,
)
from .._numerics import (
    Array,
    Cutoffs,
    component_distances,
    map_blocks,
    principal_components,
    regular_rows,
    shuffled_by_content,
)
from ._distances import paired_wasserstein

_COLUMNS = ["score_distance", "orthogonal_distance", "score_cutoff", "orthogonal_cutoff"]
#: Rebuilding a density costs more than fitting it, and so many give the share to about 0.01.
_MOST_REBUILT = 2000
#: So many take about 70 MB while they are rebuilt.
_AT_ONCE = 256


class _RebuiltGrid(DescribedGrid):
    """Densities that ``np.allclose`` can compare with their originals.

    ``TransformedTargetRegressor`` checks an inverse that way, and a plain ``FDataGrid`` fails.
    """

    def __array_function__(
        self, function: Callable[..., Any], types: Any, args: Any, kwargs: Any
    ) -> Any:
        if function is np.allclose:
            both = [joined(each) for each in args[:2]]
            points = self.grid_points[0]
            values = [each(points)[..., 0] if isinstance(each, FData) else each for each in both]
            args = (*values, *args[2:])
        return inspect.unwrap(function)(*args, **kwargs)


class DensityFPCA(TableTransformer):
    """Principal component analysis whose reconstructions and modes are all densities.

    ``transform`` gives a row of scores per density, in the columns ``densityfpca0``,
    ``densityfpca1`` and so on. Any grid will do, even or not.

    Args:
        n_components: A number of components, or the share of variance to explain, in (0, 1).
        geometry: ``"lqd"`` suits densities that move and stretch, and ``"bayes"`` those whose
            peaks rise and fall in place. ``"wasserstein"`` decomposes the quantile functions, and
            rebuilds the nearest one that rises and stays in the domain. ``"auto"`` takes that one
            for directions and for estimates, since it alone sees their readings, else ``"lqd"``.
        alpha: The share of uniform density that is mixed in before and taken out after.
            ``"wasserstein"`` takes no logarithm, and mixes in nothing.
        robust: Leave out the outliers, which may be up to a quarter. The fit starts from the
            other three quarters, by Stahel-Donoho outlyingness, and is repeated on the densities
            within both cutoffs of :meth:`distances` until those stay the same. It never takes in
            one that is over twice as outlying as any at the start.

    Attributes:
        geometry_: The geometry in use.
        n_components_: The number of components.
        components_: The orthonormal components, as LQD, clr or quantile curves.
        explained_variance_: The variance of each score.
        explained_variance_ratio_: Its share of the total variance of those curves.
        frechet_variance_ratio_: The :meth:`score` of the densities in ``support_``, or of 2,000
            of them. Unlike the ratios above, it can be compared between geometries.
        mean_: The mean density.
        support_: Which densities the components were fitted to: all, unless ``robust``.
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> tilted = np.exp(np.outer([-1, 0, 1, 2], np.linspace(0, 1, 50)))
        >>> fpca = DensityFPCA(n_components=2, geometry="bayes", alpha=0).fit(tilted)
        >>> fpca.explained_variance_ratio_.round(6)
        array([1., 0.])

    References:
        Petersen and Müller (2016), The Annals of Statistics 44(1). Hubert, Rousseeuw and Vanden
        Branden (2005), "ROBPCA", Technometrics 47(1).
    """

    def __init__(
        self,
        *,
        n_components: float = 3,
        geometry: str = "auto",
        alpha: float = 0.1,
        robust: bool = False,
    ) -> None:
        self.n_components = n_components
        self.geometry = geometry
        self.alpha = alpha
        self.robust = robust

    def inverse_transform(self, X: ArrayLike) -> FDataGrid:
        """Build densities from their scores.

        Args:
            X: The scores, with a column per component.

        Returns:
            A density per row, on the fitted grid.
        """
        check_is_fitted(self)
        scores = np.atleast_2d(as_floats(X, "The scores"))
        if scores.shape[1:] != (self.n_components_,) or not np.isfinite(scores).all():
            raise ValueError(
                f"Expected finite scores in {self.n_components_} columns; got shape {scores.shape}."
            )
        rebuilt = self._densities(scores, (None,) * len(scores))
        return _RebuiltGrid.of(rebuilt, description_of(rebuilt))

    def score(self, X: DensityLike, y: object = None) -> float:
        r"""Measure the share of Fréchet variance that the components rebuild.

        With W the Wasserstein distance, :math:`\hat f` a density rebuilt from its scores, and m
        the Wasserstein mean of ``X``, it is :math:`1 - \sum W^2(f, \hat f) / \sum W^2(f, m)`.

        Args:
            X: The densities.
            y: Ignored. Model selection passes it.

        Returns:
            The share: at most 1, and negative if the mean is closer. It is 0 if all are alike.
        """
        check_is_fitted(self)
        return self._rebuilt_share(collect(X, self._axis))

    def distances(self, X: DensityLike, *, times: bool = False) -> pd.DataFrame:
        """Measure how far each density lies along the components, and how far from them.

        The score distance d is the Mahalanobis distance of the k scores. Its cutoff is the root
        of chi-square's quantile at 0.99999. The orthogonal distance is the L2 norm of what the
        components leave of the curve. Its cutoff is :math:`c (1 + d^2 / k)^{1/2}`, with c the
        0.999 quantile of a normal law for the fitted ratios' power 2/3, by median and MAD.

        Args:
            X: The densities.
            times: Index the table by the names as timestamps, durations or numbers, not as text.

        Returns:
            A row per density, with ``score_distance``, ``orthogonal_distance``, ``score_cutoff``,
            ``orthogonal_cutoff``, and ``outlier`` for whether either cutoff is exceeded.
        """
        check_is_fitted(self)
        densities = collect(X, self._axis)
        found = self._distances(self._space.embed(densities))
        cutoffs = self._cutoffs.at(found)
        index = densities.labels(check_flag("times", times))
        table = pd.DataFrame(np.hstack([found, cutoffs]), index, _COLUMNS)
        table["outlier"] = np.asarray((found > cutoffs).any(axis=1))
        return table

    def modes_of_variation(
        self, component: int = 0, multiples: ArrayLike = (-2, -1, 0, 1, 2)
    ) -> FDataGrid:
        """Move the mean density along one component, to show what that component changes.

        Args:
            component: Which component, counted from 0.
            multiples: How far to move, in standard deviations of the component's score.

        Returns:
            A density per multiple, with a name such as ``"+2 sd"``.
        """
        check_is_fitted(self)
        if check_count("component", component, 0) >= self.n_components_:
            raise ValueError(f"component must be under {self.n_components_}; got {component}.")
        given = as_tuple(np.ravel(multiples).tolist())
        steps = [check_number("multiples", step, ends="()") for step in given]
        scores = np.zeros((len(steps), self.n_components_))
        scores[:, component] = np.multiply(steps, np.sqrt(self.explained_variance_[component]))
        return self._densities(scores, tuple(f"{k:+g} sd" if k else "mean" for k in steps))

    def _fit(self, densities: Collection) -> None:
        estimated = np.isfinite(densities.fact("bandwidth")).any()
        usual = "wasserstein" if densities.axis.is_circle or estimated else "lqd"
        self.geometry_ = usual if self.geometry == "auto" else self.geometry
        unmixed = self.geometry_ == "wasserstein"
        if check_share("alpha", self.alpha) and unmixed:
            warn_ignored(self, ["alpha"], "In the Wasserstein geometry")
        space = choose_space(self.geometry_, densities, 0.0 if unmixed else self.alpha)
        densities.require(2, "DensityFPCA")
        self._space = space
        curves = space.embed(densities)
        self.support_ = np.ones(len(curves), dtype=bool)
        self._decompose(curves, densities)
        if check_flag("robust", self.robust):
            self.support_ = regular_rows(curves, space.domain.weights, self.n_components_)
            self._decompose(curves[self.support_], densities)
        names = tuple(f"component {k + 1}" for k in range(self.n_components_))
        shown = space.axis if self.geometry == "bayes" else space.domain
        self.components_ = shown.curves(self._axes / np.sqrt(shown.width), names, None)
        self.explained_variance_ = self._variances * self._space.unit**2
        self.mean_ = space.average(curves, self.support_ / self.support_.sum(), "mean")
        self._cutoffs = Cutoffs.of(self._distances(curves), self.n_components_)
        rows = shuffled_by_content(curves)
        rows = rows[self.support_[rows]][:_MOST_REBUILT]
        self.frechet_variance_ratio_ = self._rebuilt_share(densities.take(rows))

    def _decompose(self, curves: Array, densities: Collection) -> None:
        domain, counted = self._space.domain, isinstance(self.n_components, Integral)
        count = min(curves.shape)
        if counted:
            count = check_count("n_components", self.n_components)
            densities.require(count, f"DensityFPCA with {count} components")
            if count > len(domain.points):
                raise ValueError(f"A grid of {len(domain.points)} has no {count} components.")
        self._center, axes, variances, total = principal_components(curves, domain.weights, count)
        ratios = variances / (total or 1.0)
        if not counted:
            share = check_number("n_components (as a share)", self.n_components, 0, 1, ends="()")
            count = min(int(np.searchsorted(np.cumsum(ratios), share)) + 1, (ratios > 0).sum() or 1)
        self._axes, self._variances = axes[:count], variances[:count]
        self.n_components_, self.explained_variance_ratio_ = int(count), ratios[:count]

    def _transform(self, densities: Collection) -> Array:
        weights = self._space.domain.weights * self._space.unit
        scores: Array = (self._space.embed(densities) - self._center) @ (self._axes * weights).T
        return scores

    def _distances(self, curves: Array) -> Array:
        fitted = self._space.domain.weights, self._axes, self._variances
        found = map_blocks(
            lambda rows: component_distances(curves[rows] - self._center, *fitted), *curves.shape
        )
        found[:, 1] *= self._space.unit
        return found

    def _rebuilt_share(self, densities: Collection) -> float:
        lost = 0.0
        for rows in np.array_split(np.arange(len(densities)), len(densities) // _AT_ONCE + 1):
            own = densities.take(rows)
            rebuilt = collect(self._densities(self._transform(own), own.names))
            lost += np.square(paired_wasserstein(own, rebuilt)).sum() / len(densities)
        space = choose_space("wasserstein", densities, None)
        variance = space.embed(densities).var(axis=0) @ space.domain.weights * space.unit**2
        return float(1 - lost / variance) if variance > (1e-9 * densities.axis.width) ** 2 else 0.0

    def _feature_names(self) -> list[str]:
        return [f"densityfpca{k}" for k in range(self.n_components_)]

    def _densities(self, scores: Array, names: Names) -> FDataGrid:
        return self._space.densities(self._center + scores / self._space.unit @ self._axes, names)
