import numpy as np
import pytest
from skfda import FDataGrid

from skfda_density.densities import as_densities

_EVEN = np.linspace(0, 1, 1001)
_GRIDS = {
    "unit": _EVEN,
    "uneven years": 1950 + 66 * (_EVEN + _EVEN**2) / 2,
    "microstrain": -5e-4 + 1e-4 * _EVEN,
}


class Domain:
    """A grid in some user's units; `unit` is the same grid on [0, 1]."""

    def __init__(self, x):
        self.x, self.low, self.width = x, x[0], x[-1] - x[0]
        self.unit = (x - self.low) / self.width

    def densities(self, shapes, **labels):
        return as_densities(FDataGrid(shapes, self.x, **labels))


@pytest.fixture(params=_GRIDS)
def domain(request):
    return Domain(_GRIDS[request.param])
