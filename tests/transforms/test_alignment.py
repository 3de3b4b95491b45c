import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfda_density.transforms import HorizontalAligner

GRID = np.linspace(0, 1, 1001)


@pytest.mark.parametrize(
    ("feature", "expected"),
    [
        ("mean", 3 / 10),
        ("mode", 2 / 8),
        ("median", stats.beta.median(3, 7)),
        (("mean", "mode"), (3 / 10 + 2 / 8) / 2),
    ],
)
def test_the_landmarks_of_a_beta_have_their_closed_forms(feature, expected, domain):
    X = domain.densities(stats.beta.pdf(domain.unit, 3, 7))
    center = HorizontalAligner(feature=feature).fit(X).center_
    assert (center - domain.low) / domain.width == pytest.approx(expected, abs=5e-4)


def test_shifted_copies_meet_at_the_middle_one_on_their_common_support(domain):
    X = domain.densities(stats.norm.pdf(domain.unit, [[0.4], [0.45], [0.6]], 0.05))
    aligner = HorizontalAligner(feature="median")
    aligned = aligner.fit_transform(X)
    unit = (aligned.grid_points[0] - domain.low) / domain.width
    assert_allclose(unit[[0, -1]], [0.05, 0.85], atol=1e-5)
    assert aligned.domain_range == (aligner.support_,)
    errors = aligned.data_matrix[..., 0] * domain.width - stats.norm.pdf(unit, 0.45, 0.05)
    assert_allclose(errors, 0, atol=2e-3)


def test_one_far_density_does_not_narrow_the_support():
    means = np.r_[np.linspace(0.19, 0.21, 9), 0.95][:, None]
    aligner = HorizontalAligner().fit(stats.norm.pdf(GRID, means, 0.02))
    assert np.ptp(aligner.support_) == pytest.approx(0.98, abs=1e-3)


def test_densities_at_opposite_ends_keep_their_bulk():
    X = stats.norm.pdf(GRID, [[0], [0], [1], [1]], 0.02)
    aligned = HorizontalAligner(feature="mode").fit_transform(X)
    assert np.ptp(aligned.domain_range[0]) > 0.02
    assert_allclose(np.trapezoid(aligned.data_matrix[..., 0], aligned.grid_points[0]), 1)


def test_a_new_density_moves_to_the_fitted_centre():
    aligner = HorizontalAligner().fit(stats.norm.pdf(GRID, [[0.4], [0.5], [0.6]], 0.05))
    aligned = aligner.transform(stats.norm.pdf(GRID, 0.7, 0.03))
    expected = stats.norm.pdf(aligned.grid_points[0], 0.5, 0.03)
    assert_allclose(aligned.data_matrix.ravel(), expected, atol=5e-3)


def test_a_density_with_no_mass_on_the_support_is_named():
    aligner = HorizontalAligner(feature="mean")
    aligner.fit(stats.norm.pdf(GRID, np.linspace(0.2, 0.8, 5)[:, None], 0.02))
    with pytest.raises(ValueError, match="at row 0 has no mass on the common support"):
        aligner.transform(abs(GRID - 0.5) > 0.45)
