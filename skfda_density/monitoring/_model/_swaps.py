"""Whether two sensors' columns were exchanged for a time."""

from collections.abc import Sequence

import numpy as np

from ..._numerics import Array
from .. import _constants as const
from .._intake._summaries import N_PARTS, cell_means
from ._evidence import Track
from ._faults import Fault
from ._regression import Regression
from ._series import Series, Source, completed, design

_ODDS = 10.0


def swap_of(
    one: Series,
    other: Series,
    sources: Sequence[Source],
    time: Array,
    hints: Sequence[Fault],
    is_mutual: bool,
) -> Fault | None:
    """The likeliest swap of two sensors, if there is one.

    A swap keeps the sum of two sensors and turns their difference round. So the difference is
    expected from the sum and the other sources, by a fit to the windows outside the swap. Turned
    round, it must come back to about its usual error. It must also fit better than with an offset,
    unless each sensor has changed on its own evidence, so that the change ``is_mutual``.
    """
    sound = one.trusted & other.trusted
    if one.turn or other.turn or sound.sum() < 2 * const.FEWEST:
        return None
    first, second = (own.to_readings(own.cells) / one.unit for own in (one, other))
    differences, sums = first - second, first + second
    both = [Source(one, completed(sums, 0 * sums, None), sound), *sources]
    predictors, usable = design(time, [own.predictors((0,), (N_PARTS // 2,)) for own in both], both)
    model, edges = (
        Regression(differences, predictors, sound, usable),
        N_PARTS * np.arange(len(time)),
    )
    start, stop = max(hints, key=lambda f: f.evidence)[1:3] if hints else (0, 0)
    for _ in range(3):
        outside = sound & ((edges + N_PARTS <= start) | (edges >= stop))
        expected = model.solve(1.0 * outside, model.patterns, np.inf).expected
        kept, turned = np.square(differences - expected), np.square(differences + expected)
        # The swap lasts for the stretch of cells in which turning them round gains most.
        gains = (kept - turned) / (kept + turned + 1e-12)
        totals = np.r_[0, np.nancumsum(gains)]
        stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
        start = int(np.argmin(totals[: stop + 1]))
        inside = sound & (edges >= start) & (edges + N_PARTS <= stop) & ~np.isnan(cell_means(kept))
        if (
            inside.sum() < const.SHORTEST_STEP
            or np.isfinite(cell_means(kept)[outside]).sum() < const.FEWEST
        ):
            return None
    gaps = (differences - expected)[inside]
    swapped, shifted, usual = (
        np.nanmedian(cell_means(own))
        for own in (turned[inside], np.square(gaps - np.nanmedian(gaps)), kept[outside])
    )
    stop = differences.size if differences.size - stop < 2 * N_PARTS else stop
    ratios = np.log((cell_means(kept) + 1e-9) / (cell_means(turned) + 1e-9))
    track = Track.of(np.where(sound, ratios, np.nan), np.empty((len(time), 0)), 0.01)
    evidence = track.weigh(np.array([[start / N_PARTS, stop / N_PARTS, 0]]))[0][0] - _ODDS
    fits = swapped < min(
        3 * usual,
        shifted
        * (
            1.5
            if is_mutual
            else 0.5
            if any(f.support > 10 and f.overlap(Fault("", start, stop, 0)) > 0.5 for f in hints)
            else 0.9
        ),
    )
    return Fault("swap", start, stop, evidence) if fits and evidence > 0 else None
