"""The dependence alone: traits of the copula, which the marginals do not affect."""

import numpy as np

from .._core import MANY_READINGS, JointCollection
from .._numerics import Array, rank_moments
from ..outliers import FULL_LEVEL, ForwardSearch, Noise, Trait

#: Polynomials up to this degree tell apart about six bands of each variable. The kernel leaves
#: little that is finer.
_ORDER = 5
#: A correlation that differs by less than this differs by the choice of grid.
_RESOLUTION = 0.01
#: Keeps Fisher's z finite.
_MOST_CORRELATED = 0.9999
#: However slowly readings change, a full window has this effective number of pairs.
_FEWEST_INDEPENDENT = 8


def _correlation(moments: Array, gaps: Array) -> Array:
    """Fisher's z, whose noise hardly depends on the correlation."""
    return np.arctanh(np.clip(moments[:, 0, 0], -_MOST_CORRELATED, _MOST_CORRELATED))


def _extremes(moments: Array, gaps: Array) -> Array:
    """Whether the two are far from their medians at the same time, on either side."""
    return moments[:, 1, 1]


def _pattern(moments: Array, gaps: Array) -> Array:
    """The root of the distance from the usual moments."""
    roots: Array = np.square(gaps).mean(axis=(1, 2)) ** 0.25
    return roots


#: A reason speaks of the first of these that is odd.
TRAITS = (
    Trait(
        "correlation", _correlation, _RESOLUTION, ("a lower correlation", "a higher correlation")
    ),
    Trait(
        "extremes",
        _extremes,
        _RESOLUTION,
        ("their extremes coincide less than usual", "their extremes coincide more than usual"),
    ),
    Trait(
        "pattern",
        _pattern,
        np.sqrt(_RESOLUTION) / 5,
        (None, "another pattern"),
    ),
)


def moments_of(densities: JointCollection) -> Array:
    """A matrix of rank moments per density.

    Point masses are left out, since their ties would make the moments depend on the marginals.
    """
    smooth, circular = densities.plane.smooth, densities.plane.circular
    return densities.map(lambda masses: rank_moments(masses * smooth, circular, _ORDER))


def _sizes(densities: JointCollection) -> Array:
    """The number of pairs behind each density's moments."""
    shares = densities.map(lambda masses: np.tensordot(masses, 1.0 * densities.plane.smooth))
    sizes: Array = densities.fact("size", MANY_READINGS) * shares
    return sizes


class Dependence:
    """The usual dependence in a collection, and z-scores against it."""

    def __init__(self, reference: JointCollection, moments: Array) -> None:
        sizes = _sizes(reference)
        search = ForwardSearch(TRAITS, sizes)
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
            np.median(np.square(fuller - self._usual).mean(axis=(1, 2))), _RESOLUTION**2
        )
        measured = *self._measure(moments, sizes), np.array([trait.resolution for trait in TRAITS])
        _, self._scales = search.grow(search.core(*measured), *measured)

    def z_scores(self, densities: JointCollection, moments: Array) -> Array:
        """A row per density and a column per trait."""
        return self._scales.standardize(*self._measure(moments, _sizes(densities)))

    def _measure(self, moments: Array, sizes: Array) -> tuple[Array, Noise]:
        """A correlation from n independent pairs has a variance of about 1 / n."""
        added = np.maximum(self._full / np.maximum(sizes, 1e-9) - 1, 0) / self._independent
        # The gaps are shrunk to what they would be with a full density's noise.
        gaps = (moments - self._usual) / np.sqrt(1 + added / self._variance)[:, None, None]
        values = np.column_stack([trait.measure(moments, gaps) for trait in TRAITS])
        variances = np.column_stack([added, added, added / _ORDER**2])
        return values, Noise(np.zeros_like(values), variances, variances)
