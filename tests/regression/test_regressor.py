import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from skfda import FDataGrid
from sklearn.model_selection import GridSearchCV, cross_val_score

from skfda_density.datasets import make_beta_pairs, make_mixture_pairs
from skfda_density.regression import LQDRKHSRegressor
from skfda_density.transforms import LQDTransformer

G, F, _ = make_mixture_pairs(120, n_points=201, random_state=0)
STEPS = np.r_[0.5, np.ones(999), 0.5] / 1000


def lqds(X):
    return LQDTransformer(alpha=0.3).fit_transform(X).data_matrix[..., 0]


def kernel_and_scores(model, G, F):
    gaps = np.sqrt((lqds(G)[:, None] - lqds(G)) ** 2 @ STEPS)
    components = model.components_.data_matrix[..., 0]
    scores = (lqds(F) - lqds(F).mean(axis=0)) * STEPS @ components.T
    return np.exp(-(gaps**2) / (2 * gaps.mean() ** 2)), scores


@pytest.mark.parametrize(
    "K", [np.eye(3), np.array([[2, 0.6, 0.1], [0.6, 1, -0.3], [0.1, -0.3, 0.7]])]
)
@pytest.mark.parametrize("weights", [np.ones(8), np.linspace(0.1, 2, 8)])
def test_the_solution_is_equation_22_as_written(K, weights):
    model = LQDRKHSRegressor(regularization=0.1, output_gram=K).fit(G[:8], F[:8], weights)
    A, Y = kernel_and_scores(model, G[:8], F[:8])
    W = np.diag(np.sqrt(weights))
    design = np.kron(K, W @ A)
    normal = design.T @ design + 0.1 * np.kron(K, A)
    B = (np.linalg.pinv(normal) @ design.T @ (W @ Y).ravel("F")).reshape((8, 3), order="F")
    assert_allclose(model.dual_coef_, B @ K, atol=1e-6)


def test_the_components_are_the_leading_singular_vectors():
    found = LQDRKHSRegressor(n_components=3).fit(G, F).components_.data_matrix[..., 0]
    vectors = np.linalg.svd((lqds(F) - lqds(F).mean(axis=0)) * STEPS**0.5, False)[2][:3]
    assert_allclose(np.abs(found * STEPS**0.5 @ vectors.T), np.eye(3), atol=1e-8)


def test_gcv_picks_the_minimum_of_its_formula_above_the_floor():
    model = LQDRKHSRegressor(n_components=4).fit(G[:40], F[:40])
    A, Y = kernel_and_scores(model, G[:40], F[:40])

    def gcv(penalty):
        rest = np.eye(40) - A @ np.linalg.inv(A + penalty * np.eye(40))
        return np.sum((rest @ Y) ** 2) / np.trace(rest) ** 2

    assert model.regularization_ == pytest.approx(min(np.logspace(-3, 2, 51), key=gcv))
    assert model.set_params(min_regularization=5).fit(G[:40], F[:40]).regularization_ == 5


def test_predictions_are_densities_in_the_responses_units():
    def pairs(centers):
        volts, degrees = np.linspace(-5e-4, 5e-4, 151), 40 * np.linspace(0, 1, 401) ** 1.2
        names = [f"{center:.2f}" for center in centers]
        return (
            FDataGrid(norm.pdf(volts, 1e-4 * centers[:, None], 6e-5), volts, sample_names=names),
            FDataGrid(
                norm.pdf(degrees, 20 - 4 * centers[:, None], 3), degrees, argument_names=["°C"]
            ),
        )

    model = LQDRKHSRegressor().fit(*pairs(np.linspace(-2, 2, 40)))
    new, expected = pairs(np.array([-1.03, 0.52]))
    found = model.predict(new.to_grid(np.linspace(-5e-4, 5e-4, 333)))
    values, grid = found.data_matrix[..., 0], found.grid_points[0]
    assert (found.sample_names, found.argument_names) == (new.sample_names, ("°C",))
    assert values.min() >= 0
    assert_allclose(np.trapezoid(values, grid), 1)
    errors = np.trapezoid(np.abs(values - expected.data_matrix[..., 0]), grid)
    assert errors.max() < 0.03
    assert_allclose(model.errors(new, expected), errors, atol=2e-3)
    assert model.score(new, expected) == -model.errors(new, expected).mean()


def test_a_weight_of_zero_leaves_the_pair_out():
    weighted = LQDRKHSRegressor().fit(G, F, sample_weight=np.arange(120) < 50)
    assert_allclose(weighted.errors(G, F), LQDRKHSRegressor().fit(G[:50], F[:50]).errors(G, F))


def test_model_selection_prefers_the_model_that_predicts():
    search = GridSearchCV(LQDRKHSRegressor(), {"regularization": [1e4, 0.01]}, cv=3).fit(G, F)
    assert search.best_params_ == {"regularization": 0.01}
    paper = LQDRKHSRegressor(n_components=5, regularization=0.1)
    assert cross_val_score(LQDRKHSRegressor(), G, F).mean() > cross_val_score(paper, G, F).mean()


def test_the_low_rank_fit_is_nearly_as_good_as_the_exact_one():
    G, F, _ = make_beta_pairs(500, n_points=101, random_state=0)
    low, exact = (LQDRKHSRegressor(n_landmarks=k).fit(G[:400], F[:400]) for k in (60, None))
    assert (len(low.dual_coef_), len(exact.dual_coef_)) == (60, 400)
    assert low.score(G[400:], F[400:]) == pytest.approx(exact.score(G[400:], F[400:]), rel=0.05)


def test_identical_pairs_predict_their_response():
    same = np.zeros(6, int)
    assert LQDRKHSRegressor().fit(G[same], F[same]).errors(G[:3], F[same[:3]]).max() < 0.005


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({}, (G, F[:100]), "120 predictors but 100 responses"),
        ({}, (G, None), "response densities"),
        ({"n_components": 5}, (G[:4], F[:4]), "5 components needs at least 5 pairs; got 4"),
        ({}, (G, F, -np.ones(120)), "non-negative"),
        ({"output_gram": [[1, 2], [2, 1]]}, (G, F), "positive semidefinite"),
        ({"n_landmarks": None}, (np.ones((10_001, 3)),) * 2, "too large.*n_landmarks='auto'"),
    ],
)
def test_mistakes_are_named(settings, data, message):
    with pytest.raises(ValueError, match=message):
        LQDRKHSRegressor(**settings).fit(*data)
