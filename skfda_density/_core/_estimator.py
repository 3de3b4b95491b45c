"""Typed stand-ins for scikit-learn's base classes, and what all transformers of densities share."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn import get_config
from sklearn.base import BaseEstimator, OutlierMixin, RegressorMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._numerics import Array
from ._collection import Collection
from ._curves import DensityLike, collect
from ._settings import check_choice

Output = TypeVar("Output")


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


class DensityTransformer(Transformer, ABC, Generic[Output]):
    """A transformer whose hooks see checked densities on the fitted grid."""

    def fit(self, X: DensityLike, y: object = None) -> Self:
        """Learn the grid, and whatever else the transform needs.

        Args:
            X: The densities.
            y: Ignored. Pipelines pass it.

        Returns:
            The transformer itself.
        """
        self._learn(X)
        return self

    def transform(self, X: DensityLike) -> Output:
        """Transform densities, which are first moved to the fitted grid.

        Args:
            X: The densities. A bare matrix is taken to lie on the fitted grid.

        Returns:
            A curve per density, under the same name; or a row of numbers, in an array or in the
            table that ``set_output`` chose. A pandas table is indexed by the densities' names,
            or like ``X`` if that is one too.
        """
        check_is_fitted(self)
        return self._output(collect(X, self._axis), X)

    def fit_transform(self, X: DensityLike, y: object = None) -> Output:
        """Fit to the densities and transform them.

        Args:
            X: The densities.
            y: Ignored. Pipelines pass it.

        Returns:
            The same as :meth:`transform`.
        """
        return self._output(self._learn(X), X)

    def _learn(self, X: DensityLike) -> Collection:
        densities = collect(X)
        self._fit(densities)
        self._axis = densities.axis
        self.grid_points_ = densities.axis.points.copy()
        return densities

    def _fit(self, densities: Collection) -> None:
        """Check the settings, and learn from the densities."""

    def _output(self, densities: Collection, given: DensityLike) -> Output:
        return self._transform(densities)

    @abstractmethod
    def _transform(self, densities: Collection) -> Output: ...


class TableTransformer(DensityTransformer[Any]):
    """A transformer of each density into a row of numbers, in the table that the user chose."""

    _gives_table = True

    # scikit-learn's set_output wraps only the methods that a class itself has.
    transform, fit_transform = DensityTransformer.transform, DensityTransformer.fit_transform

    def _output(self, densities: Collection, given: DensityLike) -> Array | pd.DataFrame:
        """The numbers. scikit-learn then makes the table, but cannot know the densities' names."""
        values: Array = self._transform(densities)
        chosen = getattr(self, "_sklearn_output_config", {})
        if chosen.get("transform", get_config()["transform_output"]) != "pandas":
            return values
        if isinstance(given, pd.DataFrame) and len(given) == len(values):
            return pd.DataFrame(values, given.index)
        named = any(name is not None for name in densities.names)
        return pd.DataFrame(values, densities.index if named else None)
