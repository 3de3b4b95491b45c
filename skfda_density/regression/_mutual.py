"""Abnormal pairs by the model of :class:`DensityRegressor`, fitted in both directions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .._core import Support, check_count, check_number, tracked
from .._numerics import (
    LOCATION,
    SHAPE,
    SPREAD,
    Array,
    Indices,
    Mask,
    join_quantiles,
    largest_surpluses,
    robust_weights,
)
from ..outliers import Fence
from ._additive import Relation
from ._detector import PairDetectorBase, PairFit, Pairs
from ._features import Variable
from ._parts import LEVELS, RESOLUTION, error_scales, leading_shapes, parts_of, without_copies

# These were chosen on the paper's mixture pairs, from other seeds than the benchmark's.
# The fence, in median distances, for each unit of the threshold.
_FENCE_PER_THRESHOLD = 0.64
# A pair has half its weight at so many median distances, and loses more by this power.
_HALF_WEIGHT, _WEIGHT_POWER = 2.0, 12
# Errors grow as the root of a row's isolation, within these limits of the latter.
_ISOLATION = (0.25, 25.0)
# The median distance counts as this at least, so that ties make no outliers.
_LEAST_MEDIAN = 0.5


class PairOutlierDetector(PairDetectorBase):
    """Flag pairs of densities that break the relation which the other pairs follow.

    The model of :class:`DensityRegressor` is fitted in both directions. Each predicts a density's
    location, and given that its spread and shape. A pair's distance is the geometric mean of the
    two Mahalanobis distances of its residuals. Each round gives distant pairs less weight.

    Args:
        threshold: A pair is abnormal beyond 0.64 times so many median distances.
        n_rounds: The number of rounds.
        first_filter: A detector for single collections. Pairs with a density that it flags are
            outliers, and take no part in the regressions or the fence.
        progress: Show a progress bar.

    Attributes:
        fences_: The ``lower`` fence, ``center`` and ``upper`` fence of the distance.
        support_: Which pairs had most of their weight in the last round.
        offset_: -1, the value of ``score_samples`` at the boundary.

    Examples:
        >>> from skfda_density.datasets import make_beta_pairs
        >>> G, F, y = make_beta_pairs(n_outliers=(1, 2), random_state=0)
        >>> PairOutlierDetector().fit_predict(G, F)[y == -1]
        array([-1, -1, -1])
    """

    def __init__(
        self,
        *,
        threshold: float = 5.0,
        n_rounds: int = 4,
        first_filter: Any = None,
        progress: bool = False,
    ) -> None:
        self.threshold = threshold
        self.n_rounds = n_rounds
        self.first_filter = first_filter
        self.progress = progress

    def _fit_pairs(self, pairs: Pairs, eligible: Mask) -> PairFit:
        return MutualFit(self, pairs, eligible)


class _Direction:
    """Predicts a target's location from the source, and its spread and shape from both.

    One cause often moves location, spread and shape together. Given the location, the others
    are then far more exact, and a density that belongs to another row stands out.

    Attributes:
        plain: The fit from the source alone.
        left_out: Each row's Mahalanobis distance, from its leave-one-out residuals.
    """

    def __init__(self, source: Array, target: Array, weights: Array) -> None:
        (self.plain, first), (self._given, second) = (
            Relation(variables, target, weights).residuals()
            for variables in _variables(source, target)
        )
        self._known = (target - first)[weights > 0]
        self._projection = leading_shapes((second * np.sqrt(weights)[:, None])[:, SHAPE], 1)
        gaps = self._coordinates(source, target, first, second)
        covariance = (gaps.T * weights) @ gaps / weights.sum()
        self._precision = np.linalg.inv(covariance + RESOLUTION**2 * np.eye(len(covariance)))
        self.left_out = self._distances(gaps)

    def distances(self, source: Array, target: Array) -> Array:
        alone, both = _variables(source, target)
        residuals = target - self.plain.predict(alone), target - self._given.predict(both)
        return self._distances(self._coordinates(source, target, *residuals))

    def _coordinates(self, source: Array, target: Array, first: Array, second: Array) -> Array:
        location = first[:, [LOCATION]] / error_scales(target - first, self._known)
        gaps = np.hstack([location, second[:, [SPREAD]], second[:, SHAPE] @ self._projection])
        isolation = self.plain.isolation([Variable("densities", source)])
        scaled: Array = gaps / np.sqrt(np.clip(isolation, *_ISOLATION))[:, None]
        return scaled

    def _distances(self, gaps: Array) -> Array:
        distances: Array = np.sqrt(np.einsum("ij,jk,ik->i", gaps, self._precision, gaps))
        return distances


class MutualFit(PairFit):
    """Fences the geometric mean of a pair's distances from its predictions in both directions."""

    names = ("forward_distance", "reverse_distance")
    needs_common_grid = False

    def __init__(self, detector: PairOutlierDetector, pairs: Pairs, eligible: Mask) -> None:
        threshold = check_number("threshold", detector.threshold, 0, np.inf, ends="(]")
        n_rounds = check_count("n_rounds", detector.n_rounds)
        self._supports = [Support.of(densities) for densities in pairs]
        one, other = self._sides(pairs)
        weights = eligible.astype(float)
        varied = without_copies(one, eligible) | without_copies(other, eligible)
        for _ in tracked(range(n_rounds), "Rounds", show=detector.progress):
            self.support = weights > 0.5
            self._directions = _Direction(one, other, weights), _Direction(other, one, weights)
            self.found = np.column_stack([each.left_out for each in self._directions])
            means = np.sqrt(self.found.prod(axis=1))
            median = max(float(np.median(means[varied])), _LEAST_MEDIAN)
            weights = eligible * robust_weights(means / median, _HALF_WEIGHT, _WEIGHT_POWER)
        self.fences = {"distance": Fence(-np.inf, 0, _FENCE_PER_THRESHOLD * threshold * median)}
        self._known = KDTree(self._keys(one, other))

    def residuals(self, pairs: Pairs) -> Array:
        """A row per pair: its distance in each direction. A training pair keeps its own."""
        one, other = self._sides(pairs)
        forward, reverse = self._directions
        found = np.column_stack([forward.distances(one, other), reverse.distances(other, one)])
        rows: Indices = self._known.query(self._keys(one, other), distance_upper_bound=1e-7)[1]
        seen = rows < len(self.found)
        found[seen] = self.found[rows[seen]]
        return found

    def scores(self, residuals: Array) -> Array:
        """The pair's score under the direction of the larger distance, and 0 under the other."""
        score = self.fences["distance"].scores(np.sqrt(residuals.prod(axis=1, keepdims=True)))
        return np.where(residuals.argmax(axis=1, keepdims=True) == np.arange(2), score, 0)

    def surpluses(self, pairs: Pairs) -> Iterator[Array]:
        """For each direction, the span on [0, 1] where each target most exceeds its prediction."""
        each = zip(
            self._directions, self._sides(pairs), pairs[::-1], self._supports[::-1], strict=True
        )
        for direction, source, target, support in each:
            curves = join_quantiles(direction.plain.predict([Variable("densities", source)]))
            predicted = support.heights(curves, LEVELS, target.axis, support.bandwidth)
            yield largest_surpluses(target.values(), predicted, target.axis.unit)

    def _sides(self, pairs: Pairs) -> list[Array]:
        return list(map(parts_of, pairs, self._supports))

    def _keys(self, *sides: Array) -> Array:
        """A few quantiles of both densities, on [0, 1], by which a pair is recognised."""
        each = zip(self._supports, sides, strict=True)
        return np.hstack(
            [own.axis.to_unit(join_quantiles(parts)[:, 10::30]) for own, parts in each]
        )


def _variables(source: Array, target: Array) -> tuple[list[Variable], list[Variable]]:
    density = Variable("densities", source)
    return [density], [density, Variable("numbers", target[:, [LOCATION]])]
