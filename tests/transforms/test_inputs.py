import numpy as np
import pytest
from numpy.testing import assert_allclose
from skfda import FDataBasis, FDataGrid
from skfda.representation.basis import MonomialBasis
from sklearn.exceptions import NotFittedError

from skfda_density.densities import DensityWarning
from skfda_density.transforms import (
    CDFTransformer,
    CLRTransformer,
    DerivativeTransformer,
    HorizontalAligner,
    LQDTransformer,
    QuantileFunctionTransformer,
    UniformMixer,
)

OF_LEVELS = [LQDTransformer, QuantileFunctionTransformer]
INVERTIBLE = [*OF_LEVELS, CDFTransformer, CLRTransformer, DerivativeTransformer, UniformMixer]
ALL = [*INVERTIBLE, HorizontalAligner]

LABELS = {"sample_names": ("May", "June"), "argument_names": ("age",), "dataset_name": "deaths"}
PARABOLAS = FDataBasis(
    MonomialBasis(domain_range=(1, 3), n_basis=3), [[0, 4, -1], [1, 3.8, -1]], **LABELS
)


def sampled(grid):
    return FDataGrid(PARABOLAS(grid), grid, **LABELS)


X = sampled(np.linspace(1, 3, 201))


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize("densities", [X, PARABOLAS], ids=["grid", "basis"])
def test_labels_travel_through_a_transform(kind, densities):
    curves = kind().fit_transform(densities)
    assert (curves.sample_names, curves.dataset_name) == (("May", "June"), "deaths")
    assert curves.argument_names == (("probability",) if kind in OF_LEVELS else ("age",))


@pytest.mark.parametrize("kind", INVERTIBLE)
def test_labels_and_domain_come_back_from_the_inverse(kind):
    transformer = kind()
    restored = transformer.inverse_transform(transformer.fit_transform(X.copy(domain_range=(0, 4))))
    assert {name: getattr(restored, name) for name in LABELS} == LABELS
    assert restored.domain_range == ((0, 4),)


@pytest.mark.parametrize("kind", ALL)
@pytest.mark.parametrize(
    "new",
    [PARABOLAS, sampled(np.geomspace(1, 3, 3000)), X.data_matrix[..., 0]],
    ids=["basis", "another grid", "matrix"],
)
def test_new_densities_in_any_form_are_moved_to_the_fitted_grid(kind, new):
    transformer = kind()
    expected, curves = transformer.fit_transform(X), transformer.transform(new)
    assert_allclose(curves.grid_points[0], expected.grid_points[0])
    assert_allclose(curves.data_matrix, expected.data_matrix, atol=1e-4)


@pytest.mark.parametrize("kind", INVERTIBLE)
def test_curves_on_another_grid_can_be_inverted(kind):
    transformer = kind()
    curves = transformer.fit_transform(X)
    finer = curves.to_grid(np.linspace(*curves.domain_range[0], 2001))
    expected = transformer.inverse_transform(curves)
    assert_allclose(transformer.inverse_transform(finer).data_matrix, expected.data_matrix)


def test_a_density_on_a_part_of_the_domain_is_zero_on_the_rest():
    cdf = CDFTransformer().fit(X).transform(FDataGrid(np.ones(501), np.linspace(1, 2, 501)))
    assert_allclose(cdf([1.5, 2.1, 3]).ravel(), [0.5, 1, 1], atol=0.01)


def test_mass_beyond_the_fitted_domain_is_kept_at_its_end_and_reported():
    wide = FDataGrid(np.ones(5), [1, 2, 3, 4, 5], sample_names=["wide"])
    with pytest.warns(DensityWarning, match=r"50\.0% of the mass.*'wide'"):
        assert_allclose(CDFTransformer().fit(X).transform(wide)([2, 2.8]).ravel(), [0.25, 0.45])


def test_densities_in_other_units_are_refused():
    with pytest.raises(ValueError, match=r"\[100, 300\] does not overlap.*\[1, 3\]"):
        CDFTransformer().fit(X).transform(FDataGrid([1, 2, 1], [100, 200, 300]))


def test_densities_are_not_taken_for_their_lqd():
    with pytest.raises(ValueError, match=r"span \[1, 3\].*spans \[0, 1\]"):
        LQDTransformer().fit(X).inverse_transform(X)


@pytest.mark.parametrize("method", ["transform", "inverse_transform"])
def test_a_transform_needs_fit(method):
    with pytest.raises(NotFittedError):
        getattr(LQDTransformer(), method)(X)


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (UniformMixer, "alpha", 1),
        (CLRTransformer, "alpha", "none"),
        (QuantileFunctionTransformer, "alpha", -0.1),
        (LQDTransformer, "alpha", np.nan),
        (LQDTransformer, "n_points", 2),
        (LQDTransformer, "normalize", "yes"),
        (HorizontalAligner, "feature", "peak"),
        (HorizontalAligner, "feature", ()),
    ],
)
def test_a_bad_setting_is_named(kind, name, value):
    with pytest.raises(ValueError, match=f"^{name}.* must be"):
        kind(**{name: value}).fit(X)
