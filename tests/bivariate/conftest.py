import numpy as np
import pytest
from scipy.stats import multivariate_normal
from skfda import FDataGrid


@pytest.fixture(scope="session")
def gaussians():
    """Make exact joint densities from pairs of a mean and a covariance matrix."""

    def make(parameters, x=None, y=None):
        x = np.linspace(-7, 7, 113) if x is None else x
        y = np.linspace(-7, 7, 113) if y is None else y
        points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
        return FDataGrid([multivariate_normal(*each).pdf(points) for each in parameters], [x, y])

    return make
