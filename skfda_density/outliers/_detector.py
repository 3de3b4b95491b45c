"""The base classes of the detectors. A subclass supplies evidence, scores, reasons and columns."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core import (
    FEWEST_DENSITIES,
    Collection,
    DensityLike,
    OutlierEstimator,
    Rows,
    Unrolling,
    check_flag,
    collect,
    collect_own,
)
from .._numerics import Array, Indices, column_medians
from ._redrawing import Redrawing

# Relative to the density's peak: wide enough for numbers stored with six digits.
_ROUNDING = 2e-5
Densities = TypeVar("Densities", bound=Rows)
Evidence = TypeVar("Evidence")

#: With under this share of the usual readings a density is twice as noisy, and its reason says so.
_THIN = 0.25


def _with_exact_copies(densities: Collection, original: Array) -> Collection:
    """Replace each density that equals the original up to rounding by the original.

    A floor under each scale would not make rounding error harmless. Slopes magnify it without
    bound as the grid gets finer, and it can move a mode from one peak to another.
    """
    peak, tolerance = original.argmax(), _ROUNDING * original.max()
    near = np.abs(densities.raw[:, peak] / densities.mass - original[peak]) <= tolerance
    rows = np.flatnonzero(near)
    if not len(rows := rows[np.abs(densities.values(rows) - original).max(axis=1) <= tolerance]):
        return densities
    raw, mass = densities.raw.copy(), densities.mass.copy()
    raw[rows], mass[rows] = original, original @ densities.axis.weights
    return replace(densities, raw=raw, mass=mass)


def labels(scores: Array) -> Indices:
    """-1 for a score above 1, which marks an outlier, and otherwise +1."""
    return np.where(scores > 1, -1, 1)


def report(
    index: "pd.Index[Any]", scores: Array, reasons: Iterable[str], columns: Mapping[str, Any]
) -> pd.DataFrame:
    """The table that ``explain`` returns, given the reasons of the outliers in order."""
    texts = np.full(len(scores), "typical", dtype=object)
    texts[scores > 1] = list(reasons)
    return pd.DataFrame({"outlier": scores > 1, "score": scores, "reason": texts, **columns}, index)


class BaseDetector(OutlierEstimator, ABC, Generic[Densities, Evidence]):
    """A detector whose score is 1 at the boundary between normal densities and outliers."""

    offset_: float
    _usual_size: float

    def fit(self, X: DensityLike, y: object = None) -> Self:
        """Learn what is normal, from densities that may include outliers.

        Args:
            X: The densities, five or more.
            y: Ignored. Pipelines pass it.

        Returns:
            The detector itself.
        """
        self._learn(X)
        return self

    def fit_predict(self, X: DensityLike, y: object = None) -> Indices:
        """The same as ``fit(X).predict(X)``, in about half the time.

        Args:
            X: The densities, five or more.
            y: Ignored. Pipelines pass it.

        Returns:
            +1 for each normal density and -1 for each outlier.
        """
        return labels(self._score(self._learn(X)))

    def predict(self, X: DensityLike) -> Indices:
        """Judge each density against the fitted ones.

        Args:
            X: The densities to judge, fitted or new.

        Returns:
            +1 for each normal density and -1 for each outlier.
        """
        return labels(-self.score_samples(X))

    def score_samples(self, X: DensityLike) -> Array:
        """Minus the score, so that higher is more normal, as in scikit-learn.

        Args:
            X: The densities to judge, fitted or new.

        Returns:
            A value per density, below -1 for an outlier.
        """
        return -self._score(self._evidence(self._collect(X)))

    def decision_function(self, X: DensityLike) -> Array:
        """One minus the score, so that the boundary lies at 0.

        Args:
            X: The densities to judge, fitted or new.

        Returns:
            A value per density, negative for an outlier.
        """
        return self.score_samples(X) - self.offset_

    def explain(self, X: DensityLike, *, times: bool = False) -> pd.DataFrame:
        """Say which densities are outliers, and why.

        Args:
            X: The densities to judge, fitted or new.
            times: Index the table by the names as timestamps, durations or numbers, not as text.

        Returns:
            A row per density, indexed by name: ``outlier``, ``score`` (above 1 is an outlier) and
            ``reason``, then the detector's evidence.
        """
        densities = self._collect(X)
        evidence = self._evidence(densities)
        scores = self._score(evidence)
        rows = np.flatnonzero(scores > 1)
        reasons = (
            f"{reason} (from only {size:,.0f} readings)"
            if size < _THIN * self._usual_size
            else reason
            for reason, size in zip(
                self._reasons(evidence, rows), densities.fact("size")[rows], strict=True
            )
        )
        index = densities.labels(check_flag("times", times))
        return report(index, scores, reasons, self._columns(evidence))

    @abstractmethod
    def _learn(self, X: DensityLike) -> Evidence:
        """Fit, set ``offset_`` and ``_usual_size``, and return the densities' evidence."""

    @abstractmethod
    def _collect(self, X: DensityLike) -> Densities:
        """Check densities that are to be judged, and put them on the fitted grid."""

    @abstractmethod
    def _evidence(self, densities: Densities) -> Evidence:
        """Compare each density with the reference, whatever other densities come with it."""

    @abstractmethod
    def _score(self, evidence: Evidence) -> Array:
        """Higher is more unusual, and above 1 is an outlier."""

    @abstractmethod
    def _reasons(self, evidence: Evidence, rows: Indices) -> Iterable[str]:
        """Why each of these rows is an outlier, in plain words."""

    @abstractmethod
    def _columns(self, evidence: Evidence) -> Mapping[str, Any]:
        """The evidence as it appears in ``explain``."""


class Detector(BaseDetector[Collection, Evidence]):
    """A detector for densities of one variable."""

    #: Whether its method heeds neither the far tails nor where the domain ends.
    _coarse: ClassVar[bool] = False

    def _learn(self, X: DensityLike) -> Evidence:
        densities = collect(X)
        densities.require(FEWEST_DENSITIES, type(self).__name__)
        self._axis, self._redrawing = densities.axis, Redrawing.of(densities, coarse=self._coarse)
        densities = self._redrawn(densities)
        # If most densities are copies of one, the pointwise median of a few hundred is a copy too.
        self._original = column_medians(densities.values(np.s_[:: len(densities) // 300 + 1]))
        densities = self._prepare(_with_exact_copies(densities, self._original), fitting=True)
        self._unrolling = Unrolling.of(densities) if self._axis.is_circle else None
        self._usual_size = float(np.median(densities.fact("size", 0)))
        evidence = self._fit(self._unrolled(densities))
        self.offset_ = -1.0
        return evidence

    def _collect(self, X: DensityLike) -> Collection:
        check_is_fitted(self, "offset_")
        densities = _with_exact_copies(self._redrawn(collect_own(X, self._axis)), self._original)
        return self._unrolled(self._prepare(densities, fitting=False))

    def _redrawn(self, densities: Collection) -> Collection:
        return self._redrawing.apply(densities) if self._redrawing else densities.on(self._axis)

    def _unrolled(self, densities: Collection) -> Collection:
        return densities if self._unrolling is None else self._unrolling.apply(densities)

    def _prepare(self, densities: Collection, *, fitting: bool) -> Collection:
        """The densities as the hooks are to see them."""
        return densities

    @abstractmethod
    def _fit(self, densities: Collection) -> Evidence:
        """Check the settings, freeze the reference, and return the densities' evidence."""


def is_detector(value: object) -> bool:
    """Whether something is an instance with ``fit`` and ``predict``, ours or another library's."""
    return not isinstance(value, type) and hasattr(value, "fit") and hasattr(value, "predict")


def scores_from(detector: Any, densities: Collection) -> Array:
    """A fitted detector's scores. One from elsewhere gives 2 for its outliers, and otherwise 0."""
    decide = detector.decision_function if isinstance(detector, Detector) else detector.predict
    decisions: Array = np.asarray(decide(densities.to_fdata()), dtype=float)
    return 1 - decisions


def reasons_from(detector: Detector[Any], densities: Collection) -> list[str]:
    """A fitted detector's reason for each of its outliers, with no remark on their readings."""
    evidence = detector._evidence(detector._collect(densities.to_fdata()))
    return list(detector._reasons(evidence, np.flatnonzero(detector._score(evidence) > 1)))
