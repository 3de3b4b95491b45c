"""The one search for lasting changes, in a sensor's level, gain or lag, or in a density's trait.

Edges are tried from the largest down. The evidence at an edge is the log of the sum, over the
shapes that begin or end there, of prior odds times likelihood ratio. The most probable shape of an
edge with positive evidence is accepted, and is taken out of the series.
"""

from typing import Literal, NamedTuple

import numpy as np

from ..._numerics import Array
from .. import _constants as const
from ._edges import (
    BETWEEN_VISITS,
    CLEAR_Z,
    LARGE_Z,
    LEAST_Z,
    NO_EDGES,
    SPANS,
    Edges,
    boxes,
    ramps,
    soft_edges,
)
from ._evidence import Track, loss

#: The reach in a sensor's tracks, which follow the season. Convention.
REACH = 100
#: The further log odds against a change at a jump, at an edge without one, and at the end. Tuned.
_JUMP_ODDS, _SOFT_ODDS, _END_ODDS = 3.5, 5.0, 3.0
#: The fall in log likelihood that bounds a 95% interval for a step's time (Siegmund, 1988).
_INTERVAL = 3.67
#: Placing a shape's ends better seldom adds more evidence than this.
_SLACK = 2.0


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
    track: Track,
    end: int,
    odds: float,
    drifts: Literal["none", "open", "all"],
    jumps: Edges = NO_EDGES,
    since: float = 0,
    reach: int = REACH,
) -> list[Term]:
    """The changes of a series, in order of time.

    Args:
        track: The series.
        end: The number of its rows, also the unknown ones.
        odds: The log prior odds against any change but one that a visit ends.
        drifts: Which ramps to look for. An open one lasts to the end.
        jumps: The jumps that single readings show.
        since: Edges before this row are not tried.
        reach: A change is judged on so many rows on either side of its edge, or more.
    """
    if len(track.rows) < const.FEWEST:
        return []
    soft = soft_edges(track, end)
    edges = Edges._make(map(np.concatenate, zip(jumps, soft, strict=True)))
    # A small jump is tried too where a visit explains it, or where the means move with it.
    near = np.abs(np.subtract.outer(jumps.places, soft.places)) <= 1
    moved = (near & (np.outer(jumps.sizes, soft.sizes) > 0)).any(axis=1)
    wanted = np.r_[jumps.z > np.where(jumps.at_visit | moved, LEAST_Z, LEAST_Z + 0.4), soft.z == 0]
    is_jump, free, terms = np.isfinite(edges.errors), np.ones(len(wanted), bool), list[Term]()
    serviced = edges.places[edges.at_visit & (edges.z > LEAST_Z)]
    resets = [track.rows[0], *edges.places[edges.at_visit | (edges.z > CLEAR_Z)]]
    for k in np.argsort(-np.abs(edges.sizes) * (1 + is_jump + 2 * edges.at_visit), kind="stable"):
        is_end = k == len(free) - 1
        if not (is_end or (free[k] and wanted[k] and edges.places[k] >= since)):
            continue
        # No offset lasts through a visit that moved the readings, or through the end of a drift.
        barriers = np.r_[serviced, [term.stop for term in terms if term.is_ramp]]
        options = [] if is_end else boxes(edges, k, free, barriers)
        if drifts == "all" or (drifts == "open" and is_end):
            options += ramps(edges, k, [resets[0], *barriers] if is_end else resets)
        against = odds + (_END_ODDS if is_end else _JUMP_ODDS if is_jump[k] else _SOFT_ODDS)
        if not options:
            continue
        table, place = np.array(options), edges.places[k]
        corners = table[:, :2][table[:, :2] < end]
        low, high = corners.min() - const.REGIME_AGE, corners.max() + const.REGIME_AGE
        part = track.between(min(place - reach, low), max(place + reach, high))
        if term := _most_probable(part, edges, k, table, against):
            terms.append(term)
            track, free[k] = track.less(term.shape, term.size), False
            for place in {term.stop} if term.is_ramp else {term.start, term.stop} - {end}:
                free &= np.abs(edges.places - place) > np.where(is_jump, 0.5, 2)
                resets.append(place)
    return sorted(terms, key=lambda term: term.start)


def _most_probable(track: Track, edges: Edges, k: int, options: Array, odds: float) -> Term | None:
    """The best of the options at edge k, if together they outweigh these log odds."""
    shapes, ends = options[:, :3], options[:, 4:].T.astype(np.intp)
    sizes, errors = edges.sizes[ends] * [[1], [-1]], edges.errors[ends]
    ratios, fitted = track.weigh(shapes, sizes, errors)
    jumps, is_reset = loss(edges.z[ends]).sum(axis=0), edges.at_visit[ends[1]] & edges.at_visit[k]
    logs = ratios + jumps + options[:, 3] - odds * ~is_reset
    if not (total := np.logaddexp.reduce(logs)) > -_SLACK:
        return None
    chances = np.exp(logs - total)
    rising = np.cumsum(chances * shapes[:, 2])  # Of ramps, that with the median start is taken.
    is_ramp = bool(rising[-1] > chances.max())
    best = np.searchsorted(rising, rising[-1] / 2) if is_ramp else chances.argmax()
    shape, sizes, errors = shapes[[best]], sizes[:, [best]], errors[:, [best]]
    interval, first = shape[0, :2, None].repeat(2, axis=1), ends[0, best]
    for side in np.flatnonzero(np.isinf(errors[:, 0]) & (shape[0, :2] < edges.places[-1])).tolist():
        # A ramp that has ended keeps its start, for which the prior counts.
        if side or not shape[0, 2] or shape[0, 1] == edges.places[-1]:
            shape, interval[side], gain = _placed(track, shape, side, sizes, errors)
            total += gain
    if total <= 0:
        return None
    is_brief = shape[0, 1] - shape[0, 0] <= BETWEEN_VISITS or ratios[best] > ratios[0] + _SLACK
    is_placed = shape[0, 2] or edges.at_visit[first] or edges.z[first] > CLEAR_Z
    is_measured = bool(is_reset[best] and edges.z[k] > LARGE_Z and is_placed and is_brief)
    size = track.size(shape, fitted[best], sizes, errors)
    start, stop, is_ramp = shape[0]
    return Term(start, stop, bool(is_ramp), size, total, interval, jumps[best], is_measured)


def _placed(
    track: Track, shape: Array, side: int, sizes: Array, errors: Array
) -> tuple[Array, Array, float]:
    """A shape with one end moved to its best row, that row's interval, and the evidence gained."""
    rows = track.rows[1:][np.abs(track.rows[1:] - shape[0, side]) <= SPANS[-1]]
    lengths = (rows - shape[0, 1 - side]) * (2 * side - 1)
    rows = rows[lengths >= (const.SHORTEST_STEP if np.isinf(errors).all() else 1)]
    shapes = shape.repeat(len(rows) + 1, axis=0)
    shapes[1:, side] = rows
    logs = track.weigh(shapes, sizes, errors)[0]
    near = shapes[logs >= logs.max() - _INTERVAL, side]
    return shapes[[logs.argmax()]], np.array([near.min(), near.max()]), logs.max() - logs[0]
