"""Whether two sensors' columns were exchanged for a time.

A swap keeps the sum of the two and turns their difference round. So the difference is regressed on
the sum and the other sources, and the track that is searched says how much better it fits as it is
than turned round. That track is about 1, and falls to -1 during a swap.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..._numerics import Array, Mask, least_squares
from .. import _constants as const
from .._intake._summaries import N_PARTS
from ._evidence import Track
from ._fault import Fault, Faults
from ._search import Term, search
from ._series import Source
from ._telling import Timeline
from ._tracks import moves, pooled, steady

#: Nature seldom mirrors two sensors so exactly, which adds these log odds. Tuned.
_EXACT = 2.0
#: The search is so much more lenient, since a swap gains evidence by fitting better than a gain.
_LENIENT = 4.0
#: In a swap, the track of the difference and that of its moves both lie between these. Tuned.
_TURNED = -1.8, -0.1
#: Turned round, the difference's squared error is at most so many times the usual one. Tuned.
_USUAL = 3.0
#: It is at most so many times that with an offset and a gain instead; or the second, if both
#: sensors have changed on their own evidence. Tuned.
_AGAINST_GAIN = 1.2, 2.0


def with_swaps(
    found: Faults,
    every: Mapping[str, Source],
    sources: Mapping[str, Sequence[str]],
    line: Timeline,
    since: int,
) -> Faults:
    """The faults, with the swaps that begin or end from this row on in place of what they explain.

    Neighbours are tried, and any two sensors that have changed at one time.
    """
    long = [(name, f) for name, own in found.items() for f in own if len(f.touched) > 2]
    pairs = [(a, b) for (a, f), (b, g) in combinations(long, 2) if a != b and f.overlap(g) > 0.8]
    pairs += [(a, b) for a in found for b in sources[a] if b in found]
    result, swaps = dict(found), []
    for a, b in sorted({tuple(sorted(pair)) for pair in pairs}):
        rest = [every[k] for k in sorted({*sources[a], *sources[b]} - {a, b})]
        for swap, against_gain in _swaps_of(every[a], every[b], rest, line, since):
            changed = {k for k, fault in long if fault.support > 3 and fault.overlap(swap) > 0.5}
            swaps += [(a, b, swap)] * (against_gain < _AGAINST_GAIN[{a, b} <= changed])
    for a, b, swap in sorted(swaps, key=lambda own: -own[2].evidence):
        # It gives way to another swap, and to a clearer fault that lasts far longer or is one lag.
        others = [f for f in result[a] + result[b] if f.overlap(swap) > 0.05]
        lags = [f for f in others if f.kind == "clock"]
        rivals = [f for f in others if len(f.touched) > 2 * len(swap.touched) or lags == [f]]
        most = max((f.evidence for f in rivals if f.support > 3), default=0)
        if not any(f.partner for f in others) and swap.evidence > most:
            for name, partner in (a, b), (b, a):
                kept = [f for f in result[name] if f not in others and not f.meets(swap, line.end)]
                result[name] = [*kept, swap._replace(partner=partner)]
    return result


def _swaps_of(
    one: Source, other: Source, sources: list[Source], line: Timeline, since: int
) -> list[tuple[Fault, float]]:
    """The likely swaps, each with its squared error over that of an offset and a gain instead."""
    sources, end = steady(sources, one.series), len(line.time)
    sound = np.all([own.usable for own in (one, other, *sources)], axis=0)
    if one.series.turn or other.series.turn or sound.sum() < 2 * const.FEWEST:
        return []
    unit = one.series.unit + other.series.unit
    first, second = (own.series.to_readings(own.cells) / unit for own in (one, other))
    ones, sums, differences = np.ones(first.shape), first + second, first - second
    both = [Source(one.series, sums - sums.mean(), sound), *sources]
    x = np.dstack([ones, line.time, *(own.predictors((-2, 0, 2), const.SPANS) for own in both)])
    signs, slopes, ratios = _turned_windows(np.dstack([x, differences]), sound)
    if (signs < 0).sum() < const.SHORTEST_STEP or (signs > 0).sum() < const.FEWEST:
        return []
    ratios /= np.median(ratios[:, signs > 0], axis=1, keepdims=True).clip(min=0.01)
    parts = [Track.of(np.where(sound, own, np.nan), np.empty((end, 0)), 0.01) for own in ratios]
    track = Track.of(pooled(parts, end)[0], np.empty((end, 0)), 0.01)
    gaps, turned = differences - x @ slopes, np.square(differences + x @ slopes) + 1e-9
    gains = np.cumsum((gaps**2 - turned) / (gaps**2 + turned) * sound[:, None])
    swaps = []
    for term in search(track, end, line.odds - _EXACT - _LENIENT, "none", since=since):
        swap = _placed(term, gains)
        inside = sound & np.isin(np.arange(end), np.arange(end)[swap.rows])
        # Errors and swings follow the season, so they are compared with those nearby.
        outside = (signs > 0) & ~inside & maximum_filter1d(inside, 2 * const.REGIME_AGE + 1)
        if inside.sum() < const.SHORTEST_STEP or not outside.any():
            continue
        regauged = np.dstack([ones, sums])[inside]
        regauged = regauged @ least_squares(regauged.reshape(-1, 2), gaps[inside].ravel())
        errors = turned[inside], gaps[outside] ** 2, (gaps[inside] - regauged) ** 2 + 1e-9
        swapped, usual, instead = (np.median(own.mean(axis=1)) for own in errors)
        # Where a gain would leave far more, a season may excuse a larger error than usual.
        fits = swapped < usual * np.clip(instead / swapped, _USUAL, _USUAL**2)
        # A large sensor that falls to the size of a small one has not changed places with it.
        swings = [np.median(sums[rows].std(axis=1)) for rows in (inside, outside)]
        fits &= max(swings) < _USUAL * min(swings)
        depths = np.median(ratios[:, inside], axis=1)
        if fits and term.size < 0 and _TURNED[0] < depths.min() <= depths.max() < _TURNED[1]:
            more = min(3 * max(np.log(instead / swapped), 0), 2 * _LENIENT) - _LENIENT
            swaps.append((swap._replace(evidence=swap.evidence + more), float(swapped / instead)))
    return swaps


def _turned_windows(table: Array, sound: Mask) -> tuple[Array, Array, Array]:
    """Regress the last column on the rest, and its moves on theirs, turning it round where need be.

    A fit to all windows would learn a swap as the season's habit. So each part of the record is
    left out in turn, and the guess with the least errors and changes is kept.

    Returns:
        By window, 1 if it fits as it is, -1 if it fits turned round, and 0 if it is not ``sound``;
        the coefficients of the first regression; and for both, each window's log ratio of the
        squared error when turned round to that as it is.
    """
    grams = np.array([own.mT @ own for own in (table, moves(table))])
    ridge, shares = np.eye(table.shape[2] - 1), np.cumsum(sound) / sound.sum()

    def fitted(signs: Array) -> tuple[Array, Array]:
        squares = np.tensordot(np.abs(signs), grams[..., :-1, :-1], (0, 1))
        products = np.tensordot(signs, grams[..., :-1, -1:], (0, 1))
        slopes = np.linalg.solve(squares + 1e-3 * ridge * (squares + 1e-3), products)[..., 0]
        sides = np.array([np.c_[sign * slopes, [1, 1]] for sign in (-1, 1)])[:, :, None]
        errors = np.sum((grams @ sides[..., None])[..., 0] * sides, axis=3)
        return slopes[0], np.log(np.abs(errors) + 1e-7)

    guesses = []
    for low in 0, 0.3, 0.6:
        kept, turned = fitted(1.0 * (sound & ((shares < low) | (shares > low + 0.4))))[1]
        signs, ratios = np.zeros(len(sound)), (turned - kept).sum(axis=0)[sound]
        signs[sound] = np.where(median_filter(ratios, 9, mode="mirror") < 0, -1, 1)
        signs *= np.sign(signs.sum() + 0.5)
        slopes, (kept, turned) = fitted(signs)
        cost = np.where(signs > 0, kept, turned)[:, sound].sum()
        guesses.append(
            (cost + 3 * np.abs(np.diff(signs[sound])).sum(), signs, slopes, turned - kept)
        )
    return min(guesses, key=lambda own: own[0])[1:]


def _placed(term: Term, gains: Array) -> Fault:
    """The swap of a term, from cell to cell: the running sum of the ``gains`` turns at its ends."""
    ends = []
    for row, sign in (term.start, -1), (term.stop, 1):
        near = round(row * N_PARTS) + np.arange(-2 * N_PARTS, 2 * N_PARTS) * (
            row * N_PARTS < len(gains)
        )
        near = near.clip(1, len(gains))
        ends.append(int(near[np.argmax(sign * gains[near - 1])]))
    return Fault("swap", ends[0], ends[1], term.evidence)
