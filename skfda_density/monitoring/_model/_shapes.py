"""The shapes that a lasting change may have: the edges at their ends, and their prior odds."""

from typing import Literal, NamedTuple, Self

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..._numerics import Array, Indices, Mask
from .. import _constants as const
from ._evidence import Track, loss

#: A jump shows from the first z-score on, is large from the second, and clear from the third.
LEAST_Z, LARGE_Z, CLEAR_Z = 2.0, 3.0, 4.0
#: The z-scores of ordinary jumps have the tail of Student's t with so many degrees of freedom.
_JUMP_DEGREES = 8
#: Edges without a jump are sought between the means of so many rows on either side. Convention.
SPANS = (1, 4, 16)
#: A scan takes so many rows, and so many jumps beside the visits. More find no more.
_N_ROWS, _N_JUMPS = 30, 20
#: A ramp lasts so many rows at least, and a change seldom more than the usual time between visits.
_SHORTEST_RAMP, BETWEEN_VISITS = 7, 60
#: The log odds against an end without a jump, where one is to be expected. Tuned.
_NO_JUMP = 4.0
#: The log odds against a change that visits mark. Tuned.
_AT_A_VISIT = 2.0
#: The log odds against a shape for each such time that it lasts longer, and for each clear jump
#: that it lasts through. Tuned.
_OVERDUE, _CROSSED = 2.0, 3.0
#: The log odds for a drift that runs from one visit to the next, and for each other
#: time that the sensor jumps as it does at that drift's end. Tuned.
_LIKELY_DRIFT = 1.5

#: Which ramps to look for. An open one lasts to the end.
Drifts = Literal["none", "open", "all"]


class Edges(NamedTuple):
    """Places at which a change may begin or end.

    Attributes:
        places: In rows, with fractions.
        sizes: How far the readings jump there.
        errors: For a jump between two readings, the standard error of its size; else infinity.
        z: A jump's size over that of an ordinary window's largest jump; else 0.
        at_visit: Whether a technician was there.
    """

    places: Array
    sizes: Array
    errors: Array
    z: Array
    at_visit: Mask

    @classmethod
    def at(cls, places: Array) -> Self:
        """Edges without jumps."""
        return cls(places, 0 * places, np.full(len(places), np.inf), 0 * places, places < 0)

    def where(self, rows: Mask | Indices) -> "Edges":
        """Select edges."""
        return Edges._make(column[rows] for column in self)

    @property
    def evidence(self) -> Array:
        """The log odds that each jump adds to a change of just its size."""
        return loss(self.z, _JUMP_DEGREES)


class SearchedRows(NamedTuple):
    """Where shapes are sought.

    Attributes:
        since: A shape begins or ends from this row on, or is a drift that goes on.
        first: A box begins from this row on.
        last: A shape begins before this row.
    """

    since: int
    first: int
    last: int


class Candidates:
    """The boxes and ramps that a track may hold, each given by the numbers of its two edges.

    Args:
        track: The part of a series that is searched.
        end: The number of the whole series' rows.
        jumps: The jumps of single readings.
        found: The table of the shapes that have been taken out, as :class:`Track` takes it.
        odds: The log prior odds against any change that visits do not mark.
        drifts: Which ramps there may be.
        rows: Where the shapes may lie.

    Attributes:
        edges: The rows of the track, the end of the series, and the jumps that no shape has used.
    """

    def __init__(
        self,
        track: Track,
        end: int,
        jumps: Edges,
        found: Array,
        odds: float,
        drifts: Drifts,
        rows: SearchedRows,
    ) -> None:
        self.track, self._end, self._odds, self._drifts, self._rows = track, end, odds, drifts, rows
        jumps = jumps.where((jumps.places > track.rows[0]) & (jumps.places < track.rows[-1] + 1))
        free = jumps.where(~np.isin(jumps.places, found[:, :2]))
        parts = zip(Edges.at(np.r_[track.rows, end]), free, strict=True)
        self.edges = Edges._make(map(np.concatenate, parts))
        # Nothing lasts through a visit that moved the readings, or through the end of a drift.
        serviced = jumps.places[jumps.at_visit & (jumps.z > LEAST_Z)]
        self._walls = np.sort(np.r_[serviced, found[found[:, 2] > 0, 1]])
        self._clear = np.sort(free.places[free.z > CLEAR_Z])
        resets = np.r_[jumps.places[jumps.at_visit | (jumps.z > CLEAR_Z)], found[:, :2].ravel()]
        self._resets = np.searchsorted(track.rows, resets)
        self._visits = np.searchsorted(track.rows, jumps.places[jumps.at_visit])
        self._habit = np.sign(jumps.sizes[jumps.z > (LEAST_Z + LARGE_Z) / 2]).sum()

    def salient(self) -> Indices:
        """The edges to scan: both ends, the largest jumps, and the rows where means differ most."""
        track, count = self.track, len(self.track.rows)
        smooth, z = median_filter(track.residuals, 3, mode="mirror"), np.zeros(count)
        for span in SPANS:
            steps = np.abs(contrasts(smooth, span))
            peaks = steps * (steps == maximum_filter1d(steps, span + 1)) / track.scales
            z = np.maximum(z, peaks * np.sqrt(span) / (np.median(steps) + track.floor))
        rows = np.argsort(-z)[: min(_N_ROWS, np.count_nonzero(z))]
        jumps = count + 1 + np.argsort(-self.edges.z[count + 1 :])[:_N_JUMPS]
        visits = np.flatnonzero(self.edges.at_visit)
        return np.unique(np.r_[0, count, rows, jumps, visits, self._resets])

    def priors(self, ends: Indices, is_ramp: bool) -> Array:
        """The log odds of the shapes with these columns of edges, given the jumps at their ends."""
        (start, stop), at_visit = self.edges.places[ends], self.edges.at_visit[ends]
        is_jump, is_open = np.isfinite(self.edges.errors[ends]), stop == self._end
        # A jump that no visit marks was picked from several in its window.
        gains, length = self.edges.evidence[ends] - (is_jump & ~at_visit), (stop - start).clip(1)
        seen = np.diff(np.searchsorted(self.track.rows, [start - 0.5, stop - 0.5]), axis=0)[0]
        allowed = (start < self._rows.last) & (is_open | (_within(self._walls, start, stop) == 0))
        overdue = (length / BETWEEN_VISITS - 1).clip(min=0) * ~is_open
        if is_ramp:
            is_reset = np.isin(ends[0], self._resets) & (length <= BETWEEN_VISITS)
            habit = np.clip(self._habit * np.sign(self.edges.sizes[ends[1]]) - 1, 0, 2)
            likely = (is_reset & at_visit[1] & np.isin(ends[0], self._visits)) + habit * (
                self.edges.z[ends[1]] > LARGE_Z
            )
            logs = _LIKELY_DRIFT * likely - np.log(length) * ~is_reset
            # An open drift has only one place to end, where any other has many.
            logs += np.where(is_open, 1, -_NO_JUMP * ~is_jump[1])
            allowed &= (length >= _SHORTEST_RAMP) & (seen >= const.SHORTEST_STEP) & ~is_jump[0]
            allowed &= (stop >= self._rows.since) & (_within(self._walls, start, stop) == 0)
            allowed &= np.where(is_open, self._rows.last == self._end, self._drifts == "all")
            is_marked = at_visit[1]
        else:
            is_marked, overdue = at_visit.all(axis=0), overdue.clip(max=2)
            # Only jumps make a brief box likely. And a jump ends more faults than it begins.
            brief = np.where(is_jump.any(axis=0), length, np.inf).clip(max=const.REGIME_AGE)
            logs = gains[0] - np.where(is_open, 1 + 2 * is_jump[0], np.log(length * brief))
            # If one end of a long box jumps, the other should too.
            is_lopsided = ~is_open & (is_jump[0] != is_jump[1]) & (length > const.FEWEST)
            logs -= is_lopsided * (gains.max(axis=0) / 2).clip(0, _NO_JUMP)
            # A jump at a visit says little for a box, since a drift may end there as well.
            logs = np.where(is_marked & (overdue == 0), gains[0].clip(max=4), logs)
            allowed &= np.where(
                is_jump.any(axis=0), stop - start >= 0.5, seen >= const.SHORTEST_STEP
            )
            allowed &= (start >= self._rows.first) & (is_jump[0] | (ends[0] >= const.SHORTEST_STEP))
            allowed &= np.where(is_open, start, stop) >= self._rows.since
        logs += gains[1] - np.where(is_marked, _AT_A_VISIT, self._odds) - _OVERDUE * overdue
        logs -= _CROSSED * _within(self._clear, start, stop).clip(max=3)
        return np.where(allowed, logs, -np.inf)

    def jumps(self, ends: Indices) -> tuple[Array, Array]:
        """The size of each shape according to the jump at either end, and its standard error."""
        return self.edges.sizes[ends] * [[1], [-1]], self.edges.errors[ends]


def _within(places: Array, start: Array, stop: Array) -> Indices:
    """How many of the sorted places lie well between each start and stop."""
    return (np.searchsorted(places, stop - 0.5) - np.searchsorted(places, start + 0.5)).clip(min=0)


def contrasts(values: Array, span: int) -> Array:
    """At each value, the mean of ``span`` values from it on, less that of those before."""
    sums, here = np.r_[0, np.cumsum(values)], np.arange(len(values))
    low, high = np.maximum(here - span, 0), np.minimum(here + span, len(values))
    after = (sums[high] - sums[here]) / (high - here)
    steps: Array = after - (sums[here] - sums[low]) / np.maximum(here - low, 1)
    return steps * (here > 0)
