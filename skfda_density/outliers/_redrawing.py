"""Later densities are drawn as the fitted ones were, so that only their readings can differ."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._core import MANY_READINGS, Axis, Collection, require_same_scale
from .._numerics import Array, Mask, bin_linearly
from ..densities import Counted, Kernel, in_cells

#: The room that a loose end of the domain gets, as a share of the grid's cells.
_ROOM = 0.2
#: A curve that stands at this share of its peak at such an end was visibly reflected there.
_TOUCHING = 0.01
#: A summary lumps the readings between percentiles. Of more, the lumps show in the curve's tails.
_MOST_READINGS = 10_000


@dataclass(frozen=True, eq=False)
class Redrawing:
    """Estimates densities again from their readings, with the kernel of the fitted ones.

    Each call of ``estimate_densities`` chooses its own grid, bandwidth and point masses, and a
    detector would find those differences.

    Attributes:
        given: The axis of the fitted densities.
        kernel: Their kernel, on that axis or on a wider one.
        most_readings: A density from more keeps its own curve.
    """

    given: Axis
    kernel: Kernel
    most_readings: float

    @classmethod
    def of(cls, densities: Collection, *, coarse: bool) -> Self | None:
        """The redrawing for densities that one kernel made of readings; None for any others.

        A ``coarse`` detector heeds neither the far tails nor the domain. A default domain ends at
        the most extreme reading so far, which later ones may pass. For such a detector that end is
        moved outwards, unless it is a hard bound or ends a long tail.
        """
        axis, bandwidths = densities.axis, densities.fact("bandwidth")
        if not (np.isfinite(densities.sizes).all() and (bandwidths == bandwidths[0]).all()):
            return None
        ends, wider = axis.points[[0, -1]], axis
        if coarse and not axis.is_circle:
            extremes = densities.fact("least").min(), densities.fact("greatest").max()
            loose = (np.abs(extremes - ends) < 1e-9 * axis.width) & ~densities.hard_ends
            loose &= ~axis.on_spikes()[[0, -1]] & (np.diff(axis.points)[[0, -1]] < 2 * axis.step)
            room = _ROOM * axis.step * (len(axis.points) - 1)
            wider = axis.widened(*ends + room * loose * [-1, 1])
        rounded = bool(np.median(densities.fact("rounding", 0)))
        kernel = Kernel(wider, bandwidths[0], keeps_spikes=not rounded)
        return cls(axis, kernel, MANY_READINGS if coarse else _MOST_READINGS)

    def apply(self, densities: Collection) -> Collection:
        """The densities on the kernel's axis. Those whose readings are unknown keep their curve."""
        require_same_scale(self.given, densities.axis)
        anew, axis = self._differ(densities), self.kernel.axis
        if not anew.any() and axis is self.given:
            return densities.on(axis)
        curves, facts = np.empty((len(densities), len(axis.points))), dict(densities.facts)
        if not anew.all():
            self._continue(densities.on(self.given).raw, curves)
        if anew.any():
            counted = self._counted(densities.take(anew))
            curves[anew], found = self.kernel.curves(counted), self.kernel.facts(counted)
            for name in "bandwidth", "below", "above", "rounding":
                facts[name] = densities.fact(name)
                facts[name][anew] = found[name]
        return replace(densities, axis=axis, raw=curves, mass=curves @ axis.weights, facts=facts)

    def _differ(self, densities: Collection) -> Mask:
        """Which densities have readings of which the kernel would make another curve."""
        own, bandwidths = densities.axis, densities.fact("bandwidth")
        differ = bandwidths != self.kernel.bandwidth
        differ |= not (own.matches(self.given) and own.meaning == self.given.meaning)
        for side, end in ("below", 0), ("above", -1):
            if self.kernel.axis.points[end] != self.given.points[end]:
                touches = densities.raw[:, end] > _TOUCHING * densities.raw.max(axis=1)
                differ |= touches | (densities.fact(side, 0) > 0)
        possible = np.isfinite(bandwidths) & (densities.sizes <= self.most_readings)
        return np.asarray(differ & possible)

    def _counted(self, densities: Collection) -> Counted:
        """The readings in the densities' summary, counted on the kernel's axis."""
        axis, summary, groups = self.kernel.axis, densities.summary, np.arange(len(densities))
        assert summary is not None
        values, shares, rows = summary.stand_ins()
        runs = in_cells(values, axis), np.searchsorted(rows, np.arange(len(groups) + 1)), groups
        size, weights = len(axis.points), shares * summary.sizes[rows]
        counts = bin_linearly(*runs, len(groups), 0.0, size - 1.0, size, weights)
        return Counted(axis, groups, counts, np.zeros((len(groups), 2)), summary)

    def _continue(self, given: Array, wider: Array) -> None:
        """Copy curves from the given axis. Beyond its ends they fade as the kernel does."""
        points, (low, high) = self.kernel.axis.points, self.given.points[[0, -1]]
        start, stop = np.searchsorted(points, low), np.searchsorted(points, high) + 1
        gaps = (points - points.clip(low, high)) / self.kernel.bandwidth
        fading = np.exp(-np.minimum(gaps**2, 100) / 2)
        wider[:, :start] = given[:, :1] * fading[:start]
        wider[:, start:stop] = given
        wider[:, stop:] = given[:, -1:] * fading[stop:]
