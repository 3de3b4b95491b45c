"""Steps of single traits become changes, and those become lasting faults or new regimes."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..._numerics import Array
from .. import _constants as const
from .._model._evidence import Track
from .._model._search import search

#: The search has log prior odds of about so much of its own against a step.
_OWN_ODDS = 3.0
#: A regime at either end of the history needs an eighth of it, or so many windows. Convention.
_SHORTEST_REGIME = 60


class Step(NamedTuple):
    """One trait's change: its first row, a 95% interval for that, its size and its evidence.

    A drift is a ramp from that row on, and its size is per window.
    """

    row: int
    earliest: int
    latest: int
    is_drift: bool
    size: float
    evidence: float


class Change(NamedTuple):
    """Its first row, a 95% interval for that, and its size in each trait: 0 where it has none."""

    row: int
    earliest: int
    latest: int
    is_drift: bool
    sizes: Array

    def move(self, series: Array) -> float:
        """The median of a few values after it, or at the end for a drift, less that before it."""
        rows, count = np.flatnonzero(~np.isnan(series)), const.SHORTEST_STEP
        before, after = rows[rows < self.row][-count:], rows[rows >= self.row]
        after = after[-count:] if self.is_drift else after[:count]
        if not (len(before) and len(after)):
            return 0.0
        return float(np.median(series[after]) - np.median(series[before]))


class Departure(NamedTuple):
    """A regime, a drift or a lasting fault, from the row of its change up to ``stop``."""

    kind: str
    change: Change
    stop: int


def find_steps(track: Track, end: int, rate: float, *, drifts: bool) -> list[Step]:
    """The steps of a trait with so many rows. ``rate`` bounds the chance of a false one."""
    track, steps = track.without_outliers(), []
    odds = chdtri(1, rate / end) / 2 - _OWN_ODDS
    for term in search(track, end, odds, "open" if drifts else "none"):
        windows = np.ptp(track.between(term.start - 1, end).times) if term.is_ramp else 1
        for row, (low, high), sign in zip(term[:2], term.interval, (1, -1), strict=True):
            # A step that shows after a gap may lie anywhere in it.
            earliest = track.rows[track.rows < low].max(initial=-1) + 1
            rows = round(row), int(earliest), int(high)
            steps.append(Step(*rows, term.is_ramp, sign * term.size / windows, term.evidence))
    return [step for step in steps if step.row < end]


def joined(steps: list[list[Step]]) -> list[Change]:
    """Steps of different traits whose intervals meet are one change, which lies in all of those."""
    changes: list[Change] = []
    every = [(trait, step) for trait, own in enumerate(steps) for step in own]
    for trait, step in sorted(every, key=lambda entry: -entry[1].evidence):
        for k, change in enumerate(changes):
            first, last = max(step.earliest, change.earliest), min(step.latest, change.latest)
            alike = change.is_drift == step.is_drift and not change.sizes[trait]
            if alike and first <= last:
                changes[k] = Change(min(max(change.row, first), last), first, last, *change[3:])
            if (alike and first - last < const.SHORTEST_STEP) or change.row == step.row:
                break
        else:
            changes.append(change := Change(*step[:4], np.zeros(len(steps))))
        change.sizes[trait] += step.size * (change.is_drift == step.is_drift)
    return sorted(changes, key=lambda change: change.row)


def excursions(changes: list[Change], scales: Array, longest: float) -> list[list[Change]]:
    """The changes in groups: a step with those that undo over half of it within so many rows."""
    groups, first = [], 0
    while first < len(changes):
        main, last = np.abs(changes[first].sizes / scales).argmax(), first
        total = 0.0
        for later in range(first, len(changes)):
            if changes[later].is_drift or changes[later].row - changes[first].row > longest:
                break
            total += changes[later].sizes[main]
            if abs(total) < abs(changes[first].sizes[main]) / 2:
                last = later
                break
        groups.append(changes[first : last + 1])
        first = last + 1
    return groups


def find_episodes(changes: list[Change], scales: Array, count: int) -> list[Departure]:
    """The changes that are large enough to make outliers, in a history of ``count`` rows."""
    faults, starts = [], []
    for group in excursions(changes, scales, const.LONGEST_FAULT * count):
        reach = count - group[0].row if group[0].is_drift else 1
        if max(np.abs(c.sizes * reach / scales).max() for c in group) < const.HALF_WEIGHT:
            continue
        if len(group) > 1:
            faults.append(Departure("lasting fault", group[0], group[-1].row))
        else:
            starts.append(group[0])
    settled = min(const.LONGEST_FAULT / 2 * count, _SHORTEST_REGIME)
    first, last = 0, count
    if early := [c for c in starts if c.row < settled and not c.is_drift]:
        first, undone = early[-1].row + 1, early[-1]._replace(row=0, sizes=-early[-1].sizes)
        faults = [Departure("lasting fault", undone, first - 1)] + [
            f for f in faults if f.stop > first
        ]
    if late := [c for c in starts if c.row > count - settled and not c.is_drift]:
        last = late[0].row
        faults = [f for f in faults if f.stop < last] + [Departure("lasting fault", late[0], count)]
    starts = [change for change in starts if first <= change.row < last]
    stops = [change.row for change in starts[1:]] + [count]
    regimes = [
        Departure("drift" if change.is_drift else "regime", change, stop)
        for change, stop in zip(starts, stops, strict=False)
    ]
    return sorted(faults + regimes, key=lambda episode: episode.change.row)
