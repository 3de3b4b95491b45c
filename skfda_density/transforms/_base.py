"""What all transformers of densities share: checking input, and keeping the fitted grid."""

from abc import ABC, abstractmethod
from typing import Generic, Self, TypeVar

import numpy as np
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from .._estimator import Transformer
from .._numerics import Array, interpolate
from ..densities._collection import Axis, Collection, Names, quoted
from ..densities._curves import DensityLike, collect, own_or_fitted, require_finite

Output = TypeVar("Output")


class DensityTransformer(Transformer, ABC, Generic[Output]):
    """A transformer whose hooks see checked densities on the fitted grid."""

    def fit(self, X: DensityLike, y: object = None) -> Self:
        """Learn the grid, and whatever else the transform needs."""
        self._learn(X)
        return self

    def transform(self, X: DensityLike) -> Output:
        """Transform densities, which are first moved to the fitted grid."""
        check_is_fitted(self)
        return self._transform(collect(X, self._axis))

    def fit_transform(self, X: DensityLike, y: object = None) -> Output:
        """Fit to the densities and transform them."""
        return self._transform(self._learn(X))

    def _learn(self, X: DensityLike) -> Collection:
        densities = collect(X)
        self._fit(densities)
        self._axis = densities.axis
        self.grid_points_ = densities.axis.points.copy()
        return densities

    def _fit(self, densities: Collection) -> None:
        """Check the settings, and learn from the densities."""

    @abstractmethod
    def _transform(self, densities: Collection) -> Output: ...


class InvertibleTransformer(DensityTransformer[FDataGrid]):
    """A transformer of densities into curves, with a way back."""

    def inverse_transform(self, X: DensityLike) -> FDataGrid:
        """Turn transformed curves back into densities on the fitted grid."""
        check_is_fitted(self)
        target = self._output_axis()
        axis, curves, names = own_or_fitted(X, target)
        require_finite(axis, curves, names, "Curve")
        if not axis.matches(target):
            ends = target.to_unit(axis.points[[0, -1]])
            if np.abs(ends - [0, 1]).max() > 0.01:
                raise ValueError(
                    f"The curves span [{axis.points[0]:g}, {axis.points[-1]:g}], but this "
                    f"transform's output spans [{target.points[0]:g}, {target.points[-1]:g}]."
                )
            curves = interpolate(curves, axis.points, target.points)
        return Collection.of(self._axis, self._invert(curves, names), names).to_fdata()

    def _output_axis(self) -> Axis:
        return self._axis

    @abstractmethod
    def _invert(self, curves: Array, names: Names) -> Array:
        """Curves in the user's units become multiples of densities."""


def level_axis(levels: Array, densities: Axis) -> Axis:
    """The axis of curves that are functions of a probability."""
    return Axis(levels, argument_name="probability", dataset_name=densities.dataset_name)


def require_rising(curves: Array, names: Names, noun: str) -> None:
    """Raise an error that names the first curve that falls, or never rises."""
    rise = curves[:, -1] - curves[:, 0]
    if len(rows := np.flatnonzero((rise <= 0) | (np.diff(curves).min(axis=1) < -1e-6 * rise))):
        raise ValueError(f"Curve {quoted(names, rows[0])} is no {noun}: it must be increasing.")
