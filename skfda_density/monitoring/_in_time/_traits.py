"""The traits that are modelled in time.

They are few and nearly independent, and draw on all percentiles, so that they can be predicted
closely. Skew and tail weight are Hosking's (1990) ratios of L-moments.
"""

from functools import partial

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import ndtri

from ..._core import LEVELS
from ..._numerics import Array, split_quantiles
from ...outliers import LOG_RESOLUTION, Profiles, Trait, position_resolution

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
