"""Whether two sensors' columns were exchanged for a time."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from ..._numerics import Array
from .. import _constants as const
from .._intake._summaries import N_PARTS, cell_means
from ._evidence import Track
from ._fault import Fault
from ._regression import Regression
from ._series import Source, design

#: The log prior odds against a swap. Tuned.
_ODDS = 8.0
#: In a swap, turning round gains at least this share of both squared errors. Tuned.
_LEAST_GAIN = 0.08
#: Turned round, the difference's squared error is at most so many times the usual one. Tuned.
_USUAL = 3.0
#: It is at most so many times that with an offset instead, if none, one or both of the sensors
#: have changed on their own evidence. Tuned.
_AGAINST_OFFSET = (0.9, 0.6, 1.5)


def with_swaps(
    found: Mapping[str, list[Fault]],
    every: Mapping[str, Source],
    sources: Mapping[str, Sequence[str]],
    time: Array,
    since: int,
) -> dict[str, list[Fault]]:
    """The faults, with the swaps that begin from this cell on in place of those that they explain.

    Neighbours are tried, and any two sensors that have changed at one time.
    """
    long = [(name, f) for name, own in found.items() for f in own if f.stop - f.start > 2 * N_PARTS]
    pairs = [(a, b) for (a, f), (b, g) in combinations(long, 2) if a != b and f.overlap(g) > 0.8]
    pairs += [(a, b) for a in found for b in sources[a] if b in found]
    result, swaps, end = dict(found), [], len(time) * N_PARTS
    for a, b in sorted({tuple(sorted(pair)) for pair in pairs}):
        rest = [every[k] for k in sorted({*sources[a], *sources[b]} - {a, b})]
        swap = _swap_of(every[a], every[b], rest, time, [found[a], found[b]])
        swaps += [(a, b, swap)] if swap and swap.start >= since else []
    for a, b, swap in sorted(swaps, key=lambda own: -own[2].evidence):
        # It gives way to another swap, and to a clearer fault of which it is only a part.
        others = [f for f in result[a] + result[b] if f.overlap(swap) > 0]
        longer = [f.evidence for f in others if len(f.touched) > 2 * len(swap.touched)]
        if not any(f.partner for f in others) and swap.evidence > max(longer, default=0):
            for name, partner in (a, b), (b, a):
                kept = [f for f in result[name] if f.overlap(swap) <= 0 and not f.meets(swap, end)]
                result[name] = [*kept, swap._replace(partner=partner)]
    return result


def _swap_of(
    one: Source, other: Source, sources: list[Source], time: Array, faults: list[list[Fault]]
) -> Fault | None:
    """The likeliest swap of two sensors that have shown these faults, if there is one.

    A swap keeps their sum and turns their difference round. So the difference is expected from the
    sum and the other sources, by a fit to the windows outside the swap, which is found in turn.
    """
    sound, edges = one.usable & other.usable, N_PARTS * np.arange(len(time))
    if one.series.turn or other.series.turn or sound.sum() < 2 * const.FEWEST:
        return None
    first, second = (own.series.to_readings(own.cells) for own in (one, other))
    sums, unit = first + second, one.series.unit + other.series.unit
    differences = (first - second) / unit + 0 * (one.series.cells + other.series.cells)
    both = [Source(one.series, (sums - sums.mean()) / unit, sound), *sources]
    predictors, usable = design(time, [own.predictors((0,), const.SPANS) for own in both], both)
    model = Regression(differences, predictors, sound, usable)
    hints = [own for own in faults[0] + faults[1] if own.kind != "drift" and len(own.touched) > 2]
    _, start, stop, *_ = max(hints, key=lambda own: own.evidence, default=Fault("", 0, 0, 0))
    for _ in range(3):
        outside = sound & ((edges + N_PARTS <= start) | (edges >= stop))
        expected = model.solve(outside.astype(float), model.patterns, np.inf).expected
        kept, turned = (np.square(differences - k * expected) + 1e-9 for k in (1, -1))
        # The swap is the stretch of cells in which turning them round gains most.
        totals = np.r_[0, np.nancumsum((kept - turned) / (kept + turned) - _LEAST_GAIN)]
        stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
        start = int(np.argmin(totals[: stop + 1]))
        ratios = np.where(sound, np.log(cell_means(kept) / cell_means(turned)), np.nan)
        inside = np.isfinite(ratios) & (edges >= start) & (edges + N_PARTS <= stop)
        outside &= np.isfinite(ratios)
        if inside.sum() < const.SHORTEST_STEP or outside.sum() < const.FEWEST:
            return None
    swap = Fault("swap", start, kept.size if kept.size - stop < 2 * N_PARTS else stop, 0.0)
    gaps = (differences - expected)[inside]
    errors = turned[inside], kept[outside], np.square(gaps - np.nanmedian(gaps))
    swapped, usual, shifted = (np.median(cell_means(own)) for own in errors)
    changed = sum(any(f.support > _USUAL and f.overlap(swap) > 0.5 for f in own) for own in faults)
    track = Track.of(ratios, np.empty((len(time), 0)), 0.01)
    ratio = track.weigh(np.array([[start, stop, 0]]) / N_PARTS)[0][0]
    swap = swap._replace(evidence=ratio + _USUAL * max(np.log(shifted / swapped), 0) - _ODDS)
    # Where an offset would leave far more, a season may excuse a larger error than usual.
    most = _USUAL * usual * np.clip(shifted / swapped / _USUAL, 1, _USUAL)
    fits = swapped < min(most, _AGAINST_OFFSET[changed] * shifted)
    # A large sensor that falls to the size of a small one has not changed places with it.
    swings = np.median(sums[inside].std(axis=1)) / (np.median(sums[outside].std(axis=1)) + 1e-300)
    return swap if fits and swap.evidence > 0 and 1 / _USUAL < swings < _USUAL else None
