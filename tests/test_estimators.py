"""What every estimator of the library owes to scikit-learn's conventions."""

import copy
import inspect
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataBasis, FDataGrid
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.validation import check_is_fitted

from skfda_density import (
    bivariate,
    densities,
    geometry,
    learning,
    monitoring,
    outliers,
    regression,
    transforms,
)
from skfda_density.datasets import make_beta_pairs, make_paired_readings

PACKAGES = densities, transforms, geometry, outliers, learning, regression, monitoring, bivariate
KINDS = [
    kind
    for package in PACKAGES
    for kind in map(vars(package).get, package.__all__)
    if inspect.isclass(kind) and issubclass(kind, BaseEstimator)
    if kind is not monitoring.SensorMonitor  # It has no use in a pipeline, and its own tests.
]
G, F, _ = make_beta_pairs(24, n_outliers=(1, 1), n_points=101, random_state=0)

pytestmark = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)


@pytest.fixture(autouse=True)
def small_forests(monkeypatch):
    monkeypatch.setitem(learning._supervised._FOREST, "n_estimators", 3)


def training(kind):
    if kind is densities.KernelDensityTransformer:
        return [np.random.default_rng(0).integers(10, size=(24, 80))]
    if kind is bivariate.JointOutlierDetector:
        readings = make_paired_readings(24, n_outliers=1, random_state=0)[0]
        return [bivariate.estimate_joint_densities(readings, n_points=33)]
    if kind is regression.DensityForecaster:
        return [copy.deepcopy(G)]
    if kind in (learning.DensityClassifier, learning.ScalarOnDensityRegressor):
        return [copy.deepcopy(G), np.arange(24) % 2]
    if kind is regression.FrechetRegressor:
        return [np.arange(24.0), copy.deepcopy(F)]
    if kind is regression.FrechetSelector:
        return [np.c_[F(0.3)[:, 0], np.arange(24)], copy.deepcopy(F)]
    return copy.deepcopy([G, F] if kind.__name__ in regression.__all__ else [G])


def respond(estimator, data):
    if isinstance(estimator, monitoring.ChangePointDetector):  # As a clusterer, it only fits.
        check_is_fitted(estimator)
        return estimator.labels_
    if isinstance(estimator, regression.DensityForecaster):
        return estimator.predict(len(data[0]))
    method = next(m for m in ("score_samples", "predict", "transform") if hasattr(estimator, m))
    return getattr(estimator, method)(*(data if method == "score_samples" else data[:1]))


def numbers(result):
    if isinstance(result, FDataBasis):
        return result.coefficients
    return result.data_matrix if isinstance(result, FDataGrid) else result


def test_arguments_are_keyword_only_and_stored_unchanged(kind):
    parameters = inspect.signature(kind).parameters
    assert all(each.kind is each.KEYWORD_ONLY for each in parameters.values())
    given = {name: object() for name in parameters}
    assert vars(kind(**given)) == given


def test_a_senseless_argument_is_named_by_fit(kind):
    for name in kind().get_params().keys() - {"progress"}:
        with pytest.raises(ValueError, match=name):
            kind(**{name: "nonsense"}).fit(*training(kind))


def test_use_before_fit_is_an_error(kind):
    with pytest.raises(NotFittedError):
        respond(kind(), training(kind))


def test_fit_changes_neither_data_nor_arguments(kind):
    data, estimator = training(kind), kind()
    assert estimator.fit(*data) is estimator
    respond(estimator, data)
    for used, fresh in zip(data, training(kind), strict=True):
        assert_array_equal(numbers(used), numbers(fresh))
    assert estimator.get_params() == kind().get_params()
    added = vars(estimator).keys() - estimator.get_params().keys()
    assert all(name.startswith("_") or name.endswith("_") for name in added)


def test_clones_pickles_refits_and_pipelines_agree(kind):
    data = training(kind)
    fitted = kind().fit(*data)
    expected = numbers(respond(fitted, data))
    refitted = kind().fit(*(part[:12] for part in data)).fit(*data)
    piped = make_pipeline(clone(fitted)).fit(*data)[-1]
    for other in pickle.loads(pickle.dumps(fitted)), refitted, piped:
        assert_allclose(numbers(respond(other, data)), expected, rtol=1e-9, atol=1e-12)


def test_a_fit_keeps_no_view_of_the_callers_data(kind):
    data = training(kind)
    fitted = kind().fit(*data)
    expected = numbers(respond(fitted, training(kind)))
    for part in data:
        numbers(part)[:] = 1
    assert_array_equal(numbers(respond(fitted, training(kind))), expected)


def test_a_grid_search_can_fit_it_on_folds(kind):
    def count(estimator, *data):
        return len(respond(estimator, data))

    search = GridSearchCV(kind(), {}, scoring=count, cv=2, error_score="raise", refit=False)
    assert search.fit(*training(kind)).cv_results_["mean_test_score"] == 12
