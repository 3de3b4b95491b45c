"""The places at which a lasting change may begin or end, and the shapes that it may have there."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..._numerics import Array, Indices, Mask, robust_scale
from .. import _constants as const
from ._evidence import Track, loss

#: An edge shows from the first z-score on, is large from the second, and clear from the third.
LEAST_Z, LARGE_Z, CLEAR_Z = 2.0, 3.0, 4.0
#: Edges without a jump are sought between the means of so many rows on either side. Convention.
SPANS = (4, 16)
#: A ramp lasts so many rows at least, and seldom more than the usual time between visits.
SHORTEST_RAMP, BETWEEN_VISITS = 7, 60
#: A box, and a ramp that has ended, last so many rows at most. A longer box is two steps.
_LONGEST_BOX, _LONGEST = 130, 250
#: The log odds against a long box that shows a jump at one end only. Tuned.
_ONE_JUMP = 2.0
#: A box may end at any of so many edges. Convention.
_PARTNERS = 8


class Edges(NamedTuple):
    """Places at which a series moves.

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


NO_EDGES = Edges(np.empty(0), np.empty(0), np.empty(0), np.empty(0), np.empty(0, dtype=bool))
#: A shape's start and stop, whether it is a ramp, its log prior, and the edges at its two ends.
#: The edge -1 is the end of the series, and also stands for a ramp's start, since neither jumps.
Option = tuple[float, float, bool, float, int, int]


def contrasts(values: Array, span: int) -> Array:
    """At each value, the mean of ``span`` values from it on, less that of those before."""
    sums, here = np.r_[0, np.cumsum(values)], np.arange(len(values))
    low, high = np.maximum(here - span, 0), np.minimum(here + span, len(values))
    after = (sums[high] - sums[here]) / (high - here)
    steps: Array = after - (sums[here] - sums[low]) / np.maximum(here - low, 1)
    return steps


def soft_edges(track: Track, end: int) -> Edges:
    """Where the means on either side differ most; and, as the last, the ``end`` of the series."""
    smooth, sizes = median_filter(track.residuals, 3, mode="mirror"), np.zeros(len(track.rows))
    noise = max(robust_scale(np.diff(track.residuals)), track.floor) * track.scales
    for span in SPANS:
        steps = contrasts(smooth, span)
        steps[:2] = steps[-2:] = 0
        least = np.maximum(LARGE_Z * noise / np.sqrt(span), LEAST_Z * np.median(np.abs(steps)))
        peaks = np.abs(steps) >= np.maximum(least, maximum_filter1d(np.abs(steps), span + 1))
        peaks &= ~maximum_filter1d(sizes != 0, 3)
        sizes[peaks] = steps[peaks]
    last = np.median(smooth[-_LONGEST:]) - smooth[-SPANS[0] :].mean()
    places, sizes = np.r_[track.rows[sizes != 0], end], np.r_[sizes[sizes != 0], last]
    return Edges(places, sizes, np.full(len(places), np.inf), 0 * places, places < 0)


def boxes(edges: Edges, k: int, free: Mask, barriers: Array) -> list[Option]:
    """The step that stays at edge k, and the boxes between it and the likeliest opposite edges.

    The prior of a box falls with its length, unless it lasts from one visit to another. None lasts
    through one of the ``barriers``.
    """
    place, end, is_jump = edges.places[k], edges.places[-1], np.isfinite(edges.errors)
    low = barriers[barriers < place].max(initial=place - _LONGEST_BOX)
    high = barriers[barriers > place].min(initial=min(place + _LONGEST_BOX, end - 1e-3))
    lengths = np.abs(edges.places - place)
    opposite = free & (edges.sizes * edges.sizes[k] <= 0)
    opposite &= lengths >= np.where(is_jump | is_jump[k], 0.5, const.SHORTEST_STEP)
    others = np.flatnonzero(opposite & (edges.places >= low) & (edges.places <= high))
    lengths = np.maximum(lengths[others], 1)
    priors = -np.log(lengths * np.minimum(lengths, const.REGIME_AGE))
    priors[edges.at_visit[others] & edges.at_visit[k] & (lengths <= BETWEEN_VISITS)] = 0
    priors -= _ONE_JUMP * (is_jump[others] != is_jump[k]) * (lengths > const.FEWEST)
    misfits = (loss((edges.sizes + edges.sizes[k]) / edges.errors) - loss(edges.z))[others]
    options = [(place, end, False, -np.log(np.clip(end - place, 1, const.REGIME_AGE)), k, -1)]
    for j in np.argsort(misfits - priors)[:_PARTNERS]:
        first, last = sorted([k, others[j]], key=lambda edge: edges.places[edge])
        options.append((edges.places[first], edges.places[last], False, priors[j], first, last))
    if not is_jump[k]:  # The other end may not stand out by itself.
        for other in place + np.array([-48, -24, 24, 48]):
            prior = -np.log(abs(other - place) * const.REGIME_AGE)
            box = min(place, other), max(place, other), False, prior, k, k
            options += [box] if max(low, 0) < other < high else []
    return options


def ramps(edges: Edges, k: int, resets: list[float]) -> list[Option]:
    """The ramps that end at edge k. Half the prior is on a start at a recent reset before it.

    The first of the ``resets`` is the start of the series, which only bounds them.
    """
    place, is_open = edges.places[k], k == len(edges.places) - 1
    last = max([0, *(reset for reset in resets if reset < place - 1)])
    if (longest := min(place - last, _LONGEST * (4 if is_open else 1))) < SHORTEST_RAMP:
        return []
    lengths = np.geomspace(longest, SHORTEST_RAMP, int(6 * np.log(longest / SHORTEST_RAMP)) + 1)
    starts, excess = np.maximum(np.floor(place - lengths), last), lengths / BETWEEN_VISITS - 1
    priors = np.log(((starts == last) & (excess < 0) & (last > resets[0])) + 1 / len(starts))
    priors -= 0 if is_open else 2 * excess.clip(min=0)
    return [(start, place, True, prior, -1, k) for start, prior in zip(starts, priors, strict=True)]
