"""Checked densities as the rest of the library works on them: rescaled to [0, 1]."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from skfda import FDataGrid

from .._numerics import Array, Indices, Mask, map_blocks, outlines, regrid, trapezoid_weights
from ._messages import listing, warn

Names = tuple[Any, ...]


def quoted(names: Sequence[Any], row: int | np.intp) -> str:
    """A density's name for a message, or its position if it has none."""
    name = names[int(row)]
    return f"at row {row}" if name is None else f"'{name}'"


@dataclass(frozen=True, eq=False)
class Axis:
    """A grid in the user's units, with the labels that travel with it."""

    points: Array
    domain_range: tuple[float, float] | None = None
    argument_name: str | None = None
    dataset_name: str | None = None

    @property
    def width(self) -> float:
        """The length of the interval that the grid spans."""
        return float(self.points[-1] - self.points[0])

    @cached_property
    def unit(self) -> Array:
        """The grid, rescaled to [0, 1]."""
        return self.to_unit(self.points)

    @cached_property
    def weights(self) -> Array:
        """Quadrature weights on the rescaled grid."""
        return trapezoid_weights(self.unit)

    def to_unit(self, positions: Array) -> Array:
        """Map positions from the user's units to [0, 1]."""
        return (positions - float(self.points[0])) / self.width

    def from_unit(self, positions: Array) -> Array:
        """Map positions from [0, 1] to the user's units."""
        return float(self.points[0]) + positions * self.width

    def format(self, position: float) -> str:
        """Write a position on [0, 1] in the user's units, to about a thousandth of the width."""
        decimals = 2 - int(np.floor(np.log10(self.width) + 1e-9))
        value = round(float(self.points[0] + position * self.width), decimals) + 0.0
        return f"{value:.12g}"

    def matches(self, other: "Axis") -> bool:
        """Whether both have the same grid, up to rounding."""
        return len(self.points) == len(other.points) and bool(
            np.abs(self.points - other.points).max() <= 1e-12 * self.width
        )

    def curves(self, values: Array, names: Names, coordinate: str | None) -> FDataGrid:
        """Wrap curves that are already in the user's units."""
        return FDataGrid(
            values,
            self.points.copy(),
            domain_range=self.domain_range,
            dataset_name=self.dataset_name,
            argument_names=(self.argument_name,),
            coordinate_names=(coordinate,),
            sample_names=names,
        )

    def densities(self, values: Array, names: Names) -> FDataGrid:
        """Wrap densities on [0, 1], in the user's units."""
        return self.curves(values / self.width, names, "density")


@dataclass(frozen=True, eq=False)
class Collection:
    """Densities on one axis. Row i on [0, 1] is ``raw[i] / mass[i]``.

    The division is left to :meth:`map`, so that the user's matrix is never copied whole.
    """

    axis: Axis
    raw: Array
    mass: Array
    names: Names

    @classmethod
    def of(cls, axis: Axis, values: Array, names: Names) -> Self:
        """Wrap non-negative curves that need no checks."""
        return cls(axis, values, values @ axis.weights, names)

    def __len__(self) -> int:
        return len(self.raw)

    def take(self, rows: Indices | Mask) -> "Collection":
        """Select rows."""
        names = tuple(self.names[row] for row in np.arange(len(self))[rows])
        return Collection(self.axis, self.raw[rows], self.mass[rows], names)

    def values(self, rows: slice | Indices = slice(None)) -> Array:
        """The densities on [0, 1]."""
        return self.raw[rows] * (1 / self.mass[rows, None])

    def map(self, function: Callable[..., Array], *args: Any, **kwargs: Any) -> Array:
        """Compute ``function(densities, grid, *args, **kwargs)`` block by block."""
        return map_blocks(
            lambda rows: function(self.values(rows), self.axis.unit, *args, **kwargs),
            *self.raw.shape,
        )

    @cached_property
    def outline(self) -> Array:
        """The 1%, 25%, 50%, 75% and 99% quantiles of each density, on [0, 1]."""
        return self.map(outlines)

    @property
    def medians(self) -> Array:
        """The median of each density, on [0, 1]."""
        return self.outline[:, 2]

    @property
    def index(self) -> "pd.Index[Any]":
        """The names as a table's index, with positions for those that have none."""
        labels = [row if name is None else name for row, name in enumerate(self.names)]
        return pd.Index(labels, name="name", tupleize_cols=False)

    def to_fdata(self) -> FDataGrid:
        """The densities in the user's units."""
        return self.axis.densities(self.values(), self.names)

    def require(self, least: int, purpose: str) -> None:
        """Raise an error if there are fewer than ``least`` densities."""
        if len(self) < least:
            raise ValueError(f"{purpose} needs at least {least} densities; got {len(self)}.")

    def on(self, axis: Axis) -> "Collection":
        """The same densities on another grid."""
        if axis.matches(self.axis):
            return replace(self, axis=axis)
        (start, stop), (low, high) = self.axis.points[[0, -1]], axis.points[[0, -1]]
        if start >= high or stop <= low:
            raise ValueError(
                f"The densities' domain [{start:g}, {stop:g}] does not overlap the fitted one, "
                f"[{low:g}, {high:g}]. Use the same units for both."
            )
        values, outside = regrid(self.values(), self.axis.unit, self.axis.to_unit(axis.points))
        if len(rows := np.flatnonzero(outside > 1e-3)):
            warn(
                f"Up to {outside.max():.1%} of the mass lies outside the fitted domain "
                f"[{low:g}, {high:g}] and was counted at its nearer end, for the densities "
                f"{listing([quoted(self.names, row) for row in rows])}. Check the units, or fit "
                "on a wider domain."
            )
        return Collection.of(axis, values, self.names)


def level_axis(levels: Array, densities: Axis) -> Axis:
    """The axis of curves that are functions of a probability."""
    return Axis(levels, argument_name="probability", dataset_name=densities.dataset_name)
