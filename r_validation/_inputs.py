"""The densities that the checks run on.

No random generator is involved, since its stream may change with NumPy's version.
"""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from skfda import FDataGrid

from skfda_density.datasets import load_flight_delays
from skfda_density.densities import as_densities, estimate_densities
from skfda_density.transforms import QuantileFunctionTransformer, UniformMixer

Array = NDArray[np.float64]

FINER = 4
ALPHA = 0.1


def matrix(curves: FDataGrid) -> Array:
    """A row per curve."""
    return curves.data_matrix[..., 0]


def between(curves: FDataGrid, start: float, stop: float) -> FDataGrid:
    """The curves at those of their points that lie in an interval."""
    grid = curves.grid_points[0]
    inside = (grid > start - 1e-12) & (grid < stop + 1e-12)
    return FDataGrid(matrix(curves)[:, inside], grid[inside])


@dataclass(frozen=True, eq=False)
class Data:
    """Densities, and the forms of them that checks ask for.

    Attributes:
        name: What reports and records call them.
        X: The densities.
        readings: Groups of raw readings on the same domain.
        n_curves: How many densities go into checks whose answer is a curve for each.
        n_levels: How many probability levels go into checks that average over levels.
        calibrated: Whether the tolerances of the approximate checks were set on these data.
    """

    name: str
    X: FDataGrid
    readings: tuple[Array, ...]
    n_curves: int = 3
    n_levels: int = 201
    calibrated: bool = True

    @classmethod
    def of(cls, name: str, curves: FDataGrid) -> Self:
        """Wrap densities that come without readings, and take some from their quantiles."""
        densities = as_densities(curves)
        quantiles = QuantileFunctionTransformer(n_points=102).fit_transform(densities[:3])
        return cls(name, densities, tuple(matrix(quantiles)[:, 1:-1]))

    @property
    def grid(self) -> Array:
        return self.X.grid_points[0]

    @property
    def n_dense_levels(self) -> int:
        """Enough levels for an LQD to be inverted."""
        return 5 * (self.n_levels - 1) + 1

    @property
    def few(self) -> FDataGrid:
        return self.spread(self.n_curves)

    @property
    def mixed(self) -> FDataGrid:
        """All the densities, lifted off zero."""
        return UniformMixer(alpha=ALPHA).fit_transform(self.X)

    @property
    def even(self) -> FDataGrid:
        """All the densities on an even grid."""
        return self._on(np.linspace(self.grid[0], self.grid[-1], len(self.grid)))

    def spread(self, most: int) -> FDataGrid:
        """At most so many densities, evenly spread from the first to the last."""
        count = len(self.X)
        return self.X[np.arange(min(most, count)) * (count - 1) // (min(most, count) - 1)]

    def finer(self) -> Self:
        """The same data with every step of the grid and of the levels cut into several."""
        steps = np.arange(FINER * (len(self.grid) - 1) + 1) / FINER
        grid = np.interp(steps, np.arange(len(self.grid)), self.grid)
        n_levels = FINER * (self.n_levels - 1) + 1
        return replace(self, name=f"{self.name}, finer", X=self._on(grid), n_levels=n_levels)

    def _on(self, grid: Array) -> FDataGrid:
        # Straight lines would leave kinks that no finer grid smooths away.
        values = CubicSpline(self.grid, matrix(self.X), axis=1)(grid)
        return as_densities(np.maximum(values, 0), grid)


@functools.cache
def built_in() -> tuple[Data, ...]:
    """Odd and even numbers of densities, even and uneven grids, and three domains."""
    unit = np.linspace(0, 1, 201)
    uneven = unit + 0.08 * np.sin(2 * np.pi * unit)
    return (
        Data.of("simulated", FDataGrid(_beta_mixtures(31, unit), unit)),
        Data.of("uneven", FDataGrid(_beta_mixtures(30, uneven), 200 * uneven - 40)),
        _flights(),
    )


def _beta_mixtures(count: int, unit: Array) -> Array:
    """Similar humps on a slope. The last three are shifted, narrow and split."""
    draws = np.outer(np.arange(1, count + 1), np.sqrt([2, 3, 5])) % 1
    mode, sharpness, base = (draws * [0.08, 8, 0.05] + [0.38, 16, 0.05]).T
    mode[-3], sharpness[-2] = 0.7, 70

    def humps(mode: Array) -> Array:
        a, b = (sharpness * mode)[:, None], (sharpness * (1 - mode))[:, None]
        rise: Array = (unit / mode[:, None]) ** a
        fall: Array = ((1 - unit).clip(0) / (1 - mode[:, None])) ** b
        return rise * fall

    curves = humps(mode)
    curves[-1] = (humps(mode - 0.2) + 0.8 * humps(mode + 0.25))[-1]
    curves += np.outer(base, 0.5 - 0.3 * unit)
    return curves


def _flights() -> Data:
    """Departure delays of up to two and a half hours, for each day of March 2013."""
    low, high = -30, 150
    table = load_flight_delays()
    table = table[(table["date"].dt.month == 3) & table["dep_delay"].between(low, high)]
    days = tuple(day.to_numpy(dtype=float) for _, day in table.groupby("date")["dep_delay"])
    densities = estimate_densities(days, domain_range=(low, high), n_points=201, bandwidth=4.0)
    # R gets the curves alone, so ours must not answer from the readings.
    return Data("flights", FDataGrid(matrix(densities), densities.grid_points), days[6:9])
