import numpy as np
import pytest
from scipy import stats
from skfda import FDataGrid

from skfda_density.densities import as_densities

_EVEN = np.linspace(0, 1, 601)


@pytest.fixture(params=[_EVEN, (_EVEN + _EVEN**2) / 2], ids=["even", "uneven"])
def ages(request):
    return 20 + 60 * request.param


@pytest.fixture
def normals(ages):
    """Make normal densities of an age from 20 to 80, named by their means."""

    def make(means, deviations=3, grid=ages):
        values = stats.norm.pdf(grid, np.reshape(means, (-1, 1)), np.reshape(deviations, (-1, 1)))
        names = [f"{mean:g}" for mean in np.ravel(means)]
        return as_densities(FDataGrid(values, grid, sample_names=names, argument_names=["age"]))

    return make


@pytest.fixture
def error():
    """The largest integrated absolute difference between densities on one grid."""

    def between(X, Y):
        return np.trapezoid(abs(X.data_matrix - Y.data_matrix)[..., 0], X.grid_points[0]).max()

    return between
