"""The geometries: each maps densities to curves in L2, and curves back to densities."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression
from skfda import FDataGrid

from .._numerics import (
    Array,
    centered_logs,
    densities_from_logs,
    densities_from_lqd,
    log_quantile_densities,
    mix,
    unmix,
    unrolled_towards,
)
from ._axis import Axis, level_axis
from ._circle import cut_open
from ._collection import Collection, Evening
from ._curves import collect
from ._joint import JointCollection
from ._labels import Names
from ._settings import check_choice, check_share
from ._support import ATOM_LEVELS, Support

#: The paper's share of uniform density, at which an LQD still holds a density's position.
USUAL_ALPHA = 0.1
#: Below this share of the uniform density, the LQD is unstable: its level lies in an empty gap.
LEAST_DENSITY = 1e-3
#: They crowd towards 0 and 1, where quantile functions are steep. There are several to each cell
#: of a usual grid, so that a density comes back with its detail.
QUANTILE_LEVELS = (1 - np.cos(np.linspace(0, np.pi, 4001))) / 2
#: The most levels that a user may ask for. More would only exhaust the memory.
MOST_LEVELS = 1_000_000
_GEOMETRIES = ("bayes", "wasserstein", "lqd")


@dataclass(frozen=True, eq=False)
class Space(ABC):
    """A geometry for densities on ``axis``, rescaled to [0, 1] and mixed with ``alpha``.

    One that takes logarithms first draws in a long tail, if it has an ``evening``.
    """

    axis: Axis
    alpha: float
    evening: Evening | None = field(default=None, kw_only=True)

    @cached_property
    def _evening(self) -> Evening:
        return self.evening or Evening(self.axis, self.axis)

    @property
    @abstractmethod
    def domain(self) -> Axis:
        """The axis of the curves."""

    @property
    def unit(self) -> float:
        """The factor that takes an L2 distance between curves to the user's units."""
        return float(np.sqrt(self.domain.width))

    @abstractmethod
    def embed(self, densities: Collection) -> Array:
        """A curve per density."""

    @abstractmethod
    def restore(self, curves: Array) -> Array:
        """A density per curve, on [0, 1]."""

    def densities(self, curves: Array, names: Names) -> FDataGrid:
        """A density per curve, in the user's units."""
        return self.axis.densities(self.restore(curves), names)

    def average(self, curves: Array, shares: Array, name: str) -> FDataGrid:
        """The density of the curves' average, with shares that sum to 1."""
        return self.densities(shares[None] @ curves, (name,))

    def seen_from(self, center: Array, curves: Array) -> Array:
        """The curves in the form whose L2 distance from ``center`` is the geometry's distance."""
        return curves


class BayesSpace(Space):
    """Centred log-ratios."""

    @property
    def domain(self) -> Axis:
        """The densities' own axis, or the evened one."""
        return self._evening.even

    def embed(self, densities: Collection) -> Array:
        """The clr transforms."""
        evened = self._evening.apply(densities)
        return evened.map(lambda values, grid: centered_logs(mix(values, self.alpha), grid))

    def restore(self, curves: Array) -> Array:
        """The densities with these clr transforms."""
        return self._evening.undo(densities_from_logs(curves, self.domain.unit, self.alpha))

    def average(self, curves: Array, shares: Array, name: str) -> FDataGrid:
        """The geometric mean. It is unmixed before it is rescaled, or a floor would stay."""
        if not self.alpha:
            return super().average(curves, shares, name)
        logs = curves - np.log(np.exp(curves) @ self.domain.weights)[:, None]
        values = unmix(np.exp(shares[None] @ logs), self.domain.unit, self.alpha)
        return self.axis.densities(self._evening.undo(values), (name,))


@dataclass(frozen=True, eq=False)
class WassersteinSpace(Space):
    """The quantile functions of the readings, or of the curves where those are unknown.

    On a circle they are unrolled towards a centre of the fitted densities.
    """

    support: Support

    @cached_property
    def domain(self) -> Axis:
        """The levels."""
        return level_axis(ATOM_LEVELS if self.axis.is_circle else QUANTILE_LEVELS, self.axis)

    @property
    def unit(self) -> float:
        """The length of the axis."""
        return self.axis.width

    def embed(self, densities: Collection) -> Array:
        """The quantile functions, on [0, 1]."""
        densities = mixed(densities, self.alpha)
        if self.support.center is None:
            return densities.quantiles(QUANTILE_LEVELS, "inverted_cdf")
        return self.axis.to_unit(self.support.atoms(densities) * self.axis.width)

    def restore(self, curves: Array) -> Array:
        """The densities whose quantile functions are nearest to these curves."""
        return collect(self.densities(curves, (None,) * len(curves))).values()

    def densities(self, curves: Array, names: Names) -> FDataGrid:
        """The same in the user's units. They remember their quantiles."""
        axis, support = self.axis, self.support
        rising = [isotonic_regression(curve, weights=self.domain.weights).x for curve in curves]
        nearest = np.clip(axis.from_unit(np.array(rising)), *support.reach)
        found = support.densities(nearest, self.domain.points, names)
        if not self.alpha:
            return found
        return axis.densities(unmix(collect(found).values(), axis.unit, self.alpha), names)

    def seen_from(self, center: Array, curves: Array) -> Array:
        """On a circle, the curves unrolled anew; a far centre would cut them elsewhere."""
        return unrolled_towards(curves, center[None]) if self.axis.is_circle else curves


@dataclass(frozen=True, eq=False)
class LQDSpace(Space):
    """Log quantile densities at ``n_points`` levels. A circle is opened as the axis ``line``."""

    n_points: int = 1001
    line: Axis | None = None

    @cached_property
    def domain(self) -> Axis:
        """Evenly spaced levels."""
        return level_axis(np.linspace(0, 1, self.n_points), self.axis)

    def embed(self, densities: Collection) -> Array:
        """The LQD transforms."""
        opened = densities.on(self.line) if self.line else self._evening.apply(densities)
        return opened.map(log_quantile_densities, self.domain.points, self.alpha)

    def restore(self, curves: Array) -> Array:
        """The densities with these LQD transforms."""
        line = self.line or self._evening.even
        values = densities_from_lqd(curves, self.domain.points, line.unit, self.alpha)
        if self.line:
            return Collection.of(line, values, ()).on(self.axis).values()
        return self._evening.undo(values)


def choose_space(
    geometry: object, densities: Collection, alpha: object, weights: Array | None = None
) -> Space:
    """The named geometry, fitted to densities, which may have ``weights``.

    If ``alpha`` is None, the LQD mixes, since it would lose the position, and the Bayes space
    does as :func:`bayes_alpha` says.
    """
    name = check_choice("geometry", geometry, _GEOMETRIES)
    axis, evening = densities.axis, Evening.of(densities)
    if name == "bayes":
        return BayesSpace(axis, bayes_alpha(alpha, densities), evening=evening)
    usual = USUAL_ALPHA if name == "lqd" else 0.0
    share = usual if alpha is None else check_share("alpha", alpha)
    if name == "lqd":
        line = cut_open(densities, "The LQD geometry") if axis.is_circle else None
        return LQDSpace(axis, share, line=line, evening=evening)
    return WassersteinSpace(axis, share, Support.within_domain(mixed(densities, share), weights))


def mixed(densities: Collection, alpha: float) -> Collection:
    """The densities with a share of the uniform one. Any share makes them plain curves."""
    if not alpha:
        return densities
    return Collection.of(densities.axis, mix(densities.values(), alpha), densities.names)


def bayes_alpha(alpha: object, *operands: Collection | JointCollection) -> float:
    """A given share, or for None a tenth if any density is an estimate or has a zero.

    The logarithms of their empty tails are arbitrary, and would outweigh all else.
    """
    if alpha is not None:
        return check_share("alpha", alpha)
    exact = all(each.raw.all() and np.isnan(each.fact("bandwidth")).all() for each in operands)
    return 0.0 if exact else USUAL_ALPHA


def choose_alpha(alpha: object, densities: Collection) -> float:
    """A given share, or for ``"auto"`` a tenth if any density falls below a tenth."""
    if alpha != "auto":
        return check_share("alpha (if not 'auto')", alpha)
    lowest = (densities.raw.min(axis=1) / densities.mass).min()
    return USUAL_ALPHA if lowest < USUAL_ALPHA * (1 - 1e-9) else 0.0
