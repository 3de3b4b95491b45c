"""Finding the bulk of a collection, and measuring departures from it in standard deviations."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from .._core import (
    COMMON_SHARE,
    FEWEST_READINGS,
    MANY_READINGS,
    TRAITS,
    Gauge,
    Noise,
    Profiles,
    SamplingNoise,
    Trait,
    excesses,
)
from .._numerics import Array, Mask, column_medians, median_and_mad

#: The share of the collection that the bulk starts from, and never falls below. With a smaller
#: one, the later part of a long drift is often taken for outliers.
_CORE = 2 / 3
#: In standard deviations: densities within this reach in every trait join the bulk.
_REACH = 2.8
# The standard deviation of a standard normal variable that is cut off at the reach.
_CUT_SD = 0.9775
#: A skewed trait's tail reaches further than a half-normal one, for which this power is 1/2.
_STRETCH = 2 / 3
#: For a strict trait the stretch sets in between these ratios of one side's variance to that of
#: both. Levels that vary by a seventh give about 1.2, and days of flight delays 1.8.
_MARKED = (1.35, 1.6)
_STRICT = np.array([trait.strict for trait in TRAITS])
#: In resolutions: closer than this, two values differ by rounding error alone.
_TIE = 0.01
# Both iterations settle well within these.
_MOST_ROUNDS, _WEIGHTING_ROUNDS = 30, 4


class Scales(NamedTuple):
    """The centre of each trait, and its standard deviation on either side."""

    center: Array
    below: Array
    above: Array

    @classmethod
    def of(cls, traits: Array, resolutions: Array, noise: Noise | None) -> Self:
        """The scales of full densities. Noisy ones count for less, and with their noise removed."""
        if noise is None:
            return cls._weighted(traits, np.ones_like(traits), column_medians(traits), resolutions)
        traits, weights = traits - noise.bias, 1.0 * np.isfinite(noise.above)
        if not weights.any():
            return cls(np.zeros_like(resolutions), resolutions, resolutions)
        for _ in range(_WEIGHTING_ROUNDS):
            center = np.quantile(traits, 0.5, axis=0, weights=weights, method="inverted_cdf")
            scales = cls._weighted(traits, weights, center, resolutions)
            above = traits > center
            own = np.where(above, scales.above, scales.below) ** 2
            weights = own / (own + np.where(above, noise.above, noise.below))
        return scales

    @classmethod
    def _weighted(cls, traits: Array, weights: Array, center: Array, resolutions: Array) -> Self:
        """A weight is the share of a row's variance that full densities have too."""
        gaps, total = (traits - center) * weights, weights.sum(axis=0)
        halves = [
            2 * np.square(side(gaps, 0)).sum(axis=0) / total for side in (np.minimum, np.maximum)
        ]
        variance = np.mean(halves, axis=0) + np.finfo(float).tiny
        skew = np.maximum(halves / variance, 1)
        stretch = skew ** (_STRETCH * np.where(_STRICT, np.interp(skew, _MARKED, (0, 1)), 1))
        # Student's t allows for the error of a deviation that comes from few densities.
        count = total**2 / np.square(weights).sum(axis=0)
        widening = stdtrit(np.maximum(count - 1, 1), ndtr(_REACH)) / _REACH / _CUT_SD
        return cls(center, *np.maximum(widening * stretch * np.sqrt(variance), resolutions))

    @classmethod
    def of_common(cls, traits: Array, resolutions: Array) -> Self:
        """Scales by which whatever a common share of the densities does is ordinary."""
        low, center, high = np.quantile(traits, [COMMON_SHARE, 0.5, 1 - COMMON_SHARE], axis=0)
        sides = np.array([center - low, high - center])
        # Where most densities tie, as at a share of 0, the level can lie at the very onset of what
        # is common. The typical one of those that differ then says more.
        for side, sign in zip(sides, (-1, 1), strict=True):
            for k, gaps in enumerate(sign * (traits - center).T):
                if np.mean(apart := gaps > _TIE * resolutions[k]) > COMMON_SHARE:
                    side[k] = max(side[k], np.median(gaps[apart]))
        return cls(center, *np.maximum(sides / -ndtri(COMMON_SHARE), resolutions))

    def standardize(self, traits: Array, noise: Noise | None) -> Array:
        """Signed z-scores."""
        if noise is None:
            gaps = traits - self.center
            return gaps / np.where(gaps > 0, self.above, self.below)
        gaps = traits - noise.bias - self.center
        variances = np.where(gaps > 0, self.above**2 + noise.above, self.below**2 + noise.below)
        return gaps / np.sqrt(variances)


class Bulk:
    """The ordinary part of a collection, grown outwards from its most central densities.

    Outliers are never let in, so they cannot widen the scales and mask one another.

    Attributes:
        members: Which densities belong. Those with no curve to judge do not.
        traits: The traits of the curves, then those of the readings.
    """

    def __init__(
        self, profiles: Profiles, of_readings: tuple[Trait, ...], sampling: SamplingNoise
    ) -> None:
        self.traits, self._sampling = TRAITS + of_readings, sampling
        self._judged = profiles.sizes > FEWEST_READINGS
        self._judged |= np.count_nonzero(self._judged) < 2
        traits, noise = self._regauge(profiles, self._judged)
        unbiased = traits if noise is None else traits - noise.bias
        center, spread = median_and_mad(unbiased[self._judged])
        spread = np.maximum(spread, self._gauge.resolutions)
        self.members = self._within(Scales(center, spread, spread).standardize(traits, noise), 0)
        self._grow(traits, noise)
        # The first gauge learned from the outliers too.
        self._grow(*self._regauge(profiles, self.members))
        self._readings = Gauge(of_readings, profiles.take(np.flatnonzero(self.members)))
        self._common = Scales.of_common(
            self._readings.measure(profiles), self._readings.resolutions
        )

    def z_scores(self, profiles: Profiles) -> Array:
        """A row per density and a column per trait."""
        noise = self._sampling.of(profiles.sizes, self._gauge)
        of_curves = self._scales.standardize(self._gauge.measure(profiles), noise)
        sizes = profiles.fact("size", MANY_READINGS)
        added = np.column_stack([t.noise(sizes) ** 2 for t in self._readings.traits if t.noise])
        noise = Noise(np.zeros_like(added), added, added)
        of_readings = self._common.standardize(self._readings.measure(profiles), noise)
        return np.hstack([of_curves, of_readings])

    def departures(self, profiles: Profiles) -> Array:
        """Each density's largest excess."""
        largest: Array = excesses(self.traits, self.z_scores(profiles)).max(axis=1)
        return largest

    def _regauge(self, profiles: Profiles, reference: Mask) -> tuple[Array, Noise | None]:
        """Learn the usual curves from the fuller half of the reference, and measure all."""
        sizes = profiles.sizes
        full = reference & (sizes >= np.median(sizes[reference]) / 2)
        self._gauge = Gauge(
            TRAITS, profiles.take(np.flatnonzero(full if full.sum() > 1 else reference))
        )
        return self._gauge.measure(profiles), self._sampling.of(sizes, self._gauge)

    def _grow(self, traits: Array, noise: Noise | None) -> None:
        members = self.members
        for _ in range(_MOST_ROUNDS):
            rows, self.members = np.flatnonzero(members), members
            own = None if noise is None else noise.take(rows)
            self._scales = Scales.of(traits[rows], self._gauge.resolutions, own)
            members = self._within(self._scales.standardize(traits, noise), _REACH)
            if np.array_equal(members, self.members):
                break

    def _within(self, z_scores: Array, reach: float) -> Mask:
        largest = excesses(TRAITS, z_scores).max(axis=1)
        rank = int(_CORE * np.count_nonzero(self._judged))
        # The margin keeps rounding error from splitting densities that tie, such as mirror images.
        limit = max(reach, np.partition(largest[self._judged], rank)[rank]) + 1e-6
        members: Mask = self._judged & (largest <= limit)
        return members
