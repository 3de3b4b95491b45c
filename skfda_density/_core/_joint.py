"""Joint densities of two variables, and the checks of their input."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from skfda import FDataBasis, FDataGrid
from skfda.representation import FData

from .._numerics import Array, Indices, Mask, interpolate, map_blocks, regrid_masses
from ._axis import Axis, require_same_scale
from ._collection import Collection, Evening, Rows
from ._containers import is_xarray, labels_along
from ._curves import as_floats, checked_grid, joined, require_grid_or_basis, with_masses
from ._described import DescribedGrid, Description, Facts, description_of, select_facts
from ._labels import Names, format_labels, plain_names

#: Points per variable. A thousand densities then take 133 MB.
JOINT_POINTS = 129
#: They stand before the names of each variable's facts.
PREFIXES = ("first ", "second ")
#: An uneven grid is resampled on an even one with up to so many times its points.
_MOST_REFINED = 3
#: In bandwidths. A kernel has under a ten-thousandth of its mass further out. Not a whole
#: number, so that no point of the grid sits exactly on the limit.
_CLIPPED_REACH = 4.01


class Plane(NamedTuple):
    """The grids of two variables. Its points are numbered row by row."""

    first: Axis
    second: Axis

    @property
    def shape(self) -> tuple[int, int]:
        """The number of points for each variable."""
        return len(self.first.points), len(self.second.points)

    @property
    def circular(self) -> tuple[bool, bool]:
        """Which variables lie on a circle."""
        return self.first.is_circle, self.second.is_circle

    @property
    def smooth(self) -> Mask:
        """The points that belong to no point mass of either variable."""
        smooth: Mask = ~np.logical_or.outer(self.first.on_spikes(), self.second.on_spikes())
        return smooth

    @property
    def weights(self) -> Array:
        """Quadrature weights on the unit square."""
        return np.outer(self.first.weights, self.second.weights).ravel()

    @property
    def area(self) -> float:
        """That of the domain, in the user's units."""
        return self.first.width * self.second.width

    @property
    def quantities(self) -> tuple[str, str]:
        """What the readings are of; x and y if that is unknown."""
        first, second = self.first.quantity, self.second.quantity
        return (first, second) if first and second and first != second else ("x", "y")

    def require_order(self, quantities: Names) -> None:
        """Raise an error if these are the plane's two variables the other way round."""
        own = tuple(axis.argument_name for axis in self)
        if own != tuple(quantities) == own[::-1] and None not in own:
            raise ValueError(f"The variables must keep their order, {own}; got {quantities}.")

    def place(self, column: int) -> str:
        """A point, for a message."""
        row, column = divmod(column, self.shape[1])
        return f"({self.first.points[row]:g}, {self.second.points[column]:g})"


@dataclass(frozen=True, eq=False)
class JointCollection(Rows):
    """Joint densities on one plane. Density i on the unit square is ``raw[i] / totals[i]``.

    The division is left to :meth:`masses`, so that the user's array is never copied whole.
    """

    plane: Plane
    raw: Array
    totals: Array
    names: Names
    facts: Facts

    @classmethod
    def of(cls, plane: Plane, heights: Array, names: Names, facts: Facts) -> Self:
        """Wrap a non-negative matrix of heights per density, which needs no checks."""
        return cls(plane, heights, heights.reshape(len(heights), -1) @ plane.weights, names, facts)

    def take(self, rows: Indices | Mask) -> "JointCollection":
        """Select rows."""
        names = tuple(self.names[row] for row in np.arange(len(self))[rows])
        return self.of(self.plane, self.raw[rows], names, select_facts(self.facts, rows))

    @cached_property
    def marginals(self) -> tuple[Collection, Collection]:
        """The densities of each variable alone."""

        def marginal(k: int) -> Collection:
            axis, prefix = self.plane[k], PREFIXES[k]
            own = {n.removeprefix(prefix): f for n, f in self.facts.items() if n.startswith(prefix)}
            across = self.plane[1 - k].weights
            heights = across @ self.raw if k else self.raw @ across
            return Collection.of(axis, heights / self.totals[:, None], self.names, own)

        return marginal(0), marginal(1)

    @property
    def regular_plane(self) -> Plane:
        """The same domain on even grids, about as fine as these are at their finest.

        An estimate's graded grid stays, since no even one would hold both its bulk and its tail.
        """

        def regular(own: Collection) -> Axis:
            axis = own.axis
            if Evening.of(own).draws_in:
                return axis
            cells = min(axis.width / axis.step, _MOST_REFINED * len(axis.points))
            return replace(axis, points=axis.from_unit(np.linspace(0, 1, round(cells) + 1)))

        return Plane(*map(regular, self.marginals))

    @cached_property
    def _weights(self) -> Array:
        return self.plane.weights.reshape(self.plane.shape)

    def masses(self, rows: slice | Indices = slice(None)) -> Array:
        """The mass at each point of the plane: a matrix per density, which sums to 1."""
        masses = self.raw[rows] * self._weights
        masses *= 1 / self.totals[rows, None, None]
        return masses

    def unclipped(self, rows: slice | Indices) -> Array:
        """The masses, less those near an edge at which readings from beyond it were counted."""
        masses = self.masses(rows)
        for k, own in enumerate(self.marginals):
            reaches = _CLIPPED_REACH * own.fact("bandwidth", 0)[rows] / own.axis.width
            for side, gaps in ("below", own.axis.unit), ("above", 1 - own.axis.unit):
                clipped = np.flatnonzero(own.fact(side, 0)[rows])
                masses[clipped] *= np.expand_dims(gaps > reaches[clipped, None], 2 - k)
        return masses

    def map(self, function: Callable[[Array], Array]) -> Array:
        """Stack a function of the :meth:`unclipped` masses, block by block."""
        size = len(self.plane.weights)
        return map_blocks(lambda rows: function(self.unclipped(rows)), len(self), size, least=32)

    def pooled(self, rows: Indices, *, clipped: bool = True) -> Array:
        """The mean masses of some densities, with or without the clipped readings."""
        of = self.masses if clipped else self.unclipped
        return np.asarray(sum(of(b).sum(axis=0) for b in np.array_split(rows, 50)) / len(rows))

    def values(self) -> Array:
        """The densities on the unit square, a row each."""
        return self.raw.reshape(len(self), -1) / self.totals[:, None]

    def on(self, plane: Plane) -> "JointCollection":
        """The same densities on another grid."""
        for own, axis in zip(self.plane, plane, strict=True):
            require_same_scale(axis, own)
        if all(map(Axis.matches, plane, self.plane)):
            return replace(self, plane=plane)
        masses = self.masses()
        for k, (own, axis) in enumerate(zip(self.plane, plane, strict=True)):
            if axis.matches(own):
                continue
            self.marginals[k].on(axis)  # It reports any mass beyond the new domain.
            lines, places = np.moveaxis(masses, k + 1, 2), own.to_unit(axis.points)
            if axis.wraps(own):
                lines = lines @ interpolate(np.diag(1 / own.weights), own.unit, places % 1)
                lines *= axis.weights / (lines @ axis.weights).sum(axis=1)[:, None, None]
            else:
                lines = regrid_masses(lines, own.unit, places)
            masses = np.ascontiguousarray(np.moveaxis(lines, 2, k + 1))
        masses /= plane.weights.reshape(plane.shape)
        return self.of(plane, masses, self.names, self.facts)

    def to_fdata(self) -> FDataGrid:
        """The surfaces in the user's units. They share ``raw``, and are not rescaled."""
        first, second = self.plane
        surfaces = FDataGrid(
            self.raw,
            [first.points.copy(), second.points.copy()],
            dataset_name=first.dataset_name,
            argument_names=(first.argument_name, second.argument_name),
            coordinate_names=("density",),
            sample_names=self.names,
        )
        meaning = first.meaning._replace(second=second.meaning)
        return DescribedGrid.of(surfaces, Description(meaning, self.facts))


def is_joint(densities: object) -> bool:
    """Whether these are functional data of two variables."""
    densities = joined(densities)
    return isinstance(densities, FData) and densities.dim_domain == 2


def collect_joint(surfaces: Any, fitted: Plane | None = None) -> JointCollection:
    """Check joint densities, and move them to the ``fitted`` plane if one is given."""
    surfaces = joined(surfaces)
    plane, values, names = _unpack(surfaces, fitted)
    if fitted is not None:
        fitted.require_order(tuple(axis.argument_name for axis in plane))
    remedy = "A joint density must not be: clip small dips to zero"
    rows = np.ascontiguousarray(values.reshape(len(values), -1))
    rows, totals = with_masses(plane, rows, names, remedy, clip=isinstance(surfaces, FDataBasis))
    facts = description_of(surfaces)[1]
    densities = JointCollection(plane, rows.reshape(values.shape), totals, names, facts)
    return densities if fitted is None else densities.on(fitted)


def _unpack(surfaces: Any, fitted: Plane | None) -> tuple[Plane, Array, Names]:
    """Split surfaces into a sorted plane, their values and their names."""
    grids: Any = (None, None) if fitted is None else [axis.points for axis in fitted]
    quantities: Any = (None, None)
    meanings, names, title = description_of(surfaces)[0].each(), None, None
    if isinstance(surfaces, FData):
        require_grid_or_basis(surfaces)
        if not is_joint(surfaces):
            raise ValueError(
                f"This takes joint densities of two variables; these have {surfaces.dim_domain}. "
                "They come from estimate_joint_densities."
            )
        names, title = plain_names(surfaces.sample_names), surfaces.dataset_name
        if not isinstance(surfaces, FDataGrid):
            ranges = surfaces.domain_range
            surfaces = surfaces.to_grid([np.linspace(*ends, JOINT_POINTS) for ends in ranges])
        grids, quantities = surfaces.grid_points, surfaces.argument_names
        surfaces = surfaces.data_matrix[..., 0]
    elif is_xarray(surfaces) and getattr(surfaces, "ndim", None) == 3:
        labels, *grids = (labels_along(surfaces, dim) for dim in surfaces.dims)
        names = None if labels is None else format_labels(labels)
        quantities = [str(dim) for dim in surfaces.dims[1:]]
    values = as_floats(surfaces, "The joint densities")
    if values.ndim != 3 or min(values.shape[1:]) < 3 or not len(values):
        raise ValueError(
            f"Expected joint densities, a matrix of heights each; got shape {values.shape}. "
            "Pairs of readings go to estimate_joint_densities first."
        )
    axes = []
    for k, (grid, quantity, meaning) in enumerate(zip(grids, quantities, meanings, strict=True)):
        points = checked_grid(grid, values.shape[k + 1])
        if (np.diff(points) < 0).any():
            values = values.take(np.argsort(points), axis=k + 1)
        axes.append(Axis(np.sort(points), None, quantity, title, meaning))
    return Plane(*axes), values, names or (None,) * len(values)
