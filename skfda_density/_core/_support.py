"""From densities to quantile functions on a line, and from new quantile functions to densities."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.optimize import isotonic_regression
from skfda import FDataGrid

from .._numerics import (
    Array,
    circular_mean,
    map_blocks,
    normalize,
    resultants,
    smooth_densities,
    trapezoid_weights,
    unrolled_towards,
    vantage_point,
)
from ._axis import Axis
from ._collection import Collection
from ._labels import Names
from ._summary import Summary

#: On a circle, a density is so many atoms of equal mass, at these levels.
ATOM_LEVELS = (np.arange(2000) + 0.5) / 2000
# A tail of less mass is cut off, so that ordinary predictions keep the responses' grid.
_NEGLIGIBLE_TAIL = 0.005
# Directions go all round the circle if this share of them lie in the quarter opposite their mean.
_OPPOSITE_SHARE = 0.05
# A density points somewhere if its mean vector is this long.
_POINTED = 0.5
# A new density may be so many times as high as the highest known peak, which leaves room for a
# trend. Anything higher is the trace of quantile functions that crossed, or met a bound.
_HEADROOM = 1.15
_MOST_KEPT = 501


def atoms_of(densities: Collection) -> Array:
    """Densities on a circle as atoms of equal mass, in turns."""
    axis = densities.axis
    return densities.quantiles(ATOM_LEVELS, "inverted_cdf") + float(axis.points[0] / axis.width)


@dataclass(frozen=True, eq=False)
class Support:
    """Where densities that are built from quantile functions may lie, and how sharp they may be.

    Attributes:
        axis: That of the known densities.
        low: The hard lower bound, which may be infinite.
        high: The hard upper bound, likewise.
        peak: The greatest height of a known density, in the axis' units.
        narrowest: The least standard deviation of one.
        bandwidth: That of their kernel, or 0 if they are not estimates.
        reach: The ends of the domain, or of the readings where those lay beyond it.
        center: On a circle, the atoms towards which densities are unrolled.
        pointed: Whether the centre is first turned to each density, which so stays in one piece.
    """

    axis: Axis
    low: float
    high: float
    peak: float = np.inf
    narrowest: float = 0.0
    bandwidth: float = 0.0
    reach: tuple[float, float] = (-np.inf, np.inf)
    center: Array | None = None
    pointed: bool = False

    @classmethod
    def of(cls, densities: Collection, support: Any = "auto") -> Self:
        """For a model's responses: given bounds, or for ``"auto"`` the ends where many are high.

        Raises:
            ValueError: If they are directions that no line can hold.
        """
        own, axis = cls.within_domain(densities), densities.axis
        automatic = isinstance(support, str) and support == "auto"
        if own.center is not None:
            if not automatic:
                raise ValueError(f"A circle (period={axis.width:g}) has no bounds: omit support.")
            pulls = resultants(atoms_of(densities)) / np.exp(2j * np.pi * own.center.mean())
            opposite = (np.abs(np.angle(pulls)) > 3 / 4 * np.pi) & (np.abs(pulls) > _POINTED)
            if opposite.mean() > _OPPOSITE_SHARE:
                raise ValueError(
                    f"These directions go all round their circle (period={axis.width:g}), and the "
                    "model needs them on a line. Fit each sector apart, or model the sine and the "
                    "cosine of the readings."
                )
            return own
        if automatic:
            support = np.where(densities.hard_ends, axis.points[[0, -1]], [-np.inf, np.inf])
        try:
            low, high = map(float, support)
        except (TypeError, ValueError):
            low = high = np.nan
        if not max(low, axis.points[0]) < min(high, axis.points[-1]):
            raise ValueError(
                "support must be 'auto' or an increasing pair that overlaps the responses' "
                f"domain, such as (0, np.inf); got {support!r}."
            )
        return replace(own, low=low, high=high)

    @classmethod
    def within_domain(cls, densities: Collection, weights: Array | None = None) -> Self:
        """For summaries, which stay in the domain.

        On a circle, the centre is the Wasserstein mean with ``weights``. Pointed densities
        without weights get a vantage point instead, since their mean may split far ones in two.
        """
        axis = densities.axis
        peak = float((densities.raw.max(axis=1) / densities.mass).max()) / axis.width
        bandwidth = float(densities.fact("bandwidth", 0).max())
        if axis.is_circle:
            atoms = atoms_of(densities)
            if pointed := weights is None and bool(np.median(np.abs(resultants(atoms))) > _POINTED):
                center = vantage_point(atoms)
            else:
                center = circular_mean(atoms, np.ones(len(atoms)) if weights is None else weights)
            narrowest = unrolled_towards(atoms, center[None]).std(axis=1).min() * axis.width
            free = -np.inf, np.inf
            return cls(axis, *free, peak, narrowest, bandwidth, free, center, pointed)
        powers = axis.unit ** np.array([[1], [2]]) * axis.weights
        means, squares = powers @ densities.raw.T / densities.mass
        narrowest = np.sqrt(max((squares - means**2).min(), 0)) * axis.width
        low, high = axis.points[[0, -1]].tolist()
        ends = axis.from_unit(densities.quantiles(np.array([0.0, 1.0])))
        reach = ends.min(initial=low), ends.max(initial=high)
        return cls(axis, low, high, peak, narrowest, bandwidth, reach)

    def atoms(self, densities: Collection) -> Array:
        """Densities on the circle as atoms on a line, in turns."""
        assert self.center is not None
        atoms, targets = atoms_of(densities), self.center[None]
        if self.pointed:
            pulls = resultants(atoms) / np.exp(2j * np.pi * self.center.mean())
            turns = np.angle(pulls) / (2 * np.pi) * np.minimum(np.abs(pulls) / _POINTED, 1)
            targets = targets + turns[:, None]
        return unrolled_towards(atoms, targets)

    def unrolled(self, densities: Collection) -> Collection:
        """The densities, whose quantiles and L-moments on a circle are then those on a line.

        The curves stay as they are.
        """
        if self.center is None:
            return densities
        period = self.axis.width
        atoms = self.atoms(densities) * period
        own, summary = densities.summary, _summary(atoms, ATOM_LEVELS)
        if own is not None and np.isfinite(own.sizes).all():
            summary = own.turned((atoms[:, 0] + atoms[:, -1] - period * (1 + 1e-9)) / 2, period)
        return replace(densities, summary=summary)

    def quantiles(self, densities: Collection, levels: Array, method: str = "hazen") -> Array:
        """The quantile functions in the axis' units: the readings' own, where they are known."""
        return densities.axis.from_unit(self.unrolled(densities).quantiles(levels, method))

    def fold(self, curves: Array) -> Array:
        """Bring quantile functions within the bounds, and sort them.

        A tail is mirrored at the bound, where clipping would raise a spike. The more of a
        density lies beyond, the closer to the bound it is put.
        """
        for bound, sign in ((self.low, 1), (self.high, -1)):
            if np.isfinite(bound):
                depth = np.maximum(sign * (bound - curves), 0)
                curves = curves + sign * depth * (1 + (depth == 0).mean(axis=1, keepdims=True))
        return np.sort(np.clip(curves, self.low, self.high), axis=1)

    def snapped(self, curves: Array, levels: Array) -> Array:
        """Quantile functions whose flat stretches beside a point mass, such as 0, lie on it."""
        flat, curves = np.gradient(curves, levels, axis=1) < self.bandwidth, curves.copy()
        near = np.maximum(2 * self.bandwidth, _moments(curves, levels)[:, [1]] / 4)
        for mass in self.axis.meaning.point_masses:
            curves[flat & (np.abs(curves - mass.value) < near)] = mass.value
        return np.sort(curves, axis=1)

    def densities(
        self, curves: Array, levels: Array, names: Names, *, smooth: bool = True
    ) -> FDataGrid:
        """The densities with these quantiles, on the axis, which is widened if they leave it.

        Quantiles of readings are smoothed by the known densities' kernel, and the result
        remembers them, even beyond a bound. Pass ``smooth=False`` for those from curves.

        A density that would tower over all known peaks gives way to the nearest that does not,
        unless it is as much narrower than all known densities.
        """
        given, curves = curves, np.clip(curves, self.low, self.high)
        axis = self.axis if self.axis.is_circle else self._widened(curves, levels)
        bandwidth = self.bandwidth * smooth
        values = self.heights(curves, levels, axis, bandwidth)
        narrowing = self.narrowest / np.maximum(_moments(curves, levels)[:, 1], 1e-9 * axis.width)
        limits = self.peak * np.maximum(narrowing, 1)
        if len(rows := np.flatnonzero(values.max(axis=1) > _HEADROOM * limits * axis.width)):
            lowered = [self._lowered(curves[row], levels, _HEADROOM * limits[row]) for row in rows]
            values[rows] = self.heights(np.array(lowered), levels, axis, bandwidth)
        if not bandwidth:
            return axis.densities(values, names)
        summary = _summary(10**given if axis.meaning.log else given, levels)
        if axis.is_circle:  # As atoms, which are too few to be lumped when they are turned.
            atoms = replace(summary, pieces=summary.pieces[..., [1, 1, 2]].copy())
            summary = atoms.turned(axis.points[0], axis.width)
        found = Collection.of(axis, values, names, {"bandwidth": np.full(len(values), bandwidth)})
        return replace(found, summary=summary).to_fdata()

    def _widened(self, curves: Array, levels: Array) -> Axis:
        ends = np.searchsorted(levels, [_NEGLIGIBLE_TAIL, 1 - _NEGLIGIBLE_TAIL])
        start, stop = self.axis.points[[0, -1]]
        low = curves.min() if curves[:, ends[0]].min() < start else start
        high = curves.max() if curves[:, ends[1] - 1].max() > stop else stop
        return self.axis.widened(low, high)

    def _lowered(self, curve: Array, levels: Array, limit: float) -> Array:
        """The nearest quantile function within the bounds whose density is at most ``limit``."""
        rest = isotonic_regression(curve - levels / limit, weights=trapezoid_weights(levels)).x
        lowered: Array = np.clip(rest, self.low, self.high - 1 / limit) + levels / limit
        return lowered

    def heights(self, curves: Array, levels: Array, axis: Axis, bandwidth: float) -> Array:
        """The densities on [0, 1]. On a circle, three turns are laid over each other."""
        unit, grid = axis.to_unit(curves), axis.unit
        if axis.is_circle:
            unit -= np.floor(unit[:, [len(levels) // 2]])
            turns = smooth_densities(unit, levels, np.add.outer([-1, 0, 1], grid[:-1]).ravel())
            values = turns.reshape(len(unit), 3, -1).sum(axis=1)
            values = np.column_stack([values, values[:, 0]])
        else:
            bounds = tuple(axis.to_unit(np.array([self.low, self.high])))
            values = smooth_densities(unit, levels, grid, bounds)
        if bandwidth:
            values = axis.smoothed(values * axis.weights, bandwidth)
        return normalize(values, grid)


def _summary(curves: Array, levels: Array) -> Summary:
    """The record of quantile functions, thinned to about as many levels as readings keep."""
    kept = np.unique(np.linspace(0, len(levels) - 1, _MOST_KEPT).round().astype(int))
    thinned = Summary.of_quantiles(curves[:, kept], levels[kept])
    return replace(thinned, moments=_moments(curves, levels))


def _moments(curves: Array, levels: Array) -> Array:
    """The mean, standard deviation and skewness behind each quantile function."""
    weights = np.diff(np.r_[0, (levels[1:] + levels[:-1]) / 2, 1])

    def of_block(rows: slice) -> Array:
        gaps = curves[rows] - (means := curves[rows] @ weights)[:, None]
        sd = np.sqrt((squares := gaps * gaps) @ weights)
        return np.column_stack([means, sd, squares * gaps @ weights / np.where(sd, sd**3, np.inf)])

    return map_blocks(of_block, *curves.shape)
