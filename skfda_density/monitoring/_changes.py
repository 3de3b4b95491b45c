"""Changes in several series at once: those of single traits, joined where they coincide."""

from typing import NamedTuple

import numpy as np

from .._numerics import Array, usual_step
from ._robust import BULK, running_medians, spread_of
from ._steps import LEAST_ROWS, RETURNED, Search, Step, interval

#: A long series is searched in blocks, each with half a block's margin on either side, which
#: keeps the time linear. A change too small to show in so many rows is of little concern.
_BLOCK = 512
#: A row this many standard deviations from the running median is an outlier, and no step.
_LONE = 4.0
#: With fewer rows, a series' wandering cannot be told.
_FEWEST_ROWS = 16


class Change(NamedTuple):
    """The first row of a change, the rows between which that lies, and its size in each trait.

    A trait that did not change has size 0. A drift's size is per row.
    """

    row: int
    earliest: int
    latest: int
    sizes: Array
    is_drift: bool


def find_changes(
    times: Array, values: Array, floors: Array, rate: float, drifts: Array | None = None
) -> list[Change]:
    """The changes of series without cycles, with the chance ``rate`` of a false one.

    ``drifts`` marks the series in which a trend is a change too.
    """
    count, clock = len(times), times / usual_step(times)
    medians = running_medians(values, 2 * LEAST_ROWS - 1)
    # In a smooth series most rows are their own median, so the scale comes from the steps.
    scales = spread_of(np.diff(values, axis=0), floors, BULK) / np.sqrt(2)
    clean = np.where(np.abs(values - medians) <= _LONE * scales, values, medians)
    varying = np.flatnonzero(np.ptp(clean, axis=0) > floors)
    found: list[tuple[int, int, Step]] = []
    for trait in varying:
        known = np.flatnonzero(~np.isnan(values[:, trait]))
        size = _BLOCK if len(known) > 2 * _BLOCK else 2 * _BLOCK
        for core in range(0, len(known) if len(known) >= _FEWEST_ROWS else 0, size):
            start = max(core - size // 2, 0)
            rows = known[start : core + size + size // 2]
            bends = drifts is not None and bool(drifts[trait])
            search = Search(clock[rows], clean[rows, trait], floors[trait], bends=bends)
            for step in search.run(rate / count / len(varying)):
                # The margin catches a change that two blocks would each leave to the other.
                if core - LEAST_ROWS <= start + step.term.row < core + size + LEAST_ROWS:
                    squares = np.interp(np.arange(rows[0], rows[-1] + 1), rows, step.squares)
                    term = step.term._replace(row=int(rows[step.term.row]))
                    found.append((int(trait), int(rows[0]), Step(term, step.size, squares)))
    return _joined(found, values.shape[1])


def _joined(found: list[tuple[int, int, Step]], n_traits: int) -> list[Change]:
    """Steps whose intervals meet are one change, which lies where their evidence adds up."""
    groups: list[tuple[range, list[tuple[int, int, Step]]]] = []
    for entry in sorted(found, key=lambda entry: -entry[2].squares.max()):
        trait, offset, step = entry
        first, last = (offset + row for row in interval(step.squares))
        for reach, members in groups:
            kind_fits = members[0][2].term.is_bend == step.term.is_bend
            apart = any(
                t == trait and abs(s.term.row - step.term.row) >= LEAST_ROWS for t, _, s in members
            )
            if kind_fits and not apart and first < reach.stop and last >= reach.start:
                members.append(entry)
                break
        else:
            groups.append((range(first - LEAST_ROWS + 1, last + LEAST_ROWS), [entry]))
    changes = []
    for _, members in groups:
        start, stop = min(m[1] for m in members), max(m[1] + len(m[2].squares) for m in members)
        squares, sizes = np.zeros(stop - start), np.zeros(n_traits)
        for trait, offset, step in members:
            if not sizes[trait]:
                squares[offset - start :][: len(step.squares)] += step.squares
                sizes[trait] = step.size
        first, last = interval(squares)
        is_drift = members[0][2].term.is_bend
        changes.append(
            Change(start + int(squares.argmax()), start + first, start + last, sizes, is_drift)
        )
    return sorted({change.row: change for change in changes[::-1]}.values(), key=lambda c: c.row)


def excursions(changes: list[Change], scales: Array, longest: float) -> list[tuple[Change, Change]]:
    """The first and last of each run of steps that ends where it began, within so many rows."""
    steps, found, k = [change for change in changes if not change.is_drift], [], 0
    while k < len(steps):
        main = int(np.abs(steps[k].sizes / scales).argmax())
        total = furthest = steps[k].sizes[main]
        for later in range(k + 1, len(steps)):
            if steps[later].row - steps[k].row > longest:
                break
            total += steps[later].sizes[main]
            furthest = max(furthest, total, key=abs)
            if abs(total) < RETURNED * abs(furthest):
                last = _last_of_return(steps, k, later, main)
                found.append((steps[k], steps[last]))
                k = last
                break
        k += 1
    return found


def _last_of_return(steps: list[Change], first: int, last: int, trait: int) -> int:
    """A fault may end in stages: steps that follow soon, and remove most of the rest, are its."""
    rest = sum(step.sizes[trait] for step in steps[first : last + 1])
    limit = 2 * steps[last].row - steps[first].row
    while last + 1 < len(steps) and steps[last + 1].row < limit:
        if abs(rest + steps[last + 1].sizes[trait]) >= RETURNED * abs(rest):
            break
        rest, last = rest + steps[last + 1].sizes[trait], last + 1
    return last
