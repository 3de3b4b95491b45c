"""The points at which densities are aligned, and the interval that they then share."""

from collections.abc import Callable, Sequence

import numpy as np

from .._numerics import Array, means, quartiles
from ._collection import Collection, Evening
from ._settings import as_tuple, check_choice

_LANDMARKS: dict[str, Callable[[Collection], Array]] = {
    "median": lambda densities: densities.medians,
    "mean": lambda densities: densities.map(means),
    "mode": lambda densities: densities.modes,
}
#: Tukey's limit for values that are far out, in interquartile ranges.
_FAR_OUT = 3


def check_features(name: str, value: object) -> tuple[str, ...]:
    """Return one or more names of landmarks."""
    return tuple(check_choice(name, item, _LANDMARKS) for item in as_tuple(value))


def landmarks(densities: Collection, features: Sequence[str]) -> Array:
    """The average of some landmarks of each density, on [0, 1]."""
    average: Array = np.mean([_LANDMARKS[feature](densities) for feature in features], axis=0)
    return average


def common_support(densities: Collection, origins: Array) -> tuple[float, float]:
    """The interval, relative to the landmarks, on which aligned densities are compared."""
    lower, _, upper = quartiles(origins)
    reach = _FAR_OUT * (upper - lower) + 1e-6
    near = origins[(origins >= lower - reach) & (origins <= upper + reach)]
    start, stop = -near.min(), 1 - near.max()
    first, bulk_start, _, bulk_stop, last = np.median(densities.outline - origins[:, None], axis=0)
    if start > bulk_start or stop < bulk_stop:
        start, stop = min(start, first), max(stop, last)
    return float(start), float(stop)


def aligned_offsets(densities: Collection, origins: Array, count: int) -> Array:
    """So many points across the common support. Their steps grow as a graded grid's do."""
    start, stop = common_support(densities, origins)
    if not Evening.of(densities).draws_in:
        return np.linspace(start, stop, count)
    offsets = densities.axis.unit - np.median(origins)
    cells = np.arange(len(offsets))
    first, last = np.interp([start, stop], offsets, cells)
    return np.asarray(np.interp(np.linspace(first, last, count), cells, offsets))
