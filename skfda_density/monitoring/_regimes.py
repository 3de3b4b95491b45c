"""Which of a sensor's changes are lasting faults, and which are new regimes."""

from typing import NamedTuple

import numpy as np

from .._numerics import Array
from ._changes import Change, excursions
from ._traits import SKEW, TAILS

#: A change under so many standard deviations makes no outliers, and the moving level follows it.
_LEAST_SIZE = 2.5
#: The same for skew and tail weight. In real rivers they move by three for weeks, with no fault.
_LEAST_SHAPE = 4.0
#: What comes back within this share of the history is a fault. A longer stay is a regime.
LONGEST_FAULT = 0.25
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
        for first, last in excursions(changes, usual, LONGEST_FAULT * count)
        if matters(first) or matters(last)
    ]
    starts = [
        change
        for change in changes
        if matters(change) and not any(start <= change.row <= stop for start, stop, _ in episodes)
    ]
    settled = min(_SETTLED_SHARE * count, _SETTLED_ROWS)
    steps = [c for c in starts if not c.is_drift]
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
