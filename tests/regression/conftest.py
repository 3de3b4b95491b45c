import numpy as np
import pytest
from scipy.stats import norm

from skfda_density.densities import as_densities


@pytest.fixture(scope="session")
def bells():
    """Normal densities, on a grid that holds them all unless a domain is given."""

    def make(means, spreads=1.0, *, domain=None, names=None):
        means, spreads = (np.reshape(x, (-1, 1)) for x in np.broadcast_arrays(means, spreads))
        domain = domain or ((means - 6 * spreads).min(), (means + 6 * spreads).max())
        grid = np.linspace(*domain, 400)
        densities = as_densities(norm.pdf(grid, means, spreads), grid)
        densities.sample_names = names
        return densities

    return make


@pytest.fixture(scope="session")
def moments():
    """The mean and the standard deviation of each density."""

    def measure(densities):
        grid, values = densities.grid_points[0], densities.data_matrix[..., 0]
        means = np.trapezoid(values * grid, grid)
        return means, np.sqrt(np.trapezoid(values * (grid - means[:, None]) ** 2, grid))

    return measure
