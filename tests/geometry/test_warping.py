import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfda_density.densities import as_densities
from skfda_density.geometry import warping_function


def test_the_warping_between_normals_is_a_straight_line(normals, ages):
    warps = warping_function(normals([45, 55], [2, 4]), normals(50, 3), alpha=0)
    bulk = abs(ages - 50) < 9
    expected = np.outer([2, 4], ages[bulk] - 50) / 3 + [[45], [55]]
    assert_allclose(warps.data_matrix[:, bulk, 0], expected, atol=0.01)
    assert (warps.sample_names, warps.argument_names) == (("45", "55"), ("age",))


def test_the_warping_takes_one_mixed_cdf_to_the_other_across_domains(normals, ages):
    x = np.linspace(-1, 1, 801)
    warps = warping_function(as_densities(1 - x**2, x), normals([45, 55]), alpha=0.2)
    unit = (warps.data_matrix[..., 0] + 1) / 2
    expected = 0.8 * stats.norm.cdf(ages, [[45], [55]], 3) + 0.2 * (ages - 20) / 60
    assert_allclose(0.8 * stats.beta.cdf(unit, 2, 2) + 0.2 * unit, expected, atol=1e-4)
    assert warps.sample_names == ("45", "55")


def test_a_density_with_gaps_warps_to_itself_by_the_identity():
    f = [0, 0, 1, 0, 0, 3, 0]
    assert_allclose(warping_function(f, f).data_matrix.ravel(), np.linspace(0, 1, 7), atol=1e-12)


def test_unequal_numbers_of_densities_are_both_named():
    with pytest.raises(ValueError, match="2 densities with 3"):
        warping_function(np.ones((2, 3)), np.ones((3, 3)))
