"""The traits that are modelled in time, and how densities and their context are measured by them.

They are few and nearly independent, and draw on all percentiles, so that they can be predicted
closely. Skew and tail weight are Hosking's (1990) ratios of L-moments.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import ndtri

from ..._core import (
    FEWEST_DENSITIES,
    LEVELS,
    MANY_READINGS,
    Collection,
    Column,
    Unrolling,
    spoken,
    warn,
)
from ..._numerics import Array, Indices, shuffled_by_content, split_quantiles
from ...outliers import (
    LOG_RESOLUTION,
    FittedTraits,
    Profiles,
    SamplingNoise,
    Trait,
    position_resolution,
    reading_traits,
    without_point_masses,
)

_LEGENDRE = legvander(2 * LEVELS - 1, 3)[:, 1:]
_LEGENDRE -= _LEGENDRE.mean(axis=0)
#: The standard deviation of the percentiles of a standard normal variable.
_SD_OF_PERCENTILES = float(ndtri(LEVELS).std())
#: Under the kernel, a spread below this share of the bandwidth cannot be told from none.
_LEAST_SPREAD = 0.2
#: The same for the steps between readings, which keeps the roughness of a stuck sensor finite.
_LEAST_STEP = 0.02
#: A ratio of L-moments that differs by less than this differs by the choice of grid.
_RATIO_RESOLUTION = 0.005
_SKEW = ("more skewed to the left", "more skewed to the right")
_TAILS = ("lighter tails or a flatter top", "heavier tails or a sharper peak")


def _level(profiles: Profiles) -> Array:
    return split_quantiles(profiles.percentiles)[:, LEVEL]


def _spread(profiles: Profiles) -> Array:
    """The logarithm of the standard deviation, less what the kernel has added."""
    kernel = profiles.fact("bandwidth", 0) / profiles.unit
    smoothed = np.exp(split_quantiles(profiles.percentiles)[:, SPREAD]) / _SD_OF_PERCENTILES
    variances = smoothed**2 - kernel**2
    logs: Array = np.log(np.maximum(variances, 0) + (_LEAST_SPREAD * kernel) ** 2 + 1e-30) / 2
    return logs


def _ratio(order: int, profiles: Profiles) -> Array:
    moments = profiles.percentiles @ _LEGENDRE
    ratios: Array = moments[:, order - 2] / moments[:, 0]
    return ratios


def _roughness(profiles: Profiles) -> Array:
    return np.log(
        (profiles.fact("roughness") + _LEAST_STEP * profiles.fact("bandwidth")) / profiles.unit
    )


def _roughness_noise(sizes: Array) -> Array:
    return 1 / np.sqrt(sizes)


#: The traits that are compared with a neighbour's. The first two are location and spread.
CURVE_TRAITS = (
    Trait("level", _level, position_resolution, ("lower", "higher")),
    Trait("spread", _spread, LOG_RESOLUTION, ("narrower", "wider")),
    Trait("skew", partial(_ratio, 3), _RATIO_RESOLUTION, _SKEW),
    Trait("tails", partial(_ratio, 4), _RATIO_RESOLUTION, _TAILS),
    Trait("roughness", _roughness, LOG_RESOLUTION, ("smoother", "noisier"), noise=_roughness_noise),
)
LEVEL, SPREAD, SKEW, TAILS, ROUGHNESS = range(len(CURVE_TRAITS))


class Measured(NamedTuple):
    """A row per density, on the fitted axis rescaled to [0, 1].

    Attributes:
        values: The traits; NaN where one is unknown.
        noise: The variance that few readings add to each.
    """

    values: Array
    noise: Array

    def take(self, rows: Indices) -> "Measured":
        """Select rows, with NaN for -1."""
        return Measured(*(np.r_[part, np.full((1, part.shape[1]), np.nan)][rows] for part in self))


class Meter:
    """Measures one sensor's densities in one set of units, wherever their own grid lies.

    Attributes:
        axis: The axis of the results. For directions it is a line around the circle.
        traits: The traits.
        clipped: Which of them are shares of readings beyond the domain.
        floors: Their least standard deviations.
        turn: For directions, the length of a turn on that axis.
    """

    def __init__(self, densities: Collection, traits: tuple[Trait, ...] = ()) -> None:
        self._given = densities.axis
        self.traits = traits or CURVE_TRAITS + reading_traits(densities.axis)
        self.clipped = np.array([trait.name.endswith("_domain") for trait in self.traits])
        self._bandwidth = float(np.median(densities.fact("bandwidth", 0)))
        rest = without_point_masses(densities)
        self._unrolling = Unrolling.of(rest) if densities.axis.is_circle else None
        rest = self._unrolling.apply(rest) if self._unrolling else rest
        self.axis, profiles = rest.axis, Profiles.of(rest)
        self.turn = densities.axis.width / rest.axis.width if self._unrolling else None
        self._fitted = FittedTraits(self.traits, profiles)
        self._sampling = SamplingNoise(rest, shuffled_by_content(profiles.percentiles))
        self.floors = self._fitted.resolutions

    def measure(self, densities: Collection) -> tuple[Measured, Array]:
        """The traits of any densities of this sensor, and their percentiles less point masses."""
        profiles = self._profiles(densities)
        values, sizes = self._fitted.measure(profiles), profiles.fact("size", MANY_READINGS)
        of_curve = np.array([trait.noise is None for trait in self.traits])
        noise = np.column_stack(
            [t.noise(sizes) ** 2 if t.noise else 0 * sizes for t in self.traits]
        )
        if (sampling := self._sampling.of(profiles.sizes, self._fitted)) is not None:
            values[:, of_curve] -= sampling.bias[:, of_curve]
            noise[:, of_curve] = np.maximum(sampling.below, sampling.above)[:, of_curve]
            # In part of a window, the log roughness varies with the log spread.
            noise[:, ROUGHNESS] += noise[:, SPREAD]
        if not self.turn and (known := np.isfinite(densities.sizes)).any():
            # At a bound the kernel adds less than its variance, so the readings' own is better.
            own = densities.quantiles(LEVELS).clip(0, 1).std(axis=1) / _SD_OF_PERCENTILES
            least = _LEAST_SPREAD * profiles.fact("bandwidth")
            logs = np.log(np.hypot(own * densities.axis.width, least) / self.axis.width + 1e-15)
            values[known, SPREAD] = logs[known]
        values[np.isinf(noise)] = np.nan
        return Measured(values, np.where(np.isinf(noise), 0, noise)), profiles.percentiles

    def _profiles(self, densities: Collection) -> Profiles:
        if self._unrolling or self._given.meaning.point_masses:
            densities = densities.on(self._given)
        rest = without_point_masses(
            replace(densities, axis=replace(densities.axis, meaning=self._given.meaning))
        )
        rest = self._unrolling.apply(rest) if self._unrolling else rest
        profiles = Profiles.of(rest)
        return replace(
            profiles,
            percentiles=self.axis.to_unit(rest.axis.from_unit(profiles.percentiles)),
            facts={**profiles.facts, "bandwidth": profiles.fact("bandwidth", self._bandwidth)},
            unit=self.axis.width,
        )


class ContextPart(NamedTuple):
    """A neighbour, or all the numbers and categories of a context together.

    Attributes:
        name: What a reason calls it.
        columns: Its positions in the context.
        meter: What measures a neighbour's densities.
    """

    name: str
    columns: list[int]
    meter: Meter | None

    def measure(self, context: tuple[Column, ...]) -> Measured:
        """Its values, with NaN in the rows that lack them."""
        if self.meter is None:
            values = np.hstack([_numbers(context[k]) for k in self.columns])
            return Measured(values, 0 * values)
        column, measured = context[self.columns[0]], Measured(*np.empty((2, 0, len(CURVE_TRAITS))))
        if column.densities is not None and column.present.any():
            measured = self.meter.measure(column.densities)[0]
        return measured.take(np.where(column.present, column.values, -1).astype(int))


def sources_in(context: tuple[Column, ...]) -> list[ContextPart]:
    """A source per neighbour, and one for the rest."""
    sources = []
    for k, column in enumerate(context):
        if column.densities is not None and len(column.densities) < FEWEST_DENSITIES:
            warn(f"The context {column.name!r} has too few densities, and is ignored.")
        elif column.densities is not None:
            meter = Meter(column.densities, CURVE_TRAITS)
            sources.append(ContextPart(_name([column.name], "the neighbour"), [k], meter))
    if rest := [k for k, column in enumerate(context) if column.kind in ("numbers", "categories")]:
        sources.append(
            ContextPart(_name([context[k].name for k in rest], "the context"), rest, None)
        )
    return sources


def _numbers(column: Column) -> Array:
    if column.kind == "numbers":
        return column.values[:, None]
    return np.where(column.present[:, None], column.indicators(), np.nan)


def _name(names: list[Any], unnamed: str) -> str:
    """A predictor that came without a table has no name of its own."""
    if names == ["X"]:
        return unnamed
    return spoken([name if isinstance(name, str) else f"column {name}" for name in names])
