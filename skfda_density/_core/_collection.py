"""Checked densities as the rest of the library works on them: rescaled to [0, 1]."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from skfda import FDataGrid

from .._numerics import (
    NEGLIGIBLE_MASS,
    Array,
    Indices,
    Mask,
    gauss_rule,
    interpolate,
    map_blocks,
    modes,
    normalize,
    outlines,
    piece_l_moments,
    quantiles,
    regrid,
)
from ._axis import Axis, require_same_scale
from ._described import MANY_READINGS, DescribedGrid, Description, Facts, fact_of
from ._labels import Names, quoted
from ._messages import listing, reprs, warn
from ._summary import Summary
from ._times import names_as_times

#: Just off the percentiles 1 to 99, which a count of whole readings can hit exactly, in a gap.
LEVELS = np.arange(1, 100) / 100 + 1.7e-6
#: With fewer, the quartiles depend on the very density that is in question.
FEWEST_DENSITIES = 5
# An end of the domain is a hard bound if this share of the densities stand there at this share
# of their peak beside any point mass. A seasonal extreme reaches an end in only a few densities.
_PRESSING_SHARE, _PRESSING_HEIGHT = 0.25, 0.05


class Rows:
    """Densities of any number of variables, by their names and facts."""

    names: Names
    facts: Facts

    def fact(self, name: str, unknown: float = np.nan) -> Array:
        """One fact about each density's readings."""
        return fact_of(self.facts, name, len(self), unknown)

    @property
    def curve_sizes(self) -> Array:
        """The readings behind each curve, less those of point masses. Unknown counts as many."""
        # Equal sizes must tie, whatever the rounding error in the shares.
        return (self.fact("size", MANY_READINGS) * self.fact("rest", 1)).round(6)

    @property
    def index(self) -> "pd.Index[Any]":
        """The names as a table's index, with positions for those that have none."""
        labels = [row if name is None else name for row, name in enumerate(self.names)]
        return pd.Index(labels, name="name", tupleize_cols=False)

    def labels(self, times: Any) -> "pd.Index[Any]":
        """The index of a result: the names, which are read as times if ``times`` is True."""
        if times is not True:
            return self.index
        if (found := names_as_times(self.index)) is None:
            raise ValueError(
                f"times=True needs names that are all ISO dates, durations or numbers; got "
                f"{reprs(self.index[:3])}."
            )
        return found.rename("name")

    def require(self, least: int, purpose: str) -> None:
        """Raise an error if there are fewer than ``least`` densities."""
        if len(self) < least:
            raise ValueError(f"{purpose} needs at least {least} densities; got {len(self)}.")

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Collection(Rows):
    """Densities on one axis. Row i on [0, 1] is ``raw[i] / mass[i]``.

    The division is left to :meth:`map`, so that the user's matrix is never copied whole.
    """

    axis: Axis
    raw: Array
    mass: Array
    names: Names
    facts: Facts = field(default_factory=dict)
    summary: Summary | None = None
    keys: pd.DataFrame | None = None

    @classmethod
    def of(cls, axis: Axis, values: Array, names: Names, facts: Facts | None = None) -> Self:
        """Wrap non-negative curves that need no checks."""
        return cls(axis, values, values @ axis.weights, names, facts or {})

    def __len__(self) -> int:
        return len(self.raw)

    def take(self, rows: Indices | Mask) -> "Collection":
        """Select rows."""
        names = tuple(self.names[row] for row in np.arange(len(self))[rows].tolist())
        taken = Collection(self.axis, self.raw[rows], self.mass[rows], names)
        return taken.described(self.description.take(rows))

    @property
    def description(self) -> Description:
        """All that the densities carry beside their curves."""
        return Description(self.axis.meaning, self.facts, self.summary, self.keys)

    def described(self, description: Description) -> "Collection":
        """The same curves on the same axis, with these facts, summary and keys."""
        _, facts, summary, keys = description
        return replace(self, facts=facts, summary=summary, keys=keys)

    def knowing(self, facts: Facts) -> "Collection":
        """The same densities with further facts."""
        return replace(self, facts={**self.facts, **facts})

    @property
    def sizes(self) -> Array:
        """The effective number of readings; infinite where the curve is taken as exact."""
        sizes = (self.summary or Summary.unknown(len(self))).sizes
        return np.where(np.isnan(sizes), np.inf, sizes)

    def by_row(
        self, of_readings: Callable[[Summary], Array], of_curves: Callable[["Collection"], Array]
    ) -> Array:
        """A row of numbers per density: from its readings if they are known, else its curve."""
        if (summary := self.summary) is None or not (known := summary.known).any():
            return of_curves(self)
        if not known.all():
            parts = of_readings(summary.take(known)), of_curves(self.take(~known))
            return np.concatenate(parts)[np.argsort(np.argsort(~known, kind="stable"))]
        shape = summary.pieces.shape[:2]
        return map_blocks(lambda rows: of_readings(summary.take(rows)), *shape)

    def quantiles(self, levels: Array, method: str = "hazen") -> Array:
        """The readings' quantiles at increasing levels, or the curve's where they are unknown.

        They are on the scale of [0, 1], which they leave if readings lay beyond the grid. The
        ``method`` is NumPy's ``"hazen"``, ``"linear"`` or ``"inverted_cdf"``. On a circle they
        count from the start of the grid.
        """
        return self.by_row(
            lambda summary: summary.rescaled(self.axis.from_readings).quantiles(levels, method),
            lambda densities: densities.map(quantiles, levels),
        )

    def l_moments(self, order: int = 4) -> Array:
        """The readings' unbiased L-moments, or else the curve's, on the scale of [0, 1].

        Those of an order beyond the number of readings are NaN.
        """
        edges = (1 - np.cos(np.linspace(0, np.pi, 501))) / 2
        levels, weights = (each.ravel() for each in gauss_rule(edges, 2))
        legendre = np.polynomial.legendre.legvander(2 * levels - 1, order - 1) * weights[:, None]
        return self.by_row(
            lambda own: piece_l_moments(
                own.rescaled(self.axis.from_readings).pieces, own.sizes, order
            ),
            lambda densities: densities.map(quantiles, levels) @ legendre,
        )

    def values(self, rows: slice | Indices = slice(None)) -> Array:
        """The densities on [0, 1]."""
        return self.raw[rows] * (1 / self.mass[rows, None])

    def map(self, function: Callable[..., Array], *args: Any, **kwargs: Any) -> Array:
        """Compute ``function(densities, grid, *args, **kwargs)`` block by block."""
        return map_blocks(
            lambda rows: function(self.values(rows), self.axis.unit, *args, **kwargs),
            *self.raw.shape,
        )

    def slopes(self) -> Array:
        """The slope of each density on each cell of the grid."""
        slopes: Array = np.diff(self.raw)
        slopes *= 1 / self.mass[:, None]
        slopes *= 1 / np.diff(self.axis.unit)
        return slopes

    @cached_property
    def outline(self) -> Array:
        """The 1%, 25%, 50%, 75% and 99% quantiles of each density, on [0, 1]."""
        return self.map(outlines)

    @cached_property
    def modes(self) -> Array:
        """The highest point of each density, on [0, 1]."""
        return map_blocks(lambda rows: modes(self.raw[rows], self.axis.unit), *self.raw.shape)

    @property
    def medians(self) -> Array:
        """The median of each density, on [0, 1]."""
        return self.outline[:, 2]

    @property
    def hard_ends(self) -> Mask:
        """Whether the lower and the upper end of the domain are bounds that many touch."""
        peaks = self.raw.max(axis=1, keepdims=True, where=~self.axis.on_spikes(), initial=0)
        pressing = self.raw[:, [0, -1]] > _PRESSING_HEIGHT * peaks
        return np.asarray(pressing.mean(axis=0) >= _PRESSING_SHARE)

    def to_fdata(self) -> FDataGrid:
        """The densities in the user's units."""
        return DescribedGrid.of(self.axis.densities(self.values(), self.names), self.description)

    def on(self, axis: Axis) -> "Collection":
        """The same densities on another grid."""
        require_same_scale(axis, self.axis)
        if axis.matches(self.axis):
            # A summary is in the readings' units, which a plain axis of logarithms cannot reach.
            summary = self.summary if axis.meaning.log == self.axis.meaning.log else None
            return replace(self, axis=axis, summary=summary)
        if axis.wraps(self.axis):
            values = interpolate(self.values(), self.axis.unit, self.axis.to_unit(axis.points) % 1)
            summary = self.summary and self.summary.turned(axis.points[0], axis.width)
            return replace(self, axis=axis, raw=values, mass=values @ axis.weights, summary=summary)
        (start, stop), (low, high) = self.axis.points[[0, -1]], axis.points[[0, -1]]
        if start >= high or stop <= low:
            raise ValueError(
                f"The densities' domain [{start:g}, {stop:g}] does not overlap the fitted one, "
                f"[{low:g}, {high:g}]. Use the same units for both."
            )
        values, outside = regrid(self.values(), self.axis.unit, self.axis.to_unit(axis.points))
        if len(rows := np.flatnonzero(outside > NEGLIGIBLE_MASS)):
            warn(
                f"Up to {outside.max():.1%} of the mass lies outside the fitted domain "
                f"[{low:g}, {high:g}] and was counted at its nearer end, for the densities "
                f"{listing([quoted(self.names, row) for row in rows])}. Check the units, or fit "
                "on a wider domain."
            )
        return replace(self, axis=axis, raw=values, mass=values @ axis.weights)


@dataclass(frozen=True, eq=False)
class Evening:
    """Draws in the long tail of estimated densities. It leaves all others as they are.

    A uniform density that is mixed in for a logarithm would lie almost wholly in such a tail, and
    the position of the bulk would be lost.

    Attributes:
        axis: That of the densities.
        even: As many even steps over the same domain; or ``axis`` itself, if nothing is drawn in.
    """

    axis: Axis
    even: Axis

    @classmethod
    def of(cls, densities: Collection) -> Self:
        """The evening that suits these densities."""
        axis = densities.axis
        if not axis.is_graded or np.isnan(densities.fact("bandwidth")).all():
            return cls(axis, axis)
        return cls(axis, replace(axis, points=axis.from_unit(np.linspace(0, 1, len(axis.points)))))

    @property
    def draws_in(self) -> bool:
        """Whether the densities have a long tail."""
        return self.even is not self.axis

    def apply(self, densities: Collection) -> Collection:
        """Densities on ``axis`` as densities on ``even``, with the same mass in each cell."""
        if not self.draws_in:
            return densities
        values = densities.raw * (self.axis.weights / self.even.weights)
        return Collection.of(self.even, values, densities.names, densities.facts)

    def undo(self, values: Array) -> Array:
        """The values of densities on ``axis``, from those on ``even``; both on [0, 1]."""
        return normalize(values * (self.even.weights / self.axis.weights), self.axis.unit)
