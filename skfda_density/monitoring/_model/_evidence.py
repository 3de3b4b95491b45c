"""The evidence for a lasting change in one series, by intervention analysis (Box and Tiao, 1975).

A change is a size a times a shape h, which is a box or a ramp::

    y(t) = b'x(t) + a h(t) + random walk + AR(1) process

The innovations have Student's t distribution, with a scale that follows the season. The likelihood
is averaged over several models of the noise, from white to a random walk.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import median_filter

from ..._numerics import (
    MAD_TO_SD,
    Array,
    Indices,
    Mask,
    kalman_innovations,
    least_squares,
    robust_scale,
    robust_weights,
)
from .. import _constants as const

#: The coefficient of each AR(1) process, and the variance of the walk's steps over its own. Tuned.
NOISE_MODELS = np.array(
    [(phi, step) for phi in (0, 0.35, 0.65) for step in (1e-4, 0.005, 0.05)]
    + [(0.85, 0.003), (0, 0.5), (0, 20)]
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
            explained = x @ least_squares(dx, dy, _t_weights(dx, dy, floor))[0, :, 0]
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

    @property
    def is_long_enough(self) -> bool:
        """Whether it has the values to judge a change on."""
        return bool(len(self.rows) >= const.FEWEST + self.predictors.shape[1])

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
        if not self.is_long_enough:
            return np.full(len(shapes), -np.inf), np.zeros(len(shapes))
        if sizes is None or errors is None:
            sizes = errors = np.empty((0, len(shapes)))
        # From here on the first axis is the noise model's, and the second the windows'.
        columns, weights, logs = self._whitened(heights(shapes, self.rows))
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

    def estrangement(self, shapes: Array, sizes: Array) -> Array:
        """How far taking each change out would lead the series away from its level elsewhere.

        It is 0 if all of the change leads towards that level, and 1 if all of it leads away.
        """
        order = np.argsort(self.residuals)
        shares, residuals = heights(shapes, self.rows[order]), self.residuals[order]
        outside = np.cumsum(shares <= shares.min(axis=0) + 0.2, axis=0)
        usual = residuals[np.argmax(outside >= outside[-1] / 2, axis=0)]  # The median elsewhere.
        gaps, changes = residuals[:, None] - usual, shares * sizes
        gained = np.sum(np.abs(gaps) - np.abs(gaps - changes), axis=0)
        return np.asarray(0.5 - 0.5 * gained / (np.abs(changes).sum(axis=0) + 1e-12))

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

    def scanner(self, places: Array, *, ramps: bool) -> Callable[..., Array]:
        """A fast form of :meth:`weigh`, with normal errors, for all shapes between a few places.

        A box is the difference of two steps. A ramp is that of two hinges over its length, less a
        step. So all their sums of squares follow from the products of the steps and the hinges.
        The function takes columns with the numbers of two places, whether those shapes are ramps,
        and the ``sizes`` and ``errors`` of their jumps.
        """
        late = self.rows[:, None] + 1 - places
        hinges = [(late.clip(0) ** 2 - (late - 1).clip(0) ** 2) / 2] * ramps
        columns, _, logs = self._whitened(np.hstack([late.clip(0, 1), *hinges]))
        products, count = columns.mT @ columns, columns.shape[1]
        least = count * self.floor**2
        total = products[:, :1, 0] + least

        def ratios(ends: Indices, is_ramp: bool, sizes: Array, errors: Array) -> Array:
            (first, last), slopes = 1 + ends, 1 / np.diff(places[ends], axis=0)[0]
            ramp = [(first + len(places), slopes), (last + len(places), -slopes)]
            parts = [*(ramp if is_ramp else [(first, 1)]), (last, -1)]
            cross = sum(a * products[:, 0, i] for i, a in parts)
            squares = sum(a * b * products[:, i, j] for i, a in parts for j, b in parts)
            precisions = errors**-2.0 * total[:, None] / count
            information = squares + precisions.sum(axis=1) + 1e-12
            fitted = (cross + (sizes * precisions).sum(axis=1)) / information
            left = np.maximum(total - 2 * fitted * cross + fitted**2 * squares, least)
            before, after = (-logs[:, None] - count / 2 * np.log(own) for own in (total, left))
            misfits = loss((sizes - np.choose(after.argmax(axis=0), fitted)) / errors)
            return np.asarray(after.max(axis=0) - before.max() - misfits.sum(axis=0))

        return ratios

    def _whitened(self, columns: Array) -> tuple[Array, Array, Array]:
        """The values and these columns under each model of the noise.

        Returns:
            Their innovations, less what those of the predictors explain; the robust weights of the
            values' innovations; and the sum of the logs of their standard deviations.
        """
        table, count = np.c_[self.predictors, self.values, columns], self.predictors.shape[1]
        white, logs = kalman_innovations(table, np.diff(self.times), NOISE_MODELS)
        white /= self.scales[1:, None]
        design, columns = white[..., :count], white[..., count:]
        weights = _t_weights(design, columns[..., :1], self.floor)
        return columns - design @ least_squares(design, columns, weights), weights[..., None], logs


def heights(shapes: Array, rows: Array) -> Array:
    """The mean of each shape in each of these windows, with a column per shape.

    A shape is its start, its stop, and 1 for a ramp from 0 to 1 or 0 for a box of height 1.
    """
    start, stop, is_ramp = shapes.T
    low, high = (np.clip(edges[:, None], start, stop) for edges in (rows, rows + 1))
    shares = ((low + high) / 2 - start) / (stop - start)
    means: Array = np.where(is_ramp, shares, 1) * (high - low)
    return means


def loss(errors: Array, degrees: int = _DEGREES) -> Array:
    """The negative log density of Student's t, less that at 0."""
    losses: Array = (degrees + 1) / 2 * np.log1p(errors**2 / degrees)
    return losses


def _t_weights(design: Array, column: Array, floor: float) -> Array:
    """The weights of a regression with Student's t errors, after two rounds of reweighting."""
    weights: Array = np.ones(column.shape[:2])
    for _ in range(2):
        errors = np.abs(column - design @ least_squares(design, column, weights))[..., 0]
        scales = np.hypot(np.sort(errors)[:, [errors.shape[1] // 2]] * MAD_TO_SD, floor)
        weights = robust_weights(errors, np.sqrt(_DEGREES) * scales, 2)
    return weights
