import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from skfda import FDataGrid

from skfda_density.densities import as_densities
from skfda_density.geometry import bayes_distance, bayes_inner_product, perturb, power

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=25)
densities = arrays(float, 5, elements=st.floats(0.01, 100)).map(
    lambda heights: as_densities(heights, [2, 3, 3.5, 7, 9])
)
scalars = st.floats(-3, 3)


def test_perturbing_normals_adds_their_precisions(normals, error):
    product = perturb(normals([45, 55], 3), normals(50, 4))
    assert error(product, normals([46.8, 53.2], 2.4)) < 1e-9
    assert (product.sample_names, product.argument_names) == (("45", "55"), ("age",))


def test_a_power_scales_a_normals_precision(normals, error):
    powers = power(normals(50, 3), [4, 0.25])
    assert error(powers, normals([50, 50], [1.5, 6])) < 1e-9
    assert powers.sample_names == ("50", "50")


def test_the_inner_product_of_exponentials_has_its_closed_form(ages):
    f, g = as_densities(np.exp(0.1 * ages), ages), as_densities(np.exp(-0.05 * ages), ages)
    assert_allclose(bayes_inner_product(f, g), 0.1 * -0.05 * 60**3 / 12, rtol=1e-4)


@seeded
@given(densities, densities, scalars, scalars)
def test_the_operations_distribute_as_in_a_vector_space(f, g, a, b):
    assert_allclose(
        power(perturb(f, g), a).data_matrix, perturb(power(f, a), power(g, a)).data_matrix
    )
    assert_allclose(power(f, a + b).data_matrix, perturb(power(f, a), power(f, b)).data_matrix)
    assert_allclose(perturb(f, power(f, -1)).data_matrix, 1 / 7)


@seeded
@given(densities, densities, densities, scalars)
def test_the_inner_product_is_linear_and_gives_the_distance(f, g, h, a):
    expected = a * bayes_inner_product(f, h) + bayes_inner_product(h, g)
    assert_allclose(bayes_inner_product(perturb(power(f, a), g), h), expected, atol=1e-9)
    difference = perturb(f, power(g, -1))
    assert_allclose(
        bayes_distance(f, g) ** 2, bayes_inner_product(difference, difference), atol=1e-9
    )


def test_zeros_stay_zeros_under_a_product_or_a_positive_power():
    assert_allclose(perturb([0, 1, 1], [1, 1, 0]).data_matrix.ravel(), [0, 2, 0])
    assert_allclose(power([0, 5, 0], [0.1, 0]).data_matrix[..., 0], [[0, 2, 0], [1, 1, 1]])


def test_extreme_powers_do_not_overflow():
    extremes = power([1, 2, 0], [1e6, -1e6])
    assert_allclose(extremes.data_matrix[..., 0], [[0, 2, 0], [0, 0, 4]])


def test_operands_may_be_on_different_grids(normals):
    product = perturb(normals(45, 3), normals(50, 4, np.linspace(20, 80, 777)))
    expected = normals(46.8, 2.4, product.grid_points[0])
    assert_allclose(product.data_matrix, expected.data_matrix, atol=1e-4)


@pytest.mark.parametrize(
    ("operation", "f", "g", "message"),
    [
        (perturb, [1, 0, 0], [0, 0, 1], "nowhere both positive"),
        (perturb, np.ones((2, 3)), np.ones((3, 3)), "2 densities with 3"),
        (
            perturb,
            FDataGrid([1, 1, 1]),
            FDataGrid([1, 1, 1], [0, 1, 2]),
            r"one domain.*\[0, 1\] and \[0, 2\]",
        ),
        (power, np.ones((2, 3)), [1, 2, 3], "2 densities but 3 exponents"),
        (power, [1, 2, 1], np.nan, "exponent must be"),
        (power, [1, 200, 1], 1e308, "exponent must be"),
        (power, [1, 2, 1], [], "exponent must be"),
    ],
)
def test_bad_operands_get_an_error_with_the_cause(operation, f, g, message):
    with pytest.raises(ValueError, match=message):
        operation(f, g)
