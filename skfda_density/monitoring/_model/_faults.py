"""One sensor's lasting faults: their kinds and sizes, and how far they are its own."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter

from ..._numerics import Array
from .. import _constants as const
from .._intake._checks import is_intermittent
from .._intake._summaries import N_PARTS
from ._edges import LARGE_Z, NO_EDGES, Edges
from ._evidence import Track, heights, loss
from ._fault import Fault, undone
from ._jumps import find_jumps
from ._search import REACH, Term, search
from ._series import Series, Source
from ._tracks import Reference

#: A lesser offset in standard deviations, log gain, or lag in cells is not reported. Convention.
_LEAST = {"offset": 0.02, "spread": 0.05, "clock": 0.5}
#: The search is so much more lenient, since other tracks and other sensors may add evidence.
_MARGIN = 4.0
#: Where a change is known to lie, it shows in another track from this log likelihood ratio on; or
#: from the second, if its size there is known too. Tuned.
_ALSO, _ALSO_AS_PREDICTED = 4.0, 1.0
#: A clock is an hour off more often than by any other amount, by these log odds. Tuned.
_SUMMER_TIME = 6.0
#: A change whose jumps give so much evidence is an instrument's, and not nature's. Tuned.
_ABRUPT = 4.0
#: Any other long change should be so many times the usual wander of its track. Tuned.
_WANDERS = 3.5
#: If a change takes so many times more of the record than the rest, the readings before were wrong.
_EARLY = 5
#: A wrong gain or clock, once undone, leaves this much of the usual correlation at least. Tuned.
_STILL_ALIKE = 0.75
#: So many standard deviations from its mean, a sensor is expected only to within this share of that
#: distance. Convention.
_STORM, _ERROR_IN_STORM = 3.0, 0.1


def find_faults(
    task: tuple[Series, list[Source], list[int]],
    *,
    time: Array,
    odds: float,
    kinds: Sequence[str],
    since: int,
    hour: float,
) -> list[Fault]:
    """Search a sensor's tracks of these kinds. The task has its sources and its visits' cells.

    An ``hour`` has so many cells. Faults with slightly negative evidence are among the result.
    """
    series, sources, visits = task
    if series.trusted.sum() < const.FEWEST or is_intermittent(series.rows):
        return []
    reference, end, faults = Reference(series, sources, time), len(time), list[Fault]()
    if series.turn and not reference.sources:
        return []
    tracks = {kind: reference.track(kind) for kind in kinds if kind == "offset" or not series.turn}
    alone = reference.residuals(tuple(range(len(reference.sources))))
    jumps = find_jumps(reference.residuals(), alone, series.trusted, visits)
    for kind, track in tracks.items():
        is_level, earlier = kind == "offset", [own for own in faults if own.evidence > 0]
        own = jumps if is_level else NO_EDGES
        lenient = odds - _MARGIN - _SUMMER_TIME * (kind == "clock")
        terms = _paired(search(track, end, lenient, "all" if is_level else "none", own, since), end)
        if kind == "clock":
            terms = [_by_the_hour(track, term, hour, end) for term in terms]
        for term in terms:
            others = [k for k in terms if k is not term and k.stop < end]
            if abs(term.size) > _LEAST[kind] and (apart := _apart(track, term, others, end)):
                fault = _explained(
                    reference, tracks, kind, apart if is_level else _snapped(apart, jumps)
                )
                if fault and not any(own.overlap(fault) > 0.5 for own in earlier):
                    faults.append(fault)
    return faults


def _paired(terms: list[Term], end: int) -> list[Term]:
    """A step that stays and a later one that undoes it are one box. An early step ends one."""
    result: list[Term] = []
    for term in terms:
        for k, first in enumerate(result):
            stay = first.stop == term.stop == end and not (first.is_ramp or term.is_ramp)
            if stay and abs(first.size + term.size) < abs(first.size - term.size) / 3:
                size, evidence = (first.size - term.size) / 2, first.evidence + term.evidence
                result[k] = first._replace(stop=term.start, size=size, evidence=evidence)
                break
        else:
            result.append(term)
    for k, term in enumerate(result):
        length = term.stop - term.start
        if not term.is_ramp and length > _EARLY * (end - length):
            interval = np.array([[-np.inf] * 2, term.interval[0]])
            result[k] = term._replace(start=0, stop=term.start, size=-term.size, interval=interval)
    return result


def _by_the_hour(track: Track, term: Term, hour: float, end: int) -> Term:
    """A lag keeps the favour of summer time only if it is about an hour. Few last only days."""
    is_short = term.stop - term.start < const.FEWEST
    if abs(abs(term.size) / hour - 1) < 1 / 3 and (term.stop == end or not is_short):
        sizes = term.size, np.sign(term.size) * hour
        free, whole = (_near(track, term).ratio(term.shape, size) for size in sizes)
        return term._replace(size=sizes[int(whole > free - _SUMMER_TIME)])
    return term._replace(evidence=-np.inf if is_short else term.evidence - _SUMMER_TIME - _MARGIN)


def _apart(track: Track, term: Term, others: list[Term], end: int) -> Term | None:
    """The term, if the series stands apart from the rest of its record meanwhile.

    A step from a wrong level back to the usual one does not. A step that stays ends where the
    series comes halfway back. A long term gains evidence if it is large beside the usual wander.
    """
    if term.is_measured or (term.is_ramp and term.jumps > _ABRUPT):
        return term._replace(evidence=term.evidence + _MARGIN / (1 if term.is_measured else 2))
    if term.stop - term.start < const.SHORTEST_STEP:
        return term
    for other in others:
        track = track.less(other.shape, other.size)
    shares = heights(term.shape, track.rows)[:, 0]
    usual = np.median(track.residuals[shares <= max(shares.min(), 0.2 * term.is_ramp)])
    gaps = (track.residuals - usual) / term.size
    last = np.argmax(np.cumsum(shares * (gaps.clip(-1, 2) - 0.5)))
    if term.stop == end and not term.is_ramp and len(gaps) - last > const.SHORTEST_STEP:
        term, shares[last + 1 :] = term._replace(stop=track.rows[last] + 1), 0
    inside = shares > shares.max() / 2
    if not inside.any() or np.median(gaps[inside] / shares[inside]) < 0.5:
        return None
    wander = np.quantile(np.abs(median_filter(gaps - shares, 7)), const.SCALE_LEVEL)
    bonus = -6 * np.log(_WANDERS * (wander + track.floor / abs(term.size)))
    return term._replace(evidence=term.evidence + np.clip(bonus, -3 * _MARGIN, _MARGIN))


def _snapped(term: Term, jumps: Edges) -> Term:
    """A term whose ends lie at the largest jump within a window of their intervals, if any."""
    ends, large, evidence = [term.start, term.stop], jumps.where(jumps.z > LARGE_Z), 0.0
    for side, (low, high) in enumerate(term.interval):
        if len((near := large.where((large.places >= low - 1) & (large.places <= high + 1))).z):
            ends[side], evidence = near.places[near.z.argmax()], evidence + loss(near.z).max()
    return term._replace(start=ends[0], stop=ends[1], jumps=evidence) if ends[0] < ends[1] else term


def _explained(
    reference: Reference, tracks: dict[str, Track], kind: str, term: Term
) -> Fault | None:
    """The fault behind a term of the track of this kind, with its support."""
    sizes, more = _sizes(reference.series, tracks, kind, term)
    evidence = term.evidence + more - _MARGIN
    if kind != "clock" and not reference.sources and term.jumps < _ABRUPT:
        evidence -= _MARGIN * (not term.is_measured)  # Nothing tells it from the weather.
    if evidence < (0 if kind == "offset" else -_MARGIN):
        return None
    start, stop = round(term.start * N_PARTS), round(term.stop * N_PARTS)
    is_abrupt = term.jumps > _ABRUPT or term.is_measured
    fault = Fault(kind, start, stop, evidence, is_abrupt=is_abrupt)
    if kind == "clock":
        fault = fault._replace(lag=term.size)
    elif "spread" in sizes:
        fault = fault._replace(kind="spread", gain=float(np.exp(sizes["spread"])))
        level = reference.track("offset", cells=undone(reference.series.cells, [fault]))
        size = _near(level, term).size(term.shape) * fault.gain
        fault = fault._replace(offsets=(size, size))
    # A few days with hardly any swing are snow on a panel, or the like, and no change of units.
    is_blind = fault.gain < 0.25 and fault.is_brief and stop < reference.series.cells.size
    if fault.kind != "offset" and (is_blind or reference.likeness(fault) < _STILL_ALIKE):
        if kind != "offset":
            return None
        fault, sizes = fault._replace(kind=kind, gain=1.0), {kind: term.size}
    if fault.kind == "offset" and _is_lost_in_a_storm(reference.series, term):
        return None
    if fault.kind == "offset":
        offsets, name = (0.0, "drift") if term.is_ramp else (term.size, kind)
        fault = fault._replace(
            kind=name, offsets=(offsets, term.size), is_measured=term.is_measured
        )
    supports = [
        sum(_near(reference.track(own, (k,)), term).ratio(term.shape, sizes[own]) for own in sizes)
        for k in range(len(reference.sources))
    ]
    support = min(supports, default=np.inf) + term.jumps
    if kind == "clock" and len(supports) > 1:  # The daily cycle tells which of two twins is late.
        alone = reference.track(kind, tuple(range(len(supports))))
        support += _near(alone, term).ratio(term.shape, term.size)
    return fault._replace(support=support)


def _is_lost_in_a_storm(series: Series, term: Term) -> bool:
    """Whether a brief offset is a small error of the relation, beside a far larger departure."""
    inside = series.cells[int(term.start) : int(np.ceil(term.stop))]
    if series.turn or len(inside) > const.SHORTEST_STEP or np.isnan(inside).all():
        return False
    return bool(abs(np.nanmean(inside)) > max(_STORM, abs(term.size) / _ERROR_IN_STORM))


def _sizes(
    series: Series, tracks: dict[str, Track], kind: str, term: Term
) -> tuple[dict[str, float], float]:
    """A term's size in each track that shows it, and the evidence that the other tracks add."""
    sizes, more = {kind: term.size}, 0.0
    if kind == "clock" or term.is_ramp or term.stop - term.start < const.SHORTEST_STEP:
        return sizes, more
    for other in tracks.keys() - {kind, "clock"}:
        (ratio,), (size,) = _near(tracks[other], term).weigh(term.shape)
        if ratio > _ALSO and abs(size) > _LEAST[other]:
            sizes[other], more = size, ratio - _ALSO
    if kind == "offset" and "spread" in tracks:
        # A factor on the readings raises their level and their spread alike.
        inside = series.cells[int(term.start) : int(term.stop)]
        level = series.centre / series.unit + np.nanmedian(inside)
        factor = np.log(max(level / (level - term.size), 1e-9))
        ratio = _near(tracks["spread"], term).ratio(term.shape, factor)
        if abs(factor) > _LEAST["spread"] and ratio > _ALSO_AS_PREDICTED:
            sizes, more = {"spread": factor} | sizes, max(more, ratio - _ALSO_AS_PREDICTED)
    return sizes, more


def _near(track: Track, term: Term) -> Track:
    return track.between(term.start - REACH, term.stop + REACH)
