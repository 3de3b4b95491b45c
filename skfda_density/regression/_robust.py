"""The regression that first finds the outliers, and then gives them less weight."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core import BayesSpace, Collection, LQDSpace, check_number, choose_alpha, warn_ignored
from .._numerics import Array, Mask, column_medians, distances, median_and_mad
from ..outliers import DensityOutlierDetector
from ._detector import PairDetectorBase, fresh_detector
from ._regressor import LQDRKHSRegressor
from ._stepwise import RegressionOutlierDetector


class RobustLQDRKHSRegressor(LQDRKHSRegressor):
    r"""An :class:`LQDRKHSRegressor` for dirty training data.

    First the predictors and the responses are each screened for outliers (the paper's Type I).
    Then the remaining pairs are screened for abnormal ones (Type II). An outlier that lies
    :math:`z` robust standard deviations out has its weight multiplied by
    :math:`(1 + z)^{-\rho}` for each measure of its distance (Eq. A-18 to A-23).

    Args:
        detector: The detector for single collections, or None to skip that stage. ``"auto"``
            is ``DensityOutlierDetector()``.
        pair_detector: The detector of pairs, or None to skip that stage. ``"auto"`` is a
            :class:`RegressionOutlierDetector` with
            ``n_components="auto", max_shift=0, min_regularization=0.1``.
        density_decay: :math:`\rho_1`, for Type I. Infinity drops the outliers altogether.
        pair_decay: :math:`\rho_2`, likewise for Type II.
        alpha: The share of uniform density mixed in, so that the LQD keeps the position.
        n_components: The number of components of the response, or ``"auto"``.
        regularization: The ridge penalty, or ``"gcv"`` for generalised cross-validation.
        min_regularization: The least value that ``"gcv"`` may choose.
        sigma: The kernel's width. By default, the mean distance between predictors.
        output_gram: The Gram matrix of the scores; the identity by default.
        n_landmarks: The rank of Nyström's approximation, as in :class:`LQDRKHSRegressor`.
        n_points: The number of levels of the LQD.

    Attributes:
        weights_: The weight of each training pair, ``sample_weight`` included.
        predictor_outliers_: Whether each predictor is an outlier (Type I).
        response_outliers_: Whether each response is an outlier (Type I).
        pair_outliers_: Whether each pair is abnormal (Type II).
        sample_names_: The names of the training pairs.
        n_components_: The number of components in use.
        regularization_: The ridge penalty in use.
        sigma_: The kernel's width.
        components_: The principal components of the responses' LQDs.
        dual_coef_: The product B K of Eq. 22, with a row per weighted pair or landmark.

    Examples:
        >>> from skfda_density.datasets import make_beta_pairs
        >>> G, F, y = make_beta_pairs(n_outliers=(1, 2), random_state=0)
        >>> RobustLQDRKHSRegressor().fit(G, F).weights_[y == -1]
        array([0., 0., 0.])

    References:
        Lei, Chen and Li (2023), sections 3.2 and A.4.1.
    """

    def __init__(
        self,
        *,
        detector: Any = "auto",
        pair_detector: Any = "auto",
        density_decay: float = np.inf,
        pair_decay: float = np.inf,
        alpha: float = 0.3,
        n_components: int | str = "auto",
        regularization: float | str = "gcv",
        min_regularization: float = 1e-3,
        sigma: float | None = None,
        output_gram: ArrayLike | None = None,
        n_landmarks: int | str | None = "auto",
        n_points: int = 1001,
    ) -> None:
        super().__init__(
            alpha=alpha,
            n_components=n_components,
            regularization=regularization,
            min_regularization=min_regularization,
            sigma=sigma,
            output_gram=output_gram,
            n_landmarks=n_landmarks,
            n_points=n_points,
        )
        self.detector = detector
        self.pair_detector = pair_detector
        self.density_decay = density_decay
        self.pair_decay = pair_decay

    def set_params(self, **params: Any) -> Self:
        """Change arguments, as in scikit-learn.

        Args:
            **params: New values by name. A nested name such as ``detector__threshold`` also adjusts
                a detector that is ``"auto"``.

        Returns:
            The regressor itself.
        """
        for name, default in _default_detectors().items():
            nested = any(key.startswith(f"{name}__") for key in params)
            if nested and params.get(name, getattr(self, name)) == "auto":
                params[name] = default
        super().set_params(**params)
        return self

    def _weigh(self, predictors: Collection, responses: Collection, weights: Array) -> Array:
        density_decay, pair_decay = (
            check_number(name, getattr(self, name), 0, np.inf, ends="[]")
            for name in ("density_decay", "pair_decay")
        )
        detector, pair_detector = self._detectors()
        if detector is None:
            warn_ignored(self, ["density_decay"], "Without a detector")
        if pair_detector is None:
            warn_ignored(self, ["pair_decay"], "Without a pair_detector")
        weights, rows = weights.copy(), np.flatnonzero(weights)
        flags = np.zeros((3, len(weights)), dtype=bool)
        for flagged, side in zip(flags, (predictors, responses) if detector else (), strict=False):
            densities = side.take(rows)
            flagged[rows] = detector.fit_predict(densities.to_fdata()) == -1
            weights[rows] *= density_weights(densities, flagged[rows], density_decay)
        if pair_detector:
            rows = rows[~flags[:, rows].any(axis=0)]
            pairs = predictors.take(rows).to_fdata(), responses.take(rows).to_fdata()
            scores, residuals = pair_detector._screen(*pairs)
            flags[2, rows] = scores > 1
            for direction in np.hsplit(residuals, 2):
                weights[rows] *= residual_weights(direction, flags[2, rows], pair_decay)
        self.predictor_outliers_, self.response_outliers_, self.pair_outliers_ = flags
        self.weights_, self.sample_names_ = weights, predictors.index
        return weights

    def _detectors(self) -> tuple[Any, Any]:
        single, paired = (
            default if getattr(self, name) == "auto" else getattr(self, name)
            for name, default in _default_detectors().items()
        )
        if not isinstance(paired, PairDetectorBase | None):
            raise ValueError(
                f"pair_detector must be a detector of pairs, 'auto' or None; got {paired!r}."
            )
        return (
            None if single is None else fresh_detector("detector", single),
            None if paired is None else fresh_detector("pair_detector", paired),
        )


def _default_detectors() -> dict[str, Any]:
    # A shifted response biases the fit, so max_shift is 0. The floor of the penalty keeps the
    # models from overfitting the abnormal pairs.
    paired = RegressionOutlierDetector(n_components="auto", max_shift=0, min_regularization=0.1)
    return {"detector": DensityOutlierDetector(), "pair_detector": paired}


def density_weights(densities: Collection, outliers: Mask, decay: float) -> Array:
    """Eq. A-18: outliers weigh less, the further their LQD and clr lie from the median curves."""
    weights = np.where(outliers, 0.0 if decay == np.inf else 1.0, 1.0)
    if weights[outliers].any():
        bayes = BayesSpace(densities.axis, choose_alpha("auto", densities))
        for order, space in enumerate([LQDSpace(densities.axis, 1e-10), bayes]):
            curves = space.embed(densities)
            gaps = distances(curves, column_medians(curves), space.domain.weights)[:, order]
            weights *= _damped(gaps, outliers, decay)
    return weights


def residual_weights(residuals: Array, outliers: Mask, decay: float) -> Array:
    """Eq. A-20 and A-21, from one direction's two columns of residuals."""
    scaled = (residuals - residuals.min(axis=0)) / np.maximum(np.ptp(residuals, axis=0), 1e-12)
    return _damped(scaled.mean(axis=1), outliers, decay)


def _damped(values: Array, outliers: Mask, decay: float) -> Array:
    center, spread = median_and_mad(values[:, None])
    factors = (1 + np.abs(values - center) / np.maximum(spread, 1e-9)) ** -decay
    return np.where(outliers, 0.0 if decay == np.inf else factors, 1.0)
