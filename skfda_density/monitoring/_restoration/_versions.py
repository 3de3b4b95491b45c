"""A sensor's values after some of its changes: corrected, filled, and kept to what is possible."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._numerics import Array, Mask
from .._findings._corrections import redone, undone
from .._intake._channel import wrapped
from .._intake._windows import Integers
from ._changes import MarkedReadings, Part
from ._filling import Filler, Guesses
from ._meters import bridged
from ._possible import Possible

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
        guesses: What the filled readings' errors are drawn from, unless it is a meter.
    """

    values: Array
    band: Array
    actions: Integers
    guesses: Guesses | None


class Surroundings(NamedTuple):
    """What the rest of the network adds to one sensor's readings.

    Attributes:
        filler: Its expectation.
        resting: For each reading, the value at which the sensor rests then, or NaN.
        possible: What a made-up reading must respect.
        partners: The readings of any other sensor at the same times.
    """

    filler: Filler
    resting: Array
    possible: Possible
    partners: Callable[[str], Array]


def version_of(
    marked: MarkedReadings,
    made: list[Part],
    left: list[Part],
    around: Surroundings,
    coverage: float,
) -> Version:
    """Undo some findings and leave others: correct, then fill, then keep to what is possible."""
    given, filler = marked.given, around.filler
    values, is_touched, is_lost = _corrected(marked, made, around)
    # A gap within a fault that is left in the data is filled as the faulty sensor would have read.
    expected = filler.expected.copy()
    for finding, rows in left:
        if finding.kind in _NO_ANCHORS:
            values[rows[~is_touched[rows]]] = np.nan
        if finding.correction:
            own = slice(rows[0], rows[-1] + 1)
            expected[own] = redone(finding, given.ticks[own], expected[own], filler.period)
    guesses = filler.filled(values, is_touched & np.isnan(values), expected)
    if details := [rows for finding, rows in made if finding.kind in _OF_DETAIL]:
        others = [part for part in made if part[0].kind not in _OF_DETAIL]
        gaps = wrapped(_corrected(marked, others, around)[0] - guesses.values, filler.period)
        for rows in (rows for rows in details if not np.isnan(gaps[rows]).all()):
            guesses.values[rows] += np.nanmean(gaps[rows])
    is_made = is_touched & ~np.isnan(guesses.values)
    is_resting = is_made & ~np.isnan(around.resting)
    values = around.possible.nearest(np.where(is_resting, around.resting, guesses.values))
    errors = np.where(np.isnan(guesses.errors), filler.scales, guesses.errors) * ~is_resting
    band = around.possible.band(values, filler.margins(errors, coverage))
    # A doubtful reading for which nothing better can be made stays as it is.
    values = np.where(is_made, values, np.where(is_lost, np.nan, given.values))
    actions = np.select(
        [is_made & is_lost, is_lost, is_made], [FILLED, LEFT_EMPTY, CORRECTED], KEPT
    )
    guesses = guesses._replace(scales=guesses.scales * ~is_resting)
    return Version(values, np.where(is_made, band, np.nan), actions, guesses)


def _corrected(
    marked: MarkedReadings, parts: list[Part], around: Surroundings
) -> tuple[Array, Mask, Mask]:
    """Undo these findings: first what is no measurement, then lasting faults, then the others.

    Returns:
        The readings, with NaN where one must be made up; those that the findings touch; and those
        of them that were missing or no measurement.
    """
    ticks, values = marked.given.ticks, marked.usable.copy()
    is_touched, is_lost = np.zeros((2, len(values)), dtype=bool)
    for finding, rows in sorted(
        parts, key=lambda own: (not own[0].is_certain, not own[0].is_lasting)
    ):
        is_touched[rows], own = True, slice(rows[0], rows[-1] + 1)
        is_lost[rows] |= finding.is_certain or finding.kind == "missing"
        if finding.correction is None:
            values[rows] = np.nan
        elif finding.correction.partner:
            values[rows] = around.partners(finding.correction.partner)[rows]
        else:
            mended = undone(finding, ticks[own], values[own], around.filler.period)
            mended = mended[rows - rows[0]]
            helps = finding.is_lasting or _is_nearer(mended, values[rows], rows, around.filler)
            values[rows] = mended if helps else np.nan
    return values, is_touched, is_lost


def _is_nearer(mended: Array, values: Array, rows: Integers, filler: Filler) -> bool:
    """Whether a correction takes half off the squared residuals. If not, it misses the fault."""
    before, after = (
        wrapped(own - filler.expected[rows], filler.period) for own in (values, mended)
    )
    return not np.nansum(after**2) > np.nansum(before**2) / 2


def meter_version(marked: MarkedReadings, made: list[Part], around: Surroundings) -> Version:
    """Replace and fill a meter's readings. Its band is the known readings on either side.

    A fault of its increments has no correction, since that would move all later readings.
    """
    is_lost = np.zeros(len(marked.usable), dtype=bool)
    for finding, rows in made:
        is_lost[rows] |= finding.kind in marked.lost
    values, ends = bridged(marked.usable, around.filler.times, around.filler.expected)
    values = np.where(is_lost, around.possible.nearest(values), marked.given.values)
    actions = np.select([is_lost & np.isnan(values), is_lost], [LEFT_EMPTY, FILLED], KEPT)
    return Version(values, np.where(actions == FILLED, ends, np.nan), actions, None)
