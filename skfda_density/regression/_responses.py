"""Response densities as tests and bands see them, free of the bias that few readings bring."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.stats import norm

from .._core import Collection, Support
from .._numerics import Array, least_squares

#: The levels at which sums of squares and confidence bands see the quantile functions.
LEVELS = (np.arange(100) + 0.5) / 100
#: The ways in which quantile functions differ, in the order of :func:`split_parts`.
PARTS = ("level", "spread", "shape")
#: Quantiles that differ by less than this share of their size differ by rounding.
ROUNDING = 1e-12
# A part with less than this share of the variance shows only how the curves lie on their grid.
_GRID_ERROR = 1e-6
# Tests see so many L-moments, or fewer where there are few readings.
_MOST_MOMENTS = 8
# A band covers the levels beyond which three quarters of the densities have this many readings,
# and all but a few have half as many.
_READINGS_BEYOND, _FEW = 2.5, 0.05
# A quantile function's derivatives are those of a local cubic of this width, in normal scores.
_CUBIC_WIDTH = 0.35


@dataclass(frozen=True, eq=False)
class Responses:
    """What inference needs of each density, in the units of its axis.

    Attributes:
        curves: The sample quantiles at ``LEVELS``.
        moments: The coordinates of the quantile function in the first orthonormal Legendre
            polynomials. They are L-moments, scaled alike in all rows, so they are unbiased for any
            number of readings.
        sizes: The number of readings; infinite for an exact density.
    """

    curves: Array
    moments: Array
    sizes: Array

    @classmethod
    def of(cls, densities: Collection, support: Support) -> Self:
        """Summarise densities, on the line of ``support``."""
        line = support.unrolled(densities)
        fewest = _fewest(line.sizes)
        degrees = np.arange(int(np.clip(np.sqrt(2 * fewest), 1, _MOST_MOMENTS)))
        moments = line.l_moments(len(degrees)) * line.axis.width
        moments[:, 0] += line.axis.points[0]
        # The few rows with fewer readings than a moment's order get its mean.
        moments = np.where(np.isnan(moments), np.nanmean(moments, axis=0), moments)
        # From n readings, the variance at the degree d is too large by about exp(d (d + 1) / n).
        scales = np.sqrt(2 * degrees + 1) * np.exp(-degrees * (degrees + 1) / fewest / 2)
        return cls(line.axis.from_unit(line.quantiles(LEVELS)), moments * scales, densities.sizes)

    def unbiased_curves(self) -> tuple[Array, Array]:
        """The levels that the readings support, and the quantiles there less their bias.

        The sample quantile of n readings at the level p is the true one at a random level, whose
        mean is p + (1/2 - p) / n and whose variance is p (1 - p) / n. Its bias follows from a
        Taylor expansion, taken in normal scores, in which quantile functions bend least.
        """
        fewest = _fewest(self.sizes)
        beyond = np.minimum(LEVELS, 1 - LEVELS)
        usual = min(np.quantile(self.sizes, 0.25, method="lower"), 2 * fewest)
        kept = beyond >= min(_READINGS_BEYOND / usual, 0.49) - 1e-9
        levels, used = LEVELS[kept], beyond >= min(0.6 / fewest, 0.25)
        scores = norm.ppf(levels)[:, None]
        gaps = norm.ppf(LEVELS[used]) - scores
        near = np.exp(-np.square(gaps / _CUBIC_WIDTH) / 2)
        cubics = least_squares(gaps[..., None] ** np.arange(4), np.eye(used.sum()), near)
        variances = (levels * (1 - levels))[:, None] / norm.pdf(scores) ** 2
        shifts = (0.5 - levels[:, None]) / norm.pdf(scores) + scores * variances / 2
        bias = self.curves[:, used] @ (shifts * cubics[:, 1] + variances * cubics[:, 2]).T
        # Among tied readings, such as the zeros of a dry day, a quantile is exact.
        bias *= (np.gradient(self.curves, axis=1) > 1e-12 * np.ptp(self.curves))[:, kept]
        return levels, self.curves[:, kept] - bias / np.maximum(self.sizes, fewest)[:, None]


def _fewest(sizes: Array) -> float:
    """The number of readings that all but a few densities have."""
    return float(np.quantile(sizes, _FEW, method="lower"))


def directions(constant: Array, values: Array) -> list[Array]:
    """Orthonormal columns for each of ``PARTS``, where ``constant`` stands for a shift.

    The level moves all quantiles alike. The spread stretches the mean quantile function about
    its mean. The shape is all the rest.
    """
    found = np.linalg.qr(np.column_stack([constant, values.mean(axis=0)]), "complete").Q
    return np.hsplit(found, [1, 2])


def split_parts(moments: Array) -> list[Array]:
    """The centred coordinates of each of ``PARTS``. One that varies only by rounding is 0."""
    centered = moments - moments.mean(axis=0)
    rounding = len(moments) * (ROUNDING * np.abs(moments).max()) ** 2
    least = max(_GRID_ERROR * np.square(centered).sum(), rounding)
    parts = [centered @ each for each in directions(np.eye(moments.shape[1])[0], moments)]
    return [part * (np.square(part).sum() > least) for part in parts]


def name_driver(p_value: float, evidence: Array) -> str | None:
    """The part with the most evidence, if the test is significant at 5%."""
    return PARTS[np.argmax(evidence)] if p_value <= 0.05 else None
