"""The percentiles, spacings and slopes from which traits are computed, less any point masses."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._core import LEVELS, Collection, Facts, Rows, select_facts
from .._numerics import Array, Indices, quantiles

#: The coarse LQD is the logarithm of the length that a tenth of the mass takes up, at every
#: other percentile. Noise in the estimate of a density hardly reaches it.
_SPAN, _STRIDE = 10, 2
#: Less mass than this beside the point masses is rounding error.
_NO_MASS = 1e-7


@dataclass(frozen=True, eq=False)
class Profiles(Rows):
    """A row per density, on [0, 1]. Nothing here depends on the other densities.

    Attributes:
        percentiles: The percentiles 1 to 99.
        spacings: The coarse LQD.
        slopes: The slope on each cell of the grid.
        facts: The densities' facts.
        steps: The widths of the cells, which all rows share.
        unit: The length of the axis, by which facts in the readings' units are divided.
    """

    percentiles: Array
    spacings: Array
    slopes: Array
    facts: Facts
    steps: Array
    unit: float

    @classmethod
    def of(cls, densities: Collection) -> Self:
        """Measure densities."""
        axis, q = densities.axis, densities.map(quantiles, LEVELS)
        spacings = np.log(q[:, 1 + _SPAN :: _STRIDE] - q[:, 1:-_SPAN:_STRIDE])
        slopes = densities.slopes()
        return cls(q, spacings, slopes, densities.facts, np.diff(axis.unit), axis.width)

    def __len__(self) -> int:
        return len(self.percentiles)

    def take(self, rows: Indices) -> Self:
        """Select rows."""
        arrays = {name: getattr(self, name)[rows] for name in ("percentiles", "spacings", "slopes")}
        return replace(self, **arrays, facts=select_facts(self.facts, rows))

    @property
    def sizes(self) -> Array:
        """The number of readings behind each curve, which leaves out those of point masses."""
        return self.curve_sizes

    def band(self, first: int, last: int) -> Array:
        """The mean of some percentiles, which moves smoothly where one alone would jump a gap."""
        count = last - first + 1
        average: Array = self.percentiles[:, first - 1 : last] @ np.full(count, 1 / count)
        return average


def without_point_masses(densities: Collection) -> Collection:
    """Cut the spikes out of the curves. Their shares become the facts ``mass 0``, ``mass 1``.

    The fact ``rest`` is the share that remains. Where nothing does, the curve is uniform.
    """
    axis, spikes = densities.axis, densities.axis.spikes()
    if not spikes.any():
        return densities
    values, gap, period = densities.values(), spikes.any(axis=0), 1 if axis.is_circle else None
    rest = values.copy()
    for row in rest:
        bridge = np.interp(axis.unit[gap], axis.unit[~gap], row[~gap], period=period)
        row[gap] = np.minimum(row[gap], bridge)
    shares = (values - rest) @ (spikes * axis.weights).T
    remaining = rest @ axis.weights
    rest[remaining < _NO_MASS] = 1
    facts = {f"mass {k}": share for k, share in enumerate(shares.T)}
    facts["rest"] = np.where(remaining < _NO_MASS, 0, remaining)
    return Collection.of(axis, rest, densities.names, {**densities.facts, **facts})
