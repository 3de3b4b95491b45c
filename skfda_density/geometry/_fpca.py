"""Principal components of densities."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from .._core import (
    Collection,
    Names,
    TableTransformer,
    as_floats,
    as_tuple,
    check_count,
    check_number,
    choose_space,
)
from .._numerics import Array, principal_components


class DensityFPCA(TableTransformer):
    """Principal component analysis whose reconstructions and modes are all densities.

    ``transform`` gives a row of scores per density, in the columns ``densityfpca0``,
    ``densityfpca1`` and so on. Any grid will do, even or not.

    Args:
        n_components: A number of components, or the share of variance to explain, in (0, 1).
        geometry: ``"lqd"`` suits densities that move and stretch, and ``"bayes"`` those whose
            peaks rise and fall in place.
        alpha: The share of uniform density that is mixed in before and taken out after.

    Attributes:
        n_components_: The number of components.
        components_: The orthonormal components, as LQD or clr curves.
        explained_variance_: The variance of each score.
        explained_variance_ratio_: Its share of the total.
        mean_: The mean density.
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> tilted = np.exp(np.outer([-1, 0, 1, 2], np.linspace(0, 1, 50)))
        >>> fpca = DensityFPCA(n_components=2, geometry="bayes", alpha=0).fit(tilted)
        >>> fpca.explained_variance_ratio_.round(6)
        array([1., 0.])
    """

    def __init__(
        self, *, n_components: float = 3, geometry: str = "lqd", alpha: float = 0.1
    ) -> None:
        self.n_components = n_components
        self.geometry = geometry
        self.alpha = alpha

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
        return self._densities(scores, (None,) * len(scores))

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
        space = choose_space(self.geometry, densities.axis, self.alpha, ("lqd", "bayes"))
        densities.require(2, "DensityFPCA")
        domain, counted = space.domain, isinstance(self.n_components, Integral)
        count = min(len(densities), len(domain.points))
        if counted:
            count = check_count("n_components", self.n_components)
            densities.require(count, f"DensityFPCA with {count} components")
            if count > len(domain.points):
                raise ValueError(f"A grid of {len(domain.points)} has no {count} components.")
        self._center, axes, variances, total = principal_components(
            space.embed(densities), domain.weights, count
        )
        ratios = variances / (total or 1.0)
        if not counted:
            share = check_number("n_components (as a share)", self.n_components, 0, 1, ends="()")
            count = min(int(np.searchsorted(np.cumsum(ratios), share)) + 1, (ratios > 0).sum() or 1)
        self._space = space
        self._axes = axes[:count] / np.sqrt(domain.width)
        self.n_components_ = int(count)
        names = tuple(f"component {k + 1}" for k in range(count))
        self.components_ = domain.curves(self._axes.copy(), names, None)
        self.explained_variance_ = variances[:count] * domain.width
        self.explained_variance_ratio_ = ratios[:count]
        self.mean_ = self._densities(np.zeros((1, count)), ("mean",))

    def _transform(self, densities: Collection) -> Array:
        weights = self._space.domain.weights * self._space.domain.width
        scores: Array = (self._space.embed(densities) - self._center) @ (self._axes * weights).T
        return scores

    def _feature_names(self) -> list[str]:
        return [f"densityfpca{k}" for k in range(self.n_components_)]

    def _densities(self, scores: Array, names: Names) -> FDataGrid:
        values = self._space.restore(self._center + scores @ self._axes)
        return self._space.axis.densities(values, names)
