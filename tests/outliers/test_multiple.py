import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda.exploratory.outliers import BoxplotOutlierDetector

from skfda_density import outliers
from skfda_density.datasets import make_beta_pareto
from skfda_density.outliers import (
    DensityOutlierDetector,
    MultipleOutlierDetector,
    PhaseOutlierDetector,
    QFFDOOutlierDetector,
    TreeDistanceOutlierDetector,
    _views,
)

X, Y = make_beta_pareto(scenario=2, eta=0.45, n_points=301, random_state=0)


def test_frequencies_equal_those_of_running_each_setting_alone():
    detector = MultipleOutlierDetector().fit(X)
    runs, table = detector.runs_, detector.explain(X)
    assert runs["detector"].value_counts().tolist() == [243, 36]
    alone = zip(runs["detector"], runs["settings"], strict=True)
    flags = np.array([vars(outliers)[kind](**given).fit_predict(X) == -1 for kind, given in alone])
    counts = flags.sum(axis=1)
    lower, upper = np.quantile(counts, [0.25, 0.75], method="hazen")
    assert_array_equal(runs["n_outliers"], counts)
    assert_array_equal(runs["stable"], counts <= upper + 2.5 * max(upper - lower, 1))
    frequencies = flags[runs["stable"]].mean(axis=0)
    assert_allclose(table["frequency"], frequencies)
    grades = np.digitize(frequencies, [0.15, 1 / 3, 2 / 3], right=True)
    assert_array_equal(table["severity"], np.array(["none", "mild", "moderate", "heavy"])[grades])
    assert_array_equal(table["outlier"], grades > 0)


def test_a_run_that_flags_far_too_many_is_dropped_and_shown():
    grid = {"threshold": [3.0, 3.1, 3.2, 3.3, 3.4, 3.5, 0.5]}
    detector = MultipleOutlierDetector(detectors=[(DensityOutlierDetector(), grid)]).fit(X)
    assert detector.runs_.query("not stable")["settings"].tolist() == [{"threshold": 0.5}]
    # One vote in six is over the default frequency, so the most eager stable run decides.
    assert_array_equal(detector.predict(X), DensityOutlierDetector(threshold=3.0).fit_predict(X))


def test_detectors_of_any_kind_can_vote():
    voters = [QFFDOOutlierDetector(), PhaseOutlierDetector(), BoxplotOutlierDetector()]
    table = MultipleOutlierDetector(detectors=voters, count_whisker=np.inf).fit(X).explain(X)
    assert not hasattr(voters[0], "offset_")
    assert_allclose(table["frequency"], np.mean([v.fit_predict(X) == -1 for v in voters], axis=0))


def test_each_transform_is_computed_once(monkeypatch):
    alphas, original = [], _views.log_quantile_densities

    def counted(values, grid, levels, alpha, **options):
        alphas.append(alpha)
        return original(values, grid, levels, alpha, **options)

    monkeypatch.setattr(_views, "log_quantile_densities", counted)
    MultipleOutlierDetector().fit(X)
    assert sorted(alphas) == [1e-10, 1e-6, 1e-2]


@pytest.mark.parametrize(
    ("detectors", "message"),
    [
        ([], "must be a list"),
        ([TreeDistanceOutlierDetector], "no detector with fit and predict"),
        ([(TreeDistanceOutlierDetector(), {"wisker": [1]})], "Invalid parameter 'wisker'"),
    ],
)
def test_a_mistake_in_the_detectors_is_named(detectors, message):
    with pytest.raises(ValueError, match=message):
        MultipleOutlierDetector(detectors=detectors).fit(X)
