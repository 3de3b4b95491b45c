"""The kernel estimate: point masses, the bandwidth, and the curves that they make of counts."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.fft import dct

from .._core import COMMON_SHARE, Axis, Facts, PointMass, warn
from .._numerics import IQR_OF_NORMAL, Array, Mask, fold, quantiles, rounding_steps, silverman
from ._counting import Counted

# At this share of the rounding step, the ripple that rounding leaves is 0.2% of the density.
_SHARE_OF_STEP = 0.6
# A narrower kernel would show the grid in the density.
_LEAST_CELLS = 1.5
# A stuck group's kernel, as a share of the usual one and at least in cells. It sets the group well
# apart from all others. Any narrower, and its LQD would sway a regression.
_SPIKE_SHARE, _LEAST_SPIKE = 0.25, 0.5
# Linear binning alone gives a single value a deviation of up to half a cell.
_ONE_VALUE = 0.51
# The coarsest rounding counts once this share of the groups is no coarser, so that a few
# faulty groups do not set the bandwidth.
_ROUNDING_LEVEL = 0.95
# The kernel is at most so many times as wide as the one with the least integrated squared error.
_MOST_OVERSMOOTHING = 1.4
# Silverman's rule blurs peaks if that limit is under this share of it. Above, the densities are
# merely skewed, and detectors do better on the smoother curves.
_BLURRED = 0.6
# A group shows a point mass if it has this share of its readings there. Less than that does not
# reach the percentiles by which densities are compared.
_LEAST_SHARE = 0.03
# A point mass holds this many times the readings of the nearest value on either side. That sets
# it apart from the most frequent of rounded readings, and from a steep density at its bound.
_PROMINENCE = 4
# In a small collection, two groups that share a value may be one fault.
_FEWEST_GROUPS = 3


@dataclass(frozen=True, eq=False)
class Kernel:
    """The grid with its point masses, and the bandwidth in the grid's units.

    Attributes:
        keeps_spikes: Whether a group of one value is drawn narrower than the kernel.
        least: The bandwidth that smooths over rounded readings, unless the user chose one.
    """

    axis: Axis
    bandwidth: float
    keeps_spikes: bool
    least: float = 0.0

    @classmethod
    def of(cls, counted: Counted, given: float | None) -> Self:
        """Find the point masses, and a bandwidth for the other readings if none is given."""
        meaning, cell = counted.axis.meaning, counted.axis.step
        axis = replace(counted.axis, meaning=meaning._replace(point_masses=_point_masses(counted)))
        if given is None:
            rule = _bandwidth(_spread_out(counted, axis))
            steps = _rounding(counted, axis)
            rounding = _SHARE_OF_STEP * float(np.quantile(steps, _ROUNDING_LEVEL, method="higher"))
            # Among coarsely rounded readings, a group of one value is no sign of a fault.
            return cls(axis, cell * max(rule, rounding), rule >= rounding, cell * rounding)
        if given < cell / 2:
            warn(
                f"The bandwidth {given:g} is under half the grid's step, {cell:g}, so the grid "
                "sets the smoothness. Raise `n_points`.",
                "n_points",
            )
        return cls(axis, given, False)

    def widths(self, counted: Counted) -> Array:
        """Each group's bandwidth in cells, which is narrower for a group of one value."""
        cells, stuck = self.bandwidth / self.axis.step, counted.constant & self.keeps_spikes
        if stuck.any():  # One that rests on a point mass is idle, not stuck.
            stuck &= counted.on_grid()[:, ~self.axis.on_spikes()].any(axis=1)
        return np.where(stuck, max(_SPIKE_SHARE * cells, _LEAST_SPIKE), cells)

    def curves(self, counted: Counted) -> Array:
        """Each group's counts smoothed by the kernel, which are yet to be rescaled to densities."""
        counts, widths = counted.on_grid(), self.widths(counted) * self.axis.step
        curves = self.axis.smoothed(counts, widths.max())
        if (stuck := widths < widths.max()).any():
            curves[stuck] = self.axis.smoothed(counts[stuck], widths.min())
        return curves

    def facts(self, counted: Counted) -> Facts:
        """What the detectors need to know of each group's readings."""
        axis, summary, (n_steps, squares) = self.axis, counted.summary, counted.steps.T
        squares, counts = squares / np.where(n_steps, n_steps, np.nan), counted.counts[:, 1:-1]
        variances = _deviations(_centered_on_circle(counts) if axis.is_circle else counts) ** 2
        on_axis = np.log10 if axis.meaning.log else np.copy
        return {
            "size": summary.sizes,
            "bandwidth": np.full(len(counts), self.bandwidth),
            "least": on_axis(summary.least),
            "greatest": on_axis(summary.greatest),
            "below": counted.counts[:, 0] / summary.sizes,
            "above": counted.counts[:, -1] / summary.sizes,
            "rounding": _rounding(counted, axis) * axis.step,
            "roughness": np.sqrt(squares) * axis.step,
            "persistence": 1 - squares / np.where(variances > 0, 2 * variances, np.nan),
        }


def _bandwidth(counts: Array) -> float:
    """One bandwidth, in cells: the median of Silverman's rule, lowered if that blurs peaks.

    With a bandwidth each, the groups would differ in smoothness, and detectors would find that
    instead of real differences.

    The kernel with the least integrated squared error has h^-5 = 2 sqrt(pi) n R, where R is the
    integral of the density's squared second derivative. As in Sheather and Jones (1991), R is
    taken from the estimate itself. Coming from above, the search stops at the widest kernel that
    is near enough to the best, and so never resolves the ties of rounded readings.
    """
    deviations = _deviations(counts)
    counts, deviations = counts[deviations > _ONE_VALUE], deviations[deviations > _ONE_VALUE]
    if not len(counts):
        return _LEAST_CELLS
    sizes, cells = counts.sum(axis=1), np.arange(counts.shape[1], dtype=float)
    # Just off the quarters, which a count of whole readings can hit exactly, in a gap.
    quartiles = quantiles(counts, cells, np.array([0.250001, 0.750001]))
    spreads = np.minimum(deviations, np.diff(quartiles)[:, 0] / IQR_OF_NORMAL)
    width = rule = float(np.median(silverman(spreads, sizes)))
    powers, frequencies = dct(counts, norm="ortho") ** 2, np.pi * cells / len(cells)
    while width > _LEAST_CELLS:
        bends = powers @ (frequencies**4 * np.exp(-((frequencies * width) ** 2))) / sizes
        widest = _MOST_OVERSMOOTHING * float(2 * np.sqrt(np.pi) * np.median(bends)) ** -0.2
        if widest > 0.99 * width:
            break
        width = widest
    return max(width if width < _BLURRED * rule else rule, _LEAST_CELLS)


def _rounding(counted: Counted, axis: Axis) -> Array:
    """The step, in cells, in which each group's readings come; 0 if it is finer than the grid."""
    counts, (first, last) = _spread_out(counted, axis), axis.even_part
    return rounding_steps(np.ascontiguousarray(counts[:, first : last + 1]))


def _spread_out(counted: Counted, axis: Axis) -> Array:
    """The counts whose spread matters: not those of point masses, and not split by a cut."""
    counts = counted.counts[:, 1:-1]
    if axis.meaning.point_masses:
        counts = np.where(axis.on_spikes(), 0, counts)
    return _centered_on_circle(counts) if axis.is_circle else counts


def _deviations(counts: Array) -> Array:
    """The standard deviation, in cells, of each row of counts."""
    sizes = np.maximum(counts.sum(axis=1), np.finfo(float).tiny)
    cells = np.arange(counts.shape[1], dtype=float)
    variances: Array = counts @ cells**2 / sizes - (counts @ cells / sizes) ** 2
    return np.sqrt(np.maximum(variances, 0))


def _centered_on_circle(counts: Array) -> Array:
    """Turn each row of counts until its mean direction is in the middle, away from the cut."""
    counts = fold(counts)
    cells = np.arange(counts.shape[1])
    turns = np.angle(counts @ np.exp(2j * np.pi * cells / len(cells))) / (2 * np.pi)
    starts = np.rint((turns - 0.5) * len(cells)).astype(int)
    return np.take_along_axis(counts, (starts[:, None] + cells) % len(cells), axis=1)


def _point_masses(counted: Counted) -> tuple[PointMass, ...]:
    """The values that readings commonly share: zeros, saturation, a detection limit.

    Linear binning puts one value on two points at most.
    """
    axis, values = counted.axis, _meant(counted)
    counts = fold(counted.on_grid()) if axis.is_circle else counted.on_grid()
    n_points, padded = counts.shape[1], np.pad(axis.points, 2, "reflect", reflect_type="odd")
    pooled, least = counts.sum(axis=0), np.maximum(_LEAST_SHARE * counts.sum(axis=1), 1.5)
    # The counts in a row, with their neighbours around the circle or with none beyond the ends.
    line = np.tile(pooled, 3) if axis.is_circle else np.pad(pooled, n_points)
    here, before, after = (line[n_points + k : 2 * n_points + k] for k in (0, -1, 1))
    found = []
    needed = np.sort(least)[: int(COMMON_SHARE * len(least)) + 1].sum()
    peaks = (here > before) & (here >= after) & (2 * here >= needed)
    for peak in n_points + np.flatnonzero(peaks):
        first = peak - 1 if line[peak - 1] > line[peak + 1] else peak
        sides = (line[:first][::-1], line[first + 2 :])
        beside = max(side[side > 1e-6][:2].sum() for side in sides)
        cells = first + np.flatnonzero(2 * line[first : first + 2] > _PROMINENCE * beside)
        if not beside or line[cells].sum() <= _PROMINENCE * beside:
            continue
        places = cells - n_points + 2
        meant = padded[places] if axis.is_circle else values[cells % n_points]
        value = float(np.average(meant, weights=line[cells]))
        start, stop = padded[[places[0] - 1, places[-1] + 1]].tolist()
        there, is_zero = counts[:, cells % n_points].sum(axis=1), abs(value) < axis.step
        if _is_common(there >= least, there > counts.sum(axis=1) - 0.5, is_zero=is_zero):
            found.append(PointMass(value, start, stop))
    return tuple(found)


def _is_common(shown: Mask, whole: Mask, *, is_zero: bool) -> bool:
    """Whether a value is a point mass, given the groups that show it and those that it fills.

    One that fills whole groups and is rare in others is a stuck sensor's, unless it is 0.
    """
    often = shown.mean() > COMMON_SHARE and shown.sum() >= min(_FEWEST_GROUPS, len(shown))
    return bool(often and (is_zero or np.mean(shown & ~whole) > COMMON_SHARE / 2))


def _meant(counted: Counted) -> Array:
    """The grid, with the readings from beyond in the place of an end that they dominate."""
    axis, summary = counted.axis, counted.summary
    values = axis.points.copy()
    for end, inner, extremes in (0, 1, summary.least), (-1, -2, summary.greatest):
        beyond = counted.counts[:, end]
        if beyond.sum() > counted.counts[:, inner].sum():
            usual = np.quantile(extremes[beyond > 0], 0.5, method="nearest")
            values[end] = np.log10(usual) if axis.meaning.log else usual
    return values
