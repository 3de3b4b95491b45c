"""The log quantile density transform."""

import numpy as np
from scipy.special import exprel
from skfda import FDataGrid

from .._messages import listing, warn
from .._numerics import Array, Mask, log_quantile_densities, lqd_steps, normalize, unmix
from .._settings import check_count, check_flag, check_share
from ..densities._collection import Axis, Collection, Names, quoted
from ._base import InvertibleTransformer, level_axis


class LQDTransformer(InvertibleTransformer):
    r"""The log quantile density (LQD), which frees densities of their constraints (Eq. 1).

    .. math:: \psi(t) = \log Q'(t) = -\log f(Q(t)), \qquad 0 \le t \le 1

    With a tiny ``alpha`` it sees shape alone and is blind to position, which suits outlier
    detection. With ``alpha`` of 0.1 or more it keeps the position and can be inverted.

    Args:
        alpha: The share of uniform density mixed in first.
        normalize: Divide by the integral of the LQD, on the domain rescaled to [0, 1] (Eq. 2).
            This form has no inverse.
        n_points: The number of evenly spaced levels from 0 to 1.

    Examples:
        >>> from skfda_density.densities import as_densities
        >>> uniform = as_densities([[1, 1, 1]], [0, 1, np.e])
        >>> LQDTransformer(n_points=3).fit_transform(uniform).data_matrix[0, :, 0]
        array([1., 1., 1.])

    References:
        Petersen and Müller (2016), The Annals of Statistics 44(1).
    """

    def __init__(
        self, *, alpha: float = 0.1, normalize: bool = False, n_points: int = 1001
    ) -> None:
        self.alpha = alpha
        self.normalize = normalize
        self.n_points = n_points

    def _fit(self, densities: Collection) -> None:
        self._alpha = check_share("alpha", self.alpha)
        self._normalized = check_flag("normalize", self.normalize)
        self._levels = np.linspace(0, 1, check_count("n_points", self.n_points, 3))

    def _output_axis(self) -> Axis:
        return level_axis(self._levels, self._axis)

    def _transform(self, densities: Collection) -> FDataGrid:
        curves = densities.map(
            log_quantile_densities, self._levels, self._alpha, normalized=self._normalized
        )
        if not self._normalized and self._axis.width != 1:
            curves += np.log(self._axis.width)
        label = "normalised LQD" if self._normalized else "LQD"
        return self._output_axis().curves(curves, densities.names, label)

    def _invert(self, curves: Array, names: Names) -> Array:
        if self._normalized:
            raise ValueError("The normalised LQD has no inverse. Use normalize=False.")
        curves = np.clip(curves - np.log(self._axis.width), -300, 300)
        heights, steps = np.exp(-curves), lqd_steps(curves, self._levels)
        slack = _slack(heights, steps, np.diff(self._levels), self._alpha)
        missing = 1 - steps.sum(axis=1)
        if len(rows := np.flatnonzero(self._position_lost(heights, slack, missing))):
            warn(
                f"With alpha={self._alpha:g} and {len(self._levels)} levels, the LQD does not hold "
                f"the position of the densities {listing([quoted(names, row) for row in rows])}, "
                "so they may come back displaced. Use alpha=0.1 or more, and raise n_points for "
                "very narrow densities."
            )
        # The steps must add up to the domain. Stretching them all alike would displace a narrow
        # peak, so the missing length goes first to the steps that have slack.
        share = np.clip(missing / (slack.sum(axis=1) + 1e-100), 0, 2)
        ends, grid = np.cumsum(steps + share[:, None] * slack, axis=1), self._axis.unit
        mixed = [
            np.interp(grid * end[-1], np.append(0.0, end), height)
            for end, height in zip(ends, heights, strict=True)
        ]
        return unmix(normalize(np.array(mixed), grid), grid, self._alpha)

    def _position_lost(self, heights: Array, slack: Array, missing: Array) -> Mask:
        """Whether one step hides a long stretch, or the length in doubt rivals the peak's width."""
        hidden = (np.abs(np.diff(1 / heights)) * np.diff(self._levels)).max(axis=1)
        narrow = np.minimum(missing, slack.sum(axis=1)) * heights.max(axis=1) > 0.4
        lost: Mask = narrow | ((hidden > 0.05) & (np.abs(missing) > 0.005))
        return lost


def _slack(heights: Array, steps: Array, masses: Array, alpha: float) -> Array:
    """How much longer each step of Q is if the density is no straight line there, but a tail.

    A tail rises exponentially from the uniform floor, so its average is a logarithmic mean.
    Without a floor nothing bounds a tail's length, and the straight lines stand.
    """
    if not alpha:
        return np.zeros_like(steps)
    logs = np.log(np.maximum(heights - alpha, 1e-12))
    average = np.exp(logs[:, :-1]) * exprel(np.diff(logs))
    slack: Array = np.maximum(masses / (alpha + average) - steps, 0)
    return slack
