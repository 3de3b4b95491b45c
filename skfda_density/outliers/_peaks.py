"""Point masses are cut out, and separate peaks that trade their shares are set to the usual ones.

Otherwise a percentile jumps from one peak to the other whenever a share crosses its level, and
every trait with it. The shares themselves are judged apart.
"""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.signal import find_peaks
from scipy.special import ndtr

from .._core import COMMON_SHARE, Collection
from .._numerics import Array, Indices, column_medians

#: Less mass than this beside the point masses is rounding error.
_NO_MASS = 1e-7
#: Two peaks are separate if the median density falls to this share of the lower one between them.
_VALLEY = 0.1
#: Most densities must have this share in each peak. So must their median, or the peaks wander.
_LEAST_SHARE = 0.05
#: Peaks trade if a common share of the densities lie on either side of a range this wide.
_LEAST_TRADE = 0.1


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


@dataclass(frozen=True, eq=False)
class TradingPeaks:
    """The peaks of a collection, a row for each.

    Attributes:
        tops: Where each is highest, on [0, 1].
        regions: How far each point of the grid belongs to it. They fade into each other.
        usual: Its part of the median density.
    """

    tops: Array
    regions: Array
    usual: Array

    @classmethod
    def of(cls, densities: Collection) -> Self | None:
        """The peaks, or None unless there are several that trade their shares."""
        axis, values = densities.axis, densities.values()
        typical = column_medians(values)
        # A circle is turned to start at its lowest point, so that no peak is cut.
        start = axis.unit[typical.argmin()] if axis.is_circle else 0.0
        places = (axis.unit - start) % 1 if axis.is_circle else axis.unit
        order = np.argsort(places, kind="stable")
        line, heights = places[order], typical[order]
        tops, found = find_peaks(np.pad(heights, 1), prominence=0, height=0)
        tops = tops[found["prominences"] > (1 - _VALLEY) * found["peak_heights"]] - 1
        while len(tops) > 1:
            regions = _regions(places, line, heights, tops, circle=axis.is_circle)
            shares = (values * axis.weights) @ regions.T
            low, high = np.quantile(shares, [COMMON_SHARE, 1 - COMMON_SHARE], axis=0)
            held = regions @ (typical * axis.weights)
            if min(np.median(shares.min(axis=1)), held.min()) < _LEAST_SHARE:
                tops = np.delete(tops, held.argmin())
            elif (high - low).max() > _LEAST_TRADE:
                usual = regions * typical / (typical @ axis.weights)
                return cls((line[tops] + start) % 1, regions, usual)
            else:
                break
        return None

    def balanced(self, densities: Collection) -> Collection:
        """Shrink each peak that has too much, and fill up the others with their usual shape.

        No peak is magnified, which would magnify its noise. The true shares become the facts
        ``peak 0``, ``peak 1`` and so on.
        """
        values, weights = densities.values(), densities.axis.weights
        shares, wanted = (values * weights) @ self.regions.T, self.usual @ weights
        kept = np.minimum(shares, wanted)
        values *= kept / np.maximum(shares, 1e-100) @ self.regions
        values += (1 - kept / wanted) @ self.usual
        facts = {**densities.facts, **{f"peak {k}": share for k, share in enumerate(shares.T)}}
        return replace(densities, raw=values, mass=values @ weights, facts=facts)


def _regions(places: Array, line: Array, heights: Array, tops: Indices, *, circle: bool) -> Array:
    """A row per peak. Neighbours meet in the middle of their valley's floor."""
    beyond = [np.ones_like(places)]
    for left, right in itertools.pairwise(tops):
        valley, own = heights[left : right + 1], line[left : right + 1]
        floor = own[valley <= valley.min() + 0.05 * valley[[0, -1]].min()]
        beyond.append(ndtr((places - floor[[0, -1]].mean()) / (0.05 * np.ptp(own))))
    regions = -np.diff([*beyond, np.zeros_like(places)], axis=0)
    if circle:  # The first and the last are neighbours too.
        across = ndtr(-np.minimum(places, 1 - places) / (0.05 * (1 - np.ptp(line[tops]))))
        regions[[0, -1]] += across * (regions[[-1, 0]] - regions[[0, -1]])
    return regions
