"""The relation of two variables, apart from their marginals: the dependence, and the residuals.

The dependence has three traits of the copula. They are Fisher's z of the rank correlation, whose
noise hardly depends on the correlation; whether both variables are far from their medians at the
same time; and the root of the distance of all rank moments from the usual ones.

The residuals are those of one variable about its conditional median given the other. Under a
straight relation they are the projection across it. They also follow a curved one.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._core import COMMON_SHARE, MANY_READINGS, Axis, Collection, JointCollection, Meaning, Plane
from .._numerics import Array, Mask, projector, quantiles, rank_moments
from ..outliers import FULL_LEVEL, ForwardSearch, Noise

#: Polynomials up to this degree tell apart about six bands of each variable. The kernel leaves
#: little that is finer.
_ORDER = 5
#: A correlation that differs by less than the first differs by the choice of grid.
_RESOLUTIONS = np.array([0.01, 0.01, 0.02])
#: A distance is a fault only if it is high.
_TWO_SIDED = np.array([True, True, False])
#: Keeps Fisher's z finite.
_MOST_CORRELATED = 0.9999
#: However slowly readings change, a full window has this effective number of pairs.
_FEWEST_INDEPENDENT = 8
#: A line of the grid with less of the pooled mass than this holds only the kernel's far tail.
_LEAST_MASS = 1e-7
#: The scatter about the relation is the distance within which this share of the mass lies.
_SCATTER_LEVEL = 0.75
#: It is pooled over this share of the other variable's deviation. Chosen on river and air
#: temperatures and on conductances, where 0.15 to 0.3 do about as well.
_SCATTER_REACH = 0.2
#: The conditional scale has a floor at this quantile, since the smallest may be due to chance.
_FLOOR_LEVEL = 0.1


def moments_of(densities: JointCollection) -> tuple[Array, Array]:
    """A matrix of rank moments per density, and the number of pairs behind it.

    Point masses are left out, since their ties would make the moments depend on the marginals.
    """
    smooth, circular = densities.plane.smooth, densities.plane.circular

    def of_block(masses: Array) -> Array:
        masses *= smooth
        moments = rank_moments(masses, circular, _ORDER).reshape(len(masses), -1)
        return np.column_stack([masses.sum(axis=(1, 2)), moments])

    found = densities.map(of_block)
    sizes = densities.fact("size", MANY_READINGS) * found[:, 0]
    return found[:, 1:].reshape(-1, _ORDER, _ORDER), sizes


class Dependence:
    """The usual dependence in a collection, and z-scores against it."""

    def __init__(self, reference: JointCollection, moments: Array, sizes: Array) -> None:
        search = ForwardSearch(sizes, _TWO_SIDED)
        self._full = max(float(np.quantile(sizes[search.eligible], FULL_LEVEL)), 1.0)
        # The effective number of pairs of two AR(1) series (Bartlett, 1935).
        lags = [float(np.median(each.fact("persistence", 0))) for each in reference.marginals]
        lag = min(max(lags[0] * lags[1], 0), 1)
        self._independent = max(
            self._full * (1 - lag) / (1 + lag), min(_FEWEST_INDEPENDENT, self._full)
        )
        fuller = moments[search.eligible & (sizes >= np.median(sizes[search.eligible]) / 2)]
        self._usual = np.median(fuller, axis=0)
        self._variance = max(
            np.median(np.square(fuller - self._usual).mean(axis=(1, 2))), _RESOLUTIONS[0] ** 2
        )
        measured = *self._measure(moments, sizes), _RESOLUTIONS
        _, self._scales = search.grow(search.core(*measured), *measured)

    def z_scores(self, moments: Array, sizes: Array) -> Array:
        """A row per density and a column per trait. A distance below the usual one gets 0."""
        z_scores = self._scales.standardize(*self._measure(moments, sizes))
        return np.where(_TWO_SIDED, z_scores, np.maximum(z_scores, 0))

    def _measure(self, moments: Array, sizes: Array) -> tuple[Array, Noise]:
        """A correlation from n independent pairs has a variance of about 1 / n."""
        added = np.maximum(self._full / np.maximum(sizes, 1e-9) - 1, 0) / self._independent
        # The distance is shrunk to what it would be with a full density's noise.
        squares = np.square(moments - self._usual).mean(axis=(1, 2)) / (1 + added / self._variance)
        fisher = np.arctanh(np.clip(moments[:, 0, 0], -_MOST_CORRELATED, _MOST_CORRELATED))
        values = np.column_stack([fisher, moments[:, 1, 1], squares**0.25])
        variances = np.column_stack([added, added, added / _ORDER**2])
        return values, Noise(np.zeros_like(values), variances, variances)


class ConditionalResiduals:
    """How far the variable ``k`` lies from its median at each value of the other one.

    Readings at one of its point masses are left out, since they would bias the median. So
    are those at a point mass of the other where that is common, as with full power in strong wind.
    Where it is rare, as with no power in strong wind, they count.
    """

    def __init__(self, plane: Plane, pooled: Array, k: int) -> None:
        """The ``pooled`` masses of ordinary densities show the usual relation.

        Departures are counted in cells, so those in the tail of a graded grid are drawn in.
        """
        given, other, self._k = plane[k], plane[1 - k], k
        own = replace(given, points=given.points[0] + given.step * np.arange(len(given.points)))
        pooled = np.moveaxis(pooled, k, 1)
        counted, cells = _counted(pooled, given, other), len(own.points) - 1
        lines = pooled * ~given.on_spikes()
        gaps, reach = own.unit - _centers(lines, own)[:, None], 1.0
        if own.is_circle:
            gaps, reach = (gaps + 0.5) % 1 - 0.5, 0.5
        points = own.width * np.linspace(-reach, reach, round(2 * reach * cells) + 1)
        turn = (float(points[0]), float(points[-1])) if own.is_circle else None
        self._axis = Axis(points, meaning=Meaning(turn))
        counted = np.moveaxis(counted, 1, k).reshape(-1, 1)
        self._plain, self._evened = (
            projector(np.moveaxis((each + reach) * cells, 1, k), len(points)).multiply(counted)
            for each in (gaps, gaps / _relative_scales(lines, gaps, own, other)[:, None])
        )

    def standardized(self, densities: JointCollection) -> Collection:
        """The residuals over their relative conditional scale."""
        return self._project(densities, self._evened)

    def in_units(self, densities: JointCollection) -> Collection:
        """The residuals in the variable's units."""
        return self._project(densities, self._plain)

    def _project(self, densities: JointCollection, matrix: Any) -> Collection:
        masses = densities.map(lambda block: block.reshape(len(block), -1) @ matrix)
        shares, own = masses.sum(axis=1), densities.marginals[self._k]
        heights = np.ascontiguousarray(masses / self._axis.weights)
        if self._axis.is_circle:
            heights[:, [0, -1]] = heights[:, [0, -1]].mean(axis=1, keepdims=True)
        heights[shares < _LEAST_MASS] = 1
        sizes = np.maximum(own.fact("size") * shares, 1)
        facts = {"size": sizes, "persistence": own.fact("persistence")}
        return Collection.of(self._axis, heights, densities.names, facts)


def _counted(pooled: Array, own: Axis, other: Axis) -> Mask:
    """Which points count, with a row for each value of the other variable."""
    counted = np.tile(~own.on_spikes(), (len(pooled), 1))
    for spike in other.spikes():
        counted[spike] &= pooled[spike].sum(axis=0) < COMMON_SHARE * pooled.sum(axis=0)
    return counted


def _centers(lines: Array, axis: Axis) -> Array:
    """The median of each line of masses, on [0, 1]; on a circle, its mean direction."""
    rows = np.flatnonzero(lines.sum(axis=1) > _LEAST_MASS)
    if not len(rows):
        return np.full(len(lines), 0.5)
    if axis.is_circle:
        centers = np.unwrap(np.angle(lines[rows] @ np.exp(2j * np.pi * axis.unit))) / (2 * np.pi)
    else:
        centers = _around(lines[rows], axis, 0.5)
    everywhere: Array = np.interp(np.arange(len(lines)), rows, centers)
    return everywhere


def _relative_scales(lines: Array, gaps: Array, own: Axis, other: Axis) -> Array:
    """Each line's conditional scale, over the smallest ones'."""
    weights, rows, size = lines.sum(axis=1), np.arange(len(lines)), len(own.points)
    if weights.sum() < _LEAST_MASS:
        return np.ones(len(lines))
    places = rows[:, None] * size + np.abs(gaps) * (size - 1)
    distances = (lines.ravel() @ projector(places, lines.size)).reshape(lines.shape)
    # On a circle the deviation would depend on the cut. That of a uniform density stands in.
    variance = np.cov(rows, aweights=None if other.is_circle else weights, bias=True)
    reach, mode = _SCATTER_REACH * np.sqrt(variance), "wrap" if other.is_circle else "constant"
    nearby = gaussian_filter1d(distances, max(reach, 1), axis=0, mode=mode)
    scatters = _around(nearby + _LEAST_MASS * distances.sum(axis=0), own, _SCATTER_LEVEL)
    floor = np.quantile(scatters, _FLOOR_LEVEL, weights=weights, method="inverted_cdf")
    ratios: Array = np.maximum(scatters / floor, 1)
    return ratios


def _around(lines: Array, axis: Axis, level: float) -> Array:
    """A quantile of each line of masses. Where it falls in an empty gap, the gap's middle."""
    heights = np.ascontiguousarray(lines / axis.weights)
    middles: Array = quantiles(heights, axis.unit, level + np.array([-1e-3, 1e-3])).mean(axis=1)
    return middles
