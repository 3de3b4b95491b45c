"""Measuring the nine traits by which the default detector compares densities."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._core import Collection
from .._numerics import (
    Array,
    Indices,
    cell_slopes,
    column_medians,
    distances,
    principal_components,
    quantiles,
)
from ._wording import PATTERN, STEEPNESS, WIDTH

# Just off the percentiles, which a count of whole readings can hit exactly, in a gap.
_LEVELS = np.arange(1, 100) / 100 + 1.7e-6


@dataclass(frozen=True, eq=False)
class Profiles:
    """What the traits are made from, and which needs no reference. A row per density."""

    percentiles: Array
    scalars: Array
    spacings: Array
    slopes: Array
    steps: Array

    @classmethod
    def of(cls, densities: Collection) -> Self:
        """Measure densities."""
        q, steps = densities.map(quantiles, _LEVELS), np.diff(densities.axis.unit)
        slopes = densities.map(cell_slopes)

        def band(first: int, last: int) -> Array:
            # An average of percentiles moves smoothly where a single one would jump a gap.
            average: Array = q[:, first - 1 : last].mean(axis=1)
            return average

        position = band(40, 60)
        lengths = [
            band(70, 80) - band(20, 30),
            (q[:, 25:] - q[:, :-25]).min(axis=1),
            position - band(2, 4),
            band(96, 98) - position,
            np.sqrt(np.einsum("ij,ij,j->i", slopes, slopes, steps) + 1e-4),
        ]
        scalars = np.column_stack([position, *np.log(lengths)])
        return cls(q, scalars, np.log(q[:, 11::2] - q[:, 1:-10:2]), slopes, steps)

    def __len__(self) -> int:
        return len(self.scalars)

    def take(self, rows: Indices) -> "Profiles":
        """Select rows."""
        return Profiles(
            self.percentiles[rows],
            self.scalars[rows],
            self.spacings[rows],
            self.slopes[rows],
            self.steps,
        )


class Templates:
    """The typical curves of some rows, from which the last three traits are distances."""

    def __init__(self, profiles: Profiles, rows: Indices) -> None:
        spacings = profiles.spacings[rows]
        self._shape = column_medians(_centered(spacings))
        self._slopes = column_medians(profiles.slopes, rows)
        even = np.full(spacings.shape[1], 1 / spacings.shape[1])
        self._mean, axes, _, variance = principal_components(spacings, even, 2)
        self._axes = axes * np.sqrt(even)
        width, steepness = np.exp(np.median(profiles.scalars[rows][:, [WIDTH, STEEPNESS]], axis=0))
        #: The least standard deviation of each trait, which keeps rounding from being evidence.
        self.resolutions = 0.02 * np.array([width / 4, 1, 1, 1, 1, 1, 1, 1, np.sqrt(steepness)])
        # Two components leave next to nothing of a smooth family of curves. What is left
        # counts only once it is a fair share of the family's own variation.
        self.resolutions[PATTERN] = max(0.02, 0.16 * variance**0.25)

    def traits(self, profiles: Profiles) -> Array:
        """A column per trait. Square roots make the skewed distances nearly symmetric."""
        centered = profiles.spacings - self._mean
        gaps = [
            np.linalg.norm(_centered(profiles.spacings) - self._shape, axis=1),
            np.linalg.norm(centered - centered @ self._axes.T @ self._axes, axis=1),
        ]
        slopes = distances(profiles.slopes, self._slopes, profiles.steps)[:, 1]
        roots = np.sqrt([*(gap / np.sqrt(len(self._mean)) for gap in gaps), slopes])
        return np.column_stack([profiles.scalars, roots.T])


def _centered(curves: Array) -> Array:
    centered: Array = curves - curves.mean(axis=1, keepdims=True)
    return centered
