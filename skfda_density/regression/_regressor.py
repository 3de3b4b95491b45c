"""The paper's LQD-RKHS regression of one density on another."""

from dataclasses import replace
from typing import Any, Self, SupportsInt

import numpy as np
from numpy.typing import ArrayLike
from skfda import FDataGrid
from sklearn.utils.validation import check_is_fitted

from .._core import (
    Collection,
    DensityLike,
    LQDSpace,
    Regressor,
    as_floats,
    check_count,
    check_number,
    check_positive,
    check_weights,
    choose_space,
    collect,
    collect_pairs,
    in_order_of,
    warn_ignored,
)
from .._numerics import (
    Array,
    KernelSmoother,
    kernel_product,
    principal_components,
    row_blocks,
    shuffled_by_content,
    squared_distances,
)

_MOST_COMPONENTS = 50
# On 3,000 real and simulated pairs, 300 to 1,000 landmarks err alike to within half a percent.
_MOST_EXACT_BY_DEFAULT, _USUAL_LANDMARKS = 1000, 400
# A kernel matrix of this order and its eigenvectors take about 4 GB.
_MOST_CENTERS = 10_000
# Ten to a decade, from the floor upwards.
_STEPS = 10 ** np.arange(0, 9.01, 0.1)


class KernelSettings:
    """An estimator's checked arguments, for ``n_pairs`` pairs. None leaves a choice to the data."""

    def __init__(self, estimator: Any, n_pairs: SupportsInt) -> None:
        count, penalty = estimator.n_components, estimator.regularization
        count = None if count == "auto" else check_count("n_components (if not 'auto')", count)
        self.output_gram = _check_gram(getattr(estimator, "output_gram", None), count)
        self.n_components = count = count if self.output_gram is None else len(self.output_gram)
        if int(n_pairs) < (least := max(3, count or 0)):
            purpose = f"A regression with {count} components" if count else "A regression"
            raise ValueError(f"{purpose} needs at least {least} pairs; got {n_pairs}.")
        if penalty == "gcv":
            least_penalty = check_positive("min_regularization", estimator.min_regularization)
            self.penalties = least_penalty * _STEPS
        else:
            self.penalties = np.array([check_positive("regularization (if not 'gcv')", penalty)])
            warn_ignored(estimator, ["min_regularization"], "With a given regularization")
        sigma, landmarks = getattr(estimator, "sigma", None), estimator.n_landmarks
        self.sigma = None if sigma is None else check_positive("sigma", sigma)
        if landmarks not in ("auto", None):
            check_count("n_landmarks (if not 'auto' or None)", landmarks, 2)
        self.n_landmarks = {"auto": None, None: np.inf}.get(landmarks, landmarks)

    def count_centers(self, n_pairs: int) -> int:
        """The order of the kernel matrix, or an error if it cannot be held."""
        usual = n_pairs if n_pairs <= _MOST_EXACT_BY_DEFAULT else _USUAL_LANDMARKS
        if (count := int(min(n_pairs, self.n_landmarks or usual))) > _MOST_CENTERS:
            raise ValueError(
                f"A kernel matrix of order {count:,} is too large; the limit is "
                f"{_MOST_CENTERS:,}. Use n_landmarks='auto', or a number up to the limit."
            )
        return count


class KernelModel:
    """A fitted regression between curves that share the quadrature weights ``measure``.

    Rows of weight 0 are left out here, so that callers need not hold copies of the others.
    """

    def __init__(
        self,
        inputs: Array,
        outputs: Array,
        weights: Array,
        measure: Array,
        settings: KernelSettings,
    ) -> None:
        used = weights > 0
        weights = weights[used]
        self._origin, self._roots = inputs[used].mean(axis=0), np.sqrt(measure)
        points, chosen = self._points(inputs[used]), np.arange(len(weights))
        if (count := settings.count_centers(len(points))) < len(points):
            chosen = shuffled_by_content(points)[: max(count, _USUAL_LANDMARKS)]
        # The landmarks' responses suffice to find the components.
        most = settings.n_components or min(_MOST_COMPONENTS, len(weights) - 1)
        components = principal_components(outputs[np.flatnonzero(used)[chosen]], measure, most)[1]
        self.mean, projection = used @ outputs / used.sum(), (components * measure).T
        scores = (outputs @ projection)[used] - self.mean @ projection

        self._centers = points[chosen[:count]]
        spread = _mean_distance(self._centers)
        self.sigma = settings.sigma or (spread if spread > 1e-6 else 1.0)

        if settings.output_gram is None:
            scales, rotation = np.ones(len(components)), np.eye(len(components))
        else:
            scales, rotation = np.linalg.eigh(settings.output_gram)
        scales, targets = np.maximum(scales, 1e-100), scores @ rotation
        # With K = I this is Eq. 22. An eigenvalue k of another K divides its column's penalty by k.
        smoother = KernelSmoother(self._kernel, points, self._centers, weights)
        candidates = settings.penalties
        # Leaving a component out costs its variance; keeping it, its prediction error.
        variances = np.average(np.square(targets), axis=0, weights=weights)
        costs = np.cumsum(list(smoother.gcv(targets, candidates[:, None] / scales)) - variances, 1)
        kept = len(components) if settings.n_components else int(costs.min(axis=0).argmin()) + 1
        self.regularization = float(candidates[costs[:, kept - 1].argmin()])
        self.components = components[:kept]
        rotated = smoother.coefficients(targets, self.regularization / scales)
        self.coefficients = rotated @ rotation[:kept].T

    def predict(self, inputs: Array) -> Array:
        """The predicted curves."""
        scores = kernel_product(
            self._kernel, self._points(inputs), self._centers, self.coefficients
        )
        curves: Array = self.mean + scores @ self.components
        return curves

    def _kernel(self, points: Array, centers: Array) -> Array:
        """The Gaussian kernel (Eq. 13)."""
        return np.exp(squared_distances(points, centers) / (-2 * self.sigma**2))

    def _points(self, curves: Array) -> Array:
        points: Array = curves - self._origin
        points *= self._roots
        return points


def _mean_distance(points: Array) -> float:
    """The mean distance between all points, which is the kernel's default width (Eq. 26)."""
    squares = squared_distances(points, points)
    # The root would magnify the rounding error in a point's distance to itself.
    np.fill_diagonal(squares, 0)
    return float(np.sqrt(squares).mean())


def lqd_space(estimator: Any, densities: Collection) -> LQDSpace:
    """The space in which an estimator works on these densities."""
    space = choose_space("lqd", densities, check_number("alpha", estimator.alpha, 0, 1, ends="()"))
    assert isinstance(space, LQDSpace)
    return replace(space, n_points=check_count("n_points", estimator.n_points, 3))


class LQDRKHSRegressor(Regressor):
    r"""Predict one density from another, by kernel ridge regression between their LQDs.

    The response's LQD is reduced to principal component scores :math:`\xi`, and

    .. math:: \sum_i w_i \|\xi_i - F(\psi_i)\|^2 + \lambda \|F\|^2

    is minimised over the functions :math:`F` of the predictor's LQD :math:`\psi` that a
    Gaussian kernel spans (Eq. 11). Predictor and response may have any domains and grids.

    Args:
        alpha: The share of uniform density mixed in, so that the LQD keeps the position.
        n_components: The number of components, or ``"auto"`` for the number up to 50 with the
            least estimated error. The paper uses 5.
        regularization: :math:`\lambda`, or ``"gcv"`` for generalised cross-validation.
        min_regularization: The least value that ``"gcv"`` may choose.
        sigma: The kernel's width. By default, the mean distance between predictors (Eq. 26).
        output_gram: The Gram matrix K of the scores (Remark 3); the identity by default. Its
            order sets the number of components.
        n_landmarks: The rank of Nyström's approximation of the kernel matrix, or None for the
            exact fit. ``"auto"`` is exact up to 1,000 pairs, and takes 400 landmarks beyond.
        n_points: The number of levels of the LQD.

    Attributes:
        n_components_: The number of components in use.
        regularization_: The :math:`\lambda` in use.
        sigma_: The kernel's width.
        components_: The principal components of the responses' LQDs.
        dual_coef_: The product B K of Eq. 22, with a row per pair or landmark.

    Examples:
        >>> from skfda_density.datasets import make_beta_pairs
        >>> G, F, _ = make_beta_pairs(random_state=0)
        >>> LQDRKHSRegressor().fit(G[:80], F[:80]).score(G[80:], F[80:]) > -0.2
        True

    References:
        Lei, Chen and Li (2023), section 3.
    """

    def __init__(
        self,
        *,
        alpha: float = 0.3,
        n_components: int | str = "auto",
        regularization: float | str = "gcv",
        min_regularization: float = 1e-3,
        sigma: float | None = None,
        output_gram: ArrayLike | None = None,
        n_landmarks: int | str | None = "auto",
        n_points: int = 1001,
    ) -> None:
        self.alpha = alpha
        self.n_components = n_components
        self.regularization = regularization
        self.min_regularization = min_regularization
        self.sigma = sigma
        self.output_gram = output_gram
        self.n_landmarks = n_landmarks
        self.n_points = n_points

    def fit(self, X: DensityLike, y: DensityLike, sample_weight: ArrayLike | None = None) -> Self:
        """Learn how the responses depend on the predictors.

        Args:
            X: The predictor densities.
            y: The response densities, one per predictor.
            sample_weight: Each pair's weight in the sum of squares. Pairs of weight 0 are left out
                altogether.

        Returns:
            The regressor itself.
        """
        predictors, responses = collect_pairs(X, y)
        weights = check_weights(
            in_order_of(predictors.names, sample_weight, "sample_weight"), len(predictors)
        )
        self._inputs, self._outputs = lqd_space(self, predictors), lqd_space(self, responses)
        weights = self._weigh(predictors, responses, weights)
        settings = KernelSettings(self, np.count_nonzero(weights))
        curves = self._inputs.embed(predictors), self._outputs.embed(responses)
        domain = self._outputs.domain
        self._model = model = KernelModel(*curves, weights, domain.weights, settings)
        self.n_components_, self.regularization_ = len(model.components), model.regularization
        self.sigma_, self.dual_coef_ = model.sigma, model.coefficients
        self.components_ = domain.curves(model.components, (None,) * self.n_components_, "LQD")
        return self

    def predict(self, X: DensityLike) -> FDataGrid:
        """Predict the response to each predictor.

        Args:
            X: The predictor densities.

        Returns:
            Densities on the response's grid and in its units, named after the predictors.
        """
        check_is_fitted(self, "dual_coef_")
        predictors = collect(X, self._inputs.axis)
        return self._outputs.axis.densities(self._predict(predictors), predictors.names)

    def errors(self, X: DensityLike, y: DensityLike) -> Array:
        """Measure how far the predictions lie from the observed responses.

        Args:
            X: The predictor densities.
            y: The observed responses, one per predictor.

        Returns:
            The integrated absolute error of each prediction, from 0 to 2 in any units.
        """
        observed, predicted = self._compare(X, y)
        gaps: Array = np.abs(predicted.values() - observed.values())
        return gaps @ observed.axis.weights

    def score(
        self, X: DensityLike, y: DensityLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Minus the mean of :meth:`errors`, so that higher is better.

        Args:
            X: The predictor densities.
            y: The observed responses, one per predictor.
            sample_weight: Each pair's weight in the mean.

        Returns:
            A number from -2 to 0, where 0 is a perfect prediction.
        """
        errors = self.errors(X, y)
        weights = in_order_of(collect(X, self._inputs.axis).names, sample_weight, "sample_weight")
        return -float(np.average(errors, weights=check_weights(weights, len(errors))))

    def _compare(self, X: DensityLike, y: DensityLike) -> tuple[Collection, Collection]:
        """The responses and their predictions, on the fitted grid."""
        check_is_fitted(self, "dual_coef_")
        predictors, responses = collect_pairs(X, y, (self._inputs.axis, self._outputs.axis))
        names = predictors.names if None in responses.names else responses.names
        return replace(responses, names=names), Collection.of(
            responses.axis, self._predict(predictors), names
        )

    def _weigh(self, predictors: Collection, responses: Collection, weights: Array) -> Array:
        return weights

    def _predict(self, predictors: Collection) -> Array:
        curves = self._inputs.embed(predictors)
        blocks = row_blocks(*curves.shape)
        return np.vstack([self._outputs.restore(self._model.predict(curves[r])) for r in blocks])


def _check_gram(value: Any, count: int | None) -> Array | None:
    if value is None:
        return None
    gram = np.atleast_2d(as_floats(value, "output_gram"))
    if gram.shape != (order := count or len(gram), order):
        raise ValueError(
            f"output_gram must have a row and a column for each of the {order} components; "
            f"got shape {gram.shape}."
        )
    slack = 1e-10 * np.abs(gram).max()
    symmetric = np.isfinite(gram).all() and np.abs(gram - gram.T).max() <= slack
    if not symmetric or np.linalg.eigvalsh(gram)[0] < -slack:
        raise ValueError("output_gram must be symmetric and positive semidefinite.")
    return gram
