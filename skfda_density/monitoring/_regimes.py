"""Which changes are a sensor's own, and which of those are lasting faults or new regimes."""

from typing import NamedTuple

import numpy as np

from .._numerics import Array
from ._changes import Change, excursions, find_changes
from ._robust import column_quantiles
from ._traits import LEVEL, SKEW, TAILS
from ._views import Views

#: A step is measured on so many rows to either side, when it is to be laid at someone's door.
_NEARBY = 10
#: Another view confirms a change if it shows this share of it.
_CONFIRMED = 0.5
#: A change under so many standard deviations makes no outliers, and the moving level follows it.
_LEAST_SIZE = 2.5
#: The same for skew and tail weight. In real rivers they move by three for weeks, with no fault.
_LEAST_SHAPE = 4.0
#: What comes back within this share of the history is a fault. A longer stay is a regime.
_LONGEST_FAULT = 0.25
#: At either end of the history, a regime needs this share of it, or so many rows. Less is a fault.
_SETTLED_SHARE, _SETTLED_ROWS = 0.12, 60


class Episode(NamedTuple):
    """The rows from ``start`` up to ``stop``, which a fault has shifted as in ``change``."""

    start: int
    stop: int
    change: Change


class Regimes(NamedTuple):
    """The changes that matter to a detector.

    Attributes:
        starts: The steps to a new regime, and the starts of drifts.
        episodes: The lasting faults.
        foreign: The rows at which a neighbour has changed.
    """

    starts: list[Change]
    episodes: list[Episode]
    foreign: list[int]


def own_changes(
    views: Views, times: Array, table: Array, floors: Array, rate: float
) -> tuple[list[Change], list[int]]:
    """The sensor's changes against its context, and the rows at which a neighbour changed."""
    series, compared = views.adjusted(times, table)
    own, foreign = [], []
    for change in find_changes(
        times, series, floors, rate, compared & (np.arange(len(floors)) == LEVEL)
    ):
        sizes = np.array(
            [
                size * _is_own(views, times, table, change, k) if size else 0.0
                for k, size in enumerate(change.sizes)
            ]
        )
        if sizes.any():
            own.append(change._replace(sizes=sizes))
        elif not change.is_drift:
            foreign.append(change.row)
    return own, foreign


def _is_own(views: Views, times: Array, table: Array, change: Change, trait: int) -> bool:
    """With several neighbours, each must see the change. With one, the sensor must move more."""
    singles = views.neighbors_of(trait)
    if not singles or (change.is_drift and len(singles) == 1):
        return True
    plain, row = table - views.alone.cycles.at(times), change.row
    before = plain[max(row - _NEARBY, 0) : row + 1 - (not change.is_drift)]
    after = plain[-_NEARBY:] if change.is_drift else plain[row : row + _NEARBY]

    def move(weights: Array, columns: list[int]) -> float:
        ends = (
            column_quantiles((part[:, columns] @ weights)[:, None])[0] for part in (before, after)
        )
        return float(np.diff(list(ends))[0])

    if len(singles) == 1:
        return not abs(move(np.ones(1), [trait])) < abs(move(singles[0].slopes, singles[0].columns))
    seen = np.array([move(np.r_[1, -view.slopes], [trait, *view.columns]) for view in singles])
    seen = seen[~np.isnan(seen)] * np.sign(change.sizes[trait])
    return bool(seen.min(initial=np.inf) > _CONFIRMED * seen.max(initial=0))


def sort_out(changes: list[Change], foreign: list[int], usual: Array, count: int) -> Regimes:
    """Tell lasting faults from new regimes. ``usual`` holds the deviation of each trait."""
    least = usual * np.where(
        np.isin(np.arange(len(usual)), [SKEW, TAILS]), _LEAST_SHAPE, _LEAST_SIZE
    )

    def matters(change: Change) -> bool:
        whole = change.sizes * (count - change.row if change.is_drift else 1)
        return bool((np.abs(whole) > least).any())

    episodes = [
        Episode(first.row, last.row, first)
        for first, last in excursions(changes, usual, _LONGEST_FAULT * count)
        if matters(first) or matters(last)
    ]
    starts = [
        change
        for change in changes
        if matters(change) and not any(start <= change.row <= stop for start, stop, _ in episodes)
    ]
    settled, steps = (
        min(_SETTLED_SHARE * count, _SETTLED_ROWS),
        [c for c in starts if not c.is_drift],
    )
    if early := [change for change in steps if change.row < settled]:
        stop, undone = early[-1].row, early[-1]._replace(row=0, sizes=-early[-1].sizes)
        starts = [change for change in starts if change.row > stop]
        episodes = [Episode(0, stop, undone)] + [e for e in episodes if e.start > stop]
    if recent := [change for change in steps if change.row > count - settled]:
        starts = [change for change in starts if change.row < recent[0].row]
        episodes = [e for e in episodes if e.start < recent[0].row] + [
            Episode(recent[0].row, count, recent[0])
        ]
    return Regimes(starts, episodes, foreign)
