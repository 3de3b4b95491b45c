"""Random readings from given densities."""

import numpy as np

from .._core import DensityLike, check_count, collect
from .._numerics import Array, quantiles
from ._families import Seed, generator


def sample_readings(X: DensityLike, n_readings: int, *, random_state: Seed = None) -> Array:
    """Draw independent readings from each density, to study what sampling noise does.

    Args:
        X: The densities.
        n_readings: How many to draw from each.
        random_state: A seed or a NumPy generator.

    Returns:
        A row of ``n_readings`` per density, in the readings' units also for ``scale="log"``.

    Examples:
        >>> sample_readings([[0, 1, 0]], 10_000, random_state=0).mean().round(2)
        np.float64(0.5)
    """
    densities, rng = collect(X), generator(random_state)
    levels = np.sort(rng.random((len(densities), check_count("n_readings", n_readings))))
    rows = [
        quantiles(values[None], densities.axis.unit, own)[0]
        for values, own in zip(densities.values(), levels, strict=True)
    ]
    return densities.axis.to_readings(rng.permuted(rows, axis=1))
