"""The lasting faults of a network, each laid at the sensor that has changed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from ..._numerics import Array
from .._intake._channel import wrapped
from .._intake._summaries import N_PARTS
from ._faults import Fault, find_faults, undone
from ._series import Series, Source
from ._swaps import swap_of

#: Applies a function to each item, perhaps in parallel, under a label for the progress bar.
Runner = Callable[[Callable[[Any], Any], Sequence[Any], str], list[Any]]
Faults = dict[str, list[Fault]]

#: Under the first support a fault is a source's. Over the second it is the sensor's, whatever its
#: neighbours show. Tuned.
_REFUTED, _DECISIVE = -2.0, 10.0


def lasting_faults(
    every: Mapping[str, Series],
    sources: Mapping[str, Sequence[str]],
    visits: Mapping[str, list[float]],
    time: Array,
    odds: float,
    run: Runner,
    known: Faults,
    since: int,
) -> Faults:
    """Search each sensor against the sources that are named for it.

    The first round looks for all kinds. The second looks again for offsets and drifts, with the
    sensor's other faults undone, and all those of its sources.

    Args:
        every: The sensors and the covariates.
        sources: The names of each sensor's.
        visits: The first cell of each of its visits.
        time: The predictors of the time.
        odds: The log prior odds against a fault.
        run: Applies a function to each sensor.
        known: The faults that were found before.
        since: The row from which they may be revised, and new ones may begin or end.
    """

    def searched(
        names: list[str], own: Mapping[str, Series], others: Mapping[str, Series], *kinds: str
    ) -> Faults:
        used = {k: Source.of(others[k]) for k in {k for name in names for k in sources[name]}}
        tasks = [(own[name], [used[k] for k in sources[name]], visits[name]) for name in names]
        work = partial(find_faults, time=time, odds=odds, kinds=kinds, since=since)
        return dict(zip(names, run(work, tasks, "Faults"), strict=True))

    end = len(time) * N_PARTS
    old = {
        k: [f for f in own if (f.stop if f.kind == "drift" else f.start) < since * N_PARTS]
        for k, own in known.items()
    }
    every = without(every, old)
    found = searched(list(sources), every, every, "clock", "spread", "offset")
    first = _own(_with_swaps(found, every, sources, time, since), sources, end)
    shapes = {
        name: [f for f in own if f.kind not in ("offset", "drift")] for name, own in first.items()
    }
    long = {name for name, own in first.items() if any(f.stop - f.start > 2 * N_PARTS for f in own)}
    again = [name for name in sources if shapes[name] or long.intersection(sources[name])]
    levels = searched(again, without(every, shapes), without(every, first), "offset")
    for name, own in levels.items():
        first[name] = shapes[name] + [
            f for f in own if not any(f.meets(k, end) for k in shapes[name])
        ]
    return {
        name: _continued(
            old[name],
            known[name],
            [f for f in own if _matters(f, every[name])],
            since * N_PARTS,
            end,
        )
        for name, own in _own(first, sources, end).items()
    }


def _matters(fault: Fault, series: Series) -> bool:
    """Whether it puts the readings further off than the sensor's tolerance, at its end at least."""
    if fault.partner or not series.channel.tolerance:
        return True
    errors = (series.cells - undone(series.cells, [fault])).ravel()[fault.start : fault.stop]
    size = abs(fault.offsets[1]) if fault.kind == "drift" else np.sqrt(np.nanmean(errors**2))
    return bool(size * series.unit > series.channel.tolerance)


def _continued(
    old: list[Fault], known: list[Fault], new: list[Fault], since: int, end: int
) -> list[Fault]:
    """The faults that stand, those that new ones end or carry on, and the other new ones."""
    result = old + [f for f in known if f.kind == "drift" and f.start < since <= f.stop == end]
    for fault in new:
        for k, first in enumerate(result):
            if first.stop == end and first.kind == fault.kind == "drift":
                # Of a drift that began before these windows, they show only the later part.
                before = first.offsets[1] * -min(first.start, 0) / (end - first.start)
                result[k] = (
                    fault._replace(start=first.start, offsets=(0, before + fault.offsets[1]))
                    if first.start < 0
                    else fault
                )
                break
            if (
                first.stop == fault.stop == end
                and first.start < fault.start
                and _undoes(fault, first)
            ):
                last = np.interp(fault.start, first[1:3], first.offsets)
                result[k] = first._replace(
                    stop=fault.start, offsets=(first.offsets[0], float(last))
                )
                break
        else:
            if not any(fault.kind == own.kind and fault.overlap(own) > 0.8 for own in old):
                result.append(fault)
    return sorted(result, key=lambda fault: fault.start)


def _undoes(later: Fault, first: Fault) -> bool:
    """Whether one fault is about the inverse of an earlier one."""
    if first.partner or later.partner or later.kind == "drift":
        return first.partner == later.partner is not None
    if first.lag:
        return abs(first.lag + later.lag) < abs(first.lag) / 2
    if abs(np.log(first.gain * later.gain)) < abs(np.log(first.gain)) / 2:
        return True
    return abs(first.offsets[1] + later.offsets[1] * first.gain) < abs(first.offsets[1]) / 2


def without(
    every: Mapping[str, Series], faults: Mapping[str, Sequence[Fault]]
) -> dict[str, Series]:
    """The series as they would be without these faults."""
    result = dict(every)
    for name, own in faults.items():
        series = every[name]
        cells, traits = series.cells.copy(), series.traits.copy()
        for fault in own:
            rows = slice(max(round(fault.start / N_PARTS), 0), max(round(fault.stop / N_PARTS), 0))
            traits[rows] -= np.log(fault.gain)
            if fault.partner in every:
                other, span = every[fault.partner], slice(max(fault.start, 0), max(fault.stop, 0))
                readings = other.to_readings(other.cells).ravel()[span]
                cells.ravel()[span] = (readings - series.centre) / series.unit
                traits[rows, 0], traits[rows, 1] = (
                    np.nan,
                    other.traits[rows, 1] + np.log(other.unit / series.unit),
                )
        result[name] = replace(
            series, cells=wrapped(undone(cells, own), series.turn), traits=traits
        )
    return result


def _with_swaps(
    found: Faults,
    every: Mapping[str, Series],
    sources: Mapping[str, Sequence[str]],
    time: Array,
    since: int,
) -> Faults:
    """The faults, with swaps in place of those that they explain.

    Neighbours are tried, and any two sensors that have changed at one time.
    """
    found, end = dict(found), len(time) * N_PARTS
    long = [(name, f) for name, own in found.items() for f in own if f.stop - f.start > 2 * N_PARTS]
    pairs = {
        (min(a, b), max(a, b)): min(f.support, g.support) > 0
        for (a, f), (b, g) in combinations(long, 2)
        if a != b and f.overlap(g) > 0.8
    }
    near = {(min(a, b), max(a, b)): False for a in sources for b in sources[a] if b in sources}
    swaps = []
    for (a, b), is_mutual in (near | pairs).items():
        rest = [
            Source.of(every[k])
            for k in dict.fromkeys([*sources[a], *sources[b]])
            if k not in (a, b)
        ]
        hints = [f for name, f in long if name in (a, b)]
        if (
            swap := swap_of(every[a], every[b], rest, time, hints, is_mutual)
        ) and swap.start >= since * N_PARTS:
            swaps.append((a, b, swap))
    for a, b, swap in sorted(swaps, key=lambda own: -own[2].evidence):
        if not any(f.partner and f.overlap(swap) > 0 for f in found[a] + found[b]):
            for own, partner in (a, b), (b, a):
                kept = [f for f in found[own] if not (f.meets(swap, end) or f.overlap(swap) > 0)]
                found[own] = [*kept, swap._replace(partner=partner)]
    return found


def _own(found: Faults, sources: Mapping[str, Sequence[str]], end: int) -> Faults:
    """The faults that are no mirror image of a neighbour's."""

    def is_own(name: str, fault: Fault) -> bool:
        rivals = [
            other.support
            for k in sources[name]
            for other in found.get(k, ())
            if (
                other.meets(fault, end, 2)
                if fault.is_abrupt
                else other.overlap(fault) > 0.5 or other.meets(fault, end)
            )
        ]
        best = max(rivals, default=-np.inf)
        return fault.support > _REFUTED and fault.support >= min(best, max(best / 2, _DECISIVE))

    return {name: [f for f in own if is_own(name, f)] for name, own in found.items()}
