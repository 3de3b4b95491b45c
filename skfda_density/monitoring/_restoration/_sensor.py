"""One sensor's readings, restored: its changes, its flags, and its values with and without doubt."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._numerics import Array, Mask
from .._finding import Finding
from .._findings._corrections import redone, undone
from .._findings._episodes import Episode, episodes_of
from .._findings._network import MonitorState
from .._findings._verdicts import INHERITED, MODELLED
from .._intake._channel import Channel, wrapped
from .._intake._summaries import N_PARTS
from .._intake._windows import Integers
from ._changes import (
    APPLIED,
    PROPOSED,
    REFUSED,
    Change,
    Part,
    concerned,
    findings_on,
    lost_readings,
    narrowed,
    off_during_visits,
    status_of,
)
from ._filling import Filler, Guesses
from ._given import GivenReadings
from ._meters import bridged
from ._possible import Possible

#: The flags of QARTOD (U.S. Integrated Ocean Observing System).
GOOD, NOT_JUDGED, SUSPECT, BAD, MISSING = 1, 2, 3, 4, 9
ACTIONS = ("kept", "corrected", "filled", "left empty")
KEPT, CORRECTED, FILLED, LEFT_EMPTY = range(4)
#: The ends of a lasting fault may lie so many cells from where the model has them. Convention.
_REACH = 2
_REASONS = {
    "missing": "no readings",
    "codes": "logger codes",
    "limits": "readings beyond the limits",
    "dropout": "the count leaps away, and then goes on where it was",
}


class Screening(NamedTuple):
    """What the findings say of a sensor's readings, before anything is expected of them.

    Attributes:
        lost: By the kind of finding, the readings that are plainly no measurement.
        usable: The readings, with NaN for those.
        sound: The readings, with NaN for all that a finding concerns, and for those of visits.
        more: The findings that only the readings show, such as short gaps.
    """

    given: GivenReadings
    lost: dict[str, Mask]
    usable: Array
    sound: Array
    more: list[Finding]

    @classmethod
    def of(cls, name: str, given: GivenReadings, state: MonitorState) -> "Screening":
        """Lay a sensor's findings on its readings."""
        channel, windows = state.channel(name), state.windows
        lost = lost_readings(given.values, channel)
        usable = np.where(np.any(list(lost.values()), axis=0), np.nan, given.values)
        sound, more = np.where(channel.are_visited(given.ticks), np.nan, usable), []
        told = {kind: np.zeros(len(sound), dtype=bool) for kind in lost}
        for finding in standing(state, name):
            rows = concerned(finding, given, lost, usable)
            sound[rows] = np.nan
            if finding.kind in lost:
                told[finding.kind][rows] = finding.is_certain or finding.kind == "missing"
        for kind, chosen in lost.items():
            like = Finding(kind, 0, 0, 0.0, reason=_REASONS[kind], is_certain=kind != "missing")
            more += findings_on(chosen & ~told[kind], like, given, windows)
        return cls(given, lost, usable, sound, more)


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


class RestoredSensor(NamedTuple):
    """All that ``restore`` says of one sensor, in order of time."""

    given: GivenReadings
    changes: list[Change]
    flags: Integers
    restored: Version
    proposed: Array
    possible: Possible

    def drawn(self, rng: np.random.Generator) -> Array:
        """The restored values, with a random error on each filled one."""
        values, _, actions, guesses = self.restored
        if guesses is None:
            return values
        is_drawn = (actions == FILLED) & (guesses.scales > 0)
        return np.where(is_drawn, self.possible.nearest(values + guesses.drawn(rng)), values)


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


def standing(state: MonitorState, name: str) -> list[Finding]:
    """A sensor's findings of faults, less those that the owner has refused."""
    episodes = (own for own in episodes_of(state, name) if own.is_accepted is not False)
    return [finding for own in episodes for finding in own.findings if finding.is_fault]


def restored(
    name: str,
    screening: Screening,
    around: Surroundings,
    state: MonitorState,
    *,
    coverage: float,
    accept_all: bool,
) -> RestoredSensor:
    """Make a sensor's changes: once those that are applied, and once the proposed ones too."""
    given, channel, more = screening.given, state.channel(name), screening.more
    if not channel.is_meter:
        more = more + off_during_visits(given.ticks, screening.usable, channel, around.filler)
    changes = [
        Change(own, parts, status_of(own, accept_all=accept_all))
        for own in episodes_of(state, name, more)
        if own.lead.is_fault and (parts := _parts(own, screening, channel, around.filler, state))
    ]
    applied, proposed = (
        [part for own in changes if own.status == status for part in own.parts]
        for status in (APPLIED, PROPOSED)
    )
    if channel.is_meter:
        result = full = _meter_version(screening, applied, around)
    else:
        result = full = _version(screening, applied, proposed, around, coverage)
        if proposed:
            full = _version(screening, applied + proposed, [], around, coverage)
    flags = _flags(name, given, changes, state)
    return RestoredSensor(given, changes, flags, result, full.values, around.possible)


def _parts(
    episode: Episode, screening: Screening, channel: Channel, filler: Filler, state: MonitorState
) -> list[Part]:
    """Each finding of an episode with its readings, if the table has any."""
    given, lost, usable, *_ = screening
    parts = []
    for finding in episode.findings:
        rows = concerned(finding, given, lost, usable)
        if channel.is_meter and finding.sound and lost["dropout"][rows - 1].any():
            continue  # The leap back from a dropout is no fault of its own.
        if not (channel.is_meter or finding.kind in lost):
            # A jump that a visit measures lies anywhere within that visit.
            away = max((last - first for first, last in channel.visits), default=0)
            reach = _REACH + finding.is_measured * away / state.windows.length * N_PARTS
            rows = narrowed(finding, rows, given.ticks, usable, filler, reach)
        if len(rows):
            parts.append((finding, rows))
    return parts


def _flags(name: str, given: GivenReadings, changes: list[Change], state: MonitorState) -> Integers:
    """The worst flag of each reading. The owner's refusal overrules a finding."""
    verdicts = state.records[name].verdicts
    tested = [k for k, own in verdicts.items() if own.basis in (MODELLED, INHERITED)]
    is_tested = np.isin(state.windows.numbers(given.ticks), tested)
    flags = np.where(is_tested & ~state.channel(name).are_visited(given.ticks), GOOD, NOT_JUDGED)
    for change in (own for own in changes if own.status != REFUSED):
        rows = change.rows
        flags[rows] = np.maximum(flags[rows], BAD if change.episode.lead.is_certain else SUSPECT)
    return np.where(np.isnan(given.values), MISSING, flags)


def _version(
    screening: Screening, made: list[Part], left: list[Part], around: Surroundings, coverage: float
) -> Version:
    """Undo some findings and leave others: correct, then fill, then keep to what is possible."""
    given, filler = screening.given, around.filler
    values, is_touched, is_lost = _corrected(screening, made, around)
    # A gap within a fault that is left in the data is filled as the faulty sensor would have read.
    expected = filler.expected.copy()
    for finding, rows in left:
        if finding.correction:
            own = slice(rows[0], rows[-1] + 1)
            expected[own] = redone(finding, given.ticks[own], expected[own], filler.period)
    guesses = filler.filled(values, is_touched & np.isnan(values), expected)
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
    screening: Screening, parts: list[Part], around: Surroundings
) -> tuple[Array, Mask, Mask]:
    """Undo these findings: first what is no measurement, then lasting faults, then the others.

    Returns:
        The readings, with NaN where one must be made up; those that the findings touch; and those
        of them that were missing or no measurement.
    """
    ticks, values = screening.given.ticks, screening.usable.copy()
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


def _meter_version(screening: Screening, made: list[Part], around: Surroundings) -> Version:
    """Replace and fill a meter's readings. Its band is the known readings on either side.

    A fault of its increments has no correction, since that would move all later readings.
    """
    is_lost = np.zeros(len(screening.usable), dtype=bool)
    for finding, rows in made:
        is_lost[rows] |= finding.kind in screening.lost
    values, ends = bridged(screening.usable, around.filler.times, around.filler.expected)
    values = np.where(is_lost, around.possible.nearest(values), screening.given.values)
    actions = np.select([is_lost & np.isnan(values), is_lost], [LEFT_EMPTY, FILLED], KEPT)
    return Version(values, np.where(actions == FILLED, ends, np.nan), actions, None)
