import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.stats import norm
from skfda import FDataGrid


@pytest.fixture
def fig():
    return Figure(figsize=(10, 6), dpi=40)


@pytest.fixture(scope="session")
def normals():
    """Make normal densities of a strain, in units far from [0, 1]."""

    def make(means, scales=5.0, names=None, **labels):
        grid = np.linspace(100, 200, 201)
        values = norm.pdf(grid, np.reshape(means, (-1, 1)), np.reshape(scales, (-1, 1)))
        labels.setdefault("argument_names", ("strain",))
        return FDataGrid(values, grid, sample_names=names, **labels)

    return make


@pytest.fixture(scope="session")
def years(normals):
    """1990 to 2019. The year 1993 is shifted far up, and 2007 less far down."""
    means, scales = np.linspace(149, 151, 30), 5 + 0.2 * np.sin(np.arange(30))
    means[[3, 17]] = 172, 138
    return normals(means, scales, [str(1990 + k) for k in range(30)], dataset_name="Bridge")


@pytest.fixture(scope="session")
def legend():
    return lambda ax: [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture(scope="session")
def bundles():
    """The heights of the curves in each bundle of a panel."""

    def read(ax):
        found = [c.get_segments() for c in ax.collections if isinstance(c, LineCollection)]
        return [np.array([curve[:, 1] for curve in bundle]) for bundle in found]

    return read


@pytest.fixture(scope="session")
def points():
    """All marked points of a panel, from left to right."""

    def read(ax):
        found = np.vstack(
            [line.get_xydata() for line in ax.lines if line.get_linestyle() == "None"]
        )
        return found[np.argsort(found[:, 0], kind="stable")]

    return read
