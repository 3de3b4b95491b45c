"""Finding the bulk of a collection, and measuring departures from it in standard deviations."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, stdtrit

from .._numerics import Array, Mask, column_medians, median_and_mad
from ._traits import Profiles, Templates
from ._wording import excesses

#: The share of the collection that the bulk starts from, and never falls below. With a smaller
#: one, the later part of a long drift is often taken for outliers.
_CORE = 2 / 3
#: In standard deviations: densities within this reach in every trait join the bulk.
_REACH = 2.8
# The standard deviation of a standard normal variable that is cut off at the reach.
_CUT_SD = 0.9775
_MOST_ROUNDS = 30


class Scales(NamedTuple):
    """The centre of each trait, and its standard deviation on either side."""

    center: Array
    below: Array
    above: Array

    @classmethod
    def of(cls, traits: Array, resolutions: Array) -> Self:
        """The longer side of a skewed trait gets its own, wider deviation."""
        center = column_medians(traits)
        gaps = traits - center
        halves = [2 * np.square(side(gaps, 0)).mean(axis=0) for side in (np.minimum, np.maximum)]
        variance = np.mean(halves, axis=0) + np.finfo(float).tiny
        # A skewed trait's tail reaches further than a half-normal one, for which the power is 1/2.
        stretch = np.maximum(halves / variance, 1) ** (2 / 3)
        # Student's t allows for the error of a deviation that comes from few densities.
        widening = stdtrit(len(traits) - 1, ndtr(_REACH)) / _REACH / _CUT_SD
        sides = widening * stretch * np.sqrt(variance)
        return cls(center, *np.maximum(sides, resolutions))

    def standardize(self, traits: Array) -> Array:
        """Signed z-scores."""
        gaps = traits - self.center
        return gaps / np.where(gaps > 0, self.above, self.below)


class Bulk:
    """The ordinary part of a collection, grown outwards from its most central densities.

    Outliers are never let in, so they cannot widen the scales and mask one another.
    """

    def __init__(self, profiles: Profiles) -> None:
        templates = Templates(profiles, np.arange(len(profiles)))
        traits = templates.traits(profiles)
        center, spread = median_and_mad(traits)
        spread = np.maximum(spread, templates.resolutions)
        core = _within(Scales(center, spread, spread).standardize(traits), 0)
        self._grow(traits, templates.resolutions, core)
        # The first templates saw the outliers too.
        self._templates = Templates(profiles, np.flatnonzero(self.members))
        self._grow(self._templates.traits(profiles), self._templates.resolutions, self.members)

    def z_scores(self, profiles: Profiles) -> Array:
        """A row per density and a column per trait."""
        return self._scales.standardize(self._templates.traits(profiles))

    def departures(self, profiles: Profiles) -> Array:
        """Each density's largest excess."""
        largest: Array = excesses(self.z_scores(profiles)).max(axis=1)
        return largest

    def _grow(self, traits: Array, resolutions: Array, members: Mask) -> None:
        for _ in range(_MOST_ROUNDS):
            self.members, self._scales = members, Scales.of(traits[members], resolutions)
            members = _within(self._scales.standardize(traits), _REACH)
            if np.array_equal(members, self.members):
                break


def _within(z_scores: Array, reach: float) -> Mask:
    largest = excesses(z_scores).max(axis=1)
    rank = int(_CORE * len(largest))
    # The margin keeps rounding error from splitting densities that tie, such as mirror images.
    members: Mask = largest <= max(reach, np.partition(largest, rank)[rank]) + 1e-6
    return members
