"""A label or a number from densities, and any covariates beside them."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import nnls
from skfda import FDataGrid
from skfda.representation import FData
from sklearn.base import ClassifierMixin, RegressorMixin, clone, is_classifier
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression, Ridge, RidgeCV
from sklearn.metrics import accuracy_score, r2_score
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    StratifiedGroupKFold,
    StratifiedKFold,
    cross_val_predict,
)
from sklearn.pipeline import make_pipeline
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_is_fitted

from .._core import (
    Clock,
    Collection,
    Estimator,
    PredictorLike,
    Predictors,
    as_floats,
    check_choice,
    check_count,
    collect_own,
    collect_predictors,
    in_order_of,
    quoted,
    reprs,
    warn_ignored,
)
from .._numerics import Array, Indices
from ._coordinates import GEOMETRIES, Coordinates
from ._seeds import generator

_FEWEST = 8
#: The kernel is exp(-0.3 d²), where the mean of d² between densities is 2; with so many landmarks.
_GAMMA, _N_LANDMARKS = 0.3, 100
_FOREST = {"n_estimators": 100, "min_samples_leaf": 3, "max_features": 0.3}
#: An effect is that of moving this share of the mass, at so many places, for so many densities.
_MOVED, _N_PLACES, _MOST_AVERAGED = 0.05, 41, 200

#: For each fold, the rows to learn from and the rows held out.
Folds = list[tuple[Indices, Indices]]


class _Supervised(ABC):
    """Three learners, stacked, on the coordinates of the geometry in which they err least."""

    _method: str

    def __init__(self, *, geometry: str = "auto", cv: Any = 3, random_state: Any = 0) -> None:
        self.geometry = geometry
        self.cv = cv
        self.random_state = random_state

    def effects(self, X: PredictorLike, predictor: Hashable = None) -> FDataGrid:
        """Show which part of the distribution matters, as an influence function.

        At each place, 5% of each density's mass is moved into a narrow peak there. The effect is
        the mean change of the prediction, divided by 0.05.

        Args:
            X: The rows to average over, such as the training ones. At most 200 are used.
            predictor: The name of a table's column of densities; by default the first.

        Returns:
            The effect as a function of the place, between the lowest 1% and the highest 99%
            quantile: on the number, or a curve for each class's probability.
        """
        table = self._collect(X)
        among = {each.name: k for k, each in enumerate(table.columns) if each.kind == "densities"}
        if predictor is not None and predictor not in among:
            raise ValueError(f"predictor must be one of {reprs(among)}; got {predictor!r}.")
        k = among.get(predictor, min(among.values()))
        rows = np.flatnonzero(table.columns[k].present)
        table = table.take(rows[:: -(-len(rows) // _MOST_AVERAGED)])
        column, columns = table.columns[k], list(table.columns)
        assert column.densities is not None
        densities = column.densities.take(column.values.astype(int))
        axis, outline = densities.axis, densities.outline

        def mean_output(values: Array) -> Array:
            curves = Collection.of(axis, values, densities.names)
            columns[k] = replace(
                column, values=np.arange(len(table), dtype=float), densities=curves
            )
            mean: Array = self._outputs(Predictors(tuple(columns), table.names)).mean(axis=0)
            return mean

        places = np.linspace(outline[:, 0].min(), outline[:, -1].max(), _N_PLACES)
        usual, changes = mean_output(densities.values()), []
        for place in places:
            squares = np.square((axis.unit - place) / (places[1] - places[0]))
            peak = np.exp((squares.min() - squares) / 2)
            values = (1 - _MOVED) * densities.values() + _MOVED * peak / (peak @ axis.weights)
            changes.append((mean_output(values) - usual) / _MOVED)
        return FDataGrid(
            np.reshape(changes, (_N_PLACES, -1)).T,
            axis.from_unit(places),
            argument_names=(axis.argument_name,),
            coordinate_names=("effect",),
            sample_names=[str(name) for name in getattr(self, "classes_", ["prediction"])],
        )

    def score(
        self, X: PredictorLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Score the predictions, so that higher is better.

        Args:
            X: Densities or a table, as in ``fit``.
            y: The true value of each row, as in ``fit``.
            sample_weight: The weight of each row.

        Returns:
            For labels the share that are right, and for numbers R².
        """
        table, metric = self._collect(X), accuracy_score if is_classifier(self) else r2_score
        weights = in_order_of(table.names, sample_weight, "sample_weight")
        return float(metric(_targets(y, table), self.predict(X), sample_weight=weights))

    def _fit(self, table: Predictors, y: NDArray[Any], wanted: Array, groups: Any) -> None:
        """``wanted`` is the ideal output: the numbers, or an indicator of each class."""
        geometry = check_choice("geometry", self.geometry, ("auto", *GEOMETRIES))
        if len(table) < _FEWEST:
            name = type(self).__name__
            raise ValueError(f"{name} needs at least {_FEWEST} densities; got {len(table)}.")
        seed = generator(self.random_state).randint(2**31 - 1)
        folds, shuffled = self._folds(table, y, groups, seed)
        n_landmarks = min(_N_LANDMARKS, *(len(known) for known, _ in folds))
        kernel = Nystroem(gamma=_GAMMA, n_components=n_landmarks, random_state=seed)
        learners = self._learners(kernel, seed, shuffled=shuffled)
        rows, tried = {}, {}
        for name in GEOMETRIES if geometry == "auto" else [geometry]:
            try:
                coordinates = Coordinates(name, table)
            except ValueError:
                if geometry != "auto" or name == "bayes":  # Which takes any circle.
                    raise
                continue
            points = coordinates.of(table)
            best = [self._best(each, points, y, wanted, folds) for each in learners.values()]
            rows[name] = _stack(np.column_stack([errors for _, errors in best]))
            tried[name] = coordinates, [learner for learner, _ in best]
        found = pd.DataFrame.from_dict(rows, "index", columns=["error", *learners])
        self.candidates_ = found.rename_axis("geometry").sort_values("error", kind="stable")
        self.geometry_, self._columns = str(self.candidates_.index[0]), table.emptied()
        self._coordinates, chosen = tried[self.geometry_]
        points, pairs = (
            self._coordinates.of(table),
            zip(rows[self.geometry_][1:], chosen, strict=True),
        )
        self._fitted = [(weight, learner.fit(points, y)) for weight, learner in pairs if weight]

    def _folds(
        self, table: Predictors, y: NDArray[Any], groups: Any, seed: int
    ) -> tuple[Folds, bool]:
        """The folds, and whether the rows were taken for independent, and so shuffled."""
        stratified, most = is_classifier(self), len(y)
        if groups is not None:
            groups = pd.factorize(_targets(groups, table, "groups"))[0]
            if (most := groups.max() + 1) < 2:
                raise ValueError(
                    "groups must hold two groups or more, so that one can be held out."
                )
        if hasattr(self.cv, "split") and not isinstance(self.cv, str):
            return list(self.cv.split(y, y, groups)), False
        most = min(most, np.bincount(y).min()) if stratified else most
        count = min(check_count("cv (if not a splitter)", self.cv, 2), most)
        if count < self.cv:
            warn_ignored(self, ["cv"], f"Since the data allow only {count} folds")
        if groups is not None:
            folds = list(
                (StratifiedGroupKFold if stratified else GroupKFold)(count).split(y, y, groups)
            )
            if stratified and any(len(set(y[known])) <= y.max() for known, _ in folds):
                raise ValueError("Each class must occur in two groups or more, to be validated.")
            return [fold for fold in folds if len(fold[1])], False
        kind, clock, times = (
            StratifiedKFold if stratified else KFold,
            Clock.of(table.names),
            table.dates(),
        )
        if times is None and clock.kind == "rows":
            return list(kind(count, shuffle=True, random_state=seed).split(y, y)), True
        order = np.argsort(clock.times if times is None else times, kind="stable")
        return [
            (order[known], order[held]) for known, held in kind(count).split(y, y[order])
        ], False

    def _best(
        self, choices: list[Any], points: Array, y: NDArray[Any], wanted: Array, folds: Folds
    ) -> tuple[Any, Array]:
        """The learner with the least squared error on held-out rows, and its errors."""
        errors = [
            (cross_val_predict(each, points, y, cv=folds, method=self._method) - wanted).ravel()
            for each in choices
        ]
        best = int(np.square(errors).sum(axis=1).argmin())
        return choices[best], errors[best]

    def _collect(self, X: PredictorLike) -> Predictors:
        check_is_fitted(self, "geometry_")
        return _table(X, self._columns)

    def _outputs(self, table: Predictors) -> Array:
        points = self._coordinates.of(table)
        each = [weight * getattr(learner, self._method)(points) for weight, learner in self._fitted]
        total: Array = np.sum(each, axis=0)
        return total

    @abstractmethod
    def predict(self, X: PredictorLike) -> NDArray[Any]:
        """A label or a number per row."""

    @abstractmethod
    def _learners(self, kernel: Any, seed: int, *, shuffled: bool) -> dict[str, list[Any]]:
        """The choices for the linear model, for that on the kernel's features, and for the forest.

        Dependent rows are worth fewer independent ones, so their folds must choose the penalty.
        """


class DensityClassifier(_Supervised, ClassifierMixin, Estimator):  # type: ignore[misc]
    r"""Predict a label, and its probability, from densities and any covariates.

    A geometry turns the density into a curve :math:`x`: its clr, LQD or quantile function. Then

    .. math:: p(x) = w_1\, p_\text{linear}(x) + w_2\, p_\text{kernel}(x) + w_3\, p_\text{forest}(x)

    averages a logistic regression, one with a Gaussian kernel, and extremely randomised trees.
    The weights, which sum to 1, and the geometry minimise the cross-validated Brier score.

    Args:
        geometry: ``"bayes"``, ``"lqd"`` or ``"wasserstein"``; ``"auto"`` tries all three.
        cv: The number of folds, or a splitter that holds out each density once. Folds are whole
            ``groups``, else stretches of time if the rows have times, and else shuffled.
        random_state: The seed of the folds, the kernel's landmarks and the forest.

    Attributes:
        classes_: The labels, sorted.
        geometry_: The geometry in use.
        candidates_: A row per geometry, best first: the cross-validated root mean square ``error``
            of the probabilities, and the weight of each learner.

    Examples:
        >>> from scipy.stats import beta
        >>> shapes = np.linspace(2, 8, 20)
        >>> X = beta.pdf(np.linspace(0, 1, 51), shapes[:, None], 5)
        >>> model = DensityClassifier(geometry="wasserstein").fit(X, shapes > 5)
        >>> model.predict(X[[0, -1]])
        array([False,  True])
    """

    _method = "predict_proba"

    def fit(self, X: PredictorLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Learn from eight densities or more, and at least two of each class.

        Args:
            X: Densities, or a table or dict of densities, numbers, categories and times.
            y: A label per row. A Series is matched by name.
            groups: The subject of each row, likewise. Each stays whole in the folds.

        Returns:
            The classifier itself.
        """
        table = _table(X)
        labels = _targets(y, table)
        if labels.dtype.kind == "f" and type_of_target(labels) == "continuous":
            raise ValueError(
                "y holds fractions, which are no labels. Use ScalarOnDensityRegressor."
            )
        codes, classes = pd.factorize(labels, sort=True)
        counts = np.bincount(codes)
        if len(classes) < 2 or counts.min() < 2:
            raise ValueError(
                "A classifier needs two classes or more, with at least 2 densities each; got "
                f"{counts.min()} of '{classes[counts.argmin()]}', among {len(codes)}."
            )
        self._fit(table, codes, np.eye(len(classes))[codes], groups)
        self.classes_: NDArray[Any] = np.asarray(classes)
        return self

    def predict_proba(self, X: PredictorLike) -> Array:
        """Predict the probability of each class.

        Args:
            X: Densities or a table, as in :meth:`fit`.

        Returns:
            A row per density, and a column for each of ``classes_``.
        """
        return self._outputs(self._collect(X))

    def predict(self, X: PredictorLike) -> NDArray[Any]:
        """Predict labels.

        Args:
            X: Densities or a table, as in :meth:`fit`.

        Returns:
            The most probable class of each density.
        """
        codes = self.predict_proba(X).argmax(axis=1)
        labels: NDArray[Any] = self.classes_[codes]
        return labels

    def _learners(self, kernel: Any, seed: int, *, shuffled: bool) -> dict[str, list[Any]]:
        # The kernel's features vary less than the coordinates, so they get a weaker penalty.
        factors = [1] if shuffled else [1, 10, 100, 1000]
        return {
            "linear": [_logistic(0.1 * factor) for factor in factors],
            "kernel": [make_pipeline(kernel, _logistic(0.01 * factor)) for factor in factors],
            "forest": [ExtraTreesClassifier(**_FOREST, random_state=seed)],
        }


def _logistic(penalty: float) -> Any:
    """From scikit-learn 1.10 on the penalty is ``alpha``, and before that its inverse ``C``."""
    model = LogisticRegression(max_iter=1000)
    has_alpha = "alpha" in model.get_params()
    return model.set_params(**({"alpha": penalty} if has_alpha else {"C": 1 / penalty}))


class ScalarOnDensityRegressor(_Supervised, RegressorMixin, Estimator):  # type: ignore[misc]
    r"""Predict a number from densities and any covariates.

    A geometry turns the density into a curve :math:`x`: its clr, LQD or quantile function. Then

    .. math:: m(x) = w_1\, m_\text{linear}(x) + w_2\, m_\text{kernel}(x) + w_3\, m_\text{forest}(x)

    averages a ridge regression, one with a Gaussian kernel, and extremely randomised trees.
    The weights, which sum to 1, and the geometry minimise the cross-validated squared error.

    Args:
        geometry: ``"bayes"``, ``"lqd"`` or ``"wasserstein"``; ``"auto"`` tries all three.
        cv: The number of folds, or a splitter that holds out each density once. Folds are whole
            ``groups``, else stretches of time if the rows have times, and else shuffled.
        random_state: The seed of the folds, the kernel's landmarks and the forest.

    Attributes:
        geometry_: The geometry in use.
        candidates_: A row per geometry, best first: the cross-validated root mean square
            ``error``, and the weight of each learner.

    Examples:
        >>> from scipy.stats import beta
        >>> shapes = np.linspace(2, 8, 20)
        >>> X = beta.pdf(np.linspace(0, 1, 51), shapes[:, None], 5)
        >>> model = ScalarOnDensityRegressor(geometry="wasserstein").fit(X, shapes)
        >>> model.predict(X[[0, -1]]).round(1)
        array([2., 8.])
    """

    _method = "predict"

    def fit(self, X: PredictorLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Learn from eight densities or more.

        Args:
            X: Densities, or a table or dict of densities, numbers, categories and times.
            y: A number per row. A Series is matched by name.
            groups: The subject of each row, likewise. Each stays whole in the folds.

        Returns:
            The regressor itself.
        """
        table = _table(X)
        numbers = as_floats(_targets(y, table), "y").copy()
        if np.isinf(numbers).any():
            name = quoted(table.names, np.isinf(numbers).argmax())
            raise ValueError(f"y is infinite for the density {name}.")
        self._fit(table, numbers, numbers, groups)
        return self

    def predict(self, X: PredictorLike) -> Array:
        """Predict numbers.

        Args:
            X: Densities or a table, as in :meth:`fit`.

        Returns:
            A number per density.
        """
        return self._outputs(self._collect(X))

    def _learners(self, kernel: Any, seed: int, *, shuffled: bool) -> dict[str, list[Any]]:
        penalties = np.logspace(-5, 3, 17)
        ridges = [RidgeCV(penalties)] if shuffled else list(map(Ridge, penalties[::2]))
        return {
            "linear": ridges,
            "kernel": [make_pipeline(kernel, clone(ridge)) for ridge in ridges],
            "forest": [ExtraTreesRegressor(**_FOREST, random_state=seed)],
        }


def _table(X: Any, fitted: Predictors | None = None) -> Predictors:
    """Checked predictors. Whatever is no table with a column of densities is densities itself."""
    columns = X.select_dtypes(exclude="number").items() if isinstance(X, pd.DataFrame) else ()
    mixed = any(isinstance(cell, FData) for _, column in columns for cell in column)
    several = fitted is not None and len(fitted.columns) > 1
    if not (mixed or several or isinstance(X, Mapping)):
        known = None if fitted is None else fitted.columns[0].densities
        X = collect_own(X, None if known is None else known.axis).to_fdata()
    table = collect_predictors(X, fitted)
    if all(column.kind != "densities" for column in table.columns):
        raise ValueError("No predictor holds densities. Without any, use scikit-learn's learners.")
    return table


def _targets(y: ArrayLike, table: Predictors, what: str = "y") -> NDArray[Any]:
    """A value per row, in the order of the table, and none of them missing."""
    values = np.asarray(in_order_of(table.names, y, what))
    if values.shape not in ((len(table),), (len(table), 1)):
        raise ValueError(f"Got {len(table)} densities but {what} of shape {values.shape}.")
    if (missing := pd.isna(values)).any():
        name = quoted(table.names, missing.argmax())
        raise ValueError(f"{what} is missing for the density {name}. Drop such rows.")
    return values.ravel()


def _stack(errors: Array) -> list[float]:
    """The least root mean square of a weighted mean of the columns, and the weights.

    Non-negative least squares with a row that asks for a sum of 1 gives a multiple of them.
    """
    scaled = errors / (np.linalg.norm(errors) or 1)
    rows = np.vstack([scaled, np.ones(errors.shape[1])])
    weights = nnls(rows, np.append(np.zeros(len(errors)), 1))[0]
    weights /= weights.sum()
    return [np.sqrt(np.square(errors @ weights).mean()), *weights]
