"""A sensor's values after some of its changes: corrected, filled, and kept to what is possible."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._numerics import Array, Mask, running_quantile
from .._findings._corrections import redone, undone
from .._intake._channel import wrapped
from .._intake._summaries import N_PARTS
from .._intake._windows import Integers
from ._changes import Part
from ._filling import Filler, Guesses
from ._meters import bridged

ACTIONS = ("kept", "corrected", "filled", "left empty")
KEPT, CORRECTED, FILLED, LEFT_EMPTY = range(4)
#: Readings with these faults say nothing of a gap beside them, also if they are kept.
_NO_ANCHORS = ("stuck", "spikes")
#: These faults spoil only the detail, so the readings that replace them keep their mean.
_OF_DETAIL = ("noise", "sluggish", "rounding")


class Version(NamedTuple):
    """A sensor's readings after some of its changes.

    Attributes:
        band: The lower and the upper end for each made-up reading, and otherwise NaN.
        actions: Positions in ``ACTIONS``.
        guesses: What the filled readings' errors are drawn from, if they have any.
    """

    values: Array
    band: Array
    actions: Integers
    guesses: Guesses | None = None

    def drawn(self, rng: np.random.Generator) -> Array:
        """The values, with a random error on each filled one."""
        return self.values if self.guesses is None else self.guesses.drawn(self.values, rng)


def version_of(filler: Filler, made: list[Part], left: list[Part], coverage: float) -> Version:
    """Undo some findings and leave others: correct, then fill, then keep to what is possible."""
    given = filler.given
    if not made:
        count = len(given.values)
        return Version(given.values, np.full((2, count), np.nan), np.full(count, KEPT))
    if given.channel.is_meter:
        return _meter_version(filler, made)
    values, is_touched, is_lost = _corrected(filler, made)
    for rows in (rows for finding, rows in left if finding.kind in _NO_ANCHORS):
        values[rows[~is_touched[rows]]] = np.nan
    values, errors, guesses = filler.filled(values, is_touched, _as_it_reads(filler, left, values))
    if details := [rows for finding, rows in made if finding.kind in _OF_DETAIL]:
        others = [part for part in made if part[0].kind not in _OF_DETAIL]
        gaps = wrapped(_corrected(filler, others)[0] - values, filler.period)
        for rows in (rows for rows in details if not np.isnan(gaps[rows]).all()):
            values[rows] += np.nanmean(gaps[rows])
    is_made = is_touched & ~np.isnan(values)
    is_resting = is_made & ~np.isnan(filler.resting)
    values = filler.possible.nearest(np.where(is_resting, filler.resting, values))
    band = filler.possible.band(values, filler.margins(errors * ~is_resting, coverage))
    # A doubtful reading for which nothing better can be made stays as it is.
    values = np.where(is_made, values, np.where(is_lost, np.nan, given.values))
    actions = np.select(
        [is_made & is_lost, is_lost, is_made], [FILLED, LEFT_EMPTY, CORRECTED], KEPT
    )
    guesses = guesses and guesses._replace(rows=guesses.rows & is_lost & ~is_resting)
    return Version(values, np.where(is_made, band, np.nan), actions, guesses)


def _as_it_reads(filler: Filler, left: list[Part], values: Array) -> Array:
    """The expected readings with the faults that are left in the data, to fill the gaps in them."""
    given, expected = filler.given, filler.expected.copy()
    for finding, rows in left:
        own = slice(rows[0], None if finding.is_open else rows[-1] + 1)
        if not (finding.correction and np.isnan(values[own]).any()):
            continue
        expected[own] = redone(finding, given.ticks[own], expected[own], filler.period)
        # Until an update found a lasting fault, the expected readings had followed it in part.
        residuals = pd.Series(wrapped(given.usable[rows] - expected[rows], filler.period))
        levels = residuals.groupby(filler.times[rows] // N_PARTS + 0.5).median()
        usual = running_quantile(np.asarray(levels, np.float64), 0.5, span=7)
        expected[own] += np.interp(filler.times[own] / N_PARTS, levels.index, usual)
    return expected


def _corrected(filler: Filler, parts: list[Part]) -> tuple[Array, Mask, Mask]:
    """Undo these findings: first what is no measurement, then lasting faults, then the others.

    Returns:
        The readings, with NaN where one must be made up; those that the findings touch; and those
        of them that were missing or no measurement.
    """
    ticks, values = filler.given.ticks, filler.given.usable.copy()
    is_touched, is_lost = np.zeros((2, len(values)), dtype=bool)
    for finding, rows in sorted(
        parts, key=lambda own: (not own[0].is_certain, not own[0].is_lasting)
    ):
        is_touched[rows], own = True, slice(rows[0], rows[-1] + 1)
        is_lost[rows] |= finding.is_certain or finding.kind == "missing"
        if finding.correction is None:
            values[rows] = np.nan
        elif finding.correction.partner:
            values[rows] = filler.readings_of(finding.correction.partner)[rows]
        else:
            mended = undone(finding, ticks[own], values[own], filler.period)
            mended = mended[rows - rows[0]]
            helps = finding.is_lasting or _is_nearer(mended, values[rows], rows, filler)
            values[rows] = mended if helps else np.nan
    return values, is_touched, is_lost


def _is_nearer(mended: Array, values: Array, rows: Integers, filler: Filler) -> bool:
    """Whether a correction takes half off the squared residuals. If not, it misses the fault."""
    before, after = (
        wrapped(own - filler.expected[rows], filler.period) for own in (values, mended)
    )
    return not np.nansum(after**2) > np.nansum(before**2) / 2


def _meter_version(filler: Filler, made: list[Part]) -> Version:
    """Replace and fill a meter's readings. Its band is the known readings on either side.

    A fault of its increments has no correction, since that would move all later readings.
    """
    given, is_lost = filler.given, np.zeros(len(filler.times), dtype=bool)
    for finding, rows in made:
        is_lost[rows] |= finding.kind in given.lost
    values, ends = bridged(given.usable, filler.times, filler.expected)
    values = np.where(is_lost, filler.possible.nearest(values), given.values)
    actions = np.select([is_lost & np.isnan(values), is_lost], [LEFT_EMPTY, FILLED], KEPT)
    return Version(values, np.where(actions == FILLED, ends, np.nan), actions)
