import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid

from skfda_density.r import from_fdata, to_fdata

GRID = np.array([-1.0, 0.0, 0.5, 2.0, 4.5])


@pytest.fixture
def curves():
    return FDataGrid(
        np.sqrt(np.arange(15.0)).reshape(3, 5),
        GRID,
        domain_range=(-2, 5),
        sample_names=["März", None, 'it\'s \\ "5"'],
        dataset_name="Bridge",
        argument_names=["strain (µε)"],
        coordinate_names=["density"],
    )


def assert_same(one, other):
    assert one.equals(other)
    assert one.sample_names == other.sample_names


def test_curves_come_back_unchanged(r, curves):
    assert_same(from_fdata(to_fdata(curves)), curves)


@pytest.mark.parametrize("n_curves", [1, 5, 7])
def test_unnamed_curves_come_back_unnamed_in_any_shape(r, n_curves):
    curves = FDataGrid(np.arange(5 * n_curves).reshape(n_curves, 5), GRID)
    assert_same(from_fdata(to_fdata(curves)), curves)


def test_r_sees_a_row_per_curve(r, curves):
    assert_array_equal(r("x$data[2, ]", x=to_fdata(curves)), curves.data_matrix[1, :, 0])


def test_the_copy_shares_no_memory_with_the_curves(r, curves):
    fdata, before = to_fdata(curves), curves.data_matrix.copy()
    curves.data_matrix[:] = 0
    from_fdata(fdata).data_matrix[:] = 0
    assert_array_equal(from_fdata(fdata).data_matrix, before)


def test_a_missing_integer_becomes_nan(r, curves):
    fdata = r("x$data <- matrix(c(NA, 2:5), 1); x", x=to_fdata(curves))
    assert_array_equal(from_fdata(fdata).data_matrix.ravel(), [np.nan, 2, 3, 4, 5])


def test_plotmath_labels_become_text(r, curves):
    code = "x$names <- list(xlab = expression(mu), ylab = quote(f(x))); x"
    back = from_fdata(r(code, x=to_fdata(curves)))
    assert (back.dataset_name, back.argument_names, back.coordinate_names) == (
        None,
        ("mu",),
        ("f(x)",),
    )


def test_the_users_converters_and_workspace_do_not_interfere(r, curves):
    from rpy2.robjects import default_converter, numpy2ri

    r("assign('structure', function(...) stop('masked'), globalenv())")
    try:
        with (default_converter + numpy2ri.converter).context():
            assert_same(from_fdata(to_fdata(curves)), curves)
    finally:
        r("rm('structure', envir = globalenv())")


def test_the_object_is_identical_to_the_one_fda_usc_makes(r, curves):
    code = "identical(x, fda.usc::fdata(x$data, x$argvals, x$rangeval, x$names))"
    assert r(code, needs="fda.usc", x=to_fdata(curves))[0]


def test_fda_usc_computes_on_the_curves_and_returns_them(r, curves):
    fdata, values = to_fdata(curves), curves.data_matrix[..., 0]
    integrals = r("fda.usc::int.simpson(x)", needs="fda.usc", x=fdata)
    assert_allclose(integrals, np.trapezoid(values, GRID))
    assert_allclose(from_fdata(r("fda.usc::func.mean(x)", x=fdata))(GRID).ravel(), values.mean(0))
    assert_same(from_fdata(r("x[1:3]", x=fdata)).copy(domain_range=(-2, 5)), curves)
    r("pdf(NULL); suppressWarnings(plot(x)); dev.off()", x=fdata)


def test_a_data_set_of_fda_usc_arrives_with_its_labels(r):
    code = "data(tecator, package = 'fda.usc', envir = environment()); tecator$absorp.fdata"
    spectra = from_fdata(r(code, needs="fda.usc"))
    assert spectra.data_matrix.shape == (215, 100, 1)
    assert spectra.domain_range == ((850, 1050),)
    assert spectra.coordinate_names == ("Absorbances",)


@pytest.mark.parametrize(
    ("damage", "error", "message"),
    [
        ("x <- x$data", TypeError, "class 'fdata'; got 'matrix, array'"),
        ("class(x) <- c('fdata', 'fdata2d')", ValueError, "surfaces"),
        ("x$argvals <- letters[1:5]", ValueError, r"\$argvals is missing or not numeric"),
        ("x$data <- t(x$data)", ValueError, r"5 argvals but data of shape \(5, 3\)"),
        ("x$argvals <- rev(x$argvals)", ValueError, "increasing"),
        ("x$rangeval <- c(0, 1)", ValueError, "does not cover"),
    ],
)
def test_a_damaged_fdata_is_refused_with_the_cause(r, curves, damage, error, message):
    with pytest.raises(error, match=message):
        from_fdata(r(damage + "; x", x=to_fdata(curves)))


def test_a_python_object_is_not_taken_for_an_fdata(r):
    with pytest.raises(TypeError, match="got a Python dict"):
        from_fdata({"data": [[1, 2]]})


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        (np.ones((2, 5)), TypeError, "takes an FDataGrid; got ndarray"),
        (FDataGrid(np.ones((2, 5, 3)), GRID), ValueError, "have 1 and 3"),
        (FDataGrid(np.ones((2, 3)), [0, 2, 1], domain_range=(0, 2)), ValueError, "increasing"),
    ],
)
def test_curves_that_an_fdata_cannot_hold_are_refused(given, error, message):
    with pytest.raises(error, match=message):
        to_fdata(given)
