"""Typed stand-ins for scikit-learn's base classes, which carry no annotations."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, OutlierMixin, RegressorMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ._settings import check_choice


class Transformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn transformer, whose output is curves unless it says otherwise."""

    _gives_table: ClassVar[bool] = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # scikit-learn would put curves into a DataFrame too, and so lose their grid.
        wrapped = ("transform",) if cls._gives_table else None
        super().__init_subclass__(auto_wrap_output_keys=wrapped, **kwargs)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the kind of table for numbers. Curves stay an ``FDataGrid`` whatever the choice.

        Args:
            transform: ``"pandas"``, ``"polars"``, ``"default"`` for a NumPy array, or None to
                change nothing.

        Returns:
            The transformer itself.
        """
        if transform is not None:
            check_choice("transform", transform, ("default", "pandas", "polars"))
        if self._gives_table:
            super().set_output(transform=transform)
        return self

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Name the columns of the output.

        Args:
            input_features: Ignored. Pipelines pass it.

        Returns:
            A name per column. Curves count as one column, named after the class.
        """
        check_is_fitted(self)
        return np.array(self._feature_names(), dtype=object)

    def _feature_names(self) -> list[str]:
        return [type(self).__name__.lower()]


class OutlierEstimator(OutlierMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn outlier detector."""


class Regressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn regressor."""


class Estimator(BaseEstimator):  # type: ignore[misc]
    """A scikit-learn estimator of no particular kind."""
