"""Typed stand-ins for scikit-learn's base classes, which carry no annotations."""

from sklearn.base import BaseEstimator, OutlierMixin, RegressorMixin, TransformerMixin


class Transformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn transformer."""


class OutlierEstimator(OutlierMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn outlier detector."""


class Regressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn regressor."""
