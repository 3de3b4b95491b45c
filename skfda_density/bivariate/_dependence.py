"""The dependence alone: three traits of the copula, which the marginals do not affect.

They are Fisher's z of the rank correlation, whose noise hardly depends on the correlation; whether
both variables are far from their medians at the same time; and the root of the distance of all
rank moments from the usual ones.
"""

import numpy as np

from .._core import MANY_READINGS, JointCollection
from .._numerics import Array, rank_moments
from ..outliers import FULL_LEVEL, ForwardSearch, Noise

#: Polynomials up to this degree tell apart about six bands of each variable. The kernel leaves
#: little that is finer.
_ORDER = 5
#: A correlation that differs by less than the first differs by the choice of grid.
_RESOLUTIONS = np.array([0.01, 0.01, 0.02])
#: A distance is a fault only if it is high.
_TWO_SIDED = np.array([True, True, False])
#: Keeps Fisher's z finite.
_MOST_CORRELATED = 0.9999
#: However slowly readings change, a full window has this effective number of pairs.
_FEWEST_INDEPENDENT = 8


def moments_of(densities: JointCollection) -> tuple[Array, Array]:
    """A matrix of rank moments per density, and the number of pairs behind it.

    Point masses are left out, since their ties would make the moments depend on the marginals.
    """
    smooth, circular = densities.plane.smooth, densities.plane.circular

    def of_block(masses: Array) -> Array:
        masses *= smooth
        moments = rank_moments(masses, circular, _ORDER).reshape(len(masses), -1)
        return np.column_stack([masses.sum(axis=(1, 2)), moments])

    found = densities.map(of_block)
    sizes = densities.fact("size", MANY_READINGS) * found[:, 0]
    return found[:, 1:].reshape(-1, _ORDER, _ORDER), sizes


class Dependence:
    """The usual dependence in a collection, and z-scores against it."""

    def __init__(self, reference: JointCollection, moments: Array, sizes: Array) -> None:
        search = ForwardSearch(sizes, _TWO_SIDED)
        self._full = max(float(np.quantile(sizes[search.eligible], FULL_LEVEL)), 1.0)
        # The effective number of pairs of two AR(1) series (Bartlett, 1935).
        lags = [float(np.median(each.fact("persistence", 0))) for each in reference.marginals]
        lag = min(max(lags[0] * lags[1], 0), 1)
        self._independent = max(
            self._full * (1 - lag) / (1 + lag), min(_FEWEST_INDEPENDENT, self._full)
        )
        fuller = moments[search.eligible & (sizes >= np.median(sizes[search.eligible]) / 2)]
        self._usual = np.median(fuller, axis=0)
        self._variance = max(
            np.median(np.square(fuller - self._usual).mean(axis=(1, 2))), _RESOLUTIONS[0] ** 2
        )
        measured = *self._measure(moments, sizes), _RESOLUTIONS
        _, self._scales = search.grow(search.core(*measured), *measured)

    def z_scores(self, moments: Array, sizes: Array) -> Array:
        """A row per density and a column per trait. A distance below the usual one gets 0."""
        z_scores = self._scales.standardize(*self._measure(moments, sizes))
        return np.where(_TWO_SIDED, z_scores, np.maximum(z_scores, 0))

    def _measure(self, moments: Array, sizes: Array) -> tuple[Array, Noise]:
        """A correlation from n independent pairs has a variance of about 1 / n."""
        added = np.maximum(self._full / np.maximum(sizes, 1e-9) - 1, 0) / self._independent
        # The distance is shrunk to what it would be with a full density's noise.
        squares = np.square(moments - self._usual).mean(axis=(1, 2)) / (1 + added / self._variance)
        fisher = np.arctanh(np.clip(moments[:, 0, 0], -_MOST_CORRELATED, _MOST_CORRELATED))
        values = np.column_stack([fisher, moments[:, 1, 1], squares**0.25])
        variances = np.column_stack([added, added, added / _ORDER**2])
        return values, Noise(np.zeros_like(values), variances, variances)
