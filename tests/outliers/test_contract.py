"""What all detectors of a single collection promise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid
from skfda.representation.basis import BSplineBasis
from sklearn.pipeline import make_pipeline

from skfda_density import outliers
from skfda_density.datasets import make_beta_pareto, sample_readings
from skfda_density.densities import KernelDensityTransformer, as_densities
from skfda_density.monitoring import ContextualOutlierDetector

X, Y = make_beta_pareto(60, eta=0.3, n_outliers=6, shift_share=0.5, n_points=401, random_state=3)
X.sample_names = tuple(f"day {k}" for k in range(60))
VALUES, GRID = X.data_matrix[..., 0], X.grid_points[0]


PLAIN = [vars(outliers)[name] for name in outliers.__all__]
#: Without times, a row's position is its time. The contextual detector has such tests with dates.
plain_only = pytest.mark.parametrize("detector", PLAIN, indirect=True)


@pytest.fixture(params=[*PLAIN, ContextualOutlierDetector])
def detector(request):
    return request.param()


def test_all_methods_tell_the_same_story(detector):
    labels = detector.fit_predict(X)
    table = detector.fit(X).explain(X)
    assert set(labels) == {-1, 1}
    assert list(table.columns[:3]) == ["outlier", "score", "reason"]
    assert tuple(table.index) == X.sample_names
    assert_array_equal(detector.predict(X), labels)
    assert_array_equal(table["outlier"], labels == -1)
    assert_array_equal(table["reason"] == "typical", labels == 1)
    assert_array_equal(detector.decision_function(X) < 0, labels == -1)
    assert_allclose(detector.score_samples(X), -table["score"])
    assert table["score"][Y == -1].mean() > table["score"][Y == 1].mean()


@plain_only
def test_a_density_gets_the_same_answer_alone_as_in_a_batch(detector):
    table = detector.fit(X[:50]).explain(X)
    for row in (0, 55, table["score"].argmax()):
        pd.testing.assert_frame_equal(detector.explain(X[row]), table.iloc[[row]], atol=1e-7)


@pytest.mark.parametrize("domain", [(1950, 2016), (-5e-4, -4e-4), (0, 1e9)])
def test_units_do_not_matter(detector, domain):
    expected = detector.fit(X).score_samples(X)
    moved = FDataGrid(37 * VALUES, np.linspace(*domain, len(GRID)))
    assert_allclose(detector.fit(moved).score_samples(moved), expected, atol=1e-5)


@plain_only
def test_row_order_does_not_matter(detector):
    expected = detector.fit(X).explain(X)
    shuffled = X[np.random.default_rng(0).permutation(len(X))]
    pd.testing.assert_frame_equal(detector.fit(shuffled).explain(X), expected, atol=1e-7)


@pytest.mark.parametrize("points", [np.linspace(0, 1, 1601), np.linspace(0, 1, 1201) ** 1.3])
def test_a_finer_or_uneven_grid_flags_the_same(detector, points):
    expected = detector.fit_predict(X)
    assert_array_equal(detector.predict(X.to_grid(points)), expected)
    assert_array_equal(detector.fit_predict(X.to_grid(points)), expected)


def test_a_basis_and_a_table_are_read_like_a_grid(detector):
    expected = detector.fit_predict(X)
    assert_array_equal(detector.fit_predict(pd.DataFrame(VALUES, columns=GRID)), expected)
    smooth = X.to_basis(BSplineBasis(n_basis=60))
    assert_array_equal(detector.fit_predict(smooth), detector.fit_predict(as_densities(smooth)))


def test_a_pipeline_from_readings_flags_a_stuck_sensor(detector):
    readings = np.array(sample_readings(X[Y == 1], 300, random_state=0))
    pipeline = make_pipeline(KernelDensityTransformer(domain_range=(0, 1)), detector).fit(readings)
    assert pipeline.predict(np.full((1, 300), 0.9)) == -1
    assert np.mean(pipeline.predict(readings) == 1) > 0.7


@plain_only
def test_progress_shows_only_on_request(detector, capsys):
    detector.fit(X)
    assert capsys.readouterr() == ("", "")
    detector.set_params(progress=True).fit(X)
    assert "%|" in capsys.readouterr().err
