"""Which rows of two inputs belong together: those of one name, or else those at one position."""

from typing import Any

import numpy as np
import pandas as pd

from .._numerics import Indices
from ._axis import Axis
from ._collection import Collection
from ._curves import DensityLike, collect
from ._labels import Names, format_labels
from ._messages import reprs

_REMEDY = "Keep the rows that both have, as pair_densities does"


def match_rows(own: Names, wanted: Names, what: str, *, lagged: bool = False) -> Indices:
    """For each wanted row, the position of the row that belongs to it.

    Rows are matched by name. They are paired by position only if a side has no names, or if the
    two sides share none.

    Args:
        own: The names of the rows to be put in order, with None for a row that has none.
        wanted: The names of the rows that they belong to.
        what: What the former are, for a message.
        lagged: Pair by position also if all shared names are shifted by the same number of rows,
            as those of ``X[:-1]`` and ``X[1:]`` are.
    """
    have, want = (pd.Index([str(name) for name in names], dtype=object) for names in (own, wanted))
    shared = want.isin(have)
    if None in own or None in wanted or have.equals(want) or not shared.any():
        if len(own) != len(wanted):
            raise ValueError(
                f"Got {len(own)} rows of {what} for {len(wanted)} densities. Give both the same "
                "rows, or the same names, by which they can be matched."
            )
        return np.arange(len(own))
    if have.has_duplicates:
        raise ValueError(
            f"The rows of {what} are named unlike the densities beside them, and cannot be matched "
            f"by name, since {have[have.duplicated()][0]!r} repeats. Put both in one order."
        )
    rows = have.get_indexer(want)
    if shared.all():
        return rows
    shifts = np.unique((rows - np.arange(len(rows)))[shared])
    if lagged and len(own) == len(wanted) and len(shifts) == 1 and shifts[0]:
        return np.arange(len(own))
    raise ValueError(
        f"The rows are matched by name, but there is no row of {what} for {reprs(want[~shared])}. "
        f"{_REMEDY}; or, to pair them by position, pass {what} without names."
    )


def index_labels(data: Any, wanted: Names) -> Names:
    """The names in the index of a pandas object, and None for each row of anything else.

    Whole numbers in an index without a title may be mere row numbers, as in a shuffled table. They
    are names only if they are not 0, 1, 2, ... and include all the ``wanted`` names.
    """
    unnamed = (None,) * len(data)
    if not isinstance(data, pd.Series | pd.DataFrame):
        return unnamed
    index, names = data.index, format_labels(data.index)
    if index.dtype.kind not in "iu" or index.name is not None:
        return names
    counts_rows = index.equals(pd.RangeIndex(len(index)))
    return names if wanted and not counts_rows and set(map(str, wanted)) <= set(names) else unnamed


def in_order_of(names: Names, values: Any, what: str, *, reordered: bool = False) -> Any:
    """Put a value per density, such as a label, a weight or a group, in the order of ``names``.

    A pandas object is matched by its index. Anything else is returned as it is, unless the
    predictors had to be ``reordered``, which leaves it unclear whose order the values follow.
    """
    if values is None or not np.ndim(values):
        return values
    own = index_labels(values, names)
    if reordered and (None in own or set(own).isdisjoint(map(str, names))):
        raise ValueError(
            f"The rows were matched by name, so the order of {what} is unclear. Pass {what} as a "
            "Series indexed by those names, or put all inputs in one order."
        )
    return values if None in own else values.iloc[match_rows(own, names, what)]


def collect_pairs(
    predictors: DensityLike,
    responses: DensityLike,
    axes: tuple[Axis, Axis] | tuple[None, None] = (None, None),
) -> tuple[Collection, Collection]:
    """Check two collections whose rows belong together, and put both in the predictors' order."""
    if responses is None:
        raise ValueError("Pass the response densities too, as the second argument.")
    one, other = collect(predictors, axes[0]), collect(responses, axes[1])
    if len(other) == 1 < len(one) == len(other.axis.points):
        raise ValueError("The responses must be densities, one per predictor; got single numbers.")
    if len(one) != len(other):
        raise ValueError(f"Got {len(one)} predictors but {len(other)} responses. {_REMEDY}.")
    rows = match_rows(other.names, one.names, "responses", lagged=True)
    return one, other if np.array_equal(rows, np.arange(len(other))) else other.take(rows)


def require_matching(n_first: int, n_second: int) -> None:
    """Raise an error unless the rows pair up, or one side has a single row."""
    if n_first != n_second and 1 not in (n_first, n_second):
        raise ValueError(
            f"Cannot pair {n_first} densities with {n_second}: the numbers must be equal, or one "
            "of them 1. For distances between all pairs, use skfda.misc.metrics.PairwiseMetric."
        )
