import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from skfda_density.densities import estimate_densities
from skfda_density.regression import FrechetRegressor, FrechetSelector

P = np.random.default_rng(0).normal(size=(120, 200))
NOISE = np.random.default_rng(1).normal(size=(120, 60))


def chosen(X, readings, **settings):
    selector = FrechetSelector(n_splits=15).fit(X, estimate_densities(readings), **settings)
    return selector.get_support(indices=True).tolist()


def test_a_shift_and_a_stretch_are_found_among_more_predictors_than_rows():
    readings = NOISE * np.exp(P[:, [7]] / 6) + 3 * P[:, [3]] + 2 * NOISE[:, :1]
    assert chosen(P, readings) == [3, 7]
    assert chosen(P * np.geomspace(1e-6, 1e6, 200), 1e4 * readings) == [3, 7]


def test_a_proxy_of_the_causes_is_left_out():
    proxy = P[:, 0] + P[:, 1] + P[:, 2]
    assert chosen(np.c_[proxy, P[:, :2], np.ones(120)], NOISE + P[:, [0]] + P[:, [1]]) == [1, 2]


def test_what_subjects_share_is_no_evidence_once_they_are_named():
    subjects = np.arange(120) % 20
    X, readings = P[subjects, :30], NOISE + P[subjects, -1:]
    assert chosen(X, readings)
    assert not chosen(X, readings, groups=subjects)


def test_a_table_keeps_its_names_and_categories_through_a_pipeline():
    names = [f"s{k}" for k in range(120)]
    table = pd.DataFrame(P[:, :3], names, list("abc")).assign(kind=list("xyz") * 40)
    F = estimate_densities(
        dict(zip(names, NOISE + P[:, [1]] + (table[["kind"]] == "x").values, strict=True))
    )
    model = make_pipeline(FrechetSelector(n_splits=5), FrechetRegressor()).fit(table[::-1], F)
    assert model[0].get_feature_names_out().tolist() == ["b", "kind"]
    assert model[0].frequencies_[[1, 3]].tolist() == [1, 1]
    assert model[1].summary().r_squared > 0.9


def test_too_few_rows_are_refused():
    with pytest.raises(ValueError, match="at least 12 densities; got 10"):
        chosen(P[:10], NOISE[:10])
