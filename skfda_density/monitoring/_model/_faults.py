"""One sensor's lasting faults: their kinds and sizes, and how far they are its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ..._numerics import Array
from .. import _constants as const
from .._intake._checks import is_intermittent
from .._intake._summaries import N_PARTS
from ._evidence import Track, heights, loss
from ._jumps import find_jumps
from ._search import NO_EDGES, Edges, Term, search
from ._series import Series, Source
from ._tracks import Reference

#: Where a change is known to lie, a gain or a lag is part of it from this log likelihood ratio on.
_ALSO = 4.0
#: A lesser offset in standard deviations, log gain, or lag in cells is not reported. Convention.
_LEAST = {"offset": 0.02, "spread": 0.05, "clock": 0.5}
_EARLY = 5
_MARGIN = 4.0
_CLEAR = 3.0


class Fault(NamedTuple):
    """A lasting fault in the model's terms, which are cells and their units.

    Attributes:
        kind: ``"offset"``, ``"drift"``, ``"spread"``, ``"clock"`` or ``"swap"``.
        start: Its first cell.
        stop: The first cell after it.
        evidence: Its log posterior odds.
        support: The least log likelihood ratio for it with any one source left out. It is
            negative if that source, and not the sensor, has changed.
        offsets: As for a ``Correction``, at the start and at the stop.
    """

    kind: str
    start: int
    stop: int
    evidence: float
    support: float = np.inf
    offsets: tuple[float, float] = (0.0, 0.0)
    gain: float = 1.0
    lag: float = 0.0
    partner: str | None = None
    is_measured: bool = False
    is_abrupt: bool = False

    def overlap(self, other: "Fault") -> float:
        """The share of the time of either that both have."""
        both = min(self.stop, other.stop) - max(self.start, other.start)
        return both / (max(self.stop, other.stop) - min(self.start, other.start))

    def meets(self, other: "Fault", end: int, reach: int = 2 * N_PARTS) -> bool:
        """Whether they begin or end within two windows of each other, before the ``end``."""
        edges = [(own, k) for own in self[1:3] for k in other[1:3] if 0 < own < end]
        return any(abs(own - k) <= reach for own, k in edges)


def undone(cells: Array, faults: Sequence[Fault]) -> Array:
    """The cells without these offsets, gains and lags."""
    flat = cells.ravel().copy()
    for fault in sorted(faults, key=lambda fault: -fault.start):
        times = np.arange(max(fault.start, 0), min(fault.stop, len(flat)))
        offsets = np.interp(times, [fault.start, fault.stop], fault.offsets)
        flat[times] = (flat[times] - offsets) / fault.gain
        if fault.lag and len(known := times[~np.isnan(flat[times])]):
            flat[known] = np.interp(known + fault.lag, known, flat[known], np.nan, np.nan)
    return flat.reshape(cells.shape)


def find_faults(
    task: tuple[Series, list[Source], list[float]],
    *,
    time: Array,
    odds: float,
    kinds: Sequence[str],
    since: int,
) -> list[Fault]:
    """Search a sensor's tracks of these kinds. The task has its sources and its visits' cells."""
    series, sources, visits = task
    if series.trusted.sum() < const.FEWEST or is_intermittent(series.rows):
        return []
    reference, count = Reference(series, sources, time), len(time)
    if series.turn and not reference.sources:
        return []
    tracks = {kind: reference.track(kind) for kind in kinds if kind == "offset" or not series.turn}
    alone = reference.residuals(tuple(range(len(reference.sources))))
    jumps = find_jumps(reference.residuals(), alone, series.trusted, visits)
    faults: list[Fault] = []
    for kind, track in tracks.items():
        is_level, earlier = kind == "offset", list(faults)
        own = jumps if is_level else NO_EDGES
        terms = search(track, count, odds - _MARGIN, jumps=own, ramps=is_level, since=since)
        for term in _apart(track, _closed(terms, count), count):
            fault = _explained(reference, tracks, kind, term if is_level else _snapped(term, jumps))
            if fault and not any(own.overlap(fault) > 0.5 for own in earlier):
                faults.append(fault)
    return faults


def _apart(track: Track, terms: list[Term], count: int) -> list[Term]:
    """The terms during which the series stands apart from the rest of its record.

    A step from a wrong level back to the usual one does not. A step that stays ends where the
    series comes halfway back, and a long term's evidence falls unless it exceeds the usual wander.
    """
    result = []
    for term in terms:
        rest = track
        for other in terms:
            rest = (
                rest.less(other.shape, other.size)
                if other is not term and other.stop < count
                else rest
            )
        if term.stop == count and not term.is_ramp and _EARLY * term.start < count - term.start:
            term = term._replace(
                start=0,
                stop=term.start,
                size=-term.size,
                interval=np.array([[-9, -9], term.interval[0]]),
            )
        shares, values = heights(term.shape[None], track.rows)[:, 0], rest.residuals
        if shares.max() == 0:
            continue
        usual = np.median(values[shares <= max(shares.min(), 0.2 * term.is_ramp)])
        gaps = (values - usual) / term.size
        if term.stop == count and not term.is_ramp:
            last = np.argmax(np.cumsum(shares * (gaps.clip(-1, 2) - 0.5)))
            if len(gaps) - last > const.SHORTEST_STEP:
                term, shares[last + 1 :] = term._replace(stop=track.rows[last] + 1), 0
        if term.is_ramp and term.jumps > 4 or term.is_measured:
            result.append(term)
        elif (
            (inside := shares >= shares.max() / 2).any()
            and shares.any()
            and term.stop > term.start
            and np.median(gaps[inside] / shares[inside]) > 0.5
        ):
            wander = np.quantile(np.abs(median_filter(gaps - shares, 7)), 0.8) + track.floor / abs(
                term.size
            )
            is_long = term.stop - term.start >= const.SHORTEST_STEP and not term.is_measured
            bonus = np.clip(-6 * np.log(3 * wander), -8, _MARGIN - 1) if is_long else 0
            result.append(term._replace(evidence=term.evidence + bonus))
    return result


def _snapped(term: Term, jumps: Edges) -> Term:
    """A term whose ends lie at the clearest jump within a window of their intervals, if any."""
    ends, clear = [term.start, term.stop], jumps.where(jumps.z > _CLEAR)
    for side, (low, high) in enumerate(term.interval):
        near = clear.where((clear.places >= low - 1) & (clear.places <= high + 1))
        if len(near.z):
            ends[side] = near.places[near.z.argmax()]
            term = term._replace(jumps=term.jumps + loss(near.z).max())
    return term._replace(start=ends[0], stop=ends[1]) if ends[0] < ends[1] else term


def _closed(terms: list[Term], count: int) -> list[Term]:
    """A step that stays, and a later one that undoes it, are one box."""
    result: list[Term] = []
    for term in terms:
        for k, first in enumerate(result):
            stay = first.stop == term.stop == count and not (first.is_ramp or term.is_ramp)
            if stay and abs(first.size + term.size) < abs(first.size - term.size) / 3:
                size, evidence = (first.size - term.size) / 2, first.evidence + term.evidence
                result[k] = first._replace(stop=term.start, size=size, evidence=evidence)
                break
        else:
            result.append(term)
    return result


def _explained(
    reference: Reference, tracks: dict[str, Track], kind: str, term: Term
) -> Fault | None:
    """The fault behind a term. A lag moves the other tracks too, and a gain moves the level."""
    if abs(term.size) < _LEAST[kind]:
        return None
    start, stop = round(term.start * N_PARTS), round(term.stop * N_PARTS)
    sizes, shape, series = {kind: term.size}, term.shape[None], reference.series
    more = 0.0
    if not term.is_ramp and term.stop - term.start >= const.SHORTEST_STEP:
        for other in tracks.keys() - {kind, "clock"}:
            (ratio,), (size,) = _near(tracks[other], term).weigh(shape)
            if ratio > _ALSO and abs(size) > _LEAST[other]:
                sizes[other], more = size, more + ratio - _ALSO
        if kind == "offset" and "spread" in tracks.keys() - sizes:
            # A factor on the readings raises their level and their spread alike.
            level = series.centre / series.unit + np.nanmean(series.cells.ravel()[start:stop])
            if (
                abs(factor := np.log(max(level / (level - term.size), 1e-9))) > _LEAST["spread"]
                and _ratio(tracks["spread"], term, factor) > 1.5
            ):
                sizes["spread"] = factor
    if (evidence := term.evidence - _MARGIN * (not term.is_measured) + more) <= 0:
        return None
    support = min(
        (
            sum(_ratio(reference.track(own, (k,)), term, size) for own, size in sizes.items())
            for k in range(len(reference.sources))
        ),
        default=np.inf,
    )
    fault = Fault(
        kind,
        start,
        stop,
        evidence,
        support + term.jumps,
        is_abrupt=term.jumps > 4 or term.is_measured,
    )
    if kind == "clock":
        return fault._replace(lag=term.size)
    if "spread" in sizes:
        fault = fault._replace(kind="spread", gain=float(np.exp(sizes["spread"])))
        level = _near(
            reference.track("offset", cells=undone(reference.series.cells, [fault])), term
        )
        size = level.weigh(shape)[1][0]
        size += level.less(term.shape, size).weigh(shape)[1][0]
        return fault._replace(offsets=(size * fault.gain,) * 2)
    offsets = (0.0 if term.is_ramp else term.size, term.size)
    return fault._replace(
        kind="drift" if term.is_ramp else kind, offsets=offsets, is_measured=term.is_measured
    )


def _near(track: Track, term: Term) -> Track:
    return track.between(term.start - 100, term.stop + 100)


def _ratio(track: Track, term: Term, size: float) -> float:
    """The log likelihood ratio of a term of just this size."""
    exact = np.array([[size]]), np.array([[1e-9]])
    return float(np.nan_to_num(_near(track, term).weigh(term.shape[None], *exact)[0][0], neginf=0))
