"""The evidence for a lasting change in one series, by intervention analysis (Box and Tiao, 1975).

A change is a size a times a shape h, which is a box or a ramp::

    y(t) = b'x(t) + a h(t) + AR(1) process + white noise

The innovations have Student's t distribution, with a scale that follows the season. The likelihood
is averaged over several models of the noise, from white to a random walk.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import median_filter

from ..._numerics import MAD_TO_SD, Array, Mask, kalman_innovations, robust_scale
from .. import _constants as const

#: The coefficient of each AR(1) process, and the share of its shocks beside the white noise. Tuned.
NOISE_MODELS = np.array(
    [(phi, 1) for phi in (0, 0.25, 0.45, 0.6, 0.72, 0.82, 0.9, 1)]
    + [(0.7, 0.3), (0.9, 0.3), (0.9, 0.06), (1, 0.3), (1, 0.06), (1, 0.01)]
)
#: The degrees of freedom of Student's t. Tuned.
_DEGREES = 4
#: The innovations' scale is raised to its median over so many rows. Tuned.
_SEASON = 15


class Track(NamedTuple):
    """A series in which to look for changes, without its unknown values.

    Attributes:
        rows: The number of each value's window. Shapes are functions of these.
        times: Their times, in units of the usual step.
        predictors: A column each.
        explained: What they explain, by slopes that come from differences and so ignore steps.
        scales: How many times its usual size the noise has, and 1 at least.
        floor: The least standard deviation of the noise.
    """

    rows: Array
    times: Array
    values: Array
    predictors: Array
    explained: Array
    scales: Array
    floor: float

    @classmethod
    def of(cls, values: Array, predictors: Array, floor: float, times: Array | None = None) -> Self:
        """From a value and a row of predictors per window, which may be NaN."""
        rows = np.flatnonzero(np.isfinite(values + predictors.sum(axis=1)))
        rows = rows[: len(rows) * (len(rows) >= const.FEWEST + predictors.shape[1])]
        y, x, scales = values[rows], predictors[rows], np.ones(len(rows))
        explained = np.zeros(len(rows))
        if len(rows):
            dx, dy = np.diff(x, axis=0)[None], np.diff(y)[None, :, None]
            explained = x @ _slopes(dx, dy, _t_weights(dx, dy, floor))[0, :, 0]
            moves = np.diff(y - explained)
            moves = np.abs(moves - median_filter(moves, _SEASON, mode="mirror"))
            moves = median_filter(moves, _SEASON, mode="mirror")
            scales[1:] = np.maximum(moves / (np.median(moves) + floor), 1)
        places = rows.astype(np.float64)
        return cls(places, places if times is None else times[rows], y, x, explained, scales, floor)

    @property
    def residuals(self) -> Array:
        """The values less what the predictors explain."""
        return self.values - self.explained

    def where(self, rows: slice | Mask) -> "Track":
        """Select values."""
        return Track._make([*(column[rows] for column in self[:-1]), self.floor])

    def between(self, low: float, high: float) -> "Track":
        """The part from one row up to another."""
        return self.where(slice(*np.searchsorted(self.rows, [low, high])))

    def without_outliers(self) -> "Track":
        """The series after Hampel's filter, which drops what is too short for a step."""
        if not len(self.rows):
            return self
        residuals = self.residuals
        gaps = residuals - median_filter(residuals, 2 * const.SHORTEST_STEP - 1, mode="mirror")
        noise = max(robust_scale(np.diff(residuals)), self.floor)
        return self.where(np.abs(gaps) < const.OUTLYING * noise * self.scales)

    def less(self, shape: Array, size: float) -> "Track":
        """The series without a change of this shape and size."""
        return self._replace(values=self.values - size * heights(shape, self.rows)[:, 0])

    def weigh(
        self, shapes: Array, sizes: Array | None = None, errors: Array | None = None
    ) -> tuple[Array, Array]:
        """For each shape, the log likelihood ratio against no change, and the size that fits best.

        Args:
            shapes: A row each, as for :func:`heights`.
            sizes: Further estimates of the size, by estimate and shape.
            errors: Their standard errors.
        """
        if len(self.rows) < const.FEWEST + self.predictors.shape[1]:
            return np.full(len(shapes), -np.inf), np.zeros(len(shapes))
        if sizes is None or errors is None:
            sizes = errors = np.empty((0, len(shapes)))
        # From here on the first axis is the noise model's, and the second the windows'.
        design, columns, logs = self._whitened(heights(shapes, self.rows))
        weights = _t_weights(design, columns[..., :1], self.floor)
        columns = columns - design @ _slopes(design, columns, weights)
        y, x = columns[..., :1], columns[..., 1:]
        weights = weights / (np.mean(weights * y**2, axis=1, keepdims=True) + self.floor**2)
        information = (weights.mT @ x**2)[:, 0] + np.sum(errors**-2.0, axis=0) + 1e-12
        fitted = (((weights * y).mT @ x)[:, 0] + np.sum(sizes / errors**2, axis=0)) / information
        shocks = np.abs(np.dstack([y, y - fitted[:, None] * x]))
        scales = np.hypot(shocks.mean(axis=1), self.floor)
        logs = -logs[:, None] - y.shape[1] * np.log(scales)
        # Only the two best models without a change, and the two best with one, add to the sums.
        best = np.union1d(np.argsort(logs[:, 0])[-2:], np.argsort(logs.max(axis=1))[-2:])
        logs, fitted = (
            logs[best] - loss(shocks[best] / scales[best, None]).sum(axis=1),
            fitted[best],
        )
        logs[:, 1:] -= loss((sizes - fitted[:, None]) / errors).sum(axis=1)
        totals = np.logaddexp.reduce(logs, axis=0)
        return totals[1:] - totals[0], np.choose(logs.argmax(axis=0)[1:], fitted)

    def size(self, shape: Array, guess: float | None = None, *jumps: Array) -> float:
        """The size of one shape, fitted twice: the first weights take a step for an outlier.

        The ``jumps`` are the ``sizes`` and the ``errors`` of :meth:`weigh`.
        """
        guess = self.weigh(shape)[1][0] if guess is None else guess
        left = (jumps[0] - guess, jumps[1]) if jumps else ()
        return float(guess + self.less(shape, guess).weigh(shape, *left)[1][0])

    def ratio(self, shape: Array, size: float) -> float:
        """The log likelihood ratio of one shape of just this size, or 0 with too few values."""
        ratio = self.weigh(shape, np.array([[size]]), np.array([[1e-9]]))[0][0]
        return float(np.nan_to_num(ratio, neginf=0))

    def _whitened(self, columns: Array) -> tuple[Array, Array, Array]:
        """The innovations of a constant and the predictors, and of the values and these columns."""
        table = np.c_[np.ones(len(self.rows)), self.predictors, self.values, columns]
        white, logs = kalman_innovations(table, np.diff(self.times), NOISE_MODELS)
        white /= self.scales[1:, None]
        count = 1 + self.predictors.shape[1]
        return white[..., :count], white[..., count:], logs


def heights(shapes: Array, rows: Array) -> Array:
    """The mean of each shape in each of these windows, with a column per shape.

    A shape is its start, its stop, and 1 for a ramp from 0 to 1 or 0 for a box of height 1.
    """
    start, stop, is_ramp = shapes.T
    low, high = (np.clip(edges[:, None], start, stop) for edges in (rows, rows + 1))
    shares = ((low + high) / 2 - start) / (stop - start)
    means: Array = np.where(is_ramp, shares, 1) * (high - low)
    return means


def loss(errors: Array) -> Array:
    """The negative log density of Student's t, less that at 0."""
    losses: Array = (_DEGREES + 1) / 2 * np.log1p(errors**2 / _DEGREES)
    return losses


def _slopes(design: Array, columns: Array, weights: Array) -> Array:
    """The coefficients of weighted least squares, for each of a stack of designs."""
    weighted, ridge = (design * weights).mT, 1e-10 * np.eye(design.shape[2])
    return np.asarray(np.linalg.solve(weighted @ design + ridge, weighted @ columns), np.float64)


def _t_weights(design: Array, column: Array, floor: float) -> Array:
    """The weights of a regression with Student's t errors, after two rounds of reweighting."""
    weights: Array = np.ones(column.shape)
    for _ in range(2):
        squares = np.square(column - design @ _slopes(design, column, weights))
        variances = np.sort(squares, axis=1)[:, [squares.shape[1] // 2]] * MAD_TO_SD**2 + floor**2
        weights[:] = (_DEGREES + 1) / (_DEGREES + squares / variances)
    return weights
