"""The log quantile density transform."""

import numpy as np
from skfda import FDataGrid

from .._core import (
    MOST_LEVELS,
    Axis,
    Collection,
    Names,
    check_count,
    check_flag,
    check_share,
    cut_open,
    level_axis,
    listing,
    quoted,
    warn,
)
from .._numerics import Array, densities_from_lqd, log_quantile_densities, positions_lost
from ._base import InvertibleTransformer

_USUAL_LEVELS, _MOST_REFINED = 1001, 128_001
#: The refined curves stay within 2 GB.
_MOST_VALUES = 2**28
#: With less mixing, no number of levels holds a narrow density's position.
_INVERTIBLE_ALPHA = 0.01
#: Half of the 0.01 that we aim for, since only the densities that swing most are tried.
_TOLERANCE, _N_TRIED = 0.005, 100
#: Densities whose slopes on [0, 1] stay under so many times alpha pass without a trial.
_GENTLE = 600


class LQDTransformer(InvertibleTransformer):
    r"""The log quantile density (LQD), which frees densities of their constraints (Eq. 1).

    .. math:: \psi(t) = \log Q'(t) = -\log f(Q(t)), \qquad 0 \le t \le 1

    With a tiny ``alpha`` it sees shape alone and is blind to position, which suits outlier
    detection. With ``alpha`` of 0.1 or more it keeps the position and can be inverted. A
    circle is cut open where it is empty, and refused if it is nowhere empty.

    Args:
        alpha: The share of uniform density mixed in first.
        normalize: Divide by the integral of the LQD, on the domain rescaled to [0, 1] (Eq. 2).
            This form has no inverse.
        n_points: The number of evenly spaced levels from 0 to 1, up to a million. They resolve
            about ``1 / (alpha * n_points)`` of the domain.
        refine: Let ``fit`` double the default number of levels, up to 128,001, while the narrowest
            densities come back from ``inverse_transform`` with an integrated error above 0.005.
            Any other ``n_points`` is used as given, as it is where there is no inverse.

    Attributes:
        n_points_: The number of levels in use.
        grid_points_: The fitted grid, to which later densities are moved.

    Examples:
        >>> from skfda_density.densities import as_densities
        >>> uniform = as_densities([[1, 1, 1]], [0, 1, np.e])
        >>> LQDTransformer(n_points=3).fit_transform(uniform).data_matrix[0, :, 0]
        array([1., 1., 1.])

    References:
        Petersen and Müller (2016), The Annals of Statistics 44(1).
    """

    def __init__(
        self,
        *,
        alpha: float = 0.1,
        normalize: bool = False,
        n_points: int = 1001,
        refine: bool = True,
    ) -> None:
        self.alpha = alpha
        self.normalize = normalize
        self.n_points = n_points
        self.refine = refine

    def _fit(self, densities: Collection) -> None:
        self._alpha = check_share("alpha", self.alpha)
        self._normalized = check_flag("normalize", self.normalize)
        count = check_count("n_points", self.n_points, 3, MOST_LEVELS)
        self._line = cut_open(densities, "The LQD")
        invertible = self._alpha >= _INVERTIBLE_ALPHA and not self._normalized
        if check_flag("refine", self.refine) and count == _USUAL_LEVELS and invertible:
            count = _enough_levels(densities.on(self._line), self._alpha)
        self.n_points_, self._levels = count, np.linspace(0, 1, count)

    def _output_axis(self) -> Axis:
        return level_axis(self._levels, self._axis)

    def _transform(self, densities: Collection) -> FDataGrid:
        curves = densities.on(self._line).map(
            log_quantile_densities, self._levels, self._alpha, normalized=self._normalized
        )
        if not self._normalized and self._axis.width != 1:
            curves += np.log(self._axis.width)
        label = "normalised LQD" if self._normalized else "LQD"
        return self._output_axis().curves(curves, densities.names, label)

    def _invert(self, curves: Array, names: Names) -> Array:
        if self._normalized:
            raise ValueError("The normalised LQD has no inverse. Use normalize=False.")
        curves = curves - np.log(self._axis.width)
        if len(rows := np.flatnonzero(positions_lost(curves, self._levels, self._alpha))):
            warn(
                f"With alpha={self._alpha:g} and {len(self._levels)} levels, the LQD does not hold "
                f"the position of the densities {listing([quoted(names, row) for row in rows])}, "
                "so they may come back displaced. Use alpha=0.1 or more, and raise n_points for "
                "very narrow densities."
            )
        line = self._line
        values = densities_from_lqd(curves, self._levels, line.unit, self._alpha, genuine=True)
        return Collection.of(line, values, names).on(self._axis).raw


def _enough_levels(densities: Collection, alpha: float) -> int:
    """The levels with which the densities that rise and fall most survive a round trip."""
    swings = densities.map(lambda values, _: np.abs(np.diff(values)).sum(axis=1))
    values, axis = densities.values(np.argsort(swings)[-_N_TRIED:]), densities.axis
    count = _USUAL_LEVELS
    if (np.abs(np.diff(values)) / np.diff(axis.unit)).max() < _GENTLE * alpha:
        return count
    while count < _MOST_REFINED and 2 * count * len(densities) <= _MOST_VALUES:
        levels = np.linspace(0, 1, count)
        curves = log_quantile_densities(values, axis.unit, levels, alpha)
        restored = densities_from_lqd(curves, levels, axis.unit, alpha, genuine=True)
        if (np.abs(restored - values) @ axis.weights).max() <= _TOLERANCE:
            break
        count = 2 * count - 1
    return count
