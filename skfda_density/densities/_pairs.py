"""Keeping two collections paired, row by row."""

from collections import Counter

import numpy as np
from skfda import FDataGrid

from .._core import DensityLike, collect, listing, warn


def pair_densities(first: DensityLike, second: DensityLike) -> tuple[FDataGrid, FDataGrid]:
    """Match two collections by name, as after estimating two sensors with different gaps.

    Args:
        first: Densities with a distinct name each.
        second: The same for the other sensor.

    Returns:
        Both collections with the names they share, in the order of the first. A warning
        lists the names that were left out.

    Examples:
        >>> import pandas as pd
        >>> table = pd.DataFrame([[1, 2, 1], [2, 1, 2]], index=["May", "June"])
        >>> pair_densities(table, table[::-1])[1].sample_names
        ('May', 'June')
    """
    one, other = collect(first), collect(second)
    for names in (one.names, other.names):
        name, count = Counter(names).most_common(1)[0]
        if None in names or count > 1:
            fault = "some have none" if None in names else f"'{name}' repeats"
            raise ValueError(f"Pairing needs a distinct name for every density, but {fault}.")
    positions = {name: row for row, name in enumerate(other.names)}
    kept = np.array([name in positions for name in one.names])
    if not kept.any():
        raise ValueError("The two collections share no name, so they cannot be paired.")
    if alone := sorted(f"'{name}'" for name in set(one.names) ^ set(other.names)):
        warn(f"Left out {len(alone)} densities without a partner: {listing(alone, 50)}.")
    one = one.take(kept)
    return one.to_fdata(), other.take(np.array([positions[n] for n in one.names])).to_fdata()
