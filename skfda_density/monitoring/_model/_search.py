"""The one search for lasting changes, in a sensor's level, gain or lag, or in a density's trait.

A change is a box or a ramp between two edges. All pairs of edges are scanned, the ends of the best
box and of the best ramp are placed, and the more probable is taken out of the series. This goes on
while the posterior odds favour a change.
"""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array, Indices, Mask
from ._evidence import Track
from ._shapes import (
    BETWEEN_VISITS,
    CLEAR_Z,
    LARGE_Z,
    LEAST_Z,
    SPANS,
    Candidates,
    Drifts,
    Edges,
    SearchedRows,
)

#: A long series is searched in overlapping blocks of so many rows. Convention.
_BLOCK = 512
#: So many of the best boxes of a scan are weighed exactly, and so many ramps. More find no more.
_N_WEIGHED = 16
#: Weighing a shape exactly, and then placing its ends, each seldom add more evidence than this.
_SLACK = 4.0
#: The log odds against a change whose removal takes the series from its usual level; and the
#: share of that from which it is ruled out. See :meth:`Track.estrangement`. Tuned.
_ESTRANGED, _RULED_OUT = 8.0, 0.6
#: The log odds against each fraction of a row, beside its beginning. Convention.
_SPLIT_ROW = 2.0
#: The fall in log likelihood that bounds a 95% interval for a step's time (Siegmund, 1988).
_INTERVAL = 3.67


class Term(NamedTuple):
    """One change that was found: a box, or a ramp from 0, between two places that count rows.

    Attributes:
        stop: The end of the series, if the change still lasts.
        size: The height of a box, or that of a ramp at its stop.
        evidence: Its log posterior odds.
        interval: A row with a 95% interval for its start, and one for its stop.
        jumps: The part of the evidence that comes from jumps at its ends.
        is_measured: Whether a large jump at a visit ends it, and its start is known.
    """

    start: float
    stop: float
    is_ramp: bool
    size: float
    evidence: float
    interval: Array
    jumps: float
    is_measured: bool

    @property
    def shape(self) -> Array:
        """The table of one shape, as :class:`Track` takes it."""
        return np.array([[self.start, self.stop, self.is_ramp]])


def search(
    track: Track, end: int, odds: float, drifts: Drifts, jumps: Edges | None = None, since: int = 0
) -> list[Term]:
    """The changes of a series, in order of time.

    Args:
        track: The series.
        end: The number of its rows, also the unknown ones.
        odds: The log prior odds against any change that visits do not mark.
        drifts: Which ramps to look for.
        jumps: The jumps that single readings show.
        since: A change must begin or end from this row on, or be a drift that goes on.
    """
    jumps, terms = jumps or Edges.at(np.empty(0)), list[Term]()
    jumps = jumps.where(jumps.at_visit | (jumps.z > LEAST_Z))
    for stop in [*range(_BLOCK, end, _BLOCK // 2), end]:
        # What begins in a block's outer quarters is left to the others, which see more of it.
        first, last = stop - _BLOCK * 3 // 4, stop - _BLOCK // 4
        rows = SearchedRows(since, first * (stop > _BLOCK), end if stop == end else last)
        while (block := track.between(stop - _BLOCK, stop)).is_long_enough:
            found = np.reshape([term.shape for term in terms], (-1, 3))
            term = _most_probable(Candidates(block, end, jumps, found, odds, drifts, rows), drifts)
            # A shape that comes again is what the first has left of a change of another shape.
            if not term or (np.abs(found - term.shape).max(axis=1) < 1).any():
                break
            terms.append(term)
            track = track.less(term.shape, term.size)
            drifts = "none" if term.is_ramp and term.stop == end else drifts
    # A drift starts anew where another has ended.
    ends = [term.stop for term in terms if term.is_ramp]
    for k, term in enumerate(terms):
        earlier = [stop for stop in ends if term.is_ramp and stop < term.stop - 1]
        terms[k] = term._replace(start=max([term.start, *earlier]))
    return _paired(sorted(terms, key=lambda term: term.start), end)


def _paired(terms: list[Term], end: int) -> list[Term]:
    """A step that stays and a later one that undoes it are one box."""
    result: list[Term] = []
    for term in terms:
        for k, first in enumerate(result):
            stay = first.stop == term.stop == end and not (first.is_ramp or term.is_ramp)
            if stay and abs(first.size + term.size) < abs(first.size - term.size) / 3:
                size, evidence = (first.size - term.size) / 2, first.evidence + term.evidence
                result[k] = first._replace(
                    stop=term.start,
                    size=size,
                    evidence=evidence,
                    interval=np.array([first.interval[0], term.interval[0]]),
                )
                break
        else:
            result.append(term)
    return result


def _most_probable(shapes: Candidates, drifts: Drifts) -> Term | None:
    """The best shape, if it is more probable than no change."""
    chosen, leads = shapes.salient(), []
    places = shapes.edges.places[chosen]
    pairs = np.array(np.nonzero(places[:, None] < places))
    scan = shapes.track.scanner(places, ramps=drifts != "none")
    for is_ramp in [False, True][: 1 + (drifts != "none")]:
        priors = shapes.priors(chosen[pairs], is_ramp)
        own = pairs[:, np.isfinite(priors)]
        logs = priors[np.isfinite(priors)] + scan(own, is_ramp, *shapes.jumps(chosen[own]))
        best = np.argsort(-logs)[: min(_N_WEIGHED, np.count_nonzero(logs > -2 * _SLACK))]
        leads += [(logs.max(), chosen[own[:, best]], is_ramp)] if len(best) else []
    # Boxes that lie far behind the best ramp are not worth placing, and nor are such ramps.
    least = max((log for log, *_ in leads), default=0) - 4 * _SLACK
    terms = (_placed(shapes, ends, is_ramp) for log, ends, is_ramp in leads if log > least)
    return max(filter(None, terms), key=lambda term: term.evidence, default=None)


def _weighed(shapes: Candidates, ends: Indices, is_ramp: bool) -> tuple[Array, Array]:
    """The log posterior odds and the sizes of the shapes with these columns of edges."""
    edges, track = shapes.edges, shapes.track
    table = np.c_[edges.places[ends].T, np.full(ends.shape[1], is_ramp)]
    ratios, sizes = track.weigh(table, *shapes.jumps(ends))
    # Neighbours may drift alike, so the usual level says little against what a service has reset.
    is_reset = edges.at_visit[ends[1]] | (is_ramp & (edges.z[ends[1]] > CLEAR_Z))
    apart = track.estrangement(table, sizes) * np.where(is_reset, 0.25, 1)
    logs = ratios + shapes.priors(ends, is_ramp) - _ESTRANGED * apart
    return logs - 1e3 * (apart > _RULED_OUT), sizes


def _placed(shapes: Candidates, ends: Indices, is_ramp: bool) -> Term | None:
    """The best of these shapes, with each end moved to its best edge nearby.

    Its evidence is summed over the places that each end may have.
    """
    edges, (logs, sizes) = shapes.edges, _weighed(shapes, ends, is_ramp)
    best, evidence, interval = ends[:, logs.argmax()], logs.max(), np.empty((2, 2))
    if not evidence > -_SLACK:
        return None
    for side in 1, 0:
        is_vague = is_ramp and not side  # A ramp's start is seldom sharp, so its median is taken.
        reach = BETWEEN_VISITS if is_vague else SPANS[-1]
        near = np.flatnonzero(np.abs(edges.places - edges.places[best[side]]) <= reach)
        ends = np.where(np.arange(2)[:, None] == side, near, best[:, None])
        ends = ends[:, np.isfinite(shapes.priors(ends, is_ramp))]
        logs, sizes = _weighed(shapes, ends, is_ramp)
        totals = np.logaddexp.accumulate(logs)
        evidence += totals[-1] - logs[ends[side] == best[side]][0]
        k = np.searchsorted(totals, totals[-1] - np.log(2)) if is_vague else logs.argmax()
        likely = edges.places[ends[side, logs >= logs.max() - _INTERVAL]]
        best, interval[side] = ends[:, k], (likely.min(), likely.max())
    own, jumps = edges.where(best), shapes.jumps(best[:, None])
    if evidence <= -1:
        return None
    is_soft = np.isinf(own.errors) & (own.places <= shapes.track.rows[-1]) & [not is_ramp, True]
    shape, gain = _within_rows(shapes.track, np.r_[own.places, is_ramp][None], is_soft, jumps)
    if evidence + gain <= 0:
        return None
    is_placed = is_ramp or own.at_visit[0] or own.z[0] > CLEAR_Z
    is_measured = bool(is_placed and own.at_visit[1] and own.z[1] > (LARGE_Z + CLEAR_Z) / 2)
    size = -own.sizes[1] if is_measured and is_ramp else shapes.track.size(shape, sizes[k], *jumps)
    start, stop = shape[0, :2].tolist()
    return Term(
        start, stop, is_ramp, size, evidence + gain, interval, own.evidence.sum(), is_measured
    )


def _within_rows(
    track: Track, shape: Array, sides: Mask, jumps: tuple[Array, Array]
) -> tuple[Array, float]:
    """A shape with these ends moved by the best fraction of a row, and the evidence gained."""
    gain = 0.0
    for side in np.flatnonzero(sides):
        moved = shape + np.outer([0, -0.7, -0.5, -0.3, 0.3, 0.5, 0.7], np.arange(3) == side)
        moved = moved[moved[:, 1] - moved[:, 0] >= min(0.5, shape[0, 1] - shape[0, 0])]
        logs = track.weigh(moved, *jumps)[0]
        logs[1:] -= _SPLIT_ROW
        shape, gain = moved[[logs.argmax()]], gain + logs.max() - logs[0]
    return shape, gain
