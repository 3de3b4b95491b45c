"""How the traits of a density change when it comes from fewer readings, found by simulation.

A formula for each trait would have to be derived anew for every trait that is added.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._core import Axis, Collection
from .._numerics import (
    IQR_OF_NORMAL,
    Array,
    Indices,
    cell_edges,
    cumulative,
    interpolate,
    silverman,
)
from ._traits import FittedTraits, Profiles

#: With fewer readings, a curve says nothing about a distribution.
FEWEST_READINGS = 2.5
#: The reference sample size is this quantile of all. Densities with as many are resampled.
FULL_LEVEL = 0.75
#: The 2.5% and 97.5% points of so many draws are good to a tenth of a standard deviation or two.
_N_EXAMPLES, _N_DRAWS, _TAIL = 64, 256, 0.025
#: Within 3% of the reference size, the added noise is negligible.
_NEAR_FULL = 0.97
#: Above this correlation of successive readings, one explains over half of the next.
_LEAST_PERSISTENCE = 0.7
#: Part of a window covers its share of a cycle, raised to a random power up to this: a whole
#: cycle if the readings swing fast, and less than its share where they are level.
_MOST_POWER = 1.5


class Noise(NamedTuple):
    """For each density and trait: the shift that few readings cause, and the added variances."""

    bias: Array
    below: Array
    above: Array

    def take(self, rows: Indices) -> "Noise":
        """Select rows."""
        return Noise(*(part[rows] for part in self))


class SamplingNoise:
    """A bootstrap: draws readings from the densities with most readings, and estimates again.

    If readings are strongly autocorrelated, a short window is a contiguous part of a whole one,
    so it is narrower and off centre. The draws then imitate that.
    """

    def __init__(self, densities: Collection, shuffled: Indices) -> None:
        sizes = densities.curve_sizes
        usable = sizes[sizes > FEWEST_READINGS]
        self._full = float(np.quantile(usable, FULL_LEVEL, method="lower")) if len(usable) else 0
        rows = shuffled[sizes[shuffled] >= self._full][:_N_EXAMPLES]
        self._examples = densities.take(rows)
        self._drawn: dict[float, Profiles] = {}

    def of(self, sizes: Array, fitted: FittedTraits) -> Noise | None:
        """The noise of densities from so many readings; None if none has fewer than usual."""
        short, empty = sizes < _NEAR_FULL * self._full, sizes <= FEWEST_READINGS
        if not (short | empty).any():
            return None
        noise = np.zeros((3, len(sizes), len(fitted.traits)))
        noise[1:, empty] = np.inf
        if len(rows := np.flatnonzero(short & ~empty)):
            # The examples are noisy themselves, so the draws need add only the difference.
            octaves = -np.log2(1 / sizes[rows] - 1 / self._full)
            nodes = np.unique(np.r_[np.floor(octaves), np.ceil(octaves)])
            exact = fitted.measure(self._profiles(np.inf))
            table = np.array([_spread(fitted.measure(self._profiles(2**k)) - exact) for k in nodes])
            between = (
                interpolate(table.reshape(len(nodes), -1).T, nodes, octaves)
                if len(nodes) > 1
                else table.reshape(-1, 1)
            )
            noise[:, rows] = between.reshape(3, len(fitted.traits), -1).swapaxes(1, 2)
        return Noise(*noise)

    def _profiles(self, count: float) -> Profiles:
        if count not in self._drawn:
            self._drawn[count] = Profiles.of(self._draw(count))
        return self._drawn[count]

    def _draw(self, count: float) -> Collection:
        examples, rng = self._examples, np.random.default_rng(0)
        axis, rows = examples.axis, np.arange(_N_DRAWS) % len(examples)
        grid = axis.unit if axis.is_graded else np.linspace(0, 1, len(axis.points))
        edges = cell_edges(grid)
        levels = interpolate(cumulative(examples.values(), axis.unit), axis.unit, edges)[rows]
        persistence = float(np.median(examples.fact("persistence", 0)))
        if count < np.inf and persistence > _LEAST_PERSISTENCE:
            levels = _stretches(levels, count / (count + self._full), rng)
        # Rounding error in an empty cell would use up random numbers, and change all later draws.
        shares = np.where(np.diff(levels) > 1e-10, np.diff(levels), 0)
        shares /= shares.sum(axis=1, keepdims=True)
        counts = shares if count == np.inf else rng.multinomial(int(count), shares).astype(float)
        curves = Axis(grid).smoothed(counts, self._bandwidth())
        facts = {"bandwidth": examples.fact("bandwidth")[rows]}
        return Collection.of(axis, interpolate(curves, grid, axis.unit), (), facts)

    def _bandwidth(self) -> float:
        """On [0, 1]. If it is not recorded, Silverman's rule is the best guess."""
        examples = self._examples
        rule = silverman(np.ptp(examples.outline[:, 1:4], axis=1) / IQR_OF_NORMAL, self._full)
        known = examples.fact("bandwidth") / examples.axis.width
        return float(np.median(np.where(np.isnan(known), rule, known)))


def _spread(changes: Array) -> Array:
    """The median change, and the variances that match its lower and its upper tail."""
    low, center, high = np.quantile(changes, [_TAIL, 0.5, 1 - _TAIL], axis=0)
    return np.array([center, *np.square((np.array([low, high]) - center) / ndtri(_TAIL))])


def _stretches(levels: Array, share: float, rng: np.random.Generator) -> Array:
    """The distribution functions of parts of windows, whose readings go up and come down once."""
    lengths = share ** rng.uniform(0, _MOST_POWER, (len(levels), 1))
    starts = rng.random((len(levels), 1))

    def time_below(until: Array) -> Array:
        cycles = np.rint(until)
        return cycles * levels + np.clip(until - cycles, -levels / 2, levels / 2)

    return (time_below(starts + lengths) - time_below(starts)) / lengths
