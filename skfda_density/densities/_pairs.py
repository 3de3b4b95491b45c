"""Keeping two collections paired, row by row."""

from collections import Counter

import numpy as np
from skfda import FDataGrid

from .._messages import listing, warn
from ._collection import Axis, Collection
from ._curves import DensityLike, collect


def pair_densities(first: DensityLike, second: DensityLike) -> tuple[FDataGrid, FDataGrid]:
    """Match two collections by name, as after estimating two sensors with different gaps.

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


def collect_pairs(
    predictors: DensityLike,
    responses: DensityLike,
    axes: tuple[Axis, Axis] | tuple[None, None] = (None, None),
) -> tuple[Collection, Collection]:
    """Check two collections whose rows belong together."""
    if responses is None:
        raise ValueError("Pass the response densities too, as the second argument.")
    one, other = collect(predictors, axes[0]), collect(responses, axes[1])
    remedy = "Match them by name with pair_densities."
    if len(other) == 1 < len(one) == len(other.axis.points):
        raise ValueError("The responses must be densities, one per predictor; got single numbers.")
    if len(one) != len(other):
        raise ValueError(f"Got {len(one)} predictors but {len(other)} responses. {remedy}")
    # When each side has lost another window, some names sit beside the wrong partner. A
    # deliberate lag or exchange looks different: no name in place, or no name missing.
    others = set(other.names) - {None}
    pairs = list(zip(one.names, other.names, strict=True))
    slipped = [(a, b) for a, b in pairs if a != b and a in others]
    if slipped and set(one.names) - others and any(a == b and a in others for a, b in pairs):
        raise ValueError(
            "The collections are out of step: predictor '{}' sits beside response '{}'. ".format(
                *slipped[0]
            )
            + remedy
        )
    if 2 * len(slipped) > len(pairs) and set(one.names) == others:
        warn(
            f"The collections have the same names in another order, and are paired by row. {remedy}"
        )
    return one, other
