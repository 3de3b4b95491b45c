"""A linear map, and a kernel correction that is trusted as far as validation allows."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist, pdist

from .._numerics import Array, Indices, KernelSmoother, kernel_product
from ._familiarity import Familiarity
from ._features import Encoder, Features, Variable
from ._linear import LinearMap
from ._parts import per_column, sizes

#: The kernel's penalties that validation chooses among. Infinity leaves the linear map alone.
PENALTIES = np.array([np.inf, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003])
#: A penalty per part.
NO_CORRECTION = np.full(3, np.inf)
#: The most rows that are fitted exactly. More are thinned to this, or seen through landmarks.
MOST_EXACT = 1000
# A residual is remembered for about so many steps in time: a month of days. It was not tuned.
_MEMORY = 30.0


def thinned(rows: Indices) -> Indices:
    """At most ``MOST_EXACT`` of the rows: one from each of so many equal stretches."""
    count = min(len(rows), MOST_EXACT)
    edges = np.arange(count + 1) * len(rows) // count
    # Even steps could keep time with a cycle, and see only one hour of the day.
    chosen: Indices = rows[np.random.default_rng(0).integers(edges[:-1], edges[1:])]
    return chosen


@dataclass(frozen=True)
class _Kernel:
    """Matérn's 3/2 kernel in the first coordinates, plus an exponential one in any others."""

    dimension: int
    width: float

    def __call__(self, one: Array, other: Array) -> Array:
        cut = self.dimension
        gaps = cdist(one[:, :cut], other[:, :cut]) * (np.sqrt(3) / self.width)
        matrix: Array = (1 + gaps) * np.exp(-gaps)
        if one.shape[1] > cut:
            matrix += np.exp(cdist(one[:, cut:], other[:, cut:]) / -_MEMORY)
        return matrix


class Blend:
    """The fit to some rows.

    Familiar rows get the correction that predicts best when single rows are left out. The others
    get that of the penalties ``far``, one per part.

    Attributes:
        left_out: The residual of each training row, had the correction not seen it.
    """

    def __init__(
        self,
        variables: list[Variable],
        parts: Array,
        weights: Array,
        linear_weights: Array,
        far: Array,
        *,
        trend: bool,
    ) -> None:
        self._encode = Encoder(variables, trend=trend)
        features = self._encode(variables)
        self._linear = LinearMap(features, parts, linear_weights)
        residuals, points = parts - self._linear.predict(features), _points(features)
        sample = thinned(np.arange(len(parts)))
        self._centers, self._familiarity = points[sample], Familiarity(features.points[sample])
        gaps = pdist(features.points[sample])
        width = np.median(gaps[gaps > 1e-6]) if (gaps > 1e-6).any() else 1.0
        self._kernel = _Kernel(features.points.shape[1], float(width))

        smoother = KernelSmoother(self._kernel, points, self._centers, residuals, weights)
        losses = [weights @ sizes(smoother.left_out(penalty)) for penalty in PENALTIES]
        near = per_column(best_penalties(np.array(losses)))
        self.left_out = np.empty_like(residuals)
        for penalty in np.unique(near):
            self.left_out[:, near == penalty] = smoother.left_out(penalty)[:, near == penalty]
        self._near = smoother.coefficients(near)
        self._far = [smoother.coefficients(per_column(each)) for each in np.atleast_2d(far)]

    def predict(self, variables: list[Variable]) -> Array:
        """A row of parts for each row."""
        features = self._encode(variables)
        share = self._familiarity.shares(features.points)
        near, far = self._corrections(features, [self._near, self._far[0]])
        parts: Array = self._linear.predict(features) + share * near + (1 - share) * far
        return parts

    def predict_near(self, variables: list[Variable]) -> Array:
        """The prediction if all rows were familiar, which ``left_out`` is the residual of."""
        features = self._encode(variables)
        parts: Array = self._linear.predict(features) + self._corrections(features, [self._near])[0]
        return parts

    def predict_far(self, variables: list[Variable]) -> Array:
        """The prediction if no row were familiar, for each row of ``far``."""
        features = self._encode(variables)
        return self._linear.predict(features) + self._corrections(features, self._far)

    def familiarity(self, variables: list[Variable]) -> Array:
        """A column that runs from 1 for rows among the training rows to 0 far away."""
        return self._familiarity.shares(self._encode(variables).points)

    def isolation(self, variables: list[Variable]) -> Array:
        """How far each row lies from the other training rows, over their median."""
        return self._familiarity.isolation(self._encode(variables).points)

    def _corrections(self, features: Features, coefficients: list[Array]) -> Array:
        joint = np.hstack(coefficients)
        product = kernel_product(self._kernel, _points(features), self._centers, joint)
        return np.array(np.hsplit(product, len(coefficients)))


def best_penalties(losses: Array) -> Array:
    """For each part, the penalty of least loss; of several that tie up to rounding, the largest."""
    best: Array = PENALTIES[np.argmax(losses <= losses.min(axis=0) * (1 + 1e-6), axis=0)]
    return best


def _points(features: Features) -> Array:
    return np.hstack([features.points, features.clock])
