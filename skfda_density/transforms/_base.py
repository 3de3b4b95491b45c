"""Transformers with a way back to densities."""

from abc import abstractmethod

import numpy as np
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from .._core import (
    Axis,
    Collection,
    DensityLike,
    DensityTransformer,
    Names,
    own_or_fitted,
    quoted,
    require_finite,
)
from .._numerics import Array, interpolate

#: A grid of cell centres stops short of its interval by less than this share.
_SAME_SPAN = 0.01


class InvertibleTransformer(DensityTransformer[FDataGrid]):
    """A transformer of densities into curves, with a way back."""

    def inverse_transform(self, X: DensityLike) -> FDataGrid:
        """Turn transformed curves back into densities on the fitted grid.

        Args:
            X: Curves such as ``transform`` gives. They may lie on another grid of the same span.

        Returns:
            A density per curve, under the same name.
        """
        check_is_fitted(self)
        target = self._output_axis()
        axis, curves, names = own_or_fitted(X, target)
        require_finite(axis, curves, names, "Curve")
        if not axis.matches(target):
            ends = target.to_unit(axis.points[[0, -1]])
            if np.abs(ends - [0, 1]).max() > _SAME_SPAN:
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


def require_rising(curves: Array, names: Names, noun: str) -> None:
    """Raise an error that names the first curve that falls, or never rises."""
    rise = curves[:, -1] - curves[:, 0]
    if len(rows := np.flatnonzero((rise <= 0) | (np.diff(curves).min(axis=1) < -1e-6 * rise))):
        raise ValueError(f"Curve {quoted(names, rows[0])} is no {noun}: it must be increasing.")
