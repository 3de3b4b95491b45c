"""Tables of densities and covariates as short rows of numbers, for scikit-learn's learners."""

import numpy as np

from .._core import CALENDAR, USUAL_ALPHA, Column, Predictors, Support, choose_space
from .._numerics import Array, harmonics

GEOMETRIES = ("wasserstein", "bayes", "lqd")
_N_BLOCKS = 64
#: A predictor that varies by less than this share of its size varies by rounding error alone.
_ROUNDING = 1e-9


class Coordinates:
    """A block of columns per predictor, centred, and each with an equal share of a variance of 1.

    A density becomes the means of its geometry's curve over stretches of points, whose Euclidean
    distances are about proportional to the geometry's. A category becomes indicators. A time stays,
    and adds waves for the cycles that the times span. A missing value lies at the centre.

    Raises:
        ValueError: If the densities are directions that the geometry cannot take.
    """

    def __init__(self, geometry: str, table: Predictors) -> None:
        self._blocks = [_Block(geometry, column) for column in table.columns]

    def of(self, table: Predictors) -> Array:
        """A row of coordinates for each row of the table."""
        blocks = [block.of(each) for block, each in zip(self._blocks, table.columns, strict=True)]
        rows: Array = np.hstack(blocks) / np.sqrt(len(blocks))
        return rows


class _Block:
    """The coordinates of one predictor."""

    def __init__(self, geometry: str, column: Column) -> None:
        if not column.present.any():
            raise ValueError(f"Predictor {column.name!r} has no value. Drop it.")
        if (densities := column.densities) is not None:
            if geometry == "wasserstein":
                Support.of(densities)  # Refuses directions that no line can hold.
            # Without mixing, the logarithms of empty tails would outweigh all else.
            alpha = USUAL_ALPHA if geometry == "bayes" else None
            self._space = choose_space(geometry, densities, alpha)
        self._start, self._span = np.nanmin(column.values), np.ptp(column.values[column.present])
        rows = self._raw(column)
        self._center, spread = rows.mean(axis=0), np.sqrt(rows.var(axis=0).sum())
        self._scale = spread if spread > _ROUNDING * np.abs(rows).max() else np.inf

    def of(self, column: Column) -> Array:
        rows = np.zeros((len(column.values), len(self._center)))
        if column.present.any():
            rows[column.present] = (self._raw(column) - self._center) / self._scale
        return rows

    def _raw(self, column: Column) -> Array:
        """A row for each value that is present."""
        values = column.values[column.present]
        if column.densities is not None:
            densities = column.densities.on(self._space.axis)
            weights = self._space.domain.weights
            starts = np.unique(np.arange(_N_BLOCKS) * len(weights) // _N_BLOCKS)
            sums = np.add.reduceat(self._space.embed(densities) * weights, starts, axis=1)
            means: Array = (sums / np.sqrt(np.add.reduceat(weights, starts)))[values.astype(int)]
            return means
        if column.kind == "categories":
            return column.indicators()[column.present]
        if column.kind == "times":
            cycles = [k / cycle for cycle in CALENDAR if cycle <= 1.05 * self._span for k in (1, 2)]
            line = (values - self._start) / (self._span or 1)
            return np.column_stack([line, harmonics(values, np.array(cycles))])
        return values[:, None]
