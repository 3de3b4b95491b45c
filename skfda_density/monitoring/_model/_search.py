"""The one search for lasting changes, in a sensor's level, gain or lag, or in a density's trait.

Edges are the places at which a change may begin or end. They are tried from the largest down. The
evidence at an edge is the log of the sum, over the shapes that begin or end there, of prior odds
times likelihood ratio. The most probable shape of an edge with enough evidence is accepted, and is
taken out of the series.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..._numerics import Array, Indices, Mask, robust_scale
from .. import _constants as const
from ._evidence import Track, loss

#: A change is judged on so many rows after it, and twice as many before. Convention.
REACH = 100
#: The log prior odds against a change at a jump, and at an edge without one. Tuned.
_JUMP_ODDS, _SOFT_ODDS = 3.5, 5.0
#: An edge is tried from this z-score on. Tuned: 1.7 scores alike.
_LEAST_Z, _LARGE_Z = 2.0, 3.0
#: Edges without a jump are sought between the means of so many rows on either side. Convention.
_SPANS = (4, 16)
#: A ramp lasts so many rows at least. Convention.
_SHORTEST_RAMP = 7
#: A step that has lasted so many rows is as likely as any older one. Convention.
_SETTLED = 21
#: A box may end at any of so many edges. Convention.
_PARTNERS = 8
#: The fall in log likelihood that bounds a 95% interval for a step's time (Siegmund, 1988).
_INTERVAL = 3.67


class Edges(NamedTuple):
    """The places at which a change may begin or end.

    Attributes:
        places: In rows, with fractions.
        sizes: How far the series moves there.
        errors: For a jump between two readings, the standard error of its size; else infinity.
        z: A jump's size over that of an ordinary window's largest jump; else 0.
        at_visit: Whether a technician was there.
    """

    places: Array
    sizes: Array
    errors: Array
    z: Array
    at_visit: Mask

    def where(self, rows: Mask | Indices) -> "Edges":
        """Select edges."""
        return Edges._make(column[rows] for column in self)


NO_EDGES = Edges(*np.empty((4, 0)), np.empty(0, dtype=bool))


class Term(NamedTuple):
    """One change that was found: a box, or a ramp from 0, between two places that count rows.

    Attributes:
        stop: The end of the series, if the change still lasts.
        size: The height of a box, or that of a ramp at its stop.
        evidence: Its log posterior odds.
        interval: A 95% interval for its start, and one for its stop.
        jumps: The part of the evidence that comes from jumps at its ends.
        is_measured: Whether a jump at a visit ends it, and the readings before were the wrong ones.
    """

    start: float
    stop: float
    is_ramp: bool
    size: float
    evidence: float
    interval: Array
    jumps: float = 0.0
    is_measured: bool = False

    @property
    def shape(self) -> Array:
        """As :meth:`Track.weigh` takes it."""
        return np.array([self.start, self.stop, self.is_ramp])


def search(
    track: Track, end: int, odds: float, *, jumps: Edges = NO_EDGES, ramps: bool, since: float = 0
) -> list[Term]:
    """The changes of a series, in order of time.

    Args:
        track: The series.
        end: The number of its rows, also the unknown ones.
        odds: The log prior odds against any change but one that a visit ends.
        jumps: The jumps that single readings show.
        ramps: Whether to look for ramps too.
        since: Edges before this row are not tried.
    """
    if len(track.rows) < const.FEWEST + track.predictors.shape[1]:
        return []
    soft = _soft_edges(track, end)
    edges = Edges._make(map(np.concatenate, zip(jumps, soft, strict=True)))
    is_jump, terms = np.isfinite(edges.errors), list[Term]()
    # A small jump is tried too where a visit explains it, or where the means move with it.
    moved = (np.abs(jumps.places[:, None] - soft.places) <= 1) & (
        np.outer(jumps.sizes, soft.sizes) > 0
    )
    least = np.where(jumps.at_visit | moved.any(axis=1), _LEAST_Z, _LARGE_Z)
    wanted = np.r_[jumps.z > least, np.ones(len(soft.z), bool)] & (edges.places >= since)
    free = np.ones(len(wanted), dtype=bool)
    resets = [track.rows[0], *edges.places[edges.at_visit | (edges.z > const.OUTLYING + 0.5)]]
    for k in np.argsort(-np.abs(edges.sizes) * (1 + is_jump + 2 * edges.at_visit), kind="stable"):
        if not (free[k] and wanted[k]):
            continue
        options = _boxes(edges, k, free, end)
        options += _ramps(edges, k, resets, end) if ramps else []
        if options and (term := _most_probable(track, edges, k, np.array(options), odds)):
            terms.append(term)
            track = track.less(term.shape, term.size)
            for place in [term.stop] if term.is_ramp else [term.start, term.stop]:
                free &= np.abs(edges.places - place) > np.where(is_jump, 0.5, 2)
                resets.append(place)
            free[k] = False
    return sorted(terms, key=lambda term: term.start)


def _soft_edges(track: Track, end: int) -> Edges:
    """Where the means on either side differ most; and, as the last, the end of the series."""
    residuals = track.residuals
    smooth, sizes = median_filter(residuals, 3, mode="mirror"), np.zeros(len(residuals))
    noise = max(robust_scale(np.diff(residuals)), track.floor)
    for span in _SPANS:
        steps = contrasts(smooth, span)
        steps[:2] = steps[-2:] = 0
        large = np.abs(steps) > np.maximum(
            _LARGE_Z * noise * span**-0.5 * track.scales, _LEAST_Z * np.quantile(np.abs(steps), 0.5)
        )
        peaks = large & (np.abs(steps) == maximum_filter1d(np.abs(steps), span + 1))
        peaks &= ~maximum_filter1d(sizes != 0, 3)
        sizes[peaks] = steps[peaks]
    rows = np.flatnonzero(sizes)
    places = np.r_[track.rows[rows], end]
    sizes = np.r_[sizes[rows], np.median(smooth[-2 * REACH :]) - smooth[-_SPANS[0] :].mean()]
    return Edges(places, sizes, np.full(len(places), np.inf), 0 * places, places < 0)


def contrasts(values: Array, span: int) -> Array:
    """At each value, the mean of ``span`` values from it on, less that of those before."""
    sums, here = np.r_[0, np.cumsum(values)], np.arange(len(values))
    low, high = np.maximum(here - span, 0), np.minimum(here + span, len(values))
    after = (sums[high] - sums[here]) / (high - here)
    steps: Array = after - (sums[here] - sums[low]) / np.maximum(here - low, 1)
    return steps


#: A shape, its log prior, and the edges at its start and stop. -1 is the end, which has no jump.
_Option = tuple[float, float, bool, float, int, int]


def _boxes(edges: Edges, k: int, free: Mask, end: int) -> list[_Option]:
    """The step that stays at edge k, and the boxes between it and the likeliest opposite edges.

    The prior of a box falls with its length, unless a visit is at its other end.
    """
    place, size, is_jump = edges.places[k], edges.sizes[k], np.isfinite(edges.errors)
    if place == end:
        return []
    lengths = np.abs(edges.places - place)
    shortest = np.where(is_jump | is_jump[k], 0.5, const.SHORTEST_STEP)
    # No offset lasts through a visit that moved the readings.
    passed = np.searchsorted(
        np.sort(edges.places[edges.at_visit & (edges.z > _LARGE_Z)]),
        [edges.places - 0.1, edges.places + 0.1],
    )
    is_next = (passed[0] <= passed[1, k]) & (passed[1] >= passed[0, k])
    others = np.flatnonzero(
        is_next
        & free
        & (lengths >= shortest)
        & (lengths <= REACH)
        & (edges.sizes * size <= 0)
        & (edges.places < end)
    )
    lengths = np.maximum(lengths[others], 1)
    priors = -np.log(lengths * np.where(is_jump[k], lengths, np.minimum(lengths, _SETTLED))) * ~(
        edges.at_visit[others] & edges.at_visit[k]
    )
    misfits = loss((edges.sizes + size) / edges.errors)[others] - loss(edges.z[others])
    options = [(place, end, False, -np.log(np.clip(end - place, 1, _SETTLED)), k, -1)]
    for j in np.argsort(misfits - priors)[:_PARTNERS]:
        first, last = sorted([k, others[j]], key=lambda edge: edges.places[edge])
        options.append((edges.places[first], edges.places[last], False, priors[j], first, last))
    return options


def _ramps(edges: Edges, k: int, resets: list[float], end: int) -> list[_Option]:
    """The ramps that end at edge k. Half the prior is on a start at the last reset before it."""
    place = edges.places[k]
    last = max([0, *(reset for reset in resets if reset < place - 1)])
    longest = min(place - last, (8 if place == end else 2) * REACH)
    if longest < _SHORTEST_RAMP:
        return []
    lengths = np.geomspace(longest, _SHORTEST_RAMP, int(6 * np.log(longest / _SHORTEST_RAMP)) + 1)
    starts = [max(np.floor(place - length), last) for length in lengths]
    return [
        (
            start,
            place,
            True,
            np.log((start == last and place - last < 60) + 1 / len(starts))
            - (max(place - start, 60) / 60 - 1) * 2 * (place < end),
            -1,
            k,
        )
        for start in starts
    ]


def _most_probable(track: Track, edges: Edges, k: int, options: Array, odds: float) -> Term | None:
    """The best of the options at edge k, if together they have enough evidence."""
    shapes, ends, place = options[:, :3], options[:, 4:].T.astype(np.intp), edges.places[k]
    track = track.between(
        min(place - REACH, shapes[:, 0].min() - _SETTLED), place + REACH + _SETTLED
    )
    sizes, errors = edges.sizes[ends] * [[1], [-1]], edges.errors[ends]
    ratios, fitted = track.weigh(shapes, sizes, errors)
    jumps, is_ended = loss(edges.z[ends]).sum(axis=0), edges.at_visit[ends[1]]
    against = odds + (
        _JUMP_ODDS if np.isfinite(edges.errors[k]) else _SOFT_ODDS if k < len(edges.z) - 1 else 2
    )
    logs = ratios + jumps + options[:, 3] - against * ~(is_ended & edges.at_visit[k])
    if not (total := np.logaddexp.reduce(logs)) > -2:
        return None
    chances = np.exp(logs - total)
    ramps = np.cumsum(chances * shapes[:, 2])  # Of ramps, that with the median start is taken.
    best = np.searchsorted(ramps, ramps[-1] / 2) if ramps[-1] > chances.max() else chances.argmax()
    shape, interval = shapes[best].copy(), shapes[best, :2, None].repeat(2, axis=1)
    for side in np.flatnonzero(
        np.isinf(errors[:, best]) & (ends[:, best] != len(edges.z) - 1) & (ends[:, best] >= 0)
    ):
        shape, interval[side], gain = _placed(track, shape, side, sizes[:, best], errors[:, best])
        total += gain
    if total <= 0:
        return None
    # The first weights took a large step for an outlier, so its size is fitted once more.
    left = sizes[:, [best]] - fitted[best], errors[:, [best]]
    size = fitted[best] + track.less(shape, fitted[best]).weigh(shape[None], *left)[1][0]
    is_measured = bool(
        is_ended[best]
        and edges.at_visit[k]
        and edges.z[k] > _LARGE_Z
        and ratios[best] - ratios[0] > (2 if shape[1] - shape[0] > 60 else -np.inf)
        and (shape[2] or edges.at_visit[ends[0, best]] or edges.z[ends[0, best]] > 4)
    )
    return Term(*shape[:2], bool(shape[2]), size, total, interval, jumps[best], is_measured)


def _placed(
    track: Track, shape: Array, side: int, sizes: Array, errors: Array
) -> tuple[Array, Array, float]:
    """A shape with one end moved to its best row, that row's interval, and the evidence gained."""
    rows = track.rows[np.abs(track.rows - shape[side]) <= _SPANS[-1]]
    rows = rows[
        (rows > track.rows[0]) & ((rows - shape[1 - side]) * (2 * side - 1) >= 1 + shape[2])
    ]
    shapes = np.tile(shape, (len(rows) + 1, 1))
    shapes[1:, side] = rows
    logs = track.weigh(shapes, sizes[:, None], errors[:, None])[0]
    near = shapes[logs >= logs.max() - _INTERVAL, side]
    return shapes[logs.argmax()], np.array([near.min(), near.max()]), logs.max() - logs[0]
