"""Finding the bulk of a collection, and measuring departures from it in standard deviations."""

import numpy as np

from .._core import MANY_READINGS
from .._detection import (
    FittedTraits,
    ForwardSearch,
    Noise,
    Profiles,
    SamplingNoise,
    Scales,
    Trait,
    excesses,
)
from .._numerics import Array, Mask
from ._traits import TRAITS


class Bulk:
    """The ordinary part of a collection, and what its traits have learned from it.

    Attributes:
        members: Which densities belong. Those with no curve to judge do not.
        traits: The traits of the curves, then those of the readings.
    """

    def __init__(
        self, profiles: Profiles, of_readings: tuple[Trait, ...], sampling: SamplingNoise
    ) -> None:
        self.traits, self._sampling = TRAITS + of_readings, sampling
        search = ForwardSearch(TRAITS, profiles.sizes)
        measured = self._refit(profiles, search.eligible)
        members, _ = search.grow(search.core(*measured), *measured)
        # The traits were first fitted to the outliers too.
        self.members, self._scales = search.grow(members, *self._refit(profiles, members))
        self._readings = FittedTraits(of_readings, profiles.take(np.flatnonzero(self.members)))
        # A dead sensor's windows are not ordinary, however common they are.
        alive = self._readings.measure(profiles)[profiles.fact("dead", 0) == 0]
        self._common = Scales.of_common(alive, self._readings.resolutions)

    def z_scores(self, profiles: Profiles) -> Array:
        """A row per density and a column per trait."""
        noise = self._sampling.of(profiles.sizes, self._fitted)
        of_curves = self._scales.standardize(self._fitted.measure(profiles), noise)
        sizes = profiles.fact("size", MANY_READINGS)
        added = np.column_stack([t.noise(sizes) ** 2 for t in self._readings.traits if t.noise])
        noise = Noise(np.zeros_like(added), added, added)
        of_readings = self._common.standardize(self._readings.measure(profiles), noise)
        return np.hstack([of_curves, of_readings])

    def departures(self, profiles: Profiles) -> Array:
        """Each density's largest excess."""
        largest: Array = excesses(self.traits, self.z_scores(profiles)).max(axis=1)
        return largest

    def _refit(self, profiles: Profiles, reference: Mask) -> tuple[Array, Noise | None, Array]:
        """Learn the usual curves from the reference rows with enough readings, and measure all."""
        sizes = profiles.sizes
        full = reference & (sizes >= np.median(sizes[reference]) / 2)
        self._fitted = FittedTraits(
            TRAITS, profiles.take(np.flatnonzero(full if full.sum() > 1 else reference))
        )
        noise = self._sampling.of(sizes, self._fitted)
        return self._fitted.measure(profiles), noise, self._fitted.resolutions
