import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from skfda import FDataGrid
from skfda.misc.metrics import linf_distance
from skfda.representation.basis import BSplineBasis
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skfda_density.datasets import make_beta_pareto
from skfda_density.geometry import DensityFPCA
from skfda_density.outliers import (
    DistanceOutlierDetector,
    MultipleOutlierDetector,
    TreeDistanceOutlierDetector,
)
from skfda_density.transforms import (
    DerivativeTransformer,
    LQDTransformer,
    MedianTransformer,
    UniformMixer,
)

X, Y = make_beta_pareto(n_outliers=5, n_points=301, random_state=0)


@pytest.mark.parametrize("metric", ["L1", "L2", "sup"])
def test_it_equals_the_same_node_of_the_tree(metric):
    node = DistanceOutlierDetector(metric=metric, region=(0.2, 0.8), whisker=3)
    tree = TreeDistanceOutlierDetector(
        nodes="LQD", lqd_alpha=0.1, lqd_regions=(0.2, 0.8), lqd_distances=metric, lqd_whiskers=3
    )
    assert_allclose(node.fit(X).score_samples(X), tree.fit(X).score_samples(X))


def test_a_matrix_of_scores_is_measured_as_plain_numpy_does():
    scores = DensityFPCA().fit_transform(X)
    expected = np.abs(scores - np.median(scores, axis=0)).mean(axis=1)
    detector = DistanceOutlierDetector(transformer=DensityFPCA(), metric="L1").fit(X)
    assert_allclose(detector.explain(X)["distance"], expected)
    lower, upper = np.quantile(expected, [0.25, 0.75], method="hazen")
    assert detector.threshold_ == pytest.approx(upper + 2.5 * (upper - lower))


def test_a_metric_of_scikit_fda_agrees_with_ours():
    ours, theirs = (
        DistanceOutlierDetector(metric=metric, region=(0.2, 0.8)).fit(X).score_samples(X)
        for metric in ("sup", linf_distance)
    )
    assert_allclose(ours, theirs)


def test_a_pipeline_that_ends_in_a_basis_ranks_the_outliers_first():
    smooth = FunctionTransformer(lambda curves: curves.to_basis(BSplineBasis(n_basis=30)))
    steps = make_pipeline(
        UniformMixer(alpha=1e-10), LQDTransformer(alpha=0, normalize=True), smooth
    )
    detector = DistanceOutlierDetector(transformer=steps, region=(0.2, 0.8)).fit(X)
    assert (Y[np.argsort(detector.score_samples(X))[:5]] == -1).all()


def test_a_transformer_with_units_flags_the_same_in_any():
    detector = DistanceOutlierDetector(transformer=DerivativeTransformer())
    moved = FDataGrid(X.data_matrix, np.linspace(0, 1e6, 301))
    assert_allclose(detector.fit(moved).score_samples(moved), detector.fit(X).score_samples(X))


def test_rounding_error_in_a_median_of_zero_flags_nothing():
    grid = np.linspace(-1, 1, 301)
    bells = FDataGrid(norm.pdf(grid, 0, np.linspace(0.1, 0.2, 40)[:, None]), grid)
    assert (DistanceOutlierDetector(transformer=MedianTransformer()).fit_predict(bells) == 1).all()


def test_it_votes_with_a_grid_over_its_transformer():
    node = DistanceOutlierDetector(transformer=LQDTransformer(normalize=True), region=(0.2, 0.8))
    voters = [(node, {"transformer__alpha": [1e-10, 1e-6], "whisker": [2.5, 3.5]})]
    table = MultipleOutlierDetector(detectors=voters).fit(X).explain(X)
    flags = [
        clone(node).set_params(**settings).fit_predict(X) == -1
        for settings in ParameterGrid(voters[0][1])
    ]
    assert_array_equal(table["frequency"], np.mean(flags, axis=0))
    assert table["reason"][table["score"].idxmax()] == "flagged in 4 of 4 stable runs"


@pytest.mark.parametrize(
    ("function", "cause"),
    [(lambda curves: curves[:3], "into 3 rows"), (lambda curves: curves * np.nan, "is NaN")],
)
def test_a_transformer_that_loses_curves_is_named(function, cause):
    with pytest.raises(ValueError, match=cause):
        DistanceOutlierDetector(transformer=FunctionTransformer(function)).fit(X)


def test_a_detector_written_after_the_first_manual_still_runs():
    from skfda_density.outliers._rules import Measure, Rule, RuleDetector
    from skfda_density.outliers._views import LQDView

    class UpperTailDetector(RuleDetector):
        def __init__(self, *, whisker=2.5, progress=False):
            self.whisker = whisker
            self.progress = progress

        def _rules(self):
            view = LQDView(alpha=1e-10, normalized=False, n_points=1001)
            return [Rule(Measure(view, "L2", (0.8, 0.99)), self.whisker)]

    public = DistanceOutlierDetector(transformer=LQDTransformer(alpha=1e-10), region=(0.8, 0.99))
    assert_allclose(UpperTailDetector().fit(X).explain(X)["score"], -public.fit(X).score_samples(X))
