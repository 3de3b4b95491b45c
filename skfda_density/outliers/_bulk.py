"""The bulk of a collection, departures from it in standard deviations, and their p-values."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtrit

from .._core import COMMON_SHARE, MANY_READINGS, Rows, tracked
from .._numerics import Array, Indices, Mask, column_medians, median_and_mad
from ._sampling_noise import FEWEST_READINGS, Noise, SamplingNoise
from ._traits import TRAITS, FittedTraits, Profiles, Trait, excesses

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
#: The skew of the initial subset understates that of all rows. So no trait is strict if, over all
#: rows, a common share lies this many times as far out on one side as on the other. Levels that
#: vary by a seventh seldom reach 1.7, and one airport's days of delays have 2 to 2.7.
_LOPSIDED = 1.8
#: Offsets, drifts and gains all move a strict trait, so it gets more of the false alarms than any
#: other: its deviation counts as so many times smaller. The paper fences medians closer too.
_STRICTNESS = 1.1
#: In resolutions: closer than this, two values differ by rounding error alone.
_TIE = 0.01
#: Between equally heavy halves, rounding error would choose the median.
_HALF = (0.5 - 1e-9, 0.5 + 1e-9)
# Both iterations settle well within these.
_MOST_ROUNDS, _WEIGHTING_ROUNDS = 30, 4
# Each bulk then sees four fifths of the densities, and is close to the one fitted on all.
_FOLDS = 5
#: A weekday or an hour has a regime of its own if this share of its windows show it. Fewer than
#: so many odd windows may fall on one by chance.
_REGULAR_SHARE, _FEWEST_REGULAR = 0.8, 5
# More densities than this would hardly change a fold's bulk, only slow the fit.
_MOST_FITTED = 1000


class Scales(NamedTuple):
    """The centre of each trait, and its standard deviation on either side."""

    center: Array
    below: Array
    above: Array

    @classmethod
    def of(cls, traits: Array, resolutions: Array, noise: Noise | None, strict: Mask) -> Self:
        """The scales at the reference sample size. Noisier rows are debiased and weighted down."""
        if noise is None:
            center = column_medians(traits)
            return cls._weighted(traits, np.ones_like(traits), center, resolutions, strict)
        traits, weights = traits - noise.bias, 1.0 * np.isfinite(noise.above)
        if not weights.any():
            return cls(np.zeros_like(resolutions), resolutions, resolutions)
        for _ in range(_WEIGHTING_ROUNDS):
            halves = np.quantile(traits, _HALF, axis=0, weights=weights, method="inverted_cdf")
            center = halves.mean(axis=0)
            scales = cls._weighted(traits, weights, center, resolutions, strict)
            above = traits > center
            own = np.where(above, scales.above, scales.below) ** 2
            weights = own / (own + np.where(above, noise.above, noise.below))
        return scales

    @classmethod
    def _weighted(
        cls, traits: Array, weights: Array, center: Array, resolutions: Array, strict: Mask
    ) -> Self:
        """A weight is the share of a row's variance that full densities have too."""
        gaps, total = (traits - center) * weights, weights.sum(axis=0)
        halves = [
            2 * np.square(side(gaps, 0)).sum(axis=0) / total for side in (np.minimum, np.maximum)
        ]
        variance = np.mean(halves, axis=0) + np.finfo(float).tiny
        skew = np.maximum(halves / variance, 1)
        stretch = skew ** (_STRETCH * np.where(strict, np.interp(skew, _MARKED, (0, 1)), 1))
        # Student's t allows for the error of a deviation that comes from few densities.
        count = total**2 / np.square(weights).sum(axis=0)
        widening = stdtrit(np.maximum(count - 1, 1), ndtr(_REACH)) / _REACH / _CUT_SD
        return cls(center, *np.maximum(widening * stretch * np.sqrt(variance), resolutions))

    @classmethod
    def of_common(cls, traits: Array, resolutions: Array) -> Self:
        """Scales from the quantiles at ``COMMON_SHARE``, so that common values are no outliers."""
        low, center, high = np.quantile(traits, [COMMON_SHARE, 0.5, 1 - COMMON_SHARE], axis=0)
        sides = np.array([center - low, high - center])
        # Where most values tie, as at a share of 0, that quantile can be near 0. The median of
        # the values that differ is then used.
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


class ForwardSearch:
    """A forward search: the bulk starts from the most central rows, and adds those near it.

    Outliers are never let in, so they cannot widen the scales and mask one another.

    Attributes:
        eligible: The rows with readings enough to be members.
    """

    def __init__(self, sizes: Array, two_sided: ArrayLike, strict: ArrayLike = False) -> None:
        """Each trait is a fault on both sides or only if it is high, and may be strict."""
        self._two_sided, self._strict, self.eligible = two_sided, strict, sizes > FEWEST_READINGS
        self.eligible |= np.count_nonzero(self.eligible) < 2

    def core(self, values: Array, noise: Noise | None, resolutions: Array) -> Mask:
        """The rows to start from."""
        center, spread = median_and_mad(
            (values if noise is None else values - noise.bias)[self.eligible]
        )
        spread = np.maximum(spread, resolutions)
        return self._within(Scales(center, spread, spread).standardize(values, noise), 0)

    def grow(
        self, members: Mask, values: Array, noise: Noise | None, resolutions: Array
    ) -> tuple[Mask, Scales]:
        """The members once no more join, and their scales."""
        marks = np.quantile(values[self.eligible], [COMMON_SHARE, 0.5, 1 - COMMON_SHARE], axis=0)
        short, long = np.sort(np.diff(marks, axis=0), axis=0)
        strict = np.logical_and(self._strict, long <= _LOPSIDED * short)
        joined = members
        for _ in range(_MOST_ROUNDS):
            rows, members = np.flatnonzero(joined), joined
            own = None if noise is None else noise.take(rows)
            scales = Scales.of(values[rows], resolutions, own, strict)
            joined = self._within(scales.standardize(values, noise), _REACH)
            if np.array_equal(joined, members):
                break
        sides = np.array(scales[1:]) / np.where(strict, _STRICTNESS, 1)
        return members, Scales(scales.center, *np.maximum(sides, resolutions))

    def _within(self, z_scores: Array, reach: float) -> Mask:
        largest = np.where(self._two_sided, np.abs(z_scores), z_scores).max(axis=1)
        rank = int(_CORE * np.count_nonzero(self.eligible))
        # The margin keeps rounding error from splitting densities that tie, such as mirror images.
        limit = max(reach, np.partition(largest[self.eligible], rank)[rank]) + 1e-6
        members: Mask = self.eligible & (largest <= limit)
        return members


def by_the_calendar(marked: Mask, rows: Rows, fewest: int) -> Mask:
    """The rows of each weekday, hour, or hour of the week on which nearly all are marked."""
    regular = np.zeros(len(rows), dtype=bool)
    weekdays, hours = (rows.fact(name, 0).astype(int) for name in ("weekday", "hour"))
    for phases in weekdays, hours, 24 * weekdays + hours:
        needed = np.maximum(_REGULAR_SHARE * np.bincount(phases), fewest)
        regular |= (np.bincount(phases, marked) >= needed)[phases]
    return regular


class Bulk:
    """The ordinary part of a collection, and what its traits have learned from it.

    A regime that keeps to weekdays or hours, as a closed market does, is ordinary too.

    Attributes:
        members: Which densities belong. Those with no curve to judge do not.
        traits: The traits of the curves, then those of the readings.
    """

    def __init__(
        self, profiles: Profiles, of_readings: tuple[Trait, ...], sampling: SamplingNoise
    ) -> None:
        self.traits, self._sampling = TRAITS + of_readings, sampling
        search = ForwardSearch(
            profiles.sizes, [t.words[0] is not None for t in TRAITS], [t.strict for t in TRAITS]
        )
        measured = self._refit(profiles, search.eligible)
        members, _ = search.grow(search.core(*measured), *measured)
        members |= search.eligible & by_the_calendar(~members, profiles, _FEWEST_REGULAR)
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


class ConformalFolds:
    """The departure of each reference density from a bulk that was fitted without it."""

    def __init__(
        self, profiles: Profiles, fit: Callable[[Profiles], Bulk], *, progress: bool
    ) -> None:
        """The profiles come in random order."""
        self._folds: list[tuple[Bulk, Indices, Array]] = []
        for fold in tracked(range(_FOLDS), "Calibration", show=progress):
            held = np.arange(len(profiles)) % _FOLDS == fold
            bulk = fit(profiles.take(np.flatnonzero(~held)[:_MOST_FITTED]))
            rows = np.flatnonzero(held)
            self._folds.append((bulk, rows, bulk.departures(profiles.take(rows))))

    def p_values(self, profiles: Profiles, counted: Mask) -> Array:
        """The share of the counted reference densities, and the new one, that depart as far."""
        further = np.ones(len(profiles))
        for bulk, rows, departures in self._folds:
            known = np.sort(departures[counted[rows]])
            # A tie up to rounding counts against the alarm.
            further += len(known) - np.searchsorted(known, bulk.departures(profiles) - 1e-9)
        return further / (1 + np.count_nonzero(counted))
