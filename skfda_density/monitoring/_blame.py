"""Whether a change between a sensor and its neighbours is the sensor's or a neighbour's."""

import numpy as np

from .._numerics import Array
from ._changes import Change, excursions, find_changes
from ._regimes import LONGEST_FAULT
from ._robust import column_quantiles
from ._traits import LEVEL
from ._views import View, Views

#: A step is measured on so many rows to either side.
_NEARBY = 10
#: Another view confirms a change if it shows this share of it.
_CONFIRMED = 0.5

#: The rows without a change, and those with it.
Sides = tuple[Array, Array]


def own_changes(
    views: Views, times: Array, table: Array, floors: Array, scales: Array, rate: float
) -> tuple[list[Change], list[int]]:
    """The sensor's changes against its context, and the rows at which a neighbour changed."""
    series, compared = views.adjusted(table)
    changes = find_changes(
        times, series, floors, rate, compared & (np.arange(len(floors)) == LEVEL)
    )
    plain = table - views.alone.cycles.at(times)
    sides = {change.row: [_sides_of(change, plain)] for change in changes}
    # Both ends of an excursion have one cause. Taken together, they also cancel the season.
    for first, last in excursions(changes, scales, LONGEST_FAULT * len(times)):
        if (first.sizes / scales) @ (last.sizes / scales) >= 0:  # It went to both sides.
            continue
        inside = plain[first.row : last.row]
        ends = [
            (sides[first.row][0][0], inside[:_NEARBY]),
            (sides[last.row][0][1], inside[-_NEARBY:]),
        ]
        sides[first.row], sides[last.row] = ends, [(within, beside) for beside, within in ends]
    own, foreign = [], []
    for change in changes:
        sizes = change.sizes.copy()
        for k in map(int, np.flatnonzero(sizes)):
            sizes[k] *= _is_own(change, k, views.neighbors_of(k), sides[change.row])
        if sizes.any():
            own.append(change._replace(sizes=sizes))
        elif not change.is_drift:
            foreign.append(change.row)
    return own, foreign


def _sides_of(change: Change, table: Array) -> Sides:
    row, start = change.row, max(change.row - _NEARBY, 0)
    if change.is_drift:
        return table[start : row + 1], table[-_NEARBY:]
    return table[start:row], table[row : row + _NEARBY]


def _is_own(change: Change, trait: int, singles: list[View], sides: list[Sides]) -> bool:
    """With several neighbours, each must see the change. With one, the sensor must move more."""
    if not singles or (change.is_drift and len(singles) == 1):
        return True

    def move(weights: Array, columns: list[int]) -> float:
        medians = np.array(
            [
                [column_quantiles(part[:, columns] @ weights[:, None]) for part in pair]
                for pair in sides
            ]
        )
        return float(np.mean(medians[:, 1] - medians[:, 0]))

    if len(singles) == 1:
        return not abs(move(np.ones(1), [trait])) < abs(move(singles[0].slopes, singles[0].columns))
    seen = np.array([move(np.r_[1, -view.slopes], [trait, *view.columns]) for view in singles])
    seen = seen[~np.isnan(seen)] * np.sign(change.sizes[trait])
    return bool(seen.min(initial=np.inf) > _CONFIRMED * seen.max(initial=0))
