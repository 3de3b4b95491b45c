"""One sensor's lasting faults: their kinds and sizes, and how far they are its own."""

from collections.abc import Sequence

import numpy as np

from ..._numerics import Array
from .. import _constants as const
from .._intake._checks import is_intermittent
from .._intake._summaries import N_PARTS
from ._evidence import Track
from ._fault import Fault, undone
from ._jumps import find_jumps
from ._search import Term, search
from ._series import Series, Source
from ._shapes import BETWEEN_VISITS, LARGE_Z, Edges
from ._tracks import Reference

#: A lesser offset in standard deviations, log gain, or lag in cells is not reported. Convention.
_LEAST = {"offset": 0.02, "factor": 0.05, "clock": 0.5}
#: A change is sized on so many windows on either side. Convention.
_REACH = 100
#: The search is so much more lenient, since other tracks and other sensors may add evidence.
_MARGIN = 3.0
#: Where a change is known to lie, it shows in another track from this log likelihood ratio on; or
#: from the second, if its size there is known too. Tuned.
_ALSO, _ALSO_AS_PREDICTED = 4.0, 1.0
#: A clock is an hour off more often than by any other amount, by these log odds. Tuned.
_SUMMER_TIME = 3.0
#: A change whose jumps give so much evidence is an instrument's, and not nature's. Tuned.
_ABRUPT = 4.0
#: The log odds against any other change, if it lasts as long as a season, and if the sensor has no
#: sources that tell it from the weather. Tuned.
_SEASON, _WEATHER = 4.0, 10.0
#: A jump measures a fault only from so many steps of the last digit on. Convention.
_DIGITS = 4.5
#: If a change takes so many times more of the record than the rest, the readings before were wrong.
_EARLY = 4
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
    alone = reference.residuals(tuple(range(len(reference.sources))))
    jumps = find_jumps(reference.residuals(), alone, series.trusted, visits)
    kinds = ["offset"] if series.turn else kinds
    for kind in kinds:
        track, is_level = reference.track(kind), kind == "offset"
        own = jumps if is_level else None
        lenient = odds - _MARGIN - _SUMMER_TIME * (kind == "clock")
        terms = search(track, end, lenient, "all" if is_level else "none", own, since)
        terms = _from_the_usual(terms, end)
        if kind == "clock":
            terms = [_by_the_hour(track, term, hour, end) for term in terms]
        for term in terms:
            if abs(term.size) > _LEAST[kind]:
                placed = term if is_level else _snapped(term, jumps)
                faults += filter(None, [_explained(reference, kind, placed, len(kinds) > 1)])
    # Of those that two tracks show, a lag comes first, and then the one with most evidence.
    faults.sort(key=lambda own: (own.kind != "clock" or own.evidence < 0, -own.evidence))
    kept = list[Fault]()
    for fault in faults:
        reshaped = [
            own for own in kept if own.kind in ("clock", "spread") and own.evidence > fault.evidence
        ]
        if not any(fault.meets(own, end * N_PARTS) for own in reshaped) and all(
            fault.overlap(own) <= 0.5 for own in kept
        ):
            kept.append(fault)
    return kept


def _from_the_usual(terms: list[Term], end: int) -> list[Term]:
    """The terms; or, if a later level lasts far longer than the first, the stretches off it."""
    boxes = [term for term in terms if not (term.is_ramp or term.is_measured)]
    places = np.unique([0, end, *(place for term in boxes for place in term[:2])])
    levels = np.array([sum(k.size for k in boxes if k.start <= at < k.stop) for at in places[:-1]])
    alike = np.abs(levels - levels[:, None]) <= np.abs(levels[:, None]) / 3
    usual = int(np.argmax(times := alike @ np.diff(places)))
    if times[usual] <= _EARLY * np.diff(places)[np.abs(levels) <= abs(levels[usual]) / 3].sum():
        return terms
    result = [term for term in terms if term.is_ramp or term.is_measured]
    sizes = (levels - levels[usual]) * ~alike[usual]
    # Neighbouring stretches of about one size are one fault.
    is_new = np.abs(np.diff(sizes)) > np.abs(sizes[1:] + sizes[:-1]) / 3
    for run in np.split(np.arange(len(sizes)), np.flatnonzero(is_new) + 1):
        if size := np.average(sizes[run], weights=np.diff(places)[run]):
            ends = places[[run[0], run[-1] + 1]]
            causes = [own for own in boxes if set(own[:2]) & set(ends) - {end}]
            lead = max(causes, key=lambda own: own.evidence)
            interval = np.c_[ends, ends]
            result.append(lead._replace(start=ends[0], stop=ends[1], size=size, interval=interval))
    return result


def _by_the_hour(track: Track, term: Term, hour: float, end: int) -> Term:
    """A lag keeps the favour of summer time only if it is about an hour. Few last only days.

    The reference has learnt a little of the lag, which therefore comes out somewhat short.
    """
    is_short = term.stop - term.start < const.FEWEST
    if 0.55 < abs(term.size) / hour < 1.35 and (term.stop == end or not is_short):
        sizes = term.size, np.sign(term.size) * hour
        free, whole = (_near(track, term).ratio(term.shape, size) for size in sizes)
        return term._replace(size=sizes[int(whole > free - 2 * _SUMMER_TIME)])
    return term._replace(evidence=-np.inf if is_short else term.evidence - _SUMMER_TIME - _MARGIN)


def _snapped(term: Term, jumps: Edges) -> Term:
    """A term whose ends lie at the largest jump within a window of their intervals, if any."""
    ends, large, evidence = [term.start, term.stop], jumps.where(jumps.z > LARGE_Z), 0.0
    for side, (low, high) in enumerate(term.interval):
        if len((near := large.where((large.places >= low - 1) & (large.places <= high + 1))).z):
            ends[side], evidence = near.places[near.z.argmax()], evidence + near.evidence.max()
    return term._replace(start=ends[0], stop=ends[1], jumps=evidence) if ends[0] < ends[1] else term


def _explained(reference: Reference, kind: str, term: Term, gains: bool) -> Fault | None:
    """The fault behind a term of the track of this kind, with its support."""
    sizes, more = _sizes(reference, kind, term) if gains else ({kind: term.size}, 0.0)
    if not sizes:
        return None
    evidence = term.evidence + more - _MARGIN * (not term.is_measured)
    if term.jumps < _ABRUPT and not term.is_measured:
        is_long = term.stop - term.start > 2 * BETWEEN_VISITS
        evidence -= _SEASON * is_long if reference.sources else _WEATHER
    if evidence < (0 if kind == "offset" else -_MARGIN):
        return None
    start, stop = round(term.start * N_PARTS), round(term.stop * N_PARTS)
    is_abrupt = term.jumps > _ABRUPT or term.is_measured
    fault = Fault(kind, start, stop, evidence, is_abrupt=is_abrupt)
    if kind == "clock":
        fault = fault._replace(lag=term.size)
    elif gain := sizes.get("spread", sizes.get("factor")):
        fault = fault._replace(kind="spread", gain=float(np.exp(gain)))
        level = reference.level(undone(reference.series.cells, [fault]))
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
        is_measured = term.is_measured and abs(term.size) > _DIGITS * reference.series.resolution
        fault = fault._replace(kind=name, offsets=(offsets, term.size), is_measured=is_measured)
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


def _sizes(reference: Reference, kind: str, term: Term) -> tuple[dict[str, float], float]:
    """A term's size in each track that shows it, and the evidence that the other tracks add.

    A change of level is a factor on the readings if their swings grew by just that factor.
    """
    series, sizes, more = reference.series, {kind: term.size}, 0.0
    if kind == "clock" or term.is_ramp or term.stop - term.start < const.SHORTEST_STEP:
        return sizes, more
    swings = _near(reference.track("spread"), term)
    if kind == "factor":
        (ratio,), (size,) = _near(reference.track("offset"), term).weigh(term.shape)
        if swings.ratio(term.shape, term.size) < _ALSO_AS_PREDICTED:
            return {}, more
        if series.bounds[0] and ratio > _ALSO:
            sizes["offset"], more = size, ratio - _ALSO
        return sizes, more
    (ratio,), (size,) = swings.weigh(term.shape)
    level = series.centre / series.unit + np.nanmedian(
        series.cells[int(term.start) : int(term.stop)]
    )
    factor = np.log(max(level / (level - term.size), 1e-9))
    options = [(ratio - _ALSO, size), (swings.ratio(term.shape, factor), factor)]
    more, gain = max([(0.0, 0.0), *(own for own in options if abs(own[1]) > _LEAST["factor"])])
    return sizes | ({"spread": gain} if gain else {}), more


def _near(track: Track, term: Term) -> Track:
    return track.between(term.start - _REACH, term.stop + _REACH)
