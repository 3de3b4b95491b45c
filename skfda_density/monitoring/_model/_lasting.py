"""The lasting faults of a network, each laid at the sensor that has changed."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from .._intake._summaries import N_PARTS
from .._intake._windows import HOUR
from ._fault import Fault, Faults, undone, without
from ._faults import find_faults
from ._network import Runner
from ._series import Series, Source
from ._swaps import with_swaps
from ._telling import Timeline

#: With less support than the first, a fault is a source's. With a claim over the second, and half
#: that of its rival, it is the sensor's too. Tuned.
_REFUTED, _DECISIVE = -2.0, 14.0


def lasting_faults(
    every: Mapping[str, Series],
    sources: Mapping[str, Sequence[str]],
    known: Faults,
    line: Timeline,
    run: Runner,
    since: int,
) -> Faults:
    """Search each sensor against the sources that are named for it.

    The first round looks for all kinds. The second looks again for offsets and drifts, with the
    sensor's other faults undone, and all those of its sources.

    Args:
        every: The sensors and the covariates.
        sources: The names of those of each sensor to search.
        known: The faults that were found before.
        line: The windows' times.
        run: Applies a function to each sensor.
        since: The row from which faults may be revised, and new ones may begin or end.
    """
    end, first, hour = line.end, since * N_PARTS, HOUR / line.windows.length * N_PARTS
    work = partial(find_faults, time=line.time, odds=line.odds, since=since, hour=hour)
    visits = {k: [line.cell(start) + 1 for start, _ in every[k].channel.visits] for k in sources}

    def searched(own: Mapping[str, Series], used: Mapping[str, Source], *kinds: str) -> Faults:
        tasks = [(own[name], [used[k] for k in sources[name]], visits[name]) for name in own]
        return dict(zip(own, run(partial(work, kinds=kinds), tasks, "Faults"), strict=True))

    old = {
        k: [f for f in own if (f.stop if f.kind == "drift" else f.start) < first]
        for k, own in known.items()
    }
    every = without(every, old)
    plain = {name: Source.of(series) for name, series in every.items()}
    found = searched({k: every[k] for k in sources}, plain, "clock", "factor", "offset")
    found = _own(with_swaps(found, plain, sources, line, since), sources, end)
    shapes = {k: [f for f in own if f.kind not in ("offset", "drift")] for k, own in found.items()}
    long = {k for k, own in found.items() if any(len(fault.touched) > 3 for fault in own)}
    faulty = {k for k, own in found.items() if own}
    plain |= {k: Source.of(series) for k, series in without(every, found).items() if k in faulty}
    again = {
        k: series
        for k, series in without(every, shapes).items()
        if k in sources and (shapes[k] or (faulty if k in long else long) & set(sources[k]))
    }
    for name, own in searched(again, plain, "offset").items():
        # What meets a clearer gain, lag or swap is what undoing that has left.
        levels = [
            f
            for f in own
            if not any(f.meets(k, end) and k.evidence > f.evidence for k in shapes[name])
        ]
        found[name] = shapes[name] + levels
    for name, own in _own(found, sources, end).items():
        drifts = [f for f in known[name] if f.kind == "drift" and f.start < first <= f.stop == end]
        new = [f for f in own if _matters(f, every[name])]
        found[name] = _continued(old[name] + drifts, new, end)
    return known | found


def _matters(fault: Fault, series: Series) -> bool:
    """Whether it puts the readings further off than the sensor's tolerance, at its end at least."""
    if fault.partner or not series.channel.tolerance:
        return True
    errors = (series.cells - undone(series.cells, [fault])).ravel()[fault.cells]
    size = abs(fault.offsets[1]) if fault.kind == "drift" else np.sqrt(np.nanmean(errors**2))
    return bool(size * series.unit > series.channel.tolerance)


def _continued(old: list[Fault], new: list[Fault], end: int) -> list[Fault]:
    """The old faults, of which new ones may end or carry on the open ones, and the other new."""
    result = list(old)
    for fault in new:
        for k, first in enumerate(result):
            if first.stop == end and first.kind == fault.kind == "drift":
                # Of a drift that began before these windows, they show only the later part.
                before = np.interp(0, [first.start, end], first.offsets)
                start = first.start if first.start < 0 else fault.start
                result[k] = fault._replace(start=start, offsets=(0, before + fault.offsets[1]))
                break
            if first.start < fault.start < fault.stop == first.stop == end and _undoes(
                fault, first
            ):
                last = float(np.interp(fault.start, [first.start, end], first.offsets))
                result[k] = first._replace(stop=fault.start, offsets=(first.offsets[0], last))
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


def _own(found: Faults, sources: Mapping[str, Sequence[str]], end: int) -> Faults:
    """The faults that are no mirror image of a neighbour's. Their own image counts for them."""
    result: Faults = {name: [] for name in found}
    for name, fault in ((name, fault) for name, own in found.items() for fault in own):
        others = [other for k in sources[name] for other in found.get(k, ())]
        if fault.is_abrupt:
            rivals = [
                other for other in others if other.meets(fault, end, 2) and not fault.is_measured
            ]
        else:
            rivals = [k for k in others if k.overlap(fault) > 0.5 or k.meets(fault, end)]
        images = [k.evidence for k in rivals if k.kind == fault.kind and k.overlap(fault) > 0.8]
        evidence = max([fault.evidence, *images])
        best = max((k.claim for k in rivals if k.evidence > min(evidence, 0)), default=-np.inf)
        is_best = fault.claim >= min(best, max(best / 2, _DECISIVE))
        if evidence > 0 and fault.support > _REFUTED and is_best:
            result[name].append(fault._replace(evidence=evidence))
    return result
