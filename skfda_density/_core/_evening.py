"""Densities on a graded grid, as if its cells were equally wide."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._numerics import Array, normalize
from ._axis import Axis
from ._collection import Collection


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
